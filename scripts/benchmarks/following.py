"""A linked graph, while one client commits single rows to its source as fast as it can."""

import argparse
import json
import random
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from statistics import median

import psycopg

from motifbase.storage.postgres.embedded import EmbeddedServer
from scripts.benchmarks.harness import Service, checked, print_table, running_service

_TABLES = """
CREATE TABLE accounts (id int PRIMARY KEY, name text);
CREATE TABLE transfers (id bigserial PRIMARY KEY, payer int, payee int, amount numeric(12, 2), sent timestamptz);
SELECT setseed(0);
INSERT INTO accounts SELECT n, 'Account ' || n FROM generate_series(0, {accounts} - 1) n;
INSERT INTO transfers (payer, payee, amount, sent)
SELECT floor(random() * {accounts}), floor(random() * {accounts}), random() * 1000, now() - n * interval '1 s'
FROM generate_series(1, 10 * {accounts}) n;
ALTER TABLE transfers ADD FOREIGN KEY (payer) REFERENCES accounts, ADD FOREIGN KEY (payee) REFERENCES accounts;
ANALYZE
"""
_INSERT = "INSERT INTO transfers (payer, payee, amount, sent) VALUES (%s, %s, 9.5, now())"
_UPDATE = "UPDATE transfers SET amount = amount + 1 WHERE id = %s"


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--source", help="the URL of an empty database; by default an embedded one, with a publication")
    options = parser.parse_args(arguments)
    accounts, seconds = (1000, 1) if options.quick else (100_000, 10)
    with (
        tempfile.TemporaryDirectory(prefix="motifbase-benchmark-") as folder,
        closing(EmbeddedServer(Path(folder), {"wal_level": "logical", "max_wal_senders": "2"})) as server,
        psycopg.connect(url := options.source or server.url, autocommit=True) as source,
        running_service(sources=json.dumps({"shop": url})) as service,
    ):
        source.execute(_TABLES.format(accounts=accounts))
        if not options.source:
            source.execute("CREATE PUBLICATION motifbase FOR ALL TABLES")
        work = {"inserts": False, "updates": True}
        settle(url)
        alone = {name: commit_rows(source, accounts, seconds, updates) / seconds for name, updates in work.items()}
        started = time.perf_counter()
        graph = checked(service.client.put("/v1/graphs/bank/link", json={"source": "shop"}))
        linking, rows = time.perf_counter() - started, []
        sync(service)
        settle(url, service.database_url)
        for name, updates in work.items():
            committed, elapsed, lags = while_linked(service, source, accounts, seconds, updates)
            rate = committed / elapsed
            rows.append([name, alone[name], committed / seconds, rate, rate / alone[name], median(lags), max(lags)])
        changed = source.execute("UPDATE transfers SET amount = amount + 1 WHERE id % 20 = 0").rowcount
        started = time.perf_counter()
        sync(service)
        at_once = changed / (time.perf_counter() - started)
        question = {"query": "MATCH ()-[t]->() RETURN count(*), sum(toInteger(round(t.amount * 100)))"}
        answer = json.loads(service.client.post("/v1/graphs/bank/query", json=question).text.splitlines()[1])["row"]
        if [tuple(answer)] != source.execute("SELECT count(*), sum(amount * 100)::int8 FROM transfers").fetchall():
            raise SystemExit("The graph has other transfers than the table.")
    print_table(
        f"{graph['size']:,} rows, linked in {linking:.1f} s and followed by {graph['link']['method']}. "
        f"One client commits for {seconds} s: rows a second. The target is a ratio of 0.5",
        ["work", "source alone", "source, linked", "into the graph", "ratio", "lag, median s", "lag, longest s"],
        rows,
    )
    print(f"\nOne update of {changed:,} rows reaches the graph at {at_once:,.0f} rows a second. The answers agree.")


def settle(*urls: str) -> None:
    """Or what a load leaves to do would compete with the commits."""
    for url in urls:
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("VACUUM ANALYZE")
            connection.execute("CHECKPOINT")


def commit_rows(source: psycopg.Connection, accounts: int, seconds: float, updates: bool) -> int:
    rng, end, count = random.Random(1), time.perf_counter() + seconds, 0
    while time.perf_counter() < end:
        values = [1 + rng.randrange(10 * accounts)] if updates else [rng.randrange(accounts), rng.randrange(accounts)]
        source.execute(_UPDATE if updates else _INSERT, values, prepare=True)
        count += 1
    return count


def while_linked(
    service: Service, source: psycopg.Connection, accounts: int, seconds: float, updates: bool
) -> tuple[int, float, list[float]]:
    """The rows, the time until the last of them is in the graph, and the lags that the description gave."""
    done, lags = threading.Event(), []

    def note_lags() -> None:
        while not done.wait(0.25):
            lags.append(checked(service.client.get("/v1/graphs/bank"))["link"]["lag_seconds"])

    with ThreadPoolExecutor(1) as thread:
        noting, started = thread.submit(note_lags), time.perf_counter()
        try:
            committed = commit_rows(source, accounts, seconds, updates)
            sync(service)
        finally:
            done.set()
        elapsed = time.perf_counter() - started
        noting.result()
    return committed, elapsed, lags


def sync(service: Service) -> None:
    checked(service.client.post("/v1/graphs/bank/link/sync", params={"timeout": 600}))
