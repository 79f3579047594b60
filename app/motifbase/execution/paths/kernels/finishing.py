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
# To look back over so many steps of a path costs as much as an edge.
_STEPS_PER_EDGE = 16
_FULL = -1
_LISTS, _EDGES = range(2)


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

    @property
    def is_ordered(self) -> bool:
        return self.least_rise >= 0 or self.most_rise <= 0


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
    # The edges that the seeds have, and that a whole path may have
    length: int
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


class _Group(NamedTuple):
    """Its seeds run from the first up to the last."""

    first: int
    last: int
    # The row of the history that its first place has
    top: int
    paths: _Side
    tails: _Side
    # A table of the distances to its seeds' ends. Beside it, each vertex's departure.
    table: Int64s
    departures: Int64s
    # For each of its seeds: the departure of a vertex whose tails are longer than those made
    beyond: Int64s
    # and the earliest arrival of its paths, before which no tail need depart
    earliest: Int64s


@kernel
def finish(
    steps: Steps, rules: Rules, seeds: Seeds, done: int, history: Int64s, top: int, whole: Whole, room: int
) -> tuple[int, int, int, int, int]:
    """Gives why it stopped, the seeds that are done, the paths reported, and the lists and the edges looked at.

    It uses the history from `top` on. NO_ROOM says that the next seed is too much for it.
    """
    paths, tails, bounds = _side(room), _side(room), np.empty((2, room), np.int64)
    table = np.empty((2, 2 * room * (len(seeds.ends) > 0)), np.int64)
    written, size, why = 0, 1, PAUSED
    while why == PAUSED and written + room <= len(whole.seeds) and (top + room <= len(history) or not rules.with_steps):
        last = min(done + size, len(seeds.vertices))
        group = _Group(done, last, top, paths, tails, table[0], table[1], bounds[0], bounds[1])
        reported, used = _finish_group(steps, rules, seeds, group, history, whole, written)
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
        elif paths.work[_EDGES] + tails.work[_EDGES] > _FUEL:
            break
    work = paths.work + tails.work
    return why, done, written, work[_LISTS], work[_EDGES]


@kernel
def _side(room: int) -> _Side:
    short, long = np.empty((4, room), np.int32), np.empty((3, room), np.int64)
    lows, highs = np.empty((MOST_CHECKS, room), np.int64), np.empty((MOST_CHECKS, room), np.int64)
    found, spans = FoundEdges(long[1], long[2], short[3]), np.empty((4 * room, 4), np.int64)
    return _Side(short[0], short[1], short[2], long[0], lows, highs, found, spans, np.zeros(2, np.int64))


@borrowing_kernel
def _finish_group(
    steps: Steps, rules: Rules, seeds: Seeds, group: _Group, history: Int64s, whole: Whole, written: int
) -> tuple[int, int]:
    """Gives `written`, and the most places that it took, or _FULL."""
    paths, room, began = group.paths, len(group.beyond), group.paths.work[_EDGES]
    first = first_tail = radius = used = 0
    last = last_tail = size = _sow(steps.checks[0], seeds, group)
    for length in range(rules.length + 1, rules.most + 1):
        is_first = length == rules.length + 1 and not len(seeds.edges)
        lists, most = steps.first if is_first else steps.ahead, began + _EDGES_PER_PLACE * room - paths.work[_EDGES]
        if not _bound(steps, paths, first, last, is_first):
            return written, _FULL
        count = _expand(steps, lists, steps.ways, paths, first, last, most, is_first)
        if count == _FULL or last + count > room or written + count > len(whole.seeds):
            return written, _FULL
        if rules.unique:
            paths.work[_EDGES] += count * (length // _STEPS_PER_EDGE)
            count = keep_unvisited(paths.found, 0, count, history, paths.tips[first:last], rules.unique)
        if seeds.taken.shape[1]:
            count = keep_untaken(paths.found, 0, count, paths.seeds[first:last], seeds.taken)
        while len(seeds.ends) and length + radius < rules.most and 0 < last_tail - first_tail <= count:
            most = _LOPSIDED * (paths.work[_EDGES] - began) + _FEW_EDGES * size
            _note_arrivals(steps.checks[0], lists, group, first, count)
            longer = _lengthen(steps, group, first_tail, last_tail, radius + 1, most)
            if longer == _FULL:
                break
            first_tail, last_tail, radius = last_tail, longer, radius + 1
        level = first, last, count, length, radius
        first, used = last, max(used, count)
        last, written = _step(steps.checks[0], lists, rules, seeds, group, level, is_first, history, whole, written)
        if last == _FULL:
            return written, _FULL
        if last == first:
            break
    return written, max(used, last, last_tail)


@helper
def _sow(order: Check, seeds: Seeds, group: _Group) -> int:
    """The first level of the paths, and of the tails. Gives its size."""
    paths, tails = group.paths, group.tails
    group.table[:] = 0
    for row, seed in enumerate(range(group.first, group.last)):
        paths.vertices[row], paths.seeds[row], paths.tips[row] = seeds.vertices[seed], seed, seeds.tips[seed]
        paths.items[row] = seeds.edges[seed] if len(seeds.edges) else -1
        paths.lows[0, row], paths.highs[0, row] = key_of(order.keys, paths.items[row]), OPEN
        tails.vertices[row], tails.seeds[row] = seeds.ends[seed] if len(seeds.ends) else -1, seed
        tails.items[row] = group.beyond[row] = OPEN
    return group.last - group.first


@borrowing_kernel
def _step(
    order: Check,
    lists: Lists,
    rules: Rules,
    seeds: Seeds,
    group: _Group,
    level: tuple[int, int, int, int, int],
    is_first: bool,
    history: Int64s,
    whole: Whole,
    written: int,
) -> tuple[int, int]:
    """Takes the edges that were found for a level. Gives the end of the next, or _FULL, and `written`."""
    (first, last, count, length, radius), paths, found = level, group.paths, group.paths.found
    sign, left, has_ends = _sign(order), rules.most - length, len(seeds.ends) > 0
    for i in range(count):
        parent, edge, vertex = at(first + found.questions[i]), found.handles[i], found.far_ends[i]
        seed, row, tip = paths.seeds[parent], at(last), group.top + last
        is_back = vertex == seeds.starts[at(seed)]
        is_whole = vertex == seeds.ends[at(seed)] if has_ends else True
        is_whole &= length >= rules.least and (rules.cycles or not is_back)
        departure = _NEVER if not left or (is_back and not rules.passes_start) else OPEN
        if has_ends and departure == OPEN:
            departure = _departure(group, seed - group.first, vertex, left, radius)
        if sign and left and (is_first or departure != _NEVER):
            key = paths.lows[0, row] = _key(order, lists, edge)
            if key == OTHER:
                return _FULL, written
            departure = departure if key != ABSENT and sign * key <= departure else _NEVER
        if is_whole:
            whole.seeds[at(written)], whole.edges[at(written)], whole.lengths[at(written)] = seed, edge, length
            whole.vertices[at(written)], whole.tips[at(written)] = vertex, tip
            written += 1
        if departure != _NEVER or (is_whole and rules.with_steps):
            paths.vertices[row], paths.seeds[row] = vertex if departure != _NEVER else -1, seed
            paths.tips[row], paths.items[row], paths.highs[0, row] = tip, edge, departure
            if rules.unique or rules.with_steps:
                step = history[at(tip)]
                step[0], step[1], step[2], step[3] = paths.tips[parent], edge, vertex, rules.stretch
            last += 1
    return last, written


@helper
def _sign(check: Check) -> int:
    """1 if the edges' keys never fall, and -1 if they never rise."""
    return 0 if check.outside or not check.of_edges else 1 if check.least_rise >= 0 else -int(check.most_rise <= 0)


@helper
def _key(order: Check, lists: Lists, edge: int) -> int:
    """In lists without handles, an edge is known by its position. Its key is then in the cache already."""
    return key_of(order.keys, edge) if len(lists.handles) else lists.keys[at(edge)]


@helper
def _departure(group: _Group, origin: int, vertex: int, left: int, radius: int) -> int:
    """Times the sign."""
    slot = at(slot_of(group.table, key_for(origin, vertex)))
    departure = group.beyond[at(origin)] if left > radius else _NEVER
    return max(departure, group.departures[slot]) if is_within(group.table[slot], left) else departure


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
def _note_arrivals(order: Check, lists: Lists, group: _Group, first: int, count: int) -> None:
    """Of the edges that were found for a level."""
    sign, found = _sign(order), group.paths.found
    group.earliest[: group.last - group.first] = OPEN
    for i in range(count):
        origin = at(group.paths.seeds[at(first + found.questions[i])] - group.first)
        arrival = max(_NEVER, sign * _key(order, lists, found.handles[i])) if sign else 0
        group.earliest[origin] = min(group.earliest[origin], arrival)


@borrowing_kernel
def _lengthen(steps: Steps, group: _Group, first: int, last: int, radius: int, most: int) -> int:
    """Gives the end of the longer tails, or _FULL. They ignore the path mode, and all rises but the order's sign."""
    order, tails, found = steps.checks[0], group.tails, group.tails.found
    sign = _sign(order)
    is_strict = order.least_rise > 0 or order.most_rise < 0
    for row in range(first, last):
        if group.earliest[at(tails.seeds[row] - group.first)] > min(tails.items[row], MOST):
            tails.vertices[row] = -1
    for number in range(steps.check_count):
        check, lows, highs = steps.checks[number], tails.lows[number], tails.highs[number]
        for row in range(first, last):
            low, high = _own_range(check, tails.seeds[row])
            if sign and not number:
                low, high = _no_later(low, high, tails.items[row] - is_strict, sign)
                low, high = _no_later(low, high, -group.earliest[at(tails.seeds[row] - group.first)], -sign)
            elif not len(check.lows):
                low, high = (1, 0) if check.outside else (OTHER, OPEN)
            lows[row], highs[row] = low, high
    count = _expand(steps, steps.back, steps.ways_back, tails, first, last, most, False)
    if count < 0 or last + count > len(tails.seeds):
        return _FULL
    group.beyond[: group.last - group.first] = _NEVER
    for i in range(count):
        seed, vertex = tails.seeds[at(first + found.questions[i])], found.far_ends[i]
        origin, departure = seed - group.first, sign * _key(order, steps.back, found.handles[i]) if sign else 0
        slot = at(slot_of(group.table, key_for(origin, vertex)))
        if not group.table[slot]:
            group.table[slot] = entry_for(key_for(origin, vertex), radius)
        elif group.departures[slot] >= departure:
            continue
        group.departures[slot], group.beyond[at(origin)] = departure, max(departure, group.beyond[at(origin)])
        tails.vertices[at(last)], tails.seeds[at(last)], tails.items[at(last)] = vertex, seed, departure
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
    side.work[_LISTS] += last - first
    if left > most:
        return _FULL
    side.work[_EDGES] += left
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
