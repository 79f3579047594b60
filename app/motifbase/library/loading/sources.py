"""What `Graph` is given, with its options, as the parts of a graph."""

import io
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import IO, Any

import numpy as np

from motifbase.client.conversion.kinds import parts_of
from motifbase.client.conversion.members import python_members
from motifbase.client.conversion.options import ReadingOptions
from motifbase.client.conversion.parts import (
    OWN_LABELS,
    DataFrame,
    GraphParts,
    PythonGraph,
    WholeGraph,
    as_columns,
    taken,
)
from motifbase.client.conversion.values import json_value
from motifbase.client.queries import given
from motifbase.library.loading.arrays import merged
from motifbase.library.loading.members import collection_parts
from motifbase.library.running.engine import engine
from motifbase.model.errors import InvalidInput
from motifbase.questions.options import choice

File = str | os.PathLike[str] | bytes | IO[bytes]
Source = PythonGraph | Mapping[Any, Any] | File | Sequence[File] | Sequence[PythonGraph]
_DATES = choice(("dmy", "mdy", "text"), has_default=False)


class SourceOptions(ReadingOptions, total=False):
    vertices: DataFrame | File | Sequence[File] | None


def read_source(source: Any, options: Mapping[str, Any]) -> GraphParts:
    if unknown := options.keys() - SourceOptions.__annotations__:
        raise InvalidInput(
            f"Graph has no option `{min(unknown)}`. It has: {', '.join(SourceOptions.__annotations__)}.",
            "unknown_option",
        )
    options = given(**options)
    for name in ("directed", "multigraph", "collection", "exact"):
        if not isinstance(options.get(name, True), bool):
            raise InvalidInput(f"`{name}` must be True or False.")
    _DATES.checked("dates", options.get("dates"))
    members = python_members(source) if options.get("collection") else None
    if options.get("collection") and members is None and isinstance(source, Mapping):
        source = json.dumps(source, default=json_value).encode()
    if _is_file(source) or (isinstance(source, list | tuple) and source and all(map(_is_file, source))):
        # The readers take long to import.
        from motifbase.library.loading.files import file_parts

        return replace(file_parts(source, options, engine().limits, engine().allowance), is_settled=True)
    if options.pop("collection", False):
        if members is None:
            raise InvalidInput("A collection is made from files, a list of graphs, or a dictionary of graphs by name.")
        parts = collection_parts(members)
    elif isinstance(source, list | tuple) and source and all(map(_is_whole_graph, source)):
        raise InvalidInput(
            "These are several graphs. Pass collection=True to keep them apart, or join them first.", "several_graphs"
        )
    elif hasattr(source, "__arrow_c_stream__"):
        from motifbase.library.loading.frames import parts_of_frames

        parts = parts_of_frames(source, options)
    else:
        parts = (
            replace(_object_parts(source, options), is_settled=True)
            if isinstance(source, Mapping)
            else parts_of(source)
        )
    for option, attributes in (("vertex_label", parts.vertex_attributes), ("edge_label", parts.edge_attributes)):
        if (name := options.pop(option, None)) and name not in attributes:
            raise InvalidInput(
                f"`{option}` names no attribute: {name!r}. There are: {', '.join(attributes) or 'none'}."
            )
        parts = parts if name is None else replace(parts, **{option: name})
    parts = with_direction(parts, options.pop("directed", parts.directed))
    if (multigraph := options.pop("multigraph", parts.multigraph)) != parts.multigraph:
        parts = replace(parts, multigraph=True) if multigraph else merged(replace(parts, multigraph=None), False)
    if options:
        raise InvalidInput(f"`{min(options)}` does not apply to a {type(source).__name__}. Leave it out.")
    return parts


def with_direction(parts: GraphParts, directed: bool | None) -> GraphParts:
    """As in networkx, an undirected edge becomes two directed ones, and two opposite edges one undirected."""
    if directed == parts.directed:
        return parts
    if parts.directed is None:
        return replace(parts, directed=directed)
    if not directed:
        return replace(parts, directed=False, multigraph=parts.multigraph or None)
    mirrored = np.flatnonzero(parts.sources != parts.targets)
    return replace(
        parts,
        directed=True,
        sources=np.concatenate((parts.sources, parts.targets[mirrored])),
        targets=np.concatenate((parts.targets, parts.sources[mirrored])),
        edge_attributes=taken(parts.edge_attributes, np.concatenate((np.arange(len(parts.sources)), mirrored))),
    )


def _is_whole_graph(item: Any) -> bool:
    """A row of an array may be an edge."""
    return isinstance(item, WholeGraph) and getattr(item, "ndim", 2) == 2


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | bytes | io.IOBase) or hasattr(type(source), "read")


def _object_parts(source: Mapping[str, Any], options: Mapping[str, Any]) -> GraphParts:
    """As in a file, the options override what the object says. Its ids are text."""
    from motifbase.formats.graph_json import graph_from_object

    if "graph" in source:
        raise InvalidInput("Only a Client knows stored graphs. Give the graph itself.")
    kind = {name: options[name] for name in ("directed", "multigraph") if name in options}
    graph = graph_from_object({**source, **kind}, engine().limits)
    position = {vertex.id: index for index, vertex in enumerate(graph.vertices)}
    vertices, edges = (
        as_columns([item.properties | ({OWN_LABELS: item.label} if item.label else {}) for item in items])
        for items in (graph.vertices, graph.edges)
    )
    sources = np.array([position[edge.source] for edge in graph.edges], np.int32)
    targets = np.array([position[edge.target] for edge in graph.edges], np.int32)
    directed = graph.directed if "directed" in {**source, **kind} else None
    # Edges with different labels may have the same ends, which only the merging looks out for.
    return GraphParts(
        list(position), sources, targets, vertices, edges, directed, graph.multigraph or None, OWN_LABELS, OWN_LABELS
    )
