"""Warnings about the whole graph, and dry runs, over HTTP."""

import pytest

from tests.formats import samples
from tests.job_calls import ended


@pytest.fixture
def put(client):
    def put(*edges, vertices=(), name="graph", headers=None, **parameters):
        parts = {"edges": edges, "vertices": vertices}
        files = [(part, (f"{part}{n}", text)) for part, texts in parts.items() for n, text in enumerate(texts)]
        return client.put(f"/v1/graphs/{name}", files=files, params=parameters, headers=headers).raise_for_status()

    return put


@pytest.fixture
def warnings_of(put):
    return lambda *edges, **more: put(*edges, dry_run=True, **more).json()["import"]["warnings"]


NAMES = "id,label\na,Ann\nb,Bob\nc,Cy\n"


@pytest.mark.parametrize(
    ("edges", "vertices", "said", "advice"),
    [
        (["from,to\nBob,Al\nAl,BOB\n"], [], "'Bob' and 'BOB'", {"exact": True}),
        (["from,to\n1,2.0\n2,v3\n"], [], "'2' and '2.0'", None),
        (["a,b\n"], ["id\na\nb\n", "id\nc\n"], "shares no id", None),
        (["digraph { a -> b }", "digraph { b -> c }"], [], "edges1: This graph and edges0 share ids", None),
        (["from,to,n\na,b,1\nb,c,2\nc,d,few\n"], [], "'few' in the column 'n'", None),
    ],
)
def test_a_warning_and_what_settles_it(warnings_of, edges, vertices, said, advice):
    [warning] = warnings_of(*edges, vertices=vertices)
    assert said in warning
    if advice:
        assert warnings_of(*edges, vertices=vertices, **advice) == []


@pytest.mark.parametrize(
    ("files", "said", "advice", "vertex_count"),
    [
        ({"e": "Ann,Bob\n", "nodes": "id,name\n1,Ann\n"}, "shares no id", {"vertex_id": "name"}, 2),
        ({"e": "71,72\n", "nodes": "id,number\n1,71\n"}, "shares no id", {"vertex_id": "number"}, 2),
        ({"e": "user_id,movie_id\n1,2\n2,3\n"}, "'user_id' and 'movie_id'", {"id_spaces": True}, 4),
        ({"e": "member_id,group_id\n1,1\n"}, "'member_id' and 'group_id'", {"id_spaces": True}, 2),
        ({"e": "actor,movie\nAli,Up\nWill,Ali\n"}, "'Ali' is an id in both", {"id_spaces": False}, 3),
        ({"e": "1,2\n", "users": "id,name\n1,Al\n", "movies": "id,title\n1,Up\n"}, "kinds", {"id_spaces": False}, 2),
        ({"e": "from,to\n1,2.0\n2,3.0\n"}, "'2' and '2.0'", {"exact": True}, 4),
        ({"e": "from,to\nZo\u00eb,Al\nAl,Zoe\u0308\n"}, "written in two ways", {"exact": True}, 3),
        ({"e": "from,to\n100000,1e+05\n"}, "'100000' and '1e+05'", {"exact": True}, 2),
        ({"a": samples.DIMACS, "b": samples.DIMACS}, "b: This graph and a share ids", {"collection": True}, 8),
        ({"a": samples.DIMACS, "b": samples.DIMACS}, "share ids", {"exact": True}, 4),
    ],
)
def test_a_refusal_and_what_settles_it(client, files, said, advice, vertex_count):
    parts = [("edges", file) for file in files.items()]
    refused = client.put("/v1/graphs/doubted", files=parts)
    assert (refused.status_code, client.get("/v1/graphs/doubted").status_code) == (422, 404)
    assert said in refused.json()["detail"] and next(iter(advice)) in refused.json()["detail"]
    settled = client.put("/v1/graphs/doubted", files=parts, params={"dry_run": True, **advice})
    assert settled.json()["vertex_count"] == vertex_count


@pytest.mark.parametrize(
    ("edges", "vertices"),
    [
        (["from,to\na,b\na,b\nNA,007\n7,1.0\n"], []),
        (["from,to,n\na,b,5\na,b,5.0\na,b,\n"], []),
        (["user_id,friend_id\n1,2\n2,3\n", "user_id,movie_id\n1,70\n"], []),
        (["a,b\n"], [NAMES.replace("Cy", "Bob"), "id,age\na,3\na,3\n"]),
        ([samples.MOLFILE], []),
        ([samples.SIF, samples.SIF], []),
    ],
)
def test_plain_files_have_none(warnings_of, edges, vertices):
    assert warnings_of(*edges, vertices=vertices) == []


def test_a_dry_run_stores_nothing(put, client):
    stored = put("a,b\n", name="kept").json()
    text = f"from,to,label,n\nx,y,road,{10**30}\ny,x,road,{10**30}\n" + "".join(f"{n},z,,\n" for n in range(50))
    answer = put(text, name="kept", dry_run=True, directed=False)
    found = answer.json()
    assert (answer.status_code, found["vertex_count"], found["edge_count"], len(found["edges"])) == (200, 53, 51, 20)
    first = {"source": "x", "target": "y", "label": "road", "properties": {"n": 10**30}}
    assert found["edges"][:2] == [first, {"source": "0", "target": "z"}]
    job = put(text, name="new", dry_run=True, directed=False, headers={"Prefer": "respond-async"}).json()
    result = ended(client, job)["result"]
    assert (result["edges"], result["import"]["warnings"]) == (found["edges"], found["import"]["warnings"])
    assert client.get("/v1/graphs/kept").json()["version"] == stored["version"]
    assert client.get("/v1/graphs/new").status_code == 404
