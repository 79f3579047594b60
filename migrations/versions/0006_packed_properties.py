"""Properties as packed columns, and the log of what edits have outdated in them.

No graph is touched here. One without a log is read from jsonb until a service has packed it, in the background.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "pieces",
        _graph_key(),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("owners", sa.Text, nullable=False),
        sa.Column("name", sa.Text(collation="C")),
        sa.Column("is_plain", sa.Boolean, nullable=False),
        sa.Column("first", sa.BigInteger, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        schema="motifbase",
    )
    # Compressed, it would be many times slower to write and to read.
    op.execute("ALTER TABLE motifbase.pieces ALTER data SET STORAGE EXTERNAL")
    op.create_table(
        "outdated",
        _graph_key(),
        sa.Column("version", sa.BigInteger, primary_key=True),
        sa.Column("vertices", sa.LargeBinary),
        sa.Column("pairs", sa.LargeBinary),
        schema="motifbase",
    )


def _graph_key() -> sa.Column[int]:
    graph = sa.ForeignKey("motifbase.graphs.key", ondelete="CASCADE", deferrable=True, initially="DEFERRED")
    return sa.Column("graph_key", sa.Integer, graph, primary_key=True)
