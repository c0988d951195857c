"""A planner's table on its way to the board: how it reads, and their corrections to that."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import attrs

from quayplan import Config, InputError
from quayplan.files.disk import HeldFile
from quayplan.files.plain_data import unstructure
from quayplan.plugins.board import replies
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.requests import Corrections
from quayplan.plugins.board.state import State
from quayplan.plugins.formats.tables import Survey, survey_table
from quayplan.plugins.formats.tables.settings import Quay

_REQUIRED = {"terminal.quay_metres": "Quay length (m)", "terminal.cranes": "Cranes"}
_LATE = "scenarios.late_hours"
_NUMBERS = _REQUIRED | {
    "terminal.moves_per_crane_hour": "Moves per crane-hour",
    "terminal.clearance_metres": "Clearance between ships (m)",
    _LATE: "Allow for ships up to this late (h)",
}
_IF_GUESSED = {
    "table.sheet": "Sheet",
    "table.encoding": "Encoding",
    "table.date_order": "Order of dates",
    "table.decimal": "Decimal mark",
    "table.arrives_from": "Arrivals from",
    "table.arrives_before": "Arrivals before",
    "defaults.loa": "Length, if missing (m)",
    "defaults.stay": "Stay, if missing",
}
_ZONE, _BERTH, _RATE = "horizon.timezone", "berths.", "moves_per_crane_hour"
_MOST_ROWS, _MOST_BERTHS, _SCENARIOS = 300, 20, 10


def plain_name(name: str) -> str:
    """An upload's name only labels it and tells its kind."""
    return re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", name)[-1])[-100:].strip(". ") or "table"


def keep(board: Board, name: str, content: bytes, **facts: str) -> None:
    """Raises `InputError`, and keeps nothing, if the file holds no table."""
    survey_table(HeldFile.of(name := plain_name(name), content), board.config)
    with board.lock:
        blank = Corrections().model_dump_json()
        board.history.remember(upload=content, upload_name=name, corrections=blank, **facts)
        board.touch()


def discard(board: Board) -> None:
    with board.lock:
        board.history.remember(upload=None)
        board.touch()


class Upload:
    def __init__(self, board: Board) -> None:
        self._board = board
        with board.lock:
            content, self.name, corrections = map(
                board.history.recall, ("upload", "upload_name", "corrections")
            )
        if content is None:
            raise InputError("No table is waiting; upload one.")
        self._file = HeldFile.of(self.name, content)
        self.corrections = Corrections.model_validate_json(corrections)

    def correct(self, corrections: Corrections) -> replies.Surveyed:
        """Corrections under which the table cannot be read at all are not kept."""
        earlier, self.corrections = self.corrections, corrections
        try:
            reply = self.surveyed()
        except InputError as error:
            self.corrections = earlier
            return self.surveyed().model_copy(update={"error": str(error)})
        with self._board.lock:
            self._board.history.remember(corrections=corrections.model_dump_json())
        return reply

    def state(self) -> State:
        survey = self._survey()
        if open_ := [_REQUIRED[g.setting] for g in survey.guesses if g.setting in _REQUIRED]:
            raise InputError(f"Fill in: {', '.join(open_)}.")
        if survey.instance is None:
            raise InputError(survey.error)
        name = survey.instance.name or PurePosixPath(self.name).stem
        return State(
            label=f"Open {self.name}",
            instance=attrs.evolve(survey.instance, name=name, source=""),
            notes=survey.notes,
            sections=unstructure(survey.config.sections),
        )

    def _config(self) -> Config:
        sections = unstructure(self._board.config.sections)
        # The form shows the rate, so later edits need not say that it was assumed.
        sections.setdefault("terminal", {}).setdefault(_RATE, getattr(Quay(), _RATE))
        for name, value in self.corrections.settings.items():
            # The list keeps out every setting that names a file or a plugin.
            if name not in {*_NUMBERS, *_IF_GUESSED, _ZONE} and not name.startswith(_BERTH):
                raise InputError(f"{name!r} cannot be set on the board; put it in the config")
            table, _, key = name.partition(".")
            if name != _LATE:
                whole = isinstance(value, float) and value.is_integer()
                sections.setdefault(table, {})[key] = int(value) if whole else value
            elif value:
                delay = {"triangular": ["0 h", "0 h", f"{value} h"]}
                sections["scenarios"] = {"count": _SCENARIOS, "delay": delay}
        for field, letters in self.corrections.columns.items():
            columns = sections.setdefault("table", {}).setdefault("columns", {})
            columns[field] = [f"column {letter}" for letter in letters]
        return attrs.evolve(self._board.config, sections=sections)

    def _survey(self) -> Survey:
        survey = survey_table(self._file, config := self._config())
        if not self.corrections.cells:
            return survey
        sections = unstructure(config.sections)
        for key in ("sheet", "encoding"):
            sections.get("table", {}).pop(key, None)
        file = HeldFile.of(f"{PurePosixPath(self.name).stem}.csv", self._corrected(survey))
        return survey_table(file, attrs.evolve(config, sections=sections))

    def _corrected(self, survey: Survey) -> bytes:
        """The table as CSV, with each row under its own number."""
        numbers = [re.fullmatch(r"row (\d+)", label) for label in survey.rows]
        if not all(numbers) or not self.corrections.cells.keys() <= survey.rows.keys():
            raise InputError(f"{self.name}: has no such rows; correct the file, and upload it anew")
        lines: dict[int, list[str]] = {}
        for number, (label, cells) in zip(filter(None, numbers), survey.rows.items(), strict=True):
            new, old = self.corrections.cells.get(label, {}), _padded(cells, survey)
            lines[int(number[1])] = [
                new.get(column.letter, cell)
                for column, cell in zip(survey.columns, old, strict=True)
            ]
        lines[min(lines) - 1] = [column.header for column in survey.columns]
        text = io.StringIO()
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows(
            [" ".join(cell.splitlines()) for cell in lines.get(number, ())]
            for number in range(1, max(lines) + 1)
        )
        return text.getvalue().encode("utf-8-sig", "replace")

    def surveyed(self) -> replies.Surveyed:
        survey = self._survey()
        skipped = {row.row: row.reason for row in survey.skipped}
        faults: dict[str, dict[str, str]] = {}
        for cell in survey.bad_cells:
            faults.setdefault(cell.row, {})[cell.column or ""] = cell.message
        first = {*faults, *self.corrections.cells}
        labels = sorted(survey.rows, key=lambda label: label not in first)[:_MOST_ROWS]
        return replies.Surveyed(
            name=self.name,
            columns=[
                replies.Column(letter=c.letter, header=c.header, field=c.field, guessed=c.guessed)
                for c in survey.columns
            ],
            fields=list(survey.fields),
            missing=list(survey.missing),
            rows=[
                replies.Row(
                    label=label,
                    cells=_padded(survey.rows[label], survey),
                    faults=faults.get(label, {}),
                    skipped=skipped.get(label, ""),
                )
                for label in labels
            ],
            row_count=len(survey.rows),
            calls=len(survey.instance.vessels) if survey.instance else 0,
            settings=list(self._settings(survey)),
            notes=list(survey.notes),
            error=survey.error,
            corrections=self.corrections,
        )

    def _settings(self, survey: Survey) -> Iterator[replies.Setting]:
        guesses, given = {g.setting: g for g in survey.guesses}, self.corrections.settings
        berths = {
            _BERTH + name: f"Berth {name} begins at (m)"
            for name in list(survey.berths)[:_MOST_BERTHS]
        }
        doubtful = {n: label for n, label in _IF_GUESSED.items() if n in guesses or n in given}
        for name, label in (_NUMBERS | berths | doubtful | {_ZONE: "Time zone"}).items():
            table, _, key = name.partition(".")
            guess = guesses.get(name)
            usual = getattr(Quay(), key) if table == "terminal" else None
            value: Any = given.get(name, survey.config.sections.get(table, {}).get(key, usual))
            if guess and name in _REQUIRED:
                guess = value = None
            yield replies.Setting(
                name=name,
                label=label,
                value=value if isinstance(value, int | float | None) else str(value),
                numeric=name in _NUMBERS or name in berths or name == "defaults.loa",
                required=name in _REQUIRED,
                guess=guess.reason if guess else "",
                choices=[str(choice) for choice in guess.choices] if guess else [],
            )


def _padded(cells: tuple[str, ...], survey: Survey) -> list[str]:
    return [*cells, *[""] * len(survey.columns)][: len(survey.columns)]
