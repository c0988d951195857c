"""Issues numbered copies of a folder's plan. The history remembers the last one."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import attrs

from quayplan import Config, InputError
from quayplan.domain import display
from quayplan.extension.readers import input_files
from quayplan.files import disk
from quayplan.plugins.formats.report.published import files
from quayplan.plugins.formats.report.published.contents import Copy
from quayplan.plugins.formats.report.published.edition import Edition, next_edition
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.record.entries import Entries
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.running.folder import KEPT, Folder
from quayplan.plugins.running.history import History
from quayplan.plugins.running.steps import Step
from quayplan.revising.effort import EFFORT
from quayplan.solving.run import begun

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
    paths = [Path(path) for path in ([out] if isinstance(out, str | os.PathLike) else out)]
    if not paths:
        raise InputError("name a file to write, which ends in .html, .pdf or .xlsx")
    with Folder(folder, config) as opened:
        given = opened.config()
        for path in paths:
            files.writer_for(path)
            disk.check_output(path, [*input_files(given), *(opened.path / name for name in KEPT)])
        with begun(given, {}, seconds=EFFORT.seconds) as run:
            opened.catch_up(given, run)
        last, copy = last_edition(opened.history), copy_of(opened, given, hours, start, until)
        contents = rendered(copy, paths)
        with issuing(opened, copy):
            disk.write_files(contents)
    edition = copy.edition
    changes = tuple(f"{change.name} {change.text}" for change in edition.amendments)
    return Published(edition.version, edition.issued, edition != last, changes)


def last_edition(history: History) -> Edition | None:
    text = history.last_noted("issue")
    return Edition.from_json(text.decode()) if text else None


def edition_of(step: Step, view: View, last: Edition | None) -> Edition:
    sailed = [call.id for call in step.record.having("sailed")]
    start = view.instance.horizon.moment(0)
    now = datetime.now().astimezone(start.tzinfo if start else None)
    return next_edition(view, last, now.replace(microsecond=0), sailed)


def copy_of(
    folder: Folder, config: Config, hours: float | None, start: Time | None, until: Time | None
) -> Copy:
    if (step := folder.step) is None or step.plan is None:
        raise InputError("There is no plan yet.")
    view = View.of(step.result(config))
    edition = edition_of(step, view, last_edition(folder.history))
    return Copy(view, edition, _period(view, hours, start, until))


def rendered(copy: Copy, paths: Iterable[Path]) -> Mapping[Path, str | bytes]:
    return {path: files.writer_for(path)(copy, path) for path in paths}


@contextmanager
def issuing(folder: Folder, copy: Copy) -> Iterator[None]:
    """The copy is handed out within this."""
    is_new = copy.edition != last_edition(folder.history)
    yield
    if is_new:
        with folder.history.changing():
            text = f"Publish version {copy.edition.version}"
            folder.history.note("issue", text, copy.edition.to_json().encode())
        folder.back_up()


def _period(view: View, hours: float | None, start: Time | None, until: Time | None) -> range:
    instance, horizon, grid = view.instance, view.instance.horizon, Grid.of(view.instance)
    entries = Entries(instance, grid)
    if hours is not None and until is not None:
        raise InputError("Give either the hours of the period, or its end.")
    if hours is not None and not 0 < hours < math.inf:
        raise InputError(f"The hours of the period must be above 0, not {hours:g}.")

    first = view.now or 0
    if start is not None:
        first = grid.step_down(entries.time(start, "start of the period"))
    if until is not None:
        last = grid.step_up(entries.time(until, "end of the period"))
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
