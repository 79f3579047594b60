"""The ways to choose edges, as a table: for each entry of a link's lists, or for each vertex's loops."""

from typing import Any

import numpy as np

from motifbase.counting.decomposition.algebra.shapes import Shape
from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.counting.decomposition.sums.simple import Operands, Sum, Worker
from motifbase.counting.exact import Counts
from motifbase.counting.weighing import EntryWeights, weights_between
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.deadline import Deadline

_MOST_FLOAT = 1 << 1000


class EdgeChoices(Sum):
    """Of a shape that is only its open vertex or edge."""

    method = "choices of edges"

    def __init__(self, shape: Shape, symbols: SymbolTable, deadline: Deadline, cost: float) -> None:
        super().__init__(shape, [], cost)
        self.pieces, self._symbols, self._deadline = 1, symbols, deadline

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        symbols, host = self._symbols, self._symbols.host
        places: np.ndarray
        if self.shape.open == 1:
            places = operands.vertices(domain := self.shape.domains[0])
            weights = weights_between(host, symbols.weighed_domains[domain].bundles, places, places)
        else:
            link = self.shape.links[0][1]
            entries = EntryWeights(host, symbols.weighed_links[link].bundles, self._deadline)
            _, positions, weights = entries.everywhere(operands.lists, operands.view(link))
            table[:], places = entries.usual, positions - operands.extent(link).start
        if modulus:
            weights = weights % int(modulus)
        elif weights.dtype == object:
            weights = np.where(weights < _MOST_FLOAT, weights, np.inf)
        table[places] = weights
        yield Pause.SHORT
