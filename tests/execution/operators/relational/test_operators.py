import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from motifbase.execution.batch import Batch
from motifbase.execution.operators.relational import OPERATORS, kernels, warmup
from motifbase.kernels.pausing import Pause
from motifbase.model.errors import InvalidInput, TimedOut, TooLarge
from motifbase.model.queries.expression import Call, Constant, Variable
from motifbase.model.queries.plan import Aggregate, Aggregation, Extend, Filter, Limit, Skip, Sort, SortKey, Unwind
from tests.execution.tables import answer, chained, new_context, rows_of

X = Variable("x")
COUNT = Aggregate((), (Aggregation("n", "count"),))


def weighted(values, weights, kind=np.int64):
    return Batch.of(len(values), {"x": values}, np.array(weights, kind))


def result(plan, batches, *names):
    return rows_of(chained(plan, new_context(), batches), names)


def test_counts_and_sums_are_exact_beyond_64_bits():
    batches = [weighted([3], [2**62]), weighted([3], [2**62]), weighted([1, None], [10**30, 5], object)]
    functions = [Aggregation(name, name, (X,)) for name in ("count", "sum", "max")]
    found = result([Aggregate((), tuple(functions))], batches, "count", "sum", "max")
    assert found == [(2**63 + 10**30, 3 * 2**63 + 10**30, 3)]
    assert result([Unwind("y", Constant([1, 2, 3])), COUNT], batches[:1], "n") == [(3 * 2**62,)]


def test_skip_sort_and_limit_do_not_build_the_rows_that_they_pass_over():
    batches = [weighted([2, 1, 3], [10**30, 10**30, 7], object)]
    assert result([Sort((SortKey(X),)), Skip(2 * 10**30 - 1), Limit(3)], batches, "x") == [(2,), (3,), (3,)]


def test_a_volatile_expression_sees_each_of_the_rows_that_a_weight_stands_for():
    chance, batches = Call("rand"), [weighted([1], [500])]
    assert len(set(result([Extend("y", chance)], batches, "y"))) == 500
    assert 0 < len(result([Filter(Call("<", (chance, Constant(0.5))))], batches, "x")) < 500
    assert result([Aggregate((), (Aggregation("n", "count", (chance,), True),))], batches, "n") == [(500,)]


def test_groups_follow_equivalence_and_show_their_first_value():
    rows = answer("UNWIND [1, null, 0.0 / 0.0, 1.0, true, null, 0.0 / 0.0, [1], [1.0]] AS x RETURN x, count(*)")
    assert repr(rows) == "[(1, 2), (None, 2), (nan, 2), (True, 1), ([1], 2)]"


def test_aggregates_of_no_rows():
    text = "UNWIND [] AS x RETURN count(x), sum(x), avg(x), min(x), collect(x), stDev(x), percentileDisc(x, 0.5)"
    assert repr(answer(text)) == "[(0, 0, None, None, [], 0.0, None)]"
    assert answer("UNWIND [] AS x RETURN x, count(*)") == []


@pytest.mark.parametrize(
    ("aggregation", "message"),
    [
        ("sum(x)", r"sum\(\) needs numbers or durations, not the string 'a'"),
        ("avg(CASE x WHEN 'a' THEN duration('P1D') ELSE x END)", "numbers and durations together"),
        ("percentileCont(1, toFloat(x))", r"needs numbers, not null"),
        ("percentileDisc(1, size([x, x]))", "from 0.0 to 1.0, not 2.0"),
    ],
)
def test_an_aggregate_refuses_what_it_cannot_take(aggregation, message):
    with pytest.raises(InvalidInput, match=message):
        answer(f"UNWIND [1, 'a'] AS x RETURN {aggregation}")


def test_a_limit_pulls_no_more_than_it_needs():
    for count, left in ((0, 3), (2, 2), (3, 1)):
        batches = iter([Batch.of(2, {"x": [1, 2]})] * 3)
        assert (len(result([Limit(count)], batches, "x")), len(list(batches))) == (count, left)


@pytest.mark.parametrize("step", [COUNT, Sort((SortKey(X),))])
def test_only_the_last_thread_to_leave_gives_rows_and_none_if_one_failed(step):
    def share(failing=False):
        yield Pause.SHORT
        yield Batch.of(1, {"x": [1], "n": [2]})
        if failing:
            raise TimedOut

    operator = OPERATORS[type(step)](step, new_context())
    first, second, late = (operator.run(share()) for _ in range(3))
    assert next(first) is next(second) is Pause.SHORT
    assert (rows_of(first, "n"), set(rows_of(second, "n")), rows_of(late, "n")) == ([], {(2,)}, [])

    operator = OPERATORS[type(step)](step, new_context())
    with pytest.raises(TimedOut):
        list(operator.run(share(failing=True)))
    assert rows_of(operator.run(share()), "n") == []


@pytest.mark.parametrize(
    "ending",
    [
        "x ORDER BY x",
        "DISTINCT x",
        "x, count(*)",
        "collect(x)",
        "count(DISTINCT toString(x))",
        "percentileDisc(x, 0.5)",
    ],
)
def test_what_is_held_stays_within_the_memory(ending):
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_SEARCH_BYTES"):
        answer(f"UNWIND range(1, 1000000000000) AS x RETURN {ending}", new_context(max_bytes=1 << 22))


def test_the_memory_is_shared_by_operators_and_given_back():
    context, text = new_context(max_bytes=3 << 20), "UNWIND range(1, 30000) AS x {} RETURN count(*)"
    for _ in range(3):
        assert answer(text.format("WITH DISTINCT x"), context) == [(30_000,)]
    assert context.memory.used == 0
    with pytest.raises(TooLarge, match="DISTINCT needs more memory"):
        answer(text.format("WITH DISTINCT x " * 6), context)


def test_the_first_rows_and_the_extremes_of_many_need_little_memory():
    context, rows = new_context(max_bytes=1 << 16), "UNWIND range(1, 400000) AS x "
    plan = [Unwind("x", Call("range", (Constant(1), Constant(400_000)))), Sort((SortKey(X, descending=True),), 2)]
    assert rows_of(chained(plan, context), "x") == [(400_000,), (399_999,)]
    assert answer(rows + "RETURN x % 2, max(x)", context) == [(1, 399_999), (0, 400_000)]


def test_collecting_a_huge_weight_is_refused_before_it_is_built():
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_SEARCH_BYTES"):
        result([Aggregate((), (Aggregation("all", "collect", (X,)),))], [weighted([1], [10**30], object)], "all")


def test_warming_up_gives_each_kernel_its_one_signature():
    warmup.compile_kernels()
    compiled = {name: each for name, each in vars(kernels).items() if isinstance(each, Dispatcher)}
    compiled = {name: each for name, each in compiled.items() if not each.targetoptions.get("forceinline")}
    assert {name: len(each.signatures) for name, each in compiled.items()} == dict.fromkeys(compiled, 1)
