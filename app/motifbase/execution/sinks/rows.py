"""The sink of a read query."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from motifbase.execution.batch import BATCH_ROWS, Batch
from motifbase.execution.columns import Column, to_values
from motifbase.execution.sinks.describing import describe, sizes_of
from motifbase.execution.sinks.element_texts import element_texts
from motifbase.execution.sinks.sink import CHUNK_GROWTH, FIRST_ROWS, Output
from motifbase.formats.writers.row_writers import RowWriter
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.properties.dense import Dense
from motifbase.model.arrays import Texts
from motifbase.model.hosts.elements import Elements
from motifbase.model.memory import Account

# Of the values in a chunk. Only a single row may have more.
CHUNK_BYTES = 1 << 20
# A row that is larger is written whole, and is copied so often on its way out.
_COPIES = 4
# Up to so many values are written sooner as Python's than as arrays. A row itself counts for two.
_FEW_VALUES, _SHORT_ROW_BYTES = 2000, 4096
# Of whole elements as JSON in one batch. Beyond that, each is written once, however many rows have it.
_MOST_SPELLED_BYTES = 8 * CHUNK_BYTES


class RowSink:
    """Gives its rows written or, without a writer that is ready, as they are."""

    wants_plain_rows = True

    def __init__(self, names: Sequence[str], elements: Elements, writer: RowWriter | None, memory: Account) -> None:
        self._reserved = memory.reserve("A row of the result", "return smaller values")
        self._names, self._elements, self._writer = names, elements, writer
        # Rows with their size
        self._held: deque[tuple[pa.RecordBatch, int]] = deque()
        self._held_rows = self._held_bytes = 0
        self._chunk_rows = FIRST_ROWS
        # Rows that were written as they came, before any that are held
        self._written, self._written_rows = list[bytes](), 0

    def room(self) -> int:
        """Rows may prove so large that it has none even after a flush."""
        return 0 if self._held_bytes > CHUNK_BYTES else max(0, self._chunk_rows - self._held_rows - self._written_rows)

    def add(self, batch: Batch) -> None:
        columns: list[Column | Texts] = list(map(batch.held, self._names))
        if self._writer and self._writer.takes_json:
            is_short = self._spell_elements(columns) <= _SHORT_ROW_BYTES * len(batch)
            is_few = (self._written_rows + len(batch)) * (2 + len(columns)) <= _FEW_VALUES
            if is_few and is_short and not self._held and (lines := self._writer.write_values(map(_values, columns))):
                self._written.append(lines)
                self._written_rows += len(batch)
                return
        # What was flushed has been taken by now.
        self._reserved.resize(self._held_bytes)
        for piece, size in pieces(describe(columns, self._elements, self._reserved)):
            self._reserved.grow(_COPIES * size if size > CHUNK_BYTES else 0)
            self._held.append((piece, size))
            self._held_rows += len(piece)
            self._held_bytes += size

    def flush(self) -> Output:
        written = Output(b"".join(self._written), self._written_rows)
        self._written, self._written_rows = [], 0
        taken, count, total = list[pa.RecordBatch](), 0, 0
        while self._held and (not taken or total + self._held[0][1] <= CHUNK_BYTES):
            rows, size = self._held.popleft()
            taken.append(rows)
            count, total = count + len(rows), total + size
        if not taken:
            self._chunk_rows = max(self._chunk_rows, CHUNK_GROWTH * written.rows)
            return written
        self._held_rows -= count
        self._held_bytes -= total
        # A little short of a chunk, so that rows which vary seldom leave a rest
        fitting = max(1, 7 * CHUNK_BYTES * count // (8 * total))
        self._chunk_rows = min(CHUNK_GROWTH * self._chunk_rows, BATCH_ROWS, fitting)
        if self._writer and self._writer.is_ready:
            return Output(b"".join([written.chunk, *map(self._writer.write, taken)]), written.rows + count)
        return Output(rows=count, unwritten=taken)

    def _spell_elements(self, columns: list[Any]) -> int:
        """Puts JSON in place of whole vertices, edges and paths, and gives its size."""
        if not isinstance(self._elements, MemoryElements):
            return 0
        room = _MOST_SPELLED_BYTES
        for place, column in enumerate(columns):
            if type(column) is not Dense and (texts := element_texts(column, self._elements, room)):
                columns[place], room = texts, max(0, room - texts.offsets[-1])
        return _MOST_SPELLED_BYTES - room


def _values(column: Column | Texts) -> list[Any]:
    if not isinstance(column, Texts):
        return to_values(column)
    data = column.data[: column.offsets[-1]].tobytes()
    return [orjson.Fragment(data[start:end]) for start, end in pairwise(column.offsets.tolist())]


def pieces(rows: pa.RecordBatch) -> Iterator[tuple[pa.RecordBatch, int]]:
    """Slices that each fit a chunk once their dictionaries are spelled out, with their sizes."""
    ends = np.append(0, np.cumsum(sum(map(sizes_of, rows.columns))))
    first = 0
    while first < len(rows):
        stop = max(first + 1, int(np.searchsorted(ends, ends[first] + CHUNK_BYTES, "right")) - 1)
        yield rows[first:stop], int(ends[stop] - ends[first])
        first = stop
