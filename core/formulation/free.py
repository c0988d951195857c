"""A call that the solver decides: one binary for each stay, and one for each gang in each step."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from quayplan.domain.choices import Amounts, Choices, Counts
from quayplan.domain.plan import Call
from quayplan.domain.work import deviations, work_ends
from quayplan.formulation.call import CallVariables
from quayplan.formulation.domain import Domain, crane_steps
from quayplan.milp import Expression, Linear, Model, Variable, dot, total
from quayplan.milp.program import Indices

OWNER = "frame"


class Timeline:
    """Asking "by step t?" and not "at step t?" keeps every row that spans time two terms long."""

    def __init__(self, first: int, happened: list[Variable]) -> None:
        self.first, self.last, self._happened = first, first + len(happened), happened
        self.step: Linear = self.last - total(happened) if happened else first

    @classmethod
    def of_choice(cls, model: Model, choices: Indices, steps: Counts, name: str) -> "Timeline":
        """It happens at `steps[n]` if binary `choices[n]` is the chosen one."""
        from scipy.sparse import csr_array

        first, last = int(steps.min()), int(steps.max())
        happened = model.add_variables(last - first, 0, 1, True, name, first)
        # The row of a step: by that step - by the step before - the choices of that step = 0.
        own, early = np.arange(len(happened)), steps < last
        rows = np.concatenate([own, own[1:], steps[early] - first])
        columns = np.concatenate([happened, happened[:-1], choices[early]])
        factors = np.where(np.arange(len(rows)) < len(own), 1.0, -1.0)
        matrix = csr_array((factors, (rows, columns)), shape=(len(own), model.num_columns))
        model.add_rows(matrix, 0, 0, name, first)
        return cls(first, list(map(Variable, happened.tolist())))

    @classmethod
    def open(cls, model: Model, first: int, last: int, name: str) -> "Timeline":
        """It happens at any step from `first` to `last`."""
        happened = [model.binary(f"{name}[{step}]") for step in range(first, last)]
        for earlier, later in pairwise(happened):
            model.add(earlier <= later, name)
        return cls(first, happened)

    def by(self, step: int) -> Linear:
        if step < self.first:
            return 0
        return self._happened[step - self.first] if step < self.last else 1

    def encode(self, at: int) -> Iterator[tuple[int, float]]:
        return ((by.index, at <= step) for step, by in enumerate(self._happened, self.first))


class FreeCall(CallVariables):
    def __init__(
        self, model: Model, choices: Choices, key: tuple[int, int], domain: Domain
    ) -> None:
        super().__init__(choices.instance, *key)
        self.domain, self._model, self._choices = domain, model, choices
        self._before = int(choices.before_work[self.index])
        self.durations: Counts = domain.ends - domain.starts
        self._leaves: Counts = choices.departures[self.index, domain.ends]
        self._stays = model.add_variables(len(domain.starts), 0, 1, True, f"stay[{self.label}]")
        model.add(self.by_stay(np.ones(len(self._stays))) == 1, f"one_stay[{self.label}]")
        timeline = partial(Timeline.of_choice, model, self._stays)
        self._started = timeline(domain.starts, f"started[{self.label}]")
        self._left = self._released = self._ended = timeline(domain.ends, f"ended[{self.label}]")
        if np.any(self._leaves != domain.ends):
            self._left = self._released = timeline(self._leaves, f"left[{self.label}]")
        self.start, self.end = self._started.step, self._ended.step
        self.leave = self.buffer_end = self._left.step
        self.steps = self.held_steps = range(self._started.first, self._left.last)
        self._buffer_cranes: dict[int, Variable] = {}
        self._names: dict[int, Variable] = {}
        self._add_position()
        self._add_gangs()

    def by_stay(self, values: Amounts | Counts) -> Expression:
        """The value that belongs to the chosen stay, given one for each stay of the domain."""
        terms = zip(self._stays.tolist(), values.astype(float).tolist(), strict=True)
        return Expression(dict(terms))

    def add_buffer(self, last_release: int) -> None:
        model, last = self._model, max(last_release, self._left.last)
        self._released = Timeline.open(model, self._left.first, last, f"released[{self.label}]")
        for step in range(self._left.first, self._left.last):
            model.add(self.released_by(step) <= self.left_by(step), f"release[{self.label},{step}]")
        self.buffer_end, self.held_steps = self._released.step, range(self.steps.start, last)
        self._buffer_cranes = {
            step: model.integer(0, self.vessel.min_cranes, f"buffer_cranes[{self.label},{step}]")
            for step in self.held_steps
        }

    def own_cost(self) -> Expression:
        choices, domain = self._choices, self.domain
        key = self.stage.index, self.index
        cost = self.by_stay(choices.time_cost(*key, domain.starts, self._leaves))
        cost += choices.crane_cost * total(self._cranes.values())
        if (prices := choices.place_cost(*key, domain.positions)).any():
            cost += dot(prices, self._at_position.values())
        return cost

    def started_by(self, step: int) -> Linear:
        return self._started.by(step)

    def ended_by(self, step: int) -> Linear:
        return self._ended.by(step)

    def left_by(self, step: int) -> Linear:
        return self._left.by(step)

    def released_by(self, step: int) -> Linear:
        return self._released.by(step)

    def at_position(self, position: int) -> Linear:
        return self._at_position.get(position, 0)

    def worked(self, step: int) -> Linear:
        if not self._choices.pace_at(self.index, step):
            return 0
        return self.started_by(step - self._before) - self.ended_by(step)

    def gang(self, step: int, size: int) -> Linear:
        return self._gangs[step].get(size, 0) if step in self._gangs else 0

    def cranes(self, step: int) -> Linear:
        return self._cranes.get(step, 0)

    def buffer_cranes(self, step: int) -> Linear:
        return self._buffer_cranes.get(step, 0)

    def first_crane(self, step: int) -> Linear:
        if step not in self._gangs:
            return 1
        key = -1 if self._choices.steady[self.index] else step
        if key not in self._names:
            # One past the last crane leaves room for an empty gang at the right.
            beyond = self._choices.instance.terminal.cranes + 1
            name = f"first_crane[{self.label},{key}]"
            with self._model.written_by(OWNER):
                self._names[key] = self._model.integer(1, beyond, name)
        return self._names[key]

    @property
    def has_names(self) -> bool:
        return bool(self._names)

    def _add_position(self) -> None:
        model, positions = self._model, self.domain.positions
        low, high = int(positions.min()), int(positions.max())
        self.position = self._position = model.integer(low, high, f"position[{self.label}]")
        distances = deviations(self._choices.instance, self.index, positions)
        name = f"deviation[{self.label}]"
        self.deviation = model.continuous(distances.min(), distances.max(), name)
        if (preferred := self.vessel.preferred_position) is not None:
            for side in (1, -1):
                model.add(self.deviation >= side * (self.position - preferred), name)
        if len(positions) <= high - low:
            self.at_position(low)

    @cached_property
    def _at_position(self) -> dict[int, Variable]:
        """One binary for each position, made only when something needs them."""
        model, positions, name = self._model, self.domain.positions, f"at_position[{self.label}]"
        with model.written_by(OWNER):
            here = {p: model.binary(f"at_position[{self.label},{p}]") for p in positions.tolist()}
            model.add(total(here.values()) == 1, name)
            model.add(dot(positions, here.values()) == self.position, name)
            distances = deviations(self._choices.instance, self.index, positions)
            model.add(dot(distances, here.values()) == self.deviation, name)
        return here

    def _add_gangs(self) -> None:
        model, choices, vessel = self._model, self._choices, self.vessel
        self._gangs: dict[int, dict[int, Variable]] = {}
        self._cranes: dict[int, Expression] = {}
        sizes = range(vessel.min_cranes, min(vessel.max_cranes, int(choices.capacity.max())) + 1)
        for step in range(self._started.first + self._before, self._ended.last):
            if not choices.pace_at(self.index, step):
                continue
            gangs = {
                size: model.binary(f"gang[{self.label},{step},{size}]")
                for size in range(choices.least_gang(self.index, step), sizes.stop)
            }
            model.add(total(gangs.values()) == self.worked(step), f"one_gang[{self.label},{step}]")
            self._gangs[step], self._cranes[step] = gangs, dot(gangs, gangs.values())
        for step in choices.given_steps(self.index):
            if size := int(choices.gangs[self.index, step]):
                model.add(self.gang(step, size) == 1, f"given_gang[{self.label},{step}]")
        least = crane_steps(choices, self.stage.index, self.index, self.domain)
        model.add(total(self._cranes.values()) >= self.by_stay(least), f"crane_steps[{self.label}]")
        if choices.steady[self.index]:
            self._hold_steady(sizes)

    def _hold_steady(self, sizes: range) -> None:
        model, name = self._model, f"steady[{self.label}]"
        steady = {size: model.binary(f"steady[{self.label},{size}]") for size in sizes}
        model.add(total(steady.values()) == 1, name)
        for gangs in self._gangs.values():
            for size, gang in gangs.items():
                model.add(gang <= steady[size], name)
        handling = self._choices.handling[self.stage.index, self.index]
        if handling.any() and self._choices.paced:
            for size, chosen in steady.items():
                ends = work_ends(self._choices, self.index, self.domain.starts, handling[size])
                model.add(chosen <= self.by_stay(self.domain.ends == ends), name)
        elif handling.any():
            by_duration = defaultdict(list)
            for size, chosen in steady.items():
                by_duration[handling[size]].append(chosen)
                worked = total(gangs[size] for gangs in self._gangs.values())
                model.add(worked == handling[size] * chosen, name)
            for duration, chosen_sizes in by_duration.items():
                model.add(total(chosen_sizes) == self.by_stay(self.durations == duration), name)

    def encode(self, call: Call) -> Iterator[tuple[int, float]]:
        """The column values that stand for `call`; the solver derives the rest."""
        chosen = (self.domain.starts == call.start) & (self.domain.ends == call.end)
        yield from zip(self._stays.tolist(), chosen.tolist(), strict=True)
        yield self._position.index, call.position
        for step, gangs in self._gangs.items():
            yield from ((gang.index, call.cranes_at(step) == size) for size, gang in gangs.items())
        if self._released is not self._left:
            yield from self._released.encode(call.release)
        for step, held in self._buffer_cranes.items():
            yield held.index, call.buffer_cranes_at(step)
        for step, name in self._names.items():
            if call.first_crane and (step < 0 or call.start <= step < call.end):
                yield name.index, call.first_crane[max(step - call.start, 0)]

    def decode(self, values: Amounts) -> Call:
        def whole(value: Linear) -> int:
            return round(value.value(values) if isinstance(value, Expression) else value)

        start, end, leave, release = map(whole, (self.start, self.end, self.leave, self.buffer_end))
        baseline, worked = self.stage.is_baseline, range(start, end)
        cranes = tuple(whole(self.cranes(step)) for step in worked)
        names = [self._names.get(step, self._names.get(-1, 0)) for step in worked]
        firsts = [whole(name) if gang else 1 for name, gang in zip(names, cranes, strict=True)]
        held = (whole(self.buffer_cranes(step)) for step in range(start, release))
        return Call(
            position=whole(self.position),
            start=start,
            cranes=cranes,
            first_crane=tuple(firsts) if self._names and all(firsts) else None,
            leave=leave if leave != end else None,
            buffer_end=release if baseline else None,
            buffer_cranes=tuple(held) if baseline else None,
        )
