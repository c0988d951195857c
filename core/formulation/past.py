"""A week that has begun, as rows see it: what has happened is a number, and breaks no rule."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.formulation.call import CallVariables
from quayplan.formulation.fixed import BY_STEP, FixedCall, Origin, route_values
from quayplan.milp import Expression, Linear, Model
from quayplan.milp.expression import Block, Constraint
from quayplan.milp.program import TOLERANCE

Fact = Callable[[Linear, CallVariables, int | None], Linear]
"""Marks a value of this call and step as one that no plan can change."""
_OF_BERTHING = ("position", "deviation", "start", "at_position", "started_by", "starts_at")
_NEVER = 2**30


class PastCall(FixedCall):
    """A call with a past, and with a future too unless it is over.

    A ship that is excused from the rule is given none: it is gone from now on, and never left.
    """

    fixed = False

    def __init__(
        self,
        whole: Instance,
        key: tuple[int, int],
        begun: Call | None,
        future: CallVariables | None,
        now: int,
        fact: Fact,
        planned: set[int],
        over: bool = False,
    ) -> None:
        """`planned` collects the columns of its values that are no facts."""
        call = begun or Call(position=0, start=now, cranes=(), leave=now)
        super().__init__(whole, *key, call)
        known = FixedCall(whole, *key, call)
        if begun and not over:
            # It has not ended, whatever cranes are known. Without any, it has always been there.
            known.lasting(call.start if call.cranes else -_NEVER, _NEVER)
        is_excused = begun is not None and not over and future is None
        self.steps = self.held_steps = range(max(call.start, 0), max(call.departure, 0))
        if future:
            first = self.steps.start if begun else future.steps.start
            self.steps = range(first, future.steps.stop)
            self.held_steps = range(first, future.held_steps.stop)

        def value(name: str, arguments: tuple[int, ...]) -> Linear:
            step = arguments[0] if name in BY_STEP else None
            if is_excused and step is not None and step >= now:
                return fact(int(name.endswith("_by")), self, step)
            settled = (begun and name in _OF_BERTHING) or (step is not None and step < now)
            source = known if settled or future is None else future
            asked: Any = getattr(source, name)
            found: Linear = asked(*arguments) if arguments else asked
            if isinstance(found, Expression):
                planned.update(found.terms)
            return fact(found, self, step) if source is known else found

        route_values(self, value)


class WatchedModel(Model):
    """Lets a time limit or Ctrl-C break off the building, whichever plugin is writing.

    No plan can mend the past. So a row about the past alone is left out, and a stock that the past
    has pushed beyond its limit goes on from that limit.
    """

    def __init__(self, watch: Callable[[], None]) -> None:
        super().__init__()
        self._watch, self._added = watch, 0
        self.marks: dict[int, Origin | None] = {}
        """Columns that a value has with a factor of 0, to show that it is a fact."""
        self.bygone: set[int] = set()
        """The marks of values in steps before now, and the whole variables that those narrow."""
        self.planned: set[int] = set()
        """The columns of the calls' values that are no facts."""
        self.breaches: list[tuple[str, list[Origin]]] = []
        self._narrowed: dict[int, tuple[float, float]] = {}
        self._rows_with: dict[int, list[Constraint]] = defaultdict(list)
        """By whole variable: the rows so far that have no planned value."""

    def add(self, constraint: Constraint | bool | np.bool_, name: str = "") -> None:
        self._added += 1
        if self._added % 256 == 0:
            self._watch()
        if self.marks and isinstance(constraint, Constraint):
            terms, lower, upper = constraint.terms, constraint.lower, constraint.upper
            if not any(terms.values()):
                if not self.marks.keys().isdisjoint(terms):
                    if lower > TOLERANCE or upper < -TOLERANCE:
                        self._note_breach(name, constraint)
                    return
            elif self.bygone and self.planned.isdisjoint(c for c in terms if terms[c]):
                constraint = self._given_the_past(constraint, name)
        super().add(constraint, name)

    def add_block(self, block: Block, upper: float, name: str = "", number: int = 0) -> None:
        self._watch()
        super().add_block(block, upper, name, number)

    def _note_breach(self, name: str, row: Constraint) -> None:
        self.breaches.append((name, [*filter(None, map(self.marks.get, row.terms))]))

    def _given_the_past(self, row: Constraint, name: str) -> Constraint:
        """A row of facts and the rule's own variables, eased by as much as the past breaks it."""
        columns = [column for column, factor in row.terms.items() if factor]
        excess = self._excess(row)
        if abs(excess) > TOLERANCE and not self.bygone.isdisjoint(row.terms):
            self._note_breach(name, row)
            row = Constraint(row.terms, row.lower + excess, row.upper + excess)
        for column in filter(self._integer.__getitem__, columns):
            self._rows_with[column].append(row)
            self._narrow(row, column)
        self._narrow(row, max(columns))
        return row

    def _excess(self, row: Constraint) -> float:
        """By how much the row must fail, with each variable in the range that is left to it."""
        ranges = [self._range(*term) for term in row.terms.items() if term[1]]
        least, most = map(sum, zip(*ranges, strict=True))
        return float(max(least - row.upper, 0) + min(most - row.lower, 0))

    def _narrow(self, row: Constraint, column: int) -> None:
        """Narrow a variable's range to what the row allows. A whole one passes that on."""
        low, high, own = row.lower, row.upper, row.terms[column]
        for other, factor in row.terms.items():
            if factor and other != column:
                least, most = self._range(other, factor)
                low, high = low - most, high - least
        low, high = sorted((low / own, high / own))
        if self._integer[column]:
            low, high = np.ceil(low - TOLERANCE), np.floor(high + TOLERANCE)
        least, most = self._range(column, 1)
        low, high = sorted((min(max(least, low), most), max(min(most, high), least)))
        self._narrowed[column] = low, high
        # Without an upper bound, two rows might push each other's variables up for ever.
        if self._integer[column] and high - low < most - least < math.inf:
            if not self.bygone.isdisjoint(row.terms):
                self.bygone.add(column)
            for tied in self._rows_with[column]:
                for other, factor in tied.terms.items():
                    if factor and other != column and self._integer[other]:
                        self._narrow(tied, other)

    def _range(self, column: int, factor: float) -> list[float]:
        ends = self._narrowed.get(column) or self.bounds(Expression({column: 1.0}))
        return sorted(factor * end for end in ends)
