"""Learns from a source's log which keys have changed. The values are read from a snapshot, like any others.

The slot is temporary, so it ends with its session however that ends. A publication cannot be, so it is named after the
session, and whoever comes next drops it. The session polls: a replication stream could be chosen as a synchronous
standby, and would hold up the source's shutdown.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import psycopg
from psycopg import sql

from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut, Unavailable
from motifbase.storage.ingest.user_table import spelling_sql
from motifbase.storage.links import pgoutput
from motifbase.storage.links.parts import Key, Part
from motifbase.storage.postgres.connections import Connection

# By the number of a part. None stands for all of its keys.
Changed = dict[int, set[Key] | None]

# One that the source's owner has made, and that we use and leave alone
OWNERS_PUBLICATION = "motifbase"
_PREFIX = "motifbase_link_"
# A new slot waits for the transactions that are under way.
_START_SECONDS = 3
_SETTINGS = (
    "SET synchronous_commit = local; SET lock_timeout = '200ms'; "
    # The slot of a service that is frozen must not hold the log for ever.
    "SET idle_session_timeout = '1h'; SET idle_in_transaction_session_timeout = '1h'; "
    # Each poll would write to the server's log.
    "SELECT set_config('log_min_messages', 'fatal', false) WHERE has_parameter_privilege('log_min_messages', 'SET')"
)
_PUBLISHED = """
SELECT pg_class.oid FROM pg_publication JOIN pg_publication_tables USING (pubname)
JOIN pg_namespace ON nspname = schemaname JOIN pg_class ON relnamespace = pg_namespace.oid AND relname = tablename
WHERE pubname = %s AND rowfilter IS NULL AND pubinsert AND pubupdate AND pubdelete
"""
_PUBLICATION_STAMP = """
SELECT concat(xmin, ARRAY(SELECT xmin FROM pg_publication_rel WHERE prpubid = publication.oid ORDER BY oid),
    ARRAY(SELECT xmin FROM pg_publication_namespace WHERE pnpubid = publication.oid ORDER BY oid))
FROM pg_publication publication WHERE pubname = %s
"""
_UNFLUSHED = "WHERE pg_current_wal_flush_lsn() < %s::pg_lsn"
_CHANGES = """
SELECT xid::text::int8, data FROM pg_logical_slot_get_binary_changes(%s, %s::pg_lsn, NULL, VARIADIC %s::text[])
WHERE substr(data, 1, 1) IN ('R', 'I', 'U', 'D')
"""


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


def drop_abandoned_publications(connection: Connection) -> None:
    abandoned = connection.execute(
        f"SELECT pubname FROM pg_publication WHERE pubname ~ '^{_PREFIX}[0-9]+$' AND pg_has_role(pubowner, 'USAGE') "
        f"AND pubname NOT IN (SELECT '{_PREFIX}' || pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()) "
        "AND NOT pg_is_in_recovery()"
    )
    for (name,) in abandoned.fetchall():
        with connection.transaction():
            connection.execute(f"SET LOCAL synchronous_commit = local; DROP PUBLICATION IF EXISTS {name}")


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
        # For each table, the places of each part's key among its columns
        self._places: dict[int, list[tuple[int, list[int]]]] = {}
        # By transaction. A commit is in the log before any snapshot shows it.
        self._pending: dict[int, Changed] = defaultdict(dict)
        # Positions in the log: a recent end of it, and how far it has been decoded
        self._written = self._read = "0/0"
        self._is_set_up = False
        self._connection = connection
        self._slot = self._publication = f"{_PREFIX}{self._connection.info.backend_pid}"
        try:
            self._start()
        except BaseException as error:
            is_lost = self._connection.closed
            self.close()
            if isinstance(error, TimedOut):
                raise NotDecodable("a long transaction keeps a replication slot from starting") from None
            if isinstance(error, psycopg.Error | Unavailable) and not is_lost:
                cause = error.__cause__ or error
                raise NotDecodable(f"the source says: {str(cause).splitlines()[0]}") from None
            raise

    def covers(self, part: Part) -> bool:
        return not obstacle_to(part) and self._published.issuperset(part.relation.identities)

    def suits(self, parts: Sequence[Part]) -> bool:
        """False once the tables or the publication have changed."""
        return self._keys == _keys_by_table(parts) and self._stamp == self._publication_stamp()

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
        """What fails here is left to `drop_abandoned_publications`."""
        with suppress(psycopg.Error, Unavailable, TimedOut), self._connection as connection:
            if self._is_set_up:
                connection.execute(
                    "SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE slot_name = %s",
                    [self._slot],
                )
                drop_abandoned_publications(connection)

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
        self._is_set_up = True
        connection.execute(f"{spelling_sql(connection, 'SESSION')}; {_SETTINGS}")
        drop_abandoned_publications(connection)
        if connection.execute(_PUBLICATION_STAMP, [OWNERS_PUBLICATION]).rowcount:
            self._publication = OWNERS_PUBLICATION
        else:
            # The tables themselves, since a partition that is added later may have no replica identity
            names = connection.execute("SELECT unnest(%s::oid[])::regclass::text", [list(self._keys)])
            tables = sql.SQL(", ".join(f"ONLY {name}" for (name,) in names))
            connection.execute(sql.SQL(f"CREATE PUBLICATION {self._slot} FOR TABLE ") + tables)
        self._stamp = self._publication_stamp()
        self._published = {oid for (oid,) in connection.execute(_PUBLISHED, [self._publication])}
        connection.execute(f"SET lock_timeout = 0; SET statement_timeout = '{_START_SECONDS}s'")
        connection.execute("SELECT pg_create_logical_replication_slot(%s, 'pgoutput', true)", [self._slot])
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
        self._read, options = self._written, ["proto_version", "1", "publication_names", self._publication]
        with self._connection.transaction(), self._connection.cursor("changes", binary=True) as cursor:
            cursor.itersize = 2000
            for xid, message in cursor.execute(_CHANGES, [self._slot, self._written, options]):
                self._note(xid, message)

    def _publication_stamp(self) -> object:
        return self._connection.execute(_PUBLICATION_STAMP, [self._publication]).fetchone()

    def _note(self, xid: int, message: bytes) -> None:
        if not (parts := self._keys.get(oid := pgoutput.oid_in(message))):
            return
        if message.startswith(b"R"):
            places = {name: place for place, name in enumerate(pgoutput.column_names(message))}
            self._places[oid] = [(number, [places.get(name, -1) for name in key]) for number, key in parts]
            return
        changed = self._pending[xid]
        for row in pgoutput.rows_in(message):
            for number, at in self._places[oid]:
                if (keys := changed.setdefault(number, set())) is None:
                    continue
                key = tuple(value.decode() for place in at if place >= 0 and (value := row[place]) is not None)
                if len(key) == len(at) and len(keys) < self._most_keys:
                    keys.add(key)
                else:
                    changed[number] = None


def _keys_by_table(parts: Sequence[Part]) -> dict[int, list[tuple[int, list[str]]]]:
    keys = defaultdict(list)
    for part in parts:
        for oid in () if obstacle_to(part) else part.relation.identities:
            keys[oid].append((part.number, part.key or []))
    return dict(keys)
