"""Twins: vertices that can swap places while all others stay. A search need try only one of them."""

from itertools import pairwise

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.symmetry.colored_graph import ColoredGraph

# Finding twins is done in Python, and is worth that only while the graph is small.
_MOST_ENTRIES = 20_000


def twin_classes(graph: ColoredGraph, traits: list) -> Int32s:
    """Each vertex's first twin. Twins have equal `traits`, and the same edge color to every third vertex."""
    classes = np.arange(len(graph.colors), dtype=np.int32)
    neighbors, colors = graph.adjacency.neighbors.tolist(), graph.adjacency.edges.tolist()
    first: dict[tuple, int] = {}
    for vertex, (low, high) in enumerate(pairwise(graph.adjacency.offsets.tolist())):
        around = frozenset(zip(neighbors[low:high], colors[low:high], strict=True))
        # Adjacent twins look alike once each counts itself as a neighbour, by the edge color that they share.
        views = [around, *(around | {(vertex, color)} for color in sorted(set(colors[low:high]))[:4])]
        classes[vertex] = min(first.setdefault((traits[vertex], view), vertex) for view in views)
    return classes


def worth_finding(graph: ColoredGraph) -> bool:
    return len(graph.colors) + len(graph.adjacency.neighbors) <= _MOST_ENTRIES
