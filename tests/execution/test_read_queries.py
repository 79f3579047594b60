"""Read queries against brute force: with every rule, with none, and with each left out."""

import random
from functools import partial

import networkx as nx
import pytest

from motifbase.model.errors import TooLarge
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.memory import Account
from motifbase.planning.rules import MATCHER_RULES, RULE_NAMES, SWITCHES
from motifbase.service.queries.options import MATCHERS
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.matching.running import Distant, in_memory
from tests.read_queries import RandomQuery, ask, assert_answers, pipeline_of, random_host, rows_of
from tests.strategies import clique, cycle, rounds, seeded_random
from tests.strategies import graph as drawn

# In a small host it is nearly always cheaper to follow edges than to match.
METHODS = [], ["follow_edges"]


def cases(name, count):
    rng = seeded_random(name)
    for _ in range(rounds(count)):
        host = random_host(rng)
        if len((query := RandomQuery(rng, host)).rows) < 3000:
            yield rng, host, query


@pytest.mark.parametrize("algorithm", ["auto", "vf2", "ullmann"])
def test_in_memory_and_behind_a_small_cache(algorithm):
    for rng, graph, query in cases(algorithm, 100 if algorithm == "auto" else 50):
        host = in_memory(graph) if rng.random() < 0.7 else Distant(in_memory(graph))
        options = {"mode": query.mode, "algorithm": algorithm, "threads": rng.choice([1, 3]), "cache_bytes": 16}
        options["without"] = rng.choice(METHODS)
        assert_answers(query, partial(ask, host, **options), graph)


@pytest.mark.parametrize("without", [*([name] for name in SWITCHES), SWITCHES], ids=[*SWITCHES, "all"])
def test_without_a_rule(without):
    for _, graph, query in cases(str(without), 40 if without is SWITCHES else 8):
        for method in METHODS:
            assert_answers(query, partial(ask, in_memory(graph), mode=query.mode, without=[*without, *method]), graph)


@pytest.mark.parametrize("algorithm", ["auto", "sql"])
def test_from_the_database(runtime, store, algorithm):
    for rng, graph, query in cases(f"database {algorithm}", 35):
        store(graph)
        with runtime.database.snapshot("graph") as snapshot:
            run = partial(
                ask,
                DatabaseHost(snapshot),
                mode=query.mode,
                algorithm=algorithm,
                matchers=MATCHERS,
                without=rng.choice(METHODS),
            )
            assert_answers(query, run, graph)


def test_the_random_queries_meet_every_rule_of_a_match():
    applied = set()
    rng = random.Random(1)
    for _ in range(120):
        query = RandomQuery(rng, graph := random_host(rng))
        for ending, _, _ in query.endings():
            text = f"{query.text}RETURN {ending}"
            for method in METHODS:
                applied.update(pipeline_of(in_memory(graph), text, mode=query.mode, without=method).plan.rules)
    assert set(RULE_NAMES) - applied <= {
        # These have random queries of their own.
        *("see_through_names", "join_legs", "measure_paths", "prune_by_sum", "search_together", "minima_first"),
        *("cheapest_paths", "prune_legs"),
        "break_symmetry",
        "any_of_a_class",
        "permute_embeddings",
        # These need a collection.
        "screen_members",
        "tie_parts",
        # These need larger hosts.
        *(rule.name for rule in MATCHER_RULES),
    }


def test_trees_are_counted_exactly_beyond_64_bits():
    size, length = 40, 14
    host = in_memory(drawn(clique(size), directed=False))
    text = "".join(f"MATCH (v{i})--(v{i + 1}) " for i in range(length))
    pipeline = pipeline_of(host, f"{text} MATCH (v0)--(w) RETURN id(v0) = '0' AS first, count(*) ORDER BY first")
    walks = (size - 1) ** (length + 1)
    assert rows_of(pipeline) == [(False, (size - 1) * walks), (True, walks)]
    assert pipeline.states <= 2 * size * (length + 2)


@pytest.mark.parametrize("arrow", ["-->", "<--"])
def test_trees_are_counted_exactly_in_a_graph_that_keeps_spare_numbers(arrow):
    edges = [Edge(str(u), str(v)) for u in range(30) for v in range(30) if u != v] + [Edge("40", "41")]
    host = in_memory(Graph(tuple(Vertex(str(v)) for v in range(9000)), tuple(edges)))
    text = "".join(f"MATCH (v{i}){arrow}(v{i + 1}) " for i in range(32))
    assert ask(host, f"{text} RETURN count(*) % 1000003") == [(30 * 29**32 % 1000003,)]


def test_the_ends_of_optional_trees_are_counted_without_visiting_them():
    size = 40
    host = in_memory(drawn(f"{clique(size)} alone", directed=False))
    text = "MATCH (a) OPTIONAL MATCH (a)--(b)--(c)--(d) WITH a, count(d) AS n RETURN n, count(*) ORDER BY n"
    pipeline = pipeline_of(host, text, mode="homomorphism", without=["fuse"])
    assert rows_of(pipeline) == [(0, 1), ((size - 1) ** 3, size)]
    assert pipeline.states <= 10 * size


def test_a_random_subquery_is_asked_again_for_each_row():
    text = "MATCH (a)--(b) WHERE EXISTS { MATCH (a) WHERE rand() < 0.5 } WITH a, count(*) AS n RETURN max(n)"
    assert ask(in_memory(drawn(clique(60), directed=False)), text)[0][0] < 59


def test_the_ends_of_paths_are_found_without_listing_paths():
    host = in_memory(drawn(clique(30), directed=False))
    pipeline = pipeline_of(host, "MATCH (a)-[*]-(b) WHERE id(a) = '0' RETURN count(DISTINCT b)")
    assert rows_of(pipeline) == [(30,)]
    assert pipeline.states <= 31


def test_bound_vertices_drive_the_next_pattern_in_batches():
    host = Distant(in_memory(drawn(cycle(2000))))
    text = "MATCH (a) WITH a LIMIT 1500 OPTIONAL MATCH (a)-->(b)-->(c) RETURN count(c)"
    assert ask(host, text) == [(1500,)]
    assert host.database_queries < 60


def test_a_graph_of_many_labelled_edges_is_ordered_by_its_own_lists():
    people, towns = range(10_000), range(100)
    edges = [Edge(f"p{i}", f"t{i % 100}", "lives") for i in people] + [Edge(f"t{i}", "land", "in") for i in towns]
    edges += [Edge(f"p{i}", f"p{(i + step) % 10_000}", "knows") for i in people for step in (1, 2)]
    vertices = {end: Vertex(end, end[0]) for edge in edges for end in (edge.source, edge.target)}
    text = "".join(f"MATCH ({p}:p)-[:lives]->(:t)-[:in]->(n:l) " for p in "abc")
    text += "MATCH (a)-[:knows]-(b)-[:knows]-(c)-[:knows]-(a) RETURN count(*)"
    pipeline = pipeline_of(in_memory(Graph(tuple(vertices.values()), tuple(edges))), text)
    assert rows_of(pipeline) == [(60_000,)]
    assert pipeline.states < 500_000


def test_trails_that_outgrow_their_memory_are_refused():
    host = in_memory(drawn(clique(30), directed=False))
    with pytest.raises(TooLarge, match="give it a greatest length"):
        ask(host, "MATCH (a)-[*]-(b) RETURN count(*)", memory=Account.alone(1 << 20))


def random_network(rng, most_vertices):
    size, directed = rng.randint(2, most_vertices), rng.random() < 0.6
    network = (nx.MultiDiGraph if directed else nx.MultiGraph)()
    network.add_nodes_from(map(str, range(size)))
    for key in range(rng.randint(1, size + size // 2 + 1)):
        network.add_edge(*(str(rng.randrange(size)) for _ in "st"), key)
    edges = tuple(Edge(source, target, None, {"k": key}) for source, target, key in network.edges)
    return network, Graph(tuple(map(Vertex, network)), edges, directed, multigraph=True)


def shortest_by_networkx(network, source, target, least, most):
    """Each as its edges' keys."""
    if source == target:
        return [[]] * (least == 0)
    paths = nx.all_shortest_paths(network, source, target) if nx.has_path(network, source, target) else ()
    walks = []
    for path in (path for path in paths if len(path) - 1 <= most):
        found = [[]]
        for near, far in nx.utils.pairwise(path):
            found = [[*walk, key] for walk in found for key in network[near][far]]
        walks += found
    return walks


@pytest.mark.parametrize("breadth_first", [True, False])
def test_shortest_paths_agree_with_networkx(breadth_first):
    rng = seeded_random("shortest")
    for _ in range(rounds(150 if breadth_first else 40)):
        network, graph = random_network(rng, 30 if breadth_first else 5)
        host = rng.choice([in_memory(graph), Distant(in_memory(graph))])
        least, most, arrow = rng.randint(0, 1), rng.choice([1, 3, 99]), rng.choice(["->", "-", "<-"])
        walked = (
            network.to_undirected()
            if arrow == "-"
            else network.reverse()
            if arrow == "<-" and graph.directed
            else network
        )
        sources, targets = (rng.choice([list(network), rng.sample(list(network), 2)]) for _ in range(2))
        pins = [f"id({name}) IN {ids}" for name, ids in (("a", sources), ("b", targets)) if len(ids) < len(network)]
        avoided = rng.choice([None, None, *network]) if rng.random() < 0.4 else None
        pins += [f"none(v IN nodes(p) WHERE id(v) = '{avoided}')"] * bool(avoided)
        walked = walked.subgraph(set(network) - {avoided})
        expected = {
            (a, b): sorted(walks)
            for a in set(sources) - {avoided}
            for b in set(targets) - {avoided}
            if (walks := shortest_by_networkx(walked, a, b, least, most))
        }
        edge = f"(a){'<' * (arrow == '<-')}-[*{least}..{most}]-{'>' * (arrow == '->')}(b)"
        for function in ("shortestPath", "allShortestPaths"):
            text = f"MATCH p = {function}({edge}) WHERE {' AND '.join(pins) or 'true'} "
            text += "RETURN id(a), id(b), [e IN relationships(p) | e.k]"
            found = {}
            for a, b, keys in ask(host, text, cache_bytes=16, without=() if breadth_first else RULE_NAMES):
                found.setdefault((a, b), []).append(keys)
            assert found.keys() == expected.keys(), (text, graph)
            for ends, walks in found.items():
                assert (
                    (len(walks) == 1 and walks[0] in expected[ends])
                    if function == "shortestPath"
                    else sorted(walks) == expected[ends]
                )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" + ".join(["x"] * 5000), 15_000),
        ("x" + " + 2 - x" * 300, -297),
        ("x" + " * x / x % 7" * 200, 3),
        ("(" * 300 + "x" + " + 1)" * 300, 303),
        # From left to right, which shows in rounding and where text follows numbers
        ("1e16" + " + 1" * 300, 1e16),
        ("x" + " + 1" * 200 + " + 'a'" + " + 1" * 200, "203a" + "1" * 200),
        ("[]" + " + x" * 300, [3] * 300),
        ("toString(date('2026-01-01')" + " + duration('P1D')" * 365 + ")", "2027-01-01"),
    ],
    ids=range(8),
)
def test_a_long_chain_of_arithmetic_is_no_nesting(text, value):
    assert ask(in_memory(drawn("a-b")), f"UNWIND [i IN range(1, 30) | 3] AS x RETURN {text} AS y") == [(value,)] * 30
