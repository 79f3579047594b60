"""The elements of a copy in memory, with the properties that it does not hold."""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from motifbase.assembly.edge_ends import pack, unpack
from motifbase.graph.memory_host import MemoryHost
from motifbase.model.arrays import Int32s
from motifbase.model.graph import Properties
from motifbase.model.hosts.elements import EdgeTest, Elements, Handles
from motifbase.storage.graphs.database_host import DatabaseHost


def elements_of(copy: MemoryHost, stored: DatabaseHost) -> Elements:
    """Only questions about all properties go to `stored`, which counts their round trips."""
    assert (copy.info.key, copy.info.version) == (stored.info.key, stored.info.version)
    return cast(Elements, _CopyElements(copy.elements, stored.elements))


class _CopyElements:
    def __init__(self, copy: Elements, stored: Elements) -> None:
        self._copy, self._stored = copy, stored

    def __getattr__(self, name: str) -> Any:
        return getattr(self._copy, name)

    def names(self, of_edges: bool, of_properties: bool) -> Iterable[Iterable[str]]:
        return (self._stored if of_properties else self._copy).names(of_edges, of_properties)

    def vertex_properties(self, numbers: Int32s) -> list[Properties]:
        return self._stored.vertex_properties(numbers)

    def edge_properties(self, handles: Handles) -> list[Properties]:
        """Both list the edges between these ends in one order."""
        ends = unpack(np.unique(pack(*self._copy.edge_ends(handles))))
        own, stored = (each.edges_between(*ends, EdgeTest()).handles for each in (self._copy, self._stored))
        order = own.argsort()
        places = order[own.searchsorted(np.asarray(handles, np.int64), sorter=order)]
        return self._stored.edge_properties(stored[places])
