"""The vertices or edges that each of some rows may take: spans of lists, and sieves that thin out their entries.

A sieve judges 64 entries before it moves any, so the processor can wait for all their cache misses at once.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import contains, first_from, prefetch_at
from motifbase.graph.indexes.scales import ABSENT
from motifbase.kernels.bits import ALL, ONE, ZERO, at, has, lowest_bit
from motifbase.kernels.blocks import BLOCK, copy_block, fill_block
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bools, Int32s, Int64s, Words
from motifbase.model.hosts.elements import FoundEdges

# The columns of a table of spans. An entry whose far end is SKIPPED is passed over.
ROW, START, END, SKIPPED = range(4)
NO_INT32S, NO_INT64S, NO_WORDS = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.uint64)
FAR_BITS = (1 << 31) - 1
# In place of a handle: no mark is ever on it.
UNMARKED = 2**62
# An item that an index gives costs so many that a scan gives, since it and all that follow lie scattered. An edge
# costs more, since its source must then be searched for.
SCATTERED, SCATTERED_EDGE = 8, 32
# Entries that are sifted together stay in the processor's cache.
_AT_ONCE = 1 << 16
_PREFETCHED_SPANS = _FIRST_STRETCH = 8


class Entries(NamedTuple):
    """What spans point into. Where an array is empty, a position stands for itself."""

    far_ends: Int32s = NO_INT32S
    handles: Int32s = NO_INT32S
    # Positions from here on are those of the other two arrays. Only the FAR_BITS of such an end count.
    loaded: int = 0
    later_ends: Int64s = NO_INT64S
    later_handles: Int64s = NO_INT64S


class Keys(NamedTuple):
    """A key for each vertex, or each edge."""

    loaded: Int64s
    # The items that edits have changed: as bits, and ascending beside their keys
    changed: Words = NO_WORDS
    items: Int64s = NO_INT64S
    keys: Int64s = NO_INT64S


# A kernel, and its arguments after the first three. It moves those of some entries that pass to their front.
Sieve = tuple[Callable[..., int], tuple[Any, ...]]


class Candidates(NamedTuple):
    entries: Entries
    # By row
    spans: Int64s
    # The sum of their lengths
    total: int
    sieves: Sequence[Sieve] = ()

    @classmethod
    def of(cls, entries: Entries, spans: Int64s, sieves: Sequence[Sieve] = ()) -> "Candidates":
        return cls(entries, spans, int((spans[:, END] - spans[:, START]).sum()), sieves)

    @classmethod
    def listing(cls, items: Sequence[int] | np.ndarray, spans: Sequence[tuple[int, int]]) -> "Candidates":
        """Each row has its start and its end among these vertices, or edges."""
        listed = np.array(items, np.int64)
        table = np.array([(row, start, end, -1) for row, (start, end) in enumerate(spans)], np.int64)
        return cls(Entries(later_ends=listed, later_handles=listed), table, sum(end - start for start, end in spans))

    def thinned_by(self, more: Sequence[Sieve]) -> "Candidates":
        return Candidates(self.entries, self.spans, self.total, [*self.sieves, *more]) if more else self

    def share(self, taken: range, parts: int) -> "Candidates":
        """Some of so many parts, which have equal numbers of entries."""
        if len(taken) == parts:
            return self
        first, last = self.total * taken.start // parts, self.total * taken.stop // parts
        ends = (self.spans[:, END] - self.spans[:, START]).cumsum()
        places = slice(ends.searchsorted(first, "right"), ends.searchsorted(last) + 1)
        spans, shifts = self.spans[places].copy(), self.spans[places, END] - ends[places]
        spans[:, START : END + 1] = spans[:, START : END + 1].clip(first + shifts[:, None], last + shifts[:, None])
        return self._replace(spans=spans, total=last - first)

    def plain_counts(self, rows: int) -> Int64s | None:
        """For each row, if no entry need be looked at."""
        if self.sieves or (len(skipped := self.spans[:, SKIPPED]) and skipped[skipped.argmax()] >= 0):
            return None
        return np.bincount(self.spans[:, ROW], self.spans[:, END] - self.spans[:, START], rows).astype(np.int64)

    def until_each_has_one(self, counts: Int64s) -> Iterator["Candidates"]:
        """Ever longer stretches of the spans of those rows whose count, which the caller raises, is still 0."""
        spans, length = self.spans.copy(), _FIRST_STRETCH
        while self.total > _FIRST_STRETCH * len(counts) and (spans[:, END] - spans[:, START]).max(initial=0) > length:
            stretches = spans.copy()
            spans[:, START] = stretches[:, END] = np.minimum(spans[:, END], spans[:, START] + length)
            yield Candidates.of(self.entries, stretches, self.sieves)
            spans = spans[(counts[spans[:, ROW]] == 0) & (spans[:, START] < spans[:, END])]
            length *= _FIRST_STRETCH
        yield Candidates.of(self.entries, spans, self.sieves)

    def sifted(self, next_size: Callable[[], int], note: Callable[[int], None]) -> Iterator[FoundEdges | None]:
        """Those that pass, by row, up to so many at a time. Each is valid until the next. None is a place to pause.

        `note` is told of the entries that are looked at.
        """
        left, span, done, size = self.total, 0, 0, 0
        while left:
            if size != (size := min(next_size(), self.total)):
                found = FoundEdges(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int32))
            filled = 0
            while left and 4 * filled < 3 * size:
                note(count := min(left, size - filled, _AT_ONCE))
                first, left = filled, left - count
                span, done, filled = list_entries(self.entries, self.spans, span, done, count, found, first)
                for sieve, arguments in self.sieves:
                    filled = sieve(found, first, filled, *arguments)
                if left:
                    yield None
            if filled:
                yield FoundEdges(found.questions[:filled], found.handles[:filled], found.far_ends[:filled])

    def items(self, of_edges: bool) -> np.ndarray:
        """All that pass, in one array."""
        found = filter(None, self.sifted(lambda: _AT_ONCE, lambda _: None))
        none = NO_INT64S if of_edges else NO_INT32S
        return np.concatenate([none, *((each.handles if of_edges else each.far_ends).copy() for each in found)])


def spans_of(rows: Any, starts: Any, ends: Any) -> Int64s:
    spans = np.full((np.broadcast(rows, starts).size, 4), -1)
    spans[:, ROW], spans[:, START], spans[:, END] = rows, starts, ends
    return spans


def keep_by(found: FoundEdges, first: int, last: int, passes: Callable[[Int32s], Bools]) -> int:
    """A sieve of far ends that is no kernel."""
    kept = first + np.flatnonzero(passes(found.far_ends[first:last]))
    for column in found:
        column[first : first + len(kept)] = column[kept]
    return first + len(kept)


@borrowing_kernel
def list_entries(
    entries: Entries, spans: Int64s, span: int, done: int, count: int, found: FoundEdges, filled: int
) -> tuple[int, int, int]:
    """Go on for so many entries from the span, of which some are done. Gives where that ends, and `filled`."""
    rows, handles, far_ends = found
    in_blocks = min(len(entries.far_ends), len(entries.handles))
    while count:
        ahead = spans[at(min(span + _PREFETCHED_SPANS, len(spans) - 1)), START]
        prefetch_at(entries.far_ends, ahead)
        prefetch_at(entries.handles, ahead)
        row, first, skipped = spans[at(span), ROW], spans[at(span), START] + done, spans[at(span), SKIPPED]
        last = min(spans[at(span), END], first + count)
        if first >= entries.loaded:
            for position in range(first - entries.loaded, last - entries.loaded):
                far = entries.later_ends[at(position)] & FAR_BITS
                rows[at(filled)], handles[at(filled)], far_ends[at(filled)] = row, entries.later_handles[position], far
                filled += far != skipped
        elif (
            skipped < 0
            and first + 1 < last
            and last + BLOCK <= in_blocks
            and filled + last - first + BLOCK <= len(rows)
        ):
            for position in range(first, last, BLOCK):
                fill_block(rows, filled + position - first, row)
                copy_block(handles, filled + position - first, entries.handles, position)
                copy_block(far_ends, filled + position - first, entries.far_ends, position)
            filled += last - first
        else:
            for position in range(first, last):
                far = entries.far_ends[at(position)] if len(entries.far_ends) else position
                handles[at(filled)] = entries.handles[at(position)] if len(entries.handles) else position
                rows[at(filled)], far_ends[at(filled)] = row, far
                filled += far != skipped
        count -= last - first
        span, done = (span + 1, 0) if last == spans[at(span), END] else (span, done + last - first)
    return span, done, filled


@helper
def put_span(spans: Int64s, place: int, row: int, first: int, last: int, skipped: int) -> int:
    """Gives the next place, which is the same after an empty span."""
    spans[at(place), ROW], spans[at(place), START], spans[at(place), END] = row, first, last
    spans[at(place), SKIPPED] = skipped
    return place + (first < last)


@helper
def _item(found: FoundEdges, i: int, of_edges: bool) -> int:
    return found.handles[at(i)] if of_edges else found.far_ends[at(i)]


@helper
def _keep(found: FoundEdges, start: int, passing: Any, kept: int) -> int:
    """Move those that pass, as bits from `start` on, to `kept` and after."""
    if kept == start and passing == ALL:
        return kept + 64
    while passing:
        i, place = at(start + lowest_bit(passing)), at(kept)
        found.questions[place], found.handles[place] = found.questions[i], found.handles[i]
        found.far_ends[place] = found.far_ends[i]
        kept, passing = kept + 1, passing & (passing - ONE)
    return kept


@helper
def of_row(values: Int64s, row: int) -> int:
    """One value may stand for all rows."""
    return values[at(row * (len(values) > 1))]


@helper
def _is_marked(marks: Words, item: int) -> bool:
    return at(item >> 6) < at(len(marks)) and has(marks, item) == 1


@helper
def key_of(keys: Keys, item: int) -> int:
    """ABSENT for a negative item too."""
    if len(keys.items) and _is_marked(keys.changed, item):
        return keys.keys[first_from(keys.items, 0, len(keys.items), item)]
    return keys.loaded[at(item)] if at(item) < at(len(keys.loaded)) else ABSENT


@borrowing_kernel
def keep_within(
    found: FoundEdges, first: int, last: int, of_edges: bool, keys: Keys, lows: Int64s, highs: Int64s, outside: bool
) -> int:
    """Those whose key lies from their row's low to its high or, if `outside`, is any other."""
    kept, low, high = first, lows[0], highs[0]
    for start in range(first, last, 64):
        passing = ZERO
        for i in range(start, min(start + 64, last)):
            key = key_of(keys, _item(found, i, of_edges))
            if len(lows) > 1 or len(highs) > 1:
                low, high = of_row(lows, found.questions[at(i)]), of_row(highs, found.questions[at(i)])
            is_within = (low <= key) & (key <= high)
            passing |= at((is_within != outside) & (key != ABSENT)) << at(i - start)
        kept = _keep(found, start, passing, kept)
    return kept


@borrowing_kernel
def keep_labelled(
    found: FoundEdges, first: int, last: int, of_edges: bool, loaded: Int32s, later: Int32s, wanted: Int32s
) -> int:
    """Those that have one of the ascending codes. `later` has the codes of the items after the loaded ones."""
    kept = first
    for start in range(first, last, 64):
        passing = ZERO
        for i in range(start, min(start + 64, last)):
            item = _item(found, i, of_edges)
            code = loaded[at(item)] if item < len(loaded) else later[at(item - len(loaded))]
            is_wanted = code == wanted[0] if len(wanted) == 1 else contains(wanted, 0, len(wanted), code)
            passing |= at(is_wanted) << at(i - start)
        kept = _keep(found, start, passing, kept)
    return kept


@borrowing_kernel
def keep_unmarked(found: FoundEdges, first: int, last: int, marks: Words) -> int:
    """By their handles, of which a negative one stands for nothing."""
    kept = first
    for start in range(first, last, 64):
        passing = ZERO
        for i in range(start, min(start + 64, last)):
            handle = found.handles[at(i)]
            passing |= at(handle >= 0 and not _is_marked(marks, handle)) << at(i - start)
        kept = _keep(found, start, passing, kept)
    return kept


@borrowing_kernel
def keep_other(found: FoundEdges, first: int, last: int, of_edges: bool, taken: Int64s) -> int:
    """Those that their row has not taken."""
    kept = first
    for start in range(first, last, 64):
        passing = ZERO
        for i in range(start, min(start + 64, last)):
            passing |= at(_item(found, i, of_edges) != taken[at(found.questions[at(i)])]) << at(i - start)
        kept = _keep(found, start, passing, kept)
    return kept
