import pytest

from motifbase.execution.batch import Batch
from motifbase.kernels.pausing import Pause
from motifbase.model.errors import TimedOut, TooLarge
from tests.execution.tables import answer, chained, new_context, plan_of, value_of

SMALL = 1 << 22


@pytest.mark.parametrize(
    "expression",
    [
        "range(1, 1000000000000)",
        "reduce(s = 'x', i IN range(1, 99) | s + s)",
        "reduce(s = [1], i IN range(1, 99) | s + s)",
        "reduce(s = [range(1, 999)], i IN range(1, 9) | s + s)",
        "reduce(s = [], i IN range(1, 99) | [s, s])",
        "reduce(s = {}, i IN range(1, 99) | {a: s, b: s})",
        "reduce(s = [], i IN range(1, 99) | [j IN [1, 2] | s])",
        "reduce(s = 'xx', i IN range(1, 9) | replace(s, 'x', s))",
        "reduce(s = [], i IN range(1, 5000) | [s])",
        "[a IN range(1, 999) | [b IN range(1, 999) | [c IN range(1, 999) | a]]]",
        "size([range(1, 30000), range(2, 30000), range(3, 30000)])",
    ],
)
def test_a_value_cannot_outgrow_the_memory(expression):
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_SEARCH_BYTES"):
        value_of(expression, new_context(max_bytes=SMALL))


def test_large_values_on_the_way_are_made_for_a_few_rows_at_a_time():
    text = "UNWIND range(1, 300) AS n RETURN sum(size(range(1, 2000 + n)))"
    assert answer(text, new_context(max_bytes=SMALL)) == [(300 * 2000 + 300 * 301 // 2,)]


def test_what_a_step_of_reduce_has_dropped_no_longer_counts():
    expression = "size(reduce(s = [], i IN range(1, 200) | range(i, 2000)))"
    assert value_of(expression, new_context(max_bytes=SMALL)) == 1801


def test_rows_may_share_a_list_that_would_not_fit_for_each():
    text = "WITH range(1, 9000) AS xs UNWIND range(1, 5000) AS x WITH xs, x WHERE 2 * x IN xs RETURN count(*), size(xs)"
    assert answer(text, new_context(max_bytes=SMALL)) == [(4500, 9000)]


def test_unwinding_a_range_builds_no_list():
    text = "UNWIND range(1, 9223372036854775807) AS x RETURN x SKIP 200000 LIMIT 2"
    assert answer(text, new_context(max_bytes=SMALL)) == [(200_001,), (200_002,)]


@pytest.mark.parametrize(
    "text",
    [
        "UNWIND range(1, 1000000000000) AS x WITH x WHERE x < 0 RETURN x",
        "RETURN reduce(s = 0, a IN range(1, 99999) | reduce(t = s, b IN range(1, 99999) | t + 1))",
        "WITH range(1, 99999) AS xs RETURN all(a IN xs WHERE all(b IN xs WHERE a + b > 0))",
        "WITH range(1, 99999) AS xs RETURN none(a IN xs WHERE [a] IN xs)",
    ],
)
def test_endless_work_pauses_and_ends_at_the_deadline(text):
    context = new_context()
    batches = chained(plan_of(text), context)
    assert [next(batches) for _ in range(5)] == [Pause.SHORT] * 5
    context.deadline.cancel()
    with pytest.raises(TimedOut):
        assert not any(isinstance(batch, Batch) for batch in batches)


def test_a_regular_expression_does_not_backtrack():
    assert answer("RETURN $long =~ '(a+)+b'", long="a" * 5000) == [(False,)]
    with pytest.raises(TooLarge, match="too long for this regular expression"):
        answer("RETURN $long =~ '.*a.{999}'", long="a" * 100_000)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[x IN range(1, 2000000) WHERE x % 1000000 = 0]", [1_000_000, 2_000_000]),
        ("all(x IN range(1, 2000000) WHERE x > 0)", True),
        ("reduce(s = 0, x IN range(10, 1, -3) | s + x)", 22),
        ("[x IN range(1, null) | x]", None),
        ("reduce(s = 7, x IN range(1, 0) | s + x)", 7),
    ],
)
def test_going_through_a_range_builds_no_list(expression, expected):
    assert value_of(expression, new_context(max_bytes=SMALL)) == expected


def test_a_long_range_is_built_with_a_look_at_the_deadline_between_its_pieces(monkeypatch):
    context, looks = new_context(), []
    monkeypatch.setattr(type(context), "pause", lambda _: looks.append(None) or ())
    assert value_of("size(range(1, 1000000))", context) == 1_000_000
    assert len(looks) > 15
