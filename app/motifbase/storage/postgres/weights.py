"""Keeps what one statement packs far below the 1 GB at which PostgreSQL's values end, however large users' values are.

A row's *weight* stands for the bytes of its properties as text, and is known without reading them.
"""

from itertools import pairwise

import numpy as np

from motifbase.model.arrays import Int32s

MOST_WEIGHT = 32 << 20
# A compressed value may be eight times its weight, and so may a text of escapes.
WEIGHT = (
    "CASE WHEN pg_column_compression(properties) IS NULL THEN coalesce(pg_column_size(properties), 0) "
    f"ELSE 32 * least(pg_column_size(properties), {MOST_WEIGHT}) END"
)
FIRST_ROWS, _GROWTH = 64, 4


def light_runs(weights: Int32s) -> list[slice]:
    """Each stays within MOST_WEIGHT, but for its last row."""
    runs = (weights.cumsum(dtype=np.int64) - weights) // MOST_WEIGHT
    return [slice(*ends) for ends in pairwise([0, *(np.flatnonzero(np.diff(runs)) + 1).tolist(), len(weights)])]


def next_rows(rows: int, nbytes: int, most: int) -> int:
    """Where rows are read in order and not weighed, each batch tells how many the next may have."""
    return max(1, min(_GROWTH * rows, most, rows * MOST_WEIGHT // (2 * nbytes + 1)))
