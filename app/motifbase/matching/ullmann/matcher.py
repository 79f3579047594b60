"""Prepares Ullmann's matcher."""

import numpy as np

from motifbase.graph.adjacency_lists import MOST_MATRIX_VERTICES
from motifbase.graph.relations import plain_relations
from motifbase.matching.problem import Problem
from motifbase.matching.ullmann import dense
from motifbase.matching.ullmann.searching import GuessingSearch, UllmannSearch, first_row_candidates
from motifbase.matching.ullmann.state import CHANGE, Program
from motifbase.model.pattern import OrderedPairs
from motifbase.symmetry.partial_order import PartialOrder

# A smaller pattern is matched before the dense filters would have paid for themselves.
LEAST_DENSE_PATTERN = 6


def suits_dense_filters(problem: Problem) -> bool:
    small_host = problem.host.info.number_bound <= MOST_MATRIX_VERTICES and problem.resident is not None
    return small_host and problem.constraints.injective and not problem.domains.anchored


def most_constrained_first(problem: Problem) -> list[int]:
    sizes, neighbors = problem.domains.sizes(problem.host.info.vertex_count).tolist(), problem.constraints.neighbors
    return sorted(range(len(sizes)), key=lambda u: (sizes[u] > 1, -len(neighbors[u]), sizes[u]))


class PreparedUllmann:
    algorithm = "ullmann"

    def __init__(
        self, problem: Problem, order: list[int], ordered: OrderedPairs, exhaustive: bool, most: int | None
    ) -> None:
        """No more than `most` mappings will be asked for."""
        self.problem, domains, size = problem, problem.domains, len(order)
        # The matrix, the untried candidates, and the trail's first size
        problem.resources.allow(size * domains.rows.shape[1] * (8 + 8 + 8 * CHANGE.itemsize))
        self.matrix = domains.rows[domains.row_of[order]]
        self.dense = size >= LEAST_DENSE_PATTERN and suits_dense_filters(problem)
        views = problem.require(plain_relations(problem.host.info.directed)) if self.dense else []
        self.dense &= problem.resident is not None
        # Restarts help to find some embeddings, not all of them; a guess finds one.
        self.restarts = self.dense and not exhaustive
        self.guesses = self.restarts and most == 1 and size <= problem.host.info.number_bound
        table = np.ascontiguousarray(problem.table[order][:, order])
        filters = dense.no_filters(size)
        if self.dense:
            adjacency = np.bitwise_or.reduce(problem.lists.hubs[views])
            filters = dense.apply_filters(self.matrix, table > 0, adjacency, problem.deadline)
        rows, neighbors = (table > 0).nonzero()
        ranks = PartialOrder(ordered, order).matrix()
        self.program = Program(
            vertices=np.array(order, np.int32),
            table=table,
            ranks=ranks,
            descends=np.logical_and((ranks > 0).any(axis=1), not self.restarts),
            ordered=np.argsort(order).astype(np.int32)[np.array(ordered, np.int64).reshape(-1, 2)],
            first=rows.searchsorted(np.arange(size + 1)),
            neighbors=neighbors.astype(np.int32),
            cycles=domains.cycle_of[order],
            interior=domains.interior,
            injective=problem.constraints.injective,
            counting=problem.counting,
            sharded=not self.restarts,
            **filters._asdict(),
        )
        self.first_candidates = first_row_candidates(self.program, self.matrix)
        self.roots = 0 if not self.matrix.any(axis=1).all() else 1 if self.restarts else len(self.first_candidates)

    def start(self) -> UllmannSearch:
        return (GuessingSearch if self.guesses else UllmannSearch)(self.problem, self.program, self.matrix, self.dense)
