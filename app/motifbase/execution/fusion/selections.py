"""Turns a step's comparisons into ranges of keys, which indexes, sorted lists and sieves can take."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from motifbase.execution.context import Context
from motifbase.execution.fusion.assembler import Assembler, Unfit
from motifbase.execution.fusion.constants import is_constant, keys_meeting, value_of
from motifbase.execution.fusion.expressions import OUTCOMES, Expressions
from motifbase.execution.fusion.kernels.instructions import NONE, Op
from motifbase.execution.fusion.kinds import INTEGER
from motifbase.graph.indexes.candidates import NO_INT64S, Sieve, keep_labelled, keep_unmarked
from motifbase.graph.indexes.keys import OPERATORS, sort_among
from motifbase.graph.indexes.properties import INTEGER as AS_INTEGER
from motifbase.graph.indexes.properties import MOMENT, KeyRange, ValueTest
from motifbase.graph.indexes.scales import LEAST, MOST
from motifbase.model.queries.expression import Expression
from motifbase.planning.steps import Comparison

Bounds = Callable[[Context], list[int]]
_SIEVES = {keep_labelled: Op.KEEP_LABELLED, keep_unmarked: Op.KEEP_UNMARKED}


class Range(NamedTuple):
    # Its lows and highs are those of the first run, if they are constant.
    keys: KeyRange
    # The register of the lows, which the highs follow; or else their words
    register: int = NONE
    word: int = NONE
    is_one_key: bool = False


class Ranges:
    """Of one vertex or edge, for the rows before the step."""

    def __init__(self, expressions: Expressions, of_edges: bool, comparisons: Sequence[Comparison]) -> None:
        self._asm, self._expressions = expressions.assembler, expressions
        self._properties = expressions.indexes.properties(of_edges)
        # The conditions that the ranges do not settle
        self.left: list[Expression] = []
        constant = [each for each in comparisons if is_constant(each.operand)]
        self.all = [*self._varying([each for each in comparisons if each not in constant]), *self._constant(constant)]

    def registers(self, wanted: Range) -> int:
        """Of its lows and highs."""
        return wanted.register if wanted.word == NONE else self._filled(wanted.word)

    def sift(self, settled: Range | None = None) -> None:
        """The rows that have just been listed."""
        asm, of_edges = self._asm, self._properties.of_edges
        for each in self.all:
            if each is not settled:
                keys = asm.put(each.keys.keys)
                asm.emit(Op.KEEP_WITHIN, asm.level.rows, keys, of_edges, each.keys.outside, each.register, each.word)

    def _constant(self, comparisons: list[Comparison]) -> Iterator[Range]:
        properties = self._properties

        def find(context: Context) -> tuple[list[KeyRange], list[int]]:
            tests = [ValueTest(e.key, e.operator, [value_of(e.operand, context)], e.reader) for e in comparisons]
            # Text beside a time is read as one, so a chain of such comparisons implies nothing.
            for each, test in zip(comparisons, tests, strict=True):
                if not (each.condition or each.reader) and sort_among(test.operands) == "date":
                    raise Unfit
            return properties.ranges(tests, 0)

        def bounds(context: Context) -> list[int]:
            found, unsettled_now = find(context)
            if unsettled_now != unsettled or len(found) != len(ranges):
                raise Unfit
            words = list[int]()
            for each, first in zip(found, ranges, strict=True):
                if each.keys is not first.keys or each.outside != first.outside:
                    raise Unfit
                words += each.lows[0], each.highs[0]
            return words

        ranges, unsettled = find(self._asm.context)
        self._leave([comparisons[place] for place in unsettled])
        word = self._asm.bound(self._plain_bounds(comparisons, ranges) or bounds) if ranges else NONE
        for place, each in enumerate(ranges):
            yield Range(each, NONE, word + 2 * place, each.lows[0] >= each.highs[0] and not each.outside)

    def _plain_bounds(self, comparisons: list[Comparison], ranges: list[KeyRange]) -> Bounds | None:
        """The quick way, where each compares a column of exact keys as it is."""
        places, tests = {each.column: 2 * place for place, each in enumerate(ranges) if not each.outside}, []
        for each in comparisons:
            place = places.get(self._properties.columns.get(each.key or ""))  # type: ignore[arg-type]
            column = None if place is None or each.reader else self._properties.typed(each.key or "", False)
            if not (place is not None and column and column.is_whole and column.keys is ranges[place // 2].keys):
                return None
            tests.append((place, column.scale, each.operator, each.operand))

        def bounds(context: Context) -> list[int]:
            words = [LEAST - 1, MOST + 1] * len(ranges)
            for place, scale, operator, operand in tests:
                low, high = keys_meeting(scale, operator, value_of(operand, context))
                words[place : place + 2] = max(low, words[place]), min(high, words[place + 1])
            return words

        return bounds if len(places) == len(ranges) and all(each[2] in OPERATORS for each in tests) else None

    def _varying(self, comparisons: list[Comparison]) -> Iterator[Range]:
        asm, expressions, ranges = self._asm, self._expressions, dict[object, Range]()
        for each in comparisons:
            is_ranged = each.operator in OUTCOMES and each.operator != "<>"
            as_times = each.reader in ("datetime", MOMENT)
            is_read = each.key is not None and is_ranged and (as_times or each.reader in (None, AS_INTEGER))
            column = expressions.typed(self._properties.of_edges, each.key or "", as_times) if is_read else None
            operand = expressions.value(each.operand) if column and column.is_whole else None
            is_fit = column and operand and operand.kind.scale is expressions.kind_in(column).scale
            if not (column and operand and is_fit and (each.reader != AS_INTEGER or operand.kind is INTEGER)):
                self._leave([each])
                continue
            if not (wanted := ranges.get(name := (each.key, as_times))):
                keys = KeyRange(column.column, column.scale.sort, column.keys, NO_INT64S, NO_INT64S, False)
                wanted = Range(keys, self._filled(asm.put(LEAST, MOST)))
            asm.emit(Op.NARROW, wanted.register, asm.here(operand), OUTCOMES[each.operator])
            ranges[name] = wanted._replace(is_one_key=wanted.is_one_key or each.operator == "=")
        return iter(ranges.values())

    def _filled(self, word: int) -> int:
        first = self._asm.registers(2)
        for side in range(2):
            self._asm.emit(Op.FILL, first + side, word + side)
        return first

    def _leave(self, comparisons: list[Comparison]) -> None:
        self.left += (each.condition for each in comparisons if each.condition)


def sift(assembler: Assembler, sieves: Sequence[Sieve]) -> None:
    """The rows that have just been listed."""
    for sieve, arguments in sieves:
        assembler.emit(_SIEVES[sieve], assembler.level.rows, assembler.put(*arguments))
