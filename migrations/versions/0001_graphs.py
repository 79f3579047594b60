"""Graphs, with their vertices, edges and labels."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "graphs",
        sa.Column("key", sa.Integer, sa.Identity(), primary_key=True),
        sa.Column("name", sa.Text(collation="C"), unique=True),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("directed", sa.Boolean, nullable=False),
        sa.Column("multigraph", sa.Boolean, nullable=False),
        sa.Column("vertex_count", sa.BigInteger, nullable=False),
        sa.Column("edge_count", sa.BigInteger, nullable=False),
        sa.Column("number_bound", sa.Integer, nullable=False),
        sa.Column("has_loops", sa.Boolean, nullable=False),
        sa.Column("has_parallel_edges", sa.Boolean, nullable=False),
        sa.Column("statistics", sa.JSON, nullable=False),
        sa.Column("tallies", JSONB, nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        schema="motifbase",
    )
    _create_partitioned(
        "vertices",
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("out_degree", sa.Integer, nullable=False),
        sa.Column("in_degree", sa.Integer, nullable=False),
        sa.Column("loops", sa.Integer, nullable=False),
        sa.Column("label", sa.Integer),
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("properties", JSONB),
    )
    _create_partitioned(
        "edges",
        sa.Column("source", sa.Integer, nullable=False),
        sa.Column("target", sa.Integer, nullable=False),
        sa.Column("label", sa.Integer),
        sa.Column("properties", JSONB),
    )
    _create_partitioned(
        "labels",
        sa.Column("code", sa.Integer, nullable=False),
        sa.Column("vertex_count", sa.BigInteger, nullable=False),
        sa.Column("edge_count", sa.BigInteger, nullable=False),
        sa.Column("name", sa.Text(collation="C"), nullable=False),
    )


def _create_partitioned(name: str, *columns: sa.Column) -> None:
    graph_key = sa.Column("graph_key", sa.Integer, nullable=False)
    op.create_table(name, graph_key, *columns, schema="motifbase", postgresql_partition_by="LIST (graph_key)")
