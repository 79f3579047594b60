"""Recognises the conditions that an index can serve, or a kernel test: a property beside a value that is known."""

from collections.abc import Collection, Iterator, Set

from motifbase.model.comparing.values import MIRRORED, TEXT_TESTS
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
from motifbase.planning.clauses.conditions import without_not
from motifbase.planning.steps import Comparison


def comparison_of(condition: Expression, names: Collection[str], known: Set[str]) -> Comparison | None:
    """Of one of the named vertices or edges, with a value that reads only what is known."""
    for operator, subject, operand in _readings(condition):
        reader: str | None = None
        key: str | None = None
        match subject:
            case Call("id" | "elementid", (Variable(name),)) if operator in ("=", "in"):
                pass
            case Property(Variable(name), key) if is_plain(key):
                pass
            case Call("<id>" as reader, (Property(Variable(name), key),)) if is_plain(key) and operator in ("=", "in"):
                pass
            case _:
                continue
        if name in names and _is_known(operand, known):
            return Comparison(condition, name, key, operator, operand, reader)
    return None


def lookup_of(condition: Expression, name: str, known: Set[str]) -> Comparison | None:
    """If it says that the element's id or property equals a value from the row."""
    found = comparison_of(condition, {name}, known)
    return found if found and found.operator in ("=", "in") and variables(found.operand) else None


def implied_comparisons(conditions: Collection[Expression], name: str, known: Set[str]) -> Iterator[Comparison]:
    """Bounds by way of what is not known yet: from `y.at < z.at` and `z.at < x.at + 9`, that `y.at <= x.at + 9`."""
    readings = [reading for condition in conditions for reading in _readings(condition)]
    keys = {each.key: each for _, each, _ in readings if isinstance(each, Property) and each.subject == Variable(name)}
    for sign in "<>":
        for key, start in keys.items():
            chain: list[Expression] = [start]
            for link in chain:
                for operator, subject, operand in readings:
                    if subject != link or operator not in (sign, sign + "=", "=") or operand in chain:
                        continue
                    if not _is_known(operand, known):
                        chain += [operand] * (isinstance(operand, Property) and operand.key == key)
                    elif link is not start:
                        yield Comparison(None, name, key, sign + "=", operand)


def as_expression(name: str, condition: Condition) -> Expression:
    """Of a condition that may have slots."""
    items = [value if isinstance(value, Expression) else Constant(value) for value in condition.values]
    if condition.operator != "in" or (items and isinstance(items[0], Parameter) and items[0].type is list):
        [operand] = items
    else:
        operand = Call("[,]", tuple(items)) if items else Constant([])
    return Call(condition.operator, (Property(Variable(name), condition.property), operand))


def _readings(condition: Expression) -> Iterator[tuple[str, Expression, Expression]]:
    """Its operator, subject and operand, each way round."""
    condition = without_not(condition)
    if isinstance(condition, Call) and (condition.name in MIRRORED or condition.name in ("in", *TEXT_TESTS)):
        left, right = condition.arguments
        yield condition.name, left, right
        if condition.name in MIRRORED:
            yield MIRRORED[condition.name], right, left


def _is_known(value: Expression, known: Set[str]) -> bool:
    return variables(value) <= known and not (is_volatile(value) or any(isinstance(p, Subquery) for p in walk(value)))
