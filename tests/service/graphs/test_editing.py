import json
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from motifbase.model.errors import InvalidInput, NotFound
from motifbase.model.graph import Edge, Graph, Vertex
from tests.edits import as_json, edit_graph, edited, graph_of
from tests.searches import query
from tests.stored import canonical, read_snapshot, read_stored
from tests.strategies import seeded_random


def random_items(rng, ids):
    def details():
        return rng.choice([None, None, "x", "y", "z"]), rng.choice([{}, {"n": rng.randrange(2)}, {"m": [1]}])

    vertices = [Vertex(id_, *details()) for id_ in rng.choices(ids, k=rng.randrange(4))]
    return vertices, [Edge(rng.choice(ids), rng.choice(ids), *details()) for _ in range(rng.randrange(9))]


@pytest.mark.parametrize("multigraph", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_random_edits_keep_rows_degrees_and_statistics_true(runtime, store, directed, multigraph):
    rng = seeded_random(f"{directed} {multigraph}")
    ids = list("abcdef")
    graph = edited(graph_of(directed=directed, multigraph=multigraph), [], [], *random_items(rng, ids))
    info = store(graph)
    for step in range(1, 41):
        old_ids = [vertex.id for vertex in graph.vertices if rng.random() < 0.12]
        old_edges = [
            rng.choice([edge, replace(edge, properties={}), Edge(edge.source, edge.target)])
            for edge in graph.edges
            if rng.random() < 0.15
        ]
        new = random_items(rng, ids)
        answer = edit_graph(runtime, "graph", as_json(*new), as_json(map(Vertex, old_ids), old_edges))
        before, graph = graph, edited(graph, old_ids, old_edges, *new)
        assert canonical(read_stored(runtime, "graph")) == canonical(graph)
        assert answer["version"] == info.version + step
        report = answer["edit"]
        assert report["added_edges"] - report["removed_edges"] == len(graph.edges) - len(before.edges)
        assert report["added_vertices"] - report["removed_vertices"] == len(graph.vertices) - len(before.vertices)
    assert runtime.database.graph_info("graph").key == info.key


@pytest.mark.parametrize(
    ("add", "remove", "message"),
    [
        ({}, {"vertices": ["a", "nobody"]}, r"remove.vertices\[1\].*'nobody'"),
        ({}, {"edges": [["a", "b"], ["b", "a"]]}, r"remove.edges\[1\]"),
        ({}, {"edges": [{"source": "a", "target": "b", "label": "other"}]}, r"remove.edges\[0\]"),
        ({"edges": [["a"]]}, {"vertices": ["a"]}, r"add.edges\[0\]"),
        ({"vertices": ["nul\0"]}, {"vertices": ["a"]}, "cannot be stored"),
    ],
)
def test_a_refused_edit_changes_nothing(runtime, store, add, remove, message):
    graph = graph_of(edges=[["a", "b"]])
    info = store(graph)
    with pytest.raises(InvalidInput, match=message):
        edit_graph(runtime, "graph", add, remove)
    assert runtime.database.graph_info("graph") == info
    assert canonical(read_stored(runtime, "graph")) == canonical(graph)


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_searches_see_the_properties_that_an_existing_edge_takes(client, storage):
    client.put(
        "/v1/graphs/graph", content="from,to,w,note\na,b,1,old\nb,c,1,\n", params={"directed": False, "replace": True}
    )

    def ask(route, **body):
        return client.post(f"/v1/graphs/graph/{route}", json=body | {"storage": storage}).raise_for_status()

    heavy = "(x)-[e]-(y) WHERE e.w > 1"
    assert ask("count", pattern=heavy).json()["count"] == 0
    edges = [
        {"source": s, "target": t, "properties": p} for s, t, p in [("b", "a", {"w": 2, "n": 1}), ("a", "b", {"w": 3})]
    ]
    report = client.patch("/v1/graphs/graph", json={"add": {"edges": [*edges, ["a", "b"]]}}).json()["edit"]
    assert (report["added_edges"], report["merged_edges"], ask("count", pattern=heavy).json()["count"]) == (0, 3, 2)
    rows = ask("query", query="MATCH (x)-[e]-() WHERE id(x) = 'a' RETURN e.w, e.n, e.note").text.splitlines()
    assert json.loads(rows[1]) == {"row": [3, 1, "old"]}


PAYMENTS = "from,to,ref,amount,note\na,b,1,5,x\na,b,2,5,y\nb,c,3,7,z\n"


def patched(client, **body):
    client.put("/v1/graphs/graph?replace=true", content=PAYMENTS).raise_for_status()
    return client.patch("/v1/graphs/graph", json=body)


def payments(client, storage="memory"):
    return query(client, "graph", "MATCH ()-[e]->() RETURN properties(e) ORDER BY e.ref", storage=storage)[1]


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_an_update_changes_one_of_parallel_edges_and_removes_properties(client, storage):
    between = {"source": "a", "target": "b"}
    edges = [
        between | {"properties": {"ref": 2}, "set": {"ref": 4, "more": [1]}, "unset": ["note", "absent"]},
        {"source": "b", "target": "c", "unset": ["ref", "amount", "note"]},
        between | {"properties": {"note": "x"}, "set": {"amount": 5}},
    ]
    report = patched(client, update={"edges": edges, "vertices": [{"id": "a", "set": {"n": 1, "m": 2}}]}).json()["edit"]
    assert (report["updated_edges"], report["updated_vertices"], report["added_edges"]) == (2, 1, 0)
    expected = [{"ref": 1, "amount": 5, "note": "x"}, {"ref": 4, "amount": 5, "more": [1]}, {}]
    assert payments(client, storage) == [[each] for each in expected]
    client.patch("/v1/graphs/graph", json={"update": {"vertices": [{"id": "a", "unset": ["n"]}]}}).raise_for_status()
    assert query(client, "graph", "MATCH (v) WHERE v.m = 2 RETURN properties(v)", storage=storage)[1] == [[{"m": 2}]]


def test_an_edit_with_a_key_can_be_sent_twice(client):
    edges = [{"source": "a", "target": "b", "properties": {"ref": ref, "amount": 6}} for ref in (2, 9)]
    reports = [patched(client, add={"edges": edges}, key="ref").json()["edit"]]
    reports.append(client.patch("/v1/graphs/graph", json={"add": {"edges": edges}, "key": ["ref"]}).json()["edit"])
    assert [(each["added_edges"], each["updated_edges"]) for each in reports] == [(1, 1), (0, 0)]
    assert [each["amount"] for (each,) in payments(client)] == [5, 6, 7, 6]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"update": {"edges": [{"source": "a", "target": "b", "set": {"n": 1}}]}}, "update.edges[0]: 2 edges are like"),
        ({"update": {"edges": [{"source": "b", "target": "a", "set": {}}]}}, "no such edge from 'b' to 'a'"),
        ({"update": {"edges": [{"source": "b", "target": "c", "set": {"n": 1}}] * 2}}, "edges[1]: an earlier entry"),
        ({"update": {"vertices": [{"id": "a", "set": {"n": 1}}] * 2}}, "vertices[1]: an earlier entry"),
        ({"update": {"vertices": [{"id": id, "set": {"n": 1}} for id in "ad"]}}, "vertices[1]: the graph has no"),
        ({"update": {"vertices": [{"id": "a", "properties": {"n": 1}}]}}, "`set`"),
        ({"update": {"vertices": [{"id": "a", "set": {"n": 1}, "unset": ["n"]}]}}, "in both"),
        ({"update": {"vertices": [{"id": "a", "unset": "n"}]}}, "a list of names"),
        ({"update": {"members": []}}, "Unknown field 'update.members'"),
        ({"updates": {}}, "Did you mean 'update'?"),
        ({"add": []}, '"add" must be an object'),
        ({"key": 7}, '"key" must be'),
        (
            {"key": "rf", "add": {"edges": [{"source": "a", "target": "b", "properties": {"ref": 1}}]}},
            "no value of 'rf'",
        ),
    ],
)
def test_a_bad_update_or_key_is_refused_by_name(client, body, message):
    answer = patched(client, **body)
    assert answer.status_code == 422 and message in answer.json()["detail"]
    assert [each["note"] for (each,) in payments(client)] == ["x", "y", "z"]


def test_an_unknown_graph_cannot_be_edited(runtime):
    for name in ("absent", "nul\0"):
        with pytest.raises(NotFound):
            edit_graph(runtime, name, {}, {})


def test_awkward_text_stays_text(runtime, store):
    ids = [
        "NULL",
        "{a,b}",
        "'; DROP TABLE x; --",
        '"',
        "\\",
        "%s",
        " ",
        "long" + random.Random(1).randbytes(9000).hex(),
    ]
    vertices = [Vertex(id_, id_, {id_: id_, "big": 10**30}) for id_ in ids]
    store(Graph((), ()))
    edit_graph(runtime, "graph", as_json(vertices, []), {})
    assert canonical(read_stored(runtime, "graph")) == canonical(Graph(tuple(vertices), ()))
    assert edit_graph(runtime, "graph", {}, {"vertices": ids})["size"] == 0


def test_a_reader_keeps_its_version_during_an_edit(runtime, store):
    graph = graph_of(edges=[["a", "b"], ["b", "c"]])
    store(graph)
    with runtime.database.snapshot("graph") as snapshot:
        edit_graph(runtime, "graph", {"edges": [["c", "d"]]}, {"vertices": ["a"]})
        assert canonical(read_snapshot(snapshot)) == canonical(graph)


def test_simultaneous_edits_all_count(runtime, store):
    info = store(Graph((), ()))
    with ThreadPoolExecutor(4) as threads:
        answers = threads.map(lambda n: edit_graph(runtime, "graph", {"edges": [["hub", n]]}, {}), range(20))
    assert sorted(answer["version"] - info.version for answer in answers) == list(range(1, 21))
    assert len(read_stored(runtime, "graph").edges) == 20
