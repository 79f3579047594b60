import io
import json

import numpy as np
import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from motifbase.model.graph import Edge, Vertex
from motifbase.model.limits import MIB
from motifbase.storage.graphs import catalog
from tests.edits import Model, as_json, check_copy, graph_of
from tests.job_calls import ended, once
from tests.processes import wait_until
from tests.searches import query
from tests.stored import canonical, read_stored
from tests.strategies import rounds, seeded_random

URL = "/v1/graphs/graph"


def put(client, content, **parameters):
    return client.put(URL, content=content, params=parameters | {"replace": True}).raise_for_status().json()


def append(client, content, **parameters):
    return client.post(f"{URL}/append", content=content, params=parameters)


def refusal(answer):
    assert answer.status_code == 422, answer.text
    return answer.json()["detail"]


def edges(client, returned="id(a), id(b)"):
    return sorted(query(client, "graph", f"MATCH (a)-[e]->(b) RETURN {returned}")[1])


@pytest.mark.parametrize("declared", [None, False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_random_appends_agree_with_a_model(client, runtime, request, directed, declared):
    rng = seeded_random(f"{directed} {declared}")
    if rng.random() < 0.5:
        request.getfixturevalue("own_tables")
    for turn in range(rounds(16)):
        if turn % 8 == 0:
            put(client, json.dumps({"directed": directed, "multigraph": declared, "edges": []}))
            model = Model(directed, declared)
        key, shapes = rng.choice([None, None, ["k"]]), rng.choice([[""], ["", "k", "kw"]])
        vertices = [
            Vertex(id, rng.choice([None, "x", ("x", "y")]), {name: rng.randrange(2) for name in rng.choice(shapes)})
            for id in rng.sample("abcdefghij", rng.randrange(4))
        ]
        rows = [
            Edge(
                *rng.choices("aabcdef", k=2), rng.choice([None, "x"]), {n: rng.randrange(3) for n in rng.choice(shapes)}
            )
            for _ in range(rng.randrange(12))
        ]
        body, before = as_json(vertices, rows), model.graph
        answer = append(client, json.dumps(body), **{"key": key} if key else {}).raise_for_status().json()
        model.put_vertices(vertices)
        read = graph_of(directed=directed, multigraph=declared or None, **body)
        model.put_edges(read.edges, key, keeps_bare_repeats=declared)
        assert canonical(read_stored(runtime, "graph")) == canonical(model.graph)
        assert answer["edit"]["added_edges"] == len(model.edges) - len(before.edges)
        assert answer["edit"]["added_edges"] + answer["edit"]["merged_edges"] == len(rows)
        check_copy(client, model.graph)


def test_a_key_is_known_again_whatever_type_its_column_takes(client):
    version = put(client, "from,to,ref,amount\na,b,1,5\na,b,2,7\n")["version"]
    for rows, made in [("a,b,2,8\nb,c,x3,9\n", 1), ("a,b,2,8\nb,c,x3,9\n", 1), ("a,b,1.0,6\na,b,1.5,4\n", 2)]:
        assert append(client, "from,to,ref,amount\n" + rows, key="ref").json()["version"] == version + made
    assert edges(client, "e.amount") == [[4], [6], [8], [9]]
    assert "no value of 'ref'" in refusal(append(client, "from,to,ref,amount\nc,d,4,1\nc,d,,1\n", key="ref"))
    assert client.get(URL).json()["vertex_count"] == 3


def test_only_a_declaration_merges_rows_with_properties(client, runtime):
    again = "from,to,w\na,b,2\n"
    put(client, "from,to,w\na,b,1\n", multigraph=False)
    client.post(f"{URL}/verify?rebuild=true").raise_for_status()
    answer = append(client, again).json()
    assert "declared simple" in answer["import"]["warnings"][0] and edges(client, "e.w") == [[2]]
    assert append(client, again, multigraph=True).json()["multigraph"] and edges(client, "e.w") == [[2], [2]]
    assert "stays one" in refusal(append(client, again, multigraph=False))

    put(client, "from,to,w\na,b,1\n")
    assert not append(client, again, multigraph=False).json()["multigraph"] and edges(client, "e.w") == [[2]]
    # As an earlier release stored it
    runtime.database.fetch("UPDATE motifbase.graphs SET tallies = tallies - 'is_declared' RETURNING 1")
    assert append(client, again).json()["multigraph"] and edges(client, "e.w") == [[2], [2]]


def test_repeats_that_a_format_means_as_parallel_stay(client):
    put(client, "digraph { a -> b }")
    assert append(client, "digraph { a -> b; a -> b }").json()["edge_count"] == 3


def test_the_graph_keeps_its_direction(client):
    put(client, "from,to\na,b\n", directed=False)
    assert append(client, "digraph { c -> a }").json()["directed"] is False
    assert append(client, "from,to\nb,a\na,c\n").json()["edge_count"] == 2
    assert "undirected, and stays so" in refusal(append(client, "from,to\nb,a\n", directed=True))
    put(client, "from,to\na,b\n")
    assert "directed=true" in refusal(append(client, "graph { b -- a }"))
    append(client, "graph { b -- a }", directed=True).raise_for_status()
    assert edges(client) == [["a", "b"], ["b", "a"]]


def test_ids_that_lack_the_graphs_spaces_are_refused(client):
    put(client, "user,movie\n1,1\n2,1\n", id_spaces=True)
    assert "id_spaces=true" in refusal(append(client, "user,movie\n1,7\n"))
    assert append(client, "user,movie\n1,7\n", id_spaces=True).json()["edit"]["added_vertices"] == 1
    assert "share no id" in append(client, "user,movie\n1,7\n", id_spaces=False).json()["import"]["warnings"][0]


def test_a_form_brings_vertex_tables_and_aliases(client):
    put(client, "from,to\nPraha,Brno\n")
    files = [
        ("vertices", ("v.json", json.dumps({"vertices": [{"id": "Praha", "properties": {"aliases": ["Prague"]}}]}))),
        ("edges", ("e.csv", "from,to\nBrno,Olomouc\n")),
    ]
    for _ in range(2):
        client.post(f"{URL}/append", files=files).raise_for_status()
    warnings = client.post(f"{URL}/count", json={"pattern": '(a) WHERE id(a) = "Prague"'}).json()["warnings"]
    assert "Praha" in warnings[0] and len(edges(client)) == 2


def test_a_collection_gains_members(client, runtime):
    put(client, "Bw\nBg\n", collection=True, format="graph6")
    client.post(f"{URL}/verify?rebuild=true").raise_for_status()
    answer = append(client, "Bg\nC~\n", format="graph6").json()
    assert (answer["member_count"], answer["edit"]["added_members"]) == (4, 2)
    for storage in "memory", "database":
        lines = client.post(f"{URL}/search", json={"pattern": "(a)--(b)--(c)--(a)", "storage": storage}).text
        assert sorted(json.loads(line)["member"]["name"] for line in lines.splitlines()[:-1]) == ["1", "4"]
    assert "named '2' already" in refusal(append(client, json.dumps({"members": [{"name": "2", "vertices": ["a"]}]})))
    assert "only new members" in refusal(append(client, "Bw\n", key="k"))
    assert len(read_stored(runtime, "graph").vertices) == 13
    put(client, "from,to\na,b\n")
    assert "no collection" in refusal(append(client, "Bw\n", collection=True))


def test_a_dry_run_and_a_refusal_change_nothing(client, runtime):
    put(client, "from,to\na,b\n")
    info = runtime.database.graph_info("graph")
    answer = append(client, "from,to\na,b\n" + "".join(f"b,{n}\n" for n in range(3000)), dry_run=True).json()
    assert (answer["dry_run"], answer["edge_count"], answer["edit"]["merged_edges"]) == (True, 3001, 1)
    assert answer["edges"][1] == {"source": "b", "target": "0"}
    assert append(client, "from,to\nb,c\nc,\n").json()["line"] == 3
    assert "Unknown query parameter 'replace'" in refusal(append(client, "from,to\nb,c\n", replace=True))
    assert client.post("/v1/graphs/absent/append", content="from,to\nb,c\n").status_code == 404
    assert runtime.database.graph_info("graph") == info and len(read_stored(runtime, "graph").edges) == 1


def test_a_job_appends_and_can_be_cancelled_while_it_waits_for_the_graph(client, runtime):
    def submit(text):
        return client.post(f"{URL}/append", content=text, headers={"Prefer": "respond-async"}).json()

    put(client, "from,to\na,b\n")
    with runtime.database.transaction() as transaction:
        catalog.hold(transaction.connection, "graph")
        job = submit("from,to\nb,never\n")
        wait_until(lambda: runtime.database.fetch("SELECT FROM pg_locks WHERE NOT granted"))
        client.post(f"/v1/jobs/{job['id']}/cancel").raise_for_status()
        once(client, job, lambda found: found["state"] == "cancelled")
        wait_until(lambda: not runtime.database.fetch("SELECT FROM pg_locks WHERE NOT granted"))
    assert ended(client, submit("from,to\nb,c\n"))["result"]["edit"]["added_edges"] == 1
    assert edges(client) == [["a", "b"], ["b", "c"]]


def test_a_body_beyond_the_limits_of_requests_and_of_memory_is_appended_whole(start_service):
    service = start_service(max_import_bytes=MIB * 5 // 2, max_request_bytes=10_000)
    pairs, body = np.random.default_rng(0).integers(600, size=(20_000, 2)), io.BytesIO()
    np.savetxt(body, pairs[100:], "%d")
    put(service.client, "".join(f"{source} {target}\n" for source, target in pairs[:100].tolist()))
    append(service.client, body.getvalue()).raise_for_status()
    stored = sorted((int(edge.source), int(edge.target)) for edge in read_stored(service.runtime, "graph").edges)
    assert stored == sorted(set(map(tuple, pairs.tolist())))
    assert append(service.client, b"p edge 1000000 0\n", directed=True).status_code == 413
    assert not list(service.runtime.spool_dir.iterdir())


def test_an_ordinary_role_on_the_oldest_server_appends_too(external_url, start_service):
    with psycopg.connect(external_url, autocommit=True) as connection:
        connection.execute("CREATE ROLE plain LOGIN PASSWORD 'plain'")
        connection.execute("CREATE DATABASE plain OWNER plain")
    service = start_service(database_url=make_conninfo(external_url, user="plain", password="plain", dbname="plain"))
    put(service.client, "from,to,ref,w\n0,0,0,1\n")
    rows = "from,to,ref,w\n" + "".join(f"{n % 40},{n % 50},{n},2\n" for n in range(2500))
    reports = [append(service.client, rows, key="ref").json()["edit"] for _ in range(2)]
    assert [(each["added_edges"], each["updated_edges"]) for each in reports] == [(2499, 1), (0, 0)]
    chosen = {"source": "1", "target": "1", "properties": {"ref": 201}}
    edit = {"update": {"edges": [chosen | {"unset": ["w"]}]}, "remove": {"edges": [["0", "0"]]}}
    service.client.patch(URL, json=edit).raise_for_status()
    assert sum("w" in edge.properties for edge in read_stored(service.runtime, "graph").edges) == 2500 - 13 - 1


def test_numbers_for_dates_are_doubted_where_the_graph_holds_dates(client):
    put(client, "source,target,booking,km\na,b,2026-03-01,45000\n")
    answer = append(client, "source,target,booking,km\nb,c,46106,46106\n")
    [warning] = answer.json()["import"]["warnings"]
    assert "'booking' holds dates, so 46106 may be Excel's number" in warning
    put(client, json.dumps({"vertices": [{"id": "a", "properties": {"seen": "2026-03-01T10:00:00"}}]}))
    for seen, warnings in (("2026-03-02", 0), (7, 0), (46106.5, 1)):
        answer = append(client, json.dumps({"vertices": [{"id": "a", "properties": {"seen": seen}}]}), dry_run=True)
        assert len(answer.json()["import"]["warnings"]) == warnings


def test_a_key_that_a_header_spells_otherwise_is_suggested(client):
    put(client, "source,target,ref\na,b,1\n")
    assert refusal(append(client, "source,target,Ref\na,b,1\n", key="ref")).endswith("Did you mean 'Ref'?")
    assert "mean" not in refusal(append(client, "source,target,amount\na,b,1\n", key="ref"))
