"""A model as plain arrays: what a solver is given."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from quayplan.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

TOLERANCE = 1e-5
"""How far a solution may pass a row's side. Absolute, and ten times what solvers aim for."""

HUGE = 1e15
"""Coefficients must stay below this, and a bound beyond it counts as infinite."""


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _flags(values: ArrayLike) -> NDArray[np.bool_]:
    return np.asarray(values, dtype=np.bool_)


@attrs.frozen(eq=False, kw_only=True)
class Program:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper`.

    Each column lies between `lower` and `upper`, and is whole where `integer` is true.
    """

    cost: Floats = attrs.field(converter=_floats)
    offset: float = 0.0
    lower: Floats = attrs.field(converter=_floats)
    upper: Floats = attrs.field(converter=_floats)
    integer: NDArray[np.bool_] = attrs.field(converter=_flags)
    matrix: csr_array[np.float64]
    row_lower: Floats = attrs.field(converter=_floats)
    row_upper: Floats = attrs.field(converter=_floats)

    @property
    def num_columns(self) -> int:
        return len(self.cost)

    @property
    def num_rows(self) -> int:
        return len(self.row_lower)

    def objective(self, values: ArrayLike) -> float:
        return float(np.sum(self.cost * _floats(values)) + self.offset)

    def violated(self, values: ArrayLike, tolerance: float = TOLERANCE) -> Indices:
        """The rows that `values` break by more than `tolerance`. A NaN breaks its rows."""
        activity = np.asarray(self.matrix @ _floats(values))
        holds = (activity >= self.row_lower - tolerance) & (activity <= self.row_upper + tolerance)
        return np.flatnonzero(~holds)


def validate(
    program: Program,
    describe_row: Callable[[int], str] = "row {}".format,
    describe_column: Callable[[int], str] = "column {}".format,
) -> None:
    """Refuse the numbers on which solvers hang or answer nonsense."""
    _validate_shapes(program)
    remedy = f"use a finite number below {HUGE:g}"
    matrix = program.matrix.tocsr()
    for entry in np.flatnonzero(~(np.abs(matrix.data) < HUGE))[:1]:
        row = describe_row(int(np.searchsorted(matrix.indptr, entry, side="right")) - 1)
        column = describe_column(int(matrix.indices[entry]))
        raise InputError(f"{row} has the coefficient {matrix.data[entry]} on {column}: {remedy}")
    for index in np.flatnonzero(~(np.abs(program.cost) < HUGE))[:1]:
        column = describe_column(int(index))
        raise InputError(f"the objective has the cost {program.cost[index]} on {column}: {remedy}")
    if not abs(program.offset) < HUGE:
        raise InputError(f"the objective has the constant {program.offset}: {remedy}")
    for lower, upper, describe in (
        (program.row_lower, program.row_upper, describe_row),
        (program.lower, program.upper, describe_column),
    ):
        for index in np.flatnonzero(~((lower < HUGE) & (upper > -HUGE)))[:1]:
            raise InputError(
                f"{describe(int(index))} must lie between {lower[index]} and {upper[index]}: "
                f"{remedy}, or -inf below and inf above for no limit"
            )


def _validate_shapes(program: Program) -> None:
    rows, columns = program.matrix.shape
    sizes = dict.fromkeys(("cost", "lower", "upper", "integer"), columns)
    for field, size in (sizes | {"row_lower": rows, "row_upper": rows}).items():
        if (shape := getattr(program, field).shape) != (size,):
            raise InputError(
                f"the program's {field} has the shape {shape}, but its matrix has {rows} rows "
                f"and {columns} columns: give {size} values"
            )


def elastic(program: Program, rows: Indices, penalty: float) -> Program:
    """`program` with a slack column, after its own, for each finite side of `rows`."""
    from scipy.sparse import csr_array, hstack

    low = rows[np.isfinite(program.row_lower[rows])]
    high = rows[np.isfinite(program.row_upper[rows])]
    count = len(low) + len(high)
    signs = np.concatenate([np.ones(len(low)), -np.ones(len(high))])
    places = np.concatenate([low, high]), np.arange(count)
    slacks = csr_array((signs, places), shape=(program.num_rows, count))
    return attrs.evolve(
        program,
        cost=np.concatenate([program.cost, np.full(count, penalty)]),
        lower=np.concatenate([program.lower, np.zeros(count)]),
        upper=np.concatenate([program.upper, np.full(count, np.inf)]),
        integer=np.concatenate([program.integer, np.zeros(count, dtype=bool)]),
        matrix=csr_array(hstack([program.matrix, slacks])),
    )
