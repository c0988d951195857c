"""An export on its way into the board's running plan, and what it changed."""

from collections.abc import Mapping

import attrs

from quayplan import InputError
from quayplan.files.disk import HeldFile
from quayplan.plugins.board import replies
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.planning import short_run
from quayplan.plugins.board.uploads import plain_name
from quayplan.plugins.running import score, updating
from quayplan.plugins.running.updating import TIME_LIMIT, Update


def take(
    board: Board, revision: int | None, name: str, content: bytes, now: str | None, force: bool
) -> str:
    """Returns a sentence if nothing has changed."""
    export = HeldFile.of(plain_name(name), content)
    request = updating.Request(export=export, now=now, force=force)
    with board.changing(revision, f"Taking in {export.name}", TIME_LIMIT) as (_, job):
        with short_run(board.config, job, TIME_LIMIT) as run:
            made = updating.take_in(board.folder, board.config, request, run)
        _refuse_if_unplanned(made)
        board.history.remember(offered=None, offered_name=None)
    return str(made) if made.repeated else ""


def correct(board: Board, revision: int, matches: Mapping[str, str]) -> None:
    """Make the last update again, with these matches besides any earlier ones."""
    folder = board.folder
    with board.changing(revision, "Updating again", TIME_LIMIT) as (head, job):
        parent, entry = updating.to_be_corrected(folder, head.step)
        entry = attrs.evolve(entry, matches={**entry.matches, **matches})
        with short_run(board.config, job, TIME_LIMIT) as run:
            step, made = updating.updated(folder.next_step(board.config, parent), entry, (), run)
        _refuse_if_unplanned(made)
        folder.push(step, head, board.config, parent)


def _refuse_if_unplanned(made: Update) -> None:
    result = made.result
    if result.plan is None:
        raise InputError(result.refusal.text if result.refusal else result.reason)


def last_update(board: Board) -> replies.Updated:
    """The latest one, even if the plan was edited since."""
    with board.lock:
        history, head, link = board.history, board.folder.head, board.folder.last_update()
        if not (link and (step := history.step(link.number)) and step.changes):
            raise InputError("No export has been taken in yet.")
        before, edits = history.step(link.parent), history.links(head.step).index(link)
        try:
            told, obstacle = updating.to_be_corrected(board.folder, head.step)[1].matches, ""
        except InputError as error:
            told, obstacle = {}, str(error)
    known = before.record.calls.values() if before and not step.opens else ()
    return replies.Updated(
        title=step.label,
        time=f"{step.changes.now:%a %d %b %Y %H:%M}",
        news=[
            replies.Said(
                vessel=each.vessel,
                label=each.name,
                kind=each.kind,
                text=each.text,
                row=each.row,
                assumed=each.assumed,
                corrected=each.row in told,
            )
            for each in step.changes.news
        ],
        plan=[
            replies.Replanned(
                vessel=each.vessel,
                label=each.name,
                text=each.text,
                why=each.why,
                promise_broken=each.promise_broken,
            )
            for each in step.changes.plan
        ],
        warnings=list(step.warnings),
        edits_since=edits,
        known_calls=[
            (call.id, f"{call.title}, {call.told.came or call.time:%a %d %b %H:%M}")
            for call in sorted(known, key=lambda call: (call.standing == "sailed", call.time))
        ],
        not_correctable=obstacle,
    )


def log(board: Board, since: str | None, until: str | None) -> replies.Log:
    found = board.folder.figures(since, until)
    table = replies.Table(heads=list(score.HEAD), rows=list(score.rows(found.came_true)))
    return replies.Log(figures=found.rows(), came_true=table, plot=score.plot(found.came_true))
