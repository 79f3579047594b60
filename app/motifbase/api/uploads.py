"""Writes an import's body to disk as it arrives: one file, or the files of a multipart form."""

import re
from collections.abc import Callable, Collection

from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool

from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import MIB
from motifbase.service.imports.spool import Spool

# Disk writes may block, so they go to a thread, in pieces that are worth the trip.
_PIECE_BYTES = 4 * MIB
_MOST_PARTS = 10_000
_UPLOAD = re.compile(r"PUT /v1/graphs/[^/]*\W*|POST /v1/graphs/[^/]+/append\W*")


def is_upload(method: str, path: str) -> bool:
    """Whether the request's body is files, and not JSON fields."""
    return bool(_UPLOAD.fullmatch(f"{method} {path}"))


async def receive_uploads(request: Request, spool: Spool, parameters: Collection[str]) -> None:
    """`parameters` are the names of the query's parameters, which users often send as form fields by mistake."""
    media_type, options = parse_options_header(request.headers.get("content-type"))
    try:
        if media_type.lower() == b"multipart/form-data":
            form = _Form(options.get(b"boundary"), spool, parameters)
            await _pour(request, form.write)
            form.check_complete()
        else:
            spool.begin(None, _disposition(request.headers.get("content-disposition", "").encode("latin-1"))[1])
            await _pour(request, spool.write)
        spool.finish()
    except FormParserError as error:
        raise InvalidInput(
            f"The multipart body is malformed ({error}). Check its boundary and line ends.", "invalid_body"
        ) from None


async def _pour(request: Request, write: Callable[[bytes], object]) -> None:
    pieces, size = [], 0
    async for piece in request.stream():
        pieces.append(piece)
        size += len(piece)
        if size >= _PIECE_BYTES:
            await run_in_threadpool(write, b"".join(pieces))
            pieces, size = [], 0
    await run_in_threadpool(write, b"".join(pieces))


def _disposition(header: bytes) -> tuple[str | None, str | None]:
    """The part's name and the file's, without its folders."""
    _, options = parse_options_header(header)
    part, filename = (options.get(key, b"").decode(errors="replace") for key in (b"name", b"filename"))
    return part or None, filename.replace("\\", "/").rpartition("/")[2] or None


class _Form:
    def __init__(self, boundary: bytes | None, spool: Spool, parameters: Collection[str]) -> None:
        if not boundary:
            raise InvalidInput(
                "The Content-Type names no boundary. Let your HTTP client write that header itself.", "invalid_body"
            )
        self._spool = spool
        self._parameters = parameters
        self._headers: dict[bytes, bytes] = {}
        self._name, self._value = bytearray(), bytearray()
        self._complete = False
        self.write = MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._name.extend(data[start:end]),
                "on_header_value": lambda data, start, end: self._value.extend(data[start:end]),
                "on_header_end": self._end_header,
                "on_headers_finished": self._begin_file,
                "on_part_data": lambda data, start, end: spool.write(memoryview(data)[start:end]),
                "on_end": self._end,
            },
        ).write

    def check_complete(self) -> None:
        if not self._complete:
            raise InvalidInput(
                "The multipart body ends before its closing boundary. Send it again, whole.", "invalid_body"
            )
        if not self._spool.uploads:
            raise InvalidInput(
                "The multipart body has no part. Send the files as parts named edges and vertices.", "invalid_body"
            )

    def _end_header(self) -> None:
        self._headers[bytes(self._name).lower()] = bytes(self._value)
        self._name.clear()
        self._value.clear()

    def _begin_file(self) -> None:
        part, filename = _disposition(self._headers.get(b"content-disposition", b""))
        self._headers.clear()
        if part in self._parameters and filename is None:
            raise InvalidInput(
                f"{part!r} is a query parameter, not a part of the form. Add ?{part}=… to the URL.", "invalid_body"
            )
        if len(self._spool.uploads) == _MOST_PARTS:
            raise TooLarge(f"An import takes at most {_MOST_PARTS:,} files. Join some of them.", "body_too_large")
        self._spool.begin(part, filename)

    def _end(self) -> None:
        self._complete = True
