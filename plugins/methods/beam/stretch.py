"""Lays out some vessels of one stage for the beam. The calls of the others stay where they are."""

from typing import NamedTuple

import numpy as np

from quayplan.plugins.methods.arrays.duals import DualPrices
from quayplan.plugins.methods.arrays.layout import NEVER, Array, Terms
from quayplan.plugins.methods.arrays.own_rows import new_own_rows
from quayplan.plugins.methods.arrays.rows import Rows
from quayplan.plugins.methods.beam import layout
from quayplan.plugins.methods.beam.layout import Beam, Stretch

# A hair inside the rule's 1e-6, so that the order of summing cannot tip a call over.
_WORK_TOLERANCE = 1e-6 - 1e-9
_MOST_NAMED = 62
"""So many cranes fit in a mask of bits."""


def _bits(flags: Array) -> Array:
    flags = flags[:, :_MOST_NAMED]
    return np.asarray(flags @ (1 << np.arange(flags.shape[1])))


class Surcharges(NamedTuple):
    """What the window's vessels pay beyond their own costs."""

    starts: Array | float = 0.0
    ends: Array | float = 0.0
    """These two are by instant of the window."""
    leaves: Array | float = 0.0
    """By instant of the plan."""
    places: Array | float = 0.0
    gangs: Array | float = 0.0
    """By instant of the window, and size of gang."""


class Window:
    """The vessels of a stage that are planned anew, and the steps in which they may lie."""

    def __init__(
        self, terms: Terms, stage: int, calls: Array, vessels: Array, steps: range, wait: int
    ) -> None:
        """`calls` are the stage's. No vessel is to `wait` longer, and `steps` fit in a cycle."""
        self.terms, self.stage, self._calls, self._wait = terms, stage, calls, wait
        order = np.argsort(terms.visits["earliest_start"][stage, vessels], kind="stable")
        self.vessels, self._first, self._last = vessels[order], steps.start, steps.stop
        self._times, self._rows = np.arange(steps.start, steps.stop + 1), self.vessels[:, None]
        self._ships, self._visits = terms.vessels[self._rows], terms.visits[stage][self._rows]
        self._moments, self._others = self.at_times(terms.moments), calls["placed"] > 0
        self._others[vessels] = False

    def at_times(self, table: Array) -> Array:
        """From a table by vessel and instant of the plan, one by those of the window."""
        return table[self.vessels, self._first : self._last + 1]

    def in_rows(self, events: Array, places: Array, gangs: Array) -> Surcharges:
        """From the prices that `Guide.row_prices` gives for the window's vessels."""
        starts, ends, leaves = np.moveaxis(events[:, : self.terms.total_steps + 1], 2, 0)
        times = self._times
        return Surcharges(starts[:, times], ends[:, times], leaves, places, gangs[:, times])

    def stretch(
        self,
        gangs: Array,
        used: Array,
        duals: DualPrices,
        extras: list[Surcharges],
        factor: float,
        own_rows: Rows,
    ) -> Stretch:
        """`gangs` and `used` are the stage's, and the prices are multiplied by `factor`."""
        terms, closed, extra = (
            self.terms,
            self._closed(),
            Surcharges(*map(sum, zip(*extras, strict=True))),
        )
        cells = factor * duals.cells[self.stage, self._times]
        steps = self._steps(gangs, used)
        steps["price"] = factor * np.maximum(np.diff(duals.cranes[self.stage])[self._times], 0)
        worth = np.append(0, (steps["price"] * steps["capacity"])[:-1].cumsum()) + cells[:, -1]
        steps["worth"] = worth[-1] - worth
        ends, ships = self._ends(extra), self._ships_table()
        starts = self._starts(extra, ends, gangs.shape[1])
        ships["last"] = np.where(starts["cost"] < np.inf, np.arange(len(steps)), -1).max(axis=1)
        # A steady gang gains nothing by waiting, unless something has changed for the better.
        eased = np.diff(steps["capacity"], prepend=-1) > 0
        eased[1:-1] |= (closed[:-1] > closed[1:]).any(axis=1)
        starts["worthwhile"] = eased | terms.paced | (not ships["steady"].all())
        starts["worthwhile"][:, 1:] |= starts["cost"][:, 1:] < starts["cost"][:, :-1]
        starts["worthwhile"] |= (ends["floor"] < ends["cost"]).any(axis=1, keepdims=True)
        wages = terms.crane_cost * np.arange(len(terms.output)) * np.ones((*starts.shape, 1))
        return Stretch(
            ships=ships,
            starts=starts,
            ends=ends,
            places=self._places(extra),
            gang_costs=np.ascontiguousarray(wages + extra.gangs),
            handling=self._handling(),
            paces=self.at_times(terms.paces["pace"]) if terms.paced else np.ones(starts.shape),
            output=terms.output,
            steps=steps,
            cells=cells[None],
            closed=np.pad(closed, ((1, 0), (1, 0))).cumsum(axis=0).cumsum(axis=1)[None],
            own=new_own_rows(own_rows, terms),
            first_step=self._first,
            gap=terms.gap,
            gang_change_cost=terms.gang_change_cost,
            min_gang_steps=terms.min_gang_steps,
            rail=terms.cranes if terms.any_steady and terms.cranes < 256 else 0,
            named=not terms.plain_cranes and terms.cranes <= _MOST_NAMED,
            tie_break=1e-8 * terms.unit,
        )

    def write_calls(self, beam: Beam, calls: Array, gangs: Array) -> None:
        """Copy the beam's result into a stage of the search."""
        new, found = calls[self.vessels], beam.calls
        new["placed"], new["position"], new["last_release"] = 1, found["position"], NEVER
        new["start"], new["end"] = found["start"] + self._first, found["end"] + self._first
        new["leave"] = new["hold"] = self.terms.moments["departure"][self.vessels, new["end"]]
        steps = np.minimum(
            found["start"][:, None] + np.arange(gangs.shape[1]), len(self._times) - 1
        )
        calls[self.vessels], gangs[self.vessels] = (
            new,
            np.take_along_axis(beam.gangs, steps, axis=1),
        )

    def _ships_table(self) -> Array:
        ships, own = np.zeros(len(self.vessels), layout.SHIP), self._ships[:, 0]
        ships["call"] = self.stage * len(self.terms.vessels) + self.vessels
        ships["length"], ships["before"] = own["length"], own["before"]
        ships["fewest"], ships["most"] = own["min_cranes"], own["max_cranes"]
        ships["steady"] = own["steady"] | (own["min_cranes"] == own["max_cranes"])
        first = np.clip(self._visits["earliest_start"][:, 0], self._first, self._last)
        ships["first"], ships["grain"], ships["work_grain"] = first - self._first, 1, 1.0
        return ships

    def _steps(self, gangs: Array, used: Array) -> Array:
        calls, used, table = self._calls, used.copy(), self.terms.steps
        for vessel in self.vessels[calls["placed"][self.vessels] > 0]:
            start, end = calls["start"][vessel], calls["end"][vessel]
            used[table["folded"][start:end]] -= gangs[vessel, : end - start]
        steps = np.zeros(len(self._times), layout.STEP)
        steps["capacity"] = table["capacity"][self._times] - used[table["folded"][self._times]]
        steps["largest"] = np.minimum(steps["capacity"], table["largest"][self._times])
        steps["out"][:-1] = _bits(self.terms.crane_out[self._times[:-1]])
        return steps

    def _starts(self, extra: Surcharges, ends: Array, longest: int) -> Array:
        ships, visits, times = self._ships, self._visits, self._times
        starts, wait = np.zeros(ends.shape, layout.START), times - visits["arrival"]
        cost = self._moments["start_cost"] + extra.starts
        cost += ships["waiting_rate"] * np.maximum(wait, 0)
        cost += ships["earliness_rate"] * np.maximum(-wait, 0)
        first = np.maximum(visits["earliest_start"], self._first).astype(np.int64)
        last = np.minimum(visits["latest_end"], self._last) - visits["shortest"] - ships["after"]
        last = np.minimum(np.minimum(last, visits["latest_start"]), first + self._wait)
        allowed = (first <= times) & (times <= last)
        first_ends, last_ends = starts["first_end"], starts["last_end"]
        first_ends[:], last_ends[:] = times + ships["before"] + 1, times + longest
        for row in np.flatnonzero(ships["least_time"]):
            clock = self.terms.paces["clock"][self.vessels[row]]
            begun = clock[np.minimum(times + ships["before"][row], len(clock) - 1)]
            done = np.searchsorted(clock, begun + ships["least_time"][row] - 1e-6)
            first_ends[row] = np.maximum(first_ends[row], done)
        first_ends -= self._first
        last_ends -= self._first
        if self.stage == 0:
            cost += self._moments["baseline_start_cost"]
            slack = ships["max_delay"] - np.maximum(times - ships["expected_start"], 0)
            allowed &= slack >= 0
            for row in np.flatnonzero(ships["max_delay"] < NEVER):
                latest = ships["expected_end"][row] + slack[row] - self._first
                latest = np.searchsorted(ends["leave"][row], latest, side="right") - 1
                last_ends[row] = np.minimum(last_ends[row], latest)
        starts["cost"] = np.where(allowed, cost, np.inf)
        return starts

    def _ends(self, extra: Surcharges) -> Array:
        terms, ships, leaves = self.terms, self._ships, self._moments["departure"]
        tables, (first, last) = terms.moments[self.vessels], self._leave_range()
        costs = tables["leave_cost"] + extra.leaves
        costs += tables["baseline_leave_cost"] if self.stage == 0 else 0
        cost = np.take_along_axis(costs, np.minimum(leaves, terms.total_steps), axis=1) + extra.ends
        cost += ships["lateness_rate"] * np.maximum(leaves - ships["expected_end"], 0)
        ends = np.zeros(leaves.shape, layout.END)
        ends["cost"] = np.where(leaves <= np.minimum(last, self._last), cost, np.inf)
        ends["floor"] = np.minimum.accumulate(ends["cost"][:, ::-1], axis=1)[:, ::-1]
        ends["cost"][leaves < first] = np.inf
        ends["leave"] = np.minimum(leaves, self._last) - self._first
        return ends

    def _leave_range(self) -> tuple[Array, Array]:
        """Each pair with a precedence keeps to its own side of the time that parts it now."""
        terms, calls = self.terms, self._calls
        first = np.zeros(len(calls), np.int64)
        last = terms.visits["latest_end"][self.stage].astype(np.int64)
        for before, after, lag in terms.precedence:
            if calls["placed"][before] and calls["placed"][after]:
                parting = (
                    calls["leave"][after] if self._others[after] else calls["leave"][before] + lag
                )
                first[after] = max(first[after], parting)
                last[before] = min(last[before], parting - lag)
        return first[self._rows], last[self._rows]

    def _places(self, extra: Surcharges) -> Array:
        terms, ships = self.terms, self._ships
        table, lefts = terms.places[self.vessels], np.arange(terms.sections)
        places = np.zeros(table.shape, layout.PLACE)
        places["most"] = ships["max_cranes"]
        for row, vessel in enumerate(() if terms.plain_cranes else self.vessels):
            rights = np.minimum(lefts + ships["length"][row], terms.sections)
            serving = (terms.reach[:, rights] > terms.reach[:, lefts]) & terms.may_use[
                vessel, :, None
            ]
            places["usable"][row] = _bits(serving.T)
            places["most"][row] = np.minimum(places["most"][row], serving.sum(axis=0))
        cost = table["cost"] + extra.places + (table["baseline_cost"] if self.stage == 0 else 0)
        allowed = (table["leftward"] == lefts) & (places["most"] >= ships["min_cranes"])
        places["cost"] = np.where(allowed, cost, np.inf)
        places["work"] = self._visits["workload"] * table["work_factor"] - _WORK_TOLERANCE
        return places

    def _handling(self) -> Array:
        terms, tabled = self.terms, self._ships["tabled"][:, 0] > 0
        work = np.zeros((len(self.vessels), len(terms.output)))
        if tabled.any():
            steps = terms.handling[self.stage, self.vessels[tabled]]
            work[tabled] = np.where(steps > 0, (steps - 1e-6) * terms.output, np.inf)
        return work

    def _closed(self) -> Array:
        """By step and section: 1 where a closure or another vessel is in the way."""
        terms, calls = self.terms, self._calls[self._others]
        left, right = calls["position"], calls["position"] + terms.vessels["length"][self._others]
        start, end = calls["start"].astype(np.int64) - terms.gap, calls["hold"] + terms.gap
        blocks = [[terms.closures[side] for side in ("left", "right", "start", "end")]]
        if terms.exclusive:
            # The last two: no call may end more than a cycle after one starts on its sections.
            times = (
                (start, end),
                (start + terms.period, start + NEVER),
                (0 * end, end - terms.period),
            )
            blocks += [[left, right, *pair] for pair in times]
        closed, table = np.zeros((len(self._times) - 1, terms.sections)), np.hstack(blocks)
        table[2:] = np.clip(table[2:] - self._first, 0, len(closed))
        for one, two, first, last in table.T[table[2] < table[3]].tolist():
            closed[first:last, one:two] = 1
        return closed


def in_scenario(window: Window, baseline: Array, buffer_ends: Array, cover: Array) -> Surcharges:
    """These are exact. `cover` is the baseline's cranes and buffer cranes, by vessel and step."""
    terms, rows = window.terms, window.vessels[:, None]
    ships, planned, leaves = terms.vessels[rows], baseline[rows], np.arange(terms.total_steps + 1)
    stay = planned["leave"] - ships["expected_start"]
    longer = leaves - terms.visits["arrival"][window.stage][rows] - stay
    late = np.maximum(longer, 0) + np.maximum(leaves - buffer_ends[rows], 0)
    setups = np.maximum(np.arange(len(terms.output)) - window.at_times(cover)[:, :, None], 0)
    return Surcharges(
        leaves=ships["recovery_rate"] * late * planned["placed"],
        places=_moving(window, baseline[None], np.ones(1)),
        gangs=terms.setup_cost * setups,
    )


def in_baseline(window: Window, calls: Array, demand: Array, duals: DualPrices) -> Surcharges:
    """A buffer is taken to run on while it saves more than the mean price of its cells.

    `demand` is the weight of the scenarios with more than so many cranes, by vessel and step.
    """
    terms, vessels = window.terms, window.vessels
    ships, instants = terms.vessels[vessels, None], np.arange(terms.total_steps + 1)
    weights = terms.weights[1:, None] * calls["placed"][1:, vessels]
    leaves = calls["leave"][1:, vessels]
    matched = leaves - terms.visits["arrival"][1:, vessels] + ships["expected_start"].T

    def beyond(steps: Array) -> Array:
        late = np.maximum(steps[:, :, None] - instants, 0)
        return np.asarray(ships["recovery_rate"] * np.einsum("sv,svt->vt", weights, late))

    overrun = beyond(leaves)
    if terms.buffers:
        rent = duals.cells[0, : len(instants), -1] * ships["length"] / terms.sections
        overrun = np.minimum.accumulate((overrun + rent)[:, ::-1], axis=1)[:, ::-1] - rent
    covered = np.pad(window.at_times(demand)[:, :, :-1], ((0, 0), (0, 0), (1, 0))).cumsum(axis=2)
    return Surcharges(
        leaves=beyond(matched) + overrun,
        places=_moving(window, calls[1:], terms.weights[1:]),
        gangs=-terms.setup_cost * covered,
    )


def of_any_baseline(window: Window, factor: float) -> Surcharges:
    """For a scenario whose baseline is yet to be planned: an estimate, as a cost of lateness."""
    ships = window.terms.vessels[window.vessels, None]
    late = np.maximum(np.arange(window.terms.total_steps + 1) - ships["expected_end"], 0)
    return Surcharges(leaves=factor * ships["recovery_rate"] * late)


def _moving(window: Window, others: Array, weights: Array) -> Array:
    """By vessel and position: the cost of lying elsewhere than in the other stages."""
    ships, calls = window.terms.vessels[window.vessels, None], others[:, window.vessels, None]
    apart = np.abs(calls["position"] - np.arange(window.terms.sections)) * calls["placed"]
    cost = ships["move_cost"] * (apart > 0) + ships["move_rate"] * apart
    return np.tensordot(weights, cost, axes=1)
