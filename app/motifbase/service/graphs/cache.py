"""The graphs in memory: least recently used out first, and looked up by version, so never stale."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa

from motifbase.formats.writers.embedding_lines import JsonValues, json_strings
from motifbase.graph.memory_host import MemoryHost
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.graph import GraphInfo
from motifbase.model.pattern import Pattern
from motifbase.service.graphs.footprints import GRAPH, Footprint, Footprints, Part, bytes_of_ids
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.graph_reader import add_properties, read_arrays
from motifbase.storage.postgres.database import Snapshot

# For judging a graph before it is loaded: lists and hubs' bitmaps; offsets, degrees and an id of ordinary length
_BYTES_PER_EDGE, _BYTES_PER_VERTEX = 11, 64
_LOADING_LOCKS = 16


class PropertyNames(NamedTuple):
    of_vertices: frozenset[str] = frozenset()
    of_edges: frozenset[str] = frozenset()

    @classmethod
    def tested_by(cls, pattern: Pattern) -> "PropertyNames":
        return cls(
            frozenset(condition.property for vertex in pattern.vertices for condition in vertex.where),
            frozenset(condition.property for edge in (*pattern.edges, *pattern.absent) for condition in edge.where),
        )

    def __or__(self, other: "PropertyNames") -> "PropertyNames":
        return PropertyNames(self.of_vertices | other.of_vertices, self.of_edges | other.of_edges)

    def __sub__(self, other: "PropertyNames") -> "PropertyNames":
        return PropertyNames(self.of_vertices - other.of_vertices, self.of_edges - other.of_edges)

    @property
    def parts(self) -> list[Part]:
        return [*(("vertices", name) for name in self.of_vertices), *(("edges", name) for name in self.of_edges)]


@dataclass
class MemoryCopy:
    host: MemoryHost
    # Properties are loaded when a query first names them.
    properties: PropertyNames = field(default_factory=PropertyNames)

    @property
    def ids(self) -> pa.Array:
        return self.host.ids

    @cached_property
    def json_ids(self) -> JsonValues:
        return json_strings(self.host.ids)

    @property
    def nbytes(self) -> int:
        """It grows as queries derive views. Ids count twice, for their JSON form and their index."""
        return self.host.nbytes + 2 * self.host.ids.nbytes


class GraphCache:
    def __init__(self, runtime: Runtime) -> None:
        self.budget = runtime.settings.memory_cache_bytes
        self._copies: OrderedDict[str, MemoryCopy] = OrderedDict()
        self._footprints = Footprints(self.budget)
        self._lock = threading.Lock()
        self._loading = [threading.Lock() for _ in range(_LOADING_LOCKS)]

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(copy.nbytes for copy in self._copies.values())

    def footprint(self, snapshot: Snapshot, properties: PropertyNames) -> Footprint:
        """What the graph takes in memory with these properties, against the budget. It loads nothing."""
        return self._footprints.of(snapshot, properties.parts)

    def fits(self, info: GraphInfo) -> bool:
        return estimated_bytes(info) <= self.budget

    def version_held(self, name: str) -> GraphInfo | None:
        copy = self._copies.get(name)
        return copy.host.info if copy else None

    def find(self, info: GraphInfo, properties: PropertyNames) -> MemoryCopy | None:
        copy = self._same_version(info)
        return copy if copy and copy.properties | properties == copy.properties else None

    def load(self, snapshot: Snapshot, properties: PropertyNames, deadline: Deadline) -> MemoryCopy:
        """The snapshot's version. Queries that want it at once share one load, and that load outlives a timeout."""
        info, loading = snapshot.info, self._loading[snapshot.info.key % _LOADING_LOCKS]
        if not self.fits(info):
            raise TooLarge(
                f"Graph {info.name!r} needs about {estimated_bytes(info):,} bytes of memory, more than "
                f'MOTIFBASE_MEMORY_CACHE_BYTES ({self.budget:,}). Use storage "database", or raise the setting.'
            )
        while not loading.acquire(timeout=0.05):
            deadline.check()
        try:
            if found := self.find(info, properties):
                return found
            if earlier := self._same_version(info):
                add_properties(earlier.host, snapshot, *properties - earlier.properties)
                earlier.properties |= properties
                self.trim()
                return earlier
            self.trim(estimated_bytes(info))
            copy = MemoryCopy(MemoryHost(read_arrays(snapshot, *properties), info), properties)
            if not properties.parts:
                ids = bytes_of_ids(copy.ids.nbytes - 8 * len(copy.ids), len(copy.ids))
                self._footprints.learn(info, {GRAPH: copy.host.nbytes + ids})
            with self._lock:
                self._copies[info.name] = copy
                self._copies.move_to_end(info.name)
            self.trim()
            return copy
        finally:
            loading.release()

    def forget(self, name: str) -> None:
        with self._lock:
            self._copies.pop(name, None)

    def trim(self, room: int = 0) -> None:
        """A query that is using a dropped copy keeps it alive until it ends."""
        with self._lock:
            total = sum(copy.nbytes for copy in self._copies.values())
            while self._copies and total + room > self.budget:
                total -= self._copies.popitem(last=False)[1].nbytes

    def _same_version(self, info: GraphInfo) -> MemoryCopy | None:
        with self._lock:
            copy = self._copies.get(info.name)
            if copy is None or (copy.host.info.key, copy.host.info.version) != (info.key, info.version):
                return None
            self._copies.move_to_end(info.name)
            return copy


def estimated_bytes(info: GraphInfo) -> int:
    return _BYTES_PER_EDGE * info.edge_count + _BYTES_PER_VERTEX * info.number_bound
