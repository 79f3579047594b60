import math

import numpy as np
import pytest

from motifbase.execution import columns
from motifbase.execution.batch import Batch
from motifbase.execution.columns import Edges, Vertices
from motifbase.execution.expressions import calls, graph_access
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.expressions.functions import temporal
from motifbase.execution.operators.relational.aggregate import ACCUMULATORS
from motifbase.kernels.pausing import run_through
from motifbase.language.functions import AGGREGATES, FUNCTIONS
from motifbase.model.errors import InvalidInput
from motifbase.model.queries import expression as ex
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue
from tests.execution.tables import answer, new_context, value_of

VALUES = {
    "[null AND false, null AND true, null OR true, null XOR true, NOT null]": [False, None, True, None, None],
    "[1 = 1.0, 1 = true, '1' = 1, null = null, 0.0/0.0 = 0.0/0.0, 0.0/0.0 <> 1]": [
        True,
        False,
        False,
        None,
        False,
        True,
    ],
    "[9007199254740993 = 9007199254740992.0, 9007199254740993 > 9007199254740992.0]": [False, True],
    "[[1, null] = [1, 2], [1, null] = [2, 2], {a: null} = {a: null}, {a: 1} = {b: 1}]": [None, False, None, False],
    "[1 < 'a', false < true, [1] < [1, 0], [1, 'a'] < [1, 2], 0.0/0.0 <= 1]": [None, True, True, None, False],
    "[2 IN [1, null], 1 IN [null, 1.0], null IN [], [1] IN [[null]], true IN [1]]": [None, True, False, None, False],
    "[-7 / 2, -7 % 2, 7 % -2, 7 / 2.0, 2 ^ 3, -7.5 % 2]": [-3, -1, 1, 3.5, 8.0, -1.5],
    "[1 / 0.0, -1.0 / 0, 9 ^ 999, (-9) ^ 999, (-8) ^ 0.5]": [math.inf, -math.inf, math.inf, -math.inf, math.nan],
    "['a' + 1, 1.5 + 'a', [1] + 2, 0 + [1], [1] + [[2]], [1] + null]": ["a1", "1.5a", [1, 2], [0, 1], [1, [2]], None],
    "[[1, 2, 3][-1], [1][5], [1, 2, 3][1..], [1, 2, 3][-9..-1], [1][null..1]]": [3, None, [2, 3], [1, 2], None],
    "[x IN [1.0, 1e7, 0.0001, -1.5e300, 1 / 0.0] | toString(x)]": ["1.0", "1.0E7", "1.0E-4", "-1.5E300", "Infinity"],
    "toIntegerList(['12', ' 2.9 ', '1_0', '1e3', -2.9, true, [], 1e30])": [12, 2, None, 1000, -2, 1, None, None],
    "[toFloat('.5'), toFloat('inf'), toBoolean('TRUE'), toBoolean(0), toStringOrNull([])]": [
        0.5,
        None,
        True,
        False,
        None,
    ],
    "[round(2.5), round(-2.5), round(2.675, 2), round(2.5, 0, 'HALF_EVEN'), round(1250, -2)]": [
        3.0,
        -2.0,
        2.68,
        2.0,
        1300.0,
    ],
    "[ceil(0.1), floor(3), sign(-0.5), abs(-2), sqrt(-1), log(0)]": [1.0, 3.0, -1, 2, math.nan, -math.inf],
    "[substring('héllo', 1, 3), left('ab', 5), right('abc', 0), trim('xax', 'x')]": ["éll", "ab", "", "a"],
    "[split('a,,b', ','), split('a,b;c', [',', ';']), split('ab', '')]": [["a", "", "b"], ["a", "b", "c"], ["a", "b"]],
    "['ab' =~ 'a', 'ab' =~ 'a|ab', 'AB' =~ '(?i)a.', 'a\\n' =~ 'a', null =~ 'a']": [False, True, True, False, None],
    "[range(1, 7, 3), range(3, 1, -1), range(1, 0), head([]), tail([])]": [[1, 4, 7], [3, 2, 1], [], None, []],
    "[x IN [0, 1, 2] | CASE WHEN x = 0 THEN 'none' ELSE 4 / x END]": ["none", 4, 2],
    "[x IN [0, 1, 4] WHERE x <> 0 AND 4 / x > 1]": [1],
    "[x IN [0, 2] | [x = 0 OR 2 / x = 1, coalesce(nullIf(x, 2), 2 / x)]]": [[True, 0], [True, 1]],
    "[xs IN [[1, 2], null, [], [3]] | [x IN xs | x * size(xs)]]": [[2, 4], None, [], [3]],
    "[xs IN [[1, 2, 3], null, [], [4]] | reduce(s = '>', x IN xs | s + x)]": [">123", None, ">", ">4"],
    "[xs IN [[], [1, null], [1, 1, null], [2, null], null] | single(x IN xs WHERE x = 1)]": [
        False,
        None,
        False,
        None,
        None,
    ],
    "[xs IN [[], [1, null], [2, null]] | [all(x IN xs WHERE x = 1), none(x IN xs WHERE x = 1)]]": [
        [True, True],
        [None, False],
        [False, None],
    ],
    "[m IN [{a: 1, b: 2}, null] | m {.*, b: 3}]": [{"a": 1, "b": 3}, None],
}


@pytest.mark.parametrize("expression", VALUES)
def test_value(expression):
    assert repr(value_of(expression)) == repr(VALUES[expression])


@pytest.mark.parametrize(
    ("expression", "value", "message"),
    [
        ("x + 1", 2**63 - 1, r"`\+` of the integer 9223372036854775807 and the integer 1 overflows"),
        ("-x", -(2**63), "overflows"),
        ("x / -1", -(2**63), "overflows"),
        ("1 % x", 0, "Division by zero"),
        ("x * 2", "a", r"`\*` cannot take the string 'a' and the integer 2"),
        ("toUpper(x)", 5, r"toupper\(\) needs text, not the integer 5"),
        ("toInteger(x)", "1e19", "cannot fit the string '1e19'"),
        ("NOT x", 1.5, "NOT needs true, false or null, not the float 1.5"),
        ("x.year", "2020-01-01", r"`.year` needs .* Read it with date\(\)"),
        ("[1][x]", True, "Cannot look up the boolean true in a list"),
        ("1 IN x", 1, "IN needs a list"),
        ("[y IN x | y]", "a", "needs a list after IN"),
        ("left('a', x)", -1, r"left\(\) needs a position or length from 0 up"),
        ("'aa' =~ x", r"(a)\1", "no backreferences"),
        ("'a' =~ x", "a)|(b", "`=~` cannot use"),
    ],
)
def test_a_refusal_names_the_operation_and_the_value(expression, value, message):
    with pytest.raises(InvalidInput, match=message):
        answer(f"UNWIND [$value, true, 'a', 1, [], {{}}][..1] AS x RETURN {expression}", value=value)


def test_values_of_every_type_have_one_order():
    ascending = (
        "[{}, [], [1], [null], datetime('2020'), localdatetime('2010'), date('2000'), duration('P1D'), '', 'a', "
    )
    ascending += "false, true, -1 / 0.0, 1, 1.5, 0.0 / 0.0, null]"
    rows = answer(f"UNWIND reverse({ascending}) AS x RETURN x ORDER BY x")
    assert repr([value for (value,) in rows]) == repr(value_of(ascending))


def test_every_declared_function_is_implemented():
    implemented = {*calls.FUNCTIONS, *graph_access.FUNCTIONS, *temporal.OF_NOW, "coalesce", "nullif"}
    operators = {*"+-*/%^", "negate", "plus", "[]", "[..]", "<id>", "<ids>", "starts with", "ends with", "contains"}
    assert implemented - operators == set(FUNCTIONS)
    assert set(ACCUMULATORS) == set(AGGREGATES)


V, E = ex.Variable("v"), ex.Variable("e")


def call(name, *arguments):
    return ex.Call(name, arguments)


def of_graph(expression, context=None, repeats=1):
    vertices, edges = np.tile(np.int32([0, 1, 2, -1]), repeats), np.tile([0, 1, 2, -1], repeats)
    batch = Batch.of(4 * repeats, {"v": Vertices(vertices), "e": Edges(edges)})
    return columns.to_values(run_through(evaluate(expression, batch, context or new_context())))[:4]


@pytest.mark.parametrize("repeats", [1, 10])
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (call("id", V), ["ann", "bob", 'c",', None]),
        (call("id", E), ['["bob","c\\",",0]', '["ann","bob",1]', '["ann","bob",0]', None]),
        (call("=", call("id", V), ex.Constant(0)), [False, False, False, None]),
        (call("labels", V), [["Admin", "Person"], ["Person"], [], None]),
        (call("type", E), ["KNOWS", None, "LIKES", None]),
        (ex.HasLabel(E, "LIKES"), [False, False, True, None]),
        (ex.HasLabel(V, None), [True, True, False, None]),
        (call("keys", E), [["weight"], [], ["weight"], None]),
        (ex.Property(V, "any"), [10**30, [1, {"k": [2]}], "text", None]),
        (call(">", ex.Property(V, "any"), ex.Constant(1e30)), [False, None, None, None]),
        (call("[]", V, call("head", call("keys", V))), [31, 25, "Çé", None]),
        (call("startnode", E), [VertexValue(1), VertexValue(0), VertexValue(0), None]),
        (call("<", E, ex.Constant(EdgeValue(1))), [False, False, True, None]),
    ],
)
def test_vertices_and_edges(expression, expected, repeats):
    assert of_graph(expression, repeats=repeats) == expected


def test_a_path_follows_its_edges_either_way():
    start, end = ex.Constant(VertexValue(2)), ex.Constant(VertexValue(0))
    edges, none = ex.Constant([EdgeValue(0), EdgeValue(1)]), ex.Constant([])
    found = of_graph(call("<path>", start, edges, end, none, end, E, V))
    assert (found[1], found[3]) == (PathValue((2, 1, 0, 1), (0, 1, 1)), None)


@pytest.mark.parametrize("vectorized", [True, False])
def test_the_graph_is_asked_once_for_elements_inside_lists(vectorized):
    context, items = new_context(vectorized), call("[,]", V, E, ex.MapOf(("age",), (ex.Constant(1),)))
    found = of_graph(ex.Comprehension("x", items, None, ex.Property(ex.Variable("x"), "age")), context, 100)
    assert found[:2] == [[31, None, 1], [25, None, 1]]
    assert context.elements.calls == {"vertex property": 1, "edge property": 1}


def test_a_subquery_inside_a_comprehension_runs_once_for_all_items():
    seen = []

    def run_subquery(subquery, batch):
        seen.append(len(batch))
        yield from ()
        return [number * 10 for number in columns.to_values(batch.column("x"))]

    inner = ex.Comprehension("x", ex.Constant([1, 2]), None, ex.Subquery("count", (), frozenset("x")))
    assert of_graph(inner, new_context(run_subquery=run_subquery)) == [[10, 20]] * 4
    assert seen == [8]
