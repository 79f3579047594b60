"""Streamed answers: NDJSON read lazily, Arrow read whole, and downloads. Each must arrive to its end."""

import io
import os
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Generic, Self, TypeVar

import httpx

from motifbase.client.answers import Member, Summary, parse_json
from motifbase.client.connection import body_chunks
from motifbase.client.errors import BrokenStream, check_status
from motifbase.model.errors import InvalidInput

if TYPE_CHECKING:
    import pyarrow as pa

ARROW = "application/vnd.apache.arrow.stream"
NO_SUMMARY = "The stream ended without its summary, so results may be missing. Did the service stop?"

Row = TypeVar("Row")
Destination = str | os.PathLike[str] | BinaryIO


class Stream(Iterator[Row], Generic[Row]):
    """Results as they arrive. Closing or dropping the stream stops the search."""

    def __init__(self, response: httpx.Response, key: str, partial: bool) -> None:
        self._response, self._key, self._partial = response, key, partial
        self._batches: Iterator[list[dict[str, Any]]] = _line_batches(response)
        self._waiting: Iterator[Row] = iter(())
        self._summary: Summary | None = None
        self._closed = False

    @property
    def summary(self) -> Summary:
        """How the search ended. It is there once the stream has been read to its end."""
        if self._summary is None:
            raise RuntimeError("The summary comes last: read the stream to its end first.")
        return self._summary

    def __next__(self) -> Row:
        while (row := next(self._waiting, None)) is None:
            if (rows := self._next_batch()) is None:
                raise StopIteration
            self._waiting = iter(rows)
        return row

    def batches(self) -> Iterator[list[Row]]:
        """The remaining results, in the lists that they arrive in."""
        yield from filter(None, chain([list(self._waiting)], iter(self._next_batch, None)))

    def _next_batch(self) -> list[Row] | None:
        if self._closed:
            return None
        if (lines := next(self._batches, None)) is None:
            if self._summary is None:
                raise BrokenStream(NO_SUMMARY)
            self._closed = True
            check_status(self._summary, self._partial)
            return None
        if lines and "summary" in lines[-1]:
            self._summary = Summary(lines.pop()["summary"])
        return self._rows(lines)

    def _rows(self, lines: list[dict[str, Any]]) -> list[Row]:
        return [line[self._key] for line in lines]

    def close(self) -> None:
        self._closed = True
        self._waiting = iter(())
        self._response.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()


class Rows(Stream[list[Any]]):
    """A read query's rows as they arrive, each with a value for each of `columns`."""

    def __init__(self, response: httpx.Response, partial: bool) -> None:
        super().__init__(response, "row", partial)
        lines = next(self._batches, None)
        if not lines or "columns" not in lines[0]:
            raise BrokenStream(NO_SUMMARY)
        self.columns: list[str] = lines.pop(0)["columns"]
        self._batches = chain([lines], self._batches)


class Members(Stream[Member]):
    def _rows(self, lines: list[dict[str, Any]]) -> list[Member]:
        return [Member(line.pop(self._key), **line) for line in lines]


def _line_batches(response: httpx.Response) -> Generator[list[dict[str, Any]], None, None]:
    """Each chunk's whole lines, parsed in one call. Only a line feed ends a line: an id may hold U+2028."""
    unfinished: list[bytes] = []
    for chunk in body_chunks(response):
        whole, ended, rest = chunk.rpartition(b"\n")
        if ended:
            lines = b"".join([*unfinished, whole]).split(b"\n")
            unfinished.clear()
            try:
                yield parse_json(b"[" + b",".join(filter(None, lines)) + b"]")
            except ValueError:
                raise BrokenStream("The stream holds a line that is not JSON.") from None
        unfinished.append(rest)


def read_table(response: httpx.Response, partial: bool) -> "pa.Table":
    """The summary, as JSON, is the `summary` entry of the table's schema metadata."""
    import pyarrow as pa

    body = io.BytesIO()
    body.writelines(body_chunks(response))
    batches, summary = [], None
    try:
        reader = pa.ipc.open_stream(body.getbuffer())
        for batch, metadata in reader.iter_batches_with_custom_metadata():
            batches.append(batch)
            summary = metadata.get(b"summary") if metadata else None
    except (pa.ArrowInvalid, OSError) as error:
        raise BrokenStream(NO_SUMMARY) from error
    if summary is None:
        raise BrokenStream(NO_SUMMARY)
    check_status(Summary(parse_json(summary)), partial)
    table = pa.Table.from_batches([batch for batch in batches if batch.num_rows], reader.schema)
    return table.replace_schema_metadata({"summary": summary})


def format_of(destination: Destination, by_ending: Mapping[str, str]) -> str:
    """The format that a path's ending names. Where there is no ending, the first."""
    ending = Path(destination).suffix.lower() if isinstance(destination, str | os.PathLike) else ""
    if ending and ending not in by_ending:
        raise InvalidInput(
            f"No format goes by the ending {ending}. Use one of {', '.join(by_ending)}, or name the format."
        )
    return by_ending[ending or next(iter(by_ending))]


def save(response: httpx.Response, destination: Destination) -> None:
    """A path gets the whole download or stays as it was."""
    with closing(response):
        if not isinstance(destination, str | os.PathLike):
            destination.writelines(body_chunks(response))
            return
        path = Path(destination)
        if path.exists() and not path.is_file():
            with path.open("wb") as device:
                device.writelines(body_chunks(response))
            return
        path = path.resolve()
        unfinished = path.with_name(f"{path.name}.{os.urandom(4).hex()}.part")
        try:
            with unfinished.open("xb") as file:
                file.writelines(body_chunks(response))
            unfinished.replace(path)
        except OSError as error:
            error.filename = os.fspath(destination)
            raise
        finally:
            unfinished.unlink(missing_ok=True)
