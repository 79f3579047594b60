"""Reads one entry of a mapping from the source: all of its rows, or those with certain keys."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa
from psycopg import sql

from motifbase.assembly.spooling import CHUNK_ROWS
from motifbase.formats.json_columns import json_objects, json_strings
from motifbase.model.errors import InvalidInput
from motifbase.model.links import EdgeTable, End, Mapping
from motifbase.storage.ingest.user_table import Column, columns_of, read_texts
from motifbase.storage.links.mapping import property_columns
from motifbase.storage.links.relations import Relation
from motifbase.storage.postgres.connections import Connection

# The text of each of a key's columns, as PostgreSQL puts it out
Key = tuple[str, ...]

# Rows without a key are told apart by their values, and equal ones are numbered.
_MADE_UP_KEY = {"motifbase digest": "text", "motifbase copy": "int8"}


class Rows(NamedTuple):
    """String arrays of one length. A vertex's id is in `sources`, and it has no target."""

    keys: pa.Array
    # Differs whenever the vertex or edge does
    digests: pa.Array
    sources: pa.Array
    targets: pa.Array
    properties: pa.Array


class Part:
    """Its methods are called within a snapshot."""

    def __init__(self, connection: Connection, mapping: Mapping, number: int, relations: dict[str, Relation]) -> None:
        entry = mapping.parts[number]
        self._connection, self._mapping, self._relations = connection, mapping, relations
        self.number, self.table, self.label, self.key = number, entry.table, entry.label, entry.key
        self.relation = relation = relations[entry.table]
        columns = {column.name: column for column in columns_of(connection, relation.identifier)}
        self._columns = [columns[name] for name in property_columns(entry, mapping, relation)]
        self._doubles: set[Column] = set()
        self._joins: list[sql.Composable] = []
        # The numbers of the parts in whose rows an end is looked up
        self.lookups: set[int] = set()
        self.gives_edges = isinstance(entry, EdgeTable)
        ends = entry.ends if isinstance(entry, EdgeTable) else []
        self._ids = [self._end_sql(end) for end in ends] or [_id_sql(entry.table, entry.key or []), sql.SQL("NULL")]
        self.stamp = [relations[table or ""].stamp for table in (entry.table, *(end.table for end in ends))]
        self._key_types = {name: relation.columns[name].sql for name in self.key} if self.key else _MADE_UP_KEY

    def survey(self, keys: Collection[Key] | None) -> bool:
        """Before rows are read. Tells whether a column has turned from integers to doubles, or back."""
        relation, earlier = self.relation, self._doubles
        has_heirs = relation.kind == "r" and len(relation.identities) > 1
        if self.key and (self.key != relation.primary_key or has_heirs or self.lookups):
            self._check_keys(keys)
        # Only a row that has changed can have brought the first fraction, but any may have one that is left.
        changed, whole = self._rows(keys), self._rows(None)
        self._doubles = {
            c for c in self._columns if c.holds_doubles(self._connection, whole if c in earlier else changed)
        }
        return self._doubles != earlier

    def digests(self) -> Iterator[list[pa.Array]]:
        """The first two columns of all `Rows`."""
        return read_texts(self._connection, [self._key_sql(), self._digest_sql()], self._rows(None))

    def read(self, keys: Collection[Key] | None) -> Iterator[Rows]:
        texts = [self._key_sql(), self._digest_sql(), *self._ids, *(column.value for column in self._columns)]
        batch_rows = min(CHUNK_ROWS, 16 * CHUNK_ROWS // len(texts))
        for found in read_texts(self._connection, texts, self._rows(keys), batch_rows):
            values = zip(self._columns, found[4:], strict=True)
            properties = json_objects({column.name: self._as_json(column, cells) for column, cells in values})
            yield Rows._make([*found[:4], properties or pa.nulls(len(found[0]), pa.string())])

    def _as_json(self, column: Column, cells: pa.Array) -> pa.Array:
        try:
            return json_strings(cells) if column.is_text else column.as_json(cells, column in self._doubles)
        except InvalidInput as error:
            raise error.within(f"In the column {column.name!r} of {self.table!r}: ") from None

    def _check_keys(self, keys: Collection[Key] | None) -> None:
        unfit = "SELECT {0}, num_nulls({0}) FROM {1} GROUP BY {0} HAVING count(*) > 1 OR num_nulls({0}) > 0 LIMIT 1"
        query = sql.SQL(unfit).format(_identifiers(self._key_types), self._rows(keys))
        for *values, nulls in self._connection.execute(query):
            cause = "a null in a row" if nulls else f"the value {', '.join(map(str, values))[:100]} in several rows"
            also = " Each end, too, must refer to one row." * bool(self.lookups)
            raise InvalidInput(
                f"The key ({', '.join(self._key_types)}) of {self.table!r} has {cause}. Correct the rows, or map a "
                f"key that tells them apart.{also}",
                "invalid_mapping",
            )

    def _end_sql(self, end: End) -> sql.Composable:
        """The id follows from the row's own columns, where they are sure to be spelt as the vertex's key is."""
        number, vertex = next(each for each in enumerate(self._mapping.parts) if each[1].table == end.table)
        other, key, references = self._relations[vertex.table], vertex.key or [], end.references or []
        ours = dict(zip(references, end.columns, strict=True))
        spellings = [(self.relation.columns[ours[name]].spelling, other.columns[name].spelling) for name in ours]
        if ours.keys() == set(key) and all(own and own == theirs for own, theirs in spellings):
            return _id_sql(vertex.table, [ours[name] for name in key])
        self.lookups.add(number)
        alias, *names = (f"motifbase {len(self._joins)} {place}" for place in range(1 + len(references)))
        selected = sql.SQL("SELECT {}, {} FROM {}").format(
            _id_sql(vertex.table, key), _identifiers(references), other.identifier
        )
        self._joins.append(
            sql.SQL(" JOIN ({}) {} ({}) ON ({}) = ({})").format(
                selected, sql.Identifier(alias), *map(_identifiers, ([alias, *names], names, end.columns))
            )
        )
        return sql.Identifier(alias)

    def _key_sql(self) -> sql.Composable:
        texts = (sql.SQL("format('%s', {})").format(sql.Identifier(name)) for name in self._key_types)
        return sql.SQL("ARRAY[{}]::text").format(sql.SQL(", ").join(texts))

    def _digest_sql(self) -> sql.Composable:
        """A null adds nothing, so neither does a new column without values."""
        tags = [f"{column.name!r} {column.kind} {column in self._doubles}" for column in self._columns]
        texts = zip(["", "", *tags], [*self._ids, *(column.value for column in self._columns)], strict=True)
        tagged = sql.SQL(", ").join(sql.SQL("{} || quote_literal({}::text)").format(*each) for each in texts)
        return sql.SQL("md5(array_to_string(ARRAY[{}], ' '))").format(tagged)

    def _rows(self, keys: Collection[Key] | None) -> sql.Composable:
        rows: sql.Composable = sql.Composed([self.relation.identifier, *self._joins])
        if self.gives_edges:
            rows += sql.SQL(" WHERE {} IS NOT NULL AND {} IS NOT NULL").format(*self._ids)
        if not self.key:
            digest, copy = map(sql.Identifier, _MADE_UP_KEY)
            made_up = sql.SQL("(SELECT *, {0} AS {1}, row_number() OVER (PARTITION BY {0}) AS {2} FROM {3}) numbered")
            rows = made_up.format(self._digest_sql(), digest, copy, rows)
        else:
            rows = sql.SQL("(SELECT * FROM {}) whole").format(rows)
        if keys is None:
            return rows
        names = [sql.Identifier(f"part {place}") for place in range(len(self._key_types))]
        types = zip(names, self._key_types.values(), strict=True)
        return sql.SQL("(SELECT * FROM {} WHERE ({}) IN (SELECT {} FROM unnest({}) given ({}))) chosen").format(
            rows,
            _identifiers(self._key_types),
            sql.SQL(", ").join(sql.SQL("{}::{}").format(name, sql.SQL(kind)) for name, kind in types),
            sql.SQL(", ").join(sql.SQL("{}::text[]").format(list(texts)) for texts in zip(*keys, strict=True)),
            sql.SQL(", ").join(names),
        )


def _identifiers(names: Iterable[str]) -> sql.Composable:
    return sql.SQL(", ").join(map(sql.Identifier, names))


def _id_sql(table: str, key: Sequence[str]) -> sql.Composable:
    """Such as `accounts:7`, or null. A backslash marks each colon that parts nothing, except in the last column."""
    *texts, last = (sql.SQL('{}::text COLLATE "C"').format(each) for each in (table, *map(sql.Identifier, key)))
    escaped = [sql.SQL(r"replace(replace({}, '\', '\\'), ':', '\:')").format(text) for text in texts]
    return sql.SQL("({})").format(sql.SQL(" || ':' || ").join([*escaped, last]))
