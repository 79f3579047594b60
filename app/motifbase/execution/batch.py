"""The rows that pass from one operator to the next."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from motifbase.model.arrays import Int32s


@dataclass(slots=True)
class Batch:
    """Valid until the next is asked for. An empty one is a chance to pause, so operators pass those on."""

    # A row of vertex numbers for each row, and the column that each name stands for
    vertices: Int32s
    slots: Mapping[str, int]
    # How many rows each stands for, where that is not one. They may outgrow 64 bits.
    weights: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.vertices)

    @property
    def count(self) -> int:
        return len(self) if self.weights is None else int(self.weights.sum())

    def head(self, rows: int) -> "Batch":
        return Batch(self.vertices[:rows], self.slots, None if self.weights is None else self.weights[:rows])


Batches = Iterator[Batch]
