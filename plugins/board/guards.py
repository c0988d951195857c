"""Lets a request reach the board only from its own pages, and as far as its sender's role goes."""

import re
import secrets

import attrs
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quayplan import InputError, limits
from quayplan.plugins.board.access import Access, Person
from quayplan.plugins.running.history import AUTHOR

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# All that is not listed here is for planners alone. The pages' own files hold no data.
_ANYONE = r"GET /(\w+\.(js|css|svg))?"
_VIEWER = rf"{_ANYONE}|GET /live|GET /api/(schedule|live)|(POST|DELETE) /api/session"
_MAY = {
    "viewer": _VIEWER,
    "feed": rf"{_VIEWER}|POST /api/(update|publish/\w+)",
    "planner": "(?s).*",
}


@attrs.frozen(kw_only=True)
class Site:
    """How the board is reached."""

    scheme: str
    """As the browser sees it."""
    hosts: tuple[str, ...]
    """Each as in the header `Host`. The first is the one to tell people."""
    token: str | None
    """What lies under /TOKEN/ is for the one who started the board. A team's server has none."""
    cookie: str

    @property
    def url(self) -> str:
        return f"{self.scheme}://{self.hosts[0]}/" + (f"{self.token}/" if self.token else "")


@attrs.frozen
class Guarded:
    app: ASGIApp
    site: Site
    access: Access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request, app = HTTPConnection(scope), self.app
        try:
            refusal = self._from_elsewhere(request) or self._admit(request) or _too_large(request)
        except InputError:
            refusal = 503, "The list of people cannot be read; see quayplan access list."
        if refusal:
            status, text = refusal
            challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else None
            app = JSONResponse({"detail": text}, status, challenge)
        await app(scope, receive, with_headers)

    def _from_elsewhere(self, request: HTTPConnection) -> tuple[int, str] | None:
        """Another site's name can be made to lead here, and its pages can send requests here."""
        if request.headers.get("host", "").lower() not in self.site.hosts:
            return 403, "The board does not answer to this name; use its address, or add --name."
        origins = [f"{self.site.scheme}://{host}" for host in self.site.hosts]
        if request.headers.get("origin") not in (None, *origins):
            return 403, "The board answers no other site's pages."
        return None

    def _admit(self, request: HTTPConnection) -> tuple[int, str] | None:
        """Notes who sent the request, for the routes and for the journal."""
        scope, token = request.scope, self.site.token
        request.state.site = self.site
        given = scope["path"].removeprefix("/").partition("/")[0]
        if token and secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            scope["root_path"] = f"/{token}"
            request.state.person = Person(AUTHOR.get(), "planner")
            return None
        if token and not self.access.people():
            return 403, "The token is missing or old; use the address that the board printed."
        request.state.person = person = self.access.holder(secret_of(request))
        asked = f"{scope['method']} {scope['path']}"
        if person is None:
            if re.fullmatch(_ANYONE, asked):
                return None
            return 401, "The secret is missing or was withdrawn; open your link, or ask for one."
        if not re.fullmatch(_MAY[person.role], asked):
            return 403, f"{person.name} is a {person.role}, and may not do this."
        AUTHOR.set(person.name)
        return None


def secret_of(request: HTTPConnection) -> str:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return secret.strip()
    return request.cookies.get(request.state.site.cookie, "")


def _too_large(request: HTTPConnection) -> tuple[int, str] | None:
    if "transfer-encoding" in request.headers:
        return 411, "The request does not state its size; send Content-Length."
    if int(request.headers.get("content-length", 0)) > limits.FILE_BYTES:
        megabytes = limits.FILE_BYTES // 2**20
        return 413, f"The file is larger than the limit of {megabytes} MB; split it by period."
    return None
