"""Counts on graphs that join two vertices more than once: against brute force, and with their work bounded."""

from collections import Counter
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
import pytest

from motifbase.counting import exact
from motifbase.matching.candidates import search_space
from motifbase.matching.fetching.supply import ListSupply
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.planning.listing import Listing
from motifbase.planning.rules import matchers
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.matching.running import Distant, in_memory
from tests.read_queries import ask, pipeline_of, rows_of
from tests.strategies import rounds, seeded_random


class Hop(NamedTuple):
    source: str
    target: str
    either_way: bool
    labels: str
    least: int
    # Those of one clause must differ.
    clause: int

    def __str__(self):
        demands = f":{'|'.join(self.labels)}" * bool(self.labels) + f" {{w: {self.least}}}" * bool(self.least)
        return f"({self.source})-[{demands}]-{'>' * (not self.either_way)}({self.target})"


def random_graph(rng):
    directed, multigraph, looped = rng.random() < 0.6, rng.random() < 0.7, rng.random() < 0.4
    vertices = [Vertex(str(i), rng.choice("AAB")) for i in range(rng.randint(2, 6))]
    edges = {}
    for number in range(rng.randint(4, 13)):
        ends = [vertex.id for vertex in (rng.choices(vertices, k=2) if looped else rng.sample(vertices, 2))]
        label = rng.choice("xxy")
        key = number if multigraph else (*(ends if directed else sorted(ends)), label)
        edges.setdefault(key, Edge(*ends, label, {"w": rng.randint(0, 1)}))
    return Graph(tuple(vertices), tuple(edges.values()), directed, multigraph)


def random_hops(rng):
    """Trees, cycles, cliques, loops, repeated pairs and several components."""
    names, pairs = "abcde"[: rng.randint(2, 5)], []
    if len(names) == 4 and rng.random() < 0.3:
        pairs = list(combinations(names, 2))
    else:
        pairs = [(rng.choice(names[:i]), names[i]) for i in range(1, len(names)) if i == 1 or rng.random() < 0.9]
        pairs += [rng.choices(names, k=2) for _ in range(rng.choice([0, 0, 1, 1, 2]))]
    clauses = np.cumsum([rng.random() < rng.choice([0.3, 1]) for _ in pairs]).tolist()
    return [
        Hop(*rng.sample(pair, 2), rng.random() < 0.4, rng.choice(["", "", "x", "xy"]), int(rng.random() < 0.1), clause)
        for pair, clause in zip(pairs, clauses, strict=True)
    ]


def text_of(hops, keyword="MATCH"):
    clauses = dict.fromkeys(hop.clause for hop in hops)
    return "".join(f"{keyword} {', '.join(str(hop) for hop in hops if hop.clause == each)} " for each in clauses)


def rows_by_brute_force(graph, hops, images, taken=frozenset()):
    if not hops:
        yield images
        return
    hop = hops[0]
    for number, edge in enumerate(graph.edges):
        fits = edge.label in (hop.labels or "xy") and edge.properties["w"] >= hop.least
        ends = [(edge.source, edge.target), (edge.target, edge.source)][: 1 + (hop.either_way or not graph.directed)]
        for source, target in set(ends) if fits and (hop.clause, number) not in taken else ():
            more = {hop.source: source} | {hop.target: target} | images
            if (more[hop.source], more[hop.target]) == (source, target):
                yield from rows_by_brute_force(graph, hops[1:], more, taken | {(hop.clause, number)})


def questions(rng, graph):
    """Each with its rows."""
    hops, labels = random_hops(rng), {vertex.id: vertex.label for vertex in graph.vertices}
    rows, text = list(rows_by_brute_force(graph, hops, {})), text_of(hops)
    one, other = rng.sample(sorted({end for hop in hops for end in hop[:2]}), 2)
    linked = {(edge.source, edge.target) for edge in graph.edges}
    linked |= set() if graph.directed else {pair[::-1] for pair in linked}
    condition, holds = rng.choice(
        [
            ("true", lambda row: True),
            (f"id({one}) = '0'", lambda row: row[one] == "0"),
            (f"{one}:A", lambda row: labels[row[one]] == "A"),
            (f"{one} <> {other}", lambda row: row[one] != row[other]),
            (f"NOT ({one})-->({other})", lambda row: (row[one], row[other]) not in linked),
        ]
    )
    kept, where = list(filter(holds, rows)), f"WHERE {condition} " * (condition != "true")
    yield f"{text}{where}RETURN count(*)", [(len(kept),)]
    yield f"{text}{where}RETURN id({one}), count(*)", Counter(row[one] for row in kept).items()
    by_two = Counter((row[one], row[other]) for row in kept)
    yield f"{text}{where}RETURN id({one}), id({other}), count(*)", [(*ids, count) for ids, count in by_two.items()]
    by_one = Counter(row[one] for row in rows)
    yield f"MATCH ({one}) WITH {one} LIMIT 9 {text}RETURN id({one}), count(*)", by_one.items()
    together = [hop._replace(clause=0) for hop in hops]
    by_one = Counter(row[one] for row in rows_by_brute_force(graph, together, {}))
    optional = f"MATCH ({one}) {text_of(together, 'OPTIONAL MATCH')}RETURN id({one}), count(*)"
    yield optional, [(id, max(1, by_one[id])) for id in labels]


@pytest.fixture
def always_summed(monkeypatch):
    monkeypatch.setattr(search_space, "_MOST_TINY_CHOICES", -1)
    monkeypatch.setattr(matchers, "_LIGHT", 0)
    monkeypatch.setattr(Listing, "costs_more_than", lambda *_: True)


def assert_random_counts(name, count, host_of=in_memory, without=("quick_start",)):
    """Gives the algorithms that have weighed."""
    rng, weighing = seeded_random(name), set()
    for _ in range(rounds(count)):
        host = host_of(graph := random_graph(rng))
        for text, expected in questions(rng, graph):
            pipeline = pipeline_of(host, text, without=("follow_edges", *without))
            assert sorted(rows_of(pipeline, rng.choice([1, 3]))) == sorted(expected), (text, graph)
            weighing |= {plan.matcher.name for plan in pipeline.plan.matches if plan.match.bundles}
    return weighing


@pytest.mark.parametrize("without", [(), ("quick_start",), ("no_parallel_edges",)], ids=str)
def test_rows_are_weighed(without):
    assert "plan" in assert_random_counts(f"rows {without}", 100, without=without)


def test_sums_are_weighed(always_summed):
    assert "decomposition" in assert_random_counts("sums", 300)


def test_sums_are_weighed_modulo_primes(always_summed, monkeypatch):
    monkeypatch.setattr(exact, "EXACT_BELOW", 2.0)
    assert "decomposition" in assert_random_counts("primes", 60)


@pytest.mark.parametrize("modulo_primes", [False, True])
def test_sums_are_weighed_a_page_of_lists_at_a_time(always_summed, monkeypatch, modulo_primes):
    monkeypatch.setattr(exact, "EXACT_BELOW", 2.0 if modulo_primes else exact.EXACT_BELOW)
    monkeypatch.setattr(ListSupply, "read_whole", lambda *_: None)
    monkeypatch.setattr(ListSupply, "at_once", 4)
    assert "decomposition" in assert_random_counts("pages", 60, lambda graph: Distant(in_memory(graph)))


def test_sums_are_weighed_in_the_database(always_summed, runtime, store):
    rng = seeded_random("weighed in the database")
    for _ in range(rounds(20)):
        store(graph := random_graph(rng))
        with runtime.database.snapshot("graph") as snapshot:
            for text, expected in questions(rng, graph):
                assert sorted(ask(DatabaseHost(snapshot), text, without=["follow_edges"])) == sorted(expected), (
                    text,
                    graph,
                )


SIZE = 30
# For each kind of graph: whether it is directed and a multigraph, its one further edge, and a step of a pattern
FURTHER_EDGES = {
    "parallel": (True, True, Edge("0", "1", "x"), "-[:x]->"),
    "of another label": (True, False, Edge("0", "1", "y"), "-->"),
    "back": (True, False, Edge("1", "0", "x"), "--"),
    "undirected": (False, True, Edge("0", "1", "x"), "--"),
}


def dense_graph(kind):
    """With the step, and the matrix of the ways to take it."""
    directed, multigraph, further, step = FURTHER_EDGES[kind]
    pairs = (combinations if step == "--" else permutations)(range(SIZE), 2)
    edges = [*(Edge(str(u), str(w), "x") for u, w in pairs), further]
    ways = np.zeros((SIZE, SIZE), object)
    for edge in edges:
        ways[int(edge.source), int(edge.target)] += 1
    graph = Graph(tuple(Vertex(str(u)) for u in range(SIZE)), tuple(edges), directed, multigraph)
    return in_memory(graph), step, ways + ways.T if step == "--" else ways


def bounded_rows(host, text, most_states):
    pipeline, batches = pipeline_of(host, text), 0
    for _ in pipeline.batches():
        assert (batches := batches + 1) < 5000 and pipeline.states <= most_states, text
    return sorted(ask(host, text))


@pytest.mark.parametrize("kind", FURTHER_EDGES)
def test_one_further_edge_leaves_long_chains_and_cycles_cheap(kind):
    host, step, ways = dense_graph(kind)
    chain = "".join(f"MATCH (v{i}){step}(v{i + 1}) " for i in range(16))
    walks = np.linalg.matrix_power(ways, 16)
    by_first = sorted((str(u), count) for u, count in enumerate(walks.sum(axis=1)))
    assert bounded_rows(host, f"{chain}RETURN count(*)", 10_000) == [(walks.sum(),)]
    assert bounded_rows(host, f"{chain}RETURN id(v0), count(*)", 10_000) == by_first
    assert bounded_rows(host, f"{chain}WHERE id(v0) = '0' RETURN count(*)", 10_000) == [(walks[0].sum(),)]
    assert bounded_rows(host, f"MATCH (v0) WITH v0 LIMIT 99 {chain}RETURN id(v0), count(*)", 10_000) == by_first
    assert bounded_rows(host, f"{chain.replace('v16', 'v0')}RETURN count(*)", 100_000) == [(walks.trace(),)]


@pytest.mark.parametrize("kind", FURTHER_EDGES)
def test_optional_matches_are_weighed(kind):
    host, step, ways = dense_graph(kind)
    text = "MATCH (a) " + "".join(f"OPTIONAL MATCH (a){step}(b{i}) " for i in range(16)) + "RETURN count(*)"
    assert bounded_rows(host, text, 10_000) == [((ways.sum(axis=1) ** 16).sum(),)]


def test_edges_that_must_differ_are_not_listed():
    size = 100
    edges = (*(Edge(str(u), str(w)) for u, w in permutations(range(size), 2)), Edge("0", "1"))
    host = in_memory(Graph(tuple(Vertex(str(u)) for u in range(size)), edges, True, True))
    ways = 1 - np.eye(size, dtype=np.int64)
    ways[0, 1] = 2
    # Less the walks whose first edge is also their third
    trails = np.linalg.matrix_power(ways, 3).sum() - (ways * ways.T).sum()
    assert bounded_rows(host, "MATCH (a)-->(b)-->(c)-->(d) RETURN count(*)", 100_000) == [(trails,)]


def test_a_bundle_is_exact_beyond_64_bits():
    many = 10_000
    host = in_memory(Graph((Vertex("a"), Vertex("b")), (Edge("a", "b"),) * many, True, True))
    text = f"MATCH {', '.join(['(a)-->(b)'] * 5)} RETURN count(*)"
    assert ask(host, text) == [(many * (many - 1) * (many - 2) * (many - 3) * (many - 4),)]
