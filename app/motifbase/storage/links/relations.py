"""What a source's catalog says of its tables and views."""

from collections.abc import Iterable
from typing import NamedTuple

from psycopg import sql

from motifbase.storage.postgres.connections import Connection


def _names(table: str, numbers: str) -> str:
    return (
        f"ARRAY(SELECT attname::text FROM unnest({numbers}) WITH ORDINALITY listed (number, place) "
        f"JOIN pg_attribute ON attrelid = {table} AND attnum = number ORDER BY place)"
    )


_COLUMNS = """
SELECT json_agg(json_build_array(attname, format_type(atttypid, atttypmod), CASE
    WHEN NOT coalesce((SELECT collisdeterministic FROM pg_collation WHERE oid = attcollation), true) THEN NULL
    WHEN base.typname IN ('int2', 'int4', 'int8') THEN 'integer'
    WHEN base.typname IN ('text', 'varchar') THEN 'text'
    WHEN base.typname IN ('uuid', 'bpchar', 'bytea', 'date', 'timestamp', 'timestamptz') OR base.typtype = 'e'
        THEN base.typname::text
    WHEN base.typname = 'numeric' AND atttypmod > 0 THEN format_type(atttypid, atttypmod)
END) ORDER BY attnum)
FROM pg_attribute JOIN pg_type own ON own.oid = atttypid
JOIN pg_type base ON base.oid = coalesce(nullif(own.typbasetype, 0), own.oid)
WHERE attrelid = relation.oid AND attnum > 0
"""
# A foreign key has a copy for each partition of the table that it refers to.
_KEYS = f"""
SELECT json_agg(json_build_array(
    {_names("conrelid", "conkey")}, nullif(confrelid, 0)::int8, {_names("confrelid", "confkey")}
) ORDER BY conkey, oid)
FROM pg_constraint own WHERE conrelid = relation.oid AND contype IN ('p', 'f')
AND NOT EXISTS (SELECT FROM pg_constraint WHERE oid = own.conparentid AND conrelid = own.conrelid)
"""
# The columns that the log has of a changed row. It is of no use with a generated one, which pgoutput leaves out.
_IDENTITY = """
SELECT CASE WHEN bool_and(attgenerated = '') THEN array_agg(attname) END FROM pg_attribute
WHERE attrelid = member.oid AND attnum > 0 AND NOT attisdropped AND member.relkind = 'r' AND member.relpersistence = 'p'
AND (member.relreplident = 'f' OR EXISTS (
    SELECT FROM pg_index WHERE indrelid = member.oid AND indisvalid AND indimmediate
    AND CASE member.relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END
    AND attnum = ANY((indkey::int2[])[0:indnkeyatts - 1])
))
"""
# A row of the catalog gets a new xmin whenever a statement alters it.
_STAMP = """
concat_ws(' ', member.oid, member.xmin,
    (SELECT array_agg(xmin ORDER BY indexrelid) FROM pg_index WHERE indrelid = member.oid),
    (SELECT array_agg(xmin ORDER BY attrelid, attnum) FROM pg_attribute WHERE attrelid = ANY(member.oid || ARRAY(
        SELECT typrelid FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid WHERE attrelid = member.oid
    ))),
    (SELECT md5(string_agg(xmin::text, ' ' ORDER BY oid)) FROM pg_enum))
"""
_RELATIONS = f"""
SELECT relation.oid, nspname, relname, relkind, has_table_privilege(relation.oid, 'SELECT'), ({_COLUMNS}), ({_KEYS}),
    family.*
FROM pg_class relation JOIN pg_namespace ON pg_namespace.oid = relnamespace, LATERAL (
    WITH RECURSIVE members (oid) AS (
        SELECT relation.oid UNION SELECT inhrelid FROM members JOIN pg_inherits ON inhparent = members.oid
    )
    SELECT json_agg(json_build_array(oid::int8, ({_IDENTITY})) ORDER BY oid) FILTER (WHERE member.relkind <> 'p'),
        md5(string_agg({_STAMP}, ' ' ORDER BY oid))
    FROM members JOIN pg_class member USING (oid)
) family
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relation.oid = ANY(ARRAY(
    SELECT pg_class.oid FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE (nspname, relname) IN (SELECT * FROM unnest(%(schemas)s::name[], %(names)s::name[]))
    UNION ALL SELECT oid FROM pg_class WHERE NOT relispartition
    AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = %(whole_schema)s)
))
ORDER BY nspname, relname
"""


class ColumnType(NamedTuple):
    sql: str
    # Equal values of two columns have the same text, if both have this and it is not None.
    spelling: str | None


class ForeignKey(NamedTuple):
    columns: tuple[str, ...]
    referred_oid: int
    references: tuple[str, ...]


class Relation(NamedTuple):
    oid: int
    schema: str
    name: str
    # As in pg_class
    kind: str
    is_readable: bool
    columns: dict[str, ColumnType]
    primary_key: list[str] | None
    # In the order of their columns
    foreign_keys: list[ForeignKey]
    # For the oid of each table that holds its rows, the replica identity, or None if it has none
    identities: dict[int, list[str] | None]
    # Changes with all that changes rows and logs none: TRUNCATE, ALTER TABLE, partitions, renamed values of enums
    stamp: str

    @property
    def identifier(self) -> sql.Identifier:
        return sql.Identifier(self.schema, self.name)


def qualified(table: str, default_schema: str) -> tuple[str, str]:
    """A mapping spells names exactly as they are stored. The first dot ends the schema's."""
    schema, dot, name = table.partition(".")
    return (schema, name) if dot else (default_schema, table)


def read_relations(
    connection: Connection, tables: Iterable[str], default_schema: str, whole_schema: bool = False
) -> dict[str, Relation]:
    """Those that exist, by the names that a mapping has for them. `whole_schema` adds all others of the schema."""
    named = {qualified(table, default_schema): table for table in tables}
    asked = {
        "schemas": [schema for schema, _ in named],
        "names": [name for _, name in named],
        "whole_schema": default_schema if whole_schema else None,
    }
    relations = {}
    for oid, schema, name, kind, is_readable, columns, keys, identities, stamp in connection.execute(_RELATIONS, asked):
        foreign_keys = (ForeignKey(tuple(own), other, tuple(theirs)) for own, other, theirs in keys or () if other)
        relations[named.get((schema, name), f"{schema}.{name}" if "." in name else name)] = Relation(
            oid,
            schema,
            name,
            kind,
            is_readable,
            {column: ColumnType(*details) for column, *details in columns or ()},
            next((own for own, other, _ in keys or () if not other), None),
            list(dict.fromkeys(foreign_keys)),
            dict(identities or ()),
            stamp,
        )
    return relations
