"""Samples of a stored graph's properties, for the planner. One serves until its size passes a power of two."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import numpy as np

from motifbase.graph.indexes.samples import ValueSample
from motifbase.graph.properties.columns import column_of
from motifbase.model.arrays import MixedColumn
from motifbase.storage.graphs.snapshot_reader import FEW_ROWS, SnapshotReader
from motifbase.storage.graphs.stored_rows import Part, json_field, property_sql
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.packing import fetch
from motifbase.storage.postgres.weights import WEIGHT

# In about a hundred blocks, which take a few milliseconds
_SAMPLED_ROWS = 10_000


def sample_of(reader: SnapshotReader, part: Part, name: str) -> ValueSample:
    if not (kept := _kept_for(reader, part, name)):
        value, (rows, share) = property_sql(name), _sampled(reader, part)
        start = f"""to_jsonb("left"({value} #>> '{{}}', 100))"""
        field = json_field(f"(CASE WHEN pg_column_size({value}) < 400 THEN {value} ELSE {start} END)::text", list)
        [(packed,)] = reader.fetch(f"SELECT {field.aggregate} FROM {rows} WHERE {value} <> 'null'", Parameters(), False)
        values = field.unpack(packed)
        column = column_of(MixedColumn(np.arange(len(values), dtype=np.int32), values))
        kept.append(ValueSample(column, present=round(max(1, len(values)) / share)))
    return kept[0]


def mean_weight(reader: SnapshotReader, part: Part) -> int:
    """Of a row. So few that they make one small batch are not weighed."""
    if reader.size_of(part) <= FEW_ROWS:
        return 0
    if not (kept := _kept_for(reader, part, None)):
        [(mean,)] = fetch(
            reader.snapshot, f"SELECT avg({WEIGHT})::int4 FROM {_sampled(reader, part)[0]}", prepare=False
        )
        kept.append(mean or 0)
    return kept[0]


def _sampled(reader: SnapshotReader, part: Part) -> tuple[str, float]:
    """For a FROM clause, and its share of the rows."""
    share = min(1, _SAMPLED_ROWS / max(1, reader.size_of(part)))
    return reader.tables[part] + f" TABLESAMPLE SYSTEM ({100 * share}) REPEATABLE (0)" * (share < 1), share


def _kept_for(reader: SnapshotReader, part: Part, name: str | None) -> list[Any]:
    return _kept(reader.snapshot.indexer.url, reader.info.key, part, name, reader.size_of(part).bit_length())


@lru_cache(256)
def _kept(*of_what: Hashable) -> list[Any]:
    return []
