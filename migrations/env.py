"""Runs inside the transaction that motifbase.storage.postgres.migrating opens; use `motifbase migrate`."""

from alembic import context

from motifbase.storage.postgres.tables import SCHEMA

context.configure(connection=context.config.attributes["connection"], version_table_schema=SCHEMA)
context.run_migrations()
