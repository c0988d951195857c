"""Take out of a program all that solvers crash on or disagree about."""

from __future__ import annotations

from math import inf

import attrs
import numpy as np

from quayplan.milp.backend import Solution, Status
from quayplan.milp.program import HUGE, TOLERANCE, Floats, Indices, Program

TINY = 1e-9
"""Coefficients up to this count as zero, as they do inside the solvers."""


@attrs.frozen(eq=False)
class Cleaned:
    """A program for a backend, and the way between its columns and the original's."""

    program: Program
    kept: Indices
    fixed_values: Floats

    def reduce(self, values: Floats) -> Floats:
        reduced = np.ones(self.program.num_columns)  # a further column carries the constant
        reduced[: len(self.kept)] = values[self.kept]
        return reduced

    def restore(self, reduced: Floats) -> Floats:
        values = self.fixed_values.copy()
        if np.shape(reduced) == (self.program.num_columns,):
            values[self.kept] = reduced[: len(self.kept)]
        else:
            values[:] = np.nan  # fails verification, as any other wrong answer does
        return values


def clean(program: Program) -> Cleaned | Solution:
    """The program without fixed columns and idle rows, or its answer if it needs no solver."""
    lower, upper = _column_bounds(program)
    row_lower, row_upper = _open_ended(program.row_lower, program.row_upper)
    if np.any(lower > upper + TINY) or np.any(row_lower > row_upper + TINY):
        return Solution(Status.INFEASIBLE)
    kept = np.flatnonzero(lower < upper)
    fixed_values = np.where(lower < upper, 0.0, lower)

    matrix = program.matrix.tocsr().astype(np.float64)
    used = np.asarray(matrix @ fixed_values)
    row_lower, row_upper = np.minimum(row_lower, row_upper) - used, row_upper - used
    if len(kept) < program.num_columns:
        matrix = matrix[:, kept]
    matrix.sum_duplicates()
    matrix.data[np.abs(matrix.data) <= TINY] = 0.0
    matrix.eliminate_zeros()

    empty = np.diff(matrix.indptr) == 0
    if np.any(empty & ((row_lower > TOLERANCE) | (row_upper < -TOLERANCE))):
        return Solution(Status.INFEASIBLE)
    rows = np.flatnonzero(~empty & ((row_lower > -inf) | (row_upper < inf)))
    if not len(rows):
        return _without_rows(program, lower, upper)
    reduced = Program(
        cost=program.cost[kept],
        offset=program.objective(fixed_values),
        lower=lower[kept],
        upper=upper[kept],
        integer=program.integer[kept],
        matrix=matrix[rows] if len(rows) < program.num_rows else matrix,
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
    )
    return Cleaned(_constant_as_column(reduced), kept, fixed_values)


def cheapest_corner(cost: Floats, lower: Floats, upper: Floats) -> Floats:
    """The best values if rows are ignored; infinite where the objective has no floor."""
    return np.where(cost > 0, lower, np.where(cost < 0, upper, np.clip(0.0, lower, upper)))


def _open_ended(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(lower <= -HUGE, -inf, lower), np.where(upper >= HUGE, inf, upper)


def _column_bounds(program: Program) -> tuple[Floats, Floats]:
    lower, upper = _open_ended(program.lower, program.upper)
    return (
        np.where(program.integer, np.ceil(lower - TINY), lower),
        np.where(program.integer, np.floor(upper + TINY), upper),
    )


def _without_rows(program: Program, lower: Floats, upper: Floats) -> Solution:
    values = cheapest_corner(program.cost, lower, upper)
    if not np.isfinite(values).all():
        return Solution(Status.UNBOUNDED)
    return Solution(Status.OPTIMAL, values, bound=program.objective(values))


def _constant_as_column(program: Program) -> Program:
    """Bindings mishandle offsets, but the gap must include it: put it on a column fixed at 1."""
    from scipy.sparse import csr_array

    if not program.offset:
        return program
    old = program.matrix
    shape = (program.num_rows, program.num_columns + 1)
    return attrs.evolve(
        program,
        cost=np.append(program.cost, program.offset),
        offset=0.0,
        lower=np.append(program.lower, 1.0),
        upper=np.append(program.upper, 1.0),
        integer=np.append(program.integer, False),
        matrix=csr_array((old.data, old.indices, old.indptr), shape=shape),
    )
