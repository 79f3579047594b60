"""Matrices and lists of neighbours, as text and as JSON, mostly as other tools write them."""

import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tests.formats import samples
from tests.formats.reader import pairs, read, refusal

TREES = nx.DiGraph()
TREES.add_weighted_edges_from([("oak", "elm", 2), ("oak", "fir", 0.5), ("elm", "fir", 3), ("fir", "ash", 1)])
WEIGHTED = [(source, target, None, data) for source, target, data in TREES.edges(data=True)]
FRAME = nx.to_pandas_adjacency(TREES)


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_csv(index=False),
        FRAME.to_csv().replace("\n", ",\n"),
        FRAME.to_csv(header=False),
        FRAME.to_csv(sep=";", decimal=","),
        FRAME.to_csv(sep=" ", index_label=False),
        FRAME.replace(0, None).to_csv(),
        "Who feeds whom\n\n" + FRAME[FRAME.columns[::-1]].to_csv(),
        FRAME.to_json(),
        FRAME.to_json(orient="split"),
        json.dumps(nx.to_dict_of_dicts(TREES)),
        json.dumps(nx.adjacency_data(TREES)),
        json.dumps({near: [[far, data["weight"]] for far, data in TREES[near].items()] for near in TREES}),
    ],
)
def test_weighted_forms(text):
    assert sorted(read(text).edges) == sorted(WEIGHTED)


def test_a_matrix_without_names_counts_from_zero():
    graph = nx.gnp_random_graph(60, 0.05, seed=1, directed=True)
    np.savetxt(file := io.BytesIO(), matrix := nx.to_numpy_array(graph, dtype=int))
    for data in (
        file.getvalue(),
        b"60\n" + file.getvalue(),
        json.dumps(matrix.tolist()),
        pd.DataFrame(matrix).to_csv(),
    ):
        found = read(data)
        assert (len(found.vertices), found.edges) == (60, [(str(a), str(b), None, {}) for a, b in graph.edges])


def test_matrices_as_r_writes_them():
    assert read('"","V1","V2","V3"\n"1",0,1,0\n"2",0,0,1\n"3",0,0,0\n').pairs == pairs("1-2 2-3")
    assert read('"","X1","a.b"\n"1",0,1\n"a b",0,0\n').pairs == [("1", "a b")]


def test_three_weighted_edges_and_a_small_matrix():
    assert (
        read("1 2 3\n2 3 1\n3 1 1\n").pairs == read("[[1, 2, 3], [2, 3, 1], [3, 1, 2]]").pairs == pairs("1-2 2-3 3-1")
    )
    assert "format=matrix" in refusal("0 1 5\n1 0 3\n2 1 0\n").detail
    for text in ("0 1 5\n1 0 3\n2 1 0\n", "[[0, 1, 5], [1, 0, 3], [2, 1, 0]]"):
        assert read(text, source="1", target="2").pairs == pairs("0-1 1-0 2-1")


def test_faulty_and_oblong_matrices():
    assert "truncated" in refusal(samples.MATRIX.removesuffix("c,1,0,0\n")).detail
    assert refusal(samples.MATRIX.replace("2.5", "x")).line == 2
    assert "Expected a matrix" in refusal("a,b\nb,c\n", format="matrix").detail
    assert read(",talk,walk\nann,1,0\nbob,1,1\ncy,0,0\n", format="matrix").pairs == pairs("ann-talk bob-talk bob-walk")


def test_a_matrix_market_entry_without_a_value():
    found = read("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 NaN\n")
    assert found.edges == [("2", "1", None, {}), ("1", "2", None, {})]


@pytest.mark.parametrize(
    "text",
    [
        samples.ADJLIST,
        samples.ADJLIST.replace(" ", ","),
        "a: b c d\nb: c\nc:\n",
        "a -> b, c, d\nb -> c\n",
        "a\tb,c,d\nb\tc\n",
        "node,neighbors\na,\"['b', 'c', 'd']\"\nb,['c']\n",
        '{"a": ["b", "c", "d"], "b": ["c"], "c": null}',
    ],
)
def test_adjacency_lists(text):
    assert (read(text).pairs, read(text).report.warnings) == (pairs("a-b a-c a-d b-c"), [])


@pytest.mark.parametrize("graph", [nx.path_graph(3), nx.karate_club_graph(), nx.gnm_random_graph(600, 1500, seed=1)])
def test_what_networkx_writes(graph):
    nx.write_adjlist(graph, file := io.BytesIO())
    bare = "edges", "graph.adjlist", "\n".join(nx.generate_adjlist(graph))
    for data in (file.getvalue(), bare, json.dumps(nx.adjacency_data(graph))):
        found = read(data)
        assert (len(found.vertices), found.pairs) == (len(graph), [(str(a), str(b)) for a, b in graph.edges])


def test_lists_of_one_length_and_a_hub():
    assert len(read("0 1 2 3\n1 0 2 3\n2 0 1 3\n3 0 1 2\n").edges) == 12
    assert len(read(" ".join(map(str, range(20_000))), format="adjlist").edges) == 19_999
    assert read("[[1, 2], [2], []]").pairs == pairs("0-1 0-2 1-2")


def test_sif():
    expected = [("A", "B", "pp", {}), ("A", "C", "pp", {}), ("B", "C", "pd", {})]
    assert (read(samples.SIF).edges, len(read(samples.SIF).vertices)) == (expected, 4)
    assert read(("edges", "x.sif", "source\tinteraction\ttarget\nA 1\tbinds to\tB\t\n")).edges == [
        ("A 1", "B", "binds to", {})
    ]
    assert read(("edges", "x.sif", "node1 1 node2\n")).edges == [("node1", "node2", "1", {})]
    assert refusal(("edges", "x.sif", "A pp B\nA pp\n")).line == 2


def test_metis():
    found = read(samples.METIS)
    assert found.graph[1:] == ([("1", "2", None, {"weight": 5}), ("2", "3", None, {"weight": 6})], False, False)
    assert [properties["weight"] for _, properties in found.vertices.values()] == [7, 8, 9, 1]
    assert read("2 1 110 2\n5 1 2 2\n6 3 4 1\n").vertices["2"] == (None, {"size": 6, "weight": [3, 4]})
    assert read("4 1\n\n3\n2\n").graph == ({id: (None, {}) for id in "1234"}, [("2", "3", None, {})], False, False)
    assert "truncated" in refusal(("edges", "cut.graph", "4 3\n2\n1 3\n")).detail
    assert refusal("2 1\n2\n3\n", format="metis").line == 3


def test_a_long_metis_file_whose_rows_are_pairs():
    found = read("3000 3000\n" + "".join(f"{(v - 2) % 3000 + 1} {v % 3000 + 1}\n" for v in range(1, 3001)))
    assert (found.report.format, len(found.edges)) == ("metis", 3000)
