"""The plan matcher for a core, from which nothing hangs. If a vertex is open, it counts for each image of that."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import cast

import numpy as np

from motifbase.counting.decomposition.algebra.cores import components
from motifbase.counting.decomposition.algebra.shapes import DISTINCT, Shape, vertices_of
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, NO_LINK, SymbolTable
from motifbase.counting.decomposition.sums.simple import Worker, pieces_for, scattered_share
from motifbase.kernels.bits import words_for
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.candidates.bitmaps import ANYWHERE, Domains
from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.matching.driver import KernelSearch
from motifbase.matching.matcher import UNLIMITED
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.matching.plan.probing import Probe, cheapest
from motifbase.matching.problem import Problem, Resources
from motifbase.model.arrays import NO_LABEL, Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.interior import NO_CYCLE
from motifbase.model.queries.plan import Match
from motifbase.symmetry.constraints import SymmetryConstraints, break_symmetry

# Of getting it ready
_MATCHER_COST = 50_000
_DENSE_MARGIN, _FEW_PIECES = 4, 8
# Kept mappings may take one part in so many of a search's memory, while half of that is free.
_KEPT_FRACTION = 16


class CoreMatcher:
    def __init__(
        self, shape: Shape, counting: bool, symbols: SymbolTable, resources: Resources, deadline: Deadline
    ) -> None:
        self._shape, self._symbols, self._resources, self._deadline = shape, symbols, resources, deadline
        self.links = sorted({link for row in shape.links for link in row} - {NO_LINK})
        pairs = combinations(range(shape.size), 2)
        injective = DISTINCT in shape.marks or all(symbols.keeps_apart(shape.links[u][w]) for u, w in pairs)
        bare = Pattern(tuple(PatternVertex(str(u)) for u in range(shape.size)))
        match = Match(bare, "monomorphism" if injective else "homomorphism", counting=counting, by_formula=counting)
        match = replace(match, kept=(0,), order=(0,)) if shape.open else match
        self.matcher, self.symmetry = self._compiled(match)
        self.cost = self.matcher.estimate.cost / self.symmetry.factor
        # Whether it pays to leave two vertices to a formula depends on how the graph clusters.
        if counting and self.matcher.space.resident and (order := _with_formula(shape)):
            ways = dict([(self.matcher, self.symmetry), self._compiled(replace(match, order=order))])
            best = cheapest(list(map(Probe, ways)))
            self.matcher, self.symmetry, self.cost = best.matcher, ways[best.matcher], best.cost
        # Where a graph clusters, a core costs many times its estimate: a dense one always, and a cheap one likely.
        few, self.cost = min(_FEW_PIECES, pieces_for(_FEW_PIECES * self.cost)), self.cost + _MATCHER_COST
        self.pieces = max(few, pieces_for(self.cost * (_DENSE_MARGIN if shape.size > 3 else 1)))
        # The sums that weigh its mappings. If there are several, pieces are kept for as long as there is room.
        self.users, self._reserved = 0, resources.reserve()
        self._kept: dict[int, list[Int32s]] = {}

    @cached_property
    def sampled_rows(self) -> float:
        """About how many `mappings` it has. Its lists are resident."""
        return cheapest([Probe(self.matcher)]).rows

    def mappings(self, piece: int, worker: Worker) -> Iterator[Int32s]:
        """One of each class, a few milliseconds apart."""
        if piece in self._kept:
            yield from self._kept[piece]
            return
        search, kept, keeps = self._search(piece, worker), list[Int32s](), self.users > 1
        while not search.exhausted:
            rows = self._advance(search, worker)
            if (keeps := keeps and self._has_room_for(rows)) and len(rows):
                self._reserved.grow(rows.nbytes)
                kept.append(rows.copy())
            yield rows
        if keeps:
            self._kept[piece] = kept

    def count(self, piece: int, worker: Worker) -> Pausable[int]:
        search = self._search(piece, worker)
        before = search.count
        while not search.exhausted:
            self._advance(search, worker)
            yield Pause.SHORT
        return (search.count - before) * self.symmetry.factor

    def counts(self, piece: int, worker: Worker) -> Iterator[tuple[Int32s, Int64s]]:
        """Images of the open vertex, which may repeat, and the classes of mappings that each has."""
        search = self._search(piece, worker)
        while not search.exhausted:
            images = self._advance(search, worker)[:, 0]
            yield images, cast(Int64s, search.weights)

    def _has_room_for(self, rows: Int32s) -> bool:
        memory = self._resources.memory
        return self._reserved.bytes + rows.nbytes < memory.limit // _KEPT_FRACTION and memory.spare > memory.limit // 2

    def _search(self, piece: int, worker: Worker) -> KernelSearch:
        # One at a time, since each has arrays as long as the graph
        if (search := worker.kept.get(CoreMatcher)) is None or search.matcher is not self.matcher:
            search = worker.kept[CoreMatcher] = self.matcher.start()
        search.take_roots(scattered_share(self.matcher.first_candidates, piece, self.pieces))
        return search

    def _advance(self, search: KernelSearch, worker: Worker) -> Int32s:
        states, rows = search.states, search.advance(UNLIMITED)
        worker.states += search.states - states
        return rows

    def _compiled(self, match: Match) -> tuple[PlanMatcher, SymmetryConstraints]:
        shape, symbols, injective = self._shape, self._symbols, match.mode != "homomorphism"
        problem = Problem(symbols.host, match, self._deadline, self._resources, self._domains())
        table = np.searchsorted([NO_LINK, *self.links], shape.links).astype(np.int32)
        relations, neighbors = (
            [symbols.relations[link] for link in self.links],
            map(vertices_of, shape.neighbor_masks()),
        )
        problem.constraints = PatternConstraints(relations, table, list(neighbors), {}, injective)
        matcher = PlanMatcher(problem)
        symmetry = SymmetryConstraints(matcher.order)
        if injective:
            # Labels stand in for domains and links, so that symmetries keep those.
            vertices = tuple(PatternVertex(str(u), f"{each} {u < shape.open}") for u, each in enumerate(shape.domains))
            edges = (
                PatternEdge(u, w, str(link)) for u, row in enumerate(shape.links) for w, link in enumerate(row) if link
            )
            symmetry = break_symmetry(Pattern(vertices, tuple(edges)), True, matcher.order, "full", self._deadline)
        matcher.compile(symmetry.during, None)
        return matcher, symmetry

    def _domains(self) -> Domains:
        shape, symbols = self._shape, self._symbols
        used, words = sorted(set(shape.domains) - {EVERY_VERTEX}), words_for(symbols.host.info.number_bound)
        rows = np.array([symbols.rows[domain] for domain in used], np.uint64).reshape(len(used), words)
        row_of = np.array([used.index(domain) if domain else ANYWHERE for domain in shape.domains], np.int32)
        labels, cycles = (np.full(shape.size, none, np.int32) for none in (NO_LABEL, NO_CYCLE))
        return Domains(rows, row_of, labels, cycles, np.empty(0, np.uint64), anchored=False)


def _with_formula(shape: Shape) -> tuple[int, ...] | None:
    """The beginning of an order that ends in two vertices with no edge between them: twins, if there are any."""
    graph, whole = shape.neighbor_masks(), (1 << shape.size) - 1
    choices = [
        (graph[u] == graph[w], (graph[u] & graph[w]).bit_count(), rest)
        for u, w in combinations(range(shape.size), 2)
        if not shape.links[u][w] and next(components(graph, rest := whole & ~(1 << u | 1 << w))) == rest
    ]
    if not choices:
        return None
    rest, order = max(choices)[-1], list[int]()
    while rest:
        joined = [u for u in vertices_of(rest) if not order or any(graph[u] >> w & 1 for w in order)]
        order.append(min(joined, key=lambda u: (graph[u] & rest).bit_count()))
        rest &= ~(1 << order[-1])
    return tuple(order)
