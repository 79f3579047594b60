"""What a pivot does for the explicit product, done for the implicit one.

While an excluded vertex has a candidate, the mapping is not maximal. It can become so only by a *threat*: a further
pair that clashes with that candidate. So the search turns to a threat at once, and gives up where there is none.
Otherwise two copies of a graph whose labels all differ would be searched through all their subgraphs.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Int32s
from motifbase.similarity.common.koch_candidates import Side, candidates, next_candidate
from motifbase.similarity.encoding import UNMAPPED
from motifbase.symmetry.colored_graph import color_between, degree, entries

# In place of a vertex: there is no candidate to threaten; nothing can; something out of sight may.
NO_CANDIDATE, NO_THREAT, FAR_THREAT = -1, -2, -3
# The look ahead gives up beyond this many pairs.
_HORIZON = 128


class Lookahead(NamedTuple):
    """Room for the pairs that a connected mapping could yet reach."""

    lefts: Int32s
    rights: Int32s
    # The place of the pair that leads to this one. A pair on the frontier has its own.
    parents: Int32s


def new_lookahead() -> Lookahead:
    return Lookahead(*np.zeros((3, _HORIZON), np.int32))


@helper
def find_threat(left: Side, right: Side, vertex: int, frontier: Int32s, lookahead: Lookahead, connected: bool) -> int:
    """A left vertex that can be mapped now, and is or leads to a threat to a candidate of the excluded `vertex`."""
    place, high = candidates(left, right, vertex)
    verdict = NO_CANDIDATE
    while True:
        place = next_candidate(left, right, vertex, place, high)
        if place == high:
            return verdict
        candidate = right.pool[place]
        verdict = _threat_ahead(left, right, vertex, candidate, frontier, lookahead) if connected else FAR_THREAT
        if verdict == FAR_THREAT:
            verdict = _threat_nearby(right, left, candidate, vertex, connected)[1]
            if verdict < 0:
                on_left = _threat_nearby(left, right, vertex, candidate, connected)[0]
                verdict = verdict if on_left == NO_THREAT else on_left
        if verdict != FAR_THREAT:
            return verdict
        place += 1


@helper
def _threat_nearby(side: Side, other: Side, vertex: int, partner: int, connected: bool) -> tuple[int, int]:
    """A pair that takes `vertex` itself, or a neighbour of it in a way that `partner` cannot follow."""
    verdict = NO_THREAT
    for entry in range(side.graph.adjacency.offsets[vertex] - 1, side.graph.adjacency.offsets[vertex + 1]):
        itself = entry < side.graph.adjacency.offsets[vertex]
        near = vertex if itself else side.pool[entry]
        reachable = side.touching[near] > 0 or not connected
        if side.partner[near] != UNMAPPED or side.excluded[near] or (verdict == FAR_THREAT and not reachable):
            continue
        place, high = candidates(side, other, near)
        while True:
            place = next_candidate(side, other, near, place, high)
            if place == high:
                break
            image = other.pool[place]
            if not other.excluded[image] and (
                itself or color_between(other.graph, partner, image) != side.graph.adjacency.edges[entry]
            ):
                if reachable:
                    return near, image
                verdict = FAR_THREAT
                break
            place += 1
    return verdict, verdict


@helper
def _threat_ahead(left: Side, right: Side, vertex: int, candidate: int, frontier: Int32s, lookahead: Lookahead) -> int:
    """Search breadth first through the pairs that the mapping could reach, for one that clashes."""
    count = 0
    for waiting in frontier[:_HORIZON]:
        if left.partner[waiting] != UNMAPPED or left.excluded[waiting]:
            continue
        place, high = candidates(left, right, waiting)
        while True:
            place = next_candidate(left, right, waiting, place, high)
            if place == high:
                break
            if right.pool[place] == candidate or _clash(left, right, vertex, candidate, waiting, right.pool[place]):
                return waiting
            if count == _HORIZON:
                return FAR_THREAT
            lookahead.lefts[count], lookahead.rights[count], lookahead.parents[count] = (
                waiting,
                right.pool[place],
                count,
            )
            count, place = count + 1, place + 1
    if len(frontier) > _HORIZON:
        return FAR_THREAT
    index, checked = 0, count
    while index < count:
        count = _add_neighbors(left, right, lookahead, index, count)
        if count > _HORIZON:
            return FAR_THREAT
        for added in range(checked, count):
            if _clash(left, right, vertex, candidate, lookahead.lefts[added], lookahead.rights[added]):
                while lookahead.parents[index] != index:
                    index = lookahead.parents[index]
                return lookahead.lefts[index]
        index, checked = index + 1, count
    return NO_THREAT


@helper
def _clash(left: Side, right: Side, vertex: int, image: int, other: int, other_image: int) -> bool:
    left.registers["fuel"] -= 16
    return color_between(left.graph, vertex, other) != color_between(right.graph, image, other_image)


@helper
def _add_neighbors(left: Side, right: Side, lookahead: Lookahead, index: int, count: int) -> int:
    """Append the pairs that a listed one would bring next to the mapping. Returns the count, or more than fit."""
    vertex, image, parent = lookahead.lefts[index], lookahead.rights[index], lookahead.parents[index]
    for entry in entries(left.graph, vertex):
        neighbor = left.pool[entry]
        if left.touching[neighbor] or left.excluded[neighbor] or neighbor == lookahead.lefts[parent]:
            continue
        left.registers["fuel"] -= 4 * degree(right.graph, image)
        for other in entries(right.graph, image):
            partner = right.pool[other]
            if left.graph.colors[neighbor] != right.graph.colors[partner] or partner == lookahead.rights[parent]:
                continue
            if left.graph.adjacency.edges[entry] != right.graph.adjacency.edges[other] or right.touching[partner]:
                continue
            if left.partner[neighbor] == UNMAPPED and right.partner[partner] == UNMAPPED:
                if count == _HORIZON:
                    return count + 1
                lookahead.lefts[count], lookahead.rights[count], lookahead.parents[count] = neighbor, partner, index
                count += 1
    return count
