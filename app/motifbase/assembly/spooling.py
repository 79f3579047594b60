"""Rows that wait: in memory while they are few, and then in files that have no name, and so go with the process."""

import math
import tempfile
import threading
from array import array
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import IO

import pyarrow as pa

from motifbase.model.limits import MIB

# Rows handled at a time: enough to hide Python's overhead, few enough to stay in the processor's cache.
CHUNK_ROWS = 1 << 16
# All the spools and sorts of an import together hold no more than so many runs.
RUNS_HELD = 8
MOST_RUN_BYTES = 256 * MIB


@dataclass(frozen=True)
class Workspace:
    """What the spools of one import share. They are closed with it."""

    folder: Path
    # The most that a spool holds in memory, and that is sorted at a time
    run_bytes: int = MOST_RUN_BYTES
    # Called at each batch, with the bytes of memory that are wanted beyond the runs. It raises to end the import.
    check: Callable[[int], None] = lambda wanted: None
    cleanup: ExitStack = field(default_factory=ExitStack)

    def close(self) -> None:
        self.cleanup.close()


class Spool:
    """A list of record batches. Several threads may read it at once."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._held: list[pa.RecordBatch] = []
        # Of those in the file: their schemas, which mostly are one object, and where they begin and end
        self._schemas: list[pa.Schema] = []
        self._bounds = array("q", [0])
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self.rows = self.bytes = self._count = 0
        workspace.cleanup.enter_context(closing(self))

    def add(self, batch: pa.RecordBatch) -> int:
        """Gives its index. All must be added before any is read."""
        self._workspace.check(0)
        self.rows += len(batch)
        self.bytes += batch.nbytes
        self._held.append(batch)
        if self.bytes > self._workspace.run_bytes:
            file = self._file = self._file or tempfile.TemporaryFile(dir=self._workspace.folder)  # noqa: SIM115
            for each in self._held:
                self._bounds.append(self._bounds[-1] + file.write(each.serialize()))
                self._schemas += self._schemas[-1:] if self._schemas[-1:] == [each.schema] else [each.schema]
            self._held = []
        self._count += 1
        return self._count - 1

    def __getitem__(self, index: int) -> pa.RecordBatch:
        self._workspace.check(0)
        if self._file is None:
            return self._held[index]
        with self._lock:
            start = self._file.seek(self._bounds[index])
            data = self._file.read(self._bounds[index + 1] - start)
        # A copy, or a column that is kept would keep all the others
        return pa.concat_batches([pa.ipc.read_record_batch(data, self._schemas[index])])

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        return map(self.__getitem__, range(self._count))

    def close(self) -> None:
        self._held = []
        if self._file:
            # On a full disk it cannot write what it has buffered, but closes all the same.
            with suppress(OSError):
                self._file.close()


def cut(batch: pa.RecordBatch, most_bytes: int) -> Iterator[pa.RecordBatch]:
    """Slices of at most CHUNK_ROWS, and of `most_bytes` unless one row has more. None is empty."""
    parts = min(len(batch), math.ceil(max(len(batch) / CHUNK_ROWS, batch.nbytes / max(1, most_bytes))))
    if parts == 1:
        yield batch
    elif parts:
        for start, stop in pairwise(len(batch) * part // parts for part in range(parts + 1)):
            yield from cut(batch[start:stop], most_bytes)
