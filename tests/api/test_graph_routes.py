import gzip
import json
import socket
import urllib.error
import urllib.request

import pytest

from motifbase.service.graphs.demo import demo_graph
from motifbase.storage.graphs import scanning
from tests.processes import wait_until
from tests.stored import canonical, read_stored

URL = "/v1/graphs/routed"
FORM = {"Content-Type": "multipart/form-data; boundary=b"}
PART = b'--b\r\nContent-Disposition: form-data; name="edges"\r\n\r\na b\n\r\n'


def put(client, **options):
    return client.put(URL, params={"replace": True, **options.pop("params", {})}, **options)


def test_a_graph_is_imported_listed_replaced_and_deleted(client):
    url = "/v1/graphs/Life-cycle_1.0"
    created = client.put(url, content=b"a b\nb c\na b\n")
    description = created.json()
    report = description.pop("import")
    assert (created.status_code, created.headers["Location"]) == (201, url)
    assert [description[field] for field in ("vertex_count", "edge_count", "size", "version")] == [3, 2, 5, 1]
    assert (report["format"], report["edge_rows"], report["merged_edges"]) == ("edgelist", 3, 1)
    assert client.get(url).json() == description
    assert description in client.get("/v1/graphs").json()["graphs"]

    assert client.put(url, content=b"x y\n").status_code == 409
    refused = client.put(url, params={"replace": True, "format": "edgelist"}, content=b"1\t2\n2\t3\n4\n5\t6\n")
    assert (refused.status_code, refused.json()["line"]) == (422, 3)
    assert client.get(url).json() == description
    replaced = client.put(url, params={"replace": True, "directed": False}, content=b"x y\n").json()
    assert (replaced["version"], replaced["directed"], replaced["size"]) == (2, False, 3)

    assert [client.delete(url).status_code, client.delete(url).status_code, client.get(url).status_code] == [
        204,
        404,
        404,
    ]


@pytest.mark.parametrize("name", ["-a", "a b", "č", "a" * 64, "a%0A", "a%00"])
def test_a_bad_name_is_refused(client, name):
    assert client.put(f"/v1/graphs/{name}", content=b"a b\n").status_code == 422
    assert client.get(f"/v1/graphs/{name}").status_code == 404


def test_a_form_may_repeat_its_parts_and_leaves_no_file_behind(client, runtime):
    many = "source,target\n" + "".join(f"a long name {n},hub\n" for n in range(250_000))
    files = [
        ("edges", ("../../one.csv", many.encode())),
        ("vertices", ("people.csv", b"id,label\nhub,Hub\n")),
        ("edges", ("dvě.csv.gz", gzip.compress(b"source,target\nhub,x\n"))),
    ]
    answer = put(client, files=files).json()
    assert (answer["edge_count"], answer["statistics"]["vertex_labels"]) == (250_001, {"Hub": 1})
    assert [file["file"] for file in answer["import"]["detected"]] == ["one.csv", "people.csv", "dvě.csv.gz"]
    assert not list(runtime.spool_dir.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"content": b""}, "empty"),
        ({"content": PART, "headers": FORM}, "closing boundary"),
        ({"content": b"no form", "headers": FORM}, "malformed"),
        ({"content": PART, "headers": {"Content-Type": "multipart/form-data"}}, "no boundary"),
        ({"files": {"edges": b"a b"}, "data": {"directed": "false"}}, "is a query parameter"),
        ({"content": b"a b", "params": {"namespaces": "main"}}, "'namespaces'"),
        ({"content": b"a b", "params": {"format": "magic"}}, "magic"),
    ],
)
def test_a_bad_upload_is_refused_by_cause(client, options, message):
    answer = put(client, **options)
    assert answer.status_code == 422
    assert message in answer.json()["detail"]


def test_an_early_refusal_reaches_a_client_that_is_still_sending(service):
    put(service.client, content=b"a b\n")
    request = urllib.request.Request(service.url + URL, b"a b\n" * 5_000_000, method="PUT")
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    assert json.load(refusal.value)["status"] == 409


def test_an_upload_that_breaks_off_stores_nothing(service, runtime):
    with socket.create_connection(("127.0.0.1", service.client.base_url.port)) as connection:
        connection.sendall(b"PUT /v1/graphs/cut HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\na b\n")
        wait_until(lambda: list(runtime.spool_dir.iterdir()))
    wait_until(lambda: not list(runtime.spool_dir.iterdir()))
    assert service.client.get("/v1/graphs/cut").status_code == 404


def neighbors(client, **parameters):
    return client.get(f"{URL}/neighbors", params=parameters)


def test_neighbors_come_once_each_in_pages(client):
    edges = [["hub", n] for n in range(5)] * 2 + [[n, "hub"] for n in range(3, 7)] + [["hub", "hub"]]
    put(client, json={"multigraph": True, "edges": edges})
    for direction, expected in {"out": "01234", "in": "3456", "both": "0123456"}.items():
        found, page = [], {"next": ""}
        while page["next"] is not None:
            page = neighbors(client, vertex="hub", direction=direction, limit=2, cursor=page["next"]).json()
            assert 1 <= len(page["neighbors"]) <= 2
            found += page["neighbors"]
        assert sorted(found) == [*expected, "hub"]

    cursor = neighbors(client, vertex="hub", limit=1).json()["next"]
    client.patch(URL, json={"add": {"edges": [["hub", "new"]]}})
    assert len(neighbors(client, vertex="hub", cursor=cursor).json()["neighbors"]) == 8
    assert neighbors(client, vertex="hub", cursor=cursor.split("-")[0] + "-9999999999").json()["neighbors"] == []
    assert [neighbors(client, vertex=vertex).status_code for vertex in ("absent", "\0")] == [404, 404]
    assert neighbors(client, vertex="hub", cursor="forged").status_code == 422
    put(client, json={"edges": edges})
    assert neighbors(client, vertex="hub", cursor=cursor).status_code == 409


@pytest.mark.parametrize("format", ["json", "graphml"])
def test_an_export_imports_as_the_same_graph(client, runtime, store, either_tables, monkeypatch, format):
    monkeypatch.setattr(scanning, "BATCH_BYTES", 1)
    store(demo_graph(), "exported")
    edit = {"remove": {"vertices": ["Prague"]}, "add": {"vertices": ["lone"], "edges": [[n, n] for n in range(500)]}}
    assert client.patch("/v1/graphs/exported", json=edit).status_code == 200
    export = client.get("/v1/graphs/exported/export", params={"format": format})
    assert export.headers["Content-Disposition"] == f'attachment; filename="exported.{format}"'
    assert put(client, content=export.content).status_code == 201
    assert canonical(read_stored(runtime, "routed")) == canonical(read_stored(runtime, "exported"))


@pytest.mark.parametrize("format", ["edgelist", "parquet"])
def test_the_two_tables_of_an_export_import_as_the_same_graph(client, runtime, store, format):
    store(demo_graph(), "exported")
    files = {
        table: client.get("/v1/graphs/exported/export", params={"format": format, "table": table}).content
        for table in ("edges", "vertices")
    }
    assert put(client, files=files).status_code == 201
    assert canonical(read_stored(runtime, "routed")) == canonical(demo_graph())


def test_exports_that_are_refused_or_abandoned_give_their_connection_back(start_service):
    client = start_service(pool_size=1).client
    put(client, content="".join(f"{'v' * 200}{n % 500} {'w' * 200}{n // 500}\n" for n in range(100_000)))
    assert client.get("/v1/graphs/absent/export").status_code == 404
    assert client.get(f"{URL}/export?format=magic").status_code == 422
    assert client.get(f"{URL}/export?format=json&table=vertices").status_code == 422
    for _ in range(2):
        with client.stream("GET", f"{URL}/export") as export:
            assert export.status_code == 200
    assert client.delete(URL).status_code == 204


def test_graphs_are_listed_by_page(client):
    for name in ("page-a", "page-b", "page-c"):
        assert client.put(f"/v1/graphs/{name}", json={"edges": []}).status_code == 201
    whole, pages = client.get("/v1/graphs").json(), [client.get("/v1/graphs?limit=2").json()]
    while pages[-1]["next"]:
        pages.append(client.get("/v1/graphs", params={"limit": 2, "cursor": pages[-1]["next"]}).json())
    assert whole == {"graphs": [graph for page in pages for graph in page["graphs"]], "next": None}
    assert len(pages) == (len(whole["graphs"]) + 1) // 2
    assert client.get("/v1/graphs?cursor=%00").status_code == 422
