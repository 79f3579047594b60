"""The two ends of each edge as one integer, which sorts by source and then by target."""

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Int32s, Int64s

_TARGET_BITS = 0xFFFFFFFF
# Where each end lies
SOURCE, TARGET = 32, 0


def pack(sources: np.ndarray, targets: np.ndarray) -> Int64s:
    return sources.astype(np.int64) << 32 | targets


def unpack(ends: Int64s) -> tuple[Int32s, Int32s]:
    return (ends >> 32).astype(np.int32), ends.astype(np.int32)


def offsets_by(ends: Int64s, end: int, bound: int) -> Int64s:
    """Where each vertex's edges would begin, if they were sorted by that end."""
    counts = np.zeros(bound + 1, np.int64)
    _count(ends, end, counts[1:])
    return counts.cumsum()


def order_by(ends: Int64s, end: int, bound: int) -> np.ndarray:
    """The rows, sorted stably by one end."""
    rows = np.empty(len(ends), np.uint32)
    _deal(ends, end, offsets_by(ends, end, bound), rows)
    return rows


def sort_with_rows(ends: Int64s, rows: np.ndarray, bound: int) -> None:
    """Stably and in place."""
    by_target = np.empty_like(ends), np.empty_like(rows)
    _move(ends, rows, TARGET, offsets_by(ends, TARGET, bound), *by_target)
    _move(*by_target, SOURCE, offsets_by(ends, SOURCE, bound), ends, rows)


@borrowing_kernel
def renumber(ends: Int64s, numbers: Int32s, directed: bool) -> None:
    """In place. An undirected edge gets its lesser end first."""
    for row in range(len(ends)):
        source, target = numbers[ends[row] >> 32], numbers[ends[row] & _TARGET_BITS]
        if not directed and source > target:
            source, target = target, source
        ends[row] = source << 32 | target


@borrowing_kernel
def count_pairs(sorted_ends: Int64s, out_degrees: Int32s, in_degrees: Int32s, loops: Int32s) -> int:
    """Adds to each vertex's counts, and tells how many distinct pairs of ends there are."""
    pairs = 0
    for row in range(len(sorted_ends)):
        source, target = sorted_ends[row] >> 32, sorted_ends[row] & _TARGET_BITS
        is_new = row == 0 or sorted_ends[row] != sorted_ends[row - 1]
        pairs += is_new
        if source == target:
            loops[source] += 1
        elif is_new:
            out_degrees[source] += 1
            in_degrees[target] += 1
    return pairs


@borrowing_kernel
def number_runs(sorted_ends: Int64s, ordinals: Int32s) -> None:
    """Numbers from 0 the edges between each pair of ends."""
    for row in range(len(sorted_ends)):
        ordinals[row] = ordinals[row - 1] + 1 if row and sorted_ends[row] == sorted_ends[row - 1] else 0


@borrowing_kernel
def _count(ends: Int64s, end: int, counts: Int64s) -> None:
    for both in ends:
        counts[np.uint32(both >> end)] += 1


@borrowing_kernel
def _deal(ends: Int64s, end: int, cursors: Int64s, rows: np.ndarray) -> None:
    for row in range(len(ends)):
        vertex = np.uint32(ends[row] >> end)
        rows[cursors[vertex]] = row
        cursors[vertex] += 1


@borrowing_kernel
def _move(ends: Int64s, rows: np.ndarray, end: int, cursors: Int64s, new_ends: Int64s, new_rows: np.ndarray) -> None:
    for at in range(len(ends)):
        vertex = np.uint32(ends[at] >> end)
        new_ends[cursors[vertex]], new_rows[cursors[vertex]] = ends[at], rows[at]
        cursors[vertex] += 1
