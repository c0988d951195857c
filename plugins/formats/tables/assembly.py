"""A table of calls and a config make an instance."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import attrs

from quayplan import limits
from quayplan.domain.instance import Horizon, Instance, Terminal, Vessel
from quayplan.domain.words import counted
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.files.sources import Records
from quayplan.plugins.formats.tables import horizon, weekly
from quayplan.plugins.formats.tables.calls import PortCall, named_apart, read_calls
from quayplan.plugins.formats.tables.columns import find_columns
from quayplan.plugins.formats.tables.dcsa import read_schedules
from quayplan.plugins.formats.tables.grid import Grid, Row
from quayplan.plugins.formats.tables.grids.opening import read_grids
from quayplan.plugins.formats.tables.grids.records import read_records
from quayplan.plugins.formats.tables.headers import Columns
from quayplan.plugins.formats.tables.kinds import is_dcsa
from quayplan.plugins.formats.tables.layout import find_table, vocabulary_for
from quayplan.plugins.formats.tables.rule_fields import rule_fields
from quayplan.plugins.formats.tables.settings import Dialect, Quay, TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import some
from quayplan.plugins.formats.tables.vessels import assumptions, fitted, shortest_stay, to_vessel
from quayplan.plugins.formats.tables.vocabulary import CALLS, LABELS, usual_headers

_LONG_LULL = timedelta(days=25)
_CHOOSE_PERIOD = "choose a period with arrives_from and arrives_before under [table]"


class Input:
    """A file or frame, which is parsed once however many configs it is read with."""

    def __init__(
        self,
        source: Path | Records,
        cells: Mapping[str, Mapping[str, str]] | None = None,
        left_out: Collection[str] = (),
    ) -> None:
        """`cells` has new text by row and letter, and `left_out` the rows not to read."""
        self.source, self._cells, self._left_out = source, cells or {}, set(left_out)
        self._grids: dict[object, tuple[list[Grid], str | None]] = {}
        stem = source.stem if isinstance(source, Path) else ""
        self._name = "" if stem.startswith("<") else stem.encode(errors="replace").decode()

    def table(self, setup: TableConfig, of_rules: Mapping[str, Any], whole: bool = False) -> Table:
        """`whole` keeps the calls that a DCSA schedule omits."""
        table = self._as_written(setup, of_rules, whole)
        if not self._cells.keys() | self._left_out <= {row.label for row in table.rows}:
            raise table.error("has no such rows; correct the file, and upload it anew")
        table.correct(self._cells)
        table.unwanted = self._left_out
        weekly.give_dates(table, setup.horizon.start)
        return table

    def _as_written(self, setup: TableConfig, of_rules: Mapping[str, Any], whole: bool) -> Table:
        source, dialect = self.source, setup.table
        usual = usual_headers(of_rules)
        if isinstance(source, Path) and is_dcsa(source):
            return read_schedules(source, setup, usual, whole)
        vocabulary = vocabulary_for(usual, dialect, "table")
        how = None if isinstance(source, Records) else (dialect.sheet, dialect.encoding)
        if how not in self._grids:
            self._grids[how] = (
                ([read_records(source)], None)
                if isinstance(source, Records)
                else read_grids(source, dialect, "table", vocabulary.score)
            )
        return find_table(str(source), *self._grids[how], dialect, vocabulary, "table", ["eta"])

    def sheets(self, setup: TableConfig) -> tuple[str, ...]:
        if setup.table.sheet is None or isinstance(self.source, Records) or is_dcsa(self.source):
            return ()
        if (known := self._grids.get((None, setup.table.encoding))) is None:
            try:
                known = read_grids(
                    self.source, Dialect(encoding=setup.table.encoding), "table", len
                )
            except InputError:  # together, they may be too large
                return (setup.table.sheet,)
        return tuple(grid.sheet for grid in known[0] if grid.sheet and grid.rows)

    def read(self, config: Config) -> Instance:
        setup, of_rules = TableConfig.of(config), fields_of_rules(config)
        terminal_of(str(self.source), setup)
        table = self.table(setup, of_rules)
        return self.assemble(table, find_columns(table, setup, of_rules), setup, of_rules)

    def assemble(
        self, table: Table, columns: Columns, setup: TableConfig, of_rules: Mapping[str, Any]
    ) -> Instance:
        terminal = terminal_of(str(self.source), setup)
        if start := table.week_start:
            week = attrs.evolve(setup.horizon, start=start, cyclic=True, steps="7 d")
            setup = attrs.evolve(setup, horizon=week)
            table.note(
                "has weekdays for dates, so it is planned as a week that repeats; its dates are "
                f"those of the week from {start:%d %b %Y}, which start under [horizon] changes"
            )
        calls = read_calls(table, columns, setup, of_rules)
        table.date_example = "" if table.weekly else table.date_example
        return _instance(self._name, table, calls, setup, terminal)


def fields_of_rules(config: Config) -> dict[str, Any]:
    own = CALLS.keys() - {"status", *LABELS} | {"imo"}  # a rule may read the others too
    return {name: kind for name, kind in rule_fields(config).items() if name not in own}


def _instance(
    name: str, table: Table, calls: list[PortCall], setup: TableConfig, terminal: Terminal
) -> Instance:
    first, *_, last = sorted(calls * 2, key=lambda call: call.eta)
    berthed = next((call.eta for call in calls if call.alongside), None)
    period = attrs.evolve(setup.horizon, start=setup.horizon.start or berthed)
    clock = horizon.clock_for(period, first.eta)
    vessels = [to_vessel(call, setup, terminal, clock) for call in calls]
    steps = horizon.steps_for(setup.horizon, vessels)
    _check_period(table, calls, vessels, clock, steps)
    table.settle_faults(skip=setup.table.bad_rows == "skip")
    if len(kept := set(table.rows)) < len(calls):
        return _instance(name, table, [call for call in calls if call.row in kept], setup, terminal)
    calls = named_apart(table, calls, setup)
    named = [attrs.evolve(v, id=call.name) for v, call in zip(vessels, calls, strict=True)]
    vessels = fitted(named, terminal)
    extension = horizon.extension_for(
        setup.horizon, steps, terminal, vessels, (setup.config, clock)
    )
    for note in (*_remarks(table, calls, setup), *assumptions(calls, setup, clock)):
        table.note(note)
    if hurried := _hurried(calls, vessels, terminal):
        table.note(
            f"the assumed max_cranes cannot finish by the ETD of {some(hurried)}; if more can "
            "work there, add a column Max cranes, or set [[sizes]]"
        )
    try:
        if steps + extension > limits.STEPS:
            raise InputError(f"too large: the plan would have more than {limits.STEPS:,} steps")
        return Instance(
            name=name,
            terminal=terminal,
            horizon=attrs.evolve(clock, steps=steps, extension=extension),
            vessels=[
                attrs.evolve(vessel, latest_end=min(vessel.latest_end, steps + extension))
                for vessel in vessels
            ],
            skipped=tuple(sorted(table.skipped, key=lambda row: Row(row.row, ()).number)),
            unselected=tuple(table.unselected),
            notes=(*table.notes, *_defaults(setup), table.summary(len(calls))),
        )
    except InputError as error:
        raise table.error(
            f"{error}\narrivals run from {first.eta:%Y-%m-%d} ({first.row.label}) to "
            f"{last.eta:%Y-%m-%d} ({last.row.label}); check those, or {_CHOOSE_PERIOD}"
        ) from None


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
    )


def _check_period(
    table: Table, calls: Sequence[PortCall], vessels: Sequence[Vessel], clock: Horizon, steps: int
) -> None:
    for call, vessel in zip(calls, vessels, strict=True):
        if vessel.expected_end <= 0:
            fault = f"leaves before the horizon starts, {clock.start:%Y-%m-%d %H:%M}"
            remedy = "move start under [horizon], or set arrives_from under [table]"
        elif vessel.expected_start >= steps:
            fault = f"arrives after the {steps:,} steps from {clock.start:%Y-%m-%d %H:%M}"
            remedy = "raise steps under [horizon], or set arrives_before under [table]"
        else:
            continue
        table.fault(call.row, None, f"{call.name} {fault}; {remedy}")


def _remarks(table: Table, calls: Sequence[PortCall], setup: TableConfig) -> Iterator[str]:
    if unread := [c.header for c in table.columns if c.header and c not in table.used]:
        yield f"{counted(len(unread), 'column')} not read: {some(unread, 25)}"
    for before, after in pairwise(sorted(calls, key=lambda call: call.eta)):
        if (lull := after.eta - before.eta) > _LONG_LULL:
            yield (
                f"no ship arrives for {lull.days:,} days between {before.row.label} and "
                f"{after.row.label}; check their dates"
            )
    if not setup.horizon.timezone and len({call.eta.utcoffset() for call in calls}) > 1:
        yield "times differ in their offsets; set timezone under [horizon] to see local times"
    quay = setup.terminal.quay_metres or math.inf
    if beyond := [call.name for call in calls if (call.position or 0) >= quay]:
        yield f"the preferred position lies beyond the quay's {quay:g} m for {some(beyond)}"


def _hurried(calls: Sequence[PortCall], vessels: Sequence[Vessel], terminal: Terminal) -> list[str]:
    """The vessels that only a default makes late."""
    return [
        vessel.id
        for call, vessel in zip(calls, vessels, strict=True)
        if call.max_cranes is None
        and vessel.max_cranes < terminal.cranes
        and vessel.expected_start + shortest_stay(vessel.workload, vessel.max_cranes, terminal)
        > vessel.expected_end
    ]


def _defaults(setup: TableConfig) -> Iterator[str]:
    given = setup.config.sections["terminal"]
    names = [name for name in attrs.fields_dict(Quay) if name not in given]
    if assumed := [f"{name} = {getattr(setup.terminal, name):g}" for name in names]:
        yield f"assumed under [terminal]: {', '.join(assumed)}"
    if (minutes := setup.horizon.step_minutes) != 60 and not setup.by_time:
        yield f"costs count per step of {minutes} minutes, unless their header says per hour or day"
