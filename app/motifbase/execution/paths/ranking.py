"""Finds the few shortest paths to each end, or only that there is one, in a graph of states."""

from collections.abc import Iterator

import numpy as np

from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import NULL
from motifbase.execution.paths.cheapest import Cheapest
from motifbase.execution.paths.kernels.ranking import EVERY_END, PLACE, Answers, Arcs, State, Tasks, run_ranking
from motifbase.execution.paths.results import MOST_STEPS, Found, Pairs, Results, wants_steps
from motifbase.execution.paths.states import StateGraph
from motifbase.execution.paths.stepping import Stepper
from motifbase.execution.paths.surroundings import MOST_ORIGINS
from motifbase.kernels.pausing import EXHAUSTED, Pausable, Pause, new_registers, refuel
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.blocking import may_block

# Rows that have states of their own are taken in groups with about so many arcs.
_ARCS_AT_ONCE = 1 << 18
# Each batch of ends costs another search from their start.
_ENDS_AT_ONCE = 1 << 18
_MANY = 1 << 60


def ranked(stepper: Stepper, results: Results, pairs: Pairs) -> Iterator[Found | Pause]:
    search = Cheapest if stepper.step.by_sum else _Ranking
    # A row's pairs stay together.
    starts, done, size = np.flatnonzero(np.diff(pairs.rows, prepend=NULL, append=NULL)), 0, 1
    while done < len(starts) - 1:
        some = slice(starts[done], starts[min(done := done + size, len(starts) - 1)])
        ranking = search(stepper, results, Pairs(pairs.rows[some], None if pairs.ends is None else pairs.ends[some]))
        yield from ranking.found()
        is_shared = size > 1 and not ranking.graph.is_by_row
        fitting = _MANY if is_shared else 1 + size * _ARCS_AT_ONCE // (1 + ranking.graph.arc_count)
        size = min(8 * size, MOST_ORIGINS, fitting)


class _Ranking:
    def __init__(self, stepper: Stepper, results: Results, pairs: Pairs) -> None:
        self._stepper, self._results, self._pairs, step = stepper, results, pairs, stepper.step
        assert step.selector
        self._selector, self._has_one_end = step.selector, step.across_ends and pairs.ends is None
        # The states only bound a sum from below.
        budgets = [step.budget.condition] if step.budget and step.budget.condition not in step.where else []
        self._where = *step.where, *budgets
        self._with_steps = wants_steps(step, self._where)
        counts = step.selector[:2] == (1, True) and not (self._with_steps or self._where or self._has_one_end)
        self.graph = StateGraph(stepper, np.unique(pairs.rows), counts)
        self._arcs: tuple[Arcs, Int32s, int] | None = None

    def found(self) -> Iterator[Found | Pause]:
        graph, (rows, ends) = self.graph, self._pairs
        may_block()
        self._starts = yield from graph.begin()
        if not len(chosen := np.flatnonzero(self._starts[rows] != NULL)):
            return
        rows = rows[chosen]
        if ends is not None:
            yield from self._paths_to(rows, (yield from graph.spots_of(rows, ends[chosen])))
        elif self._has_one_end:
            yield from self._paths_to(rows, np.zeros(len(rows), np.int32))
        else:
            yield from self._explore(_MANY)
            held, nothing = list[tuple[np.ndarray, Int32s]](), np.zeros(len(rows), np.int64)
            for answers in self._run(self._tasks(rows, None, nothing, nothing, graph.size), False):
                held.append((rows[answers.tasks], answers.states - graph.size))
                if sum(len(spots) for _, spots in held) >= _ENDS_AT_ONCE:
                    yield from self._paths_to(*map(np.concatenate, zip(*held, strict=True)))
                    held = []
                yield Pause.SHORT
            yield from self._paths_to(*map(np.concatenate, zip(*held, strict=True))) if held else ()

    def _explore(self, arcs: int) -> Pausable[None]:
        """At least one level, until there are so many."""
        while not self.graph.is_whole:
            yield from self.graph.explore()
            yield from self._stepper.context.pause()
            self._arcs = None
            if self.graph.arc_count >= arcs:
                break
        if not self._arcs:
            self._arcs = yield from self.graph.arcs(self._has_one_end)

    def _paths_to(self, rows: np.ndarray, spots: Int32s) -> Iterator[Found | Pause]:
        """In rounds. Each explores as much again, and asks for more paths where some have proved unfit."""
        graph, pending, most = self.graph, np.arange(len(rows)), 0
        # For each task: the paths that it lacks and has been offered, and the length of its last
        lacking, seen, longest = (np.full(len(rows), each) for each in (min(self._selector.paths, _MANY), 0, _MANY))
        while len(pending):
            yield from self._explore(2 * graph.arc_count)
            if graph.counts:
                known, lengths, ways = graph.counts.known(spots[pending])
                done, pending = pending[known], pending[~known]
                yield Found(rows[done], graph.vertices_of(spots[done]), lengths, weights=ways)
            most = max(2 * most, graph.size) if graph.is_whole else graph.depth
            wanted = lacking[pending] + 3 * seen[pending] * bool(self._where)
            tasks = self._tasks(rows[pending], spots[pending], seen[pending], wanted, most)
            for answers in self._run(tasks, self._with_steps):
                assert self._arcs
                (arcs, faults, _), owners = self._arcs, pending[answers.tasks]
                np.add.at(seen, owners, 1)
                steps = answers.steps if self._with_steps else None
                found = Found(
                    rows[owners], arcs.vertices[answers.states], answers.lengths, steps, faults[answers.states]
                )
                found, places = yield from self._results.meeting(self._where, found)
                yield found.take(self._kept(owners[places], found.lengths, lacking, longest))
            pending = pending[tasks.unfinished & (lacking[pending] > 0)]

    def _kept(self, owners: Int64s, lengths: np.ndarray, lacking: Int64s, longest: Int64s) -> Int64s:
        """Of paths that come by task, the shortest first."""
        beyond = np.arange(len(owners)) - owners.searchsorted(owners) + 1 - lacking[owners]
        longest[owners[beyond == 0]] = lengths[beyond == 0]
        np.subtract.at(lacking, owners, 1)
        return np.flatnonzero(lengths <= longest[owners] if self._selector.ties else beyond <= 0)

    def _tasks(self, rows: np.ndarray, spots: Int32s | None, seen: Int64s, wanted: Int64s, most: int) -> Tasks:
        stepper, course = self._stepper, self._stepper.course
        ends = np.full(len(rows), EVERY_END, np.int32) if spots is None else self.graph.size + spots
        is_final = course.most is not None and course.most <= most
        return Tasks(
            *(self._starts[rows], ends, seen, wanted, np.zeros(len(rows), np.bool_), rows.astype(np.int32)),
            *(stepper.taken, course.most or 0 if is_final else most, is_final, self._selector.ties),
            *(stepper.step.cycles, course.mode in ("WALK", "TRAIL")),
        )

    def _run(self, tasks: Tasks, with_steps: bool) -> Iterator[Answers]:
        """A few milliseconds apart, perhaps empty, and each valid until the next."""
        assert self._arcs
        (arcs, _, marks), registers, place = self._arcs, new_registers(), np.zeros(1, PLACE)[0]
        nodes, place["task"], stopped = len(arcs.vertices) + marks, -1, None
        reserved = self._stepper.reserve()
        reserved.resize(32 * tasks.most + 64 * len(tasks.rows))
        shapes = (2, nodes), (2, nodes), (nodes, 2), len(arcs.sources), marks, tasks.most + 2, tasks.most + 2
        state = State(registers, place, *(np.zeros(shape, np.int32) for shape in shapes))
        steps = np.empty((max(MOST_STEPS, tasks.most) * with_steps, 3), np.int64)
        answers = Answers._make((*np.empty((3, BATCH_ROWS), np.int32), steps))
        while stopped != EXHAUSTED:
            refuel(registers)
            registers["top"] = 0
            stopped = run_ranking(arcs, tasks, state, answers)
            self._stepper.note(int(registers["states"]))
            yield Answers._make([*(each[: registers["written"]] for each in answers[:3]), steps[: registers["top"]]])
