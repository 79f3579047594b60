"""PageRank, components, cores and communities, against igraph.

Our times are of whole queries that end in an aggregate, and no result is kept between them. All values are then fetched
and held to igraph's. igraph gets a new graph for each run, since it remembers whether one is connected. For communities
it is given the graph without directions.
"""

import random
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet

import motifbase
from scripts.benchmarks.harness import Service, link_graph, print_table, running_service
from scripts.benchmarks.peers import Measurement, best_of, duration, read_edges
from scripts.benchmarks.roads import road_network
from scripts.benchmarks.timing import Caller, link_parser, scale_of

_REPEATS = 3
_PUBLIC = {"wikipedia/Wiki-Vote.txt": True, "paper/CA-CondMat.txt": False, "paper/out.arenas-jazz": False}
_TOP_CYCLES = """CALL graph.pageRank() YIELD node, score
    WITH node ORDER BY score DESC LIMIT 100 WITH collect(node) AS top
    MATCH (a)-->(b)-->(c)-->(a) WHERE a IN top AND b IN top AND c IN top RETURN count(*)"""


class Case(NamedTuple):
    call: str
    column: str
    peer: Callable[[igraph.Graph], Any]
    # Of our values and the peer's
    agree: Callable[[np.ndarray, np.ndarray], bool] | None


def _same_groups(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return len({*zip(ours, theirs, strict=True)}) == len({*ours}) == len({*theirs})


def _close(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return np.abs(ours - theirs).sum() < 1e-6


def _leiden(graph: igraph.Graph, weights: str | None = None) -> list[int]:
    return graph.community_leiden("modularity", weights).membership


CASES = (
    Case("pageRank()", "score", igraph.Graph.pagerank, _close),
    Case("components()", "component", partial(igraph.GraphBase.connected_components, mode="weak"), _same_groups),
    Case("components({strong: true})", "component", igraph.GraphBase.connected_components, _same_groups),
    Case("cores()", "core", igraph.Graph.coreness, np.array_equal),
    Case("communities()", "community", _leiden, None),
)
WEIGHTED_CASES = (
    Case("pageRank({weight: 'seconds'})", "score", partial(igraph.Graph.pagerank, weights="seconds"), _close),
    Case("communities({weight: 'seconds'})", "community", partial(_leiden, weights="seconds"), None),
)


class Contest:
    """On one graph, whose vertices are numbered without gaps."""

    def __init__(self, service: Service, edges: pa.Table, directed: bool) -> None:
        self._edges, self._directed, self._caller = edges, directed, Caller(service)
        with tempfile.TemporaryDirectory() as folder:
            pyarrow.parquet.write_table(edges, file := Path(folder, "edges.parquet"))
            service.import_file("graph", file, directed=directed)
        self._library = motifbase.Graph(edges, directed=directed)
        self._caller.load("graph")

    def row(self, case: Case) -> list[Any]:
        call = f"CALL graph.{case.call} YIELD node, {case.column} AS value"
        times = self._times(f"{call} RETURN count(node), max(value)")
        theirs = self._peer(case.peer, self._directed and bool(case.agree))
        text, weights = f"{call} RETURN value ORDER BY toInteger(id(node))", "seconds" if "weight" in call else None
        in_memory, stored = (np.ravel(self._ask(text, 1, storage).answer) for storage in ("memory", "database"))
        found, quality = (in_memory, np.ravel(list(self._library.query(text)))), ""
        if not np.array_equal(in_memory, stored) or (
            case.agree and not all(case.agree(each, theirs.answer) for each in found)
        ):
            raise SystemExit(f"The answers for {case.call} differ.")
        if not case.agree:
            modularity = partial(self._igraph(False).modularity, weights=weights)
            louvain = self._peer(lambda graph: graph.community_multilevel(weights).membership, False)
            quality = f"modularity {min(map(modularity, found)):.4f}; igraph's Leiden {modularity(theirs.answer):.4f}, "
            quality += f"its Louvain {modularity(louvain.answer):.4f} in {louvain}"
        return [case.call, *map(duration, times), f"{theirs} ({theirs.seconds / times[1]:.1f}×)", quality]

    def top_cycles(self) -> list[Any]:
        def count(graph: igraph.Graph) -> list[list[int]]:
            top = graph.subgraph(np.argsort(graph.pagerank())[-100:])
            return [[top.count_subisomorphisms_vf2(igraph.Graph.Ring(3, directed=self._directed))]]

        times, theirs = self._times(_TOP_CYCLES), self._peer(count, self._directed)
        ratio = theirs.over(Measurement(self._ask(_TOP_CYCLES, 1, "memory").answer, times[1]))
        return ["3-cycles among the 100 highest ranked", *map(duration, times), f"{theirs} ({ratio})", ""]

    def _times(self, text: str) -> list[float]:
        runs = [self._ask(text, *how) for how in ((1, "memory"), (_REPEATS, "memory"), (_REPEATS, "database"))]
        # The library loads or compiles its kernels at their first use.
        list(self._library.query(text))
        return [run.seconds for run in (*runs, best_of(lambda: list(self._library.query(text)), _REPEATS))]

    def _ask(self, text: str, repeats: int, storage: str) -> Measurement:
        self._caller.reconnect()
        return self._caller.query("graph", text, repeats, storage=storage)

    def _peer(self, ask: Callable[[igraph.Graph], Any], directed: bool) -> Measurement:
        runs: list[Measurement] = []
        while len(runs) < _REPEATS and all(run.seconds < 1 for run in runs):
            runs.append(best_of(partial(ask, self._igraph(directed)), 1))
        return min(runs, key=lambda run: run.seconds)

    def _igraph(self, directed: bool) -> igraph.Graph:
        ends, weights = np.c_[self._edges["source"], self._edges["target"]], self._edges.drop(["source", "target"])
        return igraph.Graph(int(ends.max()) + 1, ends, directed, edge_attrs=weights.to_pydict())


def _table(ends: np.ndarray, **properties: Any) -> pa.Table:
    sources, targets = np.unique(ends, return_inverse=True)[1].reshape(-1, 2).T
    return pa.table({"source": sources, "target": targets, **properties})


def _graphs(options: Any) -> Iterator[tuple[str, Callable[[], pa.Table], bool]]:
    def roads() -> pa.Table:
        _, table = road_network(round(1_000_000 * scale_of(options)), np.random.default_rng(1))
        return _table(np.c_[table["source"], table["target"]], seconds=table["seconds"])

    def from_file(file: Callable[[], Path], directed: bool) -> pa.Table:
        return _table(read_edges(file(), directed).edges)

    yield "links", partial(from_file, partial(link_graph, scale_of(options), options.link_graph), True), True
    yield "roads", roads, False
    for name, directed in _PUBLIC.items():
        if not options.quick and (options.data / name).exists():
            yield Path(name).name, partial(from_file, partial(options.data.joinpath, name), directed), directed


def main(arguments: list[str]) -> None:
    parser = link_parser(__doc__)
    parser.add_argument("--only", default="", help="the graphs whose names have this in them")
    options = parser.parse_args(arguments)
    # igraph draws from it.
    random.seed(1)
    columns = ["question", "HTTP, first", "HTTP", "from the database", "library", "igraph (over HTTP's)", ""]
    with running_service() as service:
        for name, read, directed in _graphs(options):
            if options.only in name:
                contest = Contest(service, edges := read(), directed)
                cases = CASES + WEIGHTED_CASES * ("seconds" in edges.column_names)
                rows = [*map(contest.row, cases), contest.top_cycles()]
                print_table(f"{name}: {len(edges):,} edges", columns, rows)
