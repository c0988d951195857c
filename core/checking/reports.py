"""Asks the rules for the quantities that they report of a schedule."""

from numbers import Integral

import attrs

from quayplan.domain.plan import Schedule
from quayplan.domain.quantity import Quantity
from quayplan.errors import PluginError
from quayplan.extension.rule_set import RuleSet
from quayplan.formulation import Formulation
from quayplan.formulation.fixed import FixedCall


def quantities(rule_set: RuleSet, schedule: Schedule, stage: int) -> list[Quantity]:
    """Those of one stage, in which a rule sees the calls as its rows do, but as plain numbers."""
    if not (rules := [rule for rule in rule_set.rules if rule.has("report")]):
        return []
    formulation, found = Formulation(rule_set.choices), []
    formulation.facts = "plain"
    formulation.set_calls(
        [FixedCall(rule_set.instance, index, *item) for item in enumerate(calls)]
        for index, calls in enumerate(schedule)
    )
    whole, choices = formulation.whole_stages()[stage], formulation.whole_choices
    for rule in rules:
        for each in rule.findings("report", Quantity, stage=whole, choices=choices):
            strays = [repr(key) for key in each.by_vessel or () if key not in whole.by_vessel]
            strays += [
                repr(key)
                for key in each.by_step or ()
                if not isinstance(key, Integral) or key not in whole.steps
            ]
            if strays:
                raise PluginError(
                    f"plugin {rule.name!r} reports {each.name!r} for {strays[0]}; key by_step by "
                    "the steps in stage.steps, and by_vessel by call.vessel.id"
                )
            found += [attrs.evolve(each, rule=rule.name)] if each.values else []
    return found
