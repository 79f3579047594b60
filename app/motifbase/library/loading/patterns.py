"""A pattern of any kind as text or a pattern object, with the way back to the caller's nodes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from motifbase.client.conversion.kinds import parts_of
from motifbase.client.conversion.objects import demanded, pattern_object
from motifbase.client.conversion.parts import Names
from motifbase.library.loading.arrays import ids_for
from motifbase.library.loading.held import HeldGraph
from motifbase.model.errors import InvalidInput


class GivenPattern:
    def __init__(self, pattern: Any, host: HeldGraph, node_match: Names | None, edge_match: Names | None) -> None:
        self._nodes: dict[str, Hashable] = {}
        self.written: str | Mapping[str, Any]
        if isinstance(pattern, str | Mapping):
            pinned = pattern if isinstance(pattern, str) else _pinned_by_id(pattern, host)
            self.written = pattern_object(pinned, node_match, edge_match)
            return
        parts = parts_of(pattern)
        # The attributes that are the host's labels are the pattern's too.
        for option, attributes in (("vertex_label", parts.vertex_attributes), ("edge_label", parts.edge_attributes)):
            if (name := getattr(host.parts, option)) != "label" and (name in attributes or not name):
                parts = replace(parts, **{option: name})
        names = ids_for(parts.nodes)
        self._nodes = dict(zip(names, parts.nodes, strict=True))
        self.written = demanded(parts, names, node_match, edge_match, host.id_of)

    def node_named(self, name: str) -> Hashable:
        return self._nodes.get(name, name)

    def names_of(self, nodes: Any) -> Any:
        """Of a list of the pattern's nodes. Anything else is left for the request's reader to refuse."""
        if not isinstance(nodes, list | tuple | range):
            return nodes
        names = {node: name for name, node in self._nodes.items()}
        return [names.get(node, node) if isinstance(node, Hashable) else node for node in nodes]


def _pinned_by_id(pattern: Mapping[str, Any], host: HeldGraph) -> dict[str, Any]:
    if "graph" in pattern:
        raise InvalidInput("Only a Client knows stored graphs. Give the pattern itself.")

    def pinned(vertex: Any) -> Any:
        if isinstance(vertex, dict) and vertex.get("host_id") is not None:
            vertex = vertex | {"host_id": host.id_of(vertex["host_id"])}
        if isinstance(vertex, dict) and isinstance(vertex.get("host_ids"), list | tuple | set):
            vertex = vertex | {"host_ids": list(map(host.id_of, vertex["host_ids"]))}
        return vertex

    vertices = pattern.get("vertices")
    return {**pattern, "vertices": list(map(pinned, vertices))} if isinstance(vertices, list | tuple) else dict(pattern)
