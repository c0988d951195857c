"""Serves a board to one planner on this machine, or to a team on its network."""

import asyncio
import contextvars
import gc
import secrets
import socket
import ssl
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import FrameType

import attrs
import uvicorn
from starlette.types import Receive, Scope, Send

from quayplan.domain.words import printable
from quayplan.errors import InputError
from quayplan.plugins.board.access import Access
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.guards import Guarded, Site
from quayplan.plugins.board.routes import application

LOCAL = ("127.0.0.1", "localhost")


@attrs.frozen(kw_only=True)
class Listening:
    """The flags of `serve` that say how it is reached."""

    host: str | None = None
    port: int = 0
    names: Sequence[str] = ()
    certificate: Path | None = None
    key: Path | None = None
    behind_proxy: bool = False

    @property
    def address(self) -> str:
        return LOCAL[0] if self.host in (None, *LOCAL) else str(self.host)

    def refuse_if_unsafe(self, access: Access) -> None:
        if bool(self.certificate) != bool(self.key):
            raise InputError("give both --certificate and --key")
        if self.certificate:
            try:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(self.certificate, self.key, password="")
            except OSError as error:
                raise InputError(
                    f"{self.certificate} and {self.key}: cannot be used ({error.strerror}); "
                    "give a certificate and its key as PEM files, with no password"
                ) from None
        if self.behind_proxy and not self.names:
            raise InputError("--behind-proxy needs the name that people type; add --name")
        if self.address in LOCAL and not self.behind_proxy:
            return
        if not access.people():
            raise InputError(
                "other computers could reach the board, so it needs named access; first run "
                f"quayplan access add NAME --role planner --folder {access.path.parent}"
            )
        if not (self.certificate or self.behind_proxy):
            raise InputError(
                f"--host {self.host}: secrets would cross the network unencrypted; add "
                "--certificate and --key, or --behind-proxy if a proxy provides TLS"
            )

    def site(self, port: int, access: Access) -> Site:
        """With named access, any of these flags makes it a team's server."""
        scheme = "https" if self.certificate or self.behind_proxy else "http"
        own = socket.gethostname() if self.address in ("0.0.0.0", "::", "") else self.address
        names = [f"[{own}]" if ":" in own else own, *LOCAL]
        hosts = [*self.names] if self.behind_proxy else []
        for name in names if self.behind_proxy else [*self.names, *names]:
            hosts += [name] * (port == {"http": 80, "https": 443}[scheme]) + [f"{name}:{port}"]
        is_shared = self != Listening() and access.people()
        return Site(
            scheme=scheme,
            hosts=tuple(host.lower() for host in hosts),
            token=None if is_shared else secrets.token_urlsafe(24),
            cookie=f"quayplan-{port}",  # a browser sends a host's cookies to all its ports
        )


class Server:
    """It takes its port first, so that nothing is read or written if the port is in use."""

    def __init__(self, listening: Listening, access: Access) -> None:
        listening.refuse_if_unsafe(access)
        self._listening, self._access, host = listening, access, listening.address
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._socket = socket.create_server((host, listening.port), family=family)
        except OSError as error:
            reason = str(error.strerror).partition(" (while")[0]
            raise InputError(
                f"--port {listening.port}: cannot be used at {host} ({reason}); "
                "give another, or 0 for any free one"
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._site = listening.site(self._socket.getsockname()[1], access)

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

        guarded = Guarded(application(board), self._site, self._access)

        async def app(scope: Scope, receive: Receive, send: Send) -> None:
            # A request would else inherit the author of the last one on its connection.
            await asyncio.create_task(guarded(scope, receive, send), context=contextvars.Context())

        settings = uvicorn.Config(
            app,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            ssl_certfile=self._listening.certificate,
            ssl_keyfile=self._listening.key,
        )
        print(self._site.url, flush=True)
        note = f"The board keeps every edit in {board.folder.path}. Press Ctrl-C to close it."
        print(printable("\n".join([*board.folder.notes, note])), file=sys.stderr)
        if browser and self._site.token:
            threading.Thread(target=webbrowser.open, args=(self._site.url,), daemon=True).start()
        gc.freeze()  # or each full collection during a solve would visit all the libraries
        # Windows' default loop prints a traceback whenever a browser drops a connection.
        runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
        with suppress(KeyboardInterrupt), runner:
            runner.run(Stopping(settings).serve([self._socket]))
