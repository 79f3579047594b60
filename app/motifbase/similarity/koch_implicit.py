"""Maximal common induced subgraphs without the product graph (Koch, 2001; Versari, 2017), in linear memory.

A left vertex next to the mapped set may go to any unused neighbour of its neighbours' images that agrees on all
bonds. Once its candidates have been tried it is excluded, but may still deny that a later mapping is maximal.
Candidates only dwindle as a mapping grows, so one pass over the frontier is enough.
"""

from typing import NamedTuple

import numpy as np

from motifbase.compiled import borrowing_kernel, helper
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.similarity.bonds import UNMAPPED, BondGraph, bond_between
from motifbase.similarity.mappings import Outbox, has_room, post
from motifbase.similarity.steps import BUDGET

_DEPTH, _ROOT, _STATES, _CONNECTED = range(4)
_CHOOSING = -1


class _Side(NamedTuple):
    graph: BondGraph
    # Where candidates are drawn from: the graph's `neighbors`, followed by all its vertices by kind
    pool: Int32s
    kind_start: Int64s
    partner: Int32s
    # How many of a vertex's neighbours are mapped, and the entry of `neighbors` and the vertex that reached it first
    touching: Int32s
    anchor_entry: Int64s
    anchor: Int32s
    excluded: Bools
    # One number, shared by both sides: the work that is left for this call
    budget: Int64s


class _Stack(NamedTuple):
    # By depth: the pair, and the rest of the left vertex's range in the right pool
    lefts: Int32s
    rights: Int32s
    cursor: Int64s
    stop: Int64s
    # By depth: `frontier[head:tail]` is still to be mapped, and `deniers[:denier_count]` were passed over
    head: Int64s
    tail: Int64s
    denier_count: Int64s
    frontier: Int32s
    deniers: Int32s
    registers: Int64s


class ImplicitKoch:
    def __init__(self, left: BondGraph, right: BondGraph, connected: bool) -> None:
        kind_count = max(left.kinds.max(initial=0), right.kinds.max(initial=0)) + 1
        self._budget = np.zeros(1, np.int64)
        self._sides = [_side(graph, kind_count, self._budget) for graph in (left, right)]
        size = len(left.kinds)
        lefts, rights, deniers = np.zeros((3, size + 1), np.int32)
        cursor, stop, head, tail, denier_count = np.zeros((5, size + 1), np.int64)
        cursor[0], tail[0] = _CHOOSING, 1 if connected else size
        frontier, registers = np.arange(size + 1, dtype=np.int32), np.array([0, 0, 0, connected], np.int64)
        self._stack = _Stack(lefts, rights, cursor, stop, head, tail, denier_count, frontier, deniers, registers)
        self.finished, self.states = size == 0, 0

    def advance(self, outbox: Outbox, min_size: int) -> None:
        self._budget[0] = BUDGET
        self.finished = _search(self._sides[0], self._sides[1], self._stack, outbox, min_size)
        self.states = int(self._stack.registers[_STATES])


def _side(graph: BondGraph, kind_count: int, budget: Int64s) -> _Side:
    size = len(graph.kinds)
    by_kind = np.argsort(graph.kinds, kind="stable").astype(np.int32)
    kind_start = len(graph.neighbors) + np.searchsorted(graph.kinds[by_kind], np.arange(kind_count + 1))
    return _Side(
        graph,
        pool=np.concatenate((graph.neighbors, by_kind)),
        kind_start=kind_start,
        partner=np.full(size, UNMAPPED, np.int32),
        touching=np.zeros(size, np.int32),
        anchor_entry=np.zeros(size, np.int64),
        anchor=np.zeros(size, np.int32),
        excluded=np.zeros(size, np.bool_),
        budget=budget,
    )


@borrowing_kernel
def _search(left: _Side, right: _Side, stack: _Stack, outbox: Outbox, min_size: int) -> bool:
    depth, root, connected = stack.registers[_DEPTH], stack.registers[_ROOT], stack.registers[_CONNECTED]
    size = len(left.partner)
    while left.budget[0] > 0 and has_room(outbox):
        left.budget[0] -= 4
        if stack.cursor[depth] != _CHOOSING:
            vertex = stack.lefts[depth]
            found = _next_candidate(left, right, vertex, stack.cursor[depth], stack.stop[depth])
            if found < stack.stop[depth]:
                stack.cursor[depth], stack.rights[depth] = found + 1, right.pool[found]
                _descend(left, right, stack, depth)
                depth += 1
                continue
            if stack.head[depth] < stack.tail[depth] and size - stack.denier_count[depth] > min_size:
                left.excluded[vertex] = True
                stack.deniers[stack.denier_count[depth]] = vertex
                stack.denier_count[depth] += 1
                stack.cursor[depth] = _CHOOSING
                if not _always_denies(left, right, vertex):
                    continue
        elif stack.head[depth] < stack.tail[depth]:
            vertex = stack.frontier[stack.head[depth]]
            stack.head[depth] += 1
            low, high = _candidates(left, right, vertex)
            found = _next_candidate(left, right, vertex, low, high)
            if found < high:
                # Every mapping that holds an earlier root has been found from that root.
                stack.lefts[depth], stack.stop[depth] = vertex, high
                stack.cursor[depth] = high if vertex < root else found
            continue
        elif depth >= min_size and not _is_denied(left, right, stack, depth):
            post(outbox, stack.lefts, stack.rights, depth)

        if depth > 0:
            depth -= 1
            _ascend(left, right, stack, depth, root)
        elif connected and size - root > min_size:
            left.excluded[root] = True
            root += 1
            stack.frontier[0], stack.head[0], stack.cursor[0] = root, 0, _CHOOSING
        else:
            return True
    stack.registers[_DEPTH], stack.registers[_ROOT] = depth, root
    return False


@helper
def _descend(left: _Side, right: _Side, stack: _Stack, depth: int) -> None:
    vertex, image, tail = stack.lefts[depth], stack.rights[depth], stack.tail[depth]
    _pair(left, vertex, image)
    _pair(right, image, vertex)
    if stack.registers[_CONNECTED]:
        for entry in range(left.graph.start[vertex], left.graph.start[vertex + 1]):
            neighbor = left.pool[entry]
            if left.touching[neighbor] == 1 and left.partner[neighbor] == UNMAPPED:
                stack.frontier[tail] = neighbor
                tail += 1
    stack.head[depth + 1], stack.tail[depth + 1] = stack.head[depth], tail
    stack.denier_count[depth + 1], stack.cursor[depth + 1] = stack.denier_count[depth], _CHOOSING
    stack.registers[_STATES] += 1


@helper
def _ascend(left: _Side, right: _Side, stack: _Stack, depth: int, root: int) -> None:
    for index in range(stack.denier_count[depth], stack.denier_count[depth + 1]):
        left.excluded[stack.deniers[index]] = stack.deniers[index] < root
    _unpair(left, stack.lefts[depth])
    _unpair(right, stack.rights[depth])


@helper
def _pair(side: _Side, vertex: int, partner: int) -> None:
    side.partner[vertex] = partner
    side.budget[0] -= 2 * (side.graph.start[vertex + 1] - side.graph.start[vertex])
    for entry in range(side.graph.start[vertex], side.graph.start[vertex + 1]):
        neighbor = side.pool[entry]
        if side.touching[neighbor] == 0:
            side.anchor[neighbor], side.anchor_entry[neighbor] = vertex, entry
        side.touching[neighbor] += 1


@helper
def _unpair(side: _Side, vertex: int) -> None:
    side.partner[vertex] = UNMAPPED
    for entry in range(side.graph.start[vertex], side.graph.start[vertex + 1]):
        side.touching[side.pool[entry]] -= 1


@helper
def _candidates(side: _Side, other: _Side, vertex: int) -> tuple[int, int]:
    """The shorter of two ranges of the other pool, either of which holds all of the vertex's candidates."""
    kind = side.graph.kinds[vertex]
    low, high = other.kind_start[kind], other.kind_start[kind + 1]
    if side.touching[vertex] > 0:
        image = side.partner[side.anchor[vertex]]
        if other.graph.start[image + 1] - other.graph.start[image] <= high - low:
            return other.graph.start[image], other.graph.start[image + 1]
    return low, high


@helper
def _next_candidate(side: _Side, other: _Side, vertex: int, low: int, high: int) -> int:
    """The first place in `other.pool[low:high]` whose vertex could be this one's partner, or `high`."""
    kind, touching = side.graph.kinds[vertex], side.touching[vertex]
    for place in range(low, high):
        candidate = other.pool[place]
        side.budget[0] -= 1
        if other.graph.kinds[candidate] != kind or other.touching[candidate] != touching:
            continue
        if other.partner[candidate] != UNMAPPED:
            continue
        if touching > 0 and (
            side.partner[side.anchor[vertex]] != other.anchor[candidate]
            or side.graph.bonds[side.anchor_entry[vertex]] != other.graph.bonds[other.anchor_entry[candidate]]
        ):
            continue
        if touching <= 1 or _bonds_agree(side, other, vertex, candidate):
            return place
    return high


@helper
def _bonds_agree(side: _Side, other: _Side, vertex: int, candidate: int) -> bool:
    for entry in range(side.graph.start[vertex], side.graph.start[vertex + 1]):
        side.budget[0] -= 2
        image = side.partner[side.pool[entry]]
        if image != UNMAPPED and bond_between(other.graph, candidate, image) != side.graph.bonds[entry]:
            return False
    return True


@helper
def _is_denied(left: _Side, right: _Side, stack: _Stack, depth: int) -> bool:
    for index in range(stack.denier_count[depth] - 1, -1, -1):
        low, high = _candidates(left, right, stack.deniers[index])
        if _next_candidate(left, right, stack.deniers[index], low, high) < high:
            return True
    return False


@helper
def _always_denies(left: _Side, right: _Side, vertex: int) -> bool:
    """Whether the excluded vertex has a candidate that no further pair can take from it.

    Without this, two copies of a graph whose labels all differ would be searched through all their subgraphs.
    """
    place, high = _candidates(left, right, vertex)
    while True:
        place = _next_candidate(left, right, vertex, place, high)
        if place == high:
            break
        candidate = right.pool[place]
        if not (
            _has_rival(left, right, candidate)
            or _may_clash(left, right, vertex, candidate)
            or _may_clash(right, left, candidate, vertex)
        ):
            return True
        place += 1
    return False


@helper
def _has_rival(left: _Side, right: _Side, candidate: int) -> bool:
    place, high = _candidates(right, left, candidate)
    while True:
        place = _next_candidate(right, left, candidate, place, high)
        if place == high:
            break
        if not left.excluded[left.pool[place]]:
            return True
        place += 1
    return False


@helper
def _may_clash(side: _Side, other: _Side, vertex: int, partner: int) -> bool:
    """Whether a neighbour of `vertex` could yet be mapped to something that `partner` has another bond with."""
    for entry in range(side.graph.start[vertex], side.graph.start[vertex + 1]):
        neighbor = side.pool[entry]
        if side.partner[neighbor] != UNMAPPED or side.excluded[neighbor]:
            continue
        place, high = _candidates(side, other, neighbor)
        while True:
            place = _next_candidate(side, other, neighbor, place, high)
            if place == high:
                break
            image = other.pool[place]
            if not other.excluded[image] and bond_between(other.graph, partner, image) != side.graph.bonds[entry]:
                return True
            place += 1
    return False
