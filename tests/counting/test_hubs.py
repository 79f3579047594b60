"""Counts around hubs: split cores against listing, and work that grows with a hub's degree and not with its square."""

import math
from collections import Counter
from functools import cache, partial
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from motifbase.counting import exact
from motifbase.counting.census.rewiring import Links, as_host
from motifbase.counting.decomposition import folding
from motifbase.counting.decomposition.hubs import Hubs
from motifbase.counting.decomposition.sums import walks
from motifbase.matching.plan import matcher
from motifbase.model.queries.query import Query
from tests import read_queries
from tests.counting.test_census import census
from tests.counting.test_decomposition import count, grouped, with_hubs
from tests.counting.test_weighing import always_summed, random_graph  # noqa: F401
from tests.matching.running import Distant, as_graph, as_pattern, batches_of, in_memory, pipeline_of
from tests.read_queries import ask
from tests.strategies import clique, cycle, path, pattern, rounds, seeded_random

# The hubs, the size of the cliques that the other vertices form, and whether the hubs form one
HOSTS = {"star": (1, 1, False), "K(3, n)": (3, 1, False), "windmill": (1, 2, False), "joined cliques": (3, 3, True)}
SHAPES = {
    "triangle": cycle(3),
    "4-cycle": cycle(4),
    "6-cycle": cycle(6),
    "path": path(5),
    "butterfly": "a-b b-c c-a a-d d-e e-a",
    "K2,3": "a-x a-y a-z b-x b-y b-z",
    "wheel": f"{cycle(4)} h-0 h-1 h-2 h-3",
    "domino": f"{cycle(6)} 0-3",
    "K3,3": f"{cycle(6)} 0-3 1-4 2-5",
    "two 4-cycles": f"{cycle(4)} 0-a a-b b-c c-0",
}
FEW, MANY = 6_000, 24_000


def call_some_hubs(patch, rng):
    """Whatever their degrees, the counts must be the same."""

    def find_hubs(symbols, _):
        vertices = symbols.host.facts().numbers.tolist()
        hubs = Hubs(symbols, np.array(rng.sample(vertices, rng.randint(1, min(6, len(vertices)))), np.int32), 9, 0.5)
        hubs.cost, hubs.come_first = 0, rng.random() < 0.3
        return hubs

    patch.setattr(folding, "find_hubs", find_hubs)


@cache
def host_of(kind, others, directed=False, hubs_last=False):
    """Edits leave hubs with any numbers."""
    hubs, size, are_joined = HOSTS[kind]
    edges = [(hub, other) for hub in range(hubs) for other in range(hubs, hubs + others)]
    edges += [
        (first + u, first + w) for first in range(hubs, hubs + others, size) for u, w in combinations(range(size), 2)
    ]
    ends = np.array(edges + [*combinations(range(hubs), 2)] * are_joined, np.int32)
    ends = hubs + others - 1 - ends if hubs_last else ends
    ends = np.random.default_rng(1).permuted(ends, axis=1) if directed else ends
    return as_host(Links(ends, len(ends), np.empty(0)), hubs + others, directed)


@pytest.fixture
def assert_linear(monkeypatch):
    """Of the fuel that the kernels spend. A square would grow 16 times."""
    spent = Counter()

    def meter(module, name, registers_in):
        kernel = getattr(module, name)

        def metered(*arguments):
            before = int((registers := registers_in(arguments))["fuel"])
            stopped = kernel(*arguments)
            spent["fuel"] += before - int(registers["fuel"])
            assert spent["fuel"] < spent["most"]
            return stopped

        monkeypatch.setattr(module, name, metered)

    def check(work):
        spent["fuel"], spent["most"] = 0, 1.5e9
        work(FEW)
        # `auto` may search for as long as it would take to plan a decomposition.
        spent["fuel"], spent["most"] = 0, min(6 * spent["fuel"] + 1e8, spent["most"])
        found, spent["most"] = work(MANY), math.inf
        return found

    meter(walks, "run_walks", lambda arguments: arguments[-1])
    meter(matcher, "run_plan", lambda arguments: arguments[1].registers)
    return check


def edges_of(shape):
    return [edge.split("-") for edge in shape.split() if "-" in edge]


def grouped_query(shape):
    edges = edges_of(shape)
    return "MATCH " + ", ".join(f"(v{u})--(v{w})" for u, w in edges) + f" RETURN id(v{edges[0][0]}), count(*)"


def counted(host, shape, **fields):
    return sum(batch.count for batch in batches_of(pipeline_of(host, Query(pattern(shape), **fields), counting=True)))


@pytest.mark.parametrize("directed", [False, True])
def test_split_cores_count_as_listing_does(directed, monkeypatch):
    rng, found = seeded_random(f"split {directed}"), 0
    shapes = [each for each in nx.graph_atlas_g()[8:] if nx.is_connected(each) and not nx.is_tree(each)]
    call_some_hubs(monkeypatch, rng)
    for _ in range(rounds(30)):
        labels, size = rng.choice((1, 1, 2)), rng.choice((4, 5, 5, 6, 6, 7))
        host = in_memory(as_graph(with_hubs(rng, 14, directed, labels)))
        edges = rng.choice([each for each in shapes if len(each) == size and len(each.edges) <= size + 4]).edges
        wanted = nx.DiGraph(edge[:: rng.choice((1, -1))] for edge in edges)
        nx.set_node_attributes(wanted, {u: rng.choice((None, None, "0")) for u in wanted if labels > 1}, "label")
        mode = rng.choice(["homomorphism", "homomorphism", *["monomorphism"] * (size < 7), *["induced"] * (size < 6)])
        monkeypatch.setattr(exact, "EXACT_BELOW", rng.choice((4, 2.0**53)))
        expected = count(host, wanted := as_pattern(wanted), "plan", mode=mode)
        assert count(rng.choice((host, Distant(host))), wanted, mode=mode) == expected, (wanted, mode)
        assert grouped(host, wanted, mode, rng.randrange(size)).total() == expected, (wanted, mode)
        found += expected > 0
    assert found > rounds(30) / 2


@pytest.mark.parametrize("core", [cycle(4), cycle(5), SHAPES["K2,3"], SHAPES["wheel"], f"{clique(4)} 0-a 1-a 2-a"])
def test_split_cores_weigh_an_edge(core, monkeypatch):
    """A longer cycle through one of its edges makes it hang from that."""
    rng = seeded_random(core)
    call_some_hubs(monkeypatch, rng)
    host = in_memory(as_graph(with_hubs(rng, 9, False)))
    for u, w in edges_of(core):
        wanted = pattern(f"{core} {u}-p p-q q-r r-s s-t t-{w}")
        assert count(host, wanted, mode="homomorphism") == count(host, wanted, "plan", mode="homomorphism") > 0


@pytest.mark.usefixtures("always_summed")
@pytest.mark.parametrize("shape", ["4-cycle", "K2,3"])
def test_split_cores_weigh_parallel_edges(shape, monkeypatch):
    rng, text, algorithms = seeded_random(shape), grouped_query(SHAPES[shape]), set()
    call_some_hubs(monkeypatch, rng)
    for _ in range(rounds(10)):
        host = in_memory(random_graph(rng))
        pipeline = read_queries.pipeline_of(host, text, without=["follow_edges", "quick_start"])
        assert sorted(read_queries.rows_of(pipeline)) == sorted(ask(host, text, algorithm="vf2"))
        algorithms.add(pipeline.plan.algorithm)
    assert "decomposition" in algorithms


@pytest.mark.parametrize("kind", HOSTS)
@pytest.mark.parametrize(("size", "directed", "hubs_last"), [(5, False, False), (5, False, True), (4, True, True)])
def test_a_census_is_linear(kind, size, directed, hubs_last, assert_linear):
    counts = assert_linear(lambda others: census(host_of(kind, others, directed, hubs_last), size, directed))
    if hubs_last:
        assert counts == census(host_of(kind, MANY, directed), size, directed)
    if kind == "star":
        assert sum(counts) == math.comb(MANY, size - 1)


def test_a_lesser_hub_costs_no_more_than_its_square(assert_linear):
    def two_stars(leaves):
        ends = np.column_stack([np.arange(leaves + 1000) >= leaves, 2 + np.arange(leaves + 1000)]).astype(np.int32)
        return as_host(Links(ends, len(ends), np.empty(0)), len(ends) + 2, False)

    counts = assert_linear(lambda leaves: census(two_stars(leaves), 5, False))
    assert sum(counts) == math.comb(MANY, 4) + math.comb(1000, 4)


@pytest.mark.parametrize("kind", HOSTS)
def test_orbits_are_linear(kind, assert_linear):
    text = "CALL graph.orbits({size: 5}) YIELD counts RETURN counts[0] LIMIT 1"
    assert assert_linear(lambda others: ask(host_of(kind, others), text)) == [(MANY + 2 * HOSTS[kind][2],)]


@pytest.mark.parametrize("kind", ["K(3, n)", "windmill"])
@pytest.mark.parametrize("shape", SHAPES)
def test_auto_is_linear(shape, kind, assert_linear):
    for directed, hubs_last in [(False, False), (len(shape) % 2 == 0, True)]:
        host = partial(host_of, kind, directed=directed, hubs_last=hubs_last)
        assert_linear(lambda others, host=host: counted(host(others), SHAPES[shape]))
    assert_linear(lambda others: ask(host_of(kind, others), grouped_query(SHAPES[shape]) + " LIMIT 1"))


@pytest.mark.parametrize("distant", [False, True])
def test_long_cycles_through_three_hubs(distant, assert_linear):
    storage = Distant if distant else lambda host: host
    found = assert_linear(lambda others: counted(storage(host_of("K(3, n)", others)), cycle(6), distinct=True))
    assert found == MANY * (MANY - 1) * (MANY - 2)
