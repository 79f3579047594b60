"""Edits of a stored graph."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from motifbase.formats.graph_json import edges_from_objects, vertices_from_objects
from motifbase.model.errors import MotifbaseError
from motifbase.model.graph import Edge, Vertex
from motifbase.model.limits import Limits
from motifbase.service.graphs.catalog import describe
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.editing import Editor
from motifbase.storage.ingest.bulk_load import refusing_unstorable_properties


def edit_graph(runtime: Runtime, name: str, add: Mapping[str, Any], remove: Mapping[str, Any]) -> dict[str, Any]:
    """`add` and `remove` hold "vertices" and "edges" as JSON values. Gives the description with an `edit` report."""
    old_vertices, old_edges = _read("remove", remove, runtime.limits)
    new_vertices, new_edges = _read("add", add, runtime.limits)
    with runtime.database.transaction() as transaction, refusing_unstorable_properties():
        editor = Editor(transaction.connection, name)
        # Edges first, because they may be among those that a vertex takes along.
        editor.remove_edges(old_edges)
        editor.remove_vertices([vertex.id for vertex in old_vertices])
        editor.add_vertices(new_vertices)
        editor.add_edges(new_edges)
        info = editor.finish()
    return describe(info) | {"edit": dataclasses.asdict(editor.report)}


def _read(side: str, items: Mapping[str, Any], limits: Limits) -> tuple[tuple[Vertex, ...], tuple[Edge, ...]]:
    try:
        return vertices_from_objects(items.get("vertices"), limits), edges_from_objects(items.get("edges"), limits)
    except MotifbaseError as error:
        raise type(error)(f"{side}.{error.detail}") from None
