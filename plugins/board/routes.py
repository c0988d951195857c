"""The JSON API, and the page's files."""

import json
import threading
from importlib import metadata, resources
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse

from quayplan import QuayplanError
from quayplan.plugins.board import (
    drafts,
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
from quayplan.plugins.board.planning import NoRoom, short_run
from quayplan.plugins.board.replies import Answer
from quayplan.plugins.board.routing import (
    InDraft,
    InForce,
    Shared,
    TheBoard,
    attached,
    done,
)
from quayplan.plugins.formats.report.chart import svg
from quayplan.plugins.running import publishing
from quayplan.plugins.running.history import AUTHOR, Conflict
from quayplan.plugins.running.published.files import rendered
from quayplan.plugins.running.reading import Doubtful
from quayplan.solving.result import render

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY_OF_A_COPY = guards.POLICY.replace(
    "style-src 'self'; img-src 'self'", "style-src 'self' 'unsafe-inline'; img-src 'self' data:"
)
_COOKIE_SECONDS = 400 * 24 * 3600  # the longest that browsers keep one
_EXPORTING = threading.Lock()  # matplotlib's settings are global
_STALE: dict[int | str, Any] = {409: {"description": "The revision is not current."}}
api = APIRouter()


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
    app.state.board = board
    parts = (showing, drawing, questions, updates, handover, uploads, opening, drafts)
    for router in (api, *(part.api for part in parts)):
        app.include_router(router, prefix="/api", responses=_STALE)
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
    return files | {"chart.css": svg.style_sheet()}


def _refused(request: Request, error: Exception) -> Response:
    is_viewer = request.state.person.role == "viewer"  # a reason may name a scenario
    answer = Answer(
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


@api.get("/status")
def status(board: Shared, draft: InDraft = False) -> replies.Status:
    """Quick to ask, to learn whether the board has changed."""
    return (board.drafts.get(AUTHOR.get(), board) if draft else board).status()


@api.get("/board")
def shown(board: Shared, request: Request, draft: InDraft = False) -> replies.Shown | Answer:
    """The checked plan, its ships, and what the last edit changed."""
    found = showing.shown(board.drafts.get(AUTHOR.get(), board) if draft else board)
    found.you, found.signed_in = request.state.person.name, not request.scope.get("root_path")
    found.unseen, found.has_draft = handover.unseen(board.history), AUTHOR.get() in board.drafts
    return found


@api.post("/edits")
def edit(board: TheBoard, sent: requests.Editing) -> Answer:
    """Returns once the edit has a checked plan and is on disk. It cancels any solve under way.

    The plan then improves for a few seconds, while the status is `provisional`.
    """
    board.edit(sent.revision, sent.edit, bool(sent.partial))
    return done(board)


@api.post("/undo")
def undo(board: TheBoard, sent: requests.Revision) -> Answer:
    board.undo(sent.revision)
    return done(board)


@api.post("/redo")
def redo(board: TheBoard, sent: requests.Revision) -> Answer:
    board.redo(sent.revision)
    return done(board)


@api.post("/optimise")
def optimise(board: TheBoard, sent: requests.Revision) -> Answer:
    """Starts to improve the whole plan around its locks, and returns at once."""
    board.optimise(sent.revision)
    return done(board)


@api.post("/stop")
def stop(board: TheBoard) -> Answer:
    """Ends any solve with its best plan so far."""
    board.stop()
    return done(board)


@api.post("/save")
def save(board: InForce, sent: requests.Revision) -> Answer:
    """Keeps the plan in force to compare with. The folder's files always show it."""
    message = f"Saved instance.json, config.toml and plan.json in {board.folder.path.resolve()}"
    board.save(sent.revision)
    return done(board, message)


@api.get("/export/{kind}", response_class=Response)
def export(board: InForce, kind: Literal["xlsx", "html", "pdf", "png", "json"]) -> Response:
    """The workbook, the report, the chart, or the plan itself."""
    path = Path(f"berth-plan.{kind}")
    board.wait_until_settled()
    with _EXPORTING:
        content = render(board.planned()[0].result(board.config), path)[path]
    return attached(content, path)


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
        content = rendered(copy, path)
        with publishing.issuing(board.folder, copy):
            pass
    return attached(content, path)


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


@api.get("/settings")
def terminal(board: TheBoard) -> replies.Settings | Answer:
    """Those that the edit `settings` can change."""
    return settings.shown(board.planned()[0], board.config)
