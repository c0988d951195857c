"""What the routes share: the board that a request means, its parameters, and the answers."""

import asyncio
import threading
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response

from quayplan import InputError
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.replies import Answer
from quayplan.plugins.running.history import AUTHOR

FILE: dict[str, Any] = {
    "requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string"}}}}
}


async def _board(request: Request) -> Board:
    board: Board = request.app.state.board
    return board


InDraft = Annotated[bool, Query(description="Whether it is meant for the sender's draft.")]
Shared = Annotated[Board, Depends(_board)]


def own_draft(board: Board) -> Board:
    if (draft := board.drafts.get(AUTHOR.get())) is None:
        raise InputError("You have no draft; it was applied or discarded.")
    return draft


async def _board_or_draft(board: Shared, draft: InDraft = False) -> Board:
    return own_draft(board) if draft else board


async def _never_a_draft(board: Shared, draft: InDraft = False) -> Board:
    if draft:
        raise InputError("That cannot be done with a draft. First apply or discard it.")
    return board


async def _content(request: Request) -> bytes:
    return await request.body()


async def _abandoned(request: Request) -> AsyncIterator[threading.Event]:
    abandoned = threading.Event()

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        abandoned.set()

    watching = asyncio.create_task(watch())
    try:
        yield abandoned
    finally:
        watching.cancel()


Abandoned = Annotated[threading.Event, Depends(_abandoned)]
"""It is set once the sender no longer waits for the answer."""
TheBoard = Annotated[Board, Depends(_board_or_draft)]
InForce = Annotated[Board, Depends(_never_a_draft)]
Content = Annotated[bytes, Depends(_content)]
FileName = Annotated[str, Query(description="Only labels the upload, and tells its kind.")]


def done(board: Board, message: str = "") -> Answer:
    now = board.status()
    return Answer(
        accepted=True, message=message, provisional=now.provisional, revision=now.revision
    )


def attached(content: str | bytes, path: Path) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{path}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")
