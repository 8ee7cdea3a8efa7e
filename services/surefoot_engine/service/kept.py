"""The folders and logs that a job has kept."""

from surefoot_engine.engine import Engine
from surefoot_engine.errors import NotFound
from surefoot_engine.kinds.result import Record
from surefoot_engine.limits import MAX_BUDGET
from surefoot_engine.service.views import Page
from surefoot_engine.simulators.archives import LISTING, KeptFile, unpacked
from surefoot_methods.errors import invalid, shown


class KeptRun(Record):
    replication: int
    """Its number in the job, from 1."""
    failed: bool
    files: list[KeptFile]
    """The logs, and then what it wrote."""


def kept_runs(
    engine: Engine, job_id: str, after: str | None = None, limit: int | None = None
) -> Page[KeptRun]:
    if after is not None and not (after.isascii() and after.isdecimal() and len(after) < 12):
        raise invalid("after", f"is {shown(after)}; pass the `next` of the page before")
    rows = engine.store.runs.kept(engine.job(job_id).id, int(after or 0), limit and limit + 1)
    items = [
        KeptRun(replication=row.position + 1, failed=row.failed, files=LISTING.validate_json(row.listing))
        for row in rows[:limit]
    ]
    return Page(items=items, next=str(items[-1].replication) if len(rows) > len(items) else None)


def kept_archive(engine: Engine, job_id: str, replication: int) -> bytes:
    job = engine.job(job_id)
    archive = engine.store.runs.archive(job.id, replication - 1) if 0 < replication <= MAX_BUDGET else None
    if archive is None:
        raise NotFound(f"nothing is kept of replication {replication}; list the job's kept replications")
    return archive


def kept_file(engine: Engine, job_id: str, replication: int, name: str) -> bytes:
    files = unpacked(kept_archive(engine, job_id, replication))
    if name not in files:
        raise NotFound(
            f"replication {replication} has no file {shown(name)}; it has {shown(list(files), 200)}"
        )
    return files[name]
