"""Jobs: creating and finding them, and the changes that users ask for."""

import json
from collections.abc import Callable, Collection

from sqlalchemy import (
    ColumnElement,
    Connection,
    bindparam,
    delete,
    exists,
    func,
    insert,
    or_,
    select,
    tuple_,
    update,
)

from surefoot_db import audit, counts, projects, rows
from surefoot_db.database import Database
from surefoot_db.projects import ProjectRow
from surefoot_db.records import ACTIVE, UNFINISHED, DocumentKind, Ending, JobRow, Labels, Status
from surefoot_db.tables import IS_UNFINISHED, NOW, documents, events, jobs, notices, tags

UNLABELLED = Labels()
_GET = select(jobs).where(jobs.c.id == bindparam("job"))
_DOCUMENT = select(documents.c.body).where(
    documents.c.job_id == bindparam("job"), documents.c.kind == bindparam("kind")
)


class JobTable:
    """A change returns False if the job is gone or its status does not allow it. `by` is for the audit log."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self,
        job: JobRow,
        document: str,
        time_limit: float | None = None,
        labels: Labels = UNLABELLED,
        *,
        by: str | None = None,
    ) -> JobRow:
        """Store a job. If its idempotency key is taken in its project, return the job that took it instead."""
        times = {"created_at": NOW, "updated_at": NOW, "deadline": NOW + time_limit if time_limit else None}
        keyed = select(jobs).where(
            jobs.c.idempotency_key == job.idempotency_key, jobs.c.project == job.project
        )
        with self._database.writing() as connection:
            project = projects.lock(connection, job.project)
            if job.idempotency_key and (earlier := connection.execute(keyed).mappings().first()):
                return JobRow(**earlier)
            projects.reserve(connection, project, job.budget)
            new = insert(jobs).values({**vars(job), **times, "slots": project.slots})
            created = JobRow(**connection.execute(new.returning(jobs)).mappings().one())
            rows.put_document(connection, job.id, "job", document)
            _label(connection, job.id, labels)
            audit.record(connection, by, job.project, "job.submit", job.id, job.name)
            return created

    def relabel(self, job_id: str, document: str, priority: float, labels: Labels) -> None:
        with self._database.writing() as connection:
            if rows.lock_job(connection, job_id):
                connection.execute(update(jobs).where(jobs.c.id == job_id).values(priority=priority))
                rows.put_document(connection, job_id, "job", document)
                connection.execute(delete(tags).where(tags.c.job_id == job_id))
                _label(connection, job_id, labels)

    def tags(self, job_ids: Collection[str]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {job_id: [] for job_id in job_ids}
        query = select(tags.c.job_id, tags.c.tag).where(tags.c.job_id.in_(job_ids)).order_by(tags.c.position)
        with self._database.reading() as connection:
            for job_id, tag in connection.execute(query):
                found[job_id].append(tag)
        return found

    def tag_counts(self, project: str | None, limit: int) -> list[tuple[str, int]]:
        """The commonest tags, each with its number of jobs."""
        query = select(tags.c.tag, func.count()).join_from(tags, jobs).where(*counts.within(project))
        query = query.group_by(tags.c.tag).order_by(func.count().desc(), tags.c.tag).limit(limit)
        with self._database.reading() as connection:
            return [(tag, count) for tag, count in connection.execute(query)]

    def get(self, job_id: str) -> JobRow | None:
        with self._database.reading() as connection:
            row = connection.execute(_GET, {"job": job_id}).mappings().first()
            return JobRow(**row) if row else None

    def search(
        self,
        *,
        statuses: Collection[Status] = (),
        project: str | None = None,
        simulator: str | None = None,
        tagged: Collection[str] = (),
        name: str | None = None,
        text: str | None = None,
        digest: str | None = None,
        before: tuple[float, str] | None = None,
        limit: int | None = None,
    ) -> list[JobRow]:
        """Newest first. `name` is part of a name, and `text` that or the start of an id.

        A job must have all that is `tagged`. `before` is (created_at, id).
        """
        conditions = counts.within(project)
        conditions += [jobs.c.id.in_(select(tags.c.job_id).where(tags.c.tag == tag)) for tag in tagged]
        if simulator:
            conditions.append(jobs.c.simulator == simulator)
        if name:
            conditions.append(jobs.c.name.icontains(name, autoescape=True))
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

    def pause(self, job_id: str, *, by: str | None = None) -> bool:
        change = update(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(ACTIVE))
        change = change.values(status="paused", updated_at=NOW)
        with self._database.writing() as connection:
            if job := connection.execute(change.returning(jobs.c.project, jobs.c.name)).first():
                audit.record(connection, by, job.project, "job.pause", job_id, job.name)
            return job is not None

    def resume(self, job_id: str, *, take_over: bool = False, by: str | None = None) -> bool:
        """Go on with a paused job, or one whose step kept failing. The wait does not count towards its time limit.

        With `take_over`, the process that ran the job is known to be gone, so its leases are void.
        """
        deadline = jobs.c.deadline + NOW - jobs.c.updated_at
        change = update(jobs).where(jobs.c.id == job_id)
        change = change.values(
            status="running", error=None, step_attempts=0, deadline=deadline, updated_at=NOW
        )
        with self._database.writing() as connection:
            if (locked := _lock_with_project(connection, job_id)) is None:
                return False
            job, project = locked
            if job.resumable:
                projects.reserve(connection, project, job.budget - job.replications)
            elif job.status not in (UNFINISHED if take_over else ("paused",)):
                return False
            connection.execute(change.values(slots=project.slots))
            if take_over:
                rows.change_job(connection, job_id, holder=None)
                rows.void_leases(connection, job_id)
            audit.record(connection, by, job.project, "job.resume", job_id, job.name)
            return True

    def end(self, job_id: str, ending: Ending) -> bool:
        return self.end_as_it_stands(job_id, lambda job, checkpoint: ending)

    def end_as_it_stands(
        self, job_id: str, ending: Callable[[JobRow, str | None], Ending], *, by: str | None = None
    ) -> bool:
        """End an unfinished job in one transaction, as its row and its checkpoint then call for."""
        with self._database.writing() as connection:
            job = rows.lock_job(connection, job_id)
            if job is None or job.status not in UNFINISHED:
                return False
            checkpoint = connection.scalar(_DOCUMENT, {"job": job_id, "kind": "checkpoint"})
            rows.end_job(connection, job, ending(job, checkpoint))
            audit.record(connection, by, job.project, "job.cancel", job_id, job.name)
            return True

    def extend(self, job_id: str, budget: int, time_limit: float | None, *, by: str | None = None) -> bool:
        """Raise the budget. A job that had ended runs again, and its time limit starts anew."""
        with self._database.writing() as connection:
            if (locked := _lock_with_project(connection, job_id)) is None:
                return False
            job, project = locked
            if job.status == "failed" or budget <= job.budget:
                return False
            held = job.budget if job.status in UNFINISHED else job.replications
            projects.reserve(connection, project, budget - held)
            rows.change_job(connection, job_id, budget=budget, slots=project.slots)
            rows.put_document(
                connection, job_id, "budgets", json.dumps([*_budgets(connection, job_id), budget])
            )
            raised = f"from {job.budget:,} to {budget:,}"
            rows.add_event(connection, job_id, f"The budget was raised {raised}.")
            audit.record(connection, by, job.project, "job.extend", job_id, f"{job.name}, {raised}")
            if job.status not in UNFINISHED:
                deadline = NOW + time_limit if time_limit else None
                connection.execute(
                    update(jobs).where(jobs.c.id == job_id).values(status="running", deadline=deadline)
                )
                rows.put_document(connection, job_id, "result", None)
            return True

    def budgets(self, job_id: str) -> list[int]:
        """Those that it was extended to, in order."""
        with self._database.reading() as connection:
            return _budgets(connection, job_id)

    def delete(self, job_id: str, *, by: str | None = None) -> bool:
        return self._delete(job_id, by)

    def delete_old(self, seconds: float, most: int, *, by: str) -> list[str]:
        """Delete up to `most` jobs that ended over `seconds` ago and owe no notice. Each is a transaction."""
        owes = exists().where(notices.c.job_id == jobs.c.id, notices.c.due_at.is_not(None))
        old = (~IS_UNFINISHED, jobs.c.updated_at < NOW - seconds, ~owes)
        return [job.id for job in self._find(*old, limit=most) if self._delete(job.id, by, *old)]

    def _delete(self, job_id: str, by: str | None, *only_if: ColumnElement[bool]) -> bool:
        with self._database.writing() as connection:
            gone = connection.execute(delete(jobs).where(jobs.c.id == job_id, *only_if).returning(jobs))
            if row := gone.mappings().first():
                job = JobRow(**row)
                counts.remember(connection, job)
                audit.record(connection, by, job.project, "job.delete", job_id, job.name)
            return row is not None


def _lock_with_project(connection: Connection, job_id: str) -> tuple[JobRow, ProjectRow] | None:
    if (name := connection.scalar(select(jobs.c.project).where(jobs.c.id == job_id))) is None:
        return None
    project = projects.lock(connection, name)
    job = rows.lock_job(connection, job_id)
    return (job, project) if job else None


def _label(connection: Connection, job_id: str, labels: Labels) -> None:
    for position, tag in enumerate(labels.tags):
        connection.execute(insert(tags), {"job_id": job_id, "tag": tag, "position": position})
    its = notices.c.job_id == job_id
    if labels.notify is None:
        connection.execute(delete(notices).where(its))
    elif not connection.execute(update(notices).where(its).values(url=labels.notify)).rowcount:
        connection.execute(insert(notices).values(job_id=job_id, url=labels.notify, ending=0, attempts=0))


def _budgets(connection: Connection, job_id: str) -> list[int]:
    if stored := connection.scalar(_DOCUMENT, {"job": job_id, "kind": "budgets"}):
        return list(json.loads(stored))
    # Release 1 kept them only in these events.
    told = (events.c.job_id == job_id, events.c.message.like("The budget was raised from % to %."))
    sentences = connection.scalars(select(events.c.message).where(*told).order_by(events.c.id))
    return [int(sentence.split()[-1].rstrip(".").replace(",", "")) for sentence in sentences]
