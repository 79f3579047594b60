"""Turns a step that finds vertices or edges into instructions."""

import weakref
from collections.abc import Sequence
from functools import partial

import numpy as np

from motifbase.execution.context import Context
from motifbase.execution.fusion.assembler import Unfit, Value
from motifbase.execution.fusion.constants import MOST_ITEMS, is_constant, keys_among, value_of
from motifbase.execution.fusion.expressions import Expressions
from motifbase.execution.fusion.kernels.instructions import ROWS, Op
from motifbase.execution.fusion.kinds import EDGE, INTEGER, VERTEX
from motifbase.execution.fusion.loops import ROWS_TO_SHARE, Loops
from motifbase.execution.fusion.selections import Range, Ranges, sift
from motifbase.graph.host import Host
from motifbase.graph.indexes.properties import Lookup
from motifbase.model.arrays import Int64s
from motifbase.planning.steps import Comparison, FindElements

# A lookup gives a row a span in the index, and one among the changes.
_LOOKUP_WORDS = 8


class Finding:
    def __init__(self, step: FindElements, expressions: Expressions, loops: Loops, host: Host) -> None:
        self._step, self._expressions, self._loops, self._host = step, expressions, loops, host
        self._asm, self._indexes = expressions.assembler, expressions.indexes
        # With only one row so far, it may scan.
        self._is_first = not self._asm.level.parent

    def emit(self) -> None:
        step, anchor = self._step, next(iter(self._step.comparisons), None)
        is_given = anchor and self._is_first and is_constant(anchor.operand) and not anchor.reader
        if anchor and is_given and anchor.key is None and not step.of_edges:
            self._by_ids(anchor, step.comparisons[1:])
        elif anchor and is_given and anchor.operator == "in":
            self._by_list(anchor, step.comparisons[1:])
        elif best := self._best(ranges := Ranges(self._expressions, step.of_edges, step.comparisons)):
            lookup = self._indexes.properties(step.of_edges).lookup(*best.keys[:3])
            self._look_up(lookup, ranges.registers(best), ranges, best)
        # The general path has more ways to look up what a scan would have to test.
        elif not self._is_first or (anchor and ranges.left and anchor.operator in ("=", "in")):
            raise Unfit
        else:
            self._scan(ranges)

    def _by_ids(self, anchor: Comparison, others: Sequence[Comparison]) -> None:
        step, expressions = self._step, self._expressions
        # The host keeps its programs.
        find = partial(_numbers, anchor, weakref.proxy(self._host))
        expressions.names[step.name] = self._loops.over_keys(find, VERTEX)
        if step.label is not None:
            self._asm.keep(expressions.has_label(step.name, step.label))
        expressions.keep(*(each.condition for each in others if each.condition))

    def _by_list(self, anchor: Comparison, others: Sequence[Comparison]) -> None:
        asm, of_edges = self._asm, self._step.of_edges
        if not ((column := self._expressions.typed(of_edges, anchor.key or "", False)) and column.is_whole):
            raise Unfit
        keys = self._loops.over_keys(lambda run: keys_among(column.scale, value_of(anchor.operand, run)), INTEGER)
        asm.emit(Op.COPY, bounds := asm.registers(2), keys.register)
        asm.emit(Op.COPY, bounds + 1, keys.register)
        lookup = self._indexes.properties(of_edges).lookup(column.column, column.scale.sort, column.keys)
        self._look_up(lookup, bounds, Ranges(self._expressions, of_edges, others), None)

    def _best(self, ranges: Ranges) -> Range | None:
        if not self._is_first:
            return next((each for each in ranges.all if each.is_one_key), None)
        _, best = self._indexes.best_lookup(
            self._step.of_edges, self._step.label, [each.keys for each in ranges.all], 1
        )
        return next((each for each in ranges.all if each.keys is best), None)

    def _look_up(self, lookup: Lookup, bounds: int, ranges: Ranges, settled: Range | None) -> None:
        asm, step = self._asm, self._step
        asm.emit(
            Op.LOOK_UP, spans := asm.registers(_LOOKUP_WORDS), cursor := asm.cursor(), asm.put(*lookup[:3]), bounds
        )
        self._loops.over_spans(cursor, spans, _LOOKUP_WORDS, step.fanout)
        sift(asm, [*lookup.sieves, *self._indexes.labels.sieves(step.of_edges, step.label)])
        self._finish(ranges, settled)

    def _scan(self, ranges: Ranges) -> None:
        asm, found = self._asm, self._indexes.labels.scan(self._step.of_edges, self._step.label, 1)
        if len(found.spans) > ROWS:
            raise Unfit
        asm.emit(Op.SCAN, spans := asm.registers(4), cursor := asm.cursor(), asm.put(found.spans, found.entries))
        self._loops.over_spans(cursor, spans, 4, ROWS_TO_SHARE)
        sift(asm, found.sieves)
        self._finish(ranges, None)

    def _finish(self, ranges: Ranges, settled: Range | None) -> None:
        ranges.sift(settled)
        level = self._asm.level
        found = Value(level, level.rows + 1, EDGE) if self._step.of_edges else Value(level, level.rows + 2, VERTEX)
        self._expressions.names[self._step.name] = found
        self._expressions.keep(*ranges.left)


def _numbers(anchor: Comparison, host: Host, context: Context) -> Int64s:
    ids = value_of(anchor.operand, context)
    ids = [ids] if anchor.operator == "=" else ids
    if type(ids) is not list or len(ids) > MOST_ITEMS or not set(map(type, ids)) <= {str}:
        raise Unfit
    return np.array(sorted(host.numbers_of(ids).values()), np.int64)
