"""The expansion step: takes each row along the edges at one of its vertices."""

from dataclasses import replace

import numpy as np

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import NULL, Edges, edge_handles, vertex_numbers
from motifbase.execution.context import Context
from motifbase.execution.operators.graph.edges import EdgeFinder, avoided
from motifbase.execution.operators.graph.joining import growing_sizes
from motifbase.execution.operators.graph.selecting import SelectingOperator, Tests
from motifbase.graph.host import Host
from motifbase.graph.indexes.candidates import NO_INT32S, Candidates, Entries, keep_other, spans_of
from motifbase.graph.indexes.lists import LEAVING, WAYS
from motifbase.model.arrays import Int32s, for_kernel
from motifbase.model.labels import Label
from motifbase.model.queries.expression import label_test
from motifbase.planning.steps import Comparison, FollowEdge

_NO_TESTS = Tests()


class FollowOperator(SelectingOperator[FollowEdge]):
    def __init__(self, step: FollowEdge, context: Context, host: Host) -> None:
        super().__init__(step, context, host, step.name, None if step.far_is_bound else step.far)
        self._ways = WAYS[step.way] if host.info.directed else LEAVING
        self._is_indexed = host.indexes is not None and host.indexes.can_follow(step.needs_handles)

    def process(self, batch: Batch) -> Batches:
        return self._follow(batch) if self._is_indexed else self._follow_in_pieces(batch)

    def _follow_in_pieces(self, batch: Batch) -> Batches:
        # All of a piece's edges are held at once.
        done, sizes = 0, growing_sizes(1024)
        while done < len(batch):
            yield from self._follow(batch.take(slice(done, done := done + next(sizes))))
            yield from self._context.pause()

    def _follow(self, batch: Batch) -> Batches:
        step = self._step
        left: list[Comparison] = []
        near = for_kernel(vertex_numbers(batch.held(step.near)))
        far = for_kernel(vertex_numbers(batch.held(step.far))) if step.far_is_bound else NO_INT32S
        tests = (yield from self._tests(step.name, batch, left)) if step.name in step.compared else _NO_TESTS
        candidates, more = self._edges(near, far, tests)
        if not candidates.total:
            self.states += len(batch)
            return
        tests = (yield from self._tests(self._vertex, batch, left)) if self._vertex in step.compared else _NO_TESTS
        label = self._far_label()
        # In the database each far end's label costs a read, so the edge's own conditions come first.
        if label and not self._indexes and any(each.condition for each in more):
            test, label = label_test(step.far, label), None
            more.append(Comparison(test, step.far, None, ":", test))
        sieves, yet_more = self._vertex_sieves(label, tests, candidates.total)
        for name in step.apart:
            sieves.append((keep_other, (False, vertex_numbers(batch.column(name)).astype(np.int64))))
        for name in step.avoid:
            column = batch.held(name)
            for taken in [edge_handles(column)] if type(column) is Edges else avoided(batch, [name]).T:
                sieves.append((keep_other, (True, for_kernel(taken, np.int64))))
        yield from self.rows(batch, candidates.thinned_by(sieves), left + more + yet_more)

    def _far_label(self) -> Label | None:
        """Unless the edge's own label settles it."""
        label, indexes = self._step.far_label, self._indexes
        return (
            None if label and indexes and indexes.labels.leads_to(self._step.test.label, self._ways, label) else label
        )

    def _edges(self, near: Int32s, far: Int32s, tests: Tests) -> tuple[Candidates, list[Comparison]]:
        step = self._step
        if self._indexes and self._is_indexed:
            found, left = self._indexes.follow(near, self._ways, step.test.label, far, tests.values, step.needs_handles)
            return found, tests.left(left)
        where, others = tests.as_where()
        tested = step if where == step.test.where else replace(step, test=step.test._replace(where=where))
        finder = EdgeFinder(tested, self._context.elements, self._host.info)
        rows = np.flatnonzero((near != NULL) & (far != NULL) if len(far) else near != NULL)
        starts, counts, edges = finder.between(near[rows], far[rows]) if len(far) else finder.at(near[rows])
        entries = Entries(later_ends=edges.far_ends.astype(np.int64), later_handles=edges.handles)
        return Candidates.of(entries, spans_of(rows, starts, starts + counts)), others
