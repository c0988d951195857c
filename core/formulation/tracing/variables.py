"""Puts a rule's own variables in an order in which the best value of each follows from its rows.

A variable can be settled once no other open variable is in a row that bounds it from below, and
its cost is not negative: the lowest value that those rows allow is then best for all other rows
too. One that is best as high as can be is negated first.
"""

import numpy as np

from quayplan.domain.choices import Amounts, Counts, Flags
from quayplan.formulation.tracing.rows import LINK, Records, TracedRows

_DEEPEST = 4
"""In a longer chain, one move of the search would change too many variables."""
_NOISE = 1e-9


class Untraceable(Exception):
    """The message says why, and how to write the rule instead."""


def settle_variables(traced: TracedRows) -> TracedRows:
    """The same rows, with each variable's direction and range found, less rows that cannot bind."""
    links, variables = traced.links, traced.variables
    whole = variables["integer"] > 0
    variables["lower"][whole] = np.ceil(variables["lower"][whole] - _NOISE)
    variables["upper"][whole] = np.floor(variables["upper"][whole] + _NOISE)
    least, most = (ends - traced.upper for ends in traced.ranges())
    varies = most > least
    is_open, capped = np.ones(len(variables), np.bool_), np.zeros(len(variables), np.bool_)
    for _ in range(_DEEPEST):
        ready = _turn_downwards(traced, is_open)
        own = links[ready[links["variable"]]]
        defining, using = own[own["factor"] < 0], own[own["factor"] > 0]
        lowest, highest = _lowest(traced, defining, least), _lowest(traced, defining, most)
        capped |= ready & (highest > variables["upper"] + _NOISE) & (highest > lowest)
        varies |= traced.by_row(own["row"], (highest > lowest)[own["variable"]]) > 0
        highest = np.maximum(np.minimum(highest, variables["upper"]), lowest)
        variables["lower"][ready], variables["upper"][ready] = lowest[ready], highest[ready]
        least += traced.by_row(using["row"], using["factor"] * lowest[using["variable"]])
        most += traced.by_row(using["row"], using["factor"] * highest[using["variable"]])
        most += traced.by_row(defining["row"], defining["factor"] * lowest[defining["variable"]])
        is_open &= ~ready
    if is_open.any():
        raise Untraceable(
            "its own variables are chained to each other or unbounded, so their best values do not "
            "follow from its rows; bound each one, and tie it to the calls' values alone"
        )
    # A row whose sum cannot vary is broken or not whatever the search does.
    binds = (most > _NOISE) & varies
    return _with_caps(traced.keeping(binds), np.flatnonzero(capped))


def _turn_downwards(traced: TracedRows, is_open: Flags) -> Flags:
    """Mark the variables that can be settled now, and negate those that are best high."""
    links, variables = traced.links, traced.variables
    open_links = is_open[links["variable"]]
    shared = open_links & (traced.by_row(links["row"], open_links)[links["row"]] > 1)

    def can_go(way: int, limit: Amounts) -> Flags:
        bounding = way * links["factor"] > 0
        blocked = np.bincount(links["variable"], bounding & shared, len(variables)) > 0
        bounded = np.isfinite(limit) | (np.bincount(links["variable"], bounding, len(limit)) > 0)
        return np.asarray(is_open & ~blocked & bounded & (way * variables["cost"] <= 0))

    down = can_go(-1, variables["lower"])
    up = can_go(1, variables["upper"]) & ~down
    links["factor"][up[links["variable"]]] *= -1
    negated = variables[up]
    variables["lower"][up], variables["upper"][up] = -negated["upper"], -negated["lower"]
    variables["cost"][up] *= -1
    return down | up


def _lowest(traced: TracedRows, defining: Records, excess: Amounts) -> Amounts:
    """The variables' values if the rows that define them are in excess by so much without them."""
    values = traced.variables["lower"].copy()
    np.maximum.at(values, defining["variable"], excess[defining["row"]] / -defining["factor"])
    return np.where(traced.variables["integer"], np.ceil(values - _NOISE), values)


def _with_caps(traced: TracedRows, capped: Counts) -> TracedRows:
    """An upper bound that its rows may push a variable past becomes a row like any other."""
    caps = np.zeros(len(capped), LINK)
    caps["row"], caps["variable"], caps["factor"] = (
        len(traced.upper) + np.arange(len(caps)),
        capped,
        1,
    )
    return traced._replace(
        upper=np.concatenate([traced.upper, traced.variables["upper"][capped]]),
        links=np.concatenate([traced.links, caps]),
    )
