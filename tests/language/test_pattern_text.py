import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.language.pattern_object import pattern_from_object, pattern_to_object
from motifbase.language.pattern_text import parse_pattern
from motifbase.language.syntax import parser
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.labels import all_of, any_of
from motifbase.model.limits import Limits
from tests.strategies import seeded

LIMITS = Limits()
KEYWORDS_AS_NAMES = {
    "vertices": [{"id": "case", "label": "end"}, {"id": "not", "host_id": "1"}],
    "edges": [["case", "not"]],
}


def edge(source, target, **more):
    return {"source": source, "target": target, **more}


def one_vertex(**fields):
    return {"vertices": [{"id": "a", **fields}]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(a)", {"vertices": ["a"]}),
        ("match (a)-->(b)<--(c);", {"edges": ["ab", "cb"]}),
        ("(a)-[]->(a), (b), (a)-->(a)", {"vertices": ["a", "b"], "edges": ["aa", "aa"]}),
        ("(a)--(b)<-->(c)", {"edges": [edge("a", "b", directed=False), edge("b", "c", directed=False)]}),
        ("(a) <- [:x] - (b)", {"vertices": ["a", "b"], "edges": [edge("b", "a", label="x")]}),
        ("(a) // one\n /* two */ --> (b)", {"edges": ["ab"]}),
        ("(`a b`:`x``y`)", {"vertices": [{"id": "a b", "label": "x`y"}]}),
        ("(Plzeň:Město)", {"vertices": [{"id": "Plzeň", "label": "Město"}]}),
        ("(match:in {and: 1})", {"vertices": [{"id": "match", "label": "in", "where": {"and": {"eq": 1}}}]}),
        ("(note) WHERE note.not = 1", {"vertices": [{"id": "note", "where": {"not": {"eq": 1}}}]}),
        ("(id) WHERE id.id = 1", {"vertices": [{"id": "id", "where": {"id": {"eq": 1}}}]}),
        ("(_1)-->()", {"vertices": ["_1", {"id": "_2", "anonymous": True}], "edges": [["_1", "_2"]]}),
        ("()-->()", {"edges": [["_1", "_2"]]}),
        ("(a {}), (a:X) WHERE a:X", one_vertex(label="X")),
        ("(a {n: -1.5e3, b: TRUE})", one_vertex(where={"n": {"eq": -1500}, "b": {"eq": True}})),
        (r"(a {s: 'it\'s\n\u00e9\ud83d\ude00//'})", one_vertex(where={"s": {"eq": "it's\né😀//"}})),
        ("(a) WHERE a.n<-1 AND a.n<>2 and a.m != 3", one_vertex(where={"n": {"lt": -1, "ne": 2}, "m": {"ne": 3}})),
        ("(a) WHERE 18 <= a.age < 65", one_vertex(where={"age": {"gte": 18, "lt": 65}})),
        ("(a) WHERE a.n <> 1 AND a.n <> 2", one_vertex(where=[{"n": {"ne": 1}}, {"n": {"ne": 2}}])),
        (
            "(a) WHERE a.n IN [1, 'x', false] AND a.m in []",
            one_vertex(where={"n": {"in": [1, "x", False]}, "m": {"in": []}}),
        ),
        (
            "(a) WHERE (a.s CONTAINS 'x' AND (a.s starts  with 'y'))",
            one_vertex(where={"s": {"contains": "x", "starts_with": "y"}}),
        ),
        ("(a) WHERE a.n = 123456789012345678901", one_vertex(where={"n": {"eq": 123456789012345678901}})),
        ("(a) WHERE ID(a) = 007", one_vertex(host_id="007")),
        ("(a) WHERE id(a) IN [1, 'x', 3] AND id(a) IN ['1', 'x']", one_vertex(host_ids=["1", "x"])),
        ("(a) WHERE id(a) = +1.50 AND a.n = 010", one_vertex(host_id="+1.50", where={"n": {"eq": 10}})),
        ("(a) WHERE 1 < a.n IN [2]", one_vertex(where={"n": {"gt": 1, "in": [2]}})),
        ("(case)-[where]->(not) WHERE case:end AND id(not) = 1", KEYWORDS_AS_NAMES),
        ("(a) WHERE 'Ada' = id(a)", one_vertex(host_id="Ada")),
        ("(a)-[k:x]->(b) WHERE k.w > .5", {"edges": [edge("a", "b", label="x", where={"w": {"gt": 0.5}})]}),
        (
            "(a), (b) WHERE NOT (a)<--(b) AND not ((a)-[:x {w: 1}]-(b))",
            {
                "vertices": ["a", "b"],
                "absent": ["ba", edge("a", "b", label="x", where={"w": {"eq": 1}}, directed=False)],
            },
        ),
    ],
)
def test_text_means_the_same_as_the_object(text, expected):
    expected = {
        part: items if part == "vertices" else [list(item) if isinstance(item, str) else item for item in items]
        for part, items in expected.items()
    }
    pattern = parse_pattern(text, LIMITS)
    assert pattern == pattern_from_object(expected, LIMITS)
    assert pattern == pattern_from_object(pattern_to_object(pattern), LIMITS)


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("§", "empty"),
        ("(a)-->(b§", 'expected ")" or ":" or "{" or WHERE, but the text ends'),
        ("(a)-§>(b)", 'expected "-" or "["'),
        ("(a) §(b)", 'found "("'),
        ("§a-->b", "expected MATCH or a pattern such as (a)-->(b)"),
        ("(a),\n  (b)-->§?", 'found "?"'),
        ("(a {s: §'x})", "never closed"),
        (r"(a {s: §'\q'})", "no escape"),
        (r"(a {s: §'\u0000'})", "NUL"),
        (r"(a {s: §'\ud800'})", "surrogate"),
        ("(§`\ud800`)", "surrogate"),
        ("(a {n: §1e999})", "finite"),
        ("(a {n: §" + "9" * 5000 + "})", "too many digits"),
        ("(a) WHERE §b.n = 1", '"b" is not in the pattern'),
        ("(a) WHERE NOT (a)-->(§b)", '"b" is not in the pattern'),
        ("(a)-[§a]->(b)", "is taken"),
        ("(a)-[k]->(b), (§k)", "names an edge"),
        ("(a)-[k]->(b) WHERE id(§k) = 1", "names an edge"),
        ("(a) WHERE id(a) = 1 AND id(a) = §2", "already pinned"),
        ("(a) WHERE a.n IN §1", "takes a list"),
        ("(a) WHERE a.n CONTAINS §1", "takes text"),
        ("(a) §RETURN a", "RETURN is not supported. Ask it as a read query"),
        ("(a) WHERE a.n = 1 §return a", "RETURN is not supported"),
        ("(a) §LIMIT 3", "LIMIT is not supported"),
        ("(a) §order by a.n", "ORDER BY is not supported"),
        ("§OPTIONAL MATCH (a)", "OPTIONAL MATCH is not supported"),
        ("§CREATE (a)", "CREATE is not supported"),
        ("MATCH (a) §MATCH (b)", "second MATCH is not supported"),
        ("(a) WHERE a.n = 1 §OR a.n = 2", "OR is not supported"),
        ("(a) WHERE a.s §ENDS WITH 'x'", "ENDS WITH is not supported"),
        ("(a) WHERE a.s §IS NOT NULL", "IS NOT NULL is not supported"),
        ("(a) WHERE a.s = §null", "null is not supported"),
        ("(a) WHERE a.s §=~ 'x'", "regular expression"),
        ("(a {n: §$n})", "parameter"),
        ("(a)-[:x§*1..3]->(b)", "variable-length"),
        ("(a)-->§{1,3}(b)", "quantified"),
        ("§((a)-->(b)){2}", "quantified path"),
        ("§TRAIL (a)-->(b)", "path mode TRAIL"),
        ("(§(a)-->(b))", "path in parentheses"),
        ("MATCH §p = (a)-->(b)", "path variable"),
        ("MATCH §shortestPath((a)--(b))", "shortest path"),
        ("(a:X&§!Y)", "label expression !"),
        ("(a)-[§:x:y]->(b)", "More than one label on an edge"),
        ("(a)-[k:x]->(b) WHERE k§:y", "More than one label on an edge"),
        ("(a:" + "A&(B|" * 60 + "§", "the text ends"),
        ("(§``)", "cannot be empty"),
        ("(a {n: §0x10})", "hexadecimal"),
        ("(a {n: §- 1})", "Arithmetic (-)"),
        ("(a) WHERE a.n IN [§[1]]", "text, a number, true or false"),
        ("(a) §/* never", "comment is never closed"),
        ("(a §WHERE a.n = 1)", "WHERE in this place"),
        ("(a) WHERE a.n §+ 1 = 2", "Arithmetic (+)"),
        ("(a) WHERE a.n = 1 §-2", "Arithmetic (-)"),
        ("(a) WHERE §toLower(a.s) = 'x'", "toLower() is not supported"),
        ("(a), (b) WHERE a.n = §b.n", "comparison of two"),
        ("(a), (b) WHERE a <> §b", "comparison of two"),
        ("(a) WHERE §'x' IN a.tags", "value before IN"),
        ("(a) WHERE §a.active", "without a comparison"),
        ("(a) WHERE §id(a) < 1", "any operator but = and IN"),
        ("(a) WHERE id(a) IN §1", "IN takes a list"),
        ("(a) WHERE NOT §a.n = 1", "NOT before a comparison"),
        ("(a) WHERE NOT (§a.n = 1)", "NOT before a comparison"),
        ("(a) WHERE NOT (a)-->§()", "anonymous vertex"),
        ("(a), (b) WHERE NOT (a)-->§(b:X)", "after NOT is not supported"),
        ("(a), (b) WHERE §NOT (a)-->(b)-->(a)", "anything but one edge"),
        ("(a), (b) WHERE §(a)-->(b)", "path as a condition"),
        ("(a) WHERE §EXISTS { (a)-->() }", "EXISTS is not supported"),
        ("(a) WHERE NOT §EXISTS { (a)-->() }", "EXISTS is not supported"),
    ],
    ids=lambda value: ascii(value[:50]),
)
def test_refusals_name_the_cause_and_point_at_it(marked, words):
    before = marked[: marked.index("§")].split("\n")
    with pytest.raises(InvalidInput) as caught:
        parse_pattern(marked.replace("§", ""), LIMITS)
    assert words in caught.value.detail
    assert (caught.value.line, caught.value.column) == (len(before), len(before[-1]) + 1)


@pytest.mark.parametrize(
    ("text", "of_vertex", "of_edge"),
    [
        ("(a:X:Y)-[:x|y]->()", all_of("XY"), any_of("xy")),
        ("(a:X&Y)-[:x|:y]->(), (a:X)", all_of("XY"), any_of("xy")),
        ("(a:X|Y)-[k:x|y]->() WHERE a:Z AND k:y|z", all_of([any_of("XY"), "Z"]), "y"),
        ("(a:X|Y&(Z|Z))-->()", any_of(["X", all_of("YZ")]), None),
    ],
)
def test_several_labels_and_choices(text, of_vertex, of_edge):
    pattern = parse_pattern(text, LIMITS)
    assert (pattern.vertices[0].label, pattern.edges[0].label) == (of_vertex, of_edge)


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n", "\v", "\f", "\x85", "\u2028", "\u2029"], ids=ascii)
def test_every_line_end_ends_a_comment_and_counts_once(end):
    assert parse_pattern(f"(a) // note{end}WHERE a:X", LIMITS).vertices[0].label == "X"
    with pytest.raises(InvalidInput) as caught:
        parse_pattern(f"(a){end}// note{end}  ?", LIMITS)
    assert (caught.value.line, caught.value.column) == (3, 3)


def test_limits(monkeypatch):
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_PATTERN_VERTICES"):
        parse_pattern("(a)-->(b)-->(c)", Limits(max_pattern_vertices=2))
    with pytest.raises(TooLarge, match="as an object"):
        parse_pattern(" " * parser.MOST_CHARACTERS + "(a)", LIMITS)
    monkeypatch.setattr(parser, "MOST_TOKENS", 10)
    with pytest.raises(TooLarge, match="as an object"):
        parse_pattern("()--()--()--()", LIMITS)


def test_deep_parentheses_neither_recurse_nor_crash():
    deep = "(a) WHERE " + "(" * 3000 + "a.n = 1" + ")" * 3000
    assert len(parse_pattern(deep, LIMITS).vertices[0].where) == 1
    with pytest.raises(InvalidInput, match="expected"):
        parse_pattern(deep + ")", LIMITS)
    assert parse_pattern("(a) WHERE " + "a:X AND (" * 1500 + "a:X" + ")" * 1500, LIMITS).vertices[0].label == "X"
    with pytest.raises(InvalidInput, match="nested too deeply"):
        parse_pattern("(a:" + "A&(B|" * 1500 + "C" + ")" * 1501, LIMITS)


PIECES = ["(a)", "(b)", "(", ")", "-->", "-", "<", "[k]", ":X", "{n: 1}", ",", "WHERE", "AND", "NOT", "a.n", "a", "id"]
PIECES += ["=", "IN", "1", "'x'", "[", "]", "[1]", "null", "\ud800", "\0", "`", "CONTAINS"]


@seeded(400)
@given(st.sampled_from(["", "(a)-[k]->(b) WHERE "]), st.lists(st.sampled_from(PIECES), max_size=7))
def test_any_text_is_read_or_refused_with_its_place(opening, pieces):
    try:
        assert parse_pattern(opening + " ".join(pieces), LIMITS).vertices
    except InvalidInput as error:
        assert error.column >= 1 and error.detail.encode()
