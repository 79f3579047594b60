"""Makes a search plan and runs it, in one call. It needs no array that is as long as the graph.

order = the vertex with the fewest candidates, then always the one with the most neighbours before it
def search(depth):
    for vertex in the shortest of: the given candidates, the lists of the earlier neighbours' images, all vertices:
        if it has the label and the degree, is not in use, and is in (or not in) each of the other lists:
            search(depth + 1), or report at the last depth
"""

from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import contains, first_from
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import helper, kernel
from motifbase.model.arrays import Int32s, Int64s

# In place of a vertex's label codes, or of its candidates
ANY = -2
# In place of the count
UNFINISHED = -1
# Where a depth's candidates come from, if not from the list of an earlier depth's image
_GIVEN, _EVERYONE = -1, -2
# A unit of fuel is a look at one candidate's label.
_STATE_FUEL, _TEST_FUEL = 8, 4
_FIRST_ROWS = 64

_FRAME = np.dtype([(name, np.int64) for name in ("vertex", "source", "cursor", "stop", "image", "slot")])


class _Pattern(NamedTuple):
    # As in PatternConstraints
    table: Int32s
    injective: bool
    # Vertex u has two ascending runs: its label codes from `runs[runs[2 * u]]`, and then its candidates.
    runs: Int32s
    # [u, w] is 1 where u's image must be the greater, and -1 where it must be the lesser.
    ranks: Int32s
    # [u, relation]: the least length of its image's list
    degrees: Int32s


class _Host(NamedTuple):
    # A list is `neighbors[start[slot]:end[slot]]`, with slot = first_slots[relation] + its owner's place.
    start: Int64s
    end: Int64s
    neighbors: Int32s
    first_slots: Int64s
    # Ascending. If there are none, every vertex has lists, and its number is its place.
    owners: Int32s
    labels: Int32s


@kernel
def search_quickly(
    table: Int32s,
    injective: bool,
    runs: Int32s,
    ranks: Int32s,
    order: Int32s,
    host_fields: tuple,
    label_sizes: Int64s,
    enough: int,
    lists_rows: bool,
    fuel: int,
) -> tuple[Int32s, int, int]:
    """The embeddings, their count or UNFINISHED, and the partial mappings made. An empty `order` leaves it open."""
    host, size = _Host(*host_fields), len(table)
    pattern = _Pattern(table, injective, runs, ranks, np.zeros((size, len(host.first_slots)), np.int32))
    frames = np.zeros(size, _FRAME)
    if len(order):
        for depth in range(size):
            frames[depth]["vertex"] = order[depth]
    else:
        _count_degrees(pattern)
        _choose_order(pattern, frames, len(host.labels), label_sizes, np.zeros((2, size), np.int64))
    rows, count, states, depth = np.empty((_FIRST_ROWS * lists_rows, size), np.int32), 0, 0, 0
    _open(pattern, host, frames, 0)
    while depth >= 0 and count < enough:
        found, fuel = _advance(pattern, host, frames, depth, fuel)
        states += found
        if fuel < 0:
            return rows[:0], UNFINISHED, states
        if not found:
            depth -= 1
        elif depth + 1 < size:
            depth += 1
            _open(pattern, host, frames, depth)
        else:
            if lists_rows:
                if count == len(rows):
                    rows = np.concatenate((rows, rows))
                for frame in frames:
                    rows[count, frame["vertex"]] = frame["image"]
                fuel -= size
            count += 1
    return rows[: count * lists_rows], count, states


@helper
def _count_degrees(pattern: _Pattern) -> None:
    for u in range(len(pattern.table)):
        for code in pattern.table[u]:
            if code > 0:
                pattern.degrees[u, code - 1] = pattern.degrees[u, code - 1] * pattern.injective + 1


@helper
def _choose_order(pattern: _Pattern, frames: np.ndarray, everyone: int, label_sizes: Int64s, scratch: Int64s) -> None:
    """Leaves come last, since they narrow nothing."""
    size, runs, (sizes, placed_neighbors) = len(frames), pattern.runs, (scratch[0], scratch[1])
    for u in range(size):
        for code in runs[runs[2 * u] : runs[2 * u + 1]]:
            sizes[u] += everyone if code == ANY else label_sizes[code] if code < len(label_sizes) else 1
        if not _is_any(runs, 2 * u + 1):
            sizes[u] = runs[2 * u + 2] - runs[2 * u + 1] - everyone
    for depth in range(size):
        best, best_key = 0, (4, 0, 0.0)
        for u in range(size):
            if placed_neighbors[u] >= 0:
                degree = 0
                for code in pattern.table[u]:
                    degree += code > 0
                is_given = sizes[u] <= 1 - everyone or (sizes[u] <= 0 and depth == 0)
                kind = 0 if is_given else 3 if not placed_neighbors[u] else 1 + (degree == 1)
                key = (kind, -placed_neighbors[u], sizes[u] / (1.0 + degree))
                if key < best_key:
                    best, best_key = u, key
        frames[depth]["vertex"], placed_neighbors[best] = best, -1
        for w in range(size):
            placed_neighbors[w] += placed_neighbors[w] >= 0 and pattern.table[best, w] > 0


@helper
def _is_any(runs: Int32s, run: int) -> bool:
    return runs[run] < runs[run + 1] and runs[at(runs[run])] == ANY


@helper
def _open(pattern: _Pattern, host: _Host, frames: np.ndarray, depth: int) -> None:
    frame, runs = frames[depth], pattern.runs
    u = frame["vertex"]
    frame["source"], frame["cursor"], frame["stop"] = _GIVEN, runs[2 * u + 1], runs[2 * u + 2]
    if _is_any(runs, 2 * u + 1):
        frame["source"], frame["cursor"], frame["stop"] = _EVERYONE, 0, len(host.labels)
    for earlier in range(depth):
        code = pattern.table[frames[earlier]["vertex"], u]
        if code > 0:
            slot = at(host.first_slots[code - 1] + frames[earlier]["slot"])
            if host.end[slot] - host.start[slot] <= frame["stop"] - frame["cursor"]:
                frame["source"], frame["cursor"], frame["stop"] = earlier, host.start[slot], host.end[slot]


@helper
def _advance(pattern: _Pattern, host: _Host, frames: np.ndarray, depth: int, fuel: int) -> tuple[bool, int]:
    """Give the depth its next image, if it has one."""
    frame, runs, found = frames[depth], pattern.runs, False
    first, last = runs[2 * frame["vertex"]], runs[2 * frame["vertex"] + 1]
    if first == last:
        return False, fuel
    source, cursor, least, greatest = frame["source"], frame["cursor"], runs[at(first)], runs[at(last - 1)]
    values = runs if source == _GIVEN else host.neighbors
    stop = frame["stop"]
    while cursor < stop and fuel >= 0 and not found:
        if source == _EVERYONE and least != ANY:
            # Nearly all have another label, so they get a loop of their own.
            began, last_look = cursor, min(stop - 1, cursor + fuel)
            while cursor < last_look and at(host.labels[at(cursor)] - least) > at(greatest - least):
                cursor += 1
            fuel -= cursor - began
        vertex = cursor if source == _EVERYONE else values[at(cursor)]
        cursor, fuel, label = cursor + 1, fuel - 1, host.labels[at(vertex)]
        if least == ANY or (least <= label <= greatest and contains(runs, first, last, label)):
            frame["image"] = vertex
            found, tests = _fits(pattern, host, frames, depth)
            fuel -= _STATE_FUEL + depth + _TEST_FUEL * tests
    frame["cursor"] = cursor
    return found, fuel


@helper
def _fits(pattern: _Pattern, host: _Host, frames: np.ndarray, depth: int) -> tuple[bool, int]:
    """Also says how many lists it searched."""
    frame, runs, tests = frames[depth], pattern.runs, 0
    u, vertex = frame["vertex"], frame["image"]
    if not (_is_any(runs, 2 * u + 1) or contains(runs, runs[2 * u + 1], runs[2 * u + 2], vertex)):
        return False, tests
    frame["slot"] = first_from(host.owners, 0, len(host.owners), vertex) if len(host.owners) else vertex
    for relation, degree in enumerate(pattern.degrees[u]):
        slot = at(host.first_slots[relation] + vertex)
        if degree and host.end[slot] - host.start[slot] < degree:
            return False, tests
    for earlier in range(depth):
        w, image = frames[earlier]["vertex"], frames[earlier]["image"]
        if (pattern.injective and image == vertex) or (
            len(pattern.ranks) and pattern.ranks[u, w] * (vertex - image) < 0
        ):
            return False, tests
        code = pattern.table[w, u]
        if code and earlier != frame["source"]:
            slot, tests = at(host.first_slots[abs(code) - 1] + frames[earlier]["slot"]), tests + 1
            if contains(host.neighbors, host.start[slot], host.end[slot], vertex) != (code > 0):
                return False, tests
    return True, tests
