"""One request, and the way back for its response: directly, or as ASGI for FastAPI."""

import asyncio
import re
import time
from email.utils import formatdate
from functools import lru_cache
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

import httptools
from starlette.requests import ClientDisconnect
from starlette.types import Message, Scope

from motifbase.api.problems import BodyRefused, problem
from motifbase.model.access import Principal
from motifbase.model.deadline import Deadline
from motifbase.model.messages import hinted, setting

_STATUS_LINES = {status.value: f"HTTP/1.1 {status.value} {status.phrase}\r\n".encode() for status in HTTPStatus}
_CONTROL = re.compile(rb"[\x00-\x08\x0a-\x1f\x7f]")


class Socket:
    """What the calls of one connection share."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self.transport, self.peer = transport, transport.get_extra_info("peername")
        self.is_gone = self.is_full = False
        self._new_future, self._change = asyncio.get_running_loop().create_future, asyncio.Future[None]()
        # Of the work that the client is waiting for
        self.deadline: Deadline | None = None

    def change(self) -> asyncio.Future[None]:
        """Until bytes have come or left, the client has gone, or the connection's timer ticks."""
        if self._change.done():
            self._change = self._new_future()
        return self._change

    def note_change(self) -> None:
        if not self._change.done():
            self._change.set_result(None)

    def hang_up(self) -> None:
        self.is_gone = True
        self.note_change()
        if self.deadline:
            self.deadline.cancel()


class Call:
    # Settled when it is admitted: its id, who makes it, its route's template, and the settings that bound its body
    id, route, limit_name, limit, patience = b"", "none", "", 0, 0.0
    principal: Principal | None = None
    # Of the body
    has_arrived, _was_read, _size = False, False, 0
    # Of the response
    status, is_answered, _head, _is_chunked = 0, False, b"", False

    def __init__(
        self, socket: Socket, method: bytes, target: bytes, headers: list[tuple[bytes, bytes]], keeps_alive: bool
    ) -> None:
        self.socket, self.keeps_alive, self.began = socket, keeps_alive, time.monotonic()
        self.method, self.path, self._raw_path, self.query = _request_line(method, target)
        self._all_headers, self.headers, self.unread = headers, dict(headers), bytearray()
        self._awaits_consent = b"expect" in self.headers and self.headers[b"expect"].lower() == b"100-continue"

    def too_large(self) -> BodyRefused:
        detail = hinted(
            "What was sent exceeds {:,} bytes. Send less, or raise {}.", self.limit, setting(self.limit_name)
        )
        return BodyRefused(problem(413, "body_too_large", detail))

    async def read(self) -> bytearray:
        """The body's next piece. It is the last if the body `has_arrived`."""
        if not (self.unread or self.has_arrived):
            await self._await_more()
        piece, self.unread, self._was_read = self.unread, bytearray(), self.has_arrived
        self._size += len(piece)
        if self._size > self.limit:
            raise self.too_large()
        # Otherwise a hang-up would go unnoticed.
        self.socket.transport.resume_reading()
        return piece

    def begin(self, status: int, headers: bytes, is_chunked: bool = False) -> None:
        """The head leaves with the first `write`. Apart, the client would wake for each."""
        self.status, self._is_chunked = status, is_chunked
        if self._awaits_consent and not self.has_arrived:
            self.keeps_alive = False
        self._head = b"%bdate: %b\r\n%bx-request-id: %b\r\n%b%b\r\n" % (
            _STATUS_LINES[status],
            _date(int(time.time())),
            headers,
            self.id,
            b"transfer-encoding: chunked\r\n" if is_chunked else b"",
            b"" if self.keeps_alive else b"connection: close\r\n",
        )

    def write(self, body: bytes | memoryview, is_last: bool) -> None:
        head, self._head, self.is_answered = self._head, b"", is_last
        if self.method == "HEAD":
            data = head
        elif self._is_chunked:
            chunk = (b"%x\r\n" % len(body), body, b"\r\n") if len(body) else ()
            data = b"".join((head, *chunk, b"0\r\n\r\n" * is_last))
        else:
            data = head + body
        if not self.socket.transport.is_closing():
            self.socket.transport.write(data)

    async def drain(self) -> None:
        while self.socket.is_full and not self.socket.is_gone:
            await self.socket.change()

    def scope(self, app: Any) -> Scope:
        headers = [header for header in self._all_headers if header[0] != b"content-type"]
        headers += [(b"content-type", kind)] if (kind := self.headers.get(b"content-type")) else []
        return {
            "type": "http",
            "asgi": {"version": "3.0", "spec_version": "2.3"},
            "http_version": "1.1",
            "method": self.method,
            "path": self.path,
            "raw_path": self._raw_path,
            "query_string": self.query,
            "headers": headers,
            "app": app,
            "call": self,
        }

    async def receive(self) -> Message:
        if not self._was_read:
            return {"type": "http.request", "body": bytes(await self.read()), "more_body": not self.has_arrived}
        while not (self.socket.is_gone or self.is_answered):
            await self.socket.change()
        return {"type": "http.disconnect"}

    async def send(self, message: Message) -> None:
        if "status" not in message:
            await self.drain()
            self.write(message.get("body", b""), not message.get("more_body"))
            return
        status, headers = message["status"], message.get("headers", ())
        if any(_CONTROL.search(name + value) for name, value in headers):
            raise ValueError("A response's header has a control character.")
        if (b"connection", b"close") in headers:
            self.keeps_alive = False
        lines = b"".join(b"%b: %b\r\n" % header for header in headers if header[0] != b"connection")
        self.begin(status, lines, status not in (204, 304) and b"content-length" not in dict(headers))

    async def _await_more(self) -> None:
        transport, ends = self.socket.transport, time.monotonic() + self.patience
        if self._awaits_consent and not transport.is_closing():
            self._awaits_consent = False
            transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        while not (self.unread or self.has_arrived):
            if transport.is_closing():
                raise ClientDisconnect
            if time.monotonic() > ends:
                text = hinted(
                    "No more of what was being sent came for {:g} s ({MOTIFBASE_STALL_TIMEOUT}).", self.patience
                )
                raise BodyRefused(problem(408, "body_stalled", text, {"Connection": "close"}))
            transport.resume_reading()
            await self.socket.change()


@lru_cache(64)
def _request_line(method: bytes, target: bytes) -> tuple[str, str, bytes, bytes]:
    url = httptools.parse_url(target)
    return method.decode(), unquote(url.path.decode("ascii")), url.path, url.query or b""


@lru_cache(1)
def _date(second: int) -> bytes:
    return formatdate(second, usegmt=True).encode()
