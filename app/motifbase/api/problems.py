"""Every error leaves as `application/problem+json` (RFC 9457)."""

import difflib
import json
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from motifbase.model.errors import (
    Busy,
    Conflict,
    InvalidInput,
    MotifbaseError,
    NotFound,
    TimedOut,
    TooLarge,
    Unavailable,
)

MEDIA_TYPE = "application/problem+json"
STATUSES: dict[type, int] = {
    InvalidInput: 422,
    NotFound: 404,
    Conflict: 409,
    TooLarge: 413,
    Busy: 429,
    Unavailable: 503,
}

_LISTED_FAULTS = 5


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="What is wrong, and what to do about it.")
    file: str | None = None
    line: int | None = Field(None, description="Where a file or a query's text is at fault, counting from 1.")
    column: int | None = None


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **place: Any) -> Response:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    body |= {name: value for name, value in place.items() if value is not None}
    retry = {"Retry-After": "1"} if status in (429, 503) else {}
    # The detail may quote half a surrogate pair from the request.
    content = json.dumps(body, ensure_ascii=False).encode(errors="replace")
    return Response(content, status, {**retry, **(headers or {})}, MEDIA_TYPE)


def refusal(error: MotifbaseError) -> Response:
    status = next((STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES), 500)
    return problem(status, error.detail, file=error.file, line=error.line, column=error.column)


def suggestion(name: str, known: Iterable[str]) -> str:
    """What to say after "unknown"."""
    known = sorted(known)
    if close := difflib.get_close_matches(name[:100], known, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Use one of: {', '.join(known)}." if known else "Leave it out."


def install_handlers(app: FastAPI) -> None:
    for kind in (MotifbaseError, RequestValidationError, HTTPException, TimedOut, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    match error:
        case MotifbaseError():
            return refusal(error)
        case RequestValidationError():
            return _invalid_request(request, error)
        case HTTPException():
            return _http_error(request, error)
        case TimedOut() | ClientDisconnect():
            return problem(503, "The request was cancelled before it was done. Send it again.")
    # The server closes the connection after an uncaught error, and the client must not send its next request there.
    detail = "Motifbase failed on this request. The service's log has the cause; please report it."
    return problem(500, detail, {"Connection": "close"})


def _http_error(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"][:200]
    if error.status_code == 404 and error.detail == HTTPStatus.NOT_FOUND.phrase:
        return problem(404, f"There is no route {path}. /openapi.json lists the routes.")
    if error.status_code == 405:
        routes = [route for route in request.app.routes if route.matches(request.scope)[0] != Match.NONE]
        allowed = ", ".join(sorted({method for route in routes for method in getattr(route, "methods", ["GET"])}))
        return problem(405, f"{path} does not take {request.method}. Use {allowed}.", {"Allow": allowed})
    if error.status_code == 400:
        # FastAPI's answer to JSON that fails for another reason than its syntax
        return problem(422, "The body cannot be read. Send JSON in UTF-8, without extreme nesting or numbers.")
    return problem(error.status_code, str(error.detail), error.headers)


def _invalid_request(request: Request, error: RequestValidationError) -> Response:
    faults = error.errors()
    if isinstance(cause := error.__cause__, json.JSONDecodeError):
        return problem(422, f"The body is not valid JSON: {cause.msg}.", line=cause.lineno, column=cause.colno)
    if isinstance(error.body, bytes):
        return problem(422, "The body must be JSON. Send it with the header Content-Type: application/json.")
    return problem(422, " ".join(_describe(request, fault) for fault in faults[:_LISTED_FAULTS]))


def _describe(request: Request, fault: dict[str, Any]) -> str:
    source, *path = fault["loc"]
    name = ".".join(map(str, path))[:100]
    if source == "body" and not path:
        whole = fault["type"] == "value_error"
        return (
            f"{fault['msg'].removeprefix('Value error, ').rstrip('.')}." if whole else "The body must be a JSON object."
        )
    kind = "field" if source == "body" else f"{source} parameter"
    if fault["type"] == "extra_forbidden":
        hint = suggestion(str(path[-1]), _body_fields(request)) if len(path) == 1 else "Leave it out."
        return f"Unknown {kind} {name!r}. {hint}"
    if fault["type"] == "missing":
        return f"The {kind} {name!r} is required."
    return f"The {kind} {name!r} is wrong: {fault['msg'].removeprefix('Value error, ').rstrip('.')}."


def _body_fields(request: Request) -> list[str]:
    body = request.scope["route"].body_field
    fields = getattr(body.field_info.annotation, "model_fields", {}) if body else {}
    return [field.alias or name for name, field in fields.items()]
