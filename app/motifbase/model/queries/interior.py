"""Which vertices are interior: the degree condition of inscribed mode."""

import numpy as np

from motifbase.model.arrays import Bools, Int32s
from motifbase.model.hosts.elements import VertexFacts
from motifbase.model.pattern import Pattern

NO_CYCLE = -1


def interior_degrees(directed: bool) -> list[tuple[int, int, bool]]:
    """The other vertices that an interior one has edges to and from, and whether it has a loop."""
    # A loop makes a vertex its own successor and predecessor.
    return [(1, 1, False), (0, 0, True)] if directed else [(2, 2, False)]


def are_interior(facts: VertexFacts, directed: bool) -> Bools:
    interior = np.zeros(len(facts.numbers), np.bool_)
    for out, into, looped in interior_degrees(directed):
        interior |= (facts.out_degrees == out) & (facts.in_degrees == into) & ((facts.loops > 0) == looped)
    return interior


def pattern_interior(pattern: Pattern, directed: bool) -> tuple[Bools, Int32s]:
    """The interior vertices, and for those in a component that has no others, its first vertex (else NO_CYCLE)."""
    size = len(pattern.vertices)
    # An either-way edge counts in the direction in which it is written.
    arcs = {(edge.source, edge.target) for edge in pattern.edges}
    both_ways = arcs | {(target, source) for source, target in arcs}
    ends = np.array(list(arcs if directed else both_ways), np.int64).reshape(-1, 2)
    is_loop = ends[:, 0] == ends[:, 1]
    counted = ends[~is_loop, 0], ends[~is_loop, 1], ends[is_loop, 0]
    out, into, loops = (np.bincount(each, minlength=size).astype(np.int32) for each in counted)
    numbers = np.arange(size, dtype=np.int32)
    interior = are_interior(VertexFacts(numbers, np.zeros_like(numbers), out, into, loops), directed)
    cycle_of = np.full(size, NO_CYCLE, np.int32)
    for component in pattern.components():
        if interior[component].all():
            cycle_of[component] = component[0]
    return interior, cycle_of
