"""Lists all the ways to finish some partial paths, the *seeds*, along one hop whose tests compare keys.

for each group of seeds whose paths fit the room:
    for each further edge:
        list the edges that the paths may take
        while the tails are no more than those: make the tails, which lead to a seed's end, one edge longer
        report the paths that are whole, and keep those that may yet meet a tail

Where a key only rises along a path, the tails give each vertex its latest *departure* for the end (Kumar and Calders'
2SCENT). That bounds the next edge from above, as the last edge does from below. A group's cache misses overlap.
"""

from typing import NamedTuple

import numpy as np

from motifbase.execution.paths.kernels.sieves import (
    entry_for,
    is_within,
    keep_untaken,
    keep_unvisited,
    key_for,
    slot_of,
)
from motifbase.graph.indexes.candidates import (
    Entries,
    Keys,
    keep_labelled,
    keep_unmarked,
    keep_within,
    key_of,
    list_entries,
    of_row,
)
from motifbase.graph.indexes.lists import Lists, find_spans
from motifbase.graph.indexes.scales import ABSENT, MOST, OTHER
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper, kernel
from motifbase.kernels.pausing import EXHAUSTED, NO_ROOM, PAUSED
from motifbase.model.arrays import Int32s, Int64s, Words
from motifbase.model.hosts.elements import FoundEdges

MOST_CHECKS = 4
# In place of a bound on a rise, and of a departure
OPEN = MOST + 1
_NEVER = -OPEN
# A group may look at so many edges for each place in the room, and a call at so many in all.
_EDGES_PER_PLACE, _FUEL = 4, 1 << 18
# Tails are not made longer by far more edges than the paths have looked at.
_LOPSIDED, _FEW_EDGES = 8, 256
_FULL = -1


class Check(NamedTuple):
    """Of a key of each step's edge, or far end."""

    of_edges: bool
    keys: Keys
    # By seed, as in `keep_within`. Empty if only the step before bounds it.
    lows: Int64s
    highs: Int64s
    outside: bool
    # How far it may lie above the key of the step before
    least_rise: int = -OPEN
    most_rise: int = OPEN


class Steps(NamedTuple):
    """What each may be."""

    # For a path's first edge, for its later ones, and for tails. The last two may be in the order of the first check.
    first: Lists
    ahead: Lists
    back: Lists
    ways: int
    ways_back: int
    # The overlay's edges
    later_ends: Int64s
    later_handles: Int64s
    dead: Words
    # As `keep_labelled` takes them. Nothing is wanted if any will do.
    edge_labels: tuple[Int32s, Int32s, Int32s]
    vertex_labels: tuple[Int32s, Int32s, Int32s]
    # So many of MOST_CHECKS count.
    check_count: int
    checks: tuple[Check, ...]


class Rules(NamedTuple):
    # Of further edges
    least: int
    most: int
    # The column of the history in which nothing may recur, or 0
    unique: int
    # A path may end at its first vertex, and may pass through it.
    cycles: bool
    passes_start: bool
    # The history of the paths that are reported is to be kept, with this stretch.
    with_steps: bool
    stretch: int


class Seeds(NamedTuple):
    vertices: Int32s
    # Their last edges, unless they have none or no check reads them
    edges: Int64s
    tips: Int32s
    starts: Int32s
    # Empty if they are not known
    ends: Int32s
    taken: Int64s


class Whole(NamedTuple):
    """The paths that are reported."""

    seeds: Int64s
    edges: Int64s
    # Of their further edges
    lengths: Int64s
    vertices: Int32s
    tips: Int32s


class _Side(NamedTuple):
    """A group's paths or tails, level after level, and the edges that the last level may take."""

    vertices: Int32s
    seeds: Int32s
    tips: Int32s
    items: Int64s
    # For each check. Until they are worked out, the first two hold a path's last key and its departure.
    lows: Int64s
    highs: Int64s
    found: FoundEdges
    spans: Int64s
    # The lists, and the edges, that have been looked at
    work: Int64s


class _Tails(NamedTuple):
    # As a table of distances, whose origins are the group's seeds. Beside it, each vertex's departure.
    table: Int64s
    departures: Int64s
    # For each of those seeds: the departure of a vertex whose tails are longer than those made
    beyond: Int64s


@kernel
def finish(
    steps: Steps, rules: Rules, seeds: Seeds, done: int, history: Int64s, top: int, whole: Whole, room: int
) -> tuple[int, int, int, int, int]:
    """Gives why it stopped, the seeds that are done, the paths reported, and the lists and the edges looked at.

    It uses the history from `top` on. NO_ROOM says that the next seed is too much for it.
    """
    paths, back, slots = _side(room), _side(room), 2 * room * (len(seeds.ends) > 0)
    tails = _Tails(np.empty(slots, np.int64), np.empty(slots, np.int64), np.empty(room, np.int64))
    written, size, why = 0, 1, PAUSED
    while why == PAUSED and written + room <= len(whole.seeds) and (top + room <= len(history) or not rules.with_steps):
        last = min(done + size, len(seeds.vertices))
        reported, used = _finish_group(
            steps, rules, seeds, done, last, history, top, whole, written, paths, back, tails
        )
        if used == _FULL and last - done == 1:
            why = PAUSED if written else NO_ROOM
            break
        if used == _FULL:
            size = 1 + (last - done) // 4
            continue
        used = max(used, reported - written)
        top += used * (rules.with_steps and reported > written)
        written, done, size = reported, last, max(1, min(2 * size, size * room // (3 * used)))
        if done == len(seeds.vertices):
            why = EXHAUSTED
        elif paths.work.sum() + back.work.sum() > _FUEL:
            break
    return why, done, written, paths.work[0] + back.work[0], paths.work[1] + back.work[1]


@kernel
def _side(room: int) -> _Side:
    short, long = np.empty((4, room), np.int32), np.empty((3, room), np.int64)
    lows, highs = np.empty((MOST_CHECKS, room), np.int64), np.empty((MOST_CHECKS, room), np.int64)
    found, spans = FoundEdges(long[1], long[2], short[3]), np.empty((4 * room, 4), np.int64)
    return _Side(short[0], short[1], short[2], long[0], lows, highs, found, spans, np.zeros(2, np.int64))


@borrowing_kernel
def _finish_group(
    steps: Steps,
    rules: Rules,
    seeds: Seeds,
    first_seed: int,
    last_seed: int,
    history: Int64s,
    top: int,
    whole: Whole,
    written: int,
    paths: _Side,
    back: _Side,
    tails: _Tails,
) -> tuple[int, int]:
    """Gives `written`, and the most places that it took, or _FULL."""
    order, found, room, has_ends = steps.checks[0], paths.found, len(paths.seeds), len(seeds.ends) > 0
    sign, began = _sign(order), paths.work[1]
    first = first_tail = length = radius = used = 0
    last = last_tail = last_seed - first_seed
    for row in range(last):
        seed = first_seed + row
        paths.vertices[row], paths.seeds[row], paths.tips[row] = seeds.vertices[seed], seed, seeds.tips[seed]
        paths.items[row], tails.beyond[row] = seeds.edges[seed] if len(seeds.edges) else -1, OPEN
        back.vertices[row], back.seeds[row], back.items[row] = seeds.ends[seed] if has_ends else -1, seed, OPEN
        paths.lows[0, row], paths.highs[0, row] = key_of(order.keys, paths.items[row]), OPEN
    tails.table[:] = 0
    while first < last:
        is_first = not length and not len(seeds.edges)
        if not _bound(steps, paths, first, last, is_first):
            return written, _FULL
        most = _EDGES_PER_PLACE * room - (paths.work[1] - began)
        lists = steps.first if is_first else steps.ahead
        count = _expand(steps, lists, steps.ways, paths, first, last, most, is_first)
        if count < 0:
            return written, _FULL
        if rules.unique:
            count = keep_unvisited(found, 0, count, history, paths.tips[first:last], rules.unique)
        if seeds.taken.shape[1]:
            count = keep_untaken(found, 0, count, paths.seeds[first:last], seeds.taken)
        length += 1
        left, used = rules.most - length, max(used, count)
        while has_ends and radius < left and 0 < 4 * (last_tail - first_tail) <= 5 * count:
            most = _LOPSIDED * (paths.work[1] - began) + _FEW_EDGES * (last_seed - first_seed)
            grown = _lengthen(steps, back, tails, first_seed, last_seed, first_tail, last_tail, radius + 1, most)
            if grown == _FULL:
                break
            first_tail, last_tail, radius = last_tail, grown, radius + 1
        if last + count > room or written + count > len(whole.seeds):
            return written, _FULL
        before, first = first, last
        for i in range(count):
            parent, edge, vertex = at(before + found.questions[i]), found.handles[i], found.far_ends[i]
            seed, row = paths.seeds[parent], at(last)
            is_back = vertex == seeds.starts[at(seed)]
            is_whole = vertex == seeds.ends[at(seed)] if has_ends else True
            is_whole &= length >= rules.least and (rules.cycles or not is_back)
            departure = _NEVER if not left or (is_back and not rules.passes_start) else OPEN
            if has_ends and departure == OPEN:
                departure = _departure(tails, seed - first_seed, vertex, left, radius)
            if sign and left and (is_first or departure != _NEVER):
                key = paths.lows[0, row] = _key(order, lists, edge)
                if key == OTHER:
                    return written, _FULL
                departure = departure if key != ABSENT and sign * key <= departure else _NEVER
            if is_whole:
                whole.seeds[at(written)], whole.edges[at(written)], whole.lengths[at(written)] = seed, edge, length
                whole.vertices[at(written)], whole.tips[at(written)] = vertex, top + last
                written += 1
            if departure != _NEVER or (is_whole and rules.with_steps):
                paths.vertices[row], paths.seeds[row] = vertex if departure != _NEVER else -1, seed
                paths.tips[row], paths.items[row], paths.highs[0, row] = top + last, edge, departure
                if rules.unique or rules.with_steps:
                    step = history[at(top + last)]
                    step[0], step[1], step[2], step[3] = paths.tips[parent], edge, vertex, rules.stretch
                last += 1
        if not left:
            break
    return written, max(used, last, last_tail)


@helper
def _sign(check: Check) -> int:
    """1 if the edges' keys never fall, and -1 if they never rise."""
    return 0 if check.outside or not check.of_edges else 1 if check.least_rise >= 0 else -int(check.most_rise <= 0)


@helper
def _key(order: Check, lists: Lists, edge: int) -> int:
    """In lists without handles, an edge is known by its position. Its key is then in the cache already."""
    return key_of(order.keys, edge) if len(lists.handles) else lists.keys[at(edge)]


@helper
def _departure(tails: _Tails, origin: int, vertex: int, left: int, radius: int) -> int:
    """Times the sign."""
    slot = at(slot_of(tails.table, key_for(origin, vertex)))
    departure = tails.beyond[at(origin)] if left > radius else _NEVER
    return max(departure, tails.departures[slot]) if is_within(tails.table[slot], left) else departure


@helper
def _own_range(check: Check, seed: int) -> tuple[int, int]:
    return (of_row(check.lows, seed), of_row(check.highs, seed)) if len(check.lows) else (-OPEN, OPEN)


@helper
def _no_later(low: int, high: int, departure: int, sign: int) -> tuple[int, int]:
    return (low, min(high, departure)) if sign > 0 else (max(low, -departure), high)


@helper
def _is_relative(check: Check) -> bool:
    return check.least_rise > -OPEN or check.most_rise < OPEN


@borrowing_kernel
def _bound(steps: Steps, paths: _Side, first: int, last: int, is_first: bool) -> bool:
    """The keys of these paths' next steps. False if a key of their last says too little."""
    for number in range(steps.check_count):
        check, lows, highs = steps.checks[number], paths.lows[number], paths.highs[number]
        is_relative, sign = _is_relative(check) and not (is_first and check.of_edges), _sign(check) * (number == 0)
        reach = MOST - max(abs(check.least_rise) % OPEN, abs(check.most_rise) % OPEN)
        for row in range(first, last):
            low, high = _own_range(check, paths.seeds[row])
            if sign:
                low, high = _no_later(low, high, highs[row], sign)
            if is_relative and paths.vertices[row] >= 0:
                item = paths.items[row] if check.of_edges else paths.vertices[row]
                key = lows[row] if sign else key_of(check.keys, item)
                if key == ABSENT:
                    paths.vertices[row] = -1
                elif abs(key) > reach:
                    return False
                low = max(low, key + check.least_rise) if check.least_rise > -OPEN else low
                high = min(high, key + check.most_rise) if check.most_rise < OPEN else high
            lows[row], highs[row] = low, high
    return True


@borrowing_kernel
def _lengthen(
    steps: Steps,
    back: _Side,
    tails: _Tails,
    first_seed: int,
    last_seed: int,
    first: int,
    last: int,
    radius: int,
    most: int,
) -> int:
    """Gives the end of the longer tails, or _FULL. They ignore the path mode, and all rises but the order's sign."""
    order, found = steps.checks[0], back.found
    sign = _sign(order)
    is_strict = order.least_rise > 0 or order.most_rise < 0
    for number in range(steps.check_count):
        check, lows, highs = steps.checks[number], back.lows[number], back.highs[number]
        for row in range(first, last):
            low, high = _own_range(check, back.seeds[row])
            if sign and not number:
                low, high = _no_later(low, high, back.items[row] - is_strict, sign)
            elif not len(check.lows):
                low, high = (1, 0) if check.outside else (OTHER, OPEN)
            lows[row], highs[row] = low, high
    count = _expand(steps, steps.back, steps.ways_back, back, first, last, most, False)
    if count < 0 or last + count > len(back.seeds):
        return _FULL
    tails.beyond[: last_seed - first_seed] = _NEVER
    for i in range(count):
        seed, vertex = back.seeds[at(first + found.questions[i])], found.far_ends[i]
        origin, departure = seed - first_seed, sign * _key(order, steps.back, found.handles[i]) if sign else 0
        slot = at(slot_of(tails.table, key_for(origin, vertex)))
        if not tails.table[slot]:
            tails.table[slot] = entry_for(key_for(origin, vertex), radius)
        elif tails.departures[slot] >= departure:
            continue
        tails.departures[slot], tails.beyond[at(origin)] = departure, max(departure, tails.beyond[at(origin)])
        back.vertices[at(last)], back.seeds[at(last)], back.items[at(last)] = vertex, seed, departure
        last += 1
    return last


@borrowing_kernel
def _expand(
    steps: Steps, lists: Lists, ways: int, side: _Side, first: int, last: int, most: int, is_first: bool
) -> int:
    """Finds the edges that these rows may take, and gives their number. _FULL if it would look at more than `most`."""
    near, found, touched = side.vertices[first:last], side.found, steps.later_ends
    lows, highs = side.lows[0, first:last], side.highs[0, first:last]
    count, left = find_spans(lists, touched, near, ways, near[:0], lows, highs, side.spans)
    side.work[0] += last - first
    if left > most:
        return _FULL
    side.work[1] += left
    entries = Entries(lists.far_ends, lists.handles, len(lists.far_ends), touched, steps.later_handles)
    span = done = filled = 0
    while left:
        start, some = filled, min(left, len(found.handles) - filled)
        if some < left and 4 * some < len(found.handles):
            return _FULL
        left -= some
        span, done, filled = list_entries(entries, side.spans[:count], span, done, some, found, start)
        if len(steps.dead):
            filled = keep_unmarked(found, start, filled, steps.dead)
        for of_edges, (loaded, later, wanted) in ((True, steps.edge_labels), (False, steps.vertex_labels)):
            if len(wanted):
                filled = keep_labelled(found, start, filled, of_edges, loaded, later, wanted)
        # The overlay's edges are in no order of keys.
        for number in range(len(lists.keys) > 0 and not len(touched), steps.check_count):
            check, lows, highs = steps.checks[number], side.lows[number, first:last], side.highs[number, first:last]
            if len(check.lows) or not (is_first and check.of_edges):
                filled = keep_within(found, start, filled, check.of_edges, check.keys, lows, highs, check.outside)
    return filled
