"""Rows as vessels on the grid of steps and sections, with what the table leaves open."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

import attrs

from quayplan import limits
from quayplan.domain.horizon import Horizon
from quayplan.domain.instance import Terminal, Vessel
from quayplan.domain.words import counted, joined
from quayplan.domain.work import steps_for
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.horizon import idle_steps
from quayplan.plugins.formats.tables.rows import ExportRow, berths_meant
from quayplan.plugins.formats.tables.settings import USUAL_LOA, USUAL_STAY, TableConfig
from quayplan.plugins.formats.tables.text import some

OPEN_END = int(limits.NUMBER)


def terminal_of(path: str, setup: TableConfig) -> Terminal:
    quay = setup.terminal
    if quay.quay_metres is None or quay.cranes is None:
        if not setup.config.source and "terminal" not in setup.config.sections:
            raise InputError(
                f"{path}: a table of calls needs a terminal; give one with --config FILE.toml "
                "(`quayplan init --from FILE` writes one), or in Python with "
                'Config(sections={"terminal": {"quay_metres": 800, "cranes": 8}})'
            )
        missing = "quay_metres" if quay.quay_metres is None else "cranes"
        raise setup.error("terminal", f"{missing} is missing, and a table needs it; add it")
    sections = math.floor(quay.sections(quay.quay_metres))
    if not 1 <= sections <= limits.SECTIONS:
        fault = f"the quay has {sections:,} sections, but must have 1 to {limits.SECTIONS:,}"
        raise setup.error("terminal", f"{fault}; change section_metres")
    for name, metres in setup.berths.items():
        if not 0 <= metres < quay.quay_metres:
            fault = f"{name} must lie on the quay of {quay.quay_metres:g} m, not at {metres:g} m"
            raise setup.error("berths", fault)
    return Terminal(
        sections=sections,
        section_metres=quay.section_metres,
        cranes=quay.cranes,
        interference=quay.interference,
        deviation_factor=quay.deviation_factor,
        crane_cost=quay.crane_cost,
        setup_cost=quay.setup_cost,
        berths=setup.berths,
    )


def position_of(call: ExportRow, setup: TableConfig) -> float | None:
    """In metres: its own, or else that of its berth."""
    places = {setup.berths[name] for name in berths_meant(call.berth, setup.berths)}
    return places.pop() if call.position is None and len(places) == 1 else call.position


def to_vessel(
    call: ExportRow, setup: TableConfig, terminal: Terminal, clock: Horizon, berthed: bool = False
) -> Vessel:
    """Its `latest_end` may be `OPEN_END`, to be cut once the horizon's length is known.

    An ETD that is not after the arrival counts as none.
    One that has `berthed` is there from step 0, and has only the time after its work to come.
    """
    quay, period, assumed = setup.terminal, setup.horizon, {}
    if (loa := call.loa) is None:
        longest = terminal.sections * quay.section_metres - quay.clearance_metres
        loa = min(setup.defaults.loa or USUAL_LOA, max(longest, 1))
        assumed["loa"] = f"{loa:g} m"
    least, most = _cranes(call, loa, setup, terminal, berthed)
    eta = None if berthed else call.eta or call.came
    arrival = clock.steps_until(eta) if eta else 0
    start = clock.step_up(eta) if eta else 0
    stay = None
    if call.etd and clock.steps_until(call.etd) > arrival:
        stay = max(1, clock.step_down(call.etd) - start)
    elif call.moves is None:
        stay = period.in_steps(setup.defaults.stay or USUAL_STAY)
        assumed["stay"] = period.in_hours(stay)
    own = {**call.rule_fields, "before_work": 0} if berthed else call.rule_fields
    idle = idle_steps(setup.config, own, terminal, clock)
    extra = _own_fields(call, loa, setup)
    if call.moves is not None:
        workload = quay.workload(call.moves, clock.step_minutes)
    else:
        assert stay is not None
        gang = (least + min(most, terminal.cranes)) // 2
        workload = math.floor(max(stay - idle, 1) * terminal.output(gang) * 1000) / 1000
    bay = math.ceil(round(extra.get("longest_bay", 0), 6))
    end = start + (stay or max(shortest_stay(workload, most, terminal), bay) + idle)
    earliest = start - period.in_steps(period.max_early)
    if call.earliest_start and not berthed:
        earliest = clock.step_up(call.earliest_start)
    latest = OPEN_END if period.max_late is None else end + period.in_steps(period.max_late)
    position = position_of(call, setup)
    return Vessel(
        id=call.name,
        voyage="/".join(call.voyages),
        service=call.service,
        line=call.line,
        length=math.ceil(quay.sections(loa + quay.clearance_metres)),
        preferred_position=None if position is None else math.floor(quay.sections(position)),
        earliest_start=max(0, earliest),
        expected_start=start,
        expected_end=end,
        latest_end=clock.step_down(call.latest_end) if call.latest_end else latest,
        workload=workload,
        min_cranes=least,
        max_cranes=most,
        delay_cost=setup.size(loa).delay_cost if call.delay_cost is None else call.delay_cost,
        assumed=assumed,
        extra=extra,
    )


def vessel_of(row: ExportRow, setup: TableConfig, horizon: Horizon) -> Vessel:
    """For a running plan: with its whole work, and never as berthed."""
    if row.imo:  # the ship may be listed again under another spelling
        row = attrs.evolve(row, rule_fields={"ship_id": row.imo, **row.rule_fields})
    vessel = to_vessel(row, setup, terminal_of(setup.config.source, setup), horizon)
    return attrs.evolve(vessel, name=row.name)


def _own_fields(call: ExportRow, loa: float, setup: TableConfig) -> dict[str, Any]:
    """The rules' fields, with those that follow from the rest of the row."""
    own, rules = dict(call.rule_fields), setup.config.rules
    if isinstance(moves := own.get("longest_bay"), int | float):
        own["longest_bay"] = setup.terminal.workload(moves, setup.horizon.step_minutes)
    if "same_ship" in rules:
        own.setdefault("ship_id", call.name)
    if "same_ship" in setup.config.disable:
        own.pop("ship_id", None)
    if "mooring" in rules:
        own.setdefault("hull_metres", loa)
    return own


def shortest_stay(workload: float, max_cranes: int, terminal: Terminal) -> int:
    return steps_for(terminal, workload, min(max_cranes, terminal.cranes))


def _cranes(
    call: ExportRow, loa: float, setup: TableConfig, terminal: Terminal, berthed: bool
) -> tuple[int, int]:
    """A default gives way to the terminal's cranes, and to the limit that the table states."""
    size = setup.size(loa)
    # Ships alongside cannot wait for cranes, so each must be able to make do with one.
    usual = 1 if berthed else size.min_cranes
    least = min(call.min_cranes or usual, call.max_cranes or math.inf, terminal.cranes)
    most = call.max_cranes or max(least, min(size.max_cranes, terminal.cranes))
    return int(least), int(most)


def assumptions(
    calls: Sequence[ExportRow], vessels: Sequence[Vessel], setup: TableConfig
) -> Iterator[str]:
    """What `to_vessel` had to assume, and for whom."""
    terminal, pairs = terminal_of("", setup), list(zip(calls, vessels, strict=True))

    def who(names: Sequence[str]) -> str:
        return "all calls" if len(names) == len(calls) > 1 else some(names)

    by_size: dict[tuple[str, ...], list[str]] = {}
    for field in ("min_cranes", "max_cranes", "delay_cost"):
        lacking = tuple(vessel.id for call, vessel in pairs if getattr(call, field) is None)
        by_size.setdefault(lacking, []).append(field)
    for lacking, assumed in by_size.items():
        if lacking:
            yield f"assumed {joined(assumed)} by size ({_sizes(setup, assumed)}) for {who(lacking)}"
    step = timedelta(minutes=setup.horizon.step_minutes)
    no_moves = [vessel.id for call, vessel in pairs if call.moves is None]
    no_etd = [vessel.id for call, vessel in pairs if call.moves is not None and not call.etd]
    anywhere = [vessel.id for vessel in vessels if vessel.preferred_position is None]
    brief = [v.id for call, v in pairs if call.eta and call.etd and call.etd - call.eta < step]
    for names, assumption in (
        (no_moves, "no moves, so the work is taken from the stay"),
        (no_etd, "no ETD, so the shortest possible stay is expected"),
        (anywhere, "no preferred position, so any place is as good"),
        (brief, "a stay that fills no whole step is taken as one step"),
    ):
        if names:
            yield f"{assumption}, for {who(names)}"
    if early := [vessel.id for vessel in vessels if vessel.expected_start < 0]:
        yield (
            f"{counted(len(early), 'call')} arrived before the horizon's start, and so "
            f"berth late and with all the work to do: {some(early)}; "
            "for one that is alongside, give its status or its Remaining moves"
        )
    if berthed := [vessel.id for vessel in vessels if vessel.berthed]:
        yield f"alongside from the start, with the work that is left: {some(berthed, 25)}"
    hurried = [
        vessel.id
        for call, vessel in pairs
        if call.max_cranes is None
        and vessel.max_cranes < terminal.cranes
        and vessel.expected_start + shortest_stay(vessel.workload, vessel.max_cranes, terminal)
        > vessel.expected_end
    ]
    if hurried:
        yield (
            f"the assumed max_cranes cannot finish by the ETD of {some(hurried)}; if more can "
            "work there, add a column Max cranes, or set [[sizes]]"
        )


def _sizes(setup: TableConfig, assumed: Sequence[str]) -> str:
    return "; ".join(
        f"from {size.from_metres:g} m: " + ", ".join(f"{getattr(size, f):.15g}" for f in assumed)
        for size in setup.sizes or setup.usual_sizes
    )
