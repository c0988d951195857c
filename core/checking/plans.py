"""Checks a plan against an instance and its rules."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from numbers import Integral
from typing import TypeVar

import attrs

from quayplan.checking.verdict import Verdict, judge
from quayplan.domain.grids import basis_of
from quayplan.domain.instance import Instance
from quayplan.domain.past import call_from_now
from quayplan.domain.plan import Cost, Plan, Schedule, relative_gap
from quayplan.domain.quantity import Quantity
from quayplan.domain.violation import Violation
from quayplan.errors import InputError, PluginError, listed, located
from quayplan.extension.rule_set import RuleSet, leave_out
from quayplan.formulation import Formulation

R = TypeVar("R", bound=RuleSet)


def check_plan(rule_set: RuleSet, plan: Plan) -> tuple[Violation, ...]:
    if strays := tuple(_strays(rule_set.instance, plan)):
        return strays
    rule_set, schedule = planned_part(rule_set, plan)
    return faults_of(plan, judge(rule_set, schedule))


def require_passing(rule_set: RuleSet, plan: Plan, source: str = "") -> None:
    if plan.unpriced:
        fault = "is a re-plan of an earlier release; renew it with quayplan replan"
        raise InputError(f"{source or 'the plan'} {fault}")
    fault = "the plan fails its check; give the input and config that it was made with"
    refuse(source, fault, check_plan(rule_set, plan))


def refuse(source: str, fault: str, violations: Iterable[Violation]) -> None:
    """Refuse a plan that a user hands in, if it has any violations."""
    if first := [str(violation) for violation in islice(violations, 5)]:
        raise InputError(listed([located(source, fault), *first]))


def faults_of(plan: Plan, verdict: Verdict) -> tuple[Violation, ...]:
    """What `check` reports, given the verdict on the plan's calls."""
    # The figures of a plan that breaks a rule mean little.
    return verdict.violations or (() if plan.unpriced else tuple(_misstated(plan, verdict)))


def planned_part(rule_set: R, plan: Plan, source: str = "") -> tuple[R, Schedule]:
    """The rules for the vessels that the plan does not leave out, and its calls in their order."""
    schedule = schedule_of(rule_set.instance, plan, source)
    return leave_out(rule_set, plan.left_out), schedule


def schedule_of(instance: Instance, plan: Plan, source: str = "") -> Schedule:
    """The plan's calls in the instance's order."""
    fault = f"the plan was not made for {instance.source or 'this instance'}"
    refuse(source, f"{fault}; give the input that it was made for", _strays(instance, plan))
    stages = [plan.baseline, *(plan.scenarios[scenario.id] for scenario in instance.scenarios)]
    return [
        [call_from_now(v, calls[v.id]) for v in instance.vessels if v.id in calls]
        for calls in stages
    ]


def plan_of(instance: Instance, schedule: Schedule, verdict: Verdict) -> Plan:
    stages = [dict(zip(instance.index, calls, strict=True)) for calls in schedule]
    plan = Plan(
        cost=verdict.costs.expected,
        service_level=round(verdict.service_level, 12),
        baseline=stages[0],
        scenarios={s.id: calls for s, calls in zip(instance.scenarios, stages[1:], strict=True)},
        basis=basis_of(instance),
    )
    return priced(plan, verdict)


def priced(plan: Plan, verdict: Verdict) -> Plan:
    """With the figures of its calls. A plan of an early release does not state them all."""
    if plan.unpriced:
        level = verdict.service_level
        plan = attrs.evolve(plan, cost=verdict.costs.expected, service_level=level, unpriced=False)
    by_rule = {name: round(sum(part.values()), 9) for name, part in verdict.by_rule.items()}
    by_label = {
        name: {label: round(amount, 9) for label, amount in part.items() if label}
        for name, part in verdict.by_rule.items()
        if any(part)
    }
    return attrs.evolve(plan, cost_by_rule=by_rule, cost_by_label=by_label)


def _strays(instance: Instance, plan: Plan) -> Iterator[Violation]:
    known = {scenario.id for scenario in instance.scenarios}
    gone = {sailed.vessel.id for sailed in instance.sailed} if plan.unpriced else set()
    for name in (name for name in plan.scenarios if name not in known):
        yield Violation(f"scenario {name} is not in the instance", rule="plan")
    for name in (name for name in plan.left_out if name not in instance.index):
        yield Violation("is left out, but is no vessel of the instance", None, (name,), rule="plan")
    for stage in instance.stages:
        calls = plan.baseline if stage.is_baseline else plan.scenarios.get(stage.id)
        if calls is None:
            yield Violation("is missing from the plan", stage, rule="plan")
            continue
        for name in instance.index:
            if (name in calls) == (name in plan.left_out):
                fault = "is left out, but has a call" if name in calls else "has no call"
                yield Violation(fault, stage, (name,), rule="plan")
        for name in (name for name in calls if name not in instance.index and name not in gone):
            yield Violation("is no vessel of the instance", stage, (name,), rule="plan")


def _misstated(plan: Plan, verdict: Verdict) -> Iterator[Violation]:
    cost = verdict.costs.expected
    for name, stated, true in _stated_costs(plan, verdict):
        if not _close(stated, true):
            message = f"{name} is stated as {stated:,.2f}, but the calls cost {true:,.2f}"
            yield Violation(message, rule="cost")
    if abs(plan.service_level - verdict.service_level) > 1e-4:
        message = (
            f"is stated as {plan.service_level:g}, but the calls give {verdict.service_level:g}"
        )
        yield Violation(message, rule="service_level")
    if plan.bound is not None and plan.bound > cost.total * (1 + 1e-6) + 0.005:
        yield Violation(
            f"{plan.bound:,.2f} is above the plan's own total of {cost.total:,.2f}", rule="bound"
        )
    if plan.status == "optimal" and (gap := _open_gap(plan)):
        value, bound = gap
        message = (
            f'is stated as "optimal", but the bound of {bound:,.2f} '
            f"leaves a gap of {relative_gap(value, bound):.3%}"
        )
        yield Violation(message, rule="status")


def _stated_costs(plan: Plan, verdict: Verdict) -> Iterator[tuple[str, float, float]]:
    """Each with its name and its true amount."""
    cost = verdict.costs.expected
    for part in attrs.fields_dict(Cost):
        yield part, getattr(plan.cost, part), getattr(cost, part)
    if not (plan.cost_by_rule and _close(plan.cost.total, cost.total)):
        return
    # A plugin may have another name by now, so an unknown name counts only in the sum.
    yield "the sum of cost_by_rule", sum(plan.cost_by_rule.values()), plan.cost.total
    for name, true in verdict.by_rule.items():
        if name in plan.cost_by_rule:
            yield f"the part of {name}", plan.cost_by_rule[name], sum(true.values())
        for label, stated in plan.cost_by_label.get(name, {}).items():
            if label in true:
                yield f"{label} of {name}", stated, true[label]


def _close(stated: float, true: float) -> bool:
    return math.isclose(stated, true, rel_tol=1e-6, abs_tol=0.005)


def _open_gap(plan: Plan) -> tuple[float, float] | None:
    """A value and its bound, if they are too far apart for a proof."""

    def is_open(value: float, bound: float) -> bool:
        return value - bound > 1e-5 * abs(value) + 0.005

    value, bound = plan.cost.total, plan.bound
    if chosen := plan.objective:
        # An objective with two goals may give up some of the first, within its tolerance. Then
        # either the total is proven, or the total is that first goal.
        if not is_open(value, bound or 0) or math.isclose(chosen.value, value):
            return None
        value, bound = chosen.value, chosen.bound
    return (value, bound) if bound is not None and is_open(value, bound) else None


def quantities(rule_set: RuleSet, schedule: Schedule, stage: int) -> list[Quantity]:
    """Those of one stage, in which a rule sees the calls as its rows do, but as plain numbers."""
    if not (rules := [rule for rule in rule_set.rules if rule.has("report")]):
        return []
    formulation, found = Formulation(rule_set.choices), []
    formulation.facts = "plain"
    formulation.set_decided(schedule)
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
