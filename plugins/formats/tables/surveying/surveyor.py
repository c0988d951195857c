"""Reads a table again and again, each time with a guess at the setting that it lacked."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import attrs

from quayplan import api
from quayplan.domain.instance import Instance
from quayplan.domain.words import counted
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.extension.readers import with_lacks
from quayplan.extension.registry import Registry
from quayplan.files import disk
from quayplan.files.sources import as_source
from quayplan.plugins.formats.tables.assembly import Input, fields_of_rules
from quayplan.plugins.formats.tables.columns import find_columns, missing_fields
from quayplan.plugins.formats.tables.dates import read_dates
from quayplan.plugins.formats.tables.headers import Column, Columns
from quayplan.plugins.formats.tables.kinds import SUFFIXES, is_dcsa
from quayplan.plugins.formats.tables.selection import select_by_values, select_visible
from quayplan.plugins.formats.tables.sense.oddities import container_ships
from quayplan.plugins.formats.tables.settings import USUAL_STAY, TableConfig
from quayplan.plugins.formats.tables.surveying import guessing
from quayplan.plugins.formats.tables.surveying.findings import (
    BadCell,
    Guess,
    Survey,
    SurveyedColumn,
)
from quayplan.plugins.formats.tables.table import Table, Unsettled
from quayplan.plugins.formats.tables.text import (
    UNCALCULATED,
    as_text,
    is_blank,
    is_placeholder,
    key,
    split_brackets,
)
from quayplan.plugins.formats.tables.vocabulary import CALLS

_PERIOD = ("table.arrives_from", "table.arrives_before", "horizon.start")
_YEAR = "the dates have no year, so the one nearest to today is taken"


def survey_table(path: disk.StrPath | Any, config: Config | None = None) -> Survey:
    """How a table reads, with a guess at each setting that it needs and `config` lacks.

    It takes what `read_instance` does. It raises `InputError` only if it finds no table at all.
    """
    source = as_source(path)
    if isinstance(source, Path):
        held = isinstance(source, disk.HeldFile) and not source.looks_like_json
        if not (held or source.suffix.lower() in SUFFIXES or is_dcsa(source)):
            disk.read_bytes(source)
            kinds = ", ".join(SUFFIXES)
            raise InputError(f"{source}: is no table of calls; give a DCSA schedule, or {kinds}")
    return Surveyor(Input(source), config or Config()).survey()


class Surveyor:
    def __init__(self, source: Input, config: Config, guesses_week: bool = True) -> None:
        self._input, self._given, self._guesses_week = source, config, guesses_week
        self._of_rules = fields_of_rules(config)
        self._guesses: dict[str, Guess] = {}
        self._arrivals: list[datetime] = []
        self._columns: Columns = {}
        self._berths: Counter[str] = Counter()

    def survey(self) -> Survey:
        self._guess("terminal.quay_metres", 1000, "a placeholder: put in your quay's length")
        self._guess("terminal.cranes", 10, "a placeholder: put in your number of cranes")
        self._guess("table.bad_rows", "skip", "plan the other rows; each run lists the bad ones")
        self._guess("defaults.loa", 250, "metres, for the ships that have no length")
        self._guess("defaults.stay", USUAL_STAY, "for the calls that have neither moves nor an ETD")
        instance, error = None, ""
        while True:
            try:
                self._table = self._input.table(self._setup, self._of_rules)
                self._rows = self._table.rows
                if instance := self._read():
                    break
            except InputError as refusal:
                if isinstance(refusal, Unsettled) and self._settle(refusal):
                    continue
                if not hasattr(self, "_table"):
                    raise
                error = str(refusal)
                break
        if instance:
            self._drop_needless(instance)
            try:
                instance = self._completed()
            except InputError as refusal:
                instance, error = None, str(refusal)
        return self._findings(instance, error)

    def _completed(self) -> Instance:
        """As `read_instance` gives it, but with the input's corrections."""
        config = self._config
        instance = with_lacks(self._input.read(config), str(self._input.source))
        return api.amended(instance, config, Registry(config))

    @property
    def _config(self) -> Config:
        sections = self._given.sections
        for guess in self._guesses.values():
            sections = _with(sections, guess.setting.split(".", 2), guess.value)
        return attrs.evolve(self._given, sections=sections)

    @property
    def _setup(self) -> TableConfig:
        return TableConfig.of(self._config)

    def _is_given(self, setting: str) -> bool:
        found: Any = self._given.sections
        for name in setting.split(".", 2):
            found = found.get(name) if isinstance(found, Mapping) else None
        return found is not None

    def _guess(self, setting: str, value: Any, reason: str, choices: Any = ()) -> bool:
        """Whether it is new."""
        if setting in self._guesses or self._is_given(setting):
            return False
        guess = Guess(setting=setting, value=value, reason=reason, choices=tuple(choices))
        self._guesses[setting] = guess
        return True

    def _settle(self, doubt: Unsettled) -> bool:
        if doubt.setting == "year":
            return self._guess("table.arrives_from", self._first_day(), _YEAR)
        if not doubt.choices:
            return False
        reason = f"it could be {' or '.join(map(str, doubt.choices[:10]))}"
        if doubt.setting == "table.swapped_dates":
            reason = "the days lie close together only with day and month swapped back"
        return self._guess(doubt.setting, doubt.choices[0], reason, doubt.choices)

    def _first_day(self) -> date:
        """Of a table whose dates have no year: the day after the longest lull in the calendar."""
        table, today = self._table, date.today()
        try:
            (read,) = read_dates(table, [self._columns["eta"]], guessing.midnight(today))
        except Unsettled as doubt:
            if not self._settle(doubt):
                raise
            table.dialect = self._setup.table
            return self._first_day()
        days = sorted({date(2000, m.month, m.day) for m in read if m}) or [today]
        before = [days[-1] - timedelta(days=366), *days]
        first = max(zip(days, before, strict=False), key=lambda pair: pair[0] - pair[1])[0]
        years = []
        for year in range(today.year - 4, today.year + 5):
            with suppress(ValueError):
                years.append(first.replace(year=year))
        return min(years, key=lambda day: abs(day - today))

    def _read(self) -> Instance | None:
        """None if there is a new guess to try."""
        table, setup = self._table, self._setup
        self._columns = found = find_columns(table, setup, self._of_rules)
        guesses = [
            self._guess(f"table.columns.{field}", _names(columns, table), reason)
            for field, columns, reason in (
                guessing.guess_columns(table, found) if table.lettered else ()
            )
        ]
        if any(guesses) or (found["eta"] and self._choose_rows(table.copy())):
            return None
        try:
            instance = self._input.assemble(table, found, setup, self._of_rules)
        except InputError:
            if self._try_again():
                return None
            raise
        return None if self._try_again() else instance

    def _try_again(self) -> bool:
        """With a guess added or withdrawn, after what the last reading showed."""
        table = self._table
        if orders := table.possible_orders:
            reason = f"read {orders[1]}, the dates would make no sense"
            if self._guess("table.date_order", orders[0], reason, orders):
                return True
        marks = ",." if table.separator == ";" else ".,"
        if any("set decimal" in row.reason for row in table.skipped) and self._guess(
            "table.decimal", marks[0], "numbers such as 1.250 could be read both ways", marks
        ):
            return True
        # Skipping is no cure for a wrong column, or for a workbook that was never calculated.
        futile = table.losing_column or any(UNCALCULATED in row.reason for row in table.skipped)
        return bool(futile and self._guesses.pop("table.bad_rows", None))

    def _choose_rows(self, table: Table) -> bool:
        setup, found = self._setup, self._columns
        if not self._is_given("table.keep") and (types := container_ships(table)):
            setting = f"table.keep.{_name(types[0], table)}"
            if self._guess(setting, types[1], "the table has other kinds of ship too"):
                return True
        select_by_values(table, setup.table)
        select_visible(table, setup.table.hidden_rows)
        berths = (row.at(column.place) for column in found["berth"] for row in table.rows)
        named = (as_text(c) for c in berths if not is_blank(c) and not is_placeholder(c))
        self._berths = Counter(name.partition("(")[0].strip() or name for name in named)
        near = setup.horizon.start or setup.table.arrives_from or setup.table.arrives_before
        dated = [found[field] for field in ("eta", "etd") if found[field]]
        # The dates of a weekly table only stand in, so there is no period to choose.
        moments = [] if table.weekly else read_dates(table, dated, near)[0]
        self._arrivals = [moment.replace(tzinfo=None) for moment in moments if moment]
        # A count of the moves that remain tells of now, and not of some past week.
        if any(map(self._is_given, _PERIOD)) or found["remaining_moves"] or not self._arrivals:
            return False
        period = guessing.guess_period(self._arrivals)
        if period is None or not self._guesses_week or "table.arrives_before" in self._guesses:
            return False
        yearless = self._guesses.pop("table.arrives_from", None)
        first, end, reason = period
        self._guess("table.arrives_from", first, reason + (f"; {_YEAR}" if yearless else ""))
        days = (end - first).days
        later = "a week" if days == 7 else counted(days, "day")
        return self._guess("table.arrives_before", end, f"{later} later")

    def _drop_needless(self, instance: Instance) -> None:
        needed = {f"defaults.{name}" for vessel in instance.vessels for name in vessel.assumed}
        needed |= {"table.bad_rows"} if self._bad_cells() else set()
        for setting in {"defaults.loa", "defaults.stay", "table.bad_rows"} - needed:
            self._guesses.pop(setting, None)

    def _bad_cells(self) -> tuple[BadCell, ...]:
        table = self._table
        return tuple(
            BadCell(row=row.label, column=column.letter if column else None, message=message)
            for row, column, message in (*table.settled, *table.open_faults())
        )

    def _findings(self, instance: Instance | None, error: str) -> Survey:
        table, found = self._table, self._columns
        read_as = {c: field for field, columns in reversed(found.items()) for c in columns}
        for field in ("imo", "call_sign"):
            read_as = dict.fromkeys(table.find_all(field), field) | read_as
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
        return Survey(
            source=str(self._input.source),
            config=self._config,
            guesses=tuple(self._guesses.values()),
            columns=tuple(columns),
            fields=(*CALLS, *self._of_rules),
            missing=tuple(missing_fields(found, self._setup)) if found else (),
            rows={row.label: tuple(map(as_text, row.cells)) for row in self._rows},
            berths=dict(sorted(self._berths.items(), key=lambda item: (len(item[0]), item[0]))),
            arrivals=(min(self._arrivals), max(self._arrivals)) if self._arrivals else None,
            bad_cells=self._bad_cells(),
            skipped=instance.skipped if instance else tuple(table.skipped),
            assumed={v.id: v.assumed for v in (instance.vessels if instance else ()) if v.assumed},
            notes=instance.notes if instance else tuple(table.notes),
            unselected=tuple(table.unselected),
            doubts=tuple(table.doubts),
            sheets=self._input.sheets(self._setup),
            date_example=table.date_example,
            instance=instance,
            error=error,
        )


def _names(columns: list[Column], table: Table) -> str | list[str]:
    return [_name(column, table) for column in columns] if columns[1:] else _name(columns[0], table)


def _name(column: Column, table: Table) -> str:
    """As a config names it: by its header, if that is its own."""
    stems = [key(split_brackets(other.header)[0]) for other in table.columns]
    own = stems[column.place]
    return column.header if own and stems.count(own) == 1 else f"column {column.letter}"


def _with(tables: Mapping[str, Any], names: list[str], value: object) -> dict[str, Any]:
    first, *rest = names
    return {**tables, first: _with(tables.get(first, {}), rest, value) if rest else value}
