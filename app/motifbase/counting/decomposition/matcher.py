"""A decomposition as a matcher, so that threads, jobs and Dask workers share it out as they do a search."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from motifbase.counting.decomposition.algebra.budget import Budget
from motifbase.counting.decomposition.algebra.expansion import Expansion
from motifbase.counting.decomposition.algebra.shapes import DISTINCT, PLAIN, Shape
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, NO_LINK, SymbolTable, Unsupported
from motifbase.counting.decomposition.evaluation import (
    Evaluation,
    Term,
    absorb_passes,
    all_sums,
    terms_of,
    with_joined_walks,
)
from motifbase.counting.decomposition.folding import Folding
from motifbase.counting.decomposition.printing import term_lines
from motifbase.counting.decomposition.sums.simple import Worker
from motifbase.counting.exact import NO_MODULUS
from motifbase.counting.weighing import bundles_of
from motifbase.graph.views.relations import Relation
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.candidates.bitmaps import ANYWHERE, Domains
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.matcher import Matcher, RootLayout
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Int32s
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.model.ownership import weakly
from motifbase.model.pattern import OrderedPairs

MOST_VERTICES = 40
_MOST_HELPERS = 16
_VERTICES_AT_ONCE, _LEAST_GROUPED_ROOTS = 1 << 16, 4


class DecompositionMatcher(Matcher):
    """A root is one piece of one term or, where counts are grouped, a run of vertices.

    Terms have signs, so their sum says nothing until all are in. A search therefore counts one large unit for each root
    that it has done, beside that root's part, and `total` reads both from the sum.
    """

    name = "decomposition"
    only_counts = adds_signed_terms = True

    def __init__(self, problem: Problem, space: SearchSpace | None = None, budget: Budget | None = None) -> None:
        """Raises Unsupported if it is given a space, as the planner does, and otherwise a refusal."""
        self.problem, self.order = problem, list(range(len(problem.constraints)))
        # Embeddings that are known to exist, for a count that is cut short
        self.floor = 0
        try:
            self._domains = (space or SearchSpace(problem, by_degree=False)).domains
            symbols, budget = SymbolTable(problem.host), budget or Budget(problem.deadline)
            shape, folding = _shape_of(problem, self._domains, symbols), Folding(symbols, problem.resources, budget)
            expanded = Expansion(symbols, budget, folding.lists_dense_cores).terms(shape)
            self.terms = with_joined_walks(apart := terms_of(expanded, folding))
            absorb_passes(self.terms)
            chosen = sum(map(len, problem.match.bundles))
            self.evaluation = Evaluation(all_sums(self.terms), folding, problem.resources, problem.deadline, chosen)
        except Unsupported as reason:
            if space:
                raise
            raise InvalidInput(
                hinted('Algorithm "{}" cannot count this pattern: {}. Use {algorithm=auto}.', self.name, *reason.args),
                "unsupported",
            ) from None
        self._symbols, self._apart = symbols, apart
        # The first root is empty, so that the floor is reported at once.
        self.starts = list(accumulate(map(_roots_of, self.terms), initial=1))
        bits = self.evaluation.most_bits(len(self.order)) + sum(abs(term.coefficient) for term in apart).bit_length()
        self.unit = 4 << bits
        runs = max(_LEAST_GROUPED_ROOTS, problem.host.info.number_bound // _VERTICES_AT_ONCE)
        self.roots = runs if problem.match.kept else self.starts[-1]

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        """It is ready, and counts every embedding."""

    def start(self) -> "DecompositionSearch":
        return DecompositionSearch(self)

    def total(self, counted: int) -> int:
        roots_done = (counted + self.unit // 2) // self.unit
        return counted - roots_done * self.unit if roots_done == self.roots else self.floor * (roots_done > 0)

    @property
    def parallel(self) -> bool:
        return True

    def root_layout(self) -> RootLayout:
        return RootLayout(
            [], repr([(term.coefficient, term.main.shape, term.main.pieces) for term in self.terms]).encode()
        )

    def domains(self) -> Domains:
        return self._domains

    def techniques(self) -> list[str]:
        return [f"The count is a sum of {len(self._apart)} terms, each a count of homomorphisms. See `decomposition`."]

    def details(self) -> dict[str, Any]:
        return {"decomposition": term_lines(self._apart, self._symbols)}


class DecompositionSearch:
    mappings = cache_bytes = 0

    def __init__(self, matcher: DecompositionMatcher) -> None:
        self.count, self.exhausted = 0, True
        self.weights: np.ndarray | None = None
        self._matcher, self._worker, self._roots = matcher, matcher.evaluation.new_worker(), range(0)
        self._no_rows = np.empty((0, len(matcher.order)), np.int32)
        self._work: Iterator[Int32s | Pause] = iter(())

    @property
    def states(self) -> int:
        return self._worker.states

    def assign(self, shard: range) -> None:
        self._roots, self.exhausted = shard, not shard
        self._work = weakly(self._work_through)(shard, self._work)

    def advance(self, most: int) -> Int32s:
        found = next(self._work, None)
        self.exhausted = found is None
        return found if isinstance(found, np.ndarray) else self._no_rows

    def _work_through(self, shard: range, dropped: Iterator[Int32s | Pause]) -> Iterator[Int32s | Pause]:
        # Others may be waiting for a table that the last root had begun.
        yield from (Pause.SHORT for _ in dropped)
        for root in shard:
            if self._roots is not shard:
                return
            if self._matcher.problem.match.kept:
                rows, weights = yield from _grouped(self._matcher, self._worker, root)
                self.weights, self.mappings = weights, self.mappings + int(weights.sum())
                yield rows
            else:
                part = yield from _part(self._matcher, self._worker, root)
                self.count += (self._matcher.unit + part) * (self._roots is shard)
                yield Pause.SHORT


def _roots_of(term: Term) -> int:
    """One for each piece. If its tables have more, further roots only bring threads to help with those."""
    return max(term.main.pieces, min(_MOST_HELPERS, max(each.pieces for each in all_sums([term]))))


def _part(matcher: DecompositionMatcher, worker: Worker, root: int) -> Pausable[int]:
    place = bisect_right(matcher.starts, root) - 1
    if place < 0:
        return 0
    term, piece = matcher.terms[place], root - matcher.starts[place]
    coefficient = yield from matcher.evaluation.coefficient(term, worker)
    if piece >= term.main.pieces:
        yield from matcher.evaluation.given(term.main, NO_MODULUS, worker)
        return 0
    return coefficient * (yield from matcher.evaluation.piece(term.main, piece, worker))


def _grouped(matcher: DecompositionMatcher, worker: Worker, root: int) -> Pausable[tuple[Int32s, np.ndarray]]:
    """Rows, and their weights."""
    bound = matcher.problem.host.info.number_bound
    run = slice(bound * root // matcher.roots, bound * (root + 1) // matcher.roots)
    total, most = np.zeros(run.stop - run.start, np.int64), 0
    for term in matcher.terms:
        coefficient = yield from matcher.evaluation.coefficient(term, worker)
        counts = yield from matcher.evaluation.counts(term.main, run, worker)
        most += abs(coefficient) * max(1, int(counts.max(initial=0)))
        # The weights of a batch must have a sum that fits.
        total = total.astype(object if most * len(total) >> 63 else np.int64, copy=False)
        total[: len(counts)] += coefficient * counts.astype(total.dtype, copy=False)
    found = np.flatnonzero(total != 0)
    rows = np.broadcast_to((found + run.start).astype(np.int32)[:, np.newaxis], (len(found), len(matcher.order)))
    return rows, total[found]


def _shape_of(problem: Problem, domains: Domains, symbols: SymbolTable) -> Shape:
    constraints, kept, size = problem.constraints, problem.match.kept, len(problem.constraints)
    if size > MOST_VERTICES:
        raise Unsupported(f"it has more than {MOST_VERTICES} vertices")
    if any(relation.in_member for relation in constraints.relations):
        raise Unsupported("it is disconnected, and the graph is a collection")
    if (domains.cycle_of >= 0).any():
        raise Unsupported("it has a cycle of interior vertices")

    def link(code: int) -> int:
        relation = constraints.relations[abs(code) - 1]
        if code > 0:
            return symbols.link(relation._replace(apart=relation.apart or constraints.injective))
        return symbols.link(Relation(bans=frozenset(dict(relation.needs))) if relation.needs else relation)

    bundles = bundles_of(problem.match, problem.host.info.directed)
    bare = (EVERY_VERTEX if row == ANYWHERE else symbols.domain(domains.rows[row]) for row in domains.row_of)
    colors = tuple(symbols.weighed_domain(domain, bundles.get((u, u), ())) for u, domain in enumerate(bare))
    links = tuple(
        tuple(
            symbols.weighed_link(link(code), bundles.get((u, w), ())) if code else NO_LINK for w, code in enumerate(row)
        )
        for u, row in enumerate(constraints.table.tolist())
    )
    shape = Shape(colors, (DISTINCT if constraints.injective else PLAIN,) * size, links)
    return shape.part([*kept, *(u for u in range(size) if u not in kept)], len(kept))
