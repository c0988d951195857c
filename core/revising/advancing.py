"""Moves an instance on to a later time, by which all has gone as the plan in force had it."""

from collections.abc import Mapping

import attrs

from quayplan.domain.instance import Instance, Realisation, Sailed, Scenario, Vessel
from quayplan.domain.past import call_from_now, whole_call
from quayplan.domain.plan import Call, Plan
from quayplan.domain.words import when
from quayplan.domain.work import effort_at, even_gang, work_of
from quayplan.errors import InputError
from quayplan.extension.rule_set import RuleSet, leave_out


def advanced(rule_set: RuleSet, calls: Mapping[str, Call], now: int) -> Instance:
    """The instance at `now`, with the ships that `calls` has berthed or sailed by then as facts."""
    instance = rule_set.instance
    refuse_impossible_now(instance, now)
    begun = {
        name: call.since(instance.now)
        for name, index in instance.index.items()
        if (call := calls.get(name)) and _has_begun(rule_set, index, call, now)
    }
    gone = {
        name
        for name, call in begun.items()
        if call.end <= now and (call.cranes or not instance.vessels[instance.index[name]].workload)
    }
    sailed = [_sailed(rule_set, name, begun[name]) for name in begun if name in gone]
    rest = leave_out(rule_set, gone).instance
    vessels = [
        _alongside(rule_set, vessel, begun.get(vessel.id), now)
        if vessel.id in begun or vessel.alongside
        else vessel
        for vessel in rest.vessels
    ]
    earlier = {vessel.id: vessel for vessel in rest.vessels}
    return attrs.evolve(
        rest,
        horizon=attrs.evolve(instance.horizon, now=now, cyclic=False),
        vessels=vessels,
        scenarios=[scenario_from_now(each, earlier, vessels, now) for each in rest.scenarios],
        sailed=(*instance.sailed, *sailed),
    )


def refuse_impossible_now(instance: Instance, now: int) -> None:
    last = instance.horizon.total_steps
    if now > last:
        raise InputError(
            f"now is {when(instance, now)}, but the plan ends at {when(instance, last)}; correct it"
        )
    if now < instance.now:
        raise InputError(
            f"now is {when(instance, now)}, but this plan was made at "
            f"{when(instance, instance.now)}; give a later time, or start from the earlier plan"
        )


def _has_begun(rule_set: RuleSet, vessel: int, call: Call, now: int) -> bool:
    """What is known of the ship by now may show that it cannot have berthed as planned."""
    instance, ship = rule_set.instance, rule_set.instance.vessels[vessel]
    if ship.alongside:
        return call.start <= instance.now < now
    on_the_quay = 0 <= call.position <= instance.terminal.sections - ship.length
    return on_the_quay and max(ship.earliest_start, instance.now) <= call.start < now


def _sailed(rule_set: RuleSet, name: str, call: Call) -> Sailed:
    instance = rule_set.instance
    ship = instance.vessels[index := instance.index[name]]
    links = [link for link in rule_set.choices.precedence if link[0] == index]
    return Sailed(
        vessel=ship.without_past(),
        call=whole_call(ship, call),
        followers={instance.vessels[then].id: steps for _, then, steps in links},
    )


def _alongside(rule_set: RuleSet, ship: Vessel, call: Call | None, now: int) -> Vessel:
    instance, choices = rule_set.instance, rule_set.choices
    if now == instance.now:
        return ship
    index = instance.index[ship.id]
    position = choices.begun.get(index)
    # Where the plan says nothing of these steps, it had its fewest cranes.
    past = (call or Call(position=0, start=instance.now, cranes=())).until(now)
    missing = even_gang(choices, index, past.start, now, ship.min_cranes)[len(past.cranes) :]
    past = attrs.evolve(
        past,
        position=past.position if position is None else position,
        cranes=past.cranes + missing,
        first_crane=None if missing else past.first_crane,
    )
    done = work_of(choices, index, past) / effort_at(choices, index, past.position)
    if call and call.gangs and choices.handling[0, index].any():
        done = ship.workload * len(past.gangs) / len(call.gangs)
    done = min(done, ship.workload)
    return attrs.evolve(
        ship,
        workload=ship.workload - done,
        berthed=whole_call(ship, past),
        work_done=(ship.work_done or 0) + done,
    )


def scenario_from_now(
    scenario: Scenario, earlier: Mapping[str, Vessel], vessels: list[Vessel], now: int
) -> Scenario:
    """A ship that is here arrives in no scenario at another time, and no other before now."""
    turnouts, later = {}, {vessel.id: vessel for vessel in vessels}
    for name, turnout in scenario.vessels.items():
        was, ship = earlier[name], later[name]
        arrival, workload = turnout.arrival, turnout.workload
        if ship.alongside or ship.expected_start < now:
            arrival = None
        if workload is not None:
            workload = max(workload - (was.workload - ship.workload), 0)
        if (arrival, workload) != (None, None):
            arrival = arrival if arrival is None or not now else max(arrival, now)
            turnouts[name] = Realisation(arrival=arrival, workload=workload)
    return attrs.evolve(scenario, vessels=turnouts)


def from_now(plan: Plan, instance: Instance) -> Plan:
    """What is left of the plan: nothing of a ship that has sailed, and no past of one alongside."""
    gone = {sailed.vessel.id for sailed in instance.sailed}
    lying = {vessel.id: vessel for vessel in instance.vessels if vessel.berthed}

    def cut(vessel: Vessel, call: Call) -> Call:
        call = call_from_now(vessel, call)
        return call.since(instance.now) if call.start < instance.now else call

    def rest(calls: Mapping[str, Call]) -> dict[str, Call]:
        return {
            name: cut(lying[name], call) if name in lying else call
            for name, call in calls.items()
            if name not in gone
        }

    scenarios = {name: rest(calls) for name, calls in plan.scenarios.items()}
    return attrs.evolve(plan, baseline=rest(plan.baseline), scenarios=scenarios)
