"""Numbers a graph's vertices as an import does: by member, then by falling degree."""

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Int32s, Int64s


def renumbered(count: int, sources: Int32s, targets: Int32s, members: Int32s | None) -> tuple[Int64s, Int32s, Int32s]:
    """Each number's position, and the ends as numbers. What it is given is by position."""
    sources, targets, keys = np.array(sources, np.int32), np.array(targets, np.int32), np.zeros(count, np.int64)
    _subtract_degrees(sources, targets, keys)
    order = keys.argsort(kind="stable") if members is None else np.lexsort((keys, members))
    _renumber(order, keys, sources, targets)
    return order, sources, targets


@borrowing_kernel
def _subtract_degrees(sources: Int32s, targets: Int32s, keys: Int64s) -> None:
    for edge in range(len(sources)):
        keys[sources[edge]] -= 1
        keys[targets[edge]] -= 1


@borrowing_kernel
def _renumber(order: Int64s, numbers: Int64s, sources: Int32s, targets: Int32s) -> None:
    for number in range(len(order)):
        numbers[order[number]] = number
    for edge in range(len(sources)):
        sources[edge], targets[edge] = numbers[sources[edge]], numbers[targets[edge]]
