"""Keeps the watches of all graphs going. Of several services, one leads each graph."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

from motifbase.model.errors import NotFound
from motifbase.model.messages import hinted
from motifbase.service.duties import LEADING_WATCHES
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.queries.options import engine_of
from motifbase.service.runtime import Runtime
from motifbase.service.warmup import Warmup
from motifbase.service.watches.follower import PATIENCE, Follower
from motifbase.storage.postgres.connections import ADVANCED, DEFINED
from motifbase.storage.watches import records
from motifbase.storage.watches.signals import Signals

# Between two looks at all watches, at `closing`, and at what is kept for those that lag
_SCAN_SECONDS, _POLL_SECONDS, _BACKLOG_SECONDS = 1.0, 0.1, 10.0
_THREADS_PER_LANE = 2
# Between the starts of two rounds, unless a watch lags. To take several edits in one round halves the cost of each.
_GATHERING_SECONDS = 0.05
_LOST = hinted(
    "The watch fell further behind than {MOTIFBASE_MAX_JOURNAL_BYTES} allows, and lost its place. "
    "Define it again, with a cheaper query if you can."
)


class Watcher:
    """A part of the runtime, at work from the moment that it is made. Without watches it holds no connection."""

    def __init__(self, runtime: Runtime) -> None:
        # Made first, so that they are closed after the followers have stopped
        runtime.part(engine_of), runtime.part(GraphCache)
        self._runtime, self._database = runtime, runtime.database
        self._threads = [ThreadPoolExecutor(_THREADS_PER_LANE, "watches") for _ in PATIENCE]
        # By graph and lane
        self._followers: dict[tuple[str, int], Follower] = {}
        self._lanes: dict[int, int] = {}
        # Those that are taking a round or waiting to, and whether another must follow
        self._busy: dict[Follower, bool] = {}
        self._readers = defaultdict[str, set[Callable[[], object]]](set)
        self._led, self._running, self._next_weighing = set[str](), set[int](), 0.0
        self._lock, self._closing, self._woken = threading.Lock(), threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="watcher", daemon=True)
        self._thread.start()
        runtime.duties.add("Trimming journals", self._keep_house)

    def wake(self) -> None:
        """To look at all watches now."""
        self._woken.set()

    @contextmanager
    def telling(self, graph: str, tell: Callable[[], object]) -> Iterator[None]:
        """Meanwhile `tell` is called, on another thread, when one of the graph's watches may have news."""
        with self._lock:
            self._readers[graph].add(tell)
        try:
            yield
        finally:
            with self._lock:
                self._readers[graph].remove(tell)
                if not self._readers[graph]:
                    del self._readers[graph]

    def close(self) -> None:
        self._closing.set()
        self.wake()
        self._thread.join(self._runtime.settings.shutdown_timeout)
        until = time.monotonic() + self._runtime.settings.shutdown_timeout
        while self._busy and time.monotonic() < until:
            time.sleep(0.01)
        for threads in self._threads:
            threads.shutdown(wait=False, cancel_futures=True)

    def _run(self) -> None:
        while not self._closing.is_set():
            self._woken.clear()
            with self._runtime.duties.attempt(LEADING_WATCHES, self._closing):
                if self._runtime.part(Warmup).is_over and records.read(self._database):
                    with closing(Signals(self._database.url)) as signals:
                        signals.listen()
                        self._runtime.duties.note(LEADING_WATCHES, None)
                        self._supervise(signals)
            self._led = set()
            self._follow({})
            self._woken.wait(_SCAN_SECONDS)

    def _supervise(self, signals: Signals) -> None:
        next_scan = 0.0
        while not self._closing.is_set():
            if self._woken.is_set() or time.monotonic() > next_scan:
                self._woken.clear()
                if not (watches := records.read(self._database)):
                    return
                self._led = signals.lead({each.graph for each in watches})
                self._follow({each.id: each for each in watches if each.graph in self._led and not each.code})
                next_scan = time.monotonic() + _SCAN_SECONDS
            for channel, graph in signals.heard(_POLL_SECONDS):
                if channel in (ADVANCED, DEFINED):
                    with self._lock:
                        for tell in self._readers.get(graph, ()):
                            tell()
                if channel == DEFINED:
                    self.wake()
                for lane in range(len(PATIENCE)) if channel != ADVANCED else ():
                    if follower := self._followers.get((graph, lane)):
                        self._start(follower)

    def _follow(self, watches: dict[int, records.Watch]) -> None:
        """These, and no others."""
        lags: dict[tuple[str, int], int] = defaultdict(int)
        for id, watch in watches.items():
            lags[watch.graph, self._lanes.get(id, 0)] += watch.lag
        gone, self._running = self._running - watches.keys(), set(watches)
        for id in gone:
            self._lanes.pop(id, None)
        for place in self._followers.keys() - lags.keys():
            self._followers.pop(place).close()
        for place, lag in lags.items():
            if is_new := place not in self._followers:
                self._followers[place] = Follower(self._runtime, *place, self._lanes, self.wake)
            self._followers[place].interrupt(gone)
            if lag or is_new:
                self._start(self._followers[place])
        self._shed_copies()

    def _shed_copies(self) -> None:
        """Together they get as much memory as the cache. One that is dropped is loaded again at the next edit."""
        room = self._runtime.settings.memory_cache_bytes
        with self._lock:
            idle = [each for each in self._followers.values() if each not in self._busy]
            for follower in sorted(idle, key=lambda each: each.last_round, reverse=True):
                if follower.replay and room < 0:
                    follower.replay = None
                room -= follower.replay.copy.own_bytes if follower.replay else 0

    def _start(self, follower: Follower) -> None:
        with self._lock:
            self._busy[follower] = is_busy = follower in self._busy
        if not is_busy:
            self._submit(follower)

    def _submit(self, follower: Follower, lags: bool = False) -> None:
        threads = self._threads[follower.lane]
        if lags or (pause := follower.last_round + _GATHERING_SECONDS - time.monotonic()) <= 0:
            threads.submit(self._take_round, follower)
        else:
            threading.Timer(pause, threads.submit, [self._take_round, follower]).start()

    def _take_round(self, follower: Follower) -> None:
        self._busy[follower] = lags = False
        # The graph may have been deleted.
        with self._runtime.duties.attempt("Taking a round of watches", self._closing), suppress(NotFound):
            lags = not follower.is_closed and follower.take_round()
        with self._lock:
            if follower.is_closed or not (lags or self._busy[follower]):
                del self._busy[follower]
            else:
                self._submit(follower, lags)

    def _keep_house(self) -> None:
        if not self._led:
            return
        if time.monotonic() > self._next_weighing:
            for watch in records.read(self._database):
                is_behind = watch.graph in self._led and watch.lag > 1 and not watch.code
                if (
                    is_behind
                    and records.backlog_bytes(self._database, watch) > self._runtime.settings.max_journal_bytes
                ):
                    records.report(self._database, watch, _LOST, "watch_lost")
            self._next_weighing = time.monotonic() + _BACKLOG_SECONDS
        records.trim(self._database, self._led)
