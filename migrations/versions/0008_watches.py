"""Watches, their events, and the journal and replaced graphs that they have yet to pass."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("graphs", sa.Column("kept_for", sa.Text(collation="C")), schema="motifbase")
    op.create_table(
        "watches",
        sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True),
        sa.Column("graph", sa.Text(collation="C"), nullable=False),
        sa.Column("name", sa.Text(collation="C"), nullable=False),
        sa.Column("definition", sa.Text, nullable=False),
        sa.Column("is_incremental", sa.Boolean, nullable=False),
        sa.Column("start", sa.BigInteger, nullable=False),
        sa.Column("since", sa.BigInteger, nullable=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("event_bytes", sa.BigInteger, nullable=False, server_default=sa.text("0")),
        sa.Column("code", sa.Text),
        sa.Column("detail", sa.Text),
        sa.UniqueConstraint("graph", "name"),
        schema="motifbase",
    )
    op.create_table(
        "events",
        sa.Column("watch", sa.BigInteger, sa.ForeignKey("motifbase.watches.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("version", sa.BigInteger, primary_key=True),
        sa.Column("last", sa.Integer, primary_key=True),
        sa.Column("lines", sa.LargeBinary, nullable=False),
        schema="motifbase",
    )
    op.create_table(
        "journal",
        sa.Column("graph_key", sa.Integer, primary_key=True),
        sa.Column("source", sa.Integer, primary_key=True),
        sa.Column("target", sa.Integer, primary_key=True),
        sa.Column("version", sa.BigInteger, primary_key=True),
        sa.Column("image", sa.Text, nullable=False),
        sa.Index("journal_by_version", "graph_key", "version"),
        schema="motifbase",
    )
