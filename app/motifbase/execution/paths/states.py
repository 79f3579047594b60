"""The graph whose walks are a course's paths, but for the path mode. It is explored a level at a time.

A *state* is a place in the course with its registers. So there are at most as many as vertices, or as edges where a
step depends on the one before, however many paths there are. A *spot* is a state's vertex, and its row if it has one.
"""

from collections import defaultdict
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from motifbase.execution import columns
from motifbase.execution.batch import Batch, concatenate_batches, summable
from motifbase.execution.columns import NULL, Column, Edges, Vertices, edge_handles
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.operators.relational.groups import Groups
from motifbase.execution.operators.relational.numbering import grown
from motifbase.execution.paths.kernels.ranking import Arcs
from motifbase.execution.paths.moves import Place
from motifbase.execution.paths.stepping import FAULT, ROW, Sieves, Stepper, numbered, numbers
from motifbase.execution.paths.surroundings import Horizon
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.queries.expression import Call, Constant, Variable, variables
from motifbase.planning.paths.course import EDGE, REGISTERS, SUM, VERTEX

_STATE = "path\0state"
# With what the kernel takes for them
_STATE_BYTES, _ARC_BYTES = 112, 72
_SUM_AS_FLOAT = Call("coalesce", (Call("tofloatornull", (Variable(SUM),)), Constant(0.0)))


class _States(NamedTuple):
    vertices: Int32s
    stretches: Int32s
    spots: Int32s
    # Whether a path may end there, and then its failure
    are_ends: Bools
    faults: Int32s


class _Links(NamedTuple):
    sources: Int32s
    targets: Int32s
    edges: Int64s
    marks: Int32s
    # It was the first to reach its target.
    are_first: Bools


Columns = TypeVar("Columns", _States, _Links)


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
        self._states = [_States(none, none, none, no_flags, none)]
        self._links = [_Links(none, none, np.empty(0, np.int64), none, no_flags)]
        self.size = self.arc_count = self.depth = self._starts = 0
        self.counts = _Counts(stepper.course.mode == "WALK") if counts else None
        self._reserved = stepper.reserve()

    @property
    def is_whole(self) -> bool:
        return not self._rim or self.depth == self._stepper.course.most

    def begin(self) -> Pausable[Int32s]:
        """Gives each incoming row its state, or NULL."""
        paths = yield from self._stepper.start(self._rows)
        starts = np.full(len(self._stepper.batch), NULL, np.int32)
        if len(paths):
            starts[numbers(paths, ROW)], _ = yield from self._enter(Place(), paths)
        self._starts = self.size
        self._close_level(1, 1)
        return starts

    def spots_of(self, rows: np.ndarray, vertices: Int32s) -> Pausable[Int32s]:
        keys: list[Column] = [Vertices(vertices), *[numbered(rows)] * len(self._keys)]
        return (yield from self._spots.number(keys))[0]

    def vertices_of(self, spots: Int32s) -> Int32s:
        return columns.vertex_numbers(self._spots.keys(0))[spots]

    def explore(self) -> Pausable[None]:
        """One more level."""
        stepper, rim, firsts = self._stepper, self._rim, (len(self._states), len(self._links))
        self._rim, self.depth = defaultdict(list), self.depth + 1
        if self._horizon:
            yield from self._horizon.grow_for(self._horizon.other_work)
        sieves: Sieves = partial(self._horizon.sieves, length=self.depth) if self._horizon else lambda _: []
        for place, parts in rim.items():
            for found in stepper.longer(place, concatenate_batches(parts), sieves, True):
                yield from (found,) if isinstance(found, Pause) else self._link(*found)
        self._close_level(*firsts)

    def arcs(self, has_one_end: bool) -> Pausable[tuple[Arcs, Int32s, int]]:
        """With each state's failure, and the number of marks. The ends are the spots, unless there is only one."""
        self._states, self._links = [states := _joined(self._states)], [links := _joined(self._links)]
        ending = states.are_ends.nonzero()[0].astype(np.int32)
        ends, nothing = self.size + states.spots[ending] * (not has_one_end), np.zeros(len(ending), np.int32)
        links = _joined([links, _Links(ending, ends, nothing.astype(np.int64), nothing, nothing > 0)])
        if self._stepper.course.mode in ("ACYCLIC", "SIMPLE"):
            # The kernel sees to a path's first vertex.
            links = links._replace(marks=(1 + states.spots[links.sources]) * (links.sources >= self._starts))
        order = links.sources.argsort(kind="stable")
        offsets = np.append(0, np.bincount(links.sources, minlength=self.size).cumsum())
        ordered = []
        for column in links:
            yield from self._stepper.context.pause()
            ordered.append(column[order])
        arcs = Arcs._make((offsets, *ordered, states.vertices, states.stretches))
        return arcs, states.faults, 1 + max(self._spots.count, self._edges.count)

    def _link(self, place: Place, paths: Batch) -> Pausable[None]:
        self._reserved.grow(_ARC_BYTES * len(paths))
        targets, firsts = yield from self._enter(place, paths)
        edges, marks = edge_handles(paths.column(EDGE)).copy(), np.zeros(len(paths), np.int32)
        if self._stepper.course.mode == "TRAIL":
            marks += 1 + (yield from self._edges.number([Edges(edges)]))[0]
        are_first = np.zeros(len(paths), np.bool_)
        are_first[firsts] = True
        self._links.append(_Links(numbers(paths, _STATE), targets, edges, marks, are_first))
        self.arc_count += len(paths)

    def _enter(self, place: Place, paths: Batch) -> Pausable[tuple[Int32s, Int64s]]:
        """The state of each, and those of them that made a new one."""
        stepper, names = self._stepper, self._stepper.remembered(place)
        if not (table := self._tables.get(place)):
            table = self._tables[place] = _Table(stepper, [*self._keys, *(name for name in names if name != SUM)])
        groups, firsts = yield from table.groups.number([paths.column(name) for name in table.names])
        if SUM in names:
            firsts = yield from self._cheapest(table, paths, groups, firsts)
        table.states = grown(table.states, table.groups.count)
        table.states[groups[firsts]] = states = np.arange(self.size, self.size + len(firsts))
        if len(firsts):
            self._reserved.grow(_STATE_BYTES * len(firsts))
            new = paths.only([*names, *[ROW] * self.is_by_row]).take(firsts).extended({_STATE: numbered(states)})
            yield from self._add(place, new)
        return table.states[groups], firsts

    def _cheapest(self, table: _Table, paths: Batch, groups: Int32s, firsts: Int64s) -> Pausable[Int64s]:
        """Those with a lesser sum than their group has had. The others go on from there, and may prove too dear."""
        sums = columns.to_numpy(columns.typed((yield from evaluate(_SUM_AS_FLOAT, paths, self._stepper.context))))
        table.sums = grown(table.sums, table.groups.count)
        table.sums[groups[firsts]] = np.nan
        order = np.lexsort((sums, groups))
        least = order[np.diff(groups[order], prepend=NULL) > 0]
        least = least[~(sums[least] >= table.sums[groups[least]])]
        table.sums[groups[least]] = sums[least]
        return least

    def _add(self, place: Place, new: Batch) -> Pausable[None]:
        onward, whole = yield from self._stepper.branches(place, new)
        for later, paths in onward:
            self._rim[later].append(paths.only([*self._stepper.remembered(later), ROW, _STATE]))
        are_ends, faults = np.zeros(len(new), np.bool_), np.full(len(new), NULL, np.int32)
        if whole:
            are_ends[ending := numbers(whole, _STATE) - self.size] = True
            faults[ending] = numbers(whole, FAULT) if FAULT in whole.others else NULL
        vertices = numbers(new, VERTEX)
        spots = yield from self.spots_of(numbers(new, ROW) if self._keys else vertices, vertices)
        self._states.append(_States(vertices, np.full(len(new), place.stretch, np.int32), spots, are_ends, faults))
        self.size += len(new)

    def _close_level(self, first_states: int, first_links: int) -> None:
        if self.counts and self._states[first_states:]:
            links = _joined(self._links[first_links:]) if self.depth else None
            self.counts.add(self.depth, self.size, _joined(self._states[first_states:]), links)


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

    def add(self, level: int, size: int, states: _States, links: _Links | None) -> None:
        """The level's states are the last of so many."""
        spots, first = states.spots, size - len(states.spots)
        ways, doubted = np.ones(len(spots), np.int64), np.zeros(len(spots), np.bool_)
        if links:
            onward = links.targets >= first
            sources, targets = links.sources[onward] - first, links.targets[onward] - first
            more = summable(self._ways[sources])
            np.add.at(ways := np.zeros(len(spots), more.dtype), targets, more)
            doubted[targets[self._are_doubted[sources]]] = True
        self._make_room(spots)
        self._reached[spots[self._reached[spots] == 0]] = level + 1
        doubted |= (self._reached[spots] <= level) & (not self._all_are_paths)
        self._ways, self._are_doubted = ways, doubted
        ending = states.are_ends & (self._ended[spots] == 0)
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


def _joined(parts: list[Columns]) -> Columns:
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))
