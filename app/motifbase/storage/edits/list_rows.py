"""Brings neighbour lists in line with an edit, by rewriting only the rows in which its edges lie."""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import NO_LABEL, Int32s, Int64s
from motifbase.storage.graphs.repository import Repository, damaged
from motifbase.storage.ingest.binary_copy import bytes_array, place_array
from motifbase.storage.packed.chunks import COLUMNS, ENTERING, Entries, encode
from motifbase.storage.postgres.packing import PACKED_PLACES, unpack_ints, unpack_keys, unpack_places

# Each may bring a whole row into memory.
CHANGES_AT_ONCE = 4096

# An entry belongs to the last row that starts at or before it, or else to its list's first.
_HOMES = (
    "SELECT string_agg(int8send(list) || int8send(first) || int8send(length(neighbors) / 4) "
    "|| int8send((labels IS NOT NULL)::int + 2 * (ordinals IS NOT NULL)::int), ''), "
    f"string_agg(neighbors, ''), string_agg(labels, ''), string_agg(ordinals, ''), {PACKED_PLACES} "
    "FROM (SELECT list, first, neighbors, labels, ordinals, ctid FROM {lists} WHERE ctid = ANY(ARRAY(SELECT coalesce("
    "(SELECT ctid FROM {lists} WHERE list = owner AND first <= entry ORDER BY first DESC LIMIT 1), "
    "(SELECT ctid FROM {lists} WHERE list = owner ORDER BY first LIMIT 1)) "
    "FROM unnest(%s::int8[], %s::int8[]) asked (owner, entry))) ORDER BY list, first) homes"
)
_WRITE = (
    f"INSERT INTO {{lists}} ({', '.join(COLUMNS)}) SELECT unnest(%s::int8[]), unnest(%s::int8[])"
    + ", unnest(%b::bytea[])" * 4
)


class _Rows(NamedTuple):
    lists: Int64s
    firsts: Int64s
    counts: Int64s
    places: Int64s
    # Of their entries
    neighbors: Int32s
    labels: Int32s
    ordinals: Int32s


def update_lists(graph: Repository, edges: Int32s) -> None:
    """`edges` has sources, targets, labels, ordinals, and +1 for an edge that came or -1, oldest first."""
    # Each edge as its source sees it, and as its target does: list, far end and ordinal in one, label, sign
    ends = edges[:2].astype(np.int64)
    both = np.array([ends, ends[::-1] << 32 | edges[3], edges[[2, 2]], edges[[4, 4]]])
    both[0, 1] += ENTERING * graph.directed
    both = both.transpose(0, 2, 1).reshape(4, -1)
    both = both[:, np.lexsort(both[1::-1])]
    for first in range(0, both.shape[1], CHANGES_AT_ONCE):
        changes = both[:, first : first + CHANGES_AT_ONCE]
        # Most lists have one row, which their last change finds for all the others.
        lasts = changes[:2, np.append(changes[0, 1:] != changes[0, :-1], True)]
        rows, floors = _homes(graph, lasts), np.zeros(lasts.shape[1], np.int64)
        floors[lasts[0].searchsorted(rows.lists)] = rows.firsts
        is_homed = changes[1] >= np.minimum(floors, lasts[1])[lasts[0].searchsorted(changes[0])]
        _rewrite(graph, rows, changes[:, is_homed])
        if not is_homed.all():
            _rewrite(graph, _homes(graph, changes[:, ~is_homed]), changes[:, ~is_homed])


def _homes(graph: Repository, changes: Int64s) -> _Rows:
    [(heads, neighbors, labels, ordinals, places)] = graph.run(_HOMES, changes[0], changes[1])
    lists, firsts, counts, has_columns = unpack_keys(heads).reshape(-1, 4).T
    details = np.zeros((2, counts.sum()), np.int32)
    details[0] = NO_LABEL
    try:
        for column, packed, bit in zip(details, (labels, ordinals), (1, 2), strict=True):
            if packed:
                column[(has_columns & bit > 0).repeat(counts)] = unpack_ints(packed)
        return _Rows(lists, firsts, counts, unpack_places(places), unpack_ints(neighbors), *details)
    except ValueError:
        raise damaged() from None


def _rewrite(graph: Repository, rows: _Rows, changes: Int64s) -> None:
    lists = np.concatenate((rows.lists.repeat(rows.counts), changes[0]))
    entries = np.concatenate((rows.neighbors.astype(np.int64) << 32 | rows.ordinals, changes[1]))
    picks, passed = np.empty((2, len(lists)), np.int64)
    count = merge_entries(lists, entries, changes[3].copy(), picks, passed)
    # Rows that were not read may lie between two of one list, so the second still starts a row.
    starts = rows.counts.cumsum()[:-1][rows.lists[1:] == rows.lists[:-1]]
    picks, cuts = picks[:count], starts.searchsorted(passed[:count]) if len(starts) else None
    labels, entries = np.concatenate((rows.labels, changes[2]), dtype=np.int32)[picks], entries[picks]
    columns = encode(Entries(lists[picks], (entries >> 32).astype(np.int32), labels, entries.astype(np.int32)), cuts)
    graph.queue("DELETE FROM {lists} WHERE ctid = ANY((SELECT %b::tid[])::tid[])", place_array(rows.places))
    graph.queue(_WRITE, *columns[:2], *map(bytes_array, columns[2:]))


@borrowing_kernel
def merge_entries(lists: Int64s, entries: Int64s, signs: Int64s, picks: Int64s, passed: Int64s) -> int:
    """The stored entries ascend, and so do the changes that follow them, one for each sign. The last word holds.

    Gives how many remain. Each has its position in `picks`, and in `passed` how many stored ones are not above it.
    """
    end, stored = len(lists), len(lists) - len(signs)
    count = old = 0
    for new in range(stored, end + 1):
        while old < stored and (new == end or (lists[old], entries[old]) <= (lists[new], entries[new])):
            picks[count], passed[count] = old, old + 1
            count, old = count + 1, old + 1
        if new < end:
            if count and lists[picks[count - 1]] == lists[new] and entries[picks[count - 1]] == entries[new]:
                count -= 1
            if signs[new - stored] > 0:
                picks[count], passed[count] = new, old
                count += 1
    return count
