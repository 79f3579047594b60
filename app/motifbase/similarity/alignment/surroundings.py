"""How unlike two free vertices are, by what lies around them in the parts of the graphs that are not mapped yet.

A breadth-first search notes tokens for all that it meets at each distance: a free vertex's kind, its degrees, and the
paths that lead to it; a mapped pair, which it does not pass; an edge that closes an odd cycle. The share of tokens that
differ is zero for true partners far from any edit, and grows gently as an edit comes nearer. A hash would jump.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Int32s, Int64s
from motifbase.similarity.encoding import UNMAPPED
from motifbase.symmetry.colored_graph import ColoredGraph, degree, entries

# The most neighbours that one search visits. Each leaves up to three tokens.
MOST_VISITS = 4096
_SLOTS = 1 << 14
# A mapped pair occurs once in each graph, and so says more than a degree.
_PAIR_TOKENS = 3
MULTIPLIER = 6364136223846793005


class HashedGraph(NamedTuple):
    """One of the graphs, with hashes that mean the same in both."""

    graph: ColoredGraph
    # By vertex: the one in the other graph that it is paired with so far
    partner: Int32s
    # By edge color; zero where it stands for no edge
    edge_hashes: Int64s
    # By vertex: a hash of its kind, and one of its kind, loops and degrees
    kind_hashes: Int64s
    vertex_hashes: Int64s


class Tokens(NamedTuple):
    """Those of a small vertex and a large one, and the scratch arrays of the search that collects them."""

    # By vertex of either graph: its distance plus one, or zero; and a hash of the shortest paths to it
    level: Int32s
    path_hashes: Int64s
    queue: Int32s
    # [0 for the small vertex and 1 for the large, token]: its slot in `balance`, and its distance
    slots: Int32s
    distances: Int32s
    # How many of the small vertex's tokens lie in each slot
    balance: Int32s
    # By distance: what a token counts. Each doubling of the tokens counts about the same.
    weights: NDArray[np.float64]


def new_tokens(vertex_count: int) -> Tokens:
    slots, distances = np.empty((2, 2, 3 * MOST_VISITS + 1), np.int32)
    level, queue, balance = (np.zeros(size, np.int32) for size in (vertex_count, MOST_VISITS + 1, _SLOTS))
    return Tokens(level, np.empty(vertex_count, np.int64), queue, slots, distances, balance, np.empty(MOST_VISITS + 2))


@helper
def mix(value: int) -> int:
    value = (value ^ value >> 31) * MULTIPLIER
    return value ^ value >> 29


@helper
def collect_tokens(
    hashed: HashedGraph, tokens: Tokens, side: int, root: int, radius: int, budget: int
) -> tuple[int, int, int]:
    """Note a vertex's tokens. Returns their number, the radius reached, and the neighbours visited.

    The small vertex's search ends with the last whole level within its budget of visits. The large one's follows it to
    that radius, unless its own budget cuts it short.
    """
    graph, level, path_hashes, queue = hashed.graph, tokens.level, tokens.path_hashes, tokens.queue
    count = _note(tokens, side, 0, 0, hashed.vertex_hashes[root])
    queue[0], level[root], path_hashes[root] = root, 1, 0
    head, tail, distance, visits, ahead = 0, 1, 0, 0, 0
    limit = min(budget, MOST_VISITS) if side else MOST_VISITS
    while head < tail and distance < radius and (side or visits + ahead <= budget):
        distance, first_new = distance + 1, tail
        for near in queue[head:first_new]:
            for entry in entries(graph, near):
                if visits == limit:
                    break
                visits += 1
                far, edge_hash = graph.adjacency.neighbors[entry], hashed.edge_hashes[graph.adjacency.edges[entry]]
                if edge_hash == 0:
                    continue
                if hashed.partner[far] != UNMAPPED:
                    pair = hashed.partner[far] if side else far
                    for _ in range(_PAIR_TOKENS):
                        count = _note(tokens, side, count, distance, edge_hash + pair)
                    continue
                if level[far] == 0:
                    level[far], path_hashes[far], queue[tail] = distance + 1, 0, far
                    tail += 1
                if level[far] > distance:
                    path_hashes[far] += mix(path_hashes[near] + edge_hash)
                elif level[far] == distance:
                    count = _note(tokens, side, count, distance, edge_hash - 1)
        head, ahead = first_new, 0
        for far in queue[head:tail]:
            path_hashes[far] += hashed.vertex_hashes[far]
            ahead += degree(graph, far)
            for token in (hashed.kind_hashes[far], hashed.vertex_hashes[far], path_hashes[far]):
                count = _note(tokens, side, count, distance, token)
    for vertex in queue[:tail]:
        level[vertex] = 0
    return count, distance, visits


@helper
def set_reference(tokens: Tokens, count: int, radius: int) -> float:
    """Make the small vertex's tokens the ones to compare with. Returns their whole weight."""
    index, total = 0, 0.0
    for distance in range(radius + 1):
        first = index
        while index < count and tokens.distances[0, index] == distance:
            tokens.balance[tokens.slots[0, index]] += 1
            index += 1
        tokens.weights[distance] = 1 / (3 + index)
        total += (index - first) / (3 + index)
    return total


@helper
def clear_reference(tokens: Tokens, count: int) -> None:
    for slot in tokens.slots[0, :count]:
        tokens.balance[slot] = 0


@helper
def dissimilarity(tokens: Tokens, count: int, total: float, surplus_weight: float) -> float:
    """From 0 to 1, for the large vertex whose tokens were collected last."""
    shared = surplus = 0.0
    for index in range(count):
        slot, weight = tokens.slots[1, index], tokens.weights[tokens.distances[1, index]]
        shared += weight * (tokens.balance[slot] > 0)
        surplus += weight * (tokens.balance[slot] <= 0)
        tokens.balance[slot] -= 1
    for slot in tokens.slots[1, :count]:
        tokens.balance[slot] += 1
    return max(0.0, 1 - shared / (total + surplus_weight * surplus))


@helper
def _note(tokens: Tokens, side: int, count: int, distance: int, token: int) -> int:
    tokens.slots[side, count] = (token + (distance << 32)) * MULTIPLIER >> 40 & _SLOTS - 1
    tokens.distances[side, count] = distance
    return count + 1
