"""An instance together with the rules that are active for it."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import Self, TypeVar

import attrs
import numpy as np

from quayplan import limits
from quayplan.domain.choices import FIELDS, PRICES, Amounts, Choices, Flags
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.errors import InputError, PluginError, about, located
from quayplan.extension import history
from quayplan.extension.config import Config
from quayplan.extension.config_rules import with_config_rules
from quayplan.extension.registry import Registry
from quayplan.extension.rules import Rule, bind_rules, with_claimed_labels
from quayplan.extension.walking import for_its_vessels
from quayplan.milp import Backend

_TIMES = "before_work", "after_work", "longest_bay", "pilotage"
_RANGES: list[tuple[Iterable[str], Callable[[Amounts], Flags], str]] = [
    ([*PRICES, "workload"], np.isfinite, "finite; it has NaN or infinity"),
    (["pace"], lambda pace: (pace >= 0) & (pace <= 1), "from 0 to 1"),
    (_TIMES, lambda time: (time >= 0) & (time <= limits.STEPS), f"from 0 to {limits.STEPS:,}"),
    (["work_factor"], lambda factor: (factor > 0) & (factor < 1e9), "above 0, and below 1e9"),
]


@attrs.frozen(eq=False)
class RuleSet:
    instance: Instance
    registry: Registry
    rules: tuple[Rule, ...]
    parts: dict[str, Choices]
    """The data of each rule that has any."""
    baseline: tuple[Call, ...] | None = None
    """A baseline that is given: it is neither changed nor checked, and only recovery is planned."""

    @classmethod
    def build(cls, instance: Instance, config: Config, registry: Registry | None = None) -> Self:
        """`registry` is that of `config`, for callers that build many of these."""
        registry = registry or Registry(config)
        instance = with_claimed_labels(with_config_rules(instance, config, registry), registry)
        rules = bind_rules(instance, registry)
        parts = _parts(instance, rules)
        rule_set = cls(instance, registry, rules, parts)
        rule_set._refuse_unenforced()
        return rule_set

    @property
    def config(self) -> Config:
        return self.registry.config

    @cached_property
    def choices(self) -> Choices:
        return Choices.merged(self.instance, self.parts.values())

    @cached_property
    def backend(self) -> Backend:
        backend: Backend = self.registry.choose("backends", "solver", self.config.solve.solver)[1]
        return backend

    @property
    def row_rules(self) -> tuple[Rule, ...]:
        """The rules whose rows say more than `Choices` does."""
        return tuple(rule for rule in self.rules if rule.has_own_rows)

    @property
    def open_stages(self) -> range:
        """The stages that are to be planned."""
        return range(self.baseline is not None, len(self.instance.stages))

    def without(self, *names: str) -> Self:
        """The same set with some rules dropped."""
        rules = tuple(rule for rule in self.rules if rule.name not in names)
        parts = {name: part for name, part in self.parts.items() if name not in names}
        return attrs.evolve(self, rules=rules, parts=parts)

    def by_data_alone(self) -> Self:
        """The same set without the rules that have rows of their own."""
        return self.without(*(rule.name for rule in self.row_rules))

    def with_rule(self, rule: Rule) -> Self:
        """The same set with `rule` in place of the one of that name."""
        rules = tuple(rule if old.name == rule.name else old for old in self.rules)
        if not rule.has("restrict"):
            return attrs.evolve(self, rules=rules)
        part = data_of(rule)
        history.waive(rule.name, part, self.choices.begun, self.choices.now)
        return attrs.evolve(self, rules=rules, parts=self.parts | {rule.name: part})

    def on(self, instance: Instance) -> Self:
        """The same rules, with the data that they have now, on another horizon."""
        rules = tuple(attrs.evolve(rule, instance=instance) for rule in self.rules)
        return attrs.evolve(self, instance=instance, rules=rules, parts=_parts(instance, rules))

    def having(self, hook: str) -> list[Rule]:
        """The active rules with this hook, in the order in which it is to be called."""
        by_name = {rule.name: rule for rule in self.rules}
        return [by_name[p.name] for p in self.registry.implementing(hook) if p.name in by_name]

    def _refuse_unenforced(self) -> None:
        enforced = {kind for rule in self.rules for kind in rule.plugin.declaration.enforces}
        if self.config.solve.min_service_level is not None and "floor" not in enforced:
            raise InputError("no active plugin enforces min_service_level; switch on service_level")
        if self.instance.has_begun and history.RULE not in self.parts:
            raise InputError("the week has begun, or a ship is alongside; switch on history")
        for name, part in self.parts.items():
            for field in filter(part.uses, list(part.given)):
                if missing := set(FIELDS[field].rows) - enforced:
                    known = self.registry.known.values()
                    able = [p.name for p in known if missing & set(p.declaration.enforces)]
                    fault = (
                        f"plugin {name!r} sets choices.{field}, which no active plugin enforces; "
                        f"switch on {' or '.join(able or self.registry.off)}, or switch {name} off"
                    )
                    raise InputError(located(self.config.source, fault))
        if self.choices.uses("work_factor") and self.choices.uses("handling"):
            rated = (self.choices.work_factor != 1).any(axis=1)
            for vessel in np.flatnonzero(rated & self.choices.handling.any(axis=(0, 2))):
                fault = (
                    f"vessel {self.instance.vessels[vessel].id} has fixed handling times, so no "
                    "work rate can apply; leave it out of work_rates, or drop its handling_steps"
                )
                raise InputError(located(self.instance.source, fault))
        for field in PRICES:
            if self.choices.uses(field) and np.min(getattr(self.choices, field)) < -1e-9:
                names = ", ".join(name for name, part in self.parts.items() if part.uses(field))
                raise PluginError(f"choices.{field} (set by {names}) is negative; costs never are")


R = TypeVar("R", bound=RuleSet)


def leave_out(rule_set: R, names: Collection[str]) -> R:
    """The same rules for the other vessels, whichever plugins' data name these."""
    instance = rule_set.instance
    if instance.index.keys().isdisjoint(names):
        return rule_set
    rest, _ = for_its_vessels(instance.without(names), rule_set.registry)
    # The config's rules are in the instance by now.
    built = RuleSet.build(rest, attrs.evolve(rule_set.config, rules={}))
    return attrs.evolve(rule_set, **attrs.asdict(built, recurse=False))


def _parts(instance: Instance, rules: Iterable[Rule]) -> dict[str, Choices]:
    parts = {rule.name: data_of(rule) for rule in rules if rule.has("restrict")}
    if instance.has_begun and (facts := parts.get(history.RULE)):
        for name, part in parts.items():
            history.waive(name, part, facts.begun, facts.now)
        history.settle(facts, Choices.merged(instance, parts.values()))
    return parts


def data_of(rule: Rule) -> Choices:
    """What the rule says, of the past too."""
    part = Choices(rule.instance)
    with about(rule.source, rule.name):
        rule.apply("restrict", choices=part)
    if part.uses("workload") and rule.sees_the_past:
        # The rule spoke of whole calls, and the methods plan what is left of them.
        done = [vessel.work_done or 0 for vessel in rule.instance.vessels]
        part.workload[:] = np.maximum(part.workload - done, 0)
    if part.uses("handling"):
        part.steady |= part.handling.any(axis=(0, 2))
    for names, holds, words in _RANGES:
        for field in filter(part.uses, names):
            if not np.all(holds(getattr(part, field))):
                raise PluginError(f"plugin {rule.name!r} must keep choices.{field} {words}")
    return part
