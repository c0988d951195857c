"""Prices the traced rows in the bound.

Rows about one call's place and times are kept exactly, in each vessel's own choice. Every other row
gets a multiplier, and a rule's own variables take whatever values are cheapest at those. The
rows of a chain get theirs by `Windows`. Each variable is counted from its lowest value.
"""

from typing import Any

import numpy as np

from quayplan.formulation.tracing.calls import Value
from quayplan.formulation.tracing.rows import TracedRows
from quayplan.milp.program import TOLERANCE
from quayplan.plugins.methods.arrays.layout import Array, Terms
from quayplan.plugins.methods.arrays.rows import call_ranges, rows_of

_LONGEST = 256
_SCALE = 3.0
"""How fast multipliers move, relative to the prices of cells."""
_OF_WINDOWS = 3.0
"""And those of windows, relative to the others."""
_SPREADS = {Value.POSITION: 10, Value.DEVIATION: 10} | dict.fromkeys(
    (Value.START, Value.END, Value.LEAVE, Value.BUFFER_END), 3
)
"""By how much such a value usually differs between two good calls; for others, 1."""


class Windows:
    """Sums of consecutive rows of a chain, which the bound prices in place of the single rows.

    With a multiplier for each row, a stock jumps between its limits at the least difference between
    two of them, and the bound stalls. In a sum over a window of steps the stock cancels out: what
    flows in during the window is at most what flows out and what the stock can hold.

    A row outside chains has one multiplier. One that ends windows has one for each length.
    """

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


class Multipliers:
    def __init__(self, traced: TracedRows, terms: Terms) -> None:
        from scipy.sparse import csr_array

        shape, variables = terms.visits.shape, traced.variables
        exact = _are_kept_exactly(traced)
        self.exact = rows_of(traced.keeping(exact), shape, terms.period, TOLERANCE)[0]
        # A row with no call only caps a variable, as its range does too.
        has_terms = traced.by_row(traced.terms["row"], np.ones(len(traced.terms))) > 0
        links = traced.by_row(traced.links["row"], np.ones(len(traced.links)))
        in_chain = traced.in_chains()
        kept = ~exact & (has_terms | (links > 1) | in_chain)
        priced, in_chain = traced.keeping(kept), in_chain[kept]
        bare = priced._replace(links=priced.links[:0])
        self.priced, scales = rows_of(bare, shape, terms.period, np.inf)
        self._absent = self.priced.rows["excess"].copy()
        rows, owners = priced.links["row"], priced.links["variable"]
        factors = priced.links["factor"] * scales[rows]
        matrix = csr_array((factors, (rows, owners)), shape=(len(scales), len(variables)))
        self._costs = variables["cost"] * terms.weights[variables["stage"]]
        self._ranges = variables["upper"] - variables["lower"]
        self._constant = float(
            terms.weights @ traced.constant + sum(self._costs * variables["lower"])
        )
        self._windows = windows = Windows(matrix, in_chain, variables["cost"])
        self._at_lowest = matrix @ variables["lower"]
        self._least = windows.sums(self._absent + self._at_lowest)
        left = ~in_chain[rows] | (factors < 0)
        self._links = csr_array((factors[left], (rows[left], owners[left])), matrix.shape)
        self._links = self._links[windows.rows]

        is_hard = in_chain | (priced.by_row(rows, np.ones(len(rows))) == 0)
        cranes = priced.terms[
            (priced.terms["value"] == Value.CRANES) & is_hard[priced.terms["row"]]
        ]
        self._shape, steps = (shape[0], terms.total_steps), terms.total_steps
        cells = cranes["call"] // max(shape[1], 1) * steps + cranes["key"]
        pairs = np.unique(cells.astype(np.int64) * shape[1] + cranes["call"] % max(shape[1], 1))
        calls = np.bincount(pairs // max(shape[1], 1))[cells]
        self._on_cranes = csr_array(
            (cranes["factor"] * scales[cranes["row"]] / calls, (cranes["row"], cells)),
            shape=(len(scales), shape[0] * steps),
        )

        spreads = np.ones(len(Value))
        spreads[list(_SPREADS)] = list(_SPREADS.values())
        sizes = np.full(len(scales), 0.25)
        factor = np.abs(priced.terms["factor"]) * scales[priced.terms["row"]]
        np.maximum.at(sizes, priced.terms["row"], factor * spreads[priced.terms["value"]])
        stages = np.maximum(call_ranges(priced)[1], 0) // max(shape[1], 1)
        self._paces = _SCALE * np.maximum(terms.weights[stages], 1e-3) / sizes**2
        self._paces = self._paces[windows.rows] * np.where(
            in_chain[windows.rows], _OF_WINDOWS / windows.lengths**2, 1
        )

        # The rows of a variable that only costs money can together be worth no more than that.
        entries = self._links.tocoo()
        rows, owners, factors = entries.row, entries.col, entries.data
        is_used = np.bincount(owners, factors > 0, len(variables)) > 0
        bounded = ~is_used[owners] & (variables["cost"][owners] > 0)
        self._rows, self._owners, self._factors = rows[bounded], owners[bounded], -factors[bounded]
        self._is_bounded = np.bincount(self._owners, minlength=len(variables)) > 0
        self.centre, self.excess, self.trial = np.zeros((3, len(windows.rows)))
        tight = self._least[self._rows] > -1e-9
        self.centre[self._rows[tight]] = (self._costs[self._owners] / self._factors)[tight]
        self.centre = self._projected(self.centre)
        self._values = np.zeros(len(variables))

    def move(self, length: float) -> float:
        """Set the trial multipliers; returns what they add to the bound beside the calls' terms."""
        self.trial = self._projected(self.centre + length * self._paces * self.excess)
        self.priced.rows["weight"] = self._windows.by_row(self.trial)
        self.priced.rows["excess"] = self._absent
        reduced = self._costs + self.trial @ self._links
        self._values = np.where((reduced < 0) & ~self._is_bounded, self._ranges, 0)
        # Not `@`, for which BLAS would keep every core spinning.
        least = np.sum(np.minimum(reduced, 0) * self._ranges) + np.sum(self.trial * self._least)
        return float(self._constant + least)

    def blend(self, share: float) -> None:
        """Add to the mean excess that of the calls which have been entered since `move`."""
        excess = self._windows.sums(self.priced.rows["excess"] + self._at_lowest)
        self.excess += share * (excess + self._links @ self._values - self.excess)

    def norm(self, length: float) -> float:
        """The gain that the mean excess promises for a unit of length."""
        moved = self._projected(self.centre + length * self._paces * self.excess) - self.centre
        return float(np.sum(moved**2 / self._paces)) / length**2

    def by_row(self) -> Array:
        """The best multipliers so far, with those of the windows added to their rows."""
        return self._windows.by_row(self.centre)

    def crane_prices(self) -> Array:
        """By stage and step: what the hard rows charge for a crane, in the mean over the calls."""
        prices = self.by_row() @ self._on_cranes
        return np.asarray(np.maximum(prices, 0).reshape(self._shape))

    def _projected(self, multipliers: Array) -> Array:
        """The nearest that are not negative and keep within the costs, by Michelot's method."""
        wanted, paces = multipliers[self._rows], self._paces[self._rows] * self._factors
        within, count = wanted, len(self._costs)
        for _ in range(len(wanted)):
            factors = self._factors * (within > 0)
            beyond = np.bincount(self._owners, factors * wanted, count) - self._costs
            rate = np.bincount(self._owners, factors * paces, count)
            cuts = np.maximum(beyond, 0) / np.maximum(rate, 1e-300)
            before, within = within, (wanted - cuts[self._owners] * paces) * (within > 0)
            if np.array_equal(before > 0, within > 0):
                break
        multipliers[self._rows] = within
        return np.asarray(np.maximum(multipliers, 0))


def _are_kept_exactly(traced: TracedRows) -> Array:
    """The rows of one call that leave its cranes alone, unless they only add up a cost."""
    first, last = call_ranges(traced)
    components, terms = traced.components(), traced.terms
    with_cranes = np.isin(components, components[terms["row"][terms["value"] >= Value.CRANES]])
    links, variables = traced.links, traced.variables[traced.links["variable"]]
    at_least = traced.ranges()[0] + traced.by_row(
        links["row"], links["factor"] * variables["lower"]
    )
    is_sum = (np.bincount(components)[components] == 1) & (at_least > traced.upper - 1e-9)
    is_sum &= traced.by_row(links["row"], 1 - variables["integer"]) > 0
    return np.asarray((first == last) & ~with_cranes & ~is_sum)
