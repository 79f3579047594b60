"""Writes a read query's rows as NDJSON, CSV or Arrow IPC. Their columns have the types of `value_types`."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, Literal

import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.writers import embedding_batches
from motifbase.formats.writers.edgelist_writer import csv_lines
from motifbase.formats.writers.embedding_lines import framed
from motifbase.formats.writers.value_texts import Part, csv_parts, csv_texts, json_parts, json_texts
from motifbase.formats.writers.value_types import JSON, NUMBER, ColumnTypes, decoded, holds, value_type
from motifbase.model.errors import InvalidInput

Format = Literal["ndjson", "csv", "arrow"]
_LONGEST_PLAIN_TEXT, _MOST_PLAIN_ITEMS, _DEEPEST_PLAIN = 1024, 1000, 2


class RowWriter(ABC):
    """A stream is `head`, then rows, then `end`.

    Once it `is_ready`, any threads may `write` rows. Until then they must pass through `accept`, in the stream's order.
    """

    media_type: str
    has_summary = True
    is_ready = True
    # It writes a vertex as it would the JSON of one.
    takes_json = False

    def __init__(self, names: Sequence[str]) -> None:
        self.names, self.head = names, b""

    @abstractmethod
    def write(self, rows: pa.RecordBatch) -> bytes: ...

    def write_values(self, columns: Iterable[list[Any]]) -> bytes | None:
        """A few rows of Python's values, if that is quicker than making arrays of them."""
        return None

    def accept(self, rows: pa.RecordBatch) -> Iterator[bytes]:
        yield self.write(rows)

    @abstractmethod
    def end(self, summary: bytes) -> Iterator[bytes]: ...


class NdjsonWriter(RowWriter):
    media_type = "application/x-ndjson"
    takes_json = True

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(names)
        self.head = orjson.dumps({"columns": names}) + b"\n"

    def write(self, rows: pa.RecordBatch) -> bytes:
        return _lines('{"row":[', map(json_parts, rows.columns), "]}\n")

    def write_values(self, columns: Iterable[list[Any]]) -> bytes | None:
        if not all(map(_are_plain, columns := list(columns))):
            return None
        return b"".join([b'{"row":%b}\n' % orjson.dumps(row) for row in zip(*columns, strict=True)])

    def end(self, summary: bytes) -> Iterator[bytes]:
        yield b'{"summary":' + summary + b"}\n"


def _are_plain(values: list[Any], depth: int = 0) -> bool:
    """They are short, and orjson writes them as `write` would."""
    kinds = set(map(type, values))
    for kind in kinds - {bool, type(None), orjson.Fragment}:
        some: list[Any] = values if len(kinds) == 1 else [value for value in values if type(value) is kind]
        if kind in (int, float):
            # A sum is NaN if any value is.
            is_plain = sum(map(abs, some)) < 2**63
        elif kind in (list, dict) and depth < _DEEPEST_PLAIN and sum(map(len, some)) <= _MOST_PLAIN_ITEMS:
            parts = some if kind is list else chain.from_iterable(map(dict.items, some))
            is_plain = _are_plain(list(chain.from_iterable(parts)), depth + 1)
        else:
            is_plain = kind is str and max(map(len, some)) <= _LONGEST_PLAIN_TEXT
        if not is_plain:
            return False
    return True


class CsvWriter(RowWriter):
    media_type = "text/csv; charset=utf-8"
    has_summary = False

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(names)
        self.head = self.write(pa.record_batch([[name] for name in names], names))

    def write(self, rows: pa.RecordBatch) -> bytes:
        if rows.num_columns == 1 and (rows[0].null_count or not pa.types.is_struct(value_type(rows[0]))):
            return csv_lines([csv_texts(rows[0])])
        return _lines("", map(csv_parts, rows.columns), "\n")

    def end(self, summary: bytes) -> Iterator[bytes]:
        yield from ()


class ArrowWriter(RowWriter):
    """A stream has one schema, and values need not keep to a type. So the first rows wait until it is settled."""

    media_type = embedding_batches.MEDIA_TYPE
    look_ahead_bytes = 32 << 20

    def __init__(self, names: Sequence[str], types: ColumnTypes | None = None) -> None:
        """`types`, where they are known beforehand, are those of all rows."""
        super().__init__(names)
        self._types, self.is_ready = types or ColumnTypes.unknown(len(names)), False
        self._held: deque[pa.RecordBatch] = deque()
        self._room = self.look_ahead_bytes
        if types:
            self.head = b"".join(self._settle(more_to_come=False))

    def write(self, rows: pa.RecordBatch) -> bytes:
        columns = [_converted(column, field) for column, field in zip(rows.columns, self._schema, strict=True)]
        return pa.record_batch(columns, schema=self._schema).serialize().to_pybytes()

    def accept(self, rows: pa.RecordBatch) -> Iterator[bytes]:
        if self.is_ready:
            yield self.write(rows)
            return
        self._types.see(rows)
        self._held.append(rows)
        self._room -= rows.get_total_buffer_size()
        if self._room <= 0:
            yield from self._settle(more_to_come=True)

    def end(self, summary: bytes) -> Iterator[bytes]:
        """An empty batch carries the summary."""
        if not self.is_ready:
            yield from self._settle(more_to_come=False)
        sink, empty = pa.BufferOutputStream(), [pa.nulls(0, kind) for kind in self._schema.types]
        with pa.ipc.new_stream(sink, self._schema) as writer:
            writer.write_batch(pa.record_batch(empty, schema=self._schema), custom_metadata={"summary": summary})
        yield sink.getvalue().to_pybytes()[self._schema.serialize().size :]

    def _settle(self, more_to_come: bool) -> Iterator[bytes]:
        self._schema = pa.schema(zip(self.names, self._types.settled(more_to_come), strict=True))
        self.is_ready = True
        yield self._schema.serialize().to_pybytes()
        while self._held:
            yield self.write(self._held.popleft())


WRITERS: dict[Format, type[RowWriter]] = {"ndjson": NdjsonWriter, "arrow": ArrowWriter, "csv": CsvWriter}


def _lines(opening: str, columns: Iterable[list[Part]], closing: str) -> bytes:
    frame, texts = [opening], []
    _, *listed = (part for parts in columns for part in (",", *parts))
    for part in (*listed, closing):
        if isinstance(part, str):
            frame[-1] += part
        else:
            texts.append(part)
            frame.append("")
    return framed([text.encode() for text in frame], texts)


def _converted(column: pa.Array, field: pa.Field) -> pa.Array:
    if field.type == JSON:
        return json_texts(column).cast(JSON)
    if column.null_count == len(column):
        return pa.nulls(len(column), field.type)
    if not holds(field.type, column):
        raise InvalidInput(
            f"The column {field.name!r} began as Arrow's {field.type}, and a later value is of another type. Give it "
            "one type, as with toFloat() or toString(), ask for NDJSON, or run the query as a job.",
            "unsupported",
        )
    column = decoded(column)
    if column.type == NUMBER:
        return pc.coalesce(*(part.cast(pa.float64()) for part in column.flatten()))
    return column if column.type == field.type else column.cast(field.type)
