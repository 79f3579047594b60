"""Rings of payments in time order, against recursive SQL; and the mean distance in a wiki, against igraph.

Our times are of whole HTTP requests. PostgreSQL is asked over its socket, and DuckDB and igraph in this process.
"""

import statistics
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import igraph
import numpy as np
import psycopg
import pyarrow as pa
import pyarrow.parquet

from scripts.benchmarks import link_generator
from scripts.benchmarks.harness import Service, print_table, running_service
from scripts.benchmarks.peers import Measurement, best_of, duration
from scripts.benchmarks.timing import Caller, parser_for

_RINGS = """MATCH (a)-[r*..6]->(a) WHERE {start}
    all(i IN range(1, size(r) - 1) WHERE r[i - 1].sent < r[i].sent) {window}
    RETURN size(r) AS payments, count(*) ORDER BY payments"""
_WINDOW = "AND last(r).sent <= head(r).sent + {}"
# Times that rise repeat no payment, so SQL needs no list of those taken. The last is looked up by both its ends.
_RINGS_IN_SQL = """
    WITH RECURSIVE walk (start, first, account, sent, payments) AS (
        SELECT source, sent, target, sent, 1 FROM payments {start}
        UNION ALL
        SELECT start, first, p.target, p.sent, payments + 1
        FROM walk w JOIN payments p ON p.source = w.account AND p.sent > w.sent {window} WHERE payments < 5)
    SELECT payments, count(*) FROM (
        SELECT 1 AS payments FROM payments {start} {conjunction} source = target
        UNION ALL
        SELECT payments + 1
        FROM walk w JOIN payments p ON p.source = w.account AND p.target = w.start AND p.sent > w.sent {window}
    ) rings GROUP BY payments ORDER BY payments"""
_MEAN_DISTANCE = "MATCH p = shortestPath((a)-[*]->(b)) RETURN avg(length(p))"
_DAY, _DAYS = 86_400, 365
_PAYMENTS_PER_ACCOUNT, _TOWN, _LOCAL = 10, 1000, 0.8
_REPEATS = 5

Rings = Callable[[int | None, int | None], Measurement]


def payments_of(count: int, rng: np.random.Generator) -> pa.Table:
    """A year of them. Some accounts are far busier than others, and most payments stay within a town."""
    accounts = count // _PAYMENTS_PER_ACCOUNT // _TOWN * _TOWN
    shares = (activity := rng.lognormal(0, 0.5, accounts)).cumsum() / activity.sum()
    sources = shares.searchsorted(rng.random(count))
    towns = np.append(0, shares[_TOWN - 1 :: _TOWN])
    local = rng.uniform(towns[sources // _TOWN], towns[sources // _TOWN + 1])
    targets = shares.searchsorted(np.where(rng.random(count) < _LOCAL, local, rng.random(count)))
    columns = {"source": sources, "target": targets, "sent": rng.integers(0, _DAYS * _DAY, count)}
    return pa.table({name: column[sources != targets].astype(np.int32) for name, column in columns.items()})


def _sql(account: int | None, days: int | None) -> str:
    return _RINGS_IN_SQL.format(
        start="" if account is None else f"WHERE source = {account}",
        conjunction="WHERE" if account is None else "AND",
        window=f"AND p.sent <= w.first + {days * _DAY}" if days else "",
    )


def _ours(caller: Caller, account: int | None, days: int | None) -> Measurement:
    start, window = "id(a) = $a AND" * (account is not None), _WINDOW.format(days * _DAY) if days else ""
    caller.reconnect()
    parameters = {} if account is None else {"a": str(account)}
    return caller.query("payments", _RINGS.format(start=start, window=window), _REPEATS, parameters=parameters)


def _in_postgresql(connection: psycopg.Connection, payments: pa.Table, cap: float) -> Rings:
    connection.execute("CREATE TEMPORARY TABLE payments (source integer, target integer, sent integer)")
    with connection.cursor().copy("COPY payments FROM STDIN") as copy:
        for row in zip(*payments.sort_by("source").to_pydict().values(), strict=True):
            copy.write_row(row)
    for statement in (
        "CREATE INDEX ON payments (source, sent) INCLUDE (target)",
        "CREATE INDEX ON payments (target, source, sent)",
        "VACUUM ANALYZE payments",
        f"SET statement_timeout = {int(1000 * cap)}",
    ):
        connection.execute(statement)

    def rows(text: str) -> Any:
        with suppress(psycopg.errors.QueryCanceled):
            return list(map(list, connection.execute(text)))

    return lambda *question: best_of(partial(rows, _sql(*question)), _REPEATS)


def _in_duckdb(payments: pa.Table, cap: float, folder: str) -> Rings:
    settings = {"temp_directory": folder, "memory_limit": "4GB", "autoinstall_known_extensions": False}
    connection = duckdb.connect(config=settings)  # type: ignore[arg-type]
    connection.execute("SET enable_progress_bar = false")
    connection.from_arrow(payments).order("source, sent").create("payments")

    def rows(text: str) -> Any:
        (timer := threading.Timer(cap, connection.interrupt)).start()
        try:
            return list(map(list, connection.execute(text).fetchall()))
        except (duckdb.InterruptException, duckdb.OutOfMemoryException):
            return None
        finally:
            timer.cancel()

    return lambda *question: best_of(partial(rows, _sql(*question)), _REPEATS)


def _beside(ours: list[Measurement], theirs: list[Measurement]) -> str:
    """The mean time, and its ratio to ours. A peer that was stopped has no answer."""
    for one, other in zip(ours, theirs, strict=True):
        if other.answer is not None and other.answer != one.answer:
            raise SystemExit(f"The answers differ: {one.answer} and {other.answer}")
    own, seconds = (statistics.mean(run.seconds for run in runs) for runs in (ours, theirs))
    more = "over " * any(run.answer is None for run in theirs)
    return f"{more}{duration(seconds)} ({more}{seconds / own:.1f}×)"


def _rings(service: Service, folder: str, count: int, cap: float, rng: np.random.Generator) -> None:
    pyarrow.parquet.write_table(payments := payments_of(count, rng), file := Path(folder, "payments.parquet"))
    service.import_file("payments", file, multigraph=True)
    (caller := Caller(service)).query("payments", "MATCH ()-[e]->() RETURN max(e.sent)", 1, storage="memory")
    payers, sent = np.unique(payments["source"], return_counts=True)
    cases: dict[str, list[tuple[int | None, int | None]]] = {
        "from one account": [(account, None) for account in rng.choice(payers, 20).tolist()],
        "from one of the busiest accounts": [(account, None) for account in payers[sent.argsort()[-5:]].tolist()],
        "all, within 90 days": [(None, 90)],
        "all": [(None, None)],
    }
    with psycopg.connect(service.database_url, autocommit=True) as connection:
        connection.execute("SET temp_buffers = '512MB'; SET work_mem = '512MB'; SET jit = off")
        peers, rows = (_in_postgresql(connection, payments, cap), _in_duckdb(payments, cap, folder)), []
        for name, questions in cases.items():
            ours, *theirs = ([ask(*each) for each in questions] for ask in (partial(_ours, caller), *peers))
            rings = sum(rings for run in ours for _, rings in run.answer) / len(ours)
            mean = statistics.mean(run.seconds for run in ours)
            rows.append([name, rings, duration(mean), *(_beside(ours, runs) for runs in theirs)])
    columns = ["rings", "found", "Motifbase", "PostgreSQL", "DuckDB"]
    print_table(f"Rings of up to six of {len(payments):,} payments in time order, mean times", columns, rows)


def _mean_distance(service: Service, folder: str, links: int) -> None:
    scale = links / link_generator.EDGES
    link_generator.write_links(file := Path(folder, "wiki.tsv"), scale)
    service.import_file("wiki", file)
    (caller := Caller(service)).load("wiki")
    peer = igraph.Graph(link_generator.generate_links(scale), directed=True)
    [[mean]], seconds = caller.query("wiki", _MEAN_DISTANCE, _REPEATS)
    ours, theirs = Measurement(round(mean, 9), seconds), best_of(lambda: round(peer.average_path_length(), 9), _REPEATS)
    row = [f"{peer.vcount():,} pages, {links:,} links", mean, duration(seconds), _beside([ours], [theirs])]
    print_table("The mean distance", ["wiki", "mean", "Motifbase", "igraph"], [row])


def main(arguments: list[str]) -> None:
    parser = parser_for(__doc__, cap=120)
    parser.add_argument("--payments", type=int, default=1_000_000)
    parser.add_argument("--links", type=int, default=72_586)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    with running_service() as service, tempfile.TemporaryDirectory() as folder:
        _mean_distance(service, folder, options.links // (10 if options.quick else 1))
        payments = options.payments // (100 if options.quick else 1)
        _rings(service, folder, payments, options.cap, np.random.default_rng(options.seed))
