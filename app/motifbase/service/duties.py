"""Work in the background that goes on for as long as the process does, whatever fails meanwhile."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy, TimedOut, Unavailable
from motifbase.storage.postgres.faults import ReadOnly

# Callers wait for these, so the service is not ready without them.
TAKING_JOBS, LEADING_WATCHES = "Taking jobs", "Leading watches"

# Between attempts in a read-only database, each of which renews connections
_READ_ONLY_SECONDS = 10.0
_CLOSING_SECONDS = 10.0

logger = logging.getLogger(__name__)


class Duties:
    """The log says when one begins to fail, and when it works again."""

    def __init__(self) -> None:
        self.closing = threading.Event()
        self._faults: dict[str, str | None] = {}
        self._threads: list[threading.Thread] = []

    def add(self, name: str, work: Callable[[], object], seconds: float = 2.0) -> None:
        """On a thread of its own, so that one that is stuck holds up no other."""
        thread = threading.Thread(target=self.repeat, args=(name, work, seconds, self.closing), name=name, daemon=True)
        thread.start()
        self._threads.append(thread)

    def repeat(self, name: str, work: Callable[[], object], seconds: float, closing: threading.Event) -> None:
        while not closing.is_set():
            with self.attempt(name, closing):
                work()
            closing.wait(seconds)

    @contextmanager
    def attempt(self, name: str, closing: threading.Event) -> Iterator[None]:
        """It raises nothing."""
        try:
            yield
        except ReadOnly:
            # A standby has no such duty.
            self._faults[name] = None
            closing.wait(_READ_ONLY_SECONDS)
        except (Busy, TimedOut):
            pass
        except Unavailable as error:
            self.note(name, error.detail)
        except Exception as error:
            self.note(name, f"{type(error).__name__}; the service's log has more.", error)
        else:
            self.note(name, None)

    def note(self, name: str, fault: str | None, unexpected: Exception | None = None) -> None:
        earlier, self._faults[name] = self._faults.get(name), fault
        if fault and fault != earlier:
            level = logging.ERROR if unexpected else logging.WARNING
            logger.log(level, "%s failed, and will be tried again: %s", name, fault, exc_info=unexpected)
        elif earlier and not fault:
            logger.info("%s works again", name)

    def check(self) -> None:
        for name in TAKING_JOBS, LEADING_WATCHES:
            if fault := self._faults.get(name):
                raise Unavailable(f"{name} failed, and will be tried again: {fault}", "database_unavailable")

    def close(self) -> None:
        self.closing.set()
        waiting = Deadline(_CLOSING_SECONDS)
        for thread in self._threads:
            thread.join(waiting.remaining)
