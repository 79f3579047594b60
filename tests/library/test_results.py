import asyncio
import json
import math
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import networkx as nx
import pytest

import motifbase
from motifbase import Graph, InvalidInput, QueryWarning, SearchTimeout

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def karate():
    return Graph(nx.karate_club_graph())


def test_attributes_count_when_named_and_warn_when_not(karate):
    pair = nx.Graph([(0, 1)])
    nx.set_node_attributes(pair, "Officer", "club")
    with pytest.warns(QueryWarning, match=r"not compared: 'club'. Pass node_match=\['club'\]") as caught:
        assert karate.count(pair) == 156
    assert caught[0].filename == __file__
    assert karate.count(pair, node_match="club") == Graph(karate, vertex_label="club").count(pair) == 64
    heavy = sum(weight == 5 for *_, weight in nx.karate_club_graph().edges(data="weight"))
    assert karate.count([(0, 1, 5)], edge_match="weight", distinct=True) == heavy


def test_attributes_count_in_comparisons():
    left, right = nx.Graph([(0, 1, {"w": 1}), (1, 2, {"w": 2})]), [("a", "b", {"w": 2.0}), ("b", "c", {"w": 1})]
    assert motifbase.isomorphism(left, right, edge_match="w").mapping == {0: "c", 1: "b", 2: "a"}
    assert not motifbase.isomorphism(left, nx.path_graph(3), edge_match="w")
    assert motifbase.canonical_form(left, edge_match="w").automorphisms == "1"
    largest = motifbase.common_subgraphs(left, right, edge_match="w", maximum=True)
    assert (list(largest), largest.summary.status) == ([{0: "c", 1: "b", 2: "a"}], "complete")


def test_lacking_names_get_the_nearest(karate):
    with pytest.warns(QueryWarning, match='No vertex has the property "clubs". Did you mean "club"'):
        assert karate.count("(a {clubs: 1})") == 0
    with pytest.warns(QueryWarning, match="Only edges have it"):
        assert list(karate.query("MATCH (a) WHERE a.weight > 1 RETURN a")) == []


def test_results_are_lazy_and_counts_exact():
    graph = Graph(nx.star_graph(100))
    assert graph.count(nx.star_graph(15)) == math.perm(100, 15)
    with graph.match(nx.star_graph(15)) as endless:
        assert next(endless)[0] == 0
        assert "There are more" in endless._repr_html_()
    assert list(endless) == []
    with pytest.raises(RuntimeError, match="comes last"):
        _ = endless.summary


def test_a_table_has_what_iteration_and_showing_left():
    matches = Graph(nx.complete_graph(20)).match(nx.path_graph(3))
    first = [tuple(next(matches).values()) for _ in range(5)]
    matches._repr_html_()
    frame = matches.to_pandas()
    assert (list(frame.columns), frame[0].dtype, frame.attrs["summary"].count) == ([0, 1, 2], "int64", 6840)
    assert len(frame) + 5 == len({*first, *frame.itertuples(index=False, name=None)}) == 6840
    with pytest.raises(RuntimeError, match="have been read"):
        matches.to_arrow()


def test_tables_spread_properties_and_keep_nodes():
    network = nx.DiGraph([((0, 0), (0, 1), {"w": 2})])
    network.nodes[0, 0].update(label="A", age=2**60 + 1)
    graph = Graph(network)
    frame = graph.match("(a)", labels=True, properties=True).to_pandas().sort_values("a")
    assert (list(frame["a"]), frame["a.label"].iloc[0], frame["a.age"].iloc[0]) == ([(0, 0), (0, 1)], "A", 2**60 + 1)
    table = graph.query("MATCH (a)-[e]->(b) RETURN b, e, [1, 2] AS l, [1, 'x'] AS m").to_arrow()
    assert table.drop_columns("e").to_pylist() == [{"b": "(0, 1)", "e.w": 2, "l": [1, 2], "m": ["1", '"x"']}]
    assert json.loads(table.schema.metadata[b"summary"])["status"] == "complete"
    for result in (graph.match("(a)-->(b)"), graph.query("MATCH p = ()-->() RETURN p")):
        assert nx.utils.graphs_equal(result.to_networkx(), network)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("MATCH (a)-->(b) WITH id(a) AS x, collect(id(b)) AS y RETURN x, y, x + '!'", [1, [(2,)], "1!"]),
        ("MATCH p = ()-->() RETURN [v IN nodes(p) | id(v)], nodes(p)", [[1, (2,)], [1, (2,)]]),
        ("MATCH (a)-->() RETURN id(a) AS x UNION MATCH (a)-->() RETURN id(a) AS x", [1]),
        ("MATCH (a)-->() RETURN id(a) AS x UNION RETURN '1' AS x", ["1"]),
        ("MATCH ()-->(b) OPTIONAL MATCH (b)-->(c) RETURN c, id(c), date('2020-01-02')", [None, None, "2020-01-02"]),
        ("MATCH (a)-->(b) WHERE id(a) = 1 AND [2] = id(b) RETURN id(a) <> 1, id(b) IN [{x: 1}, [2]]", [False, True]),
        (
            "MATCH (a) WHERE EXISTS { (a)-->(b) WHERE id(b) = [2] } RETURN a, sum(CASE id(a) = 1 WHEN true THEN 5 END)",
            [1, 5],
        ),
        ("MATCH (a)-->(b) RETURN {to: b}, toString(id(a))", [{"to": (2,)}, "1"]),
    ],
)
def test_vertices_and_their_ids_come_back_as_nodes(text, row):
    assert list(Graph([(1, (2,))]).query(text)) == [row]


def test_explain_as_a_query(karate):
    rows = karate.query("EXPLAIN MATCH (a)--(b) RETURN id(a) AS plan")
    assert (rows.columns, "Project plan" in str(list(rows))) == (["plan"], True)


def test_a_timeout_always_says_so():
    graph = Graph(nx.complete_bipartite_graph(40, 40))
    endless = {"pattern": nx.cycle_graph(15), "algorithm": "vf2", "timeout": 0.05}
    for ask in (lambda: graph.count(**endless), lambda: list(graph.match(**endless))):
        with pytest.raises(SearchTimeout):
            ask()
    assert graph.match(**endless, partial=True).to_pandas().attrs["summary"].status == "timeout"
    assert graph.census(5, timeout=1e-9, partial=True).status == "timeout"
    with pytest.raises(SearchTimeout):
        motifbase.distance(nx.gnm_random_graph(40, 200, seed=1), nx.gnm_random_graph(40, 200, seed=2), timeout=0.05)


def test_threads_and_a_running_event_loop_may_call(karate):
    async def within_a_loop():
        return karate.count("(a)--(b)")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: asyncio.run(within_a_loop()), range(8))) == [156] * 8


def test_the_callers_text_stays_text_in_drawings():
    evil = "<b>&"
    graph = Graph([(evil, 1), (1, 1)])
    shown = [graph, graph.match([(evil, 2)]), graph.query("MATCH (a) RETURN a AS `<b>`"), graph.explain([(evil, 2)])]
    for each in (*shown, motifbase.isomorphism(graph, graph), motifbase.common_subgraphs(graph, graph)):
        tree = ElementTree.fromstring(each._repr_html_())
        assert evil in "".join(tree.itertext())
        assert not tree.findall(".//{*}b")


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda g: g.count("(a)", storage="database"), "needs a service"),
        (lambda g: g.count("(a)", induced=True), "no option `induced`"),
        (lambda g: g.count("(a)", node_match="club"), "Python graph"),
        (lambda g: g.count([(0, 1)], node_match="club"), "none of the pattern's nodes"),
        (lambda g: g.count([(0, 1)], node_match=lambda a, b: True), "names of attributes"),
        (lambda g: g.count({"graph": "demo"}), "Only a Client"),
        (lambda g: g.match("MATCH (a) RETURN a"), "Graph.query"),
        (lambda g: g.query("CREATE (a)"), "make a new Graph"),
        (lambda g: g.query("RETURN 1", mode="inscribed"), "must be one of"),
        (lambda g: g.census(6), "from 3 to 5"),
        (lambda g: g.census(3, significance={"samples": 0}), "samples"),
        (lambda g: motifbase.common_subgraphs(g, g, algorithm="mcsplit"), "maximum=True"),
        (lambda g: motifbase.isomorphism(g, g, node_match="clb"), "There are: club"),
    ],
)
def test_refusals_are_in_the_callers_words(karate, ask, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        ask(karate)
    assert "/v1" not in str(refusal.value)
