"""Asks each rule about a schedule: through its own hooks, or else by its data and its rows."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import attrs

from quayplan.checking import by_data, by_rows, shape
from quayplan.domain.choices import PRICES, Choices
from quayplan.domain.costs import Charge, StageCosts
from quayplan.domain.plan import Schedule
from quayplan.domain.violation import Violation
from quayplan.errors import PluginError
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import Rule


@attrs.frozen
class Verdict:
    violations: tuple[Violation, ...]
    costs: StageCosts
    service_level: float
    of_rows: Mapping[str, by_rows.Findings] = attrs.field(factory=dict, eq=False, repr=False)
    breaches: tuple[Violation, ...] = ()
    """What rows and `check` hooks object to in the past. No plan can mend it."""
    by_rule: Mapping[str, Mapping[str, float]] = attrs.field(factory=dict, eq=False, repr=False)
    """Each rule's part of the expected total, by label. What has none is under ""."""


def judge(rule_set: RuleSet, schedule: Schedule, like: Verdict | None = None) -> Verdict:
    """`like` is the verdict on a similar schedule. Rows that read only what is equal are spared."""
    of_rows = {
        name: findings
        for name, findings in (like.of_rows.items() if like else ())
        if findings.hold_for(schedule)
    }
    instance = rule_set.instance

    def counts(violation: Violation) -> bool:
        return violation.stage is None or violation.stage.index in rule_set.open_stages

    misshapen = list(filter(counts, shape.violations(rule_set.choices, schedule)))
    violations: list[Violation] = []
    breaches: list[Violation] = []
    charges: list[Charge] = []
    by_rule: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for rule in rule_set.rules:
        for finding in _findings(rule_set, rule, schedule, of_rows, sound=not misshapen):
            if not isinstance(finding, Violation):
                charges.append(finding)
                weight = instance.stages[finding.stage].probability
                by_rule[rule.name][str(finding.label)] += weight * float(finding.amount)
            else:
                found = breaches if _is_history(rule_set, rule, finding) else violations
                found.append(attrs.evolve(finding, rule=rule.name))
        if rule.name in of_rows:
            breaches += (attrs.evolve(b, rule=rule.name) for b in of_rows[rule.name].breaches)
    violations += by_data.waits(rule_set, schedule)
    # A rule that has named the same fault says it better.
    named = {(violation.stage, violation.vessels) for violation in violations}
    violations += [v for v in misshapen if (v.stage, v.vessels) not in named]
    baseline = zip(instance.vessels, schedule[0], strict=True)
    level = min((vessel.service_level(c.start, c.departure) for vessel, c in baseline), default=1.0)
    costs = StageCosts.of(instance, charges)
    broken, past = (tuple(filter(counts, faults)) for faults in (violations, breaches))
    return Verdict(broken, costs, level, of_rows, past, dict(by_rule))


def _is_history(rule_set: RuleSet, rule: Rule, fault: Violation) -> bool:
    """Whether a `check` hook objects to the past or an excused ship. Data and rows never do."""
    instance, now, begun = rule_set.instance, rule_set.choices.now, rule_set.choices.begun
    if not (rule.has("check") and fault.vessels and (begun or instance.sailed)):
        return False
    ships = [instance.index[name] for name in fault.vessels if name in instance.index]
    excused = any(rule.name in instance.vessels[ship].excused for ship in ships)
    if excused and not (rule.plugin.declaration.enforces and ships[1:]):
        return True
    if not all(ship in begun for ship in ships):
        return False
    if rule.plugin.declaration.enforces:
        return False  # the model's rules say what is possible at all
    return not ships or (fault.step is not None and fault.step < now)


def _findings(
    rule_set: RuleSet,
    rule: Rule,
    schedule: Schedule,
    of_rows: dict[str, by_rows.Findings],
    sound: bool,
) -> Iterator[Violation | Charge]:
    part = rule_set.parts.get(rule.name)
    rows = None
    unchecked = rule.has("add_rows") and not rule.has("check") and _rows_say_more(rule)
    if sound and (unchecked or (rule.has_own_rows and not rule.has("price"))):
        rows = of_rows.get(rule.name) or by_rows.evaluate(rule_set, rule, schedule)
        of_rows[rule.name] = rows
    if rule.has("check"):
        yield from rule.findings("check", Violation, choices=rule_set.choices, schedule=schedule)
    else:
        yield from by_data.violations(part, rule_set.choices, schedule) if part else ()
        yield from rows.violations if rows else ()
    if rule.has("price"):
        yield from _priced(rule, schedule, part, sound)
    else:
        yield from by_data.charges(part, schedule) if part else ()
        yield from rows.charges if rows and rule.has_own_rows else ()


def _rows_say_more(rule: Rule) -> bool:
    """Whether testing the data would leave some of the rule untested."""
    switches = {"exclusive", "cyclic", "buffers", "named"}
    return rule.has_own_rows or bool(switches.intersection(rule.plugin.declaration.enforces))


def _priced(rule: Rule, schedule: Schedule, part: Choices | None, sound: bool) -> list[Charge]:
    charges = rule.findings("price", Charge, schedule=schedule)
    for charge in charges:
        if charge.stage not in range(len(schedule)) or not math.isfinite(charge.amount):
            raise PluginError(
                f"plugin {rule.name!r}: price yields {charge!r:.80}; "
                "give the index of a stage and a finite amount"
            )
    # Only prices in `Choices` can lower others.
    if sound and not (part and any(map(part.uses, PRICES))):
        by_rows.refuse_negative(rule, charges)
    return charges
