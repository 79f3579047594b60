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
from motifbase.kernels.pausing import Pausable, run_through
from motifbase.matching.problem import Resources
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.labels import Label

_DOUBLE_BITS = 53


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
        terms, self._evaluation = yield from decomposed(shapes, symbols, self._resources, self._deadline)
        self._sums = costliest_first(terms)
        self._untaken, places = deque(self._sums), {each: place for place, each in enumerate(self._sums)}
        # An orbit's count is a sum of these sums, so the census's steps are taken once, on their coefficients.
        linked = np.zeros((len(motifs), len(places)))
        for coefficients, motif, own_terms in zip(linked, motifs, terms, strict=True):
            for term in own_terms:
                coefficients[places[term.main]] += term.coefficient * self._divisor // motif.symmetries
        by_size = np.split(linked, np.cumsum([len(catalogue.motifs) for catalogue in catalogues[:-1]]))
        induced = [catalogue.induced(rows) for catalogue, rows in zip(catalogues, by_size, strict=True)]
        self._coefficients = np.array([rows[i] for size, rows in enumerate(induced, 2) for i in _orbits_of(size)]).T

    def work(self) -> Pausable[None]:
        worker = self._evaluation.new_worker()
        # Threads begin with different sums, and help one another only at the end.
        with suppress(IndexError):
            while True:
                yield from self._evaluation.counts(self._untaken.popleft(), slice(None), worker)
        for each in self._sums:
            yield from self._evaluation.counts(each, slice(0), worker)
        self.states += worker.states

    def counts(self, vertices: Int32s) -> list[list[int]]:
        """Doubles take as many bits of the sums at a time as they can add up exactly."""
        sums = [run_through(self._evaluation.counts(each, vertices, Worker())) for each in self._sums]
        bits = max(int(each.max()) for each in sums).bit_length()
        gained = int(np.abs(self._coefficients).sum(axis=0).max()).bit_length()
        width, total = _DOUBLE_BITS - gained, np.zeros((1, 1), np.int64 if bits + gained < 63 else object)
        for shift in reversed(range(0, bits + 1, width)):
            digits = np.array([each >> shift & (1 << width) - 1 for each in sums], np.float64)
            total = (total << width) + (digits.T @ self._coefficients).astype(np.int64)
        return (total // self._divisor).tolist()


@cache
def _orbits_of(size: int) -> list[int]:
    """Their places among the rooted shapes."""
    catalogue, places = catalogue_of(size, False, True), []
    for edges in (drawn(text) for text in names.GRAPHLETS if int(max(text)) == size - 1):
        places += [catalogue.place(((u - root) % size, (w - root) % size) for u, w in edges) for root in range(size)]
    return [place for place in dict.fromkeys(places) if place is not None]
