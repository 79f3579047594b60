"""Which vertices are interior: the degree condition of inscribed mode."""

import numpy as np

from motifbase.matching.constraints import PatternConstraints
from motifbase.model.arrays import Bools, Int32s
from motifbase.model.host import VertexFacts
from motifbase.model.pattern import Pattern


def host_interior(facts: VertexFacts, directed: bool) -> Bools:
    looped = facts.loops > 0
    if directed:
        return (facts.out_degrees + looped == 1) & (facts.in_degrees + looped == 1)
    return (facts.out_degrees == 2) & ~looped


def pattern_interior(pattern: Pattern, constraints: PatternConstraints, directed: bool) -> tuple[Bools, Int32s]:
    """The interior vertices, and for those in a component that has no others, that component's number (else -1)."""
    arcs = {(edge.source, edge.target) for edge in pattern.edges}
    size = len(constraints)
    if directed:
        # An either-way edge counts in the direction in which it is written.
        sources, targets = np.array(list(arcs), np.int64).reshape(-1, 2).T
        interior = (np.bincount(sources, minlength=size) == 1) & (np.bincount(targets, minlength=size) == 1)
    else:
        interior = np.array([len(constraints.neighbors[u]) == 2 and (u, u) not in arcs for u in range(size)])
    cycle_of = np.full(size, -1, np.int32)
    seen: set[int] = set()
    for first in range(size):
        component = [] if first in seen else [first]
        seen.add(first)
        for u in component:
            component += [w for w in constraints.neighbors[u] if w not in seen]
            seen.update(constraints.neighbors[u])
        if interior[component].all():
            cycle_of[component] = first
    return interior, cycle_of
