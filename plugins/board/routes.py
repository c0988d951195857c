"""The JSON API, and the page's files."""

import json
import threading
from collections.abc import Callable
from importlib import metadata, resources
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse

from quayplan import InputError, QuayplanError
from quayplan.plugins.board import (
    drawing,
    guards,
    handover,
    opening,
    questions,
    replies,
    requests,
    settings,
    showing,
    updates,
    uploads,
)
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.drafts import Drafts
from quayplan.plugins.board.planning import NoRoom, short_run
from quayplan.plugins.formats.report.chart import svg
from quayplan.plugins.running import publishing
from quayplan.plugins.running.doubts import Doubtful
from quayplan.plugins.running.history import Conflict
from quayplan.solving.result import render

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILE: dict[str, Any] = {
    "requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string"}}}}
}
_POLICY_OF_A_COPY = guards.POLICY.replace(
    "style-src 'self'; img-src 'self'", "style-src 'self' 'unsafe-inline'; img-src 'self' data:"
)
_COOKIE_SECONDS = 400 * 24 * 3600  # the longest that browsers keep one
_EXPORTING = threading.Lock()  # matplotlib's settings are global
api = APIRouter(prefix="/api", responses={409: {"description": "The revision is not current."}})


def application(board: Board | None = None) -> FastAPI:
    """Without a board, it can only describe itself."""
    app = FastAPI(
        title="quayplan board",
        version=metadata.version("quayplan"),
        summary="A request that cannot be met gets 200 and an Answer that is not accepted.",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.board, app.state.drafts = board, Drafts()
    app.include_router(api)
    app.add_exception_handler(Conflict, lambda _, e: JSONResponse({"detail": str(e)}, 409))
    app.add_exception_handler(QuayplanError, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    files = _page_files()

    @app.get("/", include_in_schema=False)
    def home(request: Request) -> Response:
        if request.state.person is None:
            return HTMLResponse(files["entrance.html"], 401, {"WWW-Authenticate": "Bearer"})
        if request.state.person.role == "planner":
            return HTMLResponse(files["index.html"])
        return live_page()

    @app.get("/live", include_in_schema=False)
    def live_page() -> Response:
        content = app.state.board.history.recall("live_page") or files["unpublished.html"]
        return HTMLResponse(content, headers={"Content-Security-Policy": _POLICY_OF_A_COPY})

    @app.get("/{name}", include_in_schema=False)
    async def page(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return Response(files[name], media_type=_TYPES[Path(name).suffix])

    return app


def _page_files() -> dict[str, str]:
    folder = resources.files("quayplan.plugins.board.assets")
    found = (file for file in folder.iterdir() if Path(file.name).suffix in _TYPES)
    files = {file.name: file.read_text(encoding="utf-8") for file in found}
    files["index.html"] = files["index.html"].replace("<!-- patterns -->", svg.patterns())
    return files | {"chart.css": f":root{{font-family:{svg.FONTS}}}\n{svg.style_sheet()}"}


def _refused(request: Request, error: Exception) -> Response:
    is_viewer = request.state.person.role == "viewer"  # a reason may name a scenario
    answer = replies.Answer(
        accepted=False,
        message="There is no plan to show just now." if is_viewer else str(error),
        no_room=isinstance(error, NoRoom),
        doubtful=isinstance(error, Doubtful),
        revision=request.app.state.board.status().revision,
    )
    return JSONResponse(answer.model_dump())


def _malformed(_: Request, error: Any) -> Response:
    """Unlike FastAPI's own answer, it does not echo the input, which may be huge or not JSON."""
    detail = [
        {
            "type": fault["type"],
            "loc": [part[:60] if isinstance(part, str) else part for part in fault["loc"]],
            "msg": fault["msg"][:300],
        }
        for fault in error.errors()[:10]
    ]
    return Response(json.dumps({"detail": detail}), 422, media_type="application/json")


async def _board(request: Request) -> Board:
    board: Board = request.app.state.board
    return board


async def _drafts(request: Request) -> Drafts:
    drafts: Drafts = request.app.state.drafts
    return drafts


InDraft = Annotated[bool, Query(description="Whether it is meant for the sender's draft.")]
Shared = Annotated[Board, Depends(_board)]
TheDrafts = Annotated[Drafts, Depends(_drafts)]


async def _board_or_draft(board: Shared, drafts: TheDrafts, draft: InDraft = False) -> Board:
    return drafts.own() if draft else board


async def _never_a_draft(board: Shared, draft: InDraft = False) -> Board:
    if draft:
        raise InputError("That cannot be done with a draft. First apply or discard it.")
    return board


async def _content(request: Request) -> bytes:
    return await request.body()


TheBoard = Annotated[Board, Depends(_board_or_draft)]
InForce = Annotated[Board, Depends(_never_a_draft)]
Content = Annotated[bytes, Depends(_content)]
FileName = Annotated[str, Query(description="Only labels the upload, and tells its kind.")]
Date = Annotated[str | None, Query(max_length=50)]
Answer = replies.Answer


def _done(board: Board, action: Callable[[], object], message: str = "") -> Answer:
    action()
    now = board.status()
    return Answer(
        accepted=True, message=message, provisional=now.provisional, revision=now.revision
    )


@api.get("/status")
def status(board: Shared, drafts: TheDrafts, draft: InDraft = False) -> replies.Status:
    """Quick to ask, to learn whether the board has changed."""
    return (drafts.own() if draft and drafts.exists else board).status()


@api.get("/board")
def shown(
    board: Shared, drafts: TheDrafts, request: Request, draft: InDraft = False
) -> replies.Shown | Answer:
    """The checked plan, its ships, and what the last edit changed."""
    found = showing.shown(drafts.own() if draft and drafts.exists else board)
    found.you, found.signed_in = request.state.person.name, not request.scope.get("root_path")
    found.unseen, found.has_draft = handover.unseen(board.history), drafts.exists
    return found


@api.get("/chart")
def chart(
    board: TheBoard,
    of: Literal["berths", "cranes"] = "berths",
    scale: Annotated[float, Query(ge=0.01, le=1000, description="Pixels for a step.")] = 6,
    width: Annotated[int, Query(ge=100, le=100_000)] = 1000,
    scenario: Annotated[int, Query(ge=0, description="To lay over the chart, from 1.")] = 0,
) -> replies.Chart | Answer:
    step, _ = board.planned()
    return drawing.chart(step, board.view(step), of == "cranes", scale, width, scenario)


@api.get("/scenario")
def scenario(
    board: TheBoard, number: Annotated[int, Query(ge=1, description="From 1.")]
) -> replies.Scenario | Answer:
    """The calls and the shifts of a scenario."""
    return showing.scenario(board.view(board.planned()[0]), number)


@api.post("/edits")
def edit(board: TheBoard, sent: requests.Editing) -> Answer:
    """Returns once the edit has a checked plan and is on disk. It cancels any solve under way.

    The plan then improves for a few seconds, while the status is `provisional`.
    """
    return _done(board, lambda: board.edit(sent.revision, sent.edit, bool(sent.partial)))


@api.post("/update", openapi_extra=_FILE)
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
    message = updates.take(board, revision, name, content, now, force)
    return _done(board, lambda: None, message)


@api.get("/offered", response_class=Response)
def offered(board: Shared) -> Response:
    """The input that has changed since the last start, to be taken in as an update."""
    return _attached(board.history.recall("offered") or b"", Path("export"))


@api.post("/update/matches")
def correct_matches(board: InForce, sent: requests.Matching) -> Answer:
    """Makes the last update again, with rows matched to calls as the planner says."""
    return _done(board, lambda: updates.correct(board, sent.revision, sent.matches))


@api.get("/update")
def last_update(board: Shared) -> replies.Updated | Answer:
    """What the lines did in the last export, and what the plan did about it."""
    return updates.last_update(board)


@api.get("/log")
def log(board: Shared, since: Date = None, until: Date = None) -> replies.Log | Answer:
    """The figures of the calls that sailed from `since` until before `until`."""
    return updates.log(board, since, until)


@api.post("/undo")
def undo(board: TheBoard, sent: requests.Revision) -> Answer:
    return _done(board, lambda: board.undo(sent.revision))


@api.post("/redo")
def redo(board: TheBoard, sent: requests.Revision) -> Answer:
    return _done(board, lambda: board.redo(sent.revision))


@api.post("/optimise")
def optimise(board: TheBoard, sent: requests.Revision) -> Answer:
    """Starts to improve the whole plan around its locks, and returns at once."""
    return _done(board, lambda: board.optimise(sent.revision))


@api.post("/stop")
def stop(board: TheBoard) -> Answer:
    """Ends any solve with its best plan so far."""
    return _done(board, board.stop)


@api.post("/save")
def save(board: InForce, sent: requests.Revision) -> Answer:
    """Keeps the plan in force to compare with. The folder's files always show it."""
    message = f"Saved instance.json, config.toml and plan.json in {board.folder.path.resolve()}"
    return _done(board, lambda: board.save(sent.revision), message)


@api.get("/export/{kind}", response_class=Response)
def export(board: InForce, kind: Literal["xlsx", "html", "pdf", "png", "json"]) -> Response:
    """The workbook, the report, the chart, or the plan itself."""
    path = Path(f"berth-plan.{kind}")
    board.wait_until_settled()
    with _EXPORTING:
        content = render(board.result(board.planned()[0]), path)[path]
    return _attached(content, path)


@api.post("/publish/{kind}", response_class=Response)
def publish(
    board: InForce,
    kind: Literal["html", "pdf", "xlsx", "json", "csv"],
    sent: requests.Publishing | None = None,
) -> Response:
    """A copy without costs. It has a new version if the plan has changed since the last."""
    sent = sent or requests.Publishing()
    with board.changing(sent.revision, "Publishing") as (_, job), _EXPORTING:
        with short_run(board.config, job) as run:
            board.folder.catch_up(board.config, run)
        copy = publishing.copy_of(board.folder, board.config, sent.hours, sent.start, sent.until)
        path = Path(f"berth-plan-v{copy.edition.version}.{kind}")
        content = publishing.rendered(copy, [path])[path]
        with publishing.issuing(board.folder, copy):
            pass
    return _attached(content, path)


@api.get("/schedule")
def schedule(board: Shared) -> Response:
    """The plan in force as `quayplan-schedule/1`. Its version is null until it is published."""
    return JSONResponse(board.schedule())


@api.get("/live")
def live(board: Shared) -> replies.Live:
    """Which version the page /live shows."""
    return replies.Live(version=board.history.recall("live_version") or 0)


@api.post("/session", status_code=204)
def sign_in(request: Request, response: Response) -> None:
    """Trades the secret for a cookie, which scripts cannot read."""
    site, secret = request.state.site, guards.secret_of(request)
    secure = site.scheme == "https"
    response.set_cookie(site.cookie, secret, _COOKIE_SECONDS, secure=secure, httponly=True)


@api.delete("/session", status_code=204)
def sign_out(request: Request, response: Response) -> None:
    response.delete_cookie(request.state.site.cookie)


@api.get("/journal")
def journal(board: Shared, last: Annotated[int | None, Query(ge=1)] = None) -> replies.Journal:
    """Who did what, and when. With `last`, only so many of the latest entries."""
    return handover.journal(board.history, last)


@api.get("/journal/changes")
def changes(
    board: Shared, number: Annotated[int, Query(ge=0, lt=2**63)]
) -> replies.Changes | Answer:
    """What an update or an edit changed."""
    return handover.changes(board, number)


@api.post("/journal")
def write(board: Shared, sent: requests.Note) -> Answer:
    """Adds a note for the next shift, or the reason for an edit."""
    return _done(board, lambda: handover.write(board, sent.text, sent.about))


@api.post("/journal/seen")
def seen(board: Shared, sent: requests.Seen) -> Answer:
    """Entries up to this one are no longer new to the sender."""
    return _done(board, lambda: handover.mark_seen(board.history, sent.number))


@api.get("/settings")
def terminal(board: TheBoard) -> replies.Settings | Answer:
    """Those that the edit `settings` can change."""
    return settings.shown(board.planned()[0], board.config)


@api.post("/draft")
def begin_draft(board: Shared, drafts: TheDrafts) -> Answer:
    """Gives the sender a private copy of the plan. Requests reach it with `draft=true`."""
    drafts.begin(board)
    return _done(drafts.own(), lambda: None)


@api.post("/draft/apply")
def apply_draft(board: Shared, drafts: TheDrafts, sent: requests.Revision) -> Answer:
    """Makes the draft's edits in the plan in force, as one step. The revision is the draft's."""
    drafts.own().apply(sent.revision)
    return _done(board, drafts.discard)


@api.delete("/draft")
def discard_draft(board: Shared, drafts: TheDrafts) -> Answer:
    return _done(board, drafts.discard)


def _attached(content: str | bytes, path: Path) -> Response:
    attached = {"Content-Disposition": f'attachment; filename="{path}"'}
    return Response(content, headers=attached, media_type="application/octet-stream")


@api.get("/why")
def why(board: TheBoard, vessel: str) -> replies.Why | Answer:
    """A ship's call, and why it waits, lies off its berth or leaves late."""
    return questions.why(board, vessel)


@api.post("/on-arrival")
def on_arrival(board: TheBoard, vessel: str) -> replies.Difference | Answer:
    """Seeks a plan that serves the ship on arrival at its berth."""
    return questions.on_arrival(board, vessel)


@api.post("/slots")
def slots(board: TheBoard, call: requests.Asking) -> replies.Slots | Answer:
    """Seeks the best few slots for an extra call."""
    return questions.slots(board, call)


@api.post("/trade-off")
def trade_off(board: TheBoard) -> replies.TradeOff | Answer:
    """Traces the front of cost against service level."""
    return questions.trade_off(board)


@api.get("/compare/saved")
def compare_saved(board: TheBoard) -> replies.Difference | Answer:
    return questions.against_saved(board)


@api.post("/compare/own", openapi_extra=_FILE)
def compare_own(
    board: TheBoard,
    name: FileName,
    content: Content,
    towards: Annotated[
        Literal["board", "own"], Query(description="The plan that the difference leads to.")
    ] = "board",
) -> replies.Difference | Answer:
    """Completes, checks and prices a plan in a table or a JSON file."""
    return questions.against_own(board, name, content, towards == "own")


@api.post("/table", openapi_extra=_FILE)
def upload(board: InForce, name: FileName, content: Content) -> replies.Surveyed | Answer:
    """Takes a table of calls, and says how it reads. The plan stays as it is."""
    uploads.keep(board, name, content)
    return uploads.Upload(board).surveyed()


@api.get("/table")
def survey(board: Shared) -> replies.Surveyed | Answer:
    return uploads.Upload(board).surveyed()


@api.put("/table")
def correct(board: InForce, corrections: requests.Corrections) -> replies.Surveyed | Answer:
    """Replaces all earlier corrections, but for any value that is refused."""
    return uploads.Upload(board).correct(corrections)


@api.delete("/table")
def discard(board: InForce) -> Answer:
    return _done(board, lambda: uploads.discard(board))


@api.post("/table/plan")
def plan_table(board: InForce, sent: requests.PlanTable) -> Answer:
    """Puts the uploaded table on the board, and starts to plan it."""
    return _done(board, lambda: opening.open_upload(board, sent))
