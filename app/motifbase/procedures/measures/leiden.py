"""Communities of high modularity, by the Leiden algorithm (Traag, Waltman and van Eck).

    move vertices to the neighbouring community that gains most, until none wants to
    refine each community into parts that are well connected
    make each part one vertex of a smaller graph, still in its community, and repeat until no part grows

The refinement takes the best merger where the paper draws one at random. A community is a part in the end, so it is
connected. Gains are in units of weight: that of the edges to a group, less `penalty` times the product of the degrees.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.memory import Reservation
from motifbase.procedures.measures.lists import Drive, Floats, Lists, fetch_ahead, span, weight

# The second starts from the communities of the first.
_ROUNDS = 2
# Of a vertex's degree. A smaller gain may be rounding, and could keep it moving for ever.
_LEAST_GAIN = 1e-10
_LONGEST_RUN, _LEAST_RUNS = 64, 4096
_NONE, _ENTRY_BYTES = -1, 12


class _Level(NamedTuple):
    lists: Lists
    degrees: Floats
    penalty: float
    # For one vertex or part at a time: the weight of its edges to each group, and the groups for which that is not 0
    links: Floats
    linked: Int32s


class _Groups(NamedTuple):
    # Each vertex's group, and each group's sum of degrees
    of: Int32s
    degrees: Floats


def leiden(
    lists: Lists, drive: Drive, degrees: Floats, resolution: float, seed: int, reserved: Reservation
) -> Pausable[Int32s]:
    """Of lists in all directions that the graph has. It reserves the smaller graphs' lists."""
    rng, communities = np.random.default_rng(seed), np.arange(lists.size, dtype=np.int32)
    penalty = resolution / (float(degrees.sum()) or 1)
    level = _Level(lists, degrees, penalty, np.zeros(lists.size), np.empty(lists.size + 1, np.int32))
    for _ in range(_ROUNDS):
        communities = yield from _improved(level, communities, drive, rng, reserved)
    return communities


def _improved(
    level: _Level, start: Int32s, drive: Drive, rng: np.random.Generator, reserved: Reservation
) -> Pausable[Int32s]:
    size, entries = level.lists.size, int(level.lists.lengths().sum())
    places, held = np.arange(size, dtype=np.int32), 0
    while True:
        order, sizes = _shuffled(size, rng), np.bincount(start, minlength=size)
        communities = _Groups(start, np.asarray(np.bincount(start, level.degrees, size), np.float64))
        unused = np.concatenate((empty := np.flatnonzero(sizes == 0), np.empty(size - len(empty), np.int64)))
        queue = order.copy(), np.ones(size, np.bool_)
        yield from drive(_move, (level, communities, sizes, unused, *queue), len(empty), 0, size)

        parts = _Groups(np.arange(size, dtype=np.int32), level.degrees.copy())
        followers = np.full(size, _NONE, np.int32)
        yield from drive(_refine, (level, communities, parts, order, followers, np.zeros(size)), -size)
        if len(founders := np.flatnonzero(parts.of == np.arange(size))) == size:
            return places

        reserved.resize(_ENTRY_BYTES * (held + entries))
        size, renamed = len(founders), _ranks(parts.of)
        offsets, neighbors, weights = np.zeros(size + 1, np.int64), np.empty(entries, np.int32), np.empty(entries)
        yield from drive(_contract, (level, renamed, founders, followers, offsets, neighbors, weights), 0)
        level = level._replace(
            lists=Lists.end_to_end(size, offsets, neighbors, weights), degrees=parts.degrees[founders]
        )
        places, start = renamed.take(places), _ranks(communities.of[founders])
        held = entries = int(offsets[-1])


def _shuffled(size: int, rng: np.random.Generator) -> Int32s:
    """A large graph's vertices stay in short runs, whose lists lie side by side."""
    run = min(_LONGEST_RUN, 1 + size // _LEAST_RUNS)
    order = (run * rng.permutation(-(-size // run))[:, np.newaxis] + rng.permutation(run)).astype(np.int32)
    return order[order < size]


def _ranks(groups: Int32s) -> Int32s:
    """Numbered again without gaps."""
    return (np.cumsum(np.bincount(groups) > 0, dtype=np.int32) - 1).take(groups)


@helper
def _link(level: _Level, vertex: int, groups: Int32s, count: int) -> tuple[int, int]:
    """Adds the vertex's edges, but for loops, to the `count` links so far. Gives their count, and the fuel spent."""
    lists, spent = level.lists, 1
    for direction in range(len(lists.firsts)):
        first, last = span(lists, direction, vertex)
        for entry in range(first, last):
            far = lists.neighbors[at(entry)]
            if far != vertex:
                group = groups[at(far)]
                level.linked[at(count)], count = group, count + (level.links[at(group)] == 0)
                level.links[at(group)] += weight(lists, entry)
        spent += last - first
    # An entry costs a few times what it does in the other measures.
    return count, 4 * spent


@borrowing_kernel
def _move(
    level: _Level,
    communities: _Groups,
    sizes: Int64s,
    unused: Int64s,
    queue: Int32s,
    is_queued: Bools,
    fuel: int,
    unused_count: int,
    head: int,
    waiting: int,
) -> tuple[int, int, int, int]:
    """The queue is a ring. A vertex that moves puts its neighbours outside its new community back in it."""
    lists = level.lists
    while waiting and fuel > 0:
        fetch_ahead(lists, queue, head, lists.size)
        vertex, head, waiting = queue[at(head)], head + 1 if head + 1 < lists.size else 0, waiting - 1
        own, degree, is_queued[at(vertex)] = communities.of[at(vertex)], level.degrees[at(vertex)], False
        (count, spent), cost = _link(level, vertex, communities.of, 0), level.penalty * degree
        sizes[at(own)] -= 1
        communities.degrees[at(own)] = communities.degrees[at(own)] - degree if sizes[at(own)] else 0
        best, most = own, level.links[at(own)] - cost * communities.degrees[at(own)] + _LEAST_GAIN * degree
        if most < 0:
            best, most = _NONE, 0.0
        for other in level.linked[:count]:
            gain, level.links[at(other)] = level.links[at(other)] - cost * communities.degrees[at(other)], 0
            if gain > most:
                best, most = other, gain
        if best == _NONE:
            best, unused_count = unused[at(unused_count - 1)], unused_count - 1
        communities.of[at(vertex)], fuel = best, fuel - spent
        communities.degrees[at(best)] += degree
        sizes[at(best)] += 1
        if not sizes[at(own)]:
            unused[at(unused_count)], unused_count = own, unused_count + 1
        for direction in range(len(lists.firsts) * (best != own)):
            first, last = span(lists, direction, vertex)
            for far in lists.neighbors[first:last]:
                if not is_queued[at(far)] and communities.of[at(far)] != best:
                    queue[at(head + waiting - lists.size * (head + waiting >= lists.size))] = far
                    is_queued[at(far)], waiting = True, waiting + 1
    return fuel, unused_count, head, waiting


@helper
def _is_well_connected(level: _Level, parts: _Groups, part: int, outward: Floats, whole: float) -> bool:
    return outward[at(part)] >= level.penalty * parts.degrees[at(part)] * (whole - parts.degrees[at(part)])


@borrowing_kernel
def _refine(
    level: _Level,
    communities: _Groups,
    parts: _Groups,
    order: Int32s,
    followers: Int32s,
    outward: Floats,
    fuel: int,
    step: int,
) -> tuple[int, int]:
    """A part has the number of its founder, from which `followers` chain its vertices.

    The steps below 0 find `outward`: the weight of the edges from each part to the rest of its community.
    """
    lists = level.lists
    while step < 0 and fuel > 0:
        vertex, step, inside = lists.size + step, step + 1, 0.0
        for direction in range(len(lists.firsts)):
            first, last = span(lists, direction, vertex)
            for entry in range(first, last):
                far = lists.neighbors[at(entry)]
                is_inside = (communities.of[at(far)] == communities.of[at(vertex)]) & (far != vertex)
                inside += weight(lists, entry) * is_inside
            fuel -= 1 + last - first
        outward[at(vertex)] = inside
    while step < lists.size and fuel > 0:
        fetch_ahead(lists, order, step, lists.size)
        vertex, step, fuel = order[at(step)], step + 1, fuel - 1
        community, degree = communities.of[at(vertex)], level.degrees[at(vertex)]
        whole = communities.degrees[at(community)]
        if followers[at(vertex)] != _NONE or not _is_well_connected(level, parts, vertex, outward, whole):
            continue
        (count, spent), best, most, joining = _link(level, vertex, parts.of, 0), _NONE, 0.0, 0.0
        for part in level.linked[:count]:
            link, level.links[at(part)] = level.links[at(part)], 0
            if communities.of[at(part)] == community:
                gain = link - level.penalty * degree * parts.degrees[at(part)]
                if gain >= most and _is_well_connected(level, parts, part, outward, whole):
                    best, most, joining = part, gain, link
        if best != _NONE:
            parts.of[at(vertex)], followers[at(vertex)], followers[at(best)] = best, followers[at(best)], vertex
            parts.degrees[at(best)] += degree
            outward[at(best)] += outward[at(vertex)] - 2 * joining
        fuel -= spent
    return fuel, step


@borrowing_kernel
def _contract(
    level: _Level,
    renamed: Int32s,
    founders: Int64s,
    followers: Int32s,
    offsets: Int64s,
    neighbors: Int32s,
    weights: Floats,
    fuel: int,
    part: int,
) -> tuple[int, int]:
    """Writes the lists of the graph of parts. The edges within a part are left out, and stay in its degree."""
    while part < len(founders) and fuel > 0:
        vertex, count, written = founders[at(part)], 0, offsets[at(part)]
        while vertex != _NONE:
            count, spent = _link(level, vertex, renamed, count)
            vertex, fuel = followers[at(vertex)], fuel - spent
        for other in level.linked[:count]:
            if other != part:
                neighbors[at(written)], weights[at(written)], written = other, level.links[at(other)], written + 1
            level.links[at(other)] = 0
        part += 1
        offsets[at(part)] = written
    return fuel, part
