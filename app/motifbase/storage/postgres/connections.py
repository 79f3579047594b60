"""Connections whose failures are our own errors, and pools of them."""

import re
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal, Self

import psycopg
import psycopg_pool
from psycopg import errors, sql
from psycopg.conninfo import conninfo_to_dict

from motifbase.model.errors import Busy, InvalidInput, Unavailable
from motifbase.model.messages import hinted
from motifbase.storage.postgres import watchdog
from motifbase.storage.postgres.calls import Call, Caller
from motifbase.storage.postgres.faults import Faults, Silent, lost

# psycopg's pool refuses a timeout of 0 without looking.
_NO_WAIT = 0.0002
# A URL overrides these. TCP gives up on a vanished peer within a minute, and not after the usual two hours.
_DEFAULTS = {
    "application_name": "motifbase",
    "connect_timeout": 10,
    "keepalives_idle": 15,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
_SETTINGS = {
    # It costs our short statements far more than it saves.
    "jit": "off",
    # Deadlines are ours to keep.
    "statement_timeout": "0",
    "lock_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "idle_session_timeout": "0",
    "default_transaction_isolation": "read committed",
    "DateStyle": "ISO",
    "extra_float_digits": "1",
    "standard_conforming_strings": "on",
    # The server frees the locks of a service whose machine has vanished.
    "tcp_keepalives_idle": "15",
    "tcp_keepalives_interval": "5",
    "tcp_keepalives_count": "9",
}

# Channels, on which each notification has the name of a watched graph: it has a new version, one of its watches has
# news, or it or its watches were made, replaced or deleted.
EDITED, ADVANCED, DEFINED = "motifbase_edited", "motifbase_advanced", "motifbase_defined"


class Lock(IntEnum):
    """First keys of our advisory locks. They spell "MB" and a number, to keep clear of other applications'."""

    MIGRATION = 0x4D420001
    GRAPH_NAME = 0x4D420002
    JOB = 0x4D420003
    LOAD = 0x4D420004
    INDEXING = 0x4D420005
    PACKING = 0x4D420006
    LINK = 0x4D420007
    WATCHES = 0x4D420008
    SECOND_LOADER = 0x4D420009


class Connection(psycopg.Connection[tuple[Any, ...]]):
    """Raises Unavailable when the server is lost, silent or in trouble, and TimedOut for a cancelled statement."""

    watch: watchdog.Watch
    # It has prepared the statement of a VersionCheck.
    checks_versions = False
    # How often its pool had been renewed when it was last lent
    renewals = 0

    @classmethod
    def connect(cls, conninfo: str = "", **options: Any) -> Self:
        connection = super().connect(conninfo, **options)
        given = {name: value for name, value in options.items() if name not in ("autocommit", "prepare_threshold")}
        connection.watch = watchdog.Watch(connection, given)
        watchdog.start()
        return connection

    @property
    def is_read_only(self) -> bool:
        """The server reports both settings unasked."""
        return b"on" in map(self.pgconn.parameter_status, (b"in_hot_standby", b"default_transaction_read_only"))

    @cached_property
    def is_local(self) -> bool:
        return self.info.hostaddr in ("", "127.0.0.1", "::1")

    def call(self, *calls: Call) -> list[list[tuple[Any, ...]]]:
        """The rows of each statement, in one round trip."""
        with self.lock:
            return self.wait(self._caller.run(calls))

    def send(self, *calls: Call) -> None:
        """The first half of a `call`. Nothing but `receive` may follow it."""
        with self.lock:
            self.wait(self._caller.send(calls))

    def receive(self, count: int) -> list[list[tuple[Any, ...]]]:
        with self.lock:
            return self.wait(self._caller.receive(count))

    @cached_property
    def faults(self) -> Faults:
        return Faults()

    @cached_property
    def _caller(self) -> Caller:
        return Caller(self)

    def wait(self, *args: Any, **kwargs: Any) -> Any:
        # psycopg sends every operation of a connection and of its cursors through here.
        try:
            with self.watch:
                return super().wait(*args, **kwargs)
        except psycopg.Error as error:
            if not (fault := Silent() if self.watch.gave_up else self.faults.in_our_words(error, self.closed)):
                raise
            try:
                raise fault from error
            finally:
                # Its traceback has this frame, and a cycle would keep the callers' variables.
                del fault

    def cursor(self, *args: Any, **kwargs: Any) -> Any:
        if self.broken:
            raise lost()
        return super().cursor(*args, **kwargs)


def parameters(url: str) -> dict[str, Any]:
    """libpq's parameters for a URL, which may name a driver as SQLAlchemy's do."""
    try:
        given = conninfo_to_dict(re.sub(r"^(postgres(?:ql)?)\+\w+://", r"\1://", url))
    except psycopg.ProgrammingError:
        # libpq's message would quote the URL, password and all.
        raise InvalidInput("The database URL is not of the form postgresql://user:password@host:port/name.") from None
    return {**_DEFAULTS, **given, "client_encoding": "UTF8"}


def connect(url: str, autocommit: bool = False, own_session: bool = True) -> Connection:
    """Without `own_session` no setting is changed, since behind a pooler the session may be others' too."""
    try:
        connection = Connection.connect(autocommit=True, **parameters(url))
    except psycopg.OperationalError as error:
        raise Unavailable(
            f"Cannot connect to the database: {' '.join(str(error).split())}", "database_unavailable"
        ) from None
    if own_session:
        _configure(connection)
    connection.autocommit = autocommit
    return connection


def settings_sql(server_version: int, scope: Literal["SESSION", "LOCAL"] = "SESSION") -> str:
    """What our statements rely on, whatever the server's defaults."""
    settings = _SETTINGS | ({"transaction_timeout": "0"} if server_version >= 170_000 else {})
    return "; ".join(f"SET {scope} {name} = '{value}'" for name, value in settings.items())


class Pool:
    """Autocommit connections, made as they are needed."""

    def __init__(self, url: str, size: int, timeout: float, **options: Any) -> None:
        self._size = size
        self.lent = self._renewals = 0
        self._at_hand: list[Connection] = []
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
        self, statement: str | sql.Composed, values: Any = None, prepare: bool = False, brief: bool = True
    ) -> tuple[Connection, psycopg.Cursor[tuple[Any, ...]]]:
        """Borrow a connection and run a first statement, which must be safe to repeat. `brief` bounds its time."""
        try:
            return self._take(statement, values, prepare, brief)
        except _Stale:
            # The server restarted or changed its role while the connection lay idle, and so the others are stale too.
            self.renew()
        try:
            return self._take(statement, values, prepare, brief)
        except _Stale as stale:
            raise stale.fault from None

    def renew(self) -> None:
        """Replace every connection, the borrowed ones as they come back."""
        self._pool.drain()
        self._renewals += 1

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

    def at_hand(self) -> Connection | None:
        """As `spare`, for one thread. It takes the one that was kept, which spares the pool's bookkeeping."""
        if self._at_hand:
            if (connection := self._at_hand.pop()).renewals == self._renewals:
                return connection
            self.give_back(connection)
        return self.spare()

    def keep_at_hand(self, connection: Connection) -> None:
        """In place of `give_back`."""
        if self._at_hand:
            self.give_back(connection)
        else:
            self._at_hand.append(connection)

    def has_rows(self, statement: bytes) -> bool:
        """Straight through libpq, which takes a fraction of a cursor's time. False too if the statement fails."""
        connection = self._borrow()
        connection.watch.is_brief = True
        try:
            with suppress(psycopg.OperationalError), connection.watch:
                if connection.pgconn.exec_(statement).ntuples:
                    return True
            if connection.watch.gave_up:
                raise Silent
            return False
        finally:
            self.give_back(connection)

    def give_back(self, connection: Connection) -> None:
        with self._lock:
            self.lent -= 1
        self._pool.putconn(connection)

    def close(self) -> None:
        if self._at_hand:
            self.give_back(self._at_hand.pop())
        self._pool.close(timeout=1)

    def _borrow(self) -> Connection:
        if self.reclaimers and self.is_short:
            for reclaim in self.reclaimers.copy():
                reclaim()
        try:
            return self._lend()
        except psycopg_pool.PoolClosed:
            raise Unavailable("The service is stopping.", "stopping") from None
        except psycopg_pool.PoolTimeout:
            if self.lent >= self._size:
                raise Busy(
                    hinted("All database connections are in use. Try again, or raise {MOTIFBASE_POOL_SIZE}."),
                    "too_many_connections",
                ) from None
            raise Silent from None

    def _lend(self, timeout: float | None = None) -> Connection:
        renewals = self._renewals
        try:
            connection = self._pool.getconn(timeout)
        except psycopg_pool.PoolTimeout as error:
            # The pool keeps the error that it wraps, whose traceback would keep the callers' variables.
            (error.__context__ or error).__traceback__ = None
            raise
        with self._lock:
            self.lent += 1
        connection.renewals = renewals
        return connection

    def _take(
        self, statement: str | sql.Composed, values: Any, prepare: bool, brief: bool
    ) -> tuple[Connection, psycopg.Cursor[tuple[Any, ...]]]:
        connection = self._borrow()
        connection.watch.is_brief = brief
        try:
            cursor = connection.execute(statement, values, prepare=prepare)
        except BaseException as error:
            connection.close()
            self.give_back(connection)
            if isinstance(error, Unavailable) and not isinstance(error, Silent):
                raise _Stale(error) from error
            raise
        connection.watch.is_brief = False
        return connection, cursor


class _Stale(Exception):
    """A pooled connection failed at its first statement."""

    def __init__(self, fault: Unavailable) -> None:
        self.fault = fault


def _configure(connection: Connection) -> None:
    connection.faults.is_own_database = True
    connection.execute(settings_sql(connection.info.server_version))
    # Ends the statements of a service that was killed. A server on Windows cannot do that.
    with suppress(errors.InvalidParameterValue):
        connection.execute("SET client_connection_check_interval = '500ms'")
