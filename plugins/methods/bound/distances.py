"""Tightens the rows that charge for the distance between two vessels.

Priced as they are written, they charge only for the distance between mean positions, which is 0 for
a vessel that lies half on either side of the other. But two vessels that are alongside at once lie
at least a length apart.
"""

from collections import defaultdict

import numpy as np

from quayplan.domain.choices import Choices
from quayplan.formulation.tracing.calls import Value
from quayplan.formulation.tracing.rows import LINK, TERM, VARIABLE, TracedRows
from quayplan.plugins.methods.arrays.layout import Array

_STEPS = 24
"""For so many steps after both have arrived, a row says so."""
_MOST_PAIRS = 5000


def with_distance_cuts(traced: TracedRows, choices: Choices) -> TracedRows:
    """Rows that hold for every plan, and charge it no more than `traced` does."""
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
