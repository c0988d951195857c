"""The model that rules write to: it can be broken off, and it excuses what has happened."""

from collections.abc import Callable

import numpy as np

from quayplan.formulation.stand_in import Origin
from quayplan.milp import Expression, Model
from quayplan.milp.expression import Constraint
from quayplan.milp.program import TOLERANCE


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
        """The marks of values in steps before now."""
        self.planned: set[int] = set()
        """The columns of the calls' values that are no facts."""
        self.breaches: list[tuple[str, list[Origin]]] = []
        self._narrowed: dict[int, tuple[float, float]] = {}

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
                excess = self._narrow(constraint)
                if abs(excess) > TOLERANCE and not self.bygone.isdisjoint(terms):
                    self._note_breach(name, constraint)
                    constraint = Constraint(terms, lower + excess, upper + excess)
        super().add(constraint, name)

    def _note_breach(self, name: str, row: Constraint) -> None:
        self.breaches.append((name, [*filter(None, map(self.marks.get, row.terms))]))

    def _narrow(self, row: Constraint) -> float:
        """Narrow the range of the row's newest variable. Returns by how much the row must fail."""
        *others, (newest, own) = sorted(term for term in row.terms.items() if term[1])
        low, high = row.lower, row.upper
        for column, factor in others:
            least, most = self._range(column, factor)
            low, high = low - most, high - least
        least, most = self._range(newest, own)
        ends = min(max(least, low), most) / own, max(min(most, high), least) / own
        self._narrowed[newest] = min(ends), max(ends)
        return least - high if least > high else most - low if most < low else 0.0

    def _range(self, column: int, factor: float) -> list[float]:
        ends = self._narrowed.get(column) or self.bounds(Expression({column: 1.0}))
        return sorted(factor * end for end in ends)
