"""What a vertex's place in the whole graph rules out, which no look at its neighbours shows.

An embedding takes a strong component into one that is at least as large and whose period divides its own, a block
into a block, and an odd cycle into a block that has one. So a directed cycle has no candidates in an acyclic graph,
and an odd cycle none in a bipartite one. The same kernels measure the pattern and the host.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.graph.views.relations import OUT
from motifbase.kernels.bits import ALL, at, has, row_of, words_for
from motifbase.kernels.compilation import helper, kernel
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Bools, Int32s, Int64s, Words

_UNSEEN = -1
# Rows of a search's table: when a vertex was reached, the earliest that it leads back to, and its depth in the tree
_REACHED, _LOW, _DEPTH = range(3)


class _Graph(NamedTuple):
    """The edges of some views, between the allowed vertices."""

    lists: AdjacencyLists
    views: Int64s
    allowed: Words
    with_loops: bool


def narrowed(problem: Problem, space: SearchSpace) -> Problem | None:
    """The problem with fewer candidates, if some vertex loses half of its own. The lists must be resident."""
    table, domains, bound = space.table, space.domains, space.host.info.number_bound
    injective, everyone = space.constraints.injective, np.full(words_for(bound), ALL)
    allowed = everyone if ANYWHERE in domains.row_of else np.bitwise_or.reduce(domains.rows)
    edges = [table > 0, *[space.constraints.ways & OUT > 0] * space.host.info.directed]
    # Each is a row of numbers for the pattern, and one for the host
    sizes, periods = list[tuple[Int32s, Int32s]](), list[tuple[Int32s, Int32s]]()
    for joined in edges:
        graphs = (
            _drawn(joined),
            _Graph(space.lists, np.unique(table[joined]).astype(np.int64) - 1, allowed, not injective),
        )
        period, *others = zip(*map(_strong_components, graphs), strict=True)
        periods.append(period)
        sizes += others * injective
        problem.deadline.check()
        if injective and joined is edges[0]:
            sizes += zip(*map(_blocks, graphs), strict=True)

    rows: dict[tuple[int, ...], Words] = {}
    within, halved = {}, False
    for u in range(len(table)):
        if (key := tuple(wanted[u] for wanted, _ in (*sizes, *periods))) not in rows:
            fits = [found >= wanted[u] for wanted, found in sizes]
            fits += [(found > 0) & (wanted[u] % np.maximum(found, 1) == 0) for wanted, found in periods if wanted[u]]
            rows[key] = row_of(
                np.arange(bound, dtype=np.int32), bound, np.logical_and.reduce([np.ones(bound, bool), *fits])
            )
        within[u], own = rows[key], everyone if domains.row_of[u] == ANYWHERE else domains.rows[domains.row_of[u]]
        halved |= 2 * int(np.bitwise_count(own & within[u]).sum()) < space.sizes[u]
    return replace(problem, within=within) if halved else None


def cycle_heights(sources: Int32s, targets: Int32s, bound: int) -> Int32s:
    """By vertex: 0 if it is on no cycle of these arcs. An arc is on one if its ends have the same height above 0."""
    periods, _, heights = _strong_components(_of_arcs(sources, targets, bound, True))
    return np.where(periods > 0, heights, 0)


def _drawn(joined: Bools) -> _Graph:
    sources, targets = joined.nonzero()
    return _of_arcs(sources, targets, len(joined), False)


def _of_arcs(sources: np.ndarray, targets: np.ndarray, bound: int, with_loops: bool) -> _Graph:
    offsets = np.append(1, 1 + np.bincount(sources, minlength=bound).cumsum())
    neighbors = np.append(0, targets[sources.argsort(kind="stable")]).astype(np.int32)
    lists = AdjacencyLists(offsets[:-1], offsets[1:], neighbors, np.empty((0, 0, 0), np.uint64), bound, True)
    return _Graph(lists, np.zeros(1, np.int64), np.full(words_for(bound), ALL), with_loops)


@helper
def _next_neighbor(graph: _Graph, vertex: int, cursor: Int64s) -> int:
    """Or -1. The cursor is a place among the views, and one in that list."""
    while cursor[0] < len(graph.views):
        first, last = span(graph.lists, graph.views[at(cursor[0])], vertex)
        while first + cursor[1] < last:
            other = graph.lists.neighbors[at(first + cursor[1])]
            cursor[1] += 1
            if has(graph.allowed, other) and (graph.with_loops or other != vertex):
                return other
        cursor[0], cursor[1] = cursor[0] + 1, 0
    return -1


@helper
def _enter(table: Int32s, path: Int64s, stack: Int32s, vertex: int, depth: int, top: int, reached: int) -> None:
    table[_REACHED, at(vertex)] = table[_LOW, at(vertex)] = reached
    table[_DEPTH, at(vertex)], stack[at(top)] = depth, vertex
    path[at(depth), 0], path[at(depth), 1], path[at(depth), 2] = 0, 0, vertex


@helper
def _gcd(one: int, other: int) -> int:
    while other and one != 1:
        one, other = other, one % other
    return one


@kernel
def _strong_components(graph: _Graph) -> Int32s:
    """By Tarjan's search. For each vertex: its component's period, or 0 without a cycle; its size; and the most
    vertices in a chain of components from it."""
    bound, reached, top = graph.lists.bound, 0, 0
    found, table = np.zeros((3, bound), np.int32), np.full((3, bound), _UNSEEN, np.int32)
    path, stack, (periods, sizes, heights) = (
        np.empty((bound, 3), np.int64),
        np.empty(bound, np.int32),
        (found[0], found[1], found[2]),
    )
    for root in range(bound):
        depth = 0 if table[_REACHED, root] == _UNSEEN and has(graph.allowed, root) else -1
        if depth == 0:
            _enter(table, path, stack, root, 0, top, reached)
            top, reached = top + 1, reached + 1
        while depth >= 0:
            vertex = path[depth, 2]
            other = _next_neighbor(graph, vertex, path[depth])
            if other >= 0 and table[_REACHED, other] == _UNSEEN:
                _enter(table, path, stack, other, depth + 1, top, reached)
                depth, top, reached = depth + 1, top + 1, reached + 1
                continue
            if other < 0:
                if table[_LOW, vertex] == table[_REACHED, vertex]:
                    first = top - 1
                    while stack[first] != vertex:
                        first -= 1
                    size, period, height = top - first, periods[vertex], heights[vertex] + top - first
                    for member in stack[first:top]:
                        periods[member], sizes[member], heights[member] = period, size, height
                    top = first
                depth -= 1
                if depth < 0:
                    break
                vertex, other = path[depth, 2], vertex
                if not sizes[other]:
                    periods[vertex] = _gcd(periods[vertex], periods[other])
                    heights[vertex] = max(heights[vertex], heights[other])
            if sizes[other]:
                heights[vertex] = max(heights[vertex], heights[other])
            else:
                table[_LOW, vertex] = min(table[_LOW, vertex], table[_LOW, other])
                periods[vertex] = _gcd(periods[vertex], abs(depth + 1 - table[_DEPTH, other]))
    return found


@kernel
def _blocks(graph: _Graph) -> Int32s:
    """By Hopcroft and Tarjan's search. For each vertex: its largest block, and its largest with an odd cycle."""
    bound, reached = graph.lists.bound, 0
    found, table = np.zeros((2, bound), np.int32), np.full((3, bound), _UNSEEN, np.int32)
    path, stack, closes_odd = np.empty((bound, 3), np.int64), np.empty(bound, np.int32), np.zeros(bound, np.bool_)
    for root in range(bound):
        depth, top = 0 if table[_REACHED, root] == _UNSEEN and has(graph.allowed, root) else -1, 1
        if depth == 0:
            _enter(table, path, stack, root, 0, 0, reached)
            reached += 1
        while depth >= 0:
            vertex = path[depth, 2]
            other = _next_neighbor(graph, vertex, path[depth])
            if other >= 0 and table[_REACHED, other] == _UNSEEN:
                _enter(table, path, stack, other, depth + 1, top, reached)
                depth, top, reached = depth + 1, top + 1, reached + 1
            elif other >= 0:
                table[_LOW, vertex] = min(table[_LOW, vertex], table[_REACHED, other])
                closes_odd[vertex] |= table[_DEPTH, other] < depth and (depth - table[_DEPTH, other]) % 2 == 0
            elif (depth := depth - 1) >= 0:
                parent = path[depth, 2]
                table[_LOW, parent] = min(table[_LOW, parent], table[_LOW, vertex])
                if table[_LOW, vertex] >= table[_REACHED, parent]:
                    first, is_odd = top, False
                    while first == top or stack[first] != vertex:
                        first -= 1
                        is_odd |= closes_odd[stack[first]]
                    for place in range(first - 1, top):
                        member, size = stack[place] if place >= first else parent, top - first + 1
                        found[0, member], found[1, member] = (
                            max(found[0, member], size),
                            max(found[1, member], size * is_odd),
                        )
                    top = first
    return found
