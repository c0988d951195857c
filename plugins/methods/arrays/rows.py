"""Lays traced rows out for the kernels, by call.

A call that is absent counts with the least that its terms could add. So entering a call never
lowers the rows' cost, and a slot can be ruled out before all of it is known. Its terms are entered
in layers, in the order in which the search chooses them.

A call that takes from a stock which calls also fill counts as 0 instead, and is entered at once. At
its least it would empty the stock in every step, and the others would fill it with no restraint.
"""

from typing import NamedTuple

import numpy as np

from quayplan.formulation.tracing.calls import Value
from quayplan.formulation.tracing.rows import TERM, TracedRows, run_starts
from quayplan.plugins.methods.arrays.layout import Array, record

POSITION, START, STAY, GANGS, BUFFER, SPARE, LAYERS = range(7)
_LAYERS = {
    POSITION: (Value.POSITION, Value.DEVIATION, Value.AT_POSITION),
    START: (Value.START, Value.STARTS_AT, Value.STARTED_BY),
    GANGS: (Value.CRANES, Value.GANG),
    BUFFER: (Value.BUFFER_END, Value.RELEASED_BY, Value.HOLDS),
    SPARE: (Value.BUFFER_CRANES,),
}
GRAIN = 2.0**-36
"""Factors are multiples of this and at most 1, so their sums are exact and never drift."""

ROW = record("defines stage spans_stages", "excess weight boost tolerance slope")
"""`excess` is how far its sum is above its limit. It leaves out the variable that the row
`defines`, which must be at least `slope` times the excess."""
VARIABLE = record("integer stage queued first_row last_row first_use last_use", "value lower cost")
USE = record("row", "factor")
ENTRY = record("row key size limits", "factor")
"""One term. If it `limits`, cranes can only add to a hard row. For a position, `size` is the
position at which the call adds to the row what it does while it is absent."""
RUN = record("value first count pointer")
"""A call's entries for one value. Those for key `first + n` begin at `pointers[pointer + n]`."""
TRAITS = record("placed_by_rows priced_gangs rising_gangs wants_buffer")
"""Of a call: its rows ask for its position; limits on each step do not settle what they say of
its gangs; more cranes never ease them; a longer buffer may."""
TOTALS = record("broken queued chained")
"""If any variables are `chained`, all leave the queue in their order."""


class Rows(NamedTuple):
    rows: Array
    variables: Array
    queue: Array
    totals: Array
    layers: Array
    """By call: where each layer's runs begin."""
    traits: Array
    runs: Array
    pointers: Array
    entries: Array
    uses: Array

    def copy(self) -> "Rows":
        """With a state of its own, for another thread."""
        state = ("rows", "variables", "queue", "totals")
        return self._replace(**{name: getattr(self, name).copy() for name in state})


def rows_of(
    traced: TracedRows, shape: tuple[int, int], period: int, tolerance: float
) -> tuple[Rows, Array]:
    """The rows with every call absent, and the factor by which each was scaled.

    Rows keep their order if there are no variables.
    """
    traced, scales = _scaled(_by_defined_variable(traced))
    terms, links = traced.terms, traced.links
    terms = terms[np.lexsort((terms["value"], terms["call"], terms["row"]))]
    rows, variables = np.zeros(len(traced.upper), ROW), np.zeros(len(traced.variables), VARIABLE)
    rows["tolerance"], rows["defines"], rows["boost"] = tolerance * scales + 64 * GRAIN, -1, 1
    defining, using = links[links["factor"] < 0], links[links["factor"] > 0]
    rows["defines"][defining["row"]] = defining["variable"]
    rows["slope"][defining["row"]] = -1 / defining["factor"]
    first, last = call_ranges(traced)
    rows["stage"] = np.maximum(last, 0) // max(shape[1], 1)
    rows["spans_stages"] = first // max(shape[1], 1) < rows["stage"]

    uses = np.zeros(len(using), USE)
    uses["row"], uses["factor"] = using["row"], using["factor"]
    for name in ("integer", "stage", "lower", "cost"):
        variables[name] = traced.variables[name]
    variables["value"], numbers = variables["lower"], np.arange(len(variables))
    for end, side in (("first", "left"), ("last", "right")):
        variables[f"{end}_use"] = np.searchsorted(using["variable"], numbers, side)  # type: ignore[call-overload]
        variables[f"{end}_row"] = np.searchsorted(rows["defines"], numbers, side)  # type: ignore[call-overload]

    at_least = _rounded(links["factor"] * variables["lower"][links["variable"]])
    room = traced.upper - traced.by_row(links["row"], at_least)
    is_limit = (traced.by_row(links["row"], np.ones(len(links))) == 0) & (rows["spans_stages"] == 0)
    in_chain = traced.in_chains()
    stocks = (
        np.where(in_chain & (first < last), traced.components(), -1) if in_chain.any() else None
    )
    pairs = _Pairs(terms, np.where(first == last, room, -np.inf), stocks)
    rows["excess"] = traced.by_row(pairs.rows, pairs.absent) - traced.upper
    rows["excess"] += traced.by_row(using["row"], at_least[links["factor"] > 0])
    totals = np.zeros(1, TOTALS)
    totals["broken"] = np.sum((rows["defines"] < 0) & (rows["excess"] > rows["tolerance"]))
    totals["chained"] = in_chain.any()
    layers, runs, pointers, entries = pairs.indexed(shape[0] * shape[1], is_limit)
    traits = pairs.traits(shape[0] * shape[1], is_limit, period)
    queue = np.arange(len(variables), dtype=np.int32)
    if pairs.two_way.any():
        # The variables' lowest values were found with these calls at their least.
        variables["queued"], totals["queued"] = 1, len(variables)
    return Rows(
        rows, variables, queue, totals, layers, traits, runs, pointers, entries, uses
    ), scales


def call_ranges(traced: TracedRows) -> tuple[Array, Array]:
    """For each row: the first and last call in it, or in a row that variables tie it to."""
    components = traced.components()
    count = int(components.max(initial=0)) + 1
    first, last = np.full(count, 2**30, np.int32), np.full(count, -1, np.int32)
    np.minimum.at(first, components[traced.terms["row"]], traced.terms["call"])
    np.maximum.at(last, components[traced.terms["row"]], traced.terms["call"])
    return first[components], last[components]


def _by_defined_variable(traced: TracedRows) -> TracedRows:
    defines, defining = np.full(len(traced.upper), -1), traced.links[traced.links["factor"] < 0]
    defines[defining["row"]] = defining["variable"]
    order = np.argsort(defines, kind="stable")
    numbers, terms, links = np.argsort(order), traced.terms.copy(), traced.links.copy()
    terms["row"], links["row"] = numbers[terms["row"]], numbers[links["row"]]
    links = links[np.argsort(links["variable"], kind="stable")]
    return traced._replace(upper=traced.upper[order], terms=terms, links=links)


def _scaled(traced: TracedRows) -> tuple[TracedRows, Array]:
    """Scale each row, in place, by the power of two that brings its largest factor near 1."""
    terms, links, largest = traced.terms, traced.links, np.zeros(len(traced.upper))
    for part in (terms, links[links["factor"] > 0]):
        np.maximum.at(largest, part["row"], np.abs(part["factor"]))
    scales = 2.0 ** -np.ceil(np.log2(np.where(largest > 0, largest, 1)))
    links["factor"] *= scales[links["row"]]
    factors = _rounded(terms["factor"] * scales[terms["row"]])
    for name in ("least", "most"):
        terms[name] = _rounded(terms[name] / terms["factor"] * factors)
    terms["factor"] = factors
    return traced._replace(upper=_rounded(traced.upper * scales)), scales


def _rounded(amounts: Array) -> Array:
    return np.asarray(np.rint(amounts / GRAIN) * GRAIN)


class _Pairs:
    """The terms, grouped where they share a row and a call."""

    def __init__(self, terms: Array, room: Array, stocks: Array | None) -> None:
        """`room` is what a row of one call may sum to for free, and -inf for any other row.

        `stocks` numbers the chain of each row, if several calls are in it, and else is -1.
        """
        self.terms, self._firsts = terms, run_starts(terms["row"], terms["call"])
        self._pair = np.repeat(
            np.arange(len(self._firsts)), np.diff(self._firsts, append=len(terms))
        )
        self.rows, self.calls = terms["row"][self._firsts], terms["call"][self._firsts]
        least = self._each(np.add, terms["least"])
        # Where a call may count as 0 while it is absent, entering it touches far fewer rows.
        self.absent = np.where(
            np.isinf(room[self.rows]), least, np.minimum(np.maximum(least, room[self.rows]), 0)
        )
        self.two_way = np.zeros(len(self.rows), np.bool_)
        if stocks is not None:
            stocks, (fills, takes) = (
                stocks[self.rows],
                (self._each(np.logical_or, sign * terms["factor"] > 0) for sign in (1, -1)),
            )
            keys, filled = stocks << 32 | self.calls, np.isin(stocks, stocks[fills])
            self.two_way = (stocks >= 0) & filled & np.isin(keys, keys[takes])
            nothing = np.clip(0, least, self._each(np.add, terms["most"]))
            self.absent[self.two_way] = nothing[self.two_way]
        layer = np.full(len(Value), STAY)
        for number, values in _LAYERS.items():
            layer[list(values)] = number
        self.layers = layer[terms["value"]]
        self._spare = self.layers == SPARE
        first = self._each(np.minimum, self.layers)
        last = self._each(np.maximum, np.where(self._spare, 0, self.layers))
        # If a later layer may take back what an earlier one adds, the two must be entered together.
        takes_back = (terms["least"] < 0) & (self.layers > first[self._pair])
        together = self._each(np.logical_or, takes_back) | self.two_way
        latest = np.zeros(self.calls.max(initial=0) + 1, int)
        np.maximum.at(latest, self.calls[self.two_way], last[self.two_way])
        last[self.two_way] = latest[self.calls[self.two_way]]
        self.layers = np.where(together[self._pair] & ~self._spare, last[self._pair], self.layers)
        self._first_layers = np.where(together, last, first)
        self._rising = self._each(np.logical_and, terms["factor"] > 0) & (self.absent == 0)

    def _each(self, function: np.ufunc, values: Array) -> Array:
        return np.asarray(function.reduceat(values, self._firsts))

    def indexed(self, calls: int, is_limit: Array) -> tuple[Array, Array, Array, Array]:
        terms, offset = self.terms.copy(), self.absent != 0
        placing = np.flatnonzero((terms["value"] == Value.POSITION) & (terms["factor"] != 0))
        others = self._each(np.add, terms["most"])[self._pair] - terms["most"]
        origins = (self.absent[self._pair] - others)[placing] / terms["factor"][placing]
        terms["size"][placing] = np.rint(np.clip(origins, -(2**30), 2**30))
        offsets = np.zeros(offset.sum(), TERM)
        offsets["row"], offsets["call"] = self.rows[offset], self.calls[offset]
        offsets["factor"] = -self.absent[offset]
        limits = np.append((self._rising & is_limit[self.rows])[self._pair], np.zeros(len(offsets)))
        layers, terms = (
            np.append(self.layers, self._first_layers[offset]),
            np.append(terms, offsets),
        )
        slots = terms["call"].astype(np.int64) * LAYERS + layers
        order = np.lexsort((terms["key"], terms["value"], slots))
        terms, slots = terms[order], slots[order]
        entries = np.zeros(len(terms), ENTRY)
        entries["limits"] = limits[order]
        for name in ("row", "key", "size", "factor"):
            entries[name] = terms[name]

        firsts = run_starts(slots, terms["value"])
        sizes, runs = np.diff(firsts, append=len(terms)), np.zeros(len(firsts), RUN)
        runs["value"], runs["first"] = terms["value"][firsts], terms["key"][firsts]
        runs["count"] = terms["key"][firsts + sizes - 1] - runs["first"] + 1
        runs["pointer"] = np.cumsum(runs["count"] + 1) - runs["count"] - 1
        places = np.repeat(runs["pointer"] - runs["first"], sizes) + terms["key"]
        pointers = np.searchsorted(places, np.arange(np.sum(runs["count"] + 1))).astype(np.int32)
        wanted = np.arange(calls)[:, None] * LAYERS + np.arange(LAYERS + 1)
        return np.searchsorted(slots[firsts], wanted).astype(np.int32), runs, pointers, entries

    def traits(self, calls: int, is_limit: Array, period: int) -> Array:
        terms, traits = self.terms, np.zeros(calls, TRAITS)
        value, factor, call = terms["value"], terms["factor"], terms["call"]
        moments = terms["key"] % period
        one_moment = self._each(np.minimum, moments) == self._each(np.maximum, moments)
        only_cranes = self._each(np.logical_and, (value == Value.CRANES) | self._spare)
        settled = (self._rising & is_limit[self.rows] & one_moment & only_cranes)[self._pair]
        of_gangs = np.isin(value, _LAYERS[GANGS])
        traits["placed_by_rows"][call[np.isin(value, _LAYERS[POSITION])]] = 1
        traits["priced_gangs"][call[(of_gangs | (self.layers == GANGS)) & ~settled]] = 1
        traits["rising_gangs"] = 1
        traits["rising_gangs"][call[of_gangs & ((factor < 0) | (value == Value.GANG))]] = 0
        eases = np.where(value == Value.RELEASED_BY, factor > 0, factor < 0)
        traits["wants_buffer"][call[np.isin(value, _LAYERS[BUFFER]) & eases]] = 1
        return traits
