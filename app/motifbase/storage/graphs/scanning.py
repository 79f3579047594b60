"""Reads a stored graph's table a slice at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import PACKED_PLACES, fetch, packed_ints, unpack_ints, unpack_places
from motifbase.storage.postgres.weights import WEIGHT, light_runs

# Bytes of table in one batch
BATCH_BYTES = 2 << 20
_SAMPLED_BLOCKS, _BLOCK_BYTES = 64, 8192


def scan(
    snapshot: Snapshot,
    part: str,
    *aggregates: str,
    values: Sequence[Any] = (),
    most: int | None = None,
    sample: bool = False,
) -> Iterator[tuple[Any, ...]]:
    """Aggregates of one range of disk blocks after another: of all, or of `most` that are spread over the table.

    A `sample` of single blocks comes first, for a reader that stops once it has met what it looks for.
    """
    [(size, blocks)] = fetch(snapshot, f"SELECT {snapshot.partitions.measures_sql(part)}")
    step = max(1, blocks * BATCH_BYTES // max(1, size))
    firsts = range(0, blocks, max(step, blocks // most) if most else step)
    table = snapshot.partitions.relation(part).as_string()
    slices: Iterable[str] = (snapshot.partitions.slice_sql(part, first, first + step, blocks) for first in firsts)
    # Large values lie outside the blocks, and a few blocks may have them all.
    if part != "labels" and size > BATCH_BYTES + blocks * _BLOCK_BYTES * 1.01:
        slices = chain.from_iterable(_light_slices(snapshot, table, first, first + step) for first in firsts)
    if sample and blocks > _SAMPLED_BLOCKS:
        slices = chain([f"{table} TABLESAMPLE SYSTEM ({100 * _SAMPLED_BLOCKS / blocks}) REPEATABLE (0)"], slices)
    for rows in slices:
        [row] = fetch(snapshot, f"SELECT {', '.join(aggregates)} FROM {rows}", values)
        if row[0] is not None:
            yield row


def _light_slices(snapshot: Snapshot, table: str, first: int, stop: int) -> list[str]:
    def between(low: int, high: int) -> str:
        return f"{table} WHERE ctid >= '{divmod(low, 1 << 16)}' AND ctid < '{divmod(high, 1 << 16)}'"

    rows = between(first << 16, stop << 16)
    [(places, weights)] = fetch(snapshot, f"SELECT {PACKED_PLACES}, {packed_ints(WEIGHT)} FROM {rows}", prepare=False)
    order = (found := unpack_places(places)).argsort()
    cuts = [int(found[order[run.start]]) for run in light_runs(unpack_ints(weights)[order])[1:]]
    return [between(*ends) for ends in pairwise([first << 16, *cuts, stop << 16])]
