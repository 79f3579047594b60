"""Emits the loops of a program's first part, and chooses those that threads share."""

from collections.abc import Callable
from typing import Any, NamedTuple

from motifbase.execution.context import Context
from motifbase.execution.fusion.assembler import Assembler, Unfit, Value
from motifbase.execution.fusion.kernels.instructions import Op
from motifbase.execution.fusion.kinds import Kind
from motifbase.model.arrays import Int64s

# Threads share the first loop that is expected to make so many rows.
ROWS_TO_SHARE = 32
# Among the words of a LIST
_LEAST_CLAIM = 4


class Sharing(NamedTuple):
    # One for each way through a Union
    loops: tuple[list[Any], ...] = ()
    # That they are expected to make
    rows: float = 1


class Loops:
    def __init__(self, assembler: Assembler) -> None:
        self._asm, self.sharing = assembler, Sharing()
        # Within a subquery or an OPTIONAL MATCH, a thread needs all the rows.
        self.is_inner = False
        # For EXISTS: rows are not made for an outer row that has a count already.
        self.enough: Value | None = None

    @property
    def is_sharing_settled(self) -> bool:
        return self.sharing.rows >= ROWS_TO_SHARE

    def over_spans(self, cursor: int, spans: int, span_words: int, fanout: float) -> None:
        """A row has so many words of spans, and is expected to lead to so many rows."""
        asm = self._asm
        if self.enough:
            whole, outer_rows = (spans, cursor), asm.rows_in(self.enough.level)
            spans, cursor = asm.registers(span_words), asm.cursor()
            asm.emit(Op.STRETCH, spans, cursor, *whole, outer_rows, self.enough.register)
        asm.list_entries(cursor, spans)
        self._offer(fanout)

    def over_keys(self, find: Callable[[Context], Int64s], kind: Kind) -> Value:
        """Which each run finds anew. There must be only one row so far."""
        asm = self._asm
        # As a table: its address, size, width and capacity
        table = asm.bound(lambda context: (keys := find(context), 1, len(keys)))
        places = asm.list_places(table)
        self._offer(1)
        return asm.compute(Op.READ_TABLE, table, places, 0, kind=kind)

    def share(self, least: int) -> None:
        """A thread claims so many entries at first."""
        if not self.sharing.loops:
            raise Unfit
        for loop in self.sharing.loops:
            loop[_LEAST_CLAIM] = least

    def _offer(self, fanout: float) -> None:
        if not (self.is_inner or self.is_sharing_settled):
            self.sharing = Sharing((self._asm.code[-1],), self.sharing.rows * fanout)
