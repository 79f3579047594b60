"""Some of a stored graph's vertices and edges as batches, with their labels and properties exactly as stored."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import pack, unpack
from motifbase.formats.input.collector import BATCH_ROWS
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.hosts.elements import EdgeTest, Elements, Members
from motifbase.model.importing import Batch, EdgeBatch, MemberBatch
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_vertices
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import (
    at_places_sql,
    fetch,
    packed_pairs,
    packed_texts,
    unpack_pairs,
    unpack_texts,
    without_empty,
)
from motifbase.storage.postgres.weights import FIRST_ROWS, next_rows

_Rows = TypeVar("_Rows", bound=Batch)


def subgraph_batches(snapshot: Snapshot, numbers: Int32s, handles: Int64s, copy: Elements | None) -> Iterator[Batch]:
    """Both ascend, and the numbers include the edges' ends. With a copy of this version, the handles are its own."""
    stored, parts = DatabaseHost(snapshot).elements, []
    if stored.members:
        yield from _members(stored.members, numbers)
    for batch in _in_batches(numbers, lambda some: read_vertices(snapshot, some, labels=True, properties=True)):
        parts.append(batch.ids)
        yield batch
    ids, parts = pa.concat_arrays(parts), []

    def edges(some: Int64s) -> EdgeBatch:
        ends, labels, properties = _read_edges(snapshot, _same_edges(some, copy, stored) if copy else some)
        sources, targets = (pa.DictionaryArray.from_arrays(numbers.searchsorted(each), ids) for each in ends)
        return EdgeBatch(sources, targets, labels, properties)

    yield from _in_batches(handles, edges)


def _in_batches(keys: np.ndarray, read: Callable[[np.ndarray], _Rows]) -> Iterator[_Rows]:
    step = FIRST_ROWS
    while len(keys):
        yield (batch := read(keys[:step]))
        assert batch.properties is not None
        keys, step = keys[step:], next_rows(step, batch.properties.nbytes, BATCH_ROWS)


def _members(members: Members, numbers: Int32s) -> Iterator[MemberBatch]:
    places = np.unique(members.spans.starts.searchsorted(numbers, "right") - 1)
    return _in_batches(places, lambda some: MemberBatch(members.names(some), members.properties(some)))


def _same_edges(handles: Int64s, copy: Elements, stored: Elements) -> Int64s:
    pairs, places = np.unique(pack(*copy.edge_ends(handles)), return_inverse=True)
    found = stored.edges_between(*unpack(pairs), EdgeTest())
    identities = found.questions << 32 | stored.edge_ordinals(found.handles)
    return np.sort(found.handles[identities.searchsorted(places << 32 | copy.edge_ordinals(handles))])


def _read_edges(snapshot: Snapshot, places: Int64s) -> tuple[tuple[Int32s, Int32s], pa.Array, pa.Array]:
    parameters = Parameters()
    label = f"(SELECT name FROM {snapshot.labels.as_string()} WHERE code = label)"
    details = ", ".join(packed_texts(f"coalesce({each}, '')") for each in (label, "properties::text"))
    rows = f"{snapshot.edges.as_string()} WHERE {at_places_sql(places, parameters)}"
    statement = f"SELECT {packed_pairs('source', 'target')}, {details} FROM {rows}"
    [(ends, labels, properties)] = fetch(snapshot, statement, parameters.values)
    return unpack_pairs(ends), without_empty(unpack_texts(labels)), without_empty(unpack_texts(properties))
