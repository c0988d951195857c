"""Port calls as vessels on the grid of steps and sections, with what the table leaves open."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import attrs

from quayplan import limits
from quayplan.domain.instance import Horizon, Terminal, Vessel
from quayplan.domain.words import counted, joined
from quayplan.domain.work import steps_for
from quayplan.plugins.formats.tables.calls import PortCall
from quayplan.plugins.formats.tables.pauses import idle_steps
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.text import some

OPEN_END = int(limits.NUMBER)


def to_vessel(call: PortCall, setup: TableConfig, terminal: Terminal, clock: Horizon) -> Vessel:
    """Its `latest_end` may be `OPEN_END`, to be cut once the horizon's length is known."""
    quay, period = setup.terminal, setup.horizon
    least, most = _cranes(call, setup, terminal)
    start = step_up(clock, call.eta)
    stay = max(1, step_down(clock, call.etd) - start) if call.etd else None
    if "stay" in call.assumed:
        stay = period.in_steps(setup.defaults.stay)
    elif call.alongside and call.etd and call.etd <= call.eta:
        stay = None  # it is overdue, and leaves as soon as it can
    idle, extra = idle_steps(setup.config, call.extra, terminal, clock), _own_fields(call, setup)
    if call.moves is not None:
        workload = quay.workload(call.moves, clock.step_minutes)
    else:
        assert stay is not None
        gang = (least + min(most, terminal.cranes)) // 2
        workload = math.floor(max(stay - idle, 1) * terminal.output(gang) * 1000) / 1000
    bay = math.ceil(round(extra.get("longest_bay", 0), 6))
    end = start + (stay or max(shortest_stay(workload, most, terminal), bay) + idle)
    earliest = 0 if call.alongside else start - period.in_steps(period.max_early)
    latest = OPEN_END if period.max_late is None else end + period.in_steps(period.max_late)
    return Vessel(
        id=call.name,
        voyage=call.voyage,
        service=call.service,
        line=call.line,
        length=math.ceil(quay.sections(call.loa + quay.clearance_metres)),
        preferred_position=(
            None if call.position is None else math.floor(quay.sections(call.position))
        ),
        earliest_start=max(
            0,
            step_up(clock, call.earliest_start)
            if call.earliest_start and not call.alongside
            else earliest,
        ),
        expected_start=start,
        expected_end=end,
        latest_end=step_down(clock, call.latest_end) if call.latest_end else latest,
        workload=workload,
        min_cranes=least,
        max_cranes=most,
        delay_cost=setup.size(call.loa).delay_cost if call.delay_cost is None else call.delay_cost,
        assumed=call.assumed,
        extra=extra,
    )


def _own_fields(call: PortCall, setup: TableConfig) -> dict[str, Any]:
    """The rules' fields, with those that follow from the rest of the row."""
    own, rules = dict(call.extra), setup.config.rules
    if isinstance(moves := own.get("longest_bay"), int | float):
        own["longest_bay"] = setup.terminal.workload(moves, setup.horizon.step_minutes)
    if "same_ship" in rules:
        own.setdefault("ship_id", call.name)
    if "mooring" in rules:
        own.setdefault("hull_metres", call.loa)
    return own


def fitted(vessels: Sequence[Vessel], terminal: Terminal) -> list[Vessel]:
    """Ships lie as they do, so clearance and rounding give way to a neighbour or the quay's end."""
    places = sorted(v.preferred_position or 0 for v in vessels if v.extra.get("alongside"))
    room = {first: after - first for first, after in pairwise([*places, terminal.sections])}
    return [
        attrs.evolve(v, length=max(1, min(v.length, room[v.preferred_position or 0])))
        if v.extra.get("alongside")
        else v
        for v in vessels
    ]


def shortest_stay(workload: float, max_cranes: int, terminal: Terminal) -> int:
    return steps_for(terminal, workload, min(max_cranes, terminal.cranes))


def step_up(clock: Horizon, moment: datetime) -> int:
    return math.ceil(round(clock.steps_until(moment), 9))


def step_down(clock: Horizon, moment: datetime) -> int:
    return math.floor(round(clock.steps_until(moment), 9))


def _cranes(call: PortCall, setup: TableConfig, terminal: Terminal) -> tuple[int, int]:
    """A default gives way to the terminal's cranes, and to the limit that the table states."""
    size = setup.size(call.loa)
    # Ships alongside cannot wait for cranes, so each must be able to make do with one.
    usual = 1 if call.alongside else size.min_cranes
    least = call.min_cranes or min(usual, call.max_cranes or math.inf, terminal.cranes)
    most = call.max_cranes or max(least, min(size.max_cranes, terminal.cranes))
    return int(least), int(most)


def assumptions(calls: Sequence[PortCall], setup: TableConfig, clock: Horizon) -> Iterator[str]:
    """What `to_vessel` had to assume, and for whom."""

    def who(names: Sequence[str]) -> str:
        return "all calls" if len(names) == len(calls) > 1 else some(names)

    def lacking(field: str) -> tuple[str, ...]:
        return tuple(call.name for call in calls if getattr(call, field) is None)

    by_size: dict[tuple[str, ...], list[str]] = {}
    for field in ("min_cranes", "max_cranes", "delay_cost"):
        by_size.setdefault(lacking(field), []).append(field)
    for names, assumed in by_size.items():
        if names:
            yield f"assumed {joined(assumed)} by size ({_sizes(setup, assumed)}) for {who(names)}"
    for field, assumption in (
        ("moves", "no moves, so the work is taken from the stay, for"),
        ("etd", "no ETD, so the shortest possible stay is expected, for"),
        ("position", "no preferred position, so any place is as good, for"),
    ):
        stays = {call.name for call in calls if field == "etd" and "stay" in call.assumed}
        if names := tuple(name for name in lacking(field) if name not in stays):
            yield f"{assumption} {who(names)}"
    brief = [
        c.name
        for c in calls
        if c.etd and not c.alongside and step_down(clock, c.etd) <= step_up(clock, c.eta)
    ]
    if brief:
        yield f"a stay that fills no whole step is taken as one step, for {who(brief)}"
    if early := [call.name for call in calls if step_up(clock, call.eta) < 0]:
        yield (
            f"{counted(len(early), 'call')} arrived before the horizon's start, and so "
            f"berth late and with all the work to do: {some(early)}; "
            "for one that is alongside, give its place and Remaining moves"
        )
    if berthed := [call.name for call in calls if call.alongside]:
        yield f"alongside from the start, and not to be moved: {some(berthed, 25)}"


def _sizes(setup: TableConfig, assumed: Sequence[str]) -> str:
    return "; ".join(
        f"from {size.from_metres:g} m: " + ", ".join(f"{getattr(size, f):.15g}" for f in assumed)
        for size in setup.sizes or setup.usual_sizes
    )
