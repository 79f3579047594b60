"""Recognises the conditions that an index can serve, or a kernel test: a property beside a value that is known."""

from collections.abc import Collection, Iterator, Set
from typing import NamedTuple

from motifbase.graph.indexes.properties import INTEGER, MOMENT
from motifbase.model.comparing.values import MIRRORED, ORDER_TESTS, TEXT_TESTS
from motifbase.model.pattern import Condition, is_plain
from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    Parameter,
    Property,
    Subquery,
    Variable,
    is_volatile,
    variables,
    walk,
)
from motifbase.model.queries.temporal import Duration
from motifbase.model.queries.time_reading import KINDS
from motifbase.planning.clauses.conditions import known_values, without_not
from motifbase.planning.steps import ITSELF, Comparison


class _Subject(NamedTuple):
    """As in a Comparison."""

    name: str
    key: str | None = None
    reader: str | None = None


def comparison_of(condition: Expression, names: Collection[str], known: Set[str]) -> Comparison | None:
    """Of one of the named vertices or edges, with a value that reads only what is known."""
    for operator, subject, operand in (*_readings(condition), *_solved(condition)):
        found = _subject(subject, operator)
        if found and found.name in names and _is_known(operand, known):
            return Comparison(condition, found.name, found.key, operator, operand, found.reader)
    return None


def lookup_of(condition: Expression, name: str, known: Set[str]) -> Comparison | None:
    """If it says that the element, its id or its property equals a value from the row."""
    found = comparison_of(condition, {name}, known)
    return found if found and found.operator in ("=", "in") and variables(found.operand) else None


def implied_comparisons(
    conditions: Collection[Expression], name: str, known: Set[str], vertices: Collection[str]
) -> Iterator[Comparison]:
    """Bounds by way of what is not known yet: from `y.at < z.at` and `z.at < x.at + 9`, that `y.at <= x.at + 9`."""
    readings = [reading for condition in conditions for reading in _readings(condition)]
    subjects = {each: found for _, each, _ in readings if (found := _subject(each, "<"))}
    # Keys vouch that a function can read all of their own column, and vertices and edges have one each.
    subjects = {each: s for each, s in subjects.items() if not s.reader or (s.name in vertices) == (name in vertices)}
    for sign in "<>":
        for start, (_, key, reader) in ((each, found) for each, found in subjects.items() if found.name == name):
            chain: list[Expression] = [start]
            for link in chain:
                for operator, subject, operand in readings:
                    if subject != link or operator not in (sign, sign + "=", "=") or operand in chain:
                        continue
                    if not _is_known(operand, known):
                        chain += [operand] * (operand in subjects and subjects[operand][1:] == (key, reader))
                    elif link is not start:
                        yield Comparison(None, name, key, sign + "=", operand, reader)


def as_expression(name: str, condition: Condition) -> Expression:
    """Of a condition that may have slots."""
    items = [value if isinstance(value, Expression) else Constant(value) for value in condition.values]
    if condition.operator != "in" or (items and isinstance(items[0], Parameter) and items[0].type is list):
        [operand] = items
    else:
        operand = Call("[,]", tuple(items)) if items else Constant([])
    return Call(condition.operator, (Property(Variable(name), condition.property), operand))


def _subject(expression: Expression, operator: str) -> _Subject | None:
    is_equality = operator in ("=", "in")
    match expression:
        case Call("id" | "elementid", (Variable(name),)) if is_equality:
            return _Subject(name)
        case Variable(name) if is_equality:
            return _Subject(name, reader=ITSELF)
        case Property(Variable(name), key) if is_plain(key):
            return _Subject(name, key)
        case Call(reader, (Property(Variable(name), key),)) if is_plain(key):
            if (reader == "<id>" and is_equality) or (reader in (*KINDS, INTEGER, MOMENT) and operator in MIRRORED):
                return _Subject(name, key, reader)
    return None


def _readings(condition: Expression) -> Iterator[tuple[str, Expression, Expression]]:
    """Its operator, subject and operand, each way round."""
    condition = without_not(condition)
    if isinstance(condition, Call) and (condition.name in MIRRORED or condition.name in ("in", *TEXT_TESTS)):
        left, right = condition.arguments
        yield condition.name, left, right
        if condition.name in MIRRORED:
            yield MIRRORED[condition.name], right, left


def _solved(condition: Expression) -> Iterator[tuple[str, Expression, Expression]]:
    """For each side of a difference: `y.n - x.n < 9` as `y.n < x.n + 9`, and as `x.n > y.n - 9`."""
    for operator, difference, amount in _readings(condition):
        match difference:
            case Call("-", (end, start)) | Call("duration.between" | "duration.inseconds", (start, end)):
                if operator in ORDER_TESTS and (subjects := _sides(difference.name, (end, start), amount)):
                    yield operator, subjects[0], Call("+", (start, amount))
                    yield MIRRORED[operator], subjects[1], Call("-", (end, amount))


def _sides(function: str, sides: tuple[Expression, ...], amount: Expression) -> list[Expression]:
    """Each with the reader that says when the rearranged comparison is the same."""
    times = [each.arguments for each in sides if isinstance(each, Call) and each.name == "datetime"]
    if len(times) < len(sides):
        return [Call(INTEGER, (each,)) for each in sides] if function == "-" else []
    # Months have no fixed length.
    [length] = known_values(amount, False) or [None]
    return [Call(MOMENT, each) for each in times] if isinstance(length, Duration) and not length.months else []


def _is_known(value: Expression, known: Set[str]) -> bool:
    return variables(value) <= known and not (is_volatile(value) or any(isinstance(p, Subquery) for p in walk(value)))
