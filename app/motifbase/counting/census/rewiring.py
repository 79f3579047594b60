"""Random graphs with a graph's degrees, by swapping the ends of edges (Maslov and Sneppen, 2002; Milo et al., 2002).

One-way links swap with one another, and mutual links with one another, so each vertex keeps its number of each. In a
collection, links swap within their member. A swap that would make a loop or link a pair twice is refused but counts as
a step, which keeps all graphs equally likely.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.counting.census.counting import link_relations
from motifbase.graph.adjacency_lists import first_from
from motifbase.graph.host import Host
from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.dice import new_dice, scrambled, uniform
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.candidates.search_space import whole_views
from motifbase.matching.problem import Resources
from motifbase.model.arrays import NO_LABEL, GraphArrays, Int32s, Int64s, Words, positions_in
from motifbase.model.deadline import Deadline

SWAPS_PER_LINK = 10
_STEPS_AT_ONCE = 1 << 14
# For each link of a sample: its ends, its place in the table of pairs, and its lists
BYTES_PER_LINK = 96
_FREE = -1


class Links(NamedTuple):
    """A row of two ends for each linked pair."""

    ends: Int32s
    # So many come first and run one way. The others run both ways, or are undirected.
    one_way: int
    # Where the runs of links that swap with one another begin, and the last ends
    cuts: Int64s


def links_of(host: Host, directed: bool, resources: Resources, deadline: Deadline) -> Links:
    relations = link_relations(host, directed)
    views, found = whole_views(host, relations, resources, deadline), []
    assert views
    for relation in relations[::2]:
        slots = views.lists.slots(views.view_of[relation])
        starts, lengths = views.lists.start[slots], views.lists.end[slots] - views.lists.start[slots]
        owners = np.arange(len(starts), dtype=np.int32).repeat(lengths)
        found.append(np.column_stack((owners, views.lists.neighbors[positions_in(starts, lengths)])))
    *one_way, both_ways = found
    ends = np.concatenate([*one_way, both_ways[both_ways[:, 0] < both_ways[:, 1]]])
    is_two_way = np.arange(len(ends)) >= sum(map(len, one_way))
    members = host.elements.members
    runs = 2 * members.spans.places_of(ends[:, 0]) + is_two_way if members else is_two_way.astype(np.int64)
    return Links(ends, sum(map(len, one_way)), np.flatnonzero(np.diff(runs, prepend=-1, append=-1)))


def rewired(links: Links, seed: int, sample: int) -> Pausable[Links]:
    """Each sample begins at the graph itself, so it does not matter which thread takes it."""
    ends = links.ends.copy()
    dice = new_dice(seed, sample)
    pairs = np.full(2 << len(ends).bit_length(), _FREE, np.int64)
    for first in range(0, len(ends), _STEPS_AT_ONCE):
        _enter_all(pairs, ends[first : first + _STEPS_AT_ONCE])
        yield Pause.SHORT
    for steps in range(SWAPS_PER_LINK * len(ends), 0, -_STEPS_AT_ONCE):
        _swap(ends, links.one_way, links.cuts, pairs, dice, min(steps, _STEPS_AT_ONCE))
        yield Pause.SHORT
    return links._replace(ends=ends)


def as_host(links: Links, bound: int, directed: bool) -> MemoryHost:
    sources, targets = np.concatenate(
        (links.ends, links.ends[links.one_way if directed else len(links.ends) :, ::-1])
    ).T
    ids = pa.repeat(pa.scalar("", pa.large_string()), bound)
    return MemoryHost(GraphArrays(directed, ids, [], np.full(bound, NO_LABEL, np.int32), sources, targets))


@borrowing_kernel
def _enter_all(pairs: Int64s, ends: Int32s) -> None:
    for link in range(len(ends)):
        key = _key(ends[link, 0], ends[link, 1])
        pairs[_find(pairs, key)] = key


@borrowing_kernel
def _swap(ends: Int32s, one_way: int, cuts: Int64s, pairs: Int64s, dice: Words, steps: int) -> None:
    """a-b and c-d become a-d and c-b. `pairs` is a hash table of the linked pairs."""
    for _ in range(steps):
        first = _draw(dice, len(ends))
        run = first_from(cuts, 0, len(cuts), first + 1)
        second = cuts[at(run - 1)] + _draw(dice, cuts[at(run)] - cuts[at(run - 1)])
        turned = _draw(dice, 2) if first >= one_way else 0
        a, b, c, d = (
            ends[at(first), 0],
            ends[at(first), 1],
            ends[at(second), at(turned)],
            ends[at(second), at(1 - turned)],
        )
        if a == d or c == b or pairs[_find(pairs, _key(a, d))] != _FREE or pairs[_find(pairs, _key(c, b))] != _FREE:
            continue
        for old, new in ((_key(a, b), _key(a, d)), (_key(c, d), _key(c, b))):
            _remove(pairs, _find(pairs, old))
            pairs[_find(pairs, new)] = new
        ends[at(first), 1], ends[at(second), at(1 - turned)] = d, b


@helper
def _draw(dice: Words, below: int) -> int:
    return int(uniform(dice) * below)


@helper
def _key(one: int, other: int) -> int:
    return min(one, other) << 32 | max(one, other)


@helper
def _home(pairs: Int64s, key: int) -> int:
    return np.int64(scrambled(np.uint64(key)) & np.uint64(len(pairs) - 1))  # type: ignore[return-value]


@helper
def _find(pairs: Int64s, key: int) -> int:
    """Where it is, or else the free slot where it belongs."""
    slot = _home(pairs, key)
    while pairs[at(slot)] != key and pairs[at(slot)] != _FREE:
        slot = slot + 1 & len(pairs) - 1
    return slot


@helper
def _remove(pairs: Int64s, gap: int) -> None:
    """Keys that had to pass the slot move up into it."""
    mask = len(pairs) - 1
    slot = gap + 1 & mask
    while pairs[at(slot)] != _FREE:
        if slot - _home(pairs, pairs[at(slot)]) & mask >= slot - gap & mask:
            pairs[at(gap)], gap = pairs[at(slot)], slot
        slot = slot + 1 & mask
    pairs[at(gap)] = _FREE
