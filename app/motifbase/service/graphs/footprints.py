"""What graphs take in memory: measured where a copy has been made, and otherwise estimated."""

import threading
import time
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from motifbase.graph.adjacency_lists import MOST_MATRIX_VERTICES
from motifbase.model.graph import GraphInfo
from motifbase.model.messages import hinted
from motifbase.storage.graphs.size_samples import column_bytes, id_bytes
from motifbase.storage.postgres.database import Snapshot

# The graph without its properties, or one property of its vertices or of its edges
Part = tuple[Literal["graph", "vertices", "edges"], str]
GRAPH: Part = ("graph", "")

# Sizes of an earlier version are scaled by the counts. Edits can make them wrong in other ways, so they lapse.
_LAPSE_SECONDS = 600.0
_MOST_GRAPHS, _MOST_PARTS = 1024, 2048


class Footprint(NamedTuple):
    """What a copy of a graph takes, before any query has derived views from it."""

    nbytes: int
    # On a copy of this version or a recent one. Otherwise some of it is estimated.
    measured: bool
    # MOTIFBASE_MEMORY_CACHE_BYTES
    budget: int

    @property
    def fits(self) -> bool:
        return self.nbytes <= self.budget

    @property
    def in_words(self) -> str:
        how = "measured" if self.measured else "estimated"
        return hinted(
            "{:,} bytes of memory ({}), and {MOTIFBASE_MEMORY_CACHE_BYTES} is {:,}", self.nbytes, how, self.budget
        )


def estimated_bytes(info: GraphInfo) -> int:
    """A MemoryHost's `nbytes`, without properties."""
    views, bound, edges = 1 + info.directed, info.number_bound, info.edge_count
    hubs = views * bound**2 // 8 if bound <= MOST_MATRIX_VERTICES else min(max(views << 20, 3 * edges), views << 28)
    plain_views = 0 if info.has_parallel_edges else hubs + 16 * views * bound
    for_each_edge = 8 + 4 * bool(info.statistics.get("edge_labels")) + info.has_parallel_edges
    return for_each_edge * edges + (20 + 8 * views) * bound + plain_views


def bytes_of_ids(text_bytes: int, bound: int) -> int:
    """The ids and their JSON form, each with offsets, and their index."""
    return 2 * text_bytes + (8 + 10 + 8) * bound


class _Size(NamedTuple):
    nbytes: float
    measured: bool


@dataclass
class _Known:
    info: GraphInfo
    since: float = field(default_factory=time.monotonic)
    # As at the version of `info`
    sizes: dict[Part, _Size] = field(default_factory=dict)

    def growth(self, info: GraphInfo) -> float:
        return (1 + estimated_bytes(info)) / (1 + estimated_bytes(self.info))


class Footprints:
    """Threads may share it."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._by_key: OrderedDict[int, _Known] = OrderedDict()
        self._lock = threading.Lock()

    def of(self, snapshot: Snapshot, parts: Iterable[Part]) -> Footprint:
        """Of the graph with these properties. Only what is not yet known costs round trips."""
        info, wanted = snapshot.info, {GRAPH, *parts}
        known = self._known(info)
        growth = known.growth(info)
        for part, nbytes in _estimates(snapshot, [part for part in wanted if part not in known.sizes]).items():
            known.sizes.setdefault(part, _Size(nbytes / growth, measured=False))
        sizes = [known.sizes[part] for part in wanted]
        nbytes = round(growth * sum(size.nbytes for size in sizes))
        return Footprint(nbytes, all(size.measured for size in sizes), self._budget)

    def learn(self, info: GraphInfo, measured: Mapping[Part, int]) -> None:
        known = self._known(info)
        growth = known.growth(info)
        known.sizes.update({part: _Size(nbytes / growth, measured=True) for part, nbytes in measured.items()})

    def _known(self, info: GraphInfo) -> _Known:
        with self._lock:
            known = self._by_key.pop(info.key, None) or _Known(info)
            lapsed = known.info.version != info.version and time.monotonic() > known.since + _LAPSE_SECONDS
            known = self._by_key[info.key] = _Known(info) if lapsed or len(known.sizes) > _MOST_PARTS else known
            if len(self._by_key) > _MOST_GRAPHS:
                self._by_key.popitem(last=False)
            return known


def _estimates(snapshot: Snapshot, parts: list[Part]) -> dict[Part, int]:
    found: dict[Part, int] = {}
    if GRAPH in parts:
        found[GRAPH] = estimated_bytes(snapshot.info) + bytes_of_ids(id_bytes(snapshot), snapshot.info.number_bound)
    for owners in ("vertices", "edges"):
        if names := [name for kind, name in parts if kind == owners]:
            found |= {(owners, name): nbytes for name, nbytes in column_bytes(snapshot, owners, names).items()}
    return found
