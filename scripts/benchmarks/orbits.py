"""Graphlet orbits beside our own census of the same size, and counts in graphs that are little more than their hubs."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np

from motifbase.counting.census.catalogue import drawn
from motifbase.counting.census.names import GRAPHLETS
from scripts.benchmarks.harness import Service, link_graph, print_table, running_service
from scripts.benchmarks.peers import Measurement, best_of, duration
from scripts.benchmarks.timing import Caller, link_parser, scale_of

FILES = {
    "jazz": "paper/out.arenas-jazz",
    "CA-HepTh": "paper/CA-HepTh.txt",
    "CA-CondMat": "paper/CA-CondMat.txt",
    "Wiki-Vote": "wikipedia/Wiki-Vote.txt",
}
# The hubs, and the size of the cliques that the other vertices form
HUBS = {"star": (1, 1), "windmill": (1, 2), "K(3, n)": (3, 1), "K(10, n)": (10, 1)}


def main(arguments: list[str]) -> None:
    parser = link_parser(__doc__)
    parser.add_argument("--only", choices=("orbits", "hubs"), nargs="+", default=("orbits", "hubs"))
    options = parser.parse_args(arguments)
    with running_service() as service:
        if "orbits" in options.only:
            files = {name: (options.data / file, (4, 5)) for name, file in FILES.items()}
            scale = scale_of(options)
            files["the link graph"] = link_graph(scale, options.link_graph), (4,)
            if not options.quick:
                files["a tenth of it"] = link_graph(scale / 10), (4, 5)
            rows = []
            for name, (file, sizes) in list(files.items())[:: 4 if options.quick else 1]:
                service.import_file("host", file, directed=False)
                rows += [[name, size, *_beside_the_census(Caller(service), size)] for size in sizes]
            print_table("Orbits", ["graph", "size", "census", "orbits", "with all rows sent"], rows)
        if "hubs" in options.only:
            columns = ["graph", "n", "census of 5", "orbits of 5", "6-cycles", "paths of 5"]
            print_table("Hubs", columns, list(_around_hubs(service, (4000,) if options.quick else (40_000, 200_000))))


def _around_hubs(service: Service, sizes: tuple[int, ...]) -> Iterator[list[Any]]:
    for name, (hubs, size) in HUBS.items():
        for n in sizes:
            edges = [[hub, hubs + other] for hub in range(hubs) for other in range(n)]
            edges += [
                [hubs + at + u, hubs + at + w] for at in range(0, n, size) for u, w in combinations(range(size), 2)
            ]
            service.client.put("/v1/graphs/host", json={"directed": False, "edges": edges}, params={"replace": True})
            census, orbits, _ = _beside_the_census(caller := Caller(service), 5)
            cycles, paths = (caller.count("host", list(each.edges)) for each in (nx.cycle_graph(6), nx.path_graph(5)))
            in_paths = math.perm(hubs, 2) * math.perm(n, 3) // 2 + math.perm(hubs, 3) * math.perm(n, 2) // 2
            expected = math.comb(hubs, 3) * math.perm(n, 3), in_paths + (size - 1) * n * (n - 2) // 2
            if (cycles.answer, paths.answer) != expected:
                raise SystemExit(f"{name} has {expected} cycles and paths, not {cycles.answer} and {paths.answer}.")
            yield [name, n, census, orbits, cycles, paths]


def _beside_the_census(caller: Caller, size: int) -> list[str]:
    """The orbits' totals must be the census's counts, times the vertices that a shape has in each."""

    def ask(route: str, **body: Any) -> Measurement:
        return best_of(lambda: caller.open(f"/v1/graphs/host/{route}", {"timeout": 3600, **body}).read())

    caller.load("host")
    census, call = ask("census", size=size), f"CALL graph.orbits({{size: {size}}}) YIELD node, counts "
    top = ask("query", query=call + "RETURN id(node), counts ORDER BY counts[-1] DESC LIMIT 10")
    whole = ask("query", query=call + "RETURN id(node), counts")
    totals = np.array([json.loads(line)["row"][1] for line in whole.answer.splitlines()[1:-1]], object).sum(axis=0)
    motifs, expected = json.loads(census.answer)["motifs"], []
    for graphlet in (nx.Graph(drawn(text)) for text in GRAPHLETS if int(max(text)) == size - 1):
        [count] = [each["count"] for each in motifs if nx.is_isomorphic(nx.Graph(each["edges"]), graphlet)]
        moves = list(nx.isomorphism.GraphMatcher(graphlet, graphlet).isomorphisms_iter())
        expected += [count * each for each in Counter(min(move[u] for move in moves) for u in range(size)).values()]
    if totals[-len(expected) :].tolist() != expected or len(top.answer.splitlines()) != 12:
        raise SystemExit(f"The orbits add up to {totals.tolist()}, and the census asks for {expected} at their end.")
    ratios = (f"{duration(each.seconds)} ({each.seconds / census.seconds:.1f}×)" for each in (top, whole))
    return [duration(census.seconds), *ratios]
