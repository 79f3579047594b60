"""What a search for a mapping maximizes, and the best that it has found."""

from dataclasses import dataclass

import numpy as np

from motifbase.similarity.alignment.overlap import Overlap
from motifbase.similarity.alignment.partial import Partial
from motifbase.similarity.encoding import UNMAPPED
from motifbase.similarity.progress import Progress

# What Python spends on one call of a kernel and the bookkeeping around it
_CALL_FUEL = 50_000


@dataclass(frozen=True)
class Objective:
    overlap: Overlap
    progress: Progress
    # A common induced subgraph, which scores its vertices alone, in place of the best overlap
    induced: bool = False
    connected: bool = False

    @property
    def round_fuel(self) -> int:
        """What it costs to set a mapping up, and to score it."""
        return _CALL_FUEL + 8 * len(self.overlap.small.colors) + 2 * len(self.overlap.large.colors)

    def offer(self, partial: Partial) -> int:
        """Returns its score."""
        score = int(np.count_nonzero(partial.image != UNMAPPED) if self.induced else partial.earned.sum() // 2)
        self.progress.offer(partial.image, score)
        return score
