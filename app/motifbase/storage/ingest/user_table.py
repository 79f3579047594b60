"""Reads a table or view of the user's own as rows of keys, a label and properties."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import psycopg
import pyarrow as pa
from psycopg import sql

from motifbase.assembly.staging import CHUNK_ROWS
from motifbase.model.errors import InvalidInput, TimedOut, Unavailable
from motifbase.storage.postgres.connections import Connection, connect, settings_sql


@contextmanager
def reading_from(url: str) -> Iterator[Connection]:
    """One read-only snapshot, so that a vertex table and an edge table agree. Times in UTC sort as text."""
    try:
        with connect(url, own_session=False) as connection:
            connection.read_only = True
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            connection.execute(settings_sql(connection.info.server_version, "LOCAL"))
            connection.execute("SET LOCAL cursor_tuple_fraction = 1; SET LOCAL TIME ZONE 'UTC'")
            yield connection
    except TimedOut:
        raise Unavailable("The database cancelled the reading of the table. Try again, or see its log.") from None
    except psycopg.Error as error:
        raise InvalidInput(f"The table cannot be read: {error.diag.message_primary or error}.") from None


class UserTable:
    def __init__(self, connection: Connection, name: str) -> None:
        """`name` is spelt as in SQL, perhaps with a schema, or else exactly as stored."""
        self._connection = connection
        found = self._find(name) or self._find(sql.Identifier(*name.split(".", 1)).as_string())
        if not found:
            raise InvalidInput(f"There is no table or view {name!r} in that database. Add its schema, or its URL.")
        schema, table, self.estimated_rows = found
        self.name = name
        self._table = sql.Identifier(schema, table)
        description = connection.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(self._table)).description
        self.columns = [column.name for column in description or ()]

    def batches(self, keys: Sequence[str], label: str | None) -> Iterator[list[pa.Array]]:
        """Text arrays: the keys, the label, and the other columns as JSON objects. Empty text counts as null."""
        texts = [sql.SQL("nullif({}::text, '')").format(sql.Identifier(c) if c else sql.NULL) for c in (*keys, label)]
        others = [sql.Identifier(column) for column in self.columns if column not in (*keys, label)]
        properties: sql.Composable = sql.NULL
        if others:
            properties = sql.SQL(
                "(SELECT nullif(jsonb_strip_nulls(to_jsonb(others.*)), '{{}}')::text FROM (SELECT {}) others)"
            ).format(sql.SQL(", ").join(others))
        with self._connection.cursor("motifbase_import") as cursor:
            cursor.execute(sql.SQL("SELECT {} FROM {}").format(sql.SQL(", ").join([*texts, properties]), self._table))
            while rows := cursor.fetchmany(CHUNK_ROWS):
                yield [pa.array(column, pa.large_string()) for column in zip(*rows, strict=True)]

    def _find(self, name: str) -> tuple[str, str, float] | None:
        try:
            with self._connection.transaction():
                return self._connection.execute(
                    "SELECT nspname, relname, reltuples FROM pg_class JOIN pg_namespace ON pg_namespace.oid = "
                    "relnamespace WHERE pg_class.oid = to_regclass(%s)",
                    [name],
                ).fetchone()
        except (psycopg.errors.InvalidName, psycopg.errors.SyntaxError):
            return None
