"""The lengths of a pattern's own lists, where edge labels or conditions make them unlike the graph's plain ones."""

import numpy as np

from motifbase.graph.statistics import MOST_PROBED, DegreeStatistics, spread_sample, weighted_means
from motifbase.graph.views.relations import ANY_EDGE
from motifbase.kernels.bits import are_members, members
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.model.arrays import Int32s

# In a smaller graph any order is done before the samples are.
_LEAST_EDGES = 20_000
_MOST_VERTICES = 32
# Where in a list its members are tried
_TRIED = np.array([[0.125], [0.375], [0.625], [0.875]])


def is_worth_sampling(space: SearchSpace) -> bool:
    info = space.host.info
    if not space.resident or space.domains.anchored or info.edge_count < _LEAST_EDGES or info.has_small_members:
        return False
    tested = any(kind.test != ANY_EDGE for relation in space.relations for kind, _ in relation.needs)
    return tested and len(space.constraints) <= _MOST_VERTICES


def sample_arcs(space: SearchSpace) -> tuple[Int32s, DegreeStatistics]:
    """Each ordered pair of neighbours gets a number of its own, in place of its way. The statistics go by those."""
    domains, lists, everything = space.domains, space.lists, max(1, space.host.info.vertex_count)
    sizes, arcs = np.maximum(space.sizes, 1), np.zeros_like(space.table)
    count = np.count_nonzero(space.table > 0)
    arcs[space.table > 0] = np.arange(count)
    fanouts, probes = np.ones((2, count + 1, count))
    for u, neighbors in enumerate(space.constraints.neighbors):
        candidates = None if domains.row_of[u] == ANYWHERE else members(domains.rows[domains.row_of[u]])
        sample, weights = spread_sample(lists.bound if candidates is None else len(candidates))
        firsts = np.array([lists.slots(int(code) - 1).start for code in space.table[u, neighbors]], np.int64)
        slots = firsts[:, np.newaxis] + (sample if candidates is None else candidates[sample])
        starts, lengths = lists.start[slots], lists.end[slots] - lists.start[slots]
        fitting = lengths.astype(np.float64)
        for row, w in enumerate(neighbors):
            if domains.row_of[w] != ANYWHERE and len(used := np.flatnonzero(lengths[row])):
                tried = lists.neighbors[starts[row, used] + (_TRIED * lengths[row, used]).astype(np.int64)]
                fits = are_members(domains.rows[domains.row_of[w]], tried.ravel()).reshape(tried.shape)
                fitting[row, used] *= np.maximum(fits.mean(axis=0), sizes[w] / everything)
        # A vertex is reached from a neighbour as often as it has such neighbours.
        chances = np.vstack([fitting, np.ones(len(sample))]) * weights
        cells = np.ix_([*arcs[neighbors, u], count], arcs[u, neighbors])
        # The planner scales a list by the share of all vertices that are candidates.
        fanouts[cells] = np.maximum(weighted_means(chances, fitting), 1e-3) * everything / sizes[neighbors]
        probes[cells] = weighted_means(chances, np.minimum(lengths, MOST_PROBED))
    return arcs, DegreeStatistics(fanouts, probes, everything)
