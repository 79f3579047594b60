"""The compiled half of lerp: growing one mapping from a seed, and improving it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.similarity.edit.overlap import Overlap, edge_gains, gain, vertex_gain
from motifbase.similarity.encoding import UNMAPPED
from motifbase.symmetry.colored_graph import color_between, degree, entries

# Work is counted in visits of a neighbour.
FUEL_PER_VISIT = 2
_MOST_PASSES = 8
# How many free vertices are compared with one that no mapped neighbour leads anywhere
_WINDOW = 64
# Priorities: vertices that a neighbour leads somewhere come above 0, those not yet reached between -1 and 0.
_STRANDED, _DONE = -2.0, -3.0


class Walks(NamedTuple):
    small: NDArray[np.float32]
    large: NDArray[np.float32]
    surplus_weight: float


class Pool(NamedTuple):
    """The large vertices by label and walks. Each small vertex has a range of it, and a place near its like."""

    vertices: Int32s
    low: Int64s
    high: Int64s
    near: Int64s
    # Leads past vertices that are taken
    skip: Int64s


class Growth(NamedTuple):
    image: Int32s
    preimage: Int32s
    pool: Pool
    # A tournament tree of the small vertices' priorities, which lie in its second half
    tree: NDArray[np.float64]
    mapped_neighbors: Int32s
    # The large vertices that a small one's mapped neighbours lead to, and the edges that each would gain
    reached: Int32s
    is_reached: Bools
    gains: Int64s


def new_growth(overlap: Overlap, small_walks: NDArray[np.float32], large_walks: NDArray[np.float32]) -> Growth:
    small_size, large_size = len(small_walks), len(large_walks)
    small_keys, large_keys = small_walks.sum(axis=1, dtype=np.float64), large_walks.sum(axis=1, dtype=np.float64)
    if len(overlap.allowed):
        vertices = np.argsort(-large_keys, kind="stable")
        low, high = np.zeros(small_size, np.int64), np.full(small_size, large_size)
        near = low
    else:
        spacing = 1 + max(small_keys.max(), large_keys.max())
        large_keys += spacing * overlap.large_labels
        vertices = np.argsort(large_keys, kind="stable")
        labels = overlap.large_labels[vertices]
        low, high = (np.searchsorted(labels, overlap.small_labels + past) for past in (0, 1))
        place = np.searchsorted(large_keys[vertices], small_keys + spacing * overlap.small_labels)
        near = np.maximum(low, place - _WINDOW // 4)
    return Growth(
        image=np.empty(small_size, np.int32),
        preimage=np.empty(large_size, np.int32),
        pool=Pool(vertices.astype(np.int32), low, high, near, np.empty(large_size + 1, np.int64)),
        tree=np.empty(2 * small_size),
        mapped_neighbors=np.empty(small_size, np.int32),
        reached=np.empty(large_size, np.int32),
        is_reached=np.zeros(large_size, np.bool_),
        gains=np.zeros(large_size, np.int64),
    )


def restart(overlap: Overlap, growth: Growth, seed: Int32s) -> None:
    """Begin again from the pins and a seed pair, which may be UNMAPPED."""
    growth.image[:] = overlap.pins
    if seed[0] != UNMAPPED:
        growth.image[seed[0]] = seed[1]
    mapped = np.flatnonzero(growth.image != UNMAPPED)
    growth.preimage[:] = UNMAPPED
    growth.preimage[growth.image[mapped]] = mapped
    growth.pool.skip[:] = np.arange(len(growth.pool.skip))
    growth.tree[:] = _DONE
    growth.mapped_neighbors[:] = 0


@borrowing_kernel
def grow(overlap: Overlap, walks: Walks, growth: Growth, registers: np.void) -> int:
    """
    grow(mapping):
        vertex = the waiting one whose choice is clearest; return if none waits
        image = the best that its mapped neighbours lead to, or else the best of the pool, if any
        rank the vertex's neighbours again
        grow(mapping + (vertex, image))

    Before that come two rounds over the vertices, which `top` counts through.
    """
    small, tree, size = overlap.small, growth.tree, len(growth.image)
    while registers["fuel"] > 0:
        if registers["top"] < 2 * size:
            # The first round ranks the unmapped vertices, and the second has the mapped ones lead their neighbours.
            second_round, vertex = divmod(registers["top"], size)
            registers["top"] += 1
            registers["fuel"] -= FUEL_PER_VISIT * 16
            if not second_round and growth.image[vertex] == UNMAPPED:
                _prioritize(tree, vertex, -1.0 / (2.0 + degree(small, vertex)))
            if not second_round or growth.image[vertex] == UNMAPPED:
                continue
        elif tree[1] == _DONE:
            return EXHAUSTED
        else:
            node = 1
            while node < size:
                node = 2 * node + (tree[2 * node] < tree[2 * node + 1])
            vertex = node - size
            image, priority, work = _best_neighbor(overlap, walks, growth, vertex)
            registers["fuel"] -= FUEL_PER_VISIT * work
            if tree[node] > 0 and priority < tree[node]:
                _prioritize(tree, vertex, priority)
                continue
            if image == UNMAPPED:
                image, work = _best_in_pool(overlap, walks, growth, vertex)
                registers["fuel"] -= FUEL_PER_VISIT * work
            _prioritize(tree, vertex, _DONE)
            if image == UNMAPPED:
                continue
            growth.image[vertex], growth.preimage[image] = image, vertex

        for entry in entries(small, vertex):
            neighbor = small.adjacency.neighbors[entry]
            count = growth.mapped_neighbors[neighbor] = growth.mapped_neighbors[neighbor] + 1
            # Looking again at each doubling keeps a hub's cost in proportion to its degree.
            if tree[size + neighbor] != _DONE and (count < 4 or count & (count - 1) == 0):
                _, priority, work = _best_neighbor(overlap, walks, growth, neighbor)
                _prioritize(tree, neighbor, priority)
                registers["fuel"] -= FUEL_PER_VISIT * work
    return PAUSED


@borrowing_kernel
def improve(overlap: Overlap, walks: Walks, growth: Growth, registers: np.void) -> int:
    """
    improve(mapping, vertex):
        return after a whole pass without a change, or after the last pass allowed
        for each image that the vertex's mapped neighbours lead to:
            if moving there, or swapping with its owner, raises the score: do so, and break
        improve(mapping, the next vertex, round and round)

    `top` counts the vertices that have had a turn, and `depth` those since the last change.
    """
    size = len(growth.image)
    while registers["depth"] < size and registers["top"] < _MOST_PASSES * size:
        if registers["fuel"] <= 0:
            return PAUSED
        vertex = registers["top"] % size
        registers["top"] += 1
        registers["depth"] += 1
        if overlap.pins[vertex] != UNMAPPED:
            continue
        count, work = _reach(overlap, growth, vertex)
        registers["fuel"] -= FUEL_PER_VISIT * work
        old, present = growth.image[vertex], _share(overlap, growth.image, vertex, UNMAPPED)
        for index in range(count):
            image = growth.reached[index]
            other = growth.preimage[image]
            if growth.gains[image] + vertex_gain(overlap, vertex, image) <= present:
                continue
            if other != UNMAPPED and (other == vertex or overlap.pins[other] != UNMAPPED):
                continue
            registers["fuel"] -= FUEL_PER_VISIT * 4 * work
            before = _share(overlap, growth.image, vertex, other)
            _exchange(growth, vertex, image, other, old)
            if _share(overlap, growth.image, vertex, other) > before:
                registers["depth"] = 0
                break
            _exchange(growth, vertex, old, other, image)
        _forget(growth, count)
    return EXHAUSTED


@helper
def _reach(overlap: Overlap, growth: Growth, vertex: int) -> tuple[int, int]:
    """Fill `reached` and `gains`. Returns how many were reached, and the work done."""
    small, large = overlap.small, overlap.large
    count, work = 0, 8 + degree(small, vertex)
    for entry in entries(small, vertex):
        neighbor = small.adjacency.neighbors[entry]
        image = growth.image[neighbor]
        if image == UNMAPPED:
            continue
        color = color_between(small, neighbor, vertex)
        work += 4 * degree(large, image)
        for other in entries(large, image):
            candidate = large.adjacency.neighbors[other]
            if not growth.is_reached[candidate]:
                growth.is_reached[candidate], growth.reached[count] = True, candidate
                count += 1
            growth.gains[candidate] += gain(overlap, color, large.adjacency.edges[other])
    return count, work


@helper
def _forget(growth: Growth, count: int) -> None:
    for index in range(count):
        growth.is_reached[growth.reached[index]], growth.gains[growth.reached[index]] = False, 0


@helper
def _best_neighbor(overlap: Overlap, walks: Walks, growth: Growth, vertex: int) -> tuple[int, float, int]:
    """The free vertex that gains most edges and is most alike; how clear that choice is; and the work done."""
    count, work = _reach(overlap, growth, vertex)
    best, best_value, second_value = UNMAPPED, 0.0, 0.0
    for index in range(count):
        image = growth.reached[index]
        if growth.preimage[image] == UNMAPPED and growth.gains[image] > 0:
            gained = growth.gains[image] + vertex_gain(overlap, vertex, image) - 1
            if gained + 1 > second_value:
                value = gained + _likeness(walks, vertex, image)
                if value > best_value:
                    best, best_value, second_value = image, value, best_value
                elif value > second_value:
                    second_value = value
    _forget(growth, count)
    return best, _STRANDED if best == UNMAPPED else 2 * best_value - max(second_value, 1.0), work


@helper
def _best_in_pool(overlap: Overlap, walks: Walks, growth: Growth, vertex: int) -> tuple[int, int]:
    pool, best, best_value, seen = growth.pool, UNMAPPED, 0.0, 0
    count, work = _reach(overlap, growth, vertex)
    for lap in range(2):
        place, stop = (pool.near[vertex], pool.high[vertex]) if lap == 0 else (pool.low[vertex], pool.near[vertex])
        while place < stop and seen < _WINDOW:
            work += 4
            if pool.skip[place] != place:
                pool.skip[place] = pool.skip[pool.skip[place]]
                place = pool.skip[place]
                continue
            image = pool.vertices[place]
            gained = growth.gains[image] + vertex_gain(overlap, vertex, image)
            if growth.preimage[image] != UNMAPPED:
                pool.skip[place] = place + 1
            elif gained > 0:
                seen += 1
                value = gained + _likeness(walks, vertex, image)
                if value > best_value:
                    best, best_value = image, value
            place += 1
    _forget(growth, count)
    return best, work + 8 * seen


@helper
def _likeness(walks: Walks, vertex: int, image: int) -> float:
    """Between 0 and 1, so that it only decides among equal gains."""
    unlikeness = 0.0
    for column in range(walks.small.shape[1]):
        surplus = walks.large[image, column] - walks.small[vertex, column]
        unlikeness += surplus * walks.surplus_weight if surplus > 0 else -surplus
    return 1.0 / (1.5 + unlikeness)


@helper
def _prioritize(tree: NDArray[np.float64], vertex: int, priority: float) -> None:
    node = len(tree) // 2 + vertex
    tree[node] = priority
    while node > 1:
        node >>= 1
        tree[node] = max(tree[2 * node], tree[2 * node + 1])


@helper
def _share(overlap: Overlap, image: Int32s, vertex: int, other: int) -> int:
    """All of the score that involves either of two vertices. `other` may be UNMAPPED, for none."""
    total, own_image = 0, image[vertex]
    for turn in range(2):
        counted = other if turn else vertex
        if counted != UNMAPPED and image[counted] != UNMAPPED:
            total += vertex_gain(overlap, counted, image[counted]) + edge_gains(overlap, image, counted)
        image[vertex] = UNMAPPED
    image[vertex] = own_image
    return total


@helper
def _exchange(growth: Growth, vertex: int, image: int, other: int, other_image: int) -> None:
    growth.image[vertex] = image
    if image != UNMAPPED:
        growth.preimage[image] = vertex
    if other != UNMAPPED:
        growth.image[other] = other_image
    if other_image != UNMAPPED:
        growth.preimage[other_image] = other
