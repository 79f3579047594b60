"""Filters for hosts small enough to hold as matrices (McCreesh and Prosser, CP 2015; Zampelli et al., 2010).

Two vertices with n common neighbours must go to two that have at least n, and two within distance r to two within
distance r. So each n and r gives one more graph that an embedding must keep, and in each graph the degrees of a
vertex's neighbours must be matched one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.bits import at, next_member, remove, words_for
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bools, Int32s, Int64s, Words
from motifbase.model.deadline import Deadline

_MOST_COMMON = 4
_MOST_RADIUS = 4
# A derived graph that joins this share of all pairs rules out too little to be worth a look.
_NEARLY_COMPLETE = 0.9
# Comparing longer degree sequences takes longer than most searches.
_MOST_SEQUENCE_ENTRIES = 1 << 21
_VERTICES_AT_ONCE = 256


class _Sequences(NamedTuple):
    """For each vertex, its neighbours' degrees in descending order."""

    offsets: Int64s
    degrees: Int32s


class DenseFilters(NamedTuple):
    """See Program."""

    paths: NDArray[np.int8]
    derived: Words
    appeal: NDArray[np.float64]


def no_filters(size: int) -> DenseFilters:
    return DenseFilters(np.zeros((size, size), np.int8), np.zeros((0, 0, 0), np.uint64), np.empty(0))


def apply_filters(matrix: Words, joined: Bools, adjacency: Words, deadline: Deadline) -> DenseFilters:
    """Thin the matrix. `joined` is the pattern's adjacency matrix and `adjacency` the host's, both undirected."""
    padded = np.zeros((len(joined), 64 * words_for(len(joined))), np.bool_)
    padded[:, : len(joined)] = joined
    wanted = _derived_graphs(np.packbits(padded, axis=1, bitorder="little").view(np.uint64), deadline)
    found = _derived_graphs(adjacency, deadline)
    paths = np.zeros(joined.shape, np.int8)
    # From the loosest graph to the tightest, so that each pair keeps the one that says most.
    for n in (*range(len(found) - 1, _MOST_COMMON, -1), *range(1, _MOST_COMMON + 1), 0):
        entries = int(np.bitwise_count(found[n]).sum())
        if n and entries > _NEARLY_COMPLETE * len(adjacency) ** 2:
            continue
        if n:
            paths[np.unpackbits(wanted[n].view(np.uint8), axis=1, count=len(joined), bitorder="little") > 0] = n
        if entries <= _MOST_SEQUENCE_ENTRIES:
            _filter_by_degrees(matrix, _sequences(wanted[n]), _sequences(found[n]), deadline)
    paths[joined & (paths > _MOST_COMMON)] = 0
    degrees = np.bitwise_count(found[0]).sum(axis=1, dtype=np.int64)
    # One more edge doubles a vertex's odds (Archibald et al., 2019), as far as a float reaches.
    return DenseFilters(paths, found, np.ldexp(1.0, np.maximum(degrees - degrees.max(initial=0), -1000)))


def _derived_graphs(adjacency: Words, deadline: Deadline) -> Words:
    """[0] is the graph without loops, [n] joins the vertices with n common neighbours, and the rest are its balls."""
    graphs = np.zeros((1 + _MOST_COMMON + _MOST_RADIUS - 1, *adjacency.shape), np.uint64)
    graphs[0] = adjacency
    vertices = np.arange(len(adjacency), dtype=np.uint64)
    graphs[0, vertices, vertices >> 6] &= ~(np.uint64(1) << (vertices & 63))
    for n in (0, *range(_MOST_COMMON + 1, len(graphs))):
        for first in range(0, len(adjacency), _VERTICES_AT_ONCE):
            deadline.check()
            last = min(first + _VERTICES_AT_ONCE, len(adjacency))
            if n:
                _widen(graphs[0], graphs[n - 1 if n > _MOST_COMMON + 1 else 0], graphs[n], first, last)
            else:
                _count_common(graphs, first, last)
    return graphs


def _filter_by_degrees(matrix: Words, wanted: _Sequences, found: _Sequences, deadline: Deadline) -> None:
    for u, row in enumerate(matrix):
        deadline.check()
        _strike_outranked(row, wanted.degrees[wanted.offsets[u] : wanted.offsets[u + 1]], found)


def _sequences(graph: Words) -> _Sequences:
    degrees = np.bitwise_count(graph).sum(axis=1, dtype=np.int32)
    offsets = np.concatenate(([0], degrees.cumsum(dtype=np.int64)))
    sequences = _Sequences(offsets, np.empty(offsets[-1], np.int32))
    _deal_degrees(graph, degrees, np.argsort(-degrees), offsets[:-1].copy(), sequences)
    return sequences


@borrowing_kernel
def _count_common(graphs: Words, first: int, last: int) -> None:
    for vertex in range(first, last):
        middle = next_member(graphs[0, vertex], 0)
        while middle >= 0:
            for count in range(_MOST_COMMON, 0, -1):
                reached, onward = graphs[count, vertex], graphs[0, middle]
                before = graphs[count - 1, vertex] if count > 1 else onward
                for word in range(len(reached)):
                    reached[word] |= before[word] & onward[word]
            middle = next_member(graphs[0, vertex], middle + 1)
        for count in range(1, _MOST_COMMON + 1):
            remove(graphs[count, vertex], vertex)


@borrowing_kernel
def _widen(graph: Words, balls: Words, wider: Words, first: int, last: int) -> None:
    for vertex in range(first, last):
        reached, neighbor = wider[vertex], next_member(graph[vertex], 0)
        while neighbor >= 0:
            for word in range(len(reached)):
                reached[word] |= balls[neighbor, word] | graph[vertex, word]
            neighbor = next_member(graph[vertex], neighbor + 1)
        remove(reached, vertex)


@borrowing_kernel
def _deal_degrees(graph: Words, degrees: Int32s, descending: Int64s, cursors: Int64s, sequences: _Sequences) -> None:
    """Each vertex, from the highest degree down, hands its degree to its neighbours."""
    for vertex in descending:
        neighbor = next_member(graph[vertex], 0)
        while neighbor >= 0:
            sequences.degrees[cursors[neighbor]] = degrees[vertex]
            cursors[neighbor] += 1
            neighbor = next_member(graph[vertex], neighbor + 1)


@borrowing_kernel
def _strike_outranked(row: Words, wanted: Int32s, host: _Sequences) -> None:
    candidate = next_member(row, 0)
    while candidate >= 0:
        if not _dominates(host, candidate, wanted):
            remove(row, candidate)
        candidate = next_member(row, candidate + 1)


@helper
def _dominates(host: _Sequences, vertex: int, wanted: Int32s) -> bool:
    first = host.offsets[vertex]
    if host.offsets[vertex + 1] - first < len(wanted):
        return False
    short = 0
    for i in range(len(wanted)):
        short += host.degrees[at(first + i)] < wanted[i]
    return short == 0
