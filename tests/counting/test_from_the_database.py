"""Sums along lists, on a graph many times the cache: as in memory, with the lists read in order, a few times."""

import numpy as np
import pytest

from motifbase.matching.candidates import search_space
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.planning.listing import Listing
from motifbase.planning.rules import matchers
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.matching.running import in_memory
from tests.read_queries import ask

SIZE, CACHE_BYTES = 1500, 100_000
TOP = " RETURN id(c) AS page, count(*) AS n ORDER BY n DESC, page LIMIT 9"
EACH = "MATCH (c) RETURN id(c) AS page, COUNT {{ {} }} AS n ORDER BY n DESC, page LIMIT 9"
# With the passes over the edges that each may take: of a simple graph, and of one with loops and parallel edges
QUESTIONS = {
    "MATCH (b)-->(c)" + TOP: (0, 2),
    "MATCH (a)-->(c)-->(b)" + TOP: (0, 4),
    "MATCH (a)-->(b)-->(c)" + TOP: (1, 4),
    "MATCH (a:A)-[:x]->(b)-->(c)" + TOP: (2, 4),
    "MATCH (a)-->(b)-->(c) RETURN count(*)": (1, 4),
    "MATCH (a)-->(b) MATCH (b)-->(d) MATCH (d)-->(c) MATCH (c)-->(e)" + TOP: (2, 6),
    EACH.format("(c)<--()"): (0, 2),
    EACH.format("MATCH (c)<--(b) MATCH (b)<--(d) MATCH (d)<--(:A)"): (3, 6),
}


def links(is_simple):
    rng = np.random.default_rng(1)
    ends = np.column_stack((rng.integers(SIZE, size=40_000), (SIZE * rng.random(40_000) ** 2).astype(int)))
    ends = np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0) if is_simple else ends
    edges = tuple(Edge(str(one), str(other), "xy"[(one + other) % 3 // 2]) for one, other in ends.tolist())
    return Graph(tuple(Vertex(str(v), "AB"[v % 2]) for v in range(SIZE)), edges, True, not is_simple)


class Watched(DatabaseHost):
    entries = scattered = most_at_once = 0

    def incident(self, vertices, outgoing, tests):
        found = super().incident(vertices, outgoing, tests)
        self.entries += (entries := len(found.lists.neighbors))
        self.scattered += entries * (len(vertices) > 0 and vertices[-1] - vertices[0] >= 4 * len(vertices))
        self.most_at_once = max(self.most_at_once, entries)
        return found


@pytest.mark.parametrize("is_simple", [True, False])
def test_sums_read_the_lists_in_order_a_few_times(runtime, store, is_simple, monkeypatch):
    # Listing so small a graph would be quick too.
    monkeypatch.setattr(matchers, "_LIGHT", 0)
    monkeypatch.setattr(Listing, "costs_more_than", lambda *_: True)
    store(graph := links(is_simple))
    copy = in_memory(graph)
    with runtime.database.snapshot("graph") as snapshot:
        for text, passes in QUESTIONS.items():
            assert ask(host := Watched(snapshot), text, cache_bytes=CACHE_BYTES) == ask(copy, text), text
            assert host.entries <= passes[not is_simple] * len(graph.edges) and not host.scattered, text
            # Parallel edges are found in larger pages, of a fixed size.
            assert host.most_at_once <= CACHE_BYTES / 64 or not is_simple, text


def test_trees_are_counted_on_lists_that_a_copy_has_no_room_to_derive(monkeypatch):
    graph, text = links(True), EACH.format("(c)-[:y]->(:A)")
    expected = ask(in_memory(graph), text)
    monkeypatch.setattr(search_space, "_MOST_RESIDENT_VIEWS", 0)
    assert ask(in_memory(graph), text, cache_bytes=CACHE_BYTES) == expected
