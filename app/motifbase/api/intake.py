"""Gives each request an id, checks its access, its query parameters and its size, and takes it to its route."""

import logging
import random
import re
from collections import Counter
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl

from fastapi import FastAPI, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.routing import Match
from starlette.types import Scope

from motifbase.api.access import Gate, role_for
from motifbase.api.call import Call
from motifbase.api.logs import request_id
from motifbase.api.observing import Observer
from motifbase.api.problems import REFUSALS, problem, response_to
from motifbase.api.routes import edits, queries
from motifbase.api.uploads import is_upload
from motifbase.model.suggestions import advice_on_unknown
from motifbase.service.metrics import Metrics
from motifbase.service.runtime import Runtime
from motifbase.service.tokens import Keyring

# What curl and its kin send when no type is named
_UNTYPED = (b"", b"application/x-www-form-urlencoded")
_USABLE_ID = re.compile(rb"[\w.:=+/-]{1,128}")

logger = logging.getLogger(__name__)


class Intake:
    def __init__(self, app: FastAPI, runtime: Runtime) -> None:
        self._app, self._runtime, self._settings = app, runtime, runtime.settings
        self._gate, self._keyring, self._metrics = Gate(runtime), runtime.part(Keyring), runtime.part(Metrics)
        self.observer = Observer(self._metrics)
        # Ids need not be secret, and the system's randomness costs a call into the kernel.
        self._random = random.Random()

    async def answer(self, call: Call) -> None:
        given = call.headers.get(b"x-request-id")
        call.id = given if given and _USABLE_ID.fullmatch(given) else b"%016x" % self._random.getrandbits(64)
        request_id.set(call.id.decode())
        self._metrics.requests_under_way += 1
        try:
            if (needed := role_for(call.method, call.path)) and not self._keyring.known.is_fresh:
                await run_in_threadpool(self._keyring.refresh)
            response = self._gate.refusal(call, needed) or self._refusal(call)
            if not response and (found := _direct_route(call.method, call.path)):
                call.route, endpoint, name = found
                response = await endpoint(name, call, self._runtime)
            elif not response:
                await self._route(call)
            if response:
                await response(call.scope(self._app), call.receive, call.send)
        except Exception as error:
            if not isinstance(error, REFUSALS):
                logger.exception("A request failed")
            if not call.status:
                scope = call.scope(self._app)
                await (await response_to(Request(scope), error))(scope, call.receive, call.send)
        finally:
            self._metrics.requests_under_way -= 1
            self.observer.note_end(call)

    def _refusal(self, call: Call) -> Response | None:
        headers, has_files = call.headers, is_upload(call.method, call.path)
        call.limit_name = "max_upload_bytes" if has_files else "max_request_bytes"
        call.limit, call.patience = getattr(self._settings, call.limit_name), self._settings.stall_timeout
        # Browsers always name their origin. They must name the type too, or a foreign page's form could post here.
        if not has_files and b"origin" not in headers and headers.get(b"content-type", b"") in _UNTYPED:
            headers[b"content-type"] = b"application/json"
        if int(headers.get(b"content-length", 0)) > call.limit:
            return call.too_large().response
        return _query_fault(call.scope(self._app)) if call.query else None

    async def _route(self, call: Call) -> None:
        # It may ask for the metrics.
        self.observer.flush()
        try:
            await self._app(scope := call.scope(self._app), call.receive, call.send)
        finally:
            call.route = scope["route"].path if "route" in scope else call.route


@lru_cache(64)
def _direct_route(method: str, path: str) -> tuple[str, Any, str] | None:
    """FastAPI's routing and solving of arguments cost more than a light query, so it only describes these routes."""
    for route in {"POST": queries.router.routes, "PATCH": edits.router.routes}.get(method, ()):
        if isinstance(route, APIRoute) and not route.dependant.query_params and (found := route.path_regex.match(path)):
            return route.path, route.endpoint, found["name"]
    return None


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
