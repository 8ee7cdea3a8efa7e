"""Format 2: a job may have several stages in flight, and counts the steps that went wrong."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("awaited", sa.BigInteger()))
    op.add_column("jobs", sa.Column("ahead", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("jobs", sa.Column("step_attempts", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("jobs", sa.Column("published_step", sa.BigInteger(), nullable=False, server_default="0"))
    op.add_column("jobs", sa.Column("published_at", sa.Double(), nullable=False, server_default="0"))
