"""Graphs that follow tables."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "links",
        sa.Column("graph_key", sa.Integer, sa.ForeignKey("motifbase.graphs.key", ondelete="CASCADE"), primary_key=True),
        sa.Column("mapping", sa.JSON, nullable=False),
        sa.Column("holder", sa.BigInteger, nullable=False),
        sa.Column("asked", sa.BigInteger, nullable=False),
        sa.Column("answered", sa.BigInteger, nullable=False),
        sa.Column("synced_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("compared", sa.JSON),
        sa.Column("error", sa.JSON),
        schema="motifbase",
    )
    op.create_table(
        "link_rows",
        sa.Column("graph_key", sa.Integer, primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True),
        sa.Column("key", sa.Text(collation="C"), primary_key=True),
        sa.Column("digest", sa.Uuid, nullable=False),
        sa.Column("properties_digest", sa.Uuid),
        sa.Column("source", sa.Text(collation="C"), nullable=False),
        sa.Column("target", sa.Text(collation="C")),
        schema="motifbase",
    )
