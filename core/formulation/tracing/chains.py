"""Rewrites the other ways to write a stock as chains in which each variable goes one way.

- A balance with a free flow, `new == old + inflow - outflow`, loses the flow and its idle side.
- A variable that an equality settles becomes two: one that is at least its value, and one at most.
- A stock that closes on itself in a cycle runs for two laps, and must not grow over a lap.

Each rewrite allows the same calls at the same least cost.
"""

from typing import Any

import numpy as np

from quayplan.domain.choices import Amounts, Counts, Flags
from quayplan.formulation.tracing.variables import DOWN, EITHER, UP
from quayplan.milp import Program

COLUMN = np.dtype(
    [(name, "i4") for name in ("source", "own", "integer", "way")]
    + [(name, "f8") for name in ("lower", "upper", "cost")]
)
"""`source` is the program's column that it is or copies, and `own` marks a rule's own variable."""


class Inequalities:
    """A program's rows as `matrix @ columns <= upper`."""

    def __init__(self, program: Program, is_own: Flags) -> None:
        from scipy.sparse import vstack

        self.columns = columns = np.zeros(program.num_columns, COLUMN)
        columns["source"], columns["own"] = np.arange(len(columns)), is_own
        for name in ("lower", "upper", "cost"):
            columns[name] = getattr(program, name)
        columns["integer"] = whole = ~is_own | (program.integer > 0)
        columns["lower"][whole] = np.ceil(columns["lower"][whole] - 1e-9)
        columns["upper"][whole] = np.floor(columns["upper"][whole] + 1e-9)
        self.matrix: Any = program.matrix
        self.matrix.eliminate_zeros()
        self.lower, self.upper = program.row_lower.copy(), program.row_upper.copy()
        chained = bool(np.any(np.diff(self.matrix[:, is_own].indptr) > 1))
        settled = np.full(len(self.upper), -1)
        if chained:
            self._drop_flows()
            settled = self._settle_balances()
        above, below = np.isfinite(self.upper), np.isfinite(self.lower)
        self.matrix = vstack([self.matrix[above], -self.matrix[below]], format="csr")
        self.upper = np.concatenate([self.upper[above], -self.lower[below]])
        self.lower = np.full(len(self.upper), -np.inf)
        if chained:
            self._split(np.concatenate([settled[above], settled[below]]))
            self._unroll()
        self.matrix.sort_indices()

    @property
    def rows(self) -> Counts:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.upper)), np.diff(self.matrix.indptr))

    def _by_row(self, amounts: Any) -> Amounts:
        return np.bincount(self.rows, amounts, len(self.upper)).astype(float)

    def _ends(self) -> tuple[Amounts, Amounts]:
        """The least and the most that each entry adds to its row."""
        ends = [self.matrix.data * self.columns[n][self.matrix.indices] for n in ("lower", "upper")]
        return np.minimum(*ends), np.maximum(*ends)

    def _own_entries(self) -> Flags:
        """The entries of own variables that can take any value which their row leaves them."""
        factors, columns = self.matrix.data, self.columns[self.matrix.indices]
        broken = self._by_row((factors != np.rint(factors)) | (columns["integer"] == 0)) > 0
        broken |= (self.lower != np.rint(self.lower)) | (self.upper != np.rint(self.upper))
        whole = ~broken[self.rows] & (np.abs(factors) == 1)
        return np.asarray((columns["own"] > 0) & (whole | (columns["integer"] == 0)))

    def _counts(self, way: int) -> Amounts:
        """For each column, the number of rows that stop it from going this way."""
        sides = np.where(way * self.matrix.data > 0, self.upper[self.rows], self.lower[self.rows])
        return np.bincount(self.matrix.indices, np.isfinite(sides), len(self.columns)).astype(float)

    def _drop_flows(self) -> None:
        """A costless variable that is in one equality alone only widens that row."""
        columns, (least, most) = self.matrix.indices, self._ends()
        free = (np.bincount(columns, minlength=len(self.columns)) == 1) & (
            self.columns["cost"] == 0
        )
        flows = self._own_entries() & free[columns] & (self.lower == self.upper)[self.rows]
        self.lower -= self._by_row(np.where(flows, most, 0))
        self.upper -= self._by_row(np.where(flows, least, 0))
        # The stock after the last step goes too, and what is left of its row may be idle.
        widened = self._by_row(flows) > 1
        self.lower[widened & (self._by_row(np.where(flows, 0, least)) >= self.lower)] = -np.inf
        self.upper[widened & (self._by_row(np.where(flows, 0, most)) <= self.upper)] = np.inf
        self.columns["lower"][columns[flows]] = self.columns["upper"][columns[flows]] = 0
        self.matrix.data[flows] = 0
        self.matrix.eliminate_zeros()

    def _settle_balances(self) -> Counts:
        """A row with two sides is about its newest variable. Returns that of each equality, or -1.

        Of a wider row, a side is dropped if the variable keeps it by going as far as it can.
        """
        columns, rows, newest = self.matrix.indices, self.rows, np.full(len(self.upper), -1)
        np.maximum.at(newest, rows, np.where(self.columns["own"][columns], columns, -1))
        two_sided = np.isfinite(self.lower) & np.isfinite(self.upper)
        about = self._own_entries() & (columns == newest[rows]) & two_sided[rows]
        least, most = (self._by_row(np.where(about, 0, ends))[rows[about]] for ends in self._ends())
        rows, columns, factors = rows[about], columns[about], self.matrix.data[about]
        settled = np.full(len(self.upper), -1)
        equal = np.flatnonzero(self.lower[rows] == self.upper[rows])
        equal = equal[np.unique(columns[equal], return_index=True)[1]]
        settled[rows[equal]] = columns[equal]
        if not (wide := self.lower[rows] < self.upper[rows]).any():
            return settled
        rows, columns, factors, least, most = (
            part[wide] for part in (rows, columns, factors, least, most)
        )
        chains = self._chains()[columns]
        for way, limit in ((DOWN, "lower"), (UP, "upper")):
            kinds, falls = self.columns[columns], way * factors < 0
            end, sides = factors * kinds[limit], (self.lower.copy(), self.upper.copy())
            end[np.isinf(end)] = np.nan
            idle = np.where(falls, end + most <= self.upper[rows], end + least >= self.lower[rows])
            idle &= (kinds["way"] == EITHER) & (way * kinds["cost"] <= 0)
            for _ in range(2):
                idle &= ~np.isin(chains, chains[~idle])
                self.lower[:], self.upper[:] = sides
                self.upper[rows[idle & falls]], self.lower[rows[idle & ~falls]] = np.inf, -np.inf
                # A variable that another row stops as well may not get that far.
                idle &= self._counts(way)[columns] == 1
            self.columns["way"][columns[idle]] = way
        return settled

    def _chains(self) -> Counts:
        """For each column, a number that it shares with the own variables in its rows."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        own, count = self.columns["own"][self.matrix.indices] > 0, len(self.columns)
        edges = np.ones(own.sum()), (self.matrix.indices[own], count + self.rows[own])
        graph = coo_array(edges, (count + len(self.upper),) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])

    def _copy(self, columns: Counts) -> Counts:
        """Add copies of these columns. Returns the copy of each column, or else the column."""
        copies = np.arange(len(self.columns))
        copies[columns] = len(self.columns) + np.arange(len(columns))
        self.columns = np.concatenate([self.columns, self.columns[columns]])
        self.matrix.resize(len(self.upper), len(self.columns))
        return copies

    def _split(self, settled: Counts) -> None:
        """Each other row takes the one of the two that is the harder for it."""
        originals = np.unique(settled[settled >= 0])
        copies, columns = self._copy(originals), self.matrix.indices
        for part, way, clip in ((originals, DOWN, np.maximum), (copies[originals], UP, np.minimum)):
            self.columns["way"][part] = way
            self.columns["cost"][part] = clip(self.columns["cost"][part], 0)
        at_most = (self.matrix.data < 0) != (columns == settled[self.rows])
        columns[at_most] = copies[columns[at_most]]
        self.matrix.has_sorted_indices = False

    def _unroll(self) -> None:
        """After a first lap from its least, a stock that does not grow is where it will stay."""
        from scipy.sparse import coo_array, vstack

        for rows, stocks, way in self._cycles():
            copies, lap = self._copy(stocks), self.matrix[rows]
            self.columns["way"][stocks] = self.columns["way"][copies[stocks]] = way
            self.columns["cost"][copies[stocks]] = 0
            scales = 1 / abs(lap[:, stocks]).max(axis=1).toarray().ravel()
            growth = (scales @ lap) * (self.columns["own"] == 0)
            lap.indices[:] = copies[lap.indices]
            # The first row of the second lap takes over from the end of the first lap.
            span = slice(*self.matrix.indptr[rows[0] : rows[0] + 2])
            first = self.matrix.indices[span]
            first[first != stocks[0]] = copies[first[first != stocks[0]]]
            self.matrix = vstack([self.matrix, lap, coo_array(growth[None])], format="csr")
            start = self.matrix.indices[self.matrix.indptr[len(self.upper)] :][: lap.indptr[1]]
            self.upper = np.concatenate([self.upper, self.upper[rows], [scales @ self.upper[rows]]])
            # The first lap begins from the stock's own limit.
            opening = self._copy(stocks[-1:])[stocks[-1]]
            start[start == copies[stocks[-1]]], self.columns["cost"][opening] = opening, 0
        self.lower = np.full(len(self.upper), -np.inf)

    def _cycles(self) -> list[tuple[Counts, Counts, int]]:
        """The rows, the variables that they define, and the way of each stock that is a ring."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        factors, own = self.matrix.data, self._own_entries()
        carries = self._by_row(self.columns["own"][self.matrix.indices]) == 2
        carries &= (self._by_row(own) == 2) & (self._by_row(own * factors) == 0)
        lesser, greater = (
            self.matrix.indices[own & carries[self.rows] & (sign * factors > 0)] for sign in (1, -1)
        )
        graph = coo_array((np.ones(len(lesser)), (lesser, greater)), (len(self.columns),) * 2)
        groups = connected_components(graph, connection="strong")[1]
        inside, found = groups[lesser] == groups[greater], []
        stops = {way: self._counts(way) for way in (DOWN, UP)}
        for group in np.unique(groups[lesser[inside]]):
            ring = np.flatnonzero(inside & (groups[lesser] == group))
            way = DOWN if np.mean(lesser[ring] < greater[ring]) >= 0.5 else UP
            new, old = (greater, lesser) if way == DOWN else (lesser, greater)
            ring = ring[np.argsort(new[ring])]
            stocks, kinds = new[ring], self.columns[new[ring]]
            if (
                np.array_equal(old[ring], np.roll(stocks, 1))
                and np.all((stops[way][stocks] == 1) & (kinds["way"] != -way))
                and len(set(kinds["integer"])) == 1
            ):
                found.append((np.flatnonzero(carries)[ring], stocks, way))
        return found
