"""Every backend against enumeration, on random tiny programs."""

from itertools import product
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from quayplan.milp import Program, Solver, SolverOptions, Status


@st.composite
def programs(draw):
    """Some integer columns, then one continuous column, which may be unbounded."""
    columns, rows = draw(st.integers(1, 4)) + 1, draw(st.integers(1, 4))

    def numbers(choices, count):
        return np.array(draw(st.lists(choices, min_size=count, max_size=count)), dtype=float)

    lower = numbers(st.integers(-2, 1), columns)
    upper = lower + numbers(st.sampled_from([1, 2, 3, 0]), columns)
    lower[-1] -= draw(st.sampled_from([0, 0.5, inf]))
    upper[-1] += draw(st.sampled_from([0, 0.5, inf]))
    factors = st.sampled_from([1, -1, 2, -3, 0, 0.5, 7, -100])
    matrix = numbers(factors, rows * columns).reshape(rows, columns)
    # Sides near a point's activity make rows bind, and some programs infeasible.
    centre = matrix @ np.clip(numbers(st.integers(-1, 2), columns), lower, upper)
    centre += numbers(st.sampled_from([0, 0.5, -1, 3]), rows)
    room = st.sampled_from([inf, 0, 1, 4])
    return Program(
        cost=numbers(st.integers(-9, 9), columns),
        offset=draw(st.sampled_from([0.0, 2.5, -1000.0])),
        lower=lower,
        upper=upper,
        integer=np.arange(columns) < columns - 1,
        matrix=csr_array(matrix),
        row_lower=centre - numbers(room, rows),
        row_upper=centre + numbers(room, rows),
    )


def enumerate_optimum(program):
    """inf if the program is infeasible, -inf if it is unbounded."""
    sides = zip(program.lower[:-1], program.upper[:-1], strict=True)
    points = product(*(range(int(low), int(high) + 1) for low, high in sides))
    return min(best_with_integers(program, np.array(point)) for point in points)


def best_with_integers(program, point):
    low, high = program.lower[-1], program.upper[-1]
    rows = zip(program.matrix.toarray(), program.row_lower, program.row_upper, strict=True)
    for row, lower, upper in rows:
        used = row[:-1] @ point
        if row[-1]:
            least, most = sorted([(lower - used) / row[-1], (upper - used) / row[-1]])
            low, high = max(low, least), min(high, most)
        elif not lower <= used <= upper:
            return inf
    if low > high + 1e-9:
        return inf
    cost = program.cost[-1]
    last = min(cost * low, cost * high) if cost else 0
    return program.offset + program.cost[:-1] @ point + last


@settings(max_examples=100, deadline=None, derandomize=True)
@given(program=programs(), warm=st.booleans())
def test_agrees_with_enumeration(backend, program, warm):
    start = np.append(program.upper[:-1], np.nan) if warm else None
    with Solver(backend) as solver:
        solution = solver.solve(program, SolverOptions(time_limit=20), start=start)
    optimum = enumerate_optimum(program)
    assert solution.warning is None
    assert solution.status is {inf: Status.INFEASIBLE, -inf: Status.UNBOUNDED}.get(
        optimum, Status.OPTIMAL
    )
    if solution.status is Status.OPTIMAL:
        assert solution.objective == pytest.approx(optimum, rel=1e-6, abs=1e-4)
        assert solution.bound <= solution.objective
