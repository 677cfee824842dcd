"""Who may use the board. It can release plans, so no other site or program may reach it."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "content-security-policy": POLICY,
    "x-frame-options": "DENY",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}
_NO_TOKEN = "This needs the board's token. Open the address that fmsim board has printed."


class Keys:
    """The `token` is printed. The `ticket` lets a browser in once: its arguments are public."""

    def __init__(self, port: int) -> None:
        self.port, self.token, self.cookie = port, secrets.token_hex(24), secrets.token_hex(24)
        self.ticket: str | None = secrets.token_hex(24)

    def address(self, key: str | None) -> str:
        return f"http://{LOOPBACK}:{self.port}/?token={key}"


def _is(given: str, key: str | None) -> bool:
    return key is not None and secrets.compare_digest(given.encode(), key.encode())


class Guard:
    """It stands in front of every route."""

    def __init__(self, app: ASGIApp, keys: Keys) -> None:
        self._app, self._keys = app, keys
        self._hosts = {f"{name}:{keys.port}" for name in (LOOPBACK, "localhost")}
        # A browser sends a cookie to every port of its host.
        self._cookie = f"fmsim-{keys.port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            for name, value in _HEADERS.items() if message["type"] == "http.response.start" else ():
                MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        await (self._own_answer(Request(scope)) or self._app)(scope, receive, with_headers)

    def _own_answer(self, request: Request) -> Response | None:
        """None for a request that may pass."""
        headers, keys, path = request.headers, self._keys, request.scope["path"]
        if (host := headers.get("host", "")) not in self._hosts:
            return _refusal(path, 403, "The board answers only under its own address.")
        origin, is_api = headers.get("origin"), path.startswith("/api/")
        is_foreign = headers.get("sec-fetch-site") in ("same-site", "cross-site")
        if origin not in (None, f"http://{host}") or (is_api and is_foreign):
            return _refusal(path, 403, "The board takes no requests from other pages.")
        if path == "/" and "token" in request.query_params:
            return self._let_in(request.query_params["token"])
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        if scheme.casefold() == "bearer" and _is(bearer.strip(), keys.token):
            return None
        if not _is(request.cookies.get(self._cookie, ""), keys.cookie):
            return _refusal(path, 401, _NO_TOKEN)
        if request.method not in ("GET", "HEAD") and origin is None:
            return _refusal(
                path, 403, "A change must come from the board's page, or with its token."
            )
        return None

    def _let_in(self, given: str) -> Response:
        """The token leaves the address, and so the browser's history."""
        if _is(given, self._keys.ticket):
            self._keys.ticket = None
        elif not _is(given, self._keys.token):
            return _refusal("/", 401, _NO_TOKEN)
        response = RedirectResponse("/", 303)
        response.set_cookie(self._cookie, self._keys.cookie, httponly=True, samesite="strict")
        return response


def _refusal(path: str, status: int, why: str) -> Response:
    headers = {"www-authenticate": "Bearer"} if status == 401 else {}
    if path.startswith("/api/"):
        return JSONResponse({"error": why}, status, headers)
    return PlainTextResponse(why, status, headers)
