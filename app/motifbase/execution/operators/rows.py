"""The operators that choose among rows and columns."""

import threading
from typing import Protocol

from motifbase.execution.batch import Batch, Batches
from motifbase.model.plan import Limit, Project


class Operator(Protocol):
    def run(self, batches: Batches) -> Batches: ...


class ProjectOperator:
    def __init__(self, step: Project) -> None:
        self._names = step.names

    def run(self, batches: Batches) -> Batches:
        slots = None
        for batch in batches:
            slots = slots or {name: batch.slots[name] for name in self._names}
            yield Batch(batch.vertices, slots, batch.weights)


class LimitOperator:
    def __init__(self, step: Limit) -> None:
        self._left, self._lock = step.count, threading.Lock()

    def run(self, batches: Batches) -> Batches:
        while self._left and (batch := next(batches, None)) is not None:
            yield batch.head(self.claim(len(batch)))

    def claim(self, rows: int) -> int:
        """How many of these are within the limit."""
        with self._lock:
            granted = min(rows, self._left)
            self._left -= granted
            return granted
