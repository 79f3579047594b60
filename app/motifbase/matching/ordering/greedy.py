"""Grows several orders greedily, and takes the one of least estimated cost."""

from typing import NamedTuple

import numpy as np

from motifbase.graph.statistics import PICKED
from motifbase.kernels.compilation import helper, kernel
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.ordering.sampling import is_worth_sampling, sample_arcs
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.symmetry.canonical_order import canonical_order

# Up to this size every vertex is tried as the first; beyond it, the few with the fewest candidates for their degree.
_ALL_STARTS, _SOME_STARTS = 10, 3
# Up to this size, so is each of its neighbours as the second. Larger patterns can have cycles that close late.
_ALL_PAIRS = 5
# Real graphs cluster: two vertices with a common neighbour are joined far more often than their density says.
_LEAST_CLOSURE = 0.05
# What reading one list entry costs, and handing over one row of a grouped count, where a partial mapping costs 1
_ENTRY_COST, _ROW_COST = 0.05, 1.0

_PINNED, _JOINED, _NEW_COMPONENT, _LEAF, _ISOLATED = range(5)
_PLACED, _NONE = -1, -1
_ESTIMATE = np.dtype(
    [
        ("placed_neighbors", np.int64),
        ("arrival", np.int64),
        ("fanout", np.float64),
        ("odds", np.float64),
        # The vertices that must be placed, from this one on, to close a cycle
        ("ear", np.int64),
        # For finding that: the nearest vertex that has a placed neighbour, and how far it is
        ("origin", np.int64),
        ("distance", np.int64),
    ]
)


class Order(NamedTuple):
    vertices: list[int]
    # Estimates, for a search that breaks no symmetry. A partial mapping costs 1.
    cost: float
    embeddings: float


class _Model(NamedTuple):
    table: Int32s
    # Which of the statistics hold from each vertex to each neighbour
    ways: Int32s
    sizes: Int64s
    kept: Bools
    fanouts: np.ndarray
    probes: np.ndarray
    vertices: int
    by_formula: bool


class _Pattern(NamedTuple):
    # The neighbours of u are `neighbors[first[u]:first[u + 1]]`.
    first: Int64s
    neighbors: Int32s
    # Less than 2 in the trees that hang from the cycles
    core_degrees: Int64s


def cheapest_order(space: SearchSpace, by_formula: bool, unlike: list[int] | None = None) -> Order:
    """It begins with the match's leading vertices. Given an order to be `unlike`, it parts from that early."""
    host, match, table = space.host, space.match, space.constraints.table
    if is_worth_sampling(space):
        ways, statistics = sample_arcs(space)
    else:
        ways, statistics = space.constraints.ways, host.statistics
    sizes, kept, leading = space.sizes, np.zeros(len(table), np.bool_), match.leading
    for u in match.kept:
        kept[u] = True
    if thorough := len(table) > _ALL_PAIRS and not space.is_tiny:
        # Ties then fall the same way however the pattern is written.
        ranks = np.unique(sizes, return_inverse=True)[1].astype(np.int32)
        names = canonical_order(ranks, np.where(table > 0, space.constraints.ways + 1, 0).astype(np.int32))
        table, ways = (matrix.take(names, 0).take(names, 1) for matrix in (table, ways))
        sizes, kept, leading = sizes[names], kept[names], tuple(names.argsort()[list(leading)])
    model = _Model(table, ways, sizes, kept, *statistics, by_formula)
    orders, costs, embeddings = _grow_each(tuple(model), np.array(leading, np.int64), thorough)
    if thorough:
        orders[:] = names[orders]
    if unlike:
        shared = np.logical_and.accumulate(orders == unlike, axis=1).sum(axis=1)
        costs = np.where(shared == shared.min(), costs, np.inf)
    best = costs.argmin()
    return Order(orders[best].tolist(), float(costs[best]), float(embeddings[best]))


@kernel
def _grow_each(fields: tuple, leading: Int64s, by_ears_too: bool) -> tuple[Int64s, np.ndarray, np.ndarray]:
    """An order for each start, and its two estimates."""
    model = _Model(*fields)
    size, table = len(model.table), model.table
    first, neighbors = np.zeros(size + 1, np.int64), np.empty(table.size, np.int32)
    for u in range(size):
        first[u + 1] = first[u]
        for w in range(size):
            neighbors[first[u + 1]] = w
            first[u + 1] += table[u, w] > 0
    pattern, queue = _Pattern(first, neighbors, np.empty(size, np.int64)), np.empty(size, np.int64)
    _peel_trees(pattern, queue)

    starts = np.empty((max(_ALL_STARTS, _ALL_PAIRS**2), max(2, len(leading))), np.int64)
    count = _list_starts(model, pattern, leading, starts)
    attempts = count * (1 + by_ears_too)
    orders, costs, embeddings = np.empty((attempts, size), np.int64), np.empty(attempts), np.empty(attempts)
    estimates = np.empty(size, _ESTIMATE)
    for i in range(attempts):
        costs[i], embeddings[i] = _grow(model, pattern, starts[i % count], i >= count, orders[i], estimates, queue)
    return orders, costs, embeddings


@helper
def _degree(pattern: _Pattern, u: int) -> int:
    return pattern.first[u + 1] - pattern.first[u]


@helper
def _peel_trees(pattern: _Pattern, stack: Int64s) -> None:
    degrees, top = pattern.core_degrees, 0
    for u in range(len(degrees)):
        degrees[u], stack[top] = _degree(pattern, u), u
        top += degrees[u] == 1
    while top:
        u, top = stack[top - 1], top - 1
        for w in pattern.neighbors[pattern.first[u] : pattern.first[u + 1]]:
            degrees[w], stack[top] = degrees[w] - 1, w
            top += degrees[w] == 1


@helper
def _list_starts(model: _Model, pattern: _Pattern, leading: Int64s, starts: Int64s) -> int:
    """A start holds the first vertices, and may end with _NONE. Returns how many there are."""
    size, count, u, scarcity = len(model.sizes), 0, _NONE, -1.0
    if len(leading):
        for depth in range(starts.shape[1]):
            starts[0, depth] = leading[depth] if depth < len(leading) else _NONE
        return 1
    for _ in range(size if size <= _ALL_STARTS else _SOME_STARTS):
        previous, least, scarcity = u, scarcity, np.inf
        for w in range(size):
            own = model.sizes[w] / (_degree(pattern, w) + 0.01)
            if own < scarcity and (own > least or (own == least and w > previous)):
                u, scarcity = w, own
        for entry in range(-1, _degree(pattern, u) if size <= _ALL_PAIRS else 0):
            starts[count, 0], starts[count, 1] = u, _NONE if entry < 0 else pattern.neighbors[pattern.first[u] + entry]
            count += 1
    return count


@helper
def _grow(
    model: _Model, pattern: _Pattern, start: Int64s, by_ears: bool, order: Int64s, estimates: np.ndarray, queue: Int64s
) -> tuple[float, float]:
    """Always take next the vertex that multiplies the partial mappings least or, `by_ears`, closes a cycle soonest."""
    for estimate in estimates:
        estimate["placed_neighbors"], estimate["arrival"], estimate["ear"] = 0, PICKED, 0
        estimate["fanout"], estimate["odds"] = np.inf, 1.0
    mappings, cost = 1.0, 0.0
    for depth in range(len(order)):
        if depth < len(start) and start[depth] != _NONE:
            u = start[depth]
        else:
            if by_ears:
                _measure_ears(pattern, estimates, queue)
            u = _next_vertex(model, pattern, estimates)
        order[depth] = u
        mappings = min(1e250, mappings * max(_branching(model, estimates, u), 0.1))
        is_last = depth >= max(1, len(order) - 2) and estimates[u]["placed_neighbors"] == _degree(pattern, u)
        entries = _place(model, pattern, estimates, u)
        if not (model.by_formula and is_last and not model.kept[u]):
            cost += mappings * (1 + _ENTRY_COST * entries)
        cost += _ROW_COST * mappings * model.kept[u]
    return cost, mappings


@helper
def _branching(model: _Model, estimates: np.ndarray, u: int) -> float:
    if estimates[u]["placed_neighbors"] == 0:
        return float(model.sizes[u])
    return estimates[u]["fanout"] * estimates[u]["odds"] * model.sizes[u] / model.vertices


@helper
def _place(model: _Model, pattern: _Pattern, estimates: np.ndarray, u: int) -> float:
    """Update the neighbours' estimates, and return the list entries that their intersections will read."""
    entries = 0.0
    estimates[u]["placed_neighbors"] = _PLACED
    for w in pattern.neighbors[pattern.first[u] : pattern.first[u + 1]]:
        estimate = estimates[w]
        if estimate["placed_neighbors"] != _PLACED:
            fanout = model.fanouts[estimates[u]["arrival"], model.ways[u, w]]
            if estimate["placed_neighbors"]:
                entries += model.probes[estimates[u]["arrival"], model.ways[u, w]]
                estimate["odds"] *= min(1.0, max(_LEAST_CLOSURE, max(fanout, estimate["fanout"]) / model.vertices))
            if fanout < estimate["fanout"]:
                estimate["fanout"], estimate["arrival"] = fanout, model.ways[u, w]
            estimate["placed_neighbors"] += 1
    return entries


@helper
def _measure_ears(pattern: _Pattern, estimates: np.ndarray, queue: Int64s) -> None:
    """Breadth first from all vertices that have a placed neighbour. Where two of their regions meet, a cycle closes."""
    size, head, tail, closes_now = len(estimates), 0, 0, False
    for u in range(size):
        estimate = estimates[u]
        # With no cycle to close, a way to other cycles still comes before a tree.
        estimate["ear"] = 0 if estimate["placed_neighbors"] > 1 else size + 1 + (pattern.core_degrees[u] < 2)
        estimate["origin"], estimate["distance"] = u if estimate["placed_neighbors"] > 0 else _NONE, 1
        closes_now |= estimate["placed_neighbors"] > 1
        queue[tail] = u
        tail += estimate["placed_neighbors"] > 0
    while head < tail and not closes_now:
        u, head = queue[head], head + 1
        near = estimates[u]
        for w in pattern.neighbors[pattern.first[u] : pattern.first[u + 1]]:
            far = estimates[w]
            if far["placed_neighbors"] == _PLACED:
                continue
            if far["origin"] == _NONE:
                far["origin"], far["distance"], queue[tail] = near["origin"], near["distance"] + 1, w
                tail += 1
            elif far["origin"] != near["origin"]:
                origin = estimates[near["origin"]]
                origin["ear"] = min(origin["ear"], near["distance"] + far["distance"])


@helper
def _next_vertex(model: _Model, pattern: _Pattern, estimates: np.ndarray) -> int:
    """Leaves come last: they narrow nothing, and can be counted by formula."""
    best, best_key = _NONE, (_ISOLATED + 1, 0, 0.0)
    for u in range(len(estimates)):
        placed, degree = estimates[u]["placed_neighbors"], _degree(pattern, u)
        if placed == _PLACED:
            continue
        if model.sizes[u] <= 1:
            kind = _PINNED
        elif placed:
            kind = _LEAF if degree == 1 else _JOINED
        else:
            kind = _NEW_COMPONENT if degree else _ISOLATED
        branching = _branching(model, estimates, u)
        key = (kind, estimates[u]["ear"] if branching > 1 else 0, branching / (1 + 0.1 * (degree - placed)))
        if key < best_key:
            best, best_key = u, key
    return best
