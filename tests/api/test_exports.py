"""The archive of all tables, and what a single table leaves out."""

import io
import json
import math
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import motifbase
from tests.formats.packing import zipped

# All that an import of other tables would read as something else
TEXTS = ["15", "$1,250.50", "25/03/2026", "2026-03-01T10:00:00+05:00", "NULL", "", "'=1"]
VALUES = {"n": 1, "x": 1.0, "big": 10**30, "far": 1e300, "none": None, "nested": {"a": [1, None]}, "label": "L"}
GRAPH = {
    "directed": False,
    "multigraph": True,
    "vertices": [
        {"id": "Total", "labels": ["City", "Capital"], "properties": VALUES},
        {"id": "2", "label": "Town", "properties": {"n": 2.5, "id": 3, "labels": ["x"]}},
        *({"id": f"lone {n}", "label": f"name {n}", "properties": {f"t{n}": text}} for n, text in enumerate(TEXTS)),
    ],
    "edges": [["NULL", "2.0"], ["NULL", "2.0"], {"source": "2", "target": "2", "label": "r", "properties": VALUES}],
}
COLLECTION = {
    "members": [
        {"name": "a/b%", "properties": VALUES | {"name": "x", "id": 1}, "vertices": GRAPH["vertices"]},
        {"name": "empty"},
        {"name": "0", "edges": [["1", "2"], {"source": "2", "target": "1", "properties": {"w": 2}}]},
    ]
}


@pytest.fixture
def export(client):
    return lambda name, **asked: client.get(f"/v1/graphs/{name}/export", params=asked).raise_for_status()


def store(client, name, graph):
    asked = {"collection": "members" in graph, "exact": True, "replace": True}
    return client.put(f"/v1/graphs/{name}", json=graph, params=asked).raise_for_status().json()


def unordered(graph):
    if "members" in graph:
        return graph | {"members": list(map(unordered, graph["members"]))}
    edges = [
        edge | {"source": min(ends := (edge["source"], edge["target"])), "target": max(ends)} for edge in graph["edges"]
    ]
    lists = {"vertices": graph["vertices"], "edges": graph["edges"] if graph.get("directed", True) else edges}
    return repr(graph | {name: sorted(map(json.dumps, items)) for name, items in lists.items()})


@pytest.mark.parametrize("graph", [GRAPH, COLLECTION, {"members": []}, {"edges": [["a", "b"]]}])
def test_the_archive_imports_as_the_same_graph(client, export, graph):
    stored, archive = store(client, "graph", graph), export("graph", format="zip")
    assert archive.headers["Content-Disposition"].endswith('"graph.zip"')
    assert "Motifbase-Left-Out" not in archive.headers
    copy = client.put("/v1/graphs/copy?replace=true", content=archive.content).raise_for_status().json()
    assert (copy["import"]["warnings"], copy.get("member_count")) == ([], stored.get("member_count"))
    assert unordered(export("copy").json()) == unordered(export("graph").json())
    opened = motifbase.Graph(archive.content)
    assert (opened.vertex_count, opened.edge_count) == (stored["vertex_count"], stored["edge_count"])


@pytest.mark.parametrize("format", ["zip", "json", "graphml", "parquet"])
def test_an_infinity_is_previewed_and_comes_back(client, export, format):
    edges = (f'{{"source": "a", "target": "b", "properties": {{"cost": {n}}}}}' for n in ("1e309", "-1e309", "1.5"))
    text, asked = f'{{"edges": [{",".join(edges)}]}}', {"replace": True}
    preview = client.put("/v1/graphs/graph", content=text, params={"dry_run": True}).json()
    assert [edge["properties"]["cost"] for edge in preview["edges"]] == [math.inf, -math.inf, 1.5]
    client.put("/v1/graphs/graph", content=text, params=asked)
    client.put("/v1/graphs/copy", content=export("graph", format=format).content, params=asked).raise_for_status()
    assert sorted(edge["properties"]["cost"] for edge in export("copy").json()["edges"]) == [-math.inf, 1.5, math.inf]


def test_the_archive_of_one_member_is_a_graph(client, export):
    store(client, "graph", COLLECTION)
    client.put(
        "/v1/graphs/copy",
        content=export("graph", format="zip", member="0").content,
        params={"format": "zip", "replace": True},
    )
    assert unordered(export("copy").json()) == unordered(export("graph", member="0").json())


def test_other_tools_read_the_tables(client, export):
    store(client, "graph", COLLECTION)
    with zipfile.ZipFile(io.BytesIO(export("graph", format="zip").content)) as archive:
        frames = {n: pd.read_parquet(io.BytesIO(archive.read(f"{n}.parquet"))) for n in ("members", "edges")}
    assert frames["members"]["id"].tolist() == ["a/b%", "empty", "0"]
    assert sorted(frames["edges"]["source"]) == ["0/1", "0/2"]


def test_a_changed_archive_is_refused(client, export):
    store(client, "graph", COLLECTION)
    with zipfile.ZipFile(io.BytesIO(export("graph", format="zip").content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}

    def changed(name, change):
        pq.write_table(change(pq.read_table(pa.BufferReader(files[name]))), file := io.BytesIO())
        return files | {name: file.getvalue()}

    def with_sources(*ids):
        return changed("edges.parquet", lambda table: table.set_column(0, "source", pa.array(ids, pa.string())))

    for broken, cause in [
        ({name: data for name, data in files.items() if name != "members.parquet"}, "imported alone"),
        (files | {"more.csv": "from,to\na,b\n"}, "imported alone"),
        (files | {"motifbase-export.json": "[]"}, "is not the"),
        (files | {"edges.parquet": files["edges.parquet"][:-9]}, "damaged"),
        (changed("edges.parquet", lambda table: table.replace_schema_metadata()), "not as it was exported"),
        (changed("members.parquet", lambda table: table[:2]), "outside the members"),
        (changed("members.parquet", lambda table: table.take([0, 1, 2, 2])), "one name"),
        (with_sources("0/1", "empty/1"), "between two"),
        (with_sources("0/1", "1"), "outside the members"),
        (with_sources("0/1", None), "no id"),
    ]:
        answer = client.put("/v1/graphs/changed", content=zipped(broken))
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True), answer.text


@pytest.mark.parametrize(
    ("graph", "asked", "left_out"),
    [
        ({"edges": [["a", "b"], ["c", "c"]]}, {"format": "edgelist"}, None),
        (GRAPH, {"format": "parquet"}, "vertex labels, vertex properties, vertices without edges"),
        (GRAPH, {"format": "parquet", "table": "vertices"}, "edges"),
        ({"multigraph": True, "edges": [["a", "b"]]}, {"format": "edgelist"}, "the multigraph flag"),
        ({"members": [{"edges": [["a", "b"]]}]}, {"format": "parquet"}, "members"),
        (COLLECTION, {"format": "edgelist", "member": "0"}, None),
    ],
)
def test_a_single_table_says_what_it_leaves_out(client, export, graph, asked, left_out):
    store(client, "graph", graph)
    assert export("graph", **asked).headers.get("Motifbase-Left-Out") == left_out
