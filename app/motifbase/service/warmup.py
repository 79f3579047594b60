"""Compiles every kernel, or loads it from the disk cache, before the service calls itself ready."""

import importlib
import logging
import threading
from pathlib import Path

from motifbase.model.errors import Unavailable
from motifbase.service.runtime import Runtime

logger = logging.getLogger(__name__)


def warmup_modules() -> list[str]:
    """Each package with kernels has a module `warmup` with a function `compile_kernels`."""
    package = Path(__file__).parents[1]
    files = sorted(set(package.rglob("warmup.py")) - {Path(__file__)})
    return [".".join(file.relative_to(package.parent).with_suffix("").parts) for file in files]


def compile_kernels() -> None:
    for name in warmup_modules():
        importlib.import_module(name).compile_kernels()


class Warmup:
    def __init__(self, runtime: Runtime) -> None:
        self.failed = False
        self._thread = threading.Thread(target=self._run, name="warmup", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it is over."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def check(self) -> None:
        if self._thread.is_alive():
            raise Unavailable("The kernels are being compiled. Try again shortly.")
        if self.failed:
            raise Unavailable("The kernels could not be compiled. The service's log has the cause.")

    def _run(self) -> None:
        try:
            compile_kernels()
        except Exception:
            self.failed = True
            logger.exception("The kernels could not be compiled")
