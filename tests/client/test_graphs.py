import datetime
import gzip
import io
import json
import os

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from motifbase.client import Conflict, GraphExportWarning, GraphImportWarning, InvalidInput, NotFound, graph_calls

CSV = "source,target\nPlzeň,007\n007,7\n".encode()
EDGES = {("Plzeň", "007"), ("007", "7")}
COLUMNS = {"source": ["Plzeň", "007"], "target": ["007", "7"]}


def exported(api, name):
    file = io.BytesIO()
    api.export_graph(name, file)
    return json.loads(file.getvalue())


def edges_of(api, name):
    return {(edge["source"], edge["target"]) for edge in exported(api, name)["edges"]}


def written(path, data):
    path.write_bytes(data)
    return path


def piped(data):
    read_end, write_end = os.pipe()
    os.write(write_end, data)
    os.close(write_end)
    return open(read_end, "rb")


def partly_read(data):
    file = io.BytesIO(b"junk" + data)
    file.read(4)
    return file


SOURCES = {
    "path": lambda folder: written(folder / 'čeština "1".csv', CSV),
    "path as text": lambda folder: str(written(folder / "links.csv.gz", gzip.compress(CSV))),
    "bytes": lambda _: CSV,
    "partly read file": lambda _: partly_read(CSV),
    "pipe": lambda _: piped(CSV),
    "several files": lambda _: ["source,target\nPlzeň,007\n".encode(), b"source,target\n007,7\n"],
    "graph object": lambda _: {"edges": sorted(EDGES)},
    "networkx": lambda _: nx.DiGraph(sorted(EDGES)),
    "pandas": lambda _: pd.DataFrame(COLUMNS, index=[8, 3]),
    "pandas without names": lambda _: pd.DataFrame(sorted(EDGES)),
    "pandas with an index": lambda _: pd.DataFrame(COLUMNS).set_index("source"),
    "pandas with its index as a column too": lambda _: pd.DataFrame(COLUMNS).set_index("source", drop=False),
    "pandas categories": lambda _: pd.DataFrame(COLUMNS, dtype="category"),
    "arrow": lambda _: pa.table(COLUMNS),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_kind_of_source_gives_the_same_graph(api, tmp_path, kind):
    graph = api.import_graph("sources", SOURCES[kind](tmp_path), replace=True)
    assert (graph.vertex_count, graph["edge_count"], edges_of(api, "sources")) == (3, 2, EDGES)


def test_networkx_attributes_become_labels_and_properties(api):
    graph = nx.MultiGraph()
    graph.add_node((0, 1), label=7, size=np.int64(3), gone=float("nan"), born=datetime.date(2001, 2, 3))
    graph.add_edges_from([((0, 1), "b", {"label": "x", "weight": np.float32(0.5)}), ((0, 1), "b")])
    stored = api.import_graph("attributes", graph, replace=True)
    assert (stored.directed, stored.multigraph, stored.edge_count) == (False, True, 2)
    found = api.neighborhood("attributes", ["(0, 1)"])["subgraph"]
    assert found["vertices"][0] == {"id": "(0, 1)", "label": "7", "properties": {"size": 3, "born": "2001-02-03"}}
    assert {edge["label"]: edge["properties"] for edge in found["edges"]} == {"x": {"weight": 0.5}, None: {}}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (nx.Graph([(1, "1")]), "share the id"),
        (nx.Graph([(1, 2, {"shape": object()})]), "type object"),
        ({"vertices": [{"id": 1, "properties": {"weight": float("nan")}}]}, "JSON"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "one name"),
        (io.StringIO("a,b"), "binary mode"),
        ([5], "cannot be imported"),
        ([("a", "b"), ("c",)], "item 1"),
        ([], "nothing to import"),
    ],
)
def test_what_cannot_be_sent_is_refused_by_its_cause(api, source, cause):
    with pytest.raises(InvalidInput, match=cause):
        api.import_graph("unsendable", source)


@pytest.mark.parametrize("watched_bytes", [1 << 30, 1], ids=["at once", "as a job"])
def test_a_refusal_keeps_its_place(api, tmp_path, monkeypatch, watched_bytes):
    monkeypatch.setattr(graph_calls, "WATCHED_IMPORT_BYTES", watched_bytes)
    file = written(tmp_path / "bad.tsv", b"1\t2\n2\t3\n4\n5\t6\n")
    with pytest.raises(InvalidInput) as refusal:
        api.import_graph("refused", file, format="edgelist", on_progress=lambda *_: None)
    assert (refusal.value.file, refusal.value.line) == ("bad.tsv", 3)


def test_a_taken_name_is_reported_though_the_upload_is_cut_short(api):
    api.import_graph("taken", CSV, replace=True)
    with pytest.raises(Conflict):
        api.import_graph("taken", b"a,b\n" * 10_000_000)


@pytest.mark.parametrize("watched_bytes", [1 << 30, 1], ids=["at once", "as a job"])
def test_progress_runs_through_its_stages(api, monkeypatch, watched_bytes):
    monkeypatch.setattr(graph_calls, "WATCHED_IMPORT_BYTES", watched_bytes)
    heard = []
    data = b"source,target\n" + b"".join(b"%d,%d\n" % (i, i + 1) for i in range(20_000))
    graph = api.import_graph("watched", data, replace=True, on_progress=lambda *step: heard.append(step))
    uploaded = [share for stage, share in heard if stage == "upload"]
    assert uploaded == sorted(uploaded) and uploaded[0] < uploaded[-1] == 1
    assert [stage for stage, _ in heard] == sorted((stage for stage, _ in heard), reverse=True)
    assert (heard[-1][0], graph.edge_count, graph["import"]["edge_rows"]) == ("import", 20_000, 20_000)


def test_neighbors_are_paged_to_the_end(api):
    api.import_graph("hub", nx.star_graph(12_000), replace=True)
    assert sorted(map(int, api.neighbors("hub", 0))) == list(range(1, 12_001))


@pytest.mark.parametrize("ending", [".json", ".GraphML", ".csv", ".parquet", ".zip"])
def test_an_export_takes_its_format_from_the_ending(api, tmp_path, ending):
    api.import_graph("original.v1", CSV, replace=True)
    api.export_graph("original.v1", tmp_path / f"copy{ending}")
    copy = api.import_graph("copy", tmp_path / f"copy{ending}", replace=True)
    assert copy["import"]["format"] == {".csv": "edgelist"}.get(ending, ending[1:].lower())
    assert edges_of(api, "copy") == EDGES


def test_a_single_table_warns_of_what_it_leaves_out(api, tmp_path):
    api.import_graph("original.v1", {"vertices": ["lone"], "edges": [["a", "b"]]}, replace=True)
    with pytest.warns(GraphExportWarning, match="leaves out: vertices without edges"):
        api.export_graph("original.v1", tmp_path / "edges.csv")
    assert (tmp_path / "edges.csv").read_text() == "source,target\na,b\n"


def test_an_unknown_ending_is_not_guessed_at(api, tmp_path):
    with pytest.raises(InvalidInput, match=r"\.gexf"):
        api.export_graph("original", tmp_path / "copy.gexf")


def test_a_deleted_graph_is_gone(api):
    api.import_graph("doomed", CSV)
    assert "doomed" in [graph.name for graph in api.graphs()]
    api.delete_graph("doomed")
    with pytest.raises(NotFound):
        api.graph("doomed")


@pytest.mark.parametrize("as_job", [False, True])
def test_an_import_warns_once_and_may_be_a_dry_run(api, monkeypatch, as_job):
    monkeypatch.setattr(graph_calls, "WATCHED_IMPORT_BYTES", 0 if as_job else 1000)
    with pytest.warns(GraphImportWarning, match="multigraph=True") as caught:
        found = api.import_graph(
            "rehearsed", b"a b 1\na b 2\n", multigraph=False, dry_run=True, on_progress=lambda *_: None
        )
    assert [warning.filename for warning in caught] == [__file__]
    assert found.edges == [{"source": "a", "target": "b", "properties": {"weight": 1}}]
    with pytest.raises(NotFound):
        api.graph("rehearsed")


def test_dataframes_get_their_labels_by_number(api):
    edges, people = pd.DataFrame({"source": ["Ada"], "target": ["Ben"]}), pd.DataFrame({"id": ["Ada"]})
    graph = api.import_graph("kinds", [edges, edges], vertices=people, file_labels={1: "knows", 2: "a=b", 3: "Person"})
    assert graph.statistics.edge_labels == {"knows": 1, "a=b": 1}
    assert graph.statistics.vertex_labels == {"Person": 1}
    with pytest.raises(InvalidInput, match="gives each file a text"):
        api.import_graph("kinds", edges, file_labels=["knows"])
