"""Lookups bring their indexes about, read few rows by them, and find the same with them as without."""

import json
from contextlib import closing
from itertools import product
from unittest.mock import patch

import numpy as np
import psycopg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.model.comparing.values import ORDER_TESTS
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.query import Query
from motifbase.model.queries.time_reading import read_like
from motifbase.model.time_bound import TimeBound
from motifbase.service.imports.loading import store_graph
from motifbase.service.runtime import Runtime
from motifbase.settings import Settings
from motifbase.storage.graphs import catalog, lookups, value_samples
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.postgres import backup, indexing
from motifbase.storage.postgres.database import Database
from tests import brute_force
from tests.edits import edit_graph
from tests.matching.running import plan_of, run
from tests.processes import wait_until
from tests.servers import system_postgres
from tests.strategies import cases, seeded, seeded_random

SIZE = lookups.LEAST_INDEXED_ROWS + 1_000
AWKWARD_NAME = "it's \"%s\" {0} \\ $1 é'); DROP TABLE x; --"
LONG = "".join(chr(0x4E00 + i * 7919 % 20_000) for i in range(3_000))
NUMBERS = [0, -0.0, 1, 1.5, -3, 2**53, 2**53 + 1, 2.0**63, 2**63 + 1, 1e99, 10**99, 1e300, -(10**400), 1e-99, -5e-324]
TEXTS = ["", "a", "ab", "B", "é", "true", "1", '"', "NULL", "\U0010ffff", LONG, LONG[:200], LONG[:200] + "z"]
MOMENTS = [
    *("2024-03-01", "2024-03-01T00:00", "2024-03-01 00:00:00.5Z", "2024-03-01T05:30:01+05:30", "2024-02-29T20:00-04"),
    *("2024-02-29T23:30:00-0030", "2024-03-01T01:00+01:00[Europe/Prague]", "2024-03-01T00:00:00,5", "2024-W09-5"),
    *("20240301T000001Z", "2024", "2024-061", "0001-01-01T00:00+18:00", "9999-12-31T23:59:59.999999999-18:00"),
    *("1969-12-31T23:59:59.5Z", "2024-03-01T00:00:30+00:00:30"),
]
NO_MOMENTS = ["0000-00-00", "9999-99-99T99:99:99+99:99", "2024-02-30", "2024-03-01T00:00[", "2024-03-01T00:00+01[a:+1"]
VALUES = [*NUMBERS, *TEXTS, *MOMENTS, *NO_MOMENTS, True, False, None, [1], {"a": LONG}]


def moment(second):
    return f"2024-01-01T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}Z"


def between(name, low, high):
    return Condition(name, ">=", low), Condition(name, "<", high)


def ring_graph():
    def properties(i):
        return {"key": i, "name": f"n{i:05}", "at": moment(i), "even": i % 2 == 0, AWKWARD_NAME: i}

    vertices = (Vertex(str(i), "rare" if i < 7 else "common", properties(i)) for i in range(SIZE))
    edges = (Edge(str(i), str((i + 1) % SIZE), "next", properties(i)) for i in range(SIZE))
    return Graph(tuple(vertices), tuple(edges))


@pytest.fixture
def ring(store):
    return store(ring_graph())


def look(database, *conditions, label=None, part="vertices"):
    """How many it finds, and how many rows and index entries PostgreSQL reads for that."""
    with database.snapshot("graph") as snapshot:
        table = f"'{snapshot.partitions.relation(part).as_string()}'::regclass"
        counted = (
            f"SELECT pg_stat_get_xact_tuples_returned({table}) + sum(pg_stat_get_xact_tuples_returned(indexrelid)) "
            f"FROM pg_index WHERE indrelid = {table}"
        )
        snapshot.connection.execute("SET LOCAL max_parallel_workers_per_gather = 0")
        [(before,)] = snapshot.connection.execute(counted)
        elements, test = DatabaseHost(snapshot).elements, EdgeTest(label, frozenset(conditions))
        found = elements.vertices_where(*test) if part == "vertices" else elements.edges_where(test)
        [(after,)] = snapshot.connection.execute(counted)
    return len(found), after - before


def indexes(database):
    """Whether each is ready."""
    return [is_valid for _, is_valid in database.fetch(indexing.indexes_sql(database.graph_info("graph").key))]


def settle(database):
    database.indexer._thread.submit(int).result()


@pytest.mark.parametrize(
    ("part", "label", "conditions", "count"),
    [
        ("vertices", None, [Condition("key", "=", 77)], 1),
        ("vertices", "common", [Condition("key", "in", (1, 70, 700.0, "x")), Condition("name", ">", "a")], 2),
        ("vertices", None, [Condition("key", "=", 78), Condition("even", "=", True)], 1),
        ("vertices", None, [Condition("name", "starts with", "n0012")], 10),
        ("vertices", None, between("at", *(read_like(moment(i), "date") for i in (100, 120))), 20),
        ("edges", None, [TimeBound("at", "<=", read_like(moment(30), "date"))], 31),
        ("vertices", None, [Condition(AWKWARD_NAME, ">", SIZE - 6)], 5),
        ("vertices", "rare", [], 7),
        ("edges", "next", between("key", 10, 20.5), 11),
        ("edges", None, [Condition("name", "=", "n00005")], 1),
    ],
)
def test_the_second_lookup_reads_few_rows(runtime, ring, part, label, conditions, count):
    assert look(runtime.database, *conditions, label=label, part=part)[0] == count
    settle(runtime.database)
    found, read = look(runtime.database, *conditions, label=label, part=part)
    assert found == count and read <= count + 10


def test_a_lookup_that_nothing_can_meet_reads_no_row(runtime, ring):
    assert look(runtime.database, Condition("key", "in", ())) == look(runtime.database, label="nowhere") == (0, 0)


def test_indexes_change_no_answer_and_refuse_no_value(runtime, store, own_tables, monkeypatch):
    monkeypatch.setattr(lookups, "LEAST_INDEXED_ROWS", 0)
    store(Graph(tuple(Vertex(f"v{i}", None, {"p": value}) for i, value in enumerate(VALUES)), ()))
    for absent in 7, "absent", read_like("1999-01-01", "date"):
        look(runtime.database, Condition("p", "=", absent))
    settle(runtime.database)
    assert indexes(runtime.database) == [True] * 3
    added = [{"id": f"w{i}", "properties": {"p": value}} for i, value in enumerate(VALUES)]
    edit_graph(runtime, "graph", {"vertices": added}, {})

    rng, operands = seeded_random(1), [*NUMBERS, *TEXTS, True, False, *(read_like(each, "date") for each in MOMENTS)]
    singles = [Condition("p", sign, value) for sign, value in product(("=", *ORDER_TESTS), operands)]
    singles += [Condition("p", "starts with", text) for text in TEXTS]
    singles += [Condition("p", "in", tuple(rng.sample(operands, 3))) for _ in range(60)]
    with runtime.database.snapshot("graph") as snapshot:
        snapshot.connection.execute("SET LOCAL enable_seqscan = off")
        host = DatabaseHost(snapshot)
        number = host.numbers_of([f"{copy}{i}" for copy in "vw" for i in range(len(VALUES))])
        for where in [[each] for each in singles] + [rng.sample(singles, 2) for _ in range(200)]:
            expected = [n for id, n in number.items() if all(each.holds(VALUES[int(id[1:])]) for each in where)]
            assert host.elements.vertices_where(None, frozenset(where)).tolist() == sorted(expected), where


@pytest.mark.parametrize("least_indexed", [0, 1_000])
def test_a_bound_on_a_time_lets_through_what_may_be_no_time(runtime, store, own_tables, monkeypatch, least_indexed):
    monkeypatch.setattr(lookups, "LEAST_INDEXED_ROWS", least_indexed)
    monkeypatch.setattr(lookups, "_RARITY", 1)
    doubtful = [*NO_MOMENTS, "2024-03-01T01:00+01:00[Europe/Prague]", "junk", 7, [1]]
    values = [*doubtful, None, *map(moment, range(10))]
    store(Graph(tuple(Vertex(str(i), None, {"p": value}) for i, value in enumerate(values)), ()))
    bounds = [TimeBound("p", sign, read_like(moment(i), "date")) for sign, i in ((">=", 3), ("<=", 6))]
    look(runtime.database, *bounds)
    settle(runtime.database)
    assert indexes(runtime.database) == [True] * (not least_indexed)
    counts = [look(runtime.database, *some)[0] - len(doubtful) for some in (bounds[:1], bounds[1:], bounds)]
    assert counts == [7, 7, 4]


def test_a_wide_range_and_a_misspelt_name_get_no_index_and_a_graph_only_so_many(runtime, ring, monkeypatch):
    monkeypatch.setattr(indexing, "MOST_INDEXES", 1)
    look(runtime.database, Condition("key", ">", 100))
    look(runtime.database, Condition("kye", "=", 1))
    settle(runtime.database)
    assert indexes(runtime.database) == []
    look(runtime.database, Condition("key", "=", 1), Condition("name", "=", "n00001"))
    settle(runtime.database)
    assert indexes(runtime.database) == [True]


def test_a_build_holds_up_nobody_and_another_service_mends_one_that_was_cut_short(runtime, ring):
    def phases():
        return runtime.database.fetch(
            "SELECT phase FROM pg_stat_progress_create_index WHERE datname = current_database()"
        )

    by_key = Condition("key", "=", 1)
    with runtime.database.snapshot("graph"), closing(Database(runtime.database.url)) as other:
        look(other, by_key)
        wait_until(lambda: phases() == [("waiting for old snapshots",)])
        edit_graph(runtime, "graph", {"vertices": [{"id": "new", "properties": {"key": 1}}]}, {})
        assert look(other, by_key)[0] == 2
        other.close()
        wait_until(lambda: not phases())
    assert indexes(runtime.database) == [False]
    with closing(Database(runtime.database.url)) as other:
        for database in runtime.database, other:
            look(database, by_key)
        for database in runtime.database, other:
            settle(database)
    assert indexes(runtime.database) == [True]
    assert look(runtime.database, by_key)[1] < 10


def test_a_service_that_may_not_write_scans_until_another_has_built_the_index(runtime, ring):
    url = psycopg.conninfo.make_conninfo(runtime.database.url, options="-c default_transaction_read_only=on")
    with closing(Database(url)) as reading:
        for database, ready in (reading, []), (runtime.database, [True]):
            assert look(database, Condition("key", "=", 1)) >= (1, SIZE)
            settle(database)
            assert indexes(reading) == ready
        assert look(reading, Condition("key", "=", 1)) < (1, 10)


def test_the_oldest_server_builds_indexes_and_its_standby_uses_them(settings, external_url):
    conditions = (
        Condition("name", "starts with", "n00005"),
        *between("at", *(read_like(moment(i), "date") for i in (5, 6))),
    )
    with Runtime(Settings(database_url=external_url, data_dir=settings.data_dir)) as primary:
        store_graph(primary, "graph", ring_graph(), replace=True)
        look(primary.database, *conditions, Condition("key", "=", 5))
        settle(primary.database)
        with system_postgres(standby_of=external_url) as url, closing(Database(url)) as standby:
            assert look(standby, Condition(AWKWARD_NAME, "=", 5))[0] == 1
            settle(standby)
            assert indexes(standby) == [True] * 3
            for some in conditions[:1], conditions[1:], [Condition("key", "=", 5)]:
                assert (1, 0) < look(standby, *some) < (1, 10)


def test_indexes_are_restored_and_dropped_with_their_graph(runtime, ring, new_database, tmp_path):
    conditions = Condition(AWKWARD_NAME, "=", 5), Condition("at", "=", read_like(moment(5), "date"))
    look(runtime.database, *conditions)
    settle(runtime.database)
    backup.back_up(runtime.database.url, tmp_path / "dump")
    backup.restore(url := new_database(), tmp_path / "dump")
    with closing(Database(url)) as restored:
        assert [(1, 0) < look(restored, each) < (1, 10) for each in conditions] == [True, True]
        catalog.delete_graph(restored, "graph")
        wait_until(lambda: not catalog.drop_retired(restored))
        assert not restored.fetch("SELECT FROM pg_statistic_ext UNION SELECT FROM pg_class WHERE relname ^@ 'lookup'")


def test_a_patterns_rare_conditions_are_its_anchors(runtime, ring):
    def anchors(vertex, edge, directed=True):
        vertices = PatternVertex("a", where=frozenset(vertex)), PatternVertex("b", where=frozenset(even))
        found = host.anchors(Pattern(vertices, (PatternEdge(0, 1, where=frozenset(edge), directed=directed),)))
        return {u: set(host.elements.vertex_ids(numbers).to_pylist()) for u, numbers in found.items()}

    even, fifth = [Condition("even", "=", True)], [Condition("key", "=", 5)]
    with runtime.database.snapshot("graph") as snapshot:
        host = DatabaseHost(snapshot)
        assert anchors([], even) == {}
        assert anchors(fifth, []) == {0: {"5"}}
        assert anchors([], fifth) == {0: {"5"}, 1: {"6"}}
        assert anchors([], fifth, directed=False) == {0: {"5", "6"}, 1: {"5", "6"}}


@pytest.mark.parametrize("pattern", ["(a {key: 51})-->(b:common {even: true})-->(c)", "(a)-[{name: 'n00009'}]->(b)"])
def test_a_count_starts_from_its_anchor(client, ring, pattern):
    summary = client.post("/v1/graphs/graph/count", json={"pattern": pattern, "storage": "database"}).json()
    assert summary["count"] == 1 and summary["database_rows"] < 500


@pytest.mark.parametrize("sampled_rows", [SIZE, SIZE // 4])
def test_a_query_starts_from_its_rare_value_and_not_its_common_one(client, ring, monkeypatch, sampled_rows):
    monkeypatch.setattr(value_samples, "_SAMPLED_ROWS", sampled_rows)
    query = "MATCH (a {even: true})-->(b {key: 51})-->(c) WHERE c.name > 'n' RETURN a.key, c.key"
    answer = client.post("/v1/graphs/graph/query", json={"query": query, "storage": "database"})
    _, row, last = map(json.loads, answer.iter_lines())
    assert row["row"] == [50, 52] and last["summary"]["database_rows"] < 20


@seeded(80)
@given(cases(), st.sampled_from(["monomorphism", "induced", "homomorphism", "inscribed"]), st.booleans())
def test_anchors_lose_no_embedding(runtime, store, case, mode, distinct):
    graph, pattern = case
    store(graph)
    query = Query(pattern, mode, distinct := distinct and mode != "homomorphism")
    with runtime.database.snapshot("graph") as snapshot, patch.object(lookups, "_RARITY", 1):
        host = DatabaseHost(snapshot)
        rows = run(plan_of(host, query)).rows
        ids = [host.elements.vertex_ids(np.int32(row)).to_pylist() for row in rows]
        brute_force.assert_answer(ids, graph, pattern, mode, distinct)
        assert run(plan_of(host, query, counting=True)).count == len(rows)
