import pytest

from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.service.graphs import neighborhood
from tests.strategies import seeded_random


def around(client, vertices, **fields):
    return client.post("/v1/graphs/around/neighborhood", json={"vertices": vertices, **fields})


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_graph_around_the_vertices(client, store, seed):
    rng = seeded_random(seed)
    ids, directed, most = [f"v{i}" for i in range(9)], seed % 2 == 0, seed % 4
    vertices = tuple(Vertex(id, rng.choice([None, "A"]), {"n": rng.randrange(3)}) for id in ids)
    edges = tuple(Edge(rng.choice(ids), rng.choice(ids), rng.choice([None, "x"])) for _ in range(18))
    store(Graph(vertices, edges, directed, multigraph=True), "around")
    centres = rng.sample(ids, 3)
    answer = around(client, centres + centres[:1], neighbors=most).json()
    found = [Vertex(**vertex) for vertex in answer["subgraph"]["vertices"]]
    shown = {vertex.id for vertex in found}
    assert [vertex.id for vertex in found[:3]] == centres and len(shown) == len(found) <= 3 + 3 * most
    assert all(vertex in vertices for vertex in found)

    def written(edge):
        ends = [edge.source, edge.target]
        return ends if directed else sorted(ends), edge.label or ""

    touching = [edge for edge in edges if {edge.source, edge.target} & set(centres)]
    expected = [edge for edge in touching if {edge.source, edge.target} <= shown]
    assert sorted(written(Edge(**edge)) for edge in answer["subgraph"]["edges"]) == sorted(map(written, expected))
    assert (answer["more_neighbors"], answer["more_edges"]) == (len(expected) < len(touching), False)
    for centre in centres:
        neighbors = {
            end for edge in edges if centre in (edge.source, edge.target) for end in (edge.source, edge.target)
        }
        neighbors -= set(centres)
        assert len(neighbors & shown) >= min(most, len(neighbors))


def test_too_many_edges_are_cut_and_said_to_be(client, store, monkeypatch):
    monkeypatch.setattr(neighborhood, "MOST_EDGES", 4)
    store(Graph((Vertex("1"), Vertex("2")), (Edge("1", "2"),) * 9, multigraph=True), "around")
    answer = around(client, [1]).json()
    assert (len(answer["subgraph"]["edges"]), answer["more_edges"]) == (4, True)


@pytest.mark.parametrize(
    ("vertices", "fields", "status"),
    [
        (["nobody"], {}, 404),
        (["a\0"], {}, 404),
        ([], {}, 422),
        (["a"], {"neighbors": 21}, 422),
        (["a"], {"depth": 2}, 422),
    ],
)
def test_refusals(client, store, vertices, fields, status):
    store(Graph((Vertex("a"),), ()), "around")
    assert around(client, vertices, **fields).status_code == status
