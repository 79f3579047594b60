"""A stored graph as a stream of batches, in memory that grows with its vertices but not with its edges."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from motifbase.formats.label_columns import first_labels, label_column
from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.importing import EdgeBatch, MemberBatch, VertexBatch
from motifbase.storage.graphs.graph_reader import read_labels
from motifbase.storage.graphs.members import members_after
from motifbase.storage.graphs.scanning import scan
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import (
    nullable,
    packed_ints,
    packed_texts,
    unpack_ints,
    unpack_texts,
    without_empty,
)

_MEMBERS_AT_ONCE = 10_000

_DETAILS = packed_ints(f"coalesce(label, {NO_LABEL})"), packed_texts("coalesce(properties::text, '')")


class GraphBatches:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def vertices(self) -> Iterator[VertexBatch]:
        for ids, *details in scan(self._snapshot, "vertices", packed_texts("id"), *_DETAILS):
            yield VertexBatch(unpack_texts(ids), *self._details(*details))

    def edges(self) -> Iterator[EdgeBatch]:
        ends = packed_ints("source"), packed_ints("target")
        for sources, targets, *details in scan(self._snapshot, "edges", *ends, *_DETAILS):
            source_ids, target_ids = self._ids.take(unpack_ints(sources)), self._ids.take(unpack_ints(targets))
            labels, properties = self._details(*details)
            yield EdgeBatch(source_ids, target_ids, first_labels(labels), properties)

    def members(self) -> Iterator[MemberBatch]:
        last = -1, -1
        while rows := members_after(self._snapshot, *last, _MEMBERS_AT_ONCE):
            yield MemberBatch(pa.array([row.name for row in rows]), pa.array([row.properties for row in rows]))
            last = rows[-1][:2]

    @cached_property
    def _ids(self) -> pa.Array:
        numbers: list[Int32s] = [unpack_ints(None)]
        texts = [unpack_texts(None)]
        for row in scan(self._snapshot, "vertices", packed_ints("number"), packed_texts("id")):
            numbers.append(unpack_ints(row[0]))
            texts.append(unpack_texts(row[1]))
        every = np.concatenate(numbers)
        places = np.full(every.max(initial=-1) + 1, -1)
        places[every] = np.arange(len(every))
        return pa.concat_arrays(texts).take(nullable(places))

    @cached_property
    def _labels(self) -> pa.Array:
        return label_column(read_labels(self._snapshot))

    def _details(self, labels: bytes, properties: bytes) -> tuple[pa.Array, pa.Array]:
        return self._labels.take(nullable(unpack_ints(labels))), without_empty(unpack_texts(properties))
