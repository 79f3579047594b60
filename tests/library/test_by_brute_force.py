"""The library gives what brute force does, in the caller's own nodes."""

from collections import Counter

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motifbase
from motifbase.language.pattern_object import pattern_to_object
from motifbase.model.labels import label_fields
from tests import brute_force
from tests.strategies import cases, graphs, seeded

pytestmark = pytest.mark.filterwarnings("ignore::motifbase.QueryWarning")

# The first two have the same str().
NODES = [1, "1", (0, 1), frozenset("a"), 2.5, "", object(), b"x"]


def as_networkx(graph, nodes):
    def attributes(item):
        return item.properties | (label_fields(item.label) if item.label else {})

    network = nx.MultiDiGraph() if graph.directed else nx.MultiGraph()
    network.add_nodes_from((nodes[vertex.id], attributes(vertex)) for vertex in graph.vertices)
    network.add_edges_from((nodes[edge.source], nodes[edge.target], attributes(edge)) for edge in graph.edges)
    simple = nx.DiGraph(network) if graph.directed else nx.Graph(network)
    return simple if simple.number_of_edges() == len(graph.edges) else network


def nodes_of(graph):
    return {vertex.id: node for vertex, node in zip(graph.vertices, NODES, strict=False)}


@seeded(200)
@given(cases(), st.sampled_from(["monomorphism", "induced", "homomorphism", "inscribed"]), st.booleans())
def test_match_and_count(case, mode, distinct):
    host, pattern = case
    nodes, wanted, distinct = nodes_of(host), pattern_to_object(pattern), distinct and mode != "homomorphism"
    for vertex in wanted["vertices"]:
        if "host_id" in vertex:
            vertex["host_id"] = nodes.get(vertex["host_id"], "nobody")
        if "host_ids" in vertex:
            vertex["host_ids"] = [nodes.get(id, "nobody") for id in vertex["host_ids"]]
    graph, ids = motifbase.Graph(as_networkx(host, nodes)), {node: id for id, node in nodes.items()}
    found = graph.match(wanted, mode=mode, distinct=distinct)
    rows = [[ids[embedding[vertex.name]] for vertex in pattern.vertices] for embedding in found]
    brute_force.assert_answer(rows, host, pattern, mode, distinct)
    assert graph.count(wanted, mode=mode, distinct=distinct) == found.summary.count == len(rows)


@seeded(40)
@given(graphs())
def test_a_query_gives_each_edge_with_its_attributes_and_the_graph_comes_back(host):
    network = as_networkx(host, nodes_of(host))
    graph, read = motifbase.Graph(network), type(network)()
    read.add_nodes_from(network.nodes(data=True))
    for a, b, edge in graph.query(
        "MATCH (a)-[e]->(b) WHERE $directed OR id(a) <= id(b) RETURN a, id(b), e", {"directed": host.directed}
    ):
        assert {a, b} == {edge["source"], edge["target"]}
        read.add_edge(a, b, **edge["properties"], **({"label": edge["label"]} if edge["label"] else {}))

    def edges(each, spelt=repr):
        ends = tuple if host.directed else frozenset
        return Counter((ends((u, v)), spelt(sorted(data.items()))) for u, v, data in each.edges(data=True))

    back = graph.to_networkx()
    assert edges(back) == edges(network)
    # In a query, an integer among doubles is a double.
    assert edges(read, tuple) == edges(network, tuple)
    assert (type(back), dict(back.nodes(data=True))) == (type(network), dict(network.nodes(data=True)))


@seeded(30)
@given(graphs(), st.randoms())
def test_a_shuffled_copy_is_isomorphic_by_a_true_mapping(host, rng):
    ids = [vertex.id for vertex in host.vertices]
    left = as_networkx(host, nodes_of(host))
    right = as_networkx(host, dict(zip(ids, rng.sample(NODES, len(ids)), strict=True)))
    mapping = motifbase.isomorphism(left, right).mapping
    assert set(mapping.values()) == set(right)
    assert all(left.number_of_edges(u, v) == right.number_of_edges(mapping[u], mapping[v]) for u in left for v in left)
    assert motifbase.canonical_form(left).digest == motifbase.canonical_form(right).digest


@seeded(60)
@given(graphs())
def test_subgraph(host):
    network, text = as_networkx(host, nodes_of(host)), "MATCH ()-[e]->() WHERE e.weight = 1 RETURN {edges: [e]} AS x"
    part = motifbase.Graph(network).subgraph(f"{text} UNION ALL MATCH (a) WHERE id(a) = $a RETURN a AS x", {"a": 1})
    edges = [edge for edge in network.edges(data=True) if edge[2].get("weight") == 1]
    nodes = {1, *(end for edge in edges for end in edge[:2])}

    def counted(edges):
        return Counter((edge[:2] if host.directed else frozenset(edge[:2]), *sorted(edge[2].items())) for edge in edges)

    found = part.to_networkx()
    assert (part.directed, part.multigraph) == (host.directed, network.is_multigraph())
    assert dict(found.nodes(data=True)) == {node: network.nodes[node] for node in nodes}
    assert counted(found.edges(data=True)) == counted(edges)
