"""CALL of a procedure, wherever it may stand and at each door; and the procedures that list names."""

import networkx as nx
import pytest

import motifbase
from motifbase.model.labels import members_of
from motifbase.service.graphs.cache import GraphCache
from tests.edits import random_edit
from tests.job_calls import ended, submit_query
from tests.read_queries import random_host
from tests.searches import put, query, read_rows
from tests.strategies import rounds, seeded_random

ROADS = [("a", "b", "road", 1, 9.5), ("b", "c", "road", 2, 9.0), ("a", "c", "rail", 7, 1.5)]
FROM_A = "MATCH (a) WHERE id(a) = 'a' "
both_storages = pytest.mark.parametrize("storage", ["memory", "database"])


@pytest.fixture(autouse=True)
def roads(client):
    """Stored anew, so that no copy in memory holds its properties yet."""
    edges = [
        {"source": a, "target": b, "label": label, "properties": {"km": km, "hours": hours}}
        for a, b, label, km, hours in ROADS
    ]
    put(client, "roads", {"vertices": [{"id": "a", "label": "Town"}, "b", "c", "island"], "edges": edges})


def refusal(client, text, **fields):
    answer = client.post("/v1/graphs/roads/query", json={"query": text, **fields})
    assert answer.status_code == 422, answer.text
    return answer.json()


@both_storages
@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ("CALL db.labels()", ["label"], [["Town"]]),
        ("call DB.relationshiptypes YIELD *", ["relationshipType"], [["rail"], ["road"]]),
        ("CALL db.propertyKeys() YIELD propertyKey AS key WHERE key < 'k'", ["key"], [["hours"]]),
        ("CALL db.labels() YIELD label RETURN label AS x UNION RETURN 'z' AS x", ["x"], [["Town"], ["z"]]),
        ("UNWIND [1, 2] AS i CALL db.labels() YIELD * RETURN *", ["i", "label"], [[1, "Town"], [2, "Town"]]),
        ("RETURN COUNT { CALL db.relationshipTypes() YIELD * } AS n", ["n"], [[2]]),
        (
            "UNWIND ['Town', 'x'] AS x OPTIONAL CALL db.labels() YIELD label WHERE label = x RETURN label",
            ["label"],
            [["Town"], [None]],
        ),
        (
            "UNWIND ['road', 'x', 'rail'] AS x CALL db.relationshipTypes({edge_labels: x}) YIELD * RETURN x",
            ["x"],
            [["road"], ["rail"]],
        ),
        (
            FROM_A + "MATCH (b) OPTIONAL CALL graph.cheapestPath(a, b, {weight: 'km'}) YIELD path, cost "
            "RETURN length(path) AS n, cost ORDER BY id(b)",
            ["n", "cost"],
            [[0, 0], [1, 1], [2, 3], [None, None]],
        ),
        ("OPTIONAL MATCH (a:None) CALL graph.distances(a) YIELD node RETURN count(*) AS n", ["n"], [[0]]),
        (
            "MATCH (a) CALL (a) { CALL graph.distances(a, {weight: 'km'}) YIELD distance RETURN max(distance) AS d } "
            "RETURN d ORDER BY id(a)",
            ["d"],
            [[3], [2], [0], [0]],
        ),
        ("MATCH (a)-->() CALL graph.distances(a, null) YIELD node RETURN count(*) AS n", ["n"], [[8]]),
    ],
)
def test_a_call_stands_wherever_a_clause_may(client, storage, text, columns, rows):
    assert query(client, "roads", text, storage=storage)[:2] == (columns, rows)


@both_storages
@pytest.mark.parametrize(
    "call",
    [
        "CALL graph.distances(a, {weight: $weight})",
        "CALL graph.distances(a, $options)",
        "WITH a, $weight AS name CALL graph.distances(a, {weight: name})",
        "WITH a, $options AS options CALL graph.distances(a, options)",
    ],
)
def test_a_weight_is_loaded_however_its_name_comes(client, storage, call):
    for weight, farthest in (("km", 3), ("hours", 9.5)):
        given = {"parameters": {"weight": weight, "options": {"weight": weight}}, "storage": storage}
        assert query(client, "roads", f"{FROM_A}{call} YIELD distance RETURN max(distance)", **given)[1] == [[farthest]]


def test_a_copy_that_lacks_the_weight_reads_it_from_the_database(client, monkeypatch):
    load = GraphCache.load
    monkeypatch.setattr(GraphCache, "load", lambda *given: load(*given[:4], False))
    text = FROM_A + "UNWIND ['km', 'hours'] AS w CALL graph.distances(a, {weight: w}) YIELD distance "
    assert query(client, "roads", text + "RETURN w, max(distance)", storage="memory")[1] == [["km", 3], ["hours", 9.5]]
    assert query(client, "roads", "CALL db.propertyKeys()", storage="memory")[1] == [["hours"], ["km"]]


@both_storages
def test_a_misspelt_name_does_not_pass_in_silence(client, storage):
    text = "MATCH (a) WHERE id(a) = $a CALL graph.distances(a, $options) YIELD node RETURN count(*)"
    problem = refusal(client, text, parameters={"a": "a", "options": {"weight": "huors"}}, storage=storage)
    assert problem["code"] == "invalid_weight" and 'Did you mean "hours"?' in problem["detail"]
    given = {"a": "island", "options": {"weight": "huors", "edge_labels": ["raod"]}}
    label, weight = query(client, "roads", text, parameters=given, storage=storage)[2]["warnings"]
    assert 'Did you mean "road"?' in label and 'Did you mean "hours"?' in weight


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("[a, 1][1]", "needs a vertex for source, not the integer 1"),
        ("a, [{}, a][1]", "needs a map for its options, not a vertex"),
        ("a, [{wieght: 'km'}][0]", 'Did you mean "weight"?'),
        ("a, {weight: 1 + 1}", "needs the name of an edge property for weight, not the integer 2"),
    ],
)
def test_values_that_come_with_the_rows_are_checked_too(client, arguments, words):
    assert words in refusal(client, f"{FROM_A}CALL graph.distances({arguments}) YIELD node RETURN 1")["detail"]


def test_names_are_those_in_use(client, store):
    rng = seeded_random("names")
    for _ in range(rounds(10)):
        store(graph := random_host(rng))
        for _ in range(4):
            options = {"vertex_labels": rng.choice([None, ["A"]]), "edge_labels": rng.choice([None, ["x"]])}
            vertices = {v.id: v for v in graph.vertices if not options["vertex_labels"] or "A" in members_of(v.label)}
            edges = [e for e in graph.edges if {e.source, e.target} <= vertices.keys()]
            edges = [e for e in edges if not options["edge_labels"] or e.label == "x"]
            expected = {
                "labels": {name for v in vertices.values() for name in members_of(v.label)},
                "relationshipTypes": {e.label for e in edges} - {None},
                "propertyKeys": {key for each in (*vertices.values(), *edges) for key in each.properties},
            }
            for name, names in expected.items():
                for storage in ("memory", "database"):
                    found = query(client, "graph", f"CALL db.{name}($o)", parameters={"o": options}, storage=storage)
                    assert found[1] == [[each] for each in sorted(names)]
            traits = lambda: (rng.choice("ABC"), {rng.choice("pq"): 1}), lambda: (rng.choice("xz"), {"r": 1})
            body, graph = random_edit(rng, graph, [f"v{i}" for i in range(7)], *traits)
            client.patch("/v1/graphs/graph", json=body).raise_for_status()


def test_in_a_job(client):
    text = FROM_A + "CALL graph.distances(a, {weight: 'km'}) YIELD node, distance RETURN id(node), distance"
    job = ended(client, submit_query(client, "roads", text))
    assert read_rows(client.get(f"/v1/jobs/{job['id']}/results").content)[1] == [["a", 0], ["b", 1], ["c", 3]]


def test_in_the_library():
    peer = nx.karate_club_graph()
    text = "MATCH (a) WHERE id(a) = 0 CALL graph.distances(a, {weight: 'weight'}) YIELD node, distance "
    text += "CALL (node) { RETURN id(node) AS member } RETURN member, distance"
    assert dict(motifbase.Graph(peer).query(text)) == nx.single_source_dijkstra_path_length(peer, 0)


def test_plans_show_calls(client):
    text = "MATCH (a) CALL (a) { CALL graph.distances(a) YIELD node RETURN node ORDER BY node LIMIT 2 } RETURN node"
    rows = {line.strip(" -"): count for line, _, count, _ in query(client, "roads", f"PROFILE {text}")[1]}
    assert rows["CallSubquery node; given a"] == rows["Sort node; up to 2"] == 6
    assert rows["CallProcedure graph.distances(a, {}) AS node"] == 7


def test_a_deadline_ends_it(client):
    text = "UNWIND range(1, 1000000000000) AS i MATCH (a) CALL graph.distances(a) YIELD node RETURN count(*)"
    assert query(client, "roads", text, timeout=0.2)[2]["status"] == "timeout"
