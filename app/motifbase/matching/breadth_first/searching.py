"""Drives the breadth-first kernel, in memory and in front of the database alike."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.host import Host
from motifbase.graph.views.relations import OPPOSITE, EdgeKind, single
from motifbase.kernels.pausing import EXHAUSTED, new_registers, refuel
from motifbase.matching.breadth_first.kernel import (
    ANY_TARGET,
    BACKWARD,
    FORWARD,
    GROWING,
    PLACE,
    STARTING,
    Answers,
    Questions,
    State,
    run_breadth_first,
)
from motifbase.matching.candidates.search_space import cached_views, resident_views
from motifbase.matching.fetching.fetcher import Fetcher, Miss
from motifbase.matching.fetching.supply import SweepTarget
from motifbase.matching.problem import Resources
from motifbase.model.arrays import Bools, Int32s, Words, for_kernel
from motifbase.model.deadline import Deadline
from motifbase.model.paged import paged_zeros

_MOST_ANSWERS = 1 << 14
_BYTES_PER_VERTEX = 36
# See ListSupply.charge. A ball that has grown this large is seldom at its end.
_PATIENCE = 1 / 8


class BreadthFirstSearch:
    """One thread's. Its arrays are as long as the graph, but exist only where they are touched."""

    def __init__(self, host: Host, kind: EdgeKind, resources: Resources, deadline: Deadline) -> None:
        """In an undirected host, the kind's way is OUT."""
        bound = host.info.number_bound
        self._reserved = resources.reserve(_BYTES_PER_VERTEX * bound)
        backward = kind._replace(way=OPPOSITE[kind.way]) if host.info.directed else kind
        sides = single(kind), single(backward)
        relations = list(dict.fromkeys(sides))
        self._source: AdjacencyLists | Fetcher
        if resident := resident_views(host, relations, resources, deadline):
            self._source, view_of = resident
        else:
            view_of = cached_views(supply := resources.supply(host), relations, resources)
            self._source = Fetcher(supply, _PATIENCE)
        self._views = np.array([view_of[relation] for relation in sides])
        unset = paged_zeros((6, bound + 1), np.int32)
        place = np.zeros(1, PLACE)[0]
        self._state = State(new_registers(), place, paged_zeros((2, bound), np.int32), unset[:2], *unset[2:])
        questions, ends, lengths = np.empty((3, _MOST_ANSWERS), np.int32)
        self._answers = Answers(questions, ends, lengths, paged_zeros((max(4 * _MOST_ANSWERS, bound),), np.int32))
        self.states = self.mappings = 0

    def answers(
        self, sources: Int32s, targets: Int32s, closed: Bools, goal: int, most: int | None, allowed: Words
    ) -> Iterator[Answers]:
        """A few milliseconds apart, perhaps empty, and each valid until the next. See Questions."""
        registers, most_edges = self._state.registers, self._state.distances.shape[1]
        most = most_edges if most is None else min(most, most_edges)
        asked = Questions(for_kernel(sources), for_kernel(targets), closed, goal, most, self._views, allowed)
        self._state.place["question"], registers["phase"], stopped = -1, STARTING, None
        kernel, source = partial(self._resume, asked), self._source
        while stopped != EXHAUSTED:
            refuel(registers)
            registers["top"] = 0
            stopped = source.run(kernel, partial(self._miss, asked)) if isinstance(source, Fetcher) else kernel(source)
            self.states += int(registers["states"])
            self.mappings += int(registers["written"])
            *columns, vertices = self._answers
            yield Answers._make([*(column[: registers["written"]] for column in columns), vertices[: registers["top"]]])

    @property
    def cache_bytes(self) -> int:
        return self._source.cache_bytes if isinstance(self._source, Fetcher) else 0

    def _resume(self, asked: Questions, lists: AdjacencyLists) -> int:
        return run_breadth_first(asked, self._state, lists, self._answers)

    def _miss(self, asked: Questions, _: AdjacencyLists) -> Miss:
        """With the rest of the level or, at a source, with the sources to come."""
        assert isinstance(self._source, Fetcher)
        state, place = self._state, self._state.place
        if state.registers["phase"] != GROWING:
            # A walk to every end passes through all that was reached, and begins with the next ends.
            side, waiting = BACKWARD, state.queues[FORWARD, place["end"] : place["tail"][FORWARD]]
            waiting = waiting if asked.targets[place["question"]] == ANY_TARGET else waiting[:0]
        else:
            side = int(place["side"])
            waiting = state.queues[side, place["head"][side] : place["rim"]]
            if place["head"][side] == 0:
                waiting = (asked.targets if side == BACKWARD else asked.sources)[place["question"] :]
        self._source.aim_at(SweepTarget(views := (int(self._views[side]),)))
        return Miss(side, int(place["wanted"]), views, lambda most: waiting[:most], None)
