"""Clique cuts: sets of calls of which no two can be in one plan.

The price of a cell charges the calls that cover it. A clique has a rectangle instead, and charges
the calls that cover all of it. One vessel need only meet its steps, and one its sections; their
calls still clash with all the others. This extends the cuts of Sousa and Wolsey to the quay.
"""

from collections.abc import Sequence

import numpy as np

from quayplan.plugins.methods.arrays.layout import Array, Terms
from quayplan.plugins.methods.bound.layout import CLIQUE, CLIQUE_STEPS, Relaxation

_SCALE = 5.0
"""How fast the prices of cliques move, relative to those of cells."""
_LEAST_EXCESS = 0.1
_ROUNDS, _VARIANTS, _BATCH = 6, 12, 256
_SIDES = ("first", "last", "left", "right")


class Cliques:
    def __init__(self, terms: Terms) -> None:
        self._terms, self._random = terms, np.random.default_rng(0)
        self.all, self._paces = np.zeros(0, CLIQUE), np.zeros(0)

    def move(self, length: float) -> float:
        """Set the trial prices; returns the worth of all cliques."""
        moved = self.all["centre"] + length * self._paces * self.all["excess"]
        self.all["price"], self.all["use"] = np.maximum(moved, 0), 0
        return float(self.all["price"].sum())

    def blend(self, share: float) -> None:
        self.all["excess"] += share * (self.all["use"] - 1 - self.all["excess"])

    def norm(self) -> float:
        excess = self.all["excess"]
        return float(np.sum(self._paces * excess**2 * ((excess > 0) | (self.all["centre"] > 0))))

    def add_to(self, cell_sums: Array) -> Array:
        """The running sums, with each clique's price spread over its rectangle."""
        cliques, cells = self.all[self.all["centre"] > 0], np.zeros_like(cell_sums)
        for stage, first, last, left, right, price in cliques[
            ["stage", *_SIDES, "centre"]
        ].tolist():
            area = (last - first) * (right - left)
            cells[stage, first + 1 : last + 1, left + 1 : right + 1] += price / area
        return np.asarray(cell_sums + cells.cumsum(axis=1).cumsum(axis=2))

    def renew(self, relaxed: Relaxation, history: Sequence[Array]) -> Relaxation:
        """Drop the cliques that have no price, and add some that the fractional plan breaks.

        That plan is the mean of the `history` of chosen rectangles.
        """
        parts, weights = [self.all[self.all["centre"] > 0]], self._terms.weights
        for stage in range(self._terms.first_stage, len(weights)):
            if not relaxed.halt[0]:
                parts.append(self._separate(np.stack([past[stage] for past in history])))
                parts[-1]["stage"] = stage
        cliques = np.concatenate(parts)
        names = ("stage", "last", "first", "left", "right", "meets_steps", "meets_sections")
        keys = np.column_stack([cliques[name] for name in names])
        self.all = cliques = cliques[np.unique(keys, axis=0, return_index=True)[1]]
        self._paces, index = _SCALE * weights[cliques["stage"]], relaxed.clique_index
        ends = cliques["stage"] * index.shape[1] + cliques["last"]
        index.flat[:] = np.searchsorted(ends, np.arange(index.size), "right")
        return relaxed._replace(cliques=cliques)

    def _separate(self, history: Array) -> Array:
        """Start from where calls overlap, and again and again vary the best rectangles."""
        steps, vessels = history.shape[:2]
        calls = np.column_stack([np.tile(np.arange(vessels), steps), history.reshape(-1, 4)])
        calls = calls[np.lexsort(calls.T[::-1])].astype(np.int32)
        firsts = np.flatnonzero(np.diff(calls, axis=0, prepend=-1).any(axis=1))
        counts = np.diff(firsts, append=len(calls)).astype(np.float32)
        tried, found = self._overlaps(calls[:, 1:], vessels), np.zeros(0, CLIQUE)
        for _ in range(_ROUNDS):
            tried[:, 1] = np.clip(tried[:, 1], tried[:, 0] + 1, tried[:, 0] + CLIQUE_STEPS)
            tried[:, 3] = np.maximum(tried[:, 3], tried[:, 2] + 1)
            batches = np.array_split(tried[np.argsort(tried[:, 0])], -(-len(tried) // _BATCH))
            found = np.concatenate([found, *(_fullest(b, calls[firsts], counts) for b in batches)])
            found = found[np.argsort(-found["use"], kind="stable")]
            pairs = found["meets_steps"] * vessels + found["meets_sections"]
            found = found[np.sort(np.unique(pairs, return_index=True)[1])][:vessels]
            tried = self._varied(found)
        found["excess"] = found["use"] / steps - 1
        return np.asarray(found[found["excess"] > _LEAST_EXCESS])

    def _overlaps(self, calls: Array, vessels: int) -> Array:
        """Rectangles that some calls have in common."""
        calls = calls[np.argsort(calls[:, 0], kind="stable")]
        drawn = self._random.integers(len(calls), size=2 * _VARIANTS * vessels)
        tried = calls[drawn]
        for near in self._random.normal(drawn, 3 * len(calls) / vessels, (6, len(drawn))):
            others = calls.take(near.astype(int), axis=0, mode="clip")
            cut = np.where([1, 0, 1, 0], np.maximum(tried, others), np.minimum(tried, others))
            meet = (cut[:, ::2] < cut[:, 1::2]).all(axis=1)
            tried[meet] = cut[meet]
        return np.asarray(tried)

    def _varied(self, cliques: Array) -> Array:
        tried = np.tile(np.column_stack([cliques[side] for side in _SIDES]), (_VARIANTS, 1))
        spreads = 1 + 0.3 * np.repeat(tried[:, 1::2] - tried[:, ::2], 2, axis=1)
        shifts = self._random.laplace(0, spreads) * (self._random.random(tried.shape) < 0.4)
        limits = np.repeat([self._terms.total_steps, self._terms.sections], 2) - [1, 0, 1, 0]
        return np.asarray(np.clip(tried + np.rint(shifts), 0, limits), np.int32)


def _fullest(rectangles: Array, calls: Array, counts: Array) -> Array:
    """For each rectangle, the clique that holds the most calls. They are sorted by vessel."""
    from scipy.sparse import csr_array

    near = (calls[:, 1] < rectangles[:, 1].max()) & (calls[:, 2] > rectangles[:, 0].min())
    near[0] = True
    vessels, firsts = np.unique(calls[near, 0], return_index=True)
    size = int(near.sum())
    by_vessel = csr_array((counts[near], np.arange(size), np.append(firsts, size)))
    first, last, left, right = np.ascontiguousarray(rectangles.T)
    start, release, position, beyond = calls[near].T[1:, :, None]
    spans, meets = (start <= first) & (release >= last), (start < last) & (release > first)
    covers, touches = (position <= left) & (beyond >= right), (position < right) & (beyond > left)
    plain, *wider = (
        by_vessel @ inside
        for inside in (spans & covers, meets & touches, meets & covers, spans & touches)
    )
    both, steps, sections = wider - plain
    one, two = both.max(axis=0), steps.max(axis=0) + sections.max(axis=0)
    cliques = np.zeros(len(rectangles), CLIQUE)
    cliques["use"] = plain.sum(axis=0) + np.maximum(one, two)
    for name, gains in (("meets_steps", steps), ("meets_sections", sections)):
        cliques[name] = vessels[np.where(one >= two, both, gains).argmax(axis=0)]
    for name, side in zip(_SIDES, rectangles.T, strict=True):
        cliques[name] = side
    return cliques
