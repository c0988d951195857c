"""Cuts that tighten the bound: cliques of calls, and least distances between vessels."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from quayplan.domain.choices import Choices
from quayplan.formulation.tracing.calls import Value
from quayplan.formulation.tracing.rows import LINK, TERM, VARIABLE, TracedRows
from quayplan.plugins.methods.arrays.layout import Array, Terms
from quayplan.plugins.methods.bound.layout import CLIQUE, CLIQUE_STEPS, Relaxation

_SCALE = 5.0
"""How fast the prices of cliques move, relative to those of cells."""
_LEAST_EXCESS = 0.1
_ROUNDS, _VARIANTS, _BATCH = 6, 12, 256
_SIDES = ("first", "last", "left", "right")
_STEPS = 24
"""For so many steps after both have arrived, a row says so."""
_MOST_PAIRS = 5000


class Cliques:
    """Sets of calls of which no two can be in one plan.

    The price of a cell charges the calls that cover it. A clique has a rectangle instead, and
    charges the calls that cover all of it. One vessel need only meet its steps, and one its
    sections; their calls still clash with all the others. This extends the cuts of Sousa and Wolsey
    to the quay.
    """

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


def with_distance_cuts(traced: TracedRows, choices: Choices) -> TracedRows:
    """Rows that hold for every plan, and charge it no more than `traced` does.

    Priced as they are written, rows on the distance between two vessels charge only for that
    between mean positions, which is 0 for a vessel that lies half on either side of the other. But
    two vessels that are alongside at once lie at least a length apart.
    """
    pairs = _distance_rows(traced, choices.sizes["vessel"])
    if not (choices.exclusive and 0 < len(pairs) <= _MOST_PAIRS):
        return traced
    offsets, parts = np.arange(1 - choices.sizes["section"], choices.sizes["section"]), []
    variables, kept = traced.variables.copy(), np.ones(len(traced.upper), np.bool_)
    for calls, by_variable in pairs.items():
        costs = np.zeros(len(offsets))
        for number, rows in by_variable.items():
            needs = [(slope * offsets - traced.upper[row]) / -factor for row, slope, factor in rows]
            costs += variables["cost"][number] * np.maximum(
                np.max(needs, 0), variables["lower"][number]
            )
            variables["cost"][number], kept[[row for row, *_ in rows]] = 0, False
        parts.append(_rows_of_pair(choices, calls, offsets, costs))
    rest = traced.keeping(kept)._replace(variables=variables)
    return TracedRows.joined([rest, *parts], len(traced.constant))


def _distance_rows(
    traced: TracedRows, vessels: int
) -> dict[tuple[int, int], dict[int, list[tuple[int, float, float]]]]:
    """By two calls of a stage, and by a variable of that stage that prices their distance alone:
    its rows, each with the factor of the first position less the second, and that of the variable.
    """
    terms, links, variables = traced.terms, traced.links, traced.variables
    terms = terms[np.lexsort((terms["call"], terms["row"]))]
    rows, is_position = terms["row"], terms["value"] == Value.POSITION
    fits = (traced.by_row(rows, np.ones(len(rows))) == 2) & (traced.by_row(rows, is_position) == 2)
    fits &= traced.by_row(rows, terms["factor"]) == 0
    fits &= traced.by_row(links["row"], np.ones(len(links))) == 1
    misfits = ~fits[links["row"]] | (links["factor"] > 0)
    able = (np.bincount(links["variable"], misfits, len(variables)) == 0) & (variables["cost"] > 0)
    found = defaultdict(list)
    for row, number, factor in links[able[links["variable"]]].tolist():
        one, two = terms[np.searchsorted(rows, row) :][:2]
        found[number].append(((int(one["call"]), int(two["call"])), (row, one["factor"], factor)))
    pairs: dict[tuple[int, int], dict[int, list[tuple[int, float, float]]]] = defaultdict(dict)
    for number, own in found.items():
        calls, *others = {calls for calls, _ in own}
        if not others and {call // vessels for call in calls} == {variables["stage"][number]}:
            pairs[calls][number] = [row for _, row in own]
    return pairs


def _rows_of_pair(
    choices: Choices, calls: tuple[int, int], offsets: Array, costs: Array
) -> TracedRows:
    """One variable, at least each piece of the convex `costs` and what lying apart costs."""
    (stage, one), (_, two) = (divmod(call, choices.sizes["vessel"]) for call in calls)
    lengths, last = [choices.instance.vessels[v].length for v in (one, two)], offsets[-1]
    slopes = np.diff(costs)
    pieces = np.unique(np.round(slopes, 9), return_index=True)[1]
    upper = list(slopes[pieces] * offsets[pieces] - costs[pieces])
    terms = [
        (row, call, Value.POSITION, 0, 0, factor, min(factor * last, 0), max(factor * last, 0))
        for row, slope in enumerate(slopes[pieces])
        for call, factor in zip(calls, (slope, -slope), strict=True)
        if slope
    ]
    apart = (offsets <= -lengths[0]) | (offsets >= lengths[1])
    extra, first = (
        costs[apart].min(initial=costs.max()) - costs.min(),
        choices.earliest_start[stage, [one, two]].max(),
    )
    for step in range(first, min(first + _STEPS, choices.sizes["step"])) if extra > 0 else ():
        terms += [(len(upper), call, Value.AT_BERTH, step, 0, extra, 0, extra) for call in calls]
        upper.append(extra - costs.min())
    links = np.array([(row, 0, -1) for row in range(len(upper))], LINK)
    variable = np.array([(0, stage, costs.min(), costs.max(), 1)], VARIABLE)
    return TracedRows(
        np.array(upper), np.array(terms, TERM), links, variable, np.zeros(choices.sizes["stage"])
    )
