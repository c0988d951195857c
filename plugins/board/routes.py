"""The JSON API, and the page's files."""

import json
import threading
from collections.abc import Callable
from importlib import metadata, resources
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from quayplan import QuayplanError
from quayplan.plugins.board import (
    drawing,
    opening,
    questions,
    replies,
    requests,
    showing,
    updates,
    uploads,
)
from quayplan.plugins.board.board import Board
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
    app.state.board = board
    app.include_router(api)
    app.add_exception_handler(Conflict, lambda _, e: JSONResponse({"detail": str(e)}, 409))
    app.add_exception_handler(QuayplanError, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    files = _page_files()

    @app.get("/", include_in_schema=False)
    @app.get("/{name}", include_in_schema=False)
    async def page(name: str = "index.html") -> Response:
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
    answer = replies.Answer(
        accepted=False,
        message=str(error),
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


async def _content(request: Request) -> bytes:
    return await request.body()


TheBoard = Annotated[Board, Depends(_board)]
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
def status(board: TheBoard) -> replies.Status:
    """Quick to ask, to learn whether the board has changed."""
    return board.status()


@api.get("/board")
def shown(board: TheBoard) -> replies.Shown | Answer:
    """The checked plan, its ships, and what the last edit changed."""
    return showing.shown(board)


@api.get("/chart")
def chart(
    board: TheBoard,
    of: Literal["berths", "cranes"] = "berths",
    scale: Annotated[float, Query(ge=0.01, le=1000, description="Pixels for a step.")] = 6,
    width: Annotated[int, Query(ge=100, le=100_000)] = 1000,
    scenario: Annotated[int, Query(ge=0, description="To lay over the chart, from 1.")] = 0,
) -> replies.Chart | Answer:
    return drawing.chart(board.view(board.planned()[0]), of == "cranes", scale, width, scenario)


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
    board: TheBoard,
    revision: int,
    name: FileName,
    content: Content,
    now: Annotated[
        str | None, Query(max_length=50, description="When it was exported. Default: now.")
    ] = None,
    force: Annotated[bool, Query(description="Take it in even if it is doubtful.")] = False,
) -> Answer:
    """Takes an export into the running plan, and returns once the folder's files are written."""
    message = updates.take(board, revision, name, content, now, force)
    return _done(board, lambda: None, message)


@api.get("/offered", response_class=Response)
def offered(board: TheBoard) -> Response:
    """The input that has changed since the last start, to be taken in as an update."""
    return _attached(board.history.recall("offered") or b"", Path("export"))


@api.post("/update/matches")
def correct_matches(board: TheBoard, sent: requests.Matching) -> Answer:
    """Makes the last update again, with rows matched to calls as the planner says."""
    return _done(board, lambda: updates.correct(board, sent.revision, sent.matches))


@api.get("/update")
def last_update(board: TheBoard) -> replies.Updated | Answer:
    """What the lines did in the last export, and what the plan did about it."""
    return updates.last_update(board)


@api.get("/log")
def log(board: TheBoard, since: Date = None, until: Date = None) -> replies.Log | Answer:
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
def save(board: TheBoard, sent: requests.Revision) -> Answer:
    """Keeps the plan in force to compare with. The folder's files always show it."""
    message = f"Saved instance.json, config.toml and plan.json in {board.folder.path.resolve()}"
    return _done(board, lambda: board.save(sent.revision), message)


@api.get("/export/{kind}", response_class=Response)
def export(board: TheBoard, kind: Literal["xlsx", "html", "pdf", "png", "json"]) -> Response:
    """The workbook, the report, the chart, or the plan itself."""
    path = Path(f"berth-plan.{kind}")
    board.wait_until_settled()
    with _EXPORTING:
        content = render(board.result(board.planned()[0]), path)[path]
    return _attached(content, path)


@api.post("/publish/{kind}", response_class=Response)
def publish(
    board: TheBoard, kind: Literal["html", "pdf", "xlsx", "json", "csv"], sent: requests.Publishing
) -> Response:
    """A copy without costs. It has a new version if the plan has changed since the last."""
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
def schedule(board: TheBoard) -> dict[str, Any]:
    """The plan in force as `quayplan-schedule/1`. Its version is null until it is published."""
    board.wait_until_settled()
    step, _ = board.planned()
    return publishing.schedule_data(step, board.view(step), board.history)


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
def upload(board: TheBoard, name: FileName, content: Content) -> replies.Surveyed | Answer:
    """Takes a table of calls, and says how it reads. The plan stays as it is."""
    uploads.keep(board, name, content)
    return uploads.Upload(board).surveyed()


@api.get("/table")
def survey(board: TheBoard) -> replies.Surveyed | Answer:
    return uploads.Upload(board).surveyed()


@api.put("/table")
def correct(board: TheBoard, corrections: requests.Corrections) -> replies.Surveyed | Answer:
    """Replaces all earlier corrections, but for any value that is refused."""
    return uploads.Upload(board).correct(corrections)


@api.delete("/table")
def discard(board: TheBoard) -> Answer:
    return _done(board, lambda: uploads.discard(board))


@api.post("/table/plan")
def plan_table(board: TheBoard, sent: requests.PlanTable) -> Answer:
    """Puts the uploaded table on the board, and starts to plan it."""
    return _done(board, lambda: opening.open_upload(board, sent))
