"""How the local search changes a mapping that it has: taking pairs out, putting them back, and swapping them."""

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED
from motifbase.model.arrays import Int32s
from motifbase.similarity.alignment.overlap import Overlap, edge_gains, vertex_gain
from motifbase.similarity.alignment.partial import Partial, link
from motifbase.similarity.alignment.regrowth import Candidates, reach
from motifbase.similarity.encoding import UNMAPPED
from motifbase.symmetry.colored_graph import degree, entries

_MOST_PASSES = 8


@borrowing_kernel
def reassign(overlap: Overlap, partial: Partial, wanted: Int32s, registers: np.void) -> int:
    """Take out the pairs that differ from `wanted`, and then put its own in. `top` counts through both passes."""
    size = len(wanted)
    while registers["top"] < 2 * size:
        if registers["fuel"] <= 0:
            return PAUSED
        adding = registers["top"] >= size
        vertex = registers["top"] - size * adding
        registers["top"] += 1
        image = wanted[vertex] if adding else partial.image[vertex]
        if image != UNMAPPED and wanted[vertex] != partial.image[vertex]:
            link(overlap, partial, vertex, image, 1 if adding else -1)
            registers["fuel"] -= 16 * (1 + degree(overlap.small, vertex))
    return EXHAUSTED


@borrowing_kernel
def clear_around(overlap: Overlap, partial: Partial, centers: Int32s, queue: Int32s, wanted: Int32s) -> None:
    """Unmap in `wanted` the centers and the vertices nearest to them in either graph, as many as `queue` holds."""
    tail, seen = 0, UNMAPPED - 1
    for center in centers:
        queue[tail], wanted[center] = center, seen
        tail += 1
    for head in range(len(queue)):
        if head == tail or tail == len(queue):
            break
        for side in range(2):
            graph, near = (overlap.large, partial.image[queue[head]]) if side else (overlap.small, queue[head])
            if near == UNMAPPED:
                continue
            for entry in entries(graph, near):
                far = graph.adjacency.neighbors[entry]
                vertex = partial.preimage[far] if side else far
                if vertex != UNMAPPED and wanted[vertex] != seen and tail < len(queue):
                    queue[tail], wanted[vertex] = vertex, seen
                    tail += 1
    for vertex in queue[:tail]:
        wanted[vertex] = overlap.pins[vertex]


@borrowing_kernel
def swap(overlap: Overlap, partial: Partial, candidates: Candidates, registers: np.void) -> int:
    """
    swap(mapping, vertex):
        return after a whole pass without a change, or after the last pass allowed
        if some of the vertex's neighbours have moved, for each image that they lead to:
            if moving there, or swapping with its owner, raises the score: do so, and break
        swap(mapping, the next vertex, round and round)

    `top` counts the vertices that have had a turn, and `depth` those since the last change.
    """
    size, small = len(partial.image), overlap.small
    while registers["depth"] < size and registers["top"] < _MOST_PASSES * size:
        if registers["fuel"] <= 0:
            return PAUSED
        vertex = registers["top"] % size
        registers["top"] += 1
        registers["depth"] += 1
        registers["fuel"] -= 4
        if candidates.changes[vertex] == 0 or overlap.pins[vertex] != UNMAPPED:
            continue
        candidates.changes[vertex], old = 0, partial.image[vertex]
        present = 0 if old == UNMAPPED else partial.earned[vertex] - vertex_gain(overlap, vertex, old)
        reached = candidates.reached[: reach(overlap, partial, candidates, vertex, True, registers)]
        for image in reached:
            other = partial.preimage[image]
            if candidates.gains[image] + vertex_gain(overlap, vertex, image) <= present:
                continue
            if other != UNMAPPED and overlap.pins[other] != UNMAPPED:
                continue
            registers["fuel"] -= 64 * (degree(small, vertex) + (0 if other == UNMAPPED else degree(small, other)))
            if _gain_of_swap(overlap, partial.image, vertex, image, other) > 0:
                for turn in range(4):
                    mover = other if turn & 1 else vertex
                    place = image if turn == 1 or turn == 2 else old
                    if mover != UNMAPPED and place != UNMAPPED:
                        link(overlap, partial, mover, place, 1 if turn > 1 else -1)
                        for entry in entries(small, mover):
                            candidates.changes[small.adjacency.neighbors[entry]] = 1
                registers["depth"] = 0
                registers["states"] += 1
                break
        for image in reached:
            candidates.witnesses[image] = candidates.gains[image] = 0
    return EXHAUSTED


@helper
def _gain_of_swap(overlap: Overlap, images: Int32s, vertex: int, image: int, other: int) -> int:
    """If the vertex took the image, and its owner `other`, which may be UNMAPPED, took the vertex's."""
    old, total = images[vertex], 0
    for turn in range(4):
        # Both are taken out, and then put in the other way round.
        mover = other if turn & 1 else vertex
        place = image if turn == 1 or turn == 2 else old
        if mover != UNMAPPED and place != UNMAPPED:
            images[mover] = place
            score = vertex_gain(overlap, mover, place) + edge_gains(overlap, images, mover)
            images[mover], total = (place, total + score) if turn > 1 else (UNMAPPED, total - score)
    images[vertex] = old
    if other != UNMAPPED:
        images[other] = image
    return total
