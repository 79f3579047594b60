"""Python's graphs as the service's JSON objects. networkx is recognised by its methods, and never imported."""

import datetime
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Protocol, runtime_checkable

from motifbase.model.errors import InvalidInput


@runtime_checkable
class NetworkxGraph(Protocol):
    @property
    def nodes(self) -> Any: ...
    @property
    def edges(self) -> Any: ...
    def is_directed(self) -> bool: ...
    def is_multigraph(self) -> bool: ...


# A stored graph's name, a graph object, or a networkx graph
GraphLike = str | Mapping[str, Any] | NetworkxGraph
# Pattern text, a pattern object ({"graph": name} for a stored graph), or a networkx graph
PatternLike = str | Mapping[str, Any] | NetworkxGraph


def json_value(value: Any) -> Any:
    """Stands in for a value that `json` does not know."""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes | bytearray):
        return list(value)
    raise InvalidInput(
        f"A value of type {type(value).__name__} cannot be sent as JSON. Convert it to text or a number."
    )


def graph_object(graph: GraphLike) -> Mapping[str, Any]:
    if isinstance(graph, str):
        return {"graph": graph}
    if not isinstance(graph, NetworkxGraph):
        return graph
    ids = _ids(graph)
    return {
        "directed": graph.is_directed(),
        "multigraph": graph.is_multigraph(),
        "vertices": [{"id": ids[node], **_with_labels(data, _described)} for node, data in graph.nodes(data=True)],
        "edges": [{"source": ids[u], "target": ids[v], **_described(data)} for u, v, data in graph.edges(data=True)],
    }


def pattern_object(pattern: PatternLike) -> str | Mapping[str, Any]:
    """Of networkx's attributes only `label(s)`, `where` and `host_id` count. Undirected edges match either way."""
    if not isinstance(pattern, NetworkxGraph):
        return pattern
    ids = _ids(pattern)
    either_way = {} if pattern.is_directed() else {"directed": False}
    return {
        "vertices": [{"id": ids[node], **_with_labels(data, _demands)} for node, data in pattern.nodes(data=True)],
        "edges": [
            {"source": ids[u], "target": ids[v], **either_way, **_demands(data)}
            for u, v, data in pattern.edges(data=True)
        ],
    }


def _ids(graph: NetworkxGraph) -> dict[Hashable, str]:
    nodes: dict[str, Hashable] = {}
    for node in graph.nodes:
        if (text := str(node)) in nodes:
            raise InvalidInput(f"The nodes {nodes[text]!r} and {node!r} would share the id {text!r}. Relabel one.")
        nodes[text] = node
    return {node: text for text, node in nodes.items()}


def _present(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """None and NaN are how Python's tools say "missing"."""
    plain = {str(name): value.tolist() if hasattr(value, "tolist") else value for name, value in attributes.items()}
    return {
        name: value
        for name, value in plain.items()
        if value is not None and not (isinstance(value, float) and math.isnan(value))
    }


def _with_labels(attributes: Mapping[Any, Any], fields_of: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    """A node's `labels` are its labels if they are a collection of texts, and hold any `label` that it has too."""
    others = _present(attributes)
    labels = others.pop("labels", None)
    are_texts = isinstance(labels, list | tuple | set | frozenset) and all(isinstance(each, str) for each in labels)
    if not are_texts or ("label" in others and others["label"] not in list(labels)):
        return fields_of(attributes)
    return {**fields_of(others), "labels": sorted(labels)}


def _described(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    properties = _present(attributes)
    fields: dict[str, Any] = {"label": str(properties.pop("label"))} if "label" in properties else {}
    return {**fields, "properties": properties} if properties else fields


def _demands(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    present = _present(attributes)
    fields: dict[str, Any] = {name: str(present[name]) for name in ("label", "host_id") if name in present}
    return {**fields, "where": present["where"]} if "where" in present else fields
