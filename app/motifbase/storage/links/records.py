"""The stored links: their mappings, who follows each, and how far that has got."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple

from psycopg.types.json import Json

from motifbase.model.errors import Conflict
from motifbase.model.links import Mapping
from motifbase.storage.graphs import catalog
from motifbase.storage.postgres.connections import Connection, Lock
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.faults import Locked
from motifbase.storage.postgres.watchdog import expecting_word_sql

_NAMED = "motifbase.links JOIN motifbase.graphs ON key = graph_key AND name IS NOT NULL"


class Link(NamedTuple):
    graph_key: int
    name: str
    mapping: dict[str, Any]
    # Requests to sync are numbered. A round answers those that came before it began.
    asked: int
    answered: int
    # The tables that are not decoded, each with the reason. None until the link is followed.
    compared: dict[str, str] | None
    lag_seconds: float
    # The `code` and `detail` of what the last round met
    error: dict[str, str] | None


class Superseded(Exception):
    """The link has ended, or another service has taken it over."""


def not_linked(name: str) -> Conflict:
    return Conflict(f"The graph {name!r} follows no tables.", "not_linked")


def read_links(database: Database, names: Sequence[str] | None = None) -> list[Link]:
    rows = database.fetch(
        "SELECT graph_key, name, mapping, asked, answered, compared, extract(epoch FROM now() - synced_at)::float8, "
        f"error FROM {_NAMED} WHERE coalesce(name = ANY(%s::text[]), true)",
        [names],
    )
    return list(map(Link._make, rows))


def ask(database: Database, graph_key: int) -> int:
    """Gives the number of the request, or 0 if the link has ended."""
    rows = database.fetch(
        "UPDATE motifbase.links SET asked = asked + 1 WHERE graph_key = %s RETURNING asked", [graph_key]
    )
    return rows[0][0] if rows else 0


def now(database: Database) -> datetime:
    return database.fetch("SELECT now()")[0][0]


def add_link(connection: Connection, name: str, graph_key: int, mapping: Mapping, synced_at: datetime) -> None:
    """For a graph that is about to take the name. The link of one that has it ends."""
    connection.execute(
        "DELETE FROM motifbase.links WHERE graph_key = (SELECT key FROM motifbase.graphs WHERE name = %s)", [name]
    )
    connection.execute(
        "INSERT INTO motifbase.links (graph_key, mapping, holder, asked, answered, synced_at) "
        "VALUES (%s, %s, 0, 0, 0, %s)",
        [graph_key, Json(mapping.as_json()), synced_at],
    )


def remove_link(database: Database, name: str) -> int:
    """Gives the graph's key."""
    with database.transaction() as transaction:
        connection = transaction.connection
        key = catalog.hold(connection, name).partitions.key
        if not connection.execute("DELETE FROM motifbase.links WHERE graph_key = %s", [key]).rowcount:
            raise not_linked(name)
        connection.execute("DELETE FROM motifbase.link_rows WHERE graph_key = %s", [key])
    return key


def wait_for_follower(database: Database, graph_key: int, seconds: int) -> None:
    """Of a link that has ended, to let go of its source."""
    with database.transaction() as transaction:
        try:
            transaction.connection.execute(
                f"SET LOCAL lock_timeout = '{seconds}s'; SELECT pg_advisory_xact_lock({Lock.LINK}, {graph_key})"
            )
        except Locked:
            transaction.connection.rollback()


class Lease:
    """The right to follow a link, which lasts as long as the session."""

    def __init__(self, session: Connection, graph_key: int) -> None:
        self.session, self.graph_key = session, graph_key
        # Each holder counts it up. So one that has lost its session without noticing can store nothing.
        self._holder = 0

    def take(self) -> bool:
        [(is_free,)] = self.session.execute(f"SELECT pg_try_advisory_lock({Lock.LINK}, %s)", [self.graph_key])
        change = "UPDATE motifbase.links SET holder = holder + 1 WHERE graph_key = %s RETURNING holder"
        if is_free:
            [self._holder] = self._row(self.session, change, self.graph_key)
            # A report that a crash loses is made again.
            self.session.execute("SET synchronous_commit = off")
        return bool(is_free)

    def poll(self) -> tuple[datetime, int, int]:
        """The time, the number of the last request, and the graph's size."""
        query = f"SELECT now(), asked, vertex_count + edge_count FROM {_NAMED} WHERE graph_key = %s AND holder = %s"
        return self._row(self.session, query, self.graph_key, self._holder)

    @contextmanager
    def resting(self) -> Iterator[None]:
        """Between rounds, which may take any time. A service that freezes here loses the lease."""
        self.session.execute(expecting_word_sql())
        yield
        self.session.execute(expecting_word_sql(False))

    def confirm(self, connection: Connection) -> None:
        """In a transaction that holds the graph's name. The link is then ours until that ends."""
        query = f"SELECT 1 FROM {_NAMED} WHERE graph_key = %s AND holder = %s FOR SHARE OF links"
        self._row(connection, query, self.graph_key, self._holder)

    def report(self, answered: int, synced_at: datetime, compared: dict[str, str]) -> None:
        self._update("answered = %s, synced_at = %s, compared = %s, error = NULL", answered, synced_at, Json(compared))

    def report_error(self, answered: int, code: str, detail: str) -> None:
        self._update("answered = %s, error = %s", answered, Json({"code": code, "detail": detail}))

    def _update(self, columns: str, *values: object) -> None:
        change = f"UPDATE motifbase.links SET {columns} WHERE graph_key = %s AND holder = %s RETURNING 1"
        self._row(self.session, change, *values, self.graph_key, self._holder)

    @staticmethod
    def _row(connection: Connection, statement: str, *values: object) -> Any:
        if (row := connection.execute(statement, values).fetchone()) is None:
            raise Superseded
        return row
