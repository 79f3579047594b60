"""Holds the operators to plain Python, with weights, threads, and columns whose type changes between batches."""

import math
import random
import statistics
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pyarrow as pa
import pytest

from motifbase.execution import columns
from motifbase.execution.batch import Batch
from motifbase.execution.columns import Edges, Vertices
from motifbase.execution.expressions.comparison import Comparer
from motifbase.execution.operators.relational import OPERATORS
from motifbase.model.queries.expression import Variable
from motifbase.model.queries.plan import Aggregate, Aggregation, Distinct, Limit, Skip, Sort, SortKey
from motifbase.planning.shortlist import Shortlist
from tests.execution.tables import POOLS, chained, new_context, random_column, rows_of

NAMES = ("a", "b", "c", "number", "row")
SORT_KEY = Comparer(new_context(), [POOLS["mixed"]]).sort_key
SEEDS = range(40)


def random_batches(rng):
    kinds = {name: rng.sample(list(POOLS), rng.choice((1, 1, 2))) for name in "abc"}
    batches, rows = [], 0
    for length in rng.choices((1, 3, 30, 90), k=rng.randint(0, 6)):
        named = {name: random_column(rng, rng.choice(kinds[name]), length) for name in kinds}
        numbers = rng.choice(([1, 2, 5, None], [0.5, 2.0, -3.25], [1, 0.5, None], [2**62, 2**62 + 1]))
        named["number"] = rng.choice((list, columns.from_values))(rng.choices(numbers, k=length))
        named["row"] = pa.array(np.arange(rows, rows := rows + length))
        weights = np.array(rng.choices((1, 2, 3), k=length), rng.choice((np.int64, object)))
        batches.append(Batch.of(length, named, weights if rng.random() < 0.5 else None))
    return batches


def on_threads(step, context, batches, names, count=3):
    operator, entered = OPERATORS[type(step)](step, context), Barrier(count)

    def share(first):
        entered.wait()
        yield from batches[first::count]

    with ThreadPoolExecutor(count) as pool:
        return [
            row for rows in pool.map(lambda i: rows_of(operator.run(share(i)), names), range(count)) for row in rows
        ]


def grouped(rows, width):
    """Values are equivalent exactly if they tie in a sort."""
    groups = {}
    for row in rows:
        groups.setdefault(tuple(map(SORT_KEY, row[:width])), []).append(row)
    return groups


def percentile(numbers, continuous):
    if not numbers:
        return None
    return (
        np.percentile(np.array(numbers, float), 30)
        if continuous
        else sorted(numbers)[math.ceil(0.3 * len(numbers)) - 1]
    )


PLAINLY = {
    ("count", "c"): len,
    ("collect", "c"): list,
    ("min", "c"): lambda values: min(values, key=SORT_KEY, default=None),
    ("max", "c"): lambda values: max(values, key=SORT_KEY, default=None),
    ("sum", "number"): sum,
    ("avg", "number"): lambda numbers: sum(numbers) / len(numbers) if numbers else None,
    ("stdev", "number"): lambda numbers: statistics.stdev(map(float, numbers)) if len(numbers) > 1 else 0.0,
    ("stdevp", "number"): lambda numbers: statistics.pstdev(map(float, numbers)) if numbers else 0.0,
    ("percentilecont", "number"): lambda numbers: percentile(numbers, True),
    ("percentiledisc", "number"): lambda numbers: percentile(numbers, False),
}


@pytest.mark.parametrize("seed", SEEDS)
def test_aggregate(seed):
    rng = random.Random(seed)
    batches, width, distinct = random_batches(rng), rng.randint(0, 2), rng.random() < 0.3
    batches = [batch.extended({"p": columns.Repeated(0.3, len(batch))}) for batch in batches]
    aggregations = [Aggregation("rows", "count")]
    for function, name in PLAINLY:
        arguments = (Variable(name), Variable("p")) if function.startswith("percentile") else (Variable(name),)
        aggregations.append(Aggregation(function, function, arguments, distinct))
    step = Aggregate(NAMES[:width], tuple(aggregations))
    names = [*step.keys, *(aggregation.name for aggregation in aggregations)]
    groups = grouped(rows_of(batches, NAMES), width) or ({} if width else {(): []})

    def check(row, members, in_order):
        assert row[width] == len(members)
        for found, ((function, name), plainly) in zip(row[width + 1 :], PLAINLY.items(), strict=True):
            values = [value for member in members if (value := member[NAMES.index(name)]) is not None]
            expected = plainly([each[0][0] for each in grouped(zip(values), 1).values()] if distinct else values)
            if name == "number":
                assert found == (pytest.approx(expected) if isinstance(expected, float) else expected), function
                assert type(found) is type(expected) or function.startswith("percentile") or (distinct and not in_order)
            elif in_order:
                assert repr(found) == repr(expected), function
            elif function == "collect":
                assert sorted(map(SORT_KEY, found)) == sorted(map(SORT_KEY, expected))
            else:
                assert SORT_KEY(found) == SORT_KEY(expected), function

    for vectorized in (True, False):
        rows = rows_of(chained([step], new_context(vectorized), batches), names)
        for row, members in zip(rows, groups.values(), strict=True):
            assert not members or repr(row[:width]) == repr(members[0][:width])
            check(row, members, True)
    found = grouped(on_threads(step, new_context(), batches, names), width)
    assert found.keys() == groups.keys()
    for key, (row,) in found.items():
        check(row, groups[key], False)


@pytest.mark.parametrize("seed", SEEDS)
def test_distinct(seed):
    rng = random.Random(seed)
    batches, step = random_batches(rng), Distinct(NAMES[: rng.randint(1, 3)])
    groups = grouped(rows_of(batches, step.names), 3)
    for vectorized in (True, False):
        found = rows_of(chained([step], new_context(vectorized), batches), step.names)
        assert repr(found) == repr([members[0] for members in groups.values()])
    found = on_threads(step, new_context(), batches, step.names)
    assert len(found) == len(groups) and grouped(found, 3).keys() == groups.keys()


def plainly_sorted(rows, descending):
    for position in reversed(range(len(descending))):
        rows = sorted(rows, key=lambda row: SORT_KEY(row[position]), reverse=descending[position])
    return rows


@pytest.mark.parametrize("seed", SEEDS)
def test_sort(seed):
    rng = random.Random(seed)
    batches, descending = random_batches(rng), rng.choices((False, True), k=rng.randint(1, 3))
    step = Sort(tuple(map(SortKey, map(Variable, NAMES), descending)), rng.choice((None, 0, 1, 4, 25, 1000)))
    expected = plainly_sorted(rows_of(batches, NAMES), descending)[: step.limit]
    for vectorized in (True, False):
        assert repr(rows_of(chained([step], new_context(vectorized), batches), NAMES)) == repr(expected)
    found = on_threads(step, new_context(), batches, NAMES[: len(descending)])
    assert [SORT_KEY(list(row)) for row in found] == [SORT_KEY(list(row[: len(descending)])) for row in expected]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_shortlist_changes_no_sort(seed, monkeypatch):
    monkeypatch.setattr("motifbase.execution.operators.relational.sort._SURPLUS", 0)
    rng = random.Random(seed)
    batches, descending = random_batches(rng), rng.choices((False, True), k=2)
    step = Sort(tuple(map(SortKey, map(Variable, NAMES), descending)), rng.choice((1, 4, 12)))
    expected = plainly_sorted(rows_of(batches, NAMES), descending)[: step.limit]
    for vectorized in (True, False):
        found = chained([Shortlist(step.keys[0], step.limit), step], new_context(vectorized), batches)
        assert repr(rows_of(found, NAMES)) == repr(expected)


def test_a_shortlist_keeps_only_the_first_rows_and_their_ties():
    batch = Batch.of(1000, {"a": pa.array(np.arange(1000) // 2)})
    found = chained([Shortlist(SortKey(Variable("a"), True), 3)], new_context(), [batch])
    assert rows_of(found, "a") == [(498,), (498,), (499,), (499,)]


@pytest.mark.parametrize("seed", SEEDS)
def test_texts_that_begin_alike_are_sorted_by_all_their_bytes(seed):
    rng = random.Random(seed)
    starts = rng.sample(["", "https://example.org/", "https://example.com/a", "é\0"], rng.randint(1, 2))
    texts = [rng.choice(starts) + "".join(rng.choices("\0aé", k=rng.randint(0, 1 + seed % 9))) for _ in range(400)]
    column = pa.array([None if rng.random() < seed % 3 / 20 else text for text in texts], pa.large_string())
    named = {"a": rng.choice((column, column.dictionary_encode()))[3:], "row": pa.array(np.arange(397))}
    batches, descending = [Batch.of(397, named)], rng.random() < 0.5
    step = Sort((SortKey(Variable("a"), descending),), rng.choice((None, 1, 7, 150)))
    expected = plainly_sorted(rows_of(batches, named), [descending])[: step.limit]
    assert rows_of(chained([step], new_context(), batches), named) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_groups_keep_their_numbers_while_the_range_of_their_keys_changes(seed):
    rng, numbers = random.Random(seed), np.random.default_rng(seed)
    centre, batches = rng.choice((0, 0, -5000, 10**12, 2**63 - 10**7, 10**7 - 2**63)), []

    def column(length):
        spread = rng.choice((2, 40, 900, 900, 30_000, 10**7 - 1))
        keys = centre + numbers.integers(rng.choice((0, -spread)), spread, length)
        return pa.array(keys, mask=numbers.random(length) < rng.choice((0, 0.01)))

    for length in rng.choices((1, 50, 3000, 9000), k=5):
        batches.append(Batch.of(length, {"a": column(length), "b": column(length)}))
    names = "ab"[: 1 + seed % 2]
    step, expected = Aggregate(tuple(names), (Aggregation("n", "count"),)), Counter(rows_of(batches, names))
    assert rows_of(chained([step], new_context(), batches), [*names, "n"]) == [(*k, n) for k, n in expected.items()]


@pytest.mark.parametrize("seed", range(20))
def test_skip_and_limit(seed):
    rng = random.Random(seed)
    batches, skip, limit = random_batches(rng), rng.randrange(60), rng.randrange(1, 120)
    rows = rows_of(batches, ["row"])
    assert rows_of(chained([Skip(skip), Limit(limit)], new_context(), batches), ["row"]) == rows[skip : skip + limit]
    assert len(on_threads(Skip(skip), new_context(), batches, ["row"])) == len(rows[skip:])
    assert len(on_threads(Limit(10**6), new_context(), batches, ["row"])) == len(rows)


LARGE = {
    "integers": lambda numbers: pa.array((numbers - 9000) << 49, mask=numbers % 97 == 0),
    "floats": lambda numbers: pa.array((numbers - 9000) / 7),
    "texts": lambda numbers: pa.array(numbers, mask=numbers % 97 == 0).cast(pa.large_string()),
    "vertices": lambda numbers: Vertices(numbers.astype(np.int32) - 1),
    "edges": lambda numbers: Edges(numbers % 4 - 1),
    "lists": lambda numbers: [[number % 100, number] for number in numbers.tolist()],
}


@pytest.mark.parametrize("kind", LARGE)
def test_enough_rows_for_tables_to_grow_and_sorts_to_merge(kind, monkeypatch):
    monkeypatch.setattr("motifbase.execution.operators.relational.ordering.BATCH_ROWS", 1500)
    numbers = np.random.default_rng(5).integers(0, 18_000, 20_000)
    whole = Batch.of(len(numbers), {"key": LARGE[kind](numbers), "row": pa.array(np.arange(len(numbers)))})
    batches, rows = list(whole.pieces(3000)), rows_of([whole], ["key", "row"])
    for descending, limit in ((False, None), (True, None), (True, 300), (False, 5000)):
        step = Sort((SortKey(Variable("key"), descending),), limit)
        found = rows_of(chained([step], new_context(), batches), ["key", "row"])
        assert found == plainly_sorted(rows, [descending])[:limit]
    step = Aggregate(("key",), (Aggregation("n", "count"), Aggregation("last", "max", (Variable("row"),))))
    expected = [(members[0][0], len(members), members[-1][1]) for members in grouped(rows, 1).values()]
    assert rows_of(chained([step], new_context(), batches), ["key", "n", "last"]) == expected
    found = on_threads(step, new_context(), batches, ["key", "n", "last"])
    assert sorted(found, key=lambda row: row[2]) == sorted(expected, key=lambda row: row[2])
