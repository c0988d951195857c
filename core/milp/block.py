"""Many short linear expressions as arrays, for rows that differ only in their step."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from quayplan.milp.expression import Expression, Linear
from quayplan.milp.program import Floats, Indices


@attrs.frozen(eq=False)
class Block:
    """One expression in each line of the arrays. A short one is filled up with factors of 0."""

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
