"""What the operators of one run share."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from motifbase.execution.batch import Batch
from motifbase.execution.columns import Column
from motifbase.execution.errands import Errands
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.comparing.values import Members
from motifbase.model.deadline import Deadline
from motifbase.model.hosts.elements import Elements
from motifbase.model.memory import Account
from motifbase.model.queries.expression import Subquery

_SECONDS_BETWEEN_PAUSES = 0.003


class _Pace(threading.local):
    next_pause = 0.0


_pace = _Pace()


def begin_turn(now: float, ends: float) -> None:
    """Of `time.perf_counter`. This thread has just paused."""
    _pace.next_pause = min(now + _SECONDS_BETWEEN_PAUSES, ends)


def pause_by(moment: float) -> None:
    """Of `time.perf_counter`. For a thread whose turn ends then, so that its next pause comes no later."""
    _pace.next_pause = min(_pace.next_pause, moment)


@dataclass
class Context:
    elements: Elements
    deadline: Deadline
    memory: Account
    # Otherwise every expression takes the general path
    vectorized: bool
    # A value for each row, whatever its weight. None where no expression has a subquery.
    run_subquery: Callable[[Subquery, Batch], Pausable[Column]] | None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    errands: Errands = field(default_factory=Errands)
    # For the lists of `database` storage
    cache_bytes: int = 0
    # Long lists on the right of IN, by their `id`
    members: dict[int, Members] = field(default_factory=dict)
    # One moment for the whole run, in nanoseconds since 1970
    now: int = field(default_factory=time.time_ns)

    def pause(self) -> tuple[Pause, ...]:
        """To `yield from`, as often as is handy: a pause if this thread is due for one. Raises TimedOut."""
        if (now := time.perf_counter()) < _pace.next_pause:
            return ()
        self.deadline.check()
        _pace.next_pause = now + _SECONDS_BETWEEN_PAUSES
        return (Pause.SHORT,)
