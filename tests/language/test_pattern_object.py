import numpy as np
import pyarrow as pa
import pytest

from motifbase.language.pattern_object import pattern_from_graph, pattern_from_object, pattern_to_object
from motifbase.model.arrays import GraphArrays
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import Limits
from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex

LIMITS = Limits()


def test_properties_ask_for_equal_values_and_an_undirected_object_has_no_arrows():
    edges = [["a", "b"], {"source": "b", "target": "c", "properties": {"w": 2}, "where": {"w": {"gt": 0}}}]
    vertices = [{"id": "a", "properties": {"capital": True, "mayor": None}}]
    pattern = pattern_from_object(
        {"directed": False, "vertices": vertices, "edges": edges, "absent": [["a", "c"]]}, LIMITS
    )
    assert pattern.vertices[0].where == {Condition("capital", "=", True)}
    assert pattern.edges[1].where == {Condition("w", "=", 2), Condition("w", ">", 0)}
    assert not any(edge.directed for edge in (*pattern.edges, *pattern.absent))
    with pytest.raises(InvalidInput, match='on "tags" compares with'):
        pattern_from_object({"vertices": [{"id": "a", "properties": {"tags": ["x"]}}]}, LIMITS)


def test_every_form_is_read_and_written_back():
    pattern = pattern_from_object(
        {
            "directed": True,
            "multigraph": False,
            "vertices": [
                {"id": 7, "label": ""},
                {"id": "a", "label": 3, "host_id": 12, "where": {"n": {"gt": 1, "in": [2, "x"]}}},
                "7",
            ],
            "edges": [[7, "a"], ["7", "a"], {"source": "a", "target": 1.5, "label": "x", "directed": False}],
            "absent": [["a", 7], {"source": 7, "target": 7, "where": {"w": {"eq": True}}, "properties": {}}],
        },
        LIMITS,
    )
    where = frozenset({Condition("n", ">", 1), Condition("n", "in", (2, "x"))})
    assert pattern == Pattern(
        (PatternVertex("7"), PatternVertex("a", "3", where, "12"), PatternVertex("1.5")),
        (PatternEdge(0, 1), PatternEdge(0, 1), PatternEdge(1, 2, "x", directed=False)),
        (PatternEdge(1, 0), PatternEdge(0, 0, where=frozenset({Condition("w", "=", True)}))),
    )
    assert pattern_from_object(pattern_to_object(pattern), LIMITS) == pattern


def where(conditions):
    return {"vertices": [{"id": "a", "where": conditions}]}


@pytest.mark.parametrize(
    ("obj", "words"),
    [
        (None, "not null"),
        ({}, "empty"),
        ({"nodes": ["a"]}, 'no field "nodes"'),
        ({"vertices": "a"}, "must be a list"),
        ({"vertices": ["a"], "directed": "yes"}, "true or false"),
        ({"vertices": [True]}, "text or a number"),
        ({"vertices": [{"label": "x"}]}, '"id" is missing'),
        ({"vertices": ["a", {"id": "b", "lable": "x"}]}, 'vertices[1]: a vertex has no field "lable"'),
        ({"vertices": ["a", {"id": "a", "label": "x"}]}, "described twice"),
        ({"vertices": ["a\0"]}, "NUL"),
        ({"vertices": [{"id": "a", "host_id": "\udc00"}]}, "surrogate"),
        ({"vertices": [{"id": "a", "\udc00": 1}]}, "no field"),
        ({"edges": ["ab"]}, "pair of ids"),
        ({"edges": [["a", "b", "c"]]}, "a list of 3"),
        ({"edges": [["a", ["b"]]]}, "text or a number"),
        ({"edges": [{"source": "a"}]}, '"target" is missing'),
        ({"edges": [{"source": "a", "target": "b", "host_id": "x"}]}, 'no field "host_id"'),
        ({"edges": [["a", "b"]], "absent": [["a", "B"]]}, '"B" is not a vertex'),
        (where("n > 1"), '"where" must be an object'),
        (where({"n": 1}), "needs an operator"),
        (where({"n": {}}), "needs an operator"),
        (where({"n": {"like": "x"}}), '"like" is not an operator'),
        (where({"n": {"eq": None}}), "not null"),
        (where({"n": {"eq": [1]}}), "not a list"),
        (where({"n": {"lt": float("nan")}}), "finite"),
        (where({"n": {"in": "abc"}}), "takes a list"),
        (where({"n": {"in": [{}]}}), "not an object"),
        (where({"n": {"starts_with": 1}}), "takes text"),
        (where({"n\0": {"eq": 1}}), "NUL"),
    ],
)
def test_refusals_name_the_cause(obj, words):
    with pytest.raises(InvalidInput) as caught:
        pattern_from_object(obj, LIMITS)
    assert words.encode() in caught.value.detail.encode()


@pytest.mark.parametrize(
    ("obj", "setting"),
    [
        ({"vertices": [1, 2, 3]}, "MOTIFBASE_MAX_PATTERN_VERTICES"),
        ({"edges": [[1, 2], [2, 3]]}, "MOTIFBASE_MAX_PATTERN_VERTICES"),
        ({"edges": [[1, 2], [1, 2]], "absent": [[2, 1]]}, "MOTIFBASE_MAX_PATTERN_EDGES"),
    ],
)
def test_limits_name_their_setting(obj, setting):
    with pytest.raises(TooLarge, match=setting):
        pattern_from_object(obj, Limits(max_pattern_vertices=2, max_pattern_edges=2))


@pytest.mark.parametrize("directed", [True, False])
def test_a_stored_graph_keeps_its_labels_and_loses_its_unused_numbers(directed):
    ids, labels = pa.array(["a", None, "c"], pa.large_string()), np.int32([0, -1, -1])
    graph = GraphArrays(directed, ids, ["x", "y"], labels, np.int32([0, 2]), np.int32([2, 2]), np.int32([1, -1]))
    assert pattern_from_graph(graph, LIMITS) == Pattern(
        (PatternVertex("a", "x"), PatternVertex("c")),
        (PatternEdge(0, 1, "y", directed=directed), PatternEdge(1, 1, directed=directed)),
    )
