"""The lengths of a pattern's own lists, where edge labels or conditions make them unlike the graph's plain ones."""

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.graph.statistics import MOST_PROBED, DegreeStatistics, spread_sample
from motifbase.graph.views.relations import ANY_EDGE
from motifbase.kernels.bits import ONE, has, lowest_bit, popcount
from motifbase.kernels.compilation import kernel
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.model.arrays import Int32s, Int64s, Words

# In a smaller graph any order is done before the samples are.
_LEAST_EDGES = 20_000
_MOST_VERTICES = 32
# The members of a list that are tried, at even steps
_TRIED = 4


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
        row = domains.row_of[u]
        sample, weights = spread_sample(lists.bound if row == ANYWHERE else int(space.sizes[u]))
        owners = sample if row == ANYWHERE else _members_at(domains.rows[row], sample)
        views, rows, shares = space.table[u, neighbors] - 1, domains.row_of[neighbors], sizes[neighbors] / everything
        fitting, read = _mean_lengths(lists, owners, weights, views, domains.rows, rows, shares)
        cells = np.array([*arcs[neighbors, u], count])[:, np.newaxis], arcs[u, neighbors]
        # The planner scales a list by the share of all vertices that are candidates.
        fanouts[cells], probes[cells] = np.maximum(fitting, 1e-3) * everything / sizes[neighbors], read
    return arcs, DegreeStatistics(fanouts, probes, everything)


@kernel
def _members_at(row: Words, ranks: Int32s) -> Int32s:
    """The ranks ascend."""
    found, word, before = np.empty_like(ranks), 0, 0
    for i in range(len(ranks)):
        while before + popcount(row[word]) <= ranks[i]:
            before, word = before + popcount(row[word]), word + 1
        rest = row[word]
        for _ in range(ranks[i] - before):
            rest &= rest - ONE
        found[i] = 64 * word + lowest_bit(rest)
    return found


@kernel
def _mean_lengths(
    lists: AdjacencyLists,
    owners: Int32s,
    weights: Int64s,
    views: Int32s,
    domains: Words,
    rows: Int32s,
    shares: np.ndarray,
) -> np.ndarray:
    """[0, i, j]: the candidates in list j of an owner that was reached from neighbour i or, last, picked at random.

    [1, i, j]: the entries that an intersection reads there. Each neighbour has a view, a row of `domains` and a share.
    """
    count = len(views)
    sums, totals, own = np.zeros((2, count + 1, count)), np.zeros(count + 1), np.ones((2, count + 1))
    for place in range(len(owners)):
        for j in range(count):
            first, last = span(lists, views[j], owners[place])
            fitting = _TRIED
            if rows[j] != ANYWHERE and first < last:
                fitting = 0
                for step in range(1, 2 * _TRIED, 2):
                    fitting += has(domains[rows[j]], lists.neighbors[first + step * (last - first) // (2 * _TRIED)])
            own[0, j], own[1, j] = (last - first) * max(fitting / _TRIED, shares[j]), min(last - first, MOST_PROBED)
        for i in range(count + 1):
            # A vertex is reached from a neighbour as often as it has such neighbours.
            chance = own[0, i] * weights[place]
            totals[i] += chance
            for j in range(count):
                sums[0, i, j] += chance * own[0, j]
                sums[1, i, j] += chance * own[1, j]
    for i in range(count + 1):
        for j in range(count):
            sums[0, i, j] /= max(totals[i], 1e-9)
            sums[1, i, j] /= max(totals[i], 1e-9)
    return sums
