"""What all calls in a process share: settings, threads, and an event loop of their own for the executor."""

import asyncio
import atexit
import os
import threading
from functools import cache

from motifbase.execution.executor import Threads
from motifbase.kernels.cores import usable_cores
from motifbase.model.allowance import Allowance
from motifbase.model.limits import Limits
from motifbase.model.memory import MemoryPool
from motifbase.planning.options import PlanningOptions
from motifbase.questions.reading import RequestReader
from motifbase.running.engine import Engine
from motifbase.similarity.isomorphism.bliss_pool import BlissPool

# They are started only as they are needed.
_BLOCKING_THREADS = 64


class LocalEngine(Engine):
    def __init__(self) -> None:
        self.limits, self.allowance, count, total_bytes = Limits(), Allowance(), usable_cores(), None
        if any(name.startswith(("MOTIFBASE_MAX_", "MOTIFBASE_THREADS")) for name in os.environ):
            # Slow to import, and seldom needed
            from motifbase.settings import read_settings

            settings = read_settings()
            self.limits, self.allowance = settings.limits, settings.allowance
            count, total_bytes = settings.threads, settings.max_total_search_bytes
        planning, memory = PlanningOptions(), MemoryPool(self.limits.max_search_bytes, total_bytes)
        super().__init__(Threads(count, _BLOCKING_THREADS, memory), planning)
        self.reader, self.bliss = RequestReader(self.limits, planning.matchers), BlissPool(count)
        self.loop = asyncio.new_event_loop()
        threading.Thread(target=self.loop.run_forever, name="motifbase", daemon=True).start()


_lock = threading.Lock()
_started = cache(LocalEngine)


def engine() -> LocalEngine:
    with _lock:
        return _started()


@atexit.register
def _stop() -> None:
    if _started.cache_info().currsize:
        _started().bliss.close()


if hasattr(os, "register_at_fork"):
    # A child has none of the threads.
    os.register_at_fork(after_in_child=_started.cache_clear)
