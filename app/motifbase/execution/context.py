"""What the operators of one run share."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from motifbase.execution.batch import Batch
from motifbase.execution.columns import Column
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.comparing.values import Members
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.hosts.elements import Elements
from motifbase.model.queries.expression import Subquery

_SECONDS_BETWEEN_PAUSES = 0.003


class _Pace(threading.local):
    next_pause = 0.0


_pace = _Pace()


class _Ledger:
    def __init__(self) -> None:
        # A holding may be collected, and so give its bytes back, on a thread that has the lock.
        self.bytes, self.lock = 0, threading.RLock()


@dataclass
class Context:
    elements: Elements
    deadline: Deadline
    # What all that is held for sorting, grouping and lists may take together
    max_bytes: int
    # Otherwise every expression takes the general path
    vectorized: bool
    # A value for each row, whatever its weight
    run_subquery: Callable[[Subquery, Batch], Pausable[Column]]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    ledger: _Ledger = field(default_factory=_Ledger)
    # Long lists on the right of IN, by their `id`
    members: dict[int, Members] = field(default_factory=dict)
    # One moment for the whole run, in nanoseconds since 1970
    now: int = field(default_factory=time.time_ns)

    @property
    def spare_bytes(self) -> int:
        return self.max_bytes - self.ledger.bytes

    def too_large(self, what: str, advice: str) -> TooLarge:
        return TooLarge(
            f"{what} needs more memory than MOTIFBASE_MAX_SEARCH_BYTES ({self.max_bytes:,}) allows. "
            f"{advice}, or raise the setting."
        )

    def pause(self) -> tuple[Pause, ...]:
        """To `yield from`, as often as is handy: a pause if this thread is due for one. Raises TimedOut."""
        if (now := time.perf_counter()) < _pace.next_pause:
            return ()
        self.deadline.check()
        _pace.next_pause = now + _SECONDS_BETWEEN_PAUSES
        return (Pause.SHORT,)


class Holding:
    """Bytes that count against the run's `max_bytes` for as long as this object lives."""

    def __init__(self, context: Context, what: str, advice: str) -> None:
        self.bytes, self._context, self._words = 0, context, (what, advice)

    def resize(self, size: int) -> None:
        context = self._context
        with context.ledger.lock:
            if size > self.bytes + context.spare_bytes:
                raise context.too_large(*self._words)
            context.ledger.bytes += size - self.bytes
            self.bytes = size

    def __del__(self) -> None:
        self.resize(0)
