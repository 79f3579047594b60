"""Finds every path: depth first, a batch of partial paths at a step, so that memory follows the depth.

A kernel finishes the paths that it can. Paths that are only counted go on as one, with a weight, once
nothing in their past tells their futures apart.
"""

from collections import Counter
from collections.abc import Generator, Iterator
from functools import partial
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch, concatenate_batches
from motifbase.execution.columns import NULL, Edges, edge_handles
from motifbase.execution.context import Context
from motifbase.execution.operators.relational.groups import Groups
from motifbase.execution.operators.relational.numbering import grown
from motifbase.execution.paths.finishing import TIP, Finisher
from motifbase.execution.paths.kernels.sieves import EDGE_TAKEN, VERTEX_REACHED, keep_unvisited, trace
from motifbase.execution.paths.moves import NEAR, Place
from motifbase.execution.paths.results import MOST_STEPS, Found, Results, wants_steps
from motifbase.execution.paths.stepping import BATCH_WORK, FAULT, ROW, Stepper, numbered, numbers
from motifbase.execution.paths.surroundings import MOST_ORIGINS, Horizon, Region
from motifbase.graph.indexes.candidates import Sieve, keep_other
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Int64s
from motifbase.planning.paths.course import EDGE, VERTEX

# A column: what a path must not take again of its last step
_MARK = "path\0mark"
# Of what waits at each length, and for each of its paths
_LEVEL_BYTES, _PATH_BYTES = 4096, 96
# Batches shrink with the depth, from so many paths in all. They start small, for a query that wants few rows.
_MOST_PATHS, _FIRST_PATHS = 4 * BATCH_ROWS, 256
# The horizons of one group of rows stay in the processor's cache.
_HORIZON_SIZE, _FIRST_ROWS, _MOST_ROWS = 1 << 17, 16, 1 << 13
# A search that is over within so much work would only be held up by a horizon.
_LIGHT = 5 * BATCH_WORK
# Fewer paths are not worth merging, and more are not held to be merged.
_LEAST_MERGED, _MOST_MERGED = 256, 1 << 20
# To merge a path costs about as much as to follow it for so many more edges.
_LEAST_AHEAD = 3
# At this length a look around may take as much work as the search has. The longer the paths, the more it can spare.
_DEEP, _MOST_SHARE = 16, 16
# The vertices that may be ends are looked for after as much work as so many scans of all.
_SCANS = 8
# Where the other way is a search over states, one in so many rows may prove too much for the kernel.
_ROWS_PER_ATTEMPT = 64


class _Level(NamedTuple):
    """Partial paths of one length. Nothing follows the `last` from where they came."""

    place: Place
    paths: Batch
    last: bool = False


class _Merges:
    """At a length where merging has been in vain, it is tried ever less often."""

    def __init__(self) -> None:
        self._failures, self._spared = Counter[int](), Counter[int]()

    def is_due(self, length: int) -> bool:
        self._spared[length] -= 1
        return self._spared[length] < 0

    def judged(self, merger: "_Merger", length: int) -> Batch:
        is_in_vain = 4 * merger.count > 3 * max(merger.added, _LEAST_MERGED)
        self._failures[length] = self._failures[length] + 1 if is_in_vain else 0
        self._spared[length] = (1 << 2 * self._failures[length]) - 1
        return merger.emptied()


def listed(stepper: Stepper, results: Results, rows: Int64s) -> Iterator[Found | Pause]:
    size, work_per_row = len(rows) if stepper.far is None else _FIRST_ROWS, 0.0
    merges, finisher = _Merges(), Finisher(stepper)
    while len(rows):
        some, rows = rows[:size], rows[size:]
        listing = _Listing(stepper, results, some, merges, finisher)
        # These rows are taken to be like the last.
        yield from listing.found(work_per_row * len(some))
        horizon = listing.horizon
        work_per_row = listing.work / len(some) if horizon else 0
        size = min(8 * size, 1 + size * _HORIZON_SIZE // (1 + horizon.size) if horizon else _MOST_ROWS, MOST_ORIGINS)


def lightly_listed(stepper: Stepper, results: Results, rows: Int64s) -> Generator[Found | Pause, None, Int64s]:
    """As far as the kernel goes, and no condition fails. Gives the rows that are left.

    Those may have had some of their paths, unless that would show.
    """
    finisher = Finisher(stepper, len(rows) // _ROWS_PER_ATTEMPT)
    is_all_or_none = finisher.first_length == 0 and stepper.course.least and not stepper.step.faults
    if finisher.first_length is None or (stepper.step.repeats and not is_all_or_none):
        return rows
    listing = _Listing(stepper, results, rows, _Merges(), finisher)
    listing.left = left = [rows[:0]]
    for found in listing.found(0):
        if stepper.failures:
            break
        yield found
    return rows if stepper.failures else np.unique(np.concatenate(left))


class _Listing:
    def __init__(self, stepper: Stepper, results: Results, rows: Int64s, merges: _Merges, finisher: Finisher) -> None:
        self._stepper, self._results, self._rows = stepper, results, rows
        self._mode, self._most = stepper.course.mode, stepper.course.most
        self._with_steps = wants_steps(stepper.step, stepper.step.where)
        self._has_history = self._with_steps or self._mode != "WALK"
        # It has the steps of the paths that wait, and for each length where those end.
        self._history, self._tops, self._reserved = np.empty((0, 4), np.int64), [0], stepper.reserve()
        self._began, self._merges, self._finisher = stepper.work, merges, finisher
        self.horizon: Horizon | None = None
        self._region: Region | None = None
        # If it is set, it gets the rows of the paths that the kernel leaves, and those go no further.
        self.left: list[Int64s] | None = None

    def found(self, expected_work: float) -> Iterator[Found | Pause]:
        if expected_work:
            self.horizon = Horizon(self._stepper, self._rows)
            yield from self.horizon.grow_for(expected_work)
        stepper, start = self._stepper, (yield from self._stepper.start(self._rows))
        start = start.extended({TIP: numbered(np.full(len(start), NULL))} if self._has_history else {})
        stack: list[tuple[int, Iterator[_Level | Found | Pause]]] = [(0, iter([_Level(Place(), start, True)]))]
        while stack:
            length, levels = stack[-1]
            if isinstance(level := next(levels, None), Found | Pause):
                yield level
                continue
            if level is None or level.last:
                del stack[-1]
            if level is None:
                continue
            is_longest = self._most is not None and length >= self._most
            paths = self._recorded(level, length) if length and (self._with_steps or not is_longest) else level.paths
            onward, whole = yield from stepper.branches(level.place, paths)
            if whole:
                yield from self._reported(whole := self._fitting(whole, length), np.full(len(whole), length))
            if onward and not is_longest:
                stack += ((length + 1, self._longer(*each, length + 1, len(onward) == 1)) for each in onward)
            yield from stepper.context.pause()

    def _look_around(self, length: int, paths: int) -> Pausable[None]:
        """Before so many paths take another step."""
        stepper, info = self._stepper, self._stepper.host.info
        share, work = min(_MOST_SHARE, (length / _DEEP) ** 2), self.work + paths * info.edge_count / info.vertex_count
        if not self.horizon and (stepper.far is not None or not self._is_blind(work)):
            self.horizon = Horizon(stepper, self._rows)
        if self.horizon:
            yield from self.horizon.grow_for(max(1, share) * work - _LIGHT)
        if self._has_history and not self._with_steps and share * work > BATCH_WORK:
            self._region = self._region or Region(stepper, self._rows)
            yield from self._region.grow_for(share * work)

    def _is_blind(self, work: float) -> bool:
        """Whether there are no open ends that would be worth looking for."""
        stepper = self._stepper
        return not stepper.step.ends or work <= _LIGHT + _SCANS * stepper.host.info.vertex_count

    @property
    def work(self) -> int:
        return self._stepper.work - self._began - sum(each.work for each in (self.horizon, self._region) if each)

    def _longer(self, place: Place, paths: Batch, length: int, is_alone: bool) -> Iterator[_Level | Found | Pause]:
        stepper = self._stepper
        if self._mode == "SIMPLE" and length > 1:
            paths = paths.take(np.flatnonzero(numbers(paths, VERTEX) != stepper.near[numbers(paths, ROW)]))
        if not len(paths := (yield from self._finished(place, paths, length - 1))):
            return
        if self.left is not None and length > (self._finisher.first_length or 0):
            self.left.append(numbers(paths, ROW).astype(np.int64))
            return
        if length > 1:
            yield from self._look_around(length - 1, len(paths))
        most = min(_MOST_PATHS, stepper.context.memory.limit // (32 * _PATH_BYTES))

        def size() -> int:
            return min(BATCH_ROWS, _FIRST_PATHS + min(most // length, stepper.work))

        # All this waits while the longer paths are followed.
        reserved, with_edge = stepper.reserve(), self._with_steps or self._mode == "TRAIL"
        reserved.resize(_LEVEL_BYTES + _PATH_BYTES * len(paths))
        longer = stepper.longer(place, paths, partial(self._sieves, length), with_edge, size)
        is_many = len(paths) >= _LEAST_MERGED or paths.weights is not None
        is_early = length > 1 and (self._most is None or length + _LEAST_AHEAD <= self._most)
        may_merge = not self._with_steps and is_many and is_early and self._merges.is_due(length)
        for found in longer:
            if may_merge and (not self._has_history or (self._region and self._region.is_whole)):
                yield from self._merged(chain([found], longer), length, size(), is_alone)
            else:
                yield found if isinstance(found, Pause) else _Level(found[0], self._marked(found[1]))

    def _finished(self, place: Place, paths: Batch, length: int) -> Generator[Found | Pause, None, Batch]:
        """Gives those that the kernel leaves."""
        finishing = yield from self._finisher.begin(place, paths, length, self._with_steps)
        if not finishing:
            return paths
        while finishing.goes_on and self._is_blind(self.work):
            top = self._tops[-1]
            self._make_room(top + finishing.room * (1 + self._with_steps) * self._has_history)
            whole, lengths = yield from finishing.run(self._history, top)
            yield from self._reported(whole, lengths)
            yield from self._stepper.context.pause()
        return finishing.left

    def _make_room(self, steps: int) -> None:
        self._reserved.resize(max(self._reserved.bytes, 64 * steps))
        self._history = grown(self._history, steps)

    def _sieves(self, length: int, paths: Batch) -> list[Sieve]:
        sieves = self.horizon.sieves(paths, length) if self.horizon else []
        if self._mode == "ACYCLIC":
            sieves.append((keep_other, (False, self._stepper.near[numbers(paths, ROW)].astype(np.int64))))
        if self._mode != "WALK" and length > 1:
            column = EDGE_TAKEN if self._mode == "TRAIL" else VERTEX_REACHED
            sieves.append((keep_unvisited, (self._history, numbers(paths, TIP), column)))
        return sieves

    def _marked(self, paths: Batch) -> Batch:
        """A path forgets the part of the graph that it can never come back to."""
        if not self._region or self._region.heights is None:
            return paths
        near, far = (self._region.heights[numbers(paths, name)] for name in (NEAR, VERTEX))
        stays = (near == far) & (far > 0)
        if self._mode == "TRAIL":
            marks = np.where(stays, edge_handles(paths.column(EDGE)), NULL)
        else:
            marks = np.where(far > 0, numbers(paths, VERTEX), np.int64(NULL))
        return paths.extended({TIP: numbered(np.where(stays, numbers(paths, TIP), NULL)), _MARK: Edges(marks)})

    def _merged(
        self, longer: Iterator[tuple[Place, Batch] | Pause], length: int, size: int, is_alone: bool
    ) -> Iterator[_Level | Pause]:
        """As many as can be held go on together. Only so do the ways through a long run of diamonds meet again."""
        stepper, merger = self._stepper, _Merger(self._stepper.context)
        most = min(_MOST_MERGED, stepper.context.memory.spare // (16 * _PATH_BYTES))
        for found in longer:
            if isinstance(found, Pause):
                yield found
                continue
            place, paths = found[0], self._marked(found[1])
            yield from merger.add(paths.only([ROW, *stepper.remembered(place), TIP, _MARK]))
            if merger.count > most or merger.on_cycles > size:
                yield _Level(place, self._merges.judged(merger, length))
        if merger.count:
            yield _Level(place, self._merges.judged(merger, length), is_alone)

    def _recorded(self, level: _Level, length: int) -> Batch:
        """Their last steps take the place of those of the paths that were so long before."""
        paths = level.paths
        if not self._has_history:
            return paths
        tips, rows = numbers(paths, TIP), slice(None)
        if _MARK in paths.others:
            tips, rows = tips.copy(), np.flatnonzero(edge_handles(paths.column(_MARK)) != NULL)  # type: ignore[assignment]
        before = tips[rows]
        del self._tops[length:]
        self._tops.append(top := self._tops[-1] + len(before))
        self._make_room(top)
        steps = self._history[self._tops[-2] : top].T
        steps[0], steps[2], steps[3] = before, numbers(paths, VERTEX)[rows], level.place.stretch
        steps[1] = edge_handles(paths.column(_MARK if _MARK in paths.others else EDGE))[rows]
        tips = np.full(len(paths), NULL, np.int32)
        tips[rows] = np.arange(self._tops[-2], top)
        return paths.only([name for name in paths.others if name != _MARK]).extended({TIP: numbered(tips)})

    def _fitting(self, paths: Batch, length: int) -> Batch:
        """Those that are at an end."""
        stepper, fits = self._stepper, None
        if stepper.far is not None:
            fits = numbers(paths, VERTEX) == stepper.far[numbers(paths, ROW)]
        elif length and not stepper.step.cycles and self._mode != "ACYCLIC":
            fits = numbers(paths, VERTEX) != stepper.near[numbers(paths, ROW)]
        return paths if fits is None else paths.take(fits.nonzero()[0])

    def _reported(self, paths: Batch, all_lengths: Int64s) -> Iterator[Found | Pause]:
        stepper = self._stepper
        size = 1 + MOST_STEPS // (1 + all_lengths.max(initial=0)) if self._with_steps else BATCH_ROWS
        for first, some in zip(count(0, size), paths.pieces(size)):
            lengths = all_lengths[first : first + size]
            steps = np.empty((lengths.sum(), 3), np.int64) if self._with_steps else None
            if steps is not None:
                trace(self._history, numbers(some, TIP), lengths, steps)
            faults = numbers(some, FAULT) if stepper.step.faults else None
            found = Found(numbers(some, ROW), numbers(some, VERTEX), lengths, steps, faults, some.weights)
            yield (yield from self._results.meeting(stepper.step.where, found))[0]


class _Merger:
    """Keeps one of the paths that are equal, with the sum of their weights."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._clear()

    def _clear(self) -> None:
        self._groups: Groups | None = None
        self._firsts, self._weights = list[Batch](), np.zeros(0, np.int64)
        # Paths that are still on a cycle have a past of their own.
        self.count = self.added = self.on_cycles = self._total = 0

    def add(self, paths: Batch) -> Pausable[None]:
        self._groups = self._groups or Groups(len(paths.others), self._context)
        groups, firsts = yield from self._groups.number(list(paths.others.values()))
        self._firsts += [paths.weighted(None).take(firsts)] * bool(len(firsts))
        self.count, self.added, self._total = self._groups.count, self.added + len(paths), self._total + paths.count
        self.on_cycles += int(np.count_nonzero(numbers(paths, TIP) != NULL)) if TIP in paths.others else 0
        self._weights = grown(self._weights.astype(object if self._total >> 63 else np.int64, copy=False), self.count)
        np.add.at(self._weights, groups, 1 if paths.weights is None else paths.weights.astype(self._weights.dtype))

    def emptied(self) -> Batch:
        paths = concatenate_batches(self._firsts).weighted(self._weights[: self.count])
        self._clear()
        return paths
