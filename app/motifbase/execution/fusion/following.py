"""Turns the steps that lay one edge into instructions."""

import numpy as np

from motifbase.execution.fusion.assembler import Unfit, Value, words_of
from motifbase.execution.fusion.expressions import Expressions
from motifbase.execution.fusion.kernels.instructions import ASKED, EQUAL, GIVEN, NONE, Op
from motifbase.execution.fusion.kinds import EDGE, VERTEX
from motifbase.execution.fusion.loops import Loops
from motifbase.execution.fusion.selections import Ranges, sift
from motifbase.graph.indexes.edge_lists import LEAST_SORTED
from motifbase.graph.indexes.lists import ENTERING, LEAVING, SKIPPING_LOOPS, WAYS
from motifbase.graph.indexes.properties import KeyRange
from motifbase.model.arrays import Int64s
from motifbase.planning.steps import EdgeEnds, FollowEdge

# Fewer entries are not worth a thought about sorting their lists.
_FEW_TESTED = 512


class Following:
    """Making one finds the spans of the present rows' edges. Then these become rows, or are counted."""

    def __init__(self, step: FollowEdge, expressions: Expressions, loops: Loops) -> None:
        self._step, self._expressions, self._loops, self._asm = step, expressions, loops, expressions.assembler
        asm, indexes = expressions.assembler, expressions.indexes
        if not indexes.can_follow(step.needs_handles):
            raise Unfit
        self._ways = ways = WAYS[step.way] if indexes.elements.edges.index.directed else LEAVING
        self._of_edge = Ranges(expressions, True, [each for each in step.comparisons if each.name == step.name])
        self._of_far = Ranges(expressions, False, [each for each in step.comparisons if each.name != step.name])
        narrowing = next((each for each in self._of_edge.all if not (each.keys.outside or step.far_is_bound)), None)
        label, order = step.test.label, narrowing.keys if narrowing else None
        self._found = found = indexes.lists.having(label, step.needs_handles, ways, order)
        is_sorted, is_patched = len(found.lists.keys) > 0, len(found.entries.later_ends) > 0
        # The overlay's edges are in no order of keys.
        self._settled = narrowing if is_sorted and not is_patched else None
        far_label = step.far_label and not indexes.labels.leads_to(label, ways, step.far_label)
        self._sieves = [*found.sieves, *indexes.labels.sieves(False, step.far_label if far_label else None)]
        self._how = indexes.lists.both_ways if ways == LEAVING | ENTERING else ways
        self._span_words = 4 * ways.bit_count() * (1 + is_patched)
        self._cursor, self._spans = asm.cursor(), asm.registers(self._span_words)
        near = asm.here(expressions.of(step.near, VERTEX))
        far = asm.here(expressions.of(step.far, VERTEX)) if step.far_is_bound else NONE
        lists = asm.put(asm.put(found.lists, found.entries), self._how)
        bounds = self._of_edge.registers(narrowing) if narrowing else NONE
        asm.emit(Op.FOLLOW, self._spans, self._cursor, lists, near, far, bounds)
        if order and not is_sorted:
            self._pay_towards_sorting(order, lists)

    @property
    def takes_all(self) -> bool:
        """Of the entries of those spans."""
        step = self._step
        return not (self._sieves or step.apart or step.avoid or step.comparisons or self._how & SKIPPING_LOOPS)

    def count(self, counts: Value) -> None:
        """Of one that `takes_all`."""
        self._asm.emit(Op.LENGTHS, counts.register, self._cursor, self._spans)

    def make_rows(self) -> None:
        asm, step, expressions = self._asm, self._step, self._expressions
        taken = [(False, asm.here(expressions.of(name, VERTEX))) for name in step.apart]
        taken += [(True, asm.here(expressions.of(name, EDGE))) for name in step.avoid]
        self._loops.over_spans(self._cursor, self._spans, self._span_words, step.fanout)
        self._of_edge.sift(self._settled)
        sift(asm, self._sieves)
        self._of_far.sift()
        for of_edges, register in taken:
            asm.emit(Op.KEEP_OTHER, asm.level.rows, of_edges, register)
        expressions.names[step.name] = Value(asm.level, asm.level.rows + 1, EDGE)
        if not step.far_is_bound:
            expressions.names[step.far] = Value(asm.level, asm.level.rows + 2, VERTEX)
        expressions.keep(*self._of_edge.left, *self._of_far.left)

    def _pay_towards_sorting(self, order: KeyRange, word: int) -> None:
        """Threads must meet the same entries up to the loop that they share, so only later lists change in a run."""
        lists, label, ways, cursor = self._expressions.indexes.lists, self._step.test.label, self._ways, self._cursor
        code, spare = self._found.code, self._asm.put(self._found.lists, self._found.entries)
        may_change = self._loops.is_sharing_settled

        def pay(words: Int64s, arrays: list[np.ndarray]) -> None:
            if words[cursor + GIVEN] < _FEW_TESTED or words[word] == spare:
                return
            if words[cursor + GIVEN] >= LEAST_SORTED * words[cursor + ASKED]:
                lists.pay_towards_sorting(order, code, ways, words[cursor + GIVEN], aside=True)
            words[cursor + ASKED] = words[cursor + GIVEN] = 0
            if may_change and len((found := lists.having(label, True, ways, order)).lists.keys):
                described = words_of((found.lists, found.entries), arrays)
                words[spare : spare + len(described)], words[word] = described, spare

        self._asm.upkeep.append(pay)


def name_ends(step: EdgeEnds, expressions: Expressions) -> None:
    """Of an edge that runs one way, and has no tests."""
    asm, names, edges = expressions.assembler, expressions.names, expressions.indexes.elements.edges
    if not edges.loaded:
        raise Unfit
    asm.keep(asm.compute(Op.IS_KNOWN, handles := expressions.of(step.name, EDGE)))
    index, given = asm.put(edges.index.for_kernels, edges.loaded, edges.later_ends), asm.here(handles)
    asm.emit(Op.READ_ENDS, ends := asm.registers(2), index, given)
    for name, end in zip((step.near, step.far), [Value(asm.level, ends + i, VERTEX) for i in (0, 1)], strict=True):
        if name in names:
            asm.keep(asm.compute(Op.COMPARE, end, expressions.of(name, VERTEX), EQUAL))
        else:
            names[name] = end
