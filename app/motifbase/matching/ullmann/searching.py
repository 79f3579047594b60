"""Drives Ullmann's kernel, with its restarts and guesses."""

from collections.abc import Iterator, Sequence

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.kernels.bits import members, row_of
from motifbase.kernels.pausing import PAUSED
from motifbase.matching.driver import KernelMatcher, KernelSearch
from motifbase.matching.problem import bytes_in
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


class UllmannSearch(KernelSearch):
    def __init__(self, matcher: KernelMatcher, program: Program, matrix: Words, dense: bool) -> None:
        super().__init__(matcher)
        self._program, self._matrix = program, matrix
        self._roots = members(matrix[0])[:: -1 if program.descends[0] else 1]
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
            learning=np.array([dense and not self.space.match.bound and (program.cycles < 0).all()]),
        )
        self.reserved.grow(bytes_in(self._state, self._roots))
        self._run_fuel = self._fuel_left = _FIRST_RUN_FUEL
        self._fuel_spent = 0

    def pieces(self, shard: range) -> Iterator[tuple[Int32s, None]]:
        return iter([(self._roots[shard.start : shard.stop], None)] if shard else [])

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

    def missing(self) -> tuple[int, int, list[int]]:
        state, depth = self._state, int(self.registers["depth"])
        if self.registers["phase"] == CHECKING:
            row, vertex = state.rows[depth], state.images[depth]
        else:
            row, vertex = state.refinement["row"], state.refinement["candidate"]
        program, open_rows = self._program, state.rows[depth + 1 :]
        pairs = slice(*program.first[row : row + 2])
        codes = [
            *program.table[row, open_rows],
            *program.refines_by[pairs][state.places[program.neighbors[pairs]] > depth],
        ]
        return int(row), int(vertex), sorted({abs(int(code)) - 1 for code in codes if code})

    def waiting(self, place: int, most: int) -> Int32s:
        state, depth = self._state, self._state.places[place]
        if depth > self.registers["depth"]:
            return _some_members(state.matrix[place], int(state.refinement["candidate"]) >> 6, most)
        if depth == 0 and len(self.exchange.seeds):
            return self.exchange.seeds[self.exchange.seed[0] + 1 :, 0][:most]
        untried = state.untried[depth]
        if not self._program.descends[place]:
            return _some_members(untried, 0, most)
        skipped = int((np.bitwise_count(untried[::-1]).cumsum() > most + 64).sum())
        return _some_members(untried, skipped, most + 64)[::-1]

    def placed(self) -> Sequence[int]:
        return self._state.rows[: self.registers["depth"] + 1].tolist()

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

    def __init__(self, matcher: KernelMatcher, program: Program, matrix: Words, dense: bool) -> None:
        super().__init__(matcher, program, matrix, dense)
        self._repairer = Repairer(matrix, program.table, self.space.lists)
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
        checker = UllmannSearch(self.matcher, unordered, guessed & self._matrix, dense=False)
        checker.assign(range(1))
        rows = self.buffer(0)[:0]
        while not checker.exhausted and not checker.count:
            rows = checker.advance(1)
        self.count = self.mappings = checker.count
        self.states += checker.states
        return rows


def _some_members(row: Words, first_word: int, most: int) -> Int32s:
    """From that word on, without going through all of a long row."""
    words = np.bitwise_count(row[first_word:]).cumsum().searchsorted(most) + 1
    return members(row[first_word : first_word + words]) + 64 * first_word
