"""Rows that one task hands to another: where that may happen, and that no order of turns changes an answer."""

import asyncio
import random
from collections import Counter
from contextlib import closing

import pytest

from motifbase.execution import pipeline as pipelines
from motifbase.execution.batch import Batch
from motifbase.execution.columns import to_values
from motifbase.execution.exchange import WAIT
from motifbase.execution.executor import Executor, Threads
from motifbase.execution.sinks.sink import CountSink
from motifbase.model.errors import InvalidInput
from motifbase.model.memory import MemoryPool
from motifbase.planning.sharing import places_to_share
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of
from tests.strategies import clique, graph

MANY = "UNWIND range(1, 150000) AS x "
# Each with whether its rows have an order
QUERIES = {
    MANY + "RETURN x % 7 AS k, count(*), sum(x), count(DISTINCT x % 1000)": False,
    MANY + "WITH x % 9000 AS k, sum(x) AS s WHERE s % 3 > 0 RETURN k % 5, max(s), count(*)": False,
    MANY + "WITH x % 9000 AS k, count(*) AS n RETURN k, n": False,
    MANY + "WITH x % 9000 AS k, count(*) AS n WITH k LIMIT 5000 RETURN count(*)": True,
    MANY + "WITH x % 9000 AS k, count(*) AS n WITH k LIMIT 3 UNWIND range(1, 5000) AS y RETURN sum(y)": True,
    MANY + "RETURN x ORDER BY x % 1000 DESC, x LIMIT 20": True,
    MANY + "WITH DISTINCT x % 70000 AS y RETURN count(*), sum(y)": True,
    MANY + "WITH x WHERE x % 11 = 0 RETURN collect(x)": True,
    MANY + "WITH x SKIP 70000 LIMIT 9 RETURN sum(x)": True,
    MANY + "WITH x WHERE x % 11 = 0 RETURN x + 1": True,
    MANY + "WITH x ORDER BY -x RETURN x / 10000, count(*)": True,
    MANY + "WITH x ORDER BY -x RETURN x ORDER BY x % 2 LIMIT 9": True,
    MANY + "RETURN max(x) AS x UNION ALL RETURN 0 AS x": True,
    "MATCH (a)-->(b) WITH a, count(b) AS n MATCH (a)-->(c)-->(d) RETURN id(d), sum(n)": False,
    "MATCH (a) WITH a ORDER BY id(a) LIMIT 5 MATCH (a)-[*1..2]->(b) RETURN id(b) AS b, count(*) ORDER BY b": True,
    "MATCH (a) WITH count(*) AS n UNWIND range(1, 1000 * n) AS x RETURN sum(x)": True,
}


@pytest.fixture(scope="module")
def host():
    return in_memory(graph(clique(9)))


@pytest.fixture(autouse=True)
def few_rows_are_shared(monkeypatch):
    monkeypatch.setattr("motifbase.planning.sharing._MANY_ROWS", 1000)


def rows_in(batch, pipeline):
    for plain in batch.unweighted() if isinstance(batch, Batch) else ():
        yield from zip(*(to_values(plain.column(name)) for name in pipeline.output), strict=True)


def assert_same(found, host, text):
    expected = ask(host, text)
    assert found == expected if QUERIES[text] else Counter(found) == Counter(expected)


@pytest.mark.parametrize("text", QUERIES)
@pytest.mark.parametrize("seed", range(4))
def test_tasks_may_begin_and_take_their_steps_in_any_order(host, text, seed):
    """One that waits gets no step until there is news, so a lost announcement would leave none to go on."""
    rng, pipeline, found = random.Random(seed), pipeline_of(host, text), []
    # Each with the news at which it began to wait
    tasks = dict.fromkeys(pipeline.batches() for _ in range(pipeline.share(3)))
    odds = {task: rng.choice((1, 10)) for task in tasks}
    while tasks:
        news = pipeline.crew.news if pipeline.crew else 0
        due = [task for task, known in tasks.items() if known != news]
        [task] = rng.choices(due, [odds[task] for task in due])
        tasks[task] = news if (batch := next(task, None)) is WAIT else None
        found += rows_in(batch, pipeline)
        if batch is None:
            del tasks[task]
    assert_same(found, host, text)


class KeepingSink(CountSink):
    def __init__(self, pipeline, rows):
        super().__init__()
        self.add = lambda batch: rows.extend(rows_in(batch, pipeline))


def on_threads(pipeline, thread_count):
    async def run():
        async for _ in executor.turns(tasks):
            pass

    with closing(Threads(thread_count, 1, MemoryPool(1 << 30))) as threads:
        executor, rows = Executor(threads, pipeline.deadline), []
        sinks = [KeepingSink(pipeline, rows) for _ in range(pipeline.share(3))]
        tasks = [pipelines.PipelineTask(pipeline, sink, threads.computing) for sink in sinks]
        asyncio.run(run())
    assert all(task.finished for task in tasks)
    return rows


@pytest.mark.parametrize("text", QUERIES)
@pytest.mark.parametrize(("thread_count", "lingering"), [(1, 0), (3, 0), (3, 0.002)])
def test_on_threads_however_few(host, text, thread_count, lingering, monkeypatch):
    monkeypatch.setattr(pipelines, "_LINGERING_SECONDS", lingering)
    assert_same(on_threads(pipeline_of(host, text), thread_count), host, text)


@pytest.mark.parametrize("failing", [1, 90000, 150000])
def test_a_failure_ends_the_run_while_others_wait(host, failing):
    with pytest.raises(InvalidInput, match="zero"):
        on_threads(pipeline_of(host, MANY + f"WITH x, sum(1 / (x - {failing})) AS s RETURN max(s)"), 3)


def test_the_rows_of_an_aggregate_reach_every_task(host):
    pipeline = pipeline_of(host, MANY + "WITH x % 9000 AS k, count(*) AS n RETURN k + n")
    tasks, counts = [pipeline.batches() for _ in range(pipeline.share(3))], Counter()
    while tasks:
        if (batch := next(task := tasks.pop(0), None)) is not None:
            tasks.append(task)
            counts[task] += len(list(rows_in(batch, pipeline)))
    assert counts.total() == 9000 and len(+counts) == 3


@pytest.mark.parametrize(
    ("ending", "is_shared"),
    [
        ("RETURN sum(x)", True),
        ("RETURN x ORDER BY x LIMIT 3", True),
        ("MATCH (a) WHERE id(a) = x RETURN count(*)", True),
        ("RETURN x + 1", False),
        ("RETURN collect(x)", False),
        ("WITH x LIMIT 9 RETURN sum(x)", False),
        ("MATCH (a)-->(b)-->(c)-->(a) RETURN sum(x)", False),
    ],
)
def test_a_list_is_shared_unless_its_order_shows_or_a_search_would_be_repeated(host, ending, is_shared):
    assert (0 in places_to_share(pipeline_of(host, MANY + ending).plan.prepared)) == is_shared
