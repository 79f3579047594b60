"""Single vertices and edges of a graph that stays in PostgreSQL. An edge's handle is the place of its row."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import pack, unpack
from motifbase.graph.properties.columns import as_list
from motifbase.graph.properties.label_codes import are_among
from motifbase.model.arrays import Bools, Int32s, Int64s, positions_in
from motifbase.model.graph import Properties
from motifbase.model.hosts.elements import EdgeTest, FoundEdges, Handles, PropertyValues
from motifbase.model.labels import Label
from motifbase.model.pattern import Where
from motifbase.model.taking import taken
from motifbase.storage.graphs.lookups import look_up
from motifbase.storage.graphs.members import StoredMembers
from motifbase.storage.graphs.names import stored_names
from motifbase.storage.graphs.repository import damaged
from motifbase.storage.graphs.snapshot_reader import FEW_ROWS, PROPERTY_KINDS, SnapshotReader
from motifbase.storage.graphs.stored_rows import (
    ENDS,
    LABEL_CODES,
    ORDINALS,
    Field,
    Part,
    Rows,
    as_values,
    json_field,
    property_field,
)
from motifbase.storage.postgres import packing
from motifbase.storage.postgres.conditions import Parameters, one_of_sql, where_sql
from motifbase.storage.postgres.packing import (
    packed_ints,
    packed_pairs,
    packed_texts,
    unpack_ints,
    unpack_keys,
    unpack_texts,
)
from motifbase.storage.postgres.weights import MOST_WEIGHT, WEIGHT, light_runs

_IDS = Field(packed_texts("id"), unpack_texts, "octet_length(id)")
_PROPERTIES = json_field("coalesce(properties::text, '{}')", lambda objects: list(map(_without_nulls, objects)), WEIGHT)
_NEAR_AND_FAR = Field(packed_pairs("near", "far"), unpack_keys)
# Of values that were read in runs, while they are joined and typed
_COPIES = 4
_EDGE_ROW = "ctid, source, target, label, properties, ordinal"


class DatabaseElements:
    """Elements. Each call is at most one indexed query, apart from the first look at a label and large values."""

    def __init__(self, reader: SnapshotReader) -> None:
        self._reader, self._directed = reader, reader.info.directed
        self.members = StoredMembers(reader.snapshot) if reader.info.is_collection else None
        self._vertices, self._edges, self._labels = reader.tables.values()

    def vertex_ids(self, numbers: Int32s) -> pa.Array:
        ids, places = self._read("vertices", _IDS, numbers)
        return pa.DictionaryArray.from_arrays(places.astype(np.int32), ids, safe=False)

    def vertex_labels(self, numbers: Int32s) -> list[tuple[str, ...]]:
        listed = f"SELECT coalesce(members, jsonb_build_array(name))::text FROM {self._labels} WHERE code = label"
        field = json_field(f"coalesce(({listed}), '[]')", lambda lists: list(map(tuple, lists)))
        return self._column("vertices", field, numbers)

    def vertices_have(self, label: Label, numbers: Int32s) -> Bools:
        if not len(codes := self._reader.codes_meeting(label)):
            return np.zeros(len(numbers), np.bool_)
        return are_among(self._column("vertices", LABEL_CODES, numbers), codes)

    def vertex_property(self, name: str, numbers: Int32s) -> PropertyValues:
        return self._property("vertices", name, numbers)

    def vertex_properties(self, numbers: Int32s) -> list[Properties]:
        return self._column("vertices", _PROPERTIES, numbers)

    def names(self, of_edges: bool, of_properties: bool) -> Iterable[Iterable[str]]:
        kind: Any = f"{'edge' if of_edges else 'vertex'} {'property' if of_properties else 'label'}"
        for names in stored_names(self._reader.snapshot, kind, most_slices=None):
            self._reader.count_reads(queries=1, rows=len(names))
            yield names.to_pylist()

    def edge_ends(self, handles: Handles) -> tuple[Int32s, Int32s]:
        return unpack(self._column("edges", ENDS, handles))

    def edge_ordinals(self, handles: Handles) -> Int32s:
        return self._column("edges", ORDINALS, handles)

    def edge_labels(self, handles: Handles) -> pa.Array:
        name = packed_texts(f"coalesce((SELECT name FROM {self._labels} WHERE code = label), '')")
        field = Field(name, lambda packed: packing.without_empty(unpack_texts(packed)).dictionary_encode())
        return self._column("edges", field, handles)

    def edge_property(self, name: str, handles: Handles) -> PropertyValues:
        return self._property("edges", name, handles)

    def edge_properties(self, handles: Handles) -> list[Properties]:
        return self._column("edges", _PROPERTIES, handles)

    def vertices_where(self, label: Label | None, where: Where) -> Int32s:
        """Ascending."""
        return np.sort(look_up(self._reader, "vertices", label, where).keys)

    def edges_where(self, test: EdgeTest) -> Int64s:
        return np.sort(look_up(self._reader, "edges", *test).keys)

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
        rows = f"({rows}) found WHERE {passing}"
        found = self._reader.select("edges", rows, parameters, _NEAR_AND_FAR, ORDINALS, ahead=len(firsts) <= FEW_ROWS)
        pairs = found[_NEAR_AND_FAR]
        self._reader.note_met("edge property", test.where, len(pairs) > 0)
        order = np.lexsort((found[ORDINALS], pairs))
        starts, stops = pairs[order].searchsorted((firsts, lasts))
        counts = stops - starts
        picked = order[positions_in(starts, counts)]
        questions = np.repeat(np.arange(len(counts)), counts)
        return FoundEdges(questions, found.keys[picked], pairs[picked].astype(np.int32))

    def _property(self, part: Part, name: str, keys: Int32s | Handles) -> PropertyValues:
        values = self._column(part, property_field(name), keys)
        is_mixed = isinstance(values, list)
        if (values.count(None) if is_mixed else values.null_count) < len(values):
            self._reader.seen[PROPERTY_KINDS[part], name] = True
        return as_values(values) if is_mixed else values

    def _column(self, part: Part, field: Field, keys: Int32s | Handles) -> Any:
        column, places = self._read(part, field, keys)
        if isinstance(column, list):
            return [column[place] for place in places.tolist()]
        return column[places] if isinstance(column, np.ndarray) else taken(column, places)

    def _read(self, part: Part, field: Field, asked: Int32s | Handles) -> tuple[Any, Int64s]:
        """The field of some distinct rows, and each key's place among them."""
        keys = np.asarray(asked)
        if not len(keys):
            return field.unpack(None), np.empty(0, np.int64)
        for found in self._reader.recent[part]:
            if field in found and (places := found.places_of(keys)) is not None:
                return found[field], places
        found = self._select(part, field, np.unique(keys), only_light=True)
        if (places := found.places_of(keys)) is not None:
            return found[field], places
        if not field.weight:
            raise damaged()
        return self._with_heavy(part, field, keys, found)

    def _with_heavy(self, part: Part, field: Field, keys: np.ndarray, light: Rows) -> tuple[Any, Int64s]:
        """Reads the rest a few at a time."""
        weight = Field(packed_ints(str(field.weight)), unpack_ints)
        heavy = self._select(part, weight, np.setdiff1d(keys, light.keys))
        columns, order = [light[field]], [light.keys]
        with self._reader.memory.reserve("A batch of large values", "read fewer rows") as reserved:
            for run in light_runs(heavy[weight]) if len(heavy.keys) else ():
                found = self._select(part, field, np.sort(heavy.keys[run]))
                reserved.grow(_COPIES * found.nbytes)
                columns.append(found[field])
                order.append(found.keys)
        if len(read := np.concatenate(order)) < len(np.unique(keys)):
            raise damaged()
        places = (sorter := read.argsort())[read.searchsorted(keys, sorter=sorter)]
        return pa.concat_arrays(columns) if field is _IDS else list(chain(*map(as_list, columns))), places

    def _select(self, part: Part, field: Field, keys: np.ndarray, only_light: bool = False) -> Rows:
        """The keys ascend. A light row weighs no more than its share of a statement."""
        parameters = Parameters()
        if part == "vertices":
            rows = f"{self._vertices} WHERE {packing.among_sql('number', keys, parameters)}"
        else:
            rows = f"{self._edges} WHERE {packing.at_places_sql(keys, parameters)}"
        if only_light and field.weight:
            rows += f" AND {field.weight} <= (SELECT {parameters.add(str(2 * MOST_WEIGHT // len(keys)), 'int4')})"
        return self._reader.select(part, rows, parameters, field, ahead=only_light and len(keys) <= FEW_ROWS)


def _without_nulls(properties: Properties) -> Properties:
    """To a query, a null property is a missing one."""
    return {name: properties[name] for name in sorted(properties) if properties[name] is not None}
