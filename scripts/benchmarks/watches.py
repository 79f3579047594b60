"""A watched triangle and a watched ring in time order, beside asking again after each edit of the link graph."""

import json
import tempfile
import time
from collections import Counter
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from scripts.benchmarks.harness import Service, checked, link_graph, print_table, running_service
from scripts.benchmarks.timing import CYCLE, Caller, link_parser, scale_of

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
            sample, size = import_with_times(service, file, 20 if options.quick else 200)
            rows += [[size, name, *measure(service, watch, sample)] for name, watch in _WATCHES.items()]
    print_table(
        "Links drawn at random are removed and added again, one in each edit: milliseconds for each edit",
        ["edges", "watch", "events", "asking again", "watching, mean", "median", "ratio", "edit", "edit, unwatched"],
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
    """Watching lasts from an edit's answer to its last event. Asking again streams the answer, and compares nothing."""
    caller, edits = Caller(service), [{side: {"edges": [edge]}} for side in ("remove", "add") for edge in edges]

    def ask() -> tuple[float, int]:
        caller.reconnect()
        started, lines = time.perf_counter(), 0
        response = caller.open(f"{_GRAPH}/{'query' if 'query' in watch else 'match'}", watch | {"timeout": 3600})
        while chunk := response.read(1 << 20):
            lines += chunk.count(b"\n")
        return 1000 * (time.perf_counter() - started), lines

    def edit(change: dict[str, Any]) -> tuple[float, float, int]:
        """Its own time, that until its events are read, and by how many rows they change the answer."""
        started = time.perf_counter()
        version, edited = caller.edit("links", change)["version"], time.perf_counter()
        path = f"{_GRAPH}/watches/w/events?after={version - 1}&timeout=3600"
        *found, last = map(json.loads, caller.open(path, None, method="GET").read().splitlines())
        if last["summary"]["status"] != "complete":
            raise SystemExit(f"The watch did not keep up: {last}")
        changes = Counter(event["change"] for event in found)
        return 1000 * (edited - started), 1000 * (time.perf_counter() - edited), changes["added"] - changes["removed"]

    ask()
    unwatched = []
    for change in edits:
        started = time.perf_counter()
        caller.edit("links", change)
        unwatched.append(1000 * (time.perf_counter() - started))
    whole = ask()
    checked(service.client.put(f"{_GRAPH}/watches/w", json=watch))
    # The first edits wait for the copy and its indexes.
    edit(edits[0]), edit(edits[len(edges)])
    removals = [edit(change) for change in edits[: len(edges)]]
    reduced = ask()
    own, watching, rows = zip(*removals, *map(edit, edits[len(edges) :]), strict=True)
    if whole[1] + sum(rows[: len(edges)]) != reduced[1] or sum(rows):
        raise SystemExit("The events do not add up to the answers.")
    service.client.delete(f"{_GRAPH}/watches/w")
    asking = min(whole[0], reduced[0])
    events = mean(map(float, map(abs, rows)))
    return [events, asking, mean(watching), median(watching), asking / mean(watching), median(own), median(unwatched)]
