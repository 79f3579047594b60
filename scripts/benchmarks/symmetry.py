"""The three levels of symmetry breaking, on paths, cycles and cliques in a square grid and in a complete graph."""

import argparse
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

from scripts.benchmarks.harness import SHARED, Service, checked, print_table, running_service

LEVELS = ("none", "exploratory", "full")
# A run that is quicker than this is repeated, and its best time counts.
REPEAT_BELOW_SECONDS = 0.5

Edges = list[tuple[int, int]]


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED / "data", help="not used: the graphs are generated")
    parser.add_argument("--timeout", type=float, default=30, help="seconds for each count")
    parser.add_argument("--quick", action="store_true", help="a smoke run on small graphs")
    options = parser.parse_args(arguments)
    side, complete, large = (11, 9, 7) if options.quick else (101, 15, 9)
    paths = {f"path of {size}": path(size) for size in (6, large)}
    cycles = {f"C{size}": [*path(size), (size - 1, 0)] for size in (4, 6, 8, large)}
    cliques = {f"K{size}": clique(size) for size in (4, 6, large)}
    hosts = [
        (f"the {side}×{side} grid", grid(side), paths | cycles | {"K4": clique(4)}),
        (f"K{complete}", clique(complete), paths | cycles | cliques),
    ]
    columns = ["pattern", "occurrences", "mappings per occurrence: " + " / ".join(LEVELS)]
    columns += [*(f"{level} (s)" for level in LEVELS), "none ÷ exploratory", "none ÷ full"]
    with running_service() as service:
        for title, host, patterns in hosts:
            body = {"directed": False, "edges": host}
            checked(service.client.put("/v1/graphs/host", json=body, params={"replace": True}))
            rows = [[name, *compare(service, edges, options.timeout)] for name, edges in patterns.items()]
            print_table(f"Distinct occurrences in {title}, by level of symmetry breaking", columns, rows)


def compare(service: Service, edges: Edges, timeout: float) -> list[Any]:
    summaries = [count(service, edges, level, timeout) for level in LEVELS]
    counts = {summary["count"] for summary in summaries if summary}
    if len(counts) > 1:
        raise SystemExit(f"The levels disagree on {edges}: {summaries}")
    occurrences = counts.pop() if counts else None
    visits = [f"{each['mappings'] / occurrences:,.0f}" if each and occurrences else "–" for each in summaries]
    seconds = [summary["seconds"] if summary else f"> {timeout:g}" for summary in summaries]
    unbroken, *broken = summaries
    gains = [unbroken["seconds"] / each["seconds"] if unbroken and each else "–" for each in broken]
    return ["–" if occurrences is None else occurrences, " / ".join(visits), *seconds, *gains]


def count(service: Service, edges: Edges, level: str, timeout: float) -> dict[str, Any] | None:
    """The summary of the quickest run, or None if time ran out."""
    query = {"pattern": {"edges": edges}, "distinct": True, "algorithm": "plan", "storage": "memory"}
    runs: list[dict[str, Any]] = []
    while len(runs) < 3 and all(run["seconds"] < REPEAT_BELOW_SECONDS for run in runs):
        runs.append(service.post("/v1/graphs/host/count", query | {"symmetry": level, "timeout": timeout}))
    return min((run for run in runs if run["status"] == "complete"), key=lambda run: run["seconds"], default=None)


def path(size: int) -> Edges:
    return list(pairwise(range(size)))


def clique(size: int) -> Edges:
    return list(combinations(range(size), 2))


def grid(side: int) -> Edges:
    cells = range(side * side)
    return [(i, i + 1) for i in cells if (i + 1) % side] + [(i, i + side) for i in cells[:-side]]
