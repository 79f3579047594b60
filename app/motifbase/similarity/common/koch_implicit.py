"""Maximal common induced subgraphs without the product graph (Koch; Versari), in linear memory.

A left vertex next to the mapped set may go to any unused neighbour of its neighbours' images that agrees on all
edges. Once its candidates have been tried it is excluded, but may still deny that a later mapping is maximal.
Candidates only dwindle as a mapping grows, so one pass over the frontier is enough.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED, new_registers
from motifbase.model.arrays import Int32s, Int64s
from motifbase.similarity.common.koch_candidates import Side, candidates, new_side, next_candidate, pair, unpair
from motifbase.similarity.common.koch_pruning import (
    FAR_THREAT,
    NO_CANDIDATE,
    NO_THREAT,
    Lookahead,
    find_threat,
    new_lookahead,
)
from motifbase.similarity.common.mappings import Mappings, has_room, write_mapping
from motifbase.similarity.encoding import UNMAPPED
from motifbase.symmetry.colored_graph import ColoredGraph, entries

_CHOOSING = -1
# Looking ahead for one excluded vertex after another is given up once it has failed this often.
_MOST_DOUBTS = 2


class _Stack(NamedTuple):
    # By depth: the pair, and the rest of the left vertex's range in the right pool
    lefts: Int32s
    rights: Int32s
    cursor: Int64s
    stop: Int64s
    # By depth: `frontier[head:tail]` is still to be mapped, and `deniers[:denier_count]` are excluded.
    # The first `silenced` of those have no candidates left.
    head: Int64s
    tail: Int64s
    silenced: Int64s
    denier_count: Int64s
    frontier: Int32s
    deniers: Int32s
    connected: bool


class ImplicitKoch:
    def __init__(self, left: ColoredGraph, right: ColoredGraph, connected: bool) -> None:
        color_count = max(left.colors.max(initial=0), right.colors.max(initial=0)) + 1
        self.registers = new_registers()
        self._sides = [new_side(graph, color_count, self.registers) for graph in (left, right)]
        size = len(left.colors)
        lefts, rights, deniers = np.zeros((3, size + 1), np.int32)
        cursor, stop, head, tail, silenced, denier_count = np.zeros((6, size + 1), np.int64)
        cursor[0], tail[0] = _CHOOSING, 1 if connected else size
        frontier = np.arange(size + 1, dtype=np.int32)
        self._stack = _Stack(
            lefts, rights, cursor, stop, head, tail, silenced, denier_count, frontier, deniers, connected
        )
        self._lookahead = new_lookahead()

    def advance(self, buffer: Mappings, min_size: int) -> int:
        return _search(self._sides[0], self._sides[1], self._stack, self._lookahead, buffer, min_size)


@borrowing_kernel
def _search(left: Side, right: Side, stack: _Stack, lookahead: Lookahead, buffer: Mappings, min_size: int) -> int:
    """
    extend(mapping):
        if an excluded vertex has a candidate:
            vertex = a threat to that candidate, or return if there can be none
        else:
            vertex = the next on the frontier that has a candidate, or report the mapping and return
        for each candidate of the vertex:
            extend(mapping + (vertex, candidate))
        extend(mapping), with the vertex excluded

    A connected search starts from each left vertex in turn, with the earlier ones excluded. Otherwise all vertices are
    on the frontier from the start.
    """
    registers, connected = left.registers, stack.connected
    depth, root = registers["depth"], stack.frontier[0]
    size = len(left.partner)
    while registers["fuel"] > 0 and has_room(buffer, registers):
        registers["fuel"] -= 8
        if stack.cursor[depth] != _CHOOSING:
            vertex = stack.lefts[depth]
            found = next_candidate(left, right, vertex, stack.cursor[depth], stack.stop[depth])
            if found < stack.stop[depth]:
                stack.cursor[depth], stack.rights[depth] = found + 1, right.pool[found]
                _descend(left, right, stack, depth)
                depth += 1
                registers["states"] += 1
                continue
            stack.cursor[depth] = _CHOOSING
            if (depth > 0 or not connected) and size - stack.denier_count[depth] > min_size:
                left.excluded[vertex] = True
                stack.deniers[stack.denier_count[depth]] = vertex
                stack.denier_count[depth] += 1
                continue
        else:
            vertex = _choose_vertex(left, right, stack, lookahead, depth)
            if vertex >= 0:
                stack.lefts[depth] = vertex
                stack.cursor[depth], stack.stop[depth] = candidates(left, right, vertex)
                continue
            if vertex == NO_CANDIDATE and depth >= min_size:
                write_mapping(buffer, registers, stack.lefts, stack.rights, depth)

        if depth > 0:
            depth -= 1
            _ascend(left, right, stack, depth, root)
        elif connected and size - root > min_size:
            left.excluded[root] = True
            root += 1
            stack.frontier[0], stack.head[0], stack.cursor[0] = root, 0, _CHOOSING
        else:
            return EXHAUSTED
    registers["depth"] = depth
    return PAUSED


@helper
def _choose_vertex(left: Side, right: Side, stack: _Stack, lookahead: Lookahead, depth: int) -> int:
    """The left vertex to map next. NO_CANDIDATE if the mapping is maximal, and NO_THREAT if it never can be."""
    waiting = stack.frontier[stack.head[depth] : stack.tail[depth]]
    doubts = 0
    for index in range(stack.denier_count[depth] - 1, stack.silenced[depth] - 1, -1):
        threat = find_threat(left, right, stack.deniers[index], waiting, lookahead, stack.connected)
        if threat >= 0 or threat == NO_THREAT:
            return threat
        doubts += threat == FAR_THREAT
        if doubts == _MOST_DOUBTS:
            break
    if doubts == 0:
        stack.silenced[depth] = stack.denier_count[depth]
    for vertex in waiting:
        stack.head[depth] += 1
        if left.partner[vertex] == UNMAPPED and not left.excluded[vertex]:
            low, high = candidates(left, right, vertex)
            if next_candidate(left, right, vertex, low, high) < high:
                return vertex
    # Nothing more can be mapped, so no doubt can be resolved.
    return NO_THREAT if doubts else NO_CANDIDATE


@helper
def _descend(left: Side, right: Side, stack: _Stack, depth: int) -> None:
    vertex, image, tail = stack.lefts[depth], stack.rights[depth], stack.tail[depth]
    pair(left, vertex, image)
    pair(right, image, vertex)
    denier_count = stack.denier_count[depth]
    if stack.connected:
        for entry in entries(left.graph, vertex):
            neighbor = left.pool[entry]
            if left.touching[neighbor] > 1 or left.partner[neighbor] != UNMAPPED:
                continue
            # An earlier root: every mapping that holds it has been found from it.
            if left.excluded[neighbor]:
                stack.deniers[denier_count] = neighbor
                denier_count += 1
            else:
                stack.frontier[tail] = neighbor
                tail += 1
    stack.head[depth + 1], stack.tail[depth + 1], stack.cursor[depth + 1] = stack.head[depth], tail, _CHOOSING
    stack.silenced[depth + 1], stack.denier_count[depth + 1] = stack.silenced[depth], denier_count


@helper
def _ascend(left: Side, right: Side, stack: _Stack, depth: int, root: int) -> None:
    for index in range(stack.denier_count[depth], stack.denier_count[depth + 1]):
        left.excluded[stack.deniers[index]] = stack.deniers[index] < root
    unpair(left, stack.lefts[depth])
    unpair(right, stack.rights[depth])
