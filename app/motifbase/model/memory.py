"""Counts the working memory of each search, and of all together.

Whatever grows with the graph, the pattern or the rows is reserved in its search's account, if possible before it is
allocated. The rows that pass between two operators are not: a batch has a fixed greatest length.
"""

import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

from motifbase.model.errors import Busy, TooLarge
from motifbase.model.messages import hinted, setting

# A search that holds no more than this is never turned away for the sake of others.
_LIGHT_BYTES = 4 << 20
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_memory() -> int:
    """The machine's bytes of memory, within the limits of the process's control group and of those above it."""
    memory, groups = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), {Path()}
    with suppress(OSError):
        for _, controllers, own in (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()):
            if controllers in ("", "memory"):
                groups |= {Path(own[1:]), *Path(own[1:]).parents}
    for group in groups:
        for limit in (_GROUPS / group / "memory.max", _GROUPS / "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                memory = min(memory, int(limit.read_text()))
    return memory


class MemoryPool:
    """What all searches in a process draw on: `total` bytes, by default half the machine's, and `each` at most."""

    def __init__(self, each: int, total: int | None = None) -> None:
        self.each, self.total, self.used = each, usable_memory() // 2 if total is None else total, 0
        # The garbage collector may end a reservation on a thread that has the lock.
        self.lock = threading.RLock()


class Account:
    """One search's, for all its threads."""

    def __init__(self, pool: MemoryPool) -> None:
        self.pool, self.limit = pool, min(pool.each, pool.total)
        self.used = self.peak = 0
        # What a row of a batch may bring from the database
        self.row_bytes = 0
        self._held: dict[str, int] = {}
        self._is_closed = self._was_turned_away = False

    @classmethod
    def alone(cls, limit: int) -> Self:
        """For work that has no others beside it."""
        return cls(MemoryPool(limit, limit))

    @property
    def spare(self) -> int:
        """Whatever other searches hold, so that no plan depends on them."""
        return self.limit - self.used

    def reserve(self, what: str, advice: str, size: int = 0) -> "Reservation":
        """A refusal says that `what` needs too much, and gives the advice."""
        reservation = Reservation(self, what, advice)
        reservation.resize(size)
        return reservation

    def hold(self, what: str, advice: str, size: int) -> None:
        """Reserve until the search ends. Sizes for the same `what` take one another's place, so the greatest counts."""
        with self.pool.lock:
            if (more := size - self._held.get(what, 0)) > 0:
                self.charge(more, what, advice)
                self._held[what] = size

    def charge(self, more: int, what: str, advice: str) -> None:
        """Raises TooLarge if the search could never have it, and Busy if others have it now."""
        pool = self.pool
        with pool.lock:
            if more > self.spare:
                raise self.exceeded(what, advice)
            is_crowded_out = not self._is_closed and pool.used + more > pool.total and self.used + more > _LIGHT_BYTES
            if more > 0 and (is_crowded_out or self._was_turned_away):
                # At once, so that the others are not turned away too while this one ends
                self.close()
                self._was_turned_away = True
                cause = hinted(
                    "Other searches hold the memory of {MOTIFBASE_MAX_TOTAL_SEARCH_BYTES} ({:,}).", pool.total
                )
                raise Busy(cause + " Try again shortly, or raise the setting.", "total_search_memory")
            pool.used += 0 if self._is_closed else more
            self.used += more
            self.peak = max(self.peak, self.used)

    def exceeded(self, what: str, advice: str) -> TooLarge:
        named = setting("max_search_bytes" if self.limit == self.pool.each else "max_total_search_bytes")
        cause = hinted("{} needs more memory than {} ({:,}) allows.", what, named, self.limit)
        return TooLarge(hinted("{} Raise the setting, or {}.", cause, advice), "search_memory")

    def close(self) -> None:
        """Gives all back to the pool."""
        with self.pool.lock:
            self.pool.used -= 0 if self._is_closed else self.used
            self._is_closed = True


class Reservation:
    """Bytes that count for as long as this object lives, so it is kept beside what takes them."""

    __slots__ = ("_account", "_advice", "_what", "bytes")

    def __init__(self, account: Account, what: str, advice: str) -> None:
        self.bytes, self._account, self._what, self._advice = 0, account, what, advice

    def resize(self, size: int) -> None:
        if size != self.bytes:
            self.grow(size - self.bytes)

    def grow(self, more: int) -> None:
        """Threads may share this."""
        with self._account.pool.lock:
            self._account.charge(more, self._what, self._advice)
            self.bytes += more

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.resize(0)

    def __del__(self) -> None:
        self.resize(0)
