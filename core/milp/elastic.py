"""Rows that may be broken at a price."""

import attrs
import numpy as np

from quayplan.milp.program import Indices, Program


def elastic(program: Program, rows: Indices, penalty: float) -> Program:
    """`program` with a slack column, after its own, for each finite side of `rows`."""
    from scipy.sparse import csr_array, hstack

    low, high = (
        rows[np.isfinite(program.row_lower[rows])],
        rows[np.isfinite(program.row_upper[rows])],
    )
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
