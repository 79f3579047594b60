"""Counts the last depths of a plan by formula, where no edge joins them."""

from math import comb, factorial
from typing import NamedTuple

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.symmetry.partial_order import PartialOrder


class Group(NamedTuple):
    """Twins at consecutive depths: they draw from one set, within the same bounds."""

    depth: int
    size: int = 0
    # Their images must descend, so a set of images counts once
    ordered: bool = False


def counted_tail(
    table: Int32s, finals: list[int], ranks: PartialOrder, cycles: Int32s, earliest: int
) -> tuple[Group, Group]:
    """The longest tail that is one or two groups. The second is empty if there is one."""
    size = len(finals)
    starts, tails = [size], []
    for depth in range(size - 1, earliest - 1, -1):
        if cycles[depth] >= 0 or table[depth, depth:].any():
            break
        if len(starts) > 1 and finals[depth] == finals[depth + 1]:
            starts[-1] = depth
        elif len(starts) < 3:
            starts.append(depth)
        else:
            break
        tails.append(starts[::-1])
    for cuts in reversed(tails):
        first, second = _group(cuts[0], cuts[1], ranks, cuts[0]), _group(cuts[1], size, ranks, cuts[0])
        if first and second:
            return first, second
    return Group(size), Group(size)


def _group(start: int, stop: int, ranks: PartialOrder, searched: int) -> Group | None:
    """None unless the constraints treat these depths alike, order all of them or none, and tie them to no others."""
    earlier, own = (1 << searched) - 1, (1 << stop) - (1 << start)
    related = set()
    for depth in range(start, stop):
        above, below = ranks.above[depth], ranks.below[depth]
        if (above ^ ranks.above[start]) & earlier or (below ^ ranks.below[start]) & earlier:
            return None
        if (above | below) & ~(earlier | own):
            return None
        related.add(((above | below) & own).bit_count())
    if related <= {0}:
        return Group(start, stop - start)
    return Group(start, stop - start, ordered=True) if related == {stop - start - 1} else None


def count_tails(sizes: Int32s, first: Group, second: Group, injective: bool) -> int:
    """Each row holds the free candidates of the first group, of the second, and of both."""
    sizes = sizes[np.lexsort(sizes.T)]
    starts = np.flatnonzero(np.append(True, (sizes[1:] != sizes[:-1]).any(axis=1)))
    repeats = np.diff(starts, append=len(sizes)).tolist()
    rows = sizes[starts].tolist()
    if not injective:
        return sum(times * a**first.size * b**second.size for times, (a, b, _) in zip(repeats, rows, strict=True))
    subsets = sum(
        times * comb(a - both, first.size - shared) * comb(both, shared) * comb(b - shared, second.size)
        for times, (a, b, both) in zip(repeats, rows, strict=True)
        for shared in range(min(both, first.size) + 1)
    )
    for group in (first, second):
        subsets *= 1 if group.ordered else factorial(group.size)
    return subsets
