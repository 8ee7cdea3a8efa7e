"""Claiming a job whose stage is complete, and committing its next step in one transaction."""

from sqlalchemy import Connection, and_, bindparam, case, func, or_, select, update

from surefoot_db import rows
from surefoot_db.database import Database
from surefoot_db.records import UNFINISHED, JobRow, Step
from surefoot_db.tables import IS_ACTIVE, NOW, iterations, jobs, samples, tasks

WARY_REPLICATIONS = 500
"""About as many as one step runs in place, so the one that took the worker down is among them."""

READY = and_(jobs.c.pending == 0, or_(jobs.c.holder.is_(None), jobs.c.lease_until < NOW))
BACKING_OFF = "backing-off"
"""Holds the claim of a step that met an error, until it may be tried again."""
_lapsed = jobs.c.holder != BACKING_OFF
_CLAIM = (
    update(jobs)
    .where(jobs.c.id == bindparam("job"), IS_ACTIVE, READY)
    .values(
        holder=bindparam("taker"),
        lease_until=NOW + bindparam("seconds"),
        expiries=jobs.c.expiries + case((_lapsed, 1), else_=0),
        step_attempts=jobs.c.step_attempts + case((_lapsed, 1), else_=0),
        wary_until=case((_lapsed, jobs.c.replications + WARY_REPLICATIONS), else_=jobs.c.wary_until),
    )
    .returning(jobs)
)
_NEGLECTED = (
    select(jobs.c.id, jobs.c.route)
    .where(IS_ACTIVE, READY, jobs.c.updated_at <= NOW - bindparam("idle"))
    .order_by(jobs.c.updated_at)
)
_BEFORE = select(func.count()).where(tasks.c.job_id == bindparam("job"), tasks.c.position < bindparam("end"))
_ENDS = [
    select(table.c.position + table.c.size)
    .where(table.c.job_id == bindparam("job"))
    .order_by(table.c.position.desc())
    for table in (tasks, samples)
]
_ISSUED = select(*(end.limit(1).scalar_subquery() for end in _ENDS))


class Steps:
    """The claim only saves duplicated effort. The step's number is what keeps the record right."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def claim(self, holder: str, seconds: float, *, job_id: str) -> JobRow | None:
        """The job, if its stage is complete and nobody else is taking its step."""
        with self._database.statement(durable=False) as connection:
            claimed = connection.execute(_CLAIM, {"job": job_id, "taker": holder, "seconds": seconds})
            row = claimed.mappings().first()
            return JobRow(**row) if row else None

    def neglected(self, idle: float) -> list[tuple[str, str]]:
        """The id and route of each job that has been ready for a step for `idle` seconds, the longest first."""
        with self._database.reading() as connection:
            return [(job.id, job.route) for job in connection.execute(_NEGLECTED, {"idle": idle})]

    def renew(self, holder: str, job_id: str, seconds: float) -> bool:
        change = update(jobs).where(jobs.c.id == job_id, jobs.c.holder == holder)
        with self._database.statement(durable=False) as connection:
            return bool(connection.execute(change.values(lease_until=NOW + seconds)).rowcount)

    def issued(self, job: JobRow) -> int:
        """How many of a claimed job's replications are stored or queued."""
        if job.awaited is None:
            return job.replications
        with self._database.reading() as connection:
            return int(max(end or 0 for end in connection.execute(_ISSUED, {"job": job.id}).one()))

    def back_off(self, claimed: JobRow, seconds: float, failure: str | None = None) -> None:
        """Let nobody take the step for a while. A `failure` counts as an attempt, and becomes an event."""
        with self._database.writing() as connection:
            job = rows.lock_job(connection, claimed.id)
            if job is None or job.step != claimed.step:
                return
            change = (
                update(jobs).where(jobs.c.id == job.id).values(holder=BACKING_OFF, lease_until=NOW + seconds)
            )
            connection.execute(change.values(step_attempts=job.step_attempts + bool(failure)))
            if failure:
                rows.add_event(connection, job.id, failure)

    def commit(self, claimed: JobRow, step: Step, *, durable: bool = True) -> bool:
        """Apply the step, unless another got there first or the job has ended."""
        with self._database.writing(durable=durable) as connection:
            job = rows.lock_job(connection, claimed.id)
            if job is None or job.step != claimed.step or job.status not in UNFINISHED:
                return False
            if job.pending:  # a crash of the database undid a result that this step had read
                return False
            rows.add_all(connection, samples, step.samples, job_id=job.id)
            rows.add_all(connection, iterations, step.iterations, job_id=job.id)
            for message in step.events:
                rows.add_event(connection, job.id, message)
            if step.checkpoint is not None:
                rows.put_document(connection, job.id, "checkpoint", step.checkpoint)
            if step.ending and step.ending.resumable:  # it is to go on from where it stands
                rows.end_job(connection, job, step.ending)
                return True
            pending = _awaited_tasks(connection, job, step)
            if step.tasks:
                rows.enqueue(connection, job.id, step.tasks)
            rows.change_job(
                connection,
                job.id,
                step=job.step + 1,
                holder=None,
                pending=pending,
                ahead=job.ahead + len(step.tasks) - pending,
                awaited=step.awaited,
                replications=job.replications + sum(row.size for row in step.samples),
                failed=job.failed + step.failed,
                phase=step.phase or job.phase,
                pace=step.pace or job.pace,
                step_attempts=0,
                step_seconds=job.step_seconds + step.seconds,
            )
            extended_meanwhile = job.budget != claimed.budget
            if step.ending and not (step.ending.status == "succeeded" and extended_meanwhile):
                rows.end_job(connection, job, step.ending)
            return True


def _awaited_tasks(connection: Connection, job: JobRow, step: Step) -> int:
    """Of the tasks that earlier steps queued and of this step's. The job's lock keeps results from changing it."""
    if step.awaited is None:
        return job.ahead + len(step.tasks)
    earlier = connection.scalar(_BEFORE, {"job": job.id, "end": step.awaited}) if job.ahead else 0
    return (earlier or 0) + sum(task.position < step.awaited for task in step.tasks)
