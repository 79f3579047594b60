"""Sums that are worked out by walks from each image of an anchor, and how several share their rows."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from motifbase.counting.decomposition.algebra.shapes import Shape
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, NO_LINK
from motifbase.counting.decomposition.sums.simple import Operands, Sum, Worker, scattered_share
from motifbase.counting.decomposition.sums.walk_kernel import (
    EACH,
    GATHER,
    NEXT,
    NONE,
    OPERATION,
    SCALE,
    TO_ENTRIES,
    TO_TOTAL,
    TO_VERTICES,
    Program,
    Rows,
    run_walks,
)
from motifbase.counting.decomposition.sums.weights import laid_end_to_end
from motifbase.counting.exact import Counts
from motifbase.kernels.pausing import EXHAUSTED, Pausable, Pause, new_registers, refuel

ANCHOR_ROW = 0
# Two walks are joined if that saves this share of the second, and they have no more rows than this.
_WORTH_SAVING, _MOST_ROWS = 1 / 4, 40


class Operation(NamedTuple):
    """See OPERATION. It refers to others by their rows, which count from 1."""

    kind: int
    base: int = NONE
    source: int = NONE
    link: int = NO_LINK
    domain: int = EVERY_VERTEX
    after: bool = False
    weights: Sum | None = None
    # It runs once for each image of this anchor: the first, or that of an EACH.
    loop: int = ANCHOR_ROW
    # If it adds to the table, the place of the shape that it counts
    result: int = 0
    # Keeps an EACH from being taken for another
    token: object = None


class Walk(Sum):
    """One program of operations, which counts one shape or several."""

    method = "walks from an anchor"

    def __init__(self, shapes: list[Shape], anchors: int, costs: dict[Operation, float], scatters: bool) -> None:
        """`anchors` is a domain."""
        self._anchors, self._costs = anchors, costs
        inputs = dict.fromkeys(operation.weights for operation in costs if operation.weights)
        super().__init__(shapes[0], list(inputs), sum(costs.values()))
        self.shapes, self.links = shapes, {operation.link for operation in costs} - {NO_LINK}
        self._rows = 1 + len(costs) - len(shapes)
        self.scatters, self.scratch_bytes = scatters, 12 * self._rows

    def joined(self, other: "Walk") -> "Walk | None":
        """Both sums, with their common rows worked out once. None if that saves little, or takes too many rows."""
        if self._anchors != other._anchors:
            return None
        costs, rows = dict(self._costs), {NONE: NONE, ANCHOR_ROW: ANCHOR_ROW}
        places = {each: row for row, each in enumerate(costs, 1)}
        for row, (each, cost) in enumerate(other._costs.items(), 1):
            result = each.result + len(self.shapes) * (each.kind >= TO_TOTAL)
            each = each._replace(base=rows[each.base], source=rows[each.source], loop=rows[each.loop], result=result)
            costs.setdefault(each, cost)
            rows[row] = places.setdefault(each, len(costs))
        shapes, saved = [*self.shapes, *other.shapes], self.cost + other.cost - sum(costs.values())
        if len(costs) - len(shapes) > _MOST_ROWS or saved < _WORTH_SAVING * other.cost:
            return None
        return Walk(shapes, self._anchors, costs, self.scatters or other.scatters)

    def prepare(self, operands: Operands, tables: list[Counts]) -> Program:
        weights, starts = laid_end_to_end(operands, self.inputs, tables)
        results = [0, *accumulate(map(operands.table_length, self.shapes))]
        domains = sorted({each.domain for each in self._costs} - {EVERY_VERTEX})
        read = {each.base for each in self._costs}
        read |= {each.source for each in self._costs if each.kind not in (SCALE, GATHER, TO_TOTAL, TO_VERTICES)}
        operations = dict(enumerate(self._costs, 1))
        # What adds to the table takes no row.
        kept = [ANCHOR_ROW, *(row for row, each in operations.items() if each.kind < TO_TOTAL)]
        places, order = {row: place for place, row in enumerate(kept)}, list(_in_order(operations, ANCHOR_ROW))
        program = []
        for row in order:
            each = operations[abs(row)]
            start = starts[each.weights] if each.weights else results[each.result]
            program.append(
                (
                    each.kind if row > 0 else NEXT,
                    *(places.get(other, NONE) for other in (row, each.base, each.source)),
                    operands.view(each.link) if each.link else NONE,
                    domains.index(each.domain) if each.domain else NONE,
                    each.after,
                    row not in read,
                    each.weights is not None,
                    start - (operands.extent(each.link).start if each.kind == TO_ENTRIES else 0),
                    order.index(-row) + (row > 0) if each.kind == EACH else NONE,
                )
            )
        bitmaps = np.array([operands.symbols.rows[domain] for domain in domains], np.uint64, ndmin=2)
        return Program(np.array(program, OPERATION), bitmaps, weights)

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        # The kernel empties a row before it fills it, so all walks share them.
        rows, count, bound = worker.kept.get(Rows), self._rows, operands.lists.bound
        if rows is None or len(rows.sizes) < count:
            counts, members = np.zeros((count, bound)), np.empty((count, bound + 1), np.int32)
            rows = worker.kept[Rows] = Rows(counts, members, np.zeros(count, np.int64), np.zeros(count, np.int64))
        anchors, registers = scattered_share(operands.vertices(self._anchors), piece, self.pieces), new_registers()
        while True:
            refuel(registers)
            stopped = run_walks(given, rows, operands.lists, anchors, table, modulus, registers)
            worker.states += int(registers["states"])
            if stopped == EXHAUSTED:
                return
            yield Pause.SHORT


def _in_order(operations: dict[int, Operation], loop: int) -> Iterator[int]:
    """The rows of a loop, each after those that it reads. An inner loop runs from its EACH to that negated."""
    inner: dict[int, list[int]] = {row: [] for row, each in operations.items() if each.loop == loop}
    inner |= {row: [*_in_order(operations, row), -row] for row in inner if operations[row].kind == EACH}
    for row in list(inner):
        yield from _after_its_inputs(row, operations, inner)


def _after_its_inputs(row: int, operations: dict[int, Operation], waiting: dict[int, list[int]]) -> Iterator[int]:
    """Takes them out of those that are `waiting`, each with the rows of its inner loop."""
    if row in operations and operations[row].kind == GATHER and row not in waiting:
        row = operations[row].loop
    if row in waiting:
        whole = [row, *waiting.pop(row)]
        for each in (operations[abs(other)] for other in whole):
            yield from _after_its_inputs(each.base, operations, waiting)
            yield from _after_its_inputs(each.source, operations, waiting)
        yield from whole
