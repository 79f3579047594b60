"""A linked graph keeps up with its source, and does it no harm."""

import json
import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from motifbase.model.errors import InvalidInput
from motifbase.service import backup
from motifbase.service.links import following
from motifbase.settings import Settings, read_settings
from motifbase.storage.links import decoding, link_rows, source, tracking
from motifbase.storage.links.records import Lease, Superseded
from motifbase.storage.postgres.connections import connect
from motifbase.storage.postgres.embedded import EmbeddedServer
from tests.processes import wait_until
from tests.servers import pgbouncer, system_postgres
from tests.sources import BANK, Shop, assert_fresh, contents, link, sync
from tests.stored import change_rows

PAYMENT = "INSERT INTO transfers (payer, payee, amount) VALUES (2, 1, 1)"
LARGE = "(SELECT string_agg(md5(n::text), '') FROM generate_series(1, {}) n)"
CHANGES = [
    PAYMENT,
    "UPDATE transfers SET amount = 6 WHERE id = 2",
    "UPDATE accounts SET id = 4 WHERE id = 1; INSERT INTO accounts VALUES (1, 'Cy')",
    "UPDATE accounts SET name = NULL; UPDATE devices SET owner = 2",
    f"UPDATE accounts SET name = {LARGE.format(3000)} WHERE id = 2; UPDATE accounts SET balance = 1",
    "UPDATE accounts SET balance = 2",
    f"INSERT INTO devices VALUES ({LARGE.format(70)}, 1)",
    "UPDATE devices SET owner = 3",
    "ALTER TABLE accounts ADD score int DEFAULT 3",
    "ALTER TABLE accounts ALTER score TYPE int USING id * 2",
    "ALTER TABLE accounts DROP score, ADD score int DEFAULT 9",
    "ALTER TABLE accounts RENAME score TO points",
    "CREATE TYPE mood AS ENUM ('ok'); ALTER TABLE transfers ADD mood mood DEFAULT 'ok'",
    "ALTER TYPE mood RENAME VALUE 'ok' TO 'fine'",
    "ALTER TABLE transfers REPLICA IDENTITY NOTHING; ALTER TABLE transfers REPLICA IDENTITY FULL; " + PAYMENT,
    "DELETE FROM accounts WHERE id = 2",
    "TRUNCATE transfers; INSERT INTO transfers VALUES (1, 3, 4, 0.5)",
    "ALTER TABLE devices RENAME TO gone; CREATE TABLE devices (LIKE gone INCLUDING ALL)",
    "INSERT INTO devices VALUES ('c', 3)",
    "TRUNCATE accounts CASCADE; DELETE FROM devices",
]


PUBLISH = "CREATE PUBLICATION motifbase FOR TABLES IN SCHEMA public"


@pytest.mark.parametrize("plugin", ["test_decoding", "pgoutput", None])
def test_each_change_is_one_version(bank, client, plugin):
    bank.run(PUBLISH if plugin == "pgoutput" else "")
    method = "decoding" if plugin else "comparing"
    version = link(client, decoding=method == "decoding")["version"]
    for change in CHANGES:
        bank.run(change)
        graph = assert_fresh(client)
        assert (graph["version"], graph["link"]["method"]) == (version := version + 1, method), change
    assert graph["size"] == 0
    assert bank.run("SELECT plugin FROM pg_replication_slots") == [(plugin,)] * bool(plugin)


@pytest.mark.parametrize("publishing", [PUBLISH, ""])
def test_keys_are_read_from_the_log_whatever_their_names_and_values(bank, client, monkeypatch, publishing):
    table, texts = '"a: ""b"" INSERT:"', ["", "it's", "null", "é\n\\", "x' id[integer]:1 new-tuple: y[text]:'", "true"]
    bank.start_with(f"""
        CREATE TYPE "t]:'" AS ENUM ('e f'); {publishing};
        CREATE TABLE {table} (note text, "k ""[1]:" text, "order" bool, bits varbit, at timestamptz, list int[],
            kind "t]:'", PRIMARY KEY ("k ""[1]:", "order", bits, at, list, kind))""")
    link(client)
    with monkeypatch.context() as patch, psycopg.connect(bank.url, autocommit=True) as writer:
        patch.setattr(link_rows, "differing_keys", None)
        for text in texts:
            writer.execute(f"INSERT INTO {table} VALUES (%s, %s, true, '10', now(), '{{1,2}}', 'e f')", [text, text])
        assert sync(client)["vertex_count"] == len(texts)
        writer.execute(f"""UPDATE {table} SET "order" = false WHERE note < 'o'; DELETE FROM {table} WHERE note > 'u'""")
        assert sync(client)["vertex_count"] == len(texts) - 2
    assert_fresh(client)


def test_a_schema_that_had_another_name_for_a_while_is_followed(bank, client):
    link(client)
    payment = PAYMENT.replace("transfers", "other.transfers")
    bank.run(f"ALTER SCHEMA public RENAME TO other; {payment}; ALTER SCHEMA other RENAME TO public")
    assert assert_fresh(client)["edge_count"] == 5


def test_changes_that_the_graph_does_not_show_make_no_version(bank, client):
    link(client, vertices=[{"table": "accounts", "properties": ["name"]}])
    bank.run("UPDATE accounts SET balance = 0; UPDATE transfers SET amount = amount; ALTER TABLE transfers ADD x int")
    bank.run("VACUUM FULL transfers")
    assert sync(client)["version"] == 1


def test_decoding_needs_no_sync_compares_nothing_and_lets_the_log_go(bank, client, monkeypatch):
    compared, differing_keys = [], link_rows.differing_keys
    monkeypatch.setattr(link_rows, "differing_keys", lambda *given: compared.append(1) or differing_keys(*given))
    bank.run("CREATE TABLE log (line text)")
    link(client)
    compared.clear()
    bank.run(f"{PAYMENT}; {PAYMENT}; DELETE FROM transfers WHERE id = 1")
    wait_until(lambda: client.get("/v1/graphs/bank").json()["edge_count"] == 5, 20)
    bank.run("INSERT INTO log VALUES ('not linked')")
    [(position,)] = bank.run("SELECT pg_current_wal_flush_lsn()")
    wait_until(
        lambda: bank.run(f"SELECT temporary FROM pg_replication_slots WHERE confirmed_flush_lsn >= '{position}'")
    )
    assert bank.run("SELECT temporary FROM pg_replication_slots") == [(True,)] and compared == []


def test_a_commit_that_is_not_flushed_yet_is_followed(bank, client):
    link(client)
    for count in range(5, 9):
        bank.run(f"SET synchronous_commit = off; {PAYMENT}")
        assert sync(client)["edge_count"] == count


def test_a_commit_that_is_logged_long_before_it_shows_is_followed(bank, client):
    link(client)
    waiting = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
    with ThreadPoolExecutor(1) as thread:
        thread.submit(bank.run, f"SET synchronous_commit = on; BEGIN; SAVEPOINT inner_one; {PAYMENT}; COMMIT")
        try:
            wait_until(lambda: bank.run(f"SELECT 1 {waiting}"), 20)
            bank.run("INSERT INTO devices VALUES ('c', 1)")
            assert sync(client)["edge_count"] == 5
        finally:
            bank.run(f"SELECT pg_cancel_backend(pid) {waiting}")
    assert assert_fresh(client)["edge_count"] == 6


@pytest.mark.parametrize("table", ["transfers", "paid"])
def test_no_version_shows_part_of_a_transaction(bank, client, table):
    bank.run("TRUNCATE transfers; UPDATE accounts SET balance = 0; CREATE VIEW paid AS TABLE transfers")
    ends = {
        end: {"columns": [column], "table": "accounts"} for end, column in (("source", "payer"), ("target", "payee"))
    }
    link(client, vertices=["accounts"], edges=[{"table": table, **ends}])
    question = {"query": "MATCH (a) WHERE id(a) = 'accounts:1' RETURN a.balance, COUNT { ()-->(a) }"}
    seen = set()

    def pay():
        with psycopg.connect(bank.url, autocommit=True) as connection:
            while len(seen) < 8:
                connection.execute(f"{PAYMENT}; SELECT pg_sleep(0.002); UPDATE accounts SET balance = balance + 1")

    def look():
        seen.add(tuple(json.loads(client.post("/v1/graphs/bank/query", json=question).text.splitlines()[1])["row"]))
        return len(seen) >= 8

    with ThreadPoolExecutor(1) as thread:
        thread.submit(pay)
        try:
            wait_until(look, 300)
        except BaseException:
            seen.update(range(8))
            raise
    assert all(balance == payments for balance, payments in seen)


def test_partitions_come_and_go(bank, client):
    bank.start_with("""
        CREATE TABLE days (day int PRIMARY KEY) PARTITION BY RANGE (day);
        CREATE TABLE early PARTITION OF days FOR VALUES FROM (0) TO (10);
        CREATE TABLE late AS SELECT 15 AS day; ALTER TABLE late ALTER day SET NOT NULL; INSERT INTO days VALUES (1);
    """)
    link(client)
    for change, count in (
        ("ALTER TABLE days ATTACH PARTITION late FOR VALUES FROM (10) TO (20)", 2),
        ("INSERT INTO days VALUES (16), (2)", 4),
        ("ALTER TABLE days DETACH PARTITION early", 2),
        ("TRUNCATE late", 0),
    ):
        bank.run(change)
        graph = sync(client)
        assert (graph["vertex_count"], graph["link"]["method"]) == (count, "decoding")


def test_tables_whose_keys_the_log_lacks_are_compared(bank, client):
    tables = {
        "deferred": "(id int PRIMARY KEY DEFERRABLE)",
        "generated": "(n int, id int GENERATED ALWAYS AS (n) STORED PRIMARY KEY)",
        "nameless": "(id int PRIMARY KEY); ALTER TABLE nameless REPLICA IDENTITY NOTHING",
        "unlogged": "(id int PRIMARY KEY); ALTER TABLE unlogged SET UNLOGGED",
    }
    bank.run("; ".join(f"CREATE TABLE {name} {rest}; INSERT INTO {name} VALUES (1)" for name, rest in tables.items()))
    bank.run(
        "CREATE TABLE knows (a int REFERENCES accounts, b int REFERENCES accounts); INSERT INTO knows VALUES (1, 2)"
    )
    assert link(client)["link"]["compared"].keys() == {*tables, "knows"}
    bank.run("; ".join(f"DELETE FROM {name}" for name in [*tables, "knows", "transfers"]))
    assert assert_fresh(client)["size"] == 6


def test_no_migration_makes_a_write_fail(bank, client):
    link(client)
    bank.run("ALTER TABLE transfers DROP CONSTRAINT transfers_pkey; UPDATE transfers SET id = id + 10")
    bank.run("ALTER TABLE transfers SET UNLOGGED; DELETE FROM transfers WHERE id = 11")
    assert assert_fresh(client)["edge_count"] == 3


def test_a_long_read_gives_way_to_a_migration(bank, client):
    bank.run("CREATE VIEW slow AS SELECT id, pg_sleep(600)::text AS nap FROM accounts")
    mapping = {"source": "shop", "vertices": [{"table": "slow", "key": ["id"]}]}
    with ThreadPoolExecutor(1) as thread:
        linking = thread.submit(client.put, "/v1/graphs/bank/link", json=mapping)
        wait_until(lambda: bank.run("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"), 20)
        bank.run("SET lock_timeout = '30s'; ALTER TABLE accounts ADD score int")
        refusal = linking.result().json()
    assert refusal["code"] == "source_unavailable" and "gave way" in refusal["detail"]


@pytest.mark.parametrize(
    ("change", "cause", "mend"),
    [
        ("ALTER TABLE devices RENAME TO d", "no table or view 'devices'", "ALTER TABLE d RENAME TO devices"),
        ("ALTER TABLE devices RENAME owner TO o", "no column 'owner'", "ALTER TABLE devices RENAME o TO owner"),
        (
            "ALTER TABLE devices DROP CONSTRAINT devices_pkey; INSERT INTO devices VALUES ('b')",
            "has the value b in several rows",
            "DELETE FROM devices WHERE serial = 'b'",
        ),
        (
            "ALTER TABLE accounts ALTER balance TYPE numeric(20, 2) USING 1234567890123456.78",
            "In the column 'balance' of 'accounts': 1234567890123456.78 has more digits",
            "UPDATE accounts SET balance = 1",
        ),
    ],
)
def test_a_change_that_cannot_be_followed_stops_it_until_that_is_mended(bank, client, change, cause, mend):
    link(client)
    before = contents(client)
    bank.run(f"{change}; {PAYMENT}")
    refusal = client.post("/v1/graphs/bank/link/sync").json()
    assert (refusal["status"], refusal["code"]) == (409, "link_stopped") and cause in refusal["detail"]
    assert cause in client.get("/v1/graphs/bank").json()["link"]["error"]
    assert (contents(client), bank.leftovers()) == (before, [])
    bank.run(mend)
    assert assert_fresh(client)["link"]["error"] is None


def test_a_locked_table_is_waited_for_without_holding_others(bank, client, monkeypatch):
    link(client)
    monkeypatch.setattr(source, "_LOCKED_SECONDS", 0.5)
    with psycopg.connect(bank.url) as migration:
        migration.execute("SET lock_timeout = '5s'; TRUNCATE transfers")
        bank.run("INSERT INTO accounts VALUES (9)")
        assert "has kept a table locked" in client.post("/v1/graphs/bank/link/sync").json()["detail"]
        migration.execute("TRUNCATE devices")
    assert assert_fresh(client)["size"] == 4


def test_an_outage_of_the_source_is_reported_and_survived(bank, client, source_server):
    link(client)
    with psycopg.connect(source_server, autocommit=True) as postgres, psycopg.connect(bank.url) as writer:
        name, kept = writer.info.dbname, writer.info.backend_pid
        postgres.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        postgres.execute(
            f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}' AND pid <> {kept}"
        )
        writer.execute(PAYMENT)
        writer.commit()
        refusals = [client.post("/v1/graphs/bank/link/sync").json() for _ in range(2)]
        postgres.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert {(each["status"], each["code"]) for each in refusals} == {(503, "source_unavailable")}
    assert "not currently accepting connections" in refusals[1]["detail"]
    wait_until(lambda: client.get("/v1/graphs/bank").json()["edge_count"] == 5, 20)
    assert len(bank.leftovers()) == 1


@pytest.mark.parametrize("cause", ["many changes", "damage"])
def test_it_is_loaded_again_after(bank, client, runtime, monkeypatch, cause):
    monkeypatch.setattr(following, "FEWEST_TO_RELOAD", 50)
    link(client)
    key = runtime.database.graph_info("bank").key
    if cause == "damage":
        change_rows(runtime, "bank", "UPDATE {edges} SET properties = NULL")
    bank.run("DELETE FROM transfers" if cause == "damage" else "INSERT INTO accounts SELECT generate_series(4, 99)")
    assert assert_fresh(client)["version"] == 2 and runtime.database.graph_info("bank").key != key
    bank.run(PAYMENT)
    assert assert_fresh(client)["version"] == 3
    wait_until(lambda: not runtime.database.fetch("SELECT FROM motifbase.link_rows WHERE graph_key = %s", [key]), 20)


def test_it_outgrows_the_shared_tables(bank, client):
    link(client)
    bank.run("INSERT INTO transfers (payer, payee) SELECT 1 + n % 3, 1 + n % 2 FROM generate_series(1, 3000) n")
    assert_fresh(client)
    bank.run("DELETE FROM transfers WHERE id % 3 = 0; UPDATE transfers SET amount = 1 WHERE id % 5 = 0")
    assert assert_fresh(client)["version"] == 3


def test_only_the_link_changes_the_graph_until_it_is_unlinked(bank, client):
    link(client)
    edits = [
        lambda: client.patch("/v1/graphs/bank", json={"add": {"vertices": ["x"]}}),
        lambda: client.post("/v1/graphs/bank/append", json={"edges": [["x", "y"]]}),
        lambda: client.post(
            "/v1/graphs/bank/subgraph", json={"query": "MATCH (a) RETURN a", "name": "bank", "replace": True}
        ),
        lambda: client.put("/v1/graphs/bank?replace=true", json={"edges": [["x", "y"]]}),
    ]
    assert {edit().json()["code"] for edit in edits} == {"graph_linked"}
    assert client.put("/v1/graphs/bank/link", json={"source": "shop"}).json()["code"] == "name_taken"
    before = contents(client)
    assert client.delete("/v1/graphs/bank/link").status_code == 204 and bank.leftovers() == []
    bank.run(PAYMENT)
    again = client.post("/v1/graphs/bank/link/sync"), client.delete("/v1/graphs/bank/link")
    assert {answer.json()["code"] for answer in again} == {"not_linked"} and contents(client) == before
    assert all(edit().is_success for edit in edits)


def test_one_service_follows_and_a_former_one_can_store_nothing(bank, client, runtime, start_service):
    link(client)
    other = start_service().client
    bank.run(PAYMENT)
    assert sync(other)["edge_count"] == 5 and len(bank.leftovers()) == 1
    with closing(connect(runtime.database.url, autocommit=True)) as session:
        former = Lease(session, runtime.database.graph_info("bank").key)
        assert not former.take()
        with pytest.raises(Superseded):
            former.confirm(session)
    without_sources = start_service(sources={}).client
    bank.run(PAYMENT)
    assert sync(without_sources)["edge_count"] == 6


def test_a_backup_keeps_the_link_and_no_url(bank, client, settings, start_service, new_database, tmp_path):
    link(client)
    backup.back_up(settings, tmp_path / "dump")
    bank.run(f"{PAYMENT}; DELETE FROM transfers WHERE id = 1")
    backup.restore(Settings(database_url=(url := new_database())), tmp_path / "dump")
    restored = start_service(database_url=url)
    assert assert_fresh(restored.client)["version"] == assert_fresh(client)["version"] == 2
    assert "host" not in str(restored.runtime.database.fetch("SELECT * FROM motifbase.links"))
    restored.client.delete("/v1/graphs/bank/link")
    bank.run(PAYMENT)
    assert assert_fresh(client)["link"]["method"] == "decoding"


@pytest.fixture(scope="module")
def old_server():
    with system_postgres(options="-c wal_level=logical -c fsync=off") as url:
        with psycopg.connect(url) as connection:
            connection.execute(f"{BANK}; CREATE TABLE secrets (id int PRIMARY KEY)")
            for role in "reader", "decoder":
                connection.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'p@ss'")
                connection.execute(f"GRANT SELECT ON accounts, devices, transfers TO {role}")
            connection.execute("ALTER ROLE decoder REPLICATION")
        yield url


@pytest.fixture
def follow(start_service, new_database):
    """follow(url) links a new service to it, and checks that it follows. Gives the description."""

    def run(url, primary=None, replayed=lambda: True):
        client = start_service(database_url=new_database(), sources={"shop": url}).client
        graph = link(client)
        with psycopg.connect(primary or url) as connection:
            connection.execute(PAYMENT)
        wait_until(replayed)
        assert assert_fresh(client)["edge_count"] == graph["edge_count"] + 1
        client.delete("/v1/graphs/bank/link").raise_for_status()
        return graph

    return run


def reasons(graph):
    return " ".join(set(graph["link"]["compared"].values()))


def test_a_source_without_logical_decoding_is_compared(follow, postgres):
    shop = Shop(postgres.url)
    shop.run(BANK)
    graph = follow(shop.url)
    assert (graph["link"]["method"], reasons(graph)) == ("comparing", "the source's wal_level is not logical")


def test_a_source_without_test_decoding_needs_a_publication(follow, tmp_path):
    with closing(EmbeddedServer(tmp_path / "source", {"wal_level": "logical", "max_wal_senders": "1"})) as server:
        (shop := Shop(server.url)).run(BANK)
        assert "neither the plugin test_decoding nor a publication" in reasons(follow(shop.url))
        shop.run(PUBLISH)
        assert follow(shop.url)["link"]["method"] == "decoding"


def test_what_a_role_may_do_decides_the_method(follow, old_server):
    reader, decoder = (make_conninfo(old_server, user=role) for role in ("reader", "decoder"))
    assert follow(decoder, old_server)["link"]["method"] == "decoding"
    graph = follow(reader, old_server)
    assert "replication" in reasons(graph) and graph["left_out"] == ["secrets may not be read by the role."]
    with psycopg.connect(old_server, autocommit=True) as owner:
        owner.execute("CREATE PUBLICATION motifbase FOR TABLE accounts, transfers")
        assert list(follow(decoder, old_server)["link"]["compared"]) == ["devices"]
        owner.execute("DROP PUBLICATION motifbase")


def test_a_pooler_and_a_standby_are_compared(follow, old_server):
    with pgbouncer(old_server, "transaction") as pooled:
        assert "pooler" in reasons(follow(pooled, old_server))
    with system_postgres(standby_of=old_server) as standby, psycopg.connect(old_server, autocommit=True) as primary:

        def replayed():
            return primary.execute("SELECT FROM pg_stat_replication WHERE replay_lsn >= pg_current_wal_lsn()").rowcount

        wait_until(replayed)
        assert "standby" in reasons(follow(standby, old_server, replayed))


def test_a_long_transaction_only_delays_decoding(bank, client, monkeypatch):
    monkeypatch.setattr(decoding, "_START_SECONDS", 0.5)
    monkeypatch.setattr(tracking, "_FIRST_PAUSE", 0.5)
    with psycopg.connect(bank.url) as writer:
        writer.execute(PAYMENT)
        assert "long transaction" in reasons(link(client))
    assert sync(client)["edge_count"] == 5
    wait_until(lambda: sync(client)["link"]["method"] == "decoding", 30)


@pytest.mark.parametrize("password", ["wrong-secret", "bad%secret"])
def test_no_answer_or_log_shows_a_password(start_service, old_server, caplog, password):
    caplog.set_level(logging.DEBUG)
    service = start_service(sources={"shop": old_server.replace("p%40ss", password)})
    answer = service.client.put("/v1/graphs/bank/link", json={"source": "shop"})
    assert answer.json()["code"] == "source_unavailable" and "127.0.0.1" not in answer.text
    assert ("password authentication failed" in answer.text) == (password == "wrong-secret")
    assert "secret" not in answer.text + caplog.text + repr(service.runtime.settings)


@pytest.mark.parametrize("text", ['{"shop": "postgresql://me:secret@db"', '["secret"]', '{"shop": ["secret"]}'])
def test_bad_sources_are_not_quoted(monkeypatch, text):
    monkeypatch.setenv("MOTIFBASE_SOURCES", text)
    with pytest.raises(InvalidInput, match=r"^MOTIFBASE_SOURCES: (?!.*secret)"):
        read_settings()
