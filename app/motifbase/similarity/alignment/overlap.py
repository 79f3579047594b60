"""What distance and extension ask: lay a small graph over a large one so that as much as possible coincides.

A mapping scores one for each vertex that it maps, and one for each edge that then lies on an edge of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.similarity.encoding import UNMAPPED, EdgeMultisets, Encoded, ranks, sum_ranges
from motifbase.symmetry.colored_graph import NO_EDGE, ColoredGraph, color_between, entries

# Outweighs all that a mapping can score, and leaves room to add up millions
FORBIDDEN = -(1 << 36)
# Edge types are spread over at most this many channels. More would tighten bounds and slow the search.
MOST_CHANNELS = 4


class Overlap(NamedTuple):
    """With empty `allowed` labels must be equal, and with empty `gains` the edges that both have coincide."""

    small: ColoredGraph
    large: ColoredGraph
    # By vertex: its label, and the edge color of its loops
    small_labels: Int32s
    large_labels: Int32s
    small_loops: Int32s
    large_loops: Int32s
    multisets: EdgeMultisets
    # [label of a small vertex, large vertex]
    allowed: Bools
    # [small edge color, large edge color]: the edges that coincide, or FORBIDDEN
    gains: Int64s
    # [edge color, channel]: how many of its edges run in each channel. Edges can coincide only within one.
    small_loads: Int32s
    large_loads: Int32s
    # For each small vertex, the large one that it must go to, or UNMAPPED
    pins: Int32s


def overlap_of(pair: Encoded) -> Overlap:
    """The first graph over the second, where labels must be equal."""
    small, large = pair.graphs
    channels = ranks(pair.multisets.types) % MOST_CHANNELS
    loads = channel_loads(pair.multisets, channels, channels.max(initial=0) + 1)
    return Overlap(
        small,
        large,
        small_labels=pair.labels[small.colors],
        large_labels=pair.labels[large.colors],
        small_loops=pair.loops[small.colors],
        large_loops=pair.loops[large.colors],
        multisets=pair.multisets,
        allowed=np.zeros((0, 0), np.bool_),
        gains=np.zeros((0, 0), np.int64),
        small_loads=loads,
        large_loads=loads,
        pins=np.full(len(small.colors), UNMAPPED, np.int32),
    )


def kinds(overlap: Overlap) -> tuple[Int32s, Int32s]:
    """A number for each small and each large vertex. Only vertices of one kind can be paired."""
    if not len(overlap.allowed):
        return overlap.small_labels, overlap.large_labels
    # Labels that share a large vertex are of one kind.
    kind_of_label = np.arange(1, len(overlap.allowed) + 1, dtype=np.int32)
    first_label = overlap.allowed.argmax(axis=0)
    for label, row in enumerate(overlap.allowed):
        kind_of_label[np.isin(kind_of_label, kind_of_label[first_label[row]])] = kind_of_label[label]
    return kind_of_label[overlap.small_labels], kind_of_label[first_label] * overlap.allowed.any(axis=0)


def channel_loads(multisets: EdgeMultisets, channels: Int64s, channel_count: int) -> Int32s:
    """`channels` lies beside `multisets.types`. An edge that can coincide with none has a negative one."""
    loads = [sum_ranges(multisets.counts * (channels == channel), multisets.start) for channel in range(channel_count)]
    return np.column_stack(loads).astype(np.int32)


def degrees(graph: ColoredGraph, loads: Int32s) -> NDArray[np.int32]:
    """[vertex, channel], without loops. An edge's channel is the one that its other end sees."""
    counts = [
        np.bincount(graph.adjacency.neighbors, load[graph.adjacency.edges], len(graph.colors)) for load in loads.T
    ]
    return np.column_stack(counts).astype(np.int32)


@helper
def gain(overlap: Overlap, small_color: int, large_color: int) -> int:
    if len(overlap.gains):
        return overlap.gains[small_color, large_color]
    multisets, shared = overlap.multisets, 0
    other = multisets.start[large_color]
    for own in range(multisets.start[small_color], multisets.start[small_color + 1]):
        while other < multisets.start[large_color + 1] and multisets.types[other] < multisets.types[own]:
            other += 1
        if other < multisets.start[large_color + 1] and multisets.types[other] == multisets.types[own]:
            shared += min(multisets.counts[own], multisets.counts[other])
    return shared


@helper
def vertex_gain(overlap: Overlap, vertex: int, image: int) -> int:
    """What a pair scores by itself and by its loops."""
    label, loop = overlap.small_labels[vertex], overlap.small_loops[vertex]
    if not (overlap.allowed[label, image] if len(overlap.allowed) else label == overlap.large_labels[image]):
        return FORBIDDEN
    return 1 if loop == NO_EDGE else 1 + gain(overlap, loop, overlap.large_loops[image])


@helper
def edge_gains(overlap: Overlap, image: Int32s, vertex: int) -> int:
    """What a mapped vertex's edges to other mapped vertices score."""
    small, total = overlap.small, 0
    for entry in entries(small, vertex):
        other = image[small.adjacency.neighbors[entry]]
        if other != UNMAPPED:
            total += gain(overlap, small.adjacency.edges[entry], color_between(overlap.large, image[vertex], other))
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
