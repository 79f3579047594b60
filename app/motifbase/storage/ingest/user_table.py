"""Reads a table or view of the user's own, with each column as text."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

import psycopg
import pyarrow as pa
from psycopg import postgres, sql

from motifbase.assembly.spooling import CHUNK_ROWS
from motifbase.model.errors import InvalidInput, TimedOut, Unavailable
from motifbase.storage.postgres.connections import Connection, connect, settings_sql

Kind = Literal["text", "float", "numeric", "plain", "other"]

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("text", "varchar", "bpchar"), "text"),
    **dict.fromkeys(("float4", "float8"), "float"),
    **dict.fromkeys(("numeric", "money"), "numeric"),
    **dict.fromkeys(("int2", "int4", "int8", "bool", "date", "timestamp", "timestamptz", "uuid"), "plain"),
}
# Times in UTC sort as text. With row security off, a policy that would hide rows is an error.
_SETTINGS = {
    "cursor_tuple_fraction": "1",
    "timezone": "UTC",
    "intervalstyle": "iso_8601",
    "extra_float_digits": "1",
    "row_security": "off",
}


@contextmanager
def reading_from(url: str) -> Iterator[Connection]:
    """One read-only snapshot, so that all tables agree."""
    try:
        with connect(url, own_session=False) as connection:
            connection.read_only = True
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            connection.execute(settings_sql(connection.info.server_version, "LOCAL"))
            for setting in _SETTINGS.items():
                connection.execute("SELECT set_config(%s, %s, true)", setting)
            yield connection
    except TimedOut:
        raise Unavailable("The database cancelled the reading of the table. Try again, or see its log.") from None
    except psycopg.Error as error:
        cause = error.diag.message_primary or error
        if error.diag.source_function == "check_enable_rls":
            raise InvalidInput(
                f"Row-level security may hide rows from this role, so nothing was imported ({cause}). Connect as a "
                "role with BYPASSRLS, or copy the rows that you can see into a table and import that."
            ) from None
        raise InvalidInput(f"The table cannot be read: {cause}.") from None


class Column(NamedTuple):
    name: str
    # Of an array, that of its items. A plain value's JSON is a property as it stands.
    kind: Kind
    is_array: bool
    # The decimal places that a numeric's type declares
    scale: int | None

    @classmethod
    def of(cls, described: psycopg.Column) -> "Column":
        if not (info := postgres.types.get(described.type_code)):
            return cls(described.name, "other", False, None)
        scale = 2 if info.name == "money" else described.scale
        return cls(described.name, _KINDS.get(info.name, "other"), info.oid != described.type_code, scale)

    @property
    def text(self) -> sql.Composable:
        return sql.SQL("{}::text").format(sql.Identifier(self.name))

    @property
    def value(self) -> sql.Composable:
        """Text and numbers as they print, and all else as JSON."""
        if self.kind == "text" and not self.is_array:
            return self.text
        value: sql.Composable = sql.Identifier(self.name)
        if self.kind == "numeric":
            value = sql.SQL("{}::numeric[]" if self.is_array else "{}::numeric").format(value)
        is_number = self.kind in ("float", "numeric") and not self.is_array
        return sql.SQL("{}::text" if is_number else "nullif(to_jsonb({}), 'null')::text").format(value)


class UserTable:
    def __init__(self, connection: Connection, name: str) -> None:
        """`name` is spelt as in SQL, perhaps with a schema, or else exactly as stored."""
        self._connection = connection
        found = self._find(name) or self._find(sql.Identifier(*name.split(".", 1)).as_string())
        if not found:
            raise InvalidInput(f"There is no table or view {name!r} in that database. Add its schema, or its URL.")
        schema, table, self.estimated_rows = found
        self.name, self.identity = name, (schema, table)
        self._table = sql.Identifier(schema, table)
        description = connection.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(self._table)).description
        self.columns = list(map(Column.of, description or ()))

    def sample(self, rows: int) -> list[list[str]]:
        cells = sql.SQL(", ").join(sql.SQL("coalesce(left({}, 200), '')").format(each.text) for each in self.columns)
        found = self._connection.execute(sql.SQL("SELECT {} FROM {} LIMIT {}").format(cells, self._table, rows))
        return list(map(list, found))

    def has_fractions(self, column: Column) -> bool:
        query = sql.SQL("SELECT FROM {} WHERE strpos({}, '.') > 0 LIMIT 1").format(self._table, column.text)
        return self._connection.execute(query).rowcount > 0

    def batches(self, texts: Sequence[sql.Composable], rows: int = CHUNK_ROWS) -> Generator[list[pa.Array], None, None]:
        with self._connection.cursor("motifbase_import") as cursor:
            cursor.execute(sql.SQL("SELECT {} FROM {}").format(sql.SQL(", ").join(texts), self._table))
            while found := cursor.fetchmany(min(rows, CHUNK_ROWS)):
                yield [pa.array(column, pa.string()) for column in zip(*found, strict=True)]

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
