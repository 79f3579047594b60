"""The output plugins that name the changed rows. Neither needs anything made in the source.

We make no publication, since a published table refuses updates as soon as a migration drops its primary key.
"""

import re
import struct
from collections.abc import Collection, Iterator

from motifbase.storage.postgres.connections import Connection

# The text of each column that the log has. It lacks nulls, and large values that did not change.
Row = dict[str, str]

OWNERS_PUBLICATION = "motifbase"

_PUBLISHED = f"""
SELECT pg_class.oid FROM pg_publication JOIN pg_publication_tables USING (pubname)
JOIN pg_namespace ON nspname = schemaname JOIN pg_class ON relnamespace = pg_namespace.oid AND relname = tablename
WHERE pubname = '{OWNERS_PUBLICATION}' AND rowfilter IS NULL AND pubinsert AND pubupdate AND pubdelete
"""
_PUBLICATION_STAMP = f"""
SELECT concat(xmin, ARRAY(SELECT xmin FROM pg_publication_rel WHERE prpubid = publication.oid ORDER BY oid),
    ARRAY(SELECT xmin FROM pg_publication_namespace WHERE pnpubid = publication.oid ORDER BY oid))
FROM pg_publication publication WHERE pubname = '{OWNERS_PUBLICATION}'
"""
# With the schema's xmin, since it may have had another name for a while
_PREFIXES = """
SELECT pg_class.oid, format('table %%I.%%I: ', nspname, relname), pg_namespace.xmin::text
FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace WHERE pg_class.oid = ANY(%s::oid[]) ORDER BY 1
"""

_COUNT, _LENGTH, _OID = struct.Struct(">h"), struct.Struct(">i"), struct.Struct(">I")
_CHANGE = re.compile(r'(table (?:"[^"]*"|[^":])*: )(?:INSERT|UPDATE|DELETE):(?: old-key:)?')
_COLUMN = re.compile(r""" new-tuple:| ((?:"[^"]*")+|[^ "\[]+)\[(?:"[^"]*"|[^":])*:(?:B?((?:'[^']*')+)|([^ ]+))""")
_WORDS = {"true": "t", "false": "f", "null": None, "unchanged-toast-datum": None}


class Published:
    """pgoutput, on a publication of the owner's. PostgreSQL's manual has its "Logical Replication Message Formats"."""

    name = "pgoutput"
    changes_sql = """
    SELECT xid::text::int8, data FROM pg_logical_slot_get_binary_changes(%s, %s::pg_lsn, NULL, 'proto_version', '1',
        'publication_names', %s) WHERE substr(data, 1, 1) IN ('R', 'I', 'U', 'D')
    """

    def __init__(self, connection: Connection) -> None:
        self._connection, self.selection = connection, OWNERS_PUBLICATION
        self._stamp = connection.execute(_PUBLICATION_STAMP).fetchone()
        self.tables = {oid for (oid,) in connection.execute(_PUBLISHED)}
        self._columns: dict[int, list[str]] = {}

    def is_current(self) -> bool:
        return self._stamp == self._connection.execute(_PUBLICATION_STAMP).fetchone()

    def rows_in(self, message: bytes) -> Iterator[tuple[int, Row]]:
        """The old row or key, if there is one, and the new row, each with its table's oid."""
        [oid], at = _OID.unpack_from(message, 1), 5
        if message.startswith(b"R"):
            self._columns[oid] = list(_column_names(message))
            return
        while at < len(message):
            row, at = {}, at + 3
            for name in self._columns[oid]:
                is_text, at = message[at] == ord("t"), at + 1
                if is_text:
                    start, at = at + 4, at + 4 + _LENGTH.unpack_from(message, at)[0]
                    row[name] = message[start:at].decode()
            yield oid, row


class Printed:
    """test_decoding, of PostgreSQL's contrib. It prints `table public.t: UPDATE: id[integer]:1 name[text]:'Ada'`."""

    name = "test_decoding"
    changes_sql = (
        "SELECT xid::text::int8, data FROM pg_logical_slot_get_changes(%s, %s::pg_lsn, NULL) WHERE data ^@ ANY(%s)"
    )

    def __init__(self, connection: Connection, tables: Collection[int]) -> None:
        self._connection, self.tables = connection, set(tables)
        self._stamp = self._prefixes()
        self._oids = {prefix: oid for oid, prefix, _ in self._stamp}
        self.selection = list(self._oids)

    def is_current(self) -> bool:
        return self._stamp == self._prefixes()

    def rows_in(self, message: str) -> Iterator[tuple[int, Row]]:
        if not (change := _CHANGE.match(message)):
            return
        oid, row = self._oids[change[1]], Row()
        for name, quoted, word in _COLUMN.findall(message, change.end()):
            if not name:
                yield oid, row
                row = {}
            elif (value := _unquoted(quoted) if quoted else _WORDS.get(word, word)) is not None:
                row[_unquoted(name) if name[0] == '"' else name] = value
        yield oid, row

    def _prefixes(self) -> list[tuple[int, str, str]]:
        return self._connection.execute(_PREFIXES, [list(self.tables)]).fetchall()


def choose_plugin(connection: Connection, tables: Collection[int]) -> Published | Printed:
    """A publication spares the source the printing of all other tables' changes."""
    return Published(connection) if connection.execute(_PUBLICATION_STAMP).rowcount else Printed(connection, tables)


def _column_names(relation: bytes) -> Iterator[str]:
    # After the schema, the table's name and a byte for its replica identity
    at = relation.index(0, relation.index(0, 5) + 1) + 2
    [count], at = _COUNT.unpack_from(relation, at), at + 2
    for _ in range(count):
        # A byte of flags, the name, and eight bytes for the type
        end = relation.index(0, at + 1)
        yield relation[at + 1 : end].decode()
        at = end + 9


def _unquoted(text: str) -> str:
    return text[1:-1].replace(2 * text[0], text[0])
