"""What distance and extension both ask: lay a small graph over a large one so that as much as possible coincides.

A mapping scores one for each vertex that it maps, and one for each edge that then lies on an edge of its own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.similarity.bonds import NO_BOND, UNMAPPED, BondGraph, Bonds, bond_between, sum_ranges

# Outweighs all that a mapping can score, and leaves room to add up millions
FORBIDDEN = -(1 << 36)
# Edge types are spread over at most this many channels. More would tighten bounds and slow each step.
MOST_CHANNELS = 4


class Overlap(NamedTuple):
    """With an empty `allowed` labels must be equal, and with empty `gains` bonds share the edges that both have."""

    small: BondGraph
    large: BondGraph
    bonds: Bonds
    # [label of a small vertex, large vertex]
    allowed: Bools
    # [small bond, large bond]: the edges that coincide, or FORBIDDEN
    gains: Int64s
    # [bond, channel]: how many of its edges run in each channel. Edges can coincide only within one.
    small_loads: Int32s
    large_loads: Int32s
    # For each small vertex, the large one that it must go to, or UNMAPPED
    pins: Int32s


@dataclass
class Progress:
    """The best mapping so far, and a score that is proven to be the most that any can reach."""

    image: Int32s
    score: int
    ceiling: int
    states: int = 0

    @property
    def proven(self) -> bool:
        return self.score >= self.ceiling

    def offer(self, overlap: Overlap, image: Int32s) -> None:
        score = score_of(overlap, image)
        if score > self.score:
            self.image, self.score = image.copy(), score


def channel_loads(bonds: Bonds, channels: Int64s, channel_count: int) -> Int32s:
    """`channels` lies beside `bonds.types`. An edge that can coincide with none has a negative one."""
    loads = [sum_ranges(bonds.counts * (channels == channel), bonds.start) for channel in range(channel_count)]
    return np.column_stack(loads).astype(np.int32)


def degrees(graph: BondGraph, loads: Int32s) -> NDArray[np.int32]:
    """[vertex, channel], without loops. An edge's channel is the one that its other end sees."""
    counts = [np.bincount(graph.neighbors, load[graph.bonds], len(graph.labels)) for load in loads.T]
    return np.column_stack(counts).astype(np.int32)


@helper
def gain(overlap: Overlap, small_bond: int, large_bond: int) -> int:
    if len(overlap.gains):
        return overlap.gains[small_bond, large_bond]
    bonds, shared = overlap.bonds, 0
    other = bonds.start[large_bond]
    for own in range(bonds.start[small_bond], bonds.start[small_bond + 1]):
        while other < bonds.start[large_bond + 1] and bonds.types[other] < bonds.types[own]:
            other += 1
        if other < bonds.start[large_bond + 1] and bonds.types[other] == bonds.types[own]:
            shared += min(bonds.counts[own], bonds.counts[other])
    return shared


@helper
def vertex_gain(overlap: Overlap, vertex: int, image: int) -> int:
    """What a pair scores by itself and by its loops."""
    label, loop = overlap.small.labels[vertex], overlap.small.loops[vertex]
    if not (overlap.allowed[label, image] if len(overlap.allowed) else label == overlap.large.labels[image]):
        return FORBIDDEN
    return 1 if loop == NO_BOND else 1 + gain(overlap, loop, overlap.large.loops[image])


@helper
def edge_gains(overlap: Overlap, image: Int32s, vertex: int) -> int:
    """What a mapped vertex's edges to other mapped vertices score."""
    small, total = overlap.small, 0
    for entry in range(small.start[vertex], small.start[vertex + 1]):
        other = image[small.neighbors[entry]]
        if other != UNMAPPED:
            total += gain(overlap, small.bonds[entry], bond_between(overlap.large, image[vertex], other))
    return total


@helper
def total_score(overlap: Overlap, image: Int32s) -> int:
    doubled = 0
    for vertex in range(len(image)):
        if image[vertex] != UNMAPPED:
            doubled += 2 * vertex_gain(overlap, vertex, image[vertex]) + edge_gains(overlap, image, vertex)
    return doubled >> 1


@borrowing_kernel
def score_of(overlap: Overlap, image: Int32s) -> int:
    return total_score(overlap, image)
