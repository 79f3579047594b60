"""A collection in this process."""

import networkx as nx
import pytest

import motifbase
from motifbase.language.pattern_object import pattern_to_object
from tests import brute_force
from tests.api.test_collections import random_collection, unpinned_pattern
from tests.library.test_by_brute_force import as_networkx, nodes_of
from tests.strategies import rounds, seeded_random

pytestmark = pytest.mark.filterwarnings("ignore::motifbase.QueryWarning")

SHAPES = {("ring", 5): nx.cycle_graph(5), "empty": nx.Graph(), 7: nx.wheel_graph(5), "7": nx.complete_graph(4)}


@pytest.mark.parametrize("mode", ["monomorphism", "induced", "homomorphism", "inscribed"])
def test_a_search_gives_what_brute_force_does_in_each_member(mode):
    rng = seeded_random(mode)
    for _ in range(rounds(30)):
        graphs = random_collection(rng)
        pattern = unpinned_pattern(rng, graphs)
        held = motifbase.Graph({name: as_networkx(g, nodes_of(g)) for name, g in graphs.items()}, collection=True)
        expected = {name: found for name, g in graphs.items() if (found := brute_force.embeddings(g, pattern, mode))}
        wanted, names = pattern_to_object(pattern), [vertex.name for vertex in pattern.vertices]
        members = list(held.search(wanted, mode=mode, returning=names))
        assert sorted((m.name, m.count) for m in members) == sorted((name, len(e)) for name, e in expected.items())
        for member in members:
            ids = {node: id for id, node in nodes_of(graphs[member.name]).items()}
            assert tuple(ids[member.embedding[name]] for name in names) in expected[member.name]
        assert held.count(wanted, mode=mode) == sum(map(len, expected.values()))


def test_names_and_nodes_come_back_as_themselves():
    shapes, triangle = motifbase.Graph(SHAPES, collection=True), nx.complete_graph(3)
    assert repr(shapes) == "<motifbase.Graph: undirected, 4 members, 14 vertices, 19 edges>"
    assert {each.name: each.count for each in shapes.search(triangle, distinct=True)} == {7: 4, "7": 4}
    assert {each.name: each.count for each in shapes.search(triangle, first=True)} == {7: 1, "7": 1}
    assert {name for each in shapes.match(triangle) for name, _ in each.values()} == {7, "7"}
    assert set(shapes.search(nx.complete_graph(4)).to_networkx()) == {("7", node) for node in range(4)}
    assert "<table" in shapes.search(triangle)._repr_html_()


def test_a_list_is_named_by_its_graphs_or_by_position():
    graphs = [nx.Graph([(1, 2)], name="pair", year=2020), [(1, 2), (2, 3)], nx.Graph([(1, 2)], name="pair")]
    frame = motifbase.Graph(graphs, collection=True).search("(a)--(b)", returning="a").to_pandas().set_index("name")
    assert frame["count"].to_dict() == {"pair": 2, "2": 4, "pair#2": 2}
    assert (list(frame), frame["year"]["pair"]) == (["count", "year", "embedding.a"], 2020)


def test_molecules_are_read_from_a_file(tmp_path):
    (file := tmp_path / "drugs.smi").write_text("CCO ethanol\nOc1ccccc1 phenol\n")
    drugs = motifbase.Graph(file, collection=True)
    [phenol] = drugs.search({"smiles": "c1ccccc1"}, distinct=True)
    assert phenol == {"name": "phenol", "properties": {"smiles": "Oc1ccccc1"}, "count": 1}
    rows = drugs.query("MATCH (o:O) RETURN o, memberProperties(o).smiles ORDER BY member(o)")
    assert list(rows) == [[("ethanol", "3"), "CCO"], [("phenol", "1"), "Oc1ccccc1"]]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: motifbase.Graph([nx.path_graph(2), nx.path_graph(3)]), "collection=True"),
        (lambda: motifbase.Graph([nx.path_graph(2), nx.DiGraph([(1, 2)])], collection=True), "directed"),
        (lambda: motifbase.Graph([(1, 2)], collection=True), "a list of graphs"),
        (lambda: motifbase.Graph([(1, 2)]).search("(a)"), "no collection"),
    ],
)
def test_refusals_name_their_cause(call, cause):
    with pytest.raises(motifbase.InvalidInput, match=cause):
        call()


def test_a_subgraph_keeps_the_members_that_have_a_vertex_in_it():
    shapes = motifbase.Graph({"ring": nx.cycle_graph(5), "wheel": nx.wheel_graph(5)}, collection=True)
    part = shapes.subgraph("MATCH p = (a)--()--()--(a) RETURN p")
    assert (part.member_count, part.edge_count) == (1, 8)
    assert [member.name for member in part.search("(a)--(b)")] == ["wheel"]
    with pytest.raises(motifbase.InvalidInput, match="Return them whole"):
        shapes.subgraph("MATCH (a) RETURN id(a)")
