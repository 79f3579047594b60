"""Finds single edges in a graph's adjacency lists, which need hold nothing but neighbours.

A loaded edge's handle is its rank by source, target and ordinal; an undirected edge's source is its lesser end. So a
vertex's own edges are the end of its leaving list, and their handles follow from their positions there.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import first_from
from motifbase.graph.keeping import Keeper, NewArray
from motifbase.graph.overlay.sharing import Growing
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Adjacency, Int32s, Int64s, for_kernel, listed, positions_in
from motifbase.model.blocking import may_block
from motifbase.model.hosts.elements import FoundEdges, Handles

# The table of handles is made in a pass for each window of it: of so many entries, or of an eighth.
_LEAST_WINDOW = 1 << 26


class HandleIndex(NamedTuple):
    # As `sort_edges` gives them. `edges` has each entry's handle, or is empty.
    lists: Adjacency
    # The handles of v's own edges run from first_handles[v] up to first_handles[v + 1].
    first_handles: Int64s
    # The slot of vertex 0's entering list; 0 in an undirected graph
    entering_from: int


def rows_by_handle(directed: bool, sources: Int32s, targets: Int32s, ordinals: Int32s | None) -> Int32s:
    """For each handle, the position of its edge among these, which are all of a graph's. A radix sort."""
    if not directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    rows = np.arange(len(sources), dtype=np.int32)
    for keys in (targets, sources) if ordinals is None else (ordinals, targets, sources):
        given, rows = rows, np.empty_like(rows)
        _sort_stably(given, keys[given], np.zeros(keys.max(initial=0) + 2, np.int64), rows)
    return rows


def narrow(neighbors: Int32s, wanted: Int32s, offsets: Int64s, lists: Int64s) -> tuple[Int64s, Int64s]:
    """Where each wanted vertex is in its list, or would be."""
    firsts, lasts = offsets[lists], offsets[lists + 1]
    _narrow(neighbors, wanted, firsts, lasts)
    return firsts, lasts


class EdgeIndex:
    """Threads may share it. It takes no memory until it is asked. Vertices from `bound` on have no edges."""

    def __init__(self, lists: Adjacency, bound: int, directed: bool, keeper: Keeper) -> None:
        self._lists, self._entering_from = lists, bound if directed else 0
        self.bound, self.directed, self.keeper = bound, directed, keeper

    @property
    def adjacency(self) -> Adjacency:
        return self._lists

    @property
    def nbytes(self) -> int:
        return self._lists.edges.nbytes + 8 * self.bound * ("_first_handles" in vars(self))

    @property
    def has_entry_handles(self) -> bool:
        return len(self._lists.edges) > 0

    def entry_handles(self) -> Int32s:
        """The handle of each entry of the lists. Once this table is made, it also spares every search for one."""
        if not len((lists := self._lists).edges):
            may_block()
            self._lists = lists = lists._replace(edges=self.keeper.kept("entry handles", self._numbered).array)
        return lists.edges

    def shed(self) -> None:
        if not self.keeper.maps:
            self._lists = Adjacency(self._lists.offsets, self._lists.neighbors)

    def lists(self, vertices: Int32s, outgoing: bool, with_handles: bool) -> Adjacency:
        """Of ascending vertices."""
        starts, ends = self._spans(vertices, outgoing)
        offsets = np.concatenate(([0], np.cumsum(ends - starts)))
        rows: slice | np.ndarray
        if len(vertices) and vertices[-1] - vertices[0] == len(vertices) - 1:
            rows = slice(starts[0], starts[0] + offsets[-1])
        else:
            rows = positions_in(starts, ends - starts)
        lists = Adjacency(offsets, self._lists.neighbors[rows])
        return lists._replace(edges=self.entry_handles()[rows]) if with_handles else lists

    def ends(self, handles: Handles) -> tuple[Int32s, Int32s]:
        handles = listed(handles)
        sources, targets = np.empty((2, len(handles)), np.int32)
        find_ends(self.for_kernels, for_kernel(handles, np.int64), sources, targets)
        return sources, targets

    def edges(self, vertices: Int32s, outgoing: bool, far_ends: Int32s | None = None) -> FoundEdges:
        """Those at each vertex, or only those that lead to its far end."""
        firsts, lasts = self._spans(vertices, outgoing)
        if far_ends is not None:
            _narrow(self._lists.neighbors, for_kernel(far_ends), firsts, lasts)
        total = int(lasts.sum() - firsts.sum())
        found = FoundEdges(np.empty(total, np.int64), np.empty(total, np.int64), np.empty(total, np.int32))
        _list_edges(self.for_kernels, for_kernel(vertices), outgoing, firsts, lasts, found)
        return found

    def _numbered(self, new: NewArray) -> Growing:
        length = len(self._lists.neighbors)
        handles, step = new(length, np.int32), max(_LEAST_WINDOW, length // 8 + 1)
        for first in range(0, length, step):
            window = np.zeros(min(step, length - first), np.int32)
            _number_entries(self.for_kernels, self._lists.offsets[self._entering_from :].copy(), first, window)
            handles.extend(window)
        return handles

    def _spans(self, vertices: Int32s, outgoing: bool) -> tuple[Int64s, Int64s]:
        offsets = self._lists.offsets[0 if outgoing else self._entering_from :][: self.bound + 1]
        return offsets.take(vertices, mode="clip"), offsets.take(vertices + 1, mode="clip")

    @property
    def for_kernels(self) -> HandleIndex:
        return HandleIndex(self._lists, self._first_handles, self._entering_from)

    @cached_property
    def _first_handles(self) -> Int64s:
        may_block()
        offsets = self._lists.offsets[: self.bound + 1]
        if self.directed:
            return offsets - 1
        firsts = offsets[:-1].copy()
        _narrow(self._lists.neighbors, np.arange(self.bound, dtype=np.int32), firsts, offsets[1:].copy())
        return np.concatenate(([0], np.cumsum(offsets[1:] - firsts)))


@borrowing_kernel
def _sort_stably(rows: Int32s, keys: Int32s, cursors: Int64s, out: Int32s) -> None:
    for key in keys:
        cursors[at(key + 1)] += 1
    for key in range(1, len(cursors)):
        cursors[key] += cursors[key - 1]
    for i in range(len(rows)):
        out[at(cursors[at(keys[i])])] = rows[i]
        cursors[at(keys[i])] += 1


@helper
def _shift(index: HandleIndex, source: int) -> int:
    """The position of an edge in its source's list, less its handle."""
    return index.lists.offsets[at(source + 1)] - index.first_handles[at(source + 1)]


@borrowing_kernel
def _number_entries(index: HandleIndex, entering: Int64s, first: int, window: Int32s) -> None:
    """Of the positions from `first` on."""
    for source in range(len(index.first_handles) - 1):
        for handle in range(index.first_handles[source], index.first_handles[source + 1]):
            position = handle + _shift(index, source)
            if at(position - first) < at(len(window)):
                window[at(position - first)] = handle
            target = index.lists.neighbors[at(position)]
            if index.entering_from or target != source:
                if at(entering[at(target)] - first) < at(len(window)):
                    window[at(entering[at(target)] - first)] = handle
                entering[at(target)] += 1


@borrowing_kernel
def find_ends(index: HandleIndex, handles: Int64s, sources: Int32s, targets: Int32s) -> None:
    firsts, source, first, last, shift = index.first_handles, -1, 0, 0, 0
    for i in range(len(handles)):
        handle = handles[i]
        if not first <= handle < last:
            # Handles often ascend, and then the source is near.
            low, reach = source + 1 if handle >= last else 0, 1 if handle >= last else len(firsts)
            while low + reach < len(firsts) and firsts[at(low + reach)] <= handle:
                low, reach = low + reach, 4 * reach
            source = first_from(firsts, low + 1, min(low + reach, len(firsts)), handle + 1) - 1
            first, last, shift = firsts[at(source)], firsts[at(source + 1)], _shift(index, source)
        sources[i], targets[i] = source, index.lists.neighbors[at(handle + shift)]


@borrowing_kernel
def _narrow(neighbors: Int32s, wanted: Int32s, firsts: Int64s, lasts: Int64s) -> None:
    """Cut each span down to the entries that are the wanted vertex."""
    for i in range(len(wanted)):
        firsts[i] = last = first_from(neighbors, firsts[i], lasts[i], wanted[i])
        while last < lasts[i] and neighbors[at(last)] == wanted[i]:
            last += 1
        lasts[i] = last


@borrowing_kernel
def _list_edges(
    index: HandleIndex, vertices: Int32s, outgoing: bool, firsts: Int64s, lasts: Int64s, found: FoundEdges
) -> None:
    lists, filled, handle = index.lists, 0, 0
    for question in range(len(vertices)):
        near = vertices[question]
        for position in range(firsts[question], lasts[question]):
            far = lists.neighbors[at(position)]
            if outgoing if index.entering_from else far >= near:
                handle = position - _shift(index, near)
            elif len(lists.edges):
                handle = lists.edges[at(position)]
            elif position > firsts[question] and lists.neighbors[at(position - 1)] == far:
                handle += 1
            else:
                own = first_from(lists.neighbors, lists.offsets[at(far)], lists.offsets[at(far + 1)], near)
                handle = own - _shift(index, far)
            found.questions[filled], found.handles[filled], found.far_ends[filled] = question, handle, far
            filled += 1
