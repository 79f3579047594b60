"""Permutations of the vertices: guessing a symmetry from two partitions, and the orbits that symmetries make."""

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Adjacency, Int32s
from motifbase.symmetry.refinement import CELL, END, MEMBER

FOUND, IMPOSSIBLE = -1, -2


@borrowing_kernel
def guess_symmetry(adjacency: Adjacency, left: Int32s, right: Int32s, mapping: Int32s) -> int:
    """Map each left cell onto its right cell, moving as little as possible.

    Returns FOUND if that is a symmetry, IMPOSSIBLE if none can exist, or else the left vertex to branch on.
    The check is exact, so traces that agree by chance cost only time.
    """
    count = len(mapping)
    branch, best = IMPOSSIBLE, 2 * count + 1
    cell = 0
    while cell < count:
        end = left[END, cell]
        if right[END, cell] != end:
            return IMPOSSIBLE
        spare = cell
        for place in range(cell, end):
            vertex = left[MEMBER, place]
            mapping[vertex] = vertex
            stays = right[CELL, vertex] == cell
            if not stays:
                while left[CELL, right[MEMBER, spare]] == cell:
                    spare += 1
                mapping[vertex] = right[MEMBER, spare]
                spare += 1
            # Small cells that differ lie near what has moved, which is where a contradiction would be.
            cost = end - cell + count * stays
            if end - cell > 1 and cost < best:
                branch, best = vertex, cost
        cell = end
    for vertex in range(count):
        if mapping[vertex] != vertex and not _keeps_edges(adjacency, mapping, vertex):
            return branch
    return FOUND


@borrowing_kernel
def merge_orbits(orbits: Int32s, mapping: Int32s) -> None:
    """`orbits` names each vertex's orbit by its least member. Join those that a symmetry connects."""
    for vertex in range(len(orbits)):
        one, other = _root(orbits, vertex), _root(orbits, mapping[vertex])
        orbits[max(one, other)] = min(one, other)
    for vertex in range(len(orbits)):
        orbits[vertex] = orbits[orbits[vertex]]


@helper
def _keeps_edges(adjacency: Adjacency, mapping: Int32s, vertex: int) -> bool:
    offsets, neighbors, edge_colors = adjacency
    image = mapping[vertex]
    if offsets[vertex + 1] - offsets[vertex] != offsets[image + 1] - offsets[image]:
        return False
    place, end = 0, offsets[image + 1]
    for entry in range(offsets[vertex], offsets[vertex + 1]):
        wanted = mapping[neighbors[entry]]
        # Parallel edges lie side by side, and in the same order in both lists.
        if entry > offsets[vertex] and neighbors[entry] == neighbors[entry - 1]:
            place += 1
        else:
            place = _first_at_least(neighbors, offsets[image], end, wanted)
        if place == end or neighbors[place] != wanted or edge_colors[place] != edge_colors[entry]:
            return False
    return True


@helper
def _first_at_least(values: Int32s, low: int, high: int, wanted: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _root(orbits: Int32s, vertex: int) -> int:
    while orbits[vertex] != vertex:
        orbits[vertex] = orbits[orbits[vertex]]
        vertex = orbits[vertex]
    return vertex
