"""A variable-length edge by breadth-first search: its ends, or its shortest paths."""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch, Batches
from motifbase.execution.columns import NULL, Column, Vertices, vertex_numbers
from motifbase.execution.context import Context
from motifbase.execution.expressions.attempts import fault_column, screened
from motifbase.execution.operators.graph.edges import EdgeFinder
from motifbase.execution.operators.graph.joining import Pool, joined
from motifbase.execution.operators.operator import BatchOperator
from motifbase.graph.host import Host
from motifbase.graph.views.relations import EITHER, IN, OUT, EdgeKind
from motifbase.kernels.bits import are_members, row_of
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.breadth_first.kernel import ALL_PATHS, ANY_TARGET, ENDS, ONE_PATH, Answers
from motifbase.matching.breadth_first.searching import BreadthFirstSearch
from motifbase.model.arrays import Bools, Int32s, Int64s, Words
from motifbase.model.graph import GraphInfo
from motifbase.model.queries.values import EdgeValue
from motifbase.planning.steps import Expand

_GOALS = {None: ENDS, "one": ONE_PATH, "all": ALL_PATHS}
# Paths become Python values, so they go on in smaller batches.
_PATHS_AT_ONCE = 4096


def kind_of(step: Expand, info: GraphInfo) -> EdgeKind:
    return EdgeKind({"out": OUT, "in": IN, "either": EITHER}[step.way] if info.directed else OUT, step.test)


class _Allowed(NamedTuple):
    """The vertices that a path may have, as sets of bits. Both are empty if it may have any."""

    surely: Words
    # Also those for which a condition fails
    possibly: Words
    faults: dict[int, str]


class BreadthFirstOperator(BatchOperator):
    def __init__(self, step: Expand, context: Context, host: Host, searches: Pool[BreadthFirstSearch]) -> None:
        self._step, self._context, self._host, self._searches = step, context, host, searches
        self._finder = EdgeFinder(step, context.elements, host.info)
        self._allowed: _Allowed | None = None

    def process(self, batch: Batch) -> Batches:
        step, near = self._step, vertex_numbers(batch.column(self._step.near))
        far = vertex_numbers(batch.column(step.far)) if step.far_is_bound else None
        rows = np.flatnonzero((near != NULL) if far is None else (near != NULL) & (far != NULL))
        if not len(rows) or (step.most is not None and step.most < step.least):
            return
        if self._allowed is None:
            self._allowed = yield from self._allowed_vertices()
        sources, targets = near[rows], np.full(len(rows), ANY_TARGET, np.int32) if far is None else far[rows]
        for answers, faults in self._answers(sources, targets, self._allowed):
            if not len(answers.ends):
                yield Pause.SHORT
                continue
            columns: dict[str, Column] = {} if step.far_is_bound else {step.far: Vertices(answers.ends)}
            if step.faults:
                columns[step.faults] = fault_column(faults, len(answers.ends))
            found = joined(batch, rows[answers.questions], columns)
            if step.shortest == "all" or (step.shortest and step.named):
                yield from self._paths(found, answers)
            else:
                yield found

    def _answers(
        self, sources: Int32s, targets: Int32s, allowed: _Allowed
    ) -> Iterator[tuple[Answers, np.ndarray | None]]:
        """With the failure on the way to each end."""
        if not allowed.faults:
            yield from ((answers, None) for answers in self._search(sources, targets, allowed.surely))
        elif self._step.shortest:
            for answers in self._search(sources, targets, allowed.possibly):
                faults, owners = (
                    np.full(len(answers.ends), None),
                    np.arange(len(answers.ends)).repeat(answers.lengths + 1),
                )
                for place in np.flatnonzero(~are_members(allowed.surely, answers.vertices)).tolist():
                    faults[owners[place]] = allowed.faults[int(answers.vertices[place])]
                yield answers, faults
        else:
            # The ways are not known. An end has a failure if it is reached only past a vertex that has one.
            reached, some_fault = [np.empty(0, np.int64)], next(iter(allowed.faults.values()))
            for answers in self._search(sources, targets, allowed.surely):
                reached.append(_pairs(answers))
                yield answers, None
            surely = np.concatenate(reached)
            for answers in self._search(sources, targets, allowed.possibly):
                new = ~np.isin(_pairs(answers), surely)
                faults = np.array([allowed.faults.get(end, some_fault) for end in answers.ends[new].tolist()], object)
                yield answers._replace(questions=answers.questions[new], ends=answers.ends[new]), faults

    def _search(self, sources: Int32s, targets: Int32s, allowed: Words) -> Iterator[Answers]:
        step, closed = self._step, self._closed(sources, allowed)
        with self._searches.borrowed() as search:
            yield from search.answers(sources, targets, closed, _GOALS[step.shortest], step.most, allowed)

    def _allowed_vertices(self) -> Pausable[_Allowed]:
        if not (each_vertex := self._step.each_vertex):
            return _Allowed(np.empty(0, np.uint64), np.empty(0, np.uint64), {})
        numbers, bound = self._host.facts().numbers, self._host.info.number_bound
        meets, faults = np.ones(len(numbers), np.bool_), dict[int, str]()
        for first in range(0, len(numbers), BATCH_ROWS):
            some = numbers[first : first + BATCH_ROWS]
            vertices = Batch.of(len(some), {name: Vertices(some) for name, _ in each_vertex})
            passing, failed = yield from screened([condition for _, condition in each_vertex], vertices, self._context)
            meets[first : first + BATCH_ROWS] = passing
            if failed is not None:
                chosen = passing & failed.astype(np.bool_)
                faults.update(zip(some[chosen].tolist(), failed[chosen], strict=True))
            yield Pause.SHORT
        possibly = row_of(numbers, bound, meets)
        surely = row_of(numbers, bound, meets & ~np.isin(numbers, list(faults))) if faults else possibly
        return _Allowed(surely, possibly, faults)

    def _closed(self, sources: Int32s, allowed: Words) -> Bools:
        """Which sources are known to reach themselves: by no edge, or there and back, which lists cannot show."""
        step, info = self._step, self._host.info
        may_double = step.way == "either" and (info.directed or info.has_parallel_edges)
        if step.least == 0 or step.shortest or not may_double or step.most == 1:
            return np.full(len(sources), step.least == 0)
        found = self._finder.at(sources).found
        pairs = np.sort(found.questions << 32 | found.far_ends)
        doubled = pairs[1:][pairs[1:] == pairs[:-1]]
        if len(allowed):
            doubled = doubled[are_members(allowed, doubled.astype(np.int32))]
        return np.isin(sources, np.unique(sources)[doubled >> 32])

    def _paths(self, batch: Batch, answers: Answers) -> Batches:
        """The kernel gives vertices. Between each two there may be a choice of edges. Each answer is a row."""
        step, hops = self._step, np.ones(len(answers.vertices), np.bool_)
        hops[np.cumsum(answers.lengths + 1) - 1] = False
        starts, counts, found = self._finder.between(answers.vertices[hops], answers.vertices[np.roll(hops, 1)])
        edges = list(map(EdgeValue, found.handles.tolist()))
        stops = starts + (counts if step.shortest == "all" else 1)
        choices = (edges[start:stop] for start, stop in zip(starts.tolist(), stops.tolist(), strict=True))
        paths = (
            (answer, list(path[::-1] if step.reversed else path))
            for answer, length in enumerate(answers.lengths.tolist())
            for path in product(*islice(choices, length))
        )
        while some := list(islice(paths, _PATHS_AT_ONCE)):
            chosen = np.array([answer for answer, _ in some])
            yield joined(batch, chosen, {step.name: [path for _, path in some]})


def _pairs(answers: Answers) -> Int64s:
    return answers.questions.astype(np.int64) << 32 | answers.ends
