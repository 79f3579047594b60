"""A good overlap in polynomial time, by length-R paths (after DePiero and Krout, 2003).

Parallel edges become one weighted edge, and each vertex is described by its numbers of walks of lengths 1 to R: in
all, and to the seed. These come from R products of a sparse matrix with a vector, so no matrix power is ever formed.
From each of the most alike seed pairs a mapping is grown greedily and then improved by moving and swapping vertices.
"""

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.pausing import EXHAUSTED, FUEL, Pausable, Pause, new_registers, refuel
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.similarity.edit.lerp_growth import FUEL_PER_VISIT, Growth, Walks, grow, improve, new_growth, restart
from motifbase.similarity.edit.overlap import Overlap, Progress, degrees
from motifbase.similarity.encoding import UNMAPPED
from motifbase.symmetry.colored_graph import ColoredGraph, owners

R = 4
MOST_SEEDS = 48
# Seeds are tried until they have cost about this many visits of a neighbour.
_SEED_WORK = 20_000_000
_SEED_VERTICES = 12
# A pass over more entries of `neighbors` than this is a long one.
_QUICK_ENTRIES = 62_500
# What the large graph's extra walks count against a pair: as much as missing ones, or (a little) in its favour
_ALIKE, _CONTAINED = 1.0, -0.001


def approximate(overlap: Overlap, progress: Progress, deadline: Deadline) -> Pausable[None]:
    """Improve `progress`. When the deadline passes, the mapping that is being grown counts as it stands."""
    if progress.proven or not len(overlap.small.colors) or not len(overlap.large.colors):
        return
    walkers = (
        _Walker(overlap.small, overlap.small_loops, overlap.small_loads),
        _Walker(overlap.large, overlap.large_loops, overlap.large_loads),
    )
    small, large = (walker.totals for walker in walkers)
    growth = new_growth(overlap, small, large)
    views = [Walks(small, large, _CONTAINED)]
    if not len(overlap.allowed):
        views.insert(0, Walks(small, large, _ALIKE))
    seeds = [_seeds(overlap, walks) for walks in views]
    attempts = [(walks, seed) for row in zip(*seeds, strict=True) for walks, seed in zip(views, row, strict=True)]
    spent, next_turn = 0, FUEL
    yield Pause.SHORT
    for walks, seed in attempts[:MOST_SEEDS]:
        if walks.surplus_weight == _ALIKE and seed[0] != UNMAPPED:
            if len(overlap.large.adjacency.neighbors) > _QUICK_ENTRIES:
                yield Pause.LONG
            walks = Walks(walkers[0].with_walks_to(seed[0]), walkers[1].with_walks_to(seed[1]), _ALIKE)
        try:
            spent += yield from _attempt(overlap, walks, growth, seed, deadline)
        except TimedOut:
            yield from _offer(overlap, progress, growth.image)
            raise
        yield from _offer(overlap, progress, growth.image)
        if progress.proven or spent > FUEL_PER_VISIT * _SEED_WORK:
            return
        deadline.check()
        if spent > next_turn:
            next_turn = spent + FUEL
            yield Pause.SHORT


def _offer(overlap: Overlap, progress: Progress, image: Int32s) -> Pausable[None]:
    # Scoring looks each of the small graph's edges up in the large one.
    if len(overlap.small.adjacency.neighbors) > _QUICK_ENTRIES:
        yield Pause.LONG
    progress.states += int(np.count_nonzero(image != UNMAPPED))
    progress.offer(overlap, image)


def _attempt(overlap: Overlap, walks: Walks, growth: Growth, seed: Int32s, deadline: Deadline) -> Pausable[int]:
    """Returns the fuel spent."""
    restart(overlap, growth, seed)
    spent = FUEL_PER_VISIT * len(growth.preimage)
    for stage in (grow, improve):
        registers = new_registers()
        while True:
            refuel(registers)
            given = int(registers["fuel"])
            status = stage(overlap, walks, growth, registers)
            spent += given - max(0, int(registers["fuel"]))
            if status == EXHAUSTED:
                break
            deadline.check()
            yield Pause.SHORT
    return spent


class _Walker:
    """Counts walks, as logarithms that weigh longer ones less."""

    def __init__(self, graph: ColoredGraph, loops: Int32s, loads: Int32s) -> None:
        self._near, self._far, self._weights = (
            owners(graph),
            graph.adjacency.neighbors,
            loads.sum(axis=1)[graph.adjacency.edges],
        )
        shortest = (degrees(graph, loads) + loads[loops]).T
        # [vertex, channel of the last edge and length]
        self.totals = np.hstack([self._extend(counts) for counts in shortest])

    def with_walks_to(self, vertex: int) -> NDArray[np.float32]:
        """The totals, and beside them one vertex's column of each power of the adjacency matrix."""
        shortest = np.bincount(self._near, self._weights * (self._far == vertex), len(self.totals))
        return np.hstack((self.totals, self._extend(shortest)))

    def _extend(self, counts: NDArray) -> NDArray[np.float32]:
        """From the walks of length 1, those of lengths 1 to R."""
        columns: list[NDArray] = [counts.astype(np.float64)]
        while len(columns) < R:
            columns.append(np.bincount(self._near, self._weights * columns[-1][self._far], len(counts)))
        return (np.log1p(np.column_stack(columns)) / np.arange(1, R + 1)).astype(np.float32)


def _seeds(overlap: Overlap, walks: Walks) -> list[Int32s]:
    """Pairs of a distinctive small vertex and a large one, the most alike first. Pins are a seed by themselves."""
    unpinned = np.flatnonzero(overlap.pins == UNMAPPED)
    richest = unpinned[np.argsort(-walks.small[unpinned].sum(axis=1), kind="stable")]
    if walks.surplus_weight == _ALIKE:
        # Vertices at either extreme have few that look like them.
        richest = np.concatenate((richest[: _SEED_VERTICES - 3], richest[_SEED_VERTICES - 3 :][::-1]))
    # Each seed vertex costs a pass over the large graph.
    vertex_count = min(_SEED_VERTICES, 1 + _SEED_WORK // walks.large.size)
    ranked = []
    for vertex in richest[:vertex_count]:
        label = overlap.small_labels[vertex]
        images = np.flatnonzero(overlap.allowed[label] if len(overlap.allowed) else overlap.large_labels == label)
        surplus = walks.large[images] - walks.small[vertex]
        unlikeness = np.where(surplus > 0, surplus * walks.surplus_weight, -surplus).sum(axis=1)
        nearest = np.argsort(unlikeness, kind="stable")[:MOST_SEEDS]
        # A vertex's later choices yield to other vertices' first ones.
        ranked += [(unlikeness[i] + 0.1 * choice, vertex, images[i]) for choice, i in enumerate(nearest)]
    seeds = [np.array(pair[1:], np.int32) for pair in sorted(ranked)[:MOST_SEEDS]]
    if len(unpinned) < len(overlap.pins) or not seeds:
        seeds.insert(0, np.full(2, UNMAPPED, np.int32))
    return seeds
