"""Reads a stored graph's table a slice at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import fetch

# Bytes of table in one batch
BATCH_BYTES = 2 << 20
_SAMPLED_BLOCKS = 64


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
    slices = [snapshot.partitions.slice_sql(part, first, first + step, blocks) for first in firsts]
    if sample and blocks > _SAMPLED_BLOCKS:
        table = snapshot.partitions.relation(part).as_string()
        slices.insert(0, f"{table} TABLESAMPLE SYSTEM ({100 * _SAMPLED_BLOCKS / blocks}) REPEATABLE (0)")
    for rows in slices:
        [row] = fetch(snapshot, f"SELECT {', '.join(aggregates)} FROM {rows}", values)
        if row[0] is not None:
            yield row
