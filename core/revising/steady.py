"""Plans that keep each ship at the berth and times that it was told, unless a change pays."""

from collections.abc import Collection, Mapping

import attrs

from quayplan.domain.choices import Choices
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, ObjectiveValue, Plan, Schedule
from quayplan.extension.config import Settings
from quayplan.extension.leaving_out import leave_out
from quayplan.revising.causes import Causes
from quayplan.revising.combining import (
    Draft,
    combined,
    complete,
    faults_before_finishing,
    with_recoveries,
)
from quayplan.revising.recoveries import Freedom, improved_nearby
from quayplan.revising.steering import (
    Restrict,
    announced_stage,
    attempt,
    attract,
    nominal,
    steered,
)
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import Outcome
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

# Moves for each call. A second of the time limit allows `_MOVES_A_SECOND` more.
_FIRST_MOVES, _MOVES_A_SECOND, _MOST_MOVES = 60, 300, 5000
_POLISHING_MOVES = 2000
_LEAST_SECONDS, _LEAST_POLISHING_SECONDS = 2.0, 0.35
_TIE_BREAK = 1e-3
"""The share of the price at which a ship that is free to move still prefers its old berth."""


def least_saving(instance: Instance, settings: Settings) -> float:
    """What each change must save: by default, an hour of the most expensive ship's delay."""
    if settings.steady_saving is not None:
        return settings.steady_saving
    rate = max((vessel.delay_cost for vessel in instance.vessels), default=0)
    return (rate or instance.terminal.crane_cost or 1) * 60 / instance.horizon.step_minutes


def firm_price(instance: Instance) -> float:
    """A price at which a call changes only where it must."""
    return 100 * least_saving(instance, Settings())


def draft_of(problem: Problem, plan: Plan) -> Draft:
    """The plan's calls for the vessels and scenarios that the problem has."""
    instance = problem.instance
    stages = [plan.baseline, *(plan.scenarios.get(s.id, {}) for s in instance.scenarios)]
    draft: Draft = [[calls.get(name) for name in instance.index] for calls in stages]
    return draft if problem.baseline is None else [problem.baseline, *draft[1:]]


def misfits(problem: Problem, earlier: Draft) -> dict[int, str]:
    """The vessels whose announced calls are missing or break a rule by themselves, and why."""
    instance, stage = problem.instance, announced_stage(problem)
    found = {v: "it has no call in the earlier plan" for v, c in enumerate(earlier[stage]) if not c}
    rest = leave_out(nominal(problem), [instance.vessels[vessel].id for vessel in found])
    calls = [call for call in earlier[stage] if call]
    for fault in faults_before_finishing(rest, [calls] * (stage + 1)):
        if len(fault.vessels) == 1 and fault.vessels[0] in instance.index:
            why = f"its earlier call breaks the rule {fault.rule!r}: {fault.message}"
            found.setdefault(instance.index[fault.vessels[0]], why)
    return found


@attrs.frozen
class Revision:
    """The search for a plan that differs little from an earlier one."""

    problem: Problem
    earlier: Draft
    free: Mapping[int, str]
    """The vessels that may move at no price, each with the reason."""
    price: float
    """Of each change to another vessel's position, start or departure."""
    restrict: Restrict = lambda choices: None
    """Further limits on the announced stage. It may be asked about only some of the vessels."""

    @property
    def _told(self) -> dict[int, Call]:
        calls = self.earlier[announced_stage(self.problem)]
        return {vessel: call for vessel, call in enumerate(calls) if call}

    def first_plan(self, run: Run, least_seconds: float = 0.0) -> Candidate | None:
        """A checked plan at its true cost. Its recoveries are the earlier ones, repaired.

        Finding one may take `least_seconds`, even past the end of `run`. Improving it may not.
        """
        finding = run.lasting(max(run.remaining, least_seconds))
        share = 0.5 if self._has_recoveries else 1.0
        options = self._announced(finding.share(share), run.share(share))
        plans: list[Candidate] = []
        for n, option in enumerate(options):
            if not (plans and run.over):
                part = (run if plans else finding).share(1 / (len(options) - n))
                plans += filter(None, [with_recoveries(self.problem, option, self.earlier, part)])
        return min(plans, key=self._value, default=None)

    @property
    def _has_recoveries(self) -> bool:
        return len(self.earlier) > announced_stage(self.problem) + 1

    def _value(self, candidate: Candidate) -> float:
        calls = candidate.schedule[announced_stage(self.problem)]
        pairs = (
            zip(call.slot, calls[vessel].slot, strict=True)
            for vessel, call in self._told.items()
            if vessel not in self.free
        )
        return candidate.value + self.price * sum(a != b for pair in pairs for a, b in pair)

    def _steer(self, choices: Choices) -> None:
        self.restrict(choices)
        for vessel, call in self._told.items():
            if vessel in self.free:
                attract(choices, vessel, (call.position, None, None), _TIE_BREAK * self.price)
            else:
                attract(choices, vessel, call.slot, self.price)

    def _announced(self, finding: Run, run: Run) -> list[Schedule]:
        """The best announced calls by themselves, and any with fewer changes that also fit.

        Prices on positions and times hold in every stage, so scenarios can have no part in this.
        """
        problem = steered(nominal(self.problem), self._steer)
        earlier = self.earlier[: len(problem.instance.stages)]
        if (first := attempt(problem, finding, _FIRST_MOVES, complete(earlier)).found) is None:
            return []
        least = combined(problem, earlier, first.schedule)
        start = min(least, first, key=lambda candidate: candidate.value)
        moves = min(_MOVES_A_SECOND * max(run.config.solve.time_limit, 1), _MOST_MOVES)
        best = attempt(problem, run.share(0.8), int(moves), start.schedule).found or start
        # The search has spread everyone's cranes anew, which nobody asked for.
        calls: list[Call | None] = list(best.schedule[-1])
        for vessel, call in self._told.items():
            if vessel not in self.free and call.slot == best.schedule[-1][vessel].slot:
                calls[vessel] = call
        options = [combined(problem, [*earlier[:-1], calls], best.schedule)]
        if self._has_recoveries and len(self.moved(least)) < len(self.moved(best)):
            options.append(least)
        return [option.schedule for option in options]

    def moved(self, candidate: Candidate) -> set[int]:
        calls, told = candidate.schedule[announced_stage(self.problem)], self._told
        return {v for v, call in enumerate(calls) if v not in told or told[v].slot != call.slot}

    def polished(self, plan: Candidate, run: Run, moves: int) -> Candidate:
        """Improve the recoveries around the changes, and suit the free vessels' calls to them."""
        if not self._has_recoveries:
            return plan
        free = {self.problem.instance.vessels[vessel].id for vessel in self.free}
        return improved_nearby(
            self.problem, plan, self.earlier, Freedom(free, self.restrict), run, moves
        )

    def reasons(self, schedule: Schedule, vessels: Collection[int]) -> dict[str, str]:
        """For each of the vessels, why its call is not the earlier one."""
        causes, told, reasons = Causes(self.problem, schedule), self._told, {}
        for vessel in vessels:
            found = () if vessel in self.free else causes.against(vessel, told[vessel])
            why = self.free.get(vessel) or ", and ".join(cause.text for cause in found)
            if (
                not why
                and schedule[announced_stage(self.problem)][vessel].slot == told[vessel].slot
            ):
                why = "its cranes make way for those of other ships"
            why = why or f"that saves more than the {self.price:,.2f} that each change must"
            reasons[self.problem.instance.vessels[vessel].id] = why
        return reasons


@attrs.frozen
class SteadyPlan:
    revision: Revision
    found: Candidate

    def outcome(self, objective: str) -> Outcome:
        """It has no bound, since it was never the cheapest plan that was sought."""
        best = Incumbent(self.revision.problem)
        best.keep(self.found)
        value = (
            None if best.problem.is_expected else ObjectiveValue(name=objective, value=best.value)
        )
        return Outcome(best, proven=False, bound=None, objective=value)

    def reasons(self) -> dict[str, str]:
        return self.revision.reasons(self.found.schedule, self.revision.moved(self.found))


def keep_steady(problem: Problem, plan: Plan, run: Run) -> SteadyPlan | None:
    earlier = draft_of(problem, plan)
    price = least_saving(problem.instance, run.config.solve)
    revision = Revision(problem, earlier, misfits(problem, earlier), price)
    began = run.seconds
    # A steady plan that comes a little late beats one that moves every ship.
    if (first := revision.first_plan(run.share(0.8), _LEAST_SECONDS)) is None:
        return None
    run.report("improving the recoveries", first.value)
    # Checking the result takes part of the time that the first plan did. Recoveries that are only
    # repaired overstate the cost of a change many times, so they get a little time in any case.
    taken = run.seconds - began
    rest = run.lasting(max(run.remaining - taken / 4, min(taken / 2, _LEAST_POLISHING_SECONDS)))
    return SteadyPlan(revision, revision.polished(first, rest, _POLISHING_MOVES))
