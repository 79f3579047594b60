import io
import json
import struct

import networkx as nx
import pytest

from tests.formats import samples
from tests.formats.reader import pairs, read, refusal


@pytest.mark.parametrize(("name", "text"), samples.SAMPLES)
def test_content_alone_tells_the_format(name, text):
    found = read(text)
    assert (found.report.format, found.report.read_share) == (name, 1)
    assert found.edges and found.graph == read(text, format=name).graph


def test_graphml():
    vertices = {"Plzeň": ("City", {"capital": False}), "007": (None, {}), "lone": (None, {})}
    edges = [("Plzeň", "007", "road & rail", {"weight": 2.5}), ("007", "007", None, {"weight": 1})]
    assert read(samples.GRAPHML).graph == (vertices, edges, False, False)
    assert refusal(samples.GRAPHML.replace("2.5", "heavy")).line == 9


def test_yed_labels():
    node = '<node id="a"><data key="d"><y:Shape><y:NodeLabel>Ada<y:Model/></y:NodeLabel></y:Shape></data></node>'
    assert read(f"<graphml><graph>{node}</graph></graphml>").vertices == {"a": ("Ada", {})}


def test_gexf():
    vertices = {"a": ("Ada", {"age": 7, "tags": ["x", "y"]}), "b": (None, {"age": 30})}
    assert read(samples.GEXF).graph == (vertices, [("a", "b", "knows", {"weight": 0.5})], True, False)


def test_gml():
    vertices = {
        "1": (None, {"label": "Plzeň [CZ]", "graphics": {"x": 1.5, "y": -0.5}, "tag": ["a", "b"]}),
        "2": (None, {"label": "007"}),
    }
    assert read(samples.GML).graph == (vertices, [("1", "2", None, {"weight": 3})], True, False)
    assert not read(samples.GML.replace("directed 1", "")).report.directed


def test_a_field_can_be_the_id_or_the_label():
    renamed = read(samples.GML, vertex_id="label")
    assert (renamed.pairs, renamed.vertices["007"]) == ([("Plzeň [CZ]", "007")], (None, {}))
    assert read(samples.GML, vertex_label="").vertices["2"] == (None, {"label": "007"})
    assert read(samples.GML, edge_label="weight").edges == [("1", "2", "3", {})]
    assert read(samples.GEXF, vertex_label="age").vertices["a"] == ("7", {"tags": ["x", "y"], "label": "Ada"})
    assert "'colour'" in refusal(samples.GML, vertex_label="colour").detail
    assert "has no 'label'" in refusal(samples.GEXF, vertex_id="label").detail
    assert "does not apply" in refusal(samples.GML, header=True).detail


def test_dot():
    found = read(samples.DOT)
    ends = [("a", "b"), ("a", 'c "d"'), ("b", "e"), ('c "d"', "e")]
    assert found.edges == [(*pair, "goes", {"weight": 2}) for pair in ends]
    assert (found.vertices["a"], found.vertices["f"]) == (("<b>A</b>", {"shape": "box"}), (None, {"shape": "oval"}))
    assert read("graph{1--2--a-- -3}").pairs == [("1", "2"), ("2", "a"), ("a", "-3")]


def test_pajek():
    found = read(samples.PAJEK)
    assert found.vertices["Ada L"] == (None, {"x": 0.5, "y": 0.25, "shape": "box", "ic": "Red"})
    assert found.edges[0] == ("Ada L", "Bob", "knows", {"weight": 0.5})
    assert found.pairs[1:] == [("Bob", "Ada L"), ("Bob", "Cy")]
    twins = read('*Vertices 3\n1 "a"\n2 "a"\n*Arcs\n*Edges\n1 2\n*Partition x\n*Vertices 3\n1\n1\n2\n')
    assert twins.vertices == {"1": (None, {"name": "a"}), "2": (None, {"name": "a"}), "3": (None, {})}
    assert (twins.pairs, twins.report.directed) == (pairs("1-2"), False)
    assert read("*Vertices 3 1\n*Matrix\n0 4\n").edges == [("1", "3", None, {"weight": 4})]


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n",
        '<graphml><graph edgedefault="undirected"><edge source="1" target="2" directed="true"/>'
        '<edge source="2" target="3"/></graph></graphml>',
        '<gexf><graph><edge source="2" target="3"/><edge source="1" target="2" type="directed"/></graph></gexf>',
    ],
)
def test_a_mixed_graph_has_its_undirected_edges_both_ways(text):
    found = read(text)
    assert (sorted(found.pairs), found.report.directed) == (pairs("1-2 2-3 3-2"), True)
    assert sorted(read(text, directed=False).pairs) == pairs("1-2 2-3")


def test_matrix_market():
    found = read(samples.MTX)
    assert (len(found.vertices), found.pairs, found.column("weight")) == (4, pairs("1-2 3-1"), [-0.5, 2])
    assert read("%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n").pairs == [("row:1", "column:1")]
    assert read("%%MatrixMarket matrix array real general\n2 2\n0\n5\n0\n7\n").pairs == pairs("2-1 2-2")
    skew = read("%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n0\n-2\n")
    assert (skew.pairs, skew.column("weight")) == (pairs("2-1 3-2 1-2 2-3"), [1, -2, -1, 2])


def test_dimacs():
    found = read(samples.DIMACS)
    assert (len(found.vertices), found.vertices["1"], found.report.directed) == (4, (None, {"weight": 9}), False)
    assert read("p sp 2 1\na 2 1 7\n").graph[1:3] == ([("2", "1", None, {"weight": 7})], True)


def test_lad_gives_each_edge_once_from_whichever_end():
    assert (read(samples.LAD).pairs, len(read(samples.LAD).vertices)) == (pairs("0-1 0-2 2-2"), 4)
    assert read("2\n0\n1 0\n").pairs == pairs("1-0")
    assert read(samples.LAD, directed=True).pairs == pairs("0-1 0-2 1-0 2-2")


def test_grf():
    assert read(samples.GRF).graph == ({"0": ("5", {}), "1": ("6", {})}, [("0", "1", "9", {})], True, False)
    assert read(struct.pack("<7H", 3, 2, 1, 2, 0, 1, 0)).pairs == pairs("0-1 0-2 2-0")


def test_tve():
    found = read(samples.TVE)
    assert [label for label, _ in found.vertices.values()] == ["A", "B", "A"]
    assert (found.edges, found.report.directed) == ([("0", "1", None, {}), ("1", "2", "bond", {})], False)


def test_digraph6():
    assert read("&DI?AO?\n").graph[1:3] == ([(*pair, None, {}) for pair in pairs("0-2 0-4 3-1 3-4")], True)


WRITERS = [
    nx.write_graphml,
    nx.write_gexf,
    nx.write_gml,
    nx.write_pajek,
    nx.write_graph6,
    nx.write_sparse6,
    lambda graph, file: file.write(nx.to_graph6_bytes(graph, header=False)),
    lambda graph, file: file.write(json.dumps(nx.node_link_data(graph), sort_keys=True).encode()),
    lambda graph, file: file.write(json.dumps(nx.cytoscape_data(graph)).encode()),
]


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("size", [1, 2, 4, 8, 16, 17, 70])
def test_what_networkx_writes(write, size):
    graph = nx.gnp_random_graph(size, 0.3, seed=size)
    write(graph, file := io.BytesIO())
    found = read(file.getvalue(), directed=False)
    assert set(found.vertices) == set(map(str, graph))
    assert sorted(sorted(map(int, pair)) for pair in found.pairs) == sorted(map(sorted, graph.edges))


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("DQc\nDQc\n", "several graphs", 2),
        (samples.TVE + "t # 1\n", "several graphs", 7),
        (samples.GML + "graph [ ]", "several graphs", 8),
        (samples.DOT + "graph {}", "several graphs", 7),
        (samples.PAJEK + "*Vertices 1\n", "several graphs", 10),
        ("<graphml><graph/>\n<graph/></graphml>", "several graphs", 2),
        ("<graphml><graph>\n<hyperedge/></graph></graphml>", "hyperedges", 2),
        ("p cnf 2 1\n1 -2 0\n", "formula", 1),
        (samples.GRAPHML[:-20], "cut short", 10),
        (samples.GML[:-3], "cut short", 6),
        (samples.DIMACS.replace("4 2", "4 3"), "truncated", 2),
        (samples.MTX.replace("4 4 2", "4 4 3"), "truncated", 3),
        (samples.TVE.replace("e 0 1\n", ""), "truncated", 1),
        (samples.LAD[:-2], "truncated", 1),
        (samples.DIMACS.replace("e 2 3", "e 2 5"), "from 1 to 4", 5),
        (samples.MTX.replace("1 2 -", "0 2 -"), "counted from 1", 4),
        (samples.PAJEK.replace("2 1 3", "2 1 4"), "from 1 to 3", 9),
        (samples.TVE.replace("e 1 2", "e 1 9"), "no `v` line", 6),
        ("graph {\na -> b }", "'--'", 2),
        ('digraph {\n"a -> b }', "never closes", 2),
        ("<html></html>", "web page", None),
        ("", "empty", None),
    ],
)
def test_refusals_name_the_cause_and_the_line(text, cause, line):
    refused = refusal(text)
    assert (cause in refused.detail, refused.line) == (True, line), refused.detail


@pytest.mark.parametrize(
    ("format", "text"),
    [("dimacs", "p sp 3 2\na 1 2 15\na 2 3 15.5\n"), ("metis", "3 2 1\n2 15\n1 15 3 15.5\n2 15.5\n")],
)
def test_a_whole_weight_among_doubles_is_a_double(format, text):
    assert list(map(repr, read(text, format=format).column("weight"))) == ["15.0", "15.5"]
