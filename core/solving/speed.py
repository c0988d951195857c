"""Which of the rules that are written as rows the search can follow, and how fast."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial

import attrs
import numpy as np

from quayplan.domain.choices import Choices
from quayplan.domain.generator import generate
from quayplan.domain.instance import Instance
from quayplan.domain.words import counted
from quayplan.errors import QuayplanError
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import Rule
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
