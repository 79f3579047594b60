"""HTTP/1.1 on one socket. uvicorn's own protocol bounds neither headers nor bodies, and costs a third of a light query.

A connection has one task, which answers its requests in order, and one timer.
"""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

import httptools
from uvicorn.server import ServerState

from motifbase.api.call import Call, Socket

# Clients and load balancers keep idle connections for up to a minute, and must be the ones to close them.
_KEEP_ALIVE_SECONDS = 75
_LINGER_SECONDS = 30
_MOST_HEADER_BYTES = 1 << 20
_MOST_UNREAD_BYTES = 1 << 16


class Connection(asyncio.Protocol):
    def __init__(
        self, answer: Callable[[Call], Awaitable[None]], patience: float, server_state: ServerState, **_: Any
    ) -> None:
        """A request's headers must arrive within `patience` seconds."""
        self._answer, self._patience, self._server = answer, patience, server_state
        self._parser = httptools.HttpRequestParser(self)
        self._parser.set_dangerous_leniencies(lenient_data_after_close=True)
        # The first is being answered. The parser is at `_arriving`, which may have had its answer.
        self._calls = deque[Call]()
        self._arriving: Call | None = None
        self._target, self._headers, self._header_bytes = b"", list[tuple[bytes, bytes]](), 0
        self._closes_at = time.monotonic() + patience

    def connection_made(self, transport: Any) -> None:
        self._transport, self._socket = transport, Socket(transport)
        self._server.connections.add(self)  # type: ignore[arg-type]
        self._server.tasks.add(task := asyncio.create_task(self._answer_all()))
        task.add_done_callback(self._server.tasks.discard)
        self._tick()

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self)
        self._timer.cancel()
        self._socket.hang_up()
        del self._parser

    def shutdown(self) -> None:
        if self._calls:
            self._calls[0].keeps_alive = False
        else:
            self._transport.close()

    def pause_writing(self) -> None:
        self._socket.is_full = True

    def resume_writing(self) -> None:
        self._socket.is_full = False
        self._socket.note_change()

    def data_received(self, data: bytes) -> None:
        self._header_bytes += len(data)
        try:
            self._parser.feed_data(data)
        except httptools.HttpParserUpgrade:
            # What follows is not HTTP/1.1.
            self._calls[-1].keeps_alive = False
        except httptools.HttpParserError:
            self._reject(b"Invalid HTTP request received.")
        if self._header_bytes > _MOST_HEADER_BYTES:
            self._reject(b"The request's headers exceed 1 MiB.")
        if self._target and not self._calls:
            self._closes_at = min(self._closes_at, time.monotonic() + self._patience)
        self._socket.note_change()

    def on_url(self, target: bytes) -> None:
        self._target += target

    def on_header(self, name: bytes, value: bytes) -> None:
        self._headers.append((name.lower(), value.rstrip(b" \t")))

    def on_headers_complete(self) -> None:
        parser = self._parser
        keeps_alive = parser.should_keep_alive() and parser.get_http_version() == "1.1"
        self._arriving = Call(self._socket, parser.get_method(), self._target, self._headers, keeps_alive)
        self._target, self._headers, self._header_bytes = b"", [], 0
        if self._calls:
            self._transport.pause_reading()
        self._calls.append(self._arriving)

    def on_body(self, piece: bytes) -> None:
        self._header_bytes, call = 0, self._arriving
        if call and not call.is_answered:
            call.unread += piece
            if len(call.unread) > _MOST_UNREAD_BYTES:
                self._transport.pause_reading()

    def on_message_complete(self) -> None:
        assert self._arriving
        # Trailers are dropped.
        self._arriving.has_arrived, self._arriving, self._headers, self._header_bytes = True, None, [], 0

    async def _answer_all(self) -> None:
        socket, calls = self._socket, self._calls
        try:
            while not socket.is_gone:
                if not calls or socket.is_full:
                    await socket.change()
                    continue
                await self._answer(call := calls[0])
                if len(calls) <= 2 or not call.keeps_alive:
                    self._transport.resume_reading()
                if not (call.is_answered and call.keeps_alive):
                    await self._linger(call)
                    return
                calls.popleft()
                self._closes_at = time.monotonic() + _KEEP_ALIVE_SECONDS + self._patience
        finally:
            self._transport.close()

    async def _linger(self, call: Call) -> None:
        """Closing on a client that is still sending would lose it the answer."""
        if call.has_arrived or not call.is_answered or self._transport.is_closing():
            return
        self._transport.write_eof()
        ends = time.monotonic() + _LINGER_SECONDS
        while not (call.has_arrived or self._socket.is_gone) and time.monotonic() < ends:
            await self._socket.change()

    def _tick(self) -> None:
        if not self._calls and time.monotonic() > self._closes_at:
            self._transport.close()
        self._socket.note_change()
        self._timer = asyncio.get_running_loop().call_later(min(self._patience / 4, 5), self._tick)

    def _reject(self, text: bytes) -> None:
        if not (self._transport.is_closing() or (self._calls and self._calls[0].status)):
            head = b"HTTP/1.1 400 Bad Request\r\ncontent-type: text/plain\r\nconnection: close\r\ncontent-length: %d"
            self._transport.write(head % len(text) + b"\r\n\r\n" + text)
        self._transport.close()
