"""Takes vessels out of an instance, and out of the rules that name them, whichever the plugin."""

from collections.abc import Collection
from typing import TypeVar

import attrs

from quayplan.extension.pruning import for_its_vessels
from quayplan.extension.rule_set import RuleSet

R = TypeVar("R", bound=RuleSet)


def leave_out(rule_set: R, names: Collection[str]) -> R:
    """The same rules for the other vessels."""
    instance = rule_set.instance
    if instance.index.keys().isdisjoint(names):
        return rule_set
    vessels = {vessel.id: vessel for vessel in instance.vessels if vessel.id not in names}
    scenarios = [
        attrs.evolve(scenario, vessels={n: r for n, r in scenario.vessels.items() if n in vessels})
        for scenario in instance.scenarios
    ]
    rest = attrs.evolve(instance, vessels=vessels.values(), scenarios=scenarios)
    rest, _ = for_its_vessels(rest, rule_set.registry)
    # The config's rules are in the instance by now.
    built = RuleSet.build(rest, attrs.evolve(rule_set.config, rules={}))
    return attrs.evolve(rule_set, **attrs.asdict(built, recurse=False))
