import pytest

from tests.language.plans import bound, written


def expression(text):
    plan = bound(
        f"MATCH (a)-[r]->(b) UNWIND a.list AS x RETURN {text} AS result", **{"p": [1, {"k": None}], "0": 5}
    ).plan
    return written(plan[-2].expression)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[0x1F, 0o17, 017, -9223372036854775808, .5, 1E3, +2]", "[31, 15, 15, -9223372036854775808, 0.5, 1000.0, 2]"),
        (
            r"""{a: 'it\'s\u00e9', `b c`: [TRUE, null], end: "//"}""",
            """{'a': "it'sé", 'b c': [True, None], 'end': '//'}""",
        ),
        ("[$p, $0, $`p`]", "([,] $p $0 $p)"),
        ("[x, {k: x}]", "([,] x MapOf([k] [x]))"),
        ("x OR x XOR NOT x AND x OR (x OR x)", "(or x (xor x (and (not x) x)) x x)"),
        ("1 - x - 2 * -x ^ 2 ^ 3 % 4", "(- (- 1 x) (% (* 2 (^ (^ (negate x) 2) 3)) 4))"),
        ("1 < x <= 2 != x", "(and (< 1 x) (<= x 2) (<> 2 x))"),
        ("(1 < x) = x IS NOT NULL", "(= (< 1 x) (is not null x))"),
        ("0 < rand() < 1", "Reduce(_1 ([,] (rand)) _2 [0] (and (< 0 ([] _1 0)) (< ([] _1 0) 1)))"),
        ("x + 1 IN x STARTS WITH x ENDS WITH x =~ x", "(=~ (ends with (starts with (in (+ x 1) x) x) x) x)"),
        ("(x)--1 < -(x)-[1][0]", "(< (- x -1) (- (negate x) ([] [1] 0)))"),
        ("x[1..][..-1][0]", "([] ([..] ([..] x 1 9223372036854775807) 0 -1) 0)"),
        ("a:A:B OR r:x|:y", "(or (and a:A a:B) r:x r:y)"),
        ("a:!(A|B)&%", "(and (not (or a:A a:B)) a:%)"),
        ("CASE x WHEN 1, 2 THEN 'few' END", "Case([(or (= x 1) (= x 2))] ['few'] None)"),
        ("CASE WHEN x THEN 1 ELSE 2 END", "Case([x] [1] 2)"),
        ("[x IN x]", "Comprehension(x_2 x None x_2)"),
        ("[x IN x, (x IN x)]", "([,] (in x x) (in x x))"),
        ("[v IN [a] WHERE v:A|B | v:C|D]", "Comprehension(v ([,] a) (or v:A v:B) (or v:C v:D))"),
        ("[v IN [a] WHERE v:A | v]", "Comprehension(v ([,] a) v:A v)"),
        ("none(v IN [a] WHERE v:A|B)", "Quantifier(none v ([,] a) (or v:A v:B))"),
        ("reduce(s = 0, v IN x | s + v)", "Reduce(s 0 v x (+ s v))"),
        ("a {.k, x, n: 1}", "Case([(is null a)] [None] MapOf([k, x, n] [a.k, x, 1]))"),
        ("a {.*, n: 1}", "MapOf([n] [1] a)"),
        ("Duration.inDays(date(x), x).days", "(duration.indays (date x) x).days"),
        ("exists(a.k)", "(is not null a.k)"),
        ("exists((a)<--())", "Subquery(exists [MatchClause([a, _2] [PathEdge(_1 a _2 left)])] [a])"),
        ("NOT (a)--(b)", "(not Subquery(exists [MatchClause([a, b] [PathEdge(_1 a b either)])] [a, b]))"),
        ("COUNT { (c) WHERE c.k = x }", "Subquery(count [MatchClause([c] [(= c.k x)])] [x])"),
        ("COLLECT { WITH 1 AS n RETURN a }", "Subquery(collect [Extend(n 1)] [a] a)"),
        (
            "[p = (a)-[e]->(c) WHERE c:C | p]",
            "Subquery(collect [MatchClause([a, c] [PathEdge(e a c right)] [c:C]), Extend(_1 (<path> a e c))] [a] _1)",
        ),
        (
            "shortestPath((a)-[*]-(b))",
            "(head Subquery(collect [MatchClause([a, b] [PathEdge(_1 a b either [1, None])] [_1 1]), "
            "Extend(_2 (<path> a _1 b))] [a, b] _2))",
        ),
    ],
)
def test_what_an_expression_means(text, expected):
    assert expression(text) == expected


@pytest.mark.parametrize("word", ["count", "all", "exists", "end", "order", "match", "where", "in", "limit"])
def test_keywords_may_be_names(word):
    query = bound(f"MATCH ({word}:{word} {{{word}: 1}}) WHERE {word}.{word} > 0 RETURN {word} ORDER BY {word}.x")
    assert query.columns.names == (word,)
    assert query.reads.vertex_properties == {word, "x"}


def test_long_chains_and_lists_are_flat():
    match, *_ = bound("MATCH (a) WHERE " + " AND ".join(["a.x"] * 5000) + " RETURN a").plan
    assert len(match.where) == 5000
    assert expression("(" * 500 + "x" + " OR x)" * 500) == "(or" + " x" * 501 + ")"
    assert expression(str(numbers := list(range(-1000, 4000)))) == str(numbers)
