"""Sums over a core that is a forest without its anchor: cycles, and paths side by side.

    for each image x of the anchor:
        from the leaves up, work out a row for each vertex of the forest:
            for each of its images y, the ways to map its subtree, given x and y
        add up the rows of the roots, and multiply

A row is one dense array and the list of where it is not 0, so an anchor costs only the walks that leave it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from motifbase.counting.decomposition.algebra.cores import components
from motifbase.counting.decomposition.algebra.shapes import AFTER, Shape, vertices_of
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, NO_LINK, SymbolTable
from motifbase.counting.decomposition.sums.simple import ENTRY_COST, Operands, Sum, Worker, scattered_share
from motifbase.counting.decomposition.sums.statistics import LinkStatistics
from motifbase.counting.decomposition.sums.walk_kernel import (
    NONE,
    OPERATION,
    PULL,
    PUSH,
    TIMES,
    TO_ANCHOR,
    TO_ENTRIES,
    TO_TOTAL,
    TO_VERTICES,
    WEIGH,
    Program,
    Rows,
    run_walks,
)
from motifbase.counting.decomposition.sums.weights import Weights, laid_end_to_end
from motifbase.counting.exact import Counts
from motifbase.kernels.pausing import EXHAUSTED, Pausable, Pause, new_registers, refuel

_ANCHOR_ROW = 0
# Two walks are joined if that saves this share of the second, and they have no more rows than this.
_WORTH_SAVING, _MOST_ROWS = 1 / 4, 32
# Of an entry that is written to or only read, and of each operation for each anchor
_PUSH_COST, _PULL_COST, _OPERATION_COST = 2 * ENTRY_COST, ENTRY_COST * 2 / 3, 2.0


class _Operation(NamedTuple):
    """See OPERATION."""

    kind: int
    base: int = NONE
    source: int = NONE
    link: int = NO_LINK
    domain: int = EVERY_VERTEX
    after: bool = False
    weights: Sum | None = None


class _Size(NamedTuple):
    """Of a row, for one anchor: its members, and the link by which they were reached."""

    members: float
    arrival: int


class Walk(Sum):
    """One program of operations, whose rows give one count or, with nothing open, several."""

    method = "walks from an anchor"

    def __init__(
        self, shape: Shape, anchors: int, costs: dict[_Operation, float], results: list[list[int]], output: int
    ) -> None:
        """`anchors` is a domain. A result is the product of some rows' totals; the last is the open vertex's row."""
        self._anchors, self._costs, self._results, self._output = anchors, costs, results, output
        inputs = dict.fromkeys(operation.weights for operation in costs if operation.weights)
        super().__init__(shape, list(inputs), sum(costs.values()))
        self.links = self.links | {operation.link for operation in costs} - {NO_LINK}
        self.scatters, self.scratch_bytes = output == TO_VERTICES, 12 * (len(costs) + 1)

    def joined(self, coefficient: int, other: "Walk", others_coefficient: int) -> "Walk | None":
        """Both sums, with their common rows worked out once. None if that saves little, or takes too many rows."""
        costs, rows = dict(self._costs), {NONE: NONE, _ANCHOR_ROW: _ANCHOR_ROW}
        for row, (operation, cost) in enumerate(other._costs.items(), 1):
            operation = operation._replace(base=rows[operation.base], source=rows[operation.source])
            costs.setdefault(operation, cost)
            rows[row] = list(costs).index(operation) + 1
        saved = self.cost + other.cost - sum(costs.values())
        if self._anchors != other._anchors or len(costs) > _MOST_ROWS or saved < _WORTH_SAVING * other.cost:
            return None
        results = [*self._results, *([rows[row] for row in result] for result in other._results)]
        both = Walk(self.shape, self._anchors, costs, results, TO_TOTAL)
        both.shapes = [*self.shapes, *other.shapes]
        both.coefficients = [
            *(coefficient * c for c in self.coefficients),
            *(others_coefficient * c for c in other.coefficients),
        ]
        return both

    def prepare(self, operands: Operands, tables: list[Counts]) -> Program:
        weights, starts = laid_end_to_end(operands, self.inputs, tables)
        domains = sorted({operation.domain for operation in self._costs} - {EVERY_VERTEX})
        read = {row for each in self._costs for row in (each.base, each.source)}
        read |= {self._results[0][-1]} if self._output in (TO_VERTICES, TO_ENTRIES) else set()
        operations = [
            (
                *each[:3],
                operands.view(each.link) if each.link else NONE,
                domains.index(each.domain) if each.domain else NONE,
                each.after,
                row not in read,
                each.weights is not None,
                starts[each.weights] if each.weights else 0,
            )
            for row, each in enumerate(self._costs, 1)
        ]
        factors = np.array([row for result in self._results for row in (*result, NONE)])
        rows = np.array([operands.symbols.rows[domain] for domain in domains], np.uint64, ndmin=2)
        link = self.shape.links[0][1] if self._output == TO_ENTRIES else NO_LINK
        entries = (operands.view(link), operands.extent(link).start) if link else (NONE, 0)
        return Program(np.array(operations, OPERATION), factors, rows, weights, self._output, *entries)

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        # The kernel leaves the rows empty, so all walks share them.
        rows, count, bound = worker.kept.get(Rows), len(self._costs) + 1, operands.lists.bound
        if rows is None or len(rows.sizes) < count:
            rows = Rows(np.zeros((count, bound)), np.empty((count, bound + 1), np.int32), np.zeros(count, np.int64))
            worker.kept[Rows] = rows
        anchors, registers = scattered_share(operands.vertices(self._anchors), piece, self.pieces), new_registers()
        while True:
            refuel(registers)
            stopped = run_walks(given, rows, operands.lists, anchors, table, modulus, registers)
            worker.states += int(registers["states"])
            if stopped == EXHAUSTED:
                return
            yield Pause.SHORT


class WalkPlanner:
    """Works out the operations for one core and anchor."""

    def __init__(
        self, shape: Shape, core: int, anchor: int, weights: Weights, symbols: SymbolTable, statistics: LinkStatistics
    ) -> None:
        self.shape, self._core, self._anchor, self._graph = shape, core, anchor, shape.neighbor_masks()
        self._weights, self._symbols, self._statistics = weights, symbols, statistics
        self._anchors = max(1, symbols.sizes[shape.domains[anchor]])
        # The row of each, after the anchor's; and its cost over all anchors
        self._operations: dict[_Operation, int] = {}
        self._costs: dict[_Operation, float] = {}
        self._sizes = [_Size(1, NO_LINK)]

    def walk(self) -> Walk:
        shape, anchor = self.shape, self._anchor
        open = shape.open - 1 if shape.open - 1 != anchor else NONE
        trees = sorted(
            components(self._graph, self._core & ~(1 << anchor)), key=lambda tree: open >= 0 and tree >> open & 1
        )
        roots = [open if open >= 0 and tree >> open & 1 else self._middle(tree) for tree in trees]
        factors = [self._weighed(_ANCHOR_ROW, anchor), *(self._row(root, NONE) for root in roots)]
        output = TO_VERTICES if open == 0 else (TO_TOTAL, TO_ANCHOR, TO_ENTRIES)[shape.open]
        return Walk(shape, shape.domains[anchor], self._costs, [factors], output)

    def _middle(self, tree: int) -> int:
        """A vertex from which the walks are shortest."""
        while tree.bit_count() > 2:
            tree &= ~sum(1 << u for u in vertices_of(tree) if (self._graph[u] & tree).bit_count() == 1)
        return max(vertices_of(tree), key=lambda u: not self.shape.links[u][self._anchor])

    def _row(self, u: int, parent: int) -> int:
        """Of the subtree from u."""
        shape, anchor, sizes = self.shape, self._anchor, self._sizes
        below = {w: self._row(w, u) for w in vertices_of(self._graph[u] & self._core) if w not in (parent, anchor)}
        sources = sorted(below.items(), key=lambda child: sizes[child[1]].members)
        if shape.links[anchor][u]:
            sources.insert(0, (anchor, _ANCHOR_ROW))
        row = NONE
        for w, source in sources:
            push = _Operation(PUSH, NONE, source, shape.links[w][u], shape.domains[u], shape.marks[u] == AFTER)
            # Read the lists of whichever side has fewer members, unless the row is there already.
            if row != NONE and push not in self._operations and sizes[row].members <= sizes[source].members:
                pull = _Operation(PULL, row, source, shape.links[u][w], EVERY_VERTEX, shape.marks[w] == AFTER)
                row = self._add(pull._replace(weights=self._weights.of_edge(u, w)))
            else:
                pushed = self._add(push._replace(weights=self._weights.of_edge(w, u)))
                row = pushed if row == NONE else self._add(_Operation(TIMES, row, pushed))
        return self._weighed(row, u)

    def _weighed(self, row: int, u: int) -> int:
        weights = self._weights.of_vertex(u)
        return self._add(_Operation(WEIGH, row, weights=weights)) if weights else row

    def _add(self, operation: _Operation) -> int:
        """Equal subtrees share their row."""
        if operation not in self._operations:
            self._operations[operation] = len(self._sizes)
            size = self._sizes[operation.source if operation.kind == PUSH else operation.base]
            entries = self._entries_read(size, operation) if operation.link else size.members
            each = _PUSH_COST if operation.kind == PUSH else _PULL_COST
            self._costs[operation] = self._anchors * (_OPERATION_COST + each * entries)
            pushed = _Size(min(entries, self._symbols.sizes[operation.domain]), operation.link)
            self._sizes.append(pushed if operation.kind == PUSH else size)
        return self._operations[operation]

    def _entries_read(self, owners: _Size, operation: _Operation) -> float:
        statistics, link = self._statistics, operation.link
        if not owners.arrival:
            return statistics.entries(link, self.shape.domains[self._anchor]) / self._anchors / (1 + operation.after)
        everything, fanout = statistics.entries(link, EVERY_VERTEX), statistics.fanout(owners.arrival, link)
        if operation.after:
            # No vertex on the way has a longer list than the anchor.
            fanout = math.sqrt(fanout * everything / max(1, self._symbols.sizes[EVERY_VERTEX]))
        return min(everything, owners.members * fanout)
