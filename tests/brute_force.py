"""What a query means, by trying every mapping. Plain on purpose: every engine is held to it on small graphs."""

from collections import Counter, defaultdict
from itertools import permutations, product

from motifbase.model.graph import Graph
from motifbase.model.labels import is_met, members_of
from motifbase.model.pattern import Pattern


def embeddings(graph: Graph, pattern: Pattern, mode: str = "monomorphism") -> set[tuple[str, ...]]:
    """Each embedding as the host ids of the pattern's vertices, in their order."""
    judge = _Judge(graph, pattern, mode)
    candidates = [
        [found.id for found in graph.vertices if _fits(wanted, found) and _is_allowed(wanted, found.id)]
        for wanted in pattern.vertices
    ]
    rows = [()]
    for choices in candidates:
        rows = [(*row, choice) for row in rows for choice in choices if judge.may_begin((*row, choice))]
    return {row for row in rows if judge.accepts(row)}


def automorphisms(pattern: Pattern, directed: bool, mode: str = "monomorphism") -> list[tuple[int, ...]]:
    """Each symmetry as the position that it sends each vertex to. The identity comes first."""
    # In inscribed mode, to turn an either-way edge round can change which vertices are interior.
    inner = interior([(edge.source, edge.target) for edge in pattern.edges], directed) if mode == "inscribed" else ()
    traits = [(vertex.label, vertex.where, vertex.pins, i in inner) for i, vertex in enumerate(pattern.vertices)]

    def moved(edges, to):
        for edge in edges:
            ends = (to[edge.source], to[edge.target])
            one_way = directed and edge.directed and edge.source != edge.target
            yield ends if one_way else frozenset(ends), edge.label, edge.where

    def picture(to):
        return Counter(moved(pattern.edges, to)), set(moved(pattern.absent, to))

    original = picture(range(len(traits)))
    return [
        to for to in permutations(range(len(traits))) if [traits[i] for i in to] == traits and picture(to) == original
    ]


def count(graph: Graph, pattern: Pattern, mode: str = "monomorphism", distinct: bool = False) -> int:
    return len(embeddings(graph, pattern, mode)) // (
        len(automorphisms(pattern, graph.directed, mode)) if distinct else 1
    )


def assert_answer(rows, graph: Graph, pattern: Pattern, mode: str = "monomorphism", distinct: bool = False) -> None:
    """`rows` of host ids are every embedding once or, with `distinct`, any one member of every class."""
    symmetries = automorphisms(pattern, graph.directed, mode) if distinct else [range(len(pattern.vertices))]
    found = Counter(tuple(row[i] for i in to) for row in map(tuple, rows) for to in symmetries)
    expected = Counter(embeddings(graph, pattern, mode))
    missing, surplus = sorted(expected - found), sorted(found - expected)
    assert found == expected, f"missing {missing[:5]}, wrong or repeated {surplus[:5]} ({mode=}, {distinct=})"


def interior(ends, directed: bool) -> set:
    """The interior vertices of the graph whose edges have these (source, target) pairs."""
    successors, predecessors = defaultdict(set), defaultdict(set)
    for source, target in ends:
        successors[source].add(target)
        predecessors[target].add(source)
    if directed:
        return {vertex for vertex in successors if len(successors[vertex]) == len(predecessors[vertex]) == 1}
    around = {vertex: successors[vertex] | predecessors[vertex] for vertex in {*successors, *predecessors}}
    return {vertex for vertex, others in around.items() if len(others) == 2 and vertex not in others}


def _is_allowed(wanted, id) -> bool:
    return wanted.host_id in (None, id) and (wanted.host_ids is None or id in wanted.host_ids)


def _fits(wanted, found) -> bool:
    if wanted.label is not None and not is_met(wanted.label, members_of(found.label)):
        return False
    return all(condition.holds(found.properties.get(condition.property)) for condition in wanted.where)


def _components(pattern: Pattern) -> set[frozenset[int]]:
    component = {vertex: frozenset([vertex]) for vertex in range(len(pattern.vertices))}
    for edge in pattern.edges:
        joined = component[edge.source] | component[edge.target]
        component.update(dict.fromkeys(joined, joined))
    return set(component.values())


class _Judge:
    def __init__(self, graph: Graph, pattern: Pattern, mode: str):
        self.graph, self.pattern, self.mode = graph, pattern, mode
        self.between = defaultdict(list)
        for number, edge in enumerate(graph.edges):
            self.between[edge.source, edge.target].append(number)
        self.host_interior = interior([(edge.source, edge.target) for edge in graph.edges], graph.directed)
        self.pattern_interior = interior([(edge.source, edge.target) for edge in pattern.edges], graph.directed)
        self.components = _components(pattern)

    def satisfying(self, edge, row) -> set[int]:
        """The numbers of the host edges that could stand for a pattern edge."""
        numbers = self.between[row[edge.source], row[edge.target]]
        if not (self.graph.directed and edge.directed):
            numbers = numbers + self.between[row[edge.target], row[edge.source]]
        return {number for number in numbers if _fits(edge, self.graph.edges[number])}

    def may_begin(self, row) -> bool:
        """Whether the last vertex of a partial mapping is new, and has the edges that it must have and no others."""
        if self.mode != "homomorphism" and row[-1] in row[:-1]:
            return False

        def met(edges):
            return [self.satisfying(edge, row) for edge in edges if max(edge.source, edge.target) == len(row) - 1]

        return all(met(self.pattern.edges)) and not any(met(self.pattern.absent))

    def accepts(self, row) -> bool:
        if self.mode == "homomorphism":
            return True
        options = defaultdict(list)
        for edge in self.pattern.edges:
            options[frozenset((edge.source, edge.target))].append(self.satisfying(edge, row))
        # Only edges with the same ends can compete for a host edge.
        if not all(any(len(set(pick)) == len(pick) for pick in product(*rivals)) for rivals in options.values()):
            return False
        if self.mode == "induced":
            among = [edge for edge in self.graph.edges if edge.source in row and edge.target in row]
            return len(among) == len(self.pattern.edges)
        if self.mode == "inscribed":
            strays = {vertex for vertex in self.pattern_interior if row[vertex] not in self.host_interior}
            return all(len(strays & part) <= (1 if part <= self.pattern_interior else 0) for part in self.components)
        return True
