"""The two ends of each edge as one integer, which sorts by source and then by target."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Int32s, Int64s, for_kernel

_TARGET_BITS = 0xFFFFFFFF


def pack(sources: np.ndarray, targets: np.ndarray) -> Int64s:
    return sources.astype(np.int64) << 32 | targets


def unpack(ends: Int64s) -> tuple[Int32s, Int32s]:
    return (ends >> 32).astype(np.int32), ends.astype(np.int32)


def turned(ends: Int64s) -> Int64s:
    return ends << 32 | ends >> 32


def oriented(ends: Int64s, directed: bool) -> Int64s:
    """An undirected edge has its lesser end first."""
    return ends if directed else np.minimum(ends, turned(ends))


def number_runs(sorted_ends: Int64s, last: Int64s | None = None) -> Int32s:
    """Each edge's place among those with its ends. `last` carries the latest ends and place from call to call."""
    ordinals = np.empty(len(sorted_ends), np.int32)
    _number_runs(for_kernel(sorted_ends, np.int64), np.full(2, -1) if last is None else last, ordinals)
    return ordinals


def with_ordinals(by_ends: Iterable[pa.RecordBatch], keeps_repeats: bool) -> Iterator[pa.RecordBatch]:
    last = np.full(2, -1)
    for batch in by_ends:
        batch = batch.append_column("ordinal", pa.array(ordinals := number_runs(batch["ends"].to_numpy(), last)))
        yield batch if keeps_repeats or not ordinals.any() else batch.filter(ordinals == 0)


@borrowing_kernel
def count_degrees(ends: Int64s, ordinals: Int32s, out_degrees: Int32s, in_degrees: Int32s, loops: Int32s) -> None:
    """Adds to each vertex's counts. A degree counts neighbours, not edges."""
    for row in range(len(ends)):
        source, target = ends[row] >> 32, ends[row] & _TARGET_BITS
        if source == target:
            loops[source] += 1
        elif not ordinals[row]:
            out_degrees[source] += 1
            in_degrees[target] += 1


@borrowing_kernel
def _number_runs(sorted_ends: Int64s, last: Int64s, ordinals: Int32s) -> None:
    ends, ordinal = last[0], last[1]
    for row in range(len(sorted_ends)):
        ordinals[row] = ordinal = ordinal + 1 if sorted_ends[row] == ends else 0
        ends = sorted_ends[row]
    last[0], last[1] = ends, ordinal
