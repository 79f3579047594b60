"""Neighbour lists as rows of the table `lists`, which tables.py describes."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.model.arrays import NO_LABEL, Int32s, Int64s

# Entries in a row. With labels and ordinals it still fits a page, and so is never compressed or stored out of line.
MOST_ENTRIES = 500
# Added to a vertex's number, it names the list of its entering edges.
ENTERING = 1 << 31

COLUMNS = ("list", "first", "head", "neighbors", "labels", "ordinals")


class Entries(NamedTuple):
    """Edges as their lists see them, by list, far end and ordinal. None stands for no labels, or ordinals of 0."""

    lists: Int64s
    neighbors: Int32s
    labels: Int32s | None = None
    ordinals: Int32s | None = None

    def take(self, rows: np.ndarray) -> "Entries":
        return Entries._make(None if column is None else column[rows] for column in self)


def encode(entries: Entries, cuts: np.ndarray | None = None) -> list[np.ndarray | pa.Array]:
    """The COLUMNS of their rows. A row also ends wherever `cuts`, which runs beside the entries, changes."""
    count = len(entries.lists)
    changes = np.ones(count + 1, np.bool_)
    np.not_equal(entries.lists[1:], entries.lists[:-1], out=changes[1:-1])
    if cuts is not None:
        changes[1:-1] |= cuts[1:] != cuts[:-1]
    bounds = _short_enough(changes.nonzero()[0])
    starts = bounds[:-1]
    lists, firsts = entries.lists[starts], entries.neighbors[starts].astype(np.int64) << 32
    if entries.ordinals is not None:
        firsts |= entries.ordinals[starts]
    heads = (lists % ENTERING << 32 | bounds[1:] - starts).astype(">i8")
    offsets = 4 * bounds

    def unless_all(default: int, values: Int32s | None) -> pa.Array:
        if values is None or not count:
            return pa.nulls(len(starts), pa.large_binary())
        present = np.packbits(np.maximum.reduceat(values, starts) > default, bitorder="little")
        return _binaries(offsets, values.astype(">i4"), pa.py_buffer(present))

    return [
        lists,
        firsts,
        _binaries(np.arange(0, 8 * len(bounds), 8), heads),
        _binaries(offsets, entries.neighbors.astype(">i4")),
        unless_all(NO_LABEL, entries.labels),
        unless_all(0, entries.ordinals),
    ]


def filled(stored: bytes | None, default: int, neighbors: bytes) -> bytes:
    """A row's labels or ordinals, also where it leaves them out."""
    return default.to_bytes(4, signed=True) * (len(neighbors) // 4) if stored is None else stored


def filled_sql(column: str, default: int) -> str:
    defaults = f"decode(repeat('{default % 2**32:08x}', {MOST_ENTRIES}), 'hex')"
    return f"coalesce({column}, substr({defaults}, 1, length(neighbors)))"


def _short_enough(bounds: Int64s) -> Int64s:
    """Cuts long runs into equal parts, so that an overfull row becomes two that have room."""
    lengths = bounds[1:] - bounds[:-1]
    if not len(long := (lengths > MOST_ENTRIES).nonzero()[0]):
        return bounds
    more = []
    for start, length in zip(bounds[long].tolist(), lengths[long].tolist(), strict=True):
        parts = -(-length // MOST_ENTRIES)
        more += [start + length * part // parts for part in range(1, parts)]
    return np.sort(np.concatenate((bounds, more)))


def _binaries(offsets: Int64s, data: np.ndarray, present: pa.Buffer | None = None) -> pa.Array:
    buffers = [present, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
