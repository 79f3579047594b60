"""Servers as they are run: with timeouts and publications, read-only, behind a pooler, in trouble, or frozen."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psycopg
import pytest

from motifbase.model.errors import Unavailable
from motifbase.model.importing import ImportOptions
from motifbase.service.imports.importing import import_table
from motifbase.storage.graphs import catalog
from motifbase.storage.postgres.connections import connect
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.embedded import EmbeddedServer
from tests import job_calls
from tests.processes import wait_until
from tests.searches import count, put, query, ring
from tests.servers import pgbouncer, system_postgres

EDIT = {"remove": {"vertices": [ring(5)[0][0]]}, "add": {"edges": [["x", "y"]]}}


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True, options="-c default_transaction_read_only=off") as connection:
        for statement in statements:
            connection.execute(statement.replace("THIS", connection.info.dbname))


def assert_reads(client, name, edges):
    for engine in ({"storage": "memory"}, {"storage": "database"}, {"algorithm": "sql"}):
        assert count(client, name, "(a)-->(b)", **engine)["count"] == edges
    assert query(client, name, "MATCH ()-[e]->() RETURN count(e)", storage="database")[1] == [[edges]]
    assert len(client.get(f"/v1/graphs/{name}/export").json()["edges"]) == edges


def assert_works(client):
    put(client, "g", {"edges": ring(5)})
    assert client.patch("/v1/graphs/g", json=EDIT).status_code == 200
    assert_reads(client, "g", 4)
    assert job_calls.ended(client, job_calls.submit(client, "g", "(a)-->(b)"))["count"] == 4


def assert_refuses_writes(client):
    for answer in (
        client.put("/v1/graphs/new", json={"edges": ring(3)}),
        client.put("/v1/graphs/new", json={"edges": ring(3)}, headers={"Prefer": "respond-async"}),
        client.patch("/v1/graphs/g", json=EDIT),
        client.delete("/v1/graphs/g"),
        client.post("/v1/jobs", json={"graph": "g", "query": {"pattern": "(a)"}}),
    ):
        assert (answer.status_code, "read-only" in answer.json()["detail"]) == (503, True)


@pytest.fixture(scope="module")
def primary():
    with system_postgres() as url:
        yield url


def test_the_servers_timeouts_do_not_apply(start_service, new_database):
    url = new_database()
    names = ("lock", "statement", "transaction", "idle_session", "idle_in_transaction_session")
    execute(url, "CREATE VIEW slow AS SELECT 1 AS source, 2 AS target FROM pg_sleep(0.7)")
    with psycopg.connect(url) as blocker, ThreadPoolExecutor(1) as thread:
        execute(url, *(f"ALTER DATABASE THIS SET {name}_timeout = '500ms'" for name in names))
        service = start_service(database_url=url)
        assert_works(service.client)
        assert import_table(service.runtime, "t", ["slow"], ImportOptions())["edge_count"] == 1
        blocker.execute("SELECT FROM motifbase.graphs WHERE name = 'g' FOR UPDATE")
        editing = thread.submit(service.client.patch, "/v1/graphs/g", json={"add": {"vertices": ["late"]}})
        blocker.execute("SELECT pg_sleep(1)")
        blocker.rollback()
        assert editing.result().status_code == 200


def test_every_table_can_be_published(start_service, new_database, either_tables):
    execute(url := new_database(), "CREATE PUBLICATION everything FOR ALL TABLES")
    service = start_service(database_url=url)
    assert_works(service.client)
    nameless = (
        "SELECT relname FROM pg_class WHERE relnamespace = 'motifbase'::regnamespace AND relkind = 'r' "
        "AND relreplident <> 'f' AND oid NOT IN (SELECT indrelid FROM pg_index WHERE indisprimary)"
    )
    assert service.runtime.database.fetch(nameless) == []
    assert service.client.delete("/v1/graphs/g").status_code == 204
    wait_until(lambda: catalog.drop_retired(service.runtime.database) == 0)


def test_writes_resume_once_the_database_is_writable(start_service, new_database):
    url = new_database()
    put(start_service(database_url=url, job_slots=0).client, "g", {"edges": ring(5)})
    execute(url, "ALTER DATABASE THIS SET default_transaction_read_only = on")
    client = start_service(database_url=url).client
    assert_refuses_writes(client)
    assert_reads(client, "g", 5)
    execute(url, "ALTER DATABASE THIS RESET default_transaction_read_only")
    assert client.patch("/v1/graphs/g", json=EDIT).status_code == 200


def test_a_hot_standby_serves_reads_and_takes_writes_once_promoted(start_service, primary):
    writer = start_service(database_url=primary).client
    put(writer, "g", {"edges": ring(5)})
    put(writer, "large", {"edges": ring(1500)})
    with system_postgres(standby_of=primary) as standby:
        client = start_service(database_url=standby).client
        assert client.get("/readyz").status_code == 200
        assert_reads(client, "g", 5)
        assert_reads(client, "large", 1500)
        assert_refuses_writes(client)
        execute(standby, "SELECT pg_promote()")
        assert client.patch("/v1/graphs/g", json=EDIT).status_code == 200


@pytest.mark.parametrize("slot", ["", "standby"])
def test_a_search_on_a_standby_outlives_a_replacement(start_service, primary, slot):
    writer = start_service(database_url=primary, job_slots=0)
    put(writer.client, "large", {"edges": ring(1500)})
    wait_until(lambda: catalog.drop_retired(writer.runtime.database) == 0)
    execute(primary, *["SELECT pg_create_physical_replication_slot('standby')"] * bool(slot))
    settings = "hot_standby_feedback=on wal_receiver_status_interval=1 max_standby_streaming_delay=0"
    options = "".join(f" -c {each}" for each in [*settings.split(), f"primary_slot_name={slot}"])
    with system_postgres(standby_of=primary, options=options) as url, closing(Database(url)) as standby:
        wait_until(lambda: writer.runtime.database.fetch(catalog.STANDBYS_OLDEST))
        for ending in "search", "standby":
            with standby.snapshot("large") as snapshot:
                put(writer.client, "large", {"edges": ring(1500)})
                assert catalog.drop_retired(writer.runtime.database) == 1
                put(writer.client, "later", {"edges": ring(3)})
                later = writer.runtime.database.graph_info("later")
                wait_until(lambda: later in standby.graph_infos())  # noqa: B023
                assert snapshot.connection.execute(snapshot.partitions.statement("TABLE {edges}")).rowcount == 1500
                if ending == "standby":
                    execute(url, "SELECT pg_promote()")
                else:
                    snapshot.close()
                wait_until(lambda: catalog.drop_retired(writer.runtime.database) == 0, 30)


@pytest.mark.parametrize("mode", ["transaction", "statement"])
def test_a_pooler_that_shares_sessions_is_named_at_the_start(start_service, primary, mode):
    with pgbouncer(primary, mode) as url, pytest.raises(Unavailable, match=r"PgBouncer.*pool_mode = session"):
        start_service(database_url=url)


def test_a_pooler_in_session_mode_serves(start_service, primary):
    with pgbouncer(primary, "session") as url:
        assert_works(start_service(database_url=url).client)


def test_the_servers_troubles_are_named(start_service, new_database):
    client = start_service(database_url=(url := new_database())).client
    causes = dict.fromkeys(("53000", "53200", "53300", "53400"), "short of resources")
    causes |= {"53100": "disk is full", "58030": "its files", "40P01": "undid", "40001": "undid", "XX001": "damaged"}
    execute(
        url,
        "CREATE FUNCTION fail() RETURNS trigger AS $$BEGIN RAISE 'its words' USING ERRCODE = NEW.name; END$$ "
        "LANGUAGE plpgsql",
        "CREATE TRIGGER fail BEFORE UPDATE ON motifbase.graphs FOR EACH ROW EXECUTE FUNCTION fail()",
    )
    for code, cause in causes.items():
        answer = client.put(f"/v1/graphs/{code}", json={"edges": ring(3)})
        assert (answer.status_code, cause in answer.text, "its words" in answer.text) == (503, True, True)
    assert client.get("/v1/graphs").json()["graphs"] == []


def test_a_job_that_meets_a_full_disk_says_so(start_service, new_database):
    client = start_service(database_url=(url := new_database())).client
    put(client, "g", {"edges": ring(3)})
    execute(
        url,
        "CREATE FUNCTION fail() RETURNS trigger AS $$BEGIN RAISE disk_full; END$$ LANGUAGE plpgsql",
        "CREATE TRIGGER fail BEFORE INSERT ON motifbase.job_results EXECUTE FUNCTION fail()",
    )
    job = job_calls.ended(client, job_calls.submit(client, "g", "(a)-->(b)"))
    assert (job["state"], "disk is full" in job["detail"]) == ("failed", True)


def test_no_wait_outlasts_a_frozen_database_and_a_slow_one_is_waited_for(start_service, tmp_path):
    with closing(EmbeddedServer(tmp_path, {"fsync": "off", "shared_buffers": "16MB"})) as server:
        url = f"{server.url}&connect_timeout=3"
        client = start_service(database_url=url, pool_timeout=3).client
        put(client, "g", {"edges": ring(5)})
        assert_reads(client, "g", 5)
        with connect(url, autocommit=True) as connection, ExitStack() as thaw, ThreadPoolExecutor(4) as threads:
            assert connection.execute("SELECT pg_sleep(3.5)").rowcount == 1
            server.process().suspend()
            thaw.callback(server.process().resume)
            for process in server.process().children():
                process.suspend()
                thaw.callback(process.resume)
            asked = [
                threads.submit(client.get, "/readyz"),
                threads.submit(client.post, "/v1/graphs/g/count", json={"pattern": "(a)"}),
                threads.submit(client.patch, "/v1/graphs/g", json=EDIT),
            ]
            with pytest.raises(Unavailable, match="does not answer"):
                connection.execute("SELECT 1")
            assert [each.result().status_code for each in asked] == [503] * 3
        wait_until(lambda: client.get("/readyz").is_success)
        assert_reads(client, "g", 5)
