"""Lets only the planner's own page, and programs that hold the token, reach the board."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quayplan import limits

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guarded:
    """Serves an application under /TOKEN/."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token
        names = ("127.0.0.1", "localhost")
        self._hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if refusal := self._refusal(scope["path"], Headers(scope=scope)):
            app = JSONResponse({"detail": refusal[1]}, refusal[0])
        await app({**scope, "root_path": f"/{self._token}"}, receive, with_headers)

    def _refusal(self, path: str, headers: Headers) -> tuple[int, str] | None:
        # Another site's name can be made to lead here, and its pages can send requests here.
        if (host := headers.get("host")) not in self._hosts:
            return 403, "The board answers only at 127.0.0.1; use the address that it printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The board answers no other site's pages."
        given = path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self._token.encode()):
            return 403, "The token is missing or old; use the address that the board printed."
        if "transfer-encoding" in headers:
            return 411, "The request does not state its size; send Content-Length."
        if int(headers.get("content-length", 0)) > limits.FILE_BYTES:
            megabytes = limits.FILE_BYTES // 2**20
            return 413, f"The file is larger than the limit of {megabytes} MB; split it by period."
        return None
