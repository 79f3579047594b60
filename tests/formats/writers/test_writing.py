import csv
import io
import json

import igraph
import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.formats.writing import write_graph
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.model.importing import EdgeBatch, VertexBatch
from tests.formats.reader import read
from tests.strategies import seeded

AWKWARD = [*"a7 \t\n\r\"'<>&\\,#=é😀\x01\x7f\x85\ufeff\uffff", "]]>", "_x0041_", "_x005F", "label", "007"]
texts = st.lists(st.sampled_from(AWKWARD), max_size=3).map("".join)
names = texts.filter(bool)
scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | texts
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(texts, inner), max_leaves=3)
data = st.tuples(st.none() | names, st.dictionaries(texts, values, max_size=3))


@st.composite
def graphs(draw):
    vertices = draw(st.dictionaries(names, data, max_size=4))
    ends = st.sampled_from(list(vertices))
    edges = draw(st.lists(st.tuples(ends, ends, data), max_size=5)) if vertices else []
    return vertices, [(s, t, *rest) for s, t, rest in edges], draw(st.booleans()), draw(st.booleans())


def export(format, vertices, edges, directed=True, multigraph=False, **options):
    def batches(kind, rows):
        rows = [(*row[:-1], json.dumps(row[-1]) if row[-1] else None) for row in rows]
        parts = [part for part in (rows[:2], rows[2:]) if part]
        return lambda: (kind(*(pa.array(c) if any(c) else None for c in zip(*part, strict=True))) for part in parts)

    info = GraphInfo(1, "g", 1, directed, multigraph, len(vertices), len(edges), len(vertices), True, True)
    vertex_rows = [(id, *rest) for id, rest in vertices.items()]
    return b"".join(write_graph(format, info, batches(VertexBatch, vertex_rows), batches(EdgeBatch, edges), **options))


@pytest.mark.parametrize("format", ["json", "graphml", "zip"])
@seeded(80)
@given(graphs())
def test_round_trip_is_exact(format, graph):
    # As text, so that 1, 1.0 and true differ
    assert json.dumps(read(export(format, *graph)).graph, sort_keys=True) == json.dumps(graph, sort_keys=True)


VERTICES = {"a": ("City", {"n": 1}), "007": (None, {}), "lone": (None, {})}
EDGES = [("a", "007", "road", {"w": 1.5, "ok": True, "label": 'x,"y"'}), ("007", "a", None, {"w": 2})]


def test_networkx_reads_our_graphml():
    graph = nx.read_graphml(io.BytesIO(export("graphml", VERTICES, EDGES)))
    assert dict(graph.nodes(data=True)) == {"a": {"label": "City", "n": 1}, "007": {}, "lone": {}}
    assert graph.edges["007", "a"] == {"w": 2}


@pytest.mark.parametrize("format", ["edgelist", "parquet"])
def test_the_two_tables_hold_the_graph(format):
    vertex_table = "vertices", None, export(format, VERTICES, EDGES, table="vertices")
    found = read(export(format, VERTICES, EDGES), vertex_table)
    assert found.vertices == VERTICES
    assert found.edges == EDGES
    assert read(export(format, {}, [])).edges == []


def test_parquet_is_typed_and_keeps_the_flags():
    edges = [("a", "b", None, {"n": 1, "any": [1]}), ("a", "b", None, {"any": "x"})]
    file = export("parquet", {}, edges, directed=False, multigraph=True)
    assert pq.read_table(pa.BufferReader(file))["n"].type == pa.int64()
    assert read(file).graph[1:] == (edges, False, True)


MIXED = [("a", "007", "road", {"w": 1, "any": "x", "label": "A1"}), ("007", "lone", None, {"w": 2.5, "any": [1]})]


def test_networkx_and_igraph_read_mixed_columns(tmp_path):
    (file := tmp_path / "graph.graphml").write_bytes(export("graphml", VERTICES | {"lone": (None, {"id": 3})}, MIXED))
    first = {"label": "road", "w": 1.0, "any": "x", "properties.label": "A1"}
    assert [data for *_, data in nx.read_graphml(file).edges(data=True)] == [first, {"w": 2.5, "any": "[1]"}]
    graph = igraph.Graph.Read_GraphML(str(file))
    assert (graph.vs["id"], graph.get_edgelist()) == (list(VERTICES), [(0, 1), (1, 2)])
    assert (graph.es[0].attributes(), graph.es["w"]) == (first, [1, 2.5])


@pytest.mark.parametrize(("format", "load"), [("edgelist", pd.read_csv), ("parquet", pd.read_parquet)])
def test_pandas_reads_the_tables_and_hands_them_on(format, load):
    frame = load(io.BytesIO(export(format, VERTICES, MIXED)))
    assert (frame["w"].dtype, frame["w"].tolist()) == (float, [1, 2.5])
    assert list(nx.from_pandas_edgelist(frame).edges) == [edge[:2] for edge in MIXED]
    assert igraph.Graph.DataFrame(frame, use_vids=False).ecount() == 2
    assert load(io.BytesIO(export(format, VERTICES, MIXED, table="vertices")))["id"].tolist() == list(VERTICES)


@pytest.mark.parametrize("format", ["edgelist", "parquet", "graphml", "zip"])
@pytest.mark.parametrize("numbers", [[1.0, 2.0, None], [1, 2.5], [1, 1.0, 2.5], [2**60 + 1, 0.5]])
def test_integers_and_doubles_stay_apart(format, numbers):
    edges = [("a", "b", None, {} if number is None else {"n": number}) for number in numbers]
    # A column of CSV has one kind of number.
    expected = [1.0 if number == 1 else number for number in numbers] if format == "edgelist" else numbers
    assert repr(read(export(format, {}, edges)).column("n")) == repr(expected)


@pytest.mark.parametrize("format", ["edgelist", "parquet", "zip"])
@pytest.mark.parametrize("name", ["type", "Source", "n:int", ":START_ID", "x:IGNORE", "~label", "properties.type", ""])
def test_no_property_changes_the_graph(format, name):
    edges = [("a", "b", None, {name: "undirected", "from": "c", "to": "d"})]
    assert read(export(format, {}, edges)).graph[1:] == (edges, True, False)


def test_an_exact_edge_list_comes_back_unchanged():
    edges = [("@oak", "=1+1", "-x", {"+h": "\tz"})]
    assert read(export("edgelist", {}, edges, exact=True)).edges == edges
    with pytest.raises(InvalidInput, match="`exact`"):
        export("json", {}, edges, exact=True)


def test_an_edge_list_holds_no_formula():
    edges = [("=1+1", "-5", "@x", {"+h": "-a", "n": -2.5}), ("\t=x", "a;=b", None, {})]
    text = export("edgelist", {}, edges).decode()
    assert list(csv.reader(io.StringIO(text))) == [
        ["source", "target", "label", "'+h", "n"],
        ["'=1+1", "-5", "'@x", "'-a", "-2.5"],
        ["'\t=x", "a;=b", "", "", ""],
    ]
    assert '"a;=b"' in text


def test_bad_choices():
    with pytest.raises(InvalidInput, match="graphml"):
        export("png", {}, [])
    with pytest.raises(InvalidInput, match="`table`"):
        export("json", {}, [], table="vertices")
