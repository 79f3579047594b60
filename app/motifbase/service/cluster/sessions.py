"""A Dask worker's side: it keeps graphs between queries, and each search's search between turns."""

import pickle
import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import SecretStr

import motifbase
from motifbase.execution.executor import Executor
from motifbase.execution.resuming import Bookmark, ReplayingSearch
from motifbase.matching.matcher import UNLIMITED
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Conflict, TimedOut
from motifbase.model.queries.statement import Request
from motifbase.running.run import Run
from motifbase.service.queries.options import engine_of
from motifbase.service.queries.source import GraphSource
from motifbase.service.runtime import Runtime
from motifbase.settings import read_settings

# Long beside a task's round trip, and short enough for searches to take turns
TURN_SECONDS = 0.1
_MOST_CELLS = 1 << 19
# The service may have died without a word. If it has not, the search is taken up again from its bookmark.
_IDLE_SECONDS = 120.0
_SWEEP_SECONDS = 5.0


@dataclass(frozen=True)
class Assignment:
    """A request whose storage is settled."""

    graph: str
    request: Request
    fingerprint: str
    # The service's values of the settings that shape a search
    settings: tuple[tuple[str, Any], ...]
    release: str = motifbase.__version__


@dataclass(frozen=True)
class Stretch:
    """What one turn found and cost, and where it ended."""

    rows: Int32s
    bookmark: Bookmark
    exhausted: bool
    states: int
    mappings: int
    algorithms: list[str]
    database_queries: int = 0
    database_rows: int = 0


def search_on(search: ReplayingSearch, bookmark: Bookmark, seconds: float) -> Stretch:
    problem = search.plan.problem
    width = len(problem.constraints)
    if search.exhausted or search.bookmark != bookmark:
        search.resume(bookmark)
    states, mappings, until = search.states, search.mappings, time.monotonic() + seconds
    found, room = [np.empty((0, width), np.int32)], max(1, _MOST_CELLS // width)
    while not search.exhausted and room > 0 and time.monotonic() < until and not problem.deadline.passed:
        found.append(search.advance(UNLIMITED if problem.match.counting else room).copy())
        room -= len(found[-1])
    costs = search.states - states, search.mappings - mappings
    return Stretch(np.concatenate(found), search.bookmark, search.exhausted, *costs, search.plan.matcher.names)


class _Session:
    def __init__(self) -> None:
        self.deadline, self.lock, self.used = Deadline(), threading.Lock(), time.monotonic()
        self._run: Run | None = None
        self._search: ReplayingSearch | None = None
        self._reported = 0, 0

    def open(self, runtime: Runtime, assignment: Assignment) -> None:
        engine, source = runtime.part(engine_of), GraphSource(runtime, assignment.graph, assignment.request)
        self._run = Run(engine, assignment.request, source, Executor(engine.threads, self.deadline), thorough=True)
        plan = self._run.plan().plan.match
        if (plan.fingerprint(), motifbase.__version__) != (assignment.fingerprint, assignment.release):
            raise Conflict("The worker sees another version of the graph, or runs another release of Motifbase.")
        self._search = ReplayingSearch(plan)

    @property
    def is_open(self) -> bool:
        return self._search is not None

    def take_turn(self, bookmark: Bookmark) -> Stretch:
        assert self._run and self._search
        source, (queries, rows) = self._run.source, self._reported
        stretch = search_on(self._search, bookmark, TURN_SECONDS)
        self._reported = source.database_queries, source.database_rows
        return replace(stretch, database_queries=self._reported[0] - queries, database_rows=self._reported[1] - rows)

    def close(self) -> None:
        self.deadline.cancel()
        if self._run:
            self._run.source.interrupt()
        with self.lock:
            self._search = None
            if self._run:
                self._run.close_and_wait()


class Sessions:
    def __init__(self) -> None:
        self.by_key: dict[str, _Session] = {}
        self.runtimes: dict[Any, Runtime] = {}
        # A turn may still be on its way when its search ends.
        self._ended: deque[str] = deque(maxlen=1024)
        self._lock, self._connecting = threading.Lock(), threading.Lock()

    def take_turn(self, pickled: bytes, key: str, bookmark: list[int], lent_url: SecretStr | None) -> Stretch | None:
        """None asks for the service's database URL, since this worker has none of its own."""
        with self._lock:
            if key in self._ended:
                raise TimedOut
            session = self.by_key.setdefault(key, _Session())
        with session.lock:
            session.deadline.check()
            try:
                if not session.is_open:
                    if not (url := read_settings().database_url or (lent_url and lent_url.get_secret_value())):
                        return None
                    assignment = pickle.loads(pickled)
                    session.open(self._runtime(url, assignment), assignment)
                return session.take_turn(Bookmark(*bookmark))
            finally:
                session.used = time.monotonic()

    def end(self, keys: list[str]) -> None:
        """Returns at once, since it is called on the worker's event loop."""
        with self._lock:
            self._ended.extend(keys)
            sessions = [self.by_key.pop(key) for key in keys if key in self.by_key]
        for session in sessions:
            threading.Thread(target=session.close, daemon=True).start()

    def _runtime(self, url: str, assignment: Assignment) -> Runtime:
        key = url, assignment.settings
        with self._connecting:
            if key not in self.runtimes:
                self.runtimes[key] = Runtime(read_settings(database_url=url, **dict(assignment.settings)))
                threading.Thread(target=self._sweep, name="idle-searches", daemon=True).start()
            return self.runtimes[key]

    def _sweep(self) -> None:
        while True:
            time.sleep(_SWEEP_SECONDS)
            with self._lock:
                long_ago = time.monotonic() - _IDLE_SECONDS
                idle = [key for key, it in self.by_key.items() if it.used < long_ago and not it.lock.locked()]
                sessions = [self.by_key.pop(key) for key in idle]
            for session in sessions:
                session.close()


SESSIONS = Sessions()
