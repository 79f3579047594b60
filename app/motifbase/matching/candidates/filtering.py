"""Thins the domains by what their members' neighbourhoods can offer, before any search.

A candidate stays if it has enough neighbours of each label, and for each pattern edge a neighbour that is a
candidate of the other end. What is left is the candidate space of Han et al. (DAF, SIGMOD 2019).
"""

from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.kernels.bits import add, at, clear, has, next_member, popcount, remove
from motifbase.kernels.compilation import helper, kernel
from motifbase.matching.candidates.bitmaps import ANYWHERE, Domains
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Bools, Int32s, Int64s, Words

# List entries that filtering may read. It only saves work, so it can stop anywhere.
_FUEL = 20_000_000
# Revising a domain that is both long and a large part of the graph costs more than the search loses without it.
_ALWAYS_THINNED, _SELECTIVE_RATIO = 8192, 8
_PROJECTION_RATIO = 4
# A longer domain is left as it is unless that is sure to take a quarter off it.
_ALWAYS_PROJECTED = 1 << 17
_ARC = np.dtype([("other", np.int32), ("view", np.int32), ("label", np.int32), ("alike", np.int32)])


class _Arcs(NamedTuple):
    """Those of u are `arcs[first[u]:first[u + 1]]`. The first of each view and label counts them in `alike`."""

    first: Int64s
    arcs: np.ndarray


class _Space(NamedTuple):
    rows: Words
    row_of: Int32s
    sizes: Int64s
    # Each domain's size when its neighbours were last told of it
    revised_sizes: Int64s
    stale: Bools
    scratch: Words


def thin_domains(problem: Problem, domains: Domains, table: Int32s, lists: AdjacencyLists, labels: Int32s) -> None:
    """`table` is SearchSpace.table, all its lists are resident, and `labels` are the host's."""
    if domains.anchored or not len(domains.rows):
        return
    problem.reserved.grow(len(table) * domains.rows[0].nbytes)
    given = domains.rows, domains.row_of, domains.sizes(lists.bound), domains.labels
    domains.rows, domains.row_of = _thinned(*given, table, problem.constraints.injective, lists, labels)


@kernel
def _thinned(
    rows: Words,
    row_of: Int32s,
    sizes: Int64s,
    wanted_labels: Int32s,
    table: Int32s,
    injective: bool,
    lists: AdjacencyLists,
    labels: Int32s,
) -> tuple[Words, Int32s]:
    """Each vertex that had a row gets one of its own."""
    size, words, count = len(table), rows.shape[1], 0
    own_row, limited, first = np.empty(size, np.int32), np.empty(size, np.bool_), np.zeros(size + 1, np.int64)
    revised_sizes = np.empty(size, np.int64)
    for u in range(size):
        limited[u], revised_sizes[u], first[u + 1] = row_of[u] != ANYWHERE, sizes[u], first[u]
        own_row[u], count = count if limited[u] else ANYWHERE, count + limited[u]
        for code in table[u]:
            first[u + 1] += code > 0
    own = np.empty((count, words), np.uint64)
    for u in range(size):
        for word in range(words * limited[u]):
            own[at(own_row[u]), word] = rows[at(row_of[u]), word]
    pattern = _Arcs(first, np.empty(first[size], _ARC))
    _list_arcs(pattern, table, wanted_labels, injective)
    _thin(_Space(own, own_row, sizes, revised_sizes, limited, np.empty(words, np.uint64)), pattern, lists, labels)
    # Twins must keep sharing a row, for the plan to count them by formula.
    for u in range(size):
        for w in range(u if own_row[u] != ANYWHERE else 0):
            if own_row[w] != ANYWHERE and sizes[u] == sizes[w] and _are_equal(own[own_row[u]], own[own_row[w]]):
                own_row[u] = own_row[w]
                break
    return own, own_row


@helper
def _are_equal(one: Words, other: Words) -> bool:
    word = 0
    while word < len(one) and one[word] == other[word]:
        word += 1
    return word == len(one)


@helper
def _list_arcs(pattern: _Arcs, table: Int32s, labels: Int32s, injective: bool) -> None:
    for u in range(len(table)):
        arcs, listed = pattern.arcs[pattern.first[u] : pattern.first[u + 1]], 0
        for w in range(len(table)):
            if table[u, w] > 0:
                arc = arcs[listed]
                arc["other"], arc["view"], arc["label"], arc["alike"] = w, table[u, w] - 1, labels[w], 1
                for earlier in arcs[: listed * injective]:
                    if earlier["view"] == arc["view"] and earlier["label"] == arc["label"]:
                        earlier["alike"] += 1
                        break
                listed += 1


@helper
def _thin(space: _Space, pattern: _Arcs, lists: AdjacencyLists, labels: Int32s) -> None:
    fuel = _FUEL
    while fuel > 0:
        # The smallest domain first: it is the cheapest to revise, and tells its neighbours the most.
        u = -1
        for vertex in range(len(space.stale)):
            if space.stale[vertex] and (u < 0 or space.sizes[vertex] < space.sizes[u]):
                u = vertex
        if u < 0 or not 0 < space.sizes[u] <= max(_ALWAYS_THINNED, lists.bound // _SELECTIVE_RATIO):
            return
        space.stale[u] = False
        row, before = space.rows[space.row_of[u]], space.revised_sizes[u]
        fuel -= len(space.stale) + len(row)
        candidate = next_member(row, 0)
        while candidate >= 0 and fuel > 0:
            for arc in range(pattern.first[u], pattern.first[u + 1]):
                supported, read = _is_supported(space, pattern.arcs[arc], lists, labels, candidate)
                fuel -= 8 + read
                if not supported:
                    remove(row, candidate)
                    space.sizes[u] -= 1
                    break
            candidate = next_member(row, candidate + 1)
        space.revised_sizes[u] = space.sizes[u]
        for arc in range(pattern.first[u], pattern.first[u + 1]):
            other = pattern.arcs[arc]["other"]
            if space.row_of[other] != ANYWHERE:
                space.stale[other] |= space.sizes[u] < before
                if space.stale[other] and space.sizes[other] > _PROJECTION_RATIO * space.sizes[u]:
                    fuel -= _project(space, pattern.arcs[arc], lists, row)


@helper
def _project(space: _Space, arc: np.void, lists: AdjacencyLists, row: Words) -> int:
    """Cut a long domain down to the neighbours of a short one, before its own turn. Return the work done."""
    size = space.sizes[arc["other"]]
    if size > _ALWAYS_PROJECTED and not _has_fewer_entries(lists, arc["view"], row, size - size // 4):
        return len(row)
    clear(space.scratch)
    candidate, work = next_member(row, 0), len(row)
    while candidate >= 0:
        first, last = span(lists, arc["view"], candidate)
        for position in range(first, last):
            add(space.scratch, lists.neighbors[at(position)])
        candidate, work = next_member(row, candidate + 1), work + last - first
    others, size = space.rows[space.row_of[arc["other"]]], 0
    for word in range(len(others)):
        others[word] &= space.scratch[word]
        size += popcount(others[word])
    space.sizes[arc["other"]] = size
    return work


@helper
def _has_fewer_entries(lists: AdjacencyLists, view: int, row: Words, most: int) -> bool:
    """In the lists of the row's members."""
    candidate = next_member(row, 0)
    while candidate >= 0 and most > 0:
        first, last = span(lists, view, candidate)
        candidate, most = next_member(row, candidate + 1), most - (last - first)
    return most > 0


@helper
def _is_supported(
    space: _Space, arc: np.void, lists: AdjacencyLists, labels: Int32s, candidate: int
) -> tuple[bool, int]:
    """Also says how many entries it read."""
    first, last = span(lists, arc["view"], candidate)
    position = first
    if space.row_of[arc["other"]] != ANYWHERE:
        others = space.rows[space.row_of[arc["other"]]]
        while position < last and not has(others, lists.neighbors[at(position)]):
            position += 1
    if position == last or last - first < arc["alike"]:
        return False, position - first
    if arc["alike"] == 1 or arc["label"] < 0:
        return True, position - first
    found = 0
    for entry in range(first, last):
        found += labels[at(lists.neighbors[at(entry)])] == arc["label"]
    return found >= arc["alike"], last - first
