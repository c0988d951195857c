"""The same problem for OR-Tools CP-SAT, as a peer. It must never share a process with CBC.

Stays are intervals in `no_overlap_2d`; each step of a stay has its own gang. The model begins
from a given plan, with a complete hint, and looks `WINDOW` steps past each call's fastest end.
It knows the rules of the base model and steady gangs from a table, with their costs.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations

import attrs
from ortools.sat.python import cp_model

from quayplan import Call, Choices
from quayplan.domain.plan import Schedule

WINDOW = 48
WORK_SCALE = 10_000


class Stay:
    """The variables of one call."""

    def __init__(self, model, choices: Choices, stage: int, index: int, first: Call, buffers: bool):
        instance = choices.instance
        self.vessel = vessel = instance.vessels[index]
        self.model, self.choices, self.stage, self.index = model, choices, stage, index
        total_steps = instance.horizon.total_steps
        low = int(choices.earliest_start[stage, index])
        high = min(total_steps, int(choices.latest_end[stage, index]))
        high = min(high, max(vessel.expected_end + WINDOW, first.end))
        held = min(total_steps, high + 12) if buffers else high
        self.steps = range(low, held)
        self.position = self.number(0, instance.terminal.sections - vessel.length, first.position)
        self.start = self.number(
            low, min(high - 1, int(choices.latest_start[stage, index])), first.start
        )
        self.end = self.number(low + 1, high, first.end)
        self.first_release = min(first.release, held) if buffers else first.end
        self.release = self.number(low + 1, held, self.first_release) if buffers else self.end
        self.length = self.number(
            1, min(held - low, choices.period), self.first_release - first.start
        )
        self.time = model.new_interval_var(self.start, self.length, self.release, "")
        self.quay = model.new_fixed_size_interval_var(self.position, vessel.length, "")
        self.deviation = self.number(
            0, 2 * instance.terminal.sections, vessel.deviation(first.position)
        )
        if vessel.preferred_position is not None:
            model.add_abs_equality(self.deviation, self.position - vessel.preferred_position)
        self.cranes, self.cover = {}, {}
        if choices.steady[index]:
            self._steady_gang(first)
        else:
            self._gangs(first, high, buffers)

    def number(self, low, high, hint):
        variable = self.model.new_int_var(low, high, "")
        self.model.add_hint(variable, hint)
        return variable

    def excess(self, expression, hint):
        variable = self.number(0, 10**6, max(hint, 0))
        self.model.add(variable >= expression)
        return variable

    def _by(self, variable, step, value):
        happened = self.number(0, 1, int(value <= step))
        self.model.add(variable <= step).only_enforce_if(happened)
        self.model.add(variable > step).only_enforce_if(~happened)
        return happened

    def _gangs(self, first, high, buffers):
        model, vessel, terminal = self.model, self.vessel, self.choices.instance.terminal
        done = []
        for step in self.steps:
            started = self._by(self.start, step, first.start)
            sizes = range(vessel.min_cranes, vessel.max_cranes + 1) if step < high else ()
            gangs = {size: self.number(0, 1, int(first.cranes_at(step) == size)) for size in sizes}
            if gangs:
                model.add(sum(gangs.values()) == started - self._by(self.end, step, first.end))
            done += [
                math.floor(WORK_SCALE * size**terminal.interference) * on
                for size, on in gangs.items()
            ]
            self.cover[step] = self.cranes[step] = sum(size * on for size, on in gangs.items())
            if buffers:
                spare = self.number(0, vessel.min_cranes, first.buffer_cranes_at(step))
                model.add(
                    spare
                    <= vessel.min_cranes
                    * (started - self._by(self.release, step, self.first_release))
                )
                self.cover[step] = self.cranes[step] + spare
                model.add(self.cover[step] <= vessel.max_cranes)
        if buffers:
            model.add(self.release >= self.end)
        work = WORK_SCALE * self.choices.workload[self.stage, self.index]
        per_section = math.ceil(work * terminal.deviation_factor - 1e-6)
        model.add(sum(done) >= math.ceil(work - 1e-6) + per_section * self.deviation)
        self.crane_steps = sum(self.cranes.values())

    def _steady_gang(self, first):
        model, cranes = self.model, self.choices.instance.terminal.cranes
        table = self.choices.handling[self.stage, self.index]
        self.gang = self.number(self.vessel.min_cranes, self.vessel.max_cranes, first.cranes[0])
        model.add_element(self.gang, table.tolist(), self.length)
        self.first_crane = self.number(1, cranes, first.first_crane[0])
        self.beyond = self.number(2, cranes + 1, first.first_crane[0] + first.cranes[0])
        self.block = model.new_interval_var(self.first_crane, self.gang, self.beyond, "")
        self.crane_steps = 0

    def cost(self, first):
        choices, index, vessel = self.choices, self.index, self.vessel
        arrival = choices.instance.stages[self.stage].arrivals[index]
        per_section = abs(choices.position_cost[index, 1] - choices.position_cost[index, 0])
        return (
            choices.waiting_rate[index] * self.excess(self.start - arrival, first.start - arrival)
            + choices.lateness_rate[index]
            * self.excess(self.end - vessel.expected_end, first.end - vessel.expected_end)
            + per_section * self.deviation
            + choices.crane_cost * self.crane_steps
        )

    def recovery(self, first, planned, first_planned):
        shift = (
            self.choices.instance.stages[self.stage].arrivals[self.index]
            - self.vessel.expected_start
        )
        late = self.excess(self.end - shift - planned.end, first.end - shift - first_planned.end)
        late += self.excess(self.end - planned.release, first.end - planned.first_release)
        setups = []
        for step, cranes in self.cranes.items():
            ready = first_planned.cranes_at(step) + first_planned.buffer_cranes_at(step) * (
                step in planned.steps
            )
            setups.append(
                self.excess(cranes - planned.cover.get(step, 0), first.cranes_at(step) - ready)
            )
        return self.choices.recovery_rate[self.index] * late + self.choices.setup_cost * sum(setups)

    def read(self, solver):
        start, end = solver.value(self.start), solver.value(self.end)
        cranes = [
            solver.value(self.cranes[step] if self.cranes else self.gang)
            for step in range(start, end)
        ]
        return Call(position=solver.value(self.position), start=start, cranes=cranes)


def _share_terminal(model, choices, stays, firsts):
    model.add_no_overlap_2d([stay.time for stay in stays], [stay.quay for stay in stays])
    lengths = [stay.vessel.length for stay in stays]
    model.add_cumulative([stay.time for stay in stays], lengths, choices.sizes["section"])
    used = defaultdict(list)
    for stay in stays:
        for step, cover in stay.cover.items():
            used[step % choices.period].append(cover)
    for covers in used.values():
        model.add(sum(covers) <= choices.sizes["crane"])
    steady = choices.steady.all()
    if steady:
        model.add_no_overlap_2d([stay.time for stay in stays], [stay.block for stay in stays])
        model.add_cumulative(
            [s.time for s in stays], [s.gang for s in stays], choices.sizes["crane"]
        )
    for pair in combinations(zip(stays, firsts, strict=True), 2):
        (one, _), (two, _) = pair
        wraps = (
            max(one.steps.stop - two.steps.start, two.steps.stop - one.steps.start) > choices.period
        )
        meet = max(one.steps.start, two.steps.start) < min(one.steps.stop, two.steps.stop)
        if wraps or (steady and meet):
            _order(model, choices, pair, wraps)


def _order(model, choices, pair, wraps):
    """Side by side with the cranes in order; or else within one cycle, or one after the other."""
    ways, steady = [], choices.steady.all()
    for (one, first), (two, second) in (pair, pair[::-1]):
        left = first.position + one.vessel.length <= second.position
        in_order = not steady or first.first_crane[0] + first.cranes[0] <= second.first_crane[0]
        ways.append(one.number(0, 1, int(left and in_order)))
        model.add(one.position + one.vessel.length <= two.position).only_enforce_if(ways[-1])
        if steady:
            model.add(one.beyond <= two.first_crane).only_enforce_if(ways[-1])
            ways.append(one.number(0, 1, int(first.end <= second.start)))
            model.add(one.end <= two.start).only_enforce_if(ways[-1])
    if wraps:
        (one, first), (two, second) = pair
        span = max(one.first_release - second.start, two.first_release - first.start)
        ways.append(one.number(0, 1, int(span <= choices.period)))
        model.add(one.release - two.start <= choices.period).only_enforce_if(ways[-1])
        model.add(two.release - one.start <= choices.period).only_enforce_if(ways[-1])
    model.add_bool_or(ways)


@attrs.frozen
class Peer:
    model: cp_model.CpModel
    stays: list[list[Stay]]

    @classmethod
    def build(cls, choices: Choices, first: Schedule) -> "Peer":
        model, instance = cp_model.CpModel(), choices.instance
        stays, costs = [], []
        for stage, calls in zip(instance.stages, first, strict=True):
            buffers = stage.is_baseline and bool(instance.scenarios)
            row = [
                Stay(model, choices, stage.index, index, call, buffers)
                for index, call in enumerate(calls)
            ]
            stays.append(row)
            _share_terminal(model, choices, row, calls)
            for stay, call, planned, first_planned in zip(
                row, calls, stays[0], first[0], strict=True
            ):
                costs.append(stage.probability * stay.cost(call))
                if not stage.is_baseline:
                    costs.append(stage.probability * stay.recovery(call, planned, first_planned))
        model.minimize(sum(costs))
        return cls(model, stays)

    def solve(self, seconds: float, seed: int, found: Callable[[float], None]) -> Schedule | None:
        class Listener(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self):
                found(self.objective_value)

        solver = cp_model.CpSolver()
        # Eight workers bring in its neighbourhood searches, which pay even on two cores.
        solver.parameters.num_workers = 8
        solver.parameters.max_time_in_seconds = max(seconds, 0)
        solver.parameters.random_seed = seed
        if solver.solve(self.model, Listener()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        return [[stay.read(solver) for stay in row] for row in self.stays]
