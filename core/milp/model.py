"""A mixed-integer linear model that knows no solver."""

from __future__ import annotations

from array import array
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from quayplan.errors import InputError, suggest
from quayplan.milp.expression import Block, Constraint, Expression, Linear, Variable, total
from quayplan.milp.model_files import Labels, lp_text, mps_text, read_values
from quayplan.milp.program import TOLERANCE, Floats, Indices, Program, validate

_ALWAYS = Constraint({}, -inf, inf)
_NEVER = Constraint({}, 1.0, inf)


@attrs.frozen
class Row:
    """`lower <= sum of terms <= upper`, with the plugin that wrote it."""

    owner: str
    name: str
    terms: dict[int, float]
    lower: float
    upper: float


class Model:
    """Variables, linear rows and named objectives, which are always minimised."""

    def __init__(self) -> None:
        self.objectives: dict[str, Expression] = {}
        self._owner = ""
        self._columns = Labels("column")
        self._lower, self._upper, self._integer = array("d"), array("d"), array("b")
        self._rows = Labels("row")
        self._row_lower, self._row_upper = array("d"), array("d")
        # The matrix grows in compressed-row form, so compiling is a copy.
        self._starts, self._indices, self._factors = array("i", [0]), array("i"), array("d")

    @property
    def num_columns(self) -> int:
        return self._columns.count

    @property
    def num_rows(self) -> int:
        return self._rows.count

    @property
    def num_terms(self) -> int:
        return len(self._indices)

    @contextmanager
    def written_by(self, owner: str) -> Iterator[None]:
        """Record `owner` on the rows and columns that are added inside the block."""
        outer, self._owner = self._owner, owner
        try:
            yield
        finally:
            self._owner = outer

    def binary(self, name: str = "") -> Variable:
        """A new variable that is 0 or 1."""
        return self._variable(0.0, 1.0, True, name)

    def integer(self, lower: float, upper: float, name: str = "") -> Variable:
        """A new variable that is a whole number within these bounds."""
        return self._variable(lower, upper, True, name)

    def continuous(self, lower: float = 0.0, upper: float = inf, name: str = "") -> Variable:
        """A new variable that is any number within these bounds."""
        return self._variable(lower, upper, False, name)

    def add(self, constraint: Constraint | bool | np.bool_, name: str = "") -> None:
        """Add a row. One without variables is kept only if it fails, so that it can be reported."""
        if not isinstance(constraint, Constraint):
            constraint = _from_truth(constraint)
        terms, lower, upper = constraint.terms, constraint.lower, constraint.upper
        if lower <= TOLERANCE and upper >= -TOLERANCE and not any(terms.values()):
            return
        self._indices.fromlist(list(terms))
        self._factors.fromlist(list(terms.values()))
        self._starts.append(len(self._indices))
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        self._rows.add(self._owner, name)

    def add_variables(
        self,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = inf,
        integer: ArrayLike = False,
        name: str = "",
        number: int = 0,
    ) -> Indices:
        """Add `count` columns and return their indices. Give one value for all, or one each.

        Their names are numbered on from `number`.
        """
        lows, highs, whole = (_spread(part, count, name) for part in (lower, upper, integer))
        self._lower.frombytes(lows.tobytes())
        self._upper.frombytes(highs.tobytes())
        self._integer.frombytes((whole != 0).tobytes())
        first = self._columns.add(self._owner, name, count, number)
        return np.arange(first, first + count)

    def add_rows(
        self,
        matrix: Any,
        lower: ArrayLike = -inf,
        upper: ArrayLike = inf,
        name: str = "",
        number: int = 0,
    ) -> None:
        """Add `lower <= matrix @ x <= upper`. Column k of the sparse matrix is the model's k."""
        from scipy.sparse import csr_array

        block = csr_array(matrix, dtype=np.float64, copy=True)
        block.sum_duplicates()
        lows, highs = (_spread(side, block.shape[0], name) for side in (lower, upper))
        self._extend(block.indptr[1:], block.indices, block.data, lows, highs)
        self._rows.add(self._owner, name, block.shape[0], number)

    def add_block(self, block: Block, upper: float, name: str = "", number: int = 0) -> None:
        """Add a row for each of the block's expressions, which keeps it at `upper` or below."""
        present, count = block.factors != 0, len(block.constants)
        ends = np.cumsum(present.sum(axis=1))
        sides = np.full(count, -inf), upper - block.constants
        self._extend(ends, block.columns[present], block.factors[present], *sides)
        self._rows.add(self._owner, name, count, number)

    def _extend(
        self,
        ends: NDArray[Any],
        columns: NDArray[Any],
        factors: Floats,
        lower: Floats,
        upper: Floats,
    ) -> None:
        self._starts.frombytes((ends + len(self._indices)).astype(np.intc).tobytes())
        self._indices.frombytes(columns.astype(np.intc).tobytes())
        self._factors.frombytes(factors.tobytes())
        self._row_lower.frombytes(lower.tobytes())
        self._row_upper.frombytes(upper.tobytes())

    def bounds(self, expression: Linear) -> tuple[float, float]:
        """The least and greatest value that the columns' own bounds allow; rows are not read."""
        if not isinstance(expression, Expression):
            return float(expression), float(expression)
        low = high = expression.constant
        for column, factor in expression.terms.items():
            if factor > 0:
                low += factor * self._lower[column]
                high += factor * self._upper[column]
            elif factor < 0:
                low += factor * self._upper[column]
                high += factor * self._lower[column]
        return low, high

    def row(self, index: int) -> Row:
        owner, name = self._rows.find(index)
        span = slice(self._starts[index], self._starts[index + 1])
        terms = dict(zip(self._indices[span], self._factors[span], strict=True))
        return Row(owner, name, terms, self._row_lower[index], self._row_upper[index])

    def rows_of(self, owners: Collection[str]) -> Indices:
        """The rows that any of these plugins wrote."""
        return np.array(self._rows.owned_by(owners), dtype=np.intp)

    def compile(self, objective: str | None = None) -> Program:
        """The model as arrays, in its own numbering. With no objective, every solution costs 0."""
        from scipy.sparse import csr_array

        cost, offset = self._cost(objective)
        starts, indices = np.array(self._starts), np.array(self._indices)
        for entry in np.flatnonzero((indices < 0) | (indices >= self.num_columns))[:1]:
            row = int(np.searchsorted(starts, entry, side="right")) - 1
            raise _foreign_column(self._rows.describe(row), int(indices[entry]))
        shape = (self.num_rows, self.num_columns)
        program = Program(
            cost=cost,
            offset=offset,
            lower=np.array(self._lower),
            upper=np.array(self._upper),
            integer=np.array(self._integer),
            matrix=csr_array((np.array(self._factors), indices, starts), shape=shape),
            row_lower=np.array(self._row_lower),
            row_upper=np.array(self._row_upper),
        )
        validate(program, self._rows.describe, self._columns.describe)
        return program

    def to_mps(self, objective: str | None = None) -> str:
        """The model in free MPS format."""
        return "".join(self.text(".mps", objective))

    def to_lp(self, objective: str | None = None) -> str:
        """The model in CPLEX LP format."""
        return "".join(self.text(".lp", objective))

    def text(self, ending: str, objective: str | None = None) -> Iterator[str]:
        """The text of a file whose name ends in ".mps" or ".lp", piece by piece."""
        write = {".mps": mps_text, ".lp": lp_text}[ending]
        return write(self.compile(objective), self._columns.safe_names(), self._rows.safe_names())

    def read_values(self, text: str, source: str) -> Floats:
        """The columns' values in a solver's solution file for `to_mps` or `to_lp`."""
        return read_values(text, self._columns.safe_names().tolist(), source)

    def _variable(self, lower: float, upper: float, integer: bool, name: str) -> Variable:
        lower, upper = float(lower), float(upper)
        self._lower.append(lower)
        self._upper.append(upper)
        self._integer.append(integer)
        return Variable(self._columns.add(self._owner, name))

    def _cost(self, objective: str | None) -> tuple[Floats, float]:
        cost = np.zeros(self.num_columns)
        if objective is None:
            return cost, 0.0
        if objective not in self.objectives:
            raise InputError(f"no objective {objective!r}: {suggest(objective, self.objectives)}")
        expression = total([self.objectives[objective]])  # sum([]) gives a plain number
        columns = np.fromiter(expression.terms, dtype=np.intp)
        for column in columns[(columns < 0) | (columns >= self.num_columns)][:1]:
            raise _foreign_column(f"objective {objective!r}", int(column))
        cost[columns] = list(expression.terms.values())
        return cost, float(expression.constant)


def _from_truth(holds: object) -> Constraint:
    if not isinstance(holds, bool | np.bool_):
        raise TypeError(f"model.add() takes a comparison such as `x + y <= 1`, not {holds!r}")
    return _ALWAYS if holds else _NEVER


def _spread(values: ArrayLike, count: int, name: str) -> Floats:
    numbers = np.asarray(values, dtype=np.float64)
    if numbers.shape not in ((), (count,)):
        raise InputError(
            f"the block {name!r} got values of the shape {numbers.shape}: give one, or {count}"
        )
    return np.broadcast_to(numbers, (count,))


def _foreign_column(place: str, column: int) -> InputError:
    return InputError(
        f"{place} uses column {column}, which this model lacks: use only its own variables"
    )
