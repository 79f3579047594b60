"""Filters for hosts small enough to hold as matrices (McCreesh and Prosser, CP 2015; Zampelli et al., 2010).

Two vertices with n common neighbours must go to two that have at least n. So each n gives one more graph that an
embedding must keep, and in each graph a vertex's neighbours' degrees must be matched one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.compiled import borrowing_kernel, helper
from motifbase.matching.bits import at, next_member, remove, words_for
from motifbase.model.arrays import Bools, Int32s, Int64s, Words
from motifbase.model.deadline import Deadline

MOST_COMMON = 4
_VERTICES_AT_ONCE = 64


class _Sequences(NamedTuple):
    """For each vertex, its neighbours' degrees in descending order."""

    offsets: Int64s
    degrees: Int32s


def derived_graphs(adjacency: Words, deadline: Deadline) -> Words:
    """[0] is the graph without its loops; [n] joins the vertices with at least n common neighbours."""
    graphs = np.zeros((MOST_COMMON + 1, *adjacency.shape), np.uint64)
    graphs[0] = adjacency
    vertices = np.arange(len(adjacency), dtype=np.uint64)
    graphs[0, vertices, vertices >> 6] &= ~(np.uint64(1) << (vertices & 63))
    for first in range(0, len(adjacency), _VERTICES_AT_ONCE):
        deadline.check()
        _count_common(graphs, first, min(first + _VERTICES_AT_ONCE, len(adjacency)))
    return graphs


def as_bitmaps(adjacent: Bools) -> Words:
    padded = np.zeros((len(adjacent), 64 * words_for(len(adjacent))), np.bool_)
    padded[:, : len(adjacent)] = adjacent
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def common_neighbors(graphs: Words) -> NDArray[np.int8]:
    """For each pair, how many it has, up to MOST_COMMON."""
    bits = np.unpackbits(graphs[1:].view(np.uint8), axis=2, count=graphs.shape[1], bitorder="little")
    return bits.sum(axis=0, dtype=np.int8)


def filter_by_degrees(matrix: Words, pattern_graphs: Words, host_graphs: Words, deadline: Deadline) -> None:
    for pattern, host in zip(pattern_graphs, host_graphs, strict=True):
        wanted, found = _sequences(pattern), _sequences(host)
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
            for count in range(MOST_COMMON, 0, -1):
                reached, onward = graphs[count, vertex], graphs[0, middle]
                before = graphs[count - 1, vertex] if count > 1 else onward
                for word in range(len(reached)):
                    reached[word] |= before[word] & onward[word]
            middle = next_member(graphs[0, vertex], middle + 1)
        for count in range(1, MOST_COMMON + 1):
            remove(graphs[count, vertex], vertex)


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
