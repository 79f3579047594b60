"""Work that makes no rows, which one task of a run offers to those that are idle."""

import threading
from collections.abc import Callable

from motifbase.kernels.pausing import Pausable

Errand = Callable[[], Pausable[None]]


class Errands:
    def __init__(self) -> None:
        # An operator says so when it is made, so that idle tasks stay.
        self.are_expected = False
        self.announce: Callable[[], None] = lambda: None
        # Each with the seats that are left for helpers
        self._offered: dict[Errand, threading.Semaphore] = {}

    def run_shared(self, errand: Errand, helpers: int) -> Pausable[None]:
        """Up to so many other tasks run it at the same time. They are stopped when it ends here."""
        self._offered[errand] = threading.Semaphore(helpers)
        try:
            self.announce()
            yield from errand()
        finally:
            del self._offered[errand]

    def help(self) -> Pausable[bool]:
        """False, without a pause, if there is nothing to do."""
        for errand, seats in self._offered.copy().items():
            if seats.acquire(blocking=False):
                for pause in errand():
                    yield pause
                    if errand not in self._offered:
                        break
                return True
        return False
