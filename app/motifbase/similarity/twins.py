"""Twins: vertices that can swap places while all others stay. A search need try only one of them."""

from itertools import pairwise

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.similarity.bonds import BondGraph

# Finding twins is done in Python, and is worth that only while the graph is small.
_MOST_ENTRIES = 20_000


def twin_classes(graph: BondGraph, traits: list) -> Int32s:
    """Each vertex's first twin. Twins have equal `traits`, and the same bond with every third vertex."""
    classes = np.arange(len(graph.labels), dtype=np.int32)
    neighbors, bonds = graph.neighbors.tolist(), graph.bonds.tolist()
    first: dict[tuple, int] = {}
    for vertex, (low, high) in enumerate(pairwise(graph.start.tolist())):
        around = frozenset(zip(neighbors[low:high], bonds[low:high], strict=True))
        # Adjacent twins look alike once each counts itself as a neighbour, by the bond that they share.
        views = [around, *(around | {(vertex, bond)} for bond in sorted(set(bonds[low:high]))[:4])]
        classes[vertex] = min(first.setdefault((traits[vertex], view), vertex) for view in views)
    return classes


def worth_finding(graph: BondGraph) -> bool:
    return len(graph.labels) + len(graph.neighbors) <= _MOST_ENTRIES
