"""Turns what is left of a course into checks of keys, if it is one hop whose conditions are all comparisons."""

from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from motifbase.execution.batch import Batch
from motifbase.execution.columns import to_values
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.paths.kernels.finishing import MOST_CHECKS, OPEN, Check
from motifbase.execution.paths.moves import Move, Place, move_along, remembered
from motifbase.execution.paths.stepping import Stepper
from motifbase.graph.indexes.candidates import NO_INT64S
from motifbase.graph.indexes.edge_lists import LEAST_SORTED
from motifbase.graph.indexes.indexes import Indexes
from motifbase.graph.indexes.properties import INTEGER, MOMENT, KeyRange, ValueTest
from motifbase.kernels.pausing import Pausable
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.expression import Call, Expression, Property, Variable, variables
from motifbase.model.queries.temporal import DAY, Duration
from motifbase.planning.paths.course import EDGE, EDGES, FIRST, REGISTERS, VERTEX, VERTICES, Course
from motifbase.planning.paths.rewriting import unfolded
from motifbase.planning.steps import Comparison

_RISES = {"<": (-OPEN, -1), "<=": (-OPEN, 0), "=": (0, 0), "<>": (0, 0), ">=": (0, OPEN), ">": (1, OPEN)}
_AS_TIME = ("datetime", MOMENT)
_MOST_SHIFT = 1 << 61


class Rise(NamedTuple):
    """A comparison with the same property of the step before, plus or minus an amount."""

    comparison: Comparison
    amount: Expression | None = None
    sign: int = 1


class Rest(NamedTuple):
    # Its operands are the same for all further steps of a path.
    move: Move
    rises: tuple[Rise, ...]


class Checks(NamedTuple):
    all: tuple[Check, ...]
    # A range of the first one's column, if lists in its order would serve it
    order: KeyRange | None


@remembered
def rest_of(course: Course, place: Place) -> Rest | None:
    stretch, conditions = course.stretches[place.stretch], []
    if place.stretch < len(course.stretches) - 1 or len(stretch.hops) > 1:
        return None
    for condition, number, since, once in (test for test in course.tests if test.stretch in (None, place.stretch)):
        edges = place.total if number is None else place.edges
        # Each is due from the next step on, or is done with. The kernel knows that a first edge has none before it.
        if since > edges + (not once) + (not place.total and EDGES[1] in variables(condition)):
            return None
        conditions += [condition] * (not once)
    move = move_along(stretch.hops[0], conditions, VERTICES[1], VERTEX, True)
    fixed = [each for each in move.follow.comparisons if variables(each.operand).isdisjoint(REGISTERS - {FIRST})]
    rises = [_rise(each) for each in move.follow.comparisons if each not in fixed]
    if move.others or None in rises or (not place.total and FIRST in variables(*conditions, *stretch.leaving)):
        return None
    return Rest(move._replace(follow=replace(move.follow, comparisons=tuple(fixed))), tuple(filter(None, rises)))


def _rise(comparison: Comparison) -> Rise | None:
    _, name, key, operator, operand, reader = comparison
    if not (key and operator in _RISES and reader in (None, INTEGER, *_AS_TIME)):
        return None
    before: Expression = Property(Variable(EDGES[1] if name == EDGE else VERTICES[1]), key)
    before = Call("datetime", (before,)) if reader in _AS_TIME else before
    match unfolded(operand):
        case Call("+" | "-" as sign, (same, amount)) if same == before and not variables(amount):
            return Rise(comparison, amount, 1 if sign == "+" else -1)
    return Rise(comparison) if operand == before else None


def checks_of(rest: Rest, paths: Batch, stepper: Stepper, indexes: Indexes) -> Pausable[Checks | None]:
    """None unless keys settle every comparison. Those of one column make one check."""
    operands = (yield from stepper.operands(rest.move, paths)) if rest.move.follow.comparisons else []
    if operands is None:
        return None
    checks, work = dict[Any, tuple[Check, KeyRange]](), LEAST_SORTED * len(paths)

    def add(check: Check, column: KeyRange) -> None:
        if known := checks.get(name := len(checks) if check.outside else (column.column, column.sort, check.of_edges)):
            least, most = max(check.least_rise, known[0].least_rise), min(check.most_rise, known[0].most_rise)
            check = known[0]._replace(least_rise=least, most_rise=most)
        checks[name] = check, column

    for of_edges, tests in zip((True, False), operands, strict=False):
        ranges, unsettled = indexes.properties(of_edges).ranges(tests, work)
        if unsettled:
            return None
        for each in ranges:
            add(Check(of_edges, each.keys, each.lows, each.highs, each.outside), each)
    for rise in rest.rises:
        (_, name, key, operator, _, reader), shift = rise.comparison, (yield from _shift(rise, stepper))
        column = (properties := indexes.properties(name == EDGE)).columns.get(key or "")
        # A comparison with any value of the column's sort gets its keys, if they are exact.
        any_value = "2000-01-01" if column and isinstance(column.loaded.stored, pa.DictionaryArray) else 0
        reader = reader or (INTEGER if rise.amount else None)
        ranges, unsettled = properties.ranges([ValueTest(key, ">=", [any_value], reader)], work)
        if unsettled or shift is None or abs(shift) > _MOST_SHIFT:
            return None
        least, most = (each if abs(each) == OPEN else each + shift for each in _RISES[operator])
        add(Check(name == EDGE, ranges[0].keys, NO_INT64S, NO_INT64S, operator == "<>", least, most), ranges[0])
    ordered = sorted(checks.values(), key=lambda each: (not _narrows(each[0]), not each[0].is_ordered))
    order = ordered[0][1] if ordered and _narrows(ordered[0][0]) else None
    return Checks(tuple(check for check, _ in ordered), order) if len(checks) <= MOST_CHECKS else None


def _shift(rise: Rise, stepper: Stepper) -> Pausable[int | None]:
    """Its amount, in keys."""
    if not rise.amount:
        return 0
    try:
        [amount] = to_values((yield from evaluate(rise.amount, Batch.of(1, {}), stepper.context)))
    except InvalidInput:
        return None
    if rise.comparison.reader in _AS_TIME:
        is_fixed = type(amount) is Duration and not amount.months
        amount = amount.days * DAY + amount.nanoseconds if is_fixed else None
    return rise.sign * amount if type(amount) is int else None


def _narrows(check: Check) -> bool:
    return check.of_edges and not check.outside
