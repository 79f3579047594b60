"""Where a path can lead: how far its end is, and which parts of the graph it can never come back to.

Both are worked out beside a search, and never cost much more than that has so far.
"""

import numpy as np

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import Vertices
from motifbase.execution.paths.kernels.sieves import ORIGIN_BITS, add_distances, distance_entries, keep_near
from motifbase.execution.paths.moves import NEAR, Move, moves_back_in_order, single_moves
from motifbase.execution.paths.stepping import BATCH_WORK, ROW, Stepper, gathered, numbered, numbers
from motifbase.graph.indexes.candidates import Sieve
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.candidates.structure import cycle_heights
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.blocking import may_block
from motifbase.model.hosts.elements import FoundEdges
from motifbase.model.paged import paged_zeros
from motifbase.planning.paths.course import EDGE, EDGES, REGISTERS, VERTEX
from motifbase.planning.slots import filled_vertex

MOST_ORIGINS = 1 << ORIGIN_BITS
# Most vertices that are looked up are not there, which a sparse table tells at once.
_SLOTS_PER_ENTRY = 4
_BYTES_PER_ENTRY = 128
_FAR = 1 << 32
# Beyond these, to list the ends of paths costs more than it spares.
_LONGEST_TAIL, _MOST_TAILS_PER_VERTEX = 8, 2


class _Ball:
    """The vertices near some origins. It takes a course's hops in any order, so it has all that a path can reach."""

    def __init__(
        self, stepper: Stepper, rows: Int64s, centres: Int32s, origins: np.ndarray, backward: bool, with_rows: bool
    ) -> None:
        """Each row has a centre, and one of the origins, which are numbers."""
        self._stepper, self._moves = stepper, single_moves(stepper.course, backward, with_rows)
        self._near, self._far = (VERTEX, NEAR) if backward else (NEAR, VERTEX)
        self._origins = np.zeros(len(stepper.batch), np.int32)
        self._origins[rows] = origins
        self._table, self._reserved = np.zeros(1, np.int64), stepper.reserve()
        self.size = self.radius = self.work = 0
        self._degree, self._began = 1.0, stepper.work
        start = Batch.of(len(rows), {ROW: numbered(rows), self._far: Vertices(centres)})
        self._rim = [self._new(start)] if len(rows) else []

    @property
    def is_whole(self) -> bool:
        most = self._stepper.course.most
        return not self._rim or (most is not None and self.radius >= most)

    @property
    def other_work(self) -> int:
        """The stepper's since this began."""
        return self._stepper.work - self._began - self.work

    def grow_for(self, work: float) -> Pausable[None]:
        """Level by level, as far as that much work in all allows, and half of the spare memory."""
        stepper = self._stepper
        while not self.is_whole:
            rows, before, overhead = sum(map(len, self._rim)), stepper.work, BATCH_WORK * (1 + len(self._moves))
            has_room = 2 * _BYTES_PER_ENTRY * rows * self._degree < stepper.context.memory.spare
            if not has_room or self.work + rows * self._degree + overhead > work:
                return
            self.radius += 1
            yield from self._grow(self._rim)
            stepper.work += BATCH_WORK
            self._degree, self.work = (
                max(1, (stepper.work - before - overhead) / rows),
                self.work + stepper.work - before,
            )

    def _grow(self, rim: list[Batch]) -> Pausable[None]:
        reached = []
        for found in (found for move in self._moves for found in self._follow(move, rim)):
            if isinstance(found, Pause):
                yield found
            elif new := self._new(found):
                reached.append(new)
        self._rim = reached

    def _follow(self, move: Move, rim: list[Batch]) -> Batches:
        return (found for some in gathered(rim) for found in self._stepper.follow(move, some))

    def _new(self, found: Batch) -> Batch:
        """Puts them in the table, at the radius. Gives those that it did not have, as a part of the rim."""
        rows, vertices = numbers(found, ROW), numbers(found, self._far)
        if _SLOTS_PER_ENTRY * (most := self.size + len(rows)) > 2 * len(self._table):
            slots = 1 << (_SLOTS_PER_ENTRY * most).bit_length()
            self._reserved.grow(16 * (slots - len(self._table)))
            held, self._table = self._table[self._table != 0], np.zeros(slots, np.int64)
            add_distances(self._table, held, np.empty(len(held), np.int64))
        entries, new = distance_entries(self._origins[rows], vertices, self.radius), np.empty(len(rows), np.int64)
        new = new[: add_distances(self._table, entries, new)]
        self.size += len(new)
        return Batch.of(len(new), {ROW: Vertices(rows[new]), self._near: Vertices(vertices[new])})


class Horizon(_Ball):
    """Around the known ends of up to MOST_ORIGINS rows or, if they have none, around all that may be an end."""

    def __init__(self, stepper: Stepper, rows: Int64s) -> None:
        if stepper.far is None:
            ends, with_rows = possible_ends(stepper), False
            rows, origins = rows[:1].repeat(len(ends)), np.zeros(len(ends), np.int64)
        else:
            ends = stepper.far[rows]
            with_rows = any(move.reads - REGISTERS for move in single_moves(stepper.course, True, True))
            is_shared = not with_rows and len(rows) > 1
            origins = np.unique(ends, return_inverse=True)[1] if is_shared else np.arange(len(rows))
        super().__init__(stepper, rows, ends, origins, True, with_rows)
        self._in_order, self._inside = () if with_rows else moves_back_in_order(stepper.course), self._rim.copy()

    def _grow(self, rim: list[Batch]) -> Pausable[None]:
        """At first it lists the last steps of paths, whose order rules out most. Then it goes on from all it has."""
        if not self._in_order:
            yield from super()._grow(rim)
            return
        tails = []
        for found in self._follow(self._in_order[self.radius > 1], rim):
            if isinstance(found, Pause):
                yield found
                continue
            self._inside.append(self._new(found))
            tail = {ROW: found.column(ROW), VERTEX: found.column(NEAR), EDGES[1]: found.column(EDGE)}
            tails.append(Batch.of(len(found), tail).owned())
        self._rim = tails
        if sum(map(len, tails)) > _MOST_TAILS_PER_VERTEX * self.size or (tails and self.radius >= _LONGEST_TAIL):
            self._rim, self._in_order = self._inside, ()

    def sieves(self, paths: Batch, length: int) -> list[Sieve]:
        """For the step that makes them so long."""
        most = self._stepper.course.most
        left = _FAR if most is None else min(most - length, _FAR)
        return [(self._keep_near, (self._origins[numbers(paths, ROW)], left))]

    def _keep_near(self, found: FoundEdges, first: int, last: int, origins: Int32s, left: int) -> int:
        """It may have grown while the step waited."""
        is_known = left <= self.radius or self.is_whole
        return keep_near(found, first, last, self._table, origins, left) if is_known else last


def possible_ends(stepper: Stepper) -> Int32s:
    assert stepper.step.ends
    may_block()
    wanted, host = filled_vertex(stepper.step.ends, stepper.context.parameters), stepper.host
    if wanted.pins is None:
        return host.find(False, wanted.label, wanted.where).astype(np.int32)
    return np.array(list(host.numbers_of(sorted(wanted.pins)).values()), np.int32)


class Region(_Ball):
    """All that the rows' paths could reach."""

    def __init__(self, stepper: Stepper, rows: Int64s) -> None:
        super().__init__(stepper, rows, stepper.near[rows], np.zeros(len(rows)), False, len(rows) == 1)
        self._arcs = [np.empty((2, 0), np.int32)]
        # Once it is whole. By vertex, as in `cycle_heights`.
        self.heights: Int32s | None = None

    def grow_for(self, work: float) -> Pausable[None]:
        yield from super().grow_for(work)
        if self.is_whole and self.heights is None:
            may_block()
            vertices, ends = np.unique(np.hstack(self._arcs), return_inverse=True)
            self._reserved.grow(4 * (bound := self._stepper.host.info.number_bound))
            self.heights = paged_zeros((bound,), np.int32)
            self.heights[vertices] = cycle_heights(ends[0], ends[1], len(vertices))

    def _new(self, found: Batch) -> Batch:
        if self.radius:
            self._reserved.grow(32 * len(found))
            self._arcs.append(np.stack((numbers(found, NEAR), numbers(found, VERTEX))))
        return super()._new(found)
