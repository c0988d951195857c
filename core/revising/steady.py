"""The search for a plan that keeps each ship's berth and times, unless a change pays."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

import attrs
import numpy as np

from quayplan.checking.fit import Occupancy
from quayplan.checking.shape import on_grid
from quayplan.domain.choices import Choices
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Draft, Plan, Schedule
from quayplan.extension.config import Settings
from quayplan.revising.effort import EFFORT
from quayplan.revising.pushing import Calls, pushed_later, settled, what_still_fits
from quayplan.revising.scope import in_port_with, in_the_wake
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.solving.subproblems import can_be_placed

Prices = Mapping[int, tuple[float, ...]]
"""By vessel: the price of another position, of another start, and of another departure."""
Berths = Mapping[str, tuple[int, float]]
"""By vessel's id: a position that it is steered towards, and the price of any other."""


def least_saving(instance: Instance, settings: Settings) -> float:
    """What each change must save: by default, an hour of the most expensive ship's delay."""
    if settings.steady_saving is not None:
        return settings.steady_saving
    rate = max((vessel.delay_cost for vessel in instance.vessels), default=0)
    return (rate or instance.terminal.crane_cost or 1) * 60 / instance.horizon.step_minutes


def firm_price(instance: Instance) -> float:
    """A price at which a call changes only where it must."""
    return EFFORT.firmness * least_saving(instance, Settings())


def prices_of_change(instance: Instance, price: float, free: Collection[int] = ()) -> Prices:
    tie_break = EFFORT.tie_break * min(price, least_saving(instance, Settings()))
    return {
        vessel: (tie_break, 0, 0) if vessel in free else (price, price, price)
        for vessel in range(len(instance.vessels))
    }


def draft_of(problem: Problem, plan: Plan) -> Draft:
    """The plan's calls for the vessels and scenarios that the problem has."""
    instance = problem.instance
    stages = [plan.baseline, *(plan.scenarios.get(s.id, {}) for s in instance.scenarios)]
    draft: Draft = [[calls.get(name) for name in instance.index] for calls in stages]
    return draft if problem.baseline is None else [problem.baseline, *draft[1:]]


def complete(draft: Draft) -> Schedule | None:
    """The draft as a schedule, if no call is missing."""
    schedule = [[call for call in calls if call] for calls in draft]
    return schedule if list(map(len, schedule)) == list(map(len, draft)) else None


def attract(
    choices: Choices,
    vessel: int,
    slot: tuple[int | None, ...],
    prices: Collection[float],
) -> None:
    """In the baseline, charge for another position, start or departure than `slot`."""
    tables = (
        choices.baseline_position_cost,
        choices.baseline_start_cost,
        choices.baseline_leave_cost,
    )
    for table, wanted, price in zip(tables, slot, prices, strict=True):
        if wanted is not None:
            table[vessel] += price * (np.arange(table.shape[1]) != wanted)


def towards(instance: Instance, berths: Berths) -> Choices:
    choices = Choices(instance)
    for name in berths.keys() & instance.index.keys():
        position, price = berths[name]
        attract(choices, instance.index[name], (position, None, None), (price, 0, 0))
    return choices


def led_by(instance: Instance, calls: Mapping[str, Call]) -> Choices:
    """The usual prices of change, for any other berth or times than those of these calls."""
    choices, prices = Choices(instance), [least_saving(instance, Settings())] * 3
    for name in calls.keys() & instance.index.keys():
        attract(choices, instance.index[name], calls[name].slot, prices)
    return choices


class Revision(Incumbent):
    """An incumbent whose value includes the prices of change. Any method can minimise it."""

    def __init__(
        self,
        problem: Problem,
        earlier: Draft,
        prices: Prices,
        more: Collection[Choices] = (),
        patient: bool = True,
    ) -> None:
        self.patient = patient
        """Whether a first plan, or the proof that there is none, may take past the limit."""
        self.true_problem, self.earlier = problem, earlier
        self.told = {v: call.without_buffer() for v, call in enumerate(earlier[0]) if call}
        self._prices = steering = Choices.merged(problem.instance, more)
        if problem.baseline is None:
            steering.announced = self.told
            for vessel in self.told.keys() & prices.keys():
                attract(steering, vessel, self.told[vessel].slot, prices[vessel])
        self.slight = EFFORT.slight * min((min(p) for p in prices.values() if all(p)), default=0)
        """What is not worth another gang for a ship that keeps its berth and times."""
        self.slight = min(self.slight, EFFORT.slight * least_saving(problem.instance, Settings()))
        self._kept = {v for v in self.told.keys() & prices.keys() if all(prices[v])}
        self.is_rough = False
        """Whether the clock ended `improve` while it was still finding savings."""
        self.is_falling = False
        """Whether those savings were large."""
        self._on_better: Callable[[], None] | None = None
        super().__init__(problem.with_prices(steering))

    def judged(self, schedule: Schedule, like: Candidate | None = None) -> Candidate:
        return self._charged(super().judged(schedule, like), 1)

    @property
    def plan(self) -> Candidate | None:
        """The best that was found, at its true cost."""
        return self.found and self.at_true_cost(self.found)

    def at_true_cost(self, candidate: Candidate) -> Candidate:
        return self._charged(candidate, -1)

    def _charged(self, candidate: Candidate, sign: int) -> Candidate:
        calls, instance = candidate.schedule[0], self.problem.instance
        own, verdict = list(candidate.verdict.costs.own), candidate.verdict
        for vessel, call in enumerate(calls):
            if on_grid(instance, instance.vessels[vessel], call):
                own[0] += sign * self._prices.call_cost(0, vessel, call)
        verdict = attrs.evolve(verdict, costs=attrs.evolve(verdict.costs, own=tuple(own)))
        value = self.problem.measure.value(verdict.costs)
        return attrs.evolve(candidate, verdict=verdict, value=value)

    def finished(self, schedule: Schedule) -> Candidate:
        """A search spreads everyone's cranes anew, which nobody asked for, so undo that."""
        calls = self._with_old_gangs(schedule[0]) if self._kept else None
        if calls is None:
            return self.as_finished(schedule)
        steadier = self.as_finished([calls, *schedule[1:]])
        # The old gangs were chosen by the rules' data, so only rows can make them dearer.
        charged = (steadier.verdict.by_rule.get(rule.name, {}) for rule in self.problem.row_rules)
        if not (any(any(part.values()) for part in charged) or steadier.verdict.violations):
            return steadier
        return min(steadier, self.as_finished(schedule), key=Candidate.rank)

    def _with_old_gangs(self, calls: Collection[Call]) -> list[Call] | None:
        choices, told = self.problem.choices, self.told
        new = {vessel: call.without_buffer() for vessel, call in enumerate(calls)}
        respread = [
            v
            for v in sorted(self._kept)
            if told[v].slot == new[v].slot
            and told[v].cranes != new[v].cranes
            and choices.call_cost(0, v, told[v]) <= choices.call_cost(0, v, new[v])
        ]
        # They may have traded cranes, so all go back at once, less any that then does not fit.
        while respread:
            quay = Occupancy(choices, 0, {v: c for v, c in new.items() if v not in respread})
            for vessel in respread:
                if not quay.fits(vessel, told[vessel]):
                    respread.remove(vessel)
                    break
                quay.add(vessel, told[vessel])
            else:
                return [quay.calls[vessel] for vessel in new]
        return None

    def moved(self) -> set[int]:
        """The vessels whose announced call has another berth or other times."""
        calls = enumerate(self.found.schedule[0] if self.found else ())
        return {v for v, call in calls if v not in self.told or self.told[v].slot != call.slot}

    def start(self, around: Collection[int] | None, run: Run, fitting: Draft | None = None) -> bool:
        """Find a first plan by changing the calls `around` these vessels and those that must.

        If pushing ships later gives one, it is found however little time `run` has.
        """
        problem, earlier = self.true_problem, self.earlier
        self.draft = draft = fitting or fitting_calls(problem, earlier)
        misfits = displaced(earlier, draft)
        if (old := complete(earlier)) and not misfits:
            # With its own buffers, which a rule may have asked for.
            if (same := self.judged(old)).verdict.violations:
                same = self.finished(complete(draft) or old)
            self.keep(same)
            index = problem.instance.index
            misfits = {index[n] for f in same.verdict.violations for n in f.vessels if n in index}
        if around is not None and (self.found or misfits):
            spans = [
                [new or old for new, old in zip(*calls, strict=True)]
                for calls in zip(draft, earlier, strict=True)
            ]
            self.focus = in_port_with(problem, spans, {*around, *misfits})
            self.focus |= in_port_with(problem, earlier, {*around, *misfits})
        if self._settled_calls_clash(draft, run):
            return False
        self._search(run.share(EFFORT.first_share), EFFORT.first_moves)
        if self.found is None and not self.infeasible:
            self._last_resorts(run)
        elif self.found and self._waits_long(self.found.schedule[0]) and self.can_check(run):
            self._offer_pushed(self.found.schedule, run.share(EFFORT.pushing_share))
        self._widen()
        self.draft = None
        return self.found is not None

    def can_check(self, run: Run) -> bool:
        """Whether one more plan is worth making. A large one takes long to check."""
        return self.checking_seconds <= max(run.remaining, EFFORT.slight_seconds)

    def _waits_long(self, calls: Collection[Call]) -> bool:
        """A short search puts a displaced ship in the first gap, which may be days away."""
        earliest = self.problem.choices.earliest_start[0]
        return any(
            call.start - max(old.start, earliest[vessel]) > old.departure - old.start
            for vessel, call in enumerate(calls)
            if (old := self.told.get(vessel))
        )

    def pushed(self) -> Draft:
        """The earlier calls, each as much later as the rules' data demand."""
        return list(self._pushed_stages())

    def _pushed_stages(self) -> Iterator[Calls]:
        return pushed_later(self.true_problem, _without_buffers(self.true_problem, self.earlier))

    def _offer_pushed(self, found: Schedule, run: Run) -> None:
        """Pushing is slower than the search, so stages that it has no time for stay as found."""
        draft: list[Calls] = list(found)
        for stage, calls in enumerate(self._pushed_stages()):
            draft[stage] = calls
            if run.over and run.config.solve.iterations is None:
                break
        if schedule := complete(draft):
            self.offer(schedule)

    def _settled_calls_clash(self, draft: Draft, run: Run) -> bool:
        """Most impossible changes fail among the locked ships alone, which is quick to prove."""
        stage = next(iter(self.problem.open_stages), None)
        if stage is None or self.found or not self.patient:
            return False
        vessels = settled(self.problem.choices, stage)
        locked = [vessel for vessel in vessels if vessel not in self.problem.choices.begun]
        unplaced = displaced(self.earlier[stage:][:1], draft[stage:][:1]).intersection(locked)
        # Only a solver can tell whether they keep a rule's own rows.
        if all(draft[stage][v] for v in vessels) and not (
            self.problem.row_rules and unplaced and len(vessels) > 1
        ):
            return False
        keys = {(stage, vessel) for vessel in vessels}
        seconds = max(run.remaining / 2, EFFORT.proof_seconds)
        if can_be_placed(self.true_problem, keys, run.lasting(seconds)) is False:
            self.clash = keys
            self.prove(np.inf)
        return self.infeasible

    def _last_resorts(self, run: Run) -> None:
        pushed = self.pushed()
        if schedule := complete(pushed):
            self.draft = pushed
            if not self.offer(schedule).verdict.violations:
                return
        self.focus = None
        if schedule and self.patient:
            # Only rows are broken. The search can push for those, if the clock does not stop it.
            patient = run.using(time_limit=run.seconds + EFFORT.patient_seconds)
            run = patient.lasting(max(run.remaining, EFFORT.patient_seconds))
        self.good_enough, enough = np.inf, self.good_enough
        for moves in EFFORT.moves_for_any_plan:
            if not (self.found or self.infeasible or run.over):
                self._search(run.share(0.5), moves)
        self.good_enough = enough

    def improve(
        self, run: Run, on_better: Callable[[], None] = lambda: None, overtime: Iterable[Run] = ()
    ) -> None:
        """Search the calls in focus until the time is spent, or the search has stalled.

        While it is saving much, the search goes on in the runs of `overtime`, one after another.
        """
        if not self.found or self.focus == set():
            return
        settings, allowed = run.config.solve, run.remaining
        self.patience = min(EFFORT.patience * settings.time_limit, EFFORT.most_patience)
        self.idle_moves, values = 0, [(run.seconds, self.value)]

        def note_better() -> None:
            values.append((run.seconds, self.value))
            on_better()

        def take_stock() -> None:
            has_stalled = self.idle_moves > min(self.patience, EFFORT.patience)
            # A method such as fcfs never stalls, and has no use for more time either.
            ended_early = not run.over and run.remaining > allowed / 2 + self.checking_seconds
            is_done = has_stalled or ended_early or self.settled
            self.is_rough = settings.iterations is None and not is_done
            halfway = (values[0][0] + run.seconds) / 2
            value_halfway = min(value for seconds, value in values if seconds <= halfway)
            saves_much = self.value < (1 - EFFORT.large_saving) * value_halfway
            self.is_falling = self.is_rough and saves_much

        def while_falling() -> Iterator[Run]:
            for more in overtime:
                take_stock()
                if not self.is_falling:
                    return
                yield more

        if not run.over and self.can_check(run):
            self._on_better, self.overtime = note_better, while_falling()
            self._search(run)
            self._on_better, self.overtime = None, ()
        take_stock()

    def keep(self, candidate: Candidate) -> None:
        super().keep(candidate)
        if self._on_better and self.found is candidate:
            self._on_better()

    def _widen(self) -> None:
        """Where a ship has moved in any stage, the queue behind it may gain or give way."""
        if self.focus is None or not self.found:
            return
        for stage in self.true_problem.open_stages:
            olds, calls = self.earlier[stage], self.found.schedule[stage]
            self.focus = {*self.focus, *in_the_wake(self.true_problem, stage, olds, calls)}

    def _search(self, run: Run, moves: int | None = None) -> None:
        """Minimise, with so many moves for each call in focus, or else within the run's limits."""
        problem, limit = self.problem, run.config.solve.iterations
        vessels = len(problem.instance.vessels if self.focus is None else self.focus)
        if moves is not None:
            moves = max(moves * vessels * len(problem.open_stages), 1)
            run = run.using(iterations=min(moves, limit or moves) if self.found else moves)
        if not problem.open_stages:
            self.offer([problem.baseline or ()])
        elif not self.settled and (vessels or not self.found):
            prepare_method(problem, run)(self, run.unpriced())


def fitting_calls(problem: Problem, earlier: Draft) -> Draft:
    return what_still_fits(problem, _without_buffers(problem, earlier))


def displaced(earlier: Draft, fitting: Draft) -> set[int]:
    """The vessels that do not keep their call in some of these stages."""
    return {
        vessel
        for calls in zip(earlier, fitting, strict=True)
        for vessel, (old, new) in enumerate(zip(*calls, strict=True))
        if not (old and new and old.same_work(new))
    }


def _without_buffers(problem: Problem, earlier: Draft) -> Draft:
    if problem.baseline is not None:
        return earlier
    return [[call and call.without_buffer() for call in earlier[0]], *earlier[1:]]
