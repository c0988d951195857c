"""A planner's table on its way to the board: how it reads, and their corrections to that."""

import hashlib
import re
import secrets
from collections.abc import Mapping

from fastapi import APIRouter

from quayplan import Config, InputError
from quayplan.files.disk import HeldFile
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.replies import Answer
from quayplan.plugins.board.requests import Corrections
from quayplan.plugins.board.routing import FILE, Content, FileName, InForce, Shared, done
from quayplan.plugins.board.setup_form import (
    PERIOD,
    REQUIRED,
    Surveyed,
    configured,
    describe,
    of_the_terminal,
    with_breaks,
    with_equal_shares,
)
from quayplan.plugins.formats.tables import Survey, survey_table
from quayplan.plugins.formats.tables.source import CorrectedFile
from quayplan.plugins.running.history import Conflict, History

api = APIRouter()
_SHEET, _MOST_SETTINGS = "table.sheet", 60


def plain_name(name: str) -> str:
    """An upload's name only labels it and tells its kind."""
    return re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", name)[-1])[-100:].strip(". ") or "table"


def keep(board: Board, name: str, content: bytes) -> None:
    """Raises `InputError`, and keeps nothing, if the file holds no table."""
    survey_table(HeldFile.of(name := plain_name(name), content), board.config)
    facts = {"upload_name": name, "upload_id": secrets.token_hex(4)}
    with board.lock:
        earlier = _corrections(board.history)
        facts["corrections"] = of_the_terminal(earlier).model_dump_json(exclude_defaults=True)
        board.history.remember(upload=content, **facts)


def stamp(history: History) -> str:
    """Tells which table is waiting, and then with which corrections."""
    corrections = str(history.recall("corrections")).encode(errors="replace")
    return f"{history.recall('upload_id')}-{hashlib.sha256(corrections).hexdigest()[:8]}"


def _corrections(history: History) -> Corrections:
    try:
        return Corrections.model_validate_json(history.recall("corrections") or "{}")
    except ValueError:
        return Corrections()


class Upload:
    def __init__(self, board: Board) -> None:
        self._board = board
        with board.lock:
            content, self.name = board.history.recall("upload"), board.history.recall("upload_name")
            self.corrections = _corrections(board.history)
            self._stamp = stamp(board.history)
        if content is None:
            raise InputError("No table is waiting; upload one.")
        self._content = content

    def correct(self, wanted: Corrections) -> Surveyed:
        """A value under which the table cannot be read at all is refused; the others hold."""
        seen, refusals = wanted.stamp or self._stamp, dict[str, str]()
        self._refuse_other_table(seen, self._stamp)
        if len(wanted.settings) > _MOST_SETTINGS:
            raise InputError(f"At most {_MOST_SETTINGS} settings can be given.")
        wanted = self._for_its_sheet(wanted.model_copy(update={"stamp": None}))
        try:
            survey, self.corrections = self._survey(wanted), wanted
        except InputError:
            refusals = self._take_one_by_one(wanted)
            survey = self._survey(self.corrections)
        with self._board.lock:
            history = self._board.history
            self._refuse_other_table(seen, stamp(history))
            history.remember(corrections=self.corrections.model_dump_json(exclude_defaults=True))
            self._stamp = stamp(history)
        return self.surveyed(survey, refusals)

    def surveyed(self, survey: Survey | None = None, refusals: Mapping[str, str] = {}) -> Surveyed:
        survey, config = survey or self._survey(self.corrections), self._board.config
        return describe(self.name, survey, self.corrections, self._stamp, refusals, config)

    def accepted(self, seen: str | None) -> tuple[CorrectedFile, Config]:
        """The table with its corrections, and the config that the form and the guesses make."""
        if seen not in (None, self._stamp):
            raise Conflict("The table or its settings were changed in another tab; look again.")
        survey = self._survey(self.corrections)
        if open_ := [REQUIRED[g.setting] for g in survey.guesses if g.setting in REQUIRED]:
            raise InputError(f"Fill in: {', '.join(open_)}.")
        if survey.instance is None:
            raise InputError(survey.error)
        config = with_breaks(survey.config, self.corrections, survey.instance.horizon.start)
        return self._file(self.corrections), config

    def _refuse_other_table(self, seen: str, current: str) -> None:
        if seen.partition("-")[0] != current.partition("-")[0]:
            raise Conflict("Another table was opened in another tab, so this was not changed.")

    def _for_its_sheet(self, wanted: Corrections) -> Corrections:
        """Rows and letters mean other ships and columns on another sheet."""
        earlier, sheet = self.corrections, wanted.settings.get(_SHEET)
        if sheet == earlier.settings.get(_SHEET):
            return wanted
        chosen = Corrections(settings={_SHEET: sheet} if sheet else {})
        try:
            new, old = (self._survey(c).config.sections.get("table", {}) for c in (chosen, earlier))
        except InputError:
            return wanted
        if new.get("sheet") == old.get("sheet"):
            return wanted
        return Corrections(
            settings=wanted.settings,
            columns={k: v for k, v in wanted.columns.items() if earlier.columns.get(k) != v},
            cells={k: v for k, v in wanted.cells.items() if k not in earlier.cells},
            left_out=[row for row in wanted.left_out if row not in earlier.left_out],
        )

    def _take_one_by_one(self, wanted: Corrections) -> dict[str, str]:
        """Gives the reason for each that is refused."""
        refusals, earlier = {}, self.corrections.settings
        parts = ("columns", "cells", "left_out")
        for name in (*parts, *dict.fromkeys((*self.corrections.settings, *wanted.settings))):
            if name in parts and name not in wanted.settings:
                change = {name: getattr(wanted, name)}
            else:
                settings = {k: v for k, v in self.corrections.settings.items() if k != name}
                own = {k: v for k, v in wanted.settings.items() if k == name}
                change = {"settings": settings | own}
            if (trial := self.corrections.model_copy(update=change)) != self.corrections:
                try:
                    self._survey(trial)
                    self.corrections = trial
                except InputError as error:
                    refusals[name] = str(error).removeprefix(f"{self._board.config.source}: ")
        if refusals.keys() & PERIOD:  # one end alone would end the guess at the other
            settings = {k: v for k, v in self.corrections.settings.items() if k not in PERIOD}
            settings |= {k: v for k, v in earlier.items() if k in PERIOD}
            self.corrections = self.corrections.model_copy(update={"settings": settings})
        return refusals

    def _file(self, corrections: Corrections) -> CorrectedFile:
        file = CorrectedFile(self.name)
        file.content = self._content
        file.cells, file.left_out = corrections.cells, corrections.left_out
        return file

    def _survey(self, corrections: Corrections) -> Survey:
        file, config = self._file(corrections), self._board.config
        week = not corrections.settings.keys() & PERIOD
        survey = survey_table(file, configured(config, corrections), week=week)
        shared = with_equal_shares(survey, corrections)
        if shared == corrections or config.sections.get("berths"):
            return survey
        return survey_table(file, configured(config, shared), week=week)


@api.post("/table", openapi_extra=FILE)
def upload(board: InForce, name: FileName, content: Content) -> Surveyed | Answer:
    """Takes a table of calls, and says how it reads. The plan stays as it is."""
    keep(board, name, content)
    return Upload(board).surveyed()


@api.get("/table")
def survey(board: Shared) -> Surveyed | Answer:
    return Upload(board).surveyed()


@api.put("/table")
def correct(board: InForce, corrections: Corrections) -> Surveyed | Answer:
    """Replaces all earlier corrections, but for any value that is refused."""
    return Upload(board).correct(corrections)


@api.delete("/table")
def discard(board: InForce) -> Answer:
    board.history.remember(upload=None)
    return done(board)
