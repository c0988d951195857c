from math import inf

import numpy as np
import pytest

from quayplan.milp import Expression, Variable, dot, total

x, y = Variable(0), Variable(1)


@pytest.mark.parametrize("two", [2, 2.0, np.int8(2), np.float32(2), np.float64(2)])
def test_arithmetic_with_any_number_on_either_side(two):
    def formula(a, b):
        return two * a - (two - b) * two + (a + two) / two + (two + -b) - two

    assert formula(x, y).value([3, 5]) == formula(3.0, 5.0)


def test_operators_leave_their_operands_alone():
    first = second = x + 1
    second += y
    second *= 3
    total([first, y, x])
    assert (first.terms, first.constant, x.terms) == ({0: 1}, 1, {0: 1})


@pytest.mark.parametrize(
    ("constraint", "terms", "lower", "upper"),
    [
        (x + 1 <= 2 * y + 4, {0: 1, 1: -2}, -inf, 3),
        (x - 1 >= 2, {0: 1}, 3, inf),
        (np.float64(2) >= x, {0: 1}, -inf, 2),
        (np.int64(2) == x + 1, {0: 1}, 1, 1),
        (x == y, {0: 1, 1: -1}, 0, 0),
    ],
)
def test_comparisons(constraint, terms, lower, upper):
    assert (constraint.terms, constraint.lower, constraint.upper) == (terms, lower, upper)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: 0 <= x <= 1, "two constraints"),
        (lambda: x != y, "neither true nor false"),
        (lambda: x * y, "not linear"),
        (lambda: x < 1, "use <= or >="),
        (lambda: x + "1", "not str"),
        (lambda: total([x <= 1]), "not Constraint"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(TypeError, match=message):
        mistake()


def test_a_constant_expression_may_multiply():
    three = x - x + 3
    assert three.is_constant
    assert not x.is_constant
    assert (three * y).terms == (y * three).terms == {1: 3}


def test_sums_agree():
    parts = [x, 2, 3 * y + 1, x]
    for result in (sum(parts), total(iter(parts)), dot([2, 3, 3], [x, 1, y])):
        assert (result.terms, result.constant) == ({0: 2, 1: 3}, 3)
    assert isinstance(total([]), Expression)


def test_dot_refuses_unequal_lengths():
    with pytest.raises(ValueError, match="longer"):
        dot([1], [x, y])
