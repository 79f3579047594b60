"""Keeps linked graphs up to date. Every service has a thread for each link, and one of them holds its lease."""

import logging
import threading
import time
from contextlib import closing, suppress
from functools import partial

from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy, MotifbaseError, TimedOut, Unavailable
from motifbase.model.links import Mapping
from motifbase.service.links.loading import load_linked
from motifbase.service.runtime import Runtime
from motifbase.storage.edits.editing import editing
from motifbase.storage.links import link_rows, records
from motifbase.storage.links.records import Lease, Link, Superseded
from motifbase.storage.links.source import Source
from motifbase.storage.links.tracking import ReloadNeeded, Tracker
from motifbase.storage.postgres.connections import connect

_TICK_SECONDS, _REPORT_SECONDS, _CLOSING_SECONDS = 0.2, 1.0, 5.0
# Between attempts after an outage, and after a change that cannot be followed
_OUTAGE_SECONDS, _STOPPED_SECONDS = 2.0, 30.0
# A round that changes more rows than a fifth of the graph, within these bounds, loads it again.
FEWEST_TO_RELOAD, _MOST_EDITED = 100_000, 1_000_000

logger = logging.getLogger(__name__)


class Followers:
    """A part of the runtime."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._followers: dict[int, _Follower] = {}
        self._lock, self._closing = threading.Lock(), threading.Event()
        if runtime.settings.sources:
            runtime.duties.add("Following links", self.review)

    def review(self) -> None:
        """Starts a thread for each link that has none."""
        links = records.read_links(self._runtime.database)
        with self._lock:
            self._followers = {key: each for key, each in self._followers.items() if each.is_alive()}
            for link in links:
                is_ours = link.mapping["source"] in self._runtime.settings.sources and not self._closing.is_set()
                if is_ours and link.graph_key not in self._followers:
                    self._followers[link.graph_key] = follower = _Follower(self._runtime, link)
                    follower.start()

    def wake(self, graph_key: int) -> None:
        """Spares the wait for its next look, if the follower is in this process."""
        if graph_key not in self._followers:
            self.review()
        if follower := self._followers.get(graph_key):
            follower.woken.set()

    def close(self) -> None:
        with self._lock:
            self._closing.set()
        waiting = Deadline(_CLOSING_SECONDS)
        for follower in list(self._followers.values()):
            follower.deadline.cancel()
            follower.woken.set()
        for follower in list(self._followers.values()):
            follower.join(waiting.remaining)


class _Follower(threading.Thread):
    def __init__(self, runtime: Runtime, link: Link) -> None:
        super().__init__(name="link-follower", daemon=True)
        self._runtime, self._link, self._mapping = runtime, link, Mapping.model_validate(link.mapping)
        self.woken, self.deadline = threading.Event(), Deadline()
        self._tracker: Tracker | None = None

    def run(self) -> None:
        """If it loses its own database it ends, and the next review starts another."""
        with (
            suppress(Superseded, Unavailable, TimedOut),
            closing(connect(self._runtime.database.url, autocommit=True)) as session,
        ):
            lease = Lease(session, self._link.graph_key)
            while not lease.take():
                self._pause(_REPORT_SECONDS)
            try:
                self._follow(lease)
            finally:
                self._let_go()

    def _follow(self, lease: Lease) -> None:
        answered, next_round, next_report, last_error = self._link.answered, 0.0, 0.0, ""
        while True:
            now, asked, size = lease.poll()
            if (started := time.monotonic()) >= next_round or asked > answered:
                try:
                    compared = self._catch_up(lease, size)
                except MotifbaseError as error:
                    self._let_go()
                    lease.report_error(asked, error.code, error.detail)
                    if error.detail != last_error:
                        logger.warning("The linked graph %s has stopped: %s", self._link.name, error.detail)
                    pause = _OUTAGE_SECONDS if isinstance(error, Busy | Unavailable) else _STOPPED_SECONDS
                    last_error = error.detail
                else:
                    if asked > answered or last_error or started >= next_report:
                        lease.report(asked, now, compared)
                        next_report, last_error = started + _REPORT_SECONDS, ""
                    pause = self._runtime.settings.link_interval if compared else 0
                answered, next_round = asked, time.monotonic() + pause
            with lease.resting():
                self._pause(_TICK_SECONDS)

    def _catch_up(self, lease: Lease, size: int) -> dict[str, str]:
        """One round, and at most one version. Gives the tables that are compared."""
        name = self._link.name
        try:
            if not self._tracker:
                source = Source(self._runtime.settings.sources[self._mapping.source], self._mapping)
                differing = partial(link_rows.differing_keys, lease.session, lease.graph_key)
                self._tracker = Tracker(source, differing, min(max(FEWEST_TO_RELOAD, size // 5), _MOST_EDITED))
            if changes := self._tracker.changes():
                with editing(self._runtime.database, name, by_link=True) as editor:
                    with editor.own_sql() as connection:
                        lease.confirm(connection)
                    link_rows.apply_changes(editor, changes)
                    editor.finish()
            return self._tracker.compared
        except ReloadNeeded:
            self._let_go()
            info = load_linked(self._runtime, name, self._mapping, True, self.deadline, lease.confirm)
            self._runtime.part(Followers).wake(info.key)
            raise Superseded from None
        except (MotifbaseError, Superseded, TimedOut):
            raise
        except Exception:
            logger.exception("Following the linked graph %s failed", name)
            raise MotifbaseError("Motifbase failed. The service's log has the cause; please report it.") from None

    def _let_go(self) -> None:
        if self._tracker:
            self._tracker.close()
        self._tracker = None

    def _pause(self, seconds: float) -> None:
        self.woken.wait(seconds)
        self.woken.clear()
        self.deadline.check()
