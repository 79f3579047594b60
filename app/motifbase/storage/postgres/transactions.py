"""Borrowed connections with a transaction open: to change graphs, or to read one version of one."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Self, TypeVar

import psycopg
from psycopg import sql
from psycopg.pq import TransactionStatus

from motifbase.model.errors import TimedOut, Unavailable
from motifbase.model.graph import GraphInfo
from motifbase.storage.postgres.connections import Connection, Pool
from motifbase.storage.postgres.faults import Locked
from motifbase.storage.postgres.indexing import Indexer
from motifbase.storage.postgres.partitions import Partitions

Result = TypeVar("Result")

BEGIN_READING = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
# Seconds between a snapshot's attempts to get one more connection: as a rule, and after one has met a lock
_BORROWING_PAUSE, _LOCKED_PAUSE = 0.005, 5.0
_JOIN = sql.SQL(f"{BEGIN_READING}; SET TRANSACTION SNAPSHOT {{}}; SET LOCAL lock_timeout = '100ms'")
_POLL_SECONDS = 0.2


class Transaction:
    """A borrowed connection with a transaction open. `cancel` and `close` may come from any thread."""

    def __init__(self, pool: Pool, connection: Connection) -> None:
        self.connection = connection
        self._pool = pool
        self._open = True
        self._cancelled = False
        self._lock = threading.Lock()

    def cancel(self) -> None:
        """Make the running statement, if there is one, raise TimedOut."""
        with self._lock:
            if self._open and self.connection.pgconn.transaction_status == TransactionStatus.ACTIVE:
                self._cancelled = True
                with suppress(psycopg.Error):
                    self.connection.cancel_safe(timeout=2)

    @contextmanager
    def interrupted(self, must_stop: Callable[[], bool]) -> Iterator[None]:
        """A long statement, or one that waits for a lock, can only be interrupted from another thread."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(_POLL_SECONDS):
                if must_stop():
                    self.cancel()

        watcher = threading.Thread(target=watch, name="interrupter", daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()

    def close(self) -> None:
        """Give the connection back. What was not committed is undone."""
        self.cancel()
        with self._lock:
            if not self._open:
                return
            self._open = False
        if not self._cancelled:
            with suppress(psycopg.Error, Unavailable, TimedOut):
                self.connection.rollback()
        if self._cancelled or self.connection.pgconn.transaction_status != TransactionStatus.IDLE:
            # A cancellation may arrive late, and must not strike the connection's next borrower.
            self._discard()
        self._pool.give_back(self.connection)

    def _discard(self) -> None:
        # Wait for a statement that another thread is running to notice its cancellation.
        idle = self.connection.lock.acquire(timeout=2)
        self.connection.close()
        if idle:
            self.connection.lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Snapshot(Transaction):
    """One version of one graph, whatever happens to the graph meanwhile.

    Threads that `read` at once get further connections on the same snapshot, for as long as the pool can spare them.
    PostgreSQL takes those for strangers, and would see no deadlock if one queued behind maintenance that waits for
    another. So a further one gives up at a lock, and the idle ones are given back while the first waits.
    """

    def __init__(self, pool: Pool, connection: Connection, info: GraphInfo, shared: bool, indexer: Indexer) -> None:
        super().__init__(pool, connection)
        self.info, self.indexer = info, indexer
        self.partitions = Partitions(info.key, shared)
        self.vertices = self.partitions.relation("vertices")
        self.edges = self.partitions.relation("edges")
        self.labels = self.partitions.relation("labels")
        self._further: list[Transaction] = []
        self._idle: list[Transaction] = [self]
        self._turns = threading.Condition()
        self._exported: str | None = None
        self._next_borrowing = 0.0
        self._stopped = False

    def read(self, work: Callable[[Connection], Result]) -> Result:
        """Runs `work`, which must be safe to repeat, on a connection that no other `read` is using."""
        while True:
            reader = self._take()
            try:
                return work(reader.connection)
            except Locked:
                if reader is self:
                    raise
                self._give_up(reader)
            finally:
                self._put(reader)
                if self._further and self._pool.is_short:
                    self._shed()

    def cancel(self) -> None:
        with self._turns:
            further = self._further.copy()
        for reader in further:
            reader.cancel()
        super().cancel()

    def close(self) -> None:
        with self._turns:
            further, self._further, self._stopped = self._further, [], True
            self._pool.reclaimers.discard(self._shed)
            if self.connection.watch.when_slow == self._shed:
                self.connection.watch.when_slow = None
            self._turns.notify_all()
        for reader in further:
            reader.close()
        super().close()

    def _take(self) -> Transaction:
        while True:
            with self._turns:
                if self._stopped:
                    raise TimedOut
                if self._idle:
                    return self._idle.pop()
                if time.monotonic() < self._next_borrowing:
                    self._turns.wait(_BORROWING_PAUSE)
                    continue
                self._next_borrowing = time.monotonic() + _BORROWING_PAUSE
            self._borrow()

    def _put(self, reader: Transaction) -> None:
        with self._turns:
            # A cancelled statement has aborted its transaction, and the other threads' work is not wanted either.
            self._stopped |= reader._cancelled
            if reader is self or reader in self._further:
                self._idle.append(reader)
            self._turns.notify()

    def _give_up(self, reader: Transaction) -> None:
        with self._turns:
            self._further = [each for each in self._further if each is not reader]
            self._next_borrowing = time.monotonic() + _LOCKED_PAUSE
        reader.close()

    def _borrow(self) -> None:
        if not (connection := self._pool.spare()):
            return
        reader = Transaction(self._pool, connection)
        try:
            self._exported = self._exported or self._export()
            connection.execute(_JOIN.format(self._exported))
            if self.partitions.shared:
                self.partitions.pin(connection)
        except BaseException as error:
            reader.close()
            # It had died or met a lock, or the snapshot has ended. If that matters, the next statement will tell.
            if isinstance(error, psycopg.Error | Unavailable | Locked):
                return
            raise
        with self._turns:
            if not self._stopped:
                self._further.append(reader)
                self._idle.append(reader)
                self._pool.reclaimers.add(self._shed)
                self.connection.watch.when_slow = self._shed
                return
        reader.close()

    def _export(self) -> str:
        """It waits for the statement under way. Exporting at the start would cost every query a file."""
        with self._turns:
            while self not in self._idle and not self._stopped:
                self._turns.wait(_BORROWING_PAUSE)
            if self._stopped:
                raise TimedOut
            self._idle.remove(self)
        try:
            [(name,)] = self.connection.execute("SELECT pg_export_snapshot()")
            return str(name)
        finally:
            self._put(self)

    def _shed(self) -> None:
        with self._turns:
            unused = [reader for reader in self._further if reader in self._idle]
            for reader in unused:
                self._further.remove(reader)
                self._idle.remove(reader)
        for reader in unused:
            reader.close()
