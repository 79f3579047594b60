"""Lays out a program's instructions, words and registers, and keeps track of which rows each register belongs to."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from motifbase.execution.context import Context
from motifbase.execution.fusion.kernels.instructions import COUNT, CURSOR_WORDS, FIRST_WORDS, NONE, OPERANDS, ROWS, Op
from motifbase.execution.fusion.kinds import INTEGER, NOTHING, Kind
from motifbase.graph.indexes.candidates import Entries
from motifbase.model.arrays import Int64s

# The stack is one register, and has two words for each loop.
_MOST_REGISTERS = ROWS // 2

# Writes what follows from a run's parameters among the words. What it gives must be kept while they are in use.
Binding = Callable[[Int64s, Context], Any]
# It is given a thread's words at each pause and at the end, and the arrays to which it may add.
Upkeep = Callable[[Int64s, list[np.ndarray]], None]


class Unfit(Exception):
    """A program cannot be sure to do this as the general path does."""


@dataclass(eq=False)
class Level:
    """The rows between two instructions that make or drop some."""

    parent: "Level | None" = None
    # The register that has each row's row in the parent
    rows: int = NONE


class Value(NamedTuple):
    level: Level
    register: int
    kind: Kind = INTEGER


class Label:
    """The place of an instruction that is yet to come."""

    place = NONE


class Assembler:
    def __init__(self, context: Context) -> None:
        """The context is that of the run which is the first to want the program."""
        self.context, self.level = context, Level()
        self.code: list[list[Any]] = []
        self.words: list[int] = [int(word == COUNT) for word in range(FIRST_WORDS)]
        self.register_count = 1
        # A version of the graph keeps these, so they must not refer to it.
        self.bindings: list[Binding] = []
        self.upkeep: list[Upkeep] = []
        # What has been worked out for the rows of each level
        self._known: dict[tuple[Level, Hashable], Value] = {}
        # Those whose addresses are among the words
        self.arrays: list[np.ndarray] = []
        self._identity = self.put(Entries(loaded=2**62))

    def emit(self, op: Op, *operands: int | Label) -> None:
        self.code.append([op, *operands, *[NONE] * (OPERANDS - len(operands))])

    def mark(self, label: Label) -> None:
        label.place = len(self.code)

    def jump(self, label: Label) -> None:
        self.emit(Op.THEN, label)
        self.emit(Op.BACK)

    def finished(self) -> Int64s:
        return np.array([[each.place if type(each) is Label else each for each in row] for row in self.code], np.int64)

    def registers(self, count: int = 1) -> int:
        """The first of so many new ones."""
        self.register_count += count
        if self.register_count > _MOST_REGISTERS:
            raise Unfit
        return self.register_count - count

    def put(self, *values: Any) -> int:
        """Among the words. Gives the place of the first."""
        place = len(self.words)
        self.words += words_of(values, self.arrays)
        return place

    def cursor(self) -> int:
        return self.put(*[0] * CURSOR_WORDS)

    def bound(self, find: Callable[[Context], Sequence[Any]]) -> int:
        """Words that each run finds anew."""
        place = self.put(*find(self.context))

        def bind(words: Int64s, context: Context) -> Any:
            found = words_of(find(context), arrays := list[np.ndarray]())
            words[place : place + len(found)] = found
            return arrays

        self.bindings.append(bind)
        return place

    def compute(self, op: Op, *operands: int | Value, kind: Kind = INTEGER) -> Value:
        """For the present rows."""
        given = [self.here(each) if isinstance(each, Value) else each for each in operands]
        if not (found := self._known.get(name := (self.level, (op, kind, *given)))):
            found = self._known[name] = Value(self.level, self.registers(), kind)
            self.emit(op, found.register, *given)
        return found

    def constant(self, number: int, kind: Kind = INTEGER) -> Value:
        return self.compute(Op.FILL, self.put(number), kind=kind)

    def here(self, value: Value) -> int:
        """The register that has it for the present rows."""
        if value.level is self.level:
            return value.register
        return self.compute(Op.TAKE, value.register, self.rows_in(value.level)).register

    def rows_in(self, earlier: Level) -> int:
        """The register that has each present row's row there."""
        if earlier is self.level:
            return self.compute(Op.NUMBER).register
        level, rows = self.level.parent, self.level.rows
        while level and level is not earlier:
            rows, level = self.compute(Op.TAKE, level.rows, rows).register, level.parent
        assert level
        return rows

    def once(self, name: Hashable, work_out: Callable[[], Value]) -> Value:
        """Unless the present rows, or those that they came from, have it already."""
        level: Level | None = self.level
        while level and (level, name) not in self._known:
            level = level.parent
        if level:
            return self._known[level, name]
        value = work_out()
        self._known[self.level, name] = value
        return value

    def keep(self, truths: Value) -> None:
        given, rows = self.here(truths), self.registers()
        self.emit(Op.SELECT, rows, given)
        self.level = Level(self.level, rows)

    def list_entries(self, cursor: int, spans: int, of_graph: bool = True) -> None:
        """A row for each. The register of the new level's rows is followed by those of its handles and far ends."""
        self.level = Level(self.level, self.registers(3))
        self.emit(Op.LIST, self.level.rows, cursor, spans, 0, of_graph)

    def list_places(self, table: int) -> Value:
        """A row for each of a table's, or for each item of an array. There must be only one row so far."""
        self.emit(Op.SCAN_TABLE, spans := self.registers(), cursor := self.cursor(), table, self._identity)
        self.list_entries(cursor, spans, False)
        return Value(self.level, self.level.rows + 1)

    @contextmanager
    def loop(self, afterwards: Label | None = None) -> Iterator[None]:
        """What is emitted meanwhile goes through all the rows that it makes. Then the present rows go on."""
        level, known, end = self.level, dict(self._known), afterwards or Label()
        self.emit(Op.THEN, end)
        yield
        self.emit(Op.BACK)
        self.level, self._known = level, known
        if not afterwards:
            self.mark(end)


class Junction:
    """Where rows that have come from the present ones by several ways go on alike."""

    def __init__(self, assembler: Assembler) -> None:
        self._asm, self._afterwards = assembler, Label()
        self._level, self._columns = Level(assembler.level, assembler.registers()), dict[str, Value]()

    def arrive(self, columns: dict[str, Value]) -> None:
        """At the end of each way, which is a `loop`."""
        asm, level = self._asm, self._level
        assert level.parent
        for name, value in columns.items():
            given = self._columns[name] = self._columns.get(name) or Value(level, asm.registers(), value.kind)
            if value.kind not in (given.kind, NOTHING):
                raise Unfit
            asm.emit(Op.COPY, given.register, asm.here(value))
        asm.emit(Op.COPY, level.rows, asm.rows_in(level.parent))
        asm.emit(Op.THEN, self._afterwards)

    def joined(self) -> dict[str, Value]:
        """After the last way."""
        self._asm.emit(Op.BACK)
        self._asm.mark(self._afterwards)
        self._asm.level = self._level
        return self._columns


def words_of(values: Sequence[Any], arrays: list[np.ndarray]) -> list[int]:
    """It adds those that it meets to `arrays`."""
    words = list[int]()
    for value in values:
        if isinstance(value, np.ndarray):
            assert value.flags.c_contiguous
            words += value.ctypes.data, len(value)
            arrays.append(value)
        else:
            words += words_of(value, arrays) if isinstance(value, tuple) else [value]
    return words
