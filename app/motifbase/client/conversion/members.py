"""Several Python graphs as the members of a collection."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from motifbase.client.conversion.objects import graph_object
from motifbase.client.conversion.parts import IgraphGraph, WholeGraph
from motifbase.client.conversion.values import property_value
from motifbase.model.errors import InvalidInput


class PythonMember(NamedTuple):
    # None if it has none
    name: Hashable
    properties: dict[str, Any]
    graph: Any


def python_members(graphs: Any) -> list[PythonMember] | None:
    """Of a list of graphs, or a dictionary of them by name. None for anything else, such as files."""
    if isinstance(graphs, Mapping) and graphs and all(isinstance(each, WholeGraph) for each in graphs.values()):
        return [PythonMember(name, _attributes(graph), graph) for name, graph in graphs.items()]
    graphs = [graphs] if isinstance(graphs, WholeGraph) else graphs
    if not (isinstance(graphs, list | tuple) and graphs and all(map(_is_graph, graphs))):
        return None
    described = zip(map(_attributes, graphs), graphs, strict=True)
    return [PythonMember(str(data.pop("name", "")) or None, data, graph) for data, graph in described]


def common_direction(directions: Sequence[bool | None]) -> bool | None:
    if len(said := set(directions) - {None}) > 1:
        raise InvalidInput("Some of the graphs are directed and some are not. A collection has one kind: convert them.")
    return said.pop() if said else None


def member_object(member: PythonMember) -> dict[str, Any]:
    return _as_member(member, graph_object(member.graph))


def collection_object(members: Sequence[PythonMember]) -> dict[str, Any]:
    graphs = [graph_object(member.graph) for member in members]
    directed = common_direction([graph.get("directed") for graph in graphs])
    kind = {} if directed is None else {"directed": directed}
    kind |= {"multigraph": True} if any(graph.get("multigraph") for graph in graphs) else {}
    return kind | {"members": list(map(_as_member, members, graphs))}


def _as_member(member: PythonMember, graph: Mapping[str, Any]) -> dict[str, Any]:
    name = None if member.name is None else str(member.name)
    return {"name": name, "properties": member.properties, "vertices": graph["vertices"], "edges": graph["edges"]}


def _is_graph(item: Any) -> bool:
    is_edge_list = isinstance(item, list | tuple) and all(isinstance(edge, list | tuple) for edge in item)
    return is_edge_list or isinstance(item, WholeGraph)


def _attributes(graph: Any) -> dict[str, Any]:
    """Those of the graph itself, where networkx, rustworkx and igraph keep them."""
    found = getattr(graph, "graph", None) or getattr(graph, "attrs", None)
    if isinstance(graph, IgraphGraph) and hasattr(graph, "attributes"):
        found = {name: graph[name] for name in graph.attributes()}  # type: ignore[index]
    return dict(property_value(found)) if isinstance(found, Mapping) else {}
