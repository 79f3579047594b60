import datetime
import io
import json
import pickle
import zipfile

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import rustworkx as rx
from scipy import sparse

from motifbase import Graph, GraphImportWarning, InvalidInput

EDGES = [(0, 1, 5), (1, 2, 7)]
CSV = b"source,target,weight\n0,1,5\n1,2,7\n"


def weighted(graph):
    return sorted(map(tuple, graph.query("MATCH (a)-[e]->(b) RETURN a, b, e.weight")))


def rustworkx_with_a_gap():
    graph = rx.PyDiGraph()
    graph.add_nodes_from([None] * 5)
    graph.add_edges_from([(u, v, {"weight": weight}) for u, v, weight in EDGES])
    graph.remove_node(3)
    return graph


@pytest.mark.parametrize(
    "source",
    [
        EDGES,
        nx.DiGraph([(u, v, {"weight": np.int32(weight)}) for u, v, weight in EDGES]),
        igraph.Graph([(0, 1), (1, 2)], directed=True, edge_attrs={"weight": [5, 7]}),
        rustworkx_with_a_gap(),
        sparse.coo_array(([2, 3, 7, 0], ([0, 0, 1, 2], [1, 1, 2, 0])), (3, 3)),
        np.array([[0, 5, 0], [0, 0, 7], [0, 0, 0]]),
        pd.DataFrame(EDGES, columns=["u", "v", "weight"]),
        pa.table({"weight": [5, 7], "Target": [1, 2], "Source": [0, 1]}),
        Graph(EDGES),
        pickle.loads(pickle.dumps(Graph(EDGES))),
    ],
    ids=lambda source: type(source).__module__,
)
def test_each_kind_gives_its_own_nodes(source):
    found = weighted(Graph(source))
    assert found == EDGES
    assert {type(value) for edge in found for value in edge} == {int}


def test_files_leave_their_folder_alone(tmp_path):
    with zipfile.ZipFile(tmp_path / "graph.zip", "w") as archive:
        archive.writestr("edges.csv", CSV)
    for source in (CSV, io.BytesIO(CSV), tmp_path / "graph.zip", [str(tmp_path / "graph.zip")]):
        assert weighted(Graph(source)) == [("0", "1", 5), ("1", "2", 7)]
    assert [path.name for path in tmp_path.iterdir()] == ["graph.zip"]
    graph = Graph(CSV, vertices=b"id,:LABEL,age\n0,A;B,3\n9,A,4\n")
    assert (graph.vertex_count, list(graph.match("(a:A:B {age: 3})-->(b)"))) == (4, [{"a": "0", "b": "1"}])
    with pytest.raises(FileNotFoundError):
        Graph(tmp_path / "missing.csv")


def test_a_property_called_label_is_not_the_label():
    vertex = {"id": "a", "label": "City", "properties": {"label": "x", "labels": ["y"]}}
    source = {"vertices": [vertex, {"id": "b", "properties": {"label": "City"}}]}
    for graph in (Graph(source), Graph(json.dumps(source).encode())):
        assert list(graph.query("MATCH (a:City) RETURN a, a.label, labels(a)")) == [["a", "x", ["City"]]]


def test_directions_and_repeats():
    assert not Graph(nx.to_scipy_sparse_array(nx.path_graph(3))).directed
    assert Graph(nx.Graph([(0, 1), (1, 1)]), directed=True).edge_count == 3
    assert Graph(nx.DiGraph([(0, 1), (1, 0)]), directed=False).edge_count == 1
    assert Graph([(0, 1, "x"), (0, 1, "y"), (0, 1, "x")]).edge_count == 2
    assert Graph([(0, 1), (0, 1)], multigraph=True).count([("a", "b"), ("a", "b")]) == 1
    assert weighted(Graph([(0, 1, 5), (0, 1, 6)])) == [(0, 1, 5), (0, 1, 6)]
    with pytest.warns(GraphImportWarning, match="1 row was left out.* Use multigraph=True") as caught:
        assert weighted(Graph([(0, 1, 5), (0, 1, 6)], multigraph=False)) == [(0, 1, 5)]
    assert caught[0].filename == __file__


def test_empty_graphs_have_no_embeddings():
    for source in ([], nx.Graph(), igraph.Graph(), rx.PyGraph(), pd.DataFrame({"source": [], "target": []})):
        assert Graph(source).count("(a)") == 0
        assert list(Graph(source).match("(a)--(b)").to_pandas().columns) == ["a", "b"]


def test_attributes_of_any_type_are_copied():
    network = nx.Graph()
    network.add_node(0, day=datetime.date(2020, 1, 2), pair=(1, 2), big=2**70, gap=float("nan"), thing=range(2))
    graph = Graph(network)
    network.nodes[0]["big"] = 0
    expected = {"day": "2020-01-02", "pair": [1, 2], "big": 2**70, "thing": "range(0, 2)"}
    assert list(graph.query("MATCH (a) RETURN properties(a)")) == [[expected]]


def test_names_of_igraph_and_objects_in_a_frame_are_nodes():
    assert list(Graph(igraph.Graph.TupleList([("x", "y")], directed=True)).match([(0, 1)])) == [{0: "x", 1: "y"}]
    assert list(Graph(pd.DataFrame({"a": [(0, 0)], "b": [(0, 1)]})).match([(0, 1)])) == [{0: (0, 0), 1: (0, 1)}]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (5, {}, "type int is no graph"),
        ([(1, 2), (3,)], {}, r"item 1 is \(3,\)"),
        ([([1], 2)], {}, "hashable"),
        ([(1, 2, {"name": "\ud800"})], {}, "not valid Unicode"),
        ([(1, None)], {}, "None or NaN"),
        (np.ones((2, 2)), {}, "two edges or an adjacency matrix"),
        (sparse.eye_array(2, 3), {}, "square"),
        (pd.DataFrame({"a": [1], "b": [2]}), {"source": "c"}, "names the column 'c'"),
        (EDGES, {"edge_label": "kind"}, "There are: weight"),
        (EDGES, {"delimiter": ","}, "does not apply to a list"),
        (EDGES, {"direct": True}, "no option `direct`"),
        (b"", {}, "^The file is empty. Read a file"),
        (io.StringIO("a b"), {}, '"rb"'),
    ],
)
def test_refusals_name_the_cause(source, options, words):
    with pytest.raises(InvalidInput, match=words):
        Graph(source, **options)


def test_nodes_are_written_as_ids_only_when_a_query_needs_them():
    written = []

    class Node(int):
        def __str__(self):
            written.append(self)
            return f"n{self:d}"

    graph = Graph(nx.path_graph(map(Node, range(3))))
    assert (graph.count("(a)--(b)"), len(list(graph.match("(a)--(b)"))), written) == (4, 4, [])
    assert list(graph.query("MATCH (a)--(b) WHERE id(a) = 'n0' RETURN b")) == [[1]]
    assert (graph.id_of(2), written) == ("n2", [0, 1, 2])


def test_each_file_may_be_given_a_label(tmp_path):
    (file := tmp_path / "a=1.csv").write_text("source,target\nAda,Ben\n")
    graph = Graph([file, b"source,target\nAda,Ben\n"], vertices=b"id\nAda\n", file_labels={file: "a", 2: "b", 3: "P"})
    assert sorted(graph.query("MATCH (:P)-[e]->() RETURN type(e)")) == [["a"], ["b"]]
