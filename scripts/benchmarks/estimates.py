"""Estimates of patterns of 6 to 8 vertices whose exact count is slow: how soon they come, and how often they hold."""

import statistics
import time
from argparse import Namespace
from collections.abc import Iterator
from itertools import count, cycle, islice
from random import Random
from typing import Any

import networkx as nx

from scripts.benchmarks.harness import Service, link_database, print_table, running_service
from scripts.benchmarks.peers import Edges, duration
from scripts.benchmarks.timing import Caller, link_parser, scale_of

_SLOW_SECONDS, _TARGET_SECONDS, _PATIENCE_SECONDS = 10, 1, 3
_COLUMNS = "pattern", "exact", "in", "estimate", "median", "slowest", "narrow", "held"


def main(arguments: list[str]) -> None:
    parser = link_parser(__doc__)
    parser.add_argument("--only", choices=("votes", "links"), nargs="+", default=("votes", "links"))
    parser.add_argument("--patterns", type=int, default=9, help="for each graph")
    parser.add_argument("--seeds", type=int, default=9, help="estimates of each pattern")
    parser.add_argument(
        "--cap", type=float, default=_SLOW_SECONDS, help="seconds after which an exact count is stopped"
    )
    options = parser.parse_args(arguments)
    if options.quick:
        options.patterns, options.seeds, options.cap = 1, 1, 1
    if "votes" in options.only:
        with running_service() as service:
            service.import_file("votes", options.data / "wikipedia/Wiki-Vote.txt", directed=False)
            compare(service, "votes", "Wiki-Vote, undirected", options)
    if "links" in options.only:
        with running_service(link_database(scale_of(options), options.link_graph)) as service:
            compare(service, "links", "The link graph", options)


def random_patterns() -> Iterator[Edges]:
    """Connected, with from one cycle to three quarters of all pairs as edges, each of which points either way."""
    rng = Random(1)
    for size in cycle((6, 7, 8)):
        edges = rng.randint(size, 3 * size * (size - 1) // 8)
        shape = next(filter(nx.is_connected, (nx.gnm_random_graph(size, edges, rng) for _ in count())))
        yield [edge[:: rng.choice((1, -1))] for edge in shape.edges]


def compare(service: Service, graph: str, title: str, options: Namespace) -> None:
    caller, rows, slow_times, held = Caller(service), [], [], list[bool]()
    caller.load(graph)
    for edges in islice(random_patterns(), options.patterns):
        exact = caller.summary(graph, {"edges": edges}, estimate=False, timeout=options.cap)
        is_known = exact["status"] == "complete"
        is_slow = not is_known or exact["seconds"] > _SLOW_SECONDS
        # Beside a quick exact count, `auto` might give no estimate to check.
        fields = {"timeout": _PATIENCE_SECONDS} if is_slow else {"timeout": _TARGET_SECONDS, "algorithm": "sampling"}
        runs = [_estimate(caller, graph, edges, estimate={"seed": seed}, **fields) for seed in range(options.seeds)]
        if is_known and any(run["count"] > exact["count"] for run in runs):
            raise SystemExit(f"A proven count exceeds {exact['count']}: {runs}")
        holds = [run["low"] <= exact["count"] <= run["high"] for run in runs if is_known and "low" in run]
        times, narrow = [run["seconds"] for run in runs], sum(run["status"] != "timeout" for run in runs)
        slow_times, held = slow_times + [statistics.median(times)] * is_slow, held + holds
        rows.append(
            [
                " ".join(f"{u}{w}" for u, w in edges),
                f"{exact['count']:.4g}" if is_known else "",
                duration(exact["seconds"]) if is_known else f"> {duration(options.cap)}",
                f"{statistics.median(run.get('estimate', run['count']) for run in runs):.4g}",
                *map(duration, (statistics.median(times), max(times))),
                f"{narrow} of {len(runs)}",
                f"{sum(holds)} of {len(holds)}" if holds else "",
            ]
        )
    quick = sum(seconds < _TARGET_SECONDS for seconds in slow_times)
    outcome = f"{quick} of {len(slow_times)} slow counts are within 5% at 95% in under {_TARGET_SECONDS} s"
    print_table(f"{title}: {outcome}. {sum(held)} of {len(held)} intervals hold the exact count", _COLUMNS, rows)


def _estimate(caller: Caller, graph: str, edges: Edges, **fields: Any) -> dict[str, Any]:
    """With the time of the whole request."""
    began = time.perf_counter()
    return caller.summary(graph, {"edges": edges}, **fields) | {"seconds": time.perf_counter() - began}
