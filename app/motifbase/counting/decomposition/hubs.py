"""A host's hubs, if it has some that dwarf all other vertices.

A walk through a hub reads its list once for each of its neighbours. So a core is split by which of its vertices are
hubs. Those become anchors, of which there are few, and the cycles that are left are walked among the light vertices.
Alon, Yuster and Zwick (Algorithmica, 1997) count cycles by such a split.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from motifbase.counting.decomposition.algebra.cores import pruned
from motifbase.counting.decomposition.algebra.shapes import EITHER, HUB, LIGHT, Shape, vertices_of
from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.counting.decomposition.sums.simple import ENTRY_COST
from motifbase.counting.decomposition.sums.statistics import LinkStatistics
from motifbase.kernels.bits import row_of
from motifbase.model.arrays import Int32s

LEAST_DEGREE, _MOST_HUBS = 1024, 1024
# In steps of a walk: to plan the split cores, and for each hub and entry to walk them
_PLANNING_STEPS, _STEPS_PER_ENTRY = 10_000_000, 3
# The light vertices are walked again beside each hub, and without the help of symmetry.
_LIGHT_SLOWDOWN = 4


class Hubs:
    def __init__(self, symbols: SymbolTable, vertices: Int32s, degree: float, light_share: float) -> None:
        """`degree` is their mean. Of the neighbours of light vertices, `light_share` are light."""
        self.light_share = light_share
        self._symbols, self.vertices, self.degree, bound = symbols, vertices, degree, symbols.host.info.number_bound
        # An import gives them the least numbers, but edits do not.
        self.come_first = int(vertices.max()) < 2 * len(vertices)
        # About the least that the walks of a split core cost
        self.cost = _STEPS_PER_ENTRY * ENTRY_COST * degree * len(vertices)
        self.statistics, self.light_statistics = (LinkStatistics(symbols, vertices, weight) for weight in (1, 0))
        hubs, every = row_of(vertices, bound), row_of(symbols.host.facts().numbers, bound)
        self._domains = {HUB: symbols.domain(hubs), LIGHT: symbols.domain(every & ~hubs)}

    def domains(self, shape: Shape) -> list[int]:
        """As its marks narrow them. Empty if that leaves some vertex no image."""
        narrowed = [
            self._symbols.common_domain(domain, self._domains[mark]) if mark in self._domains else domain
            for domain, mark in zip(shape.domains, shape.marks, strict=True)
        ]
        return [] if None in narrowed else cast(list[int], narrowed)

    def split(self, shape: Shape, core: int) -> Iterator[Shape]:
        """Shapes that share out its homomorphisms. Each of their cycles has a HUB, or is LIGHT throughout."""
        for u in vertices_of(core):
            shape = shape.with_mark(u, EITHER)
        return self._split(shape, core)

    def _split(self, shape: Shape, rest: int) -> Iterator[Shape]:
        if not self.domains(shape):
            return
        graph = shape.neighbor_masks()
        cycles = pruned(graph, rest)
        if not (undecided := vertices_of(cycles & shape.marked(EITHER))):
            yield shape
            return
        u = max(undecided, key=lambda u: (graph[u] & cycles).bit_count())
        yield from self._split(shape.with_mark(u, HUB), rest & ~(1 << u))
        yield from self._split(shape.with_mark(u, LIGHT), rest)


def find_hubs(symbols: SymbolTable, links: list[int]) -> Hubs | None:
    """As many as make the walks along those links shortest."""
    facts = symbols.host.facts()
    most = facts.out_degrees + facts.in_degrees * symbols.host.info.directed
    places = np.flatnonzero(most >= LEAST_DEGREE)
    if not (len(places) and links):
        return None
    suspects = np.sort(facts.numbers[places[np.argsort(-most[places], kind="stable")[:_MOST_HUBS]]])
    sample = LinkStatistics(symbols, suspects)
    lengths = np.max([sample.lengths(link) for link in links], axis=0)
    degrees = lengths[sample.vertices.searchsorted(suspects)]
    order = np.argsort(-degrees, kind="stable")
    # For each number of hubs: the entries of their lists, and the walks of two steps that pass through none
    entries, wedges = degrees[order].cumsum(), sample.total(lengths**2)
    light = np.maximum(0, wedges - (degrees[order] ** 2).cumsum()) * (1 + entries / len(facts.numbers))
    steps = _STEPS_PER_ENTRY * np.arange(1, len(order) + 1) * sample.total(lengths) + _LIGHT_SLOWDOWN * light
    last = int(steps.argmin())
    if _PLANNING_STEPS + steps[last] >= wedges:
        return None
    light_share = 1 - entries[last] / max(entries[last], sample.total(lengths) - entries[last])
    return Hubs(symbols, suspects[order[: last + 1]], entries[last] / (last + 1), light_share)
