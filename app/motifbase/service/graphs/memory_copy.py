"""A graph as the memory cache holds it: one version, with all its properties or those that queries have named."""

import threading
from copy import copy
from typing import NamedTuple

import pyarrow as pa

from motifbase.formats.writers.embedding_lines import JsonValues, json_strings
from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.overlay.sharing import GrowingTexts
from motifbase.model.blocking import may_block
from motifbase.model.deadline import Deadline
from motifbase.model.queries.statement import Reads
from motifbase.service.graphs.footprints import Part, bytes_of_ids
from motifbase.storage.mapped.folders import CopyFiles

# A copy takes properties that nobody has named only up to this share of the budget. Views and indexes need room too.
COMPLETE_SHARE = 2 / 3


class PropertyNames(NamedTuple):
    of_vertices: frozenset[str] = frozenset()
    of_edges: frozenset[str] = frozenset()

    @classmethod
    def read_by(cls, reads: Reads) -> "PropertyNames":
        return cls(reads.vertex_properties, reads.edge_properties)

    def __or__(self, other: "PropertyNames") -> "PropertyNames":
        return PropertyNames(self.of_vertices | other.of_vertices, self.of_edges | other.of_edges)

    def __sub__(self, other: "PropertyNames") -> "PropertyNames":
        return PropertyNames(self.of_vertices - other.of_vertices, self.of_edges - other.of_edges)

    @property
    def parts(self) -> list[Part]:
        return [*(("vertices", name) for name in self.of_vertices), *(("edges", name) for name in self.of_edges)]

    @property
    def each(self) -> list["PropertyNames"]:
        of_vertices = (PropertyNames(of_vertices=frozenset([name])) for name in self.of_vertices)
        return [*of_vertices, *(PropertyNames(of_edges=frozenset([name])) for name in self.of_edges)]

    @property
    def aside(self) -> str:
        """For a sentence on a graph's size."""
        return ", with the properties that the query names," if any(self) else ""


class MemoryCopy:
    def __init__(self, host: MemoryHost, files: CopyFiles | None = None) -> None:
        self.host, self.files, self._json_ids = host, files, _JsonIds()
        # Whether it was found to have more properties than it may hold at once
        self.is_too_wide = False
        # `own_bytes` when the cache last looked
        self.counted_bytes = 0

    @property
    def properties(self) -> PropertyNames:
        elements = self.host.elements
        return PropertyNames(frozenset(elements.vertex_columns), frozenset(elements.edge_columns))

    @property
    def ids(self) -> pa.Array:
        return self.host.ids

    @property
    def json_ids(self) -> JsonValues:
        return self._json_ids.covering(self.host.ids_ever)

    @property
    def nbytes(self) -> int:
        """It grows as queries derive views, and as edits come."""
        ids = self.host.ids_ever
        return self.host.nbytes + bytes_of_ids(ids.buffers()[2].size, len(ids))

    @property
    def own_bytes(self) -> int:
        """Without what lies in files."""
        if not self.files:
            return self.nbytes
        texts = self.host.ids_ever, *self._json_ids.texts.texts
        return max(0, self.host.nbytes + sum(each.nbytes for each in texts) - self.files.nbytes)

    @property
    def is_complete(self) -> bool:
        return self.host.elements.has_all_properties

    def _serves(self, properties: PropertyNames) -> bool:
        """Not if it is mapped, and so large that indexes on these properties of edges would not fit in memory."""
        return not properties.of_edges or self.host.elements.edges.index.keeper.indexes_edges

    def holds(self, properties: PropertyNames, whole_elements: bool = False) -> bool:
        """Whether no load would serve a request better."""
        if not (self.is_complete or self.is_too_wide or not whole_elements):
            return False
        return (self.is_complete or not any(properties - self.properties)) and self._serves(properties)

    def sizes(self) -> dict[Part, int]:
        """Of each column."""
        columns = {"vertices": self.host.elements.vertex_columns, "edges": self.host.elements.edge_columns}
        return {(owners, name): columns[owners][name].nbytes for owners, name in self.properties.parts}

    def successor(self, host: MemoryHost) -> "MemoryCopy":
        """For a host that was made from this one's by `patched` or `keeping`."""
        successor = copy(self)
        successor.host = host
        return successor

    def compacted(self, deadline: Deadline) -> "MemoryCopy":
        fresh = MemoryCopy(self.host.compacted(deadline))
        fresh.is_too_wide = self.is_too_wide
        fresh.host.elements.vertex_properties_are_plain = self.host.elements.vertex_properties_are_plain
        fresh._json_ids.covering(fresh.host.ids_ever[: len(self._json_ids.texts)])
        return fresh


class _JsonIds:
    """Versions share it, and each adds the ids that it is the first to need."""

    def __init__(self) -> None:
        self.texts = GrowingTexts()
        self._values = JsonValues(self.texts.texts, 0)
        self._lock = threading.Lock()

    def covering(self, ids: pa.Array) -> JsonValues:
        if len(self._values.texts.offsets) > len(ids):
            return self._values
        may_block()
        with self._lock:
            if len(self.texts) < len(ids):
                more = json_strings(ids[len(self.texts) :])
                self.texts.extend(more.texts)
                self._values = JsonValues(self.texts.texts, max(self._values.longest, more.longest))
            return self._values
