"""What `Solver` makes of a backend's answers, true and false."""

from math import inf, nan

import attrs
import numpy as np
import pytest

from quayplan.backends.conformance import knapsack, minimise, one_machine
from quayplan.backends.highs import Highs
from quayplan.errors import InputError, SolverError
from quayplan.milp import Model, Solution, Solver, SolverOptions, Status


@attrs.frozen
class Scripted:
    """Answers with a function of the task."""

    answer: object
    name = "scripted"
    install_hint = "pip install scripted"

    def available(self):
        return self.answer is not None

    def solve(self, task, monitor):
        return self.answer(task, monitor)


def pick_one():
    model = Model()
    cheap, expensive = model.binary(), model.binary()
    model.add(cheap + expensive >= 1)
    return minimise(model, 10 * cheap + 20 * expensive)


def told(status, values=None, bound=None, **arguments):
    with Solver(Scripted(lambda task, monitor: Solution(status, values, -99, bound))) as solver:
        return solver.solve(pick_one(), **arguments)


@pytest.mark.parametrize("values", [[0, 0], [2, 0], [0.4, 0.4], [nan, 1], [1], None])
def test_a_false_solution_is_never_returned(values):
    solution = told(Status.OPTIMAL, values, 0)
    assert (solution.status, solution.values) == (Status.UNKNOWN, None)
    assert "set aside" in solution.warning


@pytest.mark.parametrize(
    "claim",
    [
        (Status.INFEASIBLE,),
        (Status.UNBOUNDED,),
        (Status.OPTIMAL, [0, 1], 20),
        (Status.UNKNOWN, None, 15),
    ],
)
def test_claims_that_contradict_the_start_are_not_believed(claim):
    solution = told(*claim, start=[1, 0])
    assert (solution.status, solution.objective, solution.bound) == (Status.FEASIBLE, 10, None)
    assert "set aside" in solution.warning


@pytest.mark.parametrize(
    ("claim", "status", "bound"),
    [
        ((Status.OPTIMAL, [1 - 1e-6, 0], 10 - 1e-5), Status.OPTIMAL, 10),
        ((Status.OPTIMAL, [1, 0], 15), Status.OPTIMAL, 10),
        ((Status.OPTIMAL, [1, 0], None), Status.OPTIMAL, 10),
        ((Status.OPTIMAL, [1, 0], 8), Status.FEASIBLE, 8),
        ((Status.OPTIMAL, [0.6, 0], 6), Status.FEASIBLE, 6),
        ((Status.FEASIBLE, [1, 0], 10), Status.FEASIBLE, None),
        ((Status.FEASIBLE, [1, 0], 1.7e308), Status.FEASIBLE, None),
        ((Status.FEASIBLE, [1, 0], -1e20), Status.FEASIBLE, None),
    ],
)
def test_values_are_rounded_and_the_bound_decides_the_status(claim, status, bound):
    solution = told(*claim)
    assert (solution.values.tolist(), solution.objective) == ([1, 0], 10)
    assert (solution.status, solution.bound) == (status, pytest.approx(bound))


@pytest.mark.parametrize("news", [{"values": [0, 1]}, {"objective": 20}], ids=str)
def test_a_stopped_solvers_incumbent_is_not_taken_for_its_bound(news):
    def stopped(task, monitor):
        monitor.report(**news, bound=5)
        monitor.report(**news, bound=20)
        return Solution(Status.UNKNOWN)

    with Solver(Scripted(stopped)) as solver:
        solution = solver.solve(pick_one())
    assert solution.status is not Status.OPTIMAL
    assert solution.bound == 5


def test_the_bound_of_a_solver_that_ignored_the_start_can_prove_it():
    assert told(Status.FEASIBLE, [0, 1], 10, start=[1, 0]).status is Status.OPTIMAL


def test_a_solver_that_gives_up_is_retried_strictly():
    def fragile(task, monitor):
        return Solution(Status.OPTIMAL, [1 / task.strict, 0], bound=10)

    with Solver(Scripted(fragile)) as solver:
        solution = solver.solve(pick_one())
    assert (solution.status, solution.objective, solution.warning) == (Status.OPTIMAL, 10, None)


def test_a_false_answer_is_retried_strictly():
    def sloppy(task, monitor):
        return Solution(Status.OPTIMAL, [int(task.strict), 0], bound=10 * task.strict)

    with Solver(Scripted(sloppy)) as solver:
        solution = solver.solve(pick_one())
    assert (solution.status, solution.objective, solution.warning) == (Status.OPTIMAL, 10, None)


def test_continuous_columns_are_mended_around_good_integers():
    def leaning(task, monitor):
        if not task.program.integer.any():
            return Highs().solve(task, monitor)
        return Solution(Status.FEASIBLE, [0, 2.99, 7.98, 1, 1, 1, 1])  # the last is the constant

    with Solver(Scripted(leaning)) as solver:
        assert solver.solve(one_machine(1e4)).objective == pytest.approx(26)


def test_infeasibility_is_checked_when_the_objective_may_be_unbounded():
    def confused(task, monitor):
        wrong = task.program.cost.any() and not task.strict
        return Solution(Status.INFEASIBLE) if wrong else Highs().solve(task, monitor)

    model = Model()
    x = model.continuous()
    model.add(x - model.continuous() <= 1)
    with Solver(Scripted(confused)) as solver:
        assert solver.solve(minimise(model, -x)).status is Status.UNBOUNDED


def test_the_bound_of_a_completion_is_not_the_programs():
    def only_completes(task, monitor):
        whole = task.program.matrix.nnz == 24
        return Solution(Status.UNKNOWN) if whole else Highs().solve(task, monitor)

    with Solver(Scripted(only_completes)) as solver:
        solution = solver.solve(knapsack(8, 3), start=[0] * 4 + [nan] * 4)
    assert (solution.status, solution.bound) == (Status.FEASIBLE, None)
    assert not solution.values[:4].any()


def test_a_start_survives_a_limit_of_zero():
    solution = told(Status.OPTIMAL, [1, 0], 10, start=[0, 1], options=SolverOptions(time_limit=0))
    assert (solution.status, solution.objective) == (Status.FEASIBLE, 20)


@pytest.mark.parametrize(
    ("write", "status", "objective"),
    [
        (lambda model: 7, Status.OPTIMAL, 7),
        (lambda model: model.add(False) or 7, Status.INFEASIBLE, None),
        (lambda model: 1 - model.integer(0, 2.5), Status.OPTIMAL, -1),
        (lambda model: model.integer(0.2, 0.8), Status.INFEASIBLE, None),
        (lambda model: model.continuous(2, 1), Status.INFEASIBLE, None),
        (lambda model: model.continuous(-inf), Status.UNBOUNDED, None),
        (lambda model: model.add(model.integer(2, 2) <= 1) or 0, Status.INFEASIBLE, None),
        (lambda model: model.add(1e-30 * model.binary() >= -1) or 0, Status.OPTIMAL, 0),
        (lambda model: model.add(model.binary() <= inf) or 0, Status.OPTIMAL, 0),
    ],
)
def test_degenerate_programs_never_reach_the_backend(write, status, objective):
    model = Model()
    program = minimise(model, write(model))
    with Solver(Scripted(lambda task, monitor: 1 / 0)) as solver:
        solution = solver.solve(program)
    assert (solution.status, solution.objective, solution.warning) == (status, objective, None)


def test_bad_arguments_are_refused():
    program = pick_one()
    with Solver(Highs()) as solver:
        with pytest.raises(InputError, match="each of the 2 columns"):
            solver.solve(program, start=[1])
        with pytest.raises(InputError, match="cost nan on column 1"):
            solver.solve(attrs.evolve(program, cost=[1, nan]))
        with pytest.raises(InputError, match="upper has the shape"):
            solver.solve(attrs.evolve(program, upper=np.ones(3)))


def test_a_missing_backend_says_how_to_install_it():
    with pytest.raises(SolverError, match="pip install scripted"):
        Solver(Scripted(None))
