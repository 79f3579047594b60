"""A stored graph as a stream of batches, in memory that grows with its vertices but not with its edges."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from psycopg import sql

from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.importing import EdgeBatch, VertexBatch
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import fetch, packed_ints, packed_texts, unpack_ints, unpack_texts

# Bytes of table in one batch
BATCH_BYTES = 2 << 20

_DETAILS = packed_ints(f"coalesce(label, {NO_LABEL})"), packed_texts("coalesce(properties::text, '')")


class GraphBatches:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def vertices(self) -> Iterator[VertexBatch]:
        for ids, *details in self._scan(self._snapshot.vertices, packed_texts("id"), *_DETAILS):
            yield VertexBatch(unpack_texts(ids), *self._details(*details))

    def edges(self) -> Iterator[EdgeBatch]:
        ends = packed_ints("source"), packed_ints("target")
        for sources, targets, *details in self._scan(self._snapshot.edges, *ends, *_DETAILS):
            source_ids, target_ids = self._ids.take(unpack_ints(sources)), self._ids.take(unpack_ints(targets))
            yield EdgeBatch(source_ids, target_ids, *self._details(*details))

    @cached_property
    def _ids(self) -> pa.Array:
        return self._by_number(self._snapshot.vertices, "number", "id")

    @cached_property
    def _labels(self) -> pa.Array:
        return self._by_number(self._snapshot.labels, "code", "name")

    def _details(self, labels: bytes, properties: bytes) -> tuple[pa.Array, pa.Array]:
        codes, texts = unpack_ints(labels), unpack_texts(properties)
        return self._labels.take(pa.array(codes, mask=codes == NO_LABEL)), pc.if_else(pc.equal(texts, ""), None, texts)

    def _by_number(self, table: sql.Identifier, number: str, text: str) -> pa.Array:
        numbers: list[Int32s] = [unpack_ints(None)]
        texts = [unpack_texts(None)]
        for row in self._scan(table, packed_ints(number), packed_texts(text)):
            numbers.append(unpack_ints(row[0]))
            texts.append(unpack_texts(row[1]))
        every = np.concatenate(numbers)
        places = np.full(every.max(initial=-1) + 1, -1)
        places[every] = np.arange(len(every))
        return pa.concat_arrays(texts).take(pa.array(places, mask=places < 0))

    def _scan(self, table: sql.Identifier, *columns: str) -> Iterator[tuple[Any, ...]]:
        """Packed columns, for one range of disk blocks after another."""
        name = table.as_string()
        [(size, blocks)] = fetch(
            self._snapshot,
            f"SELECT pg_table_size('{name}'), pg_relation_size('{name}') / current_setting('block_size')::int",
        )
        step = max(1, blocks * BATCH_BYTES // max(1, size))
        for first in range(0, blocks, step):
            within = f"ctid >= '({first},0)' AND ctid < '({first + step},0)'"
            [row] = fetch(self._snapshot, f"SELECT {', '.join(columns)} FROM {name} WHERE {within}")
            if row[0] is not None:
                yield row
