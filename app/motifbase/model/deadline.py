"""The moment at which work must stop."""

import math
import time

from motifbase.model.errors import TimedOut


class Deadline:
    """Passes after `seconds` (never, for None), or as soon as any thread calls `cancel`."""

    def __init__(self, seconds: float | None = None, since: float | None = None) -> None:
        """`since`, by `time.monotonic`, is for work that began before its timeout was known."""
        self._started = since or time.monotonic()
        self._ends = math.inf if seconds is None else self._started + seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self._ends - time.monotonic())

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._ends

    def cancel(self) -> None:
        self._ends = -math.inf

    def check(self) -> None:
        if time.monotonic() >= self._ends:
            raise TimedOut
