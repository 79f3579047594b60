"""Every error leaves as `application/problem+json` (RFC 9457)."""

import json
from collections.abc import Mapping
from functools import partial
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from motifbase.api.hints import action_words, http_words
from motifbase.api.uploads import is_upload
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
from motifbase.model.messages import Kind, hints_json, joined, mention, worded
from motifbase.model.suggestions import advice_on_unknown
from motifbase.model.watches import Expired

MEDIA_TYPE = "application/problem+json"
STATUSES: dict[type, int] = {
    InvalidInput: 422,
    NotFound: 404,
    Conflict: 409,
    Expired: 410,
    TooLarge: 413,
    Busy: 429,
    Unavailable: 503,
}
# Any other error is a fault of ours, and is logged too.
REFUSALS = MotifbaseError, RequestValidationError, HTTPException, TimedOut, ClientDisconnect

_LISTED_FAULTS = 5


class ProblemHint(BaseModel):
    kind: Kind
    name: str
    value: Any = Field(None, description="Of an option, if a certain one is advised.")
    start: int = Field(description="Where its words begin in `detail`, counting code points from 0.")
    end: int


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="The kind of problem, for programs. It is stable.")
    detail: str = Field(description="What is wrong, and what to do about it.")
    hints: list[ProblemHint] = Field(description="The options, actions, settings and suggestions that `detail` names.")
    file: str | None = None
    line: int | None = Field(None, description="Where a file or a query's text is at fault, counting from 1.")
    column: int | None = None


class BodyRefused(HTTPException):
    """FastAPI hides any other error that arises while it reads a body."""

    def __init__(self, response: Response) -> None:
        super().__init__(response.status_code)
        self.response = response


def problem_of(error: MotifbaseError, has_json_body: bool = False) -> dict[str, Any]:
    """`has_json_body`: the options of the refused request are fields, and not query parameters."""
    status = next((STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES), 500)
    detail = worded(error.detail, partial(http_words, has_json_body=has_json_body))
    return _fields(status, error.code, detail) | {
        name: value for name in ("file", "line", "column") if (value := getattr(error, name)) is not None
    }


def refusal(error: MotifbaseError, has_json_body: bool = False) -> Response:
    return _response(problem_of(error, has_json_body))


def problem(status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    """One of HTTP's own, which has words for its options already."""
    return _response(_fields(status, code, worded(detail, action_words)), headers)


def _fields(status: int, code: str, detail: str) -> dict[str, Any]:
    kind = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "code": code}
    return kind | {"detail": detail, "hints": hints_json(detail)}


def _response(fields: dict[str, Any], headers: Mapping[str, str] | None = None) -> Response:
    retry = {"Retry-After": "1"} if fields["status"] in (429, 503) else {}
    # The detail may quote half a surrogate pair from the request.
    content = json.dumps(fields, ensure_ascii=False).encode(errors="replace")
    return Response(content, fields["status"], {**retry, **(headers or {})}, MEDIA_TYPE)


def install_handlers(app: FastAPI) -> None:
    for kind in (*REFUSALS, Exception):
        app.add_exception_handler(kind, response_to)


async def response_to(request: Request, error: Exception) -> Response:
    match error:
        case MotifbaseError():
            has_body = request.method in ("POST", "PUT", "PATCH")
            return refusal(error, has_body and not is_upload(request.method, request.scope["path"]))
        case RequestValidationError():
            return _invalid_request(request, error)
        case BodyRefused():
            return error.response
        case HTTPException():
            return _http_error(request, error)
        case TimedOut() | ClientDisconnect():
            return problem(503, "cancelled", "The request was cancelled before it was done. Send it again.")
    # The server closes the connection after an uncaught error, and the client must not send its next request there.
    detail = "Motifbase failed on this request. The service's log has the cause; please report it."
    return problem(500, "internal_error", detail, {"Connection": "close"})


def _http_error(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"][:200]
    if error.status_code == 404 and error.detail == HTTPStatus.NOT_FOUND.phrase:
        return problem(404, "unknown_route", f"There is no route {path}. /openapi.json lists the routes.")
    if error.status_code == 405:
        routes = [route for route in request.app.routes if route.matches(request.scope)[0] != Match.NONE]
        allowed = ", ".join(sorted({method for route in routes for method in getattr(route, "methods", ["GET"])}))
        return problem(
            405, "wrong_method", f"{path} does not take {request.method}. Use {allowed}.", {"Allow": allowed}
        )
    if error.status_code == 400:
        # FastAPI's answer to JSON that fails for another reason than its syntax
        return problem(
            422, "invalid_body", "The body cannot be read. Send JSON in UTF-8, without extreme nesting or numbers."
        )
    return problem(error.status_code, "invalid_input", str(error.detail), error.headers)


def _invalid_request(request: Request, error: RequestValidationError) -> Response:
    faults = error.errors()
    if isinstance(cause := error.__cause__, json.JSONDecodeError):
        return refusal(
            InvalidInput(
                f"The body is not valid JSON: {cause.msg}.", "invalid_body", line=cause.lineno, column=cause.colno
            )
        )
    if isinstance(error.body, bytes):
        return problem(
            422, "invalid_body", "The body must be JSON. Send it with the header Content-Type: application/json."
        )
    codes, details = zip(*(_describe(request, fault) for fault in faults[:_LISTED_FAULTS]), strict=True)
    return problem(422, codes[0], joined(details, " "))


def _describe(request: Request, fault: dict[str, Any]) -> tuple[str, str]:
    """Its code and its detail."""
    source, *path = fault["loc"]
    name, cause = ".".join(map(str, path))[:100], fault["msg"].removeprefix("Value error, ").rstrip(".")
    if source == "body" and not path:
        return "invalid_body", f"{cause}." if fault["type"] == "value_error" else "The body must be a JSON object."
    kind = "field" if source == "body" else f"{source} parameter"
    if fault["type"] == "extra_forbidden":
        advice = advice_on_unknown(str(path[-1]), sorted(_body_fields(request))) if len(path) == 1 else "Leave it out."
        return "unknown_option", f"Unknown {kind} {name!r}. " + advice
    innermost = next((step for step in reversed(path) if isinstance(step, str)), name)
    subject = mention("option", innermost[:100], f"The {kind} {name!r}")
    if fault["type"] == "missing":
        return "missing_option", subject + " is required."
    return "invalid_option", subject + f" is wrong: {cause}."


def _body_fields(request: Request) -> list[str]:
    body = request.scope["route"].body_field
    fields = getattr(body.field_info.annotation, "model_fields", {}) if body else {}
    return [field.alias or name for name, field in fields.items()]
