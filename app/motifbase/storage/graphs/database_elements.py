"""Single vertices and edges of a graph that stays in PostgreSQL. An edge's handle is the place of its row."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.assembly.columns.builder import ColumnBuilder, parsed
from motifbase.assembly.edge_ends import pack, unpack
from motifbase.graph.properties.columns import column_of
from motifbase.graph.properties.label_codes import are_among
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s, positions_in
from motifbase.model.graph import Properties
from motifbase.model.hosts.elements import EdgeTest, FoundEdges, Handles, PropertyValues
from motifbase.model.labels import Label
from motifbase.model.pattern import Where
from motifbase.model.queries.statement import NameKind
from motifbase.storage.graphs.lookups import look_up
from motifbase.storage.graphs.members import StoredMembers
from motifbase.storage.graphs.property_columns import property_sql
from motifbase.storage.graphs.snapshot_reader import SnapshotReader
from motifbase.storage.postgres import packing
from motifbase.storage.postgres.conditions import Parameters, one_of_sql, where_sql
from motifbase.storage.postgres.packing import packed_ints, packed_pairs, packed_texts, unpack_ints, unpack_texts

_PROPERTIES = "coalesce(properties::text, '{}')"

# Gives the aggregate that packs what is wanted of some rows
_Selected = Callable[[Parameters], str]

_EDGE_ROW = "ctid, source, target, label, properties, ordinal"


class DatabaseElements:
    """Elements. Each call is one indexed query, apart from the first look at a label."""

    def __init__(self, reader: SnapshotReader) -> None:
        self._reader, self._directed = reader, reader.info.directed
        self.members = StoredMembers(reader.snapshot) if reader.info.is_collection else None
        tables = reader.snapshot.vertices, reader.snapshot.edges, reader.snapshot.labels
        self._vertices, self._edges, self._labels = (table.as_string() for table in tables)

    def vertex_ids(self, numbers: Int32s) -> pa.Array:
        packed, rows = self._of_vertices(numbers, lambda _: packed_texts("id"))
        return _coded(unpack_texts(packed), rows)

    def vertex_labels(self, numbers: Int32s) -> list[tuple[str, ...]]:
        listed = f"SELECT coalesce(members, jsonb_build_array(name))::text FROM {self._labels} WHERE code = label"
        packed, rows = self._of_vertices(numbers, lambda _: packed_texts(f"coalesce(({listed}), '[]')"))
        return _each(unpack_texts(packed), rows, tuple)

    def vertices_have(self, label: Label, numbers: Int32s) -> Bools:
        if not len(codes := self._reader.codes_meeting(label)):
            return np.zeros(len(numbers), np.bool_)
        packed, rows = self._of_vertices(numbers, lambda _: packed_ints(f"coalesce(label, {NO_LABEL})"))
        return are_among(unpack_ints(packed), codes)[rows]

    def vertex_property(self, name: str, numbers: Int32s) -> PropertyValues:
        found = self._of_vertices(numbers, lambda parameters: packed_texts(property_sql(name, parameters)))
        return self._values("vertex property", name, *found)

    def vertex_properties(self, numbers: Int32s) -> list[Properties]:
        packed, rows = self._of_vertices(numbers, lambda _: packed_texts(_PROPERTIES))
        return _each(unpack_texts(packed), rows, _without_nulls)

    def edge_ends(self, handles: Handles) -> tuple[Int32s, Int32s]:
        packed, rows = self._of_edges(handles, lambda _: packed_pairs("source", "target"))
        return unpack(packing.unpack_keys(packed)[rows])

    def edge_ordinals(self, handles: Handles) -> Int32s:
        packed, rows = self._of_edges(handles, lambda _: packed_ints("ordinal"))
        return unpack_ints(packed)[rows]

    def edge_labels(self, handles: Handles) -> pa.Array:
        name = f"coalesce((SELECT name FROM {self._labels} WHERE code = label), '')"
        packed, rows = self._of_edges(handles, lambda _: packed_texts(name))
        return packing.without_empty(unpack_texts(packed)).dictionary_encode().take(rows)

    def edge_property(self, name: str, handles: Handles) -> PropertyValues:
        found = self._of_edges(handles, lambda parameters: packed_texts(property_sql(name, parameters)))
        return self._values("edge property", name, *found)

    def edge_properties(self, handles: Handles) -> list[Properties]:
        packed, rows = self._of_edges(handles, lambda _: packed_texts(_PROPERTIES))
        return _each(unpack_texts(packed), rows, _without_nulls)

    def vertices_where(self, label: Label | None, where: Where) -> Int32s:
        """Ascending."""
        return np.sort(unpack_ints(look_up(self._reader, "vertices", packed_ints("number"), label, where).packed))

    def edges_where(self, test: EdgeTest) -> Int64s:
        return np.sort(packing.unpack_places(look_up(self._reader, "edges", packing.PACKED_PLACES, *test).packed))

    def edges_at(self, vertices: Int32s, outgoing: bool, test: EdgeTest) -> FoundEdges:
        parameters, distinct = Parameters(), np.unique(vertices)

        def side(near: str, far: str) -> str:
            within = packing.among_sql(near, distinct, parameters)
            return f"SELECT {near} AS near, {far} AS far, {_EDGE_ROW} FROM {self._edges} WHERE {within}"

        if self._directed:
            rows = side("source", "target") if outgoing else side("target", "source")
        else:
            rows = f"{side('source', 'target')} UNION ALL {side('target', 'source')} AND source <> target"
        firsts = vertices.astype(np.int64) << 32
        return self._found(rows, parameters, test, firsts, firsts + (1 << 32))

    def edges_between(self, sources: Int32s, targets: Int32s, test: EdgeTest) -> FoundEdges:
        parameters, pairs = Parameters(), pack(sources, targets)
        asked = ", ".join(packing.array_sql(ends, parameters) for ends in unpack(np.unique(pairs)))
        ends = "near, far" if self._directed else "least(near, far), greatest(near, far)"
        # OFFSET 0 keeps it to one probe of the index for each pair.
        edges = f"SELECT {_EDGE_ROW} FROM {self._edges} WHERE (source, target) = ({ends}) OFFSET 0"
        rows = f"SELECT * FROM unnest({asked}) asked (near, far), LATERAL ({edges}) edge"
        return self._found(rows, parameters, test, pairs, pairs + 1)

    def _found(self, rows: str, parameters: Parameters, test: EdgeTest, firsts: Int64s, lasts: Int64s) -> FoundEdges:
        """A question is answered by those `rows` whose near and far end, packed, lie from its first up to its last."""
        passing = where_sql(test.where, "properties", parameters)
        if test.label is not None:
            passing += f" AND {one_of_sql('label', self._reader.codes_meeting(test.label).tolist(), parameters)}"
        selected = f"{packed_pairs('near', 'far')}, {packing.PACKED_PLACES}, {packed_ints('ordinal')}"
        statement = f"SELECT {selected} FROM ({rows}) found WHERE {passing}"
        pairs, places, ordinals = self._reader.fetch(statement, parameters)[0] if len(firsts) else (None,) * 3
        keys = packing.unpack_keys(pairs)
        self._reader.count_reads(rows=len(keys))
        self._reader.note_met("edge property", test.where, len(keys) > 0)
        order = np.lexsort((unpack_ints(ordinals), keys))
        starts, stops = keys[order].searchsorted((firsts, lasts))
        counts = stops - starts
        picked = order[positions_in(starts, counts)]
        questions = np.repeat(np.arange(len(counts)), counts)
        return FoundEdges(questions, packing.unpack_places(places)[picked], keys[picked].astype(np.int32))

    def _of_vertices(self, numbers: Int32s, selected: _Selected) -> tuple[bytes | None, Int64s]:
        """What was selected of the distinct vertices, and for each of the numbers its row in that."""
        parameters = Parameters()
        rows = f"{self._vertices} WHERE {packing.among_sql('number', np.unique(numbers), parameters)}"
        statement = f"SELECT {packed_ints('number')}, {selected(parameters)} FROM {rows}"
        return self._read(statement, parameters, unpack_ints, numbers)

    def _of_edges(self, handles: Handles, selected: _Selected) -> tuple[bytes | None, Int64s]:
        parameters, places = Parameters(), np.asarray(handles, np.int64)
        rows = f"{self._edges} WHERE {packing.at_places_sql(np.unique(places), parameters)}"
        statement = f"SELECT {packing.PACKED_PLACES}, {selected(parameters)} FROM {rows}"
        return self._read(statement, parameters, packing.unpack_places, places)

    def _read(
        self, statement: str, parameters: Parameters, unpack_keys: Callable[[Any], np.ndarray], asked: np.ndarray
    ) -> tuple[bytes | None, Int64s]:
        packed_keys, packed = self._reader.fetch(statement, parameters)[0] if len(asked) else (None, None)
        keys = unpack_keys(packed_keys)
        self._reader.count_reads(rows=len(keys))
        order = keys.argsort()
        return packed, order[keys[order].searchsorted(asked)]

    def _values(self, kind: NameKind, name: str, packed: bytes | None, rows: Int64s) -> PropertyValues:
        texts = unpack_texts(packed)
        builder = ColumnBuilder(len(texts))
        builder.add(slice(None), texts)
        column = column_of(builder.finish())
        if column.present:
            self._reader.seen[kind, name] = True
        return column.take(rows)


def _coded(distinct: pa.Array, rows: Int64s) -> pa.Array:
    return pa.DictionaryArray.from_arrays(rows.astype(np.int32), distinct, safe=False)


def _each(texts: pa.Array, rows: Int64s, convert: Callable[[Any], Any]) -> list[Any]:
    coded = texts.dictionary_encode()
    values = [convert(value) for value in parsed(coded.dictionary.to_pylist())]
    return [values[code] for code in coded.indices.take(rows).to_pylist()]


def _without_nulls(properties: Properties) -> Properties:
    """To a query, a null property is a missing one."""
    return {name: properties[name] for name in sorted(properties) if properties[name] is not None}
