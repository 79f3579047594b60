"""Quick guesses at whether a decomposition is worth planning."""

import math
from functools import cache

import numpy as np

from motifbase.counting.decomposition.algebra.cores import anchors_of, components, core_of, is_clique
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.matching.candidates.search_space import SearchSpace

# A larger pattern takes long to look at, and nearly always has parts.
_MOST_LOOKED_AT = 12


def has_parts(constraints: PatternConstraints) -> bool:
    """Otherwise it is one dense core, which would be listed all the same."""
    graph = tuple(sum(1 << w for w in others) for others in constraints.neighbors)
    whole = (1 << len(graph)) - 1
    if len(graph) > _MOST_LOOKED_AT or next(components(graph, whole)) != whole or core_of(graph, 0) != whole:
        return True
    return len(graph) <= 2 or (not is_clique(graph, whole) and bool(anchors_of(graph, whole)))


def likely_steps(space: SearchSpace, symmetries: int) -> float:
    """About how many shapes its expansion meets."""
    table, domains = space.table, space.domains
    forbidding = int(np.count_nonzero(table < 0)) // 2
    if not space.constraints.injective:
        return 2.0 ** min(forbidding, 100)
    # Vertices can merge only if no edge joins them, and they have a label in common.
    labels = np.where(domains.row_of == ANYWHERE, -1, domains.labels)
    may_merge = (table <= 0) & ((labels[:, np.newaxis] == labels) | (labels < 0) | (labels[:, np.newaxis] < 0))
    graph = tuple(sum(1 << w for w in np.flatnonzero(row).tolist()) for row in may_merge)
    partitions = 1
    for group in components(graph, (1 << len(graph)) - 1):
        choices = ((graph[u] & (1 << u + 1) - 1).bit_count() for u in range(len(graph)) if group >> u & 1)
        partitions *= min(math.prod(choices), _bell(group.bit_count()))
    return 2 * min((partitions << forbidding) // symmetries + len(graph), 1 << 100)


@cache
def _bell(size: int) -> int:
    return sum(math.comb(size - 1, rest) * _bell(rest) for rest in range(size)) if size else 1
