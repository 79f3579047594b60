"""Lets a query compare `id(a)` with a node that is a tuple, say, or whose id is not its own text."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from motifbase.library.loading.held import HeldGraph
from motifbase.model.queries.expression import Call, Constant, Expression, Parameter
from motifbase.model.queries.plan import Match
from motifbase.model.queries.step import Plan
from motifbase.model.queries.values import as_id


def id_calls(plan: Plan) -> list[Call]:
    """The only parts that `with_ids_for_nodes` may change."""
    found: list[Any] = [plan]
    for each in found:
        if isinstance(each, tuple) or (is_dataclass(each) and not isinstance(each, Constant | Match | type)):
            found += each if isinstance(each, tuple) else [getattr(each, field.name) for field in fields(each)]
    return [each for each in found if isinstance(each, Call) and each.name in ("<id>", "<ids>")]


def with_ids_for_nodes(part: Any, graph: HeldGraph, parameters: Mapping[str, Any]) -> Any:
    """Of a plan, or any part of one. What needs no change stays the same object, and so keeps its prepared plan."""
    match part:
        case None | str() | int() | Constant() | Parameter():
            return part
        case Call("<id>" | "<ids>" as name, (given,)) if (value := _value(given, parameters)) is not None:
            is_list = name == "<ids>" and isinstance(value, list)
            ids = [_id(node, graph) for node in value] if is_list else _id(value, graph)
            return part if as_id(ids) == as_id(value) else Call(name, (Constant(ids),))
        case tuple():
            items = [with_ids_for_nodes(item, graph, parameters) for item in part]
            if all(new is old for new, old in zip(items, part, strict=True)):
                return part
            return getattr(part, "_make", tuple)(items)
    if not is_dataclass(part) or isinstance(part, type):
        return part
    old = {field.name: getattr(part, field.name) for field in fields(part)}
    changes = {
        name: new for name, value in old.items() if (new := with_ids_for_nodes(value, graph, parameters)) is not value
    }
    return replace(part, **changes) if changes else part


def _value(expression: Expression, parameters: Mapping[str, Any]) -> Any:
    """None unless it is known before the run."""
    match expression:
        case Constant(value):
            return value
        case Parameter(name):
            return parameters[name]
        case Call("[,]", items):
            return None if None in (values := [_value(item, parameters) for item in items]) else values
    return None


def _id(value: Any, graph: HeldGraph) -> Any:
    if value is None or isinstance(value, str):
        return value
    try:
        return graph.id_of(node) if (node := _as_node(value)) in graph.position_of else value
    except TypeError:
        # It holds a map, so it is no node.
        return value


def _as_node(value: Any) -> Any:
    return tuple(map(_as_node, value)) if isinstance(value, list) else value
