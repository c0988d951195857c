"""The tests that every backend must pass. They need pytest.

Subclass `BackendConformance` under a name that starts with `Test`, and give it a fixture
`backend` that returns yours.
"""

import threading
import time
from collections.abc import Iterator
from itertools import product
from math import inf

import attrs
import numpy as np
import pytest
from scipy.sparse import csr_array

from quayplan.errors import InputError
from quayplan.milp import (
    Backend,
    Linear,
    Model,
    Program,
    Solution,
    Solver,
    SolverOptions,
    Status,
    dot,
    total,
)

__all__ = ["BackendConformance"]

_LATE = 2.0  # seconds past a limit; generous, for busy machines


def minimise(model: Model, objective: Linear) -> Program:
    model.objectives["cost"] = total([objective])
    return model.compile("cost")


def knapsack(items: int, rows: int, constant: float = 0.0) -> Program:
    """Taking nothing is a solution. With 250 items and 30 rows, no solver proves the best."""
    random = np.random.default_rng(items)
    weights = random.integers(1, 1000, (rows, items))
    profits = weights.sum(axis=0) // rows + random.integers(1, 500, items)
    model = Model()
    taken = [model.binary() for _ in range(items)]
    for row in weights:
        model.add(dot(row, taken) <= row.sum() // 2)
    return minimise(model, constant - dot(profits, taken))


def market_split(slack: bool = False) -> tuple[Program, np.ndarray]:
    """Equations with a planted solution that no solver finds in seconds, and that solution.

    With `slack`, they may be missed at a price, so solutions abound and the planted one costs 0.
    """
    random = np.random.default_rng(0)
    planted = random.integers(0, 2, 60)
    model = Model()
    chosen = [model.binary() for _ in planted]
    misses = []
    for row in random.integers(1, 100, (7, len(planted))):
        over, under = (model.continuous(0, 1e4 if slack else 0) for _ in range(2))
        model.add(dot(row, chosen) - over + under == row @ planted)
        misses += [over, under]
    return minimise(model, total(misses)), np.append(planted, np.zeros(len(misses)))


def one_machine(big_m: float) -> Program:
    """Jobs of 3, 5 and 7 steps, kept apart by big-M rows. Their least total end is 26."""
    lengths = (3, 5, 7)
    model = Model()
    starts = [model.continuous(0, 100) for _ in lengths]
    for first, second in ((0, 1), (0, 2), (1, 2)):
        ahead = model.binary()
        model.add(starts[first] + lengths[first] <= starts[second] + big_m * (1 - ahead))
        model.add(starts[second] + lengths[second] <= starts[first] + big_m * ahead)
    return minimise(model, total(starts) + sum(lengths))


def enumerated_optimum(program: Program) -> float:
    """The optimum of a small program whose columns are all binary."""
    points = np.array(list(product((0.0, 1.0), repeat=program.num_columns)))
    activity = points @ program.matrix.toarray().T
    holds = ((activity >= program.row_lower) & (activity <= program.row_upper)).all(axis=1)
    return float((points[holds] @ program.cost).min() + program.offset)


def expect(solution: Solution, status: Status, objective: float | None = None) -> None:
    assert solution.warning is None, solution.warning
    assert solution.status is status, f"expected {status}, got {solution}"
    if objective is not None:
        assert solution.objective == pytest.approx(objective, abs=1e-4), solution
    if status is Status.OPTIMAL:
        assert solution.bound == pytest.approx(solution.objective, rel=1e-6, abs=1e-6), solution


def expect_bracket(solution: Solution, optimum: float) -> None:
    assert solution.warning is None, solution.warning
    assert solution.bound is None or solution.bound <= optimum + 1e-4, solution
    assert solution.objective is None or solution.objective >= optimum - 1e-4, solution


class BackendConformance:
    """The tests that every backend must pass."""

    @pytest.fixture
    def solver(self, backend: Backend) -> Iterator[Solver]:
        with Solver(backend) as solver:
            solver.solve(knapsack(4, 1))  # so that no test's limit is spent on starting up
            yield solver

    def test_describes_itself(self, backend: Backend) -> None:
        assert backend.name
        assert backend.install_hint
        assert backend.available() is True

    @pytest.mark.parametrize("constant", [0.0, 12345.5, -12345.5])
    def test_proves_an_optimum_with_its_constant(self, solver: Solver, constant: float) -> None:
        program = knapsack(12, 3, constant)
        expect(solver.solve(program), Status.OPTIMAL, enumerated_optimum(program))

    def test_solves_an_lp_and_bounds_it(self, solver: Solver) -> None:
        model = Model()
        x, y = model.continuous(), model.continuous(-inf, inf)
        model.add(x + 2 * y >= -3)
        model.add(x - y >= 4)
        expect(solver.solve(minimise(model, x + y)), Status.OPTIMAL, -2 / 3)

    def test_keeps_ranges_equations_and_column_order(self, solver: Solver) -> None:
        model = Model()
        x, y, z = model.continuous(-9, 9), model.integer(-inf, 7.5), model.binary()
        model.add_rows(np.array([[0, 2, 0], [1, 1, 3]]), [-7, 0.5], [-3, 0.5])
        for sign, values in ((1, [3.5, -3, 0]), (-1, [-0.5, -2, 1])):
            solution = solver.solve(minimise(model, sign * (y + z + x / 10)))
            np.testing.assert_allclose(np.asarray(solution.values), values, atol=1e-5)

    def test_solves_without_an_objective(self, solver: Solver) -> None:
        model = Model()
        model.add(3 * model.integer(0, 9) + 5 * model.integer(0, 9) == 19)
        expect(solver.solve(model.compile()), Status.OPTIMAL, 0)

    @pytest.mark.parametrize("side", [3, 50], ids=["by parity", "as an LP"])
    @pytest.mark.parametrize("ray", [0, -1], ids=["bounded", "with a ray"])
    def test_proves_infeasibility(self, solver: Solver, side: int, ray: int) -> None:
        model = Model()
        model.add(2 * model.integer(0, 5) + 4 * model.integer(0, 5) == side)
        expect(solver.solve(minimise(model, ray * model.continuous())), Status.INFEASIBLE)

    @pytest.mark.parametrize("whole", [True, False])
    def test_proves_unboundedness(self, solver: Solver, whole: bool) -> None:
        model = Model()
        x, y = (model.integer(0, inf) if whole else model.continuous() for _ in range(2))
        model.add(x - y <= 3)
        expect(solver.solve(minimise(model, -x)), Status.UNBOUNDED)

    def test_survives_duplicate_and_tiny_entries_and_idle_rows(self, solver: Solver) -> None:
        program = Program(
            cost=[-1, 0],
            lower=[0, 0],
            upper=[10, 1],
            integer=[True, True],
            matrix=csr_array(([1.0, 2.0, 1e-30, 0.0, 1.0], [0, 0, 1, 0, 0], [0, 2, 3, 4, 5])),
            row_lower=[-inf, -1, -1, -inf],
            row_upper=[10, inf, inf, inf],
        )
        expect(solver.solve(program), Status.OPTIMAL, -3)

    def test_survives_rows_that_presolve_removes(self, solver: Solver) -> None:
        model = Model()
        x, y = model.binary(), model.binary()
        model.add(x + y <= 5)
        expect(solver.solve(minimise(model, x - y)), Status.OPTIMAL, -1)

    @pytest.mark.parametrize("big_m", [1e2, 1e4, 1e7])
    def test_big_m_rows_hold(self, solver: Solver, big_m: float) -> None:
        expect(solver.solve(one_machine(big_m)), Status.OPTIMAL, 26)

    def test_tells_apart_small_differences_in_cost(self, solver: Solver) -> None:
        program = knapsack(14, 4)
        program = attrs.evolve(program, cost=program.cost * 1e-5)
        solution = solver.solve(program, start=np.zeros(14))
        assert solution.objective == pytest.approx(enumerated_optimum(program), abs=2e-6), solution

    def test_stops_at_the_gap(self, solver: Solver) -> None:
        solution = solver.solve(knapsack(250, 30), SolverOptions(time_limit=30, gap=0.1))
        assert solution.status is Status.OPTIMAL, solution
        assert solution.objective is not None
        assert solution.bound is not None
        assert 0 < solution.objective - solution.bound <= 0.1 * abs(solution.objective), solution

    def test_gap_counts_the_constant(self, solver: Solver) -> None:
        optimum = enumerated_optimum(knapsack(14, 4))
        solution = solver.solve(knapsack(14, 4, 1 - optimum), SolverOptions(gap=0.2))
        assert solution.status is Status.OPTIMAL, solution
        assert solution.objective == pytest.approx(1), solution

    def test_bound_is_true_when_the_gap_stops_it(self, solver: Solver) -> None:
        program = knapsack(14, 4)
        expect_bracket(solver.solve(program, SolverOptions(gap=0.3)), enumerated_optimum(program))

    def test_time_limit_leaves_an_incumbent(self, solver: Solver) -> None:
        program, _ = market_split(slack=True)
        began = time.monotonic()
        solution = solver.solve(program, SolverOptions(time_limit=1))
        assert time.monotonic() - began < 1 + _LATE
        expect(solution, Status.FEASIBLE)
        expect_bracket(solution, 0)

    @pytest.mark.parametrize("seconds", [0.1, 0.2, 0.3])
    def test_an_incumbent_is_no_bound(self, solver: Solver, seconds: float) -> None:
        """A search that is cut short at its root may be left with an empty tree."""
        program, planted = market_split(slack=True)
        start = np.where(program.integer, 1 - planted, np.nan)
        expect_bracket(solver.solve(program, SolverOptions(time_limit=seconds), start=start), 0)

    @pytest.mark.parametrize("seconds", [0, 0.003, 0.2])
    def test_time_limit_is_no_proof(self, solver: Solver, seconds: float) -> None:
        solution = solver.solve(market_split()[0], SolverOptions(time_limit=seconds))
        expect(solution, Status.UNKNOWN)
        expect_bracket(solution, 0)

    def test_reports_progress_and_stops_on_request(self, solver: Solver) -> None:
        stop = threading.Event()
        fallback = threading.Timer(3, stop.set)  # a backend need not report progress
        fallback.start()
        heard: list[float] = []

        def on_progress(objective: float | None, bound: float | None) -> None:
            if objective is not None and bound is not None:
                heard.append(objective - bound)
                stop.set()

        began = time.monotonic()
        options = SolverOptions(time_limit=30)
        solution = solver.solve(knapsack(250, 30), options, stop=stop, on_progress=on_progress)
        fallback.cancel()
        assert time.monotonic() - began < 3 + _LATE
        assert solution.status in (Status.FEASIBLE, Status.UNKNOWN), solution
        assert all(gap >= 0 for gap in heard), heard

    def test_takes_a_start(self, solver: Solver) -> None:
        program, planted = market_split(slack=True)
        expect(solver.solve(program, SolverOptions(time_limit=5), start=planted), Status.OPTIMAL, 0)

    def test_completes_a_partial_start(self, solver: Solver) -> None:
        program, planted = market_split()
        planted[:8] = np.nan
        solution = solver.solve(program, SolverOptions(time_limit=5), start=planted)
        assert (solution.objective, solution.warning) == (0, None), solution

    @pytest.mark.parametrize("value", [0, 1, 7], ids=["poor", "breaks rows", "out of bounds"])
    def test_a_bad_start_does_no_harm(self, solver: Solver, value: int) -> None:
        program = knapsack(12, 3, 100)
        solution = solver.solve(program, start=np.full(12, value))
        expect(solution, Status.OPTIMAL, enumerated_optimum(program))

    @pytest.mark.parametrize("seed", [0, -1, 2**63])
    def test_a_seed_repeats(self, solver: Solver, seed: int) -> None:
        model = Model()
        picks = [model.binary() for _ in range(30)]
        for row in np.random.default_rng(0).integers(0, 30, (40, 3)):
            model.add(total(picks[column] for column in row) >= 1)
        program = minimise(model, total(picks))
        first, second = (solver.solve(program, SolverOptions(seed=seed)) for _ in range(2))
        expect(first, Status.OPTIMAL)
        np.testing.assert_array_equal(first.values, second.values)

    def test_threads_may_change_between_solves(self, solver: Solver) -> None:
        program = knapsack(12, 3)
        for threads in (2, 1):
            solution = solver.solve(program, SolverOptions(threads=threads))
            expect(solution, Status.OPTIMAL, enumerated_optimum(program))

    def test_names_an_unknown_native_option(self, solver: Solver) -> None:
        with pytest.raises(InputError, match="no_such_option"):
            solver.solve(knapsack(4, 1), SolverOptions(native={"no_such_option": 1}))
        expect(solver.solve(knapsack(4, 1)), Status.OPTIMAL)
