import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

from motifbase import Graph


@pytest.fixture(scope="module")
def rings():
    def ring(size):
        sources = np.arange(size).repeat(2)
        return Graph(pa.table({"source": sources, "target": (sources + np.tile([1, 2], size)) % size}))

    return ring(1000), ring(300_000)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("MATCH (a)--(b)--(c) WHERE id(a) = $id RETURN count(DISTINCT c)", 8),
        ("MATCH (a) WHERE id(a) = $id OPTIONAL MATCH (a)<--(b) RETURN count(b)", 2),
        ("MATCH (a)-->(b) WHERE id(a) = $id AND NOT EXISTS { (b)-->(a) } RETURN count(*)", 2),
        ("MATCH (a)-[*1..3]->(b) WHERE id(a) = $id RETURN count(DISTINCT b)", 6),
        ("MATCH p = shortestPath((a)-[*]->(b)) WHERE id(a) = $id AND id(b) = '910' RETURN length(p)", 5),
        ("UNWIND [$id, '7'] AS id MATCH (a)-->(b) WHERE id(a) = id RETURN count(DISTINCT b)", 4),
    ],
)
def test_a_pinned_read_query_allocates_nothing_in_proportion_to_the_graph(rings, text, count):
    def peak(graph):
        for pin in ("800", "850", "900"):
            tracemalloc.start()
            [row] = graph.query(text, {"id": pin})
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert row == [count]
        return most

    small, large = map(peak, rings)
    # A byte for each vertex would take 300,000.
    assert large < small + 150_000
