"""Where a search can start though no vertex is pinned: at the few vertices, or edges, that meet some conditions."""

from collections.abc import Callable, Sequence

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex

Item = PatternVertex | PatternEdge
# For a vertex, its images. For an edge, their sources and their targets. None unless they are few.
LookUp = Callable[[Item], Sequence[Int32s] | None]


def anchors_of(pattern: Pattern, directed: bool, look_up: LookUp, few_enough: int) -> dict[int, Int32s]:
    """For some pattern vertices, all that they may go to, ascending. It looks no further once one has `few_enough`."""
    anchors: dict[int, Int32s] = {}
    items: list[tuple[int, Item]] = [*enumerate(pattern.vertices), *enumerate(pattern.edges)]
    # An equality is the likeliest to leave few.
    for u, item in sorted(items, key=lambda each: all(c.operator not in ("=", "in") for c in each[1].where)):
        if not item.where or (found := look_up(item)) is None:
            continue
        if isinstance(item, PatternVertex):
            anchors[u] = np.sort(found[0])
        else:
            ends = found if item.directed and directed else [np.concatenate(found)] * 2
            anchors = dict(zip((item.source, item.target), map(np.unique, ends), strict=True)) | anchors
        if min(map(len, anchors.values())) <= few_enough:
            break
    return anchors
