"""Gives a copy in memory the columns of its properties."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from motifbase.assembly.columns.parts import Part, column_from
from motifbase.assembly.edge_ends import pack
from motifbase.graph.memory_host import MemoryHost
from motifbase.model.arrays import Int64s, PropertyColumn
from motifbase.storage.packed.pieces import MOST_NAMES, OWNERS, Owners
from motifbase.storage.packed.stored_columns import StoredColumns
from motifbase.storage.postgres.transactions import Snapshot

_ENDS_AT_ONCE = 1 << 20
# Of a number. Other values take half as much, and their text.
_CELL_BYTES = 8


def add_properties(
    copy: MemoryHost, snapshot: Snapshot, vertex_properties: Collection[str], edge_properties: Collection[str]
) -> None:
    """The copy is of the snapshot's version."""
    if vertex_properties or edge_properties:
        loader = _Loader(copy, snapshot)
        for owners, names in zip(OWNERS, (vertex_properties, edge_properties), strict=True):
            loader.parts[owners] |= {name: [] for name in names}
            for part in loader.read(owners, names) if names else ():
                loader.parts[owners][part.name].append(part)
        loader.finish()


def add_all_properties(copy: MemoryHost, snapshot: Snapshot, room: int) -> bool:
    """Unless they have too many names, or would take more than so many bytes. Gives whether it has."""
    loader = _Loader(copy, snapshot)
    if not loader.fits(room, {owners: loader.stored.sizes(owners) for owners in OWNERS}):
        return False
    # What edits have brought shows only as it is read.
    sizes: dict[Owners, dict[str | None, int]] = {owners: defaultdict(int) for owners in OWNERS}
    are_plain = all(piece.is_plain for piece in loader.stored.listed if piece.owners == "vertices")
    for owners in OWNERS:
        for part in loader.read(owners, None):
            are_plain &= part.is_plain or owners == "edges"
            loader.parts[owners][part.name].append(part)
            sizes[owners][part.name] += part.values.nbytes
            if not loader.fits(room, sizes):
                return False
    loader.finish()
    copy.elements.has_all_properties, copy.elements.vertex_properties_are_plain = True, are_plain
    return True


class _Loader:
    def __init__(self, copy: MemoryHost, snapshot: Snapshot) -> None:
        self._elements, self.stored = copy.elements, StoredColumns(snapshot)
        self._lengths = {"vertices": copy.info.number_bound, "edges": copy.elements.edges.handle_bound}
        self.parts: dict[Owners, dict] = {owners: defaultdict(list) for owners in OWNERS}
        # Each rank's handle, if the copy has been patched
        self._handles: Int64s | None = None
        if (edges := self._elements.edges).are_patched and edges.count:
            ranks = edges.by_handle(np.arange(edges.count, dtype=np.int32))
            self._handles = np.empty(edges.count, np.int64)
            self._handles[ranks[ranks >= 0]] = np.flatnonzero(ranks >= 0)

    def fits(self, room: int, sizes: dict[Owners, dict[str | None, int]]) -> bool:
        cells = sum(len(each) * self._lengths[owners] for owners, each in sizes.items())
        are_few = all(len(each) <= MOST_NAMES and None not in each for each in sizes.values())
        return are_few and _CELL_BYTES * cells + sum(sum(each.values()) for each in sizes.values()) <= room

    def read(self, owners: Owners, names: Collection[str] | None) -> Iterator[Part]:
        for part in self.stored.parts(owners, names, self._all_ends()):
            is_moved = owners == "edges" and self._handles is not None
            yield part._replace(items=self._handles[part.items]) if is_moved else part  # type: ignore[index]

    def finish(self) -> None:
        self._elements.add_columns(*map(self._columns, OWNERS))

    def _columns(self, owners: Owners) -> dict[str, PropertyColumn]:
        parts = self.parts[owners]
        return {name: column_from(parts.pop(name), self._lengths[owners]) for name in list(parts)}

    def _all_ends(self) -> Iterator[Int64s]:
        handles = range(self._elements.edges.count) if self._handles is None else self._handles
        for first in range(0, len(handles), _ENDS_AT_ONCE):
            yield pack(*self._elements.edge_ends(handles[first : first + _ENDS_AT_ONCE]))
