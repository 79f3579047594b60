"""Holds the vectorised path to the general one, and a batch to its rows one by one."""

import random
from unittest.mock import Mock

import pyarrow as pa
import pytest

from motifbase.execution import columns
from motifbase.execution.batch import Batch
from motifbase.execution.expressions import vectorized
from motifbase.execution.expressions.comparison import Comparer
from motifbase.execution.expressions.evaluation import evaluate, matching_rows
from motifbase.kernels.pausing import run_through
from motifbase.language.functions import FUNCTIONS
from motifbase.model.comparing.values import TEXT_TESTS
from motifbase.model.errors import InvalidInput, TimedOut, TooLarge
from motifbase.model.queries import expression as ex
from motifbase.model.queries.temporal import Date
from motifbase.model.queries.time_reading import read_like
from tests.execution.tables import POOLS, new_context, random_column

COMPARISONS = ["=", "<>", "<", "<=", ">", ">="]
OPERATORS = dict.fromkeys([*COMPARISONS, *"+-*/%^", "and", "or", "xor", "in", "[]", "[,]", "=~"], 2)
OPERATORS |= {"starts with": 2, "ends with": 2, "contains": 2, "[..]": 3}
OPERATORS |= dict.fromkeys(["not", "negate", "plus", "is null", "is not null"], 1)
KINDS_OF_TYPE = {int: ["small", "integer"], float: ["float"], str: ["text", "unicode"], bool: ["boolean"]}
ROWS = 30


def outcome(expression, batch, vectorized):
    """`repr` tells 1 from 1.0 and true, and holds NaN equal to itself."""
    try:
        column = run_through(evaluate(expression, batch, new_context(vectorized, max_bytes=1 << 26)))
    except (InvalidInput, TooLarge):
        return "refused"
    assert len(column) == len(batch)
    return list(map(repr, columns.to_values(column)))


def random_batch(rng):
    return Batch.of(ROWS, {kind + twin: random_column(rng, kind, ROWS) for kind in POOLS for twin in ("", "2")})


def leaf(rng, kind):
    if rng.random() < 0.3:
        return ex.Constant(rng.choice([*POOLS[kind], None]))
    return ex.Variable(kind + rng.choice(("", "2")))


def random_expression(rng, depth, kind):
    """Mostly of the kind, so that most are not refused."""
    kind = rng.choice(list(POOLS)) if rng.random() < 0.05 else kind

    def part(wanted=kind):
        return random_expression(rng, depth - 1, wanted)

    other, choice = rng.choice(list(POOLS)), rng.random()
    if not depth or choice < 0.1:
        return leaf(rng, kind)
    if choice < 0.25:
        return ex.Case((part("boolean"), part("boolean")), (part(), part()), part())
    if choice < 0.35:
        return ex.Call("coalesce", (part(), part(), part()))
    if choice < 0.4:
        return ex.Reduce(kind, part(), "mixed", part("list"), part())
    numeric = rng.choice(("small", "float"))
    makers = {
        "boolean": [
            lambda: ex.Call(rng.choice(COMPARISONS), (part(other), part(rng.choice((other, numeric))))),
            lambda: ex.Call(rng.choice(("and", "or", "xor")), (part(), part(), part())),
            lambda: ex.Call("not", (part(),)),
            lambda: ex.Call("is null", (part(other),)),
            lambda: ex.Call("in", (part(other), part("list"))),
            lambda: ex.HasLabel(part(rng.choice(("vertex", "edge"))), rng.choice(("Person", "KNOWS", None))),
            lambda: ex.Quantifier(rng.choice(("all", "any", "none", "single")), "mixed", part("list"), part()),
        ],
        "small": [
            lambda: ex.Call(rng.choice("+-*"), (part(), part())),
            lambda: ex.Call("size", (part(rng.choice(("text", "list"))),)),
            lambda: ex.Property(part("vertex"), "age"),
        ],
        "float": [
            lambda: ex.Call(rng.choice("+-*/%^"), (part(numeric), part())),
            lambda: ex.Property(part("edge"), "weight"),
        ],
        "text": [
            lambda: ex.Call("+", (part(), part("unicode"))),
            lambda: ex.Call(rng.choice(("toupper", "trim")), (part(),)),
            lambda: ex.Call("id", (part(rng.choice(("vertex", "edge"))),)),
            lambda: ex.Call("type", (part("edge"),)),
        ],
        "vertex": [lambda: ex.Call("endnode", (part("edge"),))],
        "list": [
            lambda: ex.Call("[,]", (part(other), part(other))),
            lambda: ex.Comprehension("mixed", part(), part("boolean"), part(other)),
        ],
        "mixed": [lambda: ex.MapOf(("k",), (part(other),)), lambda: ex.Property(part("vertex"), "any")],
    }
    return rng.choice(makers.get(kind, [part]))()


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions(seed):
    rng, answered = random.Random(seed), 0
    for _ in range(25):
        batch = random_batch(rng)
        for _ in range(10):
            expression = random_expression(rng, 3, rng.choice(("boolean", "boolean", "float", "text", "list", "mixed")))
            if (general := outcome(expression, batch, False)) != "refused":
                answered += 1
                row = rng.randrange(ROWS)
                assert outcome(expression, batch.take(slice(row, row + 1)), True) == [general[row]], expression
            assert outcome(expression, batch, True) == general, expression
            if set(general) <= {"True", "False", "None"}:
                found = run_through(matching_rows(expression, batch, new_context()))
                assert found.tolist() == [value == "True" for value in general], expression
    assert answered > 150


DAYS = ["2026-03-01", "2026-03-02", "1969-12-31", "9999-12-31", "0001-01-01", "2026-W09-7", "20260301", "2026-02-30"]
CLOCKS = ["T00:00", " 05:00:00", "T05:00:00.000000001", "T10:00:00.5", "T23:59:60", "T24:00", "T05", "t05:00:00,5"]
ZONES = ["Z", "+05:00", "-0530", "+05", "z", "+19:00", " +00:00", "+01:00[Europe/Malta]"]


def test_text_is_read_as_the_same_time_on_both_paths():
    rng = random.Random(1)

    def some_text(choices):
        day, clock, zone = (rng.choice(each[:choices]) for each in (DAYS, CLOCKS, ZONES))
        return rng.choice([day, day + clock, day + clock + zone] * 3 + ["soon", "", "PT1H", "05:00", None])

    for _ in range(400):
        choices = rng.choice([2, 4, 7, 8])
        texts = [some_text(choices) for _ in range(ROWS)]
        column = pa.array(texts, pa.large_string())
        batch = Batch.of(ROWS, {"t": rng.choice([column, column.dictionary_encode()])})
        read = (read_like(text, kind) for text in filter(None, texts) for kind in ("date", "time", "duration"))
        times = list(filter(None, read))
        name, pair = rng.choice([*COMPARISONS, "in"]), (ex.Variable("t"), ex.Constant(rng.choice(times)))
        among = ex.Variable("t"), ex.Constant(rng.sample([*times, *texts], 3))
        expression = ex.Call(name, among if name == "in" else pair[:: rng.choice([1, -1])])
        general = outcome(expression, batch, False)
        assert outcome(expression, batch, True) == general, (expression, texts)
        assert [outcome(expression, batch.take(slice(row, row + 1)), False)[0] for row in range(3)] == general[:3]
        assert vectorized.compute("<", [column, columns.Repeated(Date(0), ROWS)], new_context()) is not None


def test_each_vectorised_function_on_each_of_its_types():
    rng = random.Random(1)
    batches = [random_batch(rng) for _ in range(12)]
    for name, *types in [*vectorized._FUNCTIONS, *((name, str, str) for name in TEXT_TESTS)]:
        for batch in batches:
            expression = ex.Call(name, tuple(leaf(rng, rng.choice(KINDS_OF_TYPE[each])) for each in types))
            assert outcome(expression, batch, True) == outcome(expression, batch, False), expression


@pytest.mark.parametrize("name", [*COMPARISONS, "in"])
def test_comparisons_of_any_two_kinds(name):
    rng = random.Random(name)
    for left in POOLS:
        batch = random_batch(rng)
        rights = map(ex.Constant, POOLS["list"]) if name == "in" else (leaf(rng, kind) for kind in POOLS)
        for right in rights:
            expression = ex.Call(name, (ex.Variable(left), right))
            assert outcome(expression, batch, True) == outcome(expression, batch, False), expression


@pytest.mark.parametrize("unused", [0, 10_000])
def test_coded_text_is_worked_on_once_for_each_different_value(unused, monkeypatch):
    rng, rows, pool = random.Random(unused), 9000, [*POOLS["text"], None]
    padding, lengths, compute = list(map(str, range(unused))), [], vectorized.compute
    texts = {name: pa.array([*padding, *rng.choices(pool, k=rows)], pa.large_string()) for name in "ab"}
    batch = Batch.of(rows, {name: each.dictionary_encode()[unused:] for name, each in texts.items()})
    a, b, constant = ex.Variable("a"), ex.Variable("b"), ex.Constant("a")
    for expression in (ex.Call(name, (a, b)) for name in COMPARISONS):
        assert outcome(expression, batch, True) == outcome(expression, batch, False), expression
    monkeypatch.setattr(vectorized, "compute", lambda *given: lengths.append(len(given[1][0])) or compute(*given))
    for expression in (ex.Call("toupper", (a,)), *(ex.Call(name, (a, constant)) for name in ("<", "=", "contains"))):
        assert outcome(expression, batch, True) == outcome(expression, batch, False), expression
    assert max(lengths) <= len(pool)


def test_any_function_of_any_values_answers_or_refuses():
    rng = random.Random(2)
    batches = [random_batch(rng) for _ in range(5)]
    counts = {name: (function.least, function.most or 3) for name, function in FUNCTIONS.items()}
    for name, (least, most) in (counts | {name: (count, count) for name, count in OPERATORS.items()}).items():
        for kind in POOLS if least and name not in ex.VOLATILE else ():
            kinds = [kind, *rng.choices([kind, "small", "text", "mixed"], k=rng.randint(least, most) - 1)]
            expression, batch = ex.Call(name, tuple(leaf(rng, each) for each in kinds)), rng.choice(batches)
            assert outcome(expression, batch, True) == outcome(expression, batch, False), expression


@pytest.mark.parametrize("is_vectorised", [True, False])
def test_a_long_list_is_sorted_out_once_for_all_batches(is_vectorised):
    context, items = new_context(is_vectorised), list(range(0, 1000, 2))
    batch, test = Batch.of(ROWS, {"i": pa.array(range(ROWS))}), ex.Call("in", (ex.Variable("i"), ex.Constant(items)))
    seen = []
    for _ in range(2):
        assert run_through(matching_rows(test, batch, context)).sum() == ROWS // 2
        seen += context.members.values()
    assert len(seen) == 2 and seen[0] is seen[1]


@pytest.mark.parametrize("method", ["equal", "compare", "is_in", "sort_key", "group_key"])
def test_the_deadline_is_noticed_inside_one_long_list(method):
    context, items = new_context(), list(range(100_000))
    context.deadline.check = Mock(side_effect=[None, None, TimedOut])
    arguments = {"is_in": (-1, items), "sort_key": (items,), "group_key": (items,)}.get(method, (items, items))
    with pytest.raises(TimedOut):
        getattr(Comparer(context), method)(*arguments)
