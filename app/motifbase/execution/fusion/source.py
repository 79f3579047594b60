"""Runs a program as the source of a pipeline."""

import threading
from collections.abc import Callable

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch, Batches
from motifbase.execution.context import Context
from motifbase.execution.fusion.gathering import Table
from motifbase.execution.fusion.kernels import machine
from motifbase.execution.fusion.kernels.instructions import (
    ADDRESS,
    CAPACITY,
    COUNT,
    NEXT,
    ROWS,
    SIZE,
    SLOT_COUNT,
    SLOTS,
    STATES,
    TABLE_WORDS,
)
from motifbase.execution.fusion.kernels.tables import find_slots
from motifbase.execution.fusion.program import Program, Record
from motifbase.execution.operators.operator import Operator, Puller, Source
from motifbase.execution.operators.relational.blocking import BlockingOperator
from motifbase.execution.operators.relational.numbering import reserve_for_groups
from motifbase.execution.shards import Shards
from motifbase.execution.sinks.sink import FIRST_ROWS
from motifbase.kernels.pausing import EXHAUSTED, FUEL, NO_ROOM, PAUSED, Pausable, Pause
from motifbase.model.arrays import Int64s
from motifbase.model.memory import Reservation

# Registers of a power of two would all begin in the same few lines of the processor's cache. Lists are
# copied in whole blocks, too.
_REGISTER_WORDS = ROWS + 24
_GROWTH, _RESULT_ROWS = 4, 4 * BATCH_ROWS
# A first call is short, since it may hold up the event loop. A program that is not patient has only that one.
_FIRST_FUEL, _LATER_FUEL = FUEL // 4, FUEL // 2
_ANY_NUMBER = 1 << 16


class Common:
    """What the threads of one run share."""

    mappings = 0

    def __init__(self, program: Program, context: Context) -> None:
        """Raises Unfit if the program does not suit these parameters."""
        self.program, self.context, self.words = program, context, program.words.copy()
        self._arrays = [bind(self.words, context) for bind in program.bindings]
        # The entries of the shared loop that they have claimed
        self.claimed = np.zeros(1, np.int64)
        self.states, self.rows, self.is_long = 0, 0, False
        # The step at which one of them has given up
        self.given_up: int | None = None

    @property
    def is_light(self) -> bool:
        """Once it has a result."""
        return self.given_up is None and not self.is_long and self.rows <= FIRST_ROWS


class FusedSource(BlockingOperator, Source):
    def __init__(self, common: Common, record: Record, extend: Operator, general: Callable[[], Source]) -> None:
        """`extend` adds the program's extensions, and `general` gives the same rows without it."""
        super().__init__(common.context)
        self.common, self._record, self._extend, self._general = common, record, extend, general
        # Nobody takes them: they say how many threads can have work, until none is left.
        self.shards = [Shards(_ANY_NUMBER if common.program.is_patient else 1)]
        self._alone = None if common.program.is_patient else threading.Lock()

    def produce(self, puller: Puller) -> Batches:
        if self._alone and not self._alone.acquire(blocking=False):
            return
        common, [shards] = self.common, self.shards
        for batch in self.run(iter([Batch.of(1, {})])):
            if not isinstance(batch, Batch):
                yield batch
                continue
            shards.next_root = shards.roots
            if common.given_up is None:
                self._record.note_success()
                yield from self._extend.run(iter([batch]))
                continue
            if common.is_long:
                self._record.note_waste(common.given_up)
            yield from self._general().produce(puller)

    def start(self) -> "ProgramThread":
        return ProgramThread(self.common)


class ProgramThread:
    """One thread's words, registers and tables."""

    def __init__(self, common: Common) -> None:
        self.common, self._program, self._context = common, common.program, common.context
        self._words = common.words.copy()
        self._registers = np.empty((self._program.register_count, _REGISTER_WORDS), np.int64)
        # For the word of each table that has outgrown its registers: its rows, its slots, and what they take
        self._grown: dict[int, tuple[Int64s, np.ndarray, Reservation]] = {}
        self._arrays: list[np.ndarray] = []

    def add(self, _: Batch | None) -> Pausable[None]:
        return self._run()

    def merge(self, other: "ProgramThread") -> Pausable[None]:
        program, words = self._program, self._words
        first = program.tables[0].word
        words[program.theirs : program.theirs + TABLE_WORDS] = other._words[first : first + TABLE_WORDS]
        words[NEXT], words[COUNT] = program.merging, 1
        yield from self._run()

    def result(self) -> Batches:
        """If the program has given up, one row that stands for nothing."""
        program, common = self._program, self.common
        if program.is_patient:
            yield from self._run()
        if common.given_up is not None:
            self._grown = {}
            yield Batch.of(1, {})
            return
        rows = self._rows(table := program.tables[-1])
        common.rows = len(rows)
        for first in range(0, len(rows), _RESULT_ROWS):
            piece = rows[first : first + _RESULT_ROWS]
            columns = [kind.column(keys) for kind, keys in zip(table.kinds, piece.T.copy(), strict=True)]
            yield Batch.of(len(piece), dict(zip(program.names, columns, strict=True)))

    def _run(self) -> Pausable[None]:
        """Until the program stops, or some thread gives up."""
        program, common, words = self._program, self.common, self._words
        while common.given_up is None:
            fuel = _LATER_FUEL if common.is_long else _FIRST_FUEL
            status = machine.run(program.code, words, self._registers, common.claimed, fuel)
            common.states, words[STATES] = common.states + int(words[STATES]), 0
            for pay in program.upkeep:
                pay(words, self._arrays)
            if status == EXHAUSTED:
                return
            common.is_long |= status == PAUSED
            if status == PAUSED and program.is_patient:
                self._context.deadline.check()
                yield Pause.SHORT
            elif not (status == NO_ROOM and (yield from self._grow(program.code[words[NEXT], 1]))):
                common.given_up = program.steps[words[NEXT]] if program.is_patient else 0

    def _rows(self, table: Table) -> Int64s:
        size, width = self._words[table.word + SIZE], len(table.kinds)
        if grown := self._grown.get(table.word):
            return grown[0][:size]
        return self._registers[table.register :].reshape(-1)[: size * width].reshape(size, width)

    def _grow(self, word: int) -> Pausable[bool]:
        [table], own = [each for each in self._program.tables if each.word == word], self._words[word:]
        old, width = self._rows(table), len(table.kinds)
        if own[CAPACITY] >= table.most:
            self.common.is_long = True
            return False
        # Twice as many slots as rows take as much as one more column.
        capacity, reserved = int(own[CAPACITY]), reserve_for_groups(self._context)
        capacity *= _GROWTH if 32 * _GROWTH * capacity * (width + 1) < self._context.memory.spare else 2
        reserved.resize(8 * capacity * (width + table.is_hashed))
        rows, slots = np.empty((capacity, width), np.int64), np.zeros(2 * capacity * table.is_hashed, np.int32)
        own[ADDRESS], own[CAPACITY], own[SLOTS], own[SLOT_COUNT] = (
            rows.ctypes.data,
            capacity,
            slots.ctypes.data,
            len(slots),
        )
        for first in range(0, len(old), BATCH_ROWS):
            last = min(first + BATCH_ROWS, len(old))
            rows[first:last] = old[first:last]
            if table.is_hashed:
                find_slots(own, first, last)
            yield from self._context.pause()
        self._grown[word] = rows, slots, reserved
        return True
