"""Learns from a source's log which keys have changed. The values are read from a snapshot, like any others.

The slot is temporary, so it ends with its session however that ends. The session polls: a replication stream could be
chosen as a synchronous standby, and would hold up the source's shutdown.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import psycopg
from psycopg import errors

from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut, Unavailable
from motifbase.storage.ingest.user_table import spelling_sql
from motifbase.storage.links.parts import Key, Part
from motifbase.storage.links.plugins import OWNERS_PUBLICATION, Row, choose_plugin
from motifbase.storage.postgres.connections import Connection

# By the number of a part. None stands for all of its keys.
Changed = dict[int, set[Key] | None]

# A new slot waits for the transactions that are under way.
_START_SECONDS = 3
_SETTINGS = (
    "SET synchronous_commit = local; "
    # The slot of a service that is frozen must not hold the log for ever.
    "SET idle_session_timeout = '1h'; SET idle_in_transaction_session_timeout = '1h'; "
    # Each poll would write to the server's log.
    "SELECT set_config('log_min_messages', 'fatal', false) WHERE has_parameter_privilege('log_min_messages', 'SET')"
)
_UNFLUSHED = "WHERE pg_current_wal_flush_lsn() < %s::pg_lsn"


class NotDecodable(Exception):
    """Says why, as the end of a sentence."""


def obstacle_to(part: Part) -> str | None:
    """Why the log would not name the keys of its changed rows."""
    if part.relation.kind not in "rp":
        return "it is a view or a foreign table"
    if not part.key:
        return "it has no key"
    if not all(set(part.key).issubset(identity or ()) for identity in part.relation.identities.values()):
        return "it is unlogged, or its replica identity lacks the key or has a generated column"
    return None


def merge(changed: Changed, more: Changed) -> None:
    for number, keys in more.items():
        known = changed.setdefault(number, set())
        if known is None or keys is None:
            changed[number] = None
        else:
            known |= keys


class Decoder:
    """Knows every change that a snapshot taken after its start does not show. It takes over the connection."""

    def __init__(self, connection: Connection, parts: Sequence[Part], most_keys: int) -> None:
        self._keys, self._most_keys = _keys_by_table(parts), most_keys
        # By transaction. A commit is in the log before any snapshot shows it.
        self._pending: dict[int, Changed] = defaultdict(dict)
        # Positions in the log: a recent end of it, and how far it has been decoded
        self._written = self._read = "0/0"
        self._connection, self._slot = connection, ""
        try:
            self._start()
        except BaseException as error:
            is_lost = self._connection.closed
            self.close()
            if isinstance(error, TimedOut):
                raise NotDecodable("a long transaction keeps a replication slot from starting") from None
            if isinstance(error.__cause__, errors.UndefinedFile):
                lack = f"the source has neither the plugin test_decoding nor a publication called {OWNERS_PUBLICATION}"
                raise NotDecodable(lack) from None
            if isinstance(error, psycopg.Error | Unavailable) and not is_lost:
                cause = error.__cause__ or error
                raise NotDecodable(f"the source says: {str(cause).splitlines()[0]}") from None
            raise

    def covers(self, part: Part) -> bool:
        return not obstacle_to(part) and self._plugin.tables.issuperset(part.relation.identities)

    def suits(self, parts: Sequence[Part]) -> bool:
        """False once the tables, their names or the publication have changed."""
        return self._keys == _keys_by_table(parts) and self._plugin.is_current()

    def changed_in(self, snapshot: str) -> Changed:
        """What the transactions that it shows have changed, less what was given before."""
        # Only the flushed log is decoded, and a snapshot also shows commits that did not wait for that.
        self._written = self._end_of_log()
        for step in "pg_sleep(0.01)", "pg_logical_emit_message(true, 'motifbase', '')":
            self._connection.execute(f"SELECT {step} {_UNFLUSHED}", [self._written])
        self._read_log()
        _, first_unseen, listed = snapshot.split(":")
        # The log has only the low 32 bits of a transaction's number.
        under_way = {int(xid) % 2**32 for xid in listed.split(",") if xid}
        changed: Changed = {}
        for xid in list(self._pending):
            if xid not in under_way and (xid - int(first_unseen)) % 2**32 >= 2**31:
                merge(changed, self._pending.pop(xid))
        return changed

    def keep_up(self) -> None:
        """While nothing commits. It lets the source drop the log that other work fills."""
        if not self._connection.execute(f"SELECT {_UNFLUSHED}", [self._written]).rowcount:
            self._read_log()
            self._written = self._end_of_log()

    def close(self) -> None:
        """The slot would go with the session, but only a moment later."""
        with suppress(psycopg.Error, Unavailable, TimedOut), self._connection as connection:
            if self._slot:
                connection.execute("SELECT pg_drop_replication_slot(%s)", [self._slot])

    def _start(self) -> None:
        connection = self._connection
        [(level, is_standby, process)] = connection.execute(
            "SELECT current_setting('wal_level'), pg_is_in_recovery(), pg_backend_pid()"
        )
        obstacles = {
            "the source is a standby": is_standby,
            "the source's wal_level is not logical": level != "logical",
            "the source is older than PostgreSQL 15": connection.info.server_version < 150_000,
            # It makes up the process id that it tells its clients.
            "the source is behind a pooler, in whose session a slot would stay": process != connection.info.backend_pid,
        }
        if obstacle := next(filter(obstacles.get, obstacles), None):
            raise NotDecodable(obstacle)
        connection.execute(f"{spelling_sql(connection, 'SESSION')}; {_SETTINGS}")
        self._plugin, slot = choose_plugin(connection, self._keys), f"motifbase_link_{process}"
        connection.execute(f"SET statement_timeout = '{_START_SECONDS}s'")
        connection.execute("SELECT pg_create_logical_replication_slot(%s, %s, true)", [slot, self._plugin.name])
        self._slot = slot
        connection.execute("SET statement_timeout = 0")
        # The slot skips a commit that is in the log already, though it may still wait for a standby and not show yet.
        [newest], waiting = connection.execute("SELECT pg_current_xact_id()::text"), Deadline(_START_SECONDS)
        while connection.execute("SELECT WHERE pg_snapshot_xmin(pg_current_snapshot()) < %s::xid8", newest).rowcount:
            waiting.check()
            time.sleep(0.01)

    def _end_of_log(self) -> str:
        [(position,)] = self._connection.execute("SELECT pg_current_wal_insert_lsn()::text")
        return str(position)

    def _read_log(self) -> None:
        """Not up to all that is flushed: that may end within a record, for whose rest the call would wait."""
        if self._read == self._written:
            return
        self._read, plugin = self._written, self._plugin
        with self._connection.transaction(), self._connection.cursor("changes", binary=True) as cursor:
            cursor.itersize = 2000
            for xid, message in cursor.execute(plugin.changes_sql, [self._slot, self._written, plugin.selection]):
                for oid, row in plugin.rows_in(message):
                    self._note(xid, oid, row)

    def _note(self, xid: int, oid: int, row: Row) -> None:
        for number, names in self._keys.get(oid, ()):
            if (keys := self._pending[xid].setdefault(number, set())) is None:
                continue
            key = tuple(row[name] for name in names if name in row)
            if len(key) == len(names) and len(keys) < self._most_keys:
                keys.add(key)
            else:
                self._pending[xid][number] = None


def _keys_by_table(parts: Sequence[Part]) -> dict[int, list[tuple[int, list[str]]]]:
    keys = defaultdict(list)
    for part in parts:
        for oid in () if obstacle_to(part) else part.relation.identities:
            keys[oid].append((part.number, part.key or []))
    return dict(keys)
