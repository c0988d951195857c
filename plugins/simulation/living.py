"""One policy in one week: its updates, which see only the news so far, and what they come to."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence

import attrs

from quayplan import Call, Realisation, Result, Scenario, limits, solve
from quayplan.checking.verdict import Verdict
from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.past import call_from_now, whole_call
from quayplan.domain.plan import Plan
from quayplan.domain.work import steps_for
from quayplan.errors import QuayplanError
from quayplan.files.plain_data import unstructure
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import Corrections
from quayplan.plugins.record.vessels import corrected
from quayplan.plugins.rules.costs.commitments import PROMISES
from quayplan.plugins.running.planning import Planner, broken_promises, plan_with, promises_of
from quayplan.plugins.simulation.results import Lived
from quayplan.plugins.simulation.settings import Rhythm
from quayplan.plugins.simulation.weeks import Breakdown, Week
from quayplan.plugins.uncertainty.scenarios.plugin import PLANNING
from quayplan.plugins.uncertainty.scenarios.sampling import Sampler
from quayplan.revising.advancing import advanced, from_now
from quayplan.revising.effort import EFFORT
from quayplan.revising.revise import with_promises
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

FIRST_EFFORT = 10
"""A first plan gets so many times the moves of an update."""
_FIRST_SECONDS = 60.0


class NoPlan(QuayplanError):
    """A policy found no plan for all ships, so its week has no cost."""


@attrs.frozen(kw_only=True)
class Setup:
    """What all weeks share."""

    instance: Instance
    """As an open week without scenarios."""
    sampler: Sampler
    rhythm: Rhythm
    scenarios: int
    moves: int
    """For each update, and each ship that has not sailed."""


def decisions(setup: Setup, week: Week, policy: str, run: Run) -> Iterator[Result]:
    """The first plan, and that of each update. One that would have no news is left out."""
    instance, rhythm = setup.instance, setup.rhythm
    now, known = instance.now, week.known_at(instance.now)
    result = _decided(setup, _as_known(setup, instance, known), None, known, policy, run)
    yield result
    while known != week:
        assert result.plan is not None
        # Nobody berths on an estimate, and a crane that fails stops at once.
        urgent = [c.start for name, c in result.plan.baseline.items() if not known.is_firm(name)]
        urgent += [each.start for each in week.breakdowns[len(known.breakdowns) :]]
        now = min([now + rhythm.every - (now - instance.now) % rhythm.every, *urgent])
        if (news := week.known_at(now)) == known:
            continue
        known, bare = news, attrs.evolve(result.instance, scenarios=())
        later = advanced(Problem.build(bare, run.config), result.plan.baseline, now)
        if not later.vessels:
            return
        result = _decided(setup, _as_known(setup, later, known), result.plan, known, policy, run)
        yield result


def _as_known(setup: Setup, instance: Instance, known: Week) -> Instance:
    """The instance with the news in it, on a horizon that has room for the latest ship."""
    vessels = [_as_reported(vessel, known, setup.instance) for vessel in instance.vessels]
    instance = attrs.evolve(instance, vessels=vessels)
    return _with_room(setup, _with_breakdowns(setup, instance, known.breakdowns))


def _with_breakdowns(setup: Setup, instance: Instance, broken: Sequence[Breakdown]) -> Instance:
    outages = [*setup.instance.rules.get("crane_outages", ()), *unstructure(broken)]
    rules = {**instance.rules, "crane_outages": outages} if broken else instance.rules
    return attrs.evolve(instance, rules=rules)


def _as_reported(vessel: Vessel, known: Week, week: Instance) -> Vessel:
    first, reports = week.vessels[week.index[vessel.id]], known.reports[vessel.id]
    if not reports or (vessel.berthed and vessel.berthed != first.berthed):
        return vessel
    grid, report = Grid.of(week), reports[-1]
    values = Corrections(
        eta=grid.moment(report.arrival),
        # It is late whatever is done, so this changes each call's cost by the same amount.
        etd=grid.moment(first.expected_end),
        moves=None if report.workload is None else grid.moves(report.workload),
    )
    reported = corrected(vessel, values, grid)
    # A ship that has reported is not called in early, and keeps its deadline.
    return attrs.evolve(reported, earliest_start=report.arrival, latest_end=vessel.latest_end)


def _with_room(setup: Setup, instance: Instance) -> Instance:
    """Calls keep to the input's horizon if they can: it is their deadline, which may give way."""
    first, horizon = setup.instance.horizon, instance.horizon
    latest = max((max(stage.arrivals, default=0) for stage in instance.stages), default=0)
    stay = max(vessel.expected_end - vessel.expected_start for vessel in setup.instance.vessels)
    needed = max(first.total_steps, latest + stay) + first.total_steps // 2
    last = min(max(needed, horizon.total_steps), limits.STEPS)
    vessels = [
        attrs.evolve(v, latest_end=last)
        if v.latest_end > first.total_steps or _quickest_end(instance, v) > v.latest_end
        else v
        for v in instance.vessels
    ]
    horizon = attrs.evolve(horizon, extension=last - horizon.steps)
    return attrs.evolve(instance, horizon=horizon, vessels=vessels)


def _quickest_end(instance: Instance, vessel: Vessel) -> int:
    gang = min(vessel.max_cranes, instance.terminal.cranes)
    return vessel.expected_start + steps_for(instance.terminal, vessel.workload, gang)


def _decided(
    setup: Setup, instance: Instance, plan: Plan | None, known: Week, policy: str, run: Run
) -> Result:
    unsure, sampler = {name for name in instance.index if not known.is_firm(name)}, None
    if policy == "robust" and unsure:
        sampler = setup.sampler.only(unsure, instance)
        drawn = sampler.draw(PLANNING, run.config.solve.seed, setup.scenarios, spread=True)
        instance = _with_room(setup, attrs.evolve(instance, scenarios=drawn))
    part = _limited(run, setup.moves * len(instance.vessels), first=plan is None)
    result = _in_order_of_arrival(instance, plan, part) if policy == "fcfs" else None
    planner = Planner(instance=instance, plan=plan, sampler=sampler, explains=False)
    result = result or planner.result(part)
    run.watch()
    if result.plan is None or result.plan.left_out:
        raise NoPlan(result.reason or result.warnings[0])
    return result


def _in_order_of_arrival(instance: Instance, plan: Plan | None, run: Run) -> Result | None:
    """None where that breaks a rule, which only a search can then mend."""
    problem = Problem.build(instance, run.config)
    if problem.tracing().untraced:
        return None
    if plan:
        instance = with_promises(problem, from_now(plan, instance)).instance
    result = solve(instance, run, method="fcfs")
    return result if result.plan else None


class _Over(threading.Event):
    """Set once a run is over, so that nothing works past its end to have some plan."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run

    def is_set(self) -> bool:
        return self._run.over or super().is_set()


def _limited(run: Run, moves: int, first: bool) -> Run:
    """A run with the settings of one update or solve. Moves end it, so the load decides nothing."""
    config = run.config.overridden(
        time_limit=_FIRST_SECONDS if first else EFFORT.seconds,
        iterations=max(moves * (FIRST_EFFORT if first else 1), 1),
    )
    # No policy is to spend its moves on a bound.
    return Run.start(config, stop=_Over(run)).lasting(10 * config.solve.time_limit).unpriced()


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
    instance = _with_breakdowns(setup, setup.instance, week.breakdowns)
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
    instance = _as_known(setup, setup.instance, week)
    rules = {name: data for name, data in instance.rules.items() if name != PROMISES}
    instance, moves = attrs.evolve(instance, rules=rules), setup.moves * len(instance.vessels)
    result = Planner(instance=instance).result(_limited(run, moves, first=True))
    results, known = [result], [_unpromised(setup, week, other, run) for other in others]
    if best := min(known, key=lambda other: other.cost, default=None):
        part = _limited(run, moves, first=False)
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
