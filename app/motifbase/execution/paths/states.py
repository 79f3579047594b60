"""The graph whose walks are a course's paths, but for the path mode. It is explored a level at a time.

A *state* is a place in the course with its registers. So there are at most as many as vertices, or as edges where a
step depends on the one before, however many paths there are. A *spot* is a state's vertex, and its row if it has one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from types import NoneType
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS, Batch, summable
from motifbase.execution.columns import NULL, Column, Edges, Vertices, edge_handles
from motifbase.execution.operators.relational.groups import Groups
from motifbase.execution.operators.relational.numbering import grown
from motifbase.execution.paths.kernels.ranking import Arcs, deal
from motifbase.execution.paths.moves import Place
from motifbase.execution.paths.stepping import FAULT, ROW, Sieves, Stepper, gathered, numbered, numbers
from motifbase.execution.paths.surroundings import Horizon
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.queries.expression import variables
from motifbase.planning.paths.course import EDGE, REGISTERS, SUM, VERTEX

_STATE = "path\0state"
# With what the kernel takes for them
_STATE_BYTES, _ARC_BYTES = 128, 96


class States(NamedTuple):
    vertices: Int32s
    stretches: Int32s
    spots: Int32s
    # Whether a path may end there, and then its failure
    are_ends: Bools
    faults: Int32s
    # The edges of the first walk to it and, if paths go by their sums, the least sum of any
    levels: Int32s
    sums: np.ndarray


class Links(NamedTuple):
    sources: Int32s
    targets: Int32s
    edges: Int64s
    marks: Int32s
    # It was the first to reach its target.
    are_first: Bools
    # If paths go by their sums: how much dearer it is to come this way
    detours: np.ndarray


Columns = TypeVar("Columns", States, Links)


class _Table:
    """The states of one place."""

    def __init__(self, stepper: Stepper, names: list[str]) -> None:
        self.names, self.groups = names, Groups(len(names), stepper.context)
        # For each group: its latest state and, under a budget, that state's sum
        self.states, self.sums = np.zeros(0, np.int32), np.zeros(0)


class StateGraph:
    def __init__(self, stepper: Stepper, rows: Int64s, counts: bool) -> None:
        """If it `counts`, it also adds up the shortest paths to each spot."""
        self._stepper, self._rows, step = stepper, rows, stepper.step
        reads_rows = bool(variables(*stepper.course.conditions) - REGISTERS) or step.keeps_budget
        # Otherwise all rows share their states.
        self.is_by_row = counts or reads_rows or len(rows) == 1
        self._horizon = Horizon(stepper, rows) if self.is_by_row and step.far_is_bound else None
        self._keys = [ROW] * (self.is_by_row and len(rows) > 1)
        self._spots, self._edges = Groups(1 + len(self._keys), stepper.context), Groups(1, stepper.context)
        self._tables, self._rim = dict[Place, _Table](), defaultdict[Place, list[Batch]](list)
        none, no_flags = np.empty(0, np.int32), np.empty(0, np.bool_)
        self._states = States(none, none, none, no_flags, none, none, np.empty(0))
        self._links = Links(none, none, np.empty(0, np.int64), none, no_flags, np.empty(0))
        # Otherwise a sum has been met that is not null, and that a double does not hold.
        self.is_exact = True
        self.size = self.arc_count = self.depth = self._starts = 0
        self.counts = _Counts(stepper.course.mode == "WALK") if counts else None
        self._reserved = stepper.reserve()

    @property
    def is_whole(self) -> bool:
        return not self._rim or self.depth == self._stepper.course.most

    @property
    def states(self) -> States:
        return _some(self._states, slice(self.size))

    def rows_of(self, spots: Int32s) -> np.ndarray:
        return columns.vertex_numbers(self._spots.keys(1))[spots] if self._keys else self._rows.repeat(len(spots))

    def begin(self) -> Pausable[Int32s]:
        """Gives each incoming row its state, or NULL."""
        paths = yield from self._stepper.start(self._rows)
        starts = np.full(len(self._stepper.batch), NULL, np.int32)
        if len(paths):
            starts[numbers(paths, ROW)], *_ = yield from self._enter(Place(), paths)
        self._starts = self.size
        yield from self._close_level(0, 0)
        return starts

    def spots_of(self, rows: np.ndarray, vertices: Int32s) -> Pausable[Int32s]:
        keys: list[Column] = [Vertices(vertices), *[numbered(rows)] * len(self._keys)]
        return (yield from self._spots.number(keys))[0]

    def vertices_of(self, spots: Int32s) -> Int32s:
        return columns.vertex_numbers(self._spots.keys(0))[spots]

    def explore(self) -> Pausable[None]:
        """One more level."""
        stepper, rim, firsts = self._stepper, self._rim, (self.size, self.arc_count)
        self._rim, self.depth = defaultdict(list), self.depth + 1
        if self._horizon:
            yield from self._horizon.grow_for(self._horizon.other_work)
        sieves: Sieves = partial(self._horizon.sieves, length=self.depth) if self._horizon else lambda _: []
        for place, paths in ((place, paths) for place, parts in rim.items() for paths in gathered(parts)):
            for found in stepper.longer(place, paths, sieves, True):
                yield from (found,) if isinstance(found, Pause) else self._link(*found)
        yield from self._close_level(*firsts)

    def arcs(self, has_one_end: bool) -> Pausable[tuple[Arcs, Int32s, int]]:
        """With each state's failure, and the number of marks. The ends are the spots, unless there is only one."""
        states, by_vertices = self.states, self._stepper.course.mode in ("ACYCLIC", "SIMPLE")
        ending = states.are_ends.nonzero()[0].astype(np.int32)
        ends, nothing = self.size + states.spots[ending] * (not has_one_end), np.zeros(len(ending), np.int32)
        to_ends = Links._make((ending, ends, *[nothing] * 4))
        self._links = yield from self._appended(self._links, self.arc_count, to_ends)
        offsets, links = yield from self._sorted(self._links.sources[: self.arc_count + len(ending)])
        for piece in _pieces(0, len(links.sources) * by_vertices):
            # The kernel sees to a path's first vertex.
            links.marks[piece] = (1 + states.spots[links.sources[piece]]) * (links.sources[piece] >= self._starts)
            yield from self._stepper.context.pause()
        arcs = Arcs._make((offsets, *links[:5], states.vertices, states.stretches))
        return arcs, states.faults, 1 + max(self._spots.count, self._edges.count)

    def entering(self) -> Pausable[tuple[Int64s, Links]]:
        """The links by target, with their offsets."""
        return self._sorted(self._links.targets[: self.arc_count])

    def _sorted(self, states: Int32s) -> Pausable[tuple[Int64s, Links]]:
        """As many links as there are states, in the order of those."""
        offsets = np.zeros(self.size + 2, np.int64)
        links = Links._make(np.empty(len(states), column.dtype) for column in self._links)
        for piece in _pieces(0, len(states)):
            np.add.at(offsets[2:], states[piece], 1)
            yield from self._stepper.context.pause()
        offsets.cumsum(out=offsets)
        for piece in _pieces(0, len(states)):
            deal(states[piece], offsets[1:], places := np.empty(len(states[piece]), np.int64))
            _put(links, places, _some(self._links, piece))
            yield from self._stepper.context.pause()
        return offsets[:-1], links

    def _appended(self, table: Columns, size: int, more: Columns) -> Pausable[Columns]:
        """After its first so many rows."""
        if (end := size + len(more[0])) > len(table[0]):
            old, table = table, type(table)._make(np.empty(2 * end, column.dtype) for column in table)
            for piece in _pieces(0, size):
                _put(table, piece, _some(old, piece))
                yield from self._stepper.context.pause()
        _put(table, slice(size, end), more)
        return table

    def _link(self, place: Place, paths: Batch) -> Pausable[None]:
        self._reserved.grow(_ARC_BYTES * len(paths))
        targets, firsts, sums = yield from self._enter(place, paths)
        edges, marks = edge_handles(paths.column(EDGE)), np.zeros(len(paths), np.int32)
        if self._stepper.course.mode == "TRAIL":
            marks += 1 + (yield from self._edges.number([Edges(edges)]))[0]
        are_first, detours = np.zeros(len(paths), np.bool_), np.zeros(len(paths))
        are_first[firsts] = True
        if self._stepper.step.by_sum:
            np.subtract(sums, least := self._states.sums[targets], detours, where=sums > least)
        links = Links(numbers(paths, _STATE), targets, edges, marks, are_first, detours)
        self._links = yield from self._appended(self._links, self.arc_count, links)
        self.arc_count += len(paths)

    def _enter(self, place: Place, paths: Batch) -> Pausable[tuple[Int32s, Int64s, np.ndarray]]:
        """The state of each, those of them that made a new one, and their sums."""
        stepper, names, sums = self._stepper, self._stepper.remembered(place), np.zeros(len(paths))
        if not (table := self._tables.get(place)):
            table = self._tables[place] = _Table(stepper, [*self._keys, *(name for name in names if name != SUM)])
        groups, firsts = yield from table.groups.number([paths.column(name) for name in table.names])
        if SUM in names:
            firsts = _cheapest(table, sums := self._as_floats(paths.column(SUM)), groups, firsts)
        table.states = grown(table.states, table.groups.count)
        table.states[groups[firsts]] = states = np.arange(self.size, self.size + len(firsts))
        if len(firsts):
            self._reserved.grow(_STATE_BYTES * len(firsts))
            new = paths.only([*names, *[ROW] * self.is_by_row]).take(firsts).extended({_STATE: numbered(states)})
            yield from self._add(place, new, sums[firsts])
        return table.states[groups], firsts, sums

    def _as_floats(self, sums: Column) -> np.ndarray:
        """A null one is last in order, and passes every bound."""
        null = np.inf if self._stepper.step.by_sum else 0.0
        if isinstance(sums, pa.Int64Array | pa.DoubleArray):
            floats = sums.to_numpy(False).astype(np.float64)
        else:
            values = columns.to_values(sums)
            self.is_exact &= all(type(each) in (int, float, NoneType) for each in values)
            floats = np.array([each if type(each) in (int, float) else np.nan for each in values], np.float64)
        self.is_exact &= isinstance(sums, pa.DoubleArray) or not (floats >= 2**53).any()
        return np.where(np.isnan(floats), null, floats)

    def _add(self, place: Place, new: Batch, sums: np.ndarray) -> Pausable[None]:
        onward, whole = yield from self._stepper.branches(place, new)
        for later, paths in onward:
            self._rim[later].append(paths.only([*self._stepper.remembered(later), ROW, _STATE]))
        are_ends, faults = np.zeros(len(new), np.bool_), np.full(len(new), NULL, np.int32)
        if whole:
            are_ends[ending := numbers(whole, _STATE) - self.size] = True
            faults[ending] = numbers(whole, FAULT) if FAULT in whole.others else NULL
        vertices = numbers(new, VERTEX)
        spots = yield from self.spots_of(numbers(new, ROW) if self._keys else vertices, vertices)
        stretches, levels = (np.full(len(new), each, np.int32) for each in (place.stretch, self.depth))
        states = States(vertices, stretches, spots, are_ends, faults, levels, sums)
        self._states = yield from self._appended(self._states, self.size, states)
        self.size += len(new)

    def _close_level(self, first_state: int, first_link: int) -> Pausable[None]:
        if self.counts and first_state < self.size:
            links = (_some(self._links, piece) for piece in _pieces(first_link, self.arc_count))
            for _ in self.counts.add(
                self.depth, first_state, _some(self._states, slice(first_state, self.size)), links
            ):
                yield from self._stepper.context.pause()


def _cheapest(table: _Table, sums: np.ndarray, groups: Int32s, firsts: Int64s) -> Int64s:
    """Those with a lesser sum than their group has had. The others go on from there, and may prove too dear."""
    table.sums = grown(table.sums, table.groups.count)
    table.sums[groups[firsts]] = np.nan
    lesser = np.flatnonzero(~(sums >= table.sums[groups]))
    order = lesser[np.lexsort((sums[lesser], groups[lesser]))]
    least = order[np.diff(groups[order], prepend=NULL) > 0]
    table.sums[groups[least]] = sums[least]
    return least


class _Counts:
    """Of the shortest walks to each spot. They are paths if they come to each vertex as soon as any walk does."""

    def __init__(self, all_are_paths: bool) -> None:
        self._all_are_paths = all_are_paths
        # For each spot: 1 + the level in which it was first reached, and first ended a walk; or 0
        self._reached, self._ended = np.zeros((2, 0), np.int64)
        # Its walks, and whether some of those may be no paths or may have failed
        self._totals, self._doubts = np.zeros(0, object), np.zeros(0, np.bool_)
        # The same for the last level's states
        self._ways, self._are_doubted = np.zeros(0, np.int64), np.zeros(0, np.bool_)

    def add(self, level: int, first: int, states: States, links: Iterable[Links]) -> Iterator[None]:
        """The level's states, of which that is the first, and the links that were made with them. In pieces."""
        ways, doubted = np.full(len(states.spots), not level, self._ways.dtype), np.zeros(len(states.spots), np.bool_)
        total = 0
        for some in links:
            onward = some.targets >= first
            sources, targets = some.sources[onward] - first, some.targets[onward] - first
            if len(sources) and (total := total + int(summable(self._ways[sources]).sum())) >> 63:
                ways = ways.astype(object, copy=False)
            np.add.at(ways, targets, self._ways[sources].astype(ways.dtype))
            doubted[targets[self._are_doubted[sources]]] = True
            yield
        self._make_room(states.spots)
        for piece in _pieces(0, len(ways)):
            self._tally(level, _some(states, piece), ways[piece], doubted[piece])
            yield
        self._ways, self._are_doubted = ways, doubted

    def _tally(self, level: int, states: States, ways: np.ndarray, doubted: Bools) -> None:
        spots = states.spots
        self._reached[spots[self._reached[spots] == 0]] = level + 1
        doubted |= (self._reached[spots] <= level) & (not self._all_are_paths)
        ending = states.are_ends & np.isin(self._ended[spots], (0, level + 1))
        np.add.at(self._totals, spots[ending], ways[ending].astype(object))
        is_back = (self._reached[spots] == 1) & (level > 0)
        self._doubts[spots[ending & (doubted | is_back | (states.faults != NULL))]] = True
        self._ended[spots[ending]] = level + 1

    def known(self, spots: Int32s) -> tuple[Bools, Int64s, np.ndarray]:
        """Which are, and the length and the number of the paths to those."""
        self._make_room(spots)
        known = (self._ended[spots] > 0) & ~self._doubts[spots]
        totals = self._totals[spots[known]]
        return known, self._ended[spots[known]] - 1, totals if totals.sum() >> 63 else totals.astype(np.int64)

    def _make_room(self, spots: Int32s) -> None:
        held = self._reached, self._ended, self._totals, self._doubts
        self._reached, self._ended, self._totals, self._doubts = (grown(each, spots.max() + 1) for each in held)


def _pieces(first: int, last: int) -> Iterator[slice]:
    return (slice(start, min(start + BATCH_ROWS, last)) for start in range(first, last, BATCH_ROWS))


def _some(table: Columns, rows: slice) -> Columns:
    return type(table)._make(column[rows] for column in table)


def _put(table: Iterable[np.ndarray], rows: slice | Int64s, more: Iterable[np.ndarray]) -> None:
    for column, values in zip(table, more, strict=True):
        column[rows] = values
