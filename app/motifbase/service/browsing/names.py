"""Vertices' names, folded for searching, in slices that stay in memory while there is room."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.graph.properties.spelling import fold
from motifbase.model.arrays import Texts
from motifbase.model.graph import GraphInfo
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.browsing import Names, read_names, touched_since
from motifbase.storage.postgres.database import Snapshot

# Vertex numbers in a slice
SLICE = 1 << 15
# Names may take this share of MOTIFBASE_MEMORY_CACHE_BYTES, on top of it.
_SHARE = 0.25
# What even an empty slice costs, so that requests for endless unknown properties are bounded too
_OVERHEAD = 1024
EDGE = b"\0"


def joined(texts: pa.Array) -> bytes:
    """The texts without case, accents, underscores and percent-encoding, each followed by an EDGE."""
    plain = pc.replace_substring(fold(texts), "\0", " ")
    ended = Texts.of(pc.binary_join_element_wise(plain, *(pa.scalar(end, plain.type) for end in ("", "\0"))))
    # A final sigma has a lower case of its own.
    return ended.data[: ended.offsets[-1]].tobytes().replace("ς".encode(), "σ".encode())


def folded(text: str) -> bytes:
    return joined(pa.array([text], pa.large_string()))[:-1]


class Slice:
    """Names in one string of bytes, by descending degree and then by number."""

    def __init__(self, names: Names) -> None:
        order = np.lexsort((names.numbers, -names.degrees))
        self._numbers, self._degrees = names.numbers[order], names.degrees[order]
        self._bytes = EDGE + (joined(names.texts.take(order)) if len(order) else b"")
        edges = np.flatnonzero(np.frombuffer(self._bytes, np.uint8) == 0)
        self._edges = edges.astype(np.min_scalar_type(len(self._bytes)))
        self.nbytes = _OVERHEAD + len(self._bytes) + self._edges.nbytes + 2 * self._numbers.nbytes
        self.most_degree = int(self._degrees.max(initial=0))

    def has(self, part: bytes) -> bool:
        return part in self._bytes

    def vertices_with(self, part: bytes) -> Iterator[tuple[int, int]]:
        """The degree and number for each name that holds `part`, which may begin and end with an EDGE."""
        place = 0
        while 0 <= (place := self._bytes.find(part, place)) < len(self._bytes) - 1:
            entry = int(self._edges.searchsorted(self._edges.dtype.type(place), "right")) - 1
            yield int(self._degrees[entry]), int(self._numbers[entry])
            place = int(self._edges[entry + 1])


@dataclass
class GraphNames:
    """The slices of one version, by their property (None for ids) and their first number."""

    info: GraphInfo
    slices: dict[tuple[str | None, int], Slice] = field(default_factory=dict)
    nbytes: int = 0
    # Requests that come together, as they do while somebody types, read each slice once.
    reading: threading.Lock = field(default_factory=threading.Lock)


class NameCache:
    def __init__(self, runtime: Runtime) -> None:
        self.budget = int(runtime.settings.memory_cache_bytes * _SHARE)
        self._graphs: OrderedDict[str, GraphNames] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(names.nbytes for names in self._graphs.values())

    def of(self, snapshot: Snapshot) -> GraphNames:
        """After edits, the slices that they did not touch are kept."""
        info = snapshot.info
        held = self._graphs.get(info.name)
        if held and (held.info.key, held.info.version) > (info.key, info.version):
            return GraphNames(info)
        names = held if held and (held.info.key, held.info.version) == (info.key, info.version) else GraphNames(info)
        is_edited = held and held is not names and held.info.key == info.key
        if held and is_edited and (touched := touched_since(snapshot, held.info.version)) is not None:
            stale = set(np.unique(touched // SLICE * SLICE).tolist())
            names.slices = {key: each for key, each in held.slices.copy().items() if key[1] not in stale}
            names.nbytes = sum(each.nbytes for each in names.slices.values())
        with self._lock:
            self._graphs[info.name] = names
            self._graphs.move_to_end(info.name)
        return names

    def slice(self, names: GraphNames, snapshot: Snapshot, property: str | None, first: int) -> Slice:
        """Other graphs give way to it. If that is not enough it is not kept, so a graph keeps its first slices."""
        if found := names.slices.get((property, first)):
            return found
        with names.reading:
            if found := names.slices.get((property, first)):
                return found
            found = Slice(read_names(snapshot, range(first, first + SLICE), property))
            if names.nbytes + found.nbytes <= self.budget:
                names.slices[property, first] = found
                names.nbytes += found.nbytes
                self._trim(names)
            return found

    def forget(self, name: str) -> None:
        with self._lock:
            self._graphs.pop(name, None)

    def _trim(self, kept: GraphNames) -> None:
        with self._lock:
            total = sum(names.nbytes for names in self._graphs.values())
            for name, names in list(self._graphs.items()):
                if total > self.budget and names is not kept:
                    total -= self._graphs.pop(name).nbytes
