"""Threads for compiled work, which wake on different cores."""

import os
import threading
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any


class Workers(futures.ThreadPoolExecutor):
    """Linux stops looking for an idle core if the machine was busy a moment ago. Two threads that wake together then
    share a core until the next clock tick, which is longer than many a query. So each is held to its own until it runs.
    """

    def __init__(self, size: int) -> None:
        own, numbers = threading.local(), count()
        super().__init__(size, "search", lambda: setattr(own, "ids", (threading.get_native_id(), next(numbers))))
        self._size, self._own = size, own
        # By the system's id and our number: those at work, and those that have not been held since they finished
        self.busy, self._loose = set[tuple[int, int]](), set[tuple[int, int]]()

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> futures.Future[Any]:
        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        # With cores to spare, the system knows better which of them are free.
        cores = cores if len(cores) == self._size else []
        with suppress(KeyError, OSError):
            while cores and self._loose:
                thread, number = self._loose.pop()
                os.sched_setaffinity(thread, [cores[number]])
        return super().submit(self._run, partial(work, *arguments, **options), cores)

    def _run(self, work: Callable[[], Any], cores: list[int]) -> Any:
        self._loose.discard(ids := self._own.ids)
        self.busy.add(ids)
        if cores:
            with suppress(OSError):
                os.sched_setaffinity(0, cores)
        try:
            return work()
        finally:
            self.busy.discard(ids)
            self._loose.add(ids)
