"""Chooses the order in which the plan matches pattern vertices, by estimated cost."""

from typing import NamedTuple

import numpy as np

from motifbase.graph.statistics import PICKED, DegreeStatistics
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.matching.constraints import PatternConstraints
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.plan import Match

# Up to this size every vertex is tried as the first; beyond it, the few with the fewest candidates for their degree.
_ALL_STARTS, _SOME_STARTS = 10, 3
# Up to this size, so is each of its neighbours as the second.
_ALL_PAIRS = 5
# Real graphs cluster: two vertices with a common neighbour are joined far more often than their density says.
_LEAST_CLOSURE = 0.05
# What reading one list entry costs, and handing over one row of a grouped count, where a partial mapping costs 1
_ENTRY_COST, _ROW_COST = 0.05, 1.0
_PINNED, _JOINED, _NEW_COMPONENT, _LEAF, _ISOLATED = range(5)
_ESTIMATE = np.dtype(
    [("placed_neighbors", np.int64), ("arrival", np.int64), ("fanout", np.float64), ("odds", np.float64)]
)


class _Model(NamedTuple):
    table: Int32s
    ways: Int32s
    degrees: Int64s
    sizes: Int64s
    fanouts: np.ndarray
    probes: np.ndarray
    vertices: int
    by_formula: bool
    kept: Bools


def cheapest_order(
    constraints: PatternConstraints, sizes: Int64s, ways: Int32s, statistics: DegreeStatistics, match: Match
) -> list[int]:
    """`ways` says which of the statistics hold from each vertex to each neighbour."""
    size, kept = len(constraints), np.zeros(len(constraints), np.bool_)
    degrees = np.array([len(others) for others in constraints.neighbors], np.int64)
    for u in match.kept:
        kept[u] = True
    model = _Model(constraints.table, ways, degrees, sizes, *statistics, match.by_formula, kept)
    starts = [match.bound] if match.bound else _starts(constraints, sizes / (degrees + 0.01))
    orders, costs = np.empty((len(starts), size), np.int64), np.empty(len(starts))
    _grow_each(model, np.array(starts, np.int64), orders, costs, np.empty(size, _ESTIMATE))
    return orders[costs.argmin()].tolist()


def _starts(constraints: PatternConstraints, scarcity: np.ndarray) -> list[tuple[int, ...]]:
    size = len(constraints)
    firsts = np.argsort(scarcity, kind="stable")[: size if size <= _ALL_STARTS else _SOME_STARTS].tolist()
    return [(u, w) for u in firsts for w in (-1, *(constraints.neighbors[u] if size <= _ALL_PAIRS else ()))]


@borrowing_kernel
def _grow_each(model: _Model, starts: Int64s, orders: Int64s, costs: np.ndarray, estimates: np.ndarray) -> None:
    """From each start, always take next the vertex that multiplies the partial mappings least.

    A start holds the first vertices, and may end with -1.
    """
    for attempt in range(len(starts)):
        for estimate in estimates:
            estimate["placed_neighbors"], estimate["arrival"], estimate["fanout"], estimate["odds"] = (
                0,
                PICKED,
                np.inf,
                1.0,
            )
        u, mappings, cost = starts[attempt, 0], 1.0, 0.0
        for depth in range(len(estimates)):
            orders[attempt, depth] = u
            mappings = min(1e250, mappings * max(_branching(model, estimates, u), 0.1))
            counted = (
                model.by_formula
                and depth > 0
                and not model.kept[u]
                and estimates[u]["placed_neighbors"] == model.degrees[u]
            )
            entries = _place(model, estimates, u)
            cost += 0.0 if counted and depth >= len(estimates) - 2 else mappings * (1 + _ENTRY_COST * entries)
            cost += _ROW_COST * mappings * model.kept[u]
            given = depth + 1 < starts.shape[1] and starts[attempt, depth + 1] >= 0
            u = starts[attempt, depth + 1] if given else _next_vertex(model, estimates)
        costs[attempt] = cost


@helper
def _branching(model: _Model, estimates: np.ndarray, u: int) -> float:
    if estimates[u]["placed_neighbors"] == 0:
        return float(model.sizes[u])
    return estimates[u]["fanout"] * estimates[u]["odds"] * model.sizes[u] / model.vertices


@helper
def _place(model: _Model, estimates: np.ndarray, u: int) -> float:
    """Update the neighbours' estimates, and return the list entries that their intersections will read."""
    entries = 0.0
    estimates[u]["placed_neighbors"] = -1
    for w in range(len(estimates)):
        estimate = estimates[w]
        if model.table[u, w] > 0 and estimate["placed_neighbors"] >= 0:
            fanout = model.fanouts[estimates[u]["arrival"], model.ways[u, w]]
            if estimate["placed_neighbors"]:
                entries += model.probes[estimates[u]["arrival"], model.ways[u, w]]
                estimate["odds"] *= min(1.0, max(_LEAST_CLOSURE, max(fanout, estimate["fanout"]) / model.vertices))
            if fanout < estimate["fanout"]:
                estimate["fanout"], estimate["arrival"] = fanout, model.ways[u, w]
            estimate["placed_neighbors"] += 1
    return entries


@helper
def _next_vertex(model: _Model, estimates: np.ndarray) -> int:
    """Leaves come last: they narrow nothing, and can be counted by formula."""
    best, best_key = -1, (_ISOLATED + 1, 0.0)
    for u in range(len(estimates)):
        placed, degree = estimates[u]["placed_neighbors"], model.degrees[u]
        if placed < 0:
            continue
        if model.sizes[u] <= 1:
            kind = _PINNED
        elif placed:
            kind = _LEAF if degree == 1 else _JOINED
        else:
            kind = _NEW_COMPONENT if degree else _ISOLATED
        key = (kind, _branching(model, estimates, u) / (1 + 0.1 * (degree - placed)))
        if key < best_key:
            best, best_key = u, key
    return best
