"""The board's addresses. Each route's work is done on a thread, off the event loop."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from fmsim.board import actions, views
from fmsim.board.desk import ConflictError, Desk
from fmsim.board.guard import POLICY
from scheduler.model import InputError
from scheduler.model.naming import options_spelt

MAX_UPLOAD_BYTES = 50 * 2**20
# Files come in Base64, with their names.
_MAX_BODY_BYTES = MAX_UPLOAD_BYTES * 4 // 3 + 2**16

Handler = Callable[[Desk, Any], Any]
_GET: dict[str, Handler] = {
    "plans": views.plans,
    "plans/{plan}": views.plan,
    "journal": views.journal,
    "board": views.board,
    "pulse": views.pulse,
    "order": views.order,
    "risk": views.risk,
    "load": views.load,
    "materials": views.materials,
    "diff": views.diff,
    "validate": views.validate,
    "lists": views.lists,
}
_POST: dict[str, Handler] = {
    "edit": actions.edit,
    "undo": actions.undo,
    "redo": actions.redo,
    "discard": actions.discard,
    "improve": actions.improve,
    "stop": actions.stop,
    "quote": actions.quote,
    "rescue": actions.rescue,
    "apply": actions.apply,
    "open": actions.open_plan,
    "carry-over": actions.carry_over,
    "save": actions.save,
    "release": actions.release,
    "book": actions.book,
    "withdraw": actions.withdraw,
    "check": actions.check,
    "plan": actions.plan,
}
_PACKAGE = Path(__file__).resolve().parents[1]
_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
_OWN_NAMES = {"assume_plan": "“Assume the plan”", "part": "part", "quantity": "quantity"}


def application(desk: Desk) -> Starlette:
    """Only the files that are listed here are served, so no address can lead to another."""
    files = [
        *_PACKAGE.glob("board/scripts/*.js"),
        *_PACKAGE.glob("reports/scripts/**/*.js"),
        _PACKAGE / "board/board.css",
        _PACKAGE / "reports/templates/gantt.css",
    ]
    routes = [
        _file("/", _PACKAGE / "board/board.html"),
        *(_file(f"/{file.relative_to(_PACKAGE).as_posix()}", file) for file in files),
        *(_route(desk, "GET", path, handler) for path, handler in _GET.items()),
        *(_route(desk, "POST", path, handler) for path, handler in _POST.items()),
    ]
    return Starlette(routes=routes, exception_handlers={HTTPException: _failed, Exception: _failed})


def _file(address: str, file: Path) -> Route:
    content = file.read_bytes()

    async def endpoint(_: Request) -> Response:
        return Response(content, media_type=_TYPES[file.suffix])

    return Route(address, endpoint)


def _route(desk: Desk, method: str, path: str, handler: Handler) -> Route:
    """The handler's second argument says which form it takes."""
    form: type[BaseModel] = list(get_type_hints(handler).values())[1]

    def answer(given: bytes) -> Response:
        try:
            with options_spelt(lambda name: _OWN_NAMES.get(name, "--" + name.replace("_", "-"))):
                result = handler(desk, form.model_validate_json(given or b"{}"))
        except ValidationError as error:
            flaws = (
                f"{'.'.join(map(str, e['loc'])) or 'body'}: {e['msg']}" for e in error.errors()
            )
            return JSONResponse({"error": "; ".join(flaws)}, 400)
        except InputError as error:
            return JSONResponse({"error": str(error)}, 409 if type(error) is ConflictError else 400)
        if isinstance(result, str):
            # A page to print has its styles inside, as it has when it is a file.
            policy = POLICY.replace("style-src 'self'", "style-src 'unsafe-inline'")
            return HTMLResponse(result, headers={"content-security-policy": policy})
        return Response(json.dumps(result, separators=(",", ":")), media_type="application/json")

    async def endpoint(request: Request) -> Response:
        asked = json.dumps({**request.query_params, **request.path_params}).encode()
        return await run_in_threadpool(answer, await _body(request) if method == "POST" else asked)

    return Route(f"/api/{path}", endpoint, methods=[method])


async def _body(request: Request) -> bytes:
    """One that is too large is refused by its stated length or, with none, as soon as it shows."""
    refusal = HTTPException(413, f"the files are over the limit of {MAX_UPLOAD_BYTES >> 20} MB")
    if int(request.headers.get("content-length", 0)) > _MAX_BODY_BYTES:
        raise refusal
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MAX_BODY_BYTES:
            raise refusal
    return bytes(body)


def _failed(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    what = f"{type(error).__name__}: {error}".partition("\n")[0][:200]
    return JSONResponse({"error": f"fmsim failed in a way that it did not foresee ({what})"}, 500)
