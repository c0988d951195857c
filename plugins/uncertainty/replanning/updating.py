"""Works the news into an instance, which then has one scenario: the week as it is known now."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import attrs

from quayplan.domain.instance import Instance, Realisation, Scenario, Vessel
from quayplan.domain.plan import Call, Plan
from quayplan.domain.words import when
from quayplan.domain.work import work_of
from quayplan.errors import InputError, listed
from quayplan.extension.leaving_out import for_its_vessels
from quayplan.files.plain_data import unstructure
from quayplan.plugins.rules.terminal.spans import Period
from quayplan.plugins.uncertainty.replanning.added import added_call
from quayplan.plugins.uncertainty.replanning.news import News, VesselNews
from quayplan.plugins.uncertainty.replanning.past import Past
from quayplan.plugins.uncertainty.replanning.record import Record, is_worked
from quayplan.plugins.uncertainty.updates import REPLAN, Scale
from quayplan.solving.problem import Problem
from quayplan.units import StepDown, VesselId

P = TypeVar("P", bound=Period)


def calls_in_force(instance: Instance, plan: Plan) -> Mapping[str, Call]:
    """The baseline without its buffers, or the latest re-plan."""
    if REPLAN in instance.rules:
        return plan.scenarios[instance.scenarios[0].id]
    return {name: call.without_buffer() for name, call in plan.baseline.items()}


def updated_instance(problem: Problem, plan: Plan, news: News, scale: Scale) -> Instance:
    """Its `notes` say what was assumed."""
    return _Updater(problem, plan, news, scale).updated()


class _Updater:
    def __init__(self, problem: Problem, plan: Plan, news: News, scale: Scale) -> None:
        self.problem, self.instance, self.news, self.now = problem, problem.instance, news, news.now
        self.earlier: Record | None = next(
            (r.data for r in problem.rules if r.name == REPLAN), None
        )
        self.in_force = calls_in_force(self.instance, plan)
        self.baseline = {VesselId(name): call for name, call in plan.baseline.items()}
        self.past = Past(problem, self.in_force, self.now)
        self.begun: dict[VesselId, Call] = {}
        self.agreed: dict[VesselId, int] = {}
        self.vessels: list[Vessel] = []
        self.known: dict[str, Realisation] = {}
        self.scale, self.notes = scale, scale.notes
        self.faults: list[str] = []

    def updated(self) -> Instance:
        self._check_now()
        self._restate_the_past()
        for vessel in self.instance.vessels:
            with self._about(vessel.id):
                self._carry_over(vessel)
        for added in self.news.add:
            with self._about(f"add {added.id}"):
                if added.id in self.in_force or added.id in self.known:
                    raise InputError("this id is taken; give the call its own")
                vessel, call = added_call(added, self.scale)
                self.vessels.append(vessel)
                self.baseline[VesselId(vessel.id)] = call
                self.known[vessel.id] = Realisation()
        rules = {**self._rules_without_cancelled(), REPLAN: unstructure(self._record())}
        if self.faults:
            raise InputError(listed(self.faults))
        horizon = self.instance.horizon
        return attrs.evolve(
            self.instance,
            horizon=attrs.evolve(horizon, now=self.now, cyclic=horizon.cyclic and self.news.cyclic),
            vessels=self.vessels,
            scenarios=[Scenario(id=REPLAN, probability=1, vessels=self.known)],
            rules=rules,
            source=self.news.source,
            notes=tuple(self.notes),
        )

    @contextmanager
    def _about(self, subject: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults.append(f"{self.news.source}: {subject}: {error}")

    def _when(self, step: int) -> str:
        return when(self.instance, step)

    def _check_now(self) -> None:
        now, last = self._when(self.now), self.instance.horizon.total_steps
        if self.now > last:
            raise InputError(f"now is {now}, but the plan ends at {self._when(last)}; correct it")
        if self.earlier and self.now < self.earlier.now:
            raise InputError(
                f"now is {now}, but this plan was made at {self._when(self.earlier.now)}; "
                "give a later time, or start from the earlier plan"
            )

    def _restate_the_past(self) -> None:
        for name, news in self.news.vessels.items():
            if not news.berthed:
                self.past.calls.pop(name, None)
            elif news.restates_the_past:
                with self._about(name):
                    vessel = self.instance.vessels[self.instance.index[name]]
                    workload = news.realisation(vessel, self.scale).workload
                    self.past.restate(name, news, workload)
        with self._about("the past"):
            self.notes += self.past.reconcile()

    def _carry_over(self, vessel: Vessel) -> None:
        name = VesselId(vessel.id)
        called_in = vessel.expected_start
        vessel = self._as_agreed(vessel)
        call = self.past.calls.get(name) or self.in_force[name]
        news = self.news.vessels.get(name, VesselNews())
        begun = name in self.past.calls
        if name in self.news.cancel:
            if begun:
                raise InputError(f"cannot be cancelled, {self._as_planned(call)}")
            if attrs.evolve(news, berthed=True) != VesselNews():
                raise InputError("is cancelled, and has other news too; keep one")
            del self.baseline[name]
            return
        if self.earlier:
            stage, index = self.instance.stages[1], self.instance.index[name]
            before = Realisation(arrival=stage.arrivals[index], workload=stage.workloads[index])
        else:
            before = Realisation(
                arrival=min(vessel.expected_start, call.start), workload=vessel.workload
            )
        stated = self._stated(vessel, news, call if begun else None)
        after = attrs.evolve(before, **unstructure(stated))
        if name in self.past.restated:
            after = self.past.realisation(name, after, stated)
        elif begun:
            self._refuse_contradiction(call, before, after)
        if begun:
            self.begun[name] = call
        # A ship that the plan calls in early is expected then, or keeping to the plan would count
        # as a longer stay. News of its arrival is measured against what was agreed.
        early = called_in if self.earlier else min(vessel.expected_start, call.start)
        if stated.arrival is None and early != vessel.expected_start:
            self.agreed[name] = vessel.expected_start
            vessel = attrs.evolve(vessel, expected_start=early)
        self.vessels.append(vessel)
        self.known[name] = after

    def _as_agreed(self, vessel: Vessel) -> Vessel:
        agreed = self.earlier.agreed if self.earlier else {}
        return attrs.evolve(
            vessel, expected_start=agreed.get(VesselId(vessel.id), vessel.expected_start)
        )

    def _stated(self, vessel: Vessel, news: VesselNews, begun: Call | None) -> Realisation:
        stated, remaining = news.realisation(vessel, self.scale), news.remaining_workload
        if news.remaining_moves is not None:
            remaining = self.scale.workload(news.remaining_moves)
        if remaining is None:
            return stated
        if begun and is_worked(begun, self.now) and not remaining:
            return stated
        if begun:
            done = work_of(self.past.choices, self.instance.index[vessel.id], begun.until(self.now))
            remaining += done / self.past.factor(vessel.id, begun.position)
        return attrs.evolve(stated, workload=remaining)

    def _refuse_contradiction(self, call: Call, before: Realisation, after: Realisation) -> None:
        arrival = after.arrival or 0
        if after.arrival != before.arrival and (call.departure <= self.now or arrival > call.start):
            raise InputError(f"cannot arrive at {self._when(arrival)}, {self._as_planned(call)}")
        if after.workload != before.workload and is_worked(call, self.now):
            raise InputError(
                f"cannot have a new workload, since its work ended at {self._when(call.end)}; "
                "remove this news, or set left = false if it is still alongside"
            )

    def _as_planned(self, call: Call) -> str:
        fact = f"has been alongside since {self._when(call.start)}"
        if call.departure <= self.now:
            fact = f"left at {self._when(call.departure)}"
        return (
            f"since by the plan it {fact}; remove this news, give berthed_at, "
            "or set berthed = false for this vessel if it never came"
        )

    def _record(self) -> Record:
        steady = self.problem.choices.steady
        earlier = self.earlier or Record(now=0, baseline={})
        return Record(
            now=self.now,
            baseline=self.baseline,
            begun=self.begun,
            agreed=self.agreed,
            steady=tuple(name for name in self.begun if steady[self.instance.index[name]]),
            closed=(*earlier.closed, *self._from_now("closures", self.news.closures)),
            out=(*earlier.out, *self._from_now("crane_outages", self.news.crane_outages)),
            starts={
                name: start
                for name, start in earlier.starts.items()
                if name in self.baseline and name not in self.begun and start >= self.now
            },
        )

    def _from_now(self, key: str, periods: tuple[P, ...]) -> Iterator[P]:
        for number, period in enumerate(periods, 1):
            subject = f"{key} entry {number}"
            with self._about(subject):
                if period.every is None and period.end <= self.now:
                    raise InputError(f"ended by now, at {self._when(period.end)}; remove it")
                if period.every is None and period.start < self.now:
                    self.notes.append(
                        f"{subject} counts from now, since the past stays as planned; "
                        "if work was lost, give remaining_workload or remaining_moves"
                    )
                    period = attrs.evolve(period, start=StepDown(self.now))
                yield period

    def _rules_without_cancelled(self) -> dict[str, Any]:
        rest = attrs.evolve(self.instance, vessels=self.vessels, scenarios=())
        rules = dict(for_its_vessels(rest, self.problem.registry)[0].rules)
        for name, data in self.instance.rules.items():
            if name != REPLAN and unstructure(rules.get(name)) != unstructure(data):
                self.notes.append(f"rules.{name}: left out what names a cancelled vessel")
        if REPLAN in self.news.rules:
            self.faults.append(f"{self.news.source}: rules: {REPLAN} is no rule to give; remove it")
        return {**rules, **unstructure(self.news.rules)}
