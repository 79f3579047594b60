"""Prepares Ullmann's matcher and drives its kernel."""

from collections.abc import Iterator

import numpy as np

from motifbase.matching.bits import members, row_of
from motifbase.matching.driver import KernelSearch
from motifbase.matching.list_cache import Miss
from motifbase.matching.lists import MOST_MATRIX_VERTICES, Lists
from motifbase.matching.problem import Problem
from motifbase.matching.ranks import Pairs, Ranks
from motifbase.matching.registers import PAUSED
from motifbase.matching.relations import plain_relations
from motifbase.matching.ullmann import dense
from motifbase.matching.ullmann.kernel import BRANCHING, CHECKING, run_ullmann
from motifbase.matching.ullmann.propagation import MOST_CANDIDATES_TO_REFINE
from motifbase.matching.ullmann.state import CHANGE, Program, State
from motifbase.model.arrays import Int32s

# A smaller pattern is matched before the dense filters would have paid for themselves.
LEAST_DENSE_PATTERN = 6
_FIRST_RUN_FUEL = 1 << 19
_RUN_GROWTH = 1.25
_SEED = 0x9E3779B97F4A7C15


def suits_dense_filters(problem: Problem) -> bool:
    small_host = problem.host.info.number_bound <= MOST_MATRIX_VERTICES and problem.resident is not None
    return small_host and problem.links.injective and not problem.domains.anchored


def most_constrained_first(problem: Problem) -> list[int]:
    sizes, neighbors = problem.domains.sizes(problem.host.info.vertex_count).tolist(), problem.links.neighbors
    return sorted(range(len(sizes)), key=lambda u: (sizes[u] > 1, -len(neighbors[u]), sizes[u]))


class PreparedUllmann:
    algorithm = "ullmann"

    def __init__(self, problem: Problem, order: list[int], ordered: Pairs, exhaustive: bool) -> None:
        self.problem, domains, size = problem, problem.domains, len(order)
        self.dense = size >= LEAST_DENSE_PATTERN and suits_dense_filters(problem)
        # Restarts help to find some embeddings, not all of them.
        self.restarts = self.dense and not exhaustive
        # The matrix, the untried candidates, and the trail's first size
        problem.resources.allow(size * domains.rows.shape[1] * (8 + 8 + 8 * CHANGE.itemsize))
        self.matrix = domains.rows[domains.row_of[order]]
        paths, common = np.zeros((size, size), np.int8), np.zeros((0, 0, 0), np.uint64)
        if self.dense:
            views = problem.require(plain_relations(problem.host.info.directed))
        if self.dense and problem.resident:
            host = dense.derived_graphs(np.bitwise_or.reduce(problem.lists.hubs[views]), problem.deadline)
            pattern = dense.derived_graphs(dense.as_bitmaps(problem.table[order][:, order] > 0), problem.deadline)
            dense.filter_by_degrees(self.matrix, pattern, host, problem.deadline)
            paths, common = dense.common_neighbors(pattern), host[1:]
        self.program = Program(
            vertices=np.array(order, np.int32),
            table=np.ascontiguousarray(problem.table[order][:, order]),
            ranks=Ranks(ordered, order).matrix(),
            paths=paths,
            common=common,
            cycles=domains.cycle_of[order],
            interior=domains.interior,
            injective=problem.links.injective,
            counting=problem.counting,
            sharded=not self.restarts,
        )
        self.first_candidates = members(self.matrix[0])
        self.roots = 0 if not self.matrix.any(axis=1).all() else 1 if self.restarts else len(self.first_candidates)

    def start(self) -> "UllmannSearch":
        return UllmannSearch(self)


class UllmannSearch(KernelSearch):
    def __init__(self, prepared: PreparedUllmann) -> None:
        super().__init__(prepared.problem)
        self._prepared, self._program = prepared, prepared.program
        size, words = prepared.matrix.shape
        self._state = State(
            registers=self.registers,
            matrix=np.empty((size, words), np.uint64),
            sizes=np.zeros(size, np.int64),
            shrunk=np.zeros(size, np.bool_),
            trail=np.empty(8 * size * words + 1024, CHANGE),
            rows=np.arange(size, dtype=np.int32),
            images=np.zeros(size, np.int32),
            cycles=np.zeros(size, np.int32),
            untried=np.empty((size, words), np.uint64),
            trail_tops=np.zeros(size, np.int64),
            weights=np.ones(size, np.int64),
            scratch=np.empty((2, words), np.uint64),
            by_size=np.empty((2, size + 2), np.int32),
            dice=np.zeros(1, np.uint64),
        )
        self._run_fuel = self._fuel_left = _FIRST_RUN_FUEL

    def pieces(self, shard: range) -> Iterator[None]:
        if shard:
            self._root_matrix = self._prepared.matrix
            self._start_over()
            if self._program.sharded:
                roots = self._prepared.first_candidates[shard.start : shard.stop]
                self._state.matrix[0] = row_of(roots, self.problem.host.info.number_bound)
            yield

    def resume(self, lists: Lists, rows: Int32s) -> int:
        registers = self.registers
        # Runs that found nothing can be dropped without a result being lost or repeated.
        if not self._prepared.restarts or self.count:
            return run_ullmann(self._program, self._state, lists, rows)
        fuel = registers["fuel"] = min(registers["fuel"], self._fuel_left)
        stopped = run_ullmann(self._program, self._state, lists, rows)
        self._fuel_left -= fuel - registers["fuel"]
        if stopped == PAUSED and self._fuel_left <= 0 and not registers["count"]:
            self._restart()
        return stopped

    def missing(self) -> Miss:
        state, depth = self._state, int(self.registers["depth"])
        if self.registers["phase"] == CHECKING:
            row, required, waiting = state.rows[depth], state.images[depth : depth + 1], members(state.untried[depth])
        else:
            open_rows = state.rows[depth + 1 :]
            row = open_rows[state.shrunk[open_rows] & (state.sizes[open_rows] <= MOST_CANDIDATES_TO_REFINE)][0]
            required = waiting = members(state.matrix[row])
        codes = self._program.table[row]
        return Miss(required, waiting, np.unique(abs(codes[codes != 0]) - 1).tolist())

    def grow(self) -> None:
        self._state = self._state._replace(trail=self.doubled(self._state.trail))

    def _start_over(self) -> None:
        state = self._state
        state.matrix[:] = self._root_matrix
        state.sizes[:] = np.bitwise_count(state.matrix).sum(axis=1)
        state.rows.sort()
        self.registers["depth"], self.registers["phase"], self.registers["top"] = 0, BRANCHING, 0

    def _restart(self) -> None:
        """Begin again in another order, without the first row's candidates that are refuted for good."""
        state = self._state
        self._root_matrix = self._root_matrix.copy()
        if state.images[0] >= 0:
            pending = state.untried[0] | row_of(state.images[:1], self.problem.host.info.number_bound)
            self._root_matrix[state.rows[0]] &= pending
        state.dice[0] = state.dice[0] or _SEED
        self._run_fuel = self._fuel_left = int(self._run_fuel * _RUN_GROWTH)
        self._start_over()
