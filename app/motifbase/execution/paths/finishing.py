"""Hands partial paths to the kernel that lists all the ways to finish them.

A path that has too many is left to the listing, which merges paths and looks further around. That offers the path's
longer ones again, as long as the attempts in vain are a small share of all work.
"""

from typing import Any

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch, summable
from motifbase.execution.columns import NULL, Edges, Vertices, edge_handles
from motifbase.execution.paths.checks import Checks, Rest, checks_of, rest_of
from motifbase.execution.paths.kernels.finishing import MOST_CHECKS, Check, Rules, Seeds, Steps, Whole, finish
from motifbase.execution.paths.kernels.sieves import EDGE_TAKEN, VERTEX_REACHED
from motifbase.execution.paths.moves import Place, move_from
from motifbase.execution.paths.stepping import FAULT, ROW, Stepper, numbered, numbers
from motifbase.graph.indexes.candidates import NO_INT32S, NO_INT64S, NO_WORDS, Keys, keep_labelled, keep_unmarked
from motifbase.graph.indexes.edge_lists import LEAST_SORTED
from motifbase.graph.indexes.indexes import Indexes
from motifbase.graph.indexes.lists import ENTERING, LEAVING, WAYS
from motifbase.kernels.pausing import NO_ROOM, Pausable
from motifbase.model.arrays import Int32s, Int64s, for_kernel
from motifbase.planning.paths.course import EDGE, FIRST, OPPOSITE, VERTEX

# Columns: the row of the history that has a path's last step, and the number of its edges
TIP, _LENGTH = "path\0tip", "path\0length"
# For the paths of one group: the least stays in the processor's cache, and the most takes about a millisecond.
_LEAST_ROOM, _MOST_ROOM = 1 << 12, 1 << 15
_BYTES_PER_PLACE = 600
# Each attempt in vain must be paid for by so much other work.
_ATTEMPT_WORK = 32 * _MOST_ROOM
_ENDLESS = 1 << 61
_NO_CHECKS = (Check(False, Keys(NO_INT64S), NO_INT64S, NO_INT64S, False),) * MOST_CHECKS
_NO_CODE, _ALIVE = np.array([-2], np.int32), np.zeros(1, np.uint64)
_UNIQUE = {"WALK": 0, "TRAIL": EDGE_TAKEN, "ACYCLIC": VERTEX_REACHED, "SIMPLE": VERTEX_REACHED}


class Finisher:
    """For one stepper."""

    def __init__(self, stepper: Stepper, spare_attempts: int = 0) -> None:
        self.stepper, self.in_vain = stepper, -spare_attempts
        indexes, has_room = stepper.host.indexes, stepper.context.memory.spare > 4 * _BYTES_PER_PLACE * _LEAST_ROOM
        self._indexes = indexes if indexes and indexes.can_follow(True) and has_room and not stepper.budget else None

    @property
    def is_worth_trying(self) -> bool:
        return self.in_vain * _ATTEMPT_WORK <= self.stepper.work

    @property
    def first_length(self) -> int | None:
        """Of the shortest paths that it may take, if they have at most one edge."""
        course = self.stepper.course
        if not self._indexes:
            return None
        return 0 if rest_of(course, Place()) else 1 if rest_of(course, move_from(course, Place(), True)[1]) else None

    def begin(self, place: Place, paths: Batch, length: int, with_steps: bool) -> Pausable["Finishing | None"]:
        """Of paths that have so many edges."""
        indexes, stepper = self._indexes, self.stepper
        if not (indexes and len(paths) and self.is_worth_trying and (rest := rest_of(stepper.course, place))):
            return None
        if not (checks := (yield from checks_of(rest, paths, stepper, indexes))):
            return None
        return Finishing(self, indexes, rest, checks, paths, _rules(stepper, place, length, with_steps))


def _rules(stepper: Stepper, place: Place, length: int, with_steps: bool) -> Rules:
    course, stretch = stepper.course, stepper.course.stretches[-1]
    least = min(_ENDLESS, max(course.least, length + stretch.least - place.edges))
    mosts = _ENDLESS, course.most, None if stretch.most is None else length + stretch.most - place.edges
    most, passes_start = min(each for each in mosts if each is not None), course.mode in ("WALK", "TRAIL")
    return Rules(
        length, least, most, _UNIQUE[course.mode], stepper.step.cycles, passes_start, with_steps, place.stretch
    )


class Finishing:
    """Of one batch of paths."""

    def __init__(
        self, finisher: Finisher, indexes: Indexes, rest: Rest, checks: Checks, paths: Batch, rules: Rules
    ) -> None:
        self._finisher, self._indexes, self._follow, self._checks = finisher, indexes, rest.move.follow, checks
        self._stepper, self._paths, self._rules = (stepper := finisher.stepper), paths, rules
        way, rows = self._follow.way, numbers(paths, ROW)
        self._ways = (WAYS[way], WAYS[OPPOSITE[way]]) if stepper.host.info.directed else (LEAVING, LEAVING)
        reads_edge = rules.length and any(rise.comparison.name == EDGE for rise in rest.rises)
        self._seeds = Seeds(
            numbers(paths, VERTEX),
            for_kernel(edge_handles(paths.column(EDGE)), np.int64) if reads_edge else NO_INT64S,
            numbers(paths, TIP) if TIP in paths.others else np.full(len(paths), NULL, np.int32),
            stepper.near[rows],
            NO_INT32S if stepper.far is None else stepper.far[rows],
            stepper.taken.take(rows, axis=0) if stepper.taken.size else stepper.taken,
        )
        self._done, self._heavy, self.room, self._reserved = 0, list[int](), _LEAST_ROOM, stepper.reserve()

    @property
    def goes_on(self) -> bool:
        return self._done < len(self._paths) and self._finisher.is_worth_trying

    @property
    def left(self) -> Batch:
        rest = np.arange(self._done, len(self._paths))
        return self._paths.take(np.append(self._heavy, rest) if self._heavy else rest)

    def run(self, history: Int64s, top: int) -> Pausable[tuple[Batch, Int64s]]:
        """For a few milliseconds. Gives whole paths and their lengths. A history needs `room` from `top` on."""
        stepper, room, order = self._stepper, self.room, self._checks.order
        self._reserved.resize(_BYTES_PER_PLACE * room)
        size, (steps, code) = max(2 * room, min(BATCH_ROWS, stepper.work)), self._steps()
        whole = Whole(*np.empty((3, size), np.int64), *np.empty((2, size), np.int32))
        why, self._done, count, lists, edges = finish(
            steps, self._rules, self._seeds, self._done, history, top, whole, room
        )
        stepper.note(edges)
        for ways, read in zip(self._ways, (steps.ahead, steps.back)[: 1 + (stepper.far is not None)], strict=False):
            if order and not len(read.keys) and 2 * edges >= LEAST_SORTED * lists:
                self._indexes.lists.pay_towards_sorting(order, code, ways, edges)
        if why != NO_ROOM:
            self.room = max(_LEAST_ROOM, room // 2)
        elif room < _MOST_ROOM and stepper.context.memory.spare > 2 * _BYTES_PER_PLACE * _MOST_ROOM:
            self.room = _MOST_ROOM
        else:
            self._heavy.append(self._done)
            self._done, self._finisher.in_vain = self._done + 1, self._finisher.in_vain + 1
        paths, lengths = self._paths.only([ROW, FIRST, FAULT]).take(whole.seeds[:count]), whole.lengths[:count]
        more = Vertices(whole.vertices[:count]), Edges(whole.edges[:count]), numbered(whole.tips[:count])
        paths = paths.extended(dict(zip((VERTEX, EDGE, TIP), more, strict=True)))
        paths = paths.weighted(summable(paths.weights) if count and paths.weights is not None else None)
        if leaving := stepper.course.stretches[-1].leaving:
            paths = yield from stepper.meeting(leaving, paths.extended({_LENGTH: numbered(lengths)}))
            lengths = numbers(paths, _LENGTH).astype(np.int64)
        return paths, lengths

    def _steps(self) -> tuple[Steps, int | None]:
        """With the code of their label. The last call may have paid for sorted lists."""
        lists, label, (checks, order) = self._indexes.lists, self._follow.test.label, self._checks
        code, ahead, entries, sieves = lists.having(label, True, self._ways[0], order)
        back = lists.having(label, True, self._ways[1], order).lists
        if len(ahead.keys) and len(back.keys) and not (sieves or len(entries.later_ends) or self._reads_handles):
            ahead, back = ahead._replace(handles=NO_INT32S), back._replace(handles=NO_INT32S)
        # Sorted lists lack the edges that have no key.
        first = ahead if checks and len(checks[0].lows) else lists.having(label, True, 0, None).lists
        ways = (lists.both_ways if each == LEAVING | ENTERING else each for each in self._ways)
        on_edges, on_vertices = dict(sieves), dict(self._indexes.labels.sieves(False, self._follow.far_label))
        [dead] = on_edges.get(keep_unmarked, (NO_WORDS,))
        # The same sieve drops the entries of touched pairs that have no edge, so it must run even if no edge has gone.
        overlay = (
            entries.later_ends,
            entries.later_handles,
            dead if len(dead) or not len(entries.later_ends) else _ALIVE,
        )
        tests = _labels(on_edges), _labels(on_vertices), len(checks), checks + _NO_CHECKS[len(checks) :]
        return Steps._make((first, ahead, back, *ways, *overlay, *tests)), code

    @property
    def _reads_handles(self) -> bool:
        """For more than the keys by which the lists are sorted."""
        stepper, rules, (first, *others) = self._stepper, self._rules, self._checks.all
        is_kept = rules.with_steps or rules.unique == EDGE_TAKEN or stepper.course.stretches[-1].leaving
        return bool(is_kept or stepper.taken.size or not first.is_ordered or any(each.of_edges for each in others))


def _labels(sieves: dict[Any, tuple[Any, ...]]) -> tuple[Int32s, ...]:
    if keep_labelled not in sieves:
        return (NO_INT32S,) * 3
    _, loaded, later, wanted = sieves[keep_labelled]
    return loaded, later, wanted if len(wanted) else _NO_CODE
