"""Reads a stored graph into arrays, and chosen vertices back into their ids."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.arrays import MISSING, NO_LABEL, GraphArrays, Int32s, PropertyColumn
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import VertexBatch
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import (
    among_sql,
    fetch,
    packed_ints,
    packed_pairs,
    packed_texts,
    unpack_ints,
    unpack_pairs,
    unpack_texts,
)

# Bytes of table that one statement reads. A packed value ends at 1 GB, which leaves room for compressed text to expand.
SLICE_BYTES = 8 << 20
_LABEL = f"coalesce(label, {NO_LABEL})"
# PostgreSQL allows a statement 1,664 columns.
_PROPERTIES_AT_ONCE = 700


def read_arrays(
    snapshot: Snapshot, vertex_properties: Iterable[str] = (), edge_properties: Iterable[str] = ()
) -> GraphArrays:
    """The whole graph with the named properties. Two round trips serve a small one."""
    info = snapshot.info
    vertex_columns = {name: _PropertyBuilder(info.number_bound) for name in vertex_properties}
    edge_columns = {name: _PropertyBuilder(info.edge_count) for name in edge_properties}
    labels, ids = _ScatteredTexts(), _ScatteredTexts()
    vertex_labels = np.full(info.number_bound, NO_LABEL, np.int32)
    sources, targets = np.empty(info.edge_count, np.int32), np.empty(info.edge_count, np.int32)
    edge_labels = None
    filled = 0

    for row in _slices(snapshot, list(vertex_columns), list(edge_columns)):
        packed = iter(row)
        labels.add(unpack_ints(next(packed)), next(packed))

        codes, numbers = unpack_pairs(next(packed))
        vertex_labels[numbers] = codes
        ids.add(numbers, next(packed))
        for column in vertex_columns.values():
            column.add(numbers, next(packed))

        ends = unpack_pairs(next(packed))
        place = slice(filled, filled + len(ends[0]))
        sources[place], targets[place] = ends
        filled = place.stop
        if (codes := unpack_ints(next(packed))).max(initial=NO_LABEL) != NO_LABEL:
            edge_labels = np.full(info.edge_count, NO_LABEL, np.int32) if edge_labels is None else edge_labels
            edge_labels[place] = codes
        for column in edge_columns.values():
            column.add(place, next(packed))

    if filled != info.edge_count:
        raise RuntimeError(f"Graph {info.name} has {filled} edges, but its description says {info.edge_count}.")
    return GraphArrays(
        directed=info.directed,
        ids=ids.finish(info.number_bound),
        labels=labels.finish(labels.count).to_pylist(),
        vertex_labels=vertex_labels,
        sources=sources,
        targets=targets,
        edge_labels=edge_labels,
        vertex_properties={name: column.finish() for name, column in vertex_columns.items()},
        edge_properties={name: column.finish() for name, column in edge_columns.items()},
    )


def read_vertices(snapshot: Snapshot, numbers: Int32s, labels: bool = False, properties: bool = False) -> VertexBatch:
    """A row for each of the numbers, in their order, in one round trip. They may repeat."""
    wanted, positions = np.unique(np.asarray(numbers, np.int32), return_inverse=True)
    label = f"(SELECT name FROM {snapshot.labels.as_string()} WHERE code = label)" if labels else "NULL"
    parameters = Parameters()
    rows = fetch(
        snapshot,
        f"SELECT number, id, {label}, {'properties::text' if properties else 'NULL'} "
        f"FROM {snapshot.vertices.as_string()} WHERE {among_sql('number', wanted, parameters)}",
        parameters.values,
    )
    found, *columns = zip(*rows, strict=True) if rows else [()] * 4
    row_of = np.full(len(wanted), -1)
    row_of[np.searchsorted(wanted, found)] = np.arange(len(found))
    order = _nullable(row_of[positions.ravel()])
    ids, names, objects = (pa.array(column, pa.large_string()).take(order) for column in columns)
    return VertexBatch(ids, names if labels else None, objects if properties else None)


def _slices(snapshot: Snapshot, vertex_names: Sequence[str], edge_names: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    """Rows of packed columns. Each holds the same share of the three tables, cut by disk block."""
    tables = [table.as_string() for table in (snapshot.labels, snapshot.vertices, snapshot.edges)]
    blocks_of = "pg_relation_size('{}') / current_setting('block_size')::int"
    ((size, edges_labelled, *blocks),) = fetch(
        snapshot,
        "SELECT "
        + " + ".join(f"pg_table_size('{table}')" for table in tables)
        + f", EXISTS (SELECT FROM {tables[0]} WHERE edge_count > 0), "
        + ", ".join(map(blocks_of.format, tables)),
    )
    count = size // SLICE_BYTES + 1
    for index in range(count):
        parameters = Parameters()
        columns = [
            [packed_ints("code"), packed_texts("name")],
            [packed_pairs(_LABEL, "number"), packed_texts("id"), *_packed_properties(vertex_names, parameters)],
            [
                packed_pairs("source", "target"),
                packed_ints(_LABEL) if edges_labelled else "NULL::bytea",
                *_packed_properties(edge_names, parameters),
            ],
        ]
        parts = []
        for table, selected, total, alias in zip(tables, columns, blocks, "lve", strict=True):
            # Literal bounds, because without them the planner may scan the whole table for each slice
            first, last = total * index // count, total * (index + 1) // count
            within = f" WHERE ctid >= '({first},0)' AND ctid < '({last},0)'" if count > 1 else ""
            parts.append(f"(SELECT {', '.join(selected)} FROM {table}{within}) {alias}")
        yield fetch(snapshot, f"SELECT * FROM {', '.join(parts)}", parameters.values)[0]


def _packed_properties(names: Sequence[str], parameters: Parameters) -> list[str]:
    """A column of JSON texts for each property, empty where it is missing."""
    if len(names) > _PROPERTIES_AT_ONCE:
        raise InvalidInput(
            f"Conditions may name {_PROPERTIES_AT_ONCE} different properties of vertices, and as many of edges. "
            'Use fewer, or storage "database".'
        )
    return [packed_texts(f"coalesce((properties -> {parameters.add(name, 'text')})::text, '')") for name in names]


def _nullable(positions: np.ndarray) -> pa.Array:
    return pa.array(positions, mask=positions < 0)


class _ScatteredTexts:
    """Texts that arrive with their numbers, in any order and perhaps with gaps."""

    def __init__(self) -> None:
        self.count = 0
        self._numbers: list[Int32s] = []
        self._texts: list[pa.Array] = []

    def add(self, numbers: Int32s, packed: bytes | None) -> None:
        self.count += len(numbers)
        self._numbers.append(numbers)
        self._texts.append(unpack_texts(packed))

    def finish(self, length: int) -> pa.Array:
        numbers, texts = np.concatenate(self._numbers), pa.concat_arrays(self._texts)
        self._texts.clear()
        arrival = np.arange(len(numbers), dtype=np.int32)
        if len(numbers) == length and np.array_equal(numbers, arrival):
            return texts
        positions = np.full(length, -1, np.int32)
        positions[numbers] = arrival
        return texts.take(_nullable(positions))


class _PropertyBuilder:
    """Codes each slice on its own and merges the dictionaries at the end, so each value is parsed once."""

    def __init__(self, length: int) -> None:
        self._codes = np.full(length, MISSING, np.int32)
        self._dictionaries: list[pa.Array] = []
        self._entries = 0

    def add(self, place: Int32s | slice, packed: bytes | None) -> None:
        coded = unpack_texts(packed).dictionary_encode()
        self._codes[place] = coded.indices.to_numpy() + self._entries
        self._dictionaries.append(coded.dictionary)
        self._entries += len(coded.dictionary)

    def finish(self) -> PropertyColumn:
        texts = pa.concat_arrays(self._dictionaries)
        merged = pc.if_else(pc.equal(texts, ""), None, texts).dictionary_encode()
        # MISSING is -1, and so picks the entry that is appended here.
        recode = np.append(merged.indices.fill_null(MISSING).to_numpy(), np.int32(MISSING))
        # Not orjson, which rounds integers beyond 64 bits
        values = json.loads(f"[{','.join(merged.dictionary.to_pylist())}]")
        return PropertyColumn(recode[self._codes], values)
