"""However a question about paths is put, it has the same answer and takes little work."""

from collections import Counter
from itertools import islice, pairwise, permutations, product
from math import comb

import networkx as nx
import pytest

from motifbase.execution.batch import Batch
from motifbase.execution.paths import ranking
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.memory import Account
from tests.matching.running import Distant, in_memory
from tests.read_queries import ask, pipeline_of
from tests.strategies import rounds, seeded_random


def host_of(edges, directed=True, lone=()):
    """Of ends, perhaps with properties."""
    edges = [Edge(str(source), str(target), "E", dict(*more)) for source, target, *more in edges]
    ids = dict.fromkeys([*(end for edge in edges for end in (edge.source, edge.target)), *lone])
    return in_memory(Graph(tuple(Vertex(id, None, {"name": id}) for id in ids), tuple(edges), directed, True))


def bounded(host, text, most_states, **options):
    pipeline = pipeline_of(host, text, **options)
    for _ in pipeline.batches():
        assert pipeline.states <= most_states, text
    return sorted(ask(host, text, **options))


def clique(size, rng=None):
    return [(*ends, {"w": rng.randint(2, 99) if rng else 2}) for ends in permutations(range(size), 2)]


def ladder(diamonds):
    return [ends for i in range(diamonds) for side in "bc" for ends in pairwise((f"a{i}", f"{side}{i}", f"a{i + 1}"))]


def grid(side):
    return [
        (f"{x},{y}", f"{x + i},{y + 1 - i}")
        for x, y, i in product(range(side), range(side), (0, 1))
        if max(x + i, y + 1 - i) < side
    ]


# Each is true of every edge here.
EVERY_EDGE = [
    "(a)-[r*]->(b) WHERE true",
    "(a)-[r*2..]->(b) WHERE true",
    "(a)-[r*3..30]->(b) WHERE true",
    "(a)-->()-[r*]->(b) WHERE true",
    "(a)-[r*]->()-->(b) WHERE true",
    "(a)-[r]->+(b) WHERE all(e IN r WHERE type(e) = 'E')",
    "(a)-[r* WHERE r.w * 2 > 1]->(b) WHERE true",
    "(a) ((x)-[r]->(y) WHERE r.w <> 1 AND x <> y)+ (b) WHERE true",
    "(a) ((x)-->(y)-->(z) WHERE x.name <> z.name)+ (b) WHERE true",
    "(a)-[r*]->(b) WHERE NOT any(e IN relationships(p) WHERE e.w = 1)",
    "(a)-[r*]->(b) WHERE none(v IN nodes(p)[1..-1] WHERE v.name = 'far')",
    "(a)-[r*]->(b) WHERE all(e IN r WHERE e.w > size(a.name))",
    "(a)-[r*]->(b) WHERE head(r).w > 1 AND last(r).w > 1",
    "(a)-[r*]->(b) WHERE size([e IN r WHERE e.w < 2]) = 0",
    "(a)-[r*]->(b) WHERE reduce(s = 0, e IN r | s + e.w) < 1000000",
    "(a)-[r*]->(b) WITH a, b, p, relationships(p) AS es WHERE all(e IN es WHERE e.w > 1)",
    "SIMPLE (a)-[r*2..]->(b) WHERE true",
]


@pytest.mark.parametrize("pattern", EVERY_EDGE)
def test_nothing_is_listed_that_is_not_wanted(pattern):
    rng = seeded_random(pattern)
    for _ in range(rounds(10)):
        size = rng.randint(12, 16)
        host = host_of([*clique(size, rng), ("far", 0, {"w": 2})])
        host = rng.choice([host, Distant(host)])
        match = f"MATCH (a) WHERE id(a) = 0 MATCH p = {pattern}"
        known = f"MATCH (a), (b) WHERE id(a) = 0 AND id(b) = $b MATCH p = {pattern}"
        [(least,)] = bounded(host, f"{known} RETURN min(length(p))", 30_000, parameters={"b": 1})
        expected = {
            f"{match} RETURN count(DISTINCT b)": [(size,)],
            f"{match} WITH DISTINCT b RETURN count(*)": [(size,)],
            f"{match} AND id(b) = 1 RETURN length(p) ORDER BY length(p) LIMIT 1": [(least,)],
            f"{match} AND id(b) = 1 WITH p, length(p) AS n ORDER BY n LIMIT 3 RETURN min(size(nodes(p))) - 1": [
                (least,)
            ],
            f"RETURN EXISTS {{ {match} AND id(b) = 1 }}": [(True,)],
            f"RETURN EXISTS {{ {match} AND id(b) = 'far' }}": [(False,)],
            f"{match} AND id(b) = 'far' RETURN p LIMIT 1": [],
            f"{match} AND id(b) = 'far' RETURN count(*)": [(0,)],
            f"{match} AND b.name = 'far' RETURN p LIMIT 1": [],
            f"{match} AND b.name > 'e' RETURN count(*)": [(0,)],
            f"{match} AND id(b) IN ['far', 'x', 'y', 'z'] RETURN p LIMIT 1": [],
        }
        assert least <= 3
        for text, rows in expected.items():
            assert bounded(host, text, 200_000) == rows, text


@pytest.mark.parametrize(
    "ending",
    [
        "(a)-[*]->(b) RETURN id(a), id(b), min(length(p))",
        "(a)-[r*2..]->(b {name: '1'}) RETURN id(a), min(size(r)), count(DISTINCT b)",
        "(a)-[*]->(b) WHERE b <> a WITH a, p WHERE a.name <> '2' RETURN min(length(p)), min(DISTINCT length(p))",
    ],
)
def test_the_least_length_of_an_optional_path_lists_no_others(ending):
    text = f"MATCH (a) OPTIONAL MATCH p = {ending}"
    small, large = (host_of(clique(size), lone=["far"]) for size in (4, 12))
    assert Counter(ask(small, text)) == Counter(ask(small, text, without=["minima_first"]))
    pipeline = pipeline_of(large, text)
    assert all(pipeline.states < 200_000 for _ in pipeline.batches())


IN_TIME_ORDER = [
    "(a)-[r*1..10]->(a) WHERE all(i IN range(1, size(r) - 1) WHERE r[i - 1].w < r[i].w)",
    "(a)-[r*]->(a) WHERE all(i IN range(0, size(r) - 2) WHERE r[i + 1].w > r[i].w) AND length(p) < 11",
    "(a)<-[r]-{1,10}(a) WHERE all(i IN range(2, length(p)) WHERE r[i - 2].w > r[i - 1].w)",
    "(a)-[r*..10]->(a) WHERE none(i IN range(1, size(r) - 1) WHERE r[i].w <= r[i - 1].w)",
    "(a)-[r*..10]->(a) WHERE all(i IN range(0, size(r) - 1) WHERE i = 0 OR r[i].w - r[i - 1].w > 0)",
    "(a) (()-[r]->()){1,10} (a) WHERE all(i IN range(size(r) - 1, 1, -1) WHERE r[i - 1].w < r[i].w)",
    "(a)-->()-[*..9]->(a) WITH relationships(p) AS r WHERE all(i IN range(1, size(r) - 1) WHERE r[i - 1].w < r[i].w)",
    "(a)-[r*..10]->(a) WITH [e IN r | e.w] AS ws WHERE all(i IN range(0, size(ws) - 2) WHERE ws[i] < ws[i + 1])",
    "WALK (a)-[r*..10]->(a) WHERE all(i IN range(1, size(r) - 1) WHERE r[i - 1].w < r[i].w)",
]


def test_rings_in_time_order_are_pruned_as_they_grow():
    rng = seeded_random("rings")
    for _ in range(rounds(10)):
        host = host_of(edges := clique(10, rng))
        level, rings, tried = [(0, 0)], 0, 0
        for _ in range(10):
            tried += 9 * len(level)
            level = [(far, e["w"]) for end, last in level for near, far, e in edges if near == end and e["w"] > last]
            rings += sum(end == 0 for end, _ in level)
        for pattern in IN_TIME_ORDER:
            text = f"MATCH (a) WHERE id(a) = 0 MATCH p = {pattern} RETURN count(*)"
            assert bounded(host, text, 50 * tried if "<-" in pattern else tried + 300) == [(rings,)], text


@pytest.mark.parametrize(
    "pattern",
    [
        "(a)-[*]->(b)",
        "(b)<-[*2..]-(a)",
        "ACYCLIC (a)-->()-->+(b)",
        "(a) (()-->()-->())+ (b)",
        "allShortestPaths((a)-[*]->(b))",
        "allShortestPaths((a)-[*]-(b))",
        "ALL SHORTEST (a)-->{3,}(b)",
        "ALL SHORTEST SIMPLE (a) (()--()--())+ (b)",
    ],
)
@pytest.mark.parametrize("diamonds", [30, 70])
def test_paths_are_counted_without_being_listed(pattern, diamonds):
    host = host_of([*ladder(diamonds), ("a3", 0), *clique(12)])
    text = f"MATCH p = {pattern} WHERE id(a) = 'a0' AND id(b) = 'a{diamonds}' RETURN count(p), max(length(p))"
    assert bounded(host, text, 5_000_000) == [(2**diamonds, 2 * diamonds)]


def test_only_the_cycles_on_the_way_are_listed():
    host = host_of([*ladder(40), ("a20", "x"), ("x", "a20"), ("a30", "a30")])
    text = "MATCH p = {} (a)-->+(b) WHERE id(a) = 'a0' AND id(b) = 'a40' RETURN count(*)"
    assert bounded(host, text.format("TRAIL"), 1_000_000) == [(4 * 2**40,)]
    assert bounded(host, text.format("ACYCLIC"), 1_000_000) == [(2**40,)]


def test_walks_are_counted_by_their_ends():
    text = "MATCH p = WALK (a)-->{40}(b) WHERE id(a) = 0 RETURN count(*)"
    assert bounded(host_of(clique(12)), text, 300_000) == [(11**40,)]


def test_the_shortest_paths_to_every_corner_of_a_grid_are_counted():
    text = "MATCH p = allShortestPaths((a)-[*]-(b)) WHERE id(a) = '0,0' RETURN id(b), count(*)"
    expected = sorted((f"{x},{y}", comb(x + y, x)) for x in range(40) for y in range(40) if x + y)
    assert bounded(host_of(grid(40), directed=False), text, 20_000) == expected


@pytest.mark.parametrize(
    ("pattern", "rows"),
    [("SHORTEST 3 ACYCLIC (a)-->+(b)", [(1,)]), ("SHORTEST 3 (a)-->+(b)", [(1,)]), ("ANY SHORTEST (a)-->{2,}(b)", [])],
)
def test_a_region_that_only_walks_get_out_of_is_given_up(pattern, rows):
    host = host_of([("a", "b"), ("b", 0), *clique(14), (1, "a")])
    assert bounded(host, f"MATCH p = {pattern} WHERE id(a) = 'a' AND id(b) = 'b' RETURN length(p)", 100_000) == rows


@pytest.mark.parametrize("end", ["id(b) = '29,29'", "b.name + '' = '29,29'"])
def test_a_few_paths_to_a_far_end_are_found_without_straying(end):
    text = f"MATCH p = (a)-[*]-(b) WHERE id(a) = '0,0' AND {end} RETURN id(b) LIMIT 2"
    assert bounded(host_of(grid(30), directed=False), text, 1_000_000) == [("29,29",)] * 2


def test_no_trail_is_longer_than_the_graph():
    assert bounded(host_of(clique(4)), f"MATCH (a)-[*{10**12}..]->(b) RETURN DISTINCT b", 100) == []


def test_what_lies_within_a_budget_is_found_from_the_least_sums():
    rng = seeded_random("budget")
    roads = [(*ends, {"km": rng.uniform(1, 9)}) for ends in grid(25)]
    near = nx.single_source_dijkstra_path_length(nx.Graph(roads), "0,0", cutoff=100, weight="km")
    text = "MATCH (a)-[r*]-(b) WHERE id(a) = '0,0' AND reduce(km = 0, e IN r | km + e.km) <= 100 RETURN DISTINCT id(b)"
    assert bounded(host_of(roads, directed=False), text, 200_000) == sorted((id,) for id in near)


@pytest.mark.parametrize("end", ["id(a) = 0", "id(b) = 3"])
def test_a_sum_is_added_up_in_the_order_written(end):
    host = host_of((i, i + 1, {"w": w}) for i, w in enumerate([0.1, 0.2, 0.3]))
    text = f"MATCH (a)-[r*3]->(b) WHERE {end} AND reduce(s = 0, e IN r | s + e.w) <= $most RETURN count(*)"
    assert [ask(host, text, parameters={"most": most}) for most in (0.6, 0.1 + 0.2 + 0.3)] == [[(0,)], [(1,)]]


def test_many_sources_are_searched_together():
    network = nx.gnm_random_graph(300, 3000, seed=1, directed=True)
    lengths = [n for _, found in nx.all_pairs_shortest_path_length(network) for n in found.values() if n]
    for host in (memory := host_of(network.edges), Distant(memory)):
        for match in (
            "MATCH p = shortestPath((a)-[*]->(b)) WITH length(p) AS n",
            "MATCH p = ANY SHORTEST (a)-->+(b) WHERE a <> b WITH length(p) AS n",
            "MATCH (a), (b) WHERE a <> b MATCH p = shortestPath((a)-[*]->(b)) WITH length(p) AS n",
            "MATCH (a)-[r*]->(b) WHERE a <> b WITH a, b, min(size(r)) AS n",
        ):
            most = len(lengths) // 5 + len(network) ** 2 * ("(a), (b)" in match)
            assert bounded(host, f"{match} RETURN count(*), sum(n)", most) == [(len(lengths), sum(lengths))]


def test_a_condition_meets_only_what_the_search_reaches():
    def rows_read(size, condition):
        host = Distant(host_of((i, i + 1, {"w": 2}) for i in range(size)))
        text = f"MATCH p = shortestPath((a)-[r*]->(b)) WHERE id(a) = 5 AND id(b) = 8 AND {condition} RETURN length(p)"
        assert ask(host, text) == [(3,)]
        return host.database_rows

    for condition in ("all(e IN r WHERE e.w * 2 > 1)", "none(v IN nodes(p) WHERE v.name = 'x')"):
        assert rows_read(60_000, condition) < 100


def test_a_condition_on_vertices_holds_at_the_known_end_too():
    host = host_of([*((0, i) for i in range(1, 9)), (1, "end")])
    text = "MATCH p = shortestPath((a)-[*]->(b)) WHERE id(a) = 0 AND id(b) = 'end' "
    text += "AND all(v IN nodes(p) WHERE v.name <> $x) RETURN length(p)"
    assert [ask(host, text, parameters={"x": name}) for name in ("2", "end")] == [[(2,)], []]


def test_a_listing_takes_memory_for_its_depth():
    memory, rows = Account.alone(64 << 20), 0
    pipeline = pipeline_of(host_of(clique(12)), "MATCH (a)-[*]->(b) WHERE id(a) = 0 RETURN b", memory=memory)
    for batch in pipeline.batches():
        if (rows := rows + len(batch) if isinstance(batch, Batch) else rows) > 1_000_000:
            break
    assert rows > 1_000_000


@pytest.mark.parametrize("ending", ["count(*)", "DISTINCT id(b)", "min(size(r))"])
@pytest.mark.parametrize(
    "condition",
    [
        "all(i IN range(1, size(r) - 1) WHERE r[i - 1].w / r[i].w > 0)",
        "reduce(s = 0, e IN r | s + 2 / e.w) < 9",
        "2 / last(r).w > 0",
    ],
)
def test_a_step_that_fails_ends_the_query_only_on_a_path_that_counts(condition, ending):
    host = host_of([(0, 1, {"w": 2}), (1, 2, {"w": 1}), (1, 3, {"w": 0})])
    text = f"MATCH (a)-[r*2..]->(b) WHERE id(a) = 0 AND {condition} AND b.name + '' = $b RETURN {ending}"
    assert len(ask(host, text, parameters={"b": "2"})) == 1
    with pytest.raises(InvalidInput, match="Division by zero"):
        ask(host, text, parameters={"b": "3"})


def test_a_simple_path_may_be_longer_than_the_graph_has_edges():
    host = host_of([(0, 1)], directed=False)
    assert ask(host, "MATCH SIMPLE (a)-[]-{2,}(b) WHERE id(a) = 0 RETURN id(b)") == [("0",)]


KM = "reduce(km = 0, e IN r | km + e.km)"


def test_the_cheapest_paths_are_found_without_the_others():
    rng = seeded_random("cheapest")
    roads = [(*ends, {"km": rng.randint(1, 99)}) for ends in grid(20)]
    network, host = nx.Graph(roads), host_of(roads, directed=False)
    routes = islice(nx.shortest_simple_paths(network, "0,0", "19,19", "km"), 5)
    best = [(nx.path_weight(network, route, "km"),) for route in routes]
    to_all = nx.single_source_dijkstra_path_length(network, "0,0", weight="km")
    match = "MATCH p = ACYCLIC (a)-[r]-*(b) WHERE id(a) = '0,0'"
    expected = {
        f"{match} AND id(b) = '19,19' RETURN min({KM})": best[:1],
        f"{match} AND b.name = '19,19' WITH p, {KM} AS km ORDER BY km LIMIT 5 RETURN km": best,
        f"{match} AND id(b) = '19,19' WITH relationships(p) AS r RETURN {KM} AS km ORDER BY km, size(r) LIMIT 5": best,
        f"{match} AND id(b) = '19,19' AND {KM} <= {best[0][0] + 500} RETURN min({KM})": best[:1],
        f"MATCH (z {{name: '19,19'}}) OPTIONAL {match} AND b = z RETURN min({KM})": best[:1],
        f"MATCH (z {{name: '19,19'}}) OPTIONAL {match} AND b = z AND length(p) < 3 RETURN min({KM})": [(None,)],
        f"{match} RETURN id(b), min({KM})": sorted(to_all.items()),
        f"MATCH (a {{name: '19,19'}})-[r*]-(b) WHERE id(b) = '0,0' RETURN min({KM})": best[:1],
    }
    for text, rows in expected.items():
        assert bounded(rng.choice([host, Distant(host)]), text, 100_000) == rows, text


@pytest.mark.parametrize("odd", [None, "far", [1], 2**62, 0.5, -7, float("inf")], ids=repr)
def test_the_cheapest_paths_are_those_that_a_listing_gives(odd):
    ways = [(0, 1, {"km": 4}), (1, 3, {"km": 4}), (0, 2, {"km": 1}), (2, 3, {} if odd is None else {"km": odd})]
    host = host_of([*ways, (0, 3, {"km": 2**62 + 1})])
    for ending in (f"min({KM})", f"{KM} AS km ORDER BY km LIMIT 2", f"{KM} AS km ORDER BY km LIMIT 3"):
        text = f"MATCH (a)-[r*]->(b) WHERE id(a) = 0 AND id(b) = 3 RETURN {ending}"
        assert ask(host, text) == ask(host, text, without=["cheapest_paths"]), text


@pytest.mark.parametrize(
    "condition",
    [
        "all(i IN range(1, length(p) - 1) WHERE relationships(p)[i - 1].w < relationships(p)[i].w)",
        "all(e IN relationships(p) WHERE e.w < 15)",
        "length(p) <= 3",
        "reduce(s = 0, e IN relationships(p) | s + e.w) < 60",
    ],
)
def test_a_condition_on_a_whole_path_prunes_from_a_vertex_in_its_middle(condition):
    host = host_of(clique(6, seeded_random("middle")))
    text = "MATCH p = (a)-[*]->(m)-[*]->(b) WHERE {} AND " + condition + " RETURN count(*)"
    assert bounded(host, text.format("id(m) = 0"), 500_000) == ask(host, text.format("m.name + '' = '0' AND a:!X"))


@pytest.mark.parametrize("pattern", ["shortestPath((a)-[r*]->(b))", "(a)-[r*..9]->(b)"])
def test_a_light_search_builds_no_view(pattern):
    host = host_of((i, i + 1, {"w": 2}) for i in range(100_000))
    text = f"MATCH {pattern} WHERE id(a) = 5 AND id(b) = $b AND all(e IN r WHERE e.w > 1) RETURN DISTINCT id(b)"
    before = host.views.nbytes
    assert ask(host, text, parameters={"b": 8}) == [("8",)]
    assert host.views.nbytes == before


@pytest.mark.parametrize(
    "text", ["MATCH {} RETURN count(DISTINCT a)", "MATCH (a) WHERE EXISTS {{ MATCH {} }} RETURN count(*)"]
)
@pytest.mark.parametrize("window", ["true", "last(r).w - head(r).w < 200"])
def test_the_vertices_on_rings_are_found_without_states(text, window, monkeypatch):
    rng = seeded_random("on rings")
    host = host_of((*rng.sample(range(300), 2), {"w": rng.randrange(360)}) for _ in range(2000))
    text = text.format(f"{IN_TIME_ORDER[0].replace('10', '5')} AND {window}")
    expected = ask(Distant(host), text)
    monkeypatch.delattr(ranking, "StateGraph")
    assert ask(host, text) == expected != [(0,)]
