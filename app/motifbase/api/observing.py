"""Gives each request an id, and leaves a line in the log and a count in the metrics when it ends."""

import logging
import random
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from motifbase.api.logs import request_id
from motifbase.service.metrics import Metrics

_USABLE_ID = re.compile(rb"[\w.:=+/-]{1,128}")
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_ROUTINE = frozenset({"/healthz", "/readyz", "/metrics", "/console/{path:path}"})

logger = logging.getLogger("motifbase.requests")


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics
        # Ids need not be secret, and the system's randomness costs a call into the kernel.
        self._random = random.Random()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), 500
        name = dict(scope["headers"]).get(b"x-request-id", b"")
        if not _USABLE_ID.fullmatch(name):
            name = b"%016x" % self._random.getrandbits(64)
        # Never reset: it ends with the request's task, and the server logs an uncaught error after we return.
        request_id.set(name.decode())

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if "status" in message:
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", name)]
            await send(message)

        self._metrics.requests_under_way += 1
        try:
            await self._app(scope, receive, send_with_id)
        finally:
            self._metrics.requests_under_way -= 1
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = scope["route"].path if "route" in scope else "none"
        self._metrics.count_request(method, route, status, seconds)
        level = logging.DEBUG if route in _ROUTINE else logging.INFO
        if logger.isEnabledFor(level):
            principal = scope.get("state", {}).get("principal")
            fields = {
                "method": scope["method"],
                "path": scope["path"][:200],
                "status": status,
                "seconds": round(seconds, 6),
                "client": scope["client"][0] if scope.get("client") else None,
                "token": principal.name if principal else None,
            }
            logger.log(level, "request", extra={"fields": fields})
