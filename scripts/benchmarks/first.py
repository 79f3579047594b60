"""The time to the first embedding of patterns that are sampled from the generated link graph."""

import json
import time
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

import numpy as np

from scripts.benchmarks.harness import link_graph, print_table, running_service
from scripts.benchmarks.links import read_links
from scripts.benchmarks.peers import Edges, Host, duration
from scripts.benchmarks.timing import Caller, parser_for

SIZES = (5, 20, 50)
ALGORITHMS = ("auto", "vf2", "ullmann")


def main(arguments: list[str]) -> None:
    parser = parser_for(__doc__, cap=1)
    parser.add_argument("--links", type=Path, help="the link graph, if it is made already")
    options = parser.parse_args(arguments)
    file = link_graph(0.02 if options.quick else 1, options.links)
    host, rng, rows = read_links(file), Random(1), []
    links = np.sort(host.edges.astype(np.int64) @ [1 << 32, 1])
    with running_service() as service:
        service.import_file("links", file)
        caller = Caller(service)
        caller.load("links")
        trivial = median(first_embedding(caller, [(0, 1)], "auto", 60)[0] for _ in range(101))
        for size in SIZES:
            patterns = [sample(host, size, rng) for _ in range(3 if options.quick else 15)]
            row = [size, median(map(len, patterns))]
            for algorithm in ALGORITHMS:
                caller.reconnect()
                runs = [first_embedding(caller, edges, algorithm, options.cap) for edges in patterns]
                for edges, (_, image) in zip(patterns, runs, strict=True):
                    if image and not (len(set(image)) == size and has_edges(links, np.array(image)[np.array(edges)])):
                        raise SystemExit(f"{algorithm} gave a false embedding of {edges}.")
                middle, found = median(seconds for seconds, _ in runs), sum(bool(image) for _, image in runs)
                row.append(f"{duration(middle)} ({middle / trivial:.1f}×), {found} of {len(runs)} found")
            rows.append(row)
    title = f"Median time to the first embedding; a trivial query takes {duration(trivial)}; timeout {options.cap:g} s"
    print_table(title, ["vertices", "median edges", *ALGORITHMS], rows)


def sample(host: Host, size: int, rng: Random) -> Edges:
    """All edges among the vertices that a random walk, which follows links either way, visits first."""
    sources, targets = host.edges.T
    here, visited = int(rng.choice(sources)), dict[int, None]()
    while len(visited) < size:
        visited[here] = None
        here = int(rng.choice(np.concatenate((targets[sources == here], sources[targets == here]))))
    position = np.full(host.size, -1)
    position[list(visited)] = range(size)
    edges = position[host.edges]
    return list(map(tuple, edges[(edges >= 0).all(axis=1)].tolist()))


def first_embedding(caller: Caller, edges: Edges, algorithm: str, timeout: float) -> tuple[float, list[Any]]:
    started = time.perf_counter()
    query = {"pattern": {"edges": edges}, "algorithm": algorithm, "limit": 1, "timeout": timeout}
    line = caller.open("/v1/graphs/links/match", query).read().splitlines()[0]
    seconds = time.perf_counter() - started
    embedding = json.loads(line).get("embedding", {})
    return seconds, [int(embedding[name]) for name in sorted(embedding, key=int)]


def has_edges(links: np.ndarray, edges: np.ndarray) -> bool:
    keys = edges @ [1 << 32, 1]
    return bool((links[np.minimum(links.searchsorted(keys), len(links) - 1)] == keys).all())
