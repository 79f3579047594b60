"""Cheapest paths and distances on a generated road network, against igraph.

Our times are of whole HTTP requests. igraph has the graph in its own process, and is given the weights as a list or by
their attribute, whichever is quicker.
"""

import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet

from scripts.benchmarks.harness import print_table, running_service
from scripts.benchmarks.peers import Measurement, best_of, duration
from scripts.benchmarks.timing import Caller, parser_for

_ROUTE = """MATCH (a), (b) WHERE id(a) = $a AND id(b) = $b
    CALL graph.cheapestPath(a, b, {weight: 'seconds'}) YIELD path, cost RETURN cost, [v IN nodes(path) | id(v)]"""
_DISTANCES = """MATCH (a) WHERE id(a) = $a
    CALL graph.distances(a, {weight: 'seconds'}) YIELD distance RETURN count(*), sum(distance)"""
_REPEATS = 3
# The share of a grid's streets that exist, and the lines of it that are highways
_BUILT, _HIGHWAYS_APART = 0.7, 32


def road_network(edges: int, rng: np.random.Generator) -> tuple[int, pa.Table]:
    """The side of a grid with gaps, and its two-way roads. Junctions have about 2.8 each, as on real maps."""
    side = round((edges / 2 / _BUILT) ** 0.5)
    grid, parts = np.arange(side * side).reshape(side, side), []
    for lines in (grid, grid.T):
        is_highway = np.broadcast_to((np.arange(side) % _HIGHWAYS_APART == 0)[:, None], (side, side - 1))
        seconds = rng.integers(20, 200, is_highway.shape) // np.where(is_highway, 4, 1)
        is_built = is_highway | (rng.random(is_highway.shape) < _BUILT)
        parts.append(np.stack([each[is_built] for each in (lines[:, :-1], lines[:, 1:], seconds)]))
    return side, pa.table(dict(zip(("source", "target", "seconds"), np.hstack(parts), strict=True)))


class Peer:
    def __init__(self, side: int, roads: pa.Table) -> None:
        self._seconds = roads["seconds"].to_pylist()
        ends = np.c_[roads["source"].to_numpy(), roads["target"].to_numpy()]
        self.graph = igraph.Graph(side * side, ends, edge_attrs={"seconds": self._seconds})

    def route(self, a: int, b: int) -> Measurement:
        edges, seconds = self._best(partial(self.graph.get_shortest_path, a, b, output="epath"))
        return Measurement(sum(self._seconds[edge] for edge in edges), seconds)

    def distances(self, a: int) -> Measurement:
        [every], seconds = self._best(partial(self.graph.distances, a))
        reached = [int(each) for each in every if each < np.inf]
        return Measurement([[len(reached), sum(reached)]], seconds)

    def cost_of(self, ids: list[str]) -> int:
        return sum(self._seconds[edge] for edge in self.graph.get_eids(list(pairwise(map(int, ids)))))

    def _best(self, ask: Callable[..., Any]) -> Measurement:
        runs = (best_of(partial(ask, weights=weights), _REPEATS) for weights in (self._seconds, "seconds"))
        return min(runs, key=lambda run: run.seconds)


def main(arguments: list[str]) -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--edges", type=int, default=1_000_000)
    parser.add_argument("--pairs", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    side, roads = road_network(
        options.edges // (50 if options.quick else 1), rng := np.random.default_rng(options.seed)
    )
    peer = Peer(side, roads)
    connected = np.array(max(peer.graph.components(), key=len))
    far = rng.choice(connected, (options.pairs, 2)).tolist()
    near = [[a, peer.graph.neighborhood(a, 20)[-1]] for a, _ in far]
    with running_service() as service, tempfile.TemporaryDirectory() as folder:
        pyarrow.parquet.write_table(roads, file := Path(folder, "roads.parquet"))
        service.import_file("roads", file, directed=False)
        (caller := Caller(service)).query("roads", "MATCH ()-[e]-() RETURN max(e.seconds)", 1, storage="memory")

        def ask(text: str, repeats: int, *ends: int) -> Measurement:
            caller.reconnect()
            return caller.query("roads", text, repeats, parameters=dict(zip("ab", map(str, ends), strict=False)))

        def route(a: int, b: int, repeats: int = _REPEATS) -> tuple[Measurement, Measurement]:
            [[cost, ids]], seconds = ask(_ROUTE, repeats, a, b)
            if (ids[0], ids[-1], peer.cost_of(ids)) != (str(a), str(b), cost):
                raise SystemExit(f"Our path from {a} to {b} does not cost {cost}.")
            return Measurement(cost, seconds), peer.route(a, b)

        cases = {
            "the first cheapest path of a version": [route(*far[0], repeats=1)],
            "cheapest path, random ends": [route(a, b) for a, b in far],
            "cheapest path, ends 20 roads apart": [route(a, b) for a, b in near],
            "distances from one vertex, summed": [
                (ask(_DISTANCES, _REPEATS, a), peer.distances(a)) for a, _ in far[:3]
            ],
        }
    rows = []
    for name, runs in cases.items():
        least = min((theirs.over(ours) for ours, theirs in runs), key=lambda ratio: float(ratio[:-1].replace(",", "")))
        ours, theirs = (statistics.mean(run.seconds for run in column) for column in zip(*runs, strict=True))
        rows.append([name, duration(ours), f"{duration(theirs)} ({theirs / ours:.1f}×)", least])
    print_table(f"{len(roads):,} roads, mean times", ["question", "Motifbase", "igraph", "least ratio"], rows)
