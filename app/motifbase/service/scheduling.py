"""Shares the search threads fairly, and keeps all work off the event loop."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import BoundedSemaphore
from typing import TypeVar

from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy, Unavailable
from motifbase.service.runtime import Runtime

Result = TypeVar("Result")

# Searches that have ended may still be closing, or finishing a load for the next one.
_BLOCKING_THREADS_PER_SEARCH = 2

STOPPING = "The service is stopping. Send the request again shortly."


class Scheduler:
    """A search holds a thread for one slice and then queues again, so searches take turns."""

    def __init__(self, runtime: Runtime) -> None:
        self.threads = runtime.settings.threads
        self._most = runtime.settings.max_searches
        self._places = BoundedSemaphore(self._most)
        self.searches = 0
        self.stopping = False
        self._deadlines: set[Deadline] = set()
        self.slices = ThreadPoolExecutor(self.threads, "search")
        self.waits = ThreadPoolExecutor(_BLOCKING_THREADS_PER_SEARCH * self._most + 4, "blocking")

    @contextmanager
    def admit(self) -> Iterator[None]:
        if not self._places.acquire(blocking=False):
            raise Busy(f"{self._most} searches are under way. Try again shortly, or raise MOTIFBASE_MAX_SEARCHES.")
        self.searches += 1
        try:
            yield
        finally:
            self.searches -= 1
            self._places.release()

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
        """Cut all requests short. What they then take for a timeout they must report as the error STOPPING."""
        self.stopping = True
        for deadline in self._deadlines.copy():
            deadline.cancel()

    def check_running(self) -> None:
        if self.stopping:
            raise Unavailable(STOPPING)

    def slice(self, work: Callable[[], Result]) -> asyncio.Future[Result]:
        """For a few milliseconds of compiled work."""
        return asyncio.wrap_future(self.slices.submit(work))

    def blocking(self, work: Callable[[], Result]) -> asyncio.Future[Result]:
        """For work that is long, or waits for the database."""
        return asyncio.wrap_future(self.waits.submit(work))

    def close(self) -> None:
        self.slices.shutdown(wait=False, cancel_futures=True)
        self.waits.shutdown(wait=False, cancel_futures=True)
