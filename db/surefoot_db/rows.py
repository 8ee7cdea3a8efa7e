"""Statements that more than one part of the store needs. Each runs inside its caller's transaction.

To avoid deadlock, a transaction that changes a job and its tasks locks the job's row first.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from sqlalchemy import ARRAY, Connection, Insert, Table, bindparam, case, delete, func, insert, select, update

from surefoot_db.records import DocumentKind, Ending, JobRow, WorkRow
from surefoot_db.tables import NOW, documents, events, jobs, notices, tasks

TOUCH = {
    "updated_at": NOW,
    "deadline": jobs.c.deadline + case((jobs.c.status == "paused", NOW - jobs.c.updated_at), else_=0),
}
"""What every change to a job sets. While it is paused, `deadline - updated_at` stays the time that it has left."""

_LOCK = select(jobs).where(jobs.c.id == bindparam("job")).with_for_update(key_share=True)
_CHANGE = update(jobs).where(jobs.c.id == bindparam("job")).values(TOUCH)
_ANNOUNCE = (
    update(notices)
    .where(notices.c.job_id == bindparam("job"))
    .values(ending=notices.c.ending + 1, attempts=0, due_at=NOW)
)
_REWRITE = update(documents).where(
    documents.c.job_id == bindparam("job"), documents.c.kind == bindparam("of")
)


def lock_job(connection: Connection, job_id: str) -> JobRow | None:
    row = connection.execute(_LOCK, {"job": job_id}).mappings().first()
    return JobRow(**row) if row else None


def change_job(connection: Connection, job_id: str, **values: Any) -> None:
    connection.execute(_CHANGE, {"job": job_id, **values})


def put_document(connection: Connection, job_id: str, kind: DocumentKind, body: str | None) -> None:
    if body is None:
        connection.execute(delete(documents).where(documents.c.job_id == job_id, documents.c.kind == kind))
    elif not connection.execute(_REWRITE, {"job": job_id, "of": kind, "body": body}).rowcount:
        connection.execute(insert(documents), {"job_id": job_id, "kind": kind, "body": body})


def add_event(connection: Connection, job_id: str, message: str) -> None:
    connection.execute(insert(events).values(job_id=job_id, at=NOW, message=message))


def enqueue(connection: Connection, job_id: str, work: Sequence[WorkRow]) -> None:
    add_all(connection, tasks, work, job_id=job_id, not_before=0.0, attempts=0, losses=0)


def add_all(connection: Connection, table: Table, records: Sequence[object], **shared: object) -> None:
    """Insert a row for each record. Postgres gets an array for each column, and so one statement in all."""
    if not records:
        return
    if connection.dialect.name != "postgresql":
        connection.execute(insert(table), [vars(record) | shared for record in records])
        return
    arrays = {name: [getattr(record, name) for record in records] for name in vars(records[0])}
    values = {f"new_{name}": value for name, value in (arrays | shared).items()}
    connection.execute(_from_arrays(table, tuple(arrays), tuple(shared)), values)


@cache
def _from_arrays(table: Table, arrays: tuple[str, ...], shared: tuple[str, ...]) -> Insert:
    columns = select(
        *(func.unnest(bindparam(f"new_{name}", type_=ARRAY(table.c[name].type))) for name in arrays),
        *(bindparam(f"new_{name}", type_=table.c[name].type) for name in shared),
    )
    return insert(table).from_select([*arrays, *shared], columns)


def void_leases(connection: Connection, job_id: str) -> None:
    leased = update(tasks).where(tasks.c.job_id == job_id, tasks.c.lease_until.is_not(None))
    connection.execute(leased.values(holder=None, lease_until=None))


def end_job(connection: Connection, job: JobRow, ending: Ending) -> None:
    """Unfinished tasks stay, unleased, so that an extended job goes on where it stopped."""
    how = {"status": ending.status, "error": ending.error, "step_attempts": int(ending.resumable)}
    change_job(connection, job.id, step=job.step + 1, holder=None, **how)
    put_document(connection, job.id, "result", ending.result)
    void_leases(connection, job.id)
    connection.execute(_ANNOUNCE, {"job": job.id})
