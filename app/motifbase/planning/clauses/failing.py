"""Tells the conditions that give a truth value or null for any row from those that may fail."""

from collections.abc import Set

from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    HasLabel,
    Parameter,
    Property,
    Subquery,
    Variable,
)
from motifbase.model.queries.plan import MatchClause
from motifbase.model.queries.temporal import Duration, Time
from motifbase.planning.clauses.conditions import known_values

# These take any values.
_TESTS = {"=", "<>", "is null", "is not null", "starts with", "ends with", "contains"}


def cannot_fail(condition: Expression, elements: Set[str]) -> bool:
    """`elements` are names that stand for a vertex or an edge."""
    match condition:
        case Call("and" | "or" | "xor" | "not", arguments):
            return all(cannot_fail(argument, elements) for argument in arguments)
        case Call("in", (value, Call("<ids>", (items,)) | items)) if known_values(items, True) is not None:
            return isinstance(value, Variable) or _is_data(value, elements)
        case Call("=~", (value, Constant() | Parameter())):
            return isinstance(value, Variable) or _is_data(value, elements)
        case Call("<" | "<=" | ">" | ">=", arguments):
            return all(_is_data(argument, elements) for argument in arguments)
        case Call(name, arguments) if name in _TESTS:
            return all(isinstance(each, Variable) or _is_data(each, elements) for each in arguments)
        case HasLabel(Variable(name)):
            return name in elements
        case Parameter():
            return condition.type is bool
        case Subquery("exists"):
            return _is_data(condition, elements)
    return isinstance(condition, Constant) and isinstance(condition.value, bool | None)


def _is_data(value: Expression, elements: Set[str]) -> bool:
    """Whether it can always be worked out, and ordered against another such value."""
    match value:
        case Constant(constant):
            return not isinstance(constant, Duration | Time)
        case Parameter():
            return value.type not in (Duration, Time)
        case Call("date" | "datetime" | "localdatetime"):
            return known_values(value, False) is not None
        case Variable(name) | Property(Variable(name)) | Call("id" | "elementid" | "member", (Variable(name),)):
            return name in elements
        case Call("tolower" | "toupper", (Call("id" | "elementid") as inner,)) | Call("<id>" | "<ids>", (inner,)):
            return _is_data(inner, elements)
        case Subquery("exists" | "count", (MatchClause(vertices, edges, where),), imports) if imports <= elements:
            inside = {*elements, *vertices, *(edge.name for edge in edges if not edge.lengths)}
            along = (cannot_fail(each, inside | {edge.name}) for edge in edges for each in edge.each)
            return all(along) and all(cannot_fail(each, inside) for each in where)
    return False
