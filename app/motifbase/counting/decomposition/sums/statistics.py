"""How long a link's lists are, from a sample of vertices."""

import numpy as np

from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.graph.statistics import spread_sample, sum_in_order
from motifbase.graph.views.deriving import views_of
from motifbase.graph.views.relations import IN, OUT, Relation


class LinkStatistics:
    def __init__(self, symbols: SymbolTable) -> None:
        self._symbols = symbols
        middles, widths = spread_sample(symbols.host.info.number_bound)
        self._facts = symbols.host.facts(middles)
        self._weights = widths[middles.searchsorted(self._facts.numbers)].astype(np.float64)
        self._known: dict[int, np.ndarray] = {}

    def entries(self, link: int, domain: int) -> float:
        """In the lists of all the domain's vertices."""
        lengths = self._lengths(link)
        owners = max(1.0, self._total(lengths > 0))
        return self._total(lengths) * min(1.0, self._symbols.sizes[domain] / owners)

    def fanout(self, arrival: int, link: int) -> float:
        """The mean length of a list, at a vertex that was reached along `arrival`."""
        chances = self._lengths(self._symbols.reverse(arrival))
        return self._total(chances * self._lengths(link)) / max(1.0, self._total(chances))

    def _total(self, sampled: np.ndarray) -> float:
        return float(sum_in_order(self._weights * sampled))

    def _lengths(self, link: int) -> np.ndarray:
        if link not in self._known:
            self._known[link] = self._measure(self._symbols.relations[link]).astype(np.float64)
        return self._known[link]

    def _measure(self, relation: Relation) -> np.ndarray:
        host, facts = self._symbols.host, self._facts
        if not host.views:
            outs, ins = facts.out_degrees, facts.in_degrees
            return {OUT: outs, IN: ins, 0: outs + ins}.get(relation.ways, np.minimum(outs, ins) / 4)
        if ready := host.views.ready([relation]):
            slots = ready.lists.slots(ready.view_of[relation]).start + facts.numbers.astype(np.int64)
            return ready.lists.end[slots] - ready.lists.start[slots]
        # The same lengths, so that a plan does not depend on what earlier queries have left in the cache
        return np.diff(views_of(host, [relation], facts.numbers)[0].offsets)
