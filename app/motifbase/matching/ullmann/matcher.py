"""Prepares Ullmann's matcher."""

from collections.abc import Sequence

import numpy as np

from motifbase.graph.adjacency_lists import MOST_MATRIX_VERTICES
from motifbase.graph.views.relations import plain_relations
from motifbase.kernels.bits import members
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.driver import KernelMatcher
from motifbase.matching.problem import bytes_in
from motifbase.matching.ullmann import dense
from motifbase.matching.ullmann.searching import GuessingSearch, UllmannSearch
from motifbase.matching.ullmann.state import CHANGE, Program
from motifbase.model.arrays import Int32s
from motifbase.model.pattern import OrderedPairs
from motifbase.symmetry.partial_order import PartialOrder

# A smaller pattern is matched before the dense filters would have paid for themselves.
LEAST_DENSE_PATTERN = 6


def suits_dense_filters(space: SearchSpace) -> bool:
    small_host = space.host.info.number_bound <= MOST_MATRIX_VERTICES and space.resident is not None
    return small_host and space.constraints.injective and not space.domains.anchored


class UllmannMatcher(KernelMatcher):
    name = "ullmann"
    refutes = learns_across_shards = True

    def choose_order(self) -> list[int]:
        """The most constrained first."""
        space = self.space
        sizes, neighbors = space.sizes.tolist(), space.constraints.neighbors
        order = sorted(range(len(sizes)), key=lambda u: (sizes[u] > 1, -len(neighbors[u]), sizes[u]))
        return space.match.leading_first(order)

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        space, domains, order, size = self.space, self.space.domains, self.order, len(self.order)
        words = size * domains.rows.shape[1]
        self.problem.reserved.grow(8 * words)
        # There must be room for a search's matrix, its untried candidates, and its trail's first size.
        with space.resources.reserve(words * (8 + 8 + 8 * CHANGE.itemsize)):
            self.matrix = domains.rows[domains.row_of[order]]
        self.dense = size >= LEAST_DENSE_PATTERN and not self.textbook and suits_dense_filters(space)
        views = space.require(plain_relations(space.host.info.directed)) if self.dense else []
        self.dense &= space.resident is not None
        # Restarts help to find some embeddings, not all of them; a guess finds one.
        self.restarts = self.dense and not self.problem.exhaustive
        self.guesses = self.restarts and most == 1 and size <= space.host.info.number_bound
        table = np.ascontiguousarray(space.table[order][:, order])
        filters = dense.no_filters(size)
        if self.dense:
            adjacency = np.bitwise_or.reduce(space.lists.hubs[views])
            filters = dense.apply_filters(self.matrix, table > 0, adjacency, space.deadline)
            self.problem.reserved.grow(bytes_in(filters))
        rows, neighbors, codes = self.refinements(table)
        self.ranks = PartialOrder(ordered, order)
        ranks = self.ranks.matrix()
        self.program = Program(
            vertices=np.array(order, np.int32),
            table=table,
            ranks=ranks,
            descends=np.logical_and((ranks > 0).any(axis=1), not self.restarts),
            ordered=np.argsort(order).astype(np.int32)[np.array(ordered, np.int64).reshape(-1, 2)],
            first=rows.searchsorted(np.arange(size + 1)),
            neighbors=neighbors.astype(np.int32),
            refines_by=codes.astype(np.int32),
            cycles=domains.cycle_of[order],
            interior=domains.interior,
            injective=space.constraints.injective and not self.textbook,
            textbook=self.textbook,
            sharded=not self.restarts,
            **filters._asdict(),
        )
        self.lay_out_roots(members(self.matrix[0]), self.program.descends[0])
        self.roots = 0 if not self.matrix.any(axis=1).all() else 1 if self.restarts else len(self.first_candidates)

    def refinements(self, table: Int32s) -> Sequence[np.ndarray]:
        """Rows, ascending; a neighbour of each; and the code of the view between them."""
        return *(table > 0).nonzero(), table[table > 0]

    def start(self) -> UllmannSearch:
        return (GuessingSearch if self.guesses else UllmannSearch)(self, self.program, self.matrix, self.dense)

    def techniques(self) -> list[str]:
        found = super().techniques()
        if not self.textbook:
            found.append("The order only breaks ties: the vertex with the fewest candidates goes next.")
        if self.dense:
            found.append("Degree sequences, common neighbours and distances filter the candidates.")
        if self.restarts:
            found.append("The search restarts until it has a first embedding.")
        if self.guesses:
            found.append("A local search guesses embeddings for the exact search to check.")
        return found
