"""Reads a stored graph into arrays; and chosen vertices back into their ids."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.columns.builder import ColumnBuilder
from motifbase.formats.label_columns import label_column
from motifbase.graph.adjacency import complete_facts
from motifbase.graph.keeping import IN_MEMORY, Keeper, NewArray
from motifbase.graph.memory_host import Listed, MemoryHost
from motifbase.graph.overlay.vertices import Ids, IdTexts, fact_cells
from motifbase.model.arrays import NO_LABEL, Adjacency, GraphArrays, Int32s, MemberTable, PropertyColumn
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.model.importing import VertexBatch
from motifbase.model.labels import LabelSet
from motifbase.model.messages import hinted
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.members import read_members
from motifbase.storage.packed.column_loading import read_columns
from motifbase.storage.packed.loading import WholeLists, read_lists
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import (
    among_sql,
    fetch,
    fetch_beside,
    nullable,
    packed_ints,
    packed_pairs,
    packed_texts,
    unpack_ints,
    unpack_pairs,
    unpack_texts,
)

# Bytes of table that one statement reads. A packed value ends at 1 GB, which leaves room for compressed text to expand.
SLICE_BYTES = 8 << 20
EDGES_WORTH_THREADS = 500_000
_LABEL = f"coalesce(label, {NO_LABEL})"
# PostgreSQL allows a statement 1,664 columns.
_PROPERTIES_AT_ONCE = 700


def read_arrays(
    snapshot: Snapshot, vertex_properties: Iterable[str] = (), edge_properties: Iterable[str] = ()
) -> GraphArrays:
    """The whole graph with the named properties. Two round trips serve a small one."""
    scan = _Scan(snapshot)
    labels, vertices = _Labels(scan), _Vertices(scan, vertex_properties)
    edges = _Edges(scan, edge_properties)
    scan.run()
    return GraphArrays(
        directed=snapshot.info.directed,
        ids=vertices.ids.finish(snapshot.info.number_bound),
        labels=labels.finish(),
        vertex_labels=vertices.labels,
        sources=edges.sources,
        targets=edges.targets,
        edge_labels=edges.labels,
        vertex_properties=_finished(vertices.columns),
        edge_properties=edges.finish(),
        edge_ordinals=edges.ordinals,
    )


class Loaded(NamedTuple):
    """A graph without its properties, in the arrays that its host then uses as they are."""

    info: GraphInfo
    ids: IdTexts
    labels: list[LabelSet]
    vertex_labels: Int32s
    members: MemberTable | None
    lists: WholeLists
    # The rest of a `Listed`
    facts: tuple[Int32s, int, int]

    def host(self, keeper: Keeper = IN_MEMORY) -> MemoryHost:
        """It takes the arrays for itself."""
        info, (offsets, neighbors, codes, ordinals) = self.info, self.lists
        ids, no_ends = Ids(self.ids), np.empty(0, np.int32)
        graph = GraphArrays(
            *(info.directed, ids.array, self.labels, self.vertex_labels, no_ends, no_ends),
            edge_labels=codes.array if codes else None,
            edge_ordinals=ordinals.array if ordinals else None,
            members=self.members,
        )
        return MemoryHost(graph, info, Listed(Adjacency(offsets, neighbors.buffer), *self.facts), ids, keeper)


def read_copy(
    snapshot: Snapshot, vertex_properties: Collection[str] = (), edge_properties: Collection[str] = ()
) -> MemoryHost:
    """The whole graph in memory, with the named properties."""
    copy = IN_MEMORY.kept("graph", lambda new: read_loaded(snapshot, new)).host()
    read_columns(copy, snapshot, vertex_properties, edge_properties).add_to(copy)
    return copy


def read_loaded(snapshot: Snapshot, new: NewArray) -> Loaded:
    """From its packed form. A large one is read on two connections."""
    info, scan = snapshot.info, _Scan(snapshot)
    labels, vertices = _Labels(scan), _Vertices(scan, ())
    with ThreadPoolExecutor(2, "load") if info.edge_count > EDGES_WORTH_THREADS else nullcontext() as threads:
        scanning = threads.submit(scan.run) if threads else None
        facts = DatabaseHost(snapshot).facts()
        lists = read_lists(snapshot, facts, scan.edge_code_bound, scan.edges_have_ordinals, threads, new)
        (scanning.result if scanning else scan.run)()
    ids, cells = IdTexts.of(vertices.ids.finish(info.number_bound)), fact_cells(info.number_bound)
    for row, known in zip(cells[2:], facts[2:], strict=True):
        row[facts.numbers if ids.gaps else slice(info.number_bound)] = known
    counts = complete_facts(vertices.labels, info.directed, cells)
    return Loaded(info, ids, labels.finish(), vertices.labels, read_members(snapshot), lists, (cells, *counts))


def read_labels(snapshot: Snapshot) -> list[LabelSet]:
    """What each code stands for."""
    scan = _Scan(snapshot)
    labels = _Labels(scan)
    scan.run()
    return labels.finish()


def read_vertices(snapshot: Snapshot, numbers: Int32s, labels: bool = False, properties: bool = False) -> VertexBatch:
    """A row for each of the numbers, in their order, in one round trip. They may repeat."""
    wanted, positions = np.unique(np.asarray(numbers, np.int32), return_inverse=True)
    parameters, tables = Parameters(), snapshot.vertices.as_string()
    if labels:
        tables += f" LEFT JOIN {snapshot.labels.as_string()} ON code = label"
    details = f"{'properties::text' if properties else 'NULL'}, {'name, members' if labels else 'NULL, NULL'}"
    statement = f"SELECT number, id, {details} FROM {tables} WHERE {among_sql('number', wanted, parameters)}"
    rows = fetch(snapshot, statement, parameters.values)
    found, ids, objects, names, sets = zip(*rows, strict=True) if rows else [()] * 5
    row_of = np.full(len(wanted), -1)
    row_of[np.searchsorted(wanted, found)] = np.arange(len(found))
    order = nullable(row_of[positions.ravel()])
    held = [tuple(members) if members else name for name, members in zip(names, sets, strict=True)] if labels else None
    return VertexBatch(
        pa.array(ids, pa.large_string()).take(order),
        None if held is None else label_column(held).take(order),
        pa.array(objects, pa.large_string()).take(order) if properties else None,
    )


class _Scan:
    """Reads tables in slices. Each statement takes the same share of them all, cut by disk block."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.parameters = snapshot, Parameters()
        self._parts: list[tuple[str, list[str], Callable[[Iterator[Any]], None]]] = []
        parts = ("labels", "vertices", "edges")
        measures = ", ".join(map(snapshot.partitions.measures_sql, parts))
        ((self.edge_code_bound, self.edges_have_ordinals, *sizes),) = fetch(
            snapshot,
            f"SELECT (SELECT coalesce(max(code) + 1, 0) FROM {snapshot.labels.as_string()} WHERE edge_count > 0), "
            "edge_count > 0 AND (has_parallel_edges OR tallies @> '{\"had_parallel_edges\": true}'), "
            f"{measures} FROM motifbase.graphs WHERE key = {snapshot.info.key}",
        )
        self._bytes, self._blocks = (dict(zip(parts, sizes[start::2], strict=True)) for start in (0, 1))

    def want(self, part: str, aggregates: list[str], take: Callable[[Iterator[Any]], None]) -> None:
        """`take` is to draw the aggregates' values, for each slice."""
        self._parts.append((part, aggregates, take))

    def packed_properties(self, names: Iterable[str]) -> list[str]:
        texts = (f"coalesce((properties -> {self.parameters.add(name, 'text')})::text, 'null')" for name in names)
        if len(columns := list(map(packed_texts, texts))) > _PROPERTIES_AT_ONCE:
            raise InvalidInput(
                f"Conditions may name {_PROPERTIES_AT_ONCE} different properties of vertices, and as many of edges. "
                + hinted("Use fewer, or {storage=database}."),
                "unsupported",
            )
        return columns

    def run(self) -> None:
        count = sum(self._bytes[part] for part, *_ in self._parts) // SLICE_BYTES + 1
        for index in range(count):
            selects = []
            for part, aggregates, _ in self._parts:
                blocks = self._blocks[part]
                first, stop = blocks * index // count, blocks * (index + 1) // count
                rows = self.snapshot.partitions.slice_sql(part, first, stop, blocks)
                selects.append(f"(SELECT {', '.join(aggregates)} FROM {rows}) {part}")
            statement = f"SELECT * FROM {', '.join(selects)}"
            packed = iter(fetch_beside(self.snapshot, statement, self.parameters.values)[0])
            for *_, take in self._parts:
                take(packed)


class _Labels:
    def __init__(self, scan: _Scan) -> None:
        self._names, self._sets = _ScatteredTexts(), list[tuple[int, list[str]]]()
        sets = "(json_agg(json_build_array(code, members)) FILTER (WHERE members IS NOT NULL))::text"
        scan.want("labels", [packed_ints("code"), packed_texts("coalesce(name, '')"), sets], self._take)

    def _take(self, packed: Iterator[Any]) -> None:
        self._names.add(unpack_ints(next(packed)), next(packed))
        self._sets += json.loads(next(packed) or "[]")

    def finish(self) -> list[LabelSet]:
        labels = self._names.finish(self._names.count).to_pylist()
        for code, members in self._sets:
            labels[code] = tuple(members)
        return labels


class _Vertices:
    def __init__(self, scan: _Scan, properties: Iterable[str]) -> None:
        bound = scan.snapshot.info.number_bound
        self.ids, self.labels = _ScatteredTexts(), np.full(bound, NO_LABEL, np.int32)
        self.columns = {name: ColumnBuilder(bound) for name in properties}
        aggregates = [packed_pairs(_LABEL, "number"), packed_texts("id")]
        scan.want("vertices", aggregates + scan.packed_properties(self.columns), self._take)

    def _take(self, packed: Iterator[Any]) -> None:
        codes, numbers = unpack_pairs(next(packed))
        self.labels[numbers] = codes
        self.ids.add(numbers, next(packed))
        for column in self.columns.values():
            column.add(numbers, unpack_texts(next(packed)))


class _Edges:
    def __init__(self, scan: _Scan, properties: Iterable[str]) -> None:
        self._info, self._filled = scan.snapshot.info, 0
        count = self._info.edge_count
        self.sources, self.targets = np.empty(count, np.int32), np.empty(count, np.int32)
        self.labels = np.empty(count, np.int32) if scan.edge_code_bound else None
        self.ordinals = np.empty(count, np.int32) if scan.edges_have_ordinals else None
        self._details = {
            column: array for column, array in ((_LABEL, self.labels), ("ordinal", self.ordinals)) if array is not None
        }
        self._columns = {name: ColumnBuilder(count) for name in properties}
        aggregates = [packed_pairs("source", "target"), *map(packed_ints, self._details)]
        scan.want("edges", aggregates + scan.packed_properties(self._columns), self._take)

    def _take(self, packed: Iterator[Any]) -> None:
        ends = unpack_pairs(next(packed))
        place = slice(self._filled, self._filled + len(ends[0]))
        self.sources[place], self.targets[place] = ends
        self._filled = place.stop
        for array in self._details.values():
            array[place] = unpack_ints(next(packed))
        for column in self._columns.values():
            column.add(place, unpack_texts(next(packed)))

    def finish(self) -> dict[str, PropertyColumn]:
        info = self._info
        if self._filled != info.edge_count:
            raise RuntimeError(
                f"Graph {info.name} has {self._filled} edges, but its description says {info.edge_count}."
            )
        return _finished(self._columns)


def _finished(columns: dict[str, ColumnBuilder]) -> dict[str, PropertyColumn]:
    return {name: column.finish() for name, column in columns.items()}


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
        return texts.take(nullable(positions))
