import random
import re

import pytest

from motifbase.language.binder.clauses import MOST_STEPS
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import Limits
from tests.formats.readers.test_fuzz import ROUNDS
from tests.language.plans import bound


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("§ // nothing", "empty"),
        ("MATCH (a)\n  §RETRUN a", 'Did you mean "RETURN"?'),
        ("RETURN 1 +§ ", "expected an expression, but the text ends"),
        ("RETURN §'open", "never closed"),
        ("MATCH (a)§", "without RETURN"),
        ("§RETURN 1 MATCH (a) RETURN a", "RETURN ends a query"),
        ("RETURN 1; §RETURN 2", "second statement"),
        ("§CREATE (a)", "CREATE is not supported. Queries only read"),
        ("MATCH (a) §detach delete a", "DETACH DELETE is not supported"),
        ("MATCH (a) WHERE EXISTS { MATCH (b) §SET b.k = 1 } RETURN a", "SET is not supported"),
        ("§LOAD CSV FROM 'x' AS row RETURN row", "LOAD CSV is not supported"),
        ("CALL §db.lables()", 'Did you mean "db.labels"?'),
        ("CALL §qqq()", "There are graph.cheapestPath, "),
        ("CALL §gds.shortestPath.dijkstra.stream('g', {}) YIELD path", "Use CALL graph.cheapestPath(source, target)"),
        ("CALL §gds.allShortestPaths.delta.stream('g', {})", "Use CALL graph.distances(source)"),
        ("MATCH (a) CALL §apoc.algo.dijkstra(a, a, 'x', 'w') YIELD path RETURN path", "graph.cheapestPath"),
        ("MATCH (a) CALL §apoc.path.expand(a) YIELD path RETURN path", "Write MATCH p ="),
        ("RETURN §apoc.coll.sum([1])", "Write reduce("),
        ("MATCH (a) RETURN §graph.distances(a)", "Use CALL graph.distances(source) YIELD node, distance"),
        ("MATCH p = (a)-[e* §WSHORTEST(w)]->(b) RETURN p", "graph.cheapestPath"),
        ("MATCH p = (a)-[e* ALL §WSHORTEST(w)]->(b) RETURN p", "graph.cheapestPath"),
        ("MATCH p = ANY §CHEAPEST (a)-->+(b) RETURN p", "graph.cheapestPath"),
        ("§SHOW TABLES", "CALL db.labels()"),
        ("CALL §graph.distances()", "takes 1 argument before its map of options"),
        ("CALL graph.distances(§'a')", "graph.distances() needs a vertex, but \"'a'\" is text"),
        ("MATCH (a) CALL graph.distances(a, §'w') YIELD node RETURN node", "needs a map"),
        ("MATCH (a) CALL graph.distances(a, {§wieght: a.k}) YIELD node RETURN node", 'Did you mean "weight"?'),
        ("MATCH (a) CALL graph.distances(a, {§weight: $limit}) YIELD node RETURN node", "name of an edge property"),
        ("CALL db.labels({§edge_labels: [1]})", "a list of labels"),
        ("CALL db.labels({§qqq: 1})", "It has vertex_labels, edge_labels"),
        ("CALL db.labels() YIELD §labels", 'Did you mean "label"?'),
        ("CALL db.labels()§ RETURN 1", "needs YIELD"),
        ("MATCH (label) CALL db.labels() YIELD §label RETURN 1", "is taken"),
        ("MATCH (a) CALL db.labels() YIELD label§", "without RETURN"),
        ("MATCH (a) CALL { RETURN §a.k AS k } RETURN k", "sees what it imports: CALL (a)"),
        ("MATCH (a), (b) CALL (b) { RETURN §a AS k } RETURN k", "sees what it imports"),
        ("MATCH (a) CALL { WITH a RETURN 1 AS k UNION RETURN §a AS k } RETURN k", "sees what it imports"),
        ("MATCH (a) CALL (§b) { RETURN 1 AS k } RETURN k", '"b" is not defined'),
        ("CALL { MATCH (a), (b) RETURN a } RETURN §b", '"b" is not defined'),
        ("MATCH (a) CALL (a) { RETURN §a } RETURN a", "taken outside the subquery"),
        ("MATCH (a) CALL { MATCH (a) §RETURN * } RETURN a", "taken outside the subquery"),
        ("CALL { RETURN §1 } RETURN 1", "needs a name"),
        ("CALL { MATCH (a)§ } RETURN 1", "must end with RETURN"),
        ("CALL { RETURN 1 AS a }§", "without RETURN"),
        ("CALL { RETURN 1 AS a } §IN TRANSACTIONS RETURN a", "Leave it out"),
        ("MATCH (a) §((b)-->(c)) (d) RETURN a", "group that is not repeated"),
        ("MATCH (a)§{2} RETURN a", "repeated vertex"),
        ("MATCH SHORTEST 2 §GROUPS (a)-->+(b) RETURN a", "ALL SHORTEST"),
        ("MATCH (a §$map) RETURN a", "parameter in place of"),
        ("RETURN §9223372036854775808", "64 bits"),
        ("RETURN §" + "9" * 5000, "64 bits"),
        ("RETURN §1e999", "too large for a float"),
        ("RETURN §09", "octal"),
        ("RETURN §1 /* \ud800 */ + 1", "surrogate"),
        ("RETURN §$limt", 'the parameter "limt" has no value. Did you mean "limit"?'),
        ("MATCH (person) RETURN §persn", 'Did you mean "person"?'),
        ("MATCH (a), (b) WITH a RETURN §b", '"b" is not defined'),
        ("RETURN [x IN [1] | x], §x", '"x" is not defined'),
        ("MATCH (a) WHERE (a)-->(§b) RETURN a", "use EXISTS"),
        ("MATCH (a) RETURN size(§(a)-->())", "COUNT { … }"),
        ("MATCH ()-[r]-(§r) RETURN r", "is an edge, and cannot also name a vertex"),
        ("MATCH ()-[r]-()-[§r]-() RETURN r", "two edges"),
        ("WITH [1] AS r MATCH ()-[§r*]-() RETURN r", "a list of edges"),
        ("MATCH §p = (p) RETURN p", "is taken"),
        ("MATCH (a) UNWIND [] AS §a RETURN a", "is taken"),
        ("MATCH ()-[:x§:y]-() RETURN 1", "an edge has one label"),
        ("MATCH ()-[*§1.5]-() RETURN 1", "whole"),
        ("MATCH ()-[*]-§+() RETURN 1", "a length already"),
        ("MATCH SHORTEST §0 ()-->+() RETURN 1", "from 1 up"),
        ("MATCH WALK ()§-->+() RETURN 1", "for ever"),
        ("MATCH (()§-->+()){2} RETURN 1", "cannot be repeated itself"),
        ("MATCH (§(x)){2} RETURN 1", "a chain of vertices and edges"),
        ("MATCH (a) ((§a)-->()){2} RETURN 1", "names a list"),
        ("MATCH ((x)-->()){2} (§x) RETURN 1", "is a list"),
        ("MATCH ACYCLIC ()-->()§-[* SHORTEST]->() RETURN 1", "longer path"),
        ("MATCH shortestPath(§()--()--()) RETURN 1", "two vertices and one edge"),
        ("RETURN §toLowr('A')", 'Did you mean "tolower"?'),
        ("RETURN §range(1)", "range() takes 2 to 3 arguments, not 1"),
        ("RETURN size(§DISTINCT [])", "no aggregate"),
        ("MATCH (a) RETURN type(§a)", 'type() needs an edge, but "a" is a vertex'),
        ("MATCH ()-[r*]-() RETURN §r.k", '"r" is a list'),
        ("MATCH (a) WHERE §a RETURN a", "WHERE needs true or false"),
        ("RETURN 1 IN §2", "IN needs a list"),
        ("RETURN [1][§'k']", "needs an integer"),
        ("RETURN {} §+ 1", "cannot add a map and an integer"),
        ("RETURN any(x IN ['a'] WHERE §x % 2 = 0)", "% needs a number"),
        ("MATCH (a) WHERE §count(*) > 1 RETURN a", "cannot stand here"),
        ("RETURN sum(§count(*))", "cannot stand here"),
        ("RETURN [x IN [1] | §sum(x)]", "cannot stand here"),
        ("RETURN §sum(*)", "Only count()"),
        ("RETURN §sum(rand())", "random"),
        ("MATCH (a) RETURN §a.k + count(*)", '"a" has no one value after grouping'),
        ("MATCH (a) RETURN a.k + 1, §(a.k + 1) * count(*)", "after grouping"),
        ("MATCH (a) RETURN DISTINCT a.k ORDER BY §a.j", "after DISTINCT"),
        ("MATCH (a) RETURN a.k ORDER BY §max(a.j)", "Add it"),
        ("WITH §1 + 1 RETURN 1", "needs a name"),
        ("RETURN 1 AS a, §2 AS a", "two columns"),
        ("MATCH () RETURN §*", "no variables"),
        ("MATCH (a) RETURN a LIMIT §a.k", "cannot depend on the rows"),
        ("RETURN 1 SKIP §$limit", "0 or more, not -1"),
        ("RETURN 1 LIMIT §1.5", "needs an integer"),
        ("RETURN 1 AS a §UNION RETURN 1 AS b", 'has the column "a"'),
        ("RETURN 1 UNION RETURN 1 §UNION ALL RETURN 1", "cannot be mixed"),
        ("RETURN §COLLECT { MATCH (a) }", "one column"),
    ],
    ids=lambda value: ascii(value[:50]),
)
def test_refusals_name_the_cause_and_point_at_it(marked, words):
    before = marked[: marked.index("§")].split("\n")
    with pytest.raises(InvalidInput) as caught:
        bound(marked.replace("§", ""), limit=-1)
    assert words in caught.value.detail
    assert (caught.value.line, caught.value.column) == (len(before), len(before[-1]) + 1)


NESTINGS = [
    "NOT §",
    "x + (§)",
    "-(§)",
    "[x, §]",
    "{k: §}.k",
    "toBoolean(§)",
    "x < (§) < x",
    "x AND (x OR §)",
    "CASE § WHEN 1 THEN x WHEN 2 THEN x END",
    "[v IN x | §]",
    "reduce(s = a, v IN x | §)",
    "[(a)--() | §]",
    "EXISTS { MATCH (a) WHERE § }",
    "COUNT { RETURN § AS c ORDER BY c }",
    "EXISTS { CALL (*) { RETURN § AS c } }",
]


@pytest.mark.parametrize("nesting", NESTINGS)
def test_nesting_is_refused_long_before_the_stack_ends(nesting):
    before, after = nesting.split("§")
    for depth in (4, 8, 12, 24, 32, 48, 93, 1200):
        try:
            plan = bound(f"MATCH (a) UNWIND a.k AS x RETURN DISTINCT {before * depth}x{after * depth} AS y").plan
        except InvalidInput as error:
            assert "nested too deeply" in error.detail and depth > 4
        else:
            assert depth < 100 and hash(plan) and len(repr(plan)) < 100_000


def test_sizes_are_bounded():
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_PATTERN_VERTICES"):
        bound("MATCH (a) WHERE (a)--() RETURN a", limits=Limits(max_pattern_vertices=2))
    with pytest.raises(InvalidInput, match=f"{MOST_STEPS} clauses"):
        clauses = "MATCH (a) " * (MOST_STEPS // 2 + 1)
        bound(f"{clauses} WHERE EXISTS {{ {clauses} }} RETURN a")
    with pytest.raises(TooLarge, match="too many variables"):
        bound("MATCH " + ", ".join(f"(a{n})" for n in range(500)) + " WITH *" * 500 + " RETURN 1")
    deep = []
    for _ in range(2000):
        deep = [deep]
    with pytest.raises(InvalidInput, match="nested too deeply"):
        bound("RETURN $deep", deep=deep)


TEXTS = [
    "MATCH (a) OPTIONAL CALL (a) { MATCH (a)--(b) RETURN b LIMIT 1 UNION RETURN a AS b } CALL { WITH * RETURN 1 AS c } "
    "OPTIONAL CALL graph.distances(b, {weight: 'w', edge_labels: a.k}) YIELD node AS n, distance WHERE n <> a RETURN *",
    "MATCH p = (a:A|B {k: $k})-[r:x*1..2 WHERE r.w > 0]->(b) OPTIONAL MATCH q = shortestPath((b)-[*]-(c)) "
    "WHERE NOT (a)-->(c) WITH DISTINCT a, p, count(q) + 1 AS n ORDER BY n DESC SKIP 1 WHERE 0 < n <= 9 RETURN *",
    "UNWIND [1, -2.5, 'x', {k: null}] AS x MATCH (a)<-[e]-{1,2}() RETURN CASE x WHEN 1 THEN a {.k, .*, x} END AS y "
    "UNION ALL RETURN reduce(s = 0, v IN [w IN range(1, 3) WHERE w IS NOT NULL | w ^ 2][1..] | s + v) AS y LIMIT 2",
    "MATCH (a) WHERE EXISTS { MATCH (a)--(b) RETURN b UNION MATCH (b:!A&%) RETURN b } AND any(v IN a.l WHERE v =~ 'x') "
    "RETURN [p = (a)-->(c) WHERE c:C | p], COUNT { (a)--() }, a {n: max(a['k'])}, date.truncate('year', a.d);",
]


def test_a_mangled_query_is_bound_or_refused_with_its_place():
    rng, outcomes = random.Random(1), set()
    texts = [re.findall(r"\d\.\d|\$?\w+|'\w*'|\.\.|<=|=~|\S", text) for text in TEXTS]
    pieces = [*(piece for text in texts for piece in text), "\0", "\ud800", "`", "``", "'", "/*", "\r"]
    for _ in range(5 * ROUNDS):
        tokens = list(rng.choice(texts))
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.randint(0, 3)] = rng.choices(rng.choice([pieces, tokens]), k=rng.randint(0, 2))
        try:
            query = bound(" ".join(tokens), k=1, evaluate=lambda _: 1)
            assert len(query.plan[-1].names) == len(query.columns.names) or query.explain
            outcomes.add("bound")
        except InvalidInput as error:
            assert error.column >= 1 and error.detail.encode()
            outcomes.add("refused")
    assert outcomes == {"bound", "refused"}
