"""Cheapest paths: between two vertices, and the cost of that to each vertex from one."""

from collections.abc import Generator, Iterator

import numpy as np
import pyarrow as pa

from motifbase.execution.columns import Column, Vertices, from_values, vertex_numbers
from motifbase.execution.operators.graph.joining import growing_sizes
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.language.types import Kind, Type
from motifbase.model.arrays import Int32s
from motifbase.procedures.dijkstra import EXACT_BELOW, Route, Tree, cheapest_route
from motifbase.procedures.dijkstra_kernel import INTEGER
from motifbase.procedures.procedure import WEIGHT, Call, Procedure, Results
from motifbase.procedures.subgraph import Subgraph


class _Trees:
    """Made when they are first wanted. An `exact` one is slow, and only for costs that a double would round."""

    def __init__(self, graph: Subgraph) -> None:
        self._graph, self._made = graph, dict[tuple[bool, bool], Tree]()

    def get(self, outgoing: bool, exact: bool) -> Pausable[Tree]:
        if (key := (outgoing, exact)) not in self._made:
            self._made[key] = Tree(self._graph, (yield from self._graph.lists(*key)))
        return self._made[key]


def _cheapest_paths(call: Call) -> Iterator[Results | Pause]:
    sources, targets = map(vertex_numbers, call.arguments)
    rows, trees = np.flatnonzero(call.graph.has(sources) & call.graph.has(targets)), _Trees(call.graph)
    # Rows that share an end share its search.
    shared = min(sources[rows], targets[rows], key=lambda ends: len(np.unique(ends)))
    found, sizes = dict[int, Route](), growing_sizes()
    room = next(sizes)
    for row in rows[shared.argsort(kind="stable")].tolist():
        ends = int(sources[row]), int(targets[row])
        for exact in (False, True):
            forward, backward = (yield from trees.get(True, exact)), (yield from trees.get(False, exact))
            route = yield from cheapest_route(forward, backward, *ends, "path" in call.wanted)
            if not (route and route.is_rounded):
                break
        if route:
            found[row], room = route, room - (len(route.path.vertices) if route.path else 1)
        if room <= 0:
            yield _routes(found)
            found, room = {}, next(sizes)
        yield from call.graph.context.pause()
    if found:
        yield _routes(found)


def _routes(found: dict[int, Route]) -> Results:
    paths, costs, _ = map(list, zip(*found.values(), strict=True))
    return Results({"path": paths, "cost": from_values(costs)}, np.array(list(found)))


def _distances(call: Call) -> Iterator[Results | Pause]:
    sources, trees = vertex_numbers(call.arguments[0]), _Trees(call.graph)
    for row in np.flatnonzero(call.graph.has(sources)).tolist():
        given: list[Int32s] = []
        for exact in (False, True):
            (tree := (yield from trees.get(True, exact))).start(sources[row])
            if (yield from _settle_all(tree, row, call.ceiling, given)):
                break


def _settle_all(tree: Tree, row: int, ceiling: float, given: list[Int32s]) -> Generator[Results | Pause, None, bool]:
    """But for those `given` already, to which it adds. False if it stops at a sum of integers that it would round."""
    is_done, sizes, is_new = False, growing_sizes(), np.ones(len(tree.labels) * bool(given), np.bool_)
    for some in given:
        is_new[some] = False
    while not is_done:
        is_done = yield from tree.grow(tree.most_fuel, settled=(room := np.empty(next(sizes), np.int32)))
        settled = room[: tree.state["written"]]
        labels = tree.labels[settled := settled[is_new[settled]] if len(is_new) else settled.copy()]
        if not tree.is_exact and (labels["cost"][labels["kind"] == INTEGER] >= EXACT_BELOW).any():
            return False
        if len(settled):
            given.append(settled)
            yield Results({"node": Vertices(settled), "distance": _costs(labels)}, row)
            is_done |= labels["cost"].item(-1) > ceiling
    return True


def _costs(labels: np.ndarray) -> Column:
    costs, are_whole = np.ascontiguousarray(labels["cost"]), labels["kind"] == INTEGER
    if costs.dtype == object:
        return from_values(costs.tolist())
    if are_whole.all() or not are_whole.any():
        return pa.array(costs.astype(np.int64) if are_whole[0] else costs)
    return [int(cost) if is_whole else cost for cost, is_whole in zip(costs.tolist(), are_whole, strict=True)]


PROCEDURES = (
    Procedure(
        name="graph.cheapestPath",
        arguments={"source": Kind.VERTEX, "target": Kind.VERTEX},
        options=WEIGHT,
        columns={"path": Type(Kind.PATH), "cost": Type(Kind.NUMBER)},
        known_as=r"gds\.(\w+\.)?shortestpath|apoc\.algo\.(dijkstra|astar)",
        run=_cheapest_paths,
    ),
    Procedure(
        name="graph.distances",
        arguments={"source": Kind.VERTEX},
        options=WEIGHT,
        columns={"node": Type(Kind.VERTEX), "distance": Type(Kind.NUMBER)},
        ascending="distance",
        known_as=r"gds\.(\w+\.)?(allshortestpaths|bellmanford|bfs)",
        run=_distances,
    ),
)
