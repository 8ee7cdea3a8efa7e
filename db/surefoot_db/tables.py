"""The tables. Times are seconds since 1970 on the database's clock, so that no two hosts need agree."""

import re
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
    literal_column,
)
from sqlalchemy.engine import Dialect
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from surefoot_db.records import ACTIVE, DEFAULT_PROJECT, UNFINISHED

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class Words(TypeDecorator[str]):
    """Text from users. Postgres holds no NUL and neither database a lone surrogate."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else _UNSTORABLE.sub("\ufffd", value)


class _Now(FunctionElement[float]):
    type = Double()
    inherit_cache = True


@compiles(_Now, "postgresql")
def _postgres_now(*_: Any, **__: Any) -> str:
    return "CAST(EXTRACT(EPOCH FROM statement_timestamp()) AS DOUBLE PRECISION)"


@compiles(_Now)
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


NOW = _Now()

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_name)s_uq",
        "ix": "%(table_name)s_%(column_0_name)s_ix",
    }
)


def _job_key() -> Column[str]:
    return Column("job_id", Words, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def _project(*, primary_key: bool = False) -> Column[str]:
    return Column("project", Words, nullable=False, server_default=DEFAULT_PROJECT, primary_key=primary_key)


def _work() -> list[Column[Any]]:
    """Consecutive replications of a job, as packed arrays. `position` numbers the first of them."""
    return [
        _job_key(),
        Column("position", BigInteger, primary_key=True),
        Column("size", Integer, nullable=False),
        Column("phase", Text, nullable=False),
        Column("iteration", BigInteger, nullable=False),
        Column("points", LargeBinary, nullable=False),
        Column("counts", LargeBinary, nullable=False),
        Column("seeds", LargeBinary, nullable=False),
    ]


# Small, and written at every task. What is large is in `documents`. Fields are described in records.JobRow.
jobs = Table(
    "jobs",
    metadata,
    Column("id", Words, primary_key=True),
    Column("name", Words, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("simulator", Words, nullable=False),
    Column("kind", Text, nullable=False),
    Column("route", Words, nullable=False),
    Column("concurrency", Integer),
    Column("digest", Text, nullable=False, index=True),
    Column("idempotency_key", Words),
    Column("secret", Text, nullable=False),
    Column("budget", BigInteger, nullable=False),
    Column("replications", BigInteger, nullable=False),
    Column("failed", BigInteger, nullable=False),
    Column("phase", Text, nullable=False),
    Column("step", BigInteger, nullable=False),
    Column("pending", Integer, nullable=False),
    Column("holder", Text),
    Column("lease_until", Double),
    Column("pace", Double),
    Column("batched", Boolean, nullable=False),
    Column("step_seconds", Double, nullable=False),
    Column("expiries", BigInteger, nullable=False),
    Column("wary_until", BigInteger, nullable=False),
    Column("error", Words),
    Column("created_at", Double, nullable=False, index=True),
    Column("updated_at", Double, nullable=False),
    Column("deadline", Double),
    Column("awaited", BigInteger),
    Column("ahead", Integer, nullable=False, server_default="0"),
    Column("step_attempts", Integer, nullable=False, server_default="0"),
    Column("published_step", BigInteger, nullable=False, server_default="0"),
    Column("published_at", Double, nullable=False, server_default="0"),
    _project(),
    Column("shared", Boolean, nullable=False, server_default="0"),
    Column("slots", Integer),
    Column("priority", Double, nullable=False, server_default="1"),
    UniqueConstraint("idempotency_key", "project"),
    Index("jobs_project_ix", "project", "created_at"),
)

# In so many words, so that the planner can weigh them and nothing is bound at each call.
IS_ACTIVE = jobs.c.status.in_([literal_column(f"'{status}'") for status in ACTIVE])
IS_UNFINISHED = jobs.c.status.in_([literal_column(f"'{status}'") for status in UNFINISHED])

TASK_COUNT = jobs.c.pending + jobs.c.ahead

# What deleted jobs had counted.
totals = Table(
    "totals",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("replications", BigInteger, nullable=False),
    Column("failed", BigInteger, nullable=False),
    Column("expiries", BigInteger, nullable=False),
    Column("step", BigInteger, nullable=False),
    Column("step_seconds", Double, nullable=False),
    _project(),
)

tags = Table(
    "tags",
    metadata,
    _job_key(),
    Column("tag", Words, primary_key=True, index=True),
    Column("position", Integer, nullable=False),
)

# A row for each job that has `notify`. It is due from the job's end until it is delivered or given up.
notices = Table(
    "notices",
    metadata,
    _job_key(),
    Column("url", Words, nullable=False),
    Column("ending", Integer, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("due_at", Double, index=True),
)

# JSON as text: JSONB would refuse NaN and reorder keys, and the order of variables matters.
documents = Table(
    "documents",
    metadata,
    _job_key(),
    Column("kind", Text, primary_key=True),
    Column("body", Words, nullable=False),
)

# The queue. A task's row becomes a row of `samples` in the transaction that finishes it.
tasks = Table(
    "tasks",
    metadata,
    *_work(),
    Column("not_before", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("losses", Integer, nullable=False),
    Column("holder", Text),
    Column("lease_until", Double),
    Column("leased_at", Double),
)
_leased = tasks.c.lease_until.is_not(None)
Index("tasks_leased_ix", tasks.c.job_id, sqlite_where=_leased, postgresql_where=_leased)

PUBLISHED = "@published"
"""The holder of a task whose message is on its way to a worker."""
IS_PUBLISHED = tasks.c.holder == literal_column(f"'{PUBLISHED}'")

samples = Table(
    "samples",
    metadata,
    *_work(),
    Column("names", Words, nullable=False),
    Column("outputs", LargeBinary, nullable=False),
    Column("failures", Words),
    Column("version", Words),
    Column("seconds", Double, nullable=False),
    Column("notes", Words),
)

# The folders and logs of replications that a simulator's `keep` asks for.
kept_runs = Table(
    "kept_runs",
    metadata,
    _job_key(),
    Column("position", BigInteger, primary_key=True),
    Column("failed", Boolean, nullable=False),
    Column("size", Integer, nullable=False),
    Column("listing", Words, nullable=False),
    Column("archive", LargeBinary, nullable=False),
)

# The runs that somebody else's API has accepted, so that a retry asks after them and starts no other.
remote_runs = Table(
    "remote_runs",
    metadata,
    _job_key(),
    Column("position", BigInteger, primary_key=True),
    Column("handle", Words, nullable=False),
    Column("started_at", Double, nullable=False),
)

iterations = Table(
    "iterations",
    metadata,
    _job_key(),
    Column("number", BigInteger, primary_key=True),
    Column("phase", Text, nullable=False),
    Column("replications", BigInteger, nullable=False),
    Column("best", LargeBinary, nullable=False),
    Column("value", Double),
    Column("error", Double),
    Column("log", Words, nullable=False),
    Column("shape", LargeBinary),
)

events = Table(
    "events",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("job_id", Words, ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("at", Double, nullable=False),
    Column("message", Words, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Words, primary_key=True),
    Column("routes", Words, nullable=False),
    Column("slots", Integer, nullable=False),
    Column("alive_until", Double, nullable=False),
)

# With these, a job's overview finds its failures and its best iterations without reading the rest.
_failed = samples.c.failures.is_not(None)
Index(
    "samples_failed_ix", samples.c.job_id, samples.c.position, sqlite_where=_failed, postgresql_where=_failed
)
Index("iterations_value_ix", iterations.c.job_id, iterations.c.value)

# Those registered over HTTP. The operator's own are in a file, so that no request can change them.
simulators = Table(
    "simulators",
    metadata,
    Column("name", Words, primary_key=True),
    Column("definition", Words, nullable=False),
    _project(primary_key=True),
)

# When a webhook or a pull worker was last heard from, and since when it has been failing.
contacts = Table(
    "contacts",
    metadata,
    Column("simulator", Words, primary_key=True),
    Column("seen_at", Double),
    Column("failing_since", Double),
    Column("problem", Words),
    _project(primary_key=True),
)

tokens = Table(
    "tokens",
    metadata,
    Column("name", Words, nullable=False),
    Column("digest", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    _project(),
    Column("expires_at", Double),
    Column("revoked_at", Double),
)
_live = tokens.c.revoked_at.is_(None)
Index("tokens_live_ix", *tokens.c["project", "name"], unique=True, sqlite_where=_live, postgresql_where=_live)

projects = Table(
    "projects",
    metadata,
    Column("name", Words, primary_key=True),
    Column("slots", Integer),
    Column("replications", BigInteger),
    Column("secret", Text, nullable=False),
    Column("created_at", Double, nullable=False),
)

# No keys lead from it, since it outlives what it tells of.
audit = Table(
    "audit",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("at", Double, nullable=False),
    Column("token", Words, nullable=False),
    Column("project", Words, nullable=False),
    Column("action", Text, nullable=False),
    Column("subject", Words, nullable=False),
    Column("detail", Words),
    Index("audit_project_ix", "project", "id"),
)
