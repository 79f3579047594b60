"""Edits of a stored graph."""

import dataclasses
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from weakref import WeakValueDictionary

from motifbase.formats.graph_json import edges_from_objects, vertices_from_objects
from motifbase.model.errors import MotifbaseError
from motifbase.model.graph import Edge, Vertex
from motifbase.model.limits import Limits
from motifbase.service.graphs.catalog import describe
from motifbase.service.runtime import Runtime
from motifbase.storage.edits.editing import editing
from motifbase.storage.ingest.bulk_load import refusing_unstorable_properties


class _Queues:
    """A graph's editors take turns anyway. All but the next wait here, where they hold no connection."""

    def __init__(self, runtime: Runtime) -> None:
        self._queues: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()
        self._lock = threading.Lock()

    @contextmanager
    def of(self, name: str) -> Iterator[None]:
        with self._lock:
            queue = self._queues.setdefault(name, threading.Semaphore(2))
        with queue:
            yield


def edit_graph(runtime: Runtime, name: str, add: Mapping[str, Any], remove: Mapping[str, Any]) -> dict[str, Any]:
    """`add` and `remove` hold "vertices" and "edges" as JSON values. Gives the description with an `edit` report."""
    old_vertices, old_edges = _read("remove", remove, runtime.limits)
    new_vertices, new_edges = _read("add", add, runtime.limits)
    items = len(old_vertices) + len(old_edges) + len(new_vertices) + len(new_edges)
    with (
        runtime.part(_Queues).of(name),
        refusing_unstorable_properties(),
        editing(runtime.database, name, items) as editor,
    ):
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
