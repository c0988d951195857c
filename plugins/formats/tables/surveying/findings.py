"""What a survey of a table finds."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import attrs

from quayplan.domain.instance import Instance, SkippedRow
from quayplan.extension.config import Config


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
class Guess:
    """A setting that the survey added to the config."""

    setting: str
    """Its tables and key, with points between them: "table.columns.eta"."""
    value: Any
    reason: str
    choices: tuple[Any, ...] = ()
    """The values that the file allows, where they are few."""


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
    """Those of a workbook that are not empty."""
    date_example: str = ""
    """How one date was understood."""
    assumed: Mapping[str, Mapping[str, str]]
    """By vessel, the values that `[defaults]` gave it."""
    notes: tuple[str, ...] = attrs.field(repr=False)
    instance: Instance | None = attrs.field(repr=False)
    """What `read_instance` gives under `config`."""
    error: str
    """Why there is no instance."""
