"""Runs inside the transaction that motifbase.storage.migrating opens; use `motifbase migrate`."""

from alembic import context

from motifbase.storage.tables import SCHEMA

context.configure(connection=context.config.attributes["connection"], version_table_schema=SCHEMA)
context.run_migrations()
