"""A block nested loop, for a search through all of a graph that outgrows the cache.

The second vertex would miss at random. Confined to one block of host vertices for each pass over the roots, it finds
its lists on the shelf, and the graph is read a few times in order.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from motifbase.matching.fetching.lengths import cut
from motifbase.matching.fetching.supply import ListSupply
from motifbase.model.arrays import Int32s

# Roots that a kernel is given at once
ROOTS_AT_ONCE = 1 << 14
# Every block costs another pass over the roots' lists. With more than this, plain misses are no worse.
_MOST_BLOCKS = 64


class Pass(NamedTuple):
    roots: Int32s | range
    block: range | None = None


def cut_into_passes(supply: ListSupply, roots: Int32s | range, views: Sequence[int], rank: int) -> list[Pass]:
    """The roots ascend. The second vertex reads `views`, and by `rank` lies above (1) or below (-1) the first."""
    info = supply.host.info
    if 2 * info.edge_count <= supply.shelf_entries:
        return [Pass(roots)]
    everyone, relations = range(info.number_bound), [supply.relations[view] for view in views]
    lengths = supply.lengths.within(relations, everyone)
    blocks = cut(everyone, lengths, supply.shelf_entries, _MOST_BLOCKS) if lengths.any() else []
    if not blocks or blocks[-1].stop < info.number_bound:
        return [Pass(roots)]
    if rank > 0:
        return [Pass(roots[: bisect_left(roots, block[-1])], block) for block in blocks]
    return [Pass(roots[bisect_right(roots, block[0]) if rank else 0 :], block) for block in blocks]


def pieces_of(passes: Sequence[Pass], shard: range) -> Iterator[tuple[Int32s, range | None]]:
    """A shard of all the passes' roots, laid end to end, as many at a time as a kernel takes."""
    start, stop = shard.start, shard.stop
    for roots, block in passes:
        for first in range(max(0, start), min(len(roots), stop), ROOTS_AT_ONCE):
            run = roots[first : min(first + ROOTS_AT_ONCE, stop)]
            yield np.arange(run.start, run.stop, run.step, dtype=np.int32) if isinstance(run, range) else run, block
        start, stop = start - len(roots), stop - len(roots)
