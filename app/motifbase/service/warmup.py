"""Compiles every kernel, or loads it from the disk cache, before the service calls itself ready."""

import asyncio
import importlib
import logging
import multiprocessing
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from motifbase.kernels.cores import usable_cores
from motifbase.model.errors import Unavailable
from motifbase.service.runtime import Runtime

# Loading every kernel from the cache takes less than this.
_WARM_SECONDS = 3
# Each takes several hundred megabytes.
_ASSISTANTS = 3

logger = logging.getLogger(__name__)


def warmup_modules() -> list[str]:
    """Each package with kernels has a module `warmup` with a function `compile_kernels`."""
    package = Path(__file__).parents[1]
    files = sorted(set(package.rglob("warmup.py")) - {Path(__file__)})
    return [".".join(file.relative_to(package.parent).with_suffix("").parts) for file in files]


def compile_kernels() -> None:
    """When the cache proves cold, other processes fill it from the far end of the list, on the other cores."""
    waiting = deque(warmup_modules())
    handed_over: list[str] = []
    done = threading.Event()

    def assist() -> None:
        done.wait(_WARM_SECONDS)
        for name in _drained(waiting.pop):
            handed_over.append(name)
            process = multiprocessing.get_context("spawn").Process(target=_fill_cache, args=[name], daemon=True)
            process.start()
            process.join()
            if process.exitcode:
                return

    assistants = [threading.Thread(target=assist, daemon=True) for _ in range(min(usable_cores() - 1, _ASSISTANTS))]
    for assistant in assistants:
        assistant.start()
    for name in _drained(waiting.popleft):
        _compile(name)
    done.set()
    for assistant in assistants:
        assistant.join()
    for name in handed_over:
        _compile(name)


def _drained(take: Callable[[], str]) -> Iterator[str]:
    with suppress(IndexError):
        while True:
            yield take()


def _compile(module: str) -> None:
    importlib.import_module(module).compile_kernels()


def _fill_cache(module: str) -> None:
    # Ctrl-C is for the service, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _compile(module)


class Warmup:
    def __init__(self, runtime: Runtime) -> None:
        self.failed, self.is_over = False, True
        self._thread = threading.Thread(target=self._run, name="warmup", daemon=True)

    def start(self) -> None:
        self.is_over = False
        self._thread.start()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it is over."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    async def over(self) -> None:
        while not self.is_over:
            await asyncio.sleep(0.1)

    def check(self) -> None:
        if not self.is_over:
            raise Unavailable("The kernels are being compiled. Try again shortly.", "starting")
        if self.failed:
            raise Unavailable("The kernels could not be compiled. The service's log has the cause.")

    def _run(self) -> None:
        try:
            compile_kernels()
        except Exception:
            self.failed = True
            logger.exception("The kernels could not be compiled")
        self.is_over = True
