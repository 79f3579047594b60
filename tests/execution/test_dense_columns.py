"""Properties that stay NumPy arrays on their way through a query, held to the general path."""

import numpy as np
import pyarrow as pa
import pytest

from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.properties.columns import column_of
from motifbase.model.arrays import GraphArrays, typed
from tests.execution.tables import POOLS
from tests.read_queries import ask
from tests.searches import put, query
from tests.strategies import rounds, seeded_random

VALUES = {kind: POOLS[kind] for kind in ("small", "integer", "float", "text", "unicode")}
VALUES["alike"] = [f"{first} of the same beginning {last}" for first in "ab" for last in ("x", "é", "\U0001f600", "")]
QUERIES = [
    "MATCH (a:A) RETURN a.p, id(a) ORDER BY a.p {way}, id(a) {limit}",
    "MATCH (a)-[e]->(b) RETURN e.p, b.q, id(a) ORDER BY e.p, b.q {way}, id(a), id(b) {limit}",
    "MATCH (a:A) RETURN a.p, count(*) AS n, count(DISTINCT a.q) ORDER BY n {way}, a.p {limit}",
    "MATCH (a)-->(b) WITH a.p AS p, b.q AS q, count(*) AS n RETURN q, sum(n) + 1, count(p) ORDER BY q {way} {limit}",
    "MATCH (a:A) OPTIONAL MATCH (a)-->(b:A) RETURN id(a), b.p ORDER BY id(a), id(b) {way} {limit}",
    "MATCH (a:A)-->(b)-->(c) WHERE c.p {sign} a.p RETURN id(a), id(c) ORDER BY id(a), id(c) {limit}",
    "MATCH (a)-->(b)-->(c) WHERE id(a) = 'v0' AND c.p {sign} a.p RETURN id(c) ORDER BY id(c) {way}",
]


def random_host(rng, size):
    """Those with the label A have all their properties, and others may lack them."""
    labels = [rng.randrange(2) if number else 0 for number in range(size)]
    ends = sorted({(rng.randrange(size), rng.randrange(size)) for _ in range(size)} | {(0, 1), (0, 2)})

    def column(may_lack):
        pool, lacking = rng.choice([*VALUES.values()]), rng.choice([0, 0.5])
        pool = rng.sample(pool, rng.randint(1, len(pool)))
        return typed([None if each and rng.random() < lacking else rng.choice(pool) for each in may_lack])

    return MemoryHost(
        GraphArrays(
            True,
            pa.array([f"v{number}" for number in range(size)], pa.large_string()),
            ["A", "B"],
            np.array(labels, np.int32),
            *np.array(ends, np.int32).T.copy(),
            vertex_properties={"p": column(labels), "q": column(labels)},
            edge_properties={"p": column([source > 0 for source, _ in ends])},
        )
    )


@pytest.mark.parametrize("seed", range(rounds(30)))
def test_they_give_what_the_general_path_does(seed):
    rng = seeded_random(seed)
    host = random_host(rng, (6, 400, 5000)[seed % 3])
    for text in QUERIES:
        how = {"way": ["", "DESC"], "limit": ["", "LIMIT 1", "LIMIT 7"], "sign": ["=", "<>", "<", ">="]}
        text = text.format_map({name: rng.choice(choices) for name, choices in how.items()})
        assert repr(ask(host, text)) == repr(ask(host, text, without=["vectorize"])), text


def test_a_light_query_makes_no_arrow_array(client, monkeypatch):
    people = [{"id": name, "properties": {"name": name, "age": len(name)}} for name in ("Ann", "Zoë", "Bertha")]
    put(client, "people", {"vertices": [*people, {"id": "nameless"}], "edges": [["Ann", "Zoë"], ["Ann", "Bertha"]]})
    text = "MATCH (a {name: 'Ann'})-->(b) RETURN b.name, id(b), b.age, count(*) ORDER BY b.name DESC LIMIT 5"
    query(client, "people", text)
    monkeypatch.setattr("motifbase.graph.properties.dense.pa", None)
    monkeypatch.setattr("motifbase.model.taking.pa", None)
    assert query(client, "people", text)[1] == [["Zoë", "Zoë", 3, 1], ["Bertha", "Bertha", 6, 1]]


def test_a_column_of_nulls_is_not_filled():
    column = column_of(pa.nulls(10_000, pa.int64()))
    assert column.take(np.array([7])).to_pylist() == [None]
    assert column.filled is None
