import psycopg
from procrastinate.schema import SchemaManager

from motifbase.storage.jobs import tables as job_tables
from motifbase.storage.postgres.migrating import engine, migrate
from tests.storage.postgres.test_migrating import SCHEMA_QUERIES

TABLES = ["jobs", "job_results", *(f"procrastinate_{name}" for name in ("jobs", "events", "workers"))]
FUNCTIONS = "SELECT proname, prosrc FROM pg_proc WHERE pronamespace = 'motifbase'::regnamespace"


def schema_of(url):
    with psycopg.connect(url) as connection:
        return [set(connection.execute(FUNCTIONS)), *(set(connection.execute(q, [TABLES])) for q in SCHEMA_QUERIES)]


def test_the_migrations_produce_the_declared_tables_and_the_installed_queue(new_database):
    migrated, declared = new_database(), new_database()
    migrate(migrated)
    with psycopg.connect(declared) as connection:
        connection.execute("CREATE SCHEMA motifbase; SET search_path = motifbase")
        connection.execute(SchemaManager.get_schema())
    with engine(declared).begin() as connection:
        job_tables.metadata.create_all(connection)
    assert schema_of(migrated) == schema_of(declared)
    assert {row[0] for row in schema_of(migrated)[1]} == set(TABLES)
    with psycopg.connect(migrated) as connection:
        assert not connection.execute("SELECT FROM pg_class WHERE relnamespace = 'public'::regnamespace").rowcount
