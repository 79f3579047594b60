"""db.schema, against a plain count."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import product

import networkx as nx
import pytest

import motifbase
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import members_of
from motifbase.model.memory import Account
from motifbase.service.graphs.cache import GraphCache
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.edits import random_edit
from tests.matching.running import in_memory
from tests.read_queries import ask, random_host
from tests.searches import put, query
from tests.strategies import rounds, seeded_random

TYPES = {bool: "boolean", int: "integer", float: "float", str: "text", list: "list", dict: "map"}
VALUES = {"mixed": [1, 2.0, "a", True, [1], {"a": 1}, 10**30], "whole": [1, 2], "text": ["x", "y" * 200]}


def random_properties(rng):
    return {name: rng.choice(values) for name, values in VALUES.items() if rng.random() < 0.6}


def assert_describes(rows, graph, vertex_labels, edge_labels):
    vertices = {v.id: v for v in graph.vertices if not vertex_labels or vertex_labels in members_of(v.label)}
    edges = [e for e in graph.edges if {e.source, e.target} <= vertices.keys() and edge_labels in (None, e.label)]
    labels_of, items = lambda item: members_of(item.label) or [None], defaultdict(list)
    for kind, item in [*product(["vertex"], vertices.values()), *product(["edge"], edges)]:
        for label in labels_of(item):
            items[kind, label].append(item)
    assert [tuple(row[:2]) for row in rows] == sorted(items, key=lambda key: (key[0] == "edge", key[1] or ""))
    for kind, label, count, example, properties, directed, joins in rows:
        own = items[kind, label]
        assert count == len(own) and list(properties) == sorted({name for each in own for name in each.properties})
        for name, found in properties.items():
            values = [each.properties[name] for each in own if name in each.properties]
            types = Counter(TYPES[type(value)] for value in values)
            assert (found["count"], found["types"]) == (len(values), sorted(types, key=lambda t: (-types[t], t)))
            usual = [value for value in values if TYPES[type(value)] == found["types"][0]]
            assert found["example"] in [None if len(str(value)) > 100 else value for value in usual]
        if kind == "vertex":
            assert example in [each.id for each in own] and directed is joins is None
            continue
        ends = (product(labels_of(vertices[e.source]), labels_of(vertices[e.target])) for e in own)
        arranged = tuple if graph.directed else lambda pair: tuple(sorted(pair, key=lambda end: end or ""))
        expected = Counter(pair for pairs in ends for pair in {*map(arranged, pairs)})
        assert {(each["source"], each["target"]): each["count"] for each in joins} == expected
        assert directed == graph.directed and [each["count"] for each in joins] == sorted(expected.values())[::-1]


@pytest.mark.parametrize("is_complete", [True, False])
def test_it_is_exact_and_the_same_in_both_storages(client, store, monkeypatch, is_complete):
    rng, load = seeded_random("schema"), GraphCache.load
    monkeypatch.setattr(GraphCache, "load", lambda *given: load(*given[:4], is_complete))
    for _ in range(rounds(20) // 2):
        graph = random_host(rng)
        parts = (
            [replace(each, properties=random_properties(rng)) for each in part]
            for part in (graph.vertices, graph.edges)
        )
        store(graph := Graph(*map(tuple, parts), graph.directed, graph.multigraph))
        for _ in range(3):
            labels = {"vertex_labels": rng.choice([None, None, "A"]), "edge_labels": rng.choice([None, None, "x"])}
            for sample in (None, 100, 2):
                rows, stored = (
                    query(
                        client,
                        "graph",
                        "CALL db.schema($o)",
                        parameters={"o": labels | {"sample": sample}},
                        storage=kind,
                    )[1]
                    for kind in ("memory", "database")
                )
                assert rows == stored
                if sample != 2:
                    assert_describes(rows, graph, **labels)
            traits = (lambda labels=labels: (rng.choice(labels), random_properties(rng)) for labels in ("ABC", "xz"))
            body, graph = random_edit(rng, graph, [f"v{i}" for i in range(7)], *traits)
            client.patch("/v1/graphs/graph", json=body).raise_for_status()


def test_a_sample_reads_little_and_meets_each_vertex_label(runtime, store):
    people = [Vertex(f"p{i}", "Person", {"age": i}) for i in range(3000)]
    towns = [Vertex("Brno", "Town", {"founded": "1243-01-01"})]
    store(Graph((*people, *towns), tuple(Edge(each.id, "Brno", "lives_in") for each in people), directed=False))
    with runtime.database.snapshot("graph") as snapshot:
        rows = ask(host := DatabaseHost(snapshot), "CALL db.schema({sample: 10}) YIELD label, count, joins")
        assert rows == [
            ("Person", 10, None),
            ("Town", 1, None),
            ("lives_in", 10, [{"source": "Person", "target": "Town", "count": 10}]),
        ]
        assert host.database_rows < len(people) + 100


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_members_and_an_empty_graph(client, storage):
    members = [{"name": name, "properties": {"mass": 1.5}, "vertices": ["a"]} for name in ("one", "two")]
    client.put("/v1/graphs/set?collection=true&replace=true", json={"members": members}).raise_for_status()
    mass = {"mass": {"types": ["float"], "count": 2, "example": 1.5}}
    assert query(client, "set", "CALL db.schema()", storage=storage)[1][-1] == [
        "member",
        None,
        2,
        "one",
        mass,
        None,
        None,
    ]
    put(client, "void", {"edges": []})
    for options in ("", "{sample: 1}"):
        assert query(client, "void", f"CALL db.schema({options})", storage=storage)[1] == []


def test_in_the_library():
    text = "CALL db.schema() YIELD kind, count, properties RETURN kind, count, keys(properties)"
    assert list(motifbase.Graph(nx.karate_club_graph()).query(text)) == [
        ["vertex", 34, ["club"]],
        ["edge", 78, ["weight"]],
    ]


def test_refusals():
    host = in_memory(Graph(tuple(Vertex(str(i), f"L{i}") for i in range(3000)), ()))
    with pytest.raises(TooLarge, match="The schema needs more memory"):
        ask(host, "CALL db.schema()", memory=Account.alone(1 << 20))
    with pytest.raises(InvalidInput, match="an integer of 1 or more for sample"):
        ask(host, "CALL db.schema({sample: 0})")
    for name in ("db.schema.visualization", "db.schema.nodeTypeProperties", "apoc.meta.schema"):
        with pytest.raises(InvalidInput, match=r"Use CALL db.schema\(\)"):
            ask(host, f"CALL {name}()")
