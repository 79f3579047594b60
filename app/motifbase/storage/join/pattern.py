"""What the join compiler must know of a pattern, apart from any SQL."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.model.pattern import Pattern, PatternEdge

# Hall's condition is one test for each set of competing edges, so the tests double with every further kind of edge.
_MOST_RIVAL_SETS = 255


def too_large(reason: str) -> InvalidInput:
    return InvalidInput(
        hinted('The pattern is too large for algorithm "sql": {}. Use {algorithm=auto}.', reason), "unsupported"
    )


def vertex_order(pattern: Pattern, bound: Sequence[int]) -> list[int]:
    """Bound vertices and pins first, then always the vertex with most edges to those before it. Then the choosiest."""
    neighbors: list[set[int]] = [set() for _ in pattern.vertices]
    for edge in pattern.edges:
        neighbors[edge.source].add(edge.target)
        neighbors[edge.target].add(edge.source)
    links = [0] * len(neighbors)

    def promise(position: int) -> tuple[int, ...]:
        vertex = pattern.vertices[position]
        traits = bool(vertex.where), vertex.label is not None, len(neighbors[position])
        return position in bound, vertex.pins is not None, links[position], *traits

    order: list[int] = []
    waiting = list(range(len(neighbors)))
    while waiting:
        order.append(max(waiting, key=promise))
        waiting.remove(order[-1])
        for neighbor in neighbors[order[-1]]:
            links[neighbor] += 1
    return order


def edge_kinds(edges: Iterable[PatternEdge], directed: bool) -> Counter[PatternEdge]:
    """How often each edge occurs, once edges that demand the same are spelt the same.

    Afterwards `directed` is true of a loop, and false of any other edge of an undirected host.
    """

    def canonical(edge: PatternEdge) -> PatternEdge:
        if edge.source == edge.target or (directed and edge.directed):
            return replace(edge, directed=True)
        return replace(edge, source=min(edge.source, edge.target), target=max(edge.source, edge.target), directed=False)

    return Counter(map(canonical, edges))


def rival_sets(kinds: Mapping[PatternEdge, int]) -> Iterator[list[list[PatternEdge]]]:
    """For each pair of vertices, the sets of its edges that could fall short of host edges by competing for them.

    By Hall's theorem, every edge can have a host edge of its own exactly if each of these sets has as many as it needs.
    """
    between = defaultdict(list)
    for kind in kinds:
        between[frozenset((kind.source, kind.target))].append(kind)
    for group in between.values():
        grown = [frozenset([index]) for index in range(len(group))]
        seen = set(grown)
        for members in grown:
            for index, kind in enumerate(group):
                if members | {index} not in seen and any(_compete(kind, group[member]) for member in members):
                    seen.add(members | {index})
                    grown.append(members | {index})
            if len(grown) > _MOST_RIVAL_SETS:
                raise too_large("too many different edges join one pair of its vertices")
        sets = [[group[index] for index in sorted(members)] for members in grown]
        if rivals := [members for members in sets if len(members) > 1 or kinds[members[0]] > 1]:
            yield rivals


def _compete(one: PatternEdge, other: PatternEdge) -> bool:
    opposite = one.directed and other.directed and one.source != other.source
    exclusive = isinstance(one.label, str) and isinstance(other.label, str) and one.label != other.label
    return not (opposite or exclusive)


def reachable(size: int, arcs: Sequence[tuple[int, int]]) -> list[set[int]]:
    """For each vertex, itself and all that the arcs lead to."""
    reached = [{vertex} for vertex in range(size)]
    for source, target in arcs:
        for found in reached:
            if source in found:
                found |= reached[target]
    return reached
