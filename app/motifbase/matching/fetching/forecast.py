"""The vertices that a backtracking search will try next for one pattern vertex.

First come the candidates that wait there. Then come the neighbours of those that wait for an earlier neighbour in the
pattern, and so on upwards. A wrong forecast costs time, but changes neither the results nor their order.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.kernels.bits import are_members
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.model.arrays import Int32s, Words, positions_in

# What lies further up than this is too far off to be worth room in the cache.
_MOST_LEVELS = 3


class Outline(NamedTuple):
    """Of a match, by place in its order."""

    # As SearchSpace.table, and as PartialOrder.matrix
    table: Int32s
    ranks: NDArray[np.int8]
    domains: Words
    domain_of: Int32s


class Forecast(NamedTuple):
    outline: Outline
    lists: AdjacencyLists
    # The places that have their image, in the order in which they got it
    placed: Sequence[int]
    # Up to so many of a place's candidates that are still to be tried
    waiting: Callable[[int, int], Int32s]
    # The numbers that place 1 is confined to
    block: range | None

    def upcoming(self, place: int, most: int, levels: int = _MOST_LEVELS) -> Int32s:
        outline, waiting = self.outline, self.waiting(place, most)
        if len(waiting) >= most or not levels:
            return waiting
        earlier = self.placed[: self.placed.index(place)] if place in self.placed else self.placed
        parent = next((other for other in reversed(earlier) if outline.table[other, place] > 0), None)
        if parent is None:
            return waiting
        parents = self.upcoming(parent, most, levels - 1)
        found, owners = _neighbors(self.lists, outline.table[parent, place] - 1, parents, most - len(waiting))
        if rank := outline.ranks[place, parent]:
            found = found[found > owners if rank > 0 else found < owners]
        if outline.domain_of[place] != ANYWHERE:
            found = found[are_members(outline.domains[outline.domain_of[place]], found)]
        if place == 1 and self.block:
            found = found[(self.block.start <= found) & (found < self.block.stop)]
        return np.concatenate((waiting, found))


def _neighbors(lists: AdjacencyLists, view: int, owners: Int32s, most: int) -> tuple[Int32s, Int32s]:
    """The first entries of those of the lists that are resident, and the owner of each."""
    slots = np.add(owners, int(view) * lists.bound, dtype=np.int64)
    starts = lists.start[slots]
    offsets = np.append(0, np.maximum(lists.end[slots] - starts, 0).cumsum()).clip(max=most)
    lengths = np.diff(offsets)
    return lists.neighbors[positions_in(starts, lengths)], owners.repeat(lengths)
