"""How a running plan is planned, once its instance is made. `update` and `simulate` share it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import attrs

from quayplan import api
from quayplan.domain.grids import on_grid_of
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Cost, Plan
from quayplan.extension.config import Settings
from quayplan.extension.rule_set import leave_out
from quayplan.files.plain_data import structure
from quayplan.plugins.rules.costs.commitments import PROMISES, Commitment, Commitments, carry_on
from quayplan.plugins.rules.costs.promises import Promise
from quayplan.plugins.running import giving_way
from quayplan.plugins.running.giving_way import Concession
from quayplan.plugins.running.stacking import safest_berths
from quayplan.plugins.uncertainty.scenarios.sampling import Sampler
from quayplan.revising.advancing import from_now
from quayplan.revising.revise import Reviser, with_promises
from quayplan.revising.steady import Berths, Revision, least_saving
from quayplan.revising.steering import nominal
from quayplan.solving.method import prepare_method
from quayplan.solving.outcome import no_plan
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
    nominal_share: float = 0.3
    nominal_moves: float = 0.7
    """Of an update's time, and of any limit on its moves: for its plan without scenarios."""
    scenarios: int = 10
    """Lived weeks were no worse beyond chance with 3."""
    sample: int = 100
    """The scenarios over which the berths to promise are chosen."""
    reach_days: float = 2
    """They are chosen for the ships that get a promise within so long."""
    late_move: float = 3
    """What it is taken to cost if a ship must be moved, as a multiple of the promise's cost."""


TUNING = Tuning()
_LEAST_SECONDS = 0.4
"""For each search, even past the limit."""
_CHECKS_TO_SOLVE = 3
"""In the time of fewer checks of a plan, a solve would only make the first plan again."""
_MOST_CELLS_A_SECOND = 5e6
"""Ships x sections x scenarios. With more, the choice of berths could not end in its time."""
_FIRST_SHARE, _SECOND_SHARE = 0.35, 0.6
"""Of the time that is left: before anything gives way, and before one of several ships does."""


@attrs.define(kw_only=True)
class Planner:
    """Makes a checked plan for which as little as can be has given way."""

    instance: Instance
    plan: Plan | None = None
    """The plan in force, on any grid."""
    before: Instance | None = None
    """The instance that it was made for, if no time has passed since."""
    concessions: list[Concession] = attrs.Factory(list)
    """Those that stand already. Afterwards, all that the plan needs."""
    notices: Sequence[Notice] = ()
    """Of what had to be assumed for the instance."""
    insists: bool = True
    """If not, a change that leaves no plan is refused with the reason."""
    sampler: Sampler | None = None
    """What the instance's scenarios were drawn by."""
    explains: bool = True
    overtime: int = 0
    """See `Reviser`."""

    def result(self, run: Run, on_plan: Callable[[Result], None] | None = None) -> Result:
        settings, whole = run.config.solve, self._problem(run)
        run = self._tuned(run)
        whole = self._giving(whole, giving_way.closures_under_ships(whole))
        if self.insists:
            whole = self._giving(whole, giving_way.locks_out_of_reach(whole))
        berths = _berths_to_promise(whole, self.plan, self.sampler, run.share(0.3))
        # Loading the search can take all of a short limit, and a plan that is only pushed later
        # would then be promised. So the search has its least time after that.
        prepare_method(whole, run.using(iterations=1))
        run = run.lasting(max(run.remaining, _LEAST_SECONDS))
        # Its grace for a first plan counts from the limit, so that moves too.
        run = run.using(time_limit=max(settings.time_limit, run.seconds + run.remaining))
        lead = self._without_scenarios(whole, berths, run.share(TUNING.nominal_share))
        if lead and (moves := settings.iterations):
            run = run.using(iterations=max(round((1 - TUNING.nominal_moves) * moves), 1))
        whole, reviser, revision = self._first(whole, berths, lead, run)

        def told(result: Result) -> Result:
            result = self._with_concessions(result, whole.instance)
            return attrs.evolve(result, config=attrs.evolve(result.config, solve=settings))

        if revision.found is None:
            return told(no_plan(whole.instance, revision, run))
        run = run.lasting(max(run.remaining, _LEAST_SECONDS))
        if self.plan or berths:
            shown = on_plan and (lambda result: on_plan(told(result)))
            return told(reviser.settled(revision, run, shown))
        first = reviser.described(revision, run)
        assert first.plan is not None
        if run.remaining < _CHECKS_TO_SOLVE * revision.checking_seconds:
            return told(first)
        run = run.using(steady=False, partial=bool(first.plan.left_out))
        best = api.solve(reviser.problem.instance, run)
        is_whole = best.plan and len(best.plan.left_out) <= len(first.plan.left_out)
        return told(attrs.evolve(best, notices=first.notices) if is_whole else first)

    def _problem(self, run: Run) -> Problem:
        problem, *_ = api.problem_of(giving_way.conceded(self.instance, self.concessions), run)
        if self.plan and self.before is None:
            plan = from_now(on_grid_of(problem.instance, self.plan), problem.instance)
            problem = with_promises(problem, plan)
            self.instance = with_promises_of(problem.instance, self.instance)
        return problem

    def _tuned(self, run: Run) -> Run:
        settings = run.config.solve
        has_promises = "commitments" in self.instance.rules
        if settings.steady_saving is not None or self.before or not has_promises:
            return run
        return run.using(steady_saving=TUNING.unpromised * least_saving(self.instance, settings))

    def _giving(self, problem: Problem, concessions: Iterable[Concession]) -> Problem:
        new = list(concessions)
        if not new:
            return problem
        renewed = [(each.what, each.vessel, each.rule) for each in new]
        kept = [c for c in self.concessions if (c.what, c.vessel, c.rule) not in renewed]
        self.concessions = [*kept, *new]
        return problem.anew(giving_way.conceded(self.instance, self.concessions))

    def _without_scenarios(self, whole: Problem, berths: Berths, run: Run) -> Mapping[str, Call]:
        """The calls that an update would make if all came as it is expected.

        The costs of recovery reward a plan for slow calls, but it is the plan that is worked. So
        these calls lead, and the scenarios change one only where that saves much.
        """
        has_scenarios = whole.instance.scenarios and whole.is_expected
        if self.before or not (self.plan and has_scenarios):
            return {}
        if moves := run.config.solve.iterations:
            run = run.using(iterations=max(round(TUNING.nominal_moves * moves), 1))
        reviser = attrs.evolve(self._reviser(nominal(whole), berths), patient=False)
        revision = reviser.first(run.using(partial=False))
        revision.improve(run)
        calls = revision.found.schedule[0] if revision.found else ()
        return dict(zip(revision.problem.instance.index, calls, strict=False))

    def _first(
        self, whole: Problem, berths: Berths, lead: Mapping[str, Call], run: Run
    ) -> tuple[Problem, Reviser, Revision]:
        """Search briefly, and let one thing after another give way until there is a plan."""
        share = _FIRST_SHARE
        while True:
            reviser = attrs.evolve(self._reviser(whole, berths), lead=lead)
            part = run.lasting(max(share * run.remaining, _LEAST_SECONDS)) if self.insists else run
            revision = reviser.first(part)
            if revision.found or run.stop.is_set() or not self.insists:
                return whole, reviser, revision
            faults = giving_way.rules_broken(revision)
            if any(len(fault.vessels) > 1 for fault in faults) and share == _FIRST_SHARE:
                share = _SECOND_SHARE
                continue
            new = giving_way.for_broken_rules(revision.true_problem, faults)
            new = new or giving_way.for_lack_of_room(revision)
            new = [each for each in new if each not in self.concessions]
            if not new and run.config.solve.partial:
                return whole, reviser, revision
            whole, run = self._giving(whole, new), run if new else run.using(partial=True)

    def _reviser(self, whole: Problem, berths: Berths) -> Reviser:
        out = giving_way.left_out(self.concessions)
        plan = self.plan or plan_with({})
        reviser = Reviser.of(leave_out(whole, out), plan, before=self.before)
        return attrs.evolve(
            reviser,
            time_has_passed=self.before is None,
            berths=berths if self.before else {**dict(_caution(whole.instance)), **berths},
            explains=self.explains and self.plan is not None,
            patient=not self.insists,
            overtime=self.overtime,
            notices=[],
        )

    def _with_concessions(self, result: Result, instance: Instance) -> Result:
        """For the whole instance, with a warning for all that has given way."""
        if result.plan is None:
            return result
        notices = [*self.notices, *(each.notice(instance) for each in self.concessions)]
        if result.plan.left_out:
            notices.append(giving_way.no_room(instance, result.plan.left_out))
        plan = result.plan
        if out := giving_way.left_out(self.concessions):
            plan = attrs.evolve(unproven(plan), left_out=(*plan.left_out, *out))
        notices += result.notices
        warnings = dict.fromkeys([*(each.text for each in notices), *result.warnings])
        result = attrs.evolve(result, instance=instance, plan=plan, status=plan.status)
        return attrs.evolve(result, notices=tuple(notices), warnings=tuple(warnings))


def unproven(plan: Plan) -> Plan:
    """For another problem than the one that its bound was proven of."""
    objective = plan.objective and attrs.evolve(plan.objective, bound=None)
    return attrs.evolve(plan, status="feasible", bound=None, objective=objective)


def with_promises_of(source: Instance, instance: Instance) -> Instance:
    rules = {name: data for name, data in instance.rules.items() if name != PROMISES}
    rules |= {PROMISES: source.rules[PROMISES]} if PROMISES in source.rules else {}
    return attrs.evolve(instance, rules=rules)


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
    fixed = dict(problem.choices.begun)
    for promise in (each for each in promises_of(instance) if each.position is not None):
        fixed.setdefault(instance.index[promise.vessel], promise.position or 0)
    free = {
        v: told[vessel.id].position if vessel.id in told else None
        for v, vessel in enumerate(instance.vessels)
        if v not in fixed and vessel.expected_start - instance.now <= reach
    }
    cells = len(free) * instance.terminal.sections * TUNING.sample
    if not free or cells > _MOST_CELLS_A_SECOND * run.remaining:
        return {}
    near = {instance.vessels[v].id for v in (*fixed, *free)}
    sample = sampler.only(near).draw("berths", run.config.solve.seed, TUNING.sample, spread=True)
    prices = TUNING.late_move * berth.cost, least_saving(instance, run.config.solve)
    found = safest_berths(problem.choices, sample, fixed, free, prices, run)
    return {instance.vessels[v].id: (at, berth.cost) for v, at in found.items()}


def _caution(instance: Instance) -> Iterator[tuple[str, tuple[int, float]]]:
    """What a change of a promised berth must save beyond its cost.

    It is sure to cost, while what it saves rests on ETAs that are the less sure the further off
    they are. And it can still be made at a later update.
    """
    day = 24 * 60 / instance.horizon.step_minutes
    for promise in promises_of(instance):
        vessel = instance.vessels[instance.index[promise.vessel]]
        days = max(vessel.expected_start - instance.now, 0) / day
        if promise.position is not None:
            times = TUNING.caution + TUNING.caution_a_day * days
            yield vessel.id, (promise.position, times * promise.position_cost)


def promises_of(instance: Instance) -> list[Promise]:
    data = instance.rules.get(PROMISES, ())
    promises: list[Promise] = structure(data, list[Promise], PROMISES, instance)
    return promises


def with_new_promises(instance: Instance, plan: Plan) -> Instance:
    """With what the plan is the first to promise, so that an edit pays for breaking that too."""
    if (written := instance.rules.get("commitments")) is None:
        return instance
    data: Commitments = structure(written, Commitments, "commitments", instance)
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
