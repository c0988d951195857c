"""The arrays that the bound's kernels work on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quayplan import Call, Choices
from quayplan.plugins.methods.arrays.layout import Array, Terms, record
from quayplan.plugins.methods.arrays.own_rows import STAY, OwnRows, new_own_rows
from quayplan.plugins.methods.arrays.rows import Rows

SETUP_STEPS = 96
"""Setups are priced for this many steps from a vessel's earliest start, and are free after."""

CHOICE = record("position start end leave release gang units slow_units", "cost")
"""A call. `units` counts its crane-steps above the least, `slow_units` those of them in slow steps,
and `gang` is 0 unless steady."""
PROBE = record("stage vessel start gang units horizon summed", "floor slack")
"""The call being tried. `floor` is the least that the other stages add, `horizon` the last useful
buffer end, and `summed` how far `least_cells` reaches. With a `slack`, choices are marked."""
SPREAD = record(
    "full slow full_units slow_units least_full least_slow slow_taken", "time slow_pace base"
)
"""The probe's steps at full pace and at less, the sum of their paces, and the highest of the slow
ones. It has so many units of each kind, and takes at least so many; without any it costs `base`."""
TALLY = record("", "cost work")
"""What the cheapest so many units of one kind cost, and the most work that they add."""
UNIT = record("step", "price")
CLIQUE = record("stage first last left right meets_steps meets_sections use", "centre price excess")
"""A rectangle, and the two vessels that need not cover it. `use` counts the chosen calls in it."""
CLIQUE_STEPS = 24
"""No clique's rectangle is longer."""


class Prices(NamedTuple):
    """One number for each relaxed row: a price, or by how much the row is broken."""

    cells: Array
    cranes: Array
    setups: Array
    moves: Array
    """By vessel, scenario and position: what its call there pays, and its baseline call there gets
    back. No two differ by more than the scenario would pay for a move."""


class Relaxation(NamedTuple):
    terms: Terms
    positions: Array
    """By vessel: where it may lie, the least work first, padded with -1."""
    closed_sums: Array
    centre: Prices
    """The best prices so far."""
    trial: Prices
    excess: Prices
    """A running mean of how far the vessels' choices overdraw each row."""
    cell_sums: Array
    """By stage: the trial prices of all cells before a step and left of a section."""
    least_cells: Array
    """By step: the least that the current call pays for cells until then, if it could shift."""
    least_cranes: Array
    """By step: the least that it pays for its smallest gang until then, beyond wages."""
    credit: Array
    """By step: what the current vessel's scenarios pay for a crane that its baseline covers."""
    by_leave: Array
    """By stage and step: the current vessel's cheapest call that leaves then."""
    cheapest: Array
    """By stage and step: the least cost of its calls that leave by then."""
    options: Array
    """By stage: the leaves at which that falls, padded with -1."""
    spans: Array
    recoveries: Array
    tails: Array
    units: Array
    probe: Array
    spread: Array
    tallies: Array
    """Of the units in full steps, and of those in slow ones."""
    chosen: Array
    gangs: Array
    given: Array
    """By vessel: its call in a given baseline."""
    cover: Array
    """By vessel and step: that call's cranes and buffer cranes."""
    rectangles: Array
    """By stage and vessel: the start, release, left and right edge that were chosen last."""
    cliques: Array
    clique_index: Array
    """By stage and step: the first clique that ends after it."""
    halt: Array
    own: OwnRows
    priced: Rows
    """The other traced rows. A row's `weight` is its multiplier."""
    event_prices: Array
    """By stage, step and event: what the multipliers charge the current vessel."""
    gang_prices: Array
    gang_floors: Array
    """By stage: the most that negative `gang_prices` can give back."""
    place_prices: Array
    stay: Array


class Marks(NamedTuple):
    """For one vessel: the choices that can be part of a plan within some slack of the bound."""

    stays: Array
    positions: Array
    excess: Array
    """By baseline leave and buffer end: the least that the vessel pays above its best."""
    rest: Array


def new_relaxation(
    choices: Choices, terms: Terms, exact: Rows, priced: Rows, halt: Array
) -> Relaxation:
    stages, vessels = terms.visits.shape
    instants, moments = terms.total_steps + 2, min(terms.period, terms.total_steps)

    may_move = bool(choices.move_cost.any()) and not terms.first_stage

    def prices() -> Prices:
        return Prices(
            cells=np.zeros((stages, moments, terms.sections), np.float32),
            cranes=np.zeros((stages, moments)),
            setups=np.zeros(
                (vessels, stages, SETUP_STEPS if terms.coupled and not terms.first_stage else 0)
            ),
            moves=np.zeros((vessels, stages, terms.sections * may_move)),
        )

    positions = np.full((vessels, terms.sections + 1), -1)
    for vessel, row in enumerate(positions):
        allowed = choices.positions(vessel)
        places = terms.places[vessel, allowed]
        row[: len(allowed)] = allowed[np.lexsort((places["cost"], places["work_factor"]))]
    closed = np.zeros((0, 0, 0))
    if choices.uses("closed"):
        closed = np.pad(choices.closed, ((1, 0), (1, 0)))[None].cumsum(axis=1).cumsum(axis=2)
    return Relaxation(
        terms=terms,
        positions=positions,
        closed_sums=closed.astype(float),
        centre=prices(),
        trial=prices(),
        excess=prices(),
        cell_sums=np.zeros((stages, instants, terms.sections + 1)),
        least_cells=np.zeros(instants),
        least_cranes=np.zeros(instants),
        credit=np.zeros(instants),
        by_leave=np.zeros((stages, instants), CHOICE),
        cheapest=np.zeros((stages, instants)),
        options=np.zeros((stages, instants + 1), np.int64),
        spans=np.zeros((stages, 2), np.int64),
        recoveries=np.zeros((SETUP_STEPS, SETUP_STEPS + 1)),
        tails=np.zeros((2, instants)),
        units=np.zeros(instants * len(terms.output), UNIT),
        probe=np.zeros(1, PROBE),
        tallies=np.zeros((2, instants * len(terms.output) * terms.paced), TALLY),
        spread=np.zeros(1, SPREAD),
        chosen=np.zeros(stages, CHOICE),
        gangs=np.zeros(instants, np.uint8),
        given=np.zeros(vessels * terms.first_stage, CHOICE),
        cover=np.zeros((vessels * terms.first_stage, instants), np.int16),
        rectangles=np.zeros((stages, vessels, 4), np.int32),
        cliques=np.zeros(0, CLIQUE),
        clique_index=np.zeros((stages, instants + CLIQUE_STEPS), np.int64),
        halt=halt,
        own=new_own_rows(exact, terms),
        priced=priced,
        event_prices=np.zeros((stages, instants if terms.has_rows else 0, 6)),
        gang_prices=np.zeros((stages, instants if terms.has_rows else 0, len(terms.output))),
        gang_floors=np.zeros(stages),
        place_prices=np.zeros((stages, terms.sections)),
        stay=np.zeros(1, STAY),
    )


def give_baseline(relaxed: Relaxation, baseline: Sequence[Call]) -> None:
    for given, cover, call in zip(relaxed.given, relaxed.cover, baseline, strict=True):
        given["leave"], given["release"] = call.departure, call.release
        for step in range(max(call.start, 0), min(call.release, len(cover))):
            cover[step] = call.cranes_at(step) + call.buffer_cranes_at(step)


def new_marks(terms: Terms, wanted: bool) -> Marks:
    stages, instants = (len(terms.weights), terms.total_steps + 2) if wanted else (0, 0)
    return Marks(
        stays=np.zeros((stages, instants, instants), np.bool_),
        positions=np.zeros((stages, terms.sections), np.bool_),
        excess=np.zeros((instants, instants)),
        rest=np.zeros(instants),
    )
