"""A table's rows and a config make an instance, for one period."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import chain, pairwise
from operator import itemgetter
from pathlib import Path

import attrs

from quayplan import fields, limits
from quayplan.domain.horizon import Horizon
from quayplan.domain.instance import Instance, Vessel
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.files.sources import Records
from quayplan.plugins.formats.tables import horizon, oddities
from quayplan.plugins.formats.tables.alongside import berthed, find_alongside, work_left
from quayplan.plugins.formats.tables.cells import fields_of_rules
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.layout import select_by_dates
from quayplan.plugins.formats.tables.register import Registers
from quayplan.plugins.formats.tables.rows import (
    ExportRow,
    Reading,
    berths_meant,
    check_size,
    read_rows,
)
from quayplan.plugins.formats.tables.settings import Quay, TableConfig
from quayplan.plugins.formats.tables.source import Input
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import some
from quayplan.plugins.formats.tables.time_columns import is_berthing
from quayplan.plugins.formats.tables.vessels import assumptions, position_of, terminal_of, to_vessel

_LONG_LULL = timedelta(days=25)
_CHOOSE_PERIOD = "choose a period with arrives_from and arrives_before under [table]"
Calls = dict[Row, ExportRow]


def read_calls(source: Path | Records, config: Config) -> Instance:
    setup, of_rules = TableConfig.of(config), fields_of_rules(config)
    terminal_of(str(source), setup)
    reading = read_rows(Input(source).table(setup, of_rules), setup, of_rules)
    return assemble(source, reading, setup)


def assemble(source: Path | Records, reading: Reading, setup: TableConfig) -> Instance:
    """All bad cells are reported at once, or their rows are skipped."""
    table = reading.table
    if missing := missing_fields(table, setup):
        ways = {
            "loa": "; or set loa under [defaults], or name a table of ships under [ships]",
            "moves": "; an ETD, or stay under [defaults], can stand in for the moves",
        }
        raise table.lacks(missing, "".join(ways[field] for field in missing))
    if first := table.week_start:
        week = attrs.evolve(setup.horizon, start=first, cyclic=True, steps="7 d")
        setup, table.date_example = attrs.evolve(setup, horizon=week), ""
        table.note(
            "has weekdays for dates, so it is planned as a week that repeats; its dates are "
            f"those of the week from {first:%d %b %Y}, which start under [horizon] changes"
        )
    start, lying = find_alongside(reading, setup)
    calls = _selected(table, _with_times(reading, setup), lying, setup)
    registers = Registers(setup)
    for row, call in calls.items():
        calls[row], faults = registers.completed(call)
        for field, fault in faults.items():
            table.fault_in(row, field, f"{fields.shown(call.name)} {fault}")
        _check(table, row, calls[row], setup, row in lying)
    calls |= _with_ship_ids(table, calls)
    table.notes += [note for register in registers.tables for note in register.notes]
    oddities.losing_column(table)
    table.settle_faults(skip=setup.table.bad_rows == "skip")
    stem = source.stem if isinstance(source, Path) else ""
    name = "" if stem.startswith("<") else stem.encode(errors="replace").decode()
    return attrs.evolve(_instance(table, calls, start, lying, setup), name=name)


def missing_fields(table: Table, setup: TableConfig) -> list[str]:
    """Those that a plan needs, and that neither a column nor a setting gives."""
    given = {field for field, columns in table.found.items() if columns}
    if setup.registers or setup.defaults.loa:
        given.add("loa")
    if setup.registers or setup.defaults.stay or given & {"etd", "atd"}:
        given.add("moves")
    return [field for field in ("name", "eta", "loa", "moves") if field not in given]


def _with_times(reading: Reading, setup: TableConfig) -> Calls:
    """With the arrival and departure to plan with as ETA and ETD."""
    table, times, found = reading.table, setup.table.times, reading.table.found
    actual = [*found["ata"], *found["atb"], *found["atd"]]
    if times == "expected" or (times is None and table.lettered):
        unused = [column for column in actual if column not in found["eta"] + found["etd"]]
        for row in table.rows:
            table.forgive(row, unused)
        if times is None and (filled := [str(column) for column in unused if table.values(column)]):
            remedy = 'to prefer them, set times = "actual" under [table]'
            table.note(f"the actual times in {', '.join(filled)} are not used; {remedy}")
        return {row: attrs.evolve(c, eta=c.eta or c.came) for row, c in reading.calls.items()}
    if table.lettered and not actual:
        table.note('times = "actual" has no effect, as no column is headed ATA, ATB or ATD')
    calls, moved = {}, []
    for row, call in reading.calls.items():
        # The berthing time stands in for an ETB, and the arrival for an ETA.
        came = call.arrived or call.ata
        if call.ata and is_berthing(found["eta"]):
            came = call.ata
        etd = call.atd or call.etd
        if came and call.eta and etd and not call.atd and call.eta < etd <= came:
            etd += came - call.eta
            moved.append(call.name)
        # An expected time that is not needed may be "TBA".
        table.forgive(row, found["eta"] if came else [])
        table.forgive(row, found["etd"] if call.atd else [])
        calls[row] = attrs.evolve(call, eta=came or call.eta, etd=etd)
    if used := [call.name for call in calls.values() if call.arrived or call.ata or call.atd]:
        table.note(f"actual times are used for {some(used)}")
    if moved:
        table.note(f"{some(moved)} came after the ETD, so that moves with the arrival")
    return calls


def _selected(table: Table, calls: Calls, lying: set[Row], setup: TableConfig) -> Calls:
    """The calls of the chosen period that take place."""
    arrivals = {row: None if row in lying else calls[row].eta for row in table.rows}
    far = oddities.far_from_the_rest(arrivals)
    select_by_dates(table, arrivals, setup.table, setup.horizon.zone)
    oddities.name_strays_left_out(table, arrivals, far)
    table.skip({row: "struck through" for row in table.rows if row.struck})
    cancelled = (row for row in table.rows if calls[row].status == "cancelled")
    table.skip(dict.fromkeys(cancelled, "cancelled, omitted or blanked"))
    table.require_rows()
    if len(table.rows) > limits.VESSELS:
        count = f"{len(table.rows):,} calls and the limit is {limits.VESSELS:,}"
        raise table.error(f"too large: it has {count}; {_CHOOSE_PERIOD}")
    meant = any((setup.table.arrives_from, setup.table.arrives_before, setup.horizon.steps))
    stays = {row: (arrivals[row], calls[row].etd, calls[row].moves) for row in table.rows}
    oddities.name_odd_calls(table, stays, far, meant)
    return {row: calls[row] for row in table.rows}


def _with_ship_ids(table: Table, calls: Calls) -> Calls:
    """The calls whose names would not tell which of them are of one ship."""
    if table.found["name"] == table.found.get("service"):  # a service has many ships
        counts = Counter(call.name for call in calls.values())
        ids = {row: row.label for row, call in calls.items() if counts[call.name] > 1}
    else:
        numbered = {row: call for row, call in calls.items() if call.imo}
        ships = {(call.name.upper(), call.imo) for call in numbered.values()}
        one_to_one = len(ships) == len(dict(ships)) == len({imo for _, imo in ships})
        ids = {} if one_to_one else {row: call.imo for row, call in numbered.items()}
    return {
        row: attrs.evolve(calls[row], rule_fields={"ship_id": own, **calls[row].rule_fields})
        for row, own in ids.items()
    }


def _check(table: Table, row: Row, call: ExportRow, setup: TableConfig, lies: bool) -> None:
    if call.loa is None and not setup.defaults.loa:
        fault = "is blank; fill it in"
        if setup.registers:
            file = setup.registers[0].file
            fault = f"{fields.shown(call.name)} has no length in {file}; add it there"
        table.fault_in(row, "loa", f"{fault}, or set loa under [defaults]")
    has_work = call.moves is not None or (lies and call.remaining_moves is not None)
    is_bad = table.is_faulty(row, "moves") or table.is_faulty(row, "etd")
    if not (has_work or call.etd or setup.defaults.stay or is_bad):
        fault = "is blank; give the moves or an ETD, or set stay under [defaults]"
        table.fault_in(row, "moves" if table.found["moves"] else "etd", fault)
    if call.berth and setup.berths and position_of(call, setup) is None:
        names = berths_meant(call.berth, setup.berths)
        if names or setup.table.other_berths == "error":
            verb = "could be any of" if names else "is not among"
            fault = f"{verb} {some(names or list(setup.berths), 10)}"
            table.fault_in(row, "berth", f"{some([call.berth])!r} {fault}; add it to [berths]")
    if call.eta is None and not lies and not table.is_faulty(row, "eta"):
        table.fault_in(row, "eta", "is blank; fill it in")
    for first, second in (("eta", "etd"), ("eta", "latest_end"), ("earliest_start", "latest_end")):
        early, late = getattr(call, first), getattr(call, second)
        if early and late and late <= early and not lies:
            fault = f"{late:%Y-%m-%d %H:%M} is not after the {table.found[first][0].header}"
            table.fault_in(row, second, f"{fault} of {early:%Y-%m-%d %H:%M}; correct one of them")
    check_size(table, row, call, setup)


def _instance(
    table: Table, calls: Calls, start: datetime | None, lying: set[Row], setup: TableConfig
) -> Instance:
    terminal, rows = terminal_of(table.source, setup), table.rows
    etas = {row: start if row in lying else calls[row].eta for row in rows}
    arrivals = sorted(((eta, row) for row, eta in etas.items() if eta), key=itemgetter(0))
    (first, first_row), (last, last_row) = arrivals[0], arrivals[-1]
    period = attrs.evolve(setup.horizon, start=setup.horizon.start or start)
    clock = horizon.clock_for(period, first)
    vessels = {}
    for row in rows:
        call = work_left(table, calls[row], start) if start and row in lying else calls[row]
        vessels[row] = to_vessel(call, setup, terminal, clock, berthed=row in lying)
    at_the_quay = {row: (calls[row], vessels[row]) for row in rows if row in lying}
    vessels |= berthed(table, at_the_quay, setup)
    steps = horizon.steps_for(setup.horizon, list(vessels.values()))
    _check_period(table, vessels, clock, steps, setup)
    table.settle_faults(skip=setup.table.bad_rows == "skip")
    if len(table.rows) < len(rows):
        return _instance(table, calls, start, lying, setup)
    ids = _named_apart(table, {row: (calls[row].name, eta) for eta, row in arrivals})
    named = [attrs.evolve(vessels[row], id=ids[row]) for row in rows]
    extension = horizon.extension_for(setup.horizon, steps, terminal, named, setup.config, clock)
    kept = [calls[row] for row in rows]
    table.note_unread()
    for note in chain(_remarks(kept, arrivals, setup), assumptions(kept, named, setup)):
        table.note(note)
    try:
        if steps + extension > limits.STEPS:
            raise InputError(f"too large: the plan would have more than {limits.STEPS:,} steps")
        return Instance(
            terminal=terminal,
            horizon=attrs.evolve(clock, steps=steps, extension=extension),
            vessels=[
                attrs.evolve(v, latest_end=min(v.latest_end, steps + extension)) for v in named
            ],
            skipped=tuple(sorted(table.skipped, key=lambda row: Row(row.row, ()).number)),
            unselected=tuple(table.unselected),
            notes=(*table.notes, *_defaults(setup), table.summary(len(rows))),
        )
    except InputError as error:
        raise table.error(
            f"{error}\narrivals run from {first:%Y-%m-%d} ({first_row.label}) to "
            f"{last:%Y-%m-%d} ({last_row.label}); check those, or {_CHOOSE_PERIOD}"
        ) from None


def _check_period(
    table: Table, vessels: Mapping[Row, Vessel], clock: Horizon, steps: int, setup: TableConfig
) -> None:
    for row, vessel in vessels.items():
        if vessel.expected_end <= 0 and setup.horizon.start:
            fault = f"leaves before the horizon starts, {clock.start:%Y-%m-%d %H:%M}"
            remedy = "move start under [horizon], or set arrives_from under [table]"
        elif vessel.expected_start >= steps:
            fault = f"arrives after the {steps:,} steps from {clock.start:%Y-%m-%d %H:%M}"
            remedy = "raise steps under [horizon], or set arrives_before under [table]"
        else:
            continue
        table.fault(row, None, f"{vessel.id} {fault}; {remedy}")


def _named_apart(table: Table, calls: Mapping[Row, tuple[str, datetime]]) -> dict[Row, str]:
    """A ship that calls twice gets the day after its name; if need be, the time or the row."""
    ids = {row: name for row, (name, _) in calls.items()}
    for detail in ("{day}", "{day} {eta:%H:%M}", "{day}, {label}"):
        counts = Counter(ids.values())
        for row, (name, eta) in calls.items():
            if counts[ids[row]] > 1:
                told = detail.format(day=f"{eta.day} {eta:%b}", eta=eta, label=row.label)
                ids[row] = f"{name} ({told})"
    if renamed := [ids[row] for row, (name, _) in calls.items() if ids[row] != name]:
        table.note(f"ships that call more than once are named by the day: {some(renamed, 4)}")
    return ids


def _remarks(
    calls: Sequence[ExportRow], arrivals: Sequence[tuple[datetime, Row]], setup: TableConfig
) -> Iterator[str]:
    if not setup.berths and any(call.berth for call in calls):
        yield "its berths are not used; give their positions under [berths]"
    for (before, one), (after, other) in pairwise(arrivals):
        if (lull := after - before) > _LONG_LULL:
            between = f"between {one.label} and {other.label}"
            yield f"no ship arrives for {lull.days:,} days {between}; check their dates"
    stays = [(call.name, call.eta, call.etd or call.eta, call.row) for call in calls if call.eta]
    for (name, eta, etd, label), (next_name, next_eta, _, next_label) in pairwise(sorted(stays)):
        if name == next_name and (next_eta == eta or next_eta < etd):
            told = f"{name} is in port twice at once ({label} and {next_label})"
            yield f"{told}; both calls are planned, one after the other"
    if not setup.horizon.timezone and len({eta.utcoffset() for eta, _ in arrivals}) > 1:
        yield "times differ in their offsets; set timezone under [horizon] to see local times"
    quay = setup.terminal.quay_metres or math.inf
    if beyond := [call.name for call in calls if (call.position or 0) >= quay]:
        yield f"the preferred position lies beyond the quay's {quay:g} m for {some(beyond)}"


def _defaults(setup: TableConfig) -> Iterator[str]:
    given = setup.config.sections["terminal"]
    names = [name for name in attrs.fields_dict(Quay) if name not in given]
    if assumed := [f"{name} = {getattr(setup.terminal, name):g}" for name in names]:
        yield f"assumed under [terminal]: {', '.join(assumed)}"
    if (minutes := setup.horizon.step_minutes) != 60 and not setup.by_time:
        yield f"costs count per step of {minutes} minutes, unless their header says per hour or day"
