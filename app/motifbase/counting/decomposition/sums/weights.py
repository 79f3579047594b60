"""What hangs from a core, as weights on its vertices and edges."""

from collections.abc import Callable, Sequence

import numpy as np

from motifbase.counting.decomposition.algebra.cores import border, components
from motifbase.counting.decomposition.algebra.shapes import PLAIN, Shape, vertices_of
from motifbase.counting.decomposition.sums.simple import NO_WEIGHTS, Operands, Sum
from motifbase.counting.exact import Counts


class Weights:
    def __init__(self, shape: Shape, core: int, sum_of: Callable[[Shape], Sum]) -> None:
        self._shape, self._sum_of, graph = shape._replace(marks=(PLAIN,) * shape.size), sum_of, shape.neighbor_masks()
        # By the one or two vertices that they hang from
        self.parts: dict[int, list[int]] = {}
        for part in components(graph, (1 << shape.size) - 1 & ~core):
            self.parts.setdefault(border(graph, part), []).append(part)

    def of_vertex(self, u: int) -> Sum | None:
        return self._of([u], sum(self.parts.get(1 << u, ())))

    def of_edge(self, u: int, w: int) -> Sum | None:
        """Its table runs along the lists from u to w."""
        return self._of([u, w], sum(self.parts.get(1 << u | 1 << w, ())))

    def each_of(self, ends: list[int]) -> list[Sum]:
        """One for each part that hangs from just these."""
        return [self._sum(ends, part) for part in self.parts.get(sum(1 << u for u in ends), ())]

    def _of(self, ends: list[int], part: int) -> Sum | None:
        return self._sum(ends, part) if part else None

    def _sum(self, ends: list[int], part: int) -> Sum:
        return self._sum_of(self._shape.part([*ends, *vertices_of(part)], len(ends)))


def laid_end_to_end(operands: Operands, sums: Sequence[Sum], tables: list[Counts]) -> tuple[Counts, dict[Sum, int]]:
    """One array for a kernel. Beside it, what to add to a vertex or an entry's position to find its weight there."""
    starts, start = {}, 0
    for each, table in zip(sums, tables, strict=True):
        starts[each] = start - (operands.extent(each.shape.links[0][1]).start if each.shape.open == 2 else 0)
        start += len(table)
    return tables[0] if len(tables) == 1 else np.concatenate([NO_WEIGHTS, *tables]), starts
