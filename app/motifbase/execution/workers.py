"""Threads for compiled work, which tell whether any of them is at it."""

import threading
from collections.abc import Callable
from concurrent import futures
from functools import partial
from typing import Any


class Workers(futures.ThreadPoolExecutor):
    def __init__(self, size: int) -> None:
        super().__init__(size, "search")
        self.busy = set[int]()

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> futures.Future[Any]:
        return super().submit(self._run, partial(work, *arguments, **options))

    def _run(self, work: Callable[[], Any]) -> Any:
        self.busy.add(thread := threading.get_ident())
        try:
            return work()
        finally:
            self.busy.discard(thread)
