"""What becomes of a leased task: a result, a retry after a machine's fault, or the end of its job."""

import logging
import math

from surefoot_db.records import Ending, JobRow, TaskRow
from surefoot_db.simulators import AWAY
from surefoot_engine.engine import Engine
from surefoot_engine.errors import NotFound
from surefoot_engine.execution.retries import given_up
from surefoot_engine.execution.sizing import REMOTE_KINDS
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done, Work
from surefoot_methods.errors import JobFailed

log = logging.getLogger("surefoot.engine")

SPLIT_INTO = 8


def finish(
    engine: Engine, job_id: str, done: Done, *, batched: bool = False, durable: bool = True
) -> JobRow | None:
    """Store a task's result. The job is returned unless the result came twice or too late."""
    job = engine.store.tasks.finish(
        job_id, done.pack(), failed=len(done.failures), batched=batched, durable=durable
    )
    if job and job.pending and done.work.position == 0:  # else the step that is now due will find the same
        try:
            kind_of(engine.plan(job_id)).check_first(done)
        except JobFailed as error:
            fail_job(engine, job_id, str(error))
            return engine.store.jobs.get(job_id)
        except NotFound:  # deleted just now
            return None
    return job


def fault(engine: Engine, task: TaskRow, reason: str, *, delay: float = 0.0, expired: bool = False) -> None:
    """Retry on the same seeds, a bounded number of times.

    A task that faults twice is split, so that an input which kills its process ends up alone. Only it is
    then recorded as a failed replication.
    """
    if (job := engine.store.jobs.get(task.job_id)) is None:
        return
    work, attempts = Work.unpack(task), task.attempts + 1
    if expired and task.holder == AWAY:
        reason = (
            "no callback came in time" if job.kind == "url" else "its lease ran out; renew it, or set timeout"
        )
    log.warning("task %d faulted: %s", task.position, reason, extra={"job": job.id})
    if failure := given_up(attempts, reason):
        finish(
            engine, job.id, Done.collect(work, [failure] * work.size, (), None, (job.pace or 0) * work.size)
        )
    else:
        size = math.ceil(work.size / SPLIT_INTO)
        splits = attempts > 1 and work.size > 1 and job.kind not in REMOTE_KINDS
        parts = [part.pack() for part in work.in_pieces(size).in_parts(size)] if splits else []
        event = f"Replications from number {task.position + 1:,} are run again on the same seeds: {reason}"
        engine.store.tasks.retry(task, event, parts, delay=delay, expired=expired)
    engine.bell(job.route, SPLIT_INTO)


def fail_job(engine: Engine, job_id: str, error: str) -> None:
    if engine.store.jobs.end(job_id, Ending("failed", error=error)):
        log.info("job failed", extra={"job": job_id})
