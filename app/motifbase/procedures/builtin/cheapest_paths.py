"""Cheapest paths: between two vertices, and the cost of that to each vertex from one."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from motifbase.execution.columns import Column, Vertices, from_values, vertex_numbers
from motifbase.execution.operators.graph.joining import growing_sizes
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.language.types import Kind, Type
from motifbase.model.arrays import Bools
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
        for exact in (False, True):
            forward, backward = (yield from trees.get(True, exact)), (yield from trees.get(False, exact))
            route = yield from cheapest_route(
                forward, backward, int(sources[row]), int(targets[row]), "path" in call.wanted
            )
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
        given: list[np.ndarray] = []
        for exact in (False, True):
            tree, sizes, is_done = (yield from trees.get(True, exact)), growing_sizes(), False
            tree.start(sources[row])
            is_new = _all_but(given, len(tree.labels)) if exact else None
            while not is_done:
                settled = np.empty(next(sizes), np.int32)
                is_done = yield from tree.grow(tree.most_fuel, settled=settled)
                settled = settled[: tree.state["written"]]
                labels = tree.labels[settled := settled if is_new is None else settled[is_new[settled]]]
                if not exact and (labels["cost"][labels["kind"] == INTEGER] >= EXACT_BELOW).any():
                    break
                if len(settled):
                    given.append(settled.copy())
                    yield Results({"node": Vertices(settled), "distance": _costs(labels)}, row)
                    is_done |= labels["cost"][-1:].tolist()[0] > call.ceiling
            else:
                break


def _all_but(given: list[np.ndarray], size: int) -> Bools:
    is_left = np.ones(size, np.bool_)
    for some in given:
        is_left[some] = False
    return is_left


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
