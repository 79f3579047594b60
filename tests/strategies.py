"""Small graphs and patterns for tests: written out, of a named shape, or drawn by Hypothesis."""

import re
from dataclasses import replace
from itertools import combinations, pairwise, permutations, product
from random import Random

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex

_WORD = re.compile(r"(!?)(\w+)(?:([-~])(\w+))?(?::(\w+))?")

CONDITIONS = (
    Condition("weight", ">=", 1),
    Condition("weight", "<", 2),
    Condition("weight", "< or >", 0),
    Condition("weight", "=", 1),
    Condition("weight", "in", (0, 1, "heavy")),
)


# Set by conftest.py, from --seed or --fresh-seeds and from --quick, before any test is imported
run_seed: int | None = None
quick = False


def seeded(examples: int = 200) -> settings:
    """A decorator for a property test that follows the run's seed, and does not mind a kernel being compiled."""
    return settings(
        max_examples=rounds(examples),
        derandomize=run_seed is None,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


def seeded_random(name: int | str) -> Random:
    """`Random(name)`, unless the run has a seed of its own. Only for tests that hold whatever is drawn."""
    return Random(name if run_seed is None else f"{run_seed} {name}")


def seeded_numpy(name: int | str) -> np.random.Generator:
    return np.random.default_rng(seeded_random(name).getrandbits(128))


def rounds(full: int) -> int:
    """How many random cases to try: a tenth in the quick tier."""
    return min(full, max(5, full // 10)) if quick else full


def pattern(text: str) -> Pattern:
    """Words: `a` a vertex, `a-b` an edge, `a~b` an either-way edge, `!a-b` an absent one. `:x` after any labels it."""
    labels, edges, absent = {}, [], []
    for word in text.split():
        negated, source, arrow, target, label = _WORD.fullmatch(word).groups()
        if arrow:
            labels.setdefault(source)
            labels.setdefault(target)
            (absent if negated else edges).append((source, target, label, arrow == "-"))
        else:
            labels[source] = label
    position = {name: i for i, name in enumerate(labels)}

    def numbered(found):
        return tuple(PatternEdge(position[s], position[t], label, directed=one_way) for s, t, label, one_way in found)

    return Pattern(tuple(PatternVertex(*vertex) for vertex in labels.items()), numbered(edges), numbered(absent))


def graph(text: str, directed: bool = True, multigraph: bool = False) -> Graph:
    """Written like a pattern: `graph("a-b b-c:knows d:City")`."""
    drawn = pattern(text)
    vertices = [Vertex(vertex.name, vertex.label) for vertex in drawn.vertices]
    edges = [Edge(vertices[edge.source].id, vertices[edge.target].id, edge.label) for edge in drawn.edges]
    return _merged(vertices, edges, directed, multigraph)


# Shapes are text, for either builder: graph(grid(3), directed=False), pattern(cycle(4)).


def path(vertices: int) -> str:
    return "0 " + _words(pairwise(range(vertices)))


def cycle(vertices: int) -> str:
    return _words((i, (i + 1) % vertices) for i in range(vertices))


def clique(vertices: int) -> str:
    return "0 " + _words(combinations(range(vertices), 2))


def star(leaves: int) -> str:
    return _words(("hub", i) for i in range(leaves))


def grid(side: int) -> str:
    cells = range(side * side)
    return _words([(i, i + 1) for i in cells if (i + 1) % side] + [(i, i + side) for i in cells[:-side]])


def graphs(**options) -> st.SearchStrategy[Graph]:
    """Takes the options of `random_graph`."""
    return _generators().map(lambda rng: random_graph(rng, **options))


def patterns(host: Graph, **options) -> st.SearchStrategy[Pattern]:
    """Takes the options of `random_pattern`."""
    return _generators().map(lambda rng: random_pattern(rng, host, **options))


def cases(**options) -> st.SearchStrategy[tuple[Graph, Pattern]]:
    """Takes the options of `random_case`."""
    return _generators().map(lambda rng: random_case(rng, **options))


def random_case(
    rng: Random, most_vertices: int = 7, most_pattern_vertices: int = 5, sparse: bool = False
) -> tuple[Graph, Pattern]:
    host = random_graph(rng, most_vertices, sparse=sparse)
    return host, random_pattern(rng, host, most_pattern_vertices)


def random_graph(rng: Random, most_vertices: int = 7, directed: bool | None = None, sparse: bool = False) -> Graph:
    """A `sparse` graph is a few walks, so it is rich in the interior vertices that inscribed matching turns on."""
    directed = rng.random() < 0.5 if directed is None else directed
    labelled, looped, parallel = rng.choice((0, 0, 0.6, 1)), rng.random() < 0.3, rng.random() < 0.3
    names = [f"v{i}" for i in range(max(rng.randint(1, most_vertices) for _ in range(3)))]
    if sparse:
        ends = [pair for _ in range(rng.randint(1, 3)) for pair in _random_walk(rng, names)]
    else:
        density = rng.choice((0.2, 0.4, 0.6, 0.9))
        ends = [pair for pair in (permutations if directed else combinations)(names, 2) if rng.random() < density]
    ends += [(name, name) for name in names if looped and rng.random() < (0.15 if sparse else 0.4)]
    for _ in range(2 * parallel):
        ends += [pair for pair in ends if rng.random() < 0.3]
    if not directed:
        ends = [pair[:: rng.choice((1, -1))] for pair in ends]
    rng.shuffle(ends)

    def traits():
        weight = rng.choice((0, 1, 1, 1, 1, 1.5, 2, "heavy", None))
        return rng.choice("xxy") if rng.random() < labelled else None, {} if weight is None else {"weight": weight}

    vertices, edges = [Vertex(name, *traits()) for name in names], [Edge(*pair, *traits()) for pair in ends]
    return _merged(vertices, edges, directed, multigraph=parallel and rng.random() < 0.7)


def random_pattern(rng: Random, host: Graph, most_vertices: int = 5) -> Pattern:
    """A piece of the host or a symmetric shape, with each feature of the pattern language now and then."""
    size = max(rng.randint(1, min(most_vertices, len(host.vertices) + (rng.random() < 0.1))) for _ in range(2))
    make = _piece if rng.random() < 0.6 and size <= len(host.vertices) else _shape
    vertices, edges = make(rng, host, size)
    if rng.random() < 0.15:
        pinned = rng.randrange(size)
        vertices[pinned] = replace(vertices[pinned], host_id=rng.choice([v.id for v in host.vertices] + ["nowhere"]))
    either_way = rng.choice((0, 0, 0, 0.4, 1))
    edges = [replace(edge, directed=rng.random() >= either_way) for edge in edges]
    joined = {frozenset((edge.source, edge.target)) for edge in edges}
    pairs = [pair for pair in product(range(size), repeat=2) if frozenset(pair) not in joined or rng.random() < 0.2]
    absent = [
        PatternEdge(*pair, rng.choice((None, None, "x", "y")), _where(rng, 0.2), rng.random() < 0.6)
        for pair in rng.choices(pairs, k=rng.choice((0, 0, 0, 0, 1, 2)) if pairs else 0)
    ]
    return Pattern(tuple(vertices), tuple(edges), tuple(absent))


def _piece(rng, host, size):
    chosen = []
    while len(chosen) < size:
        rest = [vertex for vertex in host.vertices if vertex not in chosen]
        ids = {vertex.id for vertex in chosen}
        touched = {end for e in host.edges if e.source in ids or e.target in ids for end in (e.source, e.target)}
        near = [vertex for vertex in rest if vertex.id in touched]
        chosen.append(rng.choice(near if near and rng.random() < 0.85 else rest))
    rng.shuffle(chosen)
    position = {vertex.id: i for i, vertex in enumerate(chosen)}
    kept, labelled, conditioned = rng.choice((0.6, 0.85, 1, 1)), rng.choice((0, 0.5, 1)), rng.choice((0, 0, 0.3))

    def traits(item):
        met = frozenset(test for test in _where(rng, conditioned) if test.holds(item.properties.get(test.property)))
        return item.label if rng.random() < labelled else None, met

    among = [e for e in host.edges if e.source in position and e.target in position and rng.random() < kept]
    vertices = [PatternVertex(f"p{i}", *traits(vertex)) for i, vertex in enumerate(chosen)]
    return vertices, [PatternEdge(position[edge.source], position[edge.target], *traits(edge)) for edge in among]


def _shape(rng, host, size):
    pairs = _words((i, i + 1) for i in range(0, size - 1, 2))
    shapes = [path(size), star(size - 1), pairs, clique(size), *[cycle(size)] * 2 * (size > 2 or host.directed)]
    ends = [(edge.source, edge.target) for edge in pattern(rng.choice(shapes)).edges]
    ends *= 2 if host.multigraph and rng.random() < 0.2 else 1
    position = rng.sample(range(size), size)
    vertex_traits, edge_traits = (
        (rng.choice(items).label if items and rng.random() < 0.2 else None, _where(rng, 0.1))
        for items in (host.vertices, host.edges)
    )
    vertices = [PatternVertex(f"p{i}", *vertex_traits) for i in range(size)]
    return vertices, [PatternEdge(position[source], position[target], *edge_traits) for source, target in ends]


def _where(rng, chance):
    return frozenset(rng.sample(CONDITIONS, rng.choice((1, 1, 2))) if rng.random() < chance else ())


def _random_walk(rng, names):
    walk = rng.sample(names, rng.randint(1, len(names)))
    closed = len(walk) > 1 and rng.random() < 0.5
    return pairwise(walk + walk[:1] if closed else walk)


def _merged(vertices, edges, directed, multigraph):
    first = {}
    for edge in edges:
        ends = (edge.source, edge.target)
        first.setdefault((ends if directed else frozenset(ends), edge.label), edge)
    return Graph(tuple(vertices), tuple(edges if multigraph else first.values()), directed, multigraph)


def _words(pairs):
    return " ".join(f"{source}-{target}" for source, target in pairs)


def _generators():
    # Hypothesis's own draws lean towards empty graphs, in which nothing can go wrong.
    return st.randoms(use_true_random=True)
