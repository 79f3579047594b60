"""Writes `v.key = $a OR v.key = $b` as `v.key IN [$a, $b]`, which an index can serve."""

from motifbase.model.queries.expression import Call, Constant, Expression, Parameter, Property, Variable


def as_membership(condition: Expression) -> Expression:
    """Any other condition stays as it is."""
    if not (isinstance(condition, Call) and condition.name == "or"):
        return condition
    equalities = list(filter(None, map(_equality, condition.arguments)))
    if len(equalities) < len(condition.arguments) or len({subject for subject, _ in equalities}) > 1:
        return condition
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
