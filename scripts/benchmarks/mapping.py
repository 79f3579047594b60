"""The link graph beyond the memory cache: mapped from files after a restart, and summed from the database."""

import json
import shutil
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from scripts.benchmarks import peers
from scripts.benchmarks.harness import link_graph, print_table, quarter_of_lists, running_database, running_service
from scripts.benchmarks.timing import Caller, link_parser, scale_of

_TOP = "MATCH {} RETURN id(c) AS page, count(*) AS n ORDER BY n DESC, page LIMIT 10"
_TWO_LINKS = "top ends of two-link paths"
_SUMS = {
    "top in-degrees": _TOP.format("(b)-->(c)"),
    _TWO_LINKS: _TOP.format("(a)-->(b)-->(c)"),
    "top middles of a fork": _TOP.format("(a)-->(c)-->(b)-->(d) MATCH (c)-->(e)"),
}
_TRIVIAL = "MATCH (a)-->(b) RETURN id(a), id(b) LIMIT 1"
_SHORTEST = "MATCH p = shortestPath((a)-[*]->(b)) WHERE id(a) = $s AND id(b) = $t RETURN [v IN nodes(p) | id(v)]"
_PAIRS = 30


def main(arguments: list[str]) -> None:
    options = link_parser(__doc__).parse_args(arguments)
    file = link_graph(scale_of(options), options.link_graph)
    with running_database() as url, tempfile.TemporaryDirectory(prefix="motifbase-benchmark-") as folder:
        with running_service(url, data_dir=folder) as service:
            started = time.perf_counter()
            graph = service.import_file("links", file)
            importing = time.perf_counter() - started
        small = quarter_of_lists(graph["edge_count"])
        settings = {"data_dir": folder, "memory_cache_bytes": small, "database_cache_bytes": min(small, 64 << 20)}
        print(f"\n{graph['edge_count']:,} links, imported in {importing:.1f} s. The memory cache has {small:,} bytes.")
        rows = []
        for start in "straight after the import", "with the files deleted", "once more":
            if "deleted" in start:
                shutil.rmtree(Path(folder, "copies"), ignore_errors=True)
            with running_service(url, **settings) as service:
                caller, process = Caller(service), psutil.Process(service.pid)
                with ThreadPoolExecutor(1) as thread:
                    own, asking = [_private_bytes(process)], thread.submit(caller.query, "links", _SUMS[_TWO_LINKS], 1)
                    while not wait([asking], 0.01).done:
                        own.append(_private_bytes(process))
                first, later = asking.result(), caller.query("links", _SUMS[_TWO_LINKS], peers.REPEATS)
                on_disk = sum(512 * each.stat().st_blocks for each in Path(folder).rglob("*"))
                sizes = on_disk >> 20, (max(own) - own[0]) >> 20
                rows.append([start, first, f"1/{importing / first.seconds:.0f}", later, *sizes])
        columns = ["after a restart", "first run", "of the import", "later runs", "MiB of files", "peak MiB beside"]
        print_table(f"The {_TWO_LINKS}", columns, rows)
        with running_service(url, **settings) as service:
            shortest_paths(Caller(service), graph["vertex_count"])
            from_the_database(Caller(service), graph["edge_count"])


def _private_bytes(process: psutil.Process) -> int:
    memory = process.memory_info()
    return memory.rss - getattr(memory, "shared", 0)


def shortest_paths(caller: Caller, vertex_count: int) -> None:
    pairs = [{"s": str(s), "t": str(t)} for s, t in np.random.default_rng(1).integers(vertex_count, size=(_PAIRS, 2))]
    first, trivial, firsts, bests = caller.query("links", _SHORTEST, 1, parameters=pairs[0]), [], [], []
    for pair in pairs[1:]:
        trivial.append(caller.query("links", _TRIVIAL, peers.REPEATS).seconds)
        firsts.append(caller.query("links", _SHORTEST, 1, parameters=pair).seconds)
        bests.append(caller.query("links", _SHORTEST, peers.REPEATS, parameters=pair).seconds)
    usual, times = statistics.median(trivial), (statistics.median(firsts), statistics.median(bests), max(bests))
    row = [first, peers.duration(usual), *(f"{peers.duration(each)} ({each / usual:.1f}×)" for each in times)]
    columns = ["the first of all", "a trivial query", "median of first runs", "median", "longest"]
    print_table(f"Shortest paths between {_PAIRS} random pairs, after a restart", columns, [row])


def from_the_database(caller: Caller, edge_count: int) -> None:
    def ask(text: str, storage: str) -> tuple[list[Any], dict[str, Any]]:
        caller.reconnect()
        body = {"query": text, "storage": storage, "timeout": 600}
        *lines, last = map(json.loads, caller.open("/v1/graphs/links/query", body).read().splitlines())
        return lines, last["summary"]

    rows = []
    for name, text in _SUMS.items():
        (expected, mapped), (found, stored) = ask(text, "memory"), ask(text, "database")
        if found != expected:
            raise SystemExit(f"The database gives other {name} than the copy: {stored}")
        times = (peers.duration(each["seconds"]) for each in (mapped, stored))
        rows.append([name, *times, stored["database_queries"], stored["database_rows"] / edge_count])
    print_table("Sums along lists", ["question", "mapped", "database", "round trips", "rows read ÷ links"], rows)
