"""How long a link's lists are, from a sample of vertices."""

import numpy as np

from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.graph.statistics import spread_sample, sum_in_order
from motifbase.graph.views.deriving import views_of
from motifbase.graph.views.relations import IN, OUT, Relation
from motifbase.model.arrays import Int32s

NO_VERTICES = np.empty(0, np.int32)


class LinkStatistics:
    def __init__(self, symbols: SymbolTable, singled_out: Int32s = NO_VERTICES, their_weight: int = 1) -> None:
        """Those that are singled out are all in the sample, and stand for no others."""
        middles, widths = spread_sample(symbols.host.info.number_bound)
        weights = dict(zip(middles.tolist(), widths.tolist(), strict=True))
        weights |= dict.fromkeys(singled_out.tolist(), their_weight)
        self.symbols, self._facts = symbols, symbols.host.facts(np.array(sorted(weights), np.int32))
        self.vertices = self._facts.numbers
        self._weights = np.array([weights[vertex] for vertex in self.vertices.tolist()], np.float64)
        self._known: dict[int, np.ndarray] = {}

    def entries(self, link: int, domain: int) -> float:
        """In the lists of all the domain's vertices."""
        lengths = self.lengths(link)
        owners = max(1.0, self.total(lengths > 0))
        return self.total(lengths) * min(1.0, self.symbols.sizes[domain] / owners)

    def fanout(self, arrival: int, link: int) -> float:
        """The mean length of a list, at a vertex that was reached along `arrival`."""
        chances = self.lengths(self.symbols.reverse(arrival))
        return self.total(chances * self.lengths(link)) / max(1.0, self.total(chances))

    def total(self, sampled: np.ndarray) -> float:
        return float(sum_in_order(self._weights * sampled))

    def lengths(self, link: int) -> np.ndarray:
        if link not in self._known:
            self._known[link] = self._measure(self.symbols.relations[link]).astype(np.float64)
        return self._known[link]

    def _measure(self, relation: Relation) -> np.ndarray:
        host, facts = self.symbols.host, self._facts
        if not host.views:
            outs, ins = facts.out_degrees, facts.in_degrees
            return {OUT: outs, IN: ins, 0: outs + ins}.get(relation.ways, np.minimum(outs, ins) / 4)
        if ready := host.views.ready([relation]):
            slots = ready.lists.slots(ready.view_of[relation]).start + facts.numbers.astype(np.int64)
            return ready.lists.end[slots] - ready.lists.start[slots]
        # The same lengths, so that a plan does not depend on what earlier queries have left in the cache
        return np.diff(views_of(host, [relation], facts.numbers)[0].offsets)
