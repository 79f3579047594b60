"""A watched triangle and a watched ring in time order, beside asking again after each edit of the link graph."""

import json
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import numpy as np
import psutil
import psycopg
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from scripts.benchmarks.harness import Service, checked, link_graph, print_table, running_service
from scripts.benchmarks.timing import CYCLE, Caller, link_parser, scale_of

Result = TypeVar("Result")

_RING = "MATCH (a)-[x]->(b)-[y]->(c)-[z]->(a) WHERE x.t < y.t < z.t RETURN id(a), id(b), id(c)"
_WATCHES: dict[str, dict[str, Any]] = {
    "triangle": {"pattern": CYCLE, "distinct": True},
    "ring in time order": {"query": _RING},
}
_GRAPH = "/v1/graphs/links"


def main(arguments: list[str]) -> None:
    parser = link_parser(__doc__)
    parser.add_argument("--times", type=float, nargs="+", default=[1, 10], help="the sizes, as multiples of --scale")
    options, rows = parser.parse_args(arguments), []
    for times in options.times:
        file = link_graph(times * scale_of(options), options.link_graph if times == 1 else None)
        with running_service() as service:
            sample, size = import_with_times(service, file, 20 if options.quick else 500)
            rows += [[size, name, *measure(service, watch, sample)] for name, watch in _WATCHES.items()]
    print_table(
        "One client removes random links and adds them again, one in each edit. Milliseconds of processor time for "
        "each edit: what the watch adds, asking again, and the client's comparing of two answers; and the median delay "
        "from a lone edit's answer to its events",
        ["edges", "watch", "watching", "asking again", "ratio", "comparing", "ratio with it", "delay"],
        rows,
    )
    print("\nThe events add up to the answers.")


def import_with_times(service: Service, file: Path, count: int) -> tuple[list[dict[str, Any]], int]:
    """Gives so many of its edges, and the number of all."""
    read = pyarrow.csv.ReadOptions(column_names=["source", "target"])
    table, rng = pyarrow.csv.read_csv(file, read, pyarrow.csv.ParseOptions(delimiter="\t")), np.random.default_rng(1)
    table = table.append_column("t", pa.array(rng.permutation(len(table))))
    with tempfile.TemporaryDirectory(prefix="motifbase-benchmark-") as folder:
        pyarrow.parquet.write_table(table, timed := Path(folder, "links.parquet"))
        service.import_file("links", timed)
    drawn = table.take(rng.choice(len(table), count, replace=False)).to_pylist()
    return [_edge(**row) for row in drawn], len(table)


def _edge(source: int, target: int, t: int) -> dict[str, Any]:
    return {"source": source, "target": target, "properties": {"t": t}}


def measure(service: Service, watch: dict[str, Any], edges: list[dict[str, Any]]) -> list[Any]:
    caller = Caller(service)
    removals, additions = ([{side: {"edges": [edge]}} for edge in edges] for side in ("remove", "add"))

    def ask() -> set[bytes]:
        caller.reconnect()
        response = caller.open(f"{_GRAPH}/{'query' if 'query' in watch else 'match'}", watch | {"timeout": 3600})
        return set(response.read().splitlines()[:-1])

    def events(after: int) -> list[dict[str, Any]]:
        path = f"{_GRAPH}/watches/w/events?after={after}&timeout=3600"
        *found, last = map(json.loads, caller.open(path, None, method="GET").read().splitlines())
        if last["summary"]["status"] != "complete":
            raise SystemExit(f"The watch did not keep up: {last}")
        return found

    def edit(changes: list[dict[str, Any]]) -> int:
        """Gives the version before them."""
        caller.reconnect()
        return min(caller.edit("links", change)["version"] for change in changes) - 1

    def delay(change: dict[str, Any]) -> float:
        time.sleep(0.05)
        version, started = caller.edit("links", change)["version"], time.perf_counter()
        events(version - 1)
        return 1000 * (time.perf_counter() - started)

    whole = ask()
    unwatched, _ = processor_time(service, lambda: edit(removals))
    own_start = time.process_time()
    asking, lost = processor_time(service, lambda: whole ^ ask())
    comparing = 1000 * (time.process_time() - own_start)
    unwatched += processor_time(service, lambda: edit(additions))[0]

    checked(service.client.put(f"{_GRAPH}/watches/w", json=watch))
    # The first edits wait for the copy and its indexes.
    events(edit([removals[0], additions[0]]))
    watched, found = processor_time(service, lambda: events(edit(removals + additions)))
    if Counter(event["change"] for event in found) != Counter(removed=len(lost), added=len(lost)):
        raise SystemExit("The events do not add up to the answers.")
    delays = [delay(change) for pair in islice(zip(removals, additions, strict=True), 50) for change in pair]
    service.client.delete(f"{_GRAPH}/watches/w")
    watching = (watched - unwatched) / (2 * len(edges))
    return [watching, asking, asking / watching, comparing, (asking + comparing) / watching, median(delays)]


def processor_time(service: Service, work: Callable[[], Result]) -> tuple[float, Result]:
    """In milliseconds, of the service and its connections' PostgreSQL processes. With what the work gave."""

    def spent() -> dict[int, float]:
        with psycopg.connect(service.database_url) as connection:
            backends = connection.execute("SELECT pid FROM pg_stat_activity WHERE application_name = 'motifbase'")
            return {pid: sum(psutil.Process(pid).cpu_times()[:2]) for (pid,) in (*backends, [service.pid])}

    before, result = spent(), work()
    return 1000 * sum(seconds - before.get(pid, 0) for pid, seconds in spent().items()), result
