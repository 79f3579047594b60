"""Reads a watch's events from a cursor on, and waits for those that are yet to come."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, MotifbaseError
from motifbase.model.watches import Expired
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.service.watches.managing import unknown_watch
from motifbase.service.watches.watcher import Watcher
from motifbase.storage.postgres.database import GRAPH_NAME
from motifbase.storage.watches import events
from motifbase.storage.watches.records import Watch

_CURSOR = re.compile(r"([0-9]{1,18})(?:-([0-9]{1,9}))?")
# The place after all of a version's events, and a version after all others
_END, _NEVER = 2**31 - 1, 2**63 - 1
# Between two looks at the deadline, two readings that no signal asked for, and two signs of life
_POLL_SECONDS, _REREAD_SECONDS, QUIET_SECONDS = 0.1, 2.0, 15.0


class Position(NamedTuple):
    """How far a reader has come."""

    is_last: bool
    fields: dict[str, Any]


class EventReader:
    def __init__(self, runtime: Runtime, graph: str, name: str, after: str | None, follow: bool) -> None:
        """Blocks. Without a cursor it starts at the oldest event that is kept. Raises a refusal."""
        self._runtime, self._graph, self._name, self._follows = runtime, graph, name, follow
        if not (cursor := _CURSOR.fullmatch(after or "0")):
            raise InvalidInput(
                f"{(after or '')[:100]!r} is neither a version nor an event's `cursor`.", "invalid_cursor"
            )
        self._version, self._place, self._until = int(cursor[1]), int(cursor[2] or _END), _NEVER
        self._watch, self._chunks = self._read()
        if self._version > self._watch.graph_version:
            cause = f"The graph is only at version {self._watch.graph_version}, so the cursor is not one of its own."
            raise InvalidInput(cause + " Was it deleted and made again, or restored?", "invalid_cursor")
        if not self._version:
            # No graph has a version 0, so that cursor asks for all.
            self._version, self._place = self._watch.start if after else self._watch.since, _END
            self._read_on()
        self._check_kept()
        if not follow:
            self._until = self._watch.graph_version
        self._count = 0

    async def read(self, deadline: Deadline) -> AsyncIterator[bytes | Position]:
        """Whole lines. It ends once it has all that was asked for, or would have to wait beyond the deadline."""
        news, loop, scheduler = asyncio.Event(), asyncio.get_running_loop(), self._runtime.part(Scheduler)
        # No signal was heard between the first reading and now.
        news.set()
        with self._runtime.part(Watcher).telling(self._graph, partial(loop.call_soon_threadsafe, news.set)):
            try:
                said_at = time.monotonic()
                while True:
                    is_all = len(self._chunks) < events.CHUNKS_AT_ONCE
                    if lines := self._take():
                        yield lines
                        said_at = time.monotonic()
                    if is_all:
                        self._pass(min(self._watch.version, self._until))
                        if self._watch.version >= self._until:
                            break
                        if self._watch.code:
                            raise MotifbaseError(self._watch.detail or "", self._watch.code)
                        if deadline.passed:
                            scheduler.check_running()
                            break
                        if time.monotonic() > said_at + QUIET_SECONDS and self._follows:
                            yield Position(False, self._position())
                            said_at = time.monotonic()
                        await _heard(news, deadline)
                    await scheduler.blocking(self._read_on)
                status = {"status": "complete" if self._watch.version >= self._until else "timeout"}
            except MotifbaseError as error:
                status = {"status": "error", "code": error.code, "detail": error.detail}
        yield Position(True, status | self._position())

    def _read(self) -> tuple[Watch, list[events.Chunk]]:
        database, names = self._runtime.database, (self._graph, self._name)
        is_named = all(map(GRAPH_NAME.fullmatch, names))
        if not (found := is_named and events.read_after(database, *names, self._version, self._place, self._until)):
            database.graph_info(self._graph)
            raise unknown_watch(*names)
        return found

    def _read_on(self) -> None:
        watch, chunks = self._read()
        if watch.id != self._watch.id:
            raise Expired("The watch has been defined anew. Read its events from the version at which it now begins.")
        self._watch, self._chunks = watch, chunks
        self._check_kept()

    def _check_kept(self) -> None:
        if (self._version, self._place) < (since := self._watch.since, _END):
            raise Expired(
                f"The watch has only the events after version {since}. Ask its question afresh, "
                "and read the events after the version of that answer."
            )

    def _take(self) -> bytes:
        taken = []
        for version, last, lines in (each for each in self._chunks if each.version <= self._until):
            if version == self._version and (unread := last - self._place) < lines.count(b"\n"):
                lines = b"".join(lines.splitlines(keepends=True)[-unread:])
            # The last event of a version has that alone for its cursor.
            self._version, self._place = version, _END if lines.endswith(b'"%d"}\n' % version) else last
            self._count += lines.count(b"\n")
            taken.append(lines)
        return b"".join(taken)

    def _pass(self, version: int) -> None:
        """It has all the events up to this one."""
        self._version, self._place = max((self._version, self._place), (version, _END))

    def _position(self) -> dict[str, Any]:
        whole = self._version - (self._place != _END)
        cursor = str(whole) if self._place == _END else f"{self._version}-{self._place}"
        state, lag = self._watch.state, self._watch.graph_version - whole
        return {"count": self._count, "version": whole, "cursor": cursor, "state": state, "lag": lag}


async def _heard(news: asyncio.Event, deadline: Deadline) -> None:
    gives_up_at = time.monotonic() + _REREAD_SECONDS
    while not (news.is_set() or deadline.passed) and time.monotonic() < gives_up_at:
        with suppress(TimeoutError):
            await asyncio.wait_for(news.wait(), _POLL_SECONDS)
    news.clear()
