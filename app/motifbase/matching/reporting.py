"""How every matcher's kernel hands over what it finds."""

import numpy as np

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Int32s


@helper
def report(registers: np.void, rows: Int32s, vertices: Int32s, images: Int32s) -> None:
    """One embedding, which sends each of `vertices` to its image. Without rows to write to, it is only counted."""
    tally(registers, 1)
    if len(rows):
        row = rows[at(next_row(registers, rows))]
        for place in range(len(vertices)):
            row[at(vertices[place])] = images[place]


@helper
def tally(registers: np.void, embeddings: int) -> None:
    registers["count"] += embeddings
    if registers["count"] >= registers["enough"]:
        registers["fuel"] = 0


@helper
def next_row(registers: np.void, rows: Int32s) -> int:
    registers["written"] += 1
    if registers["written"] == len(rows):
        registers["fuel"] = 0
    return registers["written"] - 1
