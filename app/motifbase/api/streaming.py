"""Responses that stop their work when the client hangs up or the service stops."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from fastapi import Request, Response
from starlette.types import Receive, Scope, Send

from motifbase.api.call import Call
from motifbase.formats.writers.row_writers import WRITERS, Format
from motifbase.model.deadline import Deadline
from motifbase.model.errors import MotifbaseError
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler

Result = TypeVar("Result")
Chunks = AsyncIterator[bytes | memoryview]

_FORMATS = {writer.media_type.partition(";")[0]: format for format, writer in WRITERS.items()}
_WEIGHT = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")
# A proxy that buffers would hold the first result back.
_STREAM_HEADERS = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}

logger = logging.getLogger(__name__)


class _Stream(Response):
    def __init__(self, chunks: Chunks, media_type: str, deadline: Deadline, close: Callable[[], None] | None) -> None:
        self._chunks, self._deadline, self._close = chunks, deadline, close
        self.status_code, self.media_type, self.background = 200, media_type, None
        self.init_headers(_STREAM_HEADERS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        call, runtime = scope["call"], scope["app"].state.runtime
        patience = runtime.settings.stall_timeout
        try:
            with watching(call, runtime, self._deadline):
                await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
                call.write(b"", is_last=False)
                async for chunk in self._chunks:
                    if call.socket.is_full:
                        await asyncio.wait_for(call.drain(), patience)
                    if call.socket.is_gone:
                        return
                    call.write(chunk, is_last=False)
                call.write(b"", is_last=True)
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


def send_whole(call: Call, body: bytes, media_type: str) -> None:
    """To a POST, which nothing caches. Clients take their time over each header."""
    call.begin(200, b"content-type: %b\r\ncontent-length: %d\r\n" % (media_type.encode(), len(body)))
    call.write(body, is_last=True)


def accepted_format(call: Call) -> Format:
    """Of those that `Accept` names, the one with the highest weight, and then the first. By default NDJSON."""
    if (accepted := call.headers.get(b"accept", b"*/*")) == b"*/*":
        return "ndjson"
    weights: dict[Format, float] = {}
    for entry in accepted.decode("latin-1").lower().split(","):
        if format := _FORMATS.get(entry.partition(";")[0].strip()):
            weights[format] = float(found[1]) if (found := _WEIGHT.search(entry)) else 1
    return max(filter(weights.get, weights), key=weights.__getitem__, default="ndjson")


async def until_hang_up(request: Request, work: Awaitable[Result], deadline: Deadline) -> Result:
    with watching(request.scope["call"], request.app.state.runtime, deadline):
        return await work


@contextmanager
def watching(call: Call, runtime: Runtime, deadline: Deadline) -> Iterator[None]:
    """Meanwhile the deadline passes at once if the client goes away, or the service stops."""
    call.socket.deadline = deadline
    if call.socket.is_gone:
        deadline.cancel()
    try:
        with runtime.part(Scheduler).stoppable(deadline):
            yield
    finally:
        call.socket.deadline = None
