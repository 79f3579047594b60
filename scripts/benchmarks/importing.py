"""Import over HTTP against a bare binary COPY with two index builds, and loading the stored graph into memory."""

import argparse
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import psycopg
from pyarrow import csv

from motifbase.execution.warmup import compile_kernels
from motifbase.storage.graphs.catalog import drop_retired
from motifbase.storage.graphs.graph_reader import read_copy
from motifbase.storage.postgres.database import Database
from scripts.benchmarks.harness import SHARED, link_graph, print_table, running_service

COPY_ROW = np.dtype([("fields", ">i2"), ("size1", ">i4"), ("source", ">i4"), ("size2", ">i4"), ("target", ">i4")])


class Figures(NamedTuple):
    edges: int
    bare_seconds: float
    import_seconds: float
    peak_bytes: int
    load_seconds: float
    loaded_bytes: int


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED / "data", help="not used: the graphs are generated")
    parser.add_argument("--link-graph", type=Path, help="the link graph's file, if it is already generated")
    parser.add_argument("--large-link-graph", type=Path, help="the same at ten times the size")
    parser.add_argument("--large-repeats", type=int, default=3, help="runs at ten times the size")
    parser.add_argument("--no-large", action="store_true", help="leave out the graph of ten times the size")
    parser.add_argument("--quick", action="store_true", help="a smoke run on small graphs")
    options = parser.parse_args(arguments)
    if options.quick:
        runs = [(link_graph(0.01), 1), (link_graph(0.1), 1)]
    else:
        runs = [(link_graph(1, options.link_graph), 3)]
        runs += [] if options.no_large else [(link_graph(10, options.large_link_graph), options.large_repeats)]
    report([measure(file, repeats) for file, repeats in runs])


def measure(file: Path, repeats: int) -> Figures:
    """Medians, on a service and a database of their own. The two ways take turns."""
    rows = copy_rows(file)
    with running_service() as service, closing(Database(service.database_url)) as database:
        bare, imports, peaks = [], [], []
        for _ in range(repeats):
            bare.append(bare_load(service.database_url, rows))
            with peak_memory(service.pid) as peak:
                started = time.perf_counter()
                description = service.import_file("links", file)
                imports.append(time.perf_counter() - started)
            peaks.append(peak())
            drop_retired(database)

        # A service has its kernels loaded before it is ready.
        compile_kernels()
        started = time.perf_counter()
        with database.snapshot("links") as snapshot:
            host = read_copy(snapshot)
        load_seconds = time.perf_counter() - started

    ids = host.ids.cast("int64").to_numpy()
    leaving = host.incident(np.arange(len(ids), dtype=np.int32), True, ()).lists
    stored = np.sort(np.repeat(ids, np.diff(leaving.offsets)) << 32 | ids[leaving.neighbors])
    if not np.array_equal(stored, np.sort(rows["source"].astype(np.int64) << 32 | rows["target"])):
        raise AssertionError("The stored edges differ from the file's.")
    medians = statistics.median(bare), statistics.median(imports)
    return Figures(description["edge_count"], *medians, max(peaks), load_seconds, host.nbytes)


def copy_rows(file: Path) -> np.ndarray:
    table = csv.read_csv(file, csv.ReadOptions(column_names=["source", "target"]), csv.ParseOptions(delimiter="\t"))
    rows = np.empty(len(table), COPY_ROW)
    rows["fields"], rows["size1"], rows["size2"] = 2, 4, 4
    rows["source"], rows["target"] = table["source"].to_numpy(), table["target"].to_numpy()
    return rows


def bare_load(url: str, rows: np.ndarray) -> float:
    """The floor: rows that are already encoded, into a fresh table of two integers, in one transaction."""
    with psycopg.connect(url) as connection:
        started = time.perf_counter()
        connection.execute("CREATE TABLE bare (source int4 NOT NULL, target int4 NOT NULL)")
        with connection.cursor().copy("COPY bare FROM STDIN (FORMAT binary)") as copy:
            copy.write(b"PGCOPY\n\xff\r\n\x00" + bytes(8))
            for start in range(0, len(rows), 1 << 16):
                copy.write(rows[start : start + (1 << 16)].tobytes())
                connection.wait(psycopg.generators.send(connection.pgconn))
            copy.write(b"\xff\xff")
        connection.execute("CREATE INDEX ON bare (source, target); CREATE INDEX ON bare (target, source)")
        connection.commit()
        seconds = time.perf_counter() - started
        connection.execute("DROP TABLE bare")
    return seconds


@contextmanager
def peak_memory(pid: int) -> Iterator[Callable[[], int]]:
    """The greatest resident size of the process with the one that reads its files, sampled every 50 ms."""
    process, done = psutil.Process(pid), threading.Event()
    sizes = [process.memory_info().rss]

    def sample() -> None:
        while not done.wait(0.05):
            with suppress(psutil.NoSuchProcess):
                readers = [child for child in process.children() if "reader.py" in "".join(child.cmdline())]
                sizes.append(sum(each.memory_info().rss for each in (process, *readers)))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield lambda: max(sizes)
    finally:
        done.set()
        sampler.join()


def report(runs: list[Figures]) -> None:
    print_table(
        "Import over HTTP",
        [
            "edges",
            "bare COPY and indexes, s",
            "import, s",
            "ratio",
            "µs an edge",
            "peak MB",
        ],
        [
            [
                run.edges,
                run.bare_seconds,
                run.import_seconds,
                run.import_seconds / run.bare_seconds,
                run.import_seconds / run.edges * 1e6,
                run.peak_bytes / 1e6,
            ]
            for run in runs
        ],
    )
    print_table(
        "Loading into memory",
        ["edges", "seconds", "share of the import", "bytes an edge, ids aside"],
        [
            [run.edges, run.load_seconds, run.load_seconds / run.import_seconds, run.loaded_bytes / run.edges]
            for run in runs
        ],
    )
