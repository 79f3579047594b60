"""Every kernel against brute force, with its lists resident and behind a cache too small to hold them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.matching.memory_host import MemoryHost
from motifbase.matching.prepare import prepare
from motifbase.matching.problem import Resources
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.query import Query
from tests import brute_force
from tests.matching.running import Distant, run
from tests.strategies import cases, seeded

ALGORITHMS = ["auto", "plan", "vf2", "ullmann"]
MODES = ["monomorphism", "induced", "homomorphism", "inscribed"]


def check(graph, pattern, algorithm, mode, distinct, symmetry="full", cache_bytes=None, shard_size=2, most=3):
    memory = MemoryHost(GraphArrays.from_graph(graph))
    host = memory if cache_bytes is None else Distant(memory)
    distinct = distinct and mode != "homomorphism"
    query = Query(pattern, mode, distinct, algorithm, symmetry=symmetry)
    resources = Resources(cache_bytes=cache_bytes or 1 << 20)
    rows = run(prepare(host, query, Deadline(), False, resources), shard_size, most).rows
    ids = [[graph.vertices[number].id for number in row] for row in rows]
    brute_force.assert_answer(ids, graph, pattern, mode, distinct)
    assert run(prepare(host, query, Deadline(), True, resources), shard_size, most).count == len(rows)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
@seeded(250)
@given(
    st.data(),
    st.booleans(),
    st.sampled_from(["full", "exploratory", "none"]),
    st.sampled_from([None, None, 8, 40, 4000]),
    st.sampled_from([1, 100]),
)
def test_finds_exactly_the_embeddings(algorithm, mode, data, distinct, symmetry, cache_bytes, shard_size):
    graph, pattern = data.draw(cases(sparse=mode == "inscribed"))
    check(graph, pattern, algorithm, mode, distinct, symmetry, cache_bytes, shard_size)
