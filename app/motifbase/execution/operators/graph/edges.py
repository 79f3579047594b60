"""The operators that lay one edge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motifbase.execution.batch import Batch, Batches, batch_rows
from motifbase.execution.columns import NULL, Column, Edges, Vertices, edge_handles, to_values, vertex_numbers
from motifbase.execution.context import Context
from motifbase.execution.operators.graph.joining import joined, multiplied, spread
from motifbase.execution.operators.operator import BatchOperator
from motifbase.kernels.pausing import Pause
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import Elements, FoundEdges
from motifbase.planning.steps import ChooseEdge, EdgeEnds, EdgeStep


class Choices(NamedTuple):
    """The edges for row i are `counts[i]` entries of `found`, from `starts[i]` on."""

    starts: Int64s
    counts: Int64s
    found: FoundEdges


class EdgeFinder:
    """Finds the edges that a step may take, whichever way it runs."""

    def __init__(self, step: EdgeStep, elements: Elements, info: GraphInfo) -> None:
        self._test, self._elements, self._info = step.test, elements, info
        # Whether an edge leaves the near end. An undirected one always does.
        self._ways = {"out": [True], "in": [False], "either": [True, False]}[step.way] if info.directed else [True]

    def at(self, near: Int32s) -> Choices:
        asked, rows = np.unique(near, return_inverse=True)
        return _choices([self._elements.edges_at(asked, way, self._test) for way in self._ways], asked, rows)

    def between(self, near: Int32s, far: Int32s) -> Choices:
        rows: Int64s | slice = slice(None)
        if self._info.has_parallel_edges:
            # A bundle may be large, and asked for by every row.
            pairs, rows = np.unique(near.astype(np.int64) << 32 | far, return_inverse=True)
            near, far = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
        ends = [(near, far) if way else (far, near) for way in self._ways]
        found = [self._elements.edges_between(sources, targets, self._test) for sources, targets in ends]
        return _choices([each._replace(far_ends=far[each.questions]) for each in found], near, rows)


def _choices(sides: list[FoundEdges], near: Int32s, rows: Int64s | slice) -> Choices:
    found = sides[0]
    if len(sides) == 2:
        # A loop both leaves and enters, but is one edge.
        others = sides[1].far_ends != near[sides[1].questions]
        both = [np.concatenate((first, second[others])) for first, second in zip(*sides, strict=True)]
        order = np.argsort(both[0], kind="stable")
        found = FoundEdges._make(column[order] for column in both)
    counts = np.bincount(found.questions, minlength=len(near))
    return Choices((np.cumsum(counts) - counts)[rows], counts[rows], found)


def avoided(batch: Batch, names: Sequence[str]) -> Int64s:
    """For each row, the handles in those columns of edges and of lists of edges, filled up with NULL."""
    parts = [np.empty((len(batch), 0), np.int64)]
    for column in map(batch.column, names):
        values = [] if isinstance(column, Edges) else to_values(column)
        if not any(isinstance(value, list) for value in values):
            parts.append(edge_handles(column)[:, np.newaxis])
            continue
        parts.append(np.full((len(batch), max(map(len, values))), NULL))
        for row, edges in zip(parts[-1], values, strict=True):
            row[: len(edges)] = [edge.handle for edge in edges]
    return np.hstack(parts)


class ChooseEdgeOperator(BatchOperator):
    def __init__(self, step: ChooseEdge, context: Context, info: GraphInfo) -> None:
        self._step, self._finder = step, EdgeFinder(step, context.elements, info)
        self._rows = batch_rows(context.memory)

    def process(self, batch: Batch) -> Batches:
        step = self._step
        starts, counts, found = self._finder.between(
            *(vertex_numbers(batch.column(end)) for end in (step.near, step.far))
        )
        if not (step.named or step.avoid):
            yield batch.weighted(multiplied(batch.weights, counts))
            return
        taken = avoided(batch, step.avoid)
        for rows, within in spread(counts, self._rows):
            handles = found.handles[starts[rows] + within]
            if step.avoid:
                free = (taken[rows] != handles[:, np.newaxis]).all(axis=1)
                rows, handles = rows[free], handles[free]
            yield joined(batch, rows, {step.name: Edges(handles)}) if len(rows) else Pause.SHORT


class EdgeEndsOperator(BatchOperator):
    def __init__(self, step: EdgeEnds, elements: Elements) -> None:
        self._step, self._elements = step, elements

    def process(self, batch: Batch) -> Batches:
        step, handles = self._step, edge_handles(batch.column(self._step.name))
        rows = np.flatnonzero((handles != NULL) & (avoided(batch, step.avoid) != handles[:, np.newaxis]).all(axis=1))
        sources, targets = self._elements.edge_ends(handles[rows])
        if step.way == "either":
            both_ways = np.column_stack((np.ones(len(rows), np.bool_), sources != targets)).ravel()
            ends = np.column_stack((sources, targets))
            rows, sources, targets = (
                rows.repeat(2)[both_ways],
                ends.ravel()[both_ways],
                ends[:, ::-1].ravel()[both_ways],
            )
        fits = sources == targets if step.near == step.far else np.ones(len(rows), np.bool_)
        ends_by_name = {step.near: sources, step.far: targets}
        for name in ends_by_name.keys() & batch.names:
            fits &= vertex_numbers(batch.column(name))[rows] == ends_by_name.pop(name)
        columns: dict[str, Column] = {name: Vertices(numbers[fits]) for name, numbers in ends_by_name.items()}
        yield joined(batch, rows[fits], columns) if fits.any() else Pause.SHORT
