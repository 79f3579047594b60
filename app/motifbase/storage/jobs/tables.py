"""The declared schema of jobs. procrastinate's tables lie beside these, as its package declares them."""

import sqlalchemy as sa

from motifbase.storage.postgres.tables import SCHEMA

metadata = sa.MetaData(schema=SCHEMA)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Text(collation="C"), primary_key=True),
    sa.Column("number", sa.BigInteger, sa.Identity(), nullable=False, unique=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("owner", sa.Text),
    # No foreign key: a job and its results outlive their graph.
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
    # Rises when the results are thrown away and found anew, which voids their cursors
    sa.Column("epoch", sa.Integer, nullable=False, server_default="0"),
    sa.Column("checkpoint", sa.JSON),
    # JSON text: a summary, a report, an import's answer, or the kind and place of a refusal
    sa.Column("outcome", sa.Text),
    # The id of its entry in procrastinate's queue, and negative for an import. Only its holder may write to the job.
    sa.Column("ticket", sa.BigInteger),
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    # Workers lost since the job last got further
    sa.Column("losses", sa.Integer, nullable=False, server_default="0"),
    sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
    sa.Column("started_at", sa.DateTime(timezone=True)),
    sa.Column("finished_at", sa.DateTime(timezone=True)),
    # Null exactly while the job is queued or running
    sa.Column("expires_at", sa.DateTime(timezone=True)),
    sa.Index("jobs_by_expiry", "expires_at"),
)

# A row holds the job's results from position `stop - rows` up to `stop`, packed as service/jobs/chunks.py says.
job_results = sa.Table(
    "job_results",
    metadata,
    sa.Column("job", sa.Text(collation="C"), sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("stop", sa.BigInteger, primary_key=True),
    sa.Column("rows", sa.Integer, nullable=False),
    sa.Column("cells", sa.LargeBinary, nullable=False),
    sa.Column("vertices", sa.LargeBinary, nullable=False),
)
