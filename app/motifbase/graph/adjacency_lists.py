"""Adjacency as every kernel reads it, in memory and in front of the database alike."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Int32s, Int64s, Words

# Up to here a view's whole adjacency matrix is kept, in at most 8 MiB.
MOST_MATRIX_VERTICES = 8192
_ENTRIES_PER_CACHE_LINE = 16


class AdjacencyLists(NamedTuple):
    """The list of vertex v in a view is `neighbors[start[slot]:end[slot]]`, with slot = view * (bound + spare) + v.

    Position 0 of `neighbors` is never used, so `end[slot] == 0` says that the list is not resident.
    """

    start: Int64s
    end: Int64s
    neighbors: Int32s
    # hubs[view, v] is v's list as a bitmap. Import gives the lowest numbers to the highest degrees.
    # A bitmap covers the spare numbers too, so it may be longer than a search's own.
    hubs: Words
    bound: int
    # Every list is resident and stays in place, so a kernel may point into `neighbors` across calls
    stable: bool
    # Numbers that are kept free for new vertices
    spare: int = 0

    @property
    def nbytes(self) -> int:
        return self.start.nbytes + self.neighbors.nbytes + self.hubs.nbytes

    def slots(self, view: int) -> slice:
        first = view * (self.bound + self.spare)
        return slice(first, first + self.bound)


@helper
def span(lists: AdjacencyLists, view: Any, vertex: Any) -> tuple[int, int]:
    """Where a list lies. It ends at 0 if it is not resident."""
    slot = at(view * (lists.bound + lists.spare) + vertex)
    return lists.start[slot], lists.end[slot]


@helper
def prefetch(lists: AdjacencyLists, view: Any, vertex: Any) -> None:
    """Start the head of a list on its way into the processor's cache."""
    slot = view * (lists.bound + lists.spare) + vertex
    first = lists.start[at(slot)]
    prefetch_at(lists.end, slot)
    prefetch_at(lists.neighbors, first)
    prefetch_at(lists.neighbors, first + _ENTRIES_PER_CACHE_LINE)


@intrinsic
def prefetch_at(typing: Any, array: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address, number = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        # For reading, into every level of the data cache. It never faults, whatever the address.
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


@helper
def is_hub(lists: AdjacencyLists, vertex: Any) -> bool:
    return vertex < lists.hubs.shape[1]


@helper
def first_from(values: Int32s | Int64s, first: int, last: int, least: Any) -> int:
    """The position of the first of the ascending values that is at least `least`, or `last`."""
    length = last - first
    while length > 1:
        half = length >> 1
        first += half * (values[at(first + half - 1)] < least)
        length -= half
    return first + (length == 1 and values[at(first)] < least)


@helper
def contains(values: Int32s, first: int, last: int, vertex: Any) -> bool:
    position = first_from(values, first, last, vertex)
    return position < last and values[at(position)] == vertex
