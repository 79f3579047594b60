"""Sums over a dense core. `plan` lists one mapping of each class, which is weighed in every symmetric position."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from motifbase.counting.decomposition.algebra.shapes import Shape, vertices_of
from motifbase.counting.decomposition.algebra.symbols import Unsupported
from motifbase.counting.decomposition.sums.core_matcher import CoreMatcher
from motifbase.counting.decomposition.sums.simple import Operands, Sum, Worker
from motifbase.counting.decomposition.sums.weights import Weights, laid_end_to_end
from motifbase.counting.exact import Counts, reduced, times
from motifbase.graph.adjacency_lists import AdjacencyLists, first_from, span
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Int32s, Int64s

_MOST_SYMMETRIES = 40_320
# Of handing over a mapping, and of finding a vertex's or an edge's weight
_ROW_COST, _VERTEX_COST, _EDGE_COST = 2.0, 0.5, 8.0
_VERTEX = -1


class _Weighing(NamedTuple):
    # What is looked up for each mapping: a vertex (its column, _VERTEX, 0), or an entry (two columns and a view)
    lookups: Int64s
    # For each way to lay the shape on a mapping: the lookup of each weight, and then that of what is open
    layouts: Int64s
    # How many symmetries give each
    repeats: Counts
    # For each weight and for the table: what to add to what was looked up
    starts: Int64s
    weights: Counts
    is_open: bool


class Listed(Sum):
    method = "listed by plan"

    def __init__(self, shape: Shape, vertices: list[int], core: CoreMatcher, weights: Weights) -> None:
        """`vertices` are the core's, in its matcher's numbering."""
        self._core, self._uses = core, list[tuple[Sum | None, tuple[int, ...]]]()
        for ends in map(vertices_of, weights.parts):
            each = weights.of_edge(*ends) if len(ends) == 2 else weights.of_vertex(*ends)
            self._uses.append((each, tuple(map(vertices.index, ends))))
        inputs = list(dict.fromkeys(each for each, _ in self._uses if each))
        self._uses += [(None, tuple(map(vertices.index, range(shape.open))))] * bool(shape.open)
        self._link_of = {ends: shape.links[vertices[ends[0]]][vertices[ends[-1]]] for _, ends in self._uses}
        self._layouts = self._symmetric_layouts() if self._uses else Counter()
        self._lookups = list(dict.fromkeys(lookup for layout in self._layouts for lookup in layout))
        lookups = sum(_EDGE_COST if link else _VERTEX_COST for _, link in self._lookups)
        rows = core.matcher.estimate.embeddings / core.symmetry.factor * bool(self._uses)
        # Here the estimate decides between listing and walking, and may be ten times too low.
        if shape.open == 1 and len(vertices) == 3 and lookups > _EDGE_COST and core.matcher.space.resident:
            rows = core.sampled_rows
        super().__init__(shape, inputs, core.cost * (not core.users) + rows * (_ROW_COST + lookups))
        self.links, self.scatters, self.scratch_bytes = set(core.links), True, 8
        self.pieces, core.users = core.pieces, core.users + 1

    def _symmetric_layouts(self) -> Counter[tuple[tuple[tuple[int, ...], int], ...]]:
        """For each use: the columns of a mapping that it falls on, and their link."""
        if self._core.symmetry.automorphisms > _MOST_SYMMETRIES:
            raise Unsupported("its core has too many symmetries")
        # An edge's weight may be the same from either end.
        either = [each is not None and len(ends) == 2 and _is_symmetric(each.shape) for each, ends in self._uses]
        layouts = Counter[tuple[tuple[tuple[int, ...], int], ...]]()
        for moved in self._core.symmetry.members().tolist():
            placed = [[moved[u] for u in ends] for _, ends in self._uses]
            columns = [tuple(sorted(each) if free else each) for each, free in zip(placed, either, strict=True)]
            layouts[tuple(zip(columns, (self._link_of[ends] for _, ends in self._uses), strict=True))] += 1
        return layouts

    def prepare(self, operands: Operands, tables: list[Counts]) -> _Weighing | None:
        if not self._uses:
            return None
        weights, starts = laid_end_to_end(operands, self.inputs, tables)
        own = -operands.extent(self.shape.links[0][1]).start if self.shape.open == 2 else 0
        return _Weighing(
            np.array([(*ends, operands.view(link)) if link else (*ends, _VERTEX, 0) for ends, link in self._lookups]),
            np.array([[self._lookups.index(lookup) for lookup in layout] for layout in self._layouts]),
            np.array(list(self._layouts.values()), np.float64),
            np.array([starts[each] if each else own for each, _ in self._uses]),
            weights,
            self.shape.open > 0,
        )

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        if given is None:
            count = yield from self._core.count(piece, worker)
            table[0] += count % int(modulus) if modulus else float(count) if count.bit_length() < 1000 else np.inf
            return
        places = np.empty(len(self._lookups), np.int64)
        for rows in self._core.mappings(piece, worker):
            _weigh(given, rows, operands.lists, places, table, modulus)
            yield Pause.SHORT


class Grouped(Sum):
    """A core with a vertex open and nothing hanging, whose last vertices `plan` only counts."""

    method, scatters, scratch_bytes = "counted by plan", True, 8

    def __init__(self, shape: Shape, core: CoreMatcher, cost: float) -> None:
        super().__init__(shape, [], cost)
        self._core, self.links = core, set(core.links)
        self.pieces = core.pieces = max(core.pieces, self.pieces)

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        for images, classes in self._core.counts(piece, worker):
            np.add.at(
                table, images, (classes % int(modulus) if modulus else classes) * float(self._core.symmetry.factor)
            )
            yield Pause.SHORT


def _is_symmetric(shape: Shape) -> bool:
    return shape.part([1, 0, *range(2, shape.size)], 2).canonical() == shape


@borrowing_kernel
def _weigh(
    weighing: _Weighing, rows: Int32s, lists: AdjacencyLists, places: Int64s, table: Counts, modulus: float
) -> None:
    lookups, layouts, starts = weighing.lookups, weighing.layouts, weighing.starts
    factors = len(starts) - weighing.is_open
    for row in range(len(rows)):
        for i in range(len(lookups)):
            near, far = at(lookups[i, 0]), at(lookups[i, 1])
            if lookups[i, 1] == _VERTEX:
                places[i] = rows[row, near]
            # Mappings that follow one another mostly differ in their last vertex alone.
            elif row == 0 or rows[row, near] != rows[row - 1, near] or rows[row, far] != rows[row - 1, far]:
                first, last = span(lists, lookups[i, 2], rows[row, near])
                places[i] = first_from(lists.neighbors, first, last, rows[row, far])
        for layout in range(len(layouts)):
            product = weighing.repeats[layout]
            for use in range(factors):
                product = times(product, weighing.weights[at(starts[use] + places[at(layouts[layout, use])])], modulus)
            cell = at(starts[factors] + places[at(layouts[layout, factors])] if weighing.is_open else 0)
            table[cell] = reduced(table[cell] + product, modulus)
