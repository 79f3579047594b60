"""Copies that lie in files: when a graph gets one, and how it is made, mapped, and brought up to date."""

from contextlib import suppress
from functools import partial

from motifbase.graph.keeping import NewArray
from motifbase.graph.memory_host import MemoryHost
from motifbase.model.graph import GraphInfo
from motifbase.model.memory import usable_memory
from motifbase.service.graphs.footprints import GRAPH, Footprints, estimated_bytes
from motifbase.service.graphs.memory_copy import COMPLETE_SHARE, MemoryCopy, PropertyNames
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.graph_reader import read_loaded
from motifbase.storage.mapped.folders import CopyFiles
from motifbase.storage.packed.column_loading import Columns, bytes_of_all, read_all_columns, read_columns
from motifbase.storage.postgres.database import Snapshot

# A graph with up to so many edges loads in about the time of a few round trips.
QUICK_TO_LOAD = 200_000
# Properties that add at most this share are written unasked. To add them after an edit takes a whole new copy.
_SLIGHT_SHARE = 1 / 8
# Of the indexes on the label and one property of an edge
_EDGE_INDEX_BYTES = 56
_GRAPH, _ALL_PROPERTIES = "graph", "all properties"


class _Unusable(Exception):
    """An earlier version lacks a file, which only a snapshot of that version could have made."""


class Mapper:
    def __init__(self, runtime: Runtime, footprints: Footprints) -> None:
        self._folders, self._footprints = runtime.copy_folders, footprints
        self._budget = runtime.settings.memory_cache_bytes
        # Columns are put together in memory before they are written, and indexes stay there.
        self._working_bytes = max(self._budget, usable_memory() // 8)
        self._column_bytes = int(COMPLETE_SHARE * self._working_bytes)

    def has_files(self, info: GraphInfo) -> bool:
        return self._folders.are_usable(info.key) and self._folders.of(info).has(_GRAPH)

    def has_room_for(self, info: GraphInfo) -> bool:
        return self._folders.are_usable(info.key) and estimated_bytes(info) <= self._folders.room()

    def takes(self, snapshot: Snapshot, properties: PropertyNames) -> bool:
        """Whether the graph's copy is to be mapped."""
        info, size = snapshot.info, partial(self._footprints.of, snapshot)
        whole, bare = size(properties.parts), size(()).nbytes
        if not self._folders.are_usable(info.key) or (whole.fits and info.edge_count <= QUICK_TO_LOAD):
            return False
        if properties.of_edges and not self._may_index_edges(snapshot):
            return False
        if not whole.fits and any(size([part]).nbytes - bare > self._column_bytes for part in properties.parts):
            return False
        return self.has_files(info) or whole.nbytes <= self._folders.room(replacing=info.key)

    def copy_of(self, snapshot: Snapshot, properties: PropertyNames, every: bool, afresh: bool = False) -> MemoryCopy:
        """From the files of its version or, unless `afresh`, of an earlier one and the log. Raises NotWritten."""
        info, footprint = snapshot.info, self._footprints.of(snapshot, properties.parts)
        room = self._column_bytes if every else min(self._column_bytes, int(_SLIGHT_SHARE * footprint.nbytes))
        is_complete, copy = bytes_of_all(snapshot) <= room, None
        if not (afresh or self.has_files(info)) and (earlier := self._folders.earlier(info)):
            with suppress(_Unusable):
                copy = self._mapped(earlier, None, properties, is_complete, footprint.fits)
                delta = read_delta(snapshot, copy.host)
                copy = copy.successor(copy.host.patched(delta)) if delta else None
        if not copy:
            self._folders.remove_before(info)
            copy = self._mapped(self._folders.of(info), snapshot, properties, is_complete, footprint.fits)
        assert copy.files
        copy.is_too_wide, copy.files.indexes_edges = every and not copy.is_complete, self._may_index_edges(snapshot)
        return copy

    def _may_index_edges(self, snapshot: Snapshot) -> bool:
        needed = _EDGE_INDEX_BYTES * snapshot.info.edge_count
        return needed <= self._working_bytes or self._footprints.of(snapshot, ()).fits

    def _mapped(
        self, files: CopyFiles, snapshot: Snapshot | None, properties: PropertyNames, is_complete: bool, fits: bool
    ) -> MemoryCopy:
        def source() -> Snapshot:
            if not snapshot:
                raise _Unusable
            return snapshot

        def named(names: PropertyNames, _: NewArray) -> Columns:
            return read_columns(host, source(), *names)

        host: MemoryHost = files.kept(_GRAPH, lambda new: read_loaded(source(), new)).host(files)
        copy, every = MemoryCopy(host, files), None
        self._footprints.learn(host.info, {GRAPH: copy.nbytes})
        if is_complete:
            every = files.kept(_ALL_PROPERTIES, lambda _: read_all_columns(host, source(), self._column_bytes))
        for columns in [every] if every else (files.kept(repr(each), partial(named, each)) for each in properties.each):
            columns.add_to(host)
        self._footprints.learn(host.info, copy.sizes())
        if not fits and host.elements.edges_carry_something:
            # Now, while the query can still turn to the database
            host.elements.edges.index.entry_handles()
        files.falls_back = fits
        return copy
