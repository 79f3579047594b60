"""The instructions that make rows: they find spans of lists, as `graph/indexes/` does, and go through them."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from motifbase.execution.fusion.kernels.instructions import (
    ASKED,
    CLAIM_END,
    CLAIM_START,
    DONE,
    ENTRIES,
    GIVEN,
    LEFT,
    PASSED,
    ROWS,
    SPAN,
    bits_at,
    int32s_at,
    int64s_at,
)
from motifbase.execution.fusion.kernels.values import fill
from motifbase.graph.edge_index import HandleIndex, find_ends
from motifbase.graph.indexes.candidates import END, ROW, SKIPPED, START, Entries, Keys
from motifbase.graph.indexes.lists import Lists
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Adjacency, Int64s

LISTS_WORDS = 12
# A claim grows by this share of all entries so far.
_CLAIMED_SHARE = 8
_FIRST_STRETCH, _STRETCH_GROWTH = 4, 3


@helper
def lists_at(words: Int64s, place: int) -> Lists:
    offsets, bound, entering_from = int64s_at(words, place), words[place + 2], words[place + 3]
    far_ends, handles = int32s_at(words, place + 4), int32s_at(words, place + 6)
    return Lists(
        offsets, bound, entering_from, far_ends, handles, int64s_at(words, place + 8), bits_at(words, place + 10)
    )


@helper
def entries_at(words: Int64s, place: int) -> Entries:
    far_ends, handles = int32s_at(words, place), int32s_at(words, place + 2)
    return Entries(far_ends, handles, words[place + 4], int64s_at(words, place + 5), int64s_at(words, place + 7))


@helper
def keys_at(words: Int64s, place: int) -> Keys:
    loaded, changed = int64s_at(words, place), bits_at(words, place + 2)
    return Keys(loaded, changed, int64s_at(words, place + 4), int64s_at(words, place + 6))


@helper
def start(cursor: Int64s, entries: int, rows: int, total: int) -> None:
    cursor[SPAN], cursor[DONE], cursor[LEFT], cursor[ENTRIES] = 0, 0, total, entries
    cursor[ASKED] += rows
    cursor[GIVEN] += total


@intrinsic
def _fetch_and_add(typing: Any, counter: Any, more: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", data, arguments[1], "monotonic")

    return types.int64(counter, types.int64), generate


@helper
def claim(words: Int64s, cursor: Int64s, spans: Int64s, claimed: Int64s, least: int) -> int:
    """Every thread meets the same entries. This moves on to its own next ones, and says how many those are."""
    if words[PASSED] == words[CLAIM_END]:
        size = min(least + words[PASSED] // _CLAIMED_SHARE, 4 * ROWS)
        words[CLAIM_START] = _fetch_and_add(claimed, size)
        words[CLAIM_END] = words[CLAIM_START] + size
    others = min(max(0, words[CLAIM_START] - words[PASSED]), cursor[LEFT])
    cursor[LEFT] -= others
    cursor[DONE] += others
    while cursor[LEFT]:
        length = spans[cursor[SPAN], END] - spans[cursor[SPAN], START]
        if cursor[DONE] < length:
            break
        cursor[SPAN], cursor[DONE] = cursor[SPAN] + 1, cursor[DONE] - length
    own = min(cursor[LEFT], words[CLAIM_END] - words[PASSED] - others, ROWS)
    words[PASSED] += others + own
    return own


@helper
def stretch(spans: Int64s, whole: Int64s, cursor: Int64s, outer_rows: Int64s, counts: Int64s) -> int:
    """Cuts the next stretch, which is longer than the last, off the spans of the rows whose count is still 0."""
    length = cursor[DONE] = _STRETCH_GROWTH * cursor[DONE] + _FIRST_STRETCH
    span = kept = waiting = total = 0
    left, cursor[LEFT] = cursor[LEFT], 0
    while left:
        row, first, last, skipped = whole[span, ROW], whole[span, START], whole[span, END], whole[span, SKIPPED]
        span, left = span + 1, left - (last - first)
        last = first if counts[at(outer_rows[at(row)])] else last
        cut = min(last, first + length)
        spans[kept, ROW], spans[kept, START], spans[kept, END], spans[kept, SKIPPED] = row, first, cut, skipped
        whole[waiting, ROW], whole[waiting, START], whole[waiting, END], whole[waiting, SKIPPED] = (
            row,
            cut,
            last,
            skipped,
        )
        kept, waiting, total = kept + (first < cut), waiting + (cut < last), total + cut - first
        cursor[LEFT] += last - cut
    return total


@helper
def add_lengths(counts: Int64s, spans: Int64s, left: int) -> None:
    fill(counts, 0, 0)
    span = 0
    while left:
        length = spans[span, END] - spans[span, START]
        counts[at(spans[span, ROW])] += length
        span, left = span + 1, left - length


@helper
def read_ends(sources: Any, targets: Any, words: Int64s, place: int, handles: Int64s) -> None:
    lists = Adjacency(int64s_at(words, place), int32s_at(words, place + 2), int32s_at(words, place + 4))
    index = HandleIndex(lists, int64s_at(words, place + 6), words[place + 8])
    loaded, later_sources, later_targets = words[place + 9], int32s_at(words, place + 10), int32s_at(words, place + 12)
    for row in range(len(handles)):
        targets[row] = min(handles[row], loaded - 1)
    find_ends(index, targets, sources, targets)
    for row in range(len(handles) if len(later_sources) else 0):
        later = handles[row] - loaded
        if later >= 0:
            sources[row], targets[row] = later_sources[later], later_targets[later]
