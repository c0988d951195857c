from math import inf, nan

import numpy as np
import pytest
from scipy.sparse import coo_array

from quayplan.errors import InputError
from quayplan.milp import Model, SolverOptions, Variable
from quayplan.milp.model import Row


def test_rows_and_blocks_keep_their_order_and_owner():
    model = Model()
    x = model.binary("x")
    with model.written_by("berth"):
        block = model.add_variables(2, 0, [4, 5], True, "y")
        model.add(x <= Variable(block[0]), "first")
        with model.written_by("tide"):
            model.add_rows(coo_array(([1, 2, 7], ([0, 0, 1], [1, 1, 2]))), 1, [8, 9], "block")
        model.add(x >= 1)
    assert [model.row(index) for index in range(model.num_rows)] == [
        Row("berth", "first", {0: 1, 1: -1}, -inf, 0),
        Row("tide", "block[0]", {1: 3}, 1, 8),
        Row("tide", "block[1]", {2: 7}, 1, 9),
        Row("berth", "", {0: 1}, 1, inf),
    ]
    program = model.compile(None)
    assert program.matrix.toarray().tolist() == [[1, -1, 0], [0, 3, 0], [0, 0, 7], [1, 0, 0]]
    assert program.upper.tolist() == [1, 4, 5]
    assert program.integer.all()


def test_a_model_grows_on_after_compiling():
    model = Model()
    x = model.binary()
    model.add(x <= 1)
    before = model.compile()
    model.add(x + model.binary() <= 1)
    assert (before.matrix.shape, model.compile().matrix.shape) == ((1, 1), (2, 2))


def test_constant_rows_stay_only_if_they_fail():
    model = Model()
    x = model.binary()
    for holds in (sum([]) <= 2, np.True_, x - x <= 0, 0 * x + 0.1 + 0.2 == 0.3):
        model.add(holds)
    model.add(sum([]) >= 1, "nobody")
    model.add(x - x >= 1, "cancelled")
    assert model.num_rows == 2
    assert [model.row(row).name for row in model.compile().violated([0])] == ["nobody", "cancelled"]


def test_add_wants_a_comparison():
    with pytest.raises(TypeError, match="takes a comparison"):
        Model().add(Variable(0))


def test_bounds_of_an_expression():
    model = Model()
    x, y, free = model.integer(1, 3), model.continuous(2), model.continuous(-inf)
    assert model.bounds(2 * x - y + 1 + free - free) == (-inf, 5)
    assert model.bounds(4) == (4, 4)


def test_program_evaluates_values():
    model = Model()
    x, y = model.continuous(), model.continuous()
    model.add(x <= 1e7)
    model.add(y >= 2)
    model.objectives["cost"] = 2 * y + 5
    program = model.compile("cost")
    assert program.objective([0, 3]) == 11
    assert program.violated([1e7 + 1, 2 - 1e-7]).tolist() == [0]
    assert program.violated([0, 1.5], tolerance=1).tolist() == []
    assert program.violated([0, nan]).tolist() == [1]


@pytest.mark.parametrize(
    "row",
    [
        lambda x: nan * x <= 1,
        lambda x: inf * x <= 1,
        lambda x: 1e16 * x <= 1,
        lambda x: x <= nan,
        lambda x: x >= inf,
        lambda x: x + Variable(9) <= 1,
    ],
)
def test_a_bad_row_is_named_with_its_owner(row):
    model = Model()
    x = model.binary()
    model.add(x <= 1)
    with model.written_by("tide"):
        model.add(row(x), "draught")
    with pytest.raises(InputError, match=r"row 'draught' \(written by tide\)"):
        model.compile()


def test_bad_objectives_are_named():
    model = Model()
    model.objectives = {"cost": nan * model.binary("late"), "foreign": Variable(5)}
    for name, message in (("cost", "'late'"), ("cots", "mean 'cost'"), ("foreign", "column 5")):
        with pytest.raises(InputError, match=message):
            model.compile(name)


def test_a_refused_block_leaves_no_trace():
    model = Model()
    with pytest.raises(InputError, match="give one, or 3"):
        model.add_variables(3, 0, [1, 2])
    assert model.compile().num_columns == 0


@pytest.mark.parametrize(
    ("name", "value"), [("time_limit", nan), ("gap", -1), ("threads", 0), ("seed", 0.5)]
)
def test_bad_options_are_named(name, value):
    with pytest.raises(InputError, match=name):
        SolverOptions(**{name: value})
