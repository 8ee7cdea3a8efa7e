"""Turning a task into samples, which is the write that the store does most.

It has three parts: count the samples in the job's row, remove the task, and keep the samples. Postgres does
them in one statement, so that the row is locked for no round trip and a frozen worker cannot hold it.
"""

from dataclasses import fields
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, case, delete, func, insert, select, update

from surefoot_db.database import Database
from surefoot_db.records import JobRow, SampleRow
from surefoot_db.rows import TOUCH
from surefoot_db.tables import IS_UNFINISHED, jobs, samples, tasks

PACE_MEMORY = 0.7

_GIVEN = {
    field.name: bindparam(f"new_{field.name}", type_=samples.c[field.name].type)
    for field in fields(SampleRow)
}
_job, _pace = bindparam("job", type_=jobs.c.id.type), bindparam("latest", type_=jobs.c.pace.type)
_is_ahead = case((jobs.c.awaited <= _GIVEN["position"], 1), else_=0)
_COUNT = (
    update(jobs)
    .values(
        pending=jobs.c.pending - 1 + _is_ahead,
        ahead=jobs.c.ahead - _is_ahead,
        replications=jobs.c.replications + _GIVEN["size"],
        failed=jobs.c.failed + bindparam("new_failed"),
        pace=PACE_MEMORY * func.coalesce(jobs.c.pace, _pace) + (1 - PACE_MEMORY) * _pace,
        batched=jobs.c.batched | bindparam("in_batches", type_=jobs.c.batched.type),
        **TOUCH,
    )
    .returning(jobs)
)
_REMOVE = delete(tasks).where(tasks.c.position == _GIVEN["position"], tasks.c.size == _GIVEN["size"])
_OPEN = (jobs.c.id == _job, IS_UNFINISHED)
_IN_TURN = (
    _COUNT.where(*_OPEN),
    _REMOVE.where(tasks.c.job_id == _job),
    insert(samples).values(job_id=_job, **_GIVEN),
)

_locked = select(jobs.c.id).where(*_OPEN).with_for_update(key_share=True).scalar_subquery()
_removed = _REMOVE.where(tasks.c.job_id == _locked).returning(tasks.c.job_id).cte("removed")
_kept = insert(samples).from_select(["job_id", *_GIVEN], select(_removed.c.job_id, *_GIVEN.values()))
_AT_ONCE = _COUNT.where(jobs.c.id == select(_removed.c.job_id).scalar_subquery()).add_cte(_kept.cte("kept"))


def keep(
    database: Database, job_id: str, sample: SampleRow, *, failed: int, batched: bool, durable: bool
) -> JobRow | None:
    values = {f"new_{name}": value for name, value in vars(sample).items()}
    values |= {
        "job": job_id,
        "new_failed": failed,
        "in_batches": batched,
        "latest": sample.seconds / sample.size,
    }
    with database.statement(durable=durable) as connection:
        if database.postgres:
            job = connection.execute(_AT_ONCE, values).mappings().first()
        else:
            job = _in_turn(connection, values)
    return JobRow(**job) if job else None


def _in_turn(connection: Connection, values: dict[str, Any]) -> RowMapping | None:
    count, remove, store = _IN_TURN
    job = connection.execute(count, values).mappings().first()
    if job is None or not connection.execute(remove, values).rowcount:
        connection.rollback()
        return None
    connection.execute(store, values)
    return job
