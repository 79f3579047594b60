"""Finds the few paths with the least sums, in a graph of states.

Each state has the least sum of any walk to it, and each link its *detour*: how much more a walk pays by coming that way
(Eppstein's sidetracks). So a best-first search back from an end goes straight, but where the path mode forbids it.
"""

from collections.abc import Iterator
from copy import copy
from heapq import heapify, heappop, heappush
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from motifbase.execution.paths.listing import listed
from motifbase.execution.paths.results import Found, Pairs, Results
from motifbase.execution.paths.states import StateGraph
from motifbase.execution.paths.stepping import Stepper
from motifbase.execution.paths.surroundings import possible_ends
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.blocking import may_block

# After so many steps since its last path, a search leaves its row to the listing, which takes no memory for them.
_PATIENCE = 1 << 16
# To test a whole path takes as long as so many steps.
_TEST_STEPS = 64
_STEP_BYTES, _STEPS_AT_ONCE = 512, 1 << 13
# Doubles that are added up in another order differ by less than this factor.
_ROUNDING = 1 + 1e-9


class _Tail(NamedTuple):
    """A path from a state on."""

    state: int
    length: int = 0
    edge: int = 0
    rest: Any = None


class _GivenUp(Exception):
    pass


class Cheapest:
    def __init__(self, stepper: Stepper, results: Results, pairs: Pairs) -> None:
        self._stepper, self._results, self._rows = stepper, results, pairs.rows
        self.graph, self._reserved = StateGraph(stepper, pairs.rows, False), stepper.reserve()
        self._held, self._given_up = list[Found](), set[int]()
        # The paths that are yet to be held as arrays, with their rows, and the links that have been read
        self._paths, self._steps, self._entering = list[tuple[int, _Tail]](), 0, dict[int, list[Any]]()

    def found(self) -> Iterator[Found | Pause]:
        """A row's paths are held until it is sure not to be listed."""
        may_block()
        yield from self._search()
        self._hold()
        given_up = np.array(sorted(self._given_up), np.int64)
        for found in self._held:
            found = found.take(np.flatnonzero(~np.isin(found.rows, given_up)))
            # For their failures
            yield (yield from self._results.meeting(self._stepper.step.where, found))[0]
        if len(given_up):
            if (budget := (stepper := copy(self._stepper)).budget) and budget.condition not in stepper.step.where:
                stepper.budget = None
            yield from listed(stepper, self._results, given_up)

    def _search(self) -> Pausable[None]:
        """In rounds, of which each explores as much again."""
        stepper, graph, step = self._stepper, self.graph, self._stepper.step
        wanted = possible_ends(stepper) if step.ends and stepper.far is None else None
        each_row = 1 if step.across_ends or step.far_is_bound else np.inf if wanted is None else len(wanted)
        done, given_up = set[int](), self._given_up
        yield from graph.begin()
        while len(done) < each_row * len(self._rows):
            arcs = 2 * graph.arc_count if each_row < np.inf else np.inf
            while not graph.is_whole and graph.arc_count <= arcs:
                yield from graph.explore()
                yield from stepper.context.pause()
            if not graph.is_exact:
                given_up.update(self._rows.tolist())
                return
            self._states = states = graph.states
            self._offsets, self._links = yield from graph.entering()
            self._entering.clear()
            # No path that is yet to be explored costs less.
            floor = None if graph.is_whole else states.sums[states.levels.searchsorted(graph.depth) :].min()
            for task, row, ends in self._tasks(wanted):
                try:
                    found = None if task in done or row in given_up else (yield from self._best(row, ends, floor))
                except _GivenUp:
                    given_up.add(row)
                    found = []
                if found is not None:
                    done.add(task)
                    self._paths += ((row, tail) for tail in found)
                    self._steps += sum(1 + tail.length for tail in found)
                if self._steps > _STEPS_AT_ONCE:
                    self._hold()
            if floor is None:
                break

    def _hold(self) -> None:
        self._reserved.grow(32 * self._steps)
        self._held += [self._as_found(self._paths)] if self._paths else []
        self._paths, self._steps = [], 0

    def _tasks(self, wanted: np.ndarray | None) -> Iterator[tuple[int, int, list[int]]]:
        """Each end, or each row if any end will do: a number for it, its row, and the states in which paths end."""
        stepper, states = self._stepper, self._states
        if not len(ends := np.flatnonzero(states.are_ends)):
            return
        rows, vertices = self.graph.rows_of(states.spots[ends]), states.vertices[ends]
        fits = (vertices != stepper.near[rows]) | (states.levels[ends] == 0) | stepper.step.cycles
        fits &= True if stepper.far is None else vertices == stepper.far[rows]
        fits &= True if wanted is None else np.isin(vertices, wanted)
        ends, rows = ends[fits], rows[fits]
        tasks = rows if stepper.step.across_ends else states.spots[ends]
        order = tasks.argsort()
        for first, last in pairwise(np.flatnonzero(np.diff(tasks[order], prepend=-1, append=-1)).tolist()):
            some = order[first:last]
            yield int(tasks[some[0]]), int(rows[some[0]]), ends[some].tolist()

    def _best(self, row: int, ends: list[int], floor: float | None) -> Pausable[list[_Tail] | None]:
        """None if that cannot be told yet."""
        stepper, sums, found = self._stepper, self._states.sums, list[_Tail]()
        assert stepper.step.selector
        wanted, ties, _ = stepper.step.selector
        # Of equal ones the latest comes first. Each is a tail, or a choice among the links into one and its cost.
        latest, bound, idle = count(0, -1), np.inf, 0
        heap: list[Any] = [(sums.item(end), next(latest), _Tail(end), -1, 0.0) for end in ends]
        heapify(heap)
        with stepper.reserve() as reserved:
            while heap and heap[0][0] <= bound and (ties or len(found) < wanted):
                cost, _, tail, choice, base = heappop(heap)
                if floor is not None and (cost * _ROUNDING >= floor if ties else cost > floor):
                    return None
                if not (idle := idle + 1) % 1024:
                    reserved.resize(_STEP_BYTES * (len(heap) + idle))
                    yield from stepper.context.pause()
                if idle > _PATIENCE:
                    raise _GivenUp
                stepper.note(1)
                if choice >= 0:
                    links = self._links_into(tail.state)
                    if choice + 1 < len(links):
                        heappush(heap, (base + links[choice + 1][0], next(latest), tail, choice + 1, base))
                    *_, source, edge = links[choice]
                    if not self._may_precede(row, source, edge, tail):
                        continue
                    tail = _Tail(source, tail.length + 1, edge, tail)
                if self._states.levels.item(tail.state):
                    heappush(heap, (cost, next(latest), tail, 0, cost))
                elif (yield from self._meets(row, tail)):
                    found.append(tail)
                    bound, idle = cost * _ROUNDING if len(found) == wanted else bound, 0
                else:
                    idle += _TEST_STEPS - idle % _TEST_STEPS - 1
            yield from stepper.context.pause()
        is_sure = floor is None or (len(found) >= wanted and (not ties or bound < floor))
        return found if is_sure else None

    def _links_into(self, state: int) -> list[tuple[float, bool, int, int]]:
        """The best first: its detour, whether it came later, its source and its edge."""
        if not (known := self._entering.get(state)):
            self._entering = self._entering if len(self._entering) < _STEPS_AT_ONCE else {}
            some, links = slice(*self._offsets[state : state + 2]), self._links
            columns = links.detours[some], ~links.are_first[some], links.sources[some], links.edges[some]
            known = self._entering[state] = sorted(zip(*(each.tolist() for each in columns), strict=True))
        return known

    def _may_precede(self, row: int, state: int, edge: int, tail: _Tail) -> bool:
        course, (vertices, *_, levels, _) = self._stepper.course, self._states
        if course.most is not None and levels.item(state) + tail.length >= course.most:
            return False
        if course.mode == "TRAIL":
            return all(each.edge != edge for each in _along(tail) if each.rest)
        if course.mode == "WALK" or not levels.item(state):
            return True
        vertex = vertices.item(state)
        return vertex != self._stepper.near[row] and all(vertices.item(each.state) != vertex for each in _along(tail))

    def _meets(self, row: int, path: _Tail) -> Pausable[bool]:
        where = self._stepper.step.where
        return not where or len((yield from self._results.meeting(where, self._as_found([(row, path)])))[1]) > 0

    def _as_found(self, paths: list[tuple[int, _Tail]]) -> Found:
        states, tails = self._states, [list(_along(tail)) for _, tail in paths]
        pairs = [(each.edge, each.rest.state) for some in tails for each in some[:-1]]
        edges, reached = np.array(pairs, np.int64).reshape(-1, 2).T
        ends, lengths = [some[-1].state for some in tails], np.array([len(some) - 1 for some in tails])
        steps: Any = np.column_stack((edges, states.vertices[reached], states.stretches[reached]))
        return Found(np.array([row for row, _ in paths]), states.vertices[ends], lengths, steps, states.faults[ends])


def _along(tail: _Tail) -> Iterator[_Tail]:
    while tail:
        yield tail
        tail = tail.rest
