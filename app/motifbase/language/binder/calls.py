"""Functions, aggregates, and the expressions that loop over a list."""

from typing import Any

from motifbase.language.binder.comparisons import read_beside
from motifbase.language.binder.operators import BOOLEAN
from motifbase.language.binder.procedures import in_place_of
from motifbase.language.binder.scope import Binder, Bound, Scope
from motifbase.language.functions import AGGREGATES, FUNCTIONS, Function
from motifbase.language.syntax.faults import Fault, suggestion
from motifbase.language.syntax.literals import name_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import ANYTHING, DATA, Kind, Type, either, holding
from motifbase.language.values import shown
from motifbase.model.queries.expression import Call, Comprehension, Quantifier, Reduce, Variable, is_volatile
from motifbase.model.queries.plan import Aggregation


def _call(node: Node, scope: Scope) -> Bound:
    written = "".join(token.text.strip("`") for token in node.children[0].tokens)
    name = written.lower()
    if name in AGGREGATES:
        return _aggregate(node, name, scope)
    if name not in FUNCTIONS and name != "exists":
        advice = in_place_of(name, scope.binding) or suggestion(name, FUNCTIONS | AGGREGATES)
        raise Fault(node, f"the function {shown(written)} is not supported." + advice, "unknown_function")
    if node.has("DISTINCT") or node.has("*"):
        raise Fault(node.tokens[1], f"{written}() is no aggregate, and takes no {node.tokens[1].key}.")
    if name == "exists":
        return _exists(node, scope)
    arguments = _arguments(node, name, FUNCTIONS[name], scope)
    if name in ("properties", "keys"):
        scope.binding.reads.add_all_properties(arguments[0].type)
    if name == "nullif":
        arguments[1] = arguments[1]._replace(expression=read_beside(arguments[1], arguments[0].type))
    result = FUNCTIONS[name].result(*(argument.type for argument in arguments))
    return Bound(Call(name, tuple(argument.expression for argument in arguments)), result)


def _arguments(node: Node, name: str, function: Function, scope: Scope) -> list[Bound]:
    given, least, most = node.children[1:], function.least, function.most
    if len(given) < least or (most is not None and len(given) > most):
        counts = f"{least} or more" if most is None else f"{least}" if least == most else f"{least} to {most}"
        raise Fault(node, f"{name}() takes {counts} argument{'s' * (counts != '1')}, not {len(given)}.")
    last = len(function.takes) - 1
    return [scope.bind(each, function.takes[min(at, last)], f"{name}()") for at, each in enumerate(given)]


def _exists(node: Node, scope: Scope) -> Bound:
    match node.children[1:]:
        case [Node(kind="chain") as pattern]:
            return scope.bind(pattern, Kind.BOOLEAN)
        case [Node(kind="property" | "index") as value]:
            return Bound(Call("is not null", (scope.bind(value).expression,)), BOOLEAN)
    raise Fault(node, "exists() takes one pattern or one property. Test anything else with IS NOT NULL.")


def _aggregate(node: Node, name: str, scope: Scope) -> Bound:
    aggregates = scope.aggregates
    if aggregates is None:
        raise Fault(node, f"the aggregate {name}() cannot stand here. Name it in an earlier WITH, and use that name.")
    if node.has("*") and name != "count":
        raise Fault(node, f"{name}() needs an argument. Only count() takes *.")
    arguments = [] if node.has("*") else _arguments(node, name, AGGREGATES[name], aggregates.scope)
    expressions = tuple(argument.expression for argument in arguments)
    if any(map(is_volatile, expressions)):
        raise Fault(node, f"{name}() cannot take a random value. Name that in an earlier WITH, and use the name.")
    aggregation = Aggregation("", name, expressions, node.has("DISTINCT"))
    if aggregation not in aggregates.columns:
        if aggregates.closed:
            raise Fault(node, f"this {name}() is not among the items of its WITH or RETURN. Add it to them.")
        alias = aggregates.item[1] if aggregates.item and aggregates.item[0] is node else None
        aggregates.columns[aggregation] = scope.binding.new_column(alias)
    aggregates.uses += 1
    return Bound(Variable(aggregates.columns[aggregation]), AGGREGATES[name].result(*(each.type for each in arguments)))


def _loop(variable: Node, source: Node, scope: Scope) -> tuple[str, Bound, Scope]:
    """The column of a loop's variable, its list, and the scope of its body."""
    items, body = scope.bind(source, Kind.LIST, "IN"), scope.inner()
    return body.declare(name_of(variable), items.type.item), items, body


def _comprehension(node: Node, scope: Scope) -> Bound:
    column, items, body = _loop(node, node.children[0], scope)
    where = body.condition(found) if (found := node.find("where")) else None
    result = body.bind(found.children[0]) if (found := node.find("result")) else body.variable(node)
    return Bound(Comprehension(column, items.expression, where, result.expression), holding(result.type))


def _quantifier(node: Node, scope: Scope) -> Bound:
    variable, source, where = node.children
    column, items, body = _loop(variable, source, scope)
    kind: Any = node.tokens[0].key.lower()
    return Bound(Quantifier(kind, column, items.expression, body.condition(where)), BOOLEAN)


def _reduce(node: Node, scope: Scope) -> Bound:
    accumulator, first, variable, source, result = node.children
    if name_of(accumulator) == name_of(variable):
        raise Fault(variable, f"reduce() has two variables called {shown(name_of(variable))}. Rename one.")
    initial = scope.bind(first)
    column, items, body = _loop(variable, source, scope)

    def assuming(type: Type) -> Bound:
        held = body.declare(name_of(accumulator), type)
        step = body.bind(result.children[0])
        reduced = Reduce(held, initial.expression, column, items.expression, step.expression)
        return Bound(reduced, either(initial.type, step.type))

    # The accumulator's type depends on the step's, and that on it. Guess that it holds no part of the graph, and
    # bind again if it may. Only the outermost reduce guesses, or the work would double with each level.
    if scope.binding.in_reduce:
        return assuming(ANYTHING)
    scope.binding.in_reduce = True
    try:
        guessed = assuming(DATA)
        return assuming(ANYTHING) if guessed.type.may_hold_elements else guessed
    except Fault:
        return assuming(ANYTHING)
    finally:
        scope.binding.in_reduce = False


BINDERS: dict[str, Binder] = {
    "call": _call,
    "comprehension": _comprehension,
    "quantifier": _quantifier,
    "reduce": _reduce,
}
