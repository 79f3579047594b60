"""Compares the properties that a load would read with those in jsonb, by checksums that no order changes."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from motifbase.assembly.columns.parts import ANY, Part
from motifbase.assembly.edge_ends import pack
from motifbase.formats.jsonb import ParsedValues
from motifbase.model.arrays import Int64s
from motifbase.model.errors import Conflict
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.packed import truth
from motifbase.storage.packed.chunks import ENTERING
from motifbase.storage.packed.pieces import OWNERS
from motifbase.storage.packed.stored_columns import StoredColumns
from motifbase.storage.postgres.transactions import Snapshot

# Odd, and with bits that look random
_SCRAMBLER = -0x61C8864680B583EB


def column_differences(snapshot: Snapshot) -> Iterator[str]:
    try:
        stored = StoredColumns(snapshot)
        for owners in OWNERS if stored.is_packed else ():
            packed = _checksums(stored.parts(owners, None, _all_ends(Repository.of(snapshot))))
            true = _checksums(stored.from_jsonb(owners, None))
            for name in sorted(name for name in packed.keys() | true.keys() if packed[name] != true[name]):
                yield f"The packed values of the property {name[:100]!r} of the {owners} are not theirs."
    except Conflict:
        yield "The packed properties are malformed."


def _all_ends(graph: Repository) -> Iterator[Int64s]:
    for entries in truth.true_entries(graph):
        own = entries.lists < ENTERING if graph.directed else entries.lists <= entries.neighbors
        yield pack(entries.lists[own], entries.neighbors[own])


def _checksums(parts: Iterable[Part]) -> Counter[str]:
    sums = Counter[str]()
    for part in parts:
        coded = part.values.dictionary_encode()
        values = (
            ParsedValues(coded.dictionary.cast(pa.large_string()))
            if part.values.type == ANY
            else coded.dictionary.to_pylist()
        )
        hashes = np.array([hash(repr(value)) for value in values], np.int64)[coded.indices.to_numpy()]
        mixed = (hashes + part.items) * _SCRAMBLER
        sums[str(part.name)] += int(((mixed ^ mixed >> 29) * _SCRAMBLER >> 24).sum())
    return sums
