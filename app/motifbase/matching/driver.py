"""Resumes a matcher's kernel, and gives it what it stopped for: lists, room, or an emptied buffer."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.list_cache import Miss
from motifbase.kernels.bits import are_members
from motifbase.kernels.pausing import EXHAUSTED, MISSING, NO_ROOM, new_registers, refuel
from motifbase.matching.domains import ANYWHERE, Domains
from motifbase.matching.exchange import NO_SEEDS, NO_WEIGHTS, Exchange
from motifbase.matching.matcher import UNLIMITED, Matcher
from motifbase.matching.problem import Problem
from motifbase.matching.search_space import SearchSpace
from motifbase.model.arrays import Int32s, Int64s, for_kernel
from motifbase.model.errors import InvalidInput

# Roots that a kernel is given at once
ROOTS_AT_ONCE = 1 << 14
_MOST_BUFFERED_CELLS = 1 << 18
# A depth that misses again is being searched in earnest, so each miss there reads further ahead.
_FIRST_READ_AHEAD, _READ_AHEAD_GROWTH, _MOST_READ_AHEAD = 8, 4, 8192


class KernelMatcher(Matcher):
    """A matcher that is one resumable kernel, blind to where its lists come from."""

    # Whether its domains must hold only vertices that have enough neighbours
    by_degree: ClassVar[bool] = True
    # It is a published algorithm and no more: nothing of ours filters its candidates or breaks symmetries for it.
    textbook: ClassVar[bool] = False

    def __init__(self, problem: Problem) -> None:
        if problem.match.mode not in self.modes:
            raise InvalidInput(f'Algorithm "{self.name}" has no mode "{problem.match.mode}". Use another algorithm.')
        if self.textbook:
            problem = replace(problem, match=replace(problem.match, symmetry="none"))
        self.problem, self.space = problem, SearchSpace(problem, by_degree=self.by_degree, textbook=self.textbook)
        self.order = self.choose_order()

    @abstractmethod
    def choose_order(self) -> list[int]:
        """It begins with the bound vertices."""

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
        self._pieces: Iterator[Int32s] = iter(())
        match, size = space.match, len(space.constraints)
        self._rows, self._weights = np.empty((0, size + bool(match.bound)), np.int32), NO_WEIGHTS
        self.weights: Int64s | None = None
        kept = np.zeros(size, np.bool_)
        for u in (*match.bound, *match.kept):
            kept[u] = True
        self.exchange = Exchange(self._rows, NO_WEIGHTS, kept, match.first_only, NO_SEEDS, np.zeros(1, np.int64))
        self._read_ahead: dict[int, int] = defaultdict(lambda: _FIRST_READ_AHEAD)

    @abstractmethod
    def pieces(self, shard: range) -> Iterator[Int32s]:
        """The shard's roots, as many at a time as the kernel takes."""

    @abstractmethod
    def begin(self, roots: Int32s) -> None:
        """Set the kernel at the start of a search from these images of its first vertex."""

    @abstractmethod
    def resume(self, lists: AdjacencyLists) -> int:
        """Run the kernel, and return why it stopped."""

    @abstractmethod
    def drop(self) -> None:
        """Forget a search that is under way."""

    @abstractmethod
    def missing(self) -> Miss: ...

    @abstractmethod
    def grow(self) -> None:
        """Double the array that the kernel ran out of."""

    @property
    def cache_bytes(self) -> int:
        return self.cache.nbytes if self.cache else 0

    def assign(self, shard: range) -> None:
        self._take_up(self.pieces(shard))

    def seed(self, seeds: Int32s) -> None:
        domains, tags = self.space.domains, np.arange(len(seeds), dtype=np.int32)
        # The kernel takes its roots on trust.
        if (row := domains.row_of[self.space.match.bound[0]]) != ANYWHERE:
            tags = tags[are_members(domains.rows[row], seeds[:, 0])]
        self._take_up(self._seeded_pieces(np.column_stack((seeds[tags], tags))))

    def advance(self, most: int) -> Int32s:
        registers, rows = self.registers, self.buffer(most)
        refuel(registers, UNLIMITED if self.space.match.grouped else most)
        self.exchange = Exchange(rows, self._weights, *self.exchange[2:])
        stopped = self.resume(self.cache.lists if self.cache else self.space.lists)
        if len(self._weights):
            self.weights = self._weights[: registers["written"]]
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
        width, match = self._rows.shape[1], self.space.match
        wanted = 0 if match.counting and not match.grouped else max(1, min(most, _MOST_BUFFERED_CELLS // width))
        if len(self._rows) < wanted:
            self._rows = np.empty((wanted, width), np.int32)
            self._weights = np.empty(wanted * match.grouped, np.int64)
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

    def _take_up(self, pieces: Iterator[Int32s]) -> None:
        if not self.exhausted:
            self.drop()
        self._pieces = pieces
        self._next_piece()

    def _next_piece(self) -> None:
        if (roots := next(self._pieces, None)) is not None:
            self.begin(roots)
        self.exhausted = roots is None

    def _seeded_pieces(self, seeds: Int32s) -> Iterator[Int32s]:
        for first in range(0, len(seeds), ROOTS_AT_ONCE):
            self.exchange = self.exchange._replace(seeds=for_kernel(seeds[first : first + ROOTS_AT_ONCE]))
            yield self.exchange.seeds[:, 0]


def root_chunks(roots: Int32s | range, shard: range) -> Iterator[Int32s]:
    for first in range(shard.start, shard.stop, ROOTS_AT_ONCE):
        chunk = roots[first : min(first + ROOTS_AT_ONCE, shard.stop)]
        yield np.arange(chunk.start, chunk.stop, chunk.step, dtype=np.int32) if isinstance(chunk, range) else chunk
