"""The arrays that the beam's kernels work on. Steps count from the start of the stretch."""

from typing import NamedTuple

import numpy as np

from quayplan.plugins.methods.arrays.layout import Array, record
from quayplan.plugins.methods.arrays.own_rows import OwnRows

EVENTS = 2
"""The place in `counts` of the trail's length. The two before it count the stays."""

SHIP = record("call length fewest most before steady first last grain", "work_grain")
"""`call` is its number in the traced rows. It may berth from step `first` to `last`.

Stays that differ by less than `grain` sections and
`work_grain` of work count as alike."""
START = record("first_end last_end worthwhile", "cost")
"""Berthing at a step. Unless that is `worthwhile`, it is tried only when a vessel has just left."""
END = record("leave", "cost floor")
"""Ending the work at a step. `floor` is the least cost of this end or a later one."""
PLACE = record("most", "cost work", "usable")
"""Lying at a position, at which `most` cranes can serve the vessel. `usable` has a bit for each."""
STEP = record("capacity largest", "price worth", "out")
"""`price` is a crane's, and `worth` that of all cells and cranes from this step on. `out` has a
bit for each crane that is out."""


class Stretch(NamedTuple):
    """The problem, by vessel in the order of `first`. What is not allowed costs inf."""

    ships: Array
    starts: Array
    ends: Array
    places: Array
    gang_costs: Array
    """By vessel, step and size of gang."""
    handling: Array
    """By vessel and size of gang: the work, if a table gives it; else 0."""
    paces: Array
    output: Array
    steps: Array
    cells: Array
    """The running sums of the cells' prices."""
    closed: Array
    """The running sums of the cells that are taken."""
    own: OwnRows
    first_step: int
    """Of the plan."""
    gap: int
    gang_change_cost: float
    min_gang_steps: int
    rail: int
    """The number of cranes, if steady gangs must keep their order along it; else 0."""
    named: bool
    """Whether it matters which cranes serve a vessel in a step."""
    tie_break: float


STAY = record(
    "vessel position start end gang cranes run owed options count link", "left value paid", "key"
)
"""A vessel alongside, with the work that is `left`. Many states share one.

`value` is the least that it has yet to pay, prices included, and `end` is when its work then ends.
In the step before, it had `cranes` and `paid` so much. Its latest `gang` has worked a `run` of
steps, and `owed` more are due. It can become one of `count` stays from `options` on."""
STATE = record("count unserved trail last freed", "cost rank", "served key")
"""`count` vessels are alongside. `served` is a hash of those that have berthed, of which `last`
did so last in this step. `freed` says that one has just left."""
CHILD = record("parent slot", "rank", "key choice")
"""A state that is yet to be made. `choice` is the stay that begins, or else the options taken."""
EVENT = record("before vessel step position cranes")
"""A berthing at `position`, or with -1 there a change to so many `cranes`, which -1 ends."""
UNIT = record("", "ratio cost work total_cost total_work")
"""One more crane in one step, with the totals of the units before it."""
GAP = record("left right cranes")
"""A free part of the quay, and the largest steady gang that can stand there."""
LEVEL = record("first count option used edge fewest most", "paid rest", "key choice radix usable")
"""One vessel in the sharing of cranes: it tries each `option` of `count` from `first`.

`paid`, `used`, `key`, `choice` and the `edge` of the cranes taken are those of the vessels before
it. It and those after it pay at least `rest`, and take from `fewest` to `most` cranes."""


class Selection(NamedTuple):
    """The best children so far, of which no two have the same key."""

    children: Array
    slots: Array
    """A hash table: by key, a child's number plus one."""
    head: Array


class Beam(NamedTuple):
    """States, and stays, are kept twice: for even steps and for odd ones."""

    stretch: Stretch
    openings: Array
    """By vessel, step, steady gang and position: what berthing so costs in all, with prices."""
    opening_ends: Array
    cheapest: Array
    """By vessel and step: the least of its openings in this step."""
    least: Array
    """By vessel and step: the least of its openings from this step on."""
    stays: Array
    begun: Array
    """By vessel, steady gang and position: the stay that was last begun so."""
    heads: Array
    """By vessel: the first of its stays that has yet to get its options; `link` gives the next."""
    states: Array
    alongside: Array
    """By state: its stays, from left to right."""
    waiting: Array
    """By state: a bit for each vessel that has yet to berth."""
    between: Array
    """By state: the most cranes that must stand between two of the left end of the rail, the
    vessels alongside, and the right end."""
    berthings: Selection
    next_step: Selection
    units: Array
    gaps: Array
    levels: Array
    trail: Array
    marks: Array
    counts: Array
    calls: Array
    gangs: Array
    """With `calls`, the result: by vessel and step."""
    halt: Array


def most_alongside(lengths: Array, sections: int) -> int:
    return int(np.searchsorted(np.sort(lengths).cumsum(), sections, side="right"))


def new_beam(stretch: Stretch, width: int, halt: Array) -> Beam:
    """The sizes allow for the worst case; pages that are never touched take no memory."""
    ships, (vessels, sections), steps = stretch.ships, stretch.places.shape, len(stretch.steps)
    sizes, most = len(stretch.output), most_alongside(ships["length"], sections)
    gangs = int((ships["steady"] * (ships["most"] - ships["fewest"])).max(initial=0)) + 1
    states, ends = (most + 1) * width, most + 2 if stretch.rail else 0
    events = (40 + 6 * most) * width + vessels * steps

    def selection() -> Selection:
        head = np.array([(np.inf, 0, width)], record("count width", "cut"))
        index = np.zeros(8 << width.bit_length(), np.int32)
        return Selection(np.zeros(2 * width, CHILD), index, head)

    # Arrays in another order would be another type, and be compiled for anew.
    fields = (np.ascontiguousarray(f) if isinstance(f, np.ndarray) else f for f in stretch)
    return Beam(
        Stretch._make(fields),
        openings=np.empty((vessels, steps, gangs, sections), np.float32),
        opening_ends=np.empty((vessels, steps, gangs, sections), np.int32),
        cheapest=np.full((vessels, steps), np.inf),
        least=np.full((vessels, steps), np.inf),
        stays=np.zeros((2, (states + vessels * gangs * sections) * sizes), STAY),
        begun=np.zeros((vessels, gangs, sections), record("step stay")),
        heads=np.full(vessels, -1),
        states=np.zeros((2, states), STATE),
        alongside=np.zeros((2, states, most), np.int32),
        waiting=np.zeros((2, states, vessels // 32 + 1), np.uint32),
        between=np.zeros((2, states, ends, ends), np.uint8),
        berthings=selection(),
        next_step=selection(),
        units=np.zeros(steps * sizes + 1, UNIT),
        gaps=np.zeros(most + 2, GAP),
        levels=np.zeros(most + 2, LEVEL),
        trail=np.zeros(events, EVENT),
        marks=np.zeros(events, np.int32),
        counts=np.zeros(3, np.int64),
        calls=np.zeros(vessels, record("position start end")),
        gangs=np.zeros((vessels, steps), np.uint8),
        halt=halt,
    )
