"""Plans the walks that add up a core. Without its anchor, most cores are forests: cycles, and paths side by side.

    for each image x of the anchor:
        from the leaves up, work out a row for each vertex of the forest:
            for each of its images y, the ways to map its subtree, given x and y
        add up the rows of the roots, and multiply

A row is one dense array and the list of where it is not 0, so an anchor costs only the walks that leave it. Where a
cycle is left, one of its vertices becomes a further anchor, in a loop within the first. A row is worked out in the
outermost loop that it depends on, and hubs become anchors first, so the loops of light anchors never read a hub's list.
"""

import math
from typing import NamedTuple

from motifbase.counting.decomposition.algebra.cores import border, components, pruned
from motifbase.counting.decomposition.algebra.shapes import AFTER, HUB, LIGHT, Shape, vertices_of
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, NO_LINK
from motifbase.counting.decomposition.hubs import Hubs
from motifbase.counting.decomposition.sums.simple import ENTRY_COST
from motifbase.counting.decomposition.sums.statistics import LinkStatistics
from motifbase.counting.decomposition.sums.walk_kernel import (
    ALL,
    EACH,
    GATHER,
    NONE,
    PULL,
    PUSH,
    SCALE,
    TIMES,
    TO_ENTRIES,
    TO_TOTAL,
    TO_VERTICES,
    WEIGH,
)
from motifbase.counting.decomposition.sums.walks import ANCHOR_ROW, Operation, Walk
from motifbase.counting.decomposition.sums.weights import Weights

# Of an entry that is written to or only read, and of each run of an operation
_PUSH_COST, _PULL_COST, _OPERATION_COST = 2 * ENTRY_COST, ENTRY_COST * 2 / 3, 2.0
# Of one anchor's neighbours, those that are another's too
_COMMON_SHARE = 1 / 8
_OPEN_EDGE = 0b11

# The row of each vertex that is an anchor, from the outermost loop in
Anchors = dict[int, int]


class _Row(NamedTuple):
    # In one turn of the loop for which it lasts
    members: float
    # The link by which they were reached. None for the first anchor, and for hubs.
    arrival: int
    loop: int


class WalkPlanner:
    """For one core. Parts of it are bit masks."""

    def __init__(
        self, shape: Shape, anchor: int, weights: Weights, statistics: LinkStatistics, hubs: Hubs | None
    ) -> None:
        self._shape, self._anchor, self._graph = shape, anchor, shape.neighbor_masks()
        self._weights, self._sizes, self._hubs = weights, statistics.symbols.sizes, hubs
        self._domains, self._statistics = list(shape.domains), statistics
        if hubs:
            # Each mark keeps a walk from passing through hubs.
            self._statistics = hubs.light_statistics if shape.marks[anchor] else hubs.statistics
            self._domains = hubs.domains(shape)
        # The row of each, after the anchor's; and its cost over all anchors
        self._operations: dict[Operation, int] = {}
        self._costs: dict[Operation, float] = {}
        self._rows = [_Row(1, NO_LINK, ANCHOR_ROW)]
        # Of each loop, in all
        self._turns = {ANCHOR_ROW: max(1.0, self._sizes[self._domains[anchor]])}

    def walk(self, core: int, degree: float = 0) -> Walk:
        """Given a `degree`, it plans for an endless graph in which each vertex has that."""
        shape, anchor, self._degree = self._shape, self._anchor, degree
        own, rest, anchors = self._weighed(ANCHOR_ROW, anchor), core & ~(1 << anchor), {anchor: ANCHOR_ROW}
        # Only an anchor's entries are at hand.
        while shape.open == 2 and 0 not in anchors:
            part = self._around(_OPEN_EDGE, rest)
            outer = self._scaled(own, rest & ~part, anchors)
            u = self._next_anchor(part, anchors) if pruned(self._graph, part) & shape.marked(HUB) else 0
            own, rest, anchors = self._anchored(u, part, _OPEN_EDGE, anchors)
            own = self._add(Operation(SCALE, own, outer))
        if shape.open == 2 and 1 in anchors:
            output = Operation(TO_ENTRIES, anchors[1], self._scaled(own, rest, anchors))
        else:
            kind = (TO_TOTAL, TO_VERTICES, TO_ENTRIES)[shape.open]
            output = Operation(kind, *self._factors(shape.open - 1 if shape.open else anchor, own, rest, anchors))
        self._add(output._replace(link=shape.links[0][1] if shape.open == 2 else NO_LINK))
        walk = Walk([shape], self._domains[anchor], self._costs, bool(shape.open and anchor))
        walk.pieces = min(walk.pieces, int(self._turns[ANCHOR_ROW]))
        return walk

    def _factors(self, u: int, own: int, rest: int, anchors: Anchors) -> tuple[int, int]:
        """The counts for u, as a row and one whose total multiplies it. `own` is the row of the last anchor."""
        if part := self._around(1 << u, rest):
            return self._row(u, part, anchors), self._scaled(own, rest & ~part, anchors)
        last = next(components(self._graph, rest), 0)
        return self._scaled(own, rest & ~last, anchors), self._rooted(last, anchors) if last else NONE

    def _around(self, vertices: int, among: int) -> int:
        return sum(part for part in components(self._graph, among) if part & vertices)

    def _scaled(self, row: int, among: int, anchors: Anchors) -> int:
        """By the ways to map those vertices."""
        for part in components(self._graph, among):
            row = self._add(Operation(SCALE, row, self._rooted(part, anchors)))
        return row

    def _rooted(self, part: int, anchors: Anchors) -> int:
        """The row of a vertex from which the walks of the innermost loop are shortest."""
        if pruned(self._graph, part):
            return self._row(self._next_anchor(part, anchors), part, anchors)
        near = self._graph[self._innermost(part, anchors)]
        tree = pruned(self._graph, part, near)
        while tree.bit_count() > 2:
            tree &= ~sum(1 << u for u in vertices_of(tree) if (self._graph[u] & tree).bit_count() == 1)
        return self._row(max(vertices_of(tree), key=lambda u: not near >> u & 1), part, anchors)

    def _innermost(self, part: int, anchors: Anchors) -> int:
        return [u for u in anchors if self._graph[u] & part][-1]

    def _next_anchor(self, part: int, anchors: Anchors) -> int:
        """Of a part with cycles: a hub, or else one with few images for each of the innermost anchor."""
        graph, near = self._graph, self._graph[self._innermost(part, anchors)]
        cycles = pruned(graph, part)
        reached = border(graph, self._around(near, part & ~cycles))

        def merit(u: int) -> tuple[int, ...]:
            return self._shape.marks[u] == HUB, near >> u & 1, reached >> u & 1, (graph[u] & cycles).bit_count()

        return max(vertices_of(cycles), key=merit)

    def _anchored(self, u: int, part: int, wanted: int, anchors: Anchors) -> tuple[int, int, Anchors]:
        """Begins a loop over u. Gives its row with the branches that have nothing wanted, the rest, and the anchors."""
        branches = (each for each in components(self._graph, part & ~(1 << u)) if not each & wanted)
        own = 1 << u | sum(each for each in branches if (self._graph[u] & each).bit_count() == 1)
        images, loop = self._row(u, own, anchors), anchors[self._innermost(part, anchors)]
        # If walks shared two loops that lie side by side, they might need them in opposite orders.
        token = object() if any(each.kind == EACH and each.loop == loop for each in self._costs) else None
        row = self._add(Operation(EACH, images, loop=loop, token=token))
        if self._shape.marks[u] == HUB:
            self._rows[row] = self._rows[row]._replace(arrival=NO_LINK)
        return self._add(Operation(TIMES, row, images)), part & ~own, anchors | {u: row}

    def _row(self, u: int, part: int, anchors: Anchors) -> int:
        """For each image of u, the ways to map a connected part."""
        shape, graph, rows = self._shape, self._graph, self._rows
        branches = list(components(graph, part & ~(1 << u)))
        if any((graph[u] & each).bit_count() > 1 for each in branches):
            inner = self._anchored(self._next_anchor(part, anchors), part, 1 << u, anchors)
            return self._add(Operation(GATHER, *self._factors(u, *inner)))
        below = {w: self._row(w, self._around(1 << w, sum(branches)), anchors) for w in vertices_of(graph[u] & part)}
        sources = [(w, row) for w, row in anchors.items() if shape.links[w][u]]
        row = NONE
        for w, source in sources + sorted(below.items(), key=lambda child: rows[child[1]].members):
            after, loop = shape.marks[u] == AFTER, rows[source].loop
            push = Operation(PUSH, NONE, source, shape.links[w][u], self._domains[u], after, loop=loop)
            # Read the lists of whichever side has fewer members, unless the row is there already.
            # In an inner loop, a row that meets itself is one that other walks push too.
            may_pull = row != NONE and rows[row].loop == loop and push not in self._operations
            may_pull &= loop == ANCHOR_ROW or row != source
            if may_pull and rows[row].members <= rows[source].members:
                pull = Operation(PULL, row, source, shape.links[u][w], EVERY_VERTEX, shape.marks[w] == AFTER)
                row = self._add(pull._replace(weights=self._weights.of_edge(u, w)))
            else:
                share = self._hubs.light_share if self._hubs and shape.marks[u] == shape.marks[w] == LIGHT else 1
                pushed = self._add(push._replace(weights=self._weights.of_edge(w, u)), share)
                share = _COMMON_SHARE if w in anchors else 1
                row = pushed if row == NONE else self._add(Operation(TIMES, row, pushed), share)
        return self._weighed(self._add(Operation(ALL, domain=self._domains[u])) if row == NONE else row, u)

    def _weighed(self, row: int, u: int) -> int:
        weights = self._weights.of_vertex(u)
        return self._add(Operation(WEIGH, row, weights=weights)) if weights else row

    def _add(self, operation: Operation, share: float = 1) -> int:
        """Equal subtrees share their row. It has this `share` of the members that it could have."""
        kind, row = operation.kind, len(self._rows)
        inputs = [self._rows[each] for each in (operation.base, operation.source) if each != NONE]
        operation = operation._replace(loop=(loop := max([operation.loop, *(each.loop for each in inputs)])))
        if operation in self._operations:
            return self._operations[operation]
        candidates, turns = self._sizes[operation.domain], self._turns[loop]
        members, arrival, _ = inputs[0] if inputs else _Row(candidates, NO_LINK, loop)
        entries = self._entries_read(members, arrival, operation) if kind in (PUSH, PULL) else members
        if kind == PUSH:
            members, arrival = entries if self._degree else min(share * entries, candidates), operation.link
        elif kind == EACH:
            self._turns[row], members, loop = turns * max(members, 1e-6), 1, row
        elif kind == GATHER:
            loop = list(self._costs)[loop - 1].loop
            members = min(members * turns / self._turns[loop], self._sizes[EVERY_VERTEX])
        elif kind == TIMES and loop != ANCHOR_ROW:
            entries = min(each.members for each in inputs)
            members = share * entries
        cost = turns * (_OPERATION_COST + (_PUSH_COST if kind == PUSH else _PULL_COST) * entries)
        # To add up a row costs little beside filling it.
        self._costs[operation] = cost if kind < SCALE else 0
        self._operations[operation] = row
        self._rows.append(_Row(members, arrival, loop))
        return row

    def _entries_read(self, owners: float, arrival: int, operation: Operation) -> float:
        statistics, link = self._statistics, operation.link
        if self._degree:
            return owners * self._degree
        if self._hubs and not arrival and self._shape.marks[self._anchor] == HUB:
            return owners * self._hubs.degree
        if not arrival:
            first = self._domains[self._anchor]
            return owners * statistics.entries(link, first) / self._turns[ANCHOR_ROW] / (1 + operation.after)
        everything, fanout = statistics.entries(link, EVERY_VERTEX), statistics.fanout(arrival, link)
        if operation.after:
            # No vertex on the way has a longer list than the anchor.
            fanout = math.sqrt(fanout * everything / max(1, self._sizes[EVERY_VERTEX]))
        return min(everything, owners * fanout)
