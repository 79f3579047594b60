"""The cheapest order in which to follow a pattern's edges one at a time, and what a matcher would cost instead.

Costs are nanoseconds, as measured on graphs that are larger than the processor's cache.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from math import prod, sqrt
from typing import NamedTuple

from motifbase.graph.indexes.candidates import SCATTERED, SCATTERED_EDGE
from motifbase.graph.indexes.lists import ENTERING, LEAVING
from motifbase.model.queries.expression import Call, Expression, variables
from motifbase.planning.bounds import compared_share
from motifbase.planning.clauses.clause import Clause, ClauseVertex
from motifbase.planning.clauses.comparisons import comparison_of
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.statistics import Statistics, Way, usual_share

# To find a row's list, to look at an item, to test it, to make a row of it, and to find an edge's ends
_LIST, _ITEM, _TEST, _ROW, _ENDS = 10, 1, 2, 6, 30
# More, for each array that is read at a place that does not follow the last
_MISS = 12
# A vertex with no more candidates than this is found first, so that the edges to it need only be looked up.
ANCHORED = 2
# In a larger pattern, only so many places are tried as the start.
_MOST_STARTS = 8
# For a matcher: to begin, and for each candidate of a vertex and each edge of a view, with a condition and without
_SET_UP, _TESTED_DOMAIN, _DOMAIN, _TESTED_VIEW, _LABELLED_VIEW = 200_000, 10, 1, 30, 2
# The database gives edges this much more slowly one step at a time than as a matcher's lists.
_UNPACKED = 10


class Hop(NamedTuple):
    """Finds a vertex or an edge anywhere or, from the vertex `near`, follows an edge."""

    name: str
    near: str | None
    # For each row before it: the rows that it gives, before the conditions that it does not test
    fanout: float


class Route(NamedTuple):
    hops: tuple[Hop, ...]
    # For each row that comes in
    rows: float
    cost: float


class Part:
    """Vertices of a clause that fixed edges connect, of which some may be bound. `edges` are those yet to be laid."""

    def __init__(
        self, clause: Clause, names: Sequence[str], edges: Iterable[ClauseEdge], bound: Set[str], statistics: Statistics
    ) -> None:
        self._vertices = vertices = {name: clause.vertices[name] for name in names}
        self._edges = edges = [edge for edge in edges if not edge.lengths and edge.source in vertices]
        self._bound, self._statistics, is_loose = bound, statistics, bound.isdisjoint(vertices)
        # The share of each vertex's or edge's candidates that its comparisons with known values leave
        self._compared, compared = dict[str, float](), set[Expression | None]()
        for name, label in ({n: v.label for n, v in vertices.items()} | {e.name: e.test.label for e in edges}).items():
            found = [comparison_of(each, {name} - bound, bound) for each in clause.where]
            if own := list(filter(None, found)):
                self._compared[name] = compared_share(statistics, name not in vertices, label, own, is_loose)
                compared.update(each.condition for each in own)
        self._shares = [(variables(each) - bound, 1 if each in compared else share_of(each)) for each in clause.where]
        self._found = {name: self._finding(name, each) for name, each in vertices.items() if name not in bound}
        self._anchors = [name for name, (rows, _) in self._found.items() if rows <= ANCHORED]
        self._cycles = max(0, len(edges) - len(vertices) + 1)

    @cached_property
    def route(self) -> Route:
        if self._anchors or not self._bound.isdisjoint(self._vertices):
            return self._route(self._anchors)
        self._found |= {edge.name: self._finding(edge.name, edge) for edge in self._edges}
        starts = sorted(self._found, key=self._found.__getitem__)[:_MOST_STARTS]
        return min((self._route([start]) for start in starts), key=lambda route: route.cost)

    def matcher_saves(self, rows: float, read: Set[str], summed: bool, in_memory: bool) -> float:
        """For so many rows that come in. `read` are the names that are wanted afterwards."""
        route, statistics, names = self.route, self._statistics, {*self._vertices, *(edge.name for edge in self._edges)}
        left = [(each & names, share) for each, share in self._shares if each & names]
        read = read | {name for each, _ in left for name in each}
        every_edge, chosen = statistics.count(True, None), sum(edge.name in read for edge in self._edges)
        views = {
            edge.test: _TESTED_VIEW if edge.test.where else _LABELLED_VIEW * bool(edge.test.label)
            for edge in self._edges
        }
        domains = sum(_DOMAIN + _TESTED_DOMAIN * len(vertex.where) for vertex in self._vertices.values())
        cost = _SET_UP + domains * statistics.count(False, None) + every_edge * sum(views.values())
        # It intersects lists where cycles close, and counts what is not read without visiting it.
        only_counts = summed and not chosen and bool(self._vertices.keys() - read - self._bound)
        advantage = 4**self._cycles * (8 if only_counts else 1) * (1 if chosen or left else 2) if self._edges else 1
        advantage *= 1 if in_memory or not self._edges else _UNPACKED
        # But it tests the other conditions only afterwards.
        unpruned = rows / prod([*(share for _, share in left), *self._compared.values()])
        cost += unpruned * (route.cost / advantage + 8 * _LIST * chosen * route.rows)
        # An estimate's error grows with the pattern, and a matcher copes with what it meets.
        doubt = 2.0 ** min(64, max(0, len(self._edges) - 4) + 2 * max(0, self._cycles - 1))
        return doubt * rows * route.cost - cost

    def _finding(self, name: str, element: ClauseVertex | ClauseEdge) -> tuple[float, float]:
        """How many there are for each row, and the cost of finding them."""
        statistics, of_edges = self._statistics, isinstance(element, ClauseEdge)
        label, where = element.test if isinstance(element, ClauseEdge) else (element.label, element.where)
        labelled, rows = statistics.count(of_edges, label), statistics.count(of_edges, label, where)
        rows *= self._compared.get(name, 1)
        if isinstance(element, ClauseVertex) and element.ids is not None:
            rows = min(rows, statistics.pinned(element.drawn(name)))
        cost = min(labelled, rows * (SCATTERED_EDGE if of_edges else SCATTERED)) * (_ITEM + _TEST * len(where))
        return max(rows, 1), cost + rows * (_ROW + _ENDS * of_edges)

    def _route(self, starts: Sequence[str]) -> Route:
        """Greedily, by the fewest rows."""
        hops, rows, cost, edges = list[Hop](), 1.0, 0.0, list(self._edges)
        # How each vertex was reached. One that came in is taken to be as well linked as the end of some edge.
        reached: dict[str, Way | None] = {
            name: Way(None, LEAVING | ENTERING) for name in self._vertices if name in self._bound
        }
        known = set[str]()
        for name in starts:
            fanout, finding = self._found[name]
            hops.append(Hop(name, None, fanout))
            new = {name}
            for edge in (edge for edge in self._edges if edge.name == name):
                edges.remove(edge)
                for near, far in ((edge.source, edge.target), (edge.target, edge.source)):
                    reached[far] = way = _way(edge, near)
                    fanout *= self._far_share(way, far) * sqrt(1 + edge.either_way)
                new |= edge.ends
            reached |= {name: None} if name in self._vertices else {}
            cost, rows, known = cost + rows * finding, rows * fanout * self._share(known, new), known | new
        while edges:
            (fanout, each), edge, near, far = min(self._choices(edges, reached, known), key=lambda choice: choice[0])
            hops.append(Hop(edge.name, near, fanout / self._share(known, {edge.name, far})))
            cost, rows, known = cost + rows * (each + fanout * _ROW), rows * fanout, known | {edge.name, far}
            reached.setdefault(far, _way(edge, near))
            edges.remove(edge)
        return Route(tuple(hops), rows, cost)

    def _choices(
        self, edges: Sequence[ClauseEdge], reached: Mapping[str, Way | None], known: Set[str]
    ) -> Iterator[tuple[tuple[float, float], ClauseEdge, str, str]]:
        """With the rows and the cost for each row."""
        statistics, order = self._statistics, list(reached)
        for edge in (edge for edge in edges if not edge.ends.isdisjoint(reached)):
            # The lists of the vertex that was reached first are the likelier to be in the processor's cache.
            near = min(edge.ends & reached.keys(), key=order.index)
            far, way = edge.target if near == edge.source else edge.source, _way(edge, near)
            degree = self._degree(way, near, reached[near])
            share = statistics.share(True, *edge.test) * self._share(known, {edge.name, far})
            share *= self._compared.get(edge.name, 1)
            # Columns are in the order of the leaving lists.
            is_read = bool(edge.test.where) or any(edge.name in names for names, _ in self._shares)
            misses = 0 if near == order[0] and near not in self._bound else 3 + is_read
            if far in reached:
                by_chance = degree / max(1, statistics.count(False, self._vertices[far].label))
                is_linked = any(each.ends == edge.ends for each in self._edges if each not in edges)
                # Real graphs close cycles far more often than random ones.
                closing = max(by_chance, statistics.bundle(way.label) * (1 if is_linked else min(1, sqrt(by_chance))))
                yield (closing * share, 2 * _LIST + _MISS * min(misses, 1) + closing * _ITEM), edge, near, far
                continue
            each: float = _ITEM + is_read * (_TEST + _MISS * (way.ways != LEAVING))
            each += _MISS * len(self._vertices[far].where) / 2
            yield (degree * share * self._far_share(way, far), _LIST + _MISS * misses + degree * each), edge, near, far

    def _degree(self, way: Way, name: str, arrival: Way | None) -> float:
        vertex, statistics = self._vertices[name], self._statistics
        degree = statistics.degree(way, vertex.label, arrival)
        if name in self._anchors and (vertex.where or vertex.ids) and self._hubs_matter:
            usual = statistics.degree(Way(None, LEAVING | ENTERING), vertex.label, None)
            degree *= max(1, (statistics.neighbors(vertex.drawn(name)) or 0) / max(1, usual))
        return degree

    @property
    def _hubs_matter(self) -> bool:
        """Along a path from its one anchor there is no better way, however many neighbours that has."""
        ends = [end for edge in self._edges for end in (edge.source, edge.target)]
        return len(self._edges) > 1 and (len(self._anchors) > 1 or any(ends.count(each) > 1 for each in self._anchors))

    def _far_share(self, way: Way, name: str) -> float:
        label, statistics = self._vertices[name].label, self._statistics
        return statistics.far_share(way, label) * min(1, self._found[name][0] / max(1, statistics.count(False, label)))

    def _share(self, known: Set[str], new: Set[str]) -> float:
        """By the conditions that can be tested once the new names are known too."""
        return prod(share for names, share in self._shares if not names <= known and names <= known | new)


def share_of(condition: Expression) -> float:
    return usual_share(condition.name if isinstance(condition, Call) else "")


def _way(edge: ClauseEdge, near: str) -> Way:
    return Way(edge.test.label, LEAVING | ENTERING if edge.either_way else LEAVING if near == edge.source else ENTERING)
