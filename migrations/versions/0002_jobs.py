"""Jobs, their results, and the queue that procrastinate keeps."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op
from procrastinate.schema import SchemaManager

revision = "0002"
down_revision = "0001"

# procrastinate's SQL is read from its package. This revision stands for its schema as of this migration of its own;
# a release that takes a later schema needs a revision that applies the files that follow.
QUEUE_SCHEMA = "03.04.00_50_post_add_retry_failed_job_procedure.sql"


def upgrade() -> None:
    _create_queue()
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text(collation="C"), primary_key=True),
        sa.Column("number", sa.BigInteger, sa.Identity(), nullable=False, unique=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("owner", sa.Text),
        sa.Column("graph", sa.Text, nullable=False),
        sa.Column("graph_key", sa.Integer),
        sa.Column("version", sa.BigInteger),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("state", sa.Text, nullable=False, server_default="queued"),
        sa.Column("status", sa.Text),
        sa.Column("detail", sa.Text),
        sa.Column("progress", sa.Double, nullable=False, server_default="0"),
        sa.Column("count", sa.Numeric, nullable=False, server_default="0"),
        sa.Column("stored_bytes", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("epoch", sa.Integer, nullable=False, server_default="0"),
        sa.Column("checkpoint", sa.JSON),
        sa.Column("outcome", sa.Text),
        sa.Column("ticket", sa.BigInteger),
        sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
        sa.Column("losses", sa.Integer, nullable=False, server_default="0"),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("expires_at", sa.DateTime(timezone=True)),
        sa.Index("jobs_by_expiry", "expires_at"),
        schema="motifbase",
    )
    op.create_table(
        "job_results",
        sa.Column("job", sa.Text(collation="C"), sa.ForeignKey("motifbase.jobs.id", ondelete="CASCADE")),
        sa.Column("stop", sa.BigInteger),
        sa.Column("rows", sa.Integer, nullable=False),
        sa.Column("cells", sa.LargeBinary, nullable=False),
        sa.Column("vertices", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("job", "stop"),
        schema="motifbase",
    )


def _create_queue() -> None:
    newest = max(file.name for file in Path(SchemaManager.get_migrations_path()).glob("*.sql"))
    if newest != QUEUE_SCHEMA:
        raise RuntimeError(f"The installed procrastinate has schema {newest}, not {QUEUE_SCHEMA}. Install 3.10.")
    connection = op.get_bind().connection.driver_connection
    connection.execute("SET LOCAL search_path = motifbase")
    connection.execute(SchemaManager.get_schema())
    connection.execute("SET LOCAL search_path = DEFAULT")
