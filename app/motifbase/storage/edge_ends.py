"""The two ends of each edge as one integer, which sorts by source and then by target."""

import numpy as np

from motifbase.compiled import borrowing_kernel
from motifbase.model.arrays import Bools, Int32s, Int64s

_TARGET_BITS = 0xFFFFFFFF


def pack(sources: np.ndarray, targets: np.ndarray) -> Int64s:
    return sources.astype(np.int64) << 32 | targets


def unpack(ends: Int64s) -> tuple[Int32s, Int32s]:
    return (ends >> 32).astype(np.int32), ends.astype(np.int32)


def sort_ends(ends: Int64s, vertex_count: int) -> None:
    """In place and in linear time: a counting sort by target, then a stable one by source."""
    by_source, by_target = np.zeros((2, vertex_count + 1), np.int64)
    _sort(ends, np.empty(len(ends), np.int32), by_source, by_target)


@borrowing_kernel
def _sort(ends: Int64s, sources: Int32s, by_source: Int64s, by_target: Int64s) -> None:
    """`by_source` and `by_target` come to hold the next free place in each vertex's run."""
    for row in range(len(ends)):
        by_source[(ends[row] >> 32) + 1] += 1
        by_target[(ends[row] & _TARGET_BITS) + 1] += 1
    for vertex in range(1, len(by_source)):
        by_source[vertex] += by_source[vertex - 1]
        by_target[vertex] += by_target[vertex - 1]
    for row in range(len(ends)):
        target = ends[row] & _TARGET_BITS
        sources[by_target[target]] = ends[row] >> 32
        by_target[target] += 1
    target = 0
    for row in range(len(ends)):
        while row == by_target[target]:
            target += 1
        source = sources[row]
        ends[by_source[source]] = source << 32 | target
        by_source[source] += 1


@borrowing_kernel
def renumber(ends: Int64s, numbers: Int32s, directed: bool) -> None:
    """In place. An undirected edge gets its lesser end first."""
    for row in range(len(ends)):
        source, target = numbers[ends[row] >> 32], numbers[ends[row] & _TARGET_BITS]
        if not directed and source > target:
            source, target = target, source
        ends[row] = source << 32 | target


@borrowing_kernel
def count_pairs(sorted_ends: Int64s, stays: Bools, out_degrees: Int32s, in_degrees: Int32s, loops: Int32s) -> int:
    """Adds to each vertex's counts, and tells how many distinct pairs of ends there are."""
    pairs = 0
    for row in range(len(sorted_ends)):
        source, target = sorted_ends[row] >> 32, sorted_ends[row] & _TARGET_BITS
        is_new = row == 0 or sorted_ends[row] != sorted_ends[row - 1]
        pairs += is_new
        if source == target:
            loops[source] += stays[row]
        elif is_new:
            out_degrees[source] += 1
            in_degrees[target] += 1
    return pairs
