"""Which of the rules that are written as rows run at full speed, and why any other does not."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime

import attrs

from quayplan.domain.choices import Choices
from quayplan.domain.generator import generate
from quayplan.domain.instance import Instance
from quayplan.domain.words import joined
from quayplan.errors import QuayplanError
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import Rule
from quayplan.formulation.tracing.rows import TracedRows
from quayplan.formulation.tracing.trace import trace
from quayplan.formulation.tracing.variables import Untraceable


@attrs.frozen(eq=False)
class Tracing:
    rows: TracedRows
    """Those of all the `traced` rules."""
    choices: Choices
    """Those of the rules' data, less the cranes that their rows forbid."""
    traced: tuple[str, ...]
    untraced: Mapping[str, str]
    """Why each other rule needs a MILP, and how to write it instead."""

    @classmethod
    def of(cls, rule_set: RuleSet, watch: Callable[[], None]) -> "Tracing":
        parts, untraced, choices = {}, {}, rule_set.choices
        cranes = Choices(rule_set.instance)
        for rule in rule_set.row_rules:
            try:
                parts[rule.name], usable = trace(choices, rule.write_rows, rule_set.baseline, watch)
                cranes.may_use &= usable
            except Untraceable as reason:
                untraced[rule.name] = str(reason)
        if cranes.uses("may_use"):
            choices = Choices.merged(rule_set.instance, [choices, cranes])
        rows = TracedRows.joined([*parts.values()], len(rule_set.instance.stages))
        return cls(rows, choices, tuple(parts), untraced)

    def notes(self) -> Iterator[str]:
        if self.traced:
            yield f"The rows of {joined(map(repr, self.traced))} run at full speed."
        for name, reason in self.untraced.items():
            yield f"The rows of {name!r} need slow MILP repair, since {reason}."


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
                        trace(rule_set.choices, rules[name].write_rows, rule_set.baseline)
                        speed = "rows at full speed"
                except Untraceable as reason:
                    speed = f"rows that need slow MILP repair, since {reason}"
            yield name, speed


def _sample() -> Instance:
    week = generate(vessels=12, scenarios=2)
    return attrs.evolve(week, horizon=attrs.evolve(week.horizon, start=datetime(2000, 1, 3)))
