"""A sink takes one task's batches, and gives what they come to at the end of each turn."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import Batch
from motifbase.execution.sinks.encoding import Chunk, Encoder, VertexSource
from motifbase.matching.matcher import UNLIMITED
from motifbase.model.arrays import Int32s

# The first result leaves at once; chunks then grow to their full size.
FIRST_CHUNK_ROWS, CHUNK_GROWTH = 64, 16
# Of a read query, most of whose answers should leave whole
FIRST_ROWS = 512


class Output(NamedTuple):
    chunk: Chunk = b""
    # In the chunk, or counted
    rows: int = 0
    # In place of a chunk: a read query's rows that cannot be written yet
    unwritten: Sequence[pa.RecordBatch] = ()


class Sink(Protocol):
    # Its batches have no weights, and are no larger than its room.
    wants_plain_rows: bool

    def room(self) -> int:
        """The rows that it wants before it is flushed."""

    def add(self, batch: Batch) -> None: ...

    def flush(self) -> Output: ...


class CountSink:
    wants_plain_rows = False

    def __init__(self) -> None:
        self._count = 0

    def room(self) -> int:
        return UNLIMITED

    def add(self, batch: Batch) -> None:
        self._count += batch.count

    def flush(self) -> Output:
        count, self._count = self._count, 0
        return Output(rows=count)


class EncodingSink:
    wants_plain_rows = False

    def __init__(self, encoder: Encoder, source: VertexSource) -> None:
        self._encoder, self._source = encoder, source
        self._held: list[Int32s] = []
        self._columns = np.empty(0, np.int64)
        self._room = self._chunk_rows = FIRST_CHUNK_ROWS

    def room(self) -> int:
        return self._room

    def add(self, batch: Batch) -> None:
        if len(batch):
            self._room -= len(batch)
            # A full sink is flushed before the next batch is asked for.
            self._held.append(batch.vertices.copy() if self._room > 0 else batch.vertices)
            if not len(self._columns):
                self._columns = np.array(list(batch.slots.values()), np.int64)

    def flush(self) -> Output:
        if not self._held:
            return Output()
        rows, self._held = self._held[0] if len(self._held) == 1 else np.concatenate(self._held), []
        chunk = self._encoder.encode(rows, self._columns, self._source)
        most_rows = max(1, self._encoder.cells_at_once // rows.shape[1])
        self._room = self._chunk_rows = min(CHUNK_GROWTH * self._chunk_rows, most_rows)
        return Output(chunk, len(rows))
