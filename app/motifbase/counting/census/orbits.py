"""For each vertex, how often it has each place in each graphlet: the census's sums, left open at a vertex."""

import math
from collections import deque
from contextlib import suppress
from functools import cache

import numpy as np

from motifbase.counting.census import names
from motifbase.counting.census.catalogue import catalogue_of, drawn
from motifbase.counting.census.counting import costliest_first, decomposed, link_relations, shape_of
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, SymbolTable
from motifbase.counting.decomposition.sums.simple import Worker
from motifbase.graph.host import Host
from motifbase.kernels.bits import row_of
from motifbase.kernels.compilation import kernel
from motifbase.kernels.pausing import Pausable, Pause, run_through
from motifbase.matching.problem import Resources
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.labels import Label

_INTEGER_BITS = 63


class OrbitCensus:
    """Once `plan` is through, threads may share its `work`. Once that is through for one, it has `counts`."""

    def __init__(self, host: Host, size: int, resources: Resources, deadline: Deadline) -> None:
        self._host, self._sizes, self._resources, self._deadline = host, range(2, size + 1), resources, deadline
        # Each rooted shape's symmetries divide this.
        self._divisor, self.states = math.factorial(size - 1), 0

    def plan(self, vertices: Int32s | None, edge_label: Label | None) -> Pausable[None]:
        """Of the graph between those vertices."""
        symbols, catalogues = SymbolTable(self._host), [catalogue_of(size, False, True) for size in self._sizes]
        links = list(map(symbols.link, link_relations(self._host, False, edge_label)))
        domain = EVERY_VERTEX if vertices is None else symbols.domain(row_of(vertices, self._host.info.number_bound))
        motifs = [motif for catalogue in catalogues for motif in catalogue.motifs]
        shapes = [shape_of(motif.edges, links, domain, open=1) for motif in motifs]
        terms, self.evaluation = yield from decomposed(shapes, symbols, self._resources, self._deadline)
        self._sums = costliest_first(terms)
        self._untaken, places = deque(self._sums), {each: place for place, each in enumerate(self._sums)}
        # An orbit's count is a sum of these sums, so the census's steps are taken once, on their coefficients.
        linked = np.zeros((len(motifs), len(places)), np.int64)
        for coefficients, motif, own_terms in zip(linked, motifs, terms, strict=True):
            for term in own_terms:
                coefficients[places[term.main]] += term.coefficient * self._divisor // motif.symmetries
        by_size = np.split(linked, np.cumsum([len(catalogue.motifs) for catalogue in catalogues[:-1]]))
        induced = [catalogue.induced(rows) for catalogue, rows in zip(catalogues, by_size, strict=True)]
        self._coefficients = np.array([rows[i] for size, rows in enumerate(induced, 2) for i in _orbits_of(size)])

    def work(self) -> Pausable[None]:
        worker = self.evaluation.new_worker()
        # Threads begin with different sums, and help one another only at the end.
        with suppress(IndexError):
            while True:
                yield from self.evaluation.counts(self._untaken.popleft(), slice(None), worker)
        # For all vertices, since large counts have further tables.
        for each in self._sums:
            yield from self.evaluation.counts(each, slice(None), worker)
            yield Pause.SHORT
        self.states += worker.states

    def counts(self, vertices: Int32s) -> list[list[int]]:
        """It takes as many bits of the sums at a time as cannot overflow."""
        sums = [run_through(self.evaluation.counts(each, vertices, Worker())) for each in self._sums]
        width = _INTEGER_BITS - int(np.abs(self._coefficients).sum(axis=1).max()).bit_length()
        top, *lower = reversed(range(0, max(int(each.max()) for each in sums).bit_length() + 1, width))
        total = multiplied(self._coefficients, np.array([each >> top for each in sums], np.int64))
        for shift in lower:
            digits = np.array([each >> shift & (1 << width) - 1 for each in sums], np.int64)
            total = (total.astype(object) << width) + multiplied(self._coefficients, digits)
        return (total // self._divisor).T.tolist()


@kernel
def multiplied(sparse: Int64s, dense: Int64s) -> Int64s:
    """NumPy multiplies matrices of integers slowly, and those of doubles on threads of its own."""
    product = np.zeros((len(sparse), dense.shape[1]), np.int64)
    for row in range(len(sparse)):
        for inner in range(len(dense)):
            factor = sparse[row, inner]
            if factor:
                for column in range(dense.shape[1]):
                    product[row, column] += factor * dense[inner, column]
    return product


@cache
def _orbits_of(size: int) -> list[int]:
    """Their places among the rooted shapes."""
    catalogue, places = catalogue_of(size, False, True), []
    for edges in (drawn(text) for text in names.GRAPHLETS if int(max(text)) == size - 1):
        places += [catalogue.place(((u - root) % size, (w - root) % size) for u, w in edges) for root in range(size)]
    return [place for place in dict.fromkeys(places) if place is not None]
