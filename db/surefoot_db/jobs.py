"""Jobs: creating and finding them, and the changes that users ask for."""

from collections.abc import Callable, Collection

from sqlalchemy import ColumnElement, bindparam, delete, exc, insert, or_, select, tuple_, update

from surefoot_db import counts, rows
from surefoot_db.database import Database
from surefoot_db.records import ACTIVE, UNFINISHED, DocumentKind, Ending, JobRow, Status
from surefoot_db.tables import NOW, documents, jobs

_GET = select(jobs).where(jobs.c.id == bindparam("job"))
_DOCUMENT = select(documents.c.body).where(
    documents.c.job_id == bindparam("job"), documents.c.kind == bindparam("kind")
)


class JobTable:
    """A change returns False if the job is gone or its status does not allow it."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, job: JobRow, document: str, time_limit: float | None = None) -> JobRow:
        """Store a job. If its idempotency key is taken, return the job that took it instead."""
        times = {"created_at": NOW, "updated_at": NOW, "deadline": NOW + time_limit if time_limit else None}
        try:
            with self._database.writing() as connection:
                stored = connection.execute(insert(jobs).values({**vars(job), **times}).returning(jobs))
                created = JobRow(**stored.mappings().one())
                rows.put_document(connection, job.id, "job", document)
                return created
        except exc.IntegrityError:
            if job.idempotency_key and (earlier := self._find(jobs.c.idempotency_key == job.idempotency_key)):
                return earlier[0]
            raise

    def get(self, job_id: str) -> JobRow | None:
        with self._database.reading() as connection:
            row = connection.execute(_GET, {"job": job_id}).mappings().first()
            return JobRow(**row) if row else None

    def search(
        self,
        *,
        statuses: Collection[Status] = (),
        text: str | None = None,
        digest: str | None = None,
        before: tuple[float, str] | None = None,
        limit: int | None = None,
    ) -> list[JobRow]:
        """Newest first. `text` is part of a name or the start of an id; `before` is (created_at, id)."""
        conditions: list[ColumnElement[bool]] = []
        if statuses:
            conditions.append(jobs.c.status.in_(statuses))
        if text:
            conditions.append(
                or_(jobs.c.name.icontains(text, autoescape=True), jobs.c.id.startswith(text, autoescape=True))
            )
        if digest:
            conditions.append(jobs.c.digest == digest)
        if before:
            conditions.append(tuple_(jobs.c.created_at, jobs.c.id) < before)
        return self._find(*conditions, limit=limit)

    def overdue(self) -> list[JobRow]:
        return self._find(jobs.c.status.in_(ACTIVE), jobs.c.deadline < NOW)

    def _find(self, *conditions: ColumnElement[bool], limit: int | None = None) -> list[JobRow]:
        query = (
            select(jobs).where(*conditions).order_by(jobs.c.created_at.desc(), jobs.c.id.desc()).limit(limit)
        )
        with self._database.reading() as connection:
            return [JobRow(**row) for row in connection.execute(query).mappings()]

    def document(self, job_id: str, kind: DocumentKind) -> str | None:
        with self._database.reading() as connection:
            body: str | None = connection.scalar(_DOCUMENT, {"job": job_id, "kind": kind})
            return body

    def pause(self, job_id: str) -> bool:
        change = update(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(ACTIVE))
        with self._database.writing() as connection:
            return bool(connection.execute(change.values(status="paused", updated_at=NOW)).rowcount)

    def resume(self, job_id: str, *, take_over: bool = False) -> bool:
        """Go on with a paused job, or one whose step kept failing. The wait does not count towards its time limit.

        With `take_over`, the process that ran the job is known to be gone, so its leases are void.
        """
        allowed = jobs.c.status.in_(UNFINISHED if take_over else ("paused",))
        resumable = (jobs.c.status == "failed") & (jobs.c.step_attempts > 0)
        deadline = jobs.c.deadline + NOW - jobs.c.updated_at
        change = update(jobs).where(jobs.c.id == job_id, allowed | resumable)
        change = change.values(
            status="running", error=None, step_attempts=0, deadline=deadline, updated_at=NOW
        )
        with self._database.writing() as connection:
            resumed = bool(connection.execute(change).rowcount)
            if resumed and take_over:
                rows.change_job(connection, job_id, holder=None)
                rows.void_leases(connection, job_id)
            return resumed

    def end(self, job_id: str, ending: Ending) -> bool:
        return self.end_as_it_stands(job_id, lambda job, checkpoint: ending)

    def end_as_it_stands(self, job_id: str, ending: Callable[[JobRow, str | None], Ending]) -> bool:
        """End an unfinished job in one transaction, as its row and its checkpoint then call for."""
        with self._database.writing() as connection:
            job = rows.lock_job(connection, job_id)
            if job is None or job.status not in UNFINISHED:
                return False
            checkpoint = connection.scalar(_DOCUMENT, {"job": job_id, "kind": "checkpoint"})
            rows.end_job(connection, job, ending(job, checkpoint))
            return True

    def extend(self, job_id: str, budget: int, time_limit: float | None) -> bool:
        """Raise the budget. A job that had ended runs again, and its time limit starts anew."""
        with self._database.writing() as connection:
            job = rows.lock_job(connection, job_id)
            if job is None or job.status == "failed" or budget <= job.budget:
                return False
            rows.change_job(connection, job_id, budget=budget)
            rows.add_event(connection, job_id, f"The budget was raised from {job.budget:,} to {budget:,}.")
            if job.status not in UNFINISHED:
                deadline = NOW + time_limit if time_limit else None
                connection.execute(
                    update(jobs).where(jobs.c.id == job_id).values(status="running", deadline=deadline)
                )
                rows.put_document(connection, job_id, "result", None)
            return True

    def delete(self, job_id: str) -> bool:
        with self._database.writing() as connection:
            gone = connection.execute(delete(jobs).where(jobs.c.id == job_id).returning(jobs))
            if row := gone.mappings().first():
                counts.remember(connection, JobRow(**row))
            return row is not None
