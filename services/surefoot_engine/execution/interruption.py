"""Ending a job before its budget does."""

from typing import Literal

from surefoot_db.records import Ending, JobRow, Status
from surefoot_engine.engine import Engine
from surefoot_engine.errors import Conflict
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.progress import NewerJob
from surefoot_engine.kinds.registry import kind_of


def interrupt(
    engine: Engine, job_id: str, reason: Literal["cancelled", "time_limit"], by: str | None = None
) -> None:
    """End a job now, with its best so far."""
    status: Status = "cancelled" if reason == "cancelled" else "succeeded"
    plan = engine.plan(engine.job(job_id).id)

    def ending(job: JobRow, checkpoint: str | None) -> Ending:
        try:
            progress = kind_of(plan).restore(checkpoint)[0]
        except NewerJob as error:
            raise Conflict(f"a newer release is running this job ({error}); use that release") from None
        counts = {"replications": job.replications, "failed": job.failed}
        result = conclude(plan, progress, job_id=job_id, status=status, interruption=reason, **counts)
        return Ending(status, result.model_dump_json())

    engine.store.jobs.end_as_it_stands(job_id, ending, by=by)
