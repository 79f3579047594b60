"""Admits searches to the threads, and cuts them short when the service stops."""

import asyncio
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from motifbase.execution.allocators import release_free_pages, use_one_allocator
from motifbase.execution.executor import Executor, Threads
from motifbase.model.blocking import WouldBlock, non_blocking
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy, Unavailable
from motifbase.model.memory import MemoryPool
from motifbase.model.messages import hinted
from motifbase.service.runtime import Runtime

Result = TypeVar("Result")

# A search in the database has one for each thread and one more. One that has ended may still be closing, or finishing a
# load for the next. They are started only as they are needed.
_MORE_BLOCKING_THREADS_PER_SEARCH = 2
# A light request needs the interpreter several times, and each time waits this long for a thread that parses or
# evaluates in Python. Python's default is 5 ms. With less than this, streams slow down.
_SWITCH_SECONDS = 0.002
_RELEASING_SECONDS = 10.0


def stopping() -> Unavailable:
    return Unavailable("The service is stopping. Try again shortly.", "stopping")


class Scheduler:
    def __init__(self, runtime: Runtime) -> None:
        use_one_allocator()
        # Each copy that is compacted or loaded again leaves holes in the heap of the thread that made the last.
        runtime.duties.add("Releasing free memory", release_free_pages, _RELEASING_SECONDS)
        sys.setswitchinterval(_SWITCH_SECONDS)
        settings = runtime.settings
        self._most, threads = settings.max_searches, settings.threads
        self.memory = MemoryPool(settings.max_search_bytes, settings.max_total_search_bytes)
        self.threads = Threads(threads, (threads + _MORE_BLOCKING_THREADS_PER_SEARCH) * self._most + 4, self.memory)
        self.searches = 0
        self.stopping = False
        self._deadlines: set[Deadline] = set()
        self._lock = threading.Lock()

    def admit(self, deadline: Deadline) -> Executor:
        """It holds a place among the searches until it is closed and idle. Raises Busy."""
        with self._lock:
            if self.searches == self._most:
                raise Busy(
                    hinted(
                        "{} searches are under way. Try again shortly, or raise {MOTIFBASE_MAX_SEARCHES}.", self._most
                    ),
                    "too_many_searches",
                )
            self.searches += 1
        return Executor(self.threads, deadline, self._leave)

    @contextmanager
    def stoppable(self, deadline: Deadline) -> Iterator[None]:
        """Meanwhile `stop` cancels the deadline."""
        self._deadlines.add(deadline)
        if self.stopping:
            deadline.cancel()
        try:
            yield
        finally:
            self._deadlines.discard(deadline)

    def stop(self) -> None:
        """Cut all requests short. What they then take for a timeout they must report as the error `stopping`."""
        self.stopping = True
        for deadline in self._deadlines.copy():
            deadline.cancel()

    def check_running(self) -> None:
        if self.stopping:
            raise stopping()

    def blocking(self, work: Callable[[], Result]) -> asyncio.Future[Result]:
        """For work that is long, or waits for the database."""
        return asyncio.wrap_future(self.threads.blocking.submit(work))

    async def soon(self, work: Callable[[], Result]) -> Result:
        """Here and now if it proves to be quick, or else again on a thread."""
        try:
            with non_blocking:
                return work()
        except WouldBlock:
            return await self.blocking(work)

    def close(self) -> None:
        self.threads.close()

    def _leave(self) -> None:
        with self._lock:
            self.searches -= 1
