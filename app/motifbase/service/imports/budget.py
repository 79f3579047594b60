"""Bounds the imports at work: how many there are, and their memory."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from motifbase.assembly.spooling import MOST_RUN_BYTES, RUNS_HELD
from motifbase.assembly.staging import Staging
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy
from motifbase.model.limits import MIB
from motifbase.model.messages import hinted
from motifbase.service.runtime import Runtime

_POLL_SECONDS = 0.2
# An import this small is never turned away for the sake of others.
_TRIFLING_BYTES = 16 * MIB
# For the batches on their way in and out
_BUFFER_BYTES = 128 * MIB


class ImportBudget:
    """A part of the runtime."""

    def __init__(self, runtime: Runtime) -> None:
        self.allowance = runtime.settings.allowance
        self._total = self.allowance.total_bytes
        # A quarter goes to sorting, and the rest is left for the vertices.
        self.run_bytes = min(self._total // (4 * RUNS_HELD), MOST_RUN_BYTES)
        self._free = threading.Semaphore(runtime.settings.max_imports)
        self._claims: dict[object, int] = {}
        self._lock = threading.Lock()

    def needed(self, staging: Staging) -> int:
        runs = RUNS_HELD * min(self.run_bytes, staging.spooled_bytes)
        return staging.resident_bytes + runs + min(runs // 2, _BUFFER_BYTES)

    @contextmanager
    def turn(self, deadline: Deadline) -> Iterator[Callable[[int], None]]:
        """Gives a function that hears how much memory the import will need, and raises if others hold it."""
        key = object()
        while not self._free.acquire(timeout=_POLL_SECONDS):
            deadline.check()

        def claim(needed: int) -> None:
            with self._lock:
                others = sum(size for other, size in self._claims.items() if other is not key)
                if needed > _TRIFLING_BYTES and needed + others > self._total:
                    # At once, so that the others do not give up too
                    self._claims.pop(key, None)
                    raise Busy(
                        hinted("Other imports hold the memory of {MOTIFBASE_MAX_IMPORT_BYTES}. Try again after them."),
                        "too_many_imports",
                    )
                self._claims[key] = needed

        try:
            yield claim
        finally:
            with self._lock:
                self._claims.pop(key, None)
            self._free.release()
