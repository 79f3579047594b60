"""Literals, parameters, lists and maps, and what is taken out of them."""

from collections.abc import Sequence
from typing import Any

from motifbase.language.binder.scope import Binder, Bound, Scope
from motifbase.language.parameters import slot_for
from motifbase.language.syntax.faults import Fault, suggestion
from motifbase.language.syntax.literals import INTEGERS, name_of, number_of, text_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import DATA, Kind, Type, either, holding, type_of
from motifbase.language.values import shown
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.model.queries.expression import Call, Case, Constant, Expression, MapOf, Parameter, Property

NULL = Constant(None)

_TRUTHS = {"TRUE": True, "FALSE": False, "NULL": None}
_WITH_DATA = Kind.ELEMENT | Kind.TEMPORAL
_WITH_PROPERTIES = _WITH_DATA | Kind.MAP


def constant(value: Any) -> Bound:
    return Bound(Constant(value), type_of(value))


def property_of(subject: Bound, key: str, scope: Scope) -> Bound:
    scope.binding.reads.add_property(subject, key)
    return Bound(Property(subject.expression, key), _value_in(subject.type))


def _value_in(subject: Type) -> Type:
    if not subject.kind & _WITH_DATA:
        return subject.item
    return either(subject.item, DATA) if subject.inside else DATA


def _parameter(node: Node, scope: Scope) -> Bound:
    name, given, bound = name_of(node), scope.binding.parameters, scope.binding.bound_parameters
    if name not in given:
        advice = suggestion(name, given) or hinted(" Give it one with {parameters}.")
        raise Fault(node, f"the parameter {shown(name)} has no value." + advice, "missing_parameter")
    if name not in bound:
        try:
            slot = slot_for(name, given[name])
        except InvalidInput as error:
            raise Fault(node, f"the parameter {shown(name)} is refused. " + error.detail, "invalid_parameter") from None
        bound[name] = constant(None) if given[name] is None else Bound(slot, type_of(given[name]))
    return bound[name]


def _folded(items: Sequence[Bound]) -> list[Any] | None:
    values = [item.value for item, _ in items if isinstance(item, Constant)]
    return values if len(values) == len(items) else None


def _list(node: Node, scope: Scope) -> Bound:
    items = [scope.bind(child) for child in node.children]
    values = _folded(items)
    expression = Call("[,]", tuple(item.expression for item in items)) if values is None else Constant(values)
    return Bound(expression, holding(*(item.type for item in items)))


def _map(node: Node, scope: Scope) -> Bound:
    nodes = {name_of(entry.children[0]): entry.children[1] for entry in node.children}
    items = [scope.bind(value) for value in nodes.values()]
    values, type = _folded(items), holding(*(item.type for item in items), kind=Kind.MAP)
    if values is None:
        return Bound(MapOf(tuple(nodes), tuple(item.expression for item in items)), type)
    return Bound(Constant(dict(zip(nodes, values, strict=True))), type)


def _map_projection(node: Node, scope: Scope) -> Bound:
    subject = scope.bind(node.children[0], Kind.MAP | Kind.ELEMENT, "a map projection")
    aggregates_before = scope.aggregates.uses if scope.aggregates else 0
    entries, takes_all = {}, False
    for part in node.children[1:]:
        if part.kind == "name":
            entries[name_of(part)] = scope.variable(part)
        elif part.kind == "entry":
            entries[name_of(part.children[0])] = scope.bind(part.children[1])
        elif part.children:
            key = name_of(part.children[0])
            entries[key] = property_of(subject, key, scope)
        else:
            takes_all = True
    if scope.aggregates and scope.aggregates.uses > aggregates_before:
        scope.aggregates.implied_keys.append(subject)
    keys, values = tuple(entries), tuple(entry.expression for entry in entries.values())
    types = [entry.type for entry in entries.values()]
    if takes_all:
        scope.binding.reads.add_all_properties(subject.type)
        return Bound(MapOf(keys, values, subject.expression), holding(_value_in(subject.type), *types, kind=Kind.MAP))
    unless_null = Case((Call("is null", (subject.expression,)),), (NULL,), MapOf(keys, values))
    return Bound(unless_null, holding(*types, kind=Kind.MAP))


def _property(node: Node, scope: Scope) -> Bound:
    key = name_of(node.children[1])
    return property_of(scope.bind(node.children[0], _WITH_PROPERTIES, "reading a property"), key, scope)


def _index(node: Node, scope: Scope) -> Bound:
    subject = scope.bind(node.children[0], Kind.LIST | Kind.MAP | Kind.ELEMENT, "[…]")
    by_position = Kind.INTEGER if subject.type.may_be(Kind.LIST) else Kind.NULL
    by_key = Kind.TEXT if subject.type.may_be(Kind.MAP | Kind.ELEMENT) else Kind.NULL
    index, type = scope.bind(node.children[1], by_position | by_key if subject.type.kind else Kind.ANY, "this index")
    if type.kind == Kind.TEXT and isinstance(index, Parameter):
        index = scope.binding.fixed(index)
    if isinstance(index, Constant) and isinstance(index.value, str):
        if subject.type.kind and subject.type.kind in Kind.ELEMENT:
            return property_of(subject, index.value, scope)
        scope.binding.reads.add_property(subject, index.value)
    elif Kind.TEXT in type.kind:
        scope.binding.reads.add_all_properties(subject.type)
    return Bound(Call("[]", (subject.expression, index)), _value_in(subject.type))


def _slice(node: Node, scope: Scope) -> Bound:
    subject = scope.bind(node.children[0], Kind.LIST, "[..]")
    ends: list[Expression] = [Constant(0), Constant(INTEGERS[-1])]
    for end in node.children[1:]:
        ends[end.start > node.tokens[1].start] = scope.bind(end, Kind.INTEGER, "the end of a slice").expression
    return Bound(Call("[..]", (subject.expression, *ends)), Type(Kind.LIST, subject.type.inside))


BINDERS: dict[str, Binder] = {
    "name": lambda node, scope: scope.variable(node),
    "number": lambda node, _: constant(number_of(node.tokens[0])),
    "string": lambda node, _: constant(text_of(node.tokens[0])),
    "truth": lambda node, _: constant(_TRUTHS[node.words]),
    "parameter": _parameter,
    "list": _list,
    "map": _map,
    "map_projection": _map_projection,
    "property": _property,
    "index": _index,
    "slice": _slice,
}
