"""Reads the columns of the properties of a copy in memory."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from motifbase.assembly.columns.parts import Part, column_from
from motifbase.assembly.edge_ends import pack
from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.properties.columns import column_of
from motifbase.model.arrays import Int64s, PropertyColumn
from motifbase.storage.packed.pieces import MOST_NAMES, OWNERS, Owners
from motifbase.storage.packed.stored_columns import StoredColumns
from motifbase.storage.postgres.transactions import Snapshot

_ENDS_AT_ONCE = 1 << 20
# Of a number. Other values take half as much, and their text.
_CELL_BYTES = 8


class Columns(NamedTuple):
    of_vertices: dict[str, PropertyColumn]
    of_edges: dict[str, PropertyColumn]
    are_all: bool = False
    # As `vertex_properties_are_plain`
    are_plain: bool = False

    def add_to(self, copy: MemoryHost) -> None:
        copy.elements.add_columns(self.of_vertices, self.of_edges)
        if self.are_all:
            copy.elements.has_all_properties, copy.elements.vertex_properties_are_plain = True, self.are_plain


def read_columns(
    copy: MemoryHost, snapshot: Snapshot, vertex_properties: Collection[str], edge_properties: Collection[str]
) -> Columns:
    """The copy is of the snapshot's version."""
    if not (vertex_properties or edge_properties):
        return Columns({}, {})
    loader = _Loader(copy, StoredColumns(snapshot))
    for owners, names in zip(OWNERS, (vertex_properties, edge_properties), strict=True):
        loader.parts[owners] |= {name: [] for name in names}
        for part in loader.read(owners, names) if names else ():
            loader.parts[owners][part.name].append(part)
    return loader.finish()


def bytes_of_all(snapshot: Snapshot, stored: StoredColumns | None = None) -> float:
    """Of all properties as columns, but for what edits have brought. Infinite if they have too many names."""
    stored = stored or StoredColumns(snapshot)
    return _bytes_of(snapshot, {owners: stored.sizes(owners) for owners in OWNERS})


def read_all_columns(copy: MemoryHost, snapshot: Snapshot, room: int) -> Columns | None:
    """Unless they have too many names, or would take more than so many bytes."""
    if bytes_of_all(snapshot, stored := StoredColumns(snapshot)) > room:
        return None
    # What edits have brought shows only as it is read.
    loader, sizes = _Loader(copy, stored), {owners: defaultdict[str | None, int](int) for owners in OWNERS}
    are_plain = all(piece.is_plain for piece in stored.listed if piece.owners == "vertices")
    for owners in OWNERS:
        for part in loader.read(owners, None):
            are_plain &= part.is_plain or owners == "edges"
            loader.parts[owners][part.name].append(part)
            sizes[owners][part.name] += part.values.nbytes
            if _bytes_of(snapshot, sizes) > room:
                return None
    return loader.finish()._replace(are_all=True, are_plain=are_plain)


def _bytes_of(snapshot: Snapshot, sizes: Mapping[Owners, Mapping[str | None, int]]) -> float:
    if any(len(each) > MOST_NAMES or None in each for each in sizes.values()):
        return math.inf
    cells = len(sizes["vertices"]) * snapshot.info.number_bound + len(sizes["edges"]) * snapshot.info.edge_count
    return _CELL_BYTES * cells + sum(sum(each.values()) for each in sizes.values())


class _Loader:
    def __init__(self, copy: MemoryHost, stored: StoredColumns) -> None:
        self._elements, self._stored = copy.elements, stored
        self._lengths = {"vertices": copy.info.number_bound, "edges": copy.elements.edges.handle_bound}
        self.parts: dict[Owners, dict] = {owners: defaultdict(list) for owners in OWNERS}
        # Each rank's handle, if the copy has been patched
        self._handles: Int64s | None = None
        if (edges := self._elements.edges).are_patched and edges.count:
            ranks = edges.by_handle(np.arange(edges.count, dtype=np.int32))
            self._handles = np.empty(edges.count, np.int64)
            self._handles[ranks[ranks >= 0]] = np.flatnonzero(ranks >= 0)

    def read(self, owners: Owners, names: Collection[str] | None) -> Iterator[Part]:
        for part in self._stored.parts(owners, names, self._all_ends()):
            is_moved = owners == "edges" and self._handles is not None
            yield part._replace(items=self._handles[part.items]) if is_moved else part  # type: ignore[index]

    def finish(self) -> Columns:
        return Columns(self._columns("vertices"), self._columns("edges"))

    def _columns(self, owners: Owners) -> dict[str, PropertyColumn]:
        """In the form in which a copy holds them, so that it can use a file as it is."""
        parts = self.parts[owners]
        return {name: column_of(column_from(parts.pop(name), self._lengths[owners])).stored for name in list(parts)}

    def _all_ends(self) -> Iterator[Int64s]:
        handles = range(self._elements.edges.count) if self._handles is None else self._handles
        for first in range(0, len(handles), _ENDS_AT_ONCE):
            yield pack(*self._elements.edge_ends(handles[first : first + _ENDS_AT_ONCE]))
