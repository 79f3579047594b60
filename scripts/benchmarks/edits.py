"""Changes to the link graph: the query after a one-edge edit, how many such edits go through, and appending to it."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any

import numpy as np

from scripts.benchmarks.edits_rates import appending, from_four_clients
from scripts.benchmarks.harness import Service, checked, link_database, link_graph, print_table, running_service
from scripts.benchmarks.timing import CYCLE, Caller, link_parser, scale_of

_LIGHT = {"pattern": CYCLE, "limit": 10, "storage": "memory"}
# The graph has no loops, so this counts its edges.
_EDGES = {"pattern": "(a)-->(b)", "storage": "memory"}
_HEAVY = {"pattern": CYCLE, "distinct": True, "storage": "memory", "timeout": 600}


class Editor:
    """Adds random edges, and every third time removes one of those."""

    def __init__(self, service: Service) -> None:
        self._caller, self._rng = Caller(service), random.Random(1)
        graph = checked(service.client.get("/v1/graphs/links"))
        self._vertices, self.version = graph["vertex_count"], graph["version"]
        self._added: list[list[str]] = []
        # By version
        self.edge_counts = {self.version: graph["edge_count"]}

    def edit(self) -> None:
        if self._added and self.version % 3 == 0:
            self._send({"remove": {"edges": [self._added.pop(self._rng.randrange(len(self._added)))]}})
            return
        edge = list(map(str, self._rng.sample(range(self._vertices), 2)))
        if self._send({"add": {"edges": [edge]}})["added_edges"]:
            self._added.append(edge)

    def undo(self) -> None:
        self._caller.reconnect()
        self._send({"remove": {"edges": self._added}})

    def _send(self, edit: dict[str, Any]) -> dict[str, int]:
        graph = self._caller.edit("links", edit)
        self.version, self.edge_counts[graph["version"]] = graph["version"], graph["edge_count"]
        return graph["edit"]


def main(arguments: list[str]) -> None:
    options = link_parser(__doc__).parse_args(arguments)
    with running_service(link_database(scale_of(options), options.link_graph)) as service:
        before, editor = Caller(service).summary("links", **_HEAVY)["count"], Editor(service)
        after_an_edit(Caller(service), editor, 10 if options.quick else 200)
        beside_queries(Caller(service), editor, 1 if options.quick else 10)
        edited = [Caller(service).summary("links", **_HEAVY | {"storage": each}) for each in ("memory", "database")]
        editor.undo()
        if edited[0]["count"] != edited[1]["count"] or Caller(service).summary("links", **_HEAVY)["count"] != before:
            raise SystemExit("The copy in memory has other 3-cycles than the stored graph.")
    with running_service() as service:
        appending(service, link_graph(scale_of(options), options.link_graph), 1 if options.quick else 3)
        from_four_clients(service, 0.1 if options.quick else 2)
        if not service.post("/v1/graphs/links/verify", None)["consistent"]:
            raise SystemExit("The edited graph is not consistent.")
    print("\nThe answers agree.")


def after_an_edit(caller: Caller, editor: Editor, repeats: int) -> None:
    def ask() -> float:
        started = time.perf_counter()
        summary = caller.summary("links", **_LIGHT)
        if (summary["count"], summary["version"]) != (_LIGHT["limit"], editor.version):
            raise SystemExit(f"A wrong answer at version {editor.version}: {summary}")
        return 1000 * (time.perf_counter() - started)

    # Before any edit, since a copy that has taken some may be slower
    warm, edited = [ask() for _ in range(repeats)], []
    for _ in range(repeats):
        editor.edit()
        edited.append(ask())
    print_table(
        f"Counting up to ten 3-cycles in memory, {repeats} times: milliseconds",
        ["warm, median", "after a one-edge edit, median", "ratio", "after an edit, longest"],
        [[median(warm), median(edited), median(edited) / median(warm), max(edited)]],
    )


def beside_queries(caller: Caller, editor: Editor, seconds: float) -> None:
    stop, edge_counts, latencies = threading.Event(), [], []

    def ask() -> int:
        asked, queries = 0, itertools.cycle([_LIGHT, _EDGES, _HEAVY])
        while not stop.is_set():
            summary = caller.summary("links", **(query := next(queries)))
            asked += 1
            if query is _EDGES:
                edge_counts.append((summary["version"], summary["count"]))
        return asked

    with ThreadPoolExecutor(1) as thread:
        asking, started = thread.submit(ask), time.perf_counter()
        try:
            while (now := time.perf_counter()) < started + seconds:
                editor.edit()
                latencies.append(1000 * (time.perf_counter() - now))
        finally:
            stop.set()
    if any(editor.edge_counts[version] != count for version, count in edge_counts):
        raise SystemExit("A query counted other edges than its version has.")
    percentiles = map(float, np.percentile(latencies, [50, 99]))
    print_table(
        f"One client edits for {seconds} s, while another counts ten 3-cycles, all edges and all 3-cycles in turn",
        ["edits a second", "median, ms", "p99, ms", "queries a second"],
        [[len(latencies) / (now - started), *percentiles, asking.result() / (now - started)]],
    )
