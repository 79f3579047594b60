"""Samples of a stored graph's properties, for the planner. One serves until its size passes a power of two."""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from motifbase.graph.indexes.samples import ValueSample
from motifbase.graph.properties.columns import column_of
from motifbase.model.arrays import MixedColumn
from motifbase.storage.graphs.snapshot_reader import SnapshotReader
from motifbase.storage.graphs.stored_rows import Part, json_field, property_sql
from motifbase.storage.postgres.conditions import Parameters

# In about a hundred blocks, which take a few milliseconds
_SAMPLED_ROWS = 10_000


def sample_of(reader: SnapshotReader, part: Part, name: str) -> ValueSample:
    size = reader.size_of(part)
    if not (kept := _kept(reader.snapshot.indexer.url, reader.info.key, part, name, size.bit_length())):
        value, share = property_sql(name), min(1, _SAMPLED_ROWS / max(1, size))
        start = f"""to_jsonb("left"({value} #>> '{{}}', 100))"""
        field = json_field(f"(CASE WHEN pg_column_size({value}) < 400 THEN {value} ELSE {start} END)::text", list)
        rows = reader.tables[part] + f" TABLESAMPLE SYSTEM ({100 * share}) REPEATABLE (0)" * (share < 1)
        [(packed,)] = reader.fetch(f"SELECT {field.aggregate} FROM {rows} WHERE {value} <> 'null'", Parameters(), False)
        values = field.unpack(packed)
        column = column_of(MixedColumn(np.arange(len(values), dtype=np.int32), values))
        kept.append(ValueSample(column, present=round(max(1, len(values)) / share)))
    return kept[0]


@lru_cache(256)
def _kept(*of_what: Hashable) -> list[ValueSample]:
    return []
