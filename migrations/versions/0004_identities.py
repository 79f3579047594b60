"""A vertex's set of labels, an edge's identity, the log of changes, and packed neighbour lists."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _add_label_sets()
    _add_edge_ordinals()
    _add_change_log()
    _add_packed_tables()


def _add_label_sets() -> None:
    op.add_column("labels", sa.Column("members", JSONB), schema="motifbase")
    op.alter_column("labels", "name", nullable=True, schema="motifbase")
    # Only a graph with many labels has them indexed by name.
    indexed = (
        "SELECT tablename FROM pg_indexes "
        "WHERE schemaname = 'motifbase' AND tablename ~ '^labels_[0-9]+$' AND indexdef ~ 'USING hash'"
    )
    for table in op.get_bind().scalars(sa.text(indexed)).all():
        op.execute(f"CREATE INDEX ON motifbase.{table} (code) WHERE members IS NOT NULL")


def _add_edge_ordinals() -> None:
    """A constant default rewrites nothing, so only the second and later edges between two vertices are written."""
    ordinal = sa.Column("ordinal", sa.Integer, nullable=False, server_default=sa.text("0"))
    op.add_column("edges", ordinal, schema="motifbase")
    parallel = "SELECT key FROM motifbase.graphs WHERE has_parallel_edges AND name IS NOT NULL"
    for key in op.get_bind().scalars(sa.text(parallel)).all():
        op.execute(
            f"UPDATE motifbase.edges_{key} edge SET ordinal = earlier FROM "
            "(SELECT ctid AS place, row_number() OVER (PARTITION BY source, target ORDER BY ctid) - 1 AS earlier "
            f"FROM motifbase.edges_{key}) ranked WHERE edge.ctid = place AND earlier > 0"
        )


def _add_change_log() -> None:
    op.create_table(
        "changes",
        sa.Column("graph_key", sa.Integer, sa.ForeignKey("motifbase.graphs.key", ondelete="CASCADE"), primary_key=True),
        sa.Column("version", sa.BigInteger, primary_key=True),
        sa.Column("vertices", sa.LargeBinary, nullable=False),
        sa.Column("pairs", sa.LargeBinary, nullable=False),
        schema="motifbase",
    )


def _add_packed_tables() -> None:
    """They stay empty here. One transaction could not lock every graph, so the service packs each as it starts."""
    op.create_table(
        "lists",
        sa.Column("list", sa.BigInteger, nullable=False),
        sa.Column("first", sa.BigInteger, nullable=False),
        sa.Column("graph_key", sa.Integer, nullable=False),
        sa.Column("head", sa.LargeBinary, nullable=False),
        sa.Column("neighbors", sa.LargeBinary, nullable=False),
        sa.Column("labels", sa.LargeBinary),
        sa.Column("ordinals", sa.LargeBinary),
        schema="motifbase",
        postgresql_partition_by="LIST (graph_key)",
    )
    op.create_table(
        "facts",
        sa.Column("graph_key", sa.Integer, sa.ForeignKey("motifbase.graphs.key", ondelete="CASCADE"), primary_key=True),
        sa.Column("block", sa.Integer, primary_key=True),
        sa.Column("records", sa.LargeBinary, nullable=False),
        schema="motifbase",
    )
