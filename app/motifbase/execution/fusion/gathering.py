"""Turns the steps that look across rows into instructions. Each ends a loop in a table, and begins another from it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from motifbase.execution.fusion.assembler import Assembler, Label, Level, Unfit, Value
from motifbase.execution.fusion.kernels import instructions
from motifbase.execution.fusion.kernels.instructions import EQUAL, LESS, NONE, ROWS, Op, Sign, Total
from motifbase.execution.fusion.kernels.values import LAST
from motifbase.execution.fusion.kinds import DOUBLE, INTEGER, NOTHING, Instant, Kind
from motifbase.execution.fusion.traversal import Traversal
from motifbase.execution.times import LIMIT
from motifbase.model.queries.expression import Call, Expression, Variable
from motifbase.model.queries.plan import Aggregation, Sort

# The general path sorts more rows sooner, and starts on more sooner.
MOST_HELD = 4 * ROWS
_PARTS = {"count": ("count",), "sum": ("sum",), "avg": ("sum", "count"), "min": ("min",), "max": ("max",)}
_TOTALS = {"count": Total.SUM, "sum": Total.SUM, "min": Total.LEAST, "max": Total.GREATEST}

# What is kept for each group: one of the _TOTALS, and its argument
_Part = tuple[str, Expression | None]


@dataclass
class Table:
    word: int
    # Its first ROWS rows lie in the registers from here on.
    register: int
    kinds: list[Kind]
    is_hashed: bool
    # It never grows beyond so many rows.
    most: int


class Gathering:
    def __init__(self, assembler: Assembler, traversal: Traversal, least_claim: int) -> None:
        """Unless the `least_claim` is 0, threads share the first loop. The program stops for them to meet after it."""
        self._asm, self._traversal, self._expressions = assembler, traversal, traversal.expressions
        self.tables: list[Table] = []
        # For threads: where they meet, where one adds another's first table to its own, and the words of that table
        self._least_claim, self.merging, self.theirs = least_claim, Label(), 0
        self._opening, self._start = Label(), Label()
        assembler.jump(self._opening)
        assembler.mark(self._start)
        self._begin_loop()

    def aggregate(self, keys: Sequence[str], aggregations: Sequence[Aggregation]) -> None:
        """With DISTINCT, rows are first grouped by its argument too."""
        expressions, names = self._expressions, self._expressions.names
        if any(each.function not in _PARTS for each in aggregations):
            raise Unfit
        ids = {name: known for name in keys if isinstance(known := names[name], Call) and known.name == "id"}
        keys = [*(name for name in keys if name not in ids), *set().union(*map(expressions.needs, ids))]
        apart = [each for each in aggregations if each.distinct and each.function not in ("min", "max")]
        if len(different := list({each.arguments[0] for each in apart})) > 1:
            raise Unfit
        values = [expressions.value(each) for each in (*map(Variable, keys), *different)]
        if not all(value.kind.is_given_back for value in values):
            raise Unfit
        terms = {
            part: self._term(part[0], expressions.value(part[1]) if part[1] else None)
            for part in _parts(each for each in aggregations if each not in apart)
        }
        found = self._grouped(values, [(name, term) for (name, _), term in terms.items()])
        totals = own = dict(zip(terms, found[len(values) :], strict=True))
        if different:
            more = {part: self._term(part[0], found[len(keys)]) for part in _parts(apart)}
            found = self._grouped(found[: len(keys)], [(name, t) for (name, _), t in (*totals.items(), *more.items())])
            totals = dict(zip(terms, found[len(keys) :], strict=False))
            own = dict(zip(more, found[len(keys) + len(terms) :], strict=True))
        names.clear()
        names |= dict(zip(keys, found, strict=False)) | ids
        names |= {each.name: self._result(each, own if each in apart else totals) for each in aggregations}

    def sort(self, step: Sort, wanted: Iterable[str]) -> None:
        asm = self._asm
        if step.limit is not None and not 0 < step.limit < MOST_HELD:
            raise Unfit
        word, ranks = self._table_words(), []
        for key in step.keys:
            if not (value := self._expressions.value(key.expression)).kind.is_ordered:
                raise Unfit
            ranks.append(asm.compute(Op.RANK, value, key.descending))
            if len(ranks) == 1 and step.limit:
                cutoff = asm.compute(Op.FILL, word + instructions.CUTOFF)
                asm.keep(asm.compute(Op.COMPARE, ranks[0], cutoff, LESS | EQUAL))
        # The place of the last key is for the row's number.
        carried, keys = self._carried(wanted), [*ranks, ranks[0]]
        table = self._new_table(word, [*keys, *carried.values()], len(keys), False, step.limit, MOST_HELD)
        self._end_loop(table, [*keys, *carried.values()], lambda values: self._put(Op.OFFER, table, values))
        asm.emit(Op.SORT, word)
        self._go_on(table, carried, len(keys))

    def limit(self, count: int, wanted: Iterable[str]) -> None:
        carried = self._carried(wanted)
        self._go_on(self._appended(list(carried.values()), count, MOST_HELD), carried, 0)

    def finish(self, values: list[Value], most: int) -> Table:
        """With a table of these."""
        asm = self._asm
        for time in (value for value in values if isinstance(value.kind, Instant)):
            asm.emit(Op.REQUIRE, asm.compute(Op.BETWEEN, time, asm.put(1 - LIMIT, LIMIT - 1), False).register)
        table = self._appended(values, None, most)
        asm.emit(Op.STOP)
        asm.mark(self._opening)
        for each in self.tables:
            asm.emit(Op.OPEN, each.word, each.register, asm.registers() if each.is_hashed else 0)
            # Without keys there is one group, even without rows.
            if each.is_hashed and not asm.words[each.word + instructions.KEYS]:
                self._put(Op.GROUP, each, [], asm.registers(3))
        asm.jump(self._start)
        return table

    def _term(self, total: str, value: Value | None) -> Value:
        """What each row adds to it."""
        asm, weight = self._asm, self._traversal.weight
        if total == "count":
            value = asm.compute(Op.IS_KNOWN, value) if value else asm.constant(1)
        assert value
        if total in ("min", "max"):
            if not (value.kind.is_ordered and value.kind.is_given_back):
                raise Unfit
            return value
        if value.kind is DOUBLE:
            weight = weight and self._expressions.as_double(weight)
            return asm.compute(Op.OF_DOUBLES, value, weight, Sign.TIMES, kind=DOUBLE) if weight else value
        if value.kind not in (INTEGER, NOTHING):
            raise Unfit
        return asm.compute(Op.OF_INTEGERS, value, weight, Sign.TIMES) if weight else value._replace(kind=INTEGER)

    def _result(self, aggregation: Aggregation, totals: dict[_Part, Value]) -> Value:
        asm, expressions = self._asm, self._expressions
        first, *rest = (totals[part] for part in _parts([aggregation]))
        if aggregation.function == "avg":
            return asm.compute(Op.OF_DOUBLES, *map(expressions.as_double, (first, *rest)), Sign.OVER, kind=DOUBLE)
        if aggregation.function in ("min", "max"):
            return first
        if first.kind is INTEGER:
            return expressions.or_else(first, asm.constant(0))
        # The sum of no doubles is an integer.
        asm.emit(Op.REQUIRE, asm.compute(Op.IS_KNOWN, first).register)
        return first

    def _grouped(self, keys: list[Value], terms: list[tuple[str, Value]]) -> list[Value]:
        """A row for each group, with its keys and totals."""
        asm, values = self._asm, [*keys, *(term for _, term in terms)]
        table = self._new_table(self._table_words(), values, len(keys), True, None, LAST)

        def add(values: list[Value]) -> None:
            groups = asm.registers(3) if keys else NONE
            if keys:
                self._put(Op.GROUP, table, values[: len(keys)], groups)
            for column, ((name, _), value) in enumerate(zip(terms, values[len(keys) :], strict=True), len(keys)):
                total = Total.SUM_OF_DOUBLES if name == "sum" and value.kind is DOUBLE else _TOTALS[name]
                asm.emit(Op.ACCUMULATE, table.word, column, groups, asm.here(value), total)

        self._end_loop(table, values, add)
        self._begin_loop()
        return self._rows_of(table.word, table.kinds)

    def _appended(self, values: list[Value], limit: int | None, most: int) -> Table:
        table = self._new_table(self._table_words(), values, 0, False, limit, most)
        self._end_loop(table, values, lambda values: self._put(Op.APPEND, table, values))
        return table

    def _carried(self, wanted: Iterable[str]) -> dict[str, Value]:
        """What those columns are, or are worked out from."""
        expressions = self._expressions
        needed = sorted(set().union(*(expressions.needs(name) for name in wanted if name in expressions.names)))
        return {name: expressions.value(Variable(name)) for name in needed}

    def _go_on(self, table: Table, carried: Iterable[str], first: int) -> None:
        names = self._expressions.names
        for name in [name for name, known in names.items() if isinstance(known, Value)]:
            del names[name]
        self._begin_loop()
        names |= dict(zip(carried, self._rows_of(table.word, table.kinds, first), strict=True))

    def _table_words(self) -> int:
        return self._asm.put(*[0] * instructions.TABLE_WORDS)

    def _new_table(
        self, word: int, values: list[Value], keys: int, is_hashed: bool, limit: int | None, most: int
    ) -> Table:
        given = {
            instructions.WIDTH: len(values),
            instructions.CAPACITY: ROWS,
            instructions.SLOT_COUNT: 2 * ROWS * is_hashed,
            instructions.KEYS: keys,
            instructions.LIMIT: LAST if limit is None else limit,
            instructions.CUTOFF: LAST,
        }
        for field, number in given.items():
            self._asm.words[word + field] = number
        kinds = [value.kind for value in values]
        self.tables.append(Table(word, self._asm.registers(len(values) or 1), kinds, is_hashed, most))
        return self.tables[-1]

    def _put(self, op: Op, table: Table, values: list[Value], *more: Any) -> None:
        registers = np.array([self._asm.here(value) for value in values], np.int64)
        self._asm.emit(op, table.word, self._asm.put(registers), *more)

    def _rows_of(self, table: int, kinds: list[Kind], first: int = 0) -> list[Value]:
        places = self._asm.list_places(table)
        return [self._asm.compute(Op.READ_TABLE, table, places, i, kind=kinds[i]) for i in range(first, len(kinds))]

    def _begin_loop(self) -> None:
        self._asm.level, self._end, self._traversal.weight = Level(), Label(), None
        self._asm.emit(Op.THEN, self._end)

    def _end_loop(self, table: Table, values: list[Value], add: Callable[[list[Value]], None]) -> None:
        asm = self._asm
        add(values)
        asm.emit(Op.BACK)
        asm.level = Level()
        if is_met := self._least_claim and table is self.tables[0]:
            self._traversal.loops.share(self._least_claim)
            asm.mark(self.merging)
            self.theirs = self._table_words()
            with asm.loop(self._end):
                add(self._rows_of(self.theirs, table.kinds))
        asm.mark(self._end)
        if is_met:
            asm.emit(Op.STOP)


def _parts(aggregations: Iterable[Aggregation]) -> list[_Part]:
    found = ((name, (*each.arguments, None)[0]) for each in aggregations for name in _PARTS[each.function])
    return list(dict.fromkeys(found))
