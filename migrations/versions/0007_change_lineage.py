"""Each logged edit names the version that it followed, so that no copy from another history is patched with it."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("changes", sa.Column("follows", sa.DateTime(timezone=True)), schema="motifbase")
