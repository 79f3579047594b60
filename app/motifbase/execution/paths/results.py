"""Turns the paths that a search has found into rows."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import BATCH_ROWS, Batch
from motifbase.execution.columns import NULL, Column, Edges, Repeated, Vertices
from motifbase.execution.expressions.attempts import screened
from motifbase.execution.operators.graph.joining import joined
from motifbase.execution.paths.stepping import FAULT, Stepper, numbered, numbers
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int32s, Int64s, positions_in
from motifbase.model.queries.expression import Expression, variables
from motifbase.model.queries.values import EdgeValue, VertexValue
from motifbase.planning.steps import Expand

# Steps in one batch of paths. They become Python values of about so many bytes.
MOST_STEPS, _VALUE_BYTES = BATCH_ROWS, 96


class Pairs(NamedTuple):
    """Incoming rows, each with the end that is wanted of it, unless all are."""

    rows: np.ndarray
    ends: Int32s | None


class Found(NamedTuple):
    """Paths, in the direction of the search."""

    # The incoming row of each
    rows: np.ndarray
    ends: Int32s
    lengths: np.ndarray
    # If they are wanted: the edge, the vertex after it and the stretch of every step, path after path
    steps: Int64s | None = None
    # As in a FAULT column
    faults: Int32s | None = None
    weights: np.ndarray | None = None

    def take(self, chosen: Int64s) -> "Found":
        rows, ends, lengths, steps, faults, weights = self
        if steps is not None:
            steps = steps[positions_in((lengths.cumsum() - lengths)[chosen], lengths[chosen].astype(np.int64))]
        faults, weights = (None if each is None else each[chosen] for each in (faults, weights))
        return Found(rows[chosen], ends[chosen], lengths[chosen], steps, faults, weights)


def wants_steps(step: Expand, where: Sequence[Expression]) -> bool:
    return not step.written.names.isdisjoint(step.read | variables(*where))


class Results:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._step, self._reserved = stepper, stepper.step, stepper.reserve()

    def meeting(self, where: Sequence[Expression], found: Found) -> Pausable[tuple[Found, Int64s]]:
        """With their places among all."""
        places = np.arange(len(found.rows))
        if not (where and len(places)):
            return found, places
        rows = self.rows(found._replace(weights=None), variables(*where)).weighted(None)
        screening = yield from screened(where, rows, self._stepper.context)
        known = {"place": numbered(places)} | ({} if found.faults is None else {FAULT: numbered(found.faults)})
        left = self._stepper.after(screening, Batch.of(len(places), known))
        places = numbers(left, "place").astype(np.int64)
        return found.take(places)._replace(faults=numbers(left, FAULT) if FAULT in left.others else None), places

    def rows(self, found: Found, names: Collection[str]) -> Batch:
        """With those of the step's columns."""
        step, columns = self._step, dict[str, Column]()
        if not step.far_is_bound and step.far in names:
            columns[step.far] = Vertices(found.ends)
        if step.written.length in names:
            columns[step.written.length] = pa.array(found.lengths.astype(np.int64))
        if step.faults and (found.faults is None or found.faults.max() == NULL):
            columns[step.faults] = Repeated(None, len(found.rows))
        elif step.faults:
            columns[step.faults] = np.array([*self._stepper.failures, None])[found.faults].tolist()
        if found.steps is not None:
            columns.update(self._parts(found, found.steps, names))
        weights = found.weights if step.repeats else None
        return joined(self._stepper.batch, found.rows.astype(np.int64, copy=False), columns, weights)

    def _parts(self, found: Found, steps: Int64s, names: Collection[str]) -> Iterator[tuple[str, Column]]:
        step, lengths, count = self._step, found.lengths.astype(np.int64), len(found.rows)
        parts = [part for part in step.written.parts if part.name in names]
        # The last batch may still be in use while this one is made.
        self._reserved.resize(2 * _VALUE_BYTES * len(steps) * (1 + len(parts)))
        starts, legs = lengths.cumsum() - lengths, len(step.course.stretches)
        sizes = lengths[:, np.newaxis]
        if legs > 1:
            owners = np.arange(count).repeat(lengths)
            sizes = np.bincount(owners * legs + steps[:, 2], minlength=count * legs).reshape(count, legs)
        edges, vertices = steps[:, 0], steps[:0, 1]
        if any(part.place % 2 == 0 for part in parts):
            vertices = np.insert(steps[:, 1], starts, self._stepper.near[found.rows])
        # Turned over, each path runs from left to right, and the last of them comes first.
        before = np.arange(count)
        if step.reversed:
            edges, vertices, sizes = edges[::-1], vertices[::-1], sizes[:, ::-1]
            starts, before = len(steps) - starts - lengths, before[::-1]
        if step.written.legs and step.name in names:
            yield step.name, _lists(EdgeValue, edges, starts, lengths, 1)
        for name, leg, place, stride in parts:
            firsts = starts + sizes[:, :leg].sum(axis=1) + place // 2 + (0 if place % 2 else before)
            kind, items = (EdgeValue, edges) if place % 2 else (VertexValue, vertices)
            if stride:
                yield name, _lists(kind, items, firsts, sizes[:, leg], stride)
            else:
                yield name, Edges(items[firsts]) if place % 2 else numbered(items[firsts])


def _lists(kind: Any, items: Int64s, firsts: Int64s, sizes: Int64s, stride: int) -> Column:
    # Paths share most of their steps.
    distinct, places = np.unique(items, return_inverse=True)
    values = np.fromiter(map(kind, distinct.tolist()), object, len(distinct))[places].tolist()
    return [values[first : first + size : stride] for first, size in zip(firsts.tolist(), sizes.tolist(), strict=True)]
