"""Which of the rules that are written as rows the search can follow, and how fast."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np

from quayplan.domain.choices import FIELDS, Choices, Counts
from quayplan.domain.generator import generate
from quayplan.domain.instance import Instance, Realisation, Scenario
from quayplan.domain.plan import Call
from quayplan.domain.words import counted
from quayplan.errors import QuayplanError
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import Rule
from quayplan.formulation import Formulation
from quayplan.formulation.tracing.calls import Value
from quayplan.formulation.tracing.rows import TracedRows
from quayplan.formulation.tracing.trace import Trace, trace
from quayplan.formulation.tracing.variables import Untraceable
from quayplan.milp.expression import IF_ADVICE

_TOO_LARGE = (
    "The rule {!r} has millions of terms, so it will take gigabytes and the search will be slow. "
    "Write rows only where it can bind, and carry a running sum in a variable for each step."
)
_BRANCHES = f"The rule {{!r}} uses `if` on a variable, which is always true. {IF_ADVICE}."
_ROUND_FIGURES = (1.5, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500)
_BY_STAGE = {name for name, field in FIELDS.items() if "stage" in field.axes}


@attrs.frozen(eq=False)
class Tracing:
    rows: TracedRows
    """Those of all the `traced` rules."""
    choices: Choices
    """Those of the rules' data, less the cranes that their rows forbid."""
    traced: Mapping[str, str]
    """How many rows each has, and what they cost in speed."""
    untraced: Mapping[str, str]
    """Why each other rule needs a MILP, and how to write it instead."""

    @classmethod
    def of(
        cls,
        rule_set: RuleSet,
        watch: Callable[[], None],
        announce: Callable[[str], None],
        known: Mapping[str, Trace],
    ) -> "Tracing":
        parts, untraced, choices = {}, {}, rule_set.choices
        cranes = Choices(rule_set.instance)
        for rule in rule_set.row_rules:
            try:
                warn = partial(announce, _TOO_LARGE.format(rule.name))
                parts[rule.name], usable = known.get(rule.name) or trace(
                    choices, rule.write_rows, rule_set.baseline, watch, warn
                )
                cranes.may_use &= usable
            except Untraceable as reason:
                untraced[rule.name] = str(reason)
        for rule in (rule for rule in rule_set.row_rules if rule.truth_tests):
            announce(_BRANCHES.format(rule.name))
        if cranes.uses("may_use"):
            choices = Choices.merged(rule_set.instance, [choices, cranes])
        rows = TracedRows.joined([*parts.values()], len(rule_set.instance.stages))
        return cls(
            rows, choices, {n: _speed(part, rule_set) for n, part in parts.items()}, untraced
        )

    def notes(self) -> Iterator[tuple[str, str]]:
        """Each rule, with a sentence on its speed."""
        for name, speed in self.traced.items():
            yield name, f"The rule {name!r} has {speed}."
        for name, reason in self.untraced.items():
            yield name, f"The rows of {name!r} need slow MILP repair, since {reason}."


def slowdown(rows: TracedRows, rule_set: RuleSet) -> float:
    """An estimate of how many times longer a move of the search takes under these rows.

    It is fitted to what benchmarks/rules.py measures.
    """
    calls, values = len(rule_set.open_stages) * len(rule_set.instance.vessels), rows.terms["value"]
    placed = np.any(values == Value.POSITION)
    factor = 1.4 + len(values) / max(calls, 1) / (100 if placed else 600)
    of_gangs = rows.terms["row"][(values == Value.CRANES) | (values == Value.GANG)]
    in_chain = rows.in_chains()
    if in_chain[of_gangs].any():
        return 15 * factor
    return factor * (2.3 if in_chain.any() or np.isin(of_gangs, rows.links["row"]).any() else 1)


def _speed(rows: TracedRows, rule_set: RuleSet) -> str:
    if not len(rows.upper):
        return "no rows that the search must follow"
    factor = slowdown(rows, rule_set)
    rough = min(_ROUND_FIGURES, key=lambda figure: abs(np.log(figure / factor)))
    size = f"{counted(len(rows.upper), 'row')} with {counted(len(rows.terms), 'term')}"
    return (
        f"{size}, which make{'s' * (len(rows.upper) == 1)} the search roughly {rough} times slower"
    )


def speeds(registry: Registry, instance: Instance | None) -> Iterator[tuple[str, str]]:
    """For each plugin with rows of its own, how fast they run: on `instance`, or else a sample."""
    rules: dict[str, Rule] = {}
    excused = (QuayplanError,) if instance is None else ()
    with suppress(*excused):
        rule_set = RuleSet.build(instance or _sample(), registry.config, registry)
        rules = {rule.name: rule for rule in rule_set.row_rules}
    for name, plugin in registry.plugins.items():
        if plugin.has_own_rows and not plugin.inactive:
            speed = "rows; give an INPUT that uses them to see how fast they run"
            with suppress(*excused):
                try:
                    if name in rules:
                        rows, _ = trace(rule_set.choices, rules[name].write_rows, rule_set.baseline)
                        speed = (
                            f"{'' if instance else 'in a sample week, '}{_speed(rows, rule_set)}"
                        )
                except Untraceable as reason:
                    speed = f"rows that need slow MILP repair, since {reason}"
            yield name, speed


def _sample() -> Instance:
    week = generate(vessels=12, scenarios=2)
    return attrs.evolve(week, horizon=attrs.evolve(week.horizon, start=datetime(2000, 1, 3)))


class CommonRows(NamedTuple):
    """Rules that are traced once for many problems, which differ only in their one scenario.

    They are traced for a scenario in which each ship comes as early as in any. The rows then serve
    all, unless a rule looks at an arrival, a workload or anything else that tells scenarios apart.
    """

    traces: Mapping[str, Trace]
    """By rule, for those that treat all scenarios alike."""
    windows: Counts

    @classmethod
    def of(
        cls,
        rule_set: RuleSet,
        baseline: tuple[Call, ...],
        scenarios: Sequence[Scenario],
        watch: Callable[[], None],
    ) -> "CommonRows | None":
        instance = rule_set.instance
        if not rule_set.row_rules or instance.now or rule_set.choices.begun or instance.sailed:
            return None
        arrivals = {vessel.id: vessel.expected_start for vessel in instance.vessels}
        for name, turnout in (item for each in scenarios for item in each.vessels.items()):
            if turnout.arrival is not None:
                arrivals[name] = min(arrivals[name], turnout.arrival)
        earliest = {name: Realisation(arrival=step) for name, step in arrivals.items()}
        instance = attrs.evolve(
            instance, scenarios=[Scenario(id="earliest", probability=1, vessels=earliest)]
        )
        wide, traces = RuleSet.build(instance, rule_set.config, rule_set.registry), {}
        for rule in wide.row_rules:
            with suppress(Untraceable):
                traces[rule.name] = trace(wide.choices, partial(_blindly, rule), baseline, watch)
        return cls(traces, _windows(wide.choices))

    def for_problem(self, choices: Choices) -> Mapping[str, Trace]:
        return self.traces if np.all(_windows(choices) <= self.windows) else {}


def _windows(choices: Choices) -> Counts:
    """How far each call may reach, so that larger is wider."""
    return np.array([-choices.earliest_start, choices.latest_start, choices.latest_end])


def _blindly(rule: Rule, formulation: Formulation) -> None:
    """Write the rule's rows, and raise `Untraceable` if they may hold for this scenario alone."""
    stage, looks = formulation.whole_stages(rule.name)[1], list[str]()
    telling = [
        (rule.instance, {"scenarios"}),
        (formulation.choices, _BY_STAGE | {"required_work"}),
        (stage.stage, {"arrivals", "workloads"}),
        (stage, {"id"}),
        *((call, {"arrival"}) for call in stage.calls),
    ]
    with ExitStack() as stack:
        for thing, names in telling:
            stack.enter_context(_noting(thing, names, looks))
        rule.write_rows(formulation)
    if looks:
        raise Untraceable(f"it reads {looks[0]}")


@contextmanager
def _noting(thing: object, names: Collection[str], looks: list[str]) -> Iterator[None]:
    """Note each look at these attributes. The thing stays itself, as the rule may compare it."""
    kind = type(thing)

    def look(self: object, name: str) -> Any:
        if name in names:
            looks.append(name)
        return kind.__getattribute__(self, name)

    noting = type(kind)(kind.__name__, (kind,), {"__slots__": (), "__getattribute__": look})  # type: ignore[misc]
    object.__setattr__(thing, "__class__", noting)
    try:
        yield
    finally:
        object.__setattr__(thing, "__class__", kind)
