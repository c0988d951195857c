"""How a running plan is planned, once its instance is made. `update` and `simulate` share it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import attrs

from quayplan.api import solve_within
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Cost, Plan
from quayplan.extension.config import Settings
from quayplan.files.plain_data import structure
from quayplan.files.quantities import converter_for
from quayplan.plugins.rules.costs.commitments import PROMISES, Commitment, Commitments, carry_on
from quayplan.plugins.rules.costs.promises import Promise
from quayplan.plugins.running import giving_way
from quayplan.plugins.running.giving_way import Gave, gave
from quayplan.plugins.running.stacking import safest_berths
from quayplan.plugins.uncertainty.scenarios.sampling import Sampler
from quayplan.revising.advancing import from_now
from quayplan.revising.revise import Reviser, with_promises
from quayplan.revising.steady import Berths, least_saving
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.result import Notice, Result
from quayplan.solving.run import Run


@attrs.frozen(kw_only=True)
class Tuning:
    """What has done best in lived weeks; benchmarks/lived.py tries others."""

    caution: float = 0
    caution_a_day: float = 4
    """What a change of a promised berth must save beyond its cost, in multiples of that."""
    unpromised: float = 0.1
    """Under `commitments`, each change must save only this share of the usual amount."""
    scenarios: int = 10
    sample: int = 100
    """The scenarios over which the berths to promise are chosen."""
    reach_days: float = 2
    """They are chosen for the ships that get a promise within so long."""
    late_move: float = 3
    """What it is taken to cost if a ship must be moved, as a multiple of the promise's cost."""


TUNING = Tuning()
_LEAST_SECONDS, _AGAIN_SECONDS = 0.4, 1.0
"""For the first search, and for each one after a search without a plan, even past the limit."""


def planned(
    instance: Instance,
    plan: Plan | None,
    run: Run,
    notices: Sequence[Notice] = (),
    *,
    sampler: Sampler | None = None,
    explains: bool = True,
) -> Result:
    """A checked plan, for which as little as can be has given way.

    `sampler` is what the instance's scenarios were drawn by.
    """
    problem = Problem.build(instance, run.config)
    instance, eased = giving_way.to_plain_facts(problem)
    notices = [*notices, *eased]
    if instance != problem.instance:
        problem = problem.anew(instance)
    if plan:
        plan = from_now(plan, instance)
        problem = with_promises(problem, plan)
    settings = run.config.solve
    if settings.steady_saving is None and "commitments" in instance.rules:
        run = run.using(steady_saving=TUNING.unpromised * least_saving(instance, settings))
    berths = _berths_to_promise(problem, plan, sampler, run.share(0.3))
    # Loading the search can take all of a short limit, and a plan that is only pushed later would
    # then be promised. So the search has its least time after that.
    prepare_method(problem, run.using(iterations=1))
    for attempt in count():
        part = run.lasting(max(run.remaining, _AGAIN_SECONDS if attempt else _LEAST_SECONDS))
        hurried = not attempt and run.remaining < _AGAIN_SECONDS
        if plan or berths:
            result = Reviser(
                problem=problem,
                plan=plan or plan_with({}),
                time_has_passed=True,
                berth_prices=dict(_caution(problem.instance)),
                berths=berths,
                explains=explains and plan is not None,
            ).result(part)
        else:
            result = solve_within(problem.instance, part.using(steady=False))
        if result.plan or run.stop.is_set():
            break
        if result.refusal is None:
            if not hurried:
                break
        elif way := giving_way.to_refusal(problem, result.refusal):
            problem, notices = problem.anew(way[0]), notices + way[1]
        elif run.config.solve.partial:
            break
        else:
            run = run.using(partial=True)
    if result.plan and result.plan.left_out:
        notices.append(gave(Gave.LEFT_OUT, result.instance, result.plan.left_out))
    return attrs.evolve(
        result,
        config=attrs.evolve(result.config, solve=settings),
        notices=(*notices, *result.notices),
        warnings=(*(notice.text for notice in notices), *result.warnings),
    )


def plan_with(calls: Mapping[str, Call]) -> Plan:
    """Calls to start from, which have not been priced."""
    nothing = Cost(total=0, baseline=0, recovery=0, scenarios=0)
    return Plan(cost=nothing, service_level=0, baseline=calls)


def _berths_to_promise(
    problem: Problem, plan: Plan | None, sampler: Sampler | None, run: Run
) -> Berths:
    instance, told = problem.instance, plan.baseline if plan else {}
    rules = (rule.data.berth for rule in problem.rules if rule.name == "commitments")
    berth: Commitment | None = next(rules, None)
    if not (berth and berth.cost and instance.scenarios and sampler and TUNING.sample):
        return {}
    if not plan and run.config.solve.objective != Settings().objective:
        return {}
    reach = berth.within + TUNING.reach_days * 24 * 60 / instance.horizon.step_minutes
    fixed = {v: begun.call.position for v, begun in problem.choices.begun.items()}
    for promise in (each for each in promises_of(instance) if each.position is not None):
        fixed.setdefault(instance.index[promise.vessel], promise.position or 0)
    free = {
        v: told[vessel.id].position if vessel.id in told else None
        for v, vessel in enumerate(instance.vessels)
        if v not in fixed and vessel.expected_start - instance.now <= reach
    }
    if not free:
        return {}
    near = {instance.vessels[v].id for v in (*fixed, *free)}
    sample = sampler.only(near).draw("berths", run.config.solve.seed, TUNING.sample, spread=True)
    prices = TUNING.late_move * berth.cost, least_saving(instance, run.config.solve)
    found = safest_berths(problem.choices, sample, fixed, free, prices, run)
    return {instance.vessels[v].id: (at, berth.cost) for v, at in found.items()}


def _caution(instance: Instance) -> Iterator[tuple[str, float]]:
    """What a change of a promised berth must save beyond its cost.

    It is sure to cost, while what it saves rests on ETAs that are the less sure the further off
    they are. And it can still be made at a later update.
    """
    day = 24 * 60 / instance.horizon.step_minutes
    for promise in promises_of(instance):
        vessel = instance.vessels[instance.index[promise.vessel]]
        days = max(vessel.expected_start - instance.now, 0) / day
        yield vessel.id, promise.position_cost * (TUNING.caution + TUNING.caution_a_day * days)


def promises_of(instance: Instance) -> list[Promise]:
    data = instance.rules.get(PROMISES, ())
    promises: list[Promise] = structure(data, list[Promise], PROMISES, converter_for(instance))
    return promises


def with_new_promises(instance: Instance, plan: Plan) -> Instance:
    """With what the plan is the first to promise, so that an edit pays for breaking that too."""
    if (written := instance.rules.get("commitments")) is None:
        return instance
    data: Commitments = structure(written, Commitments, "commitments", converter_for(instance))
    old = {promise["vessel"]: promise for promise in instance.rules.get(PROMISES, ())}
    new = carry_on(instance, plan.baseline, data).rules.get(PROMISES, ())
    promises = old | {each["vessel"]: {**each, **old.get(each["vessel"], {})} for each in new}
    rules = {PROMISES: [*promises.values()]} if promises else {}
    return attrs.evolve(instance, rules={**instance.rules, **rules})


def broken_promises(result: Result) -> Iterator[tuple[str, tuple[bool, bool]]]:
    """For each call with one: whether that of its berth is broken, and that of its time."""
    instance, calls = result.instance, result.plan.baseline if result.plan else {}
    for promise in promises_of(instance):
        if call := calls.get(promise.vessel):
            berth = promise.position not in (None, call.position)
            time = promise.kept_start(instance) not in (None, call.start)
            if berth or time:
                yield promise.vessel, (berth, time)
