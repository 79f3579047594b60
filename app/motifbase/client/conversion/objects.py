"""Python's graphs as the service's JSON objects."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any

from motifbase.client.conversion.parts import Attributes, GraphParts, Names, PythonGraph, as_rows, listed_names, present
from motifbase.client.conversion.values import property_value, request_value
from motifbase.client.errors import QueryWarning, warn
from motifbase.formats.python_values import Time
from motifbase.model.atoms import atom_state
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import LabelSet, label_fields

# A stored graph's name, a graph object, or a Python graph
GraphLike = str | Mapping[str, Any] | PythonGraph
# Pattern text, a pattern object ({"graph": name} for a stored graph), or a Python graph
PatternLike = str | Mapping[str, Any] | PythonGraph


def graph_object(graph: GraphLike) -> Mapping[str, Any]:
    if isinstance(graph, str):
        return {"graph": graph}
    if isinstance(graph, Mapping):
        return graph
    parts = _parts(graph)
    return described(parts.with_one_kind_of_number(), _ids(parts.nodes))


def described(parts: GraphParts, ids: Sequence[Any]) -> dict[str, Any]:
    """A graph object with these ids."""

    def traits(labels: Sequence[LabelSet | None] | None, others: Attributes, count: int) -> Iterable[dict[str, Any]]:
        for label, properties in zip(labels or repeat(None), as_rows(others, count), strict=False):
            yield (label_fields(label) if label else {}) | ({"properties": properties} if properties else {})

    kind = {name: value for name in ("directed", "multigraph") if (value := getattr(parts, name)) is not None}
    vertices, edges = traits(*parts.labelled_vertices(), len(ids)), traits(*parts.labelled_edges(), len(parts.sources))
    return kind | _assembled(parts, ids, vertices, edges)


def pattern_object(
    pattern: PatternLike, node_match: Names | None = None, edge_match: Names | None = None
) -> str | Mapping[str, Any]:
    if isinstance(pattern, str | Mapping):
        if node_match or edge_match:
            raise InvalidInput(
                "node_match and edge_match are for a pattern that is a Python graph. "
                'Write the values into this one, as in (a {color: "red"}).'
            )
        return _with_typed_times(pattern)
    parts = _parts(pattern)
    return demanded(parts, _ids(parts.nodes), node_match, edge_match)


def _with_typed_times(part: Any) -> Any:
    if isinstance(part, Mapping):
        return {
            name: request_value(each) if name in ("where", "properties") else _with_typed_times(each)
            for name, each in part.items()
        }
    return list(map(_with_typed_times, part)) if isinstance(part, list | tuple) else part


def demanded(
    parts: GraphParts,
    ids: Sequence[str],
    node_match: Names | None,
    edge_match: Names | None,
    id_of: Callable[[Any], str] = str,
) -> dict[str, Any]:
    """Labels, `where`, `host_id` and the named attributes count. Undirected edges match either way."""
    labels, others = parts.labelled_vertices()
    pins = others.pop("host_id", None)
    vertices = _demands(labels, others, len(ids), "node", node_match, {parts.vertex_label, parts.vertex_id})
    for vertex, pin in zip(vertices, () if pins is None else map(present, pins), strict=False):
        vertex |= {} if pin is None else {"host_id": id_of(pin)}
    edges = _demands(*parts.labelled_edges(), len(parts.sources), "edge", edge_match, {parts.edge_label})
    either_way = {"directed": False} if parts.directed is False else {}
    return _assembled(parts, ids, vertices, (either_way | edge for edge in edges))


def _demands(
    labels: Sequence[LabelSet | None] | None,
    attributes: Attributes,
    count: int,
    kind: str,
    equal: Names | None,
    spoken_for: set[str | None],
) -> list[dict[str, Any]]:
    if labels is None and not attributes and equal is None:
        return [{} for _ in range(count)]
    option, rows = f"{kind}_match", list(as_rows(attributes, count))
    names = [] if equal is None else listed_names(equal, option)
    # An atom's charge, isotope and radical count unasked.
    states = [atom_state(label, row) for label, row in zip(labels or repeat(None), rows, strict=False)]
    unused = {name for row, state in zip(rows, states, strict=True) for name in row.keys() - state.keys()}
    others = sorted(unused - spoken_for - {"where"})
    if equal is None and others:
        warn(
            f"The pattern's {kind}s have attributes that are not compared: {', '.join(map(repr, others))}. "
            f"Pass {option}={others} to demand equal values, or {option}=[] to ignore them.",
            QueryWarning,
        )
    if count and (lacking := [name for name in names if name not in attributes and name not in spoken_for]):
        has = f"They have: {', '.join(map(repr, others))}." if others else "Leave it out."
        raise InvalidInput(f"{option} names {lacking[0]!r}, which none of the pattern's {kind}s has. {has}")
    demands = []
    for label, row, state in zip(labels or repeat(None), rows, states, strict=False):
        where = row.get("where")
        if equalities := {name: {"eq": _demanded_value(row[name])} for name in (*names, *state) if name in row}:
            where = [*(where if isinstance(where, list) else [where] if where else []), equalities]
        demands.append(
            (label_fields(label) if label else {}) | ({} if where is None else {"where": request_value(where)})
        )
    return demands


def _demanded_value(value: Any) -> Any:
    """A time stays one. Any other object is compared as the text that a property would hold."""
    return value if isinstance(value, Time) else property_value(value)


def _assembled(
    parts: GraphParts, ids: Sequence[Any], vertices: Iterable[dict[str, Any]], edges: Iterable[dict[str, Any]]
) -> dict[str, Any]:
    ends = parts.sources.tolist(), parts.targets.tolist()
    return {
        "vertices": [{"id": id, **fields} for id, fields in zip(ids, vertices, strict=True)],
        "edges": [{"source": ids[u], "target": ids[v], **fields} for u, v, fields in zip(*ends, edges, strict=True)],
    }


def _parts(graph: PythonGraph) -> GraphParts:
    # It loads NumPy, which most calls do without.
    from motifbase.client.conversion.kinds import parts_of

    return parts_of(graph)


def _ids(nodes: Iterable[Hashable]) -> list[str]:
    owners: dict[str, Hashable] = {}
    for node in nodes:
        if (text := str(node)) in owners:
            raise InvalidInput(f"The nodes {owners[text]!r} and {node!r} would share the id {text!r}. Relabel one.")
        owners[text] = node
    return list(owners)
