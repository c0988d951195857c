"""How a table reads, and the config that it needs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median_high
from typing import Any

import attrs

from quayplan import api
from quayplan.domain.instance import Instance, SkippedRow
from quayplan.domain.words import counted
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.extension.readers import with_lacks
from quayplan.extension.registry import Registry
from quayplan.files import disk
from quayplan.files.sources import as_source
from quayplan.plugins.formats.tables.assembly import assemble, missing_fields
from quayplan.plugins.formats.tables.cells import fields_of_rules
from quayplan.plugins.formats.tables.headers import CALLS, setting_for
from quayplan.plugins.formats.tables.kinds import SUFFIXES, is_dcsa
from quayplan.plugins.formats.tables.oddities import container_ships, losing_column
from quayplan.plugins.formats.tables.rows import ExportRow, Reading, read_rows
from quayplan.plugins.formats.tables.settings import (
    USUAL_LOA,
    USUAL_STAY,
    TableConfig,
    with_guesses,
)
from quayplan.plugins.formats.tables.source import CorrectedFile, Input
from quayplan.plugins.formats.tables.table import Guess, Table, Unsettled
from quayplan.plugins.formats.tables.text import UNCALCULATED, as_text

_PERIOD = ("table.arrives_from", "table.arrives_before", "horizon.start")
_LULL, _SHORT, _WEEK = timedelta(days=14), timedelta(days=21), timedelta(days=7)


@attrs.frozen(kw_only=True)
class SurveyedColumn:
    """One column of the table, and the field that it is read as."""

    letter: str
    header: str
    field: str | None
    """None if it is not read."""
    guessed: bool
    """Whether its field is a guess, and not known from its header or the config."""
    examples: tuple[str, ...]


@attrs.frozen(kw_only=True)
class BadCell:
    """A cell that cannot be read."""

    row: str
    """A key of `Survey.rows`."""
    column: str | None
    """Its letter; None if the row as a whole is at fault."""
    message: str


@attrs.frozen(kw_only=True)
class Survey:
    """How a table reads under `config`."""

    source: str
    config: Config = attrs.field(repr=False)
    """The config that was given, with the guesses added."""
    guesses: tuple[Guess, ...]
    columns: tuple[SurveyedColumn, ...]
    fields: tuple[str, ...] = attrs.field(repr=False)
    """All that a column can be read as."""
    missing: tuple[str, ...]
    """The fields that are needed, and for which no column was found or guessed."""
    rows: Mapping[str, tuple[str, ...]] = attrs.field(repr=False)
    """The cells below the header as text, by the row's label, such as "row 7"."""
    berths: Mapping[str, int]
    """The calls at each berth that the table names."""
    arrivals: tuple[datetime, datetime] | None
    """The first and the last in the whole table, as written."""
    bad_cells: tuple[BadCell, ...]
    skipped: tuple[SkippedRow, ...]
    unselected: tuple[SkippedRow, ...] = attrs.field(default=(), repr=False)
    """The calls that the config leaves out."""
    doubts: tuple[str, ...] = ()
    """Those of the notes that tell what made no sense, and what was done about it."""
    sheets: tuple[str, ...] = ()
    """Those of a workbook, even the empty ones."""
    date_example: str = ""
    """How one date was understood."""
    assumed: Mapping[str, Mapping[str, str]]
    """By vessel, the values that `[defaults]` gave it."""
    notes: tuple[str, ...] = attrs.field(repr=False)
    instance: Instance | None = attrs.field(repr=False)
    """What `read_instance` gives under `config`."""
    error: str
    """Why there is no instance."""
    question: Guess | None = None
    """If that is a setting which only the user can choose: its choices, and no value."""


def survey_table(
    path: disk.StrPath | Any, config: Config | None = None, *, week: bool = True
) -> Survey:
    """How a table reads, with a guess at each setting that it needs and `config` lacks.

    It takes what `read_instance` does. It raises `InputError` only if it finds no table at all.
    Without `week`, it chooses no period of a long table.
    """
    source = as_source(path)
    if isinstance(source, Path):
        held = isinstance(source, disk.HeldFile) and not source.looks_like_json
        if not (held or source.suffix.lower() in SUFFIXES or is_dcsa(source)):
            disk.read_bytes(source)
            kinds = ", ".join(SUFFIXES)
            raise InputError(f"{source}: is no table of calls; give a DCSA schedule, or {kinds}")
    return _Surveyor(Input(source), config or Config(), week).survey()


class _Surveyor:
    """Reads the table again and again, each time with a guess at the setting that it lacked."""

    _table: Table

    def __init__(self, source: Input, config: Config, week: bool) -> None:
        self._input, self._given, self._week = source, config, week
        self._of_rules = fields_of_rules(config)
        self._guesses: dict[str, Guess] = {}
        self._calls: list[ExportRow] = []

    def survey(self) -> Survey:
        self._guess("terminal.quay_metres", 1000, "a placeholder: put in your quay's length")
        self._guess("terminal.cranes", 10, "a placeholder: put in your number of cranes")
        self._guess("table.bad_rows", "skip", "plan the other rows; each run lists the bad ones")
        self._guess("defaults.loa", USUAL_LOA, "metres, for the ships that have no length")
        self._guess("defaults.stay", USUAL_STAY, "for the calls that have neither moves nor an ETD")
        if isinstance(self._input.source, CorrectedFile):
            # The guesses are made for the file as it came, so a correction changes only its row.
            self._settle(corrected=False)
            self._week = False
        outcome = self._settle(corrected=True)
        if isinstance(outcome, Instance):
            needed = {f"defaults.{name}" for vessel in outcome.vessels for name in vessel.assumed}
            needed |= {"table.bad_rows"} if self._table.settled else set()
            for setting in {"defaults.loa", "defaults.stay", "table.bad_rows"} - needed:
                self._guesses.pop(setting, None)
            try:
                outcome = with_lacks(outcome, str(self._input.source))
                outcome = api.amended(outcome, self._config, Registry(self._config))
            except InputError as error:
                outcome = error
        return self._findings(outcome)

    @property
    def _config(self) -> Config:
        return with_guesses(self._given, {name: g.value for name, g in self._guesses.items()})

    def _is_given(self, setting: str) -> bool:
        found: Any = self._given.sections
        for name in setting.split(".", 2):
            found = found.get(name) if isinstance(found, Mapping) else None
        return found is not None

    def _guess(self, setting: str, value: Any, reason: str, choices: Any = ()) -> bool:
        """Whether it is new."""
        if setting in self._guesses or self._is_given(setting):
            return False
        self._guesses[setting] = Guess(setting, value, reason, tuple(choices))
        return True

    def _settle(self, corrected: bool) -> Instance | InputError:
        while True:
            try:
                if instance := self._read(corrected):
                    return instance
            except InputError as error:
                likely = error.likely if isinstance(error, Unsettled) else None
                if likely and self._guess(*attrs.astuple(likely, recurse=False)):
                    continue
                if not hasattr(self, "_table"):
                    raise
                return error

    def _read(self, corrected: bool) -> Instance | None:
        """None if there is a new guess to try."""
        setup = TableConfig.of(self._config)
        self._table = table = self._input.table(setup, self._of_rules, corrected)
        self._rows = table.rows
        try:
            reading = read_rows(table, setup, self._of_rules)
        finally:
            self._guesses |= {
                name: g for name, g in table.guesses.items() if not self._is_given(name)
            }
        self._calls = list(reading.calls.values())
        if self._choose_rows(reading):
            return None
        faults = table.open_faults()
        marks = ",." if table.grid.separator == ";" else ".,"
        if any("set decimal" in fault.message for fault in faults) and self._guess(
            "table.decimal", marks[0], "numbers such as 1.250 could be read both ways", marks
        ):
            return None
        # Skipping is no cure for a wrong column, or for a workbook that was never calculated.
        futile = losing_column(table) or any(UNCALCULATED in fault.message for fault in faults)
        if futile and "table.bad_rows" in self._guesses:
            del self._guesses["table.bad_rows"]
            return None
        return assemble(self._input.source, reading, setup)

    def _choose_rows(self, reading: Reading) -> bool:
        table = reading.table
        if not self._is_given("table.keep") and (types := container_ships(table)):
            setting = f"table.keep.{setting_for([types[0]], table.columns)}"
            if self._guess(setting, types[1], "the table has other kinds of ship too"):
                return True
        # A table with ships alongside tells of now, and a weekly one's dates only stand in.
        has_period = reading.is_live or table.week_start or any(map(self._is_given, _PERIOD))
        if has_period or not self._week:
            return False
        self._week = False
        if not (period := _busy_period([call.came.date() for call in self._calls if call.came])):
            return False
        first, end, reason = period
        if yearless := self._guesses.pop("table.arrives_from", None):
            reason += f"; {yearless.reason}"
        self._guess("table.arrives_from", first, reason)
        later = "a week" if end - first == _WEEK else counted((end - first).days, "day")
        return self._guess("table.arrives_before", end, f"{later} later")

    def _findings(self, outcome: Instance | InputError) -> Survey:
        table, instance = self._table, outcome if isinstance(outcome, Instance) else None
        read_as = {c: field for field, columns in reversed(table.found.items()) for c in columns}
        columns = [
            SurveyedColumn(
                letter=column.letter,
                header=column.header,
                field=read_as.get(column),
                guessed=f"table.columns.{read_as.get(column)}" in self._guesses,
                examples=tuple(dict.fromkeys(filter(None, cells)))[:3],
            )
            for column in table.columns
            for cells in [[as_text(row.at(column.place)) for row in self._rows[:50]]]
        ]
        berths = Counter(call.berth for call in self._calls if call.berth)
        dated = [] if table.week_start else self._calls
        arrivals = [call.came.replace(tzinfo=None) for call in dated if call.came]
        question = outcome.question if isinstance(outcome, Unsettled) else None
        return Survey(
            source=str(self._input.source),
            config=self._config,
            guesses=tuple(self._guesses.values()),
            columns=tuple(columns),
            fields=(*CALLS, *self._of_rules),
            missing=() if question else tuple(missing_fields(table, TableConfig.of(self._config))),
            rows={row.label: tuple(map(as_text, row.cells)) for row in self._rows},
            berths=dict(sorted(berths.items(), key=lambda item: (len(item[0]), item[0]))),
            arrivals=(min(arrivals), max(arrivals)) if arrivals else None,
            bad_cells=tuple(
                BadCell(row=row.label, column=column.letter if column else None, message=message)
                for row, column, message in (*table.settled, *table.open_faults())
            ),
            skipped=instance.skipped if instance else tuple(table.skipped),
            assumed={v.id: v.assumed for v in (instance.vessels if instance else ()) if v.assumed},
            notes=instance.notes if instance else tuple(table.notes),
            unselected=tuple(table.unselected),
            doubts=tuple(table.doubts),
            sheets=tuple(table.sheets),
            date_example=table.date_example,
            instance=instance,
            error="" if instance else str(outcome),
            question=question,
        )


def _busy_period(arrivals: Sequence[date]) -> tuple[date, date, str] | None:
    """Its first day, the day after its last, and why. None if the whole table will do."""
    if not (days := sorted(arrivals)):
        return None
    cuts = [place for place in range(1, len(days)) if days[place] - days[place - 1] > _LULL]
    most = max((days[a:b] for a, b in pairwise([0, *cuts, len(days)])), key=len)
    short = 2 * len(most) > len(days) and most[-1] - most[0] <= _SHORT
    if monday := _latest_full_week(most if short else days):
        return monday, monday + _WEEK, "the latest full week"
    if short and cuts:
        return most[0], most[-1] + timedelta(days=1), "most calls lie together from this day"
    return None


def _latest_full_week(days: Sequence[date]) -> date | None:
    """Its Monday. The table covers all its days, and it has half the usual calls or more."""
    calls = Counter(day - timedelta(days=day.weekday()) for day in days)
    # Of the middle call's week, since a long tail of thin weeks would make those look usual.
    middle = median_high(count for count in calls.values() for _ in range(count))
    busy = [monday for monday, count in calls.items() if 2 * count >= middle]
    # One mistyped year must not make a week that has just begun look full.
    usual = [d for d in days if min(busy) - _WEEK <= d < max(busy) + _LULL]
    full = [m for m in busy if usual[0] <= m and m + timedelta(days=6) <= usual[-1]]
    if not full and days[-1] - days[0] > _SHORT:
        return max(calls, key=lambda monday: (calls[monday], monday))
    return max(full, default=None)
