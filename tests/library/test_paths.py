import numpy as np
import pyarrow as pa

from motifbase import Graph


def test_a_search_over_many_states_ends_on_several_threads():
    size, sources = 2000, np.arange(2000).repeat(200)
    graph = Graph(pa.table({"source": sources, "target": (sources + np.tile(np.arange(1, 201), size)) % size}))
    text = "MATCH (a) (()-->()-->())+ (b) WHERE id(a) IN [0, 1] RETURN count(DISTINCT b)"
    assert list(graph.query(text)) == [[size]]
