"""The routes that take an export into the running plan, and say what it changed."""

from pathlib import Path
from typing import Annotated

import attrs
from fastapi import APIRouter, Query, Response

from quayplan import InputError
from quayplan.domain.words import dated
from quayplan.files.disk import HeldFile
from quayplan.plugins.board import replies, requests, showing
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.planning import short_run, why_no_plan
from quayplan.plugins.board.replies import Answer
from quayplan.plugins.board.routing import FILE, Content, FileName, InForce, Shared, attached, done
from quayplan.plugins.board.uploads import plain_name
from quayplan.plugins.running import score, updating
from quayplan.plugins.running.reading import Request

api = APIRouter()
Date = Annotated[str | None, Query(max_length=50)]


@api.post("/update", openapi_extra=FILE)
def update(
    board: InForce,
    name: FileName,
    content: Content,
    revision: Annotated[int | None, Query(ge=-(2**63), lt=2**63)] = None,
    now: Annotated[
        str | None, Query(max_length=50, description="When it was exported. Default: now.")
    ] = None,
    force: Annotated[bool, Query(description="Take it in even if it is doubtful.")] = False,
) -> Answer:
    """Takes an export into the running plan, and returns once the folder's files are written."""
    export = HeldFile.of(plain_name(name), content)
    request = Request(export=export, now=now, force=force)
    return _take_in(board, revision, f"Taking in {export.name}", request)


@api.post("/update/matches")
def correct_matches(board: InForce, sent: requests.Matching) -> Answer:
    """Makes the last update again, with rows matched to calls as the planner says."""
    request = Request(matches=sent.matches, force=True)
    return _take_in(board, sent.revision, "Updating again", request)


def _take_in(board: Board, revision: int | None, text: str, request: Request) -> Answer:
    with (
        board.changing(revision, text, updating.TIME_LIMIT) as (_, job),
        short_run(board.config, job, updating.TIME_LIMIT) as run,
    ):
        made = updating.take_in(board.folder, board.config, request, run)
        if made.result.plan is None:
            raise InputError(why_no_plan(made.result))
        if request.export:
            board.history.remember(offered=None, offered_name=None)
    return done(board, str(made) if made.repeated else "")


@api.get("/offered", response_class=Response)
def offered(board: Shared) -> Response:
    """The input that has changed since the last start, to be taken in as an update."""
    return attached(board.history.recall("offered") or b"", Path("export"))


@api.get("/update")
def last_update(board: Shared) -> replies.Updated | Answer:
    """What the lines did in the last export, and what the plan did about it."""
    with board.lock:
        history, head, link = board.history, board.folder.head, board.folder.last_update()
        if not (link and (step := history.step(link.number)) and step.changes):
            raise InputError("No export has been taken in yet.")
        before = None if step.opens else history.step(link.parent)
        edits = history.links(head.step).index(link)
        try:
            told, obstacle = updating.to_be_corrected(board.folder, head.step)[1].matches, ""
        except InputError as error:
            told, obstacle = {}, str(error)
    known = before.record.calls.values() if before else ()
    return replies.Updated(
        title=step.label,
        time=f"{step.changes.now:%a %d %b %Y %H:%M}",
        news=[
            replies.Said(**attrs.asdict(each), label=each.name, corrected=each.row in told)
            for each in step.changes.news
        ],
        plan=showing.replanned(before, step),
        warnings=list(step.warnings),
        edits_since=edits,
        known_calls=[
            (call.id, f"{call.title}, {dated(call.told.came or call.time)}")
            for call in sorted(known, key=lambda call: (call.standing == "sailed", call.time))
        ],
        not_correctable=obstacle,
    )


@api.get("/log")
def log(board: Shared, since: Date = None, until: Date = None) -> replies.Log | Answer:
    """The figures of the calls that sailed from `since` until before `until`."""
    found = board.folder.figures(since, until)
    scores = found.came_true
    table = replies.Table.of(score.table(scores))
    return replies.Log(figures=found.rows(), came_true=table, plot=score.plot(scores))
