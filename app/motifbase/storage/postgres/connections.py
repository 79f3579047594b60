"""Connections whose failures are our own errors, and pools of them."""

import re
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from typing import Any

import psycopg
import psycopg_pool
from psycopg import errors, sql
from psycopg.conninfo import conninfo_to_dict

from motifbase.model.errors import Busy, InvalidInput, TimedOut, Unavailable
from motifbase.storage.postgres.calls import Call, Caller

# psycopg's pool refuses a timeout of 0 without looking.
_NO_WAIT = 0.0002


class Lock(IntEnum):
    """First keys of our advisory locks. They spell "MB" and a number, to keep clear of other applications'."""

    MIGRATION = 0x4D420001
    GRAPH_NAME = 0x4D420002
    JOB = 0x4D420003


class Connection(psycopg.Connection[tuple[Any, ...]]):
    """Raises Unavailable when it is lost, and TimedOut when its statement is cancelled."""

    def call(self, *calls: Call) -> list[list[tuple[Any, ...]]]:
        """The rows of each statement, in one round trip."""
        with self.lock:
            return self.wait(self._caller.run(calls))

    @cached_property
    def _caller(self) -> Caller:
        return Caller(self)

    def wait(self, *args: Any, **kwargs: Any) -> Any:
        # psycopg sends every operation of a connection and of its cursors through here.
        try:
            return super().wait(*args, **kwargs)
        except errors.QueryCanceled as error:
            raise TimedOut from error
        except errors.InsufficientResources as error:
            raise Unavailable(f"The database is short of resources: {error.diag.message_primary}.") from error
        except psycopg.OperationalError as error:
            if self.closed or error.sqlstate is None or isinstance(error, errors.AdminShutdown):
                raise _lost() from error
            raise

    def cursor(self, *args: Any, **kwargs: Any) -> Any:
        if self.broken:
            raise _lost()
        return super().cursor(*args, **kwargs)


def _lost() -> Unavailable:
    return Unavailable("The connection to the database was lost. Try again shortly.")


def parameters(url: str) -> dict[str, Any]:
    """libpq's parameters for a URL, which may name a driver as SQLAlchemy's do."""
    try:
        given = conninfo_to_dict(re.sub(r"^(postgres(?:ql)?)\+\w+://", r"\1://", url))
    except psycopg.ProgrammingError:
        # libpq's message would quote the URL, password and all.
        raise InvalidInput("The database URL is not of the form postgresql://user:password@host:port/name.") from None
    return {"connect_timeout": 10, "application_name": "motifbase", **given, "client_encoding": "UTF8"}


def connect(url: str, autocommit: bool = False) -> Connection:
    try:
        return Connection.connect(autocommit=autocommit, **parameters(url))
    except psycopg.OperationalError as error:
        raise Unavailable(f"Cannot connect to the database: {' '.join(str(error).split())}") from None


class Pool:
    """Autocommit connections, made as they are needed."""

    def __init__(self, url: str, size: int, timeout: float, **options: Any) -> None:
        self._size = size
        self.lent = 0
        # Called when the pool runs short, to get back what `spare` gave
        self.reclaimers: set[Callable[[], None]] = set()
        self._lock = threading.Lock()
        self._pool = psycopg_pool.ConnectionPool(
            connection_class=Connection,
            kwargs={"autocommit": True, **options, **parameters(url)},
            configure=_configure,
            min_size=1,
            max_size=size,
            timeout=timeout,
            # Give up early, so that the next request tries at once and not after a long back-off.
            reconnect_timeout=2,
            open=True,
        )

    def take(
        self, statement: str | sql.Composed, values: Any = None, prepare: bool = False
    ) -> tuple[Connection, psycopg.Cursor[tuple[Any, ...]]]:
        """Borrow a connection and run a first statement, which must be safe to repeat."""
        try:
            return self._take(statement, values, prepare)
        except _Stale:
            # The server restarted while the connection lay idle, and so the others are dead too.
            self._pool.drain()
        return self._take(statement, values, prepare)

    @property
    def is_short(self) -> bool:
        return 4 * self.lent >= 3 * self._size

    def spare(self) -> Connection | None:
        """An idle connection, if half the pool stays free. If none is idle, one is opened for the next to ask."""
        if 2 * (self.lent + 1) > self._size:
            return None
        try:
            return self._lend(_NO_WAIT)
        except (psycopg_pool.PoolClosed, psycopg_pool.PoolTimeout):
            return None

    def has_rows(self, statement: bytes) -> bool:
        """Straight through libpq, which takes a fraction of a cursor's time. False too if the statement fails."""
        connection = self._borrow()
        try:
            return connection.pgconn.exec_(statement).ntuples > 0
        except psycopg.OperationalError:
            return False
        finally:
            self.give_back(connection)

    def give_back(self, connection: Connection) -> None:
        with self._lock:
            self.lent -= 1
        self._pool.putconn(connection)

    def close(self) -> None:
        self._pool.close(timeout=1)

    def _borrow(self) -> Connection:
        if self.reclaimers and self.is_short:
            for reclaim in self.reclaimers.copy():
                reclaim()
        try:
            return self._lend()
        except psycopg_pool.PoolClosed:
            raise Unavailable("The service is stopping.") from None
        except psycopg_pool.PoolTimeout:
            if self.lent >= self._size:
                raise Busy("All database connections are in use. Try again, or raise MOTIFBASE_POOL_SIZE.") from None
            raise Unavailable("The database does not answer. Try again shortly.") from None

    def _lend(self, timeout: float | None = None) -> Connection:
        connection = self._pool.getconn(timeout)
        with self._lock:
            self.lent += 1
        return connection

    def _take(
        self, statement: str | sql.Composed, values: Any, prepare: bool
    ) -> tuple[Connection, psycopg.Cursor[tuple[Any, ...]]]:
        connection = self._borrow()
        try:
            return connection, connection.execute(statement, values, prepare=prepare)
        except BaseException as error:
            connection.close()
            self.give_back(connection)
            if isinstance(error, Unavailable):
                raise _Stale(error.detail) from error
            raise


class _Stale(Unavailable):
    """A pooled connection failed at its first statement."""


def _configure(connection: Connection) -> None:
    # JIT costs our short statements far more than it saves. Deadlines are ours to keep, whatever the server's default.
    connection.execute(
        "SET jit = off; SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0; "
        "SET default_transaction_isolation = 'read committed'; SET DateStyle = ISO"
    )
    # Ends the statements of a service that was killed. A server on Windows cannot do that.
    with suppress(errors.InvalidParameterValue):
        connection.execute("SET client_connection_check_interval = '500ms'")
