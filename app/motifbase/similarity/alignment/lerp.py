"""LeRP: a common subgraph by counts of length-r paths (DePiero and Krout, 2003).

Two pairs of vertices are as similar as the greatest length r, up to R, for which the numbers of walks between them
agree in both graphs. A mapping grows from a seed pair by the most similar neighbouring pair that is consistent with it.
A pair's similarity adds up that of its closed walks and that of its walks to each mapped neighbour. Walks ignore
directions, labels, loops and multiplicities, which consistency checks.
"""

import numpy as np

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Int64s
from motifbase.model.errors import TimedOut
from motifbase.model.limits import Limits
from motifbase.similarity.alignment.fuel_meter import FuelMeter
from motifbase.similarity.alignment.lerp_kernels import Walks, count_walks, grow
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.alignment.overlap import Overlap
from motifbase.similarity.alignment.partial import new_partial
from motifbase.similarity.encoding import UNMAPPED
from motifbase.similarity.memory import require_memory
from motifbase.symmetry.colored_graph import ColoredGraph, owners

LONGEST_WALK = 32
# Unless it is given, R is the greatest up to this whose walks are counted within so many visits of a neighbour.
_USUAL_WALK, _COUNTING_VISITS = 10, 30_000_000
# Seeds are tried until there have been this many, or they have cost this much. A seed that leads to half of the small
# graph is seldom a false one, and is followed by only a few more.
_MOST_SEEDS, _SEED_FUEL, _FEW_SEEDS = 1000, 60_000_000, 12
# Counts that may be compared to rank the seeds
_RANKING_WORK = 2_000_000


def affordable_walk_length(overlap: Overlap) -> int:
    # By distance: at most how many neighbours the vertices within that distance of each vertex have, in all
    visits = np.zeros(_USUAL_WALK // 2 + 1)
    for graph in (overlap.small, overlap.large):
        near, far, size = owners(graph), graph.adjacency.neighbors, len(graph.colors)
        within = degrees = np.diff(graph.adjacency.offsets).astype(np.float64)
        for distance in range(len(visits)):
            visits[distance] += within.sum()
            if visits[distance] <= _COUNTING_VISITS:
                within = np.minimum(len(far), degrees + np.bincount(near, within[far], size))
    lengths = range(2, _USUAL_WALK + 1)
    costs = (sum(visits[min(step, length - step + 1)] for step in range(length)) for length in lengths)
    return 1 + sum(1 for cost in costs if cost <= _COUNTING_VISITS)


def lerp(objective: Objective, walk_length: int, meter: FuelMeter, limits: Limits) -> Pausable[None]:
    """Offers each mapping, and the one that is growing when the deadline passes."""
    overlap, partial = objective.overlap, new_partial(objective.overlap)
    rows = sum(len(graph.colors) + len(graph.adjacency.neighbors) for graph in (overlap.small, overlap.large))
    require_memory(8 * rows * walk_length, limits, "The walk counts of `lerp`", "lower `walk_length`")
    small = yield from walks_of(overlap.small, partial.small_weights, walk_length, meter)
    large = yield from walks_of(overlap.large, partial.large_weights, walk_length, meter)
    yield Pause.LONG
    enough, since_good, most = meter.spent + _SEED_FUEL, 0, 0
    seeds = _seeds(overlap, small.closed, large.closed)[::-1]
    while seeds and not objective.progress.proven and meter.spent < enough and since_good <= _FEW_SEEDS:
        yield from meter.charge(objective.round_fuel)
        partial.image[:], partial.preimage[:], partial.earned[:] = UNMAPPED, UNMAPPED, 0
        try:
            yield from meter.run(grow, overlap, partial, small, large, np.array(seeds.pop(), np.int32))
        except TimedOut:
            objective.offer(partial)
            raise
        objective.offer(partial)
        size = int(np.count_nonzero(partial.image != UNMAPPED))
        if size == len(partial.image):
            return
        since_good += since_good > 0 or 2 * size > len(partial.image)
        if size > most:
            # A false seed may stumble on true pairs, and then block some. Those with the most edges are the next seeds.
            most, since_good = size, min(since_good, 1)
            by_edges = np.argsort(partial.earned * (overlap.pins == UNMAPPED), kind="stable")
            surest = by_edges[-min(_FEW_SEEDS, size // 2 + 1) :]
            seeds += [
                (vertex, partial.image[vertex]) for vertex in surest if partial.image[vertex] != overlap.pins[vertex]
            ]


def walks_of(graph: ColoredGraph, weights: Int64s, length: int, meter: FuelMeter) -> Pausable[Walks]:
    size = len(graph.colors)
    walks = Walks(*(np.empty((rows, length), np.int64) for rows in (size, len(graph.adjacency.neighbors))))
    yield from meter.run(count_walks, graph, weights, walks, np.zeros((4, size), np.int64))
    return walks


def _seeds(overlap: Overlap, small: Int64s, large: Int64s) -> list[tuple[int, int]]:
    """Pairs whose closed walks agree longest come first, and among them those with few rivals. Pins are a seed too."""
    pinned = overlap.pins != UNMAPPED
    by_degree = np.argsort(-np.diff(overlap.small.adjacency.offsets), kind="stable")
    vertices = by_degree[~pinned[by_degree]][: 1 + _RANKING_WORK // large.size]
    labels = overlap.small_labels[vertices]
    fits = overlap.allowed[labels] if len(overlap.allowed) else labels[:, None] == overlap.large_labels
    agreeing, similarity = fits.copy(), np.zeros(fits.shape)
    for own, other in zip(small[vertices].T, large.T, strict=True):
        agreeing &= own[:, None] == other
        similarity += agreeing
    similarity += 1 / (1 + (similarity == similarity.max(axis=1, keepdims=True)).sum(axis=1, keepdims=True))
    rows, images = fits.nonzero()
    best = np.argsort(-similarity[fits], kind="stable")[: min(_MOST_SEEDS, len(small) ** 2 // 2 + 1)]
    return [(UNMAPPED, UNMAPPED)] * int(pinned.any()) + list(zip(vertices[rows[best]], images[best], strict=True))
