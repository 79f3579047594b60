"""Resumes a matcher's kernel, and gives it what it stopped for: lists, room, or an emptied buffer."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.list_cache import Miss
from motifbase.kernels.pausing import EXHAUSTED, MISSING, NO_ROOM, new_registers, refuel
from motifbase.matching.domains import Domains
from motifbase.matching.matcher import Matcher
from motifbase.matching.problem import Problem
from motifbase.matching.search_space import SearchSpace
from motifbase.model.arrays import Int32s

# Roots that a kernel is given at once
ROOTS_AT_ONCE = 1 << 14
_MOST_BUFFERED_CELLS = 1 << 18
# A depth that misses again is being searched in earnest, so each miss there reads further ahead.
_FIRST_READ_AHEAD, _READ_AHEAD_GROWTH, _MOST_READ_AHEAD = 8, 4, 8192


class KernelMatcher(Matcher):
    """A matcher that is one resumable kernel, blind to where its lists come from."""

    # Whether its domains must hold only vertices that have enough neighbours
    by_degree: ClassVar[bool] = True

    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, SearchSpace(problem, by_degree=self.by_degree)
        self.order = self.choose_order()

    @abstractmethod
    def choose_order(self) -> list[int]: ...

    @property
    def parallel(self) -> bool:
        return self.space.resident is not None

    @property
    def sees_no_symmetry(self) -> bool:
        # Symmetric vertices share their domain, unless that came from a pin or thinning was cut short.
        domains = self.space.domains
        return not domains.anchored and len(set(domains.row_of.tolist())) == len(self.order)

    def domains(self) -> Domains:
        return self.space.domains

    def techniques(self) -> list[str]:
        if self.space.domains.anchored:
            return ["Candidates come from the neighbourhood of the pins."]
        if self.space.resident and len(self.space.domains.rows):
            return ["Candidates are thinned by their neighbourhoods before the search."]
        return []


class KernelSearch(ABC):
    """A Search, given a kernel and its state."""

    def __init__(self, space: SearchSpace, blocks: list[range] | None = None) -> None:
        self.count = self.states = self.mappings = 0
        self.exhausted = True
        self.space = space
        self.registers = new_registers()
        self.cache = space.new_cache(blocks or [])
        self._pieces: Iterator[None] = iter(())
        self._rows = np.empty((0, len(space.constraints)), np.int32)
        self._read_ahead: dict[int, int] = defaultdict(lambda: _FIRST_READ_AHEAD)

    @abstractmethod
    def pieces(self, shard: range) -> Iterator[None]:
        """Set the kernel at the start of each piece of the shard in turn."""

    @abstractmethod
    def resume(self, lists: AdjacencyLists, rows: Int32s) -> int:
        """Run the kernel, and return why it stopped."""

    @abstractmethod
    def missing(self) -> Miss: ...

    @abstractmethod
    def grow(self) -> None:
        """Double the array that the kernel ran out of."""

    @property
    def cache_bytes(self) -> int:
        return self.cache.nbytes if self.cache else 0

    def assign(self, shard: range) -> None:
        self._pieces = self.pieces(shard)
        self._next_piece()

    def advance(self, most: int) -> Int32s:
        registers, rows = self.registers, self.buffer(most)
        refuel(registers, most)
        stopped = self.resume(self.cache.lists if self.cache else self.space.lists, rows)
        rows = self.collect(rows[: registers["written"]])
        self.count = self.mappings = self.count + int(registers["count"])
        self.states += int(registers["states"])
        if stopped == EXHAUSTED:
            self._next_piece()
        elif stopped == MISSING:
            self.fetch(self.missing())
        elif stopped == NO_ROOM:
            self.grow()
        return rows

    def buffer(self, most: int) -> Int32s:
        """Where the kernel writes."""
        width = self._rows.shape[1]
        wanted = 0 if self.space.counting else max(1, min(most, _MOST_BUFFERED_CELLS // width))
        if len(self._rows) < wanted:
            self._rows = np.empty((wanted, width), np.int32)
        return self._rows[:wanted]

    def collect(self, written: Int32s) -> Int32s:
        """The embeddings in what the kernel wrote."""
        return written

    def fetch(self, miss: Miss) -> None:
        assert self.cache is not None
        depth = int(self.registers["depth"])
        ahead = self._read_ahead[depth]
        self._read_ahead[depth] = min(ahead * _READ_AHEAD_GROWTH, _MOST_READ_AHEAD)
        self.cache.fetch(miss._replace(waiting=miss.waiting[:ahead]))

    def doubled(self, array: np.ndarray) -> np.ndarray:
        self.space.resources.allow(2 * array.nbytes)
        larger = np.empty(2 * len(array), array.dtype)
        larger[: len(array)] = array
        return larger

    def _next_piece(self) -> None:
        self.exhausted = next(self._pieces, True) is True


def root_chunks(roots: Int32s | range, shard: range) -> Iterator[Int32s]:
    for first in range(shard.start, shard.stop, ROOTS_AT_ONCE):
        chunk = roots[first : min(first + ROOTS_AT_ONCE, shard.stop)]
        yield np.arange(chunk.start, chunk.stop, chunk.step, dtype=np.int32) if isinstance(chunk, range) else chunk
