"""What hangs from a core, as weights on its vertices and edges."""

from collections.abc import Callable, Sequence

import numpy as np

from motifbase.counting.decomposition.algebra.cores import border, components
from motifbase.counting.decomposition.algebra.shapes import PLAIN, Shape, vertices_of
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, SymbolTable
from motifbase.counting.decomposition.sums.simple import NO_WEIGHTS, Operands, Sum
from motifbase.counting.exact import Counts


class Weights:
    def __init__(self, shape: Shape, core: int, sum_of: Callable[[Shape], Sum], symbols: SymbolTable) -> None:
        self._shape, self._sum_of, graph = shape._replace(marks=(PLAIN,) * shape.size), sum_of, shape.neighbor_masks()
        # Those of the core's vertices and edges that have bundles
        self.bundled = [1 << u for u in vertices_of(core) if shape.domains[u] in symbols.weighed_domains]
        edges = (1 << u | 1 << w for u, w, link in shape.pairs() if link in symbols.weighed_links)
        self.bundled += [ends for ends in edges if ends & core == ends]
        # By the one or two vertices that they hang from
        self.parts: dict[int, list[int]] = {ends: [] for ends in self.bundled}
        for part in components(graph, (1 << shape.size) - 1 & ~core):
            self.parts.setdefault(border(graph, part), []).append(part)
        self._symbols = symbols

    def of_vertex(self, u: int) -> Sum | None:
        return self._of([u])

    def of_edge(self, u: int, w: int) -> Sum | None:
        """Its table runs along the lists from u to w."""
        return self._of([u, w])

    def each_of(self, ends: list[int]) -> list[Sum]:
        """One for each part that hangs from just these, and one for their own bundles."""
        mask = sum(1 << u for u in ends)
        shapes = [self._part(ends, part, False) for part in self.parts.get(mask, ())]
        return list(map(self._sum_of, shapes + [self._part(ends, 0, True)] * (mask in self.bundled)))

    def _of(self, ends: list[int]) -> Sum | None:
        parts = self.parts.get(sum(1 << u for u in ends))
        return None if parts is None else self._sum_of(self._part(ends, sum(parts), True))

    def _part(self, ends: list[int], part: int, with_own_bundles: bool) -> Shape:
        """An edge's own bundles are not those of its ends."""
        shape = self._shape.part([*ends, *vertices_of(part)], len(ends))
        bare = shape.without_bundles(len(ends), self._symbols)
        if with_own_bundles and len(ends) == 2:
            # Without a part, it is the same table whatever the ends may be.
            return shape._replace(domains=bare.domains if part else (EVERY_VERTEX, EVERY_VERTEX))
        return shape if with_own_bundles else bare


def laid_end_to_end(operands: Operands, sums: Sequence[Sum], tables: list[Counts]) -> tuple[Counts, dict[Sum, int]]:
    """One array for a kernel. Beside it, what to add to a vertex or an entry's position to find its weight there."""
    starts, start = {}, 0
    for each, table in zip(sums, tables, strict=True):
        starts[each] = start - (operands.extent(each.shape.links[0][1]).start if each.shape.open == 2 else 0)
        start += len(table)
    return tables[0] if len(tables) == 1 else np.concatenate([NO_WEIGHTS, *tables]), starts
