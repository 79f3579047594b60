"""Tries a whole search on a little fuel, with no domains, no thinning and the first order that comes to hand."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from motifbase.graph.host import Host
from motifbase.graph.views.cache import ViewSet
from motifbase.matching.matcher import UNLIMITED, Matcher
from motifbase.matching.problem import Problem
from motifbase.matching.quick_start.kernel import ANY, UNFINISHED, search_quickly
from motifbase.matching.quick_start.surroundings import anchors_in, surroundings_of
from motifbase.model.arrays import Int32s
from motifbase.model.blocking import may_block
from motifbase.model.pattern import OrderedPairs, PatternVertex
from motifbase.model.queries.plan import Match

_MOST_VERTICES = 32
# For each pattern vertex: about what a thorough plan would cost, so that neither choice can cost twice too much
_FUEL_PER_VERTEX = 25_000
# A thorough plan has arrays as long as the graph, and may derive views of all its edges. A search from a pin or an
# anchor first gets as much work as they would take. It cannot pause, so that is a tenth of a second at most.
_FUEL_PER_HOST_ITEM, _MOST_FUEL = 1 / 4, 1 << 25
# What it takes to work out one list entry
_ENTRY_FUEL = 8
# Of the lists and rows that a unit can pay for
_BYTES_PER_FUEL = 8
_NOTHING, _NO_RANKS, _NO_SIZES = np.empty(0, np.int32), np.empty((0, 0), np.int32), np.empty(0, np.int64)


def suits_quick_start(match: Match) -> bool:
    """A request that says how to search is taken at its word."""
    is_free = match.algorithm == "auto" and match.symmetry == "full" and match.mode != "inscribed"
    return is_free and not (match.bound or match.by_member) and len(match.pattern.vertices) <= _MOST_VERTICES


class QuickStart(Matcher):
    """A search that is over once it has been `tried`. It has one root, whose results are at hand."""

    name = "plan"

    def __init__(self, problem: Problem) -> None:
        self.problem, self.order, self.roots = problem, list(range(len(problem.constraints))), 1
        self.rows, self.mappings, self.states = _NOTHING, UNFINISHED, 0

    def tried(self, ordered: OrderedPairs) -> Self | None:
        """None unless it has found all the mappings that meet `ordered`, or as many as the limit asks for."""
        host, pattern, constraints = self.problem.host, self.problem.match.pattern, self.problem.constraints
        assert host.views
        pins = {u: ids for u, vertex in enumerate(pattern.vertices) if (ids := vertex.pins) is not None}
        fuel = _FUEL_PER_VERTEX * len(pattern.vertices)
        if sum(map(len, pins.values())) * _ENTRY_FUEL > fuel:
            return None
        pinned = {u: sorted(host.numbers_of(list(ids)).values()) for u, ids in pins.items()}
        has_conditions = constraints.loops or any(vertex.where for vertex in pattern.vertices)
        ready = None if has_conditions else host.views.ready(constraints.relations)
        self._search(pinned, ready, ordered, fuel)
        if self.mappings == UNFINISHED and (pins or has_conditions or any(edge.where for edge in pattern.edges)):
            items = host.info.number_bound + (0 if ready else host.info.edge_count)
            room = self.problem.resources.memory.spare // _BYTES_PER_FUEL
            if (more := min(_MOST_FUEL, room, int(_FUEL_PER_HOST_ITEM * items))) > fuel:
                may_block()
                self.problem.reserved.resize(more * _BYTES_PER_FUEL)
                self._search(pinned, ready, ordered, more)
                self.problem.reserved.resize(self.rows.nbytes)
        return None if self.mappings == UNFINISHED else self

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        """`tried` has done it all."""

    def start(self) -> "_Replay":
        return _Replay(self)

    def _search(self, pins: dict[int, list[int]], ready: ViewSet | None, ordered: OrderedPairs, fuel: int) -> None:
        host, match, constraints = self.problem.host, self.problem.match, self.problem.constraints
        assert host.views
        vertices, info, sizes, candidates = match.pattern.vertices, host.info, _NO_SIZES, pins
        if ready and (pins or match.limit is not None or info.number_bound <= fuel):
            # A removed vertex leaves a number behind, which only its lack of neighbours gives away.
            if info.vertex_count < info.number_bound and any(
                not neighbors and u not in pins for u, neighbors in enumerate(constraints.neighbors)
            ):
                return
            lists, order = ready.lists, _NOTHING
            slots = [lists.slots(ready.view_of[relation]).start for relation in constraints.relations]
            arrays = lists.start, lists.end, lists.neighbors, np.array(slots, np.int64), _NOTHING
            sizes = host.views.label_sizes if not pins and any(vertex.label for vertex in vertices) else sizes
        else:
            given, entries = {u: np.array(numbers, np.int32) for u, numbers in pins.items()}, fuel // _ENTRY_FUEL
            given = given or anchors_in(host, match.pattern, entries)
            if not (given and (near := surroundings_of(self.problem, given, entries))):
                return
            order, candidates = np.array(near.order, np.int32), {u: own.tolist() for u, own in near.candidates.items()}
            first_slots = np.arange(len(constraints.relations)) * len(near.owners)
            arrays = near.start, near.end, near.neighbors, first_slots, near.owners
        self.rows, self.mappings, states = search_quickly(
            constraints.table,
            constraints.injective,
            _runs(host, vertices, candidates),
            _ranks(ordered, len(vertices)),
            order,
            (*arrays, host.views.labels),
            sizes,
            UNLIMITED if match.limit is None else min(match.limit, UNLIMITED),
            not match.counting or match.grouped,
            fuel,
        )
        self.states += states


class _Replay:
    cache_bytes, weights = 0, None

    def __init__(self, found: QuickStart) -> None:
        self._found, self._given = found, 0
        self.count, self.states, self.mappings, self.exhausted = 0, found.states, found.mappings, True

    def assign(self, shard: range) -> None:
        self._given, self.exhausted = 0, not shard

    def advance(self, most: int) -> Int32s:
        rows = self._found.rows[self._given : self._given + most]
        more = len(rows) or self._found.mappings
        self._given, self.count = self._given + more, self.count + more
        self.exhausted = self._given == self._found.mappings
        return rows


def _runs(host: Host, vertices: Sequence[PatternVertex], candidates: dict[int, list[int]]) -> Int32s:
    """Where each run begins, where the last ends, and then the runs: each vertex's label codes and its candidates."""
    runs = [0] * (2 * len(vertices) + 1)
    for u, vertex in enumerate(vertices):
        runs[2 * u] = len(runs)
        runs += (ANY,) if vertex.label is None else host.codes_meeting(vertex.label).tolist()
        runs[2 * u + 1] = len(runs)
        runs += candidates.get(u, (ANY,))
    runs[2 * len(vertices)] = len(runs)
    return np.array(runs, np.int32)


def _ranks(ordered: OrderedPairs, size: int) -> Int32s:
    if not ordered:
        return _NO_RANKS
    ranks = np.zeros((size, size), np.int32)
    for greater, lesser in ordered:
        ranks[greater, lesser], ranks[lesser, greater] = 1, -1
    return ranks
