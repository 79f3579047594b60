"""Chooses how each shape's homomorphisms are added up, by what its core is.

a vertex or an open edge     the product of what hangs from it
an edge                      one pass along the lists
a cycle of 4 to 7            walks from each vertex that may have the least number, and so the highest degree
a forest but for one vertex  walks from that vertex
anything denser              listed by `plan`, or walks from several anchors

On a host with hubs, walks that would pass through them are split by which of the core's vertices are hubs.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property

from motifbase.counting.decomposition.algebra.budget import Budget, planning_cost
from motifbase.counting.decomposition.algebra.cores import components, core_of, is_clique, is_cycle, pruned
from motifbase.counting.decomposition.algebra.shapes import (
    AFTER,
    ANCHOR,
    DISTINCT,
    EITHER,
    HUB,
    LIGHT,
    Shape,
    vertices_of,
)
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, SymbolTable
from motifbase.counting.decomposition.hubs import Hubs, find_hubs
from motifbase.counting.decomposition.sums.choices import EdgeChoices
from motifbase.counting.decomposition.sums.core_matcher import CoreMatcher
from motifbase.counting.decomposition.sums.listed import Grouped, Listed
from motifbase.counting.decomposition.sums.simple import ENTRY_COST, Along, Mixture, Product, Sum
from motifbase.counting.decomposition.sums.statistics import LinkStatistics
from motifbase.counting.decomposition.sums.walk_planner import WalkPlanner
from motifbase.counting.decomposition.sums.weights import Weights
from motifbase.matching.plan.probing import Probe, cheapest
from motifbase.matching.problem import Resources

# A longer cycle has too many sets of vertices that may share the least number.
_LONGEST_ORIENTED = 7
# A vertex with less than this share of the others' candidates is the better anchor.
_RARE_SHARE = 1 / 8
_OWNER_COST, _CELL_COST = 0.3, 0.1
_HIGH_DEGREE = 100


class Folding:
    """Equal shapes share their sum."""

    def __init__(self, symbols: SymbolTable, resources: Resources, budget: Budget, may_list: bool = True) -> None:
        """The symbols have the pattern's links. Unless it `may_list`, it walks all dense cores but cliques."""
        self._links = [link for link, relation in enumerate(symbols.relations) if relation.needs]
        self._may_list = may_list
        self.symbols, self._resources, self._budget = symbols, resources, budget
        self.statistics = LinkStatistics(symbols)
        self._sums: dict[Shape, Sum] = {}
        self._cores: dict[tuple[Shape, bool], CoreMatcher] = {}

    @cached_property
    def hubs(self) -> Hubs | None:
        return find_hubs(self.symbols, self._links)

    def lists_dense_cores(self) -> bool:
        """Around a hub, their number may be the square of its degree."""
        return self._may_list and not self.hubs

    def factors(self, shape: Shape) -> list[Sum]:
        """One for each component, beginning with that of the first vertex. Raises Unsupported."""
        parts = components(shape.neighbor_masks(), (1 << shape.size) - 1)
        return [self.sum_of(shape.part(vertices_of(part), shape.open * (part & 1))) for part in parts]

    def sum_of(self, shape: Shape) -> Sum:
        """Of a connected shape."""
        if (shape := shape.canonical()) not in self._sums:
            self._sums[shape] = self._fold(shape)
            self._budget.spend(planning_cost(shape.size), self._sums[shape].cost)
        return self._sums[shape]

    def _fold(self, shape: Shape) -> Sum:
        graph, bound = shape.neighbor_masks(), self.symbols.host.info.number_bound
        core = shape.marked(DISTINCT, ANCHOR, AFTER, HUB, LIGHT, EITHER) or core_of(graph, shape.open)
        vertices, weights = vertices_of(core), Weights(shape, core, self.sum_of, self.symbols)
        if firsts := shape.marked(ANCHOR, HUB):
            anchor = max(vertices_of(firsts), key=lambda u: (graph[u] & core).bit_count())
            return self._walk(shape, core, anchor, weights)
        if len(vertices) == shape.open:
            cells = self._cells(shape)
            if shape.size == shape.open and weights.bundled:
                return EdgeChoices(shape, self.symbols, self._budget.deadline, _CELL_COST * cells)
            factors = weights.each_of(vertices)
            return Product(shape, factors, _CELL_COST * cells * len(factors))
        if len(vertices) <= 2 and not shape.open:
            middle = min(vertices, key=lambda u: self.symbols.sizes[shape.domains[u]])
            rooted = shape.part([middle, *(u for u in range(shape.size) if u != middle)], 0)
            factors = Weights(rooted, 1, self.sum_of, self.symbols).each_of([0])
            return Product(rooted, factors, _CELL_COST * bound * len(factors))
        if len(vertices) == 2 and 1 in weights.bundled:
            factors = Weights(shape, 1, self.sum_of, self.symbols).each_of([0])
            return Product(shape, factors, _CELL_COST * bound * len(factors))
        if len(vertices) == 2:
            return self._along(shape, vertices[1], weights)
        return self._cyclic(shape, core, weights)

    def _cyclic(self, shape: Shape, core: int, weights: Weights) -> Sum:
        graph, vertices = shape.neighbor_masks(), vertices_of(core)
        sizes = {u: self.symbols.sizes[shape.domains[u]] for u in vertices}
        # The open edge's entries are those of its first vertex.
        firsts = [0] if shape.open == 2 else sorted(vertices, key=sizes.__getitem__)
        anchors = [u for u in firsts if not pruned(graph, core & ~(1 << u))]
        if is_clique(graph, core) or DISTINCT in shape.marks or (not anchors and self.lists_dense_cores()):
            plain = shape.without_bundles(shape.size, self.symbols)
            vertices = [vertices[place] for place in plain.part(vertices, 0).canonical_order()]
            bare = self._core(plain.part(vertices, 0), not (shape.open or weights.parts))
            # To count for each vertex finds a clique once for each of them, but where cliques are large it visits none.
            is_bare_clique = is_clique(graph, core) and not (weights.parts or anchors)
            if shape.open == 1 and is_bare_clique and bare.matcher.space.resident:
                rooted = self._core(shape, True)
                if (best := cheapest([Probe(bare.matcher), Probe(rooted.matcher)])).matcher is rooted.matcher:
                    return Grouped(shape, rooted, best.cost)
            ways: list[Sum] = [Listed(shape, vertices, bare, weights)]
            # To find each triangle's edges in their lists can take longer than to walk to them.
            if anchors and (shape.open == 2 or any(ends.bit_count() == 2 for ends in weights.parts)):
                ways.append(self._walk(shape, core, anchors[0], weights))
            return min(ways, key=lambda way: way.cost)
        hubs, is_even = self.hubs, min(sizes.values()) >= _RARE_SHARE * max(sizes.values())
        may_orient = is_even and len(vertices) <= _LONGEST_ORIENTED and shape.open < 2
        if may_orient and is_cycle(graph, core) and LIGHT not in shape.marks and (not hubs or hubs.come_first):
            return self._mixture(shape, self._oriented(shape, vertices))
        # What counts for a dense core is the power of the degree in its cost, however low the mean degree is.
        anchors = anchors or [min(firsts, key=lambda u: self._walk(shape, core, u, weights, _HIGH_DEGREE).cost)]
        walk = self._walk(shape, core, anchors[0], weights)
        # From few anchors, even the walks through hubs are few.
        if hubs and LIGHT not in shape.marks and walk.cost > hubs.cost:
            return self._mixture(shape, hubs.split(shape, core))
        return walk

    def _mixture(self, shape: Shape, shapes: Iterable[Shape]) -> Sum:
        parts = Counter(map(self.sum_of, shapes))
        return Mixture(shape, parts, _CELL_COST * self._cells(shape) * len(parts) * bool(shape.open))

    def _cells(self, shape: Shape) -> float:
        bound = self.symbols.host.info.number_bound
        return self.statistics.entries(shape.links[0][1], EVERY_VERTEX) if shape.open == 2 else bound

    def _along(self, shape: Shape, far: int, weights: Weights) -> Sum:
        of_vertex, of_edge, near = weights.of_vertex(far), weights.of_edge(0, far), shape.domains[0]
        reads_lists = bool(of_vertex or of_edge or shape.domains[far])
        entries = self.statistics.entries(shape.links[0][far], near) * reads_lists
        return Along(shape, far, of_vertex, of_edge, _OWNER_COST * self.symbols.sizes[near] + ENTRY_COST * entries)

    def _walk(self, shape: Shape, core: int, anchor: int, weights: Weights, degree: float = 0) -> Sum:
        return WalkPlanner(shape, anchor, weights, self.statistics, self.hubs).walk(core, degree)

    def _oriented(self, shape: Shape, cycle: list[int]) -> Iterator[Shape]:
        """One for each set of the cycle's vertices that could share the least number. They become the anchor."""
        for u in cycle:
            shape = shape.with_mark(u, AFTER)
        for place, u in enumerate(cycle):
            yield from self._merging(shape, u, cycle[place + 1 :])

    def _merging(self, shape: Shape, anchor: int, later: list[int]) -> Iterator[Shape]:
        # From the last down, so that the others keep their places
        yield shape.with_mark(anchor, ANCHOR)
        for place, u in enumerate(later):
            if merged := shape.merged(anchor, u, self.symbols):
                yield from self._merging(merged, anchor, later[:place])

    def _core(self, shape: Shape, counting: bool) -> CoreMatcher:
        if (shape, counting) not in self._cores:
            self._cores[shape, counting] = CoreMatcher(
                shape, counting, self.symbols, self._resources, self._budget.deadline
            )
        return self._cores[shape, counting]
