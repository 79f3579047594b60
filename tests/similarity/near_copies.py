"""Graphs of several families, and copies of them that a few known edits have changed."""

from collections import Counter
from dataclasses import replace
from math import isqrt

import networkx as nx

from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.limits import Limits
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.alignment.overlap import overlap_of
from motifbase.similarity.encoding import encode
from motifbase.similarity.progress import Progress
from tests.similarity.definitions import arrays, shuffled


def _molecule(size, rng):
    """Rings of five and six and short chains, each bonded to an atom that has room."""
    shape = nx.cycle_graph(6)
    while len(shape) < size:
        first, piece = len(shape), rng.choice((nx.cycle_graph(6), nx.cycle_graph(5), *map(nx.path_graph, (1, 1, 2, 3))))
        anchor = rng.choice([atom for atom in list(shape)[-12:] if shape.degree(atom) < 4])
        shape.add_edges_from([(anchor, first), *((first + one, first + other) for one, other in piece.edges)])
    nx.set_node_attributes(shape, {atom: rng.choice("CCCCCCNO") for atom in shape}, "label")
    return shape


FAMILIES = {
    "tree": lambda size, rng: nx.Graph((v, rng.randrange(v)) for v in range(1, size)),
    "deep tree": lambda size, rng: nx.random_labeled_tree(size, seed=rng),
    "binary tree": lambda size, _: nx.full_rary_tree(2, size),
    "grid": lambda size, _: nx.grid_2d_graph(isqrt(size), size // isqrt(size)),
    "torus": lambda size, _: nx.grid_2d_graph(isqrt(size), size // isqrt(size), periodic=True),
    "hexagons": lambda size, _: nx.hexagonal_lattice_graph(isqrt(size // 2) - 1, isqrt(size // 2) - 1),
    "cubic": lambda size, rng: nx.random_regular_graph(3, size, seed=rng),
    "6-regular": lambda size, rng: nx.random_regular_graph(6, size, seed=rng),
    "molecule": _molecule,
    "sparse": lambda size, rng: nx.gnm_random_graph(size, 3 * size // 2, seed=rng),
    "dense": lambda size, rng: nx.gnm_random_graph(size, size * min(isqrt(size), 12), seed=rng),
    "hubs": lambda size, rng: nx.barabasi_albert_graph(size, 2, seed=rng),
}
EDITS = ("remove edges", "add edges", "move edges", "swap ends", "remove vertices", "add vertices")


def member(family, size, rng, directed=False, decorated=False):
    """A `decorated` one has labels, loops and parallel edges."""
    shape = nx.convert_node_labels_to_integers(FAMILIES[family](size, rng))
    labels = ("a", "b", None) if decorated else (None,)
    vertices = [Vertex(str(v), label or rng.choice(labels)) for v, label in shape.nodes(data="label")]
    edges = [Edge(*map(str, rng.sample(ends, 2)), rng.choice(labels)) for ends in shape.edges]
    if decorated:
        edges += rng.sample(edges, size // 10) + [Edge(v.id, v.id) for v in rng.sample(vertices, size // 10)]
    return Graph(tuple(vertices), tuple(edges), directed=directed, multigraph=decorated)


def edited(graph, edit, count, rng):
    """A copy with the same ids."""
    vertices, edges = list(graph.vertices), rng.sample(graph.edges, len(graph.edges))
    ids = [vertex.id for vertex in vertices]
    for number in range(count):
        if edit in ("remove edges", "move edges"):
            del edges[0]
        if edit in ("add edges", "move edges"):
            edges.append(Edge(*rng.sample(ids, 2)))
        if edit == "swap ends":
            one, other, *edges = edges
            edges += [replace(one, target=other.target), replace(other, target=one.target)]
        if edit == "remove vertices":
            gone = vertices.pop(rng.randrange(len(vertices))).id
            edges = [edge for edge in edges if gone not in (edge.source, edge.target)]
        if edit == "add vertices":
            vertices.append(Vertex(f"new{number}"))
            edges += [Edge(f"new{number}", end) for end in rng.sample(ids, 2)]
    return replace(graph, vertices=tuple(vertices), edges=tuple(edges), multigraph=True)


def near_copies(family, size, edit, count, rng, **traits):
    """Two shuffled graphs in either order; their distance at most; and the fewest vertices that they have in common."""
    graph = member(family, size, rng, **traits)
    copy = edited(graph, edit, count, rng)
    ends = tuple if graph.directed else frozenset
    own, other = (Counter((ends((e.source, e.target)), e.label) for e in g.edges) for g in (graph, copy))
    changed = (own - other) + (other - own)
    shared = {vertex.id for vertex in graph.vertices} & {vertex.id for vertex in copy.vertices}
    distance = changed.total() + len(graph.vertices) + len(copy.vertices) - 2 * len(shared)
    common = len(shared) - sum(set(pair) <= shared for pair, _ in changed)
    return rng.sample([shuffled(graph, rng), shuffled(copy, rng)], 2), distance, common


def as_pattern(graph):
    number = {vertex.id: position for position, vertex in enumerate(graph.vertices)}
    edges = (PatternEdge(number[edge.source], number[edge.target], edge.label) for edge in graph.edges)
    return Pattern(tuple(PatternVertex(vertex.id, vertex.label) for vertex in graph.vertices), tuple(edges))


def objective_for(pair, ceiling=None, induced=False, connected=False):
    """The first graph over the second, with nothing found yet; and the two encoded."""
    encoded = encode(list(map(arrays, pair)), Limits(), Deadline())
    if ceiling is None:
        ceiling = min(len(graph.vertices) + (0 if induced else len(graph.edges)) for graph in pair)
    overlap = overlap_of(encoded)
    return Objective(overlap, Progress(overlap.pins, 0, ceiling), induced, connected), encoded
