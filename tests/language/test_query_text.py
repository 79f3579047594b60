import pytest

from motifbase.model.queries.expression import Call, Constant
from motifbase.model.queries.plan import Selector
from tests.language.plans import bound, steps


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "MATCH (a:A {k: b.k})<-[:x WHERE a.n > 1]-(b) WHERE a.p AND b.q RETURN a, a AS c",
            [
                "MatchClause([a, b] [PathEdge(_1 a b left)] [a:A, (= a.k b.k), _1:x, (> a.n 1), a.p, b.q])",
                "Project([a, a])",
            ],
        ),
        (
            "MATCH (a) WITH a AS b MATCH (a) RETURN *",
            ["MatchClause([a])", "MatchClause([a_2])", "Project([a_2, a])"],
        ),
        (
            "MATCH ()-[r]-() WITH r, r AS s MATCH (a)-[r]-(a)-[s]-(a) RETURN a",
            [
                "MatchClause([_1, _2] [PathEdge(r _1 _2 either)])",
                "MatchClause([a] [PathEdge(r a a either), PathEdge(_3 a a either)] [(= _3 r)])",
                "Project([a])",
            ],
        ),
        (
            "MATCH (a)-[r:x* {k: 1} WHERE r.w > 0]->(b) RETURN r",
            ["MatchClause([a, b] [PathEdge(r a b right [1, None] [r:x, (= r.k 1), (> r.w 0)])])", "Project([r])"],
        ),
        (
            "MATCH p = (a) WITH p AS q RETURN length(q) AS n",
            ["MatchClause([a])", "Extend(n (length (<path> a)))", "Project([n])"],
        ),
        (
            "MATCH p = (a) WITH DISTINCT p RETURN p",
            ["MatchClause([a])", "Extend(p (<path> a))", "Distinct([p])", "Project([p])"],
        ),
        (
            "MATCH (a) OPTIONAL MATCH p = (a)-[r]->(a) RETURN p",
            [
                "MatchClause([a])",
                "LeftJoin([MatchClause([a] [PathEdge(r a a right)]), Extend(p (<path> a r a))] [r, p])",
                "Project([p])",
            ],
        ),
        (
            "MATCH (a) RETURN a.k AS k, count(*) AS n, a.k + sum(DISTINCT a.w) AS s "
            "ORDER BY count(*) DESC, sum(DISTINCT a.w)",
            [
                "MatchClause([a])",
                "Extend(k a.k)",
                "Aggregate([k] [n=count[], _1=sum![a.w]])",
                "Extend(s (+ k _1))",
                "Sort([n desc, _1])",
                "Project([k, n, s])",
            ],
        ),
        (
            "MATCH (a) RETURN a {n: count(*)} AS m",
            [
                "MatchClause([a])",
                "Aggregate([a] [_1=count[]])",
                "Extend(m Case([(is null a)] [None] MapOf([n] [_1])))",
                "Project([m])",
            ],
        ),
        (
            "MATCH (a) WITH a.k AS k ORDER BY a.j, a.k OFFSET 1 LIMIT 2 WHERE a.i RETURN k",
            [
                "MatchClause([a])",
                "Extend(k a.k)",
                "Sort([a.j, k])",
                "Skip(1)",
                "Limit(2)",
                "Filter(a.i)",
                "Project([k])",
            ],
        ),
        (
            "UNWIND [1] AS x WITH -x AS x ORDER BY x RETURN DISTINCT [y IN [x]] AS l ORDER BY [y IN [x]]",
            [
                "Unwind(x [1])",
                "Extend(x_2 (negate x))",
                "Sort([x_2])",
                "Extend(l Comprehension(y ([,] x_2) None y))",
                "Distinct([l])",
                "Sort([l])",
                "Project([l])",
            ],
        ),
        ("RETURN rand() AS a, rand() AS b", ["Extend(a (rand))", "Extend(b (rand))", "Project([a, b])"]),
        (
            "RETURN 1 AS a, 2 AS b UNION RETURN 3 AS b, 4 AS a",
            [
                "Union([[Extend(a 1), Extend(b 2), Project([a, b])], "
                "[Extend(b_2 3), Extend(a_2 4), Project([a_2, b_2])]] [a_3, b_3])",
                "Distinct([a_3, b_3])",
                "Project([a_3, b_3])",
            ],
        ),
        (
            "MATCH (a) WHERE EXISTS { MATCH (b) WITH count(*) AS n WHERE EXISTS { (a) WHERE n > 1 } } RETURN a",
            [
                "MatchClause([a] [Subquery(exists [MatchClause([b]), Aggregate([] [n=count[]]), "
                "Filter(Subquery(exists [MatchClause([a] [(> n 1)])] [a, n]))] [a])])",
                "Project([a])",
            ],
        ),
    ],
)
def test_the_plan_of_a_query(text, expected):
    assert steps(text) == expected


@pytest.mark.parametrize(
    ("pattern", "lengths", "shortest"),
    [
        ("()-[*2]-()", (2, 2), None),
        ("()-[*..3]-()", (1, 3), None),
        ("()-[*0..]-()", (0, None), None),
        ("()-[r]->{1,3}()", (1, 3), None),
        ("()-->{,3}()", (0, 3), None),
        ("()--{2}()", (2, 2), None),
        ("()<--+()", (1, None), None),
        ("()-->*()", (0, None), None),
        ("p = allShortestPaths(()-[*..4]-())", (1, 4), Selector(1, ties=True, cycles=False)),
        ("p = ANY SHORTEST ()-->+()", (1, None), Selector(1)),
        ("ALL SHORTEST PATHS (()-->+())", (1, None), Selector(1, ties=True)),
        ("()-[* SHORTEST 1..3]->()", (1, 3), Selector(1, cycles=False)),
        ("SHORTEST 3 ACYCLIC PATHS (()-->()--())+", (1, None), Selector(3)),
        ("ANY 2 WALK (()-->*() WHERE true)", (0, None), Selector(2)),
    ],
)
def test_lengths_of_edges(pattern, lengths, shortest):
    clause = bound(f"MATCH {pattern} RETURN 1").plan[0]
    assert [edge.lengths for edge in clause.edges] == [lengths]
    assert [path.selector for path in clause.paths] == [shortest] * bool(shortest)


def test_titles_are_as_written():
    query = bound("MATCH (`a b`) RETURN `a b`, cOunt( * ), (1) + (2) /* three */, 4 AS `x``y`;")
    assert (query.columns.names, query.explain) == (("a b", "cOunt( * )", "(1) + (2)", "x`y"), False)


def test_mode_and_algorithm_reach_every_pattern():
    plan = steps("MATCH (a) OPTIONAL MATCH (b) WHERE (a)--(b) RETURN COUNT { (c) }", mode="induced", algorithm="vf2")
    assert str(plan).count("induced vf2") == 4


def test_only_a_computed_limit_is_evaluated():
    evaluate = {Call("*", (Constant(2), Constant(3))): 6}.get
    assert steps("RETURN 1 AS a SKIP $n LIMIT $n * 3", n=2, evaluate=evaluate)[1:3] == ["Skip(2)", "Limit(6)"]


@pytest.mark.parametrize(
    ("returned", "whole"),
    [
        ("a.k, id(a), labels(a), type(r), length(p), count(a), a = b, a['k'], a.list[r.k], a {.k}", False),
        ("[v IN nodes(p) | v.k], size(collect(a)), p", True),
        ("[v IN nodes(p) | v.k], reduce(s = 0, e IN relationships(p) | s + e.w), keys(a.map)", False),
        ("a", True),
        ("{k: [r]}", True),
        ("[1] + a", True),
        ("a.list + a", True),
        ("head(collect({k: a})).k", True),
        ("CASE WHEN a.k THEN 1 ELSE startNode(r) END", True),
        ("reduce(last = null, v IN nodes(p) | v)", True),
        ("size(reduce(s = [], v IN nodes(p) | [v, keys(s[0])]))", True),
        ("COLLECT { MATCH (c) RETURN c }", True),
        ("size(keys(a))", True),
        ("properties(r).k", True),
        ("a {.*}.k", True),
        ("a[r.k]", True),
    ],
)
def test_whole_elements_are_read_only_where_they_may_be_needed(returned, whole):
    assert bound(f"MATCH p = (a)-[r]->(b) RETURN {returned}").reads.whole_elements is whole


def test_what_a_query_reads_and_names():
    reads = bound(
        "MATCH (a:A {u: 1})-[r:x*]->(b) WHERE 'Ada' = id(a) AND id(b) IN $ids AND id(b) <> 'Eva' "
        "UNWIND [a, r[0]] AS either RETURN r[0].v, either.w, either:B, a.map.deep",
        ids=["Bob", 1],
    ).reads
    assert (reads.vertex_properties, reads.edge_properties) == ({"u", "w", "map"}, {"v", "w"})
    assert reads.id_parameters == {"ids"}
    assert reads.named == {
        *[("vertex label", "A"), ("edge label", "x"), ("vertex id", "Ada")],
        *[("vertex property", "u"), ("vertex property", "map"), ("edge property", "v")],
    }
