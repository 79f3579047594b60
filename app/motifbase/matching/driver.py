"""Resumes a matcher's kernel, and gives it what it stopped for: lists, room, or an emptied buffer."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.kernels.bits import are_members
from motifbase.kernels.pausing import EXHAUSTED, NO_ROOM, new_registers, refuel
from motifbase.matching.candidates.bitmaps import ANYWHERE, Domains
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.exchange import NO_SEEDS, NO_WEIGHTS, Exchange
from motifbase.matching.fetching.fetcher import Fetcher, Miss
from motifbase.matching.fetching.forecast import Forecast, Outline
from motifbase.matching.fetching.passes import ROOTS_AT_ONCE, Pass, cut_into_passes, pieces_of
from motifbase.matching.fetching.supply import SweepTarget
from motifbase.matching.matcher import UNLIMITED, Matcher, RootLayout
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Int32s, Int64s, for_kernel
from motifbase.model.errors import InvalidInput
from motifbase.model.ownership import weakly
from motifbase.symmetry.partial_order import PartialOrder

_MOST_BUFFERED_CELLS = 1 << 18
# The share of a sweep's cost that misses may have first: if the search is sure to go through the graph, and if not
_SCANNING_PATIENCE, _PATIENCE = 1 / 64, 1 / 2
# In place of a place, for a search's first miss
_BEGINNING = -1


class KernelMatcher(Matcher):
    """A matcher that is one resumable kernel, blind to where its lists come from."""

    # It is a published algorithm and no more: nothing of ours filters its candidates or breaks symmetries for it.
    textbook: ClassVar[bool] = False

    # Once compiled
    ranks: PartialOrder
    first_candidates: Int32s | range
    passes: list[Pass]

    def __init__(self, problem: Problem, by_degree: bool = True) -> None:
        """`by_degree`: its domains hold only vertices that have enough neighbours."""
        if problem.match.mode not in self.modes:
            raise InvalidInput(f'Algorithm "{self.name}" has no mode "{problem.match.mode}". Use another algorithm.')
        if self.textbook:
            problem = replace(problem, match=replace(problem.match, symmetry="none"))
        self.problem, self.space = problem, SearchSpace(problem, by_degree=by_degree, textbook=self.textbook)
        self.order = self.choose_order()

    @abstractmethod
    def choose_order(self) -> list[int]:
        """It begins with the bound vertices."""

    @abstractmethod
    def start(self) -> "KernelSearch": ...

    def lay_out_roots(self, candidates: Int32s | range, descending: bool, block_views: Sequence[int] = ()) -> None:
        """The candidates ascend. A kernel that can confine its second vertex to a block gives that one's views."""
        if self.problem.match.by_member:
            # A member's roots must lie side by side.
            descending, block_views = False, ()
        self.first_candidates, self.block_views = candidates[:: -1 if descending else 1], tuple(block_views)
        passes = [Pass(candidates)]
        if block_views and self.scans:
            rank = (self.ranks.below[1] & 1) - (self.ranks.above[1] & 1)
            passes = cut_into_passes(self.space.supply, candidates, block_views, rank)
        self.passes = [Pass(roots[:: -1 if descending else 1], block) for roots, block in passes]
        self.roots = sum(len(each.roots) for each in passes)

    @property
    def scans(self) -> bool:
        """It is to read the lists of most vertices through the cache."""
        problem = self.problem
        if self.space.resident or problem.match.bound or not problem.exhaustive:
            return False
        return 2 * len(self.first_candidates) > problem.host.info.vertex_count

    @property
    def blocks(self) -> list[range]:
        return [block for _, block in self.passes if block]

    @cached_property
    def outline(self) -> Outline:
        space, order = self.space, self.order
        table = space.table.take(order, 0).take(order, 1)
        return Outline(table, self.ranks.matrix(), space.domains.rows, space.domains.row_of[order])

    def roots_among(self, numbers: range) -> range:
        candidates = self.first_candidates[: self.roots]
        return range(bisect_left(candidates, numbers.start), bisect_left(candidates, numbers.stop))

    def root_layout(self) -> RootLayout:
        listed = self.first_candidates
        return RootLayout(self.blocks) if isinstance(listed, range) else RootLayout(self.blocks, listed.tobytes())

    @property
    def parallel(self) -> bool:
        return not (self.space.is_tiny and self.space.resident)

    @property
    def sees_no_symmetry(self) -> bool:
        # Symmetric vertices share their domain, unless that came from a pin or thinning was cut short.
        domains = self.space.domains
        return not domains.anchored and len(set(domains.row_of.tolist())) == len(self.order)

    def domains(self) -> Domains:
        return self.space.domains

    def techniques(self) -> list[str]:
        space, found = self.space, []
        if self.textbook:
            found.append("Only the published algorithm is used: no filter of ours, and no symmetry breaking.")
        elif space.domains.anchored:
            found.append("Candidates come from the neighbourhood of the pins.")
        elif space.resident and len(space.domains.rows) and not space.host.info.has_small_members:
            found.append("Candidates are thinned by their neighbourhoods before the search.")
        if space.relations and not space.host.in_memory:
            found.append(f"Lists are read ahead of the search, into one cache of {space.supply.budget:,} bytes.")
        if len(blocks := self.blocks) > 1:
            found.append(f"The graph outgrows the cache, so the second vertex is taken in {len(blocks)} blocks.")
        return found


class KernelSearch(ABC):
    """A Search, given a kernel and its state. A *place* is a position in the matcher's order."""

    def __init__(self, matcher: KernelMatcher) -> None:
        self.count = self.states = self.mappings = 0
        # The fuel that its kernel has spent, and the share of the usual fuel that a call gets
        self.work, self.fuel_share = 0, 1.0
        self.exhausted = True
        self.matcher, self.space = matcher, (space := matcher.space)
        self.registers, self.reserved = new_registers(), space.resources.reserve()
        # For the kernel: the vertex numbers that depth 1 may take, unless both are 0
        self.window = np.zeros(2, np.int32)
        self._block: range | None = None
        patience = _SCANNING_PATIENCE if matcher.scans else _PATIENCE
        self._fetcher = None if space.resident else Fetcher(space.supply, patience, space.views)
        self._pieces: Iterator[tuple[Int32s, range | None]] = iter(())
        match, size = space.match, len(space.constraints)
        self._rows, self._weights = np.empty((0, size + bool(match.bound)), np.int32), NO_WEIGHTS
        self.weights: Int64s | None = None
        kept = np.zeros(size, np.bool_)
        # Any one vertex tells an embedding's member.
        for u in (*match.bound, *match.kept, *matcher.order[: bool(match.by_member)]):
            kept[u] = True
        self.exchange = Exchange(self._rows, NO_WEIGHTS, kept, match.first_only, NO_SEEDS, np.zeros(1, np.int64))

    def pieces(self, shard: range) -> Iterator[tuple[Int32s, range | None]]:
        """The shard's roots, as many at a time as the kernel takes, each with its block."""
        return pieces_of(self.matcher.passes, shard)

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
    def missing(self) -> tuple[int, int, list[int]]:
        """The place and the vertex that the kernel stopped for, and the views in which it may read its lists."""

    @abstractmethod
    def waiting(self, place: int, most: int) -> Int32s:
        """The next of the candidates that are still to be tried there."""

    def placed(self) -> Sequence[int]:
        """The places down to the present depth."""
        return range(self.registers["depth"] + 1)

    @abstractmethod
    def grow(self) -> None:
        """Double the array that the kernel ran out of."""

    @property
    def cache_bytes(self) -> int:
        return self._fetcher.cache_bytes if self._fetcher else 0

    def assign(self, shard: range) -> None:
        self._take_up(self.pieces(shard))

    def take_roots(self, roots: Int32s) -> None:
        """In place of a shard: any candidates of the first vertex of the order."""
        self._take_up(pieces_of([Pass(roots)], range(len(roots))))

    def seed(self, seeds: Int32s) -> None:
        domains, tags = self.space.domains, np.arange(len(seeds), dtype=np.int32)
        # The kernel takes its roots on trust.
        if (row := domains.row_of[self.space.match.bound[0]]) != ANYWHERE:
            tags = tags[are_members(domains.rows[row], seeds[:, 0])]
        self._take_up(weakly(self._seeded_pieces)(np.column_stack((seeds[tags], tags))))

    def advance(self, most: int) -> Int32s:
        registers, rows = self.registers, self.buffer(most)
        refuel(registers, UNLIMITED if self.space.match.grouped else most)
        fuel = registers["fuel"] = math.ceil(self.fuel_share * int(registers["fuel"]))
        self.exchange = Exchange(rows, self._weights, *self.exchange[2:])
        stopped = self._fetcher.run(self.resume, self._miss) if self._fetcher else self.resume(self.space.lists)
        if len(self._weights):
            self.weights = self._weights[: registers["written"]]
        rows = self.collect(rows[: registers["written"]])
        self.count = self.mappings = self.count + int(registers["count"])
        self.states += int(registers["states"])
        self.work += fuel - int(registers["fuel"])
        if stopped == EXHAUSTED:
            self._next_piece()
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

    def doubled(self, array: np.ndarray) -> np.ndarray:
        self.reserved.grow(array.nbytes)
        larger = np.empty(2 * len(array), array.dtype)
        larger[: len(array)] = array
        return larger

    def _miss(self, lists: AdjacencyLists) -> Miss:
        place, vertex, views = self.missing()
        size = len(self.matcher.order)
        if vertex < size and self.states == 0 and not self.space.domains.anchored:
            # It begins at a hub. Hubs are joined to one another and are tried first, so they will be its first images.
            hubs = np.arange(min(size, lists.bound), dtype=np.int32)
            return Miss(_BEGINNING, vertex, self.space.views, lambda _: hubs, None)
        forecast = Forecast(self.matcher.outline, lists, self.placed(), self.waiting, self._block)
        states = self.states + int(self.registers["states"])
        return Miss(place, vertex, views, partial(forecast.upcoming, place), states)

    def _take_up(self, pieces: Iterator[tuple[Int32s, range | None]]) -> None:
        if not self.exhausted:
            self.drop()
        self._pieces = pieces
        self._next_piece()

    def _next_piece(self) -> None:
        roots, self._block = next(self._pieces, (None, None))
        self.exhausted = roots is None
        if self._block:
            self.window[:] = self._block.start, self._block.stop
        if self._fetcher:
            views = self.matcher.block_views if self._block else self.space.views
            self._fetcher.aim_at(None if self.exhausted else SweepTarget(views, self._block))
        if roots is not None:
            self.begin(roots)

    def _seeded_pieces(self, seeds: Int32s) -> Iterator[tuple[Int32s, None]]:
        for first in range(0, len(seeds), ROOTS_AT_ONCE):
            self.exchange = self.exchange._replace(seeds=for_kernel(seeds[first : first + ROOTS_AT_ONCE]))
            yield self.exchange.seeds[:, 0], None
