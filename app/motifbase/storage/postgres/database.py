"""The way into PostgreSQL: descriptions of graphs, snapshots to read them, and transactions to change them."""

import dataclasses
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from psycopg import errors, sql

from motifbase.model import actions
from motifbase.model.errors import NotFound
from motifbase.model.graph import GraphInfo
from motifbase.storage.postgres.connections import Pool
from motifbase.storage.postgres.faults import ReadOnly
from motifbase.storage.postgres.indexing import Indexer
from motifbase.storage.postgres.transactions import BEGIN_READING, Snapshot, Transaction
from motifbase.storage.postgres.version_check import CURRENT, VersionCheck

GRAPH_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,62}")
INFO_COLUMNS = ", ".join(field.name for field in dataclasses.fields(GraphInfo))
SELECT_INFO = f"SELECT {INFO_COLUMNS} FROM motifbase.graphs"

# Brief statements have connections of their own, so that long searches cannot starve them.
_BRIEF_CONNECTIONS = 4


def unknown_graph(name: str) -> NotFound:
    return NotFound(f"There is no graph named {name[:100]!r}. " + actions.LIST_GRAPHS, "unknown_graph")


class Database:
    """A migrated database. Thread-safe."""

    def __init__(self, url: str, pool_size: int = 20, pool_timeout: float = 5.0) -> None:
        self.url = url
        self._brief = Pool(url, _BRIEF_CONNECTIONS, pool_timeout)
        # On these, `Connection.call` prepares statements, and psycopg does not.
        self._lasting = Pool(url, pool_size, pool_timeout, prepare_threshold=None)
        self.indexer = Indexer(url)
        # Whoever has the lock may be waiting for another snapshot of the same query, even on another machine.
        patience = min(math.ceil(1000 * pool_timeout), 2**31 - 1)
        self._begin_reading = f"{BEGIN_READING}; SET LOCAL lock_timeout = {patience}"

    @property
    def connections_in_use(self) -> int:
        """By snapshots and transactions."""
        return self._lasting.lent

    def fetch(self, statement: str | sql.Composed, values: Any = None) -> list[tuple[Any, ...]]:
        """The rows of one brief statement that is safe to repeat."""
        # A deletion may take gigabytes of a job's results along.
        only_reads = isinstance(statement, str) and statement.startswith("SELECT")
        connection, cursor = self._brief.take(statement, values, prepare=True, brief=only_reads)
        try:
            return cursor.fetchall()
        finally:
            self._brief.give_back(connection)

    def ping(self) -> None:
        self.fetch("SELECT 1")

    def graph_info(self, name: str) -> GraphInfo:
        rows = self.fetch(f"{SELECT_INFO} WHERE name = %s", [name]) if GRAPH_NAME.fullmatch(name) else []
        if not rows:
            raise unknown_graph(name)
        return GraphInfo(*rows[0])

    def is_current(self, info: GraphInfo) -> bool:
        """Whether the graph is surely still at this version. Every query on a copy in memory asks this first."""
        return self._brief.has_rows(CURRENT % (b"%d" % info.key, b"%d" % info.version))

    def check_version(self, info: GraphInfo) -> VersionCheck | None:
        """The same question, for an event loop. None if no connection is to spare."""
        connection = self._brief.at_hand()
        return VersionCheck(self._brief, connection, info.key, info.version) if connection else None

    def graph_infos(self, after: str = "", limit: int | None = None) -> list[GraphInfo]:
        rows = self.fetch(f"{SELECT_INFO} WHERE name > %s ORDER BY name LIMIT %s", [after, limit])
        return [GraphInfo(*row) for row in rows]

    def snapshot(self, name: str, since: int | None = None) -> Snapshot:
        """With `since`, of the graph that had the name at that version, if it is kept for its watches."""
        if not GRAPH_NAME.fullmatch(name):
            raise unknown_graph(name)
        # Such a name is safe to quote so.
        named = f"name = '{name}'"
        if since is not None:
            named += f" OR name IS NULL AND kept_for = '{name}' AND version >= {since} ORDER BY version LIMIT 1"
        # The rollback keeps the snapshot and frees `graphs`. Maintenance would wait for that, and all requests too.
        select = f"SELECT {INFO_COLUMNS}, shared FROM motifbase.graphs WHERE {named}"
        begin = f"{self._begin_reading}; SAVEPOINT found; {select}; ROLLBACK TO found; RELEASE found"
        vanished = None
        while True:
            connection, cursor = self._lasting.take(begin)
            if (row := cursor.set_result(-3).fetchone()) is None:
                Transaction(self._lasting, connection).close()
                raise unknown_graph(name)
            snapshot = Snapshot(self._lasting, connection, GraphInfo(row[0], name, *row[2:-1]), row[-1], self.indexer)
            try:
                snapshot.partitions.pin(connection)
            except BaseException as error:
                snapshot.close()
                # Replaced and dropped between the two statements: take its successor.
                if not isinstance(error, errors.UndefinedTable) or snapshot.info.key == vanished:
                    raise
                vanished = snapshot.info.key
            else:
                return snapshot

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Commits when the block ends without an error."""
        with self._begin_writing() as transaction:
            yield transaction
            transaction.connection.commit()

    def check_writable(self) -> None:
        self._begin_writing().close()

    def _begin_writing(self) -> Transaction:
        # A session stays read-only after its database has ceased to be, so a fresh one has the last word.
        for is_fresh in (False, True):
            transaction = Transaction(self._lasting, self._lasting.take("BEGIN")[0])
            if not transaction.connection.is_read_only:
                return transaction
            transaction.close()
            if not is_fresh:
                self._lasting.renew()
        raise ReadOnly

    def close(self) -> None:
        self.indexer.close()
        self._brief.close()
        self._lasting.close()
