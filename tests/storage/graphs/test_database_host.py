from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from motifbase.model.hosts.elements import EdgeTest
from motifbase.storage.graphs import database_host
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.edits import edit_graph
from tests.stored import read_stored
from tests.strategies import CONDITIONS, graph, graphs, seeded, seeded_numpy

WHERES = [frozenset(), frozenset(CONDITIONS[:2]), frozenset(CONDITIONS[4:])]
TESTS = [EdgeTest(label, where) for label in (None, "x", "nowhere") for where in WHERES]


def meets(item, where):
    return all(condition.holds(item.properties.get(condition.property)) for condition in where)


def incident(host, vertex, outgoing):
    for edge in host.edges:
        ways = [(edge.source, edge.target)[:: 1 if outgoing else -1]]
        for near, far in set(ways if host.directed else [ways[0], ways[0][::-1]]):
            if near == vertex:
                yield far, edge


@seeded(50)
@given(graphs(), st.randoms(use_true_random=True), st.booleans())
def test_every_answer_agrees_with_the_graph(runtime, store, stored, rng, packed):
    store(stored)
    with runtime.database.snapshot("graph") as snapshot:
        host = DatabaseHost(snapshot, packed)
        number = host.numbers_of([vertex.id for vertex in stored.vertices] + ["nowhere"])
        codes = host.label_codes(["x", "y", "nowhere"])
        assert set(codes) == {item.label for item in stored.vertices + stored.edges} - {None}
        assert host.facts().numbers.tolist() == sorted(number.values()) == list(range(len(stored.vertices)))

        chosen = sorted(rng.sample(stored.vertices, rng.randint(0, len(number))), key=lambda v: number[v.id])
        among = np.int32([number[vertex.id] for vertex in chosen])
        for vertex, *facts in zip(chosen, *host.facts(among), strict=True):
            after, before = ([far for far, _ in incident(stored, vertex.id, way)] for way in (True, False))
            degrees = [len(set(ends) - {vertex.id}) for ends in (after, before)]
            assert facts == [number[vertex.id], codes.get(vertex.label, -1), *degrees, after.count(vertex.id)]
        for where in WHERES:
            assert host.satisfying(where, among).tolist() == [meets(vertex, where) for vertex in chosen]

        for outgoing in (True, False):
            tests = rng.sample(TESTS, rng.randint(0, 4))
            (offsets, neighbors, _), passes = host.incident(among, outgoing, tests)
            assert (offsets.dtype, neighbors.dtype, passes.shape) == (np.int64, np.int32, (len(tests), offsets[-1]))
            for vertex, first, last in zip(chosen, offsets[:-1], offsets[1:], strict=True):
                assert neighbors[first:last].tolist() == sorted(neighbors[first:last])
                assert Counter(zip(neighbors[first:last], *passes[:, first:last], strict=True)) == Counter(
                    (number[far], *(test.label in (None, edge.label) and meets(edge, test.where) for test in tests))
                    for far, edge in incident(stored, vertex.id, outgoing)
                )


def test_a_call_is_one_query_and_its_rows_are_counted(runtime, store):
    store(graph("a-b a-c a-d b-c", directed=False))
    with runtime.database.snapshot("graph") as snapshot:
        host = DatabaseHost(snapshot)
        host.incident(np.int32([0, 3]), True, [EdgeTest()])
        assert (host.database_queries, host.database_rows) == (1, 4)


def test_many_vertices_are_read_in_parts(runtime, store, monkeypatch):
    monkeypatch.setattr(database_host, "FACTS_AT_ONCE", 2)
    store(graph("a-b a-c a-d b-c e", directed=False))
    with runtime.database.snapshot("graph") as snapshot:
        host = DatabaseHost(snapshot)
        assert host.facts().out_degrees.tolist() == [3, 2, 2, 1, 0]
        assert host.facts(np.int32([0, 2, 3])).out_degrees.tolist() == [3, 2, 1]
        assert host.database_queries == 5


def test_facts_from_blocks_are_those_of_the_rows(runtime, store):
    rng = seeded_numpy(1)
    store(graph(" ".join(f"{a}-{b} {a}:L{a % 3}" for a, b in rng.integers(500, size=(900, 2)))))
    gone = [vertex.id for vertex in read_stored(runtime, "graph").vertices if rng.random() < 0.3]
    edit_graph(runtime, "graph", {"edges": [["new", "new"]]}, {"vertices": gone})
    with runtime.database.snapshot("graph") as snapshot:
        every = np.arange(snapshot.info.number_bound, dtype=np.int32)
        for among in None, every[50:300], every[::2], every[rng.random(len(every)) < 0.3], every[::40], every[:0]:
            packed, by_row = (DatabaseHost(snapshot, packed).facts(among) for packed in (True, False))
            assert np.array_equal(packed, by_row)
        assert len(DatabaseHost(snapshot).facts().numbers) == snapshot.info.vertex_count
