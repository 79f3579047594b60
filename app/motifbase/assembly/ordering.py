"""Puts properties in the order in which they are stored. Too many for memory are first dealt into files, by place."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing

import numpy as np
import pyarrow as pa

from motifbase.assembly.staging import CHUNK_ROWS, PropertySpool

# So many are put in order at a time, and are then in memory twice.
ORDERED_BYTES = 32 << 20
_MOST_FILES = 64

# Places, and the JSON objects that stand there
Described = Iterable[tuple[np.ndarray, pa.Array]]
# Consecutive places, with null for each that has no properties
Ordered = Iterator[tuple[slice, pa.Array]]


def in_order(described: Described, places: range, origin: PropertySpool) -> Ordered:
    """`origin` is the spool that they are read from."""
    if origin.bytes <= ORDERED_BYTES or len(places) <= 1:
        yield from _held_in_order(described, places)
        return
    # Twice the files that an even spread would need
    step = -(-len(places) // min(2 * origin.bytes // ORDERED_BYTES, _MOST_FILES))
    with ExitStack() as cleanup:
        spools = [cleanup.enter_context(closing(PropertySpool(origin.folder))) for _ in places[::step]]
        for where, texts in described:
            files = ((where - places.start) // step).astype(np.uint8)
            order = files.argsort(kind="stable")
            for spool, rows in zip(spools, np.split(order, np.bincount(files).cumsum()), strict=False):
                spool.add_at(where[rows], texts.take(rows))
        for index, spool in enumerate(spools):
            yield from in_order(spool.chunks(), places[index * step :][:step], spool)
            spool.close()


def _held_in_order(described: Described, places: range) -> Ordered:
    held, count = [pa.nulls(1, pa.large_string())], 1
    # Where nothing is described, these zeros are never written, and take no memory.
    rows = np.zeros(len(places), np.int32)
    for where, texts in described:
        rows[where - places.start] = np.arange(count, count := count + len(where))
        held.append(texts)
    held = [pa.concat_arrays(held)]
    for start in range(0, len(places), CHUNK_ROWS):
        some, first = rows[start : start + CHUNK_ROWS], places[start]
        yield slice(first, first + len(some)), held[0].take(some) if count > 1 else pa.nulls(len(some), held[0].type)
