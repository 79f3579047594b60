"""Writes a condition as the plain comparisons that an index can serve, where it says the same in other words."""

from motifbase.model.comparing.values import MIRRORED, TEXT_TESTS
from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    Parameter,
    Property,
    Quantifier,
    Variable,
    conjuncts,
)

# What gives no value that `OR` would refuse
_BOOLEAN = {*MIRRORED, *TEXT_TESTS, "in", "and"}


def plain_forms(*conditions: Expression) -> list[Expression]:
    """They all hold exactly where the conditions all do."""
    return [form for condition in conditions for form in _plain_forms(condition)]


def _plain_forms(condition: Expression) -> list[Expression]:
    match condition:
        case Call("or", alternatives):
            match [each for each in alternatives if not _is_false(each)]:
                case [Call(name) as only] if name in _BOOLEAN:
                    return plain_forms(*conjuncts(only))
                case [*left] if membership := _as_membership(left):
                    return [membership]
        case Quantifier("any", item, items, Call("=", sides)):
            for subject, value in (sides, sides[::-1]):
                match subject:
                    case Property(Variable(name)) if name != item and value == Variable(item):
                        return [Call("in", (subject, items))]
    return [condition]


def _is_false(condition: Expression) -> bool:
    """As in `$key IS NULL OR v.key = $key`. A parameter that is null is bound as a constant."""
    match condition:
        case Call("is null", (Parameter(),)) | Call("is not null", (Constant(None),)):
            return True
    return False


def _as_membership(alternatives: list[Expression]) -> Expression | None:
    """`v.key = $a OR v.key = $b` as `v.key IN [$a, $b]`."""
    equalities = list(filter(None, map(_equality, alternatives)))
    if len(equalities) < len(alternatives) or len({subject for subject, _ in equalities}) != 1:
        return None
    (subject, _), *_ = equalities
    items = Call("[,]", tuple(value for _, value in equalities))
    return Call("in", (subject, items if isinstance(subject, Property) else Call("<ids>", (items,))))


def _equality(condition: Expression) -> tuple[Expression, Expression] | None:
    """A property or an id, and a value that cannot fail."""
    sides = condition.arguments if isinstance(condition, Call) and condition.name == "=" else ()
    for subject, value in (sides, sides[::-1]) if sides else ():
        match subject, value:
            case Property(Variable()), Constant() | Parameter():
                return subject, value
            case Call("id", (Variable(),)), Call("<id>", (Constant() | Parameter() as given,)) | (
                Constant() | Parameter() as given
            ):
                return subject, given
    return None
