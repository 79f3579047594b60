"""The ids, labels and property names of a stored graph, a slice of a table at a time, so that a reader can stop."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from motifbase.model.plan import NameKind
from motifbase.storage.graphs.graph_batches import scan
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import packed_texts, unpack_texts

# Names of properties repeat from row to row and are slow to list, so only so many slices are read for them.
_SAMPLED_SLICES = 4


def stored_names(snapshot: Snapshot, kind: NameKind) -> Iterator[pa.Array]:
    owner, what = kind.split()
    table = snapshot.vertices if owner == "vertex" else snapshot.edges
    if what == "property":
        pairs = "unnest(array_agg(properties)) objects, jsonb_each(objects)"
        keys = f"ARRAY(SELECT DISTINCT key FROM {pairs} WHERE value <> 'null' ORDER BY 1)"
        found = scan(snapshot, table, keys, most=_SAMPLED_SLICES)
        return (pa.array(names, pa.large_string()) for (names,) in found)
    if what == "label":
        found = scan(snapshot, snapshot.labels, f"{packed_texts('name')} FILTER (WHERE {owner}_count > 0)")
    else:
        found = scan(snapshot, table, packed_texts("id"))
    return (unpack_texts(packed) for (packed,) in found)


def properties_met(snapshot: Snapshot, kind: NameKind, names: Sequence[str]) -> Iterator[list[str]]:
    """For each slice, those of the names that have a value in it."""
    parameters = Parameters()
    tests = [f"bool_or(properties -> {parameters.add(name, 'text')} <> 'null')" for name in names]
    table = snapshot.vertices if kind == "vertex property" else snapshot.edges
    for (flags,) in scan(snapshot, table, f"ARRAY[{', '.join(tests)}]", values=parameters.values):
        yield [name for name, met in zip(names, flags, strict=True) if met]
