"""Ways to intersect or subtract ascending runs of vertices. Each writes at `out[top:]` and returns the new top."""

from typing import Any, NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import first_from
from motifbase.kernels.bits import ONE, at, bit, has, popcount
from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Int32s, Words

# From this ratio of lengths on, searching the long run beats walking through it.
SKEW = 12
# A run up to this long is over before vector instructions would have started.
_SHORT_RUN = 64


class Run(NamedTuple):
    values: Int32s
    first: int
    last: int


@helper
def length(run: Run) -> int:
    return run.last - run.first


@helper
def below(run: Run, ceiling: Any) -> Run:
    return Run(run.values, run.first, first_from(run.values, run.first, run.last, ceiling))


@helper
def above(run: Run, floor: Any) -> Run:
    return Run(run.values, first_from(run.values, run.first, run.last, floor + 1), run.last)


@helper
def copy(run: Run, out: Int32s, top: int) -> int:
    for i in range(length(run)):
        out[at(top + i)] = run.values[at(run.first + i)]
    return top + length(run)


@helper
def probe(run: Run, ceiling: Any, bitmap: Words, negated: Any, out: Int32s, top: int) -> int:
    """Keep the members that the bitmap has (or lacks). No branch depends on the answer."""
    for position in range(run.first, run.last):
        vertex = run.values[at(position)]
        if vertex >= ceiling:
            break
        out[at(top)] = vertex
        top += has(bitmap, vertex) ^ negated
    return top


@helper
def combine(kept: Run, other: Run, negated: Any, out: Int32s, top: int) -> int:
    """Intersect, or take `other` away, with no bitmap to help: by galloping if the lengths are skewed."""
    if not negated and length(kept) > length(other):
        kept, other = other, kept
    if length(other) > SKEW * length(kept):
        return _gallop(kept, other, negated, out, top)
    return _merge(kept, other, negated, out, top)


@helper
def _merge(kept: Run, other: Run, negated: Any, out: Int32s, top: int) -> int:
    i, j = kept.first, other.first
    while i < kept.last and j < other.last:
        a, b = kept.values[at(i)], other.values[at(j)]
        out[at(top)] = a
        top += (a < b) if negated else (a == b)
        i += a <= b
        j += a >= b
    return copy(Run(kept.values, i, kept.last), out, top) if negated else top


@helper
def _gallop(kept: Run, other: Run, negated: Any, out: Int32s, top: int) -> int:
    j = other.first
    for i in range(kept.first, kept.last):
        vertex, stride = kept.values[at(i)], SKEW
        while j + stride < other.last and other.values[at(j + stride)] < vertex:
            j += stride
            stride *= 2
        j = first_from(other.values, j, min(j + stride + 1, other.last), vertex)
        out[at(top)] = vertex
        top += (j < other.last and other.values[at(j)] == vertex) ^ negated
    return top


@helper
def count_probes(run: Run, ceiling: Any, bitmap: Words) -> int:
    """The members below a ceiling that the bitmap has."""
    last = run.last
    if length(run) > _SHORT_RUN and run.values[at(last - 1)] >= ceiling:
        last = first_from(run.values, run.first, last, ceiling)
    if last - run.first > _SHORT_RUN:
        # In halves of words, so that a vector gathers sixteen at a time.
        halves, total = bitmap.view(np.uint32), np.uint32(0)
        for position in range(run.first, last):
            member = np.uint32(run.values[at(position)])
            total = np.uint32(total + (np.uint32(halves[member >> 5] >> np.uint32(member & 31)) & np.uint32(1)))
        return np.int64(total)  # type: ignore[return-value]
    count = 0
    for position in range(run.first, last):
        vertex = run.values[at(position)]
        if vertex >= ceiling:
            break
        count += has(bitmap, vertex)
    return count


@helper
def count_common(one: Words, other: Words, ceiling: Any) -> int:
    """The members that two bitmaps share below a ceiling. This loop vectorises."""
    whole, count = ceiling >> 6, 0
    for word in range(whole):
        count += popcount(one[at(word)] & other[at(word)])
    if ceiling & 63:
        count += popcount(one[at(whole)] & other[at(whole)] & (bit(ceiling) - ONE))
    return count
