"""A comparison that the pattern takes over keeps the rows that a filter would."""

import pytest

from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.queries.plan import Filter
from motifbase.model.queries.time_reading import READERS
from motifbase.planning.steps import Expand, Screen
from motifbase.service.queries.options import MATCHERS
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of, rows_of

HELD = [1, 1.0, 2, True, "1", "x", [1], {"a": 1}, None, 2**62 + 1, 2.0**62]
HELD += ["2026-03-01", "2026-W09-7T05Z", "2026-02-30", "09:30", "P1M", "P30D"]
PROPERTIES = [{} if value is None else {"p": value} for value in HELD]
GRAPH = Graph(
    (Vertex("hub"), *(Vertex(str(n), None, each) for n, each in enumerate(PROPERTIES))),
    tuple(Edge("hub", str(n), None, each) for n, each in enumerate(PROPERTIES)),
    directed=True,
)
PLACES = [
    "MATCH (x) WHERE {} RETURN id(x)",
    "MATCH (a)-[x]->(b) WHERE id(a) = 'hub' AND {} RETURN id(b)",
    "MATCH (a)-[x* WHERE {}]->(b) RETURN id(b)",
    "MATCH shortestPath((a)-[r*]->(b)) WHERE id(a) = 'hub' AND all(x IN r WHERE {}) RETURN id(b)",
]
DAY = READERS["date"]("2026-03-01")
# With the parameter, and how many values meet it
CONDITIONS = [
    ("x.p <> 1", None, 14),
    ("NOT x.p = $v", 1, 14),
    ("$v <> x.p", "x", 15),
    ("NOT x.p <> true", None, 1),
    ("x.p > $v", 2.0**62, 1),
    ("x.p IN [4611686018427387904, 'x']", None, 2),
    ("x.p ENDS WITH $v", "30", 2),
    ("x.p >= date('2026-03-01')", None, 2),
    ("datetime('2026-03-01T06:00+01:00') = x.p", None, 1),
    ("x.p <> $v", DAY, 15),
    ("x.p >= date($v)", "2026-03-01T12:00", 2),
    ("x.p IN [datetime($v), 2]", "2026-03-01T05:00Z", 2),
    ("x.p IN $v", [DAY, "x"], 2),
    ("x.p IN [$v, 2, duration('P1M')]", DAY, 3),
    ("x.p < $v", READERS["time"]("10:00"), 1),
    ("x.p <> duration('P30D')", None, 15),
]


@pytest.mark.parametrize("algorithm", [None, "auto", "sql"], ids=["memory", "database", "sql"])
def test_at_vertices_and_edges(runtime, store, algorithm):
    store(GRAPH)
    with runtime.database.snapshot("graph") as snapshot:
        memory = in_memory(GRAPH)
        host, options = (DatabaseHost(snapshot), {"algorithm": algorithm}) if algorithm else (memory, {})
        for condition, value, count in CONDITIONS:
            for text in (place.format(condition) for place in PLACES):
                pipeline = pipeline_of(host, text, {"v": value}, matchers=MATCHERS, **options)
                assert not any(isinstance(step, Filter | Screen) for step in pipeline.plan.prepared.steps), text
                expansions = [step for step in pipeline.plan.prepared.steps if isinstance(step, Expand)]
                assert all(
                    step.test.where and (step.method == "breadth first") == bool(step.selector) for step in expansions
                )
                filtered = ask(memory, text, parameters={"v": value}, without=["push_conditions"])
                assert (sorted(rows_of(pipeline)), len(filtered)) == (sorted(filtered), count), text


@pytest.mark.parametrize("condition", ["x.p < duration('P30D')", "x.p > date('soon')", "x.p > date($v)"])
def test_one_that_may_fail_still_fails_only_for_a_row(condition):
    host, parameters = in_memory(GRAPH), {"v": "2026-02-30"}
    with pytest.raises(InvalidInput, match="Cannot"):
        ask(host, f"MATCH (x) WHERE {condition} RETURN x", parameters=parameters)
    assert ask(host, f"MATCH (x:None) WHERE {condition} RETURN x", parameters=parameters) == []
