"""Serves a board on this machine alone."""

import asyncio
import gc
import os
import secrets
import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from types import FrameType

import uvicorn

from quayplan.domain.words import printable
from quayplan.errors import InputError
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.guards import Guarded
from quayplan.plugins.board.routes import application

HOST = "127.0.0.1"


class Server:
    """It takes its port first, so that nothing is read or written if the port is in use."""

    def __init__(self, port: int) -> None:
        try:
            self._socket = socket.create_server((HOST, port))
        except OSError as error:
            raise InputError(
                f"--port {port}: cannot be used ({os.strerror(error.errno or 0)}); "
                "give another, or 0 for any free one"
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._port, self._token = self._socket.getsockname()[1], secrets.token_urlsafe(24)
        self.url = f"http://{HOST}:{self._port}/{self._token}/"

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def run(self, board: Board, browser: bool) -> None:
        """Until Ctrl-C."""

        class Stopping(uvicorn.Server):
            def handle_exit(self, sig: int, frame: FrameType | None) -> None:
                # The server waits for its requests, and those may be waiting for a solve.
                threading.Thread(target=board.cancel).start()
                super().handle_exit(sig, frame)

        app = Guarded(application(board), self._port, self._token)
        settings = uvicorn.Config(
            app, log_level="error", lifespan="off", ws="none", proxy_headers=False
        )
        print(self.url, flush=True)
        note = f"The board keeps every edit in {board.folder.path}. Press Ctrl-C to close it."
        print(printable("\n".join([*board.folder.notes, note])), file=sys.stderr)
        if browser:
            threading.Thread(target=webbrowser.open, args=(self.url,), daemon=True).start()
        gc.freeze()  # or each full collection during a solve would visit all the libraries
        # Windows' default loop prints a traceback whenever a browser drops a connection.
        runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
        with suppress(KeyboardInterrupt), runner:
            runner.run(Stopping(settings).serve([self._socket]))
