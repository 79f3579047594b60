"""What a graph's ids and properties would take in memory, from a few rows. It errs low: a load corrects that."""

from collections import defaultdict
from collections.abc import Collection
from typing import Literal

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import array_sql, fetch, packed_ints, unpack_ints

_SAMPLED = 512
# For each element: a number, or the code of any other value. For each distinct value: its offset.
_NUMBER_BYTES, _CODE_BYTES, _OFFSET_BYTES = 8, 4, 8


def id_bytes(snapshot: Snapshot) -> int:
    """The length of all ids together."""
    parameters = Parameters()
    rows = f"{snapshot.vertices.as_string()} WHERE number = ANY({array_sql(_spread(snapshot), parameters)})"
    [(packed,)] = fetch(snapshot, f"SELECT {packed_ints('octet_length(id)')} FROM {rows}", parameters.values)
    lengths = np.sort(unpack_ints(packed))
    # One freak among them must not stand for thousands.
    usual = lengths[: len(lengths) - len(lengths) // 100]
    return int(usual.mean() * snapshot.info.vertex_count) if len(usual) else 0


def column_bytes(snapshot: Snapshot, owners: Literal["vertices", "edges"], names: Collection[str]) -> dict[str, int]:
    """For each of the properties."""
    info, parameters = snapshot.info, Parameters()
    length, key = (info.number_bound, "number") if owners == "vertices" else (info.edge_count, "source")
    rows = fetch(
        snapshot,
        "SELECT key, count(*), jsonb_typeof(value) = 'number', octet_length(value::text) "
        f"FROM unnest({array_sql(_spread(snapshot), parameters)}) asked, "
        f"LATERAL (SELECT properties FROM {getattr(snapshot, owners).as_string()} WHERE {key} = asked LIMIT 1) sample, "
        f"jsonb_each(properties) WHERE key = ANY({parameters.add(tuple(names), 'text[]')}) GROUP BY key, value",
        parameters.values,
    )
    seen = defaultdict(list)
    for name, *value in rows:
        seen[name].append(value)
    return {name: _column_bytes(length, *np.array(seen[name], np.int64).reshape(-1, 3).T) for name in names}


def _column_bytes(length: int, times: np.ndarray, are_numbers: np.ndarray, sizes: np.ndarray) -> int:
    """The arrays have an entry for each distinct value of the sample."""
    if not len(times):
        return _CODE_BYTES * length
    if are_numbers.all():
        return _NUMBER_BYTES * length
    # Chao's lower bound on the values that the sample missed, from those that it met once and twice
    once, twice = (times == 1).sum(), (times == 2).sum()
    distinct = min(len(times) + once * (once - 1) / (2 * twice + 2), length * times.sum() / min(length, _SAMPLED))
    return int(_CODE_BYTES * length + distinct * (np.median(sizes) + _OFFSET_BYTES))


def _spread(snapshot: Snapshot) -> Int32s:
    bound = snapshot.info.number_bound
    return np.linspace(0, bound - 1, min(bound, _SAMPLED)).astype(np.int32)
