"""The queue: renewing, finishing and retrying the tasks that `leases` hands out."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, TypeAlias

from sqlalchemy import (
    ColumnElement,
    Connection,
    and_,
    delete,
    select,
    tuple_,
    update,
)

from surefoot_db import results, rows
from surefoot_db.database import Database
from surefoot_db.leases import Demand, Leases
from surefoot_db.records import ACTIVE, JobRow, SampleRow, TaskRow, WorkRow
from surefoot_db.tables import IS_PUBLISHED, NOW, tasks

TaskKey: TypeAlias = tuple[str, int]
"""A job's id and the task's position."""


def _same(job_id: str, work: WorkRow) -> ColumnElement[bool]:
    """The size is part of a task's identity, since a split leaves a smaller task at the same position."""
    return and_(tasks.c.job_id == job_id, tasks.c.position == work.position, tasks.c.size == work.size)


class Tasks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def lease(
        self,
        holder: str,
        routes: Collection[str],
        seconds: float,
        choose: Callable[[list[Demand]], Iterable[Demand]] = list,
    ) -> TaskRow | None:
        """The next task on these routes, within its job's caps, for a holder that comes to ask.

        `choose` gives the jobs whose tasks it may have, in the order of their turns.
        """
        leases = Leases(self._database)
        for demand in choose(leases.demands(routes, 0)):
            for position in leases.hold(demand, holder, seconds, 1) if demand.has_task else ():
                return self.get(demand.job, position)
        return None

    def renew(self, holder: str, keys: Collection[TaskKey], seconds: float) -> set[TaskKey]:
        """Extend these leases, and return the ones that were. A locked row is passed by, to avoid deadlock."""
        key = tuple_(tasks.c.job_id, tasks.c.position)
        held = select(*key.clauses).where(tasks.c.lease_until.is_not(None), tasks.c.holder == holder)
        held = held.where(key.in_(keys)).with_for_update(skip_locked=True).correlate(None)
        change = update(tasks).where(key.in_(held)).values(lease_until=NOW + seconds)
        with self._database.statement(durable=False) as connection:
            renewed = connection.execute(change.returning(tasks.c.job_id, tasks.c.position))
            return {(job, at) for job, at in renewed}

    def get(self, job_id: str, position: int) -> TaskRow | None:
        return next(iter(self._find(tasks.c.job_id == job_id, tasks.c.position == position)), None)

    def expired(self) -> list[TaskRow]:
        return self._find(tasks.c.lease_until < NOW, ~IS_PUBLISHED)

    def _find(self, *conditions: ColumnElement[bool]) -> list[TaskRow]:
        with self._database.reading() as connection:
            return [TaskRow(**row) for row in connection.execute(select(tasks).where(*conditions)).mappings()]

    def finish(
        self, job_id: str, sample: SampleRow, *, failed: int = 0, batched: bool = False, durable: bool = True
    ) -> JobRow | None:
        """Store a task's samples and return the job as it now is; None if they were not wanted.

        The first result counts, whoever holds the lease: the same seeds give the same samples. The job's
        row is locked, so of two workers that finish a stage together, exactly one sees nothing pending.
        """
        return results.keep(self._database, job_id, sample, failed=failed, batched=batched, durable=durable)

    def release(self, task: TaskRow, *, delay: float = 0.0) -> bool:
        """Hand a task back untried, to be leased again after `delay`."""
        with self._database.writing() as connection:
            return _requeue(connection, task, not_before=NOW + delay)

    def retry(
        self,
        task: TaskRow,
        reason: str,
        parts: Sequence[WorkRow] = (),
        *,
        delay: float = 0.0,
        expired: bool = False,
    ) -> bool:
        """Queue a task again after a machine's fault, whole or as `parts`. False if it has moved on."""
        with self._database.writing() as connection:
            job = rows.lock_job(connection, task.job_id)
            still_expired = [tasks.c.lease_until < NOW] if expired else []
            again = {"attempts": task.attempts + 1, "not_before": NOW + delay}
            if job is None or not _requeue(connection, task, *still_expired, **again):
                return False
            if parts:
                connection.execute(delete(tasks).where(_same(job.id, task)))
                rows.enqueue(connection, job.id, parts)
            count = "pending" if job.awaits(task.position) else "ahead"
            more = {count: getattr(job, count) + max(len(parts) - 1, 0)}
            rows.change_job(connection, job.id, expiries=job.expiries + expired, **more)
            rows.add_event(connection, job.id, reason)
            return True

    def reclaim(self, task: TaskRow, event: str, *, pause: str | None = None) -> bool:
        """Queue a task again whose worker vanished, which costs it no attempt. False if it has moved on.

        With `pause`, the job is also paused, for that reason.
        """
        with self._database.writing() as connection:
            job = rows.lock_job(connection, task.job_id)
            losses = 0 if pause else task.losses + 1
            if job is None or not _requeue(connection, task, tasks.c.lease_until < NOW, losses=losses):
                return False
            paused = {"status": "paused", "error": pause} if pause and job.status in ACTIVE else {}
            rows.change_job(connection, job.id, expiries=job.expiries + 1, **paused)
            rows.add_event(connection, job.id, pause or event)
            return True


def _requeue(connection: Connection, task: TaskRow, *also: ColumnElement[bool], **values: Any) -> bool:
    """Only if the lease is still the one that `task` was read under."""
    held = (_same(task.job_id, task), tasks.c.holder == task.holder, tasks.c.losses == task.losses)
    change = update(tasks).where(*held, tasks.c.attempts == task.attempts, *also)
    return bool(connection.execute(change.values(holder=None, lease_until=None, **values)).rowcount)
