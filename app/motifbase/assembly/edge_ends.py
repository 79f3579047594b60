"""The two ends of each edge as one integer, which sorts by source and then by target."""

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Bools, Int32s, Int64s

_TARGET_BITS = 0xFFFFFFFF


def pack(sources: np.ndarray, targets: np.ndarray) -> Int64s:
    return sources.astype(np.int64) << 32 | targets


def unpack(ends: Int64s) -> tuple[Int32s, Int32s]:
    return (ends >> 32).astype(np.int32), ends.astype(np.int32)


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


@borrowing_kernel
def number_runs(ends: Int64s, order: Int64s, stays: Bools, ordinals: Int32s) -> None:
    """Numbers from 0 the edges that stay between each pair of ends. `order` sorts the ends."""
    previous, ordinal = -1, 0
    for row in order:
        if stays[row]:
            ordinal = ordinal + 1 if ends[row] == previous else 0
            ordinals[row], previous = ordinal, ends[row]
