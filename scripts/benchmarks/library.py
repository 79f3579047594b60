"""The library against networkx, igraph and rustworkx, and its first call in a process.

Everyone starts from the same networkx graphs, so each time but networkx's includes converting them.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import igraph
import networkx as nx
import rustworkx as rx

import motifbase
from scripts.benchmarks.harness import ROOT, print_table
from scripts.benchmarks.peers import Timed, best_of, duration, measure
from scripts.benchmarks.timing import parser_for

PEERS = "networkx", "igraph", "rustworkx"
# Python runs a function faster after its first few calls, which matters where a call takes microseconds.
_CALLS_IN_A_LOOP = 100
_IN_A_LOOP = f"the same, {_CALLS_IN_A_LOOP} times"
_FIRST_CALL = """
import motifbase
graph = motifbase.Graph([(0, 1), (1, 2), (2, 0), (2, 3)], directed=False)
assert graph.count("(a)--(b)--(c)--(a)", distinct=True) == 1
"""


def _karate(size: int) -> tuple[nx.Graph, nx.Graph]:
    return nx.Graph(nx.karate_club_graph().edges), nx.cycle_graph(3)


def _social(size: int) -> nx.Graph:
    return nx.powerlaw_cluster_graph(size, 5, 0.3, seed=1)


def _colored(graph: nx.Graph, colors: int) -> nx.Graph:
    nx.set_node_attributes(graph, {node: node % colors for node in graph}, "color")
    return graph


def _twins(size: int) -> tuple[nx.Graph, nx.Graph]:
    graph, turned = nx.random_regular_graph(3, size, seed=1), nx.empty_graph(size)
    turned.add_edges_from((size - 1 - u, size - 1 - v) for u, v in graph.edges)
    return graph, turned


# The question, and what makes its two graphs for a size
CASES: dict[str, tuple[str, Callable[[int], tuple[nx.Graph, nx.Graph]]]] = {
    "count triangles, tiny host": ("count", _karate),
    _IN_A_LOOP: ("count", _karate),
    "count triangles": ("count", lambda size: (_social(size), nx.cycle_graph(3))),
    "count 4-cycles": ("count", lambda size: (_social(size // 10), nx.cycle_graph(4))),
    "list 4-cliques": ("list", lambda size: (_social(size // 10), nx.complete_graph(4))),
    "list colored paths": ("list", lambda size: (_colored(_social(size // 10), 8), _colored(nx.path_graph(4), 8))),
    "first 5-cycle": ("first", lambda size: (_social(size), nx.cycle_graph(5))),
    "isomorphism, cubic": ("isomorphic", lambda size: _twins(size // 40)),
    "triangles by their own routine": ("triangles", lambda size: (_social(size), nx.cycle_graph(3))),
}


def timed(system: str, case: str, size: int) -> Timed:
    question, make = CASES[case]
    host, pattern = make(size)
    ask = {"motifbase": _motifbase, "networkx": _networkx, "igraph": _igraph, "rustworkx": _rustworkx}[system]
    colored, calls = "color" in pattern.nodes[0], _CALLS_IN_A_LOOP if case == _IN_A_LOOP else 1
    return lambda: [ask(question, host, pattern, colored) for _ in range(calls)][-1]


def _motifbase(question: str, host: nx.Graph, pattern: nx.Graph, colored: bool) -> Any:
    if question == "isomorphic":
        return motifbase.isomorphism(host, pattern).isomorphic
    graph = motifbase.Graph(host)
    if question in ("count", "triangles"):
        return graph.count(pattern, distinct=question == "triangles")
    matches = graph.match(pattern, node_match=["color"] * colored, limit=1 if question == "first" else None)
    return _summed(question, (each.values() for each in matches))


def _networkx(question: str, host: nx.Graph, pattern: nx.Graph, colored: bool) -> Any:
    if question == "triangles":
        return sum(nx.triangles(host).values()) // 3
    if question == "isomorphic":
        return nx.vf2pp_is_isomorphic(host, pattern)
    same = nx.isomorphism.categorical_node_match("color", None) if colored else None
    return _summed(question, nx.isomorphism.GraphMatcher(host, pattern, same).subgraph_monomorphisms_iter())


def _igraph(question: str, host: nx.Graph, pattern: nx.Graph, colored: bool) -> Any:
    # Quicker than from_networkx, since the nodes are numbers already
    large, small = (igraph.Graph(len(graph), list(graph.edges)) for graph in (host, pattern))
    if question == "triangles":
        return len(large.list_triangles())
    if question == "isomorphic":
        return large.isomorphic(small)
    colors = [[graph.nodes[node]["color"] for node in range(len(graph))] for graph in (host, pattern) if colored]
    if question == "list":
        return _summed(question, iter(large.get_subisomorphisms_vf2(small, *colors)))
    return (large.count_subisomorphisms_vf2 if question == "count" else large.subisomorphic_vf2)(small, *colors)


def _rustworkx(question: str, host: nx.Graph, pattern: nx.Graph, colored: bool) -> Any:
    large, small = rx.PyGraph(), rx.PyGraph()
    for converted, graph in ((large, host), (small, pattern)):
        converted.add_nodes_from([graph.nodes[node].get("color") for node in range(len(graph))])
        converted.add_edges_from_no_data(list(graph.edges))
    if question == "triangles":
        return round(rx.transitivity(large) * sum(degree * (degree - 1) // 2 for _, degree in host.degree) / 3)
    if question == "isomorphic":
        return rx.is_isomorphic(large, small, id_order=False)
    same = int.__eq__ if colored else None
    return _summed(question, rx.vf2_mapping(large, small, same, id_order=False, subgraph=True, induced=False))


def _summed(question: str, images: Iterator[Any]) -> Any:
    """A list is checked by its length and by the sum of its host nodes."""
    if question == "first":
        return next(images, None) is not None
    if question == "count":
        return sum(1 for _ in images)
    sums = list(map(sum, images))
    return len(sums), sum(sums)


def _first_call(cache: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(ROOT / "app"), "MOTIFBASE_KERNEL_CACHE": cache}
    # An installed library has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", _FIRST_CALL], env=environment, check=True)
    return time.perf_counter() - started


def main(arguments: list[str]) -> None:
    parser = parser_for(__doc__, cap=10)
    parser.add_argument("--part", choices=("peers", "first-call"), help="only this table")
    options = parser.parse_args(arguments)
    size, rows = 800 if options.quick else 20_000, []
    for case in CASES if options.part != "first-call" else ():
        ask = timed("motifbase", case, size)
        ask()
        ours = best_of(ask)
        theirs = [measure(options.cap, timed, peer, case, size) for peer in PEERS]
        edges = CASES[case][1](size)[0].number_of_edges()
        rows.append([case, edges, str(ours), *(f"{each} ({each.over(ours)})" for each in theirs)])
    if rows:
        print_table("From a networkx graph to the answer", ["question", "host edges", "Motifbase", *PEERS], rows)
    if options.part != "peers":
        with tempfile.TemporaryDirectory(prefix="motifbase-benchmark-") as cache:
            first, later = _first_call(cache), min(_first_call(cache) for _ in range(3))
        times = [["empty", duration(first)], ["filled", duration(later)]]
        print_table("A process that imports the library and counts triangles", ["kernel cache", "time"], times)
