"""Lists for the breadth-first kernel, where no view has a step's conditions. Each is made when it is first missed."""

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch
from motifbase.execution.columns import NULL, Vertices
from motifbase.execution.operators.relational.numbering import grown
from motifbase.execution.paths.moves import single_moves
from motifbase.execution.paths.stepping import FAULT, Stepper, numbered, numbers
from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.fetching.fetcher import Miss
from motifbase.model.arrays import Int32s
from motifbase.model.memory import Reservation
from motifbase.model.paged import paged_zeros

_OWNER = "path\0owner"


class ReachedLists:
    """View 0 leads forward, and view 1 back. They leave out the edges for which a condition fails."""

    def __init__(self, bound: int, reserved: Reservation, with_repeats: bool) -> None:
        """Only `with_repeats` has a list a neighbour once for each edge."""
        self._reserved, self._with_repeats, self._filled = reserved, with_repeats, 1
        reserved.grow(32 * bound)
        starts, ends = paged_zeros((2, 2 * bound), np.int64)
        self.lists = AdjacencyLists(starts, ends, np.zeros(1, np.int32), np.empty((0, 0, 0), np.uint64), bound, False)
        self.has_failed = self.is_whole = False
        # As a stepper's
        self.work = 0

    def add(self, stepper: Stepper, miss: Miss) -> Pausable[None]:
        """Once it has cost as much as all the lists would, it makes them all."""
        is_paid_for = self.work > stepper.host.info.edge_count
        wanted = stepper.host.facts().numbers if is_paid_for else np.append(miss.upcoming(1 << 31), miss.vertex)
        for first in range(0, len(wanted), BATCH_ROWS):
            some, before = np.unique(wanted[first : first + BATCH_ROWS]).astype(np.int32), stepper.work
            yield from self._add(stepper, miss.place, some[self.lists.end[self.lists.slots(miss.place)][some] == 0])
            self.work += stepper.work - before
        self.is_whole |= is_paid_for and not miss.place

    def _add(self, stepper: Stepper, view: int, vertices: Int32s) -> Pausable[None]:
        [move], pairs = single_moves(stepper.course, bool(view), False), [np.empty(0, np.int64)]
        given = {move.follow.near: Vertices(vertices), _OWNER: numbered(np.arange(len(vertices)))}
        for found in stepper.follow(move, Batch.of(len(vertices), given)) if len(vertices) else ():
            if isinstance(found, Pause):
                yield found
                continue
            self._reserved.grow(8 * len(found))
            pairs.append(numbers(found, _OWNER).astype(np.int64) << 32 | numbers(found, move.follow.far))
            if FAULT in found.others:
                self.has_failed, pairs[-1] = True, pairs[-1][numbers(found, FAULT) == NULL]
        entries = np.concatenate(pairs) if self._with_repeats else np.unique(np.concatenate(pairs))
        offsets = self._filled + (entries >> 32).searchsorted(np.arange(len(vertices) + 1))
        slots, self._filled = view * self.lists.bound + vertices.astype(np.int64), int(offsets[-1])
        self.lists = self.lists._replace(neighbors=grown(self.lists.neighbors, self._filled))
        self.lists.neighbors[offsets[0] : self._filled] = entries.astype(np.int32)
        self.lists.start[slots], self.lists.end[slots] = offsets[:-1], offsets[1:]
