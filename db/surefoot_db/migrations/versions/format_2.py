"""Format 2: several stages in flight, projects, and kept runs. What format 1 holds goes into the project `default`."""

import base64
import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

from surefoot_db.tables import NOW

revision = "2"
down_revision = "1"


def upgrade() -> None:
    _change_jobs()
    _add_projects()
    _put_in_projects()
    _add_to_jobs()
    _add_to_replications()


def _project() -> sa.Column[str]:
    return sa.Column("project", sa.Text(), nullable=False, server_default="default")


def _job_key(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=f"{table}_job_id_fk", ondelete="CASCADE")


def _change_jobs() -> None:
    with op.batch_alter_table("jobs") as jobs:
        jobs.add_column(sa.Column("awaited", sa.BigInteger()))
        jobs.add_column(sa.Column("ahead", sa.Integer(), nullable=False, server_default="0"))
        jobs.add_column(sa.Column("step_attempts", sa.Integer(), nullable=False, server_default="0"))
        jobs.add_column(sa.Column("published_step", sa.BigInteger(), nullable=False, server_default="0"))
        jobs.add_column(sa.Column("published_at", sa.Double(), nullable=False, server_default="0"))
        jobs.add_column(_project())
        jobs.add_column(sa.Column("shared", sa.Boolean(), nullable=False, server_default="0"))
        jobs.add_column(sa.Column("slots", sa.Integer()))
        jobs.add_column(sa.Column("priority", sa.Double(), nullable=False, server_default="1"))
        jobs.drop_constraint("jobs_idempotency_key_uq", type_="unique")
        jobs.create_unique_constraint("jobs_idempotency_key_uq", ["idempotency_key", "project"])
    op.create_index("jobs_project_ix", "jobs", ["project", "created_at"])
    op.execute("UPDATE jobs SET shared = (route = simulator)")  # only the operator's file names a route


def _add_projects() -> None:
    projects = op.create_table(
        "projects",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("slots", sa.Integer()),
        sa.Column("replications", sa.BigInteger()),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="projects_pk"),
    )
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    op.execute(projects.insert().values(name="default", secret=secret, created_at=NOW))
    op.create_table(
        "audit",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("token", "project", "action", "subject")),
        sa.Column("detail", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="audit_pk"),
    )
    op.create_index("audit_project_ix", "audit", ["project", "id"])


def _put_in_projects() -> None:
    op.add_column("totals", _project())
    for name, key in (("simulators", "name"), ("contacts", "simulator")):
        with op.batch_alter_table(name) as table:
            table.add_column(_project())
            table.drop_constraint(f"{name}_pk", type_="primary")
            table.create_primary_key(f"{name}_pk", [key, "project"])
    with op.batch_alter_table("tokens") as tokens:
        tokens.add_column(_project())
        tokens.add_column(sa.Column("expires_at", sa.Double()))
        tokens.add_column(sa.Column("revoked_at", sa.Double()))
        tokens.drop_constraint("tokens_digest_uq", type_="unique")
        tokens.drop_constraint("tokens_pk", type_="primary")
        tokens.create_primary_key("tokens_pk", ["digest"])
    live = sa.text("revoked_at IS NULL")
    op.create_index(
        "tokens_live_ix", "tokens", ["project", "name"], unique=True, sqlite_where=live, postgresql_where=live
    )


def _add_to_jobs() -> None:
    op.create_table(
        "tags",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        _job_key("tags"),
        sa.PrimaryKeyConstraint("job_id", "tag", name="tags_pk"),
    )
    op.create_index("tags_tag_ix", "tags", ["tag"])
    op.create_table(
        "notices",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("ending", sa.Integer(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("due_at", sa.Double()),
        _job_key("notices"),
        sa.PrimaryKeyConstraint("job_id", name="notices_pk"),
    )
    op.create_index("notices_due_at_ix", "notices", ["due_at"])


def _add_to_replications() -> None:
    op.add_column("samples", sa.Column("notes", sa.Text()))
    tables: dict[str, dict[str, sa.types.TypeEngine[Any]]] = {
        "kept_runs": {
            "failed": sa.Boolean(),
            "size": sa.Integer(),
            "listing": sa.Text(),
            "archive": sa.LargeBinary(),
        },
        "remote_runs": {"handle": sa.Text(), "started_at": sa.Double()},
    }
    for table, columns in tables.items():
        op.create_table(
            table,
            sa.Column("job_id", sa.Text(), nullable=False),
            sa.Column("position", sa.BigInteger(), nullable=False),
            *(sa.Column(name, kind, nullable=False) for name, kind in columns.items()),
            _job_key(table),
            sa.PrimaryKeyConstraint("job_id", "position", name=f"{table}_pk"),
        )
