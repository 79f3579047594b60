"""Reads tables and views of the user's own, for imports and links alike: in one snapshot, as text or as JSON."""

import json
import math
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import psycopg
import pyarrow as pa
import pyarrow.compute as pc
from psycopg import errors, postgres, sql

from motifbase.assembly.spooling import CHUNK_ROWS
from motifbase.formats.json_columns import as_doubles, as_floats, check_digits
from motifbase.formats.values import to_json
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut, Unavailable
from motifbase.storage.postgres.connections import Connection, connect, settings_sql

Kind = Literal["text", "float", "numeric", "plain", "other"]

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("text", "varchar", "bpchar"), "text"),
    **dict.fromkeys(("float4", "float8"), "float"),
    **dict.fromkeys(("numeric", "money"), "numeric"),
    **dict.fromkeys(("int2", "int4", "int8", "bool", "date", "timestamp", "timestamptz", "uuid"), "plain"),
}
_NOT_FINITE = {"NaN": None, "Infinity": math.inf, "-Infinity": -math.inf}
_SETTINGS = {
    "cursor_tuple_fraction": "1",
    # Times in UTC sort as text.
    "timezone": "UTC",
    "intervalstyle": "iso_8601",
    # A policy that would hide rows is then an error.
    "row_security": "off",
}
# Far below the second after which a writer who waits for us would be taken for a deadlock's victim
_LOCK_SECONDS = 0.1
_LOCKABLE = (
    "SELECT oid::regclass::text FROM pg_class WHERE oid IN (SELECT to_regclass(unnest(%s::text[]))) "
    "AND relkind IN ('r', 'p', 'v') AND has_table_privilege(oid, 'SELECT')"
)


def connect_to_user(url: str) -> Connection:
    """It leaves nothing in the session, which may be a pooler's."""
    connection = connect(url, autocommit=True, own_session=False)
    connection.prepare_threshold = None
    return connection


def spelling_sql(connection: Connection, scope: Literal["SESSION", "LOCAL"]) -> str:
    """The settings under which a value always has the same text."""
    more = (f"SET {scope} {name} = '{value}'" for name, value in _SETTINGS.items())
    return "; ".join([settings_sql(connection.info.server_version, scope), *more])


@contextmanager
def one_snapshot(
    connection: Connection, tables: Iterable[sql.Identifier], patience: float | None = None
) -> Iterator[None]:
    """The tables are locked first, since an older snapshot would find one empty after TRUNCATE or ALTER TABLE."""
    names = [name for (name,) in connection.execute(_LOCKABLE, [[table.as_string() for table in tables]])]
    begin = f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; {spelling_sql(connection, 'LOCAL')}"
    lock = f"SET LOCAL lock_timeout = '{_LOCK_SECONDS}s'; LOCK {', '.join(names)} IN ACCESS SHARE MODE"
    waiting = Deadline(patience)
    while True:
        with connection.transaction():
            connection.execute(begin)
            try:
                connection.execute(f"{lock}; SET LOCAL lock_timeout = 0" if names else "")
            except errors.LockNotAvailable:
                if waiting.passed:
                    raise
                raise psycopg.Rollback from None
            yield
            return
        time.sleep(_LOCK_SECONDS)


@contextmanager
def naming_read_faults() -> Iterator[None]:
    try:
        yield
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
        if self.is_text:
            return self.text
        value: sql.Composable = sql.Identifier(self.name)
        if self.kind == "numeric":
            value = sql.SQL("{}::numeric[]" if self.is_array else "{}::numeric").format(value)
        is_number = self.kind in ("float", "numeric") and not self.is_array
        return sql.SQL("{}::text" if is_number else "nullif(to_jsonb({}), 'null')::text").format(value)

    @property
    def is_text(self) -> bool:
        return self.kind == "text" and not self.is_array

    def holds_doubles(self, connection: Connection, rows: sql.Composable) -> bool:
        """A numeric without decimal places in any of the rows holds integers."""
        if self.kind != "numeric" or self.scale is not None:
            return self.kind == "float" or (self.kind == "numeric" and (self.scale or 0) > 0)
        query = sql.SQL("SELECT FROM {} WHERE strpos({}, '.') > 0 LIMIT 1").format(rows, self.text)
        return connection.execute(query).rowcount > 0

    def as_json(self, values: pa.Array, are_doubles: bool) -> pa.Array:
        """Of any column but one that `is_text`."""
        if self.kind in ("float", "numeric") and not self.is_array:
            numbers = as_doubles(check_digits(values) if self.scale else values)
            return as_floats(numbers) if are_doubles else numbers
        if self.kind in ("plain", "text"):
            return values
        # jsonb keeps more digits than a double does, and an array of doubles prints 2.0 as 2.
        inexact = pc.match_substring_regex(values, r"\.\d{8}|\d{8}\." if self.kind == "other" else "").fill_null(False)
        respelt = [to_json(self._nested(text, are_doubles)) for text in values.filter(inexact).to_pylist()]
        return pc.replace_with_mask(values, inexact, pa.array(respelt, values.type))

    def _nested(self, text: str, are_doubles: bool) -> Any:
        def number(item: Any) -> Any:
            if isinstance(item, list):
                return list(map(number, item))
            if not isinstance(item, int | Decimal):
                return _NOT_FINITE.get(item)
            if self.scale and isinstance(item, Decimal):
                check_digits(pa.array([str(item)]))
            return float(item) if are_doubles else item

        return json.loads(text) if self.kind == "other" else number(json.loads(text, parse_float=Decimal))


def find_table(connection: Connection, name: str) -> tuple[str, str, float]:
    """Its schema, name and estimated rows. `name` is spelt as in SQL, or else exactly as stored."""
    for spelling in name, sql.Identifier(*name.split(".", 1)).as_string():
        try:
            found = connection.execute(
                "SELECT nspname, relname, reltuples FROM pg_class JOIN pg_namespace ON pg_namespace.oid = "
                "relnamespace WHERE pg_class.oid = to_regclass(%s)",
                [spelling],
            ).fetchone()
        except (errors.InvalidName, errors.SyntaxError):
            continue
        if found:
            return found
    raise InvalidInput(f"There is no table or view {name!r} in that database. Add its schema, or its URL.")


def columns_of(connection: Connection, table: sql.Identifier) -> list[Column]:
    return list(map(Column.of, connection.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(table)).description or ()))


def read_texts(
    connection: Connection, texts: Sequence[sql.Composable], rows: sql.Composable, batch_rows: int = CHUNK_ROWS
) -> Generator[list[pa.Array], None, None]:
    """A column for each of the expressions, a batch at a time. `rows` follows FROM."""
    with connection.cursor("motifbase_import") as cursor:
        cursor.execute(sql.SQL("SELECT {} FROM {}").format(sql.SQL(", ").join(texts), rows))
        while found := cursor.fetchmany(min(batch_rows, CHUNK_ROWS)):
            yield [pa.array(column, pa.string()) for column in zip(*found, strict=True)]
