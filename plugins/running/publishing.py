"""Issues numbered copies of a folder's plan. The history remembers each one."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import attrs

from quayplan import Config, InputError
from quayplan.domain import display
from quayplan.files import disk
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.record.entries import Entries
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.running.folder import KEPT, Folder
from quayplan.plugins.running.history import Conflict, History
from quayplan.plugins.running.published import files
from quayplan.plugins.running.published.contents import Copy
from quayplan.plugins.running.published.edition import Edition, Words, amendments
from quayplan.plugins.running.schedule import schedule_of
from quayplan.plugins.running.steps import Step
from quayplan.revising.effort import EFFORT
from quayplan.solving.run import begun

HOURS, LIVE_HOURS = 48, 96
Time = int | str | datetime


@attrs.frozen
class Published:
    """A version of the plan, as it was issued."""

    version: int
    issued: datetime
    is_new: bool
    """False if the plan had not changed, so that the last version was written again."""
    changes: tuple[str, ...]
    """Since the version that was last handed out, whatever the period."""
    since: int = 0
    """That version; 0 if there was none."""


def publish(
    folder: disk.StrPath,
    out: disk.StrPath | Iterable[disk.StrPath],
    *,
    hours: float | None = None,
    start: Time | None = None,
    until: Time | None = None,
    config: Config | None = None,
) -> Published:
    """Write the folder's plan without its costs, as .html, .pdf, .xlsx, .json or .csv.

    The period runs from `start`, or now, to `until`, or for `hours`, or for 48 hours.
    As JSON or CSV, the copy has the whole plan unless a period is given.
    """
    paths = [Path(path) for path in ([out] if isinstance(out, str | os.PathLike) else out)]
    if not paths:
        raise InputError(f"name a file to write, which ends in {files.ENDINGS}")
    with Folder(folder, config) as opened:
        given = opened.config()
        for path in paths:
            files.check_ending(path)
            disk.check_output(path, [*given.input_files(), *(opened.path / name for name in KEPT)])
        with begun(given, {}, seconds=EFFORT.seconds) as run:
            opened.catch_up(given, run)
        last, copy = last_edition(opened.history), copy_of(opened, given, hours, start, until)
        contents = {path: files.rendered(copy, path) for path in paths}
        with issuing(opened, copy):
            disk.write_files(contents)
    edition = copy.edition
    changes = tuple(f"{change.name} {change.text}" for change in edition.amendments)
    is_new = last is None or edition.version != last.version
    return Published(edition.version, edition.issued, is_new, changes, edition.since)


def last_edition(history: History, *, even_unwritten: bool = False) -> Edition | None:
    """The last that was handed out; or the last that got its number, whose file may not exist."""
    content = history.last_noted("deliver", *["issue"] * even_unwritten)
    return Edition.from_json(content) if content else None


def edition_of(step: Step, view: View, history: History) -> Edition:
    """The last version if it says the same, and else the next."""
    edition, numbered = schedule_of(step, view), last_edition(history, even_unwritten=True)
    if numbered is None or numbered == edition:
        return numbered or edition
    edition = attrs.evolve(edition, version=numbered.version + 1)
    if (last := last_edition(history)) is None:
        return edition
    # A call that has sailed may be missing from the instance.
    over = {call.id for call in step.record.having("sailed")} - edition.calls.keys()
    last = attrs.evolve(last, calls={n: call for n, call in last.calls.items() if n not in over})
    changes = tuple(amendments(Words(view.instance), last, edition))
    return attrs.evolve(edition, since=last.version, amendments=changes)


def schedule_data(step: Step, view: View, history: History) -> dict[str, Any]:
    """The plan in force as data. It has a version only if it was published just so."""
    edition, last = edition_of(step, view, history), last_edition(history)
    found = files.as_data(view.instance, edition, edition.calls.values())
    return found if last and last.version == edition.version else found | {"version": None}


def copy_of(
    folder: Folder, config: Config, hours: float | None, start: Time | None, until: Time | None
) -> Copy:
    if (step := folder.step) is None or step.plan is None:
        raise InputError("There is no plan yet.")
    view = View.of(step.result(config))
    edition, period = edition_of(step, view, folder.history), _period(view, hours, start, until)
    return Copy(view, edition, Words(view.instance), period, (hours, start, until) != (None,) * 3)


@contextmanager
def issuing(folder: Folder, copy: Copy) -> Iterator[None]:
    """The copy is handed out within this.

    Its number is taken before, so that no other copy gets it. Its changes count as told only after.
    """
    history, edition = folder.history, copy.edition
    with history.changing():
        numbered = last_edition(history, even_unwritten=True)
        if numbered is None or numbered.version < edition.version:
            history.note("issue", f"Prepare version {edition.version}", edition.to_json())
        elif (numbered.version, numbered) != (edition.version, edition):
            raise Conflict("Another version was published meanwhile; try again.")
    yield
    last = last_edition(history)
    if last is None or last.version < edition.version:
        live = attrs.evolve(copy, period=_period(copy.view, LIVE_HOURS, None, None))
        page = files.as_page(live, renews=True)
        with history.changing():
            history.note("deliver", f"Publish version {edition.version}", edition.to_json())
            if edition.version > (history.recall("live_version") or 0):
                history.remember(live_page=page, live_version=edition.version)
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
        step = grid.step / timedelta(hours=1)
        last = first + math.ceil(round(min(hours or HOURS, 1e9) / step, 9))
    if last <= first:
        begins = display.instant(instance, first)
        raise InputError(f"The period begins at {begins}, so it must end later.")
    end = horizon.steps if view.choices.cyclic else horizon.total_steps
    if last <= 0 or first >= end:
        ends = " to ".join(display.instant(instance, step) for step in (0, end))
        raise InputError(f"The period lies outside the plan, which runs from {ends}.")
    return range(max(first, 0), min(last, end))
