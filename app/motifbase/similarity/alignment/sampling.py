"""Draws the parameters of each round of the local search. No one setting suits all graphs, so the rounds vary them."""

from random import Random

import numpy as np

from motifbase.model.arrays import Bools
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.alignment.pool import Pool
from motifbase.similarity.alignment.regrowth import Growth
from motifbase.similarity.alignment.surroundings import HashedGraph
from motifbase.similarity.encoding import UNMAPPED

# What is drawn from. A value that stands twice is twice as likely.
_VISITS = 24, 64, 160, 400, 1000
_SURPLUS_WEIGHTS = 1.0, 1.0, 0.3, 0.001
_NOISES = 0.0, 0.0, 0.02, 0.1, 0.5

_USUAL_VISITS = 160
# The visits and candidates of one vertex are cut down on large graphs, so that a whole round makes about this many.
_ROUND_VISITS = 4_000_000
_MOST_CANDIDATES = 2048
# The share of seeds that are drawn by rarity, and not uniformly
_RARE_SEEDS = 0.7


class GrowthSampler:
    def __init__(self, objective: Objective, small: HashedGraph, pool: Pool, random: Random) -> None:
        self._objective, self._pool, self._random = objective, pool, random
        degrees = np.diff(small.graph.adjacency.offsets)
        self.most_candidates = max(min(_VISITS), min(_MOST_CANDIDATES, _ROUND_VISITS // len(degrees)))

        lookalikes = pool.lookalikes.stop - pool.lookalikes.start
        self._lookalikes = np.maximum(1, lookalikes)
        # A vertex that nothing looks like lies near an edit, and is hardly ever drawn by rarity.
        self._rarity = (lookalikes > 0) / self._lookalikes**2 + 1e-9

        # Two orders in which to begin new parts: vertices with many neighbours first, or those with few equals
        _, hash_of, counts = np.unique(small.vertex_hashes, return_inverse=True, return_counts=True)
        self._by_degree = -1 / (1.0 + degrees)
        self._by_uniqueness = -np.where(degrees > 0, counts[hash_of], len(degrees) + 1.0)

    def seed(self, among: Bools) -> int:
        """Mostly one that few large vertices look like: from the middle of a lattice, any shift would seem to fit."""
        vertices = np.flatnonzero(among)
        if not len(vertices):
            return UNMAPPED
        weights = self._rarity[vertices] if self._random.random() < _RARE_SEEDS else np.ones(len(vertices))
        cumulative = weights.cumsum()
        return int(vertices[cumulative.searchsorted(self._random.random() * cumulative[-1])])

    def usual(self) -> Growth:
        """With no seed and nothing left to chance."""
        return Growth(
            seed=UNMAPPED,
            salt=0,
            most_visits=min(_USUAL_VISITS, self.most_candidates),
            most_candidates=self.most_candidates,
            surplus_weight=1.0,
            noise=0.0,
            induced=self._objective.induced,
            may_jump=not self._objective.connected,
            jump_priority=self._by_degree,
            pool_start=self._pool.lookalikes.start,
        )

    def drawn(self, seed: int) -> Growth:
        random, pool = self._random, self._pool
        surplus_weight, noise, salt = random.choice(_SURPLUS_WEIGHTS), random.choice(_NOISES), random.getrandbits(30)
        # Where a surplus hardly counts, the vertices of highest degree are the best guess. Otherwise a lookalike is.
        ignores_surplus = surplus_weight == min(_SURPLUS_WEIGHTS)
        return self.usual()._replace(
            seed=seed,
            salt=salt,
            most_visits=min(random.choice(_VISITS), self.most_candidates),
            surplus_weight=surplus_weight,
            noise=noise,
            jump_priority=random.choice((self._by_degree, self._by_uniqueness)),
            pool_start=pool.same_kind.start if ignores_surplus else pool.lookalikes.start + salt % self._lookalikes,
        )
