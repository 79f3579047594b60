"""What is done only on graphs too large for the processor's cache, done on smaller ones, and held to plain listing."""

import numpy as np
import pytest

from motifbase.counting import trees
from motifbase.counting.decomposition.sums import simple
from motifbase.graph.views import cache
from motifbase.matching.candidates import domains
from motifbase.matching.plan import program
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.planning.listing import Listing
from motifbase.planning.rules import matchers
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of, rows_of
from tests.strategies import rounds, seeded_numpy

SIZE, BY_MATCHERS = 1500, ("follow_edges", "quick_start")
QUERIES = [
    "MATCH (a:A)-[:x]->(b:B)<-[:y]-(c)-[:x]->(d:A) RETURN count(*)",
    "MATCH (a:B)-[:x]->(b), (a)-[:y]->(c:A), (a)<-[:x]-(d:H) RETURN id(a), count(*)",
    "MATCH (a:H)<-[:x]-(b)-[:y]-(c:A)-[:x]->(a) RETURN count(*)",
    "MATCH (a:H)-[:x]->(b)-[:y]->(c)-[:x]->(d:H)-[:y]-(a) RETURN id(b), id(c), count(*)",
    "MATCH (a:A)-[:x]->(b) OPTIONAL MATCH (a)<-[:y]-(:B)-[:x]->() OPTIONAL MATCH (a)-[:y]-(:A) RETURN count(*)",
]


def sparse_graph(rng, directed, multigraph):
    """Hubs come first. Most lists have an entry or two, and some have hundreds."""
    labels = ["H"] * 20 + rng.choice(["A", "B"], SIZE - 20).tolist()
    odds = np.where(np.arange(SIZE) < 20, 25.0, 1.0)
    ends = rng.choice(SIZE, (3 * SIZE, 2), p=odds / odds.sum()).tolist()
    edges = [(*(pair if directed else sorted(pair)), "xy"[rng.integers(2)]) for pair in ends]
    edges = edges + edges[:50] if multigraph else dict.fromkeys(edges)
    vertices = tuple(Vertex(str(number), label) for number, label in enumerate(labels))
    return Graph(vertices, tuple(Edge(str(u), str(w), label) for u, w, label in edges), directed, multigraph)


@pytest.mark.parametrize("seed", range(rounds(8)))
def test_answers_are_those_of_listing(seed, monkeypatch):
    graph = sparse_graph(seeded_numpy(f"large hosts {seed}"), directed=seed % 4 < 3, multigraph=bool(seed & 1))
    plain = in_memory(graph)
    expected = [sorted(ask(plain, text, algorithm="vf2", without=["split_cases"])) for text in QUERIES]
    monkeypatch.setattr(program, "_MOST_CACHED_VERTICES", 0)
    monkeypatch.setattr(domains, "_LEAST_KEPT_VERTICES", 0)
    monkeypatch.setattr(cache, "_EDGES_WORTH_THREADS", 0)
    monkeypatch.setattr(trees, "_FEW_ROOTS", 0)
    monkeypatch.setattr(simple, "_CELLS_AT_ONCE", 600)
    monkeypatch.setattr(matchers, "_LIGHT", 0)
    host = in_memory(graph)
    for is_summed in (False, True):
        monkeypatch.setattr(Listing, "costs_more_than", lambda *_, answer=is_summed: answer)
        for text, rows in zip(QUERIES, expected, strict=True):
            assert sorted(ask(host, text, threads=2, without=BY_MATCHERS)) == rows, text


def test_the_view_of_a_label_is_not_sifted_from_all_lists(monkeypatch):
    host = in_memory(sparse_graph(seeded_numpy("one label"), directed=True, multigraph=False))
    monkeypatch.delattr(type(host), "incident")
    pipeline = pipeline_of(host, "MATCH (a)-[:x]->(b) MATCH (b)-[:y]-(c) RETURN id(a), id(c)", without=BY_MATCHERS)
    assert rows_of(pipeline) and host.views.derived
