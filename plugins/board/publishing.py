"""Issues numbered copies of a folder's plan. The history remembers the last one."""

import math
import os
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from pathlib import Path

import attrs

from quayplan import Config, InputError
from quayplan.domain import display
from quayplan.extension.readers import input_files
from quayplan.files import disk
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.entries import Entries
from quayplan.plugins.board.folder import HISTORY, own_config, refuse_if_mended
from quayplan.plugins.board.history import History
from quayplan.plugins.board.state import State
from quayplan.plugins.formats.report.published import files
from quayplan.plugins.formats.report.published.contents import Copy
from quayplan.plugins.formats.report.published.edition import Edition, next_edition
from quayplan.plugins.formats.report.view import View
from quayplan.units import StepDown

HOURS = 48
Time = int | str | datetime


@attrs.frozen
class Published:
    """A version of the plan, as it was issued."""

    version: int
    issued: datetime
    is_new: bool
    """False if the plan had not changed, so that the last version was written again."""
    changes: tuple[str, ...]
    """Since the version before, also outside the period."""


def publish(
    folder: disk.StrPath,
    out: disk.StrPath | Iterable[disk.StrPath],
    *,
    hours: float | None = None,
    start: Time | None = None,
    until: Time | None = None,
    config: Config | None = None,
) -> Published:
    """Write the folder's plan without its costs, as .html, .pdf or .xlsx.

    The period runs from `start`, or now, to `until`, or for `hours`, or for 48 hours.
    """
    folder = Path(folder)
    paths = [Path(path) for path in ([out] if isinstance(out, str | os.PathLike) else out)]
    if not paths:
        raise InputError("name a file to write, which ends in .html, .pdf or .xlsx")
    config = config or own_config(folder)
    for path in paths:
        files.writer_for(path)
        disk.check_output(path, input_files(config))
    if not (folder / HISTORY).is_file():
        raise InputError(
            f"{folder}: holds no plan; give the folder of quayplan update, or a board's"
        )
    with Board(config, folder) as board:
        refuse_if_mended(board.history)
        last, before = last_edition(board.history), board.history.recall("published")
        copy = copy_of(board, hours, start, until)
        contents = rendered(copy, paths)
        # Noted first, so that no two different copies ever have one number.
        note(board, copy)
        try:
            disk.write_files(contents)
        except InputError:
            board.history.remember(published=before)
            raise
    edition = copy.edition
    changes = tuple(f"{change.name} {change.text}" for change in edition.amendments)
    return Published(edition.version, edition.issued, edition != last, changes)


def last_edition(history: History) -> Edition | None:
    text = history.recall("published")
    return Edition.from_json(text) if text else None


def edition_of(state: State, view: View, last: Edition | None) -> Edition:
    known = state.ledger.get("calls", ()) if state.ledger else ()
    sailed = [call["id"] for call in known if call.get("standing") == "sailed"]
    start = view.instance.horizon.moment(0)
    now = datetime.now().astimezone(start.tzinfo if start else None)
    return next_edition(view, last, now.replace(microsecond=0), sailed)


def copy_of(board: Board, hours: float | None, start: Time | None, until: Time | None) -> Copy:
    view = board.view(state := board.planned()[0])
    edition = edition_of(state, view, last_edition(board.history))
    return Copy(view, edition, _period(view, hours, start, until))


def rendered(copy: Copy, paths: Iterable[Path]) -> Mapping[Path, str | bytes]:
    return {path: files.writer_for(path)(copy, path) for path in paths}


def note(board: Board, copy: Copy) -> None:
    if (text := copy.edition.to_json()) != board.history.recall("published"):
        board.history.remember(published=text)
        board.touch()


def _period(view: View, hours: float | None, start: Time | None, until: Time | None) -> range:
    instance, horizon, entries = view.instance, view.instance.horizon, Entries(view.instance)
    if hours is not None and until is not None:
        raise InputError("Give either the hours of the period, or its end.")
    if hours is not None and not 0 < hours < math.inf:
        raise InputError(f"The hours of the period must be above 0, not {hours:g}.")

    def written(time: Time) -> int | str:
        return time.isoformat() if isinstance(time, datetime) else time

    first = view.now or 0
    if start is not None:
        first = entries.time(written(start), "start of the period", StepDown)
    if until is not None:
        last = entries.time(written(until), "end of the period")
    else:
        step = timedelta(minutes=horizon.step_minutes) / timedelta(hours=1)
        last = first + math.ceil(round(min(hours or HOURS, 1e9) / step, 9))
    if last <= first:
        begins = display.instant(instance, first)
        raise InputError(f"The period begins at {begins}, so it must end later.")
    end = horizon.steps if view.choices.cyclic else horizon.total_steps
    if last <= 0 or first >= end:
        ends = " to ".join(display.instant(instance, step) for step in (0, end))
        raise InputError(f"The period lies outside the plan, which runs from {ends}.")
    return range(max(first, 0), min(last, end))
