"""A graph reduced to what an isomorphism must keep: a color for each vertex and for each edge."""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Adjacency, Int32s

# The color between two vertices that are not adjacent
NO_EDGE = 0


class ColoredGraph(NamedTuple):
    """Colors are small natural numbers. Each end of an edge lists the other, and `edges` has the color that it sees.

    So direction is a part of the color. A pattern lists each of its loops and parallel edges, ascending by color.
    Graphs that are compared are simple: their colors stand for those too.
    """

    colors: Int32s
    adjacency: Adjacency


def owners(graph: ColoredGraph) -> Int32s:
    """Beside `neighbors`: whose neighbour each is."""
    return np.repeat(np.arange(len(graph.colors), dtype=np.int32), np.diff(graph.adjacency.offsets))


@helper
def entries(graph: ColoredGraph, vertex: int) -> range:
    """Where the vertex's list lies in `neighbors` and `edges`."""
    return range(graph.adjacency.offsets[vertex], graph.adjacency.offsets[vertex + 1])


@helper
def degree(graph: ColoredGraph, vertex: int) -> int:
    return graph.adjacency.offsets[vertex + 1] - graph.adjacency.offsets[vertex]


@helper
def color_between(graph: ColoredGraph, vertex: int, other: int) -> int:
    """In a simple graph, as `vertex` sees it."""
    offsets, neighbors, edge_colors = graph.adjacency
    low, high = offsets[vertex], offsets[vertex + 1]
    while low < high:
        middle = (low + high) >> 1
        if neighbors[middle] == other:
            return edge_colors[middle]
        if neighbors[middle] < other:
            low = middle + 1
        else:
            high = middle
    return NO_EDGE


@helper
def spread_colors(graph: ColoredGraph, vertex: int, row: Int32s, present: bool) -> None:
    """Write the color of the vertex's edge to each neighbour into a row of all vertices, or wipe them from it."""
    for entry in entries(graph, vertex):
        row[graph.adjacency.neighbors[entry]] = graph.adjacency.edges[entry] if present else NO_EDGE
