"""The ways to choose edges, as a table: for each entry of a link's lists, or for each vertex's loops."""

from typing import Any

import numpy as np

from motifbase.counting.decomposition.algebra.shapes import Shape
from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.counting.decomposition.sums.simple import Operands, Sum, Worker
from motifbase.counting.exact import Counts
from motifbase.counting.weighing import EntryWeights, weights_between
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.fetching.pages import Page
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline

_MOST_FLOAT = 1 << 1000


class EdgeChoices(Sum):
    """Of a shape that is only its open vertex or edge."""

    method, can_page = "choices of edges", True

    def __init__(self, shape: Shape, symbols: SymbolTable, deadline: Deadline, cost: float) -> None:
        super().__init__(shape, [], cost)
        self.pieces, self._symbols, self._deadline = 1, symbols, deadline
        self._entries: EntryWeights | None = None

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        symbols, host = self._symbols, self._symbols.host
        if self.shape.open == 1:
            looped = operands.vertices(domain := self.shape.domains[0])
            bundles = symbols.weighed_domains[domain].bundles
            table[looped] = _as_counts(weights_between(host, bundles, looped, looped), modulus)
        else:
            link = self.shape.links[0][1]
            self._entries = self._entries or EntryWeights(host, symbols.weighed_links[link].bundles, self._deadline)
            if operands.views:
                _, positions, weights = self._entries.everywhere(operands.lists, operands.view(link))
                table[:] = self._entries.usual
                table[positions - operands.extent(link).start] = _as_counts(weights, modulus)
        yield Pause.SHORT

    def on_page(self, owners: Int32s, page: Page, modulus: float) -> Counts:
        assert self._entries
        counts = np.full(len(page.lists.neighbors), float(self._entries.usual))
        _, positions, weights = self._entries.at(owners, *page)
        counts[positions] = _as_counts(weights, modulus)
        return counts


def _as_counts(weights: np.ndarray, modulus: float) -> np.ndarray:
    if modulus:
        return weights % int(modulus)
    return np.where(weights < _MOST_FLOAT, weights, np.inf) if weights.dtype == object else weights
