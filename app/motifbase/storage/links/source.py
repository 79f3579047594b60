"""A connection to a linked database, whose faults name it by its name alone."""

import re
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import psycopg
from psycopg import errors, sql

from motifbase.model.errors import InvalidInput, MotifbaseError, Unavailable
from motifbase.model.links import Mapping
from motifbase.storage.ingest.user_table import connect_to_user, naming_read_faults, one_snapshot
from motifbase.storage.links.mapping import check_tables, tables_of
from motifbase.storage.links.parts import Part
from motifbase.storage.links.relations import Relation, qualified, read_relations
from motifbase.storage.postgres.connections import Connection

_LOCKED_SECONDS, _GIVING_WAY_SECONDS = 10, 0.25
# By its start too, since a pooler may have given the session to another by now
_END_IF_IN_THE_WAY = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity reader WHERE pid = %s AND xact_start = %s AND EXISTS (
    SELECT FROM pg_locks WHERE NOT granted AND locktype = 'relation' AND reader.pid = ANY(pg_blocking_pids(pid))
)
"""
# The rest of libpq's message has the address, and with it a piece of any password that the URL did not escape.
_CAUSE = re.compile(
    r"(?<=FATAL: ).*?(?= Multiple connection| connection to server|$)|Connection refused|timeout expired"
)


class Source:
    def __init__(self, url: str, mapping: Mapping) -> None:
        self._url, self.mapping = url, mapping
        self.connection = self.connect()

    def connect(self) -> Connection:
        try:
            return connect_to_user(self._url)
        except (Unavailable, InvalidInput) as error:
            found = _CAUSE.search(error.detail)
            raise self._unavailable(f"cannot be reached ({found[0] if found else 'check its URL'})") from None

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def naming_faults(self) -> Iterator[None]:
        with naming_read_faults():
            try:
                yield
            except errors.LockNotAvailable:
                raise self._unavailable(f"has kept a table locked for {_LOCKED_SECONDS} s") from None
            except Unavailable as error:
                if error.code != "database_unavailable":
                    raise
                cause = str(error.__cause__ or "no answer").splitlines()[0]
                raise self._unavailable(f"was lost ({cause})") from None

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        schema = self.mapping.default_schema
        tables = [sql.Identifier(*qualified(table, schema)) for table in tables_of(self.mapping)]
        with self.naming_faults(), one_snapshot(self.connection, tables, _LOCKED_SECONDS):
            # A service that is frozen must not keep its locks for ever.
            self.connection.execute("SET LOCAL idle_in_transaction_session_timeout = '10min'")
            with self._giving_way():
                yield

    def relations(self, whole_schema: bool = False) -> dict[str, Relation]:
        return read_relations(self.connection, tables_of(self.mapping), self.mapping.default_schema, whole_schema)

    def parts(self, relations: dict[str, Relation]) -> list[Part]:
        check_tables(self.mapping, relations)
        return [Part(self.connection, self.mapping, number, relations) for number in range(len(self.mapping.parts))]

    @contextmanager
    def _giving_way(self) -> Iterator[None]:
        """Ends the transaction if a statement such as ALTER TABLE waits for it, since all writes queue behind that."""
        [transaction] = self.connection.execute("SELECT pg_backend_pid(), now()")
        is_over, gave_way = threading.Event(), threading.Event()

        def look_out() -> None:
            while not is_over.wait(_GIVING_WAY_SECONDS) and not gave_way.is_set():
                with suppress(MotifbaseError, psycopg.Error), closing(self.connect()) as connection:
                    while not connection.execute(_END_IF_IN_THE_WAY, transaction).rowcount:
                        if is_over.wait(_GIVING_WAY_SECONDS):
                            return
                    gave_way.set()

        threading.Thread(target=look_out, name="link-lookout", daemon=True).start()
        try:
            yield
        except Unavailable:
            if gave_way.wait(_GIVING_WAY_SECONDS):
                raise self._unavailable(
                    "needed a table for a statement such as ALTER TABLE, so reading gave way"
                ) from None
            raise
        finally:
            is_over.set()

    def _unavailable(self, cause: str) -> Unavailable:
        return Unavailable(f"The source {self.mapping.source!r} {cause}.", "source_unavailable")
