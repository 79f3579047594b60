"""A pattern's candidates and the edges between them, as small bit matrices.

Vertices whose candidates overlap form a *class*, and number those candidates together. A *state* has each vertex's
domain as bits by that numbering, end to end. A set of pattern vertices is one word.
"""

from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.kernels.bits import add, are_members, at, members, row_of, words_for
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.model.arrays import Int32s, Int64s, Words, for_kernel

MOST_VERTICES = 64
MOST_CANDIDATES = 4096


class Network(NamedTuple):
    # The domain of u is `state[first[u]:first[u + 1]]`.
    first: Int64s
    # For each vertex: its neighbours, and the others of its class
    neighbors: Words
    rivals: Words
    # The neighbours of u's i-th candidate among w's begin at `matrices[starts[u, w] + i * (words of w)]`.
    starts: Int64s
    matrices: Words


class Classes:
    def __init__(self, space: SearchSpace) -> None:
        domains, info = space.domains, space.host.info
        everyone = (
            row_of(for_kernel(space.host.facts().numbers), info.number_bound) if ANYWHERE in domains.row_of else None
        )
        self.rows = np.array([everyone if row == ANYWHERE else domains.rows[row] for row in domains.row_of])
        # The vertices of each, and all their candidates
        self.groups: list[tuple[list[int], Words]] = []
        for u, row in enumerate(self.rows):
            met = [group for group in self.groups if space.constraints.injective and (group[1] & row).any()]
            self.groups = [group for group in self.groups if not any(group is each for each in met)]
            vertices = [u, *(w for others, _ in met for w in others)]
            self.groups.append((vertices, np.bitwise_or.reduce([row, *(union for _, union in met)])))
        self.most_candidates = max(int(np.bitwise_count(union).sum()) for _, union in self.groups)


def network_of(space: SearchSpace, classes: Classes) -> tuple[Network, Words]:
    """And its first state."""
    size, neighbors = len(classes.rows), space.constraints.neighbors
    candidates, rivals = [np.empty(0, np.int32)] * size, [0] * size
    for vertices, union in classes.groups:
        listed, mask = members(union), sum(1 << u for u in vertices)
        for u in vertices:
            candidates[u], rivals[u] = listed, mask & ~(1 << u)
    own = [
        np.flatnonzero(are_members(row, listed)).astype(np.int32)
        for row, listed in zip(classes.rows, candidates, strict=True)
    ]
    state = np.concatenate([row_of(places, len(listed)) for places, listed in zip(own, candidates, strict=True)])
    words = np.array([words_for(len(listed)) for listed in candidates])
    cells = np.outer(list(map(len, candidates)), words) * (space.table > 0)
    space.reserved.grow(8 * int(cells.sum()))
    starts, matrices = cells.cumsum().reshape(size, size) - cells, np.zeros(cells.sum(), np.uint64)
    places = np.full(space.host.info.number_bound, -1, np.int32)
    for w in range(size):
        space.deadline.check()
        places[chosen := candidates[w][own[w]]] = own[w]
        for u in neighbors[w]:
            matrix = matrices[starts[u, w] :][: cells[u, w]].reshape(len(candidates[u]), words[w])
            _draw(
                matrix,
                space.lists,
                int(space.table[u, w]) - 1,
                candidates[u],
                own[u],
                places,
                space.constraints.injective,
            )
        places[chosen] = -1
    masks = np.array([[sum(1 << w for w in each) for each in neighbors], rivals], np.uint64)
    return Network(np.append(0, words.cumsum()), masks[0], masks[1], starts, matrices), state


@borrowing_kernel
def _draw(
    matrix: Words, lists: AdjacencyLists, view: int, candidates: Int32s, rows: Int32s, places: Int32s, injective: bool
) -> None:
    for row in rows:
        first, last = span(lists, view, candidates[at(row)])
        for other in lists.neighbors[first:last]:
            if places[at(other)] >= 0 and not (injective and other == candidates[at(row)]):
                add(matrix[at(row)], places[at(other)])
