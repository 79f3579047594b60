"""What is compared with what: an integer beside an id is read as its text."""

from motifbase.language.binder.scope import Bound, Scope
from motifbase.language.types import Kind, Type
from motifbase.model.queries.expression import Call, Expression, Parameter

_TEXTS = Kind.TEXT | Kind.ID


def compared(sign: str, left: Bound, right: Bound, scope: Scope) -> Call:
    """The sign is that of a comparison, or `in`."""
    left, right = _fixed_beside_length(left, right, scope), _fixed_beside_length(right, left, scope)
    beside_left = right.type.item if sign == "in" else right.type
    _note(sign, left, beside_left, right.expression, scope)
    if sign != "in":
        _note(sign, right, left.type, left.expression, scope)
    return Call(sign, (read_beside(left, beside_left), read_beside(right, left.type, is_list=sign == "in")))


def read_beside(value: Bound, other: Type, is_list: bool = False) -> Expression:
    """With `is_list`, it is the value's items that are compared."""
    is_list = is_list or Kind.LIST in other.kind
    own = value.type.kind | value.type.inside
    if not other.is_made_of_ids or value.type.is_made_of_ids or own in (_TEXTS | Kind.LIST if is_list else _TEXTS):
        return value.expression
    return Call("<ids>" if is_list else "<id>", (value.expression,))


def _fixed_beside_length(value: Bound, other: Bound, scope: Scope) -> Bound:
    """A bound on a path's length shapes its search."""
    match value.expression, other.expression:
        case Parameter(), Call("length" | "size") if value.type.kind == Kind.INTEGER:
            return value._replace(expression=scope.binding.fixed(value.expression))
    return value


def _note(sign: str, one: Bound, against: Type, other: Expression, scope: Scope) -> None:
    """For warnings."""
    reads = scope.binding.reads
    reads.add_comparison(one.expression, against)
    if not one.type.is_made_of_ids:
        return
    match sign, one.expression:
        case "=" | "in", Call("id" | "elementid"):
            reads.add_ids(other, is_list=sign == "in")
        case "<" | "<=" | ">" | ">=", _ if against.kind and against.kind in Kind.NUMBER:
            reads.add_order_of_ids()
