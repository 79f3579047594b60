"""Finds a stored graph's vertices or edges by label and conditions: by index if there is one, or else asks for one."""

from motifbase.model.arrays import NO_LABEL
from motifbase.model.labels import Label
from motifbase.model.pattern import Where
from motifbase.model.time_bound import TimeBound
from motifbase.storage.graphs.snapshot_reader import MOST_REMEMBERED_ROWS, PROPERTY_KINDS, SnapshotReader
from motifbase.storage.graphs.stored_rows import ENDS, Part, Rows
from motifbase.storage.postgres.conditions import Parameters, one_of_sql, where_sql
from motifbase.storage.postgres.indexing import Index
from motifbase.storage.postgres.property_keys import bound_sql, keys_of, narrowing_sql

# Fewer are scanned in under a millisecond. No graph in the shared tables has so many.
LEAST_INDEXED_ROWS = 5_000
# An index gains little for a lookup that finds more than one row in so many.
_RARITY = 20
# What is selected of the rows, and the fields beside their keys
_SELECTED = {"vertices": ("number", ()), "edges": ("ctid, source, target", (ENDS,))}
_LABEL_KEY = f"(coalesce(label, {NO_LABEL}))"


def few_of(reader: SnapshotReader, part: Part) -> int:
    """Up to so many are worth an index."""
    return reader.size_of(part) // _RARITY


def look_up(reader: SnapshotReader, part: Part, label: Label | None, where: Where, most: int | None = None) -> Rows:
    """The rows that pass, or `most` of them. A TimeBound lets a few more through."""
    parameters, keys = Parameters(), keys_of(where)
    bounds = frozenset(condition for condition in where if isinstance(condition, TimeBound))
    passing = where_sql(where - bounds, "properties", parameters)
    if label is not None:
        codes = reader.codes_meeting(label).tolist()
        passing += f" AND {one_of_sql('label' if keys else _LABEL_KEY, codes, parameters)}"
        keys = keys or {_LABEL_KEY}
    if (label is not None and not codes) or not all(condition.values for condition in where):
        passing, keys = passing + " AND false", set()
    indexes = [Index(reader.info.key, part, key) for key in sorted(keys) if reader.size_of(part) >= LEAST_INDEXED_ROWS]
    ready = {index.key for index in indexes if index.name in reader.index_names}
    passing += "".join(f" AND {bound_sql(each, parameters)}" for each in bounds if not keys_of({each}) <= ready)
    columns, fields = _SELECTED[part]
    rows = f"{reader.tables[part]} WHERE {narrowing_sql(where, ready, parameters)} AND {passing}"
    if ahead := bool(where and ready):
        columns += f", CASE WHEN row_number() OVER () <= {MOST_REMEMBERED_ROWS} THEN properties END AS properties"
    rows = f"(SELECT {columns} FROM {rows} LIMIT {most or 'ALL'}) found"
    # The best index depends on the values, so no plan is kept.
    found = reader.select(part, rows, parameters, *fields, ahead=ahead, prepare=False)
    reader.note_met(PROPERTY_KINDS[part], where, len(found.keys) > 0)
    for index in indexes:
        if index.key not in ready and len(found.keys) <= few_of(reader, part):
            reader.snapshot.indexer.want(index, reader.asker)
    return found
