import dataclasses
import json
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psycopg
import pytest
from alembic import command
from alembic.config import Config
from psycopg.types.json import Json, Jsonb

from motifbase.cli.reports import print_report
from motifbase.model.errors import Unavailable
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.service.imports.loading import store_graph
from motifbase.service.runtime import Runtime
from motifbase.service.study.page import report_csv, report_html
from motifbase.service.study.rows import Row
from motifbase.settings import Settings
from motifbase.storage.graphs.statistics import Tallies
from motifbase.storage.packed import converting
from motifbase.storage.postgres import tables
from motifbase.storage.postgres.backup import back_up, restore
from motifbase.storage.postgres.migrating import engine, migrate
from tests.edits import edit_graph
from tests.processes import wait_until
from tests.service.study.test_study import report_with
from tests.stored import canonical, read_stored

DECLARED = [table.name for table in tables.metadata.sorted_tables]
SCHEMA_QUERIES = [
    "SELECT table_name, column_name, ordinal_position, udt_name, is_nullable, column_default, is_identity, "
    "collation_name FROM information_schema.columns WHERE table_schema = 'motifbase' AND table_name = ANY(%s)",
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'motifbase' AND tablename = ANY(%s)",
    "SELECT relname, pg_get_partkeydef(oid) FROM pg_class WHERE relname = ANY(%s)",
    "SELECT relname, pg_get_constraintdef(c.oid) FROM pg_constraint c JOIN pg_class r ON r.oid = conrelid "
    "WHERE relname = ANY(%s)",
]


def schema_of(url):
    with psycopg.connect(url) as connection:
        return [set(connection.execute(query, [DECLARED])) for query in SCHEMA_QUERIES]


def test_the_migrations_produce_the_declared_schema(new_database):
    migrated, declared = new_database(), new_database()
    migrate(migrated)
    with engine(declared).begin() as connection:
        connection.exec_driver_sql("CREATE SCHEMA motifbase")
        tables.metadata.create_all(connection)
    assert schema_of(migrated) == schema_of(declared)
    assert {row[0] for row in schema_of(migrated)[0]} == set(DECLARED)


def test_simultaneous_starts_migrate_once(new_database):
    url = new_database()
    with ProcessPoolExecutor(3, get_context("spawn")) as processes:
        [revision] = set(processes.map(migrate, [url] * 3))
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT * FROM motifbase.alembic_version").fetchall() == [(revision,)]


def test_a_database_from_a_newer_release_is_refused_untouched(new_database):
    url = new_database()
    migrate(url)
    before = schema_of(url)
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("UPDATE motifbase.alembic_version SET version_num = '9999'")
        with pytest.raises(Unavailable, match="9999, from a newer Motifbase"):
            migrate(url)
        assert connection.execute("SELECT * FROM motifbase.alembic_version").fetchall() == [("9999",)]
    assert schema_of(url) == before


def test_another_encoding_is_refused(new_database):
    with pytest.raises(Unavailable, match="encoding is LATIN1"):
        migrate(new_database("ENCODING 'LATIN1' TEMPLATE template0"))


def test_a_user_needs_only_a_schema_of_its_own(new_database):
    url = new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE tenant LOGIN")
        with pytest.raises(Unavailable, match="Grant it CREATE"):
            migrate(url.replace("postgres@", "tenant@"))
        connection.execute("CREATE SCHEMA motifbase AUTHORIZATION tenant")
    assert migrate(url.replace("postgres@", "tenant@"))


def migrate_to(url, revision):
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parents[3] / "migrations"))
    with engine(url).begin() as connection:
        connection.exec_driver_sql("CREATE SCHEMA motifbase")
        config.attributes["connection"] = connection
        command.upgrade(config, revision)


def write_revision_0003(url):
    """Two graphs as the first release stored them: one with parallel edges and indexed labels, and one with neither."""
    migrate_to(url, "0003")
    with psycopg.connect(url) as connection:
        connection.execute("SET search_path = motifbase")
        for key, name, edges in (1, "parallel", ["x", "x", "A;B"]), (2, "plain", ["x"]):
            tallies = Tallies(True, number_bound=2, edge_count=len(edges), parallel_edges=len(edges) - 1)
            released = {name: value for name, value in tallies.to_json().items() if name != "had_parallel_edges"}
            released["degrees"] = {"degree": [[1, 2]], "out_degree": [[1, 1], [0, 1]], "in_degree": [[0, 1], [1, 1]]}
            connection.execute(
                "INSERT INTO graphs VALUES (DEFAULT, %s, 1, true, true, 2, %s, 2, false, %s, %s, %s, now())",
                [
                    name,
                    len(edges),
                    len(edges) > 1,
                    Jsonb({"edge_labels": Counter(edges), "more_edge_labels": False}),
                    Jsonb(released),
                ],
            )
            for table in ("vertices", "edges", "labels"):
                connection.execute(f"CREATE TABLE {table}_{key} PARTITION OF {table} FOR VALUES IN ({key})")
                connection.execute(f"ALTER TABLE {table}_{key} ALTER graph_key SET DEFAULT {key}")
            connection.execute(
                f"INSERT INTO vertices VALUES ({key}, 0, 1, 0, 0, 1, 'a'), ({key}, 1, 0, 1, 0, NULL, 'b')"
            )
            counts = edges.count("x"), edges.count("A;B")
            connection.execute(f"INSERT INTO labels VALUES ({key}, 0, 0, %s, 'x'), ({key}, 1, 1, %s, 'A;B')", counts)
            for label in edges:
                connection.execute(f"INSERT INTO edges VALUES ({key}, 0, 1, %s)", [int(label != "x")])
        connection.execute("CREATE INDEX ON labels_1 USING hash (name)")


@pytest.mark.parametrize(("restored", "large"), [(False, True), (True, True), (False, False)])
def test_graphs_of_revision_0003_open_and_can_be_edited(new_database, tmp_path, monkeypatch, restored, large):
    if large:
        monkeypatch.setattr(converting, "MOST_SHARED_ROWS", -1)
    write_revision_0003(url := new_database())
    if restored:
        back_up(url, tmp_path / "dump")
        restore(url := new_database(), tmp_path / "dump")
    with Runtime(Settings(database_url=url, data_dir=tmp_path)) as runtime:
        fetch = runtime.database.fetch
        assert fetch("SELECT DISTINCT shared FROM motifbase.graphs") == [(not large,)]
        assert fetch("SELECT FROM pg_tables WHERE tablename ^@ 'earlier'") == []
        if large:
            # A row that was rewritten would have moved.
            places = fetch("SELECT ordinal, ctid::text FROM motifbase.edges_1 ORDER BY 1")
            assert places == [(0, "(0,1)"), (1, "(0,4)"), (2, "(0,5)")]
            assert fetch("SELECT tablename FROM pg_indexes WHERE indexdef ~ 'members IS NOT NULL'") == [("labels_1",)]
        for name, count in ("parallel", 4), ("plain", 2):
            [(stored,)] = fetch("SELECT tallies FROM motifbase.graphs WHERE name = %s", [name])
            found = {kind: np.array(each).tolist() for kind, each in Tallies.from_json(stored).degrees.items()}
            assert found == {"degree": [[1], [2]], "out_degree": [[0, 1], [1, 1]], "in_degree": [[0, 1], [1, 1]]}
            edit_graph(runtime, name, {"vertices": [{"id": "b", "labels": ["A", "B"]}], "edges": [["a", "b"]]}, {})
            graph = read_stored(runtime, name)
            assert [vertex.label for vertex in graph.vertices] == ["A;B", ("A", "B")] and len(graph.edges) == count


@pytest.mark.parametrize("revision", ["0004", "0005"])
@pytest.mark.parametrize("restored", [False, True])
def test_properties_of_earlier_revisions_are_packed_after_a_start(new_database, tmp_path, revision, restored):
    edges = (Edge("a", "b", None, {"w": 1.5}), Edge("a", "b", None, {"w": [2]}))
    graph = Graph((Vertex("a", None, {"n": 1}), Vertex("b")), edges, multigraph=True)
    with Runtime(Settings(database_url=(url := new_database()), data_dir=tmp_path)) as runtime:
        store_graph(runtime, "graph", graph)
    migrate_to(earlier := new_database(), revision)
    with psycopg.connect(url) as source, psycopg.connect(earlier) as target:
        for table in ("graphs", "vertices", "edges", "lists", "facts"):
            columns = ", ".join(each.name for each in target.execute(f"TABLE motifbase.{table}").description)
            with source.cursor().copy(f"COPY motifbase.{table} ({columns}) TO STDOUT") as rows:
                data = b"".join(rows)
            with target.cursor().copy(f"COPY motifbase.{table} FROM STDIN") as copy:
                copy.write(data)
    with Runtime(Settings(database_url=earlier, data_dir=tmp_path)) as runtime:
        wait_until(lambda: runtime.database.fetch("SELECT FROM motifbase.outdated"))
    if restored:
        back_up(earlier, tmp_path / "dump")
        restore(earlier := new_database(), tmp_path / "dump")
    with psycopg.connect(earlier) as connection:
        assert connection.execute("SELECT name FROM motifbase.pieces ORDER BY 1").fetchall() == [("n",), ("w",)]
    with Runtime(Settings(database_url=earlier, data_dir=tmp_path)) as runtime:
        assert canonical(read_stored(runtime, "graph")) == canonical(graph)


def without(fields, *names):
    return {name: value for name, value in fields.items() if name not in names}


@pytest.mark.parametrize("revision", ["0003", "0004"])
@pytest.mark.parametrize(("given", "text"), [(["(a {x: '\0'})"], "(a {x: '\0'})"), ([{}], None), (None, None)])
def test_studies_of_the_first_release_gain_what_they_lack(new_database, capsys, revision, given, text):
    report = report_with()
    early_report = without(report, "verdict", "gains") | {
        "patterns": [without(each, "text", "leaders_in_memory", "leaders_in_database") for each in report["patterns"]],
        "rows": [without(row, "chosen", "threads") for row in report["rows"]],
    }
    row = dataclasses.asdict(Row("p", 1, 0, "plan", "memory", "full", count=2**70))
    checkpoint = {"rows": [row], "load_seconds": 0.1, "sizes": [7, 8]}
    early_checkpoint = {"rows": [without(row, "chosen", "threads")], "load_seconds": 0.1}
    early = {"done": ("done", None, early_report), "running": ("running", early_checkpoint, None)}
    current = {
        "later done": ("done", None, report),
        "later running": ("running", checkpoint, None),
        "queued": ("queued", None, None),
        "failed": ("failed", None, {"kind": "InvalidInput"}),
    }
    migrate_to(url := new_database(), revision)
    with psycopg.connect(url, autocommit=True) as connection:
        for id, (state, saved, outcome) in (early | current).items():
            connection.execute(
                "INSERT INTO motifbase.jobs (id, kind, graph, request, state, checkpoint, outcome) "
                "VALUES (%s, 'comparison', 'g', %s, %s, %s, %s)",
                [id, Json({"patterns": given}), state, saved and Json(saved), outcome and json.dumps(outcome)],
            )
        migrate(url)
        found = connection.execute("SELECT id, state, checkpoint, outcome FROM motifbase.jobs")
        jobs = {id: (state, saved, outcome and json.loads(outcome)) for id, state, saved, outcome in found}

    assert {id: jobs[id] for id in current} == current
    assert jobs["running"][1] == checkpoint | {"sizes": [0, 0]}
    migrated = jobs["done"][2]
    assert migrated["verdict"].keys() == report["verdict"].keys()
    assert migrated == report | {"verdict": migrated["verdict"], "patterns": [report["patterns"][0] | {"text": text}]}
    print_report(migrated)
    assert "gave no verdict" in capsys.readouterr().out
    assert "gave no verdict" in report_html(migrated) and report_csv(migrated) == report_csv(report)
