"""Whole vertices, edges and paths from a copy's columns, held byte for byte to the database's."""

import json

import pyarrow as pa
import pytest

from motifbase.execution.sinks import rows
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import label_set
from tests.edits import edit_graph
from tests.stored import change_rows
from tests.strategies import rounds, seeded_random

PLAIN = {
    "n": [0, -7, 10, 2**63 - 1, -(2**63)],
    "ratio": [0.5, 1.0, 0.1 + 0.2, 0.0001],
    "flag": [True, False],
    'é"': ["", "null", 'a"\\\n\x01\x7f', "=1", "\u2028😀", "\b\t\v\f\r\x1f" * 99],
    "any": [1, "1", 2**64, ["a", None], {"bb": 1, "c": [True]}],
}
ODD = PLAIN | {
    "ratio": [1e-7, 0.00001, 1e20, -0.0, float("inf"), float("-inf")],
    "any": [*PLAIN["any"], None, 1e-7, [1e-5, 2.5]],
}
QUERIES = [
    "MATCH (a) RETURN a, id(a) ORDER BY id(a)",
    "MATCH (a) OPTIONAL MATCH (a)-[e]->(b) RETURN b, e, a ORDER BY id(a), id(b), e.key",
    "MATCH p = (a)-[e]->(b) RETURN p ORDER BY e.key",
    "MATCH (a) OPTIONAL MATCH p = (a)-[e:r*0..2]->(b) WHERE a.flag RETURN p ORDER BY id(a), [x IN e | x.key]",
    "MATCH (a)-[e]->(b) RETURN [a, e], {v: b}, properties(e), keys(a) ORDER BY e.key",
]
FORMS = ["application/x-ndjson", "text/csv", "application/vnd.apache.arrow.stream"]


def random_graph(rng, values, size):
    def properties():
        return {name: rng.choice(each) for name, each in values.items() if rng.random() < 0.6}

    vertices = [Vertex(f'v"{i}', label_set(rng.sample("xyz", rng.randint(0, 2))), properties()) for i in range(size)]
    edges = [
        Edge(rng.choice(vertices).id, rng.choice(vertices).id, rng.choice(("r", None)), properties() | {"key": key})
        for key in range(2 * size)
    ]
    return Graph(tuple(vertices), tuple(edges), rng.random() < 0.5, multigraph=True)


def answer(client, route, form, **body):
    """Without its summary."""
    response = client.post(f"/v1/graphs/graph/{route}", json=body, headers={"Accept": form}).raise_for_status()
    if "arrow" in form:
        table = pa.ipc.open_stream(response.content).read_all()
        return table.schema, table.to_pylist()
    return response.content.split(b"\n")[: -2 if "json" in form else None]


def matched(client, form, storage):
    body = {"pattern": "(a)-[:r]-(b)", "return": {"labels": True, "properties": True}, "storage": storage}
    found = answer(client, "match", form, **body)
    return sorted(map(repr, found[1] if "arrow" in form else found))


def asks_the_database(client):
    body = {"pattern": "(a)", "return": {"properties": True}, "storage": "memory"}
    summary = json.loads(client.post("/v1/graphs/graph/match", json=body).content.splitlines()[-1])["summary"]
    return summary["database_queries"] > 0


@pytest.mark.parametrize("seed", range(rounds(8)))
def test_both_storages_write_the_same_bytes(client, runtime, store, seed):
    rng, values = seeded_random(f"whole {seed}"), (ODD, PLAIN)[seed % 2]
    store(random_graph(rng, values, rng.choice((4, 150))))
    for edited in range(2):
        for form in FORMS:
            for text in QUERIES:
                memory, stored = (answer(client, "query", form, query=text, storage=s) for s in ("memory", "database"))
                assert memory == stored
        for form in FORMS[::2]:
            assert matched(client, form, "memory") == matched(client, form, "database")
        assert values is ODD or not asks_the_database(client)
        added = {"properties": {"new": 2.5, "n": "text", "key": -1}}
        edit_graph(
            runtime,
            "graph",
            {"vertices": [{"id": 'v"1'} | added], "edges": [{"source": 'v"0', "target": "w"} | added]},
            {"vertices": [] if edited else ['v"2']},
        )


@pytest.mark.parametrize("stored", ["1.50", "null", "0.00001", "[2.50]", "0.12345678901234567890"])
def test_a_pattern_gives_a_value_as_it_is_stored(client, runtime, store, stored):
    store(Graph((Vertex("a", None, {"x": 1}), Vertex("b")), (Edge("a", "b", "r"),)))
    assert not asks_the_database(client)
    edit_graph(runtime, "graph", {"vertices": [{"id": "a", "properties": {"x": 2}}]}, {})
    change_rows(
        runtime,
        "graph",
        f"UPDATE {{vertices}} SET properties = jsonb_build_object('x', '{stored}'::jsonb) WHERE id = 'a'",
    )
    # From a patched copy, and then from new pieces
    for _ in range(2):
        assert all(f'{{"x": {stored}}}' in line for line in matched(client, FORMS[0], "memory"))
        client.post("/v1/graphs/graph/verify?rebuild=true").raise_for_status()


@pytest.mark.parametrize("returned", ["a", "p"])
def test_a_large_element_is_not_spelled_out_for_all_its_rows_at_once(client, store, monkeypatch, returned):
    monkeypatch.setattr(rows, "_MOST_SPELLED_BYTES", 50_000)
    leaves = [Vertex(str(i)) for i in range(100)]
    store(Graph((Vertex("hub", None, {"text": "\n" * 9000}), *leaves), tuple(Edge("hub", v.id) for v in leaves)))
    text = f"MATCH p = (a)-->(b) RETURN {returned} ORDER BY id(b)"
    memory, stored = (answer(client, "query", FORMS[0], query=text, storage=s) for s in ("memory", "database"))
    assert memory == stored and len(memory) == 101
