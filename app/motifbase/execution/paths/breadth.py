"""The shortest paths of a course whose states are the vertices themselves. A kernel searches the graph's own lists.

A shortest walk is then a path in every mode. What it does not settle is left to a search over states: an end that is
too near, a way back by edges that lead both ways, and whatever meets a failure or has too many ways for 64 bits.
"""

from collections.abc import Iterator
from itertools import islice, product
from types import SimpleNamespace

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch, summable
from motifbase.execution.columns import NULL, Vertices, edge_handles
from motifbase.execution.context import Context
from motifbase.execution.expressions.attempts import screened
from motifbase.execution.operators.graph.joining import growing_sizes
from motifbase.execution.paths.moves import NEAR, single_moves
from motifbase.execution.paths.reached import ReachedLists
from motifbase.execution.paths.results import MOST_STEPS, Found, Pairs, wants_steps
from motifbase.execution.paths.stepping import FAULT, ROW, Stepper, numbered, numbers
from motifbase.graph.host import Host
from motifbase.graph.views.relations import EITHER, IN, OUT, EdgeKind
from motifbase.kernels.bits import row_of
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.breadth_first import kernel
from motifbase.matching.breadth_first.kernel import ALL_PATHS, ENDS, ONE_PATH, TALLIES, UNMET, WAYS, Answers, Questions
from motifbase.matching.breadth_first.searching import BreadthFirstSearch
from motifbase.matching.fetching.fetcher import Miss
from motifbase.matching.problem import Resources
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.blocking import may_block
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries.expression import variables
from motifbase.planning.paths.course import EDGE, VERTEX
from motifbase.planning.paths.expanding import edge_test
from motifbase.planning.steps import Expand

# So many sources are worth a sweep, if so many come to a vertex together.
_LEAST_SWEPT, _LEAST_SHARED = 8, 4
# One search to all ends is quicker than one to each, where a source is asked about this share of them.
_MANY_ENDS = 1 / 16

# So many vertices or edges are tested all at once in the time that one edge is as it is reached.
_SCANNED_PER_REACHED = 8

# Pairs are what is left to another search.
Outcomes = Iterator[Found | Pairs | Pause]


class Breadth(BreadthFirstSearch):
    def __init__(self, step: Expand, context: Context, host: Host, resources: Resources) -> None:
        super().__init__(host, resources, context.deadline)
        assert step.selector
        self._step, self._context, info = step, context, host.info
        self._goal = (ENDS, WAYS, ONE_PATH, ALL_PATHS)[step.selector.ties + 2 * wants_steps(step, ())]
        self._kind = EdgeKind({"out": OUT, "in": IN, "either": EITHER}[step.way] if info.directed else OUT, step.test)
        # A search between two ends, in lists that are ready, is often over before a thread could be woken.
        is_plain = step.far_is_bound and not (step.together or step.course.tests)
        if not (is_plain and host.in_memory) or self.must_build(self._kind):
            may_block()
        # Two vertices may have several edges between them, which a view does not show.
        self._has_bundles = info.has_parallel_edges or (step.way == "either" and info.directed)
        others = [test for test in step.course.tests if not edge_test(test.condition, EdgeTest())]
        self._is_symmetric = all(not test.since or variables(test.condition) <= {EDGE} for test in others)
        # Views and a set of vertices may take the place of the lists reached, once those have cost as much.
        self._on_vertices = [test.condition for test in others if not test.since]
        self._may_view = len(others) == len(self._on_vertices) and not (self._goal == WAYS and self._has_bundles)
        self._scanned = (info.vertex_count - BATCH_ROWS) * bool(self._on_vertices)
        self._scanned += info.edge_count * bool(is_dear := step.test.where and self.must_build(self._kind))
        self._reached: ReachedLists | None = None
        if self._on_vertices or is_dear or not self._may_view:
            self._reached = ReachedLists(info.number_bound, resources.reserve(0), self._goal != ALL_PATHS)
            self.source = self._reached.lists
        else:
            self.read_views(self._kind)
        self._sweeps_pay = step.together

    def found(self, stepper: Stepper, given: Int64s) -> Outcomes:
        step, rows = self._step, numbers((yield from stepper.start(given)), ROW)
        bound = self._host.info.number_bound
        if stepper.failures:
            yield Pairs(rows, None if stepper.far is None else stepper.far[rows])
        elif stepper.far is None:
            done, sizes = 0, growing_sizes() if step.together else iter([len(rows)])
            while done < len(rows):
                some = rows[done : (done := done + next(sizes))]
                yield from self._to_all_ends(stepper, some, TALLIES if step.far not in step.read else ENDS)
        elif step.together and not self._reached and len(rows) >= _MANY_ENDS * bound * _distinct(stepper.near[rows]):
            yield from self._looked_up(stepper, rows)
        else:
            yield from self._each(stepper, rows, stepper.far)

    def _looked_up(self, stepper: Stepper, rows: Int32s) -> Outcomes:
        assert stepper.far is not None
        _, firsts, sources = np.unique(stepper.near[rows], return_index=True, return_inverse=True)
        distances = np.full((len(firsts), self._host.info.number_bound), UNMET, np.int32)
        places = np.empty(len(stepper.batch), np.int64)
        places[rows] = sources
        for found in self._to_all_ends(stepper, rows[firsts], ENDS):
            if isinstance(found, Found):
                distances[places[found.rows], found.ends] = found.lengths
            yield Pause.SHORT
        lengths = distances[sources, stepper.far[rows]]
        yield Found(rows, stepper.far[rows], lengths).take(np.flatnonzero(lengths != UNMET))

    def _to_all_ends(self, stepper: Stepper, rows: Int32s, goal: int) -> Outcomes:
        is_ready = not self._reached or (self._reached.is_whole and not self._reached.has_failed)
        if not (self._sweeps_pay and is_ready and len(rows) >= _LEAST_SWEPT):
            yield from self._each(stepper, rows, None)
            return
        sources, pairs, states = stepper.near[rows], 0, self.states
        for answers in self.swept(Questions(sources, sources, sources, kernel.NEVER, goal, self._most)):
            assert isinstance(answers, Answers)
            pairs, weights = pairs + int(answers.ways.sum()), answers.ways if goal == TALLIES else None
            yield Found(rows[answers.questions], answers.ends, answers.lengths, weights=weights)
        # They do not where the sources seldom come to a vertex together, as along roads.
        self._sweeps_pay = pairs >= _LEAST_SHARED * (self.states - states)
        if self._step.cycles or not stepper.course.least:
            yield from self._each(stepper, rows, stepper.near)

    def _each(self, stepper: Stepper, rows: Int32s, targets: Int32s | None) -> Outcomes:
        """One search for each row. Targets are by incoming row."""
        sources, reached = stepper.near[rows], self._reached
        returning, closed = yield from self._returning(stepper, sources)
        ends = np.full(len(rows), kernel.ANY_TARGET, np.int32) if targets is None else targets[rows]
        # From this question on, the answers could be wrong.
        sound = 0 if stepper.failures or (reached and reached.has_failed) else len(rows)
        asked, doubted = Questions(sources, ends, closed, returning, self._goal, self._most), list[Found]()
        for answers in self.answers(asked) if sound else ():
            if isinstance(answers, Miss):
                yield from self._supply(stepper, answers)
                sound = min(sound, self.answered) if reached and reached.has_failed else sound
                continue
            weights = summable(answers.ways) if self._goal == WAYS and len(answers.ways) else None
            found = Found(rows[answers.questions], answers.ends, answers.lengths, weights=weights)
            is_doubted, is_sound = found.lengths < stepper.course.least, answers.questions < sound
            if returning == kernel.ROUND_A_CYCLE and not (self._goal == ENDS and self._is_symmetric):
                is_doubted |= found.ends == sources[answers.questions]
            doubted += [found.take(np.flatnonzero(is_doubted & is_sound))] * bool(is_doubted.any())
            yield from self._with_edges(stepper, found, answers.vertices, is_sound & ~is_doubted, returning)
            if self.answered > sound:
                break
        if doubted:
            yield Pairs(
                np.concatenate([each.rows for each in doubted]), np.concatenate([each.ends for each in doubted])
            )
        if len(left := rows[min(sound, self.answered) if sound else 0 :]):
            yield Pairs(left, None if targets is None else targets[left])

    @property
    def _most(self) -> int:
        most, bound = self._step.course.most, self._host.info.number_bound
        return bound if most is None else min(most, bound)

    def _returning(self, stepper: Stepper, sources: Int32s) -> Pausable[tuple[int, Int32s]]:
        """How a path may come back, and as `Questions.closed`."""
        step, closed = self._step, np.full(len(sources), UNMET if stepper.course.least == 1 else 0, np.int32)
        if not (step.cycles and stepper.course.least == 1):
            return kernel.NEVER, closed
        if step.way != "either" or step.course.mode != "TRAIL":
            return kernel.ANYHOW, closed
        if not self._is_symmetric:
            closed[:] = 1
        elif self._has_bundles and self._most > 1:
            # There by one edge, and back by another
            questions, found = yield from self._edges(stepper, sources, None)
            pairs = np.sort(questions << 32 | found[:, 1])
            closed[pairs[1:][pairs[1:] == pairs[:-1]] >> 32] = 2
        return kernel.ROUND_A_CYCLE, closed

    def _supply(self, stepper: Stepper, miss: Miss) -> Pausable[None]:
        assert self._reached
        info, silent = self._host.info, SimpleNamespace(states=0)
        if self._may_view and _SCANNED_PER_REACHED * self._reached.work > self._scanned:
            self._may_view = False
            if self._on_vertices:
                numbers, meets = self._host.facts().numbers, []
                for some in Batch.of(len(numbers), {VERTEX: Vertices(numbers)}).pieces():
                    passing, faults = yield from screened(self._on_vertices, some, self._context)
                    if faults is not None:
                        return
                    meets.append(passing)
                self.allowed = row_of(numbers, info.number_bound, np.concatenate(meets))
            self._reached = None
            self.read_views(self._kind)
        else:
            yield from self._reached.add(Stepper(self._step, self._context, self._host, stepper.batch, silent), miss)
            self.source = self._reached.lists

    def _with_edges(self, stepper: Stepper, found: Found, vertices: Int32s, chosen: Bools, returning: int) -> Outcomes:
        """The chosen paths. The kernel gives their vertices, and between each two there may be a choice of edges."""
        if not chosen.all():
            is_walked = (found.ends != stepper.near[found.rows]) | (returning == kernel.ANYHOW)
            vertices = vertices[chosen.repeat(found.lengths * is_walked)] if len(vertices) else vertices
            found = found.take(chosen.nonzero()[0])
        if self._goal < ONE_PATH or not len(found.rows):
            yield found
            return
        lengths, before = found.lengths.astype(np.int64), np.roll(vertices, 1)
        before[(lengths.cumsum() - lengths)[lengths > 0]] = stepper.near[found.rows[lengths > 0]]
        hops, steps = yield from self._edges(stepper, before, vertices)
        offsets = hops.searchsorted(np.arange(len(vertices) + 1))
        if self._goal == ONE_PATH or len(steps) == len(vertices):
            yield found._replace(steps=steps[offsets[:-1]])
            return
        choices = map(range, offsets[:-1].tolist(), offsets[1:].tolist())
        paths = (
            (path, way) for path, length in enumerate(lengths.tolist()) for way in product(*islice(choices, length))
        )
        while some := list(islice(paths, 1 + MOST_STEPS // (1 + lengths.max()))):
            chosen = np.array([step for _, way in some for step in way], np.int64)
            yield found.take(np.array([path for path, _ in some]))._replace(steps=steps[chosen])

    def _edges(self, stepper: Stepper, near: Int32s, far: Int32s | None) -> Pausable[tuple[Int64s, Int64s]]:
        """Those at each vertex, or to its far end: its position, and a step as in Found."""
        [move], parts = single_moves(stepper.course, False, False, far is not None), [np.empty((0, 4), np.int64)]
        given = {NEAR: Vertices(near), ROW: numbered(np.arange(len(near)))} | (
            {} if far is None else {VERTEX: Vertices(far)}
        )
        quiet = Stepper(self._step, self._context, self._host, stepper.batch, SimpleNamespace(states=0))
        for found in quiet.follow(move, Batch.of(len(near), given)) if len(near) else ():
            if isinstance(found, Pause):
                yield found
                continue
            found = found.take(np.flatnonzero(numbers(found, FAULT) == NULL)) if FAULT in found.others else found
            columns = numbers(found, ROW), edge_handles(found.column(EDGE)), numbers(found, VERTEX)
            parts.append(np.column_stack((*columns, np.zeros(len(found), np.int64))))
        stepper.failures += quiet.failures if far is None else ()
        return (table := np.concatenate(parts))[:, 0], table[:, 1:]


def _distinct(sources: Int32s) -> int:
    """Or more, unless equal ones lie together as they do in a product."""
    return 1 + int(np.count_nonzero(sources[1:] != sources[:-1]))
