"""What each policy's week came to: its calls as they were lived, checked and priced."""

import math
from collections.abc import Iterable, Mapping

import attrs

from quayplan import Call, Realisation, Result, Scenario, solve
from quayplan.checking.verdict import Verdict
from quayplan.domain.past import call_from_now, whole_call
from quayplan.plugins.rules.costs.commitments import PROMISES
from quayplan.plugins.running.planning import Planner, broken_promises, plan_with, promises_of
from quayplan.plugins.simulation import living
from quayplan.plugins.simulation.living import NoPlan, Setup
from quayplan.plugins.simulation.results import Lived
from quayplan.plugins.simulation.weeks import Week
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


def lived(setup: Setup, week: Week, results: Iterable[Result], run: Run) -> Lived:
    """`results` are a policy's plans in turn. The last is carried out to the end."""
    first, promised, prices = dict[str, Call](), dict[str, int](), dict[str, float]()
    calls, berths, times, time_costs = dict[str, Call](), 0, 0, 0.0
    for result in results:
        assert result.plan is not None
        instance, plan = result.instance, result.plan.baseline
        first = first or dict(plan)
        calls |= {v.id: whole_call(v, plan[v.id].without_buffer()) for v in instance.vessels}
        promises = {str(promise.vessel): promise for promise in promises_of(instance)}
        for name, promise in promises.items():
            if promise.position is not None and name not in promised:
                promised[name], prices[name] = promise.position, promise.position_cost
        for name, (berth, time) in broken_promises(result):
            berths, times = berths + berth, times + time
            time_costs += time * promises[name].start_cost
    ships = setup.instance.vessels
    calls = {v.id: call_from_now(v, calls[v.id]) for v in ships}
    # Where berths are promised, a ship that never got a promise was told its berth on arrival.
    promises_berths = promised or "berth" in setup.instance.rules.get("commitments", ())
    told = {n: promised.get(n, (calls if promises_berths else first)[n].position) for n in calls}
    moved = [name for name in promised if calls[name].position != told[name]]
    verdict = _judged(setup, week, calls, run)
    truth, hours = week.truth, setup.instance.horizon.step_minutes / 60
    waits = [0 if v.alongside else calls[v.id].start - truth[v.id].arrival for v in ships]
    lates = [max(calls[v.id].departure - v.expected_end, 0) for v in ships]
    return Lived(
        cost=round(verdict.costs.own[1] + sum(prices[name] for name in moved) + time_costs, 6),
        hours_waited=sum(waits) * hours,
        hours_late=sum(lates) * hours,
        ships_on_time=lates.count(0),
        crane_hours=sum(sum(call.cranes) for call in calls.values()) * hours,
        berths_broken=len(moved),
        times_broken=times,
        berth_changes=berths,
        announced=told,
        calls=calls,
        breaches=tuple(str(attrs.evolve(fault, stage=None)) for fault in verdict.violations),
    )


def _judged(setup: Setup, week: Week, calls: Mapping[str, Call], run: Run) -> Verdict:
    """As a scenario of the input, which shares no step with the updates that made the calls."""
    instance = living.with_breakdowns(setup, setup.instance, week.breakdowns)
    horizon, last = instance.horizon, max(call.departure for call in calls.values())
    truth = {n: Realisation(arrival=t.arrival, workload=t.workload) for n, t in week.truth.items()}
    instance = attrs.evolve(
        instance,
        horizon=attrs.evolve(horizon, extension=max(horizon.extension, last - horizon.steps)),
        scenarios=[Scenario(id="lived", probability=1, vessels=truth)],
    )
    stage = tuple(calls[name] for name in instance.index)
    return attrs.evolve(Problem.build(instance, run.config), baseline=stage).judge([stage, stage])


def hindsight(setup: Setup, week: Week, others: Iterable[Lived], run: Run) -> Lived:
    """The week planned with all its truth known, afresh and from the best of `others`."""
    instance = living.as_known(setup, setup.instance, week.known_at(math.inf))
    rules = {name: data for name, data in instance.rules.items() if name != PROMISES}
    instance, moves = attrs.evolve(instance, rules=rules), setup.moves * len(instance.vessels)
    result = Planner(instance=instance).result(living.limited(run, moves, first=True))
    results, known = [result], [_unpromised(setup, week, other, run) for other in others]
    if best := min(known, key=lambda other: other.cost, default=None):
        part = living.limited(run, moves, first=False)
        results.append(solve(result.instance, part, initial=plan_with(best.calls)))
    run.watch()
    known += [lived(setup, week, [r], run) for r in results if r.plan and not r.plan.left_out]
    if not known:
        raise NoPlan(result.reason or result.warnings[0])
    return min(known, key=lambda each: each.cost)


def _unpromised(setup: Setup, week: Week, other: Lived, run: Run) -> Lived:
    """The same calls, had they been announced from the start."""
    return attrs.evolve(
        other,
        cost=round(_judged(setup, week, other.calls, run).costs.own[1], 6),
        announced={name: call.position for name, call in other.calls.items()},
        berths_broken=0,
        times_broken=0,
        berth_changes=0,
    )
