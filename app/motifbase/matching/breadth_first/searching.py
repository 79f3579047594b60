"""Drives the breadth-first kernels, in memory and in front of the database alike."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.host import Host
from motifbase.graph.views.relations import OPPOSITE, EdgeKind, Relation, single
from motifbase.kernels.pausing import EXHAUSTED, MISSING, NO_ROOM, new_registers, refuel
from motifbase.matching.breadth_first import sweeping
from motifbase.matching.breadth_first.kernel import (
    ANY_TARGET,
    BACKWARD,
    FORWARD,
    GROWING,
    STARTING,
    Answers,
    Questions,
    State,
    run_breadth_first,
)
from motifbase.matching.breadth_first.states import lend_state
from motifbase.matching.breadth_first.sweeping import WIDTH, Sweep, run_sweep
from motifbase.matching.candidates.search_space import cached_views, resident_views
from motifbase.matching.fetching.fetcher import Fetcher, Miss
from motifbase.matching.fetching.supply import SweepTarget
from motifbase.matching.problem import Resources
from motifbase.model.deadline import Deadline
from motifbase.model.paged import paged_zeros

_MOST_ANSWERS = 1 << 14
_BYTES_PER_VERTEX, _SWEEP_BYTES_PER_VERTEX = 44, 36
# See ListSupply.charge. A ball that has grown this large is seldom at its end.
_PATIENCE = 1 / 8


class BreadthFirstSearch:
    """One thread's. Its arrays are as long as the graph, but exist only where they are touched.

    It reads the `views` of a `source`, one for each side, and visits only the `allowed` vertices, unless that is empty.
    The three may change while it runs.
    """

    source: AdjacencyLists | Fetcher

    def __init__(self, host: Host, resources: Resources, deadline: Deadline) -> None:
        self._host, self._resources, self._deadline = host, resources, deadline
        self._bound = bound = host.info.number_bound
        self._reserved = resources.reserve(_BYTES_PER_VERTEX * bound)
        self.views, self.allowed = np.arange(2), np.empty(0, np.uint64)
        self._state = lend_state(host, self)
        questions, ends, lengths = np.empty((3, _MOST_ANSWERS), np.int32)
        vertices = paged_zeros((max(4 * _MOST_ANSWERS, bound + 1),), np.int32)
        self._answers = Answers(questions, ends, lengths, np.empty(_MOST_ANSWERS, np.int64), vertices)
        self.states = self.mappings = 0

    def read_views(self, kind: EdgeKind) -> None:
        """In an undirected host, the kind's way is OUT."""
        host, resources = self._host, self._resources
        relations = list(dict.fromkeys(sides := self._sides(kind)))
        if resident := resident_views(host, relations, resources, self._deadline):
            self.source, view_of = resident
        else:
            view_of = cached_views(supply := resources.supply(host), relations, resources)
            self.source = Fetcher(supply, _PATIENCE)
        self.views = np.array([view_of[relation] for relation in sides])

    def must_build(self, kind: EdgeKind) -> bool:
        """Whether to read its views takes a pass over the graph."""
        views = self._host.views
        return views is not None and not views.ready(list(dict.fromkeys(self._sides(kind))))

    def _sides(self, kind: EdgeKind) -> tuple[Relation, Relation]:
        return single(kind), single(kind._replace(way=OPPOSITE[kind.way]) if self._host.info.directed else kind)

    @property
    def answered(self) -> int:
        """The questions that need no more lists than they have had, and ways that they can count."""
        return int(self._state.place["question"]) + (self._state.registers["phase"] != GROWING)

    @property
    def cache_bytes(self) -> int:
        return self.source.cache_bytes if isinstance(self.source, Fetcher) else 0

    def answers(self, asked: Questions) -> Iterator[Answers | Miss]:
        """A few milliseconds apart, perhaps empty, and each valid until the next. After a Miss, the caller adds lists.

        They end early where there are too many ways to count.
        """
        self._state.place["question"] = -1
        return self._run(run_breadth_first, asked, self._state, self._miss)

    def swept(self, asked: Questions) -> Iterator[Answers | Miss]:
        """As `answers`, for the ends of many questions that have no targets."""
        self._sweep.place["question"] = -WIDTH
        return self._run(run_sweep, asked, self._sweep, self._sweep_miss)

    @cached_property
    def _sweep(self) -> Sweep:
        self._reserved.grow(_SWEEP_BYTES_PER_VERTEX * self._bound)
        arrays = paged_zeros((self._bound, 3), np.uint64), paged_zeros((3, self._bound + 1), np.int32)
        return Sweep(new_registers(), np.zeros(1, sweeping.PLACE)[0], *arrays, np.zeros(WIDTH, np.int64))

    def _run(
        self, kernel: Callable[..., int], asked: Questions, state: State | Sweep, miss: Callable[..., Miss]
    ) -> Iterator[Answers | Miss]:
        registers, stopped = state.registers, None
        registers["phase"] = STARTING
        while stopped not in (EXHAUSTED, NO_ROOM):
            refuel(registers)
            # The first call may hold up the event loop.
            registers["fuel"] //= 8 if stopped is None else 1
            registers["top"], source = 0, self.source
            asked = asked._replace(views=self.views, allowed=self.allowed)
            resume = partial(self._resume, kernel, asked, state)
            stopped = source.run(resume, partial(miss, asked)) if isinstance(source, Fetcher) else resume(source)
            self.states += int(registers["states"])
            self.mappings += int(registers["written"])
            columns, vertices = self._answers[:4], self._answers.vertices
            yield Answers._make([*(column[: registers["written"]] for column in columns), vertices[: registers["top"]]])
            if stopped == MISSING and not isinstance(source, Fetcher):
                yield miss(asked, source)

    def _resume(self, kernel: Callable[..., int], asked: Questions, state: State | Sweep, lists: AdjacencyLists) -> int:
        return kernel(asked, state, lists, self._answers)

    def _miss(self, asked: Questions, _: AdjacencyLists) -> Miss:
        """With the rest of the level or, at a source, with the sources to come."""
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
        return self._missing(side, place, waiting)

    def _sweep_miss(self, *_: object) -> Miss:
        side, place = self._sweep.place["level"] & 1, self._sweep.place
        return self._missing(FORWARD, place, self._sweep.queues[side, place["head"] : place["tail"][side]])

    def _missing(self, side: int, place: np.void, waiting: np.ndarray) -> Miss:
        views = (int(self.views[side]),)
        if isinstance(self.source, Fetcher):
            self.source.aim_at(SweepTarget(views))
        return Miss(side, int(place["wanted"]), views, lambda most: waiting[:most], None)
