"""An operator that needs all its rows before it gives any."""

import threading
from abc import abstractmethod
from typing import Protocol, Self

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.context import Context
from motifbase.execution.operators.operator import Operator
from motifbase.kernels.pausing import Pausable


class Gathering(Protocol):
    """What one thread at a time has made of some of the rows."""

    def add(self, batch: Batch) -> Pausable[None]: ...

    def merge(self, other: Self) -> Pausable[None]: ...

    def result(self) -> Batches: ...


class BlockingOperator(Operator):
    """Each thread gathers alone and then merges. The last to leave gives the result; one that fails never leaves."""

    def __init__(self, context: Context) -> None:
        self._context, self._lock = context, threading.Lock()
        self._inside, self._taken = 0, False
        self._left_behind: Gathering | None = None

    @abstractmethod
    def start(self) -> Gathering: ...

    def run(self, batches: Batches) -> Batches:
        with self._lock:
            if self._taken:
                return
            self._inside += 1
        mine = self.start()
        for batch in batches:
            if isinstance(batch, Batch):
                yield from mine.add(batch)
                yield from self._context.pause()
            else:
                yield batch
        while True:
            with self._lock:
                other, self._left_behind = self._left_behind, None
                if other is None:
                    self._inside -= 1
                    if self._inside:
                        self._left_behind = mine
                        return
                    self._taken = True
                    break
            yield from other.merge(mine)
            mine = other
        self._context.deadline.check()
        yield from mine.result()
