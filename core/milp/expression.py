"""Linear expressions, one by one or as a block, and the constraints that comparing them gives."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from math import inf
from typing import Any, NoReturn, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from quayplan.milp.program import Floats, Indices

_NUMBERS = (int, float, np.integer, np.floating, np.bool_)
TRUTH_TESTS: ContextVar[set[bool] | None] = ContextVar("truth_tests", default=None)
"""A set in this is no longer empty once `if` has been used on a variable."""
IF_ADVICE = (
    "For a cost that falls due `if x > level`, charge amount * formulation.exceeds(x, level); "
    "for `if` on a question, multiply by it, as in 100 * call.at_berth(step)"
)
_CURVE = (
    "for a cost such as `x ** 2`, charge "
    "formulation.convex(x, [(n, n**2) for n in (0, 1, 2, 4, 8, 16)])"
)


class Constraint:
    """`lower <= sum of terms <= upper`. It binds nothing until it is given to `Model.add`."""

    __slots__ = ("lower", "terms", "upper")

    def __init__(self, terms: dict[int, float], lower: float, upper: float) -> None:
        self.terms = terms
        self.lower = lower
        self.upper = upper

    def __bool__(self) -> bool:
        raise TypeError(
            "a constraint is neither true nor false: pass it to model.add(), "
            f"and write `a <= x <= b` as two constraints. {IF_ADVICE}"
        )

    def __repr__(self) -> str:
        return f"Constraint({self.terms}, lower={self.lower}, upper={self.upper})"


class Expression:
    """A constant plus a coefficient for each of some columns. Operators never change one."""

    __slots__ = ("constant", "terms")
    __array_ufunc__ = None  # makes a numpy scalar on the left defer to our operators
    __hash__ = object.__hash__

    def __init__(self, terms: dict[int, float] | None = None, constant: float = 0.0) -> None:
        self.terms = {} if terms is None else terms
        self.constant = constant

    @property
    def is_constant(self) -> bool:
        return not any(self.terms.values())

    def value(self, values: Sequence[float] | NDArray[Any]) -> float:
        """The value of the expression, given one for every column."""
        products = (factor * values[column] for column, factor in self.terms.items())
        return float(self.constant + sum(products))

    def __add__(self, other: Linear) -> Expression:
        return self._plus(other, 1.0)

    __radd__ = __add__

    def __sub__(self, other: Linear) -> Expression:
        return self._plus(other, -1.0)

    def __rsub__(self, other: float) -> Expression:
        return self._times(-1.0)._plus(other, 1.0)

    def __neg__(self) -> Expression:
        return self._times(-1.0)

    def __mul__(self, other: Linear) -> Expression:
        if isinstance(other, _NUMBERS):
            return self._times(float(other))
        if not isinstance(other, Expression):
            return NotImplemented
        if other.is_constant:
            return self._times(other.constant)
        if self.is_constant:
            return other._times(self.constant)
        raise TypeError(
            "the product of two variables is not linear: add a variable for the product, and rows "
            f"that tie it to both, such as `both >= a + b - 1` for two binaries; {_CURVE}"
        )

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> Expression:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        divisor = float(other)
        terms = {column: factor / divisor for column, factor in self.terms.items()}
        return Expression(terms, self.constant / divisor)

    def __le__(self, other: Linear) -> Constraint:
        terms, side = self._against(other)
        return Constraint(terms, -inf, side)

    def __ge__(self, other: Linear) -> Constraint:
        terms, side = self._against(other)
        return Constraint(terms, side, inf)

    def __eq__(self, other: Linear) -> Constraint:  # type: ignore[override]
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        terms, side = self._against(other)
        return Constraint(terms, side, side)

    def __lt__(self, other: object) -> Constraint:
        # The builtins max and min compare with these too.
        raise TypeError(
            "a row cannot be strict: use <= or >=, with a margin of 1 for integers. "
            "For `max(0, x)` write formulation.positive_part(x), for `max(a, b)` write "
            "a + formulation.positive_part(b - a), and for `min(a, b)` write "
            f"a - formulation.positive_part(a - b). {IF_ADVICE}"
        )

    __gt__ = __lt__

    def __bool__(self) -> bool:
        """True, so that `if value:` skips only plain zeros. Other uses are mistakes."""
        if (tests := TRUTH_TESTS.get()) is not None and any(self.terms.values()):
            tests.add(True)
        return True

    def __abs__(self) -> NoReturn:
        raise TypeError(
            "`abs(x)` is not linear: for a cost write formulation.positive_part(x) + "
            "formulation.positive_part(-x), and for a limit the two rows x <= most and -x <= most"
        )

    def __pow__(self, other: object) -> NoReturn:
        raise TypeError(f"a power of a variable is not linear: {_CURVE}")

    __rpow__ = __pow__

    def __index__(self) -> NoReturn:
        raise TypeError(
            "a variable has no value yet, so it cannot be an index, be rounded or go into a "
            "function: sum over the steps, as in `sum(price[t] * call.starts_at(t) for t in "
            "stage.steps)`"
        )

    __round__ = __index__

    def __repr__(self) -> str:
        return f"Expression({self.terms}, {self.constant})"

    def _times(self, scale: float) -> Expression:
        if not scale:
            return Expression()
        if scale == 1:
            return self
        terms = {column: factor * scale for column, factor in self.terms.items()}
        return Expression(terms, self.constant * scale)

    def _plus(self, other: Linear, sign: float) -> Expression:
        if isinstance(other, Expression):
            terms = self.terms.copy()
            for column, factor in other.terms.items():
                terms[column] = terms.get(column, 0.0) + sign * factor
            return Expression(terms, self.constant + sign * other.constant)
        amount = _number(other)
        return Expression(self.terms.copy(), self.constant + sign * amount) if amount else self

    def _against(self, other: Linear) -> tuple[dict[int, float], float]:
        """A comparison with all terms moved to the left and all constants to the right."""
        if isinstance(other, Expression):
            difference = self._plus(other, -1.0)
            return difference.terms, 0.0 - difference.constant
        return self.terms, _number(other) - self.constant


class Variable(Expression):
    """One column of a model. `Variable(index)` wraps an index from `Model.add_variables`."""

    __slots__ = ("index",)

    def __init__(self, index: int) -> None:
        self.index = index = int(index)
        self.terms = {index: 1.0}
        self.constant = 0.0

    def __repr__(self) -> str:
        return f"Variable({self.index})"


Linear: TypeAlias = Expression | float
_OPERANDS = (Expression, *_NUMBERS)


def total(parts: Iterable[Linear]) -> Expression:
    """The sum of `parts`, in linear time; the builtin `sum` copies its result at every step."""
    terms: dict[int, float] = {}
    constant = 0.0
    for part in parts:
        if isinstance(part, Expression):
            constant += part.constant
            for column, factor in part.terms.items():
                terms[column] = terms.get(column, 0.0) + factor
        else:
            constant += _number(part)
    return Expression(terms, constant)


def dot(coefficients: Iterable[float], expressions: Iterable[Linear]) -> Expression:
    """The sum of each coefficient times its expression. The two must be equally long."""
    terms: dict[int, float] = {}
    constant = 0.0
    for coefficient, part in zip(coefficients, expressions, strict=True):
        scale = _number(coefficient)
        if not isinstance(part, Expression):
            constant += scale * _number(part)
        elif scale:
            constant += scale * part.constant
            for column, factor in part.terms.items():
                terms[column] = terms.get(column, 0.0) + scale * factor
    return Expression(terms, constant)


def _number(value: object) -> float:
    if isinstance(value, _NUMBERS):
        return float(value)
    raise TypeError(f"a linear expression takes numbers and variables, not {type(value).__name__}")


@attrs.frozen(eq=False)
class Block:
    """Many short expressions as arrays, for rows that differ only in their step.

    Each line holds one, and is filled up with factors of 0.
    """

    columns: Indices
    factors: Floats
    constants: Floats

    @classmethod
    def of(cls, values: Sequence[Linear]) -> Block:
        parts = [v if isinstance(v, Expression) else Expression({}, v) for v in values]
        lengths = np.array([len(part.terms) for part in parts], dtype=np.intp)
        present = np.arange(lengths.max(initial=0)) < lengths[:, None]
        columns, factors = np.zeros(present.shape, dtype=np.intp), np.zeros(present.shape)
        columns[present] = [column for part in parts for column in part.terms]
        factors[present] = [factor for part in parts for factor in part.terms.values()]
        return cls(columns, factors, np.array([part.constant for part in parts], dtype=float))

    @classmethod
    def repeated(cls, value: Linear, count: int) -> Block:
        return cls.of([value])[np.zeros(count, dtype=np.intp)]

    def __getitem__(self, lines: Indices) -> Block:
        return Block(self.columns[lines], self.factors[lines], self.constants[lines])

    def __add__(self, other: Block) -> Block:
        """The sums, line by line. The two must share no column."""
        columns = np.concatenate([self.columns, other.columns], axis=1)
        factors = np.concatenate([self.factors, other.factors], axis=1)
        return Block(columns, factors, self.constants + other.constants)
