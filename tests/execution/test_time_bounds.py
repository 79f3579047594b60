"""Comparisons of times and of differences prune by keys, and keep the rows and the errors that a filter would."""

import datetime as dt

import pytest

from motifbase.execution.expressions import vectorized_times
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.planning.estimates import estimated_rows
from motifbase.planning.rules import SWITCHES
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_copy
from tests.edits import edit_graph
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of, rows_of
from tests.strategies import rounds, seeded_random

SIGNS = ["=", "<>", "<", "<=", ">", ">="]
ZONES = [["Z"], [""], ["+05:30"], ["-11:00"], ["Z", "", "+14:00", "-03:00"]]
FAR = ["9999-12-31", "0001-01-01T00:00Z", "2262-04-11T23:00+05:00", "2262-04-12T03:00+09:00"]
ODD = [[], [], [None], [None, *FAR], ["2024-W13-7T23+09", "1600-01-01"], ["2024-03-30T12:00[Europe/Malta]"]]
ODD += [["soon"], [5], ["2024-03-31T03:00+05:00[Europe/Malta]"]]
NUMBERS = [[], [], [None], [0.5], ["text"]]


def moment(rng, zones):
    day = rng.choice(["2024-03-29", "2024-03-30", "2024-03-31", "2024-04-01"])
    return day + rng.choice(["T00:00", "T11:30", "T12:00", "T23:59:59.999999999"]) + rng.choice(zones)


def properties_maker(rng):
    zones, odd, numbers = rng.choice(ZONES), rng.choice(ODD), rng.choice(NUMBERS)

    def properties():
        at = rng.choice(odd) if odd and rng.random() < 0.1 else moment(rng, zones)
        n = rng.choice(numbers) if numbers and rng.random() < 0.1 else rng.randrange(9)
        return {key: value for key, value in (("at", at), ("n", n)) if value is not None}

    return properties


def random_query(rng):
    def read(name):
        return rng.choice([f"{reader}({name}.at)"] * 4 + [f"datetime({name}.at)", f"{name}.at"])

    def condition(one, other):
        sign, length = rng.choice(SIGNS), f"duration('{rng.choice(['P1D', 'PT24H', 'PT11H30M', '-PT1H', 'P1M'])}')"
        text = rng.choice([moment(rng, ZONES[-1])] * 5 + [moment(rng, [""])[:10], rng.choice(FAR)])
        constant = rng.choice([f"'{text}'", f"datetime('{text}')", f"date('{text}') - {length}", "$t", "null"])
        times = f"datetime({one}.at)", f"datetime({other}.at)"
        sides = rng.choice(
            [(f"{reader}({one}.at)", constant), (read(one), read(other))] * 2
            + [
                (read(one), f"{reader}({other}.at) + {length}"),
                (
                    rng.choice(["{} - {}", "duration.between({}, {})", "duration.inSeconds({}, {})"]).format(*times),
                    length,
                ),
                (f"{one}.n - {other}.n", rng.choice(["2", "-1", "1.5"])),
            ]
        )
        return f" {sign} ".join(sides[:: rng.choice([1, -1])])

    reader = rng.choice(["date", "datetime", "localdatetime"])
    pattern, names = rng.choice(
        [
            ("(x)", "xx"),
            ("()-[x]->()", "xx"),
            ("(x), (y)", "xy"),
            ("(x)-[y]-(z)", "xyz"),
            ("()-[x]->()-[y]->()-[z]->()", "xyz"),
        ]
    )
    conditions = [condition(*rng.sample(names, 2)) for _ in range(rng.randint(1, 2))]
    if len(names) == 3 and rng.random() < 0.3:
        conditions = [f"{read('x')} < {read('y')} <= {read('z')} < {reader}(x.at) + duration('P1D')"]
    return f"MATCH {pattern} WHERE {' AND '.join(conditions)} RETURN {', '.join(f'id({each})' for each in set(names))}"


def outcome(host, text, **options):
    try:
        return sorted(ask(host, text, parameters={"t": "2024-03-31"}, **options))
    except InvalidInput:
        return "refused"


@pytest.mark.parametrize("seed", range(rounds(30)))
def test_keys_leave_what_a_filter_does(runtime, store, seed):
    rng = seeded_random(f"time bounds {seed}")
    properties, ids = properties_maker(rng), list(map(str, range(12)))
    edges = tuple(Edge(*rng.sample(ids, 2), "paid", properties()) for _ in range(24))
    store(Graph(tuple(Vertex(id, None, properties()) for id in ids), edges, directed=True, multigraph=True))
    with runtime.database.snapshot("graph") as snapshot:
        copy = read_copy(snapshot, ["at", "n"], ["at", "n"])
    for _ in range(2):
        with runtime.database.snapshot("graph") as snapshot:
            for text in (random_query(rng) for _ in range(20)):
                expected = outcome(copy, text, without=SWITCHES)
                assert outcome(copy, text) == expected, text
                assert outcome(DatabaseHost(snapshot), text) == expected, text
        properties = rng.choice([properties, properties_maker(rng)])
        vertices = [{"id": id, "properties": properties()} for id in rng.sample([*ids, "new"], 5)]
        edges = [{"source": id, "target": rng.choice(ids), "properties": properties()} for id in rng.sample(ids, 5)]
        edit_graph(runtime, "graph", {"vertices": vertices, "edges": edges}, {})
        with runtime.database.snapshot("graph") as snapshot:
            copy = copy.patched(read_delta(snapshot, copy))


@pytest.fixture(scope="module")
def hourly():
    """An edge for each hour of 2024, from a vertex that has that time too."""
    times = [(dt.datetime(2024, 1, 1) + dt.timedelta(hours=n)).isoformat() + "+02:00" for n in range(366 * 24)]
    vertices = tuple(Vertex(str(n), None, {"at": at, "n": n}) for n, at in enumerate(times))
    edges = tuple(Edge(str(n), str((n + 1) % len(times)), "paid", {"at": at}) for n, at in enumerate(times))
    (host := in_memory(Graph(vertices, edges, directed=True))).indexes.build()
    return host


@pytest.mark.parametrize("pattern", ["(x)-->()", "()-[x]->()"])
@pytest.mark.parametrize(
    "condition",
    [
        "date(x.at) = $day",
        "datetime(x.at) >= datetime($day) AND datetime(x.at) < datetime($day) + duration('P1D')",
        "localdatetime(x.at) < localdatetime('2024-01-02')",
        "x.at >= datetime('2025-01-01T00:00+02:00') - duration('P1D')",
    ],
)
def test_a_day_is_estimated_and_found_by_index(hourly, pattern, condition):
    parameters = {"day": "2024-06-01"}
    pipeline = pipeline_of(hourly, f"MATCH {pattern} WHERE {condition} RETURN id(x)", parameters)
    prepared = pipeline.plan.prepared
    assert len(rows_of(pipeline)) == 24 and pipeline.states < 100
    assert 8 < estimated_rows(prepared, hourly, parameters)[id(prepared.steps[0])] < 60


@pytest.mark.parametrize(
    "condition",
    [
        "datetime(x.at) < datetime(y.at) < datetime(x.at) + duration('PT3H')",
        "x.n < y.n AND y.n - x.n < 3",
        "datetime(x.at) < y.at AND duration.between(datetime(x.at), datetime(y.at)) <= duration('PT2H')",
    ],
)
def test_a_window_after_each_row_is_found_by_index(hourly, condition, monkeypatch):
    monkeypatch.setattr(vectorized_times.Times, "values", None)
    text = f"MATCH (x) WHERE x.n < 100 WITH x MATCH (y) WHERE {condition} RETURN count(*)"
    pipeline = pipeline_of(hourly, text)
    assert rows_of(pipeline) == [(200,)] and pipeline.states < 1000


def test_the_database_gives_only_the_rows_near_a_window(runtime, store):
    times = [(dt.datetime(2024, 1, 1) + dt.timedelta(hours=n)).isoformat() for n in range(2000)]
    vertices = tuple(
        Vertex(str(n), None, {"at": at}) for n, at in enumerate([*times, "2024-02-01T01:00[Europe/Malta]"])
    )
    store(Graph(vertices, tuple(Edge(str(n), str(n - 1)) for n in range(1, len(vertices))), directed=True))
    text = "MATCH (x)-->() WHERE datetime('2024-02-01') <= datetime(x.at) < datetime('2024-02-01T00:30') RETURN id(x)"
    with runtime.database.snapshot("graph") as snapshot:
        assert sorted(ask(host := DatabaseHost(snapshot), text)) == [("2000",), ("744",)]
        assert host.database_rows < len(times) / 10
