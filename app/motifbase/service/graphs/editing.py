"""Edits of a stored graph."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from weakref import WeakValueDictionary

from motifbase.formats import molecules
from motifbase.formats.graph_json import (
    MemberParts,
    each_of,
    edges_from_objects,
    id_text,
    member_parts,
    vertices_from_objects,
)
from motifbase.model.errors import MotifbaseError
from motifbase.model.graph import Edge, Vertex
from motifbase.model.limits import Limits
from motifbase.service.graphs.catalog import describe
from motifbase.service.runtime import Runtime
from motifbase.storage.edits.editing import editing
from motifbase.storage.edits.member_rows import add_members, check_within_members, remove_members
from motifbase.storage.ingest.bulk_load import refusing_unstorable_properties

_LARGE = 1000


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
    """`add` and `remove` hold "vertices", "edges" and "members" as JSON. Gives the description and an `edit` report."""
    old_vertices, old_edges = _read("remove", remove, runtime.limits)
    new_vertices, new_edges = _read("add", add, runtime.limits)
    with _on_side("remove"):
        old_members = each_of(remove.get("members"), "members", lambda name: id_text(name, "A member's name"))
    with _on_side("add"):
        new_members = each_of(add.get("members"), "members", lambda item: _member(item, runtime.limits))
    items = len(old_vertices) + len(old_edges) + len(new_vertices) + len(new_edges)
    # What a member holds is not known yet.
    items += _LARGE * len(old_members) + sum(len(each.vertices) + len(each.edges) + 1 for each in new_members)
    with (
        runtime.part(_Queues).of(name),
        refusing_unstorable_properties(),
        editing(runtime.database, name, items) as editor,
    ):
        # Edges first, because they may be among those that a vertex takes along.
        editor.remove_edges(old_edges)
        editor.remove_vertices([vertex.id for vertex in old_vertices])
        remove_members(editor, old_members)
        add_members(editor, new_members)
        check_within_members(editor, new_vertices, new_edges)
        editor.add_vertices(new_vertices)
        editor.add_edges(new_edges)
        info = editor.finish()
    report = {name: n for name, n in vars(editor.report).items() if info.is_collection or "members" not in name}
    return describe(info) | {"edit": report}


def _read(side: str, items: Mapping[str, Any], limits: Limits) -> tuple[tuple[Vertex, ...], tuple[Edge, ...]]:
    with _on_side(side):
        return vertices_from_objects(items.get("vertices"), limits), edges_from_objects(items.get("edges"), limits)


def _member(item: Any, limits: Limits) -> MemberParts:
    return member_parts(molecules.member_object(item) if isinstance(item, dict) and "smiles" in item else item, limits)


@contextmanager
def _on_side(side: str) -> Iterator[None]:
    try:
        yield
    except MotifbaseError as error:
        raise error.within(f"{side}.", "invalid_edit") from None
