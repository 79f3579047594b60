"""Lets a query compare `id(a)` with a node that is a tuple, say, or whose id is not its own text."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

from motifbase.library.loading.held import HeldGraph
from motifbase.model.queries.expression import Call, Constant


def with_ids_for_nodes(part: Any, graph: HeldGraph) -> Any:
    """Of a plan, or any part of one. What needs no change stays the same object."""
    match part:
        case Constant():
            return part
        case Call("<id>", (Constant(node),)):
            return Call("<id>", (Constant(_id(node, graph)),))
        case Call("<ids>", (Constant(list(nodes)),)):
            return Call("<ids>", (Constant([_id(node, graph) for node in nodes]),))
        case tuple():
            items = [with_ids_for_nodes(item, graph) for item in part]
            if all(new is old for new, old in zip(items, part, strict=True)):
                return part
            return getattr(part, "_make", tuple)(items)
    if not is_dataclass(part) or isinstance(part, type):
        return part
    old = {field.name: getattr(part, field.name) for field in fields(part)}
    changes = {name: new for name, value in old.items() if (new := with_ids_for_nodes(value, graph)) is not value}
    return replace(part, **changes) if changes else part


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
