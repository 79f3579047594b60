"""Decodes a large JSON body beside other requests. `json.loads` would hold the interpreter until it was done."""

import json
from collections.abc import Callable, Coroutine
from contextlib import suppress
from json.decoder import WHITESPACE  # type: ignore[attr-defined]
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute, request_response
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from motifbase.api.call import Call
from motifbase.model.errors import InvalidInput
from motifbase.questions.reading import SMALL_REQUEST

# Characters that are decoded in one piece, in a millisecond or two
PIECE = 1 << 16

_scan = json.JSONDecoder().raw_decode


def decode_bodies_aside(route: APIRoute) -> None:
    handle: Callable[[Request], Coroutine[Any, Any, Response]] = route.get_route_handler()

    async def handler(request: Request) -> Response:
        return await handle(_Request(request.scope, request.receive))

    route.app = request_response(handler)


async def read_fields(call: Call) -> tuple[dict[str, Any], bool]:
    """A body that is one JSON object, and whether it is small. FastAPI's own reading costs more than a light query."""
    body = await call.read()
    while not call.has_arrived:
        body += await call.read()
    if body and (kind := call.headers.get(b"content-type", b"")) != b"application/json" and not _is_json(kind):
        raise InvalidInput(
            "The body must be JSON. Send it with the header Content-Type: application/json.", "invalid_body"
        )
    try:
        fields = await _decoded(body or b"null")
    except json.JSONDecodeError as error:
        raise InvalidInput(
            f"The body is not valid JSON: {error.msg}.", "invalid_body", line=error.lineno, column=error.colno
        ) from None
    except (ValueError, RecursionError):
        raise HTTPException(400) from None
    if not isinstance(fields, dict):
        raise InvalidInput("The body must be a JSON object.", "invalid_body")
    return fields, len(body) <= SMALL_REQUEST


def _is_json(content_type: bytes) -> bool:
    media_type = content_type.partition(b";")[0].strip().lower()
    return media_type == b"application/json" or media_type.endswith(b"+json")


async def _decoded(body: bytes | bytearray) -> Any:
    if len(body) > PIECE:
        return await run_in_threadpool(loads_in_pieces, body)
    # `json.loads` takes longer to look for another encoding and for white space than to decode a query.
    if body.startswith(b'{"') and body.endswith(b"}"):
        value, end = _scan(text := body.decode(errors="surrogatepass"))
        if end == len(text):
            return value
    return json.loads(body)


class _Request(Request):
    async def json(self) -> Any:
        return await _decoded(await self.body())


def loads_in_pieces(body: bytes | bytearray) -> Any:
    """The same value as `json.loads`, or a JSONDecodeError."""
    reader = _Reader(body.decode(json.detect_encoding(body), "surrogatepass"))
    value = reader.value()
    if reader.peek():
        raise reader.error("Extra data")
    return value


class _Reader:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        # The part of the text within which a list or object is decoded whole
        self._window, self._start = "", -PIECE
        # Up to here a list's values are read singly, after a run of them was cut at the wrong comma
        self._singly_until = 0

    def peek(self) -> str:
        self._at = WHITESPACE.match(self._text, self._at).end()
        return self._text[self._at : self._at + 1]

    def error(self, cause: str) -> json.JSONDecodeError:
        return json.JSONDecodeError(cause, self._text, self._at)

    def value(self) -> Any:
        if (opening := self.peek()) not in ("[", "{"):
            value, self._at = _scan(self._text, self._at)
            return value
        if self._at - self._start > PIECE // 2:
            self._window, self._start = self._text[self._at : self._at + PIECE], self._at
        try:
            value, end = _scan(self._window, self._at - self._start)
        except json.JSONDecodeError:
            # It is longer than the window, or holds a fault.
            return self._items("]", self._values) if opening == "[" else dict(self._items("}", self._member))
        self._at = self._start + end
        return value

    def _items(self, closing: str, read: Callable[[], list[Any]]) -> list[Any]:
        self._at += 1
        if self._took(closing):
            return []
        items = read()
        while self._took(","):
            items += read()
        if not self._took(closing):
            raise self.error("Expecting ',' delimiter")
        return items

    def _values(self) -> list[Any]:
        """A list's next values: all up to a comma near a piece's end, if that proves to be one of the list's own."""
        if self._at >= self._singly_until:
            self._singly_until = stop = self._at + PIECE
            ending = {"[": "]", "{": "}"}.get(self.peek(), "")
            if (found := self._text.rfind(f"{ending},", self._at, stop)) > self._at:
                comma = found + len(ending)
                run = f"[{self._text[self._at : comma]}]"
                with suppress(json.JSONDecodeError):
                    values, end = _scan(run)
                    if end == len(run):
                        self._at = self._singly_until = comma
                        return list(values)
        return [self.value()]

    def _member(self) -> list[tuple[str, Any]]:
        if self.peek() != '"':
            raise self.error("Expecting property name enclosed in double quotes")
        name = self.value()
        if not self._took(":"):
            raise self.error("Expecting ':' delimiter")
        return [(name, self.value())]

    def _took(self, sign: str) -> bool:
        found = self.peek() == sign
        self._at += found
        return found
