"""Hands partial paths to the kernel that finishes them, where the rest of a course is one hop that keys can judge.

A path that has too many ways to go on is left to the listing, which merges paths and looks further around. It offers
that path's longer ones again, as long as the attempts in vain are a small share of all work.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import BATCH_ROWS, Batch, summable
from motifbase.execution.columns import NULL, Edges, Vertices, edge_handles, to_values
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.paths.kernels.finishing import MOST_CHECKS, OPEN, Check, Rules, Seeds, Steps, Whole, finish
from motifbase.execution.paths.kernels.sieves import EDGE_TAKEN, VERTEX_REACHED
from motifbase.execution.paths.moves import Move, Place, move_along, remembered
from motifbase.execution.paths.stepping import BATCH_WORK, FAULT, ROW, Stepper, numbered, numbers
from motifbase.graph.indexes.candidates import NO_INT32S, NO_INT64S, NO_WORDS, Keys, keep_labelled, keep_unmarked
from motifbase.graph.indexes.edge_lists import LEAST_SORTED
from motifbase.graph.indexes.indexes import Indexes
from motifbase.graph.indexes.lists import ENTERING, LEAVING
from motifbase.graph.indexes.properties import INTEGER, MOMENT, KeyRange, ValueTest
from motifbase.kernels.pausing import NO_ROOM, Pausable
from motifbase.model.arrays import Int64s, for_kernel
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.expression import Call, Expression, Property, Variable, variables
from motifbase.model.queries.temporal import DAY, Duration
from motifbase.planning.paths.course import EDGE, EDGES, FIRST, REGISTERS, VERTEX, VERTICES, Course
from motifbase.planning.paths.rewriting import unfolded
from motifbase.planning.steps import Comparison

# A column: the row of the history that has a path's last step
TIP = "path\0tip"
_LENGTH = "path\0length"
# For the paths of one group: the least stays in the processor's cache, and the most takes about a millisecond.
_LEAST_ROOM, _MOST_ROOM = 1 << 12, 1 << 15
_BYTES_PER_PLACE = 600
_MOST_IN_VAIN = 1 / 8
_FARTHEST = 1 << 61
_NO_CHECK = Check(False, Keys(NO_INT64S), NO_INT64S, NO_INT64S, False)
_NO_LABEL = (True, NO_INT32S, NO_INT32S, NO_INT32S)
_UNIQUE = {"WALK": 0, "TRAIL": EDGE_TAKEN, "ACYCLIC": VERTEX_REACHED, "SIMPLE": VERTEX_REACHED}
_WAYS = {"out": (LEAVING, ENTERING), "in": (ENTERING, LEAVING), "either": (LEAVING | ENTERING,) * 2}
_RISES = {"<": (-OPEN, -1), "<=": (-OPEN, 0), "=": (0, 0), "<>": (0, 0), ">=": (0, OPEN), ">": (1, OPEN)}
_A_TIME = "2000-01-01T00:00Z"


class _Rise(NamedTuple):
    """A comparison with the same property of the step before, to which an amount may be added."""

    comparison: Comparison
    amount: Expression | None = None
    sign: int = 1


class _Rest(NamedTuple):
    """Of a course. The move's operands are the same for all further steps."""

    move: Move
    rises: tuple[_Rise, ...]


@remembered
def _rest_of(course: Course, place: Place) -> tuple[_Rest, ...]:
    """One or none."""
    stretch, conditions = course.stretches[place.stretch], []
    if place.stretch < len(course.stretches) - 1 or len(stretch.hops) > 1:
        return ()
    for condition, number, since, once in (test for test in course.tests if test.stretch in (None, place.stretch)):
        edges = place.total if number is None else place.edges
        # A path's first edge has none before it.
        if since > edges + (not once) + (not place.total and EDGES[1] in variables(condition)):
            return ()
        conditions += [condition] * (not once)
    move = move_along(stretch.hops[0], conditions, VERTICES[1], VERTEX, True)
    fixed = [each for each in move.follow.comparisons if variables(each.operand).isdisjoint(REGISTERS - {FIRST})]
    rises = [_rise(each) for each in move.follow.comparisons if each not in fixed]
    if move.others or None in rises or (not place.total and FIRST in variables(*conditions, *stretch.leaving)):
        return ()
    follow = replace(move.follow, comparisons=tuple(fixed))
    return (_Rest(move._replace(follow=follow), tuple(filter(None, rises))),)


def _rise(comparison: Comparison) -> _Rise | None:
    _, name, key, operator, operand, reader = comparison
    before: Expression = Property(Variable(EDGES[1] if name == EDGE else VERTICES[1]), key or "")
    before = Call("datetime", (before,)) if reader in ("datetime", MOMENT) else before
    if not (key and operator in _RISES and reader in (None, INTEGER, MOMENT, "datetime")):
        return None
    match unfolded(operand):
        case Call("+" | "-" as sign, (same, amount)) if same == before and not variables(amount):
            return _Rise(comparison, amount, 1 if sign == "+" else -1)
    return _Rise(comparison) if operand == before else None


class Finisher:
    """For one stepper."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.in_vain = stepper, 0

    @property
    def is_worth_trying(self) -> bool:
        return self.in_vain <= _MOST_IN_VAIN * self.stepper.work

    def begin(self, place: Place, paths: Batch, length: int) -> Pausable["Finishing | None"]:
        """Of paths that have so many edges."""
        stepper, indexes = self.stepper, self.stepper.host.indexes
        if not (indexes and len(paths) and self.is_worth_trying and indexes.can_follow(True)):
            return None
        if stepper.step.keeps_budget or stepper.context.memory.spare < 4 * _BYTES_PER_PLACE * _LEAST_ROOM:
            return None
        for rest in _rest_of(stepper.course, place):
            if (checks := (yield from self._checks(indexes, rest, paths))) is not None:
                return Finishing(self, indexes, rest, checks, place, paths, length)
        return None

    def _checks(self, indexes: Indexes, rest: _Rest, paths: Batch) -> Pausable[list[tuple[Check, KeyRange]] | None]:
        """Each with a range of its column. The first is the one that lists had best be sorted by."""
        checks, work = dict[Any, tuple[Check, KeyRange]](), LEAST_SORTED * len(paths)
        if (operands := (yield from self.stepper.operands(rest.move, paths))) is None:
            return None
        for of_edges, tests in zip((True, False), operands, strict=True):
            ranges, unsettled = indexes.properties(of_edges).ranges(tests, work) if tests else ([], [])
            if unsettled:
                return None
            for each in ranges:
                name = len(checks) if each.outside else (each.column, each.sort, of_edges)
                checks[name] = Check(of_edges, each.keys, each.lows, each.highs, each.outside), each
        for rise in rest.rises:
            if not (found := (yield from self._relative(indexes, rise, work))):
                return None
            check, each = found
            if known := checks.get(name := len(checks) if check.outside else (each.column, each.sort, check.of_edges)):
                least, most = max(check.least_rise, known[0].least_rise), min(check.most_rise, known[0].most_rise)
                check = known[0]._replace(least_rise=least, most_rise=most)
            checks[name] = check, each
        return sorted(checks.values(), key=lambda each: _rank(each[0])) if len(checks) <= MOST_CHECKS else None

    def _relative(self, indexes: Indexes, rise: _Rise, work: int) -> Pausable[tuple[Check, KeyRange] | None]:
        (_, name, key, operator, _, reader), shift = rise.comparison, 0
        is_time, properties = reader in ("datetime", MOMENT), indexes.properties(name == EDGE)
        if rise.amount:
            try:
                [amount] = to_values((yield from evaluate(rise.amount, Batch.of(1, {}), self.stepper.context)))
            except InvalidInput:
                return None
            if is_time and type(amount) is Duration and not amount.months:
                shift = rise.sign * (amount.days * DAY + amount.nanoseconds)
            elif not is_time and type(amount) is int:
                shift, reader = rise.sign * amount, INTEGER
            else:
                return None
        # Any value of the column's sort gets its keys, and the word that they are exact.
        is_text = (column := properties.columns.get(key or "")) and isinstance(column.loaded.stored, pa.DictionaryArray)
        ranges, unsettled = properties.ranges([ValueTest(key, ">=", [_A_TIME if is_text else 0], reader)], work)
        if unsettled or abs(shift) > _FARTHEST:
            return None
        least, most = (each if abs(each) == OPEN else each + shift for each in _RISES[operator])
        return Check(name == EDGE, ranges[0].keys, NO_INT64S, NO_INT64S, operator == "<>", least, most), ranges[0]


def _rank(check: Check) -> tuple[bool, bool]:
    return check.outside or not check.of_edges, check.least_rise < 0 < check.most_rise


class Finishing:
    """Of one batch of paths."""

    def __init__(
        self,
        finisher: Finisher,
        indexes: Indexes,
        rest: _Rest,
        checks: list[tuple[Check, KeyRange]],
        place: Place,
        paths: Batch,
        length: int,
    ) -> None:
        self._finisher, self._stepper, self._paths, self._length = finisher, finisher.stepper, paths, length
        stepper, self._indexes, self._follow = self._stepper, indexes, rest.move.follow
        self._checks = tuple(check for check, _ in checks)
        self._order = checks[0][1] if checks and not _rank(checks[0][0])[0] else None
        self._ways = _WAYS[self._follow.way] if stepper.host.info.directed else (LEAVING, LEAVING)
        course, stretch, rows = stepper.course, stepper.course.stretches[-1], numbers(paths, ROW)
        least = max(course.least - length, stretch.least - place.edges)
        bounds = (course.most, length), (stretch.most, place.edges)
        most = min([_FARTHEST, *(bound - edges for bound, edges in bounds if bound is not None)])
        passes_start = course.mode in ("WALK", "TRAIL")
        self._rules = Rules(
            min(least, _FARTHEST), most, _UNIQUE[course.mode], stepper.step.cycles, passes_start, False, place.stretch
        )
        reads_edge = length and any(rise.comparison.name == EDGE for rise in rest.rises)
        self._seeds = Seeds(
            numbers(paths, VERTEX),
            for_kernel(edge_handles(paths.column(EDGE)), np.int64) if reads_edge else NO_INT64S,
            numbers(paths, TIP) if TIP in paths.others else np.full(len(paths), NULL, np.int32),
            stepper.near[rows],
            NO_INT32S if stepper.far is None else stepper.far[rows],
            stepper.taken.take(rows, axis=0) if stepper.taken.size else stepper.taken,
        )
        is_ordered = self._order and not _rank(self._checks[0])[1] and sum(each.of_edges for each in self._checks) == 1
        self._needs_handles = not is_ordered or course.mode == "TRAIL" or stretch.leaving or stepper.taken.size
        self._done, self._heavy, self.room = 0, list[int](), _LEAST_ROOM
        self._reserved = stepper.reserve()

    @property
    def goes_on(self) -> bool:
        return self._done < len(self._paths) and self._finisher.is_worth_trying

    @property
    def left(self) -> Batch:
        if not self._heavy:
            return self._paths.take(slice(self._done, None))
        return self._paths.take(np.append(self._heavy, np.arange(self._done, len(self._paths))))

    def run(self, history: Int64s, top: int, with_steps: bool) -> Pausable[tuple[Batch, Int64s]]:
        """For a few milliseconds. Gives whole paths and their lengths. A history needs `room` from `top` on."""
        stepper, room, before = self._stepper, self.room, self._done
        self._reserved.resize(_BYTES_PER_PLACE * room)
        size = max(2 * room, min(BATCH_ROWS, stepper.work))
        whole = Whole(*np.empty((3, size), np.int64), *np.empty((2, size), np.int32))
        rules, (steps, code) = self._rules._replace(with_steps=with_steps), self._steps(with_steps)
        why, self._done, count, lists, edges = finish(steps, rules, self._seeds, before, history, top, whole, room)
        stepper.note(edges)
        if self._order and edges >= LEAST_SORTED * lists / 2 and not len(steps.ahead.keys) * len(steps.back.keys):
            for ways in self._ways[: 1 + (stepper.far is not None)]:
                self._indexes.lists.pay_towards_sorting(self._order, code, ways, edges)
        if why != NO_ROOM:
            self.room = max(_LEAST_ROOM, room // 2)
        elif room < _MOST_ROOM and 16 * _BYTES_PER_PLACE * room < stepper.context.memory.spare:
            self.room = _MOST_ROOM
        else:
            self._heavy.append(self._done)
            self._done, self._finisher.in_vain = self._done + 1, self._finisher.in_vain + BATCH_WORK + 4 * room
        whole = Whole._make(column[:count] for column in whole)
        paths, lengths = self._paths.only([ROW, FIRST, FAULT]).take(whole.seeds), whole.lengths
        paths = paths.extended({VERTEX: Vertices(whole.vertices), EDGE: Edges(whole.edges), TIP: numbered(whole.tips)})
        paths = paths.weighted(summable(paths.weights) if count and paths.weights is not None else None)
        if leaving := stepper.course.stretches[-1].leaving:
            paths = yield from stepper.meeting(leaving, paths.extended({_LENGTH: numbered(lengths)}))
            lengths = numbers(paths, _LENGTH).astype(np.int64)
        return paths, lengths + self._length

    def _steps(self, with_steps: bool) -> tuple[Steps, int | None]:
        """With the code of their label."""
        lists, label, checks = self._indexes.lists, self._follow.test.label, self._checks
        code, ahead, entries, sieves = lists.having(label, True, self._ways[0], self._order)
        back = lists.having(label, True, self._ways[1], self._order).lists
        first = ahead if checks and len(checks[0].lows) else lists.having(label, True, 0, None).lists
        is_alone = not (with_steps or self._needs_handles or sieves or len(entries.later_ends))
        if is_alone and len(ahead.keys) and len(back.keys):
            ahead, back = (each._replace(handles=NO_INT32S) for each in (ahead, back))
        ways, ways_back = (lists.both_ways if each == LEAVING | ENTERING else each for each in self._ways)
        on_edges, on_vertices = dict(sieves), dict(self._indexes.labels.sieves(False, self._follow.far_label))
        parts = (
            *(first, ahead, back, ways, ways_back, entries.later_ends, entries.later_handles),
            *on_edges.get(keep_unmarked, (NO_WORDS,)),
            *(each.get(keep_labelled, _NO_LABEL)[1:] for each in (on_edges, on_vertices)),
            *(len(checks), checks + (_NO_CHECK,) * (MOST_CHECKS - len(checks))),
        )
        return Steps._make(parts), code
