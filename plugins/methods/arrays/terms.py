"""Lays a problem's `Choices` out for the kernels."""

import math
from collections import defaultdict

import numpy as np

from quayplan import Choices, Horizon, Instance, Terminal
from quayplan.domain.work import TOLERANCE, work_needed
from quayplan.formulation.tracing.calls import Value
from quayplan.formulation.tracing.rows import TracedRows
from quayplan.plugins.methods.arrays import layout
from quayplan.plugins.methods.arrays.layout import NEVER, Array, Terms

_MOST_ANCHORS, _MOST_PARTNERS = 8, 4


def terms_of(choices: Choices, first_stage: int = 0, traced: TracedRows | None = None) -> Terms:
    instance = choices.instance
    terminal, total_steps = instance.terminal, instance.horizon.total_steps
    output = terminal.output(np.arange(choices.sizes["gang"], dtype=float))
    places = _places(choices)
    moments = _moments(choices)
    vessels = _vessels(choices, places, moments)
    traced = traced or TracedRows.joined([], len(instance.stages))
    open_stages = len(instance.stages) - first_stage
    precedence = [*choices.precedence, *_precedence_in_rows(traced, len(vessels), open_stages)]
    pairs = [link[:2] for link in precedence] + _pairs_in_rows(traced, len(vessels))
    partners, has_rows = np.array(pairs, np.int64).reshape(-1, 2), len(traced.upper) > 0
    vessels["linked"][partners] = 1
    ranges = traced.variables["upper"] - traced.variables["lower"]
    row_weight = max_call_cost(choices) + 10 * np.max(traced.variables["cost"] * ranges, initial=0)
    steps = np.zeros(total_steps + 2, layout.STEP)
    steps["folded"] = np.arange(len(steps)) % choices.period
    steps["capacity"][:total_steps] = choices.capacity
    steps["largest"][:total_steps] = np.minimum(choices.capacity, _largest_pools(choices))
    coupling = ("recovery_rate", "setup_cost", "move_cost", "move_rate")
    visits = _visits(choices, vessels, places, output)
    # Only across a cycle can a call that is still open meet one whose names are settled.
    past_names_bind = bool(choices.cyclic) and choices.uses("first_cranes")
    return Terms(
        vessels=vessels,
        visits=visits,
        places=places,
        moments=moments,
        paces=_paces(choices),
        paced=choices.paced,
        steps=steps,
        anchors=_anchors(choices, places, vessels["home"]),
        handling=choices.handling if choices.uses("handling") else np.zeros((1, 1, 1), np.int64),
        output=output,
        closures=_closures(choices),
        precedence=np.array(precedence, np.int64).reshape(-1, 3),
        partners=partners,
        reach=np.cumsum(np.pad(choices.reach, ((0, 0), (1, 0))), axis=1),
        may_use=choices.may_use,
        first_stage=first_stage,
        crane_out=choices.crane_out,
        weights=np.array([stage.probability for stage in instance.stages]),
        sections=terminal.sections,
        cranes=terminal.cranes,
        total_steps=total_steps,
        period=int(choices.period),
        gap=int(choices.gap),
        exclusive=bool(choices.exclusive),
        buffers=bool(choices.buffers),
        names_bind=choices.names_bind or past_names_bind,
        any_steady=choices.uses("steady"),
        plain_cranes=not any(map(choices.uses, ("reach", "may_use", "crane_out")))
        and not past_names_bind,
        coupled=bool(instance.scenarios) and any(map(choices.uses, coupling)),
        crane_cost=float(choices.crane_cost),
        setup_cost=float(choices.setup_cost),
        gang_change_cost=float(choices.gang_change_cost),
        min_gang_steps=max(int(choices.min_gang_steps), 1),
        gang_runs=bool(choices.gang_change_cost or choices.min_gang_steps),
        unit=_unit(choices),
        # Breaking rows leads on to a plan more often than leaving a vessel out does.
        penalty=float((1000 if has_rows else 20) * row_weight),
        has_rows=has_rows,
        row_weight=float(row_weight),
        row_constants=traced.constant,
    )


def _largest_pools(choices: Choices) -> Array:
    """By step: the most cranes that stand side by side with none out between them."""
    numbers = np.arange(1, choices.sizes["crane"] + 1)
    last_out = np.maximum.accumulate(numbers * choices.crane_out, axis=1)
    return np.asarray((numbers - last_out).max(axis=1))


def _precedence_in_rows(
    traced: TracedRows, vessels: int, stages: int
) -> list[tuple[int, int, int]]:
    """Where rows say in each stage that one vessel leaves so long before another."""
    rows, links = traced.terms["row"], traced.links["row"]
    fits = traced.by_row(rows, np.ones(len(rows))) == 2
    fits &= traced.by_row(rows, traced.terms["value"] == Value.LEAVE) == 2
    fits &= traced.by_row(rows, traced.terms["factor"]) == 0
    fits &= traced.by_row(links, np.ones(len(links))) == 0
    stages_of = defaultdict(set)
    for then, first in np.sort(traced.terms[fits[rows]], order=["row", "factor"]).reshape(-1, 2):
        if (stage := first["call"] // vessels) == then["call"] // vessels:
            lag = math.ceil(-traced.upper[first["row"]] / first["factor"] - TOLERANCE)
            stages_of[first["call"] % vessels, then["call"] % vessels, lag].add(stage)
    return [link for link, found in stages_of.items() if len(found) == stages]


def _pairs_in_rows(traced: TracedRows, vessels: int) -> list[tuple[int, int]]:
    """The vessels that share rows with each other and with no third, unless one has many such."""
    if not len(traced.terms):
        return []
    groups = traced.components()[traced.terms["row"]]
    groups, members = np.divmod(
        np.unique(groups * vessels + traced.terms["call"] % vessels), vessels
    )
    pairs = np.unique(members[np.bincount(groups)[groups] == 2].reshape(-1, 2), axis=0)
    few = np.bincount(pairs.ravel(), minlength=vessels) <= _MOST_PARTNERS
    return [(one, two) for one, two in pairs[few[pairs].all(axis=1)].tolist()]


def _clipped(values: Array) -> Array:
    return np.asarray(np.clip(values, -NEVER, NEVER))


def _places(choices: Choices) -> Array:
    instance, sections = choices.instance, choices.sizes["section"]
    places = np.zeros((len(instance.vessels), sections), layout.PLACE)
    everywhere = np.arange(sections)
    for vessel, row in enumerate(places):
        allowed = choices.positions(vessel)
        row["work_factor"] = work_needed(choices, vessel, 1.0, everywhere)
        row["cost"] = choices.position_cost[vessel]
        row["baseline_cost"] = choices.baseline_position_cost[vessel]
        padded = np.concatenate([[-1], allowed, [-1]])
        row["leftward"] = padded[np.searchsorted(allowed, everywhere, side="right")]
        row["rightward"] = padded[np.searchsorted(allowed, everywhere, side="left") + 1]
    return places


def _allowed(places: Array) -> Array:
    return np.asarray(places["leftward"] == np.arange(places.shape[1]))


def _vessels(choices: Choices, places: Array, moments: Array) -> Array:
    ships = choices.instance.vessels
    vessels = np.zeros(len(ships), layout.VESSEL)
    for name in ("length", "min_cranes", "max_cranes", "expected_start", "expected_end"):
        vessels[name] = [getattr(ship, name) for ship in ships]
    for name in ("max_delay", "steady", "move_cost", "move_rate"):
        vessels[name] = getattr(choices, name)
    for name in ("waiting", "lateness", "earliness", "recovery"):
        vessels[f"{name}_rate"] = getattr(choices, f"{name}_rate")
    vessels["before"], vessels["after"] = choices.before_work, choices.after_work
    vessels["least_time"] = choices.least_work_time
    vessels["most_held"] = vessels["min_cranes"]
    # The kernels count a wait until the call begins, but a ship that has berthed waits no more.
    for vessel, ship in enumerate(ships):
        if ship.berthed and vessels["max_delay"][vessel] < NEVER:
            counted = max(choices.now - ship.expected_start, 0)
            vessels["max_delay"][vessel] += counted - ship.delay(0, ship.expected_end)
    steps = np.arange(1, moments.shape[1] + 1)
    vessels["given_until"] = np.where(moments["given_gang"], steps, 0).max(axis=1, initial=0)
    vessels["tabled"] = choices.handling.any(axis=(0, 2))
    for vessel in range(len(ships)) if choices.uses("gangs") or choices.begun else ():
        given = choices.given_steps(vessel)
        vessels["given_size"][vessel] = next(filter(None, choices.gangs[vessel]), 0)
        vessels["given_start"][vessel], vessels["given_end"][vessel] = given.start, given.stop
    effort = places["cost"] + places["work_factor"] * max(choices.crane_cost, 1e-3)
    vessels["home"] = np.where(_allowed(places), effort, np.inf).argmin(axis=1)
    return vessels


def _visits(choices: Choices, vessels: Array, places: Array, output: Array) -> Array:
    instance = choices.instance
    visits = np.zeros(choices.workload.shape, layout.VISIT)
    visits["arrival"] = [stage.arrivals for stage in instance.stages]
    visits["earliest_start"] = _clipped(choices.earliest_start)
    visits["latest_start"] = _clipped(choices.latest_start)
    visits["latest_start"] = np.where(
        vessels["given_end"],
        np.minimum(visits["latest_start"], vessels["given_start"] - vessels["before"]),
        visits["latest_start"],
    )
    visits["latest_end"] = np.clip(choices.latest_end, -1, instance.horizon.total_steps)
    visits["workload"] = choices.required_work
    allowed = _allowed(places)
    factor = np.min(places["work_factor"], axis=1, where=allowed, initial=1e6)
    work = np.maximum(visits["workload"] * factor - TOLERANCE, 0)
    shortest = np.ceil(work / output[vessels["max_cranes"]] - 1e-9)
    if choices.uses("handling"):
        tabled = np.min(choices.handling, axis=2, where=choices.handling > 0, initial=NEVER)
        shortest = np.where(vessels["tabled"], tabled, shortest)
    # Only a call that has nothing to do can lie wholly in a stoppage.
    busy = np.maximum(shortest, np.ceil(vessels["least_time"] - TOLERANCE))
    busy = np.maximum(busy, choices.paces.all(axis=1) if choices.paced else 1)
    beyond = instance.horizon.total_steps + 1
    visits["busy"] = np.minimum(busy, beyond)
    visits["shortest"] = np.minimum(np.maximum(busy, 1) + vessels["before"], beyond)
    fewest = choices.smallest_gangs
    crane_steps = np.maximum(
        np.ceil(work * fewest / output[fewest] - 1e-9), visits["busy"] * fewest
    )
    soonest = visits["earliest_start"] + visits["shortest"] + vessels["after"]
    late = np.maximum(soonest - vessels["expected_end"], 0)
    visits["least_cost"] = choices.crane_cost * crane_steps + vessels["lateness_rate"] * late
    visits["least_cost"] += np.where(
        allowed.any(axis=1), np.min(places["cost"], axis=1, where=allowed, initial=1e30), 0
    )
    return visits


def _moments(choices: Choices) -> Array:
    moments = np.zeros(choices.may_leave.shape, layout.MOMENT)
    moments["departure"] = choices.departures
    moments["start_cost"][:, :-1] = np.where(choices.may_start, choices.start_cost, np.inf)
    moments["given_gang"][:, :-1] = choices.gangs
    if choices.uses("begun"):
        moments["given_gang"][:, :-1] = np.where(choices.gangs, choices.gangs, choices.short_gangs)
    moments["given_first"][:, :-1] = choices.first_cranes
    moments["leave_cost"] = choices.leave_cost
    moments["baseline_start_cost"][:, :-1] = choices.baseline_start_cost
    moments["baseline_leave_cost"] = choices.baseline_leave_cost
    return moments


def _paces(choices: Choices) -> Array:
    if not choices.paced:
        return np.zeros((0, 0), layout.PACE)
    paces = np.zeros(choices.work_clock.shape, layout.PACE)
    paces["pace"][:, :-1], paces["clock"] = choices.paces, choices.work_clock
    paces["worked"][:, 1:] = np.cumsum(choices.paces > 0, axis=1)
    paces["full"][:, 1:] = np.cumsum(choices.paces == 1, axis=1)
    return paces


def _anchors(choices: Choices, places: Array, homes: Array) -> Array:
    """Each vessel's home, the berth at which its baseline pays least, and the edges of its
    stretches and of its work rates."""
    rated = choices.uses("work_factor")
    anchors = np.full((len(places), _MOST_ANCHORS * (4 if rated else 1)), -1)
    for vessel, (row, allowed, home) in enumerate(
        zip(anchors, _allowed(places), homes, strict=True)
    ):
        kinds = np.pad(allowed * (choices.work_factor[vessel] if rated else 1), 1)
        edges = np.flatnonzero(allowed & ((kinds[:-2] != kinds[1:-1]) | (kinds[2:] != kinds[1:-1])))
        prices = np.where(allowed, places["baseline_cost"][vessel], np.inf)
        told = [int(prices.argmin())] if allowed.any() and np.ptp(prices[allowed]) else []
        nearest = sorted(edges.tolist(), key=lambda edge: abs(edge - home))
        chosen = list(dict.fromkeys([int(home), *told, *nearest]))[: len(row)]
        row[: len(chosen)] = chosen
    return anchors


def _closures(choices: Choices) -> Array:
    """The closed cells as rectangles."""
    done: list[tuple[int, int, int, int, int]] = []
    if choices.uses("closed"):
        closed = np.pad(choices.closed, 1)
        since: dict[tuple[int, int], int] = {}
        for step in np.flatnonzero((closed[1:] != closed[:-1]).any(axis=1)).tolist():
            edges = np.flatnonzero(np.diff(closed[step + 1])).tolist()
            runs = set(zip(edges[::2], edges[1::2], strict=True))
            done += [(*run, since.pop(run), step, -1) for run in sorted(since.keys() - runs)]
            since = dict.fromkeys(runs, step) | since
    return np.array(done, layout.BLOCK)


def _unit(choices: Choices) -> float:
    rates = np.maximum(choices.waiting_rate, choices.lateness_rate)
    others = (
        choices.crane_cost,
        choices.setup_cost,
        choices.position_cost.max(initial=0) / 10,
        choices.move_cost.max(initial=0),
    )
    return float(max(rates.mean() if len(rates) else 0, *others)) or 1.0


def max_call_cost(choices: Choices) -> float:
    """More than any one call can cost, its recovery included."""
    instance, sizes = choices.instance, choices.sizes
    times = [time for stage in instance.stages for time in stage.arrivals]
    times += [vessel.expected_end for vessel in instance.vessels]
    span = sizes["instant"] + 2 * max(map(abs, times), default=0)
    rates = choices.waiting_rate + choices.lateness_rate + choices.earliness_rate
    cost = span * (rates + 2 * choices.recovery_rate).max(initial=0)
    cost += (
        sizes["step"]
        * sizes["gang"]
        * (choices.crane_cost + choices.setup_cost + choices.gang_change_cost)
    )
    tables: tuple[Array, ...] = (
        choices.start_cost,
        choices.leave_cost,
        choices.position_cost,
        choices.move_cost,
    )
    tables += (choices.baseline_start_cost, choices.baseline_leave_cost)
    tables += (choices.baseline_position_cost,)
    cost += sum(table.max(initial=0) for table in tables)
    return float(cost + choices.move_rate.max(initial=0) * sizes["section"] + 1)


def sample_choices() -> Choices:
    """The smallest problem: its arrays have the types of any other's."""
    terminal = Terminal(
        sections=2, cranes=2, interference=1, deviation_factor=0, crane_cost=0, setup_cost=0
    )
    return Choices(Instance(terminal=terminal, horizon=Horizon(steps=2), vessels=()))
