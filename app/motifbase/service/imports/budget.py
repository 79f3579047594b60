"""Bounds the imports at work: how many there are, and their memory."""

import dataclasses
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psutil

from motifbase.assembly.spooling import MOST_RUN_BYTES, RUNS_HELD
from motifbase.assembly.staging import VERTEX_BYTES, Staging
from motifbase.formats.input.source import ImportLimits
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy, TooLarge
from motifbase.model.limits import GIB, MIB
from motifbase.model.memory import usable_memory
from motifbase.model.messages import hinted
from motifbase.service.imports.disk import SPOOLED_COPIES
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler

_POLL_SECONDS = 0.2
# A compressed edge takes a byte or more. Only a file that repeats itself grows a thousandfold.
_ANY_UPLOAD_BYTES, _BYTES_A_BYTE = GIB, 1000
# An import this small is never turned away for the sake of others.
_TRIFLING_BYTES = 16 * MIB
# For the batches on their way in and out
_BUFFER_BYTES = 128 * MIB
_ADVICE = hinted("If the graph is really that large, set {MOTIFBASE_MAX_IMPORT_BYTES} higher.")


class ImportBudget:
    """A part of the runtime."""

    def __init__(self, runtime: Runtime) -> None:
        settings = self._settings = runtime.settings
        self._total = settings.max_import_bytes or usable_memory() // 2
        # A quarter goes to sorting, and the rest is left for the vertices.
        self.run_bytes = min(self._total // (4 * RUNS_HELD), MOST_RUN_BYTES)
        self._searches = runtime.part(Scheduler).memory
        self._free = threading.Semaphore(settings.max_imports)
        self._claims: dict[object, int] = {}
        self._lock = threading.Lock()

    def allowance(self, upload_bytes: int | None = None) -> int:
        if self._settings.max_import_bytes or upload_bytes is None:
            return self._total
        return min(self._total, _ANY_UPLOAD_BYTES + _BYTES_A_BYTE * upload_bytes)

    def limits(self, upload_bytes: int) -> ImportLimits:
        fitting = self.allowance(upload_bytes) // VERTEX_BYTES
        return ImportLimits(**dataclasses.asdict(self._settings.limits), fitting_vertices=fitting)

    def needed(self, staging: Staging) -> int:
        runs = RUNS_HELD * min(self.run_bytes, staging.spooled_bytes)
        return staging.resident_bytes + runs + min(runs // 2, _BUFFER_BYTES)

    def check_expansion(self, staging: Staging, upload_bytes: int | None) -> None:
        """Spooled rows cost no memory, but a small upload must not fill the disk with them either."""
        if upload_bytes is not None:
            most = (self._settings.max_import_bytes or _ANY_UPLOAD_BYTES) + _BYTES_A_BYTE * upload_bytes
            if SPOOLED_COPIES * staging.spooled_bytes > most:
                raise TooLarge(
                    f"The upload of {upload_bytes:,} bytes expands to rows that need more than {most // MIB:,} MiB. "
                    + _ADVICE,
                    "import_memory",
                )

    @contextmanager
    def turn(self, deadline: Deadline, upload_bytes: int | None) -> Iterator[Callable[[int], None]]:
        """Gives a function that hears how much memory the import will need, and raises if it cannot have it."""
        allowance, process, key = self.allowance(upload_bytes), psutil.Process(), object()
        while not self._free.acquire(timeout=_POLL_SECONDS):
            deadline.check()
        # A reader may hold rows that it has not handed over. They show only in the process's size, with all else.
        ceiling = _own_bytes(process) + allowance + self._settings.memory_cache_bytes

        def claim(needed: int) -> None:
            with self._lock:
                others = sum(size for other, size in self._claims.items() if other is not key)
                searches = max(self._settings.max_search_bytes, self._searches.used)
                if needed > allowance or _own_bytes(process) > ceiling + others + searches:
                    raise TooLarge(
                        f"The import needs more than the {allowance // MIB:,} MiB of memory that it may take. "
                        + _ADVICE,
                        "import_memory",
                    )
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


def _own_bytes(process: psutil.Process) -> int:
    """Without the pages of mapped files, where the system tells them apart."""
    memory = process.memory_info()
    return memory.rss - getattr(memory, "shared", 0)
