"""Turns the steps that take a row at a time into instructions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from motifbase.execution.context import Context
from motifbase.execution.fusion.assembler import Assembler, Junction, Level, Unfit, Value, words_of
from motifbase.execution.fusion.constants import MOST_ITEMS, is_constant, key_of, keys_among, value_of
from motifbase.execution.fusion.expressions import Expressions
from motifbase.execution.fusion.kernels.instructions import ASKED, EQUAL, GIVEN, NONE, ROWS, Op, Sign
from motifbase.execution.fusion.kinds import EDGE, INTEGER, NOTHING, VERTEX
from motifbase.execution.fusion.selections import Range, Ranges, sift
from motifbase.graph.host import Host
from motifbase.graph.indexes.candidates import Sieve
from motifbase.graph.indexes.edge_lists import LEAST_SORTED, Labelled
from motifbase.graph.indexes.indexes import Indexes
from motifbase.graph.indexes.lists import ENTERING, LEAVING, SKIPPING_LOOPS, WAYS
from motifbase.graph.indexes.properties import Lookup
from motifbase.graph.indexes.scales import ABSENT
from motifbase.model.arrays import Int64s
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries.expression import Call, Constant, Expression, Subquery, Variable
from motifbase.model.queries.plan import Extend, Filter, LeftJoin, Project, Union, Unwind
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.liveness import writes
from motifbase.planning.shortlist import Shortlist
from motifbase.planning.steps import Comparison, EdgeEnds, FindElements, FollowEdge, Screen, Selection

# Threads share the first loop that is expected to make so many rows.
_ROWS_TO_SHARE = 32
# Fewer entries are not worth a thought about sorting their lists.
_FEW_TESTED = 512
_WEIGHT = "\0weight"

# It is given a task's words at each pause, and at the end.
Upkeep = Callable[[Int64s, list[np.ndarray]], None]


class _Search(NamedTuple):
    """For EXISTS: rows stop once their outer row has a count."""

    outer: Level
    counts: int


class Traversal:
    def __init__(self, assembler: Assembler, host: Host, subqueries: Mapping[Subquery, Plan], is_long: bool) -> None:
        assert host.indexes
        self._asm, self._host, self._subqueries = assembler, host, subqueries
        self._indexes: Indexes = host.indexes
        self.expressions = Expressions(assembler, host.indexes, self._count, is_long)
        # Whether rows are being added up. If so, each may stand for as many as its weight.
        self.is_summed = False
        self.weight: Value | None = None
        # The loops that threads would share, one for each way through a Union, and the rows that are expected of them
        self._shared: list[list[Any]] = []
        self._rows, self._is_inner, self._is_long = 1.0, False, is_long
        self._search: _Search | None = None
        self.upkeep: list[Upkeep] = []

    def add(self, step: Step) -> None:
        expressions = self.expressions
        if isinstance(step, Selection | Screen) and step.faults:
            expressions.names[step.faults] = Constant(None)
        match step:
            case FindElements():
                self._find(step)
            case FollowEdge():
                self._follow(step)
            case EdgeEnds(way="out", avoid=()) if step.test == EdgeTest():
                self._lay(step)
            case Filter(condition) | Screen(condition):
                expressions.keep(condition)
            case Extend(name, expression) if expressions.is_plain(expression):
                expressions.names[name] = expression
            case Extend(name, expression):
                value = expressions.value(expression)
                expressions.names[name] = value if value.kind.is_given_back else expression
            case Unwind(name, items) if is_constant(items) and not self._asm.level.parent:
                expressions.names[name] = self._each_of(lambda context: _integers(value_of(items, context)))
            case LeftJoin():
                self._join(step)
            case Union(branches, ()):
                self._unite(branches)
            case Shortlist() | Project():
                pass
            case _:
                raise Unfit

    def share(self) -> None:
        """Let threads share the rows so far."""
        if not self._shared:
            raise Unfit
        for loop in self._shared:
            loop[4] = 1 if self._is_long else _ROWS_TO_SHARE

    def _find(self, step: FindElements) -> None:
        asm, indexes, kind = self._asm, self._indexes, EDGE if step.of_edges else VERTEX
        properties, labels = indexes.properties(step.of_edges), indexes.labels.sieves(step.of_edges, step.label)
        first, is_first = step.comparisons[0] if step.comparisons else None, not asm.level.parent
        anchor = first if first and is_first and is_constant(first.operand) else None
        if anchor and anchor.key is None and not (anchor.reader or step.of_edges):
            self.expressions.names[step.name] = self._each_of(lambda context: self._numbers(anchor, context))._replace(
                kind=VERTEX
            )
            self._test_later(step)
            return
        lookup: Lookup | None
        if anchor and anchor.operator == "in":
            lookup, bounds = self._listed_keys(anchor, step.of_edges)
            ranges, best = Ranges(asm, self.expressions, properties, step.comparisons[1:]), None
        else:
            ranges = Ranges(asm, self.expressions, properties, step.comparisons)
            best = self._best(step, ranges.all, is_first)
            lookup = properties.lookup(*best.keys[:3]) if best else None
            bounds = ranges.registers(best) if best else NONE
        cursor = asm.cursor()
        if lookup:
            asm.emit(Op.LOOK_UP, spans := asm.registers(8), cursor, asm.put(*lookup[:3]), bounds)
            sieves: Sequence[Sieve] = [*lookup.sieves, *labels]
        else:
            entries, given, _, sieves = indexes.labels.scan(step.of_edges, step.label, 1)
            # The general path has more ways to look up what a scan would have to test.
            if not is_first or len(given) > ROWS or (ranges.left and first and first.operator in ("=", "in")):
                raise Unfit
            asm.emit(Op.SCAN, spans := asm.registers(4), cursor, asm.put(given, entries))
        self._list(cursor, spans, step.fanout if lookup else _ROWS_TO_SHARE)
        sift(asm, sieves)
        ranges.sift(best)
        self.expressions.names[step.name] = Value(asm.level, asm.level.rows + (1 if step.of_edges else 2), kind)
        self._keep(ranges.left)

    def _best(self, step: FindElements, ranges: list[Range], is_first: bool) -> Range | None:
        if not is_first:
            return next((each for each in ranges if each.is_one_key), None)
        _, best = self._indexes.best_lookup(step.of_edges, step.label, [each.keys for each in ranges], 1)
        return next((each for each in ranges if each.keys is best), None)

    def _listed_keys(self, anchor: Comparison, of_edges: bool) -> tuple[Lookup, int]:
        """A row for each, and the register of its bounds."""
        column = self.expressions.typed(of_edges, anchor.key or "", False)
        if anchor.reader or not (column and column.is_whole):
            raise Unfit
        keys = self._each_of(lambda context: keys_among(column.scale, value_of(anchor.operand, context)))
        bounds = self._asm.registers(2)
        for side in range(2):
            self._asm.emit(Op.COPY, bounds + side, keys.register)
        return self._indexes.properties(of_edges).lookup(column.column, column.scale.sort, column.keys), bounds

    def _numbers(self, anchor: Comparison, context: Context) -> Int64s:
        ids = value_of(anchor.operand, context)
        ids = [ids] if anchor.operator == "=" else ids
        if type(ids) is not list or len(ids) > MOST_ITEMS or not set(map(type, ids)) <= {str}:
            raise Unfit
        return np.array(sorted(self._host.numbers_of(ids).values()), np.int64)

    def _test_later(self, step: FindElements) -> None:
        """All but the first comparison, of vertices that no list has given."""
        asm, expressions = self._asm, self.expressions
        if step.label is not None:
            asm.keep(expressions.has_label(step.name, step.label))
        self._keep([each.condition for each in step.comparisons[1:] if each.condition])

    def _each_of(self, find: Callable[[Context], Int64s]) -> Value:
        # As a table: its address, size, width and capacity
        table = self._asm.bound(lambda context: (keys := find(context), 1, len(keys)))
        places = self._asm.list_places(table)
        self._shared = [self._asm.code[-1]]
        return self._asm.compute(Op.READ_TABLE, table, places, 0)

    def _follow(self, step: FollowEdge) -> None:
        asm, far = self._asm, () if step.far_is_bound else (step.far,)
        if not step.dropped.issuperset((step.name, *far)) or (step.repeats and not self.is_summed):
            self._take_edges(step, None)
            return
        with self._counting(step.repeats) as counts:
            self._take_edges(step, counts)
        asm.keep(counts)
        if step.repeats:
            self.weight = asm.compute(Op.OF_INTEGERS, counts, self.weight, Sign.TIMES) if self.weight else counts

    def _take_edges(self, step: FollowEdge, counts: Value | None) -> None:
        """With `counts`, of the present rows, the edges are only added to those."""
        asm, indexes, expressions, label = self._asm, self._indexes, self.expressions, step.test.label
        if not indexes.can_follow(step.needs_handles):
            raise Unfit
        ways = WAYS[step.way] if self._host.info.directed else LEAVING
        of_edge, of_far = (
            Ranges(asm, expressions, indexes.properties(e), [c for c in step.comparisons if (c.name == step.name) == e])
            for e in (True, False)
        )
        near = asm.here(expressions.of(step.near, VERTEX))
        far = asm.here(expressions.of(step.far, VERTEX)) if step.far_is_bound else NONE
        taken = [(False, asm.here(expressions.of(name, VERTEX))) for name in step.apart]
        taken += [(True, asm.here(expressions.of(name, EDGE))) for name in step.avoid]
        narrowing = next((each for each in of_edge.all if not (each.keys.outside or step.far_is_bound)), None)
        labelled = indexes.lists.having(label, step.needs_handles, ways, narrowing.keys if narrowing else None)
        how = indexes.lists.both_ways if ways == LEAVING | ENTERING else ways
        cursor, is_patched = asm.cursor(), len(labelled.entries.later_ends) > 0
        lists, spans = (
            asm.put(asm.put(labelled.lists, labelled.entries), how),
            asm.registers(_span_words(ways, is_patched)),
        )
        if narrowing and not len(labelled.lists.keys):
            self._sort_when_paid_for(label, labelled, narrowing, ways, cursor, lists)
        asm.emit(Op.FOLLOW, spans, cursor, lists, near, far, of_edge.registers(narrowing) if narrowing else NONE)
        is_known = not step.far_label or indexes.labels.leads_to(label, ways, step.far_label)
        sieves = [*labelled.sieves, *indexes.labels.sieves(False, None if is_known else step.far_label)]
        if counts and not (sieves or taken or step.comparisons or how & SKIPPING_LOOPS):
            asm.emit(Op.LENGTHS, counts.register, cursor, spans)
            return
        self._list(cursor, spans, step.fanout, _span_words(ways, is_patched))
        of_edge.sift(narrowing if len(labelled.lists.keys) and not is_patched else None)
        sift(asm, sieves)
        of_far.sift()
        for of_edges, register in taken:
            asm.emit(Op.KEEP_OTHER, asm.level.rows, of_edges, register)
        expressions.names[step.name] = Value(asm.level, asm.level.rows + 1, EDGE)
        if not step.far_is_bound:
            expressions.names[step.far] = Value(asm.level, asm.level.rows + 2, VERTEX)
        self._keep(of_edge.left + of_far.left)
        if counts:
            self._add_to(counts)

    def _sort_when_paid_for(
        self, label: Any, labelled: Labelled, wanted: Range, ways: int, cursor: int, word: int
    ) -> None:
        """Threads must meet the same entries up to the loop that they share, so only later lists change at once."""
        lists, spare = self._indexes.lists, self._asm.put(labelled.lists, labelled.entries)
        may_change = self._rows >= _ROWS_TO_SHARE

        def pay(words: Int64s, arrays: list[np.ndarray]) -> None:
            if words[cursor + GIVEN] < _FEW_TESTED or words[word] == spare:
                return
            if words[cursor + GIVEN] >= LEAST_SORTED * words[cursor + ASKED]:
                lists.pay_towards_sorting(wanted.keys, labelled.code, ways, words[cursor + GIVEN])
            words[cursor + ASKED] = words[cursor + GIVEN] = 0
            if may_change and len((found := lists.having(label, True, ways, wanted.keys)).lists.keys):
                described = words_of((found.lists, found.entries), arrays)
                words[spare : spare + len(described)], words[word] = described, spare

        self.upkeep.append(pay)

    def _list(self, cursor: int, spans: int, fanout: float, span_words: int = 0) -> None:
        asm = self._asm
        if self._search and span_words:
            whole, rest = (spans, cursor), (asm.rows_in(self._search.outer), self._search.counts)
            asm.emit(Op.STRETCH, spans := asm.registers(span_words), cursor := asm.cursor(), *whole, *rest)
        loop = asm.list_entries(cursor, spans)
        if not self._is_inner and self._rows < _ROWS_TO_SHARE:
            self._shared, self._rows = [loop], self._rows * fanout

    def _lay(self, step: EdgeEnds) -> None:
        asm, names, edges = self._asm, self.expressions.names, self._indexes.elements.edges
        if not edges.loaded:
            raise Unfit
        asm.keep(asm.compute(Op.IS_KNOWN, handles := self.expressions.of(step.name, EDGE)))
        index, given = asm.put(edges.index.for_kernels, edges.loaded, edges.later_ends), asm.here(handles)
        asm.emit(Op.READ_ENDS, ends := asm.registers(2), index, given)
        for name, end in zip((step.near, step.far), [Value(asm.level, ends + i, VERTEX) for i in (0, 1)], strict=True):
            if name in names:
                asm.keep(asm.compute(Op.COMPARE, end, self.expressions.of(name, VERTEX), EQUAL))
            else:
                names[name] = end

    def _join(self, step: LeftJoin) -> None:
        """The rows that the inner plan makes go on to what follows, and then those for which it made none."""
        asm, expressions = self._asm, self.expressions
        junction, counts = Junction(asm), self._zeros()
        with junction.way(), self._inner(False, None):
            self._add_all(step.plan)
            self._add_to(counts)
            junction.arrive({name: expressions.value(Variable(name)) for name in step.names})
        with junction.way():
            asm.keep(asm.compute(Op.BETWEEN, counts, asm.put(0, 0), False))
            junction.arrive(dict.fromkeys(step.names, asm.constant(ABSENT, NOTHING)))
        expressions.names |= junction.joined()

    def _unite(self, branches: Sequence[Plan]) -> None:
        asm, expressions, junction = self._asm, self.expressions, Junction(self._asm)
        known, weight, before, rows, shared = expressions.names, self.weight, self._shared, self._rows, list[Any]()
        names = set.intersection(*(set().union(*map(writes, branch)) for branch in branches)) - known.keys()
        for branch in branches:
            expressions.names, self.weight, self._shared, self._rows = dict(known), weight, before, rows
            with junction.way():
                self._add_all(branch)
                found = {name: expressions.value(Variable(name)) for name in names & expressions.names.keys()}
                junction.arrive(found | ({_WEIGHT: self.weight or asm.constant(1)} if self.is_summed else {}))
            shared.append(self._shared)
        self._shared = before if any(each is before for each in shared) else [loop for each in shared for loop in each]
        self._rows, joined = _ROWS_TO_SHARE if self._shared is not before else rows, junction.joined()
        self.weight, expressions.names = joined.pop(_WEIGHT, weight), known | joined

    def _count(self, subquery: Subquery) -> Value:
        # One that imports nothing would be run again for each row.
        if not subquery.imports:
            raise Unfit
        with self._counting(subquery.kind == "count") as counts:
            self._add_all(self._subqueries[subquery])
            self._add_to(counts)
        return counts

    @contextmanager
    def _counting(self, all_of_them: bool) -> Iterator[Value]:
        counts = self._zeros()
        with self._asm.loop(), self._inner(True, None if all_of_them else _Search(counts.level, counts.register)):
            yield counts

    @contextmanager
    def _inner(self, is_summed: bool, search: _Search | None) -> Iterator[None]:
        before = self.is_summed, self.weight, self._search, self._is_inner, self.expressions.names
        self.is_summed, self.weight, self._search, self._is_inner = is_summed, None, search, True
        self.expressions.names = dict(self.expressions.names)
        yield
        self.is_summed, self.weight, self._search, self._is_inner, self.expressions.names = before

    def _zeros(self) -> Value:
        return self._asm.constant(0)

    def _add_to(self, counts: Value) -> None:
        asm = self._asm
        asm.emit(Op.COUNT_FOR, counts.register, asm.rows_in(counts.level), asm.here(self.weight or asm.constant(1)))

    def _add_all(self, steps: Plan) -> None:
        for step in steps:
            self.add(step)

    def _keep(self, conditions: list[Expression]) -> None:
        self.expressions.keep(Call("and", tuple(conditions)))


def _span_words(ways: int, is_patched: bool) -> int:
    """For each row."""
    return 4 * (2 if ways == LEAVING | ENTERING else 1) * (2 if is_patched else 1)


def _integers(items: Any) -> Int64s:
    if type(items) is not list or len(items) > MOST_ITEMS:
        raise Unfit
    return np.array([key_of(item, INTEGER) for item in items], np.int64)
