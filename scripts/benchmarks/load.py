"""A bounded mixed load on loopback. Checks every answer, and watches the service's memory, connections and threads."""

import argparse
import random
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
import psycopg

from scripts.benchmarks.harness import SHARED, Service, print_table, running_service
from scripts.benchmarks.load_requests import Caller, Host

# Caches and pools fill during this share of the run, so trends are taken over the rest.
_SETTLING = 0.25
_SAMPLES = 120


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--clients", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="run for 15 seconds")
    parser.add_argument("--data", type=Path, default=SHARED / "data", help="unused: the graphs are generated")
    options = parser.parse_args(arguments)
    seconds = 15 if options.quick else 60 * options.minutes

    host, stop = Host(options.seed), threading.Event()
    with running_service() as service, ThreadPoolExecutor(options.clients) as threads:
        host.store(service.client)
        runs = [threads.submit(call, service, host, options.seed + n, stop) for n in range(options.clients)]
        started, samples = time.monotonic(), []
        try:
            while (elapsed := time.monotonic() - started) < seconds:
                samples.append({"minute": elapsed / 60, **resources(service)})
                # A client ends early only on a wrong answer.
                if wait(runs, seconds / _SAMPLES, "FIRST_COMPLETED").done:
                    break
        finally:
            stop.set()
        latencies = [run.result() for run in runs]
        elapsed = time.monotonic() - started
    report_requests(latencies, elapsed)
    report_resources(samples[int(_SETTLING * len(samples)) :])


def call(service: Service, host: Host, seed: int, stop: threading.Event) -> dict[str, list[float]]:
    """The seconds that each request took, by kind."""
    rng, latencies = random.Random(seed), defaultdict(list)
    with httpx.Client(base_url=service.url, timeout=120, trust_env=False) as client:
        caller = Caller(client, host, rng, f"own-{seed}")
        kinds, weights = zip(*caller.mix.items(), strict=True)
        while not stop.is_set():
            [kind] = rng.choices(kinds, weights)
            kind()
            latencies[kind.__name__.replace("_", " ")] += caller.take_latencies()
    return latencies


def resources(service: Service) -> dict[str, float]:
    process = psutil.Process(service.pid)
    memory = process.memory_info().rss
    for child in process.children():
        with suppress(psutil.NoSuchProcess):
            memory += child.memory_info().rss
    with psycopg.connect(service.database_url) as connection:
        connections = connection.execute("SELECT FROM pg_stat_activity WHERE application_name = 'motifbase'").rowcount
    return {
        "memory, MiB": memory / 2**20,
        "database connections": connections,
        "threads": process.num_threads(),
        "open files and sockets": process.num_fds(),
    }


def report_requests(latencies: list[dict[str, list[float]]], seconds: float) -> None:
    kinds = sorted({kind for each in latencies for kind in each})
    merged = {kind: np.concatenate([each[kind] for each in latencies]) for kind in kinds}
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
