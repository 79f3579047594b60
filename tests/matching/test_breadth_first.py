import networkx as nx

from motifbase.matching.breadth_first import states
from motifbase.model.graph import Edge, Graph, Vertex
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of, rows_of
from tests.strategies import seeded_random

BETWEEN = "MATCH p = {}((a)-[*]->(b)) WHERE id(a) = $a AND id(b) = $b RETURN min(length(p)), count(*)"


def host_of(network):
    edges = tuple(Edge(str(u), str(v)) for u, v in network.edges)
    return in_memory(Graph(tuple(Vertex(str(v)) for v in network), edges))


def test_one_path_is_had_at_the_first_meeting():
    layers = nx.DiGraph([("a", i) for i in range(50)] + [(j, "b") for j in range(50, 1050)])
    layers.add_edges_from((j % 50, j) for j in range(50, 1050))
    layers.add_edges_from((i % 50, f"astray {i}") for i in range(20_000))
    text = "MATCH p = shortestPath((a)-[*]->(b)) WHERE id(a) = 'a' AND id(b) = 'b' RETURN [v IN nodes(p) | id(v)]"
    [(path,)] = rows_of(pipeline := pipeline_of(host_of(layers), text))
    assert len(path) == 4 and int(path[2]) % 50 == int(path[1]) and pipeline.states < 2000


def test_searches_of_any_kind_take_over_the_arrays_of_the_last(monkeypatch):
    rng, made, paged_zeros = seeded_random("spare arrays"), [], states.paged_zeros
    monkeypatch.setattr(states, "paged_zeros", lambda *given: made.append(given) or paged_zeros(*given))
    network = nx.gnm_random_graph(60, 150, seed=1, directed=True)
    network.add_nodes_from(range(60, 2000))
    host = host_of(network)
    for _ in range(60):
        (a, b), kind = rng.sample(range(60), 2), rng.choice(["shortestPath", "allShortestPaths"])
        paths = list(nx.all_shortest_paths(network, a, b)) if nx.has_path(network, a, b) else []
        expected = (len(paths[0]) - 1, len(paths) if kind == "allShortestPaths" else 1) if paths else (None, 0)
        assert ask(host, BETWEEN.format(kind), parameters={"a": str(a), "b": str(b)}) == [expected]
    assert len(made) == 3
