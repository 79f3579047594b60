"""Logic, comparisons, arithmetic, tests of labels, and CASE."""

from collections.abc import Callable, Sequence
from itertools import islice, pairwise

from motifbase.language.binder.comparisons import compared
from motifbase.language.binder.scope import Binder, Bound, Scope
from motifbase.language.binder.terms import NULL, constant
from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.literals import name_of, number_of
from motifbase.language.syntax.tokens import Token
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Kind, Type, described, either, holding
from motifbase.model.queries.expression import (
    Call,
    Case,
    Constant,
    Expression,
    Fold,
    HasLabel,
    Reduce,
    Subquery,
    Variable,
    is_volatile,
    walk,
)

BOOLEAN = Type(Kind.BOOLEAN)

_SCALED = Kind.NUMBER | Kind.DURATION
_OPERANDS = {"-": Kind.NUMBER | Kind.TEMPORAL, "*": _SCALED, "/": _SCALED, "%": Kind.NUMBER, "^": Kind.NUMBER}
_ADDED = Kind.NUMBER | Kind.TEXT | Kind.TEMPORAL | Kind.BOOLEAN
# An operand that is used twice is written out twice up to this size, so that the planner can see through it.
_MOST_PARTS_REPEATED = 12


def has_labels(subject: Bound, node: Node, scope: Scope) -> Expression:
    if node.kind == "name":
        scope.binding.reads.add_label(subject.type, label := name_of(node))
        return HasLabel(subject.expression, label)
    if node.kind == "any_label":
        return HasLabel(subject.expression, None)
    parts = [has_labels(subject, child, scope) for child in node.children]
    if node.kind == "label_not":
        return Call("not", tuple(parts))
    return _joined("or" if node.kind == "label_or" else "and", parts)


def _joined(operator: str, operands: Sequence[Expression]) -> Expression:
    flat: list[Expression] = []
    for operand in operands:
        flat += operand.arguments if isinstance(operand, Call) and operand.name == operator else (operand,)
    return Call(operator, tuple(flat)) if len(flat) > 1 else flat[0]


def _evaluated_once(operands: list[Expression], use: Callable[..., Expression], scope: Scope) -> Expression:
    """What `use` makes of operands that it repeats. The large and the random ones reach it through a variable."""
    costly = [at for at, operand in enumerate(operands) if not _may_be_repeated(operand)]
    if not costly:
        return use(*operands)
    held, unused = scope.binding.new_column(), scope.binding.new_column()
    values = Call("[,]", tuple(operands[at] for at in costly))
    for place, at in enumerate(costly):
        operands[at] = Call("[]", (Variable(held), Constant(place)))
    return Reduce(held, values, unused, Constant([0]), use(*operands))


def _may_be_repeated(operand: Expression) -> bool:
    parts = list(islice(walk(operand), _MOST_PARTS_REPEATED + 1))
    small = len(parts) <= _MOST_PARTS_REPEATED and not any(isinstance(part, Subquery) for part in parts)
    return small and not is_volatile(operand)


def _logic(node: Node, scope: Scope) -> Bound:
    operands = [scope.bind(child, Kind.BOOLEAN, node.kind.upper()).expression for child in node.children]
    return Bound(_joined(node.kind, operands), BOOLEAN)


def _negation(node: Node, scope: Scope) -> Bound:
    return Bound(Call("not", (scope.bind(node.children[0], Kind.BOOLEAN, "NOT").expression,)), BOOLEAN)


def _comparison(node: Node, scope: Scope) -> Bound:
    operands = [scope.bind(child) for child in node.children]
    signs = ["<>" if token.key == "!=" else token.key for token in node.tokens]
    first, *middle, last = operands

    def chained(*once: Expression) -> Expression:
        pairs = pairwise((first, *map(Bound, once, (operand.type for operand in middle)), last))
        return _joined("and", [compared(sign, *pair, scope) for sign, pair in zip(signs, pairs, strict=True)])

    return Bound(_evaluated_once([operand.expression for operand in middle], chained, scope), BOOLEAN)


def _test(node: Node, scope: Scope) -> Bound:
    subject = scope.bind(node.children[0])
    if node.words == "IN":
        return Bound(compared("in", subject, scope.bind(node.children[1], Kind.LIST, "IN"), scope), BOOLEAN)
    operands = subject, *map(scope.bind, node.children[1:])
    if len(operands) == 2:
        scope.binding.reads.add_comparison(subject.expression, Type(Kind.TEXT))
    return Bound(Call(node.words.lower(), tuple(operand.expression for operand in operands)), BOOLEAN)


def _arithmetic(node: Node, scope: Scope) -> Bound:
    signs = tuple(token.key for token in node.tokens)
    users = zip(node.children, (signs[0], *signs), strict=True)
    operands, types = zip(
        *(scope.bind(child, _OPERANDS.get(sign, Kind.ANY), sign) for child, sign in users), strict=True
    )
    type = types[0]
    for token, right in zip(node.tokens, types[1:], strict=True):
        type = _result(token, type, right)
    return Bound(Call(signs[0], operands) if len(signs) == 1 else Fold(signs, operands), type)


def _result(sign: Token, left: Type, right: Type) -> Type:
    kinds = left.kind | right.kind
    if sign.key in "+-" and (left.kind, right.kind) == (Kind.INSTANT, Kind.DURATION):
        return left
    if sign.key != "+":
        return Type(Kind.NUMBER | Kind.TEMPORAL if kinds & Kind.TEMPORAL else Kind.NUMBER)
    if Kind.LIST in kinds:
        joined = holding(left.unwound, right.unwound)
        return joined if Kind.LIST in (left.kind, right.kind) else either(joined, Type(_ADDED))
    if left.may_be(_ADDED) and right.may_be(_ADDED):
        return Type(Kind.NUMBER | kinds & _ADDED)
    raise Fault(sign, f"+ cannot add {described(left.kind)} and {described(right.kind)}.")


def _sign(node: Node, scope: Scope) -> Bound:
    (operand,), negative = node.children, node.words == "-"
    if operand.kind == "number":
        return constant(number_of(operand.tokens[0], -1 if negative else 1))
    expression, type = scope.bind(operand, _SCALED, node.words)
    return Bound(Call("negate" if negative else "plus", (expression,)), Type(type.kind & _SCALED))


def _has_labels(node: Node, scope: Scope) -> Bound:
    subject, type = scope.bind(node.children[0], Kind.ELEMENT, "a test of labels")
    tested = _evaluated_once([subject], lambda once: has_labels(Bound(once, type), node.children[1], scope), scope)
    return Bound(tested, BOOLEAN)


def _case(node: Node, scope: Scope) -> Bound:
    subjects = [scope.bind(each.children[0]) for each in node.find_all("subject")]
    tests, results = [], []
    for when in node.find_all("when"):
        *values, result = when.children
        tests.append([scope.bind(value, Kind.ANY if subjects else Kind.BOOLEAN, "WHEN") for value in values])
        results.append(scope.bind(result))
    otherwise = scope.bind(found.children[0]) if (found := node.find("else")) else Bound(NULL, Type(Kind.NULL))

    def chosen(*once: Expression) -> Expression:
        def test(value: Bound) -> Expression:
            return compared("=", Bound(once[0], subjects[0].type), value, scope) if once else value.expression

        conditions = (_joined("or", list(map(test, values))) for values in tests)
        return Case(tuple(conditions), tuple(result.expression for result in results), otherwise.expression)

    case = _evaluated_once([subject.expression for subject in subjects], chosen, scope)
    return Bound(case, either(otherwise.type, *(each.type for each in results)))


BINDERS: dict[str, Binder] = {
    **dict.fromkeys(("and", "or", "xor"), _logic),
    "negation": _negation,
    "comparison": _comparison,
    "test": _test,
    "arithmetic": _arithmetic,
    "sign": _sign,
    "has_labels": _has_labels,
    "case": _case,
}
