"""Says when a call has to compile kernels, and keeps that time off its timeout."""

import logging
import sys
import threading
import time
import weakref

from numba.core import event
from numba.extending import is_jitted

from motifbase.kernels.cache import KernelCache
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut

NOTICE = "Motifbase is compiling the kernels that this call needs. They are kept on disk, so later runs start at once."

logger = logging.getLogger("motifbase")


class _Clock(event.Listener):
    """Stands still while Numba compiles a kernel or loads one."""

    def __init__(self) -> None:
        self._lock, self._depth, self._stopped_at, self._lost = threading.Lock(), 0, 0.0, 0.0

    def now(self) -> float:
        with self._lock:
            return (self._stopped_at if self._depth else time.monotonic()) - self._lost

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            self._stopped_at = self._stopped_at if self._depth else time.monotonic()
            self._depth += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._lost += time.monotonic() - self._stopped_at if self._depth == 1 else 0
            self._depth = max(0, self._depth - 1)


class _Announcer(event.Listener):
    def __init__(self) -> None:
        # Of the calls that have not been told
        self.untold: weakref.WeakSet[Deadline] = weakref.WeakSet()

    def on_start(self, compiling: event.Event) -> None:
        if self.untold and compiling.data["dispatcher"].py_func.__module__.startswith("motifbase."):
            self.untold = weakref.WeakSet()
            logger.warning(NOTICE)

    def on_end(self, _: event.Event) -> None:
        pass


_clock, _announcer = _Clock(), _Announcer()
event.register("numba:compiler_lock", _clock)
event.register("numba:compile", _announcer)


def load_kept_kernels(*packages: str) -> None:
    """Those of the modules in use that are on disk. Nothing is compiled."""
    for name, module in sys.modules.copy().items():
        for kernel in tuple(vars(module).values()) if name.startswith(packages) else ():
            if is_jitted(kernel) and isinstance(kernel._cache, KernelCache):
                for signature, machine, _ in kernel._cache._cache_file._load_index():
                    if machine == kernel.targetctx.codegen().magic_tuple():
                        kernel.compile(signature)


class CallDeadline(Deadline):
    def __init__(self, seconds: float | None, used: float = 0.0) -> None:
        super().__init__(seconds, time.monotonic() - used)
        self._ends += _clock.now() - self._started - used
        _announcer.untold.add(self)

    @property
    def remaining(self) -> float:
        return max(0.0, self._ends - _clock.now())

    @property
    def passed(self) -> bool:
        return _clock.now() >= self._ends

    def check(self) -> None:
        if self.passed:
            raise TimedOut

    def cancel(self) -> None:
        super().cancel()
        _announcer.untold.discard(self)
