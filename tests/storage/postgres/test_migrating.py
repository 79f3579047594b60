from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import psycopg
import pytest

from motifbase.model.errors import Unavailable
from motifbase.storage.postgres import tables
from motifbase.storage.postgres.migrating import engine, migrate

DECLARED = [table.name for table in tables.metadata.sorted_tables]
SCHEMA_QUERIES = [
    "SELECT table_name, column_name, ordinal_position, udt_name, is_nullable, column_default, is_identity, "
    "collation_name FROM information_schema.columns WHERE table_schema = 'motifbase' AND table_name = ANY(%s)",
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'motifbase' AND tablename = ANY(%s)",
    "SELECT relname, pg_get_partkeydef(oid) FROM pg_class WHERE relname = ANY(%s)",
    "SELECT relname, pg_get_constraintdef(c.oid) FROM pg_constraint c JOIN pg_class r ON r.oid = conrelid "
    "WHERE relname = ANY(%s)",
]


def schema_of(url):
    with psycopg.connect(url) as connection:
        return [set(connection.execute(query, [DECLARED])) for query in SCHEMA_QUERIES]


def test_the_migrations_produce_the_declared_schema(new_database):
    migrated, declared = new_database(), new_database()
    migrate(migrated)
    with engine(declared).begin() as connection:
        connection.exec_driver_sql("CREATE SCHEMA motifbase")
        tables.metadata.create_all(connection)
    assert schema_of(migrated) == schema_of(declared)
    assert {row[0] for row in schema_of(migrated)[0]} == set(DECLARED)


def test_simultaneous_starts_migrate_once(new_database):
    url = new_database()
    with ProcessPoolExecutor(3, get_context("spawn")) as processes:
        [revision] = set(processes.map(migrate, [url] * 3))
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT * FROM motifbase.alembic_version").fetchall() == [(revision,)]


def test_a_database_from_a_newer_release_is_refused_untouched(new_database):
    url = new_database()
    migrate(url)
    before = schema_of(url)
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("UPDATE motifbase.alembic_version SET version_num = '9999'")
        with pytest.raises(Unavailable, match="9999, from a newer Motifbase"):
            migrate(url)
        assert connection.execute("SELECT * FROM motifbase.alembic_version").fetchall() == [("9999",)]
    assert schema_of(url) == before


def test_another_encoding_is_refused(new_database):
    with pytest.raises(Unavailable, match="encoding is LATIN1"):
        migrate(new_database("ENCODING 'LATIN1' TEMPLATE template0"))


def test_a_user_needs_only_a_schema_of_its_own(new_database):
    url = new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE tenant LOGIN")
        with pytest.raises(Unavailable, match="Grant it CREATE"):
            migrate(url.replace("postgres@", "tenant@"))
        connection.execute("CREATE SCHEMA motifbase AUTHORIZATION tenant")
    assert migrate(url.replace("postgres@", "tenant@"))
