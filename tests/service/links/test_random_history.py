"""Random transactions in a real source, while services and both databases are killed."""

import json
import os
import signal
from collections import Counter
from contextlib import ExitStack, closing, suppress

import psycopg
import pytest

from motifbase.storage.postgres.embedded import EmbeddedServer
from tests import strategies
from tests.processes import serve, wait_until, wait_until_ready
from tests.servers import answers
from tests.sources import BANK, Shop, assert_fresh, link

TABLES = f"""{BANK}
CREATE TABLE logins (account int REFERENCES accounts ON UPDATE CASCADE ON DELETE CASCADE,
    device text REFERENCES devices ON DELETE CASCADE, at int, PRIMARY KEY (account, device, at)) PARTITION BY HASH (at);
CREATE TABLE logins_0 PARTITION OF logins FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE logins_1 PARTITION OF logins FOR VALUES WITH (MODULUS 2, REMAINDER 1);
"""
# Each letter in braces is a number from 1 to 6.
STATEMENTS = {
    "INSERT INTO accounts VALUES ({a}, 'new', {b}) ON CONFLICT (id) DO UPDATE SET balance = {b}": 8,
    "INSERT INTO transfers (payer, payee, amount) VALUES ({a}, {b}, {c}), ({b}, {c}, {a}), ({c}, {a}, {b})": 12,
    "INSERT INTO devices VALUES ('{a}', {b}) ON CONFLICT (serial) DO UPDATE SET owner = nullif({b}, {c})": 4,
    "INSERT INTO logins SELECT {a}, serial, {c} FROM devices": 3,
    "UPDATE logins SET at = at + {a}": 2,
    "UPDATE transfers SET amount = {a} / 2.0 WHERE id % 6 = {b}": 3,
    "UPDATE transfers SET payee = {a} WHERE id % 6 = {b}": 3,
    "UPDATE accounts SET id = {a} WHERE id = {b}": 2,
    "UPDATE accounts SET name = (SELECT string_agg(md5(n::text), '') FROM generate_series(1, 400) n) WHERE id > 4": 1,
    "DELETE FROM transfers WHERE id % 6 = {a}": 3,
    "DELETE FROM devices WHERE serial = '{a}'": 1,
    "DELETE FROM accounts WHERE id = {a}": 1,
    "TRUNCATE transfers": 0.3,
    "ALTER TABLE accounts ADD IF NOT EXISTS extra_{a} int DEFAULT {b}": 0.5,
    "ALTER TABLE accounts DROP IF EXISTS extra_{a}": 0.5,
}
WATCHED = (
    "MATCH (d:devices)-[:owner]->(a)-[t:transfers]->(b) WHERE t.amount > 1 RETURN id(d), id(b), b.balance, t.amount"
)


def write(url, rng, steps):
    """Two sessions take turns, so that transactions overlap and commit out of order."""
    with psycopg.connect(url, autocommit=True) as first, psycopg.connect(url, autocommit=True) as second:
        for session in first, second:
            session.execute(f"SET lock_timeout = '30ms'; SET synchronous_commit = {rng.choice(['local', 'off'])}")
            session.execute("BEGIN")
        for _ in range(steps):
            session, [statement] = rng.choice((first, second)), rng.choices(list(STATEMENTS), STATEMENTS.values())
            with suppress(psycopg.IntegrityError, psycopg.errors.LockNotAvailable), session.transaction():
                session.execute(statement.format(**{letter: rng.randint(1, 6) for letter in "abc"}))
            if rng.random() < 0.4:
                session.execute(f"{'COMMIT' if rng.random() < 0.85 else 'ROLLBACK'} AND CHAIN; SELECT pg_sleep(0.01)")


def crash(server):
    process = server.process()
    process.send_signal(signal.SIGQUIT)
    wait_until(lambda: server.process() is None)
    server.revive()


def crash_source(url):
    """A server whose session is killed ends all others, and recovers from its log."""
    with suppress(psycopg.OperationalError), psycopg.connect(url) as witness, psycopg.connect(url) as victim:
        os.kill(victim.info.backend_pid, signal.SIGKILL)
        witness.execute("SELECT pg_sleep(60)")
    wait_until(lambda: answers(url))


def matches(client, name):
    _, *rows, _ = map(json.loads, client.post(f"/v1/graphs/{name}/query", json={"query": WATCHED}).text.splitlines())
    return Counter(repr(each["row"]) for each in rows)


def add_events(client, name, known, after):
    """Gives the version that they reach."""
    *events, last = map(
        json.loads, client.get(f"/v1/graphs/{name}/watches/w/events?after={after}&timeout=60").text.splitlines()
    )
    for event in events:
        known[row := repr(event["row"])] += 1 if event["change"] == "added" else -1
        assert known[row] >= 0
    assert last["summary"]["state"] == "current", str(last)
    return last["summary"]["version"]


@pytest.mark.slow
def test_a_linked_graph_ends_equal_to_a_fresh_one_and_its_events_add_up(source_server, tmp_path):
    rng, shop = strategies.seeded_random("history"), Shop(source_server)
    shop.run(TABLES)
    with ExitStack() as stack:
        own = stack.enter_context(closing(EmbeddedServer(tmp_path / "own", {"fsync": "off"})))
        settings = {"database_url": own.url, "data_dir": tmp_path, "sources": shop.setting, "link_interval": 0.1}
        services = [stack.enter_context(serve(**settings, log_level="error")) for _ in range(2)]
        client, known, versions = services[0][1], {}, {}
        for name in "decoded", "compared":
            link(client, name, decoding=name == "decoded")
            versions[name] = client.put(f"/v1/graphs/{name}/watches/w", json={"query": WATCHED}).json()["version"]
            known[name] = matches(client, name)

        def kill_a_service():
            services.pop(0)[0].kill()
            services.append(stack.enter_context(serve(**settings, log_level="error")))

        mishaps = [
            kill_a_service,
            kill_a_service,
            lambda: crash_source(shop.url),
            lambda: crash(own),
            lambda: None,
        ]
        for mishap in rng.sample(mishaps, len(mishaps)):
            write(shop.url, rng, 100)
            mishap()
            write(shop.url, rng, 100)
            # A service follows links at once, but watches only when its kernels are loaded.
            wait_until_ready(client := services[0][1])
            for name in known:
                wait_until(lambda: client.post(f"/v1/graphs/{name}/link/sync").is_success)  # noqa: B023
                versions[name] = add_events(client, name, known[name], versions[name])
                assert assert_fresh(client, name)["version"] == versions[name]
                assert +known[name] == matches(client, name)
    assert min(map(len, known.values())) > 10
    assert shop.leftovers() == []
