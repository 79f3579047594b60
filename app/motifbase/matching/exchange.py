"""How every matcher's kernel gets the vertices that are bound already, and hands over what it finds."""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Bools, Int32s, Int64s

NO_SEEDS, NO_WEIGHTS = np.empty((0, 1), np.int32), np.empty(0, np.int64)


class Exchange(NamedTuple):
    # A column for each pattern vertex, and then one for the seed's tag if there are seeds. With no rows, only count.
    rows: Int32s
    # Beside the rows, where one stands for all embeddings in a run that agree in the seed and in the `kept` vertices
    weights: Int64s
    kept: Bools
    # One embedding is enough for such a row.
    first_only: bool
    # Each holds the images of the first depths, and then its tag.
    seeds: Int32s
    # One number: the seed in hand
    seed: Int64s


@helper
def seeded_depths(exchange: Exchange) -> int:
    return exchange.seeds.shape[1] - 1


@helper
def seeded_image(exchange: Exchange, depth: int) -> int:
    return np.int64(exchange.seeds[at(exchange.seed[0]), at(depth)])  # type: ignore[return-value]


@helper
def report(registers: np.void, exchange: Exchange, vertices: Int32s, images: Int32s, embeddings: int) -> None:
    """`vertices` have these images. More than one embedding may be reported only where rows have weights."""
    tally(registers, embeddings)
    rows, last = exchange.rows, registers["written"] - 1
    if len(exchange.weights):
        if last >= 0 and _agrees(exchange, rows[at(last)], vertices, images):
            exchange.weights[at(last)] += embeddings
            return
        exchange.weights[at(last + 1)] = embeddings
    if len(rows):
        row = rows[at(next_row(registers, rows))]
        for place in range(len(vertices)):
            row[at(vertices[place])] = images[place]
        if len(exchange.seeds):
            row[len(vertices)] = seeded_image(exchange, seeded_depths(exchange))


@helper
def last_kept_depth(exchange: Exchange, vertices: Int32s) -> int:
    """Where a search that is `first_only` goes on after an embedding. `vertices` are by depth."""
    depth = len(vertices) - 1
    while depth > 0 and not exchange.kept[at(vertices[depth])]:
        depth -= 1
    return depth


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


@helper
def _agrees(exchange: Exchange, row: Int32s, vertices: Int32s, images: Int32s) -> bool:
    same = len(exchange.seeds) == 0 or row[len(vertices)] == seeded_image(exchange, seeded_depths(exchange))
    for place in range(len(vertices)):
        same &= (not exchange.kept[at(vertices[place])]) | (row[at(vertices[place])] == images[place])
    return same
