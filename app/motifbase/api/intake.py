"""Checks that every request passes: access, known query parameters, and a body of bounded size that keeps arriving."""

import asyncio
from collections import Counter
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl

from fastapi import Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from motifbase.api.access import Gate
from motifbase.api.problems import BodyRefused, problem
from motifbase.model.messages import hinted, setting
from motifbase.model.suggestions import advice_on_unknown
from motifbase.settings import Settings

# What curl and its kin send when no type is named
_UNTYPED = (b"", b"application/x-www-form-urlencoded")
_LINGER_SECONDS = 30
# In a request's state, where the server tells when all its body is there. Then reading it needs no timer.
HAS_ARRIVED = "has_arrived"


class Intake:
    def __init__(self, app: ASGIApp, settings: Settings, gate: Gate) -> None:
        self._app = app
        self._gate = gate
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers = dict(scope["headers"])
        is_upload = scope["method"] == "PUT"
        body = _Body(scope, receive, self._settings, "max_upload_bytes" if is_upload else "max_request_bytes")
        # Browsers always name their origin. They must name the type too, or a foreign page's form could post here.
        if not is_upload and b"origin" not in headers and headers.get(b"content-type", b"") in _UNTYPED:
            others = [header for header in scope["headers"] if header[0] != b"content-type"]
            scope["headers"] = [*others, (b"content-type", b"application/json")]
        if headers.get(b"connection", b"").lower() == b"close" and b"expect" not in headers:
            send = body.lingering(send)

        if refusal := await self._gate.refusal(scope, headers):
            await refusal(scope, receive, send)
        elif int(headers.get(b"content-length", 0)) > body.limit:
            await body.too_large()(scope, receive, send)
        elif scope["query_string"] and (fault := _query_fault(scope)):
            await fault(scope, receive, send)
        else:
            await self._app(scope, body.receive, send)


class _Body:
    def __init__(self, scope: Scope, receive: Receive, settings: Settings, limit_name: str) -> None:
        self._state, self._receive = scope.get("state", ()), receive
        self._stall_timeout = settings.stall_timeout
        self._limit_name = limit_name
        self.limit = getattr(settings, limit_name)
        self._size = 0
        self._ended = False

    def too_large(self) -> Response:
        detail = hinted(
            "What was sent exceeds {:,} bytes. Send less, or raise {}.", self.limit, setting(self._limit_name)
        )
        return problem(413, "body_too_large", detail)

    async def receive(self) -> Message:
        if self._ended:
            return await self._receive()
        try:
            message = await self._next(self._stall_timeout)
        except TimeoutError:
            detail = hinted(
                "No more of what was being sent came for {:g} s ({MOTIFBASE_STALL_TIMEOUT}).", self._stall_timeout
            )
            raise BodyRefused(problem(408, "body_stalled", detail, {"Connection": "close"})) from None
        self._size += len(message.get("body", b""))
        if self._size > self.limit:
            raise BodyRefused(self.too_large())
        return message

    def lingering(self, send: Send) -> Send:
        """Read the body before a refusal. Closing on a client that is still sending would lose it the answer."""

        async def linger(message: Message) -> None:
            if message.get("status", 0) >= 400:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_LINGER_SECONDS):
                        while not self._ended:
                            await self._next(1)
            await send(message)

        return linger

    async def _next(self, seconds: float) -> Message:
        if HAS_ARRIVED in self._state:
            message = await self._receive()
        else:
            async with asyncio.timeout(seconds):
                message = await self._receive()
        self._ended = not message.get("more_body", False)
        return message


def _query_fault(scope: Scope) -> Response | None:
    route = next((route for route in scope["app"].routes if route.matches(scope)[0] == Match.FULL), None)
    # Pages, such as the console's, may carry what they like.
    if not isinstance(route, APIRoute) or not route.include_in_schema:
        return None
    known = _query_parameters(route.dependant)
    try:
        given = parse_qsl(scope["query_string"].decode(), keep_blank_values=True, errors="strict")
    except UnicodeDecodeError:
        detail = "The query string is not UTF-8. Percent-encode its values as UTF-8, and a '%' as %25."
        return problem(422, "invalid_option", detail)
    for name, times in Counter(name for name, _ in given).items():
        if name not in known:
            advice = advice_on_unknown(name, sorted(known))
            return problem(422, "unknown_option", f"Unknown query parameter {name[:100]!r}. " + advice)
        if times > 1 and "list[" not in str(known[name]):
            return problem(422, "invalid_option", f"The query parameter {name!r} is given {times} times. Give it once.")
    return None


def _query_parameters(dependant: Dependant) -> dict[str, Any]:
    """The type of each, whether it is an argument, a field of a model, or a dependency's."""
    types: dict[str, Any] = {}
    for parameter in dependant.query_params:
        fields = getattr(parameter.field_info.annotation, "model_fields", {parameter.alias: parameter.field_info})
        types |= {field.alias or name: field.annotation for name, field in fields.items()}
    for dependency in dependant.dependencies:
        types |= _query_parameters(dependency)
    return types
