"""A largest common subgraph by all means: McSplit, in turns with the steps that find and prove near-copies."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from motifbase.kernels.pausing import EXHAUSTED, PAUSED, Pausable, Pause, new_registers, refuel
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.limits import Limits
from motifbase.model.ownership import weakly
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.alignment.overlap import overlap_of
from motifbase.similarity.bounds.counting import in_common
from motifbase.similarity.bounds.deletions import deletion_steps
from motifbase.similarity.common.mappings import Mappings, new_buffer
from motifbase.similarity.common.mcsplit import McSplit
from motifbase.similarity.components import component_sizes
from motifbase.similarity.encoding import UNMAPPED, Encoded
from motifbase.similarity.isomorphism.bliss_pool import BlissPool
from motifbase.similarity.isomorphism.whole import search_for_whole, smaller_first
from motifbase.similarity.progress import Progress
from motifbase.similarity.schedule import Schedule, Step


class Largest:
    """A MappingSearch whose calls are turns of its steps. Each writes the best mapping, if it has `min_size`."""

    def __init__(
        self,
        graphs: tuple[GraphArrays, GraphArrays],
        pair: Encoded,
        connected: bool,
        min_size: int,
        bliss: BlissPool,
        limits: Limits,
        deadline: Deadline,
    ) -> None:
        left, right = pair.graphs
        ceiling = in_common(left.colors, right.colors)
        self._mcsplit, self._found = McSplit(left, right, connected, ceiling, limits), new_buffer(ceiling)
        if connected:
            ceiling = min(ceiling, *(int(component_sizes(graph).max(initial=0)) for graph in pair.graphs))
        ordered = smaller_first(*graphs)
        self._swapped = ordered[0] is not graphs[0]
        if self._swapped:
            pair = replace(pair, graphs=pair.graphs[::-1], ids=pair.ids[::-1])
        overlap = overlap_of(pair)
        self._progress = progress = Progress(overlap.pins.copy(), min_size - 1, ceiling)
        self.schedule = schedule = Schedule(Objective(overlap, progress, True, connected), limits, deadline)
        exhaustive = Step("mcsplit", weakly(self._split)())

        def steps() -> Pausable[None]:
            # One turn settles small graphs, and leaves something to show whenever time runs out.
            schedule.take_turn(exhaustive)
            if progress.proven:
                return
            yield Pause.LONG
            if progress.ceiling == len(progress.image) and (
                whole := search_for_whole(ordered, pair, "induced", bliss, limits, deadline)
            ):
                yield from schedule.try_whole(*whole)
            yield from schedule.approximate()
            yield from schedule.close_in(exhaustive, *deletion_steps(ordered, pair, None, progress, limits, deadline))

        self._steps = steps()
        self.registers, self.pause = new_registers(), Pause.SHORT

    def advance(self, buffer: Mappings, min_size: int) -> int:
        progress, states = self._progress, self._progress.states
        with suppress(TimedOut):
            self.pause = next(self._steps, Pause.SHORT)
        self.registers["states"] = progress.states - states
        if progress.score >= min_size:
            mapped = np.flatnonzero(progress.image != UNMAPPED)
            small, large = self._sides(buffer)
            small[: len(mapped)], large[: len(mapped)] = mapped, progress.image[mapped]
            buffer.start[1], self.registers["written"] = len(mapped), 1
        return EXHAUSTED if progress.proven else PAUSED

    def _split(self) -> Pausable[None]:
        progress, registers = self._progress, self._mcsplit.registers
        while True:
            refuel(registers)
            status = self._mcsplit.advance(self._found, progress.score + 1)
            progress.states += int(registers["states"])
            if registers["written"]:
                size, image = int(self._found.start[1]), np.full_like(progress.image, UNMAPPED)
                small, large = self._sides(self._found)
                image[small[:size]] = large[:size]
                progress.offer(image, size)
            if status == EXHAUSTED:
                return progress.refute(progress.score + 1)
            yield Pause.SHORT

    def _sides(self, mappings: Mappings) -> tuple[np.ndarray, np.ndarray]:
        """The smaller graph's column first."""
        return (mappings.rights, mappings.lefts) if self._swapped else (mappings.lefts, mappings.rights)
