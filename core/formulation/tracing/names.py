"""Reads rows over `first_crane` as the cranes that each vessel may use.

Cranes get their names only after the search, which knows of them only what `Choices` can say.
"""

import numpy as np

from quayplan.domain.choices import Choices, Flags
from quayplan.formulation.tracing.calls import Value, possible_steps
from quayplan.formulation.tracing.rows import Records, TracedRows
from quayplan.formulation.tracing.variables import Untraceable

_REASON = (
    "it says more of first_crane than which cranes a ship may use in every step and stage, and "
    "cranes get their names only after the search; state it as data, with choices.reach, "
    "choices.crane_out or choices.steady"
)


def usable_cranes(traced: TracedRows, choices: Choices, stages: range) -> tuple[TracedRows, Flags]:
    """The other rows, and by vessel the cranes that those over `first_crane` leave it."""
    vessels, terms = choices.sizes["vessel"], traced.terms
    may_use = np.ones((vessels, choices.sizes["crane"]), np.bool_)
    naming = traced.by_row(terms["row"], terms["value"] == Value.FIRST_CRANE) > 0
    if not naming.any():
        return traced, may_use
    named = traced.keeping(naming)
    terms, places = named.terms, np.zeros((len(named.upper), 2), np.int32)
    places[terms["row"]] = own = np.column_stack([terms["call"], terms["key"]])
    known = (Value.FIRST_CRANE, Value.WORKING, Value.CRANES, Value.GANG)
    is_local = np.array_equal(places[terms["row"]], own) and np.isin(terms["value"], known).all()
    if len(named.links) or not is_local or not choices.named:
        raise Untraceable(_REASON)
    patterns = _patterns(named.upper, terms, choices.sizes["gang"])
    for vessel in np.unique(places[:, 0] % vessels):
        its = places[:, 0] % vessels == vessel
        unique, kinds = np.unique(patterns[its], axis=0, return_inverse=True)
        steps = sum(len(possible_steps(choices, stage, vessel)) for stage in stages)
        if len(np.unique(np.column_stack([kinds, places[its]]), axis=0)) < steps * len(unique):
            raise Untraceable(_REASON)
        may_use[vessel] = _usable(choices, vessel, unique)
    return traced.keeping(~naming), may_use


def _patterns(upper: Records, terms: Records, sizes: int) -> Records:
    """By row: its excess for each size of gang from 0, and last the factor of `first_crane`."""
    patterns, gangs = np.zeros((len(upper), sizes + 1)), np.arange(sizes + 1)
    working, value = (gangs > 0) & (gangs < sizes), terms["value"][:, None]
    amounts = (value == Value.WORKING) * working + (value == Value.CRANES) * working * gangs
    amounts += (value == Value.GANG) * (gangs == terms["size"][:, None])
    amounts += (value == Value.FIRST_CRANE) * (gangs == sizes)
    np.add.at(patterns, terms["row"], amounts * terms["factor"][:, None])
    patterns[:, :-1] -= upper[:, None]
    return patterns


def _usable(choices: Choices, vessel: int, patterns: Records) -> Flags:
    ship, cranes = choices.instance.vessels[vessel], choices.sizes["crane"]

    def holds(first: int, size: int) -> bool:
        return bool(np.all(patterns[:, size] + patterns[:, -1] * (first + 1) <= 1e-7))

    sizes, usable = range(ship.min_cranes, ship.max_cranes + 1), np.zeros(cranes, np.bool_)
    blocks = {(at, size): holds(at, size) for size in sizes for at in range(cranes - size + 1)}
    for (first, size), allowed in blocks.items():
        usable[first : first + size] |= allowed
    # A call that is not being worked counts as beginning at crane 1.
    if not holds(0, 0) or any(usable[f : f + n].all() != ok for (f, n), ok in blocks.items()):
        raise Untraceable(_REASON)
    return usable
