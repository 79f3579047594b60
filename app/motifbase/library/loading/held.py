"""A graph as the pipeline reads it, with the way back to the caller's nodes."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pyarrow as pa

from motifbase.client.conversion.networks import networkx_of
from motifbase.client.conversion.objects import described
from motifbase.client.conversion.parts import OWN_LABELS, GraphParts, taken
from motifbase.client.frames import scalars
from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.overlay.vertices import DeferredIds
from motifbase.library.loading.arrays import NodeIds, as_arrays, merged
from motifbase.library.loading.members import Membership
from motifbase.library.running.compiling import load_kept_kernels
from motifbase.model.arrays import GraphArrays, Int32s, Int64s
from motifbase.model.blocking import may_block

# Vertices and edges
_QUICK_TO_BUILD, _SLOW_TO_BUILD = 10_000, 1_000_000


class HeldGraph:
    """A *number* is a vertex's in the arrays, and a *position* its node's among the parts."""

    def __init__(self, parts: GraphParts) -> None:
        self.parts = parts = merged(parts)
        self.members = members = None if parts.members is None else Membership(parts)
        arrays, self._positions = as_arrays(parts.with_one_kind_of_number(), members.places if members else None)
        self._without_ids = replace(arrays, members=members.table) if members else arrays
        self._ids = NodeIds(members.ids if members else parts.nodes, self._positions)
        self.directed = arrays.directed
        self._lock = threading.Lock()
        self._host: MemoryHost | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return HeldGraph, (self.parts,)

    @property
    def host(self) -> MemoryHost:
        """Built by the first search, since it needs kernels."""
        if not self._host and len(self.parts.sources) + len(self.parts.nodes) > _QUICK_TO_BUILD:
            may_block()
        with self._lock:
            self._host = self._host or MemoryHost(self._without_ids, ids=DeferredIds(self._ids.by_number))
            return self._host

    @cached_property
    def indexed_host(self) -> MemoryHost:
        """A small graph's indexes take no time to make when they are wanted."""
        if (size := len(self.parts.sources) + len(self.parts.nodes)) > _QUICK_TO_BUILD:
            may_block()
            self.host.indexes.build()
        if size > _SLOW_TO_BUILD:
            # Its first query takes a second anyway. The next ones are then as quick on their first runs as a service's.
            load_kept_kernels("motifbase.graph.", "motifbase.execution.", "motifbase.matching.breadth_first.")
            self.host.numbers_of(["\0"])
            self.nodes  # noqa: B018
        return self.host

    @cached_property
    def arrays(self) -> GraphArrays:
        return replace(self._without_ids, ids=self._ids.by_number())

    @cached_property
    def nodes(self) -> np.ndarray:
        """By number."""
        # Filled item by item, or NumPy would take tuples apart.
        return np.fromiter(self.parts.nodes, object, len(self.parts.nodes))[self._positions]

    @cached_property
    def node_with_id(self) -> dict[str, Hashable]:
        return dict(zip(self._ids.by_position, self.parts.nodes, strict=True))

    @cached_property
    def node_array(self) -> pa.Array | None:
        """By number, if Arrow can hold the nodes as they are."""
        return scalars(self.nodes.tolist())

    @cached_property
    def position_of(self) -> dict[Hashable, int]:
        return {node: position for position, node in enumerate(self.parts.nodes)}

    def id_of(self, node: Hashable) -> str:
        """What is no node is taken for an id."""
        position = self.position_of.get(node) if isinstance(node, Hashable) else None
        return str(node) if position is None else self._ids.by_position[position]

    def to_networkx(self, numbers: Int32s | None = None) -> Any:
        """All of it, or these vertices with the edges among them."""
        parts = self.parts if numbers is None else self._among(np.unique(self._positions[numbers]))
        kind = {"directed": self.directed, "multigraph": bool(parts.multigraph)}
        # A label that is an attribute goes back as that.
        parts = replace(parts, vertex_label=OWN_LABELS, edge_label=OWN_LABELS)
        return networkx_of(described(parts, parts.nodes) | kind)

    def subgraph(self, numbers: Int32s, handles: Int64s) -> "HeldGraph":
        """The numbers include the edges' ends."""
        ends = self._without_ids.sources, self._without_ids.targets
        # A handle is a rank by ends and ordinal, and ordinals follow the order of the parts.
        by_rank = np.lexsort(ends[::-1] if self.directed else (np.maximum(*ends), np.minimum(*ends)))
        parts = self._among(np.sort(self._positions[numbers]), np.sort(by_rank[handles]))
        if parts.members is not None:
            present = {name for name, _ in cast(list[tuple], parts.nodes)}
            parts = replace(parts, members={name: each for name, each in parts.members.items() if name in present})
        return HeldGraph(parts)

    def _among(self, positions: np.ndarray, edges: np.ndarray | None = None) -> GraphParts:
        parts = self.parts
        if edges is None:
            edges = np.flatnonzero(np.isin(parts.sources, positions) & np.isin(parts.targets, positions))
        return replace(
            parts,
            nodes=[parts.nodes[position] for position in positions.tolist()],
            sources=positions.searchsorted(parts.sources[edges]),
            targets=positions.searchsorted(parts.targets[edges]),
            vertex_attributes=taken(parts.vertex_attributes, positions),
            edge_attributes=taken(parts.edge_attributes, edges),
        )
