"""Sums over short lists that lie side by side, as differences of one running sum.

A loop for each list would end where the processor does not expect it, which takes longer than to add an entry or two.
"""

from typing import Any

import numpy as np

from motifbase.counting.exact import EXACT_BELOW, Counts
from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.kernels.bits import at, has
from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Int32s, Words

# The owners whose lists are summed together, a power of two, and the most entries that they may span
BLOCK, _MOST_ENTRIES = 256, 1024
NOWHERE = 1, 0


def new_sums() -> Counts:
    return np.zeros(_MOST_ENTRIES + 1)


@helper
def sum_block(
    lists: AdjacencyLists, view: int, owners: Int32s, done: int, values: Any, domain: Words, sums: Counts
) -> tuple[int, int]:
    """Of the entries' values or, with none, of the members of the domain. Gives the positions that `sums` covers.

    A list that lies within those adds up to `sums[last - low] - sums[first - low]`.
    """
    low = span(lists, view, owners[at(done)])[0]
    high = span(lists, view, owners[at(min(done + BLOCK, len(owners)) - 1)])[1]
    if not (0 <= high - low <= _MOST_ENTRIES and len(values) + len(domain)):
        return NOWHERE
    # What lies between two lists may be anything.
    total, members, greatest = 0.0, 0, at((len(values) if len(values) else lists.bound) - 1)
    for place in range(high - low):
        vertex = min(at(lists.neighbors[at(low + place)]), greatest)
        if len(values):
            sums[at(place + 1)] = total = total + values[vertex]
        else:
            sums[at(place + 1)] = members = members + has(domain, np.int64(vertex))
    return (low, high) if total < EXACT_BELOW else NOWHERE
