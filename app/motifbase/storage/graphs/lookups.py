"""Finds a stored graph's vertices or edges by label and conditions: by index if there is one, or else asks for one."""

from typing import Literal, NamedTuple

from motifbase.model.arrays import NO_LABEL
from motifbase.model.labels import Label
from motifbase.model.pattern import Where
from motifbase.storage.graphs.snapshot_reader import SnapshotReader
from motifbase.storage.postgres.conditions import Parameters, one_of_sql, where_sql
from motifbase.storage.postgres.indexing import Index
from motifbase.storage.postgres.property_keys import keys_of, narrowing_sql

Part = Literal["vertices", "edges"]

# Fewer are scanned in under a millisecond. No graph in the shared tables has so many.
LEAST_INDEXED_ROWS = 5_000
# An index gains little for a lookup that finds more than one row in so many.
_RARITY = 20
_COLUMNS = {"vertices": "number", "edges": "ctid, source, target"}
_LABEL_KEY = f"(coalesce(label, {NO_LABEL}))"


class Found(NamedTuple):
    packed: bytes | None
    are_few: bool


def look_up(
    reader: SnapshotReader, part: Part, selected: str, label: Label | None, where: Where, only_few: bool = False
) -> Found:
    """The aggregate `selected` of the rows that pass. With `only_few`, it stops once they prove to be many."""
    parameters, keys = Parameters(), keys_of(where)
    rows = reader.info.vertex_count if part == "vertices" else reader.info.edge_count
    passing, few = where_sql(where, "properties", parameters), rows // _RARITY
    if label is not None:
        codes = reader.codes_meeting(label).tolist()
        passing += f" AND {one_of_sql('label' if keys else _LABEL_KEY, codes, parameters)}"
        keys = keys or {_LABEL_KEY}
    if (label is not None and not codes) or not all(condition.values for condition in where):
        passing, keys = passing + " AND false", set()
    indexes = [Index(reader.info.key, part, key) for key in sorted(keys) if rows >= LEAST_INDEXED_ROWS]
    ready = {index.key for index in indexes if index.name in reader.index_names}
    table = reader.snapshot.partitions.relation(part).as_string()
    found = f"SELECT {_COLUMNS[part]} FROM {table} WHERE {narrowing_sql(where, ready, parameters)} AND {passing}"
    statement = f"SELECT count(*), {selected} FROM ({found} LIMIT {few + 1 if only_few else 'ALL'}) found"
    # The best index depends on the values, so no plan is kept.
    [(count, packed)] = reader.fetch(statement, parameters, prepare=False)
    reader.count_reads(rows=count)
    reader.note_met("vertex property" if part == "vertices" else "edge property", where, count > 0)
    for index in indexes:
        if index.key not in ready and count <= few:
            reader.snapshot.indexer.want(index, reader.asker)
    return Found(packed, count <= few)
