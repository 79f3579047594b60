"""Ends waits on a database that has frozen. TCP cannot: the system of a frozen server still acknowledges packets.

An index may take an hour to build, so most statements have no fixed deadline. They may run for as long as their
server accepts a new connection within the URL's `connect_timeout`.
"""

import math
import os
import socket
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psycopg

_TICK_SECONDS = 0.25
# A service or a worker that has said nothing for this long is frozen or cut off. A killed one frees its locks at once.
SILENCE_SECONDS = 30


def expecting_word_sql(is_expected: bool = True) -> str:
    """The converse: the server then ends the session of a service that has frozen, and so frees its locks."""
    return f"SET idle_session_timeout = '{SILENCE_SECONDS * is_expected}s'"


class Watch:
    """One connection's. Each wait for the server is a `with` block."""

    def __init__(self, connection: psycopg.Connection[Any], parameters: dict[str, Any]) -> None:
        self._pgconn, self.server = connection.pgconn, tuple(parameters.items())
        # As in libpq, 0 means for ever.
        self.patience = max(0.0, float(parameters["connect_timeout"])) or math.inf
        # Whether the present statement gets only `patience`, even from a server that answers others
        self.is_brief = False
        self.gave_up = False
        # Called now and then, on another thread, during a wait of more than a moment
        self.when_slow: Callable[[], None] | None = None
        self.since = math.inf

    def __enter__(self) -> None:
        self.since = time.monotonic()
        _WATCHDOG.waiting.add(self)

    def __exit__(self, *_: object) -> None:
        _WATCHDOG.waiting.discard(self)
        self.since = math.inf

    def give_up(self) -> None:
        """Wakes the waiting thread, which finds its connection ended."""
        self.gave_up = True
        with suppress(OSError, psycopg.Error), socket.socket(fileno=os.dup(self._pgconn.socket)) as peer:
            peer.shutdown(socket.SHUT_RDWR)


class _Watchdog:
    def __init__(self) -> None:
        self.waiting: set[Watch] = set()
        self._probes: dict[Any, threading.Thread] = {}
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()

    def start(self) -> None:
        with self._lock:
            if not (self._thread and self._thread.is_alive()):
                self._thread = threading.Thread(target=self._run, name="database-watchdog", daemon=True)
                self._thread.start()

    def _run(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            self._look()

    def _look(self) -> None:
        now, slow = time.monotonic(), defaultdict(list)
        for watch in self.waiting.copy():
            if watch.when_slow and now - watch.since > _TICK_SECONDS:
                threading.Thread(target=watch.when_slow, daemon=True).start()
            if watch.is_brief and now - watch.since > watch.patience:
                watch.give_up()
            elif now - watch.since > watch.patience / 2:
                slow[watch.server].append(watch)
        self._probes = {server: probe for server, probe in self._probes.items() if probe.is_alive()}
        for server in slow.keys() - self._probes.keys():
            self._probes[server] = threading.Thread(target=self._probe, args=[slow[server][0]], daemon=True)
            self._probes[server].start()

    def _probe(self, suspect: Watch) -> None:
        started = time.monotonic()
        try:
            psycopg.connect(**dict(suspect.server)).close()
        except psycopg.errors.ConnectionTimeout:
            for watch in self.waiting.copy():
                if watch.server == suspect.server and watch.since < started:
                    watch.give_up()
            return
        except psycopg.Error:
            # A refusal is an answer too.
            pass
        time.sleep(suspect.patience / 2)


_WATCHDOG = _Watchdog()
start = _WATCHDOG.start
