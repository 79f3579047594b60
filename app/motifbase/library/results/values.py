"""A batch's columns as the caller's values."""

from typing import Any

import numpy as np

from motifbase.execution.columns import NULL, Column, Edges, Vertices, to_values
from motifbase.graph.properties.dense import Dense
from motifbase.library.loading.held import HeldGraph
from motifbase.model.queries.expression import Call, Case, Comprehension, Constant, Expression, Subquery, Variable
from motifbase.model.queries.plan import Aggregate, CallSubquery, Extend, LeftJoin, Project, Union, Unwind
from motifbase.model.queries.step import Plan
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue

_PLAIN = {type(None), bool, int, float, str}
# Functions whose result is made of their first argument's items, and those that may give any argument
_SELECTING = {"collect", "min", "max", "head", "last", "tail", "[]", "[..]"}
_CHOOSING = {"[,]", "coalesce"}


def python_values(column: Column, graph: HeldGraph, holds_ids: bool = False) -> list[Any]:
    """A vertex is its node, and an edge or a path a dictionary as the client's."""
    if isinstance(column, Vertices) and not (column.numbers == NULL).any():
        return graph.nodes[column.numbers].tolist()
    values = to_values(column)
    if not holds_ids and (type(column) is Dense or (type(column) is not Edges and set(map(type, values)) <= _PLAIN)):
        return values
    handles = sorted({each.handle for each in elements_in(values) if isinstance(each, EdgeValue)})
    edges = dict(zip(handles, _edges(np.array(handles, np.int64), graph), strict=True)) if handles else {}
    return [_converted(value, graph, edges, holds_ids) for value in values]


def _converted(value: Any, graph: HeldGraph, edges: dict[int, Any], holds_ids: bool) -> Any:
    match value:
        case VertexValue(number):
            return graph.nodes[number]
        case EdgeValue(handle):
            return edges[handle]
        case PathValue(numbers, walked):
            return {"vertices": [graph.nodes[each] for each in numbers], "edges": [edges[each] for each in walked]}
        case list():
            return [_converted(each, graph, edges, holds_ids) for each in value]
        case dict():
            return {key: _converted(each, graph, edges, holds_ids) for key, each in value.items()}
        case str() if holds_ids:
            return graph.node_with_id[value]
    # What is left is temporal.
    return value if type(value) in _PLAIN else str(value)


def elements_in(values: list[Any]) -> list[Any]:
    """All that the values hold, with lists, maps and paths taken apart."""
    waiting, found = list(values), []
    for value in waiting:
        if isinstance(value, PathValue):
            waiting += [*map(VertexValue, value.vertices), *map(EdgeValue, value.edges)]
        elif isinstance(value, list | dict):
            waiting += value.values() if isinstance(value, dict) else value
        else:
            found.append(value)
    return found


def id_columns(plan: Plan, outer: frozenset[str] = frozenset()) -> frozenset[str]:
    """The columns that hold nothing but results of `id()`, nulls and lists of them."""
    names = outer
    for step in plan:
        match step:
            case Extend(name, expression) | Unwind(name, expression):
                names = names | {name} if _holds_ids(expression, names) else names - {name}
            case Aggregate(_, aggregations):
                names |= {each.name for each in aggregations if _holds_ids(Call(each.function, each.arguments), names)}
            case LeftJoin(inner) | CallSubquery(inner):
                names = id_columns(inner, names)
            case Union(branches, joined):
                ends = [
                    (last.names, id_columns(each, names)) for each in branches if isinstance(last := each[-1], Project)
                ]
                names |= {name for i, name in enumerate(joined) if all(own[i] in ids for own, ids in ends)}
    return names


def _holds_ids(expression: Expression, names: frozenset[str]) -> bool:
    match expression:
        case Variable(name):
            return name in names
        case Constant(value):
            return value is None
        case Call(name, (first, *_)) if name in _SELECTING:
            return _holds_ids(first, names)
        case Call(name, arguments):
            return name in ("id", "elementid") or (
                name in _CHOOSING and all(_holds_ids(each, names) for each in arguments)
            )
        case Case(_, results, otherwise):
            return all(_holds_ids(each, names) for each in (*results, otherwise))
        case Comprehension(variable, source, _, result):
            return _holds_ids(result, names | {variable} if _holds_ids(source, names) else names)
        case Subquery("collect", plan, _, column):
            return column in id_columns(plan, names)
    return False


def _edges(handles: np.ndarray, graph: HeldGraph) -> list[dict[str, Any]]:
    elements = graph.host.elements
    ends = (graph.nodes[numbers].tolist() for numbers in elements.edge_ends(handles))
    columns = *ends, elements.edge_labels(handles).to_pylist(), elements.edge_properties(handles)
    return [
        dict(zip(("source", "target", "label", "properties"), row, strict=True)) for row in zip(*columns, strict=True)
    ]
