"""Drives the breadth-first kernel, in memory and in front of the database alike."""

from collections.abc import Iterator

import numpy as np

from motifbase.graph.list_cache import ListCache, Miss
from motifbase.graph.relations import OPPOSITE, EdgeKind, single
from motifbase.kernels.pausing import EXHAUSTED, MISSING, new_registers, refuel
from motifbase.matching.breadth_first.kernel import (
    BACKWARD,
    GROWING,
    PLACE,
    STARTING,
    Answers,
    Questions,
    State,
    run_breadth_first,
)
from motifbase.matching.problem import Resources
from motifbase.matching.search_space import resident_views
from motifbase.model.arrays import Bools, Int32s, Words, for_kernel
from motifbase.model.deadline import Deadline
from motifbase.model.host import Host

_MOST_ANSWERS = 1 << 14
_BYTES_PER_VERTEX = 36
_READ_AHEAD = 8192


class BreadthFirstSearch:
    """One thread's. Its arrays are as long as the graph, but exist only where they are touched."""

    def __init__(self, host: Host, kind: EdgeKind, resources: Resources, deadline: Deadline) -> None:
        """In an undirected host, the kind's way is OUT."""
        bound = host.info.number_bound
        resources.allow(_BYTES_PER_VERTEX * bound)
        backward = kind._replace(way=OPPOSITE[kind.way]) if host.info.directed else kind
        sides = single(kind), single(backward)
        relations = list(dict.fromkeys(sides))
        self._resident = resident_views(host, relations, resources, deadline)
        self._cache = None if self._resident else ListCache(host, relations, resources.cache_bytes)
        self._views = np.array([(self._resident.view_of.get if self._resident else relations.index)(r) for r in sides])
        unset = np.empty((6, bound + 1), np.int32)
        place = np.zeros(1, PLACE)[0]
        self._state = State(new_registers(), place, np.zeros((2, bound), np.int32), unset[:2], *unset[2:])
        questions, ends, lengths = np.empty((3, _MOST_ANSWERS), np.int32)
        self._answers = Answers(questions, ends, lengths, np.empty(max(4 * _MOST_ANSWERS, bound), np.int32))
        self.states = self.mappings = 0

    def answers(
        self, sources: Int32s, targets: Int32s, closed: Bools, goal: int, most: int | None, allowed: Words
    ) -> Iterator[Answers]:
        """A few milliseconds apart, perhaps empty, and each valid until the next. See Questions."""
        registers, most_edges = self._state.registers, self._state.distances.shape[1]
        most = most_edges if most is None else min(most, most_edges)
        asked = Questions(for_kernel(sources), for_kernel(targets), closed, goal, most, self._views, allowed)
        self._state.place["question"], registers["phase"], stopped = -1, STARTING, None
        while stopped != EXHAUSTED:
            refuel(registers)
            registers["top"] = 0
            lists = self._resident or self._cache
            assert lists
            stopped = run_breadth_first(asked, self._state, lists.lists, self._answers)
            self.states += int(registers["states"])
            self.mappings += int(registers["written"])
            if stopped == MISSING:
                self._fetch(asked)
            *columns, vertices = self._answers
            yield Answers._make([*(column[: registers["written"]] for column in columns), vertices[: registers["top"]]])

    def _fetch(self, asked: Questions) -> None:
        """With the rest of the level or, at a source, with the sources to come."""
        assert self._cache
        state, place = self._state, self._state.place
        side, waiting = BACKWARD, state.path[:0]
        if state.registers["phase"] == GROWING:
            side = int(place["side"])
            waiting = state.queues[side, place["head"][side] : place["rim"]]
            if place["head"][side] == 0:
                waiting = (asked.targets if side == BACKWARD else asked.sources)[place["question"] :]
        self._cache.fetch(Miss(np.array([place["wanted"]], np.int32), waiting[:_READ_AHEAD], [int(self._views[side])]))
