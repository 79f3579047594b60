"""Drives Ullmann's kernel, with its restarts and guesses."""

from collections.abc import Iterator

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.list_cache import Miss
from motifbase.kernels.bits import members, row_of
from motifbase.kernels.pausing import PAUSED
from motifbase.matching.driver import KernelSearch
from motifbase.matching.search_space import SearchSpace
from motifbase.matching.ullmann.kernel import BRANCHING, CHECKING, REFINING, run_ullmann
from motifbase.matching.ullmann.repairing import Repairer
from motifbase.matching.ullmann.state import CHANGE, NO_ROW, REFINEMENT, SEED, Nogoods, Program, State
from motifbase.model.arrays import Int32s, Words, for_kernel

# Every run leaves a nogood that each later choice looks at, so runs grow to keep them few.
_FIRST_RUN_FUEL, _RUN_GROWTH = 1 << 18, 1.05
# What a restart keeps of the rows' failures
_WEIGHT_MEMORY = 0.8
# Fuel that the exact search gets for each turn of guessing, at first; it grows, as guesses seldom succeed late.
_FUEL_PER_GUESS, _GUESS_BACKOFF = 1 << 20, 1.005


def first_row_candidates(program: Program, matrix: Words) -> Int32s:
    return members(matrix[0])[:: -1 if program.descends[0] else 1]


class UllmannSearch(KernelSearch):
    def __init__(self, space: SearchSpace, program: Program, matrix: Words, dense: bool) -> None:
        super().__init__(space)
        self._program, self._matrix, self._roots = program, matrix, first_row_candidates(program, matrix)
        size, words = matrix.shape
        self._state = State(
            registers=self.registers,
            matrix=np.empty((size, words), np.uint64),
            sizes=np.zeros(size, np.int64),
            shrunk=np.zeros(size, np.bool_),
            refinement=np.zeros(1, REFINEMENT)[0],
            trail=np.empty(8 * size * words + 1024, CHANGE),
            rows=np.arange(size, dtype=np.int32),
            places=np.arange(size, dtype=np.int32),
            vertices=np.zeros(size, np.int32),
            images=np.zeros(size, np.int32),
            cycles=np.zeros(size, np.int32),
            untried=np.empty((size, words), np.uint64),
            trail_tops=np.zeros(size, np.int64),
            weights=np.ones(size),
            scratch=np.empty((2, words), np.uint64),
            by_size=np.empty((2, size + 2), np.int32),
            dice=np.zeros(1, np.uint64),
            nogoods=Nogoods(
                np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.int32), np.empty((0, words), np.uint64)
            ),
            learning=np.array([dense and not space.match.bound and (program.cycles < 0).all()]),
        )
        self._run_fuel = self._fuel_left = _FIRST_RUN_FUEL
        self._fuel_spent = 0

    def pieces(self, shard: range) -> Iterator[Int32s]:
        if shard:
            yield self._roots[shard.start : shard.stop]

    def begin(self, roots: Int32s) -> None:
        self._root_matrix, self.exchange.seed[0] = self._matrix, -1
        self._start_over()
        state = self._state
        if self._program.sharded:
            state.matrix[0] = row_of(for_kernel(roots), self.space.host.info.number_bound)
        if self._program.textbook:
            # The whole matrix is refined before the first choice.
            state.sizes[0], state.shrunk[:] = np.bitwise_count(state.matrix[0]).sum(), True
            self.registers["depth"], self.registers["phase"] = -1, REFINING

    def drop(self) -> None:
        """`begin` leaves nothing of it."""

    def resume(self, lists: AdjacencyLists) -> int:
        registers = self.registers
        # Runs that found nothing can be dropped without a result being lost or repeated.
        if self._program.sharded or self.count:
            return run_ullmann(self._program, self._state, lists, self.exchange)
        fuel = registers["fuel"] = min(registers["fuel"], self._fuel_left)
        stopped = run_ullmann(self._program, self._state, lists, self.exchange)
        self._fuel_left -= fuel - registers["fuel"]
        self._fuel_spent += fuel - registers["fuel"]
        if stopped == PAUSED and self._fuel_left <= 0 and not registers["count"]:
            self._restart()
        return stopped

    def missing(self) -> Miss:
        state, depth = self._state, int(self.registers["depth"])
        if self.registers["phase"] == CHECKING:
            row, required, waiting = state.rows[depth], state.images[depth : depth + 1], members(state.untried[depth])
            waiting = waiting[::-1] if self._program.descends[row] else waiting
        else:
            row = state.refinement["row"]
            waiting = members(state.matrix[row])
            waiting = waiting[waiting.searchsorted(state.refinement["candidate"]) :]
            required = waiting[:1]
        codes = self._program.table[row]
        return Miss(required, waiting, np.unique(abs(codes[codes != 0]) - 1).tolist())

    def grow(self) -> None:
        self._state = self._state._replace(trail=self.doubled(self._state.trail))

    def _start_over(self) -> None:
        state = self._state
        state.matrix[:] = self._root_matrix
        state.sizes[:] = np.bitwise_count(state.matrix).sum(axis=1)
        state.rows[:] = state.places[:] = range(len(state.rows))
        state.refinement["row"] = NO_ROW
        self.registers["depth"], self.registers["phase"], self.registers["top"] = 0, BRANCHING, 0

    def _restart(self) -> None:
        """Begin again in another order, and remember what this run has refuted."""
        state, depth = self._state, int(self.registers["depth"])
        if self.registers["phase"] == BRANCHING or state.images[depth] < 0:
            depth -= 1
        # The deepest image may be refuted already; counting it as open only costs a second look.
        rows, images = state.rows[: depth + 1], state.images[: depth + 1]
        refuted = state.matrix[rows] & ~state.untried[: depth + 1]
        refuted[np.arange(depth + 1), images >> 6] &= ~(np.uint64(1) << (images & 63).astype(np.uint64))
        if depth >= 0:
            self._root_matrix = self._root_matrix.copy()
            self._root_matrix[rows[0]] &= ~refuted[0]
        old = state.nogoods
        starts = np.append(old.starts, old.starts[-1] + len(rows))
        grown = np.append(old.rows, rows), np.append(old.images, images), np.concatenate((old.refuted, refuted))
        self._state = state._replace(nogoods=Nogoods(starts, *grown))
        state.dice[0] = state.dice[0] or SEED
        state.weights[:] = 1 + (state.weights - 1) * _WEIGHT_MEMORY
        self._run_fuel = self._fuel_left = int(self._run_fuel * _RUN_GROWTH)
        self._start_over()


class GuessingSearch(UllmannSearch):
    """For when one mapping is enough, and so none can be reported twice: takes turns with a local search."""

    def __init__(self, space: SearchSpace, program: Program, matrix: Words, dense: bool) -> None:
        super().__init__(space, program, matrix, dense)
        self._repairer = Repairer(matrix, program.table, space.lists)
        self._fuel_per_guess = self._guess_at = float(_FUEL_PER_GUESS)

    def advance(self, most: int) -> Int32s:
        if self.count or self._fuel_spent < self._guess_at:
            return super().advance(most)
        self._fuel_per_guess *= _GUESS_BACKOFF
        self._guess_at += self._fuel_per_guess
        images = self._repairer.guess()
        return self.buffer(0)[:0] if images is None else self._check(images)

    def _check(self, images: Int32s) -> Int32s:
        """Search with the guess as the only candidates. Any member of its class will do, so no order is asked."""
        program, bound = self._program, self.space.host.info.number_bound
        unordered = program._replace(ranks=np.zeros_like(program.ranks), ordered=program.ordered[:0], sharded=True)
        guessed = np.array([row_of(image, bound) for image in images[:, np.newaxis]])
        checker = UllmannSearch(self.space, unordered, guessed & self._matrix, dense=False)
        checker.assign(range(1))
        rows = self.buffer(0)[:0]
        while not checker.exhausted and not checker.count:
            rows = checker.advance(1)
        self.count = self.mappings = checker.count
        self.states += checker.states
        return rows
