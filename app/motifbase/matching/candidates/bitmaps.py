"""The domains of a pattern's vertices, as bitmaps of host vertices."""

from dataclasses import dataclass

import numpy as np

from motifbase.kernels.bits import popcount
from motifbase.kernels.compilation import kernel
from motifbase.model.arrays import Int32s, Int64s, Words

ANYWHERE = -1


@dataclass
class Domains:
    # One bit for each vertex number
    rows: Words
    # Each pattern vertex's row, or ANYWHERE, which also admits numbers that no vertex has
    row_of: Int32s
    # The label code that each pattern vertex's image must have; negative unless exactly one will do
    labels: Int32s
    # Inscribed mode: for a vertex of an all-interior cycle, that cycle's number, else -1. One vertex of a cycle
    # may go outside the row `interior`.
    cycle_of: Int32s
    interior: Words
    # The pins kept the work to their neighbourhood
    anchored: bool

    def sizes(self, everything: int) -> np.ndarray:
        return _sizes(self.rows, self.row_of, everything)


@kernel
def _sizes(rows: Words, row_of: Int32s, everything: int) -> Int64s:
    by_row, sizes = np.zeros(len(rows) + 1, np.int64), np.empty(len(row_of), np.int64)
    by_row[ANYWHERE] = everything
    for row in range(len(rows)):
        for word in rows[row]:
            by_row[row] += popcount(word)
    for u in range(len(row_of)):
        sizes[u] = by_row[row_of[u]]
    return sizes
