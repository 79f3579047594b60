"""Responses that stop their work when the client hangs up or the service stops."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from fastapi import Request, Response
from starlette.datastructures import Headers
from starlette.types import Receive, Scope, Send

from motifbase.api.bodies import first_header
from motifbase.formats.writers.row_writers import WRITERS, Format
from motifbase.model.deadline import Deadline
from motifbase.model.errors import MotifbaseError
from motifbase.service.scheduling import Scheduler

Result = TypeVar("Result")
Chunks = AsyncIterator[bytes | memoryview]

_FORMATS = {writer.media_type.partition(";")[0]: format for format, writer in WRITERS.items()}
_WEIGHT = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")
UNCACHED = {"Cache-Control": "no-store"}
# A proxy that buffers would hold the first result back.
STREAM_HEADERS = UNCACHED | {"X-Accel-Buffering": "no"}

logger = logging.getLogger(__name__)


class _Stream(Response):
    def __init__(self, chunks: Chunks, media_type: str, deadline: Deadline, close: Callable[[], None] | None) -> None:
        self._chunks, self._deadline, self._close = chunks, deadline, close
        self.status_code, self.media_type, self.background = 200, media_type, None
        self.init_headers(STREAM_HEADERS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        runtime = scope["app"].state.runtime
        patience = runtime.settings.stall_timeout
        try:
            with _watching(scope, receive, self._deadline) as hung_up:
                await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
                async for chunk in self._chunks:
                    if hung_up.done():
                        return
                    if len(chunk):
                        async with asyncio.timeout(patience):
                            await send({"type": "http.response.body", "body": chunk, "more_body": True})
                async with asyncio.timeout(patience):
                    await send({"type": "http.response.body"})
        except TimeoutError:
            # Leaving the response unfinished makes the server close the connection.
            logger.warning("A stream went unread for %g s (MOTIFBASE_STALL_TIMEOUT), and is broken off", patience)
        except MotifbaseError as error:
            logger.warning("A stream that has no summary is broken off: %s", error.detail)
        except asyncio.CancelledError:
            if not runtime.part(Scheduler).stopping:
                raise
            logger.warning("A stream outlasted MOTIFBASE_SHUTDOWN_TIMEOUT, and is broken off")
        finally:
            self._deadline.cancel()
            if self._close:
                self._close()
            if hasattr(self._chunks, "aclose"):
                await self._chunks.aclose()


def stream(chunks: Chunks, media_type: str, deadline: Deadline, close: Callable[[], None] | None = None) -> Response:
    """The next chunk is asked for only when the last has been sent. `close` runs however the response ends."""
    return _Stream(chunks, media_type, deadline, close)


class Whole(Response):
    """A stream that was complete before it began."""

    def __init__(self, body: bytes, media_type: str) -> None:
        self.body, self.status_code, self.background = body, 200, None
        self.raw_headers = [*_whole_headers(media_type), (b"content-length", b"%d" % len(body))]


@cache
def _whole_headers(media_type: str) -> list[tuple[bytes, bytes]]:
    return Headers(UNCACHED | {"Content-Type": media_type}).raw


def accepted_format(request: Request) -> Format:
    """Of those that `Accept` names, the one with the highest weight, and then the first. By default NDJSON."""
    if (accepted := first_header(request, b"accept")) in ("", "*/*"):
        return "ndjson"
    weights: dict[Format, float] = {}
    for entry in accepted.lower().split(","):
        if format := _FORMATS.get(entry.partition(";")[0].strip()):
            weights[format] = float(found[1]) if (found := _WEIGHT.search(entry)) else 1
    return max(filter(weights.get, weights), key=weights.__getitem__, default="ndjson")


async def until_hang_up(request: Request, work: Awaitable[Result], deadline: Deadline) -> Result:
    """Await work that obeys the deadline, which passes at once if the client goes away."""
    with _watching(request.scope, request.receive, deadline):
        return await work


@contextmanager
def _watching(scope: Scope, receive: Receive, deadline: Deadline) -> Iterator[asyncio.Task[None]]:
    async def watch() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        deadline.cancel()

    task = asyncio.create_task(watch())
    try:
        with scope["app"].state.runtime.part(Scheduler).stoppable(deadline):
            yield task
    finally:
        task.cancel()
