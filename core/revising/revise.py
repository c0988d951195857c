"""The one way in which a plan is changed.

instance as now known + plan in force + now -> what still fits -> steady search -> checked plan
"""

from collections.abc import Callable, Collection, Iterator, Mapping

import attrs

from quayplan.checking.fit import Occupancy
from quayplan.domain.changes import changes_between
from quayplan.domain.grids import basis_of, digests_of_rules, on_grid_of
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Draft, Expected, ObjectiveValue, Plan
from quayplan.errors import InputError, located
from quayplan.extension.rule_set import leave_out
from quayplan.revising import scope
from quayplan.revising.advancing import advanced, from_now
from quayplan.revising.effort import EFFORT
from quayplan.revising.partial import most_that_fit
from quayplan.revising.pushing import push
from quayplan.revising.reasons import about_the_past, causes_of_changes, undo_needless_changes
from quayplan.revising.scope import Scope
from quayplan.revising.steady import (
    Berths,
    Revision,
    displaced,
    draft_of,
    firm_price,
    fitting_calls,
    least_saving,
    led_by,
    prices_of_change,
    towards,
)
from quayplan.revising.wording import Remark, Why, because, cause, notice
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import Outcome, prepare_method
from quayplan.solving.outcome import final_plan, no_plan
from quayplan.solving.problem import Problem
from quayplan.solving.result import Notice, Result
from quayplan.solving.run import Run


def with_promises(problem: Problem, plan: Plan) -> Problem:
    """The problem with what the plan in force has promised, if a rule makes promises."""
    for name in [rule.name for rule in problem.having("carry_on")]:
        rule = next(rule for rule in problem.rules if rule.name == name)
        problem = problem.anew(rule.call("carry_on", calls=plan.baseline))
    return problem


def refuse_if_unrelated(instance: Instance, plan: Plan, source: str = "") -> None:
    known = {*plan.baseline, *plan.left_out}
    shared = len(known & {*instance.index, *(gone.vessel.id for gone in instance.sailed)})
    size = max(len(known), len(instance.vessels))
    if known and instance.vessels and instance.horizon.now is None and 4 * shared < size:
        fault = (
            f"the plan was not made for {instance.source or 'this instance'}, as the two have "
            f"only {shared} vessels in common; give the input that it was made for"
        )
        raise InputError(located(source, fault))


@attrs.define(kw_only=True)
class Reviser:
    """Changes `plan`, which is on the grid of `problem`, so that it suits that problem."""

    problem: Problem
    plan: Plan
    before: Problem | None = None
    """The problem that the plan was made for, if that is known."""
    known: Mapping[str, Expected] = attrs.Factory(
        lambda self: self.plan.basis.vessels if self.plan.basis else {}, takes_self=True
    )
    """What the plan took each vessel to be."""
    free: Collection[str] | None = None
    """The vessels that may change at no price. By default, those of which there is news."""
    berths: Berths = attrs.Factory(dict)
    """Those that are likely to cost less than the plan's own scenarios can show. Their prices only
    steer, and are no part of the cost."""
    lead: Mapping[str, Call] = attrs.Factory(dict)
    """Calls to start from in place of the plan's, and to keep unless a change of them pays."""
    time_has_passed: bool = False
    """If so, every recovery may gain, since some of what it allowed for has not come about."""
    explains: bool = True
    """Whether the result says what has changed, and why. That takes time."""
    patient: bool = True
    """Whether the search for a first plan may go past the time limit."""
    overtime: int = 0
    """How often a search that is still finding large savings may go on past the time limit."""
    compares: bool = False
    """Whether a steady plan is always compared with a free one, in the time that is left."""
    notices: list[Notice] = attrs.Factory(list)
    free_saving: float | None = None
    """Afterwards: how much less the best free plan costs; None if there was no time to seek one."""

    @classmethod
    def of(
        cls, problem: Problem, plan: Plan, now: int | None = None, before: Instance | None = None
    ) -> "Reviser":
        """For a plan on any grid, with the problem moved on to `now`."""
        instance, notices = problem.instance, []
        refuse_if_unrelated(instance, plan)
        names = {*instance.index, *(gone.vessel.id for gone in instance.sailed)}
        if before is None and (gone := [name for name in plan.baseline if name not in names]):
            notices.append(notice(instance, Remark.CALLS_GONE, gone))
        if before is not None and plan.basis is None:
            plan = attrs.evolve(plan, basis=basis_of(before))
        plan = on_grid_of(instance, plan)
        old = problem.anew(before) if before and _same_frame(before, instance) else None
        if later := now is not None and now != instance.horizon.now:
            assert now is not None
            notices += [notice(instance, Remark.CYCLE_OPENED)] * instance.horizon.cyclic
            problem = with_promises(problem.anew(advanced(problem, plan.baseline, now)), plan)
            old = old and with_promises(old.anew(advanced(old, plan.baseline, now)), plan)
        return cls(
            problem=problem,
            plan=from_now(plan, problem.instance),
            before=old,
            time_has_passed=later,
            notices=notices,
        )

    def result(self, run: Run, on_plan: Callable[[Result], None] | None = None) -> Result:
        """A steady plan with a bound, or else why there is none."""
        if (revision := self.first(run)).found is None:
            return no_plan(self.problem.instance, revision, run)
        return self.settled(revision, run, on_plan)

    def settled(
        self, revision: Revision, run: Run, on_plan: Callable[[Result], None] | None = None
    ) -> Result:
        """Improve a revision that has its first plan."""

        def show() -> None:
            if on_plan:
                on_plan(self.described(revision, run))

        show()
        revision.improve(run.share(EFFORT.steady_share), show, self._overtime(run))
        if revision.is_falling:
            run.warn("The search ended while it was still saving much, so the cost is rough.")
        undo_needless_changes(revision, run.lasting(max(run.remaining / 4, 0.2)))
        return self.described(revision, run, self._bounded(revision, run))

    def _overtime(self, run: Run) -> Iterator[Run]:
        """First the time that was kept for a bound, since a much better plan is worth more."""
        yield run.share(EFFORT.falling_share)
        for _ in range(self.overtime):
            yield run.lasting(EFFORT.seconds)

    def firm_result(self, run: Run) -> Result:
        """The plan with only those changes that it needs."""
        revision = self.first(run, firm_price(self.problem.instance))
        if revision.found is None:
            return no_plan(self.problem.instance, revision, run)
        return self.described(revision, run)

    def free_result(self, run: Run) -> Result:
        """The cheapest plan that is found, with only those changes undone that gain nothing."""
        first = self.first(run.share(0.3), 0)
        best = _unproven(first)
        if first.infeasible:
            return no_plan(self.problem.instance, first, run)
        prepare_method(best.problem, run)(best, run.share(0.85))
        if best.found is None:
            return no_plan(self.problem.instance, best, run)
        revision = Revision(best.problem, first.earlier, {})
        anew = attrs.evolve(revision.as_finished(best.found.schedule), found_by=best.found.found_by)
        revision.found = min(anew, best.found, key=Candidate.rank)
        undo_needless_changes(revision, run.lasting(max(run.remaining, 0.4)))
        best.found = revision.plan
        return self.described(revision, run, best)

    def first(self, run: Run, price: float | None = None) -> Revision:
        """A revision with its first plan, if one was found."""
        price = least_saving(self.problem.instance, run.config.solve) if price is None else price
        out = self._staying_out()
        if (
            out
            and self._may_all_fit()
            and (whole := self._first(self.problem, price, run.share(0.3))).found
        ):
            return whole
        revision = self._first(leave_out(self.problem, out), price, run)
        if revision.found is None and run.config.solve.partial:
            rest = run.lasting(max(run.remaining, EFFORT.proof_seconds))
            if (most := most_that_fit(self.problem, rest, self.plan)).found:
                revision = self._first(most.problem, price, rest)
                judged = revision.judged(most.found.schedule)
                revision.keep(attrs.evolve(judged, found_by=most.found.found_by))
        return revision

    def _may_all_fit(self) -> bool:
        draft = draft_of(self.problem, self.plan)
        return bool(self._scope(self.problem, draft).eased)

    def _staying_out(self) -> list[str]:
        """The vessels that were left out, unless there is news of them or room for them now."""
        problem, index = self.problem, self.problem.instance.index
        if not (out := [name for name in self.plan.left_out if name in index]):
            return []
        earlier = draft_of(problem, self.plan)
        fitting = fitting_calls(problem, earlier)
        free = self._scope(problem, earlier).free
        quays = [
            Occupancy(problem.choices, stage, {v: c for v, c in enumerate(fitting[stage]) if c})
            for stage in problem.open_stages
        ]
        return [
            name
            for name in out
            if index[name] not in free
            and not all(
                index[name] in quay.calls or push(quay, index[name], None) for quay in quays
            )
        ]

    def _first(self, problem: Problem, price: float, run: Run) -> Revision:
        instance, earlier = problem.instance, draft_of(problem, self.plan)
        start = attrs.evolve(self.plan, baseline={**self.plan.baseline, **self.lead})
        fitting = fitting_calls(problem, draft_of(problem, start))
        free, eased = self._scope(problem, earlier)
        alone = Occupancy(problem.choices, 0)
        free |= {
            v for v, c in enumerate(earlier[0]) if c and not alone.allows(v, c.without_buffer())
        }

        # Before the week begins, the instance holds no promises, so they only steer.
        promised = with_promises(problem, self.plan) if instance.horizon.now is None else problem
        steering = [part for name, part in promised.parts.items() if name not in problem.parts]
        steering += [towards(instance, self.berths), led_by(instance, self.lead)]

        def at(price: float) -> Revision:
            prices = prices_of_change(instance, price, free)
            revision = Revision(problem, earlier, prices, steering, self.patient)
            if only_tighter and not self.time_has_passed:
                revision.good_enough = self.plan.cost.total
            revision.start(around if price else None, run, fitting)
            return revision

        # The search keeps to the ships around the change, unless time has passed for all of them.
        around: frozenset[int] | None = eased | free
        if self.time_has_passed:
            around = None
        elif self.before is not None and not self.free:
            around = eased

        # What only rules plans out saves nothing, so any saving would have been there before.
        only_tighter = self.before is not None and not eased and problem.is_expected
        only_tighter &= self.plan.baseline.keys() <= instance.index.keys()
        firm = max(price, firm_price(instance))
        if only_tighter and not displaced(earlier[:1], fitting[:1]):
            return at(firm)
        revision = at(price)
        if only_tighter and revision.value < self.plan.cost.total and revision.moved() - free:
            return firmer if (firmer := at(firm)).found else revision
        return revision

    def _scope(self, problem: Problem, earlier: Draft) -> Scope:
        instance, told = problem.instance, self.plan.baseline
        gone = [call for name, call in told.items() if name not in self.problem.instance.index]
        eased = scope.in_port_during(problem, earlier, gone)
        if self.free is not None:
            free = frozenset(instance.index[name] for name in self.free if name in instance.index)
            return Scope(free, free | eased)
        free, retimed = scope.in_the_news(problem, self.known)
        if self.before is None:
            basis = self.plan.basis
            if basis is None or not set(basis.rules) <= set(
                digests_of_rules(self.problem.instance)
            ):
                # Some rule has gone or changed, and there is no telling whom that helps.
                eased = set(instance.index.values())
            return Scope(free, retimed | eased)
        shared = instance.index.keys() & self.before.instance.index.keys()
        new, old = (leave_out(p, p.instance.index.keys() - shared) for p in (problem, self.before))
        if list(new.instance.index) != list(old.instance.index):
            return Scope(free, frozenset(instance.index.values()))
        places = [instance.index[name] for name in new.instance.index]
        found = scope.against(new, old, draft_of(new, self.plan))
        return Scope(
            free | {places[v] for v in found.free},
            retimed | eased | {places[v] for v in found.eased},
        )

    def _bounded(self, revision: Revision, run: Run) -> Incumbent:
        """The steady plan with the bound of a free search, which shows what steadiness costs."""
        best, problem = _unproven(revision), revision.true_problem
        steady, wanted = best.found, self.compares
        part = run.share(0.85, at_most=run.remaining if wanted else EFFORT.bound_seconds)
        long_enough = part.remaining > EFFORT.checks_to_compare * revision.checking_seconds
        whole = problem.instance.index.keys() == self.problem.instance.index.keys()
        has_time = part.remaining > revision.checking_seconds
        if steady and whole and has_time and (wanted or run.config.solve.iterations is None):
            prepare_method(problem, part)(best, part.unpriced())
            if long_enough or best.proven or best.value < steady.value:
                self.free_saving = round(steady.value - best.value, 6)
            best.found = steady
        return best

    def described(self, revision: Revision, run: Run, best: Incumbent | None = None) -> Result:
        """The revision's plan with its changes and their causes, and the bound of `best`."""
        best = best or _unproven(revision)
        problem, instance = best.problem, self.problem.instance
        objective = ObjectiveValue(name=run.config.solve.objective, value=best.value)
        outcome = Outcome(
            best, best.proven, best.total_bound, None if problem.is_expected else objective
        )
        plan = final_plan(outcome, run, instance)
        assert plan is not None and best.found is not None  # noqa: PT018
        result = Result(
            instance=instance,
            config=attrs.evolve(run.config, rules=self.problem.config.rules),
            status=plan.status,
            plan=plan,
            seconds=run.seconds,
            warnings=run.warnings,
        )
        if not self.explains:
            return result
        changes = changes_between(self.plan.baseline, plan.baseline)
        changes = tuple(c for c in changes if not c.only_names)
        causes = causes_of_changes(revision, best.found, self.known, self.plan.left_out)
        for change in (change for change in changes if change.after is None):
            why = Why.NO_ROOM if change.vessel in plan.left_out else Why.CANCELLED
            causes[change.vessel] = (cause(instance, why),)
        for name, (position, _) in self.berths.items():
            new, old = plan.baseline.get(name), self.plan.baseline.get(name)
            steered = new and old and old.position != new.position == position
            if steered and not causes[name]:
                causes[name] = (cause(instance, Why.SAFER),)
        moves = tuple(c for c in changes if c.moved and c.vessel not in plan.left_out)
        past = [*about_the_past(problem, best.found)]
        anew = {each.rule for each in past if each.rule}
        notices = (*(each for each in self.notices if each.rule not in anew), *past)
        return attrs.evolve(
            result,
            seconds=run.seconds,
            solver_seconds=run.usage.seconds,
            warnings=(*(each.text for each in notices), *run.warnings),
            changes=moves,
            why_changed={c.vessel: because(causes[c.vessel]) for c in moves if causes[c.vessel]},
            causes=causes,
            notices=notices,
        )


def _same_frame(one: Instance, two: Instance) -> bool:
    """Whether their rules' tables can be compared cell by cell."""
    frames = [(i.terminal, i.horizon, [s.id for s in i.scenarios]) for i in (one, two)]
    return frames[0] == frames[1]


def _unproven(revision: Revision) -> Incumbent:
    best = Incumbent(revision.true_problem)
    best.found, best.checking_seconds = revision.plan, revision.checking_seconds
    return best
