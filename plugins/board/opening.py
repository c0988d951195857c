"""Opens a board on an input, or where the last run left it. An export is the first update."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
from fastapi import APIRouter

from quayplan import Config, InputError, Instance, read_instance
from quayplan.cli import options
from quayplan.extension.registry import Registry
from quayplan.files import disk
from quayplan.plugins.board import requests, uploads
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.planning import short_run
from quayplan.plugins.board.replies import Answer
from quayplan.plugins.board.routing import InForce, done
from quayplan.plugins.board.setup_form import PERIOD
from quayplan.plugins.formats.tables import survey_table
from quayplan.plugins.formats.tables.export import read_export
from quayplan.plugins.record.dating import apart_from_config
from quayplan.plugins.record.record import TO_COME, Record, Setting
from quayplan.plugins.record.weeks import record_of
from quayplan.plugins.running import updating
from quayplan.plugins.running.configuring import fingerprint, settings_between, with_settings
from quayplan.plugins.running.folder import DERIVED, Folder
from quayplan.plugins.running.matching import match
from quayplan.plugins.running.reading import (
    Doubtful,
    Request,
    read,
    refuse_if_doubtful,
    time_in_name,
)
from quayplan.plugins.running.steps import NextStep, Step

api = APIRouter()


def open_board(source: Path | None, config: Config | None, path: Path) -> Board:
    folder = Folder(path, config, new=True)
    try:
        board = Board(folder)
        Registry(board.config)
        if source is None or not _take_up(board, source):
            folder.write_files()
            board.resume()
    except InputError:
        folder.history.close()
        raise
    return board


def _take_up(board: Board, source: Path) -> bool:
    """Whether the board begins anew with this input. A plan that has begun goes on."""
    content, step = disk.read_bytes(source), board.folder.step
    for name in DERIVED if board.folder.path.exists() else ():
        disk.check_output(board.folder.path / name, [source])
    digest, known = hashlib.sha256(content).hexdigest(), board.history.recall("input")
    if step is None:
        goes_on = known == digest and board.history.recall("upload")
    elif known in (None, digest):  # an earlier release did not note its input in this way
        goes_on = not _needs_reading_again(step, board.config)
    else:
        goes_on = step.record.now and _offer_as_update(board, source, content)
    opened = not goes_on and _open(board, source, content)
    board.history.remember(input=digest)
    return opened


def _open(board: Board, source: Path, content: bytes) -> bool:
    """False for a table that must first be corrected on the page."""
    config = options.for_reading(board.config)
    if not _names_a_week(config) and _open_export(board, source, (), None):
        return True
    if (instance := _read(source, config)) is None:
        uploads.keep(board, source.name, content)
        return False
    if board.folder.step:
        again = "The input or its config changed, and was read afresh. Undo leads to your edits."
        instance = attrs.evolve(instance, notes=(again, *instance.notes))
    board.open(_first_step(source, instance, board.config, ()))
    return True


def _needs_reading_again(step: Step, config: Config) -> bool:
    record = step.record
    return record.has_own_terminal and not record.now and "tables" in step.outdated(config)


def _offer_as_update(board: Board, source: Path, content: bytes) -> bool:
    next_step = board.folder.next_step(board.config, board.folder.head.step)
    try:
        entry = read(Request(export=source), next_step)
    except InputError:
        return next_step.record.exported is not None and source.suffix.lower() != ".json"
    if entry.digest not in next_step.record.exports:
        board.history.remember(offered=content, offered_name=source.name)
        board.folder.notes.append(f"{source} has changed. The board offers it as an update.")
    return True


@api.post("/table/plan")
def plan_table(board: InForce, sent: requests.PlanTable) -> Answer:
    """Puts the uploaded table on the board, and starts to plan it."""
    upload = uploads.Upload(board)
    table, config = upload.accepted(sent.stamp)
    has_a_week = _names_a_week(board.config)
    with board.lock:
        board.refuse_stale(sent.revision)
        board.folder.begin_config(_of_the_terminal(config))
        board.read_config()
        settings = settings_between(board.config, config)
        chose_a_week = upload.corrections.settings.keys() & PERIOD or has_a_week
        if chose_a_week or not _open_export(board, table, settings, sent.now):
            board.open(_first_step(table, read_instance(table, config), board.config, settings))
        board.history.remember(upload=None)
    return done(board)


def _of_the_terminal(config: Config) -> Config:
    """Without how this one table reads."""
    return attrs.evolve(config, sections={n: s for n, s in config.sections.items() if n != "table"})


def _names_a_week(config: Config) -> bool:
    return bool(config.sections.get("table", {}).keys() & {"arrives_from", "arrives_before"})


def _read(source: Path, config: Config) -> Instance | None:
    """None for a table that needs corrections or settings, which the board then asks for."""
    try:
        return read_instance(source, config)
    except InputError as error:
        try:
            survey = survey_table(source, config)
        except InputError:
            raise error from None
        if survey.instance or survey.missing or survey.bad_cells:
            return None
        raise


def _first_step(
    source: Any, instance: Instance, given: Config, settings: tuple[Setting, ...]
) -> Step:
    config, name = with_settings(given, settings), Path(source.name)
    week = attrs.evolve(instance, name=instance.name or name.stem, source="", notes=())
    record = apart_from_config(record_of(week, config), config.rules)
    record = attrs.evolve(_with_rows(record, source, config), settings=settings)
    return Step(
        label=f"Open {name.name}",
        record=record,
        instance=week,
        read_under=fingerprint(config),
        opens=True,
        notes=instance.notes,
    )


def _with_rows(record: Record, source: Any, config: Config) -> Record:
    """A week's vessels are in whole steps, while its table has each call to the minute."""
    assert record.week is not None
    calls, found, rows = dict(record.calls), {}, []
    if start := record.week.horizon.moment(0):
        with suppress(InputError, TypeError):  # no table, or one whose times are not the week's
            rows = [r for r in read_export(source, config, start).rows if r.status != "cancelled"]
            to_come = [attrs.evolve(row, status="expected") for row in rows if row.eta]
            found = match(to_come, [*calls.values()], start, {})
    for row in (row for row in rows if row.row in found and not found[row.row].assumed):
        call = found[row.row].call
        calls[call.id] = attrs.evolve(call, told=row)
    whole = all(call.told.row for call in calls.values()) and not record.week.horizon.cyclic
    return attrs.evolve(record, calls=calls, from_rows=whole)


def _open_export(
    board: Board, source: Any, settings: tuple[Setting, ...], saved: str | None
) -> bool:
    """Begin with an update, if the table tells of its own time. `saved` is that of its file."""
    next_step = NextStep(None, board.config, record=Record(settings=settings))
    try:
        rows = read_export(source, next_step.config).rows
        times = [time for row in rows for time in (row.arrived, row.ata, row.atd) if time]
        lives = any(row.status in TO_COME for row in rows)
        nows = [time_in_name(source)]
        nows += [saved, max(times)] if times and lives else []  # type: ignore[list-item]
        for now in filter(None, nows):
            entry = read(Request(export=source, now=now), next_step)
            with suppress(Doubtful):
                refuse_if_doubtful(entry, {}, next_step.record, stated=now != saved)
                break
        else:
            return False
    except InputError:
        return False

    def take_in(job: Job) -> None:
        with short_run(board.config, job, updating.TIME_LIMIT) as run:
            step, made = updating.updated(next_step, entry, {}, run)
        if step.plan is None:
            raise InputError(made.result.reason)
        with board.lock:
            if not job.cancelled:
                board.folder.push(attrs.evolve(step, opens=True), head, board.config)
                board.folder.back_up()

    with board.lock:
        head = board.take_over(None)
        job = Job(f"Taking in {entry.source}", updating.TIME_LIMIT, holds_up="others")
        board.start(job, take_in)
    return True
