"""Draws samples on any number of threads, and tallies them in the order of their numbers, so a seed has one answer."""

import math
import threading
from collections.abc import Iterator, Sequence
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from motifbase.counting.sampling.course import Course
from motifbase.counting.sampling.interval import Tally
from motifbase.counting.sampling.kernel import State, new_state, restart, run_levels
from motifbase.counting.sampling.tables import Tables, logs_of
from motifbase.kernels.dice import new_dice
from motifbase.kernels.pausing import PAUSED, Pausable, Pause
from motifbase.matching.problem import Resources, bytes_in
from motifbase.model.deadline import Deadline
from motifbase.model.queries.query import Accuracy, Estimate

# Easy counts want many small samples soon. Hard ones need large populations, for some mappings to last to the end.
_FIRST_POPULATION, _GROWTH, _MOST_POPULATION, _MOST_IMAGES = 128, 16, 1 << 14, 1 << 18


class Sample(NamedTuple):
    population: int
    states: int
    is_exact: bool
    # For each count: the logarithm of its estimate, and how many it has shown to exist
    logs: np.ndarray
    proven: list[int]


class Sampler:
    """Of one pattern. A subclass may have several courses, and make several counts of their mappings."""

    # By course and count: the most that one mapping adds
    _most_added = np.ones((1, 1))

    def __init__(self, tables: Tables, courses: Sequence[Course], resources: Resources, deadline: Deadline) -> None:
        """Blocks."""
        self._lists, self._courses, self._resources = tables.lists, courses, resources
        self._reserved, self._lock, self._numbers = resources.reserve(), threading.Lock(), count()
        tables.fill(self._reserved, deadline)
        for course in courses:
            deadline.check()
            course.compile(self._reserved)
        self._size = len(courses[0].program.steps)
        self._most_population = max(_FIRST_POPULATION, min(_MOST_POPULATION, _MOST_IMAGES // self._size))
        self._log_added = logs_of(self._most_added) - [[math.log(course.symmetries)] for course in courses]
        self._ceilings = self._by_count([course.ceiling for course in courses])
        self._tallies = [Tally() for _ in self._ceilings]
        # Those that wait for a lower number
        self._early: dict[int, Sample] = {}
        self.states, self.is_narrow = 0, False

    def narrowing(self, accuracy: Accuracy, limit: int | None = None) -> Pausable[None]:
        """One thread's part in sampling until every interval is narrow enough."""
        state = new_state(self._size, self._most_population)
        with self._resources.reserve(bytes_in(state)):
            while not self.is_narrow:
                sample = yield from self.draw(state, accuracy.seed, number := next(self._numbers))
                with self._lock:
                    self._early[number] = sample
                    while not self.is_narrow and self._tallies[0].samples in self._early:
                        self._add(self._early.pop(self._tallies[0].samples))
                        estimates = self._estimates(accuracy.confidence)
                        self.is_narrow = all(each.at_most(limit).is_within(accuracy.error) for each in estimates)

    def estimates(self, confidence: float) -> tuple[Estimate, ...]:
        """So far. There are none before the first sample."""
        with self._lock:
            return tuple(self._estimates(confidence)) if self._tallies[0].samples else ()

    def draw(self, state: State, seed: int, number: int) -> Pausable[Sample]:
        population = min(_FIRST_POPULATION + _GROWTH * number, self._most_population)
        state.dice[:], states, is_exact = new_dice(seed, number), 0, True
        logs, proven = np.full(len(self._tallies), -np.inf), [0] * len(self._tallies)
        for place, course in enumerate(self._courses):
            restart(state, population)
            while run_levels(course.program, state, self._lists) == PAUSED:
                yield Pause.SHORT
            states, is_exact = states + int(state.progress["states"]), is_exact and not state.progress["is_thinned"]
            if state.progress["kept"]:
                log_shares, found = self._added(place, state)
                logs = np.logaddexp(logs, state.progress["log_total"] - math.log(course.symmetries) + log_shares)
                proven = [before - -new // course.symmetries for before, new in zip(proven, found, strict=True)]
            yield Pause.SHORT
        return Sample(population, states, is_exact, logs, proven)

    def _added(self, place: int, state: State) -> tuple[np.ndarray, list[int]]:
        """What a course's whole mappings add to each count: the logarithm of their weighted mean, and their sum."""
        return np.zeros(1), [int(state.progress["kept"])]

    def _add(self, sample: Sample) -> None:
        self.states += sample.states
        for tally, log, proven in zip(self._tallies, sample.logs.tolist(), sample.proven, strict=True):
            tally.add(sample.population, log, proven, sample.is_exact)

    def _estimates(self, confidence: float) -> Iterator[Estimate]:
        places = self._tallies[0].places
        overlooked = self._by_count([course.overlooked(places, 1 - confidence) for course in self._courses])
        return map(Tally.estimate, self._tallies, repeat(confidence), self._ceilings, overlooked)

    def _by_count(self, log_mappings: list[float]) -> list[float]:
        """From a bound on the mappings of each course, to one on each count."""
        return np.logaddexp.reduce(self._log_added + np.array(log_mappings)[:, np.newaxis]).tolist()
