"""A bounded mixed load on loopback. Checks every answer, and watches the service's memory, connections and tables."""

import argparse
import json
import random
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
import psycopg

from motifbase.storage.postgres.embedded import EmbeddedServer
from scripts.benchmarks.harness import SHARED, Service, print_table, running_service
from scripts.benchmarks.load_changes import Changer
from scripts.benchmarks.load_requests import Caller, Host, TimedClient

# Caches and pools fill during this share of the run, so trends are taken over the rest.
_SETTLING = 0.25
_SAMPLES = 120
_TABLE_MIB = """
SELECT sum(size) FILTER (WHERE relname LIKE 'lists%'), sum(size)
FROM pg_class, coalesce(pg_total_relation_size(oid) / 1048576::float8, 0) size
WHERE relnamespace = 'motifbase'::regnamespace AND relkind = 'r'
"""


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--clients", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="run for 15 seconds")
    parser.add_argument("--verbose", action="store_true", help="print each sample")
    parser.add_argument("--data", type=Path, default=SHARED / "data", help="unused: the graphs are generated")
    options = parser.parse_args(arguments)
    seconds = 15 if options.quick else 60 * options.minutes

    host, stop = Host(options.seed), threading.Event()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="motifbase-benchmark-")))
        bank = stack.enter_context(closing(EmbeddedServer(folder, {"wal_level": "logical", "max_wal_senders": "1"})))
        service = stack.enter_context(running_service(sources=json.dumps({"bank": bank.url})))
        host.store(service.client)

        def new_client() -> httpx.Client:
            return stack.enter_context(httpx.Client(base_url=service.url, timeout=120, trust_env=False))

        rngs = (random.Random(f"{options.seed} {number}") for number in range(2 * options.clients + 4))
        callers: list[TimedClient] = [
            Caller(new_client(), host, next(rngs), f"own-{n}") for n in range(options.clients)
        ]
        for source in None, stack.enter_context(psycopg.connect(bank.url, autocommit=True)):
            callers.append(Changer(new_client(), next(rngs), 300 if options.quick else 20_000, source))
        threads = stack.enter_context(ThreadPoolExecutor(len(callers)))
        runs = [threads.submit(call, caller, next(rngs), stop) for caller in callers]
        started, samples = time.monotonic(), []
        try:
            while (elapsed := time.monotonic() - started) < seconds:
                samples.append({"minute": elapsed / 60, **resources(service)})
                if options.verbose:
                    print(*(f"{name}: {value:.1f}" for name, value in samples[-1].items()), sep="; ", flush=True)
                # A client ends early only on a wrong answer.
                if wait(runs, seconds / _SAMPLES, "FIRST_COMPLETED").done:
                    break
        finally:
            stop.set()
        latencies = [run.result() for run in runs]
        elapsed = time.monotonic() - started
    report_requests(latencies, elapsed)
    report_resources(samples[int(_SETTLING * len(samples)) :])


def call(caller: TimedClient, rng: random.Random, stop: threading.Event) -> dict[str, list[float]]:
    """The seconds that each request took, by kind."""
    latencies, (kinds, weights) = defaultdict(list), zip(*caller.mix.items(), strict=True)
    while not stop.is_set():
        [kind] = rng.choices(kinds, weights)
        kind()
        for seconds in caller.take_latencies():
            latencies[kind.__name__.replace("_", " ")].append(seconds)
    return latencies


def resources(service: Service) -> dict[str, float]:
    process = psutil.Process(service.pid)
    memory = process.memory_info().rss
    for child in process.children():
        with suppress(psutil.NoSuchProcess):
            memory += child.memory_info().rss
    with psycopg.connect(service.database_url) as connection:
        connections = connection.execute("SELECT FROM pg_stat_activity WHERE application_name = 'motifbase'").rowcount
        [(lists, tables)] = connection.execute(_TABLE_MIB)
    return {
        "memory, MiB": memory / 2**20,
        "packed lists, MiB": lists,
        "all tables, MiB": tables,
        "database connections": connections,
        "threads": process.num_threads(),
        "open files and sockets": process.num_fds(),
    }


def report_requests(latencies: list[dict[str, list[float]]], seconds: float) -> None:
    kinds = sorted({kind for each in latencies for kind in each})
    merged = {kind: np.concatenate([each.get(kind, []) for each in latencies]) for kind in kinds}
    merged["all"] = np.concatenate(list(merged.values()))
    print_table(
        f"{len(latencies)} clients for {seconds / 60:.1f} minutes: no wrong answer",
        ["kind", "requests", "a second", "median, ms", "p99, ms"],
        [
            [kind, len(t), len(t) / seconds, *map(float, 1000 * np.percentile(t, [50, 99]))]
            for kind, t in merged.items()
        ],
    )


def report_resources(samples: list[dict[str, float]]) -> None:
    minutes, rows = [sample["minute"] for sample in samples], []
    for name in list(samples[0])[1:]:
        values = np.array([sample[name] for sample in samples], float)
        thirds = [float(np.median(third)) for third in np.array_split(values, 3)]
        rows.append([name, *thirds, float(values.max()), round(float(np.polyfit(minutes, values, 1)[0]), 2)])
    columns = ["", "early median", "middle median", "late median", "peak", "trend a minute"]
    print_table(f"The service from minute {minutes[0]:.1f} on", columns, rows)
