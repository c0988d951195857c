"""Sums of consecutive rows of a chain, which the bound prices in place of the single rows.

With a multiplier for each row, a stock jumps between its limits at the least difference between two
of them, and the bound stalls. In a sum over a window of steps the stock cancels out: what flows in
during the window is at most what flows out and what the stock can hold.
"""

from typing import Any

import numpy as np

from quayplan.plugins.methods.arrays.layout import Array

_LONGEST = 256


class Windows:
    """A row outside chains has one multiplier. One that ends windows has one for each length."""

    def __init__(self, links: Any, in_chain: Array, costs: Array) -> None:
        """`links` holds the factors of the variables by row, and `costs` their costs."""
        from scipy.sparse import coo_array, diags_array

        using, defining = links.maximum(0), (-links).maximum(0).tocoo()
        defining.eliminate_zeros()
        # Of the rows that define a variable, a window goes on through one that uses another.
        order = np.argsort(using.sum(axis=1)[defining.row] == 0, kind="stable")
        main = order[np.unique(defining.col[order], return_index=True)[1]]
        entries = 1 / defining.data[main], (defining.col[main], defining.row[main])
        back = diags_array(in_chain * 1.0) @ using @ coo_array(entries, links.shape[::-1]).tocsr()
        ends = in_chain.copy()
        ends[defining.row[costs[defining.col] == 0]] = False
        self._size, self._rows = len(ends), {1: np.flatnonzero(ends | ~in_chain)}
        self._joins: list[tuple[int, int, Any]] = []
        """A window of one length, and before it one of another, which this matrix reaches."""
        reach, length = {1: back}, 1
        while length < _LONGEST and 0 < reach[length].nnz <= 8 * back.nnz:
            # The lengths are 1, 2, 3, 4, 6, 8, 12 and so on.
            more = max(2 ** (length.bit_length() - 2), 1) if length > 1 else 1
            self._joins.append((length, more, reach[length]))
            self._rows[length + more] = np.flatnonzero(ends & (np.diff(reach[length].indptr) > 0))
            reach[length + more] = reach[length] @ reach[more]
            length += more
        self.rows = np.concatenate(list(self._rows.values()))
        """For each multiplier, the row with which its window ends."""
        self.lengths = np.repeat(list(self._rows), [len(rows) for rows in self._rows.values()])

    def sums(self, by_row: Array) -> Array:
        sums = {1: by_row}
        for length, more, reach in self._joins:
            sums[length + more] = sums[length] + reach @ sums[more]
        return np.concatenate([sums[length][rows] for length, rows in self._rows.items()])

    def by_row(self, multipliers: Array) -> Array:
        """What the multipliers come to for each single row: the transpose of `sums`."""
        weights, first = {}, 0
        for length, rows in self._rows.items():
            weights[length] = np.zeros(self._size)
            weights[length][rows] = multipliers[first : (first := first + len(rows))]
        for length, more, reach in reversed(self._joins):
            weights[length] += weights[length + more]
            weights[more] += weights[length + more] @ reach
        return weights[1]
