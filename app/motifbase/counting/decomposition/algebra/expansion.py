"""Inclusion and exclusion: a shape's count as a signed sum of counts that ask only for edges.

    no such edge between u and w  =  anything between them  -  such an edge
    u differs from w              =  either way             -  they are one vertex

The images of DISTINCT vertices differ, so one more vertex can equal at most one of them, and the second rule frees it
from all at once. A dense core that will be listed stays DISTINCT, which lets `plan` break its symmetries.
"""

from collections import Counter
from collections.abc import Callable

from motifbase.counting.decomposition.algebra.budget import Budget, planning_cost
from motifbase.counting.decomposition.algebra.cores import anchors_of, components, core_of, is_clique
from motifbase.counting.decomposition.algebra.shapes import DISTINCT, PLAIN, Shape, vertices_of
from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.graph.views.relations import single
from motifbase.model.pattern import Condition

# The order of the terms follows from this one, and a job's checkpoint counts on it.
_OPERATORS = ("contains", "=", ">", ">=", "in", "<", "<=", "< or >", "starts with", "ends with", "<>")


class Expansion:
    """Shapes that turn up again, for the same pattern or another, are expanded once."""

    def __init__(self, symbols: SymbolTable, budget: Budget, lists_dense_cores: Callable[[], bool]) -> None:
        self._symbols, self._budget, self._lists_dense_cores = symbols, budget, lists_dense_cores
        self._known: dict[Shape, dict[Shape, int]] = {}

    def terms(self, shape: Shape | None) -> dict[Shape, int]:
        """Canonical shapes, each with its coefficient. Raises Unsupported."""
        if shape is None:
            return {}
        self._budget.spend(planning_cost(shape.size) / 2)
        if (shape := shape.canonical()) not in self._known:
            self._known[shape] = {term: factor for term, factor in self._expand(shape).items() if factor}
        return self._known[shape]

    def _expand(self, shape: Shape) -> Counter[Shape]:
        symbols, total = self._symbols, Counter[Shape]()
        for u, w, link in shape.pairs():
            if not symbols.relations[link].needs:
                freed, excluded = self._without_demand(shape, u, w)
                total.update(self.terms(freed))
                total.subtract(self.terms(excluded))
                return total
        listed = core if (core := _dense_core(shape)) and self._lists_dense_cores() else 0
        for u in vertices_of(shape.marked(DISTINCT) & ~listed):
            shape = shape.with_mark(u, PLAIN)
            for w in vertices_of(shape.marked(DISTINCT)):
                total.subtract(self.terms(shape.merged(u, w, symbols)))
        for u in vertices_of(listed & ~shape.marked(DISTINCT)):
            for w in vertices_of(shape.marked(DISTINCT)):
                total.update(self.terms(shape.merged(u, w, symbols)))
            shape = shape.with_mark(u, DISTINCT)
        total[shape.canonical()] += 1
        return total

    def _without_demand(self, shape: Shape, u: int, w: int) -> tuple[Shape, Shape | None]:
        """The shape without one thing that the pair may not be, and the shape in which it is just that."""
        symbols = self._symbols
        relation = symbols.relations[shape.links[u][w]]
        if not relation.bans:
            freed = shape.with_link(u, w, symbols.link(relation._replace(apart=False)), symbols)
            return freed, freed.merged(u, w, symbols)
        ban = min(relation.bans, key=lambda kind: (kind.way, str(kind.test.label), sorted(map(_rank, kind.test.where))))
        rest = symbols.link(relation._replace(bans=relation.bans - {ban}))
        edge = symbols.link(single(ban)._replace(apart=shape.marks[u] == shape.marks[w] == DISTINCT))
        joined = symbols.both(rest, edge)
        return shape.with_link(u, w, rest, symbols), shape.with_link(u, w, joined, symbols) if joined else None


def _rank(condition: Condition) -> tuple[str, int, str]:
    return repr(condition.property), _OPERATORS.index(condition.operator), repr(condition.value)


def _dense_core(shape: Shape) -> int:
    """The vertices of a core that must be listed, unless it is a clique, whose edges keep its vertices apart."""
    graph = shape.neighbor_masks()
    for component in components(graph, (1 << shape.size) - 1):
        vertices, open = vertices_of(component), shape.open * (component & 1)
        part = graph if len(vertices) == shape.size else shape.part(vertices, open).neighbor_masks()
        core = core_of(part, open)
        if not is_clique(part, core) and not anchors_of(part, core):
            return sum(1 << vertices[u] for u in vertices_of(core))
    return 0
