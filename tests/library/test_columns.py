"""Columns that stay in Arrow give the graph that Python's values would."""

import json

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest

import motifbase

COLUMNS = {
    "integer": [1, None, -(2**63), 4],
    "double": [0.5, None, 1e20, 2.0],
    "boolean": [True, False, None, True],
    "text": ["é", None, 'a "b"\n', "é"],
    "label": ["x", "y", None, "x"],
}
ODD_COLUMNS = {"large": [2**70, 1, None, 2], "mixed": ["a", True, None, [1]], "nested": [[1], [1], {"k": [2.5]}, None]}
FRAMES = {
    "arrow": pa.table,
    "chunked": lambda columns: pa.concat_tables([pa.table(columns)[:1], pa.table(columns)[1:]]),
    "coded": lambda columns: pa.table({name: pa.array(each).dictionary_encode() for name, each in columns.items()}),
    "objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "arrow-backed": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
}


def rows(columns):
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]


def network(nodes, ends, columns):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(zip(nodes, rows(columns), strict=True))
    graph.add_edges_from(zip(*ends, rows(columns), strict=True))
    return graph


def assert_same(graph, expected):
    def contents(each):
        whole = each.to_networkx()
        found = each.query("MATCH (a)-[e]->(b) RETURN id(a), labels(a), properties(a), type(e), properties(e), id(b)")
        # As JSON, which tells 2 from 2.0 and 1 from True
        parts = whole.nodes(data=True), whole.edges(data=True), found
        return [sorted(json.dumps(item, sort_keys=True) for item in part) for part in parts]

    assert contents(graph) == contents(motifbase.Graph(expected))


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
@pytest.mark.parametrize("nodes", [[7, 5, 6, 9], ["g", "e", "f", "i"]])
def test_a_frames_columns(frame, nodes):
    ends = [[nodes[at] for at in places] for places in ([0, 0, 2, 1], [1, 1, 2, 0])]
    edges = frame({"source": ends[0], "target": ends[1], **COLUMNS})
    graph = motifbase.Graph(edges, vertices=frame({"id": nodes, **COLUMNS}))
    assert_same(graph, network(nodes, ends, COLUMNS))


def test_nan_in_arrow_is_missing_and_an_end_needs_no_row():
    edges = pa.table({"source": ["a", "b", "c"], "target": ["b", "c", "d"], "w": [float("nan"), None, 1.5]})
    graph = motifbase.Graph(edges, vertices=pa.table({"id": ["c"], "town": ["Brno"]}))
    assert list(graph.query("MATCH (a)-[e]->() WHERE e.w IS NOT NULL RETURN a.town, e.w")) == [["Brno", 1.5]]
    assert list(graph.to_networkx()) == ["c", "a", "b", "d"]


def test_a_files_columns():
    nodes, ends, columns = list("abcd"), ["aacb", "bbca"], COLUMNS | ODD_COLUMNS
    details = [{"label": row.pop("label", None), "properties": row} for row in rows(columns)]
    vertices = [{"id": node, **each} for node, each in zip(nodes, details, strict=True)]
    edges = [{"source": source, "target": target, **each} for source, target, each in zip(*ends, details, strict=True)]
    graph = motifbase.Graph(json.dumps({"multigraph": True, "vertices": vertices, "edges": edges}).encode())
    assert_same(graph, network(nodes, ends, columns))
    nested = graph.to_networkx().nodes(data="nested")
    assert nested["a"] is not nested["b"]
