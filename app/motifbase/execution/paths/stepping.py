"""Extends batches of partial paths by one edge. Every way of searching goes through here.

A partial path is a row with its registers, and with whatever columns its search adds.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from typing import Protocol

import numpy as np

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS, Batch, Batches, concatenate_batches, summable
from motifbase.execution.columns import NULL, Column, Edges, Vertices, vertex_numbers
from motifbase.execution.context import Context
from motifbase.execution.expressions.attempts import Screening, screened
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.operators.graph.edges import avoided
from motifbase.execution.operators.graph.following import FollowOperator
from motifbase.execution.paths.kernels.sieves import keep_untaken
from motifbase.execution.paths.moves import Move, Place, move_from, registers_at
from motifbase.graph.host import Host
from motifbase.graph.indexes.candidates import Candidates, Sieve
from motifbase.graph.indexes.properties import ValueTest
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Int32s, Int64s, for_kernel
from motifbase.model.memory import Reservation
from motifbase.model.queries.expression import Call, Expression, Variable, variables
from motifbase.planning.paths.course import EDGE, EDGES, FIRST, REGISTERS, SUM, VERTEX, VERTICES
from motifbase.planning.paths.rewriting import substituted
from motifbase.planning.steps import Comparison, Expand

# Columns of numbers: the incoming row that a path extends, and its failure among the stepper's `failures`
ROW, FAULT = "path\0row", "path\0fault"
# To follow a batch at all costs as much as to look at so many edges.
BATCH_WORK = 2000
_OLDER = dict((*pairwise(EDGES), *pairwise(VERTICES)))

Sieves = Callable[[Batch], list[Sieve]]
Size = Callable[[], int]


class Counter(Protocol):
    states: int


def numbers(paths: Batch, name: str) -> Int32s:
    return for_kernel(vertex_numbers(paths.column(name)))


def numbered(values: np.ndarray) -> Column:
    """Vertices are the kind of column whose rows are taken soonest."""
    return Vertices(values.astype(np.int32, copy=False))


def gathered(parts: Sequence[Batch]) -> Iterator[Batch]:
    """Neighbouring ones as one, up to the usual size."""
    ends = accumulate(map(len, parts))
    for _, some in groupby(parts, lambda _: next(ends) // BATCH_ROWS):
        yield concatenate_batches(list(some))


class Stepper:
    """For one batch of incoming rows."""

    def __init__(self, step: Expand, context: Context, host: Host, batch: Batch, counter: Counter) -> None:
        self.step, self.course, self.context, self.host, self.batch = step, step.course, context, host, batch
        self.near = numbers(batch, step.near)
        self.far = numbers(batch, step.far) if step.far_is_bound else None
        # For each row, the edges that other parts of its clause have
        self.taken = np.ascontiguousarray(avoided(batch, step.avoid))
        self.failures: list[str] = []
        # A failure then rejects a path, and does not go with it.
        self.is_strict = False
        # In edges looked at
        self.work, self._counter = 0, counter
        self.budget = step.budget if step.keeps_budget else None

    def reserve(self) -> Reservation:
        return self.context.memory.reserve("A variable-length edge", "give it a greatest length, as in [*..5]")

    def note(self, edges: int) -> None:
        self.work += edges
        self._counter.states += edges

    def remembered(self, place: Place) -> list[str]:
        """Paths of one row that agree in these have the same ways to go on, but for the path mode."""
        return [*registers_at(self.course, place), *[FAULT] * bool(self.step.faults), *[SUM] * bool(self.budget)]

    def start(self, rows: Int64s) -> Pausable[Batch]:
        """The paths of no edge. This batch, as others here, may be empty."""
        paths = Batch.of(len(rows), {ROW: numbered(rows), VERTEX: Vertices(self.near[rows])})
        paths = paths.extended({FAULT: numbered(np.full(len(rows), NULL))} if self.step.faults else {})
        paths = yield from self.meeting([test.condition for test in self.course.tests if not test.since], paths)
        return (yield from self._summed(paths, self.budget.start)) if self.budget else paths

    def branches(self, place: Place, paths: Batch) -> Pausable[tuple[list[tuple[Place, Batch]], Batch | None]]:
        """The places from which the paths may take another edge, and those of them that are whole."""
        stretches, onward = self.course.stretches, []
        while len(paths):
            stretch, is_last = stretches[place.stretch], place.stretch == len(stretches) - 1
            onward += [(place, paths)] * (stretch.most is None or place.edges < stretch.most)
            is_short = place.edges < stretch.least or (is_last and place.total < self.course.least)
            if is_short or place.edges % len(stretch.hops):
                break
            paths = yield from self.meeting(stretch.leaving, paths)
            if is_last:
                return onward, paths if len(paths) else None
            place = Place(place.stretch + 1, 0, place.total)
        return onward, None

    def longer(
        self, place: Place, paths: Batch, sieves: Sieves, with_edge: bool, size: Size = lambda: BATCH_ROWS
    ) -> Iterator[tuple[Place, Batch] | Pause]:
        """Up to `size()` at a time. They also have their last two vertices and, if asked, their last edge."""
        move, after = move_from(self.course, place, with_edge or bool(self.step.avoid or self.budget))
        wanted = {*move.reads, *registers_at(self.course, after), VERTICES[1]}
        older = ((_OLDER.get(name, name), column) for name, column in paths.others.items())
        kept = {name: column for name, column in older if name in wanted or name == SUM or name not in REGISTERS}

        def all_sieves(some: Batch) -> list[Sieve]:
            avoids = self.step.avoid and ROW in some.others
            return [*sieves(some), *([(keep_untaken, (numbers(some, ROW), self.taken))] if avoids else ())]

        for found in self.follow(move, Batch.of(len(paths), kept, paths.weights), all_sieves, size):
            if isinstance(found, Batch) and FIRST in wanted and not place.total:
                found = found.extended({FIRST: found.column(EDGE)})
            if isinstance(found, Batch) and self.budget:
                found = yield from self._summed(found, self.budget.step)
            yield (after, found) if isinstance(found, Batch) and len(found) else Pause.SHORT

    def follow(
        self, move: Move, paths: Batch, sieves: Sieves = lambda _: [], size: Size = lambda: BATCH_ROWS
    ) -> Batches:
        self.work += BATCH_WORK
        return _Follower(self, move, sieves, size).process(self._with_outer(paths, move.reads))

    def operands(self, move: Move, paths: Batch) -> Pausable[list[list[ValueTest]] | None]:
        """The move's comparisons of the edge, and of its far end. None if an operand fails."""
        follower, failed = _Follower(self, move, lambda _: [], int), list[Comparison]()
        paths, found = self._with_outer(paths, move.reads), []
        for name in (EDGE, VERTEX):
            found.append((yield from follower._tests(name, paths, failed)).values)
        return None if failed else found

    def meeting(self, conditions: Sequence[Expression], paths: Batch) -> Pausable[Batch]:
        if not (conditions and len(paths)):
            return paths
        rows = self._with_outer(paths, variables(*conditions)).weighted(None)
        return self.after((yield from screened(conditions, rows, self.context)), paths)

    def after(self, screening: Screening, paths: Batch) -> Batch:
        passing, faults = screening
        if faults is not None and self.is_strict:
            passing = passing & ~faults.astype(np.bool_)
        elif faults is not None:
            known = numbers(paths, FAULT).copy() if FAULT in paths.others else np.full(len(paths), NULL)
            # Any one failure ends a query, so paths that differ in no more than theirs need not be told apart.
            self.failures += [next(filter(None, faults))] * (not self.failures)
            for row in np.flatnonzero(faults.astype(np.bool_) & (known == NULL)).tolist():
                self.failures += [faults[row]] * (len(self.failures) < 16 and faults[row] not in self.failures)
                known[row] = self.failures.index(faults[row]) if faults[row] in self.failures else 0
            paths = paths.extended({FAULT: numbered(known)})
        return paths if passing.all() else paths.take(passing.nonzero()[0])

    def _with_outer(self, paths: Batch, read: Iterable[str]) -> Batch:
        names = [name for name in read if name not in REGISTERS and name not in paths.others]
        rows = numbers(paths, ROW).astype(np.int64) if names else slice(0)
        return paths.extended({name: columns.take(self.batch.column(name), rows) for name in names})

    def _summed(self, paths: Batch, total: Expression) -> Pausable[Batch]:
        """Those that keep within the budget, with their new sums. One that has failed is null from then on."""
        assert self.budget
        if not len(paths):
            return paths
        test = substituted(self.budget.test, {SUM: total})
        test = Call("or", (Call("is null", (Variable(SUM),)), test)) if SUM in paths.others else test
        screening = yield from screened([test], self._with_outer(paths, variables(test)).weighted(None), self.context)
        is_sound = screening.passing if screening.faults is None else screening.passing & ~screening.faults.astype(bool)
        sound = is_sound.nonzero()[0]
        sums = (yield from evaluate(total, paths.take(sound).weighted(None), self.context)) if len(sound) else []
        sums = columns.take_or_null(sums, np.where(is_sound, is_sound.cumsum() - 1, NULL))
        return self.after(screening, paths.extended({SUM: sums}))


class _Follower(FollowOperator):
    def __init__(self, stepper: Stepper, move: Move, sieves: Sieves, size: Size) -> None:
        super().__init__(move.follow, stepper.context, stepper.host)
        self._stepper, self._move, self._sieves, self._most = stepper, move, sieves, size

    def rows(self, batch: Batch, candidates: Candidates, left: Sequence[Comparison]) -> Batches:
        step, conditions = self._step, [*(each.condition for each in left if each.condition), *self._move.others]
        candidates = candidates._replace(sieves=[*candidates.sieves, *self._sieves(batch)])
        # What only this move reads goes no further.
        read = self._move.reads - REGISTERS
        batch = batch if conditions else batch.only([name for name in batch.others if name not in read])
        for found in candidates.sifted(self._most, self._stepper.note):
            if found is not None:
                longer = batch.take(found.questions)
                longer = longer.extended({step.far: Vertices(found.far_ends), EDGE: Edges(found.handles)})
                longer = longer.weighted(None if longer.weights is None else summable(longer.weights))
                longer = yield from self._stepper.meeting(conditions, longer)
                yield from [longer.only([name for name in longer.others if name not in read])] * bool(len(longer))
            yield from self._context.pause()
