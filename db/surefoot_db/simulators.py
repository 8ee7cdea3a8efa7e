"""Simulators: those registered over HTTP, how each is doing, and the tasks that are out with them."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Table, case, delete, func, or_, select, tuple_, update

from surefoot_db.database import Database
from surefoot_db.records import ACTIVE, UNFINISHED, TaskRow
from surefoot_db.tables import IS_PUBLISHED, NOW, PUBLISHED, contacts, jobs, simulators, tasks

AWAY = "@away"
"""The holder of a task that a webhook or a pull worker has taken, and that occupies none of our workers."""
SEEN_RESOLUTION_SECONDS = 5.0


@dataclass(frozen=True)
class Contact:
    """Times are seconds ago, on the database's clock."""

    seen: float | None = None
    failing: float | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Usage:
    """What the jobs of one simulator add up to."""

    kind: str = ""
    active_jobs: int = 0
    unfinished_jobs: int = 0
    replications: int = 0
    failed: int = 0
    pace: float | None = None
    waiting: int = 0
    running: int = 0


class Simulators:
    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, name: str, definition: str, concurrency: int | None) -> None:
        """Add or replace a definition. Its cap holds at once for the jobs under way."""
        theirs = update(jobs).where(jobs.c.simulator == name, jobs.c.status.in_(UNFINISHED))
        with self._database.writing() as connection:
            self._upsert(connection, simulators, {"name": name}, {"definition": definition})
            connection.execute(theirs.values(concurrency=concurrency))

    def get(self, name: str) -> str | None:
        with self._database.reading() as connection:
            found: str | None = connection.scalar(
                select(simulators.c.definition).where(simulators.c.name == name)
            )
            return found

    def all(self) -> dict[str, str]:
        with self._database.reading() as connection:
            return {row.name: row.definition for row in connection.execute(select(simulators))}

    def delete(self, name: str) -> None:
        with self._database.writing() as connection:
            connection.execute(delete(simulators).where(simulators.c.name == name))
            connection.execute(delete(contacts).where(contacts.c.simulator == name))

    def has_jobs(self, route: str) -> bool:
        with self._database.reading() as connection:
            return connection.scalar(select(jobs.c.id).where(jobs.c.route == route).limit(1)) is not None

    def has_tasks_out(self, job_id: str) -> bool:
        out = select(tasks.c.position).where(tasks.c.job_id == job_id, tasks.c.holder == AWAY).limit(1)
        with self._database.reading() as connection:
            return connection.scalar(out) is not None

    def usage(self) -> dict[str, Usage]:
        totals = select(
            jobs.c.simulator,
            func.max(jobs.c.kind),
            func.count(case((jobs.c.status.in_(ACTIVE), 1))),
            func.count(case((jobs.c.status.in_(UNFINISHED), 1))),
            func.sum(jobs.c.replications),
            func.sum(jobs.c.failed),
            func.avg(jobs.c.pace),
        ).group_by(jobs.c.simulator)
        leased = func.count(case((~IS_PUBLISHED, 1)))
        queue = (
            select(jobs.c.simulator, func.count() - leased, leased)
            .join_from(tasks, jobs)
            .where(or_(jobs.c.status.in_(ACTIVE), tasks.c.holder.is_not(None)))
            .group_by(jobs.c.simulator)
        )
        with self._database.reading() as connection:
            queued = {name: (waiting, running) for name, waiting, running in connection.execute(queue)}
            return {
                name: Usage(kind, active, unfinished, int(spent), int(failed), pace, *queued.get(name, ()))
                for name, kind, active, unfinished, spent, failed, pace in connection.execute(totals)
            }

    def contact(self, simulator: str) -> Contact:
        query = select(NOW - contacts.c.seen_at, NOW - contacts.c.failing_since, contacts.c.problem)
        with self._database.reading() as connection:
            return Contact(*connection.execute(query.where(contacts.c.simulator == simulator)).first() or ())

    def seen(self, simulator: str) -> None:
        """Note that the simulator answered. This is called at every task, so it seldom writes."""
        last = self.contact(simulator)
        if last.seen is None or last.seen > SEEN_RESOLUTION_SECONDS or last.problem:
            values = {"seen_at": NOW, "failing_since": None, "problem": None}
            with self._database.writing() as connection:
                self._upsert(connection, contacts, {"simulator": simulator}, values)

    def hold_off(self, simulator: str, problem: str, seconds: float) -> None:
        """Note that the simulator is failing, and keep all of its waiting tasks back for this long."""
        waiting = (
            select(tasks.c.job_id, tasks.c.position)
            .join_from(tasks, jobs)
            .where(jobs.c.simulator == simulator, jobs.c.status.in_(ACTIVE))
            .where(tasks.c.holder.is_(None), tasks.c.not_before < NOW + seconds)
            .with_for_update(skip_locked=True, of=tasks)
            .correlate(None)
        )
        later = update(tasks).where(tuple_(tasks.c.job_id, tasks.c.position).in_(waiting))
        begins = update(contacts).where(contacts.c.simulator == simulator, contacts.c.failing_since.is_(None))
        with self._database.writing() as connection:
            self._upsert(connection, contacts, {"simulator": simulator}, {"problem": problem})
            connection.execute(begins.values(failing_since=NOW))
            connection.execute(later.values(not_before=NOW + seconds))

    def leave_with(self, task: TaskRow, seconds: float) -> bool:
        """Let the simulator's side hold the task for this long. False if the task has moved on."""
        free = or_(tasks.c.holder.is_(None), tasks.c.holder.in_([AWAY, PUBLISHED, task.holder or AWAY]))
        change = update(tasks).where(tasks.c.job_id == task.job_id, tasks.c.position == task.position, free)
        with self._database.writing() as connection:
            return bool(connection.execute(change.values(holder=AWAY, lease_until=NOW + seconds)).rowcount)

    def _upsert(
        self, connection: Connection, table: Table, key: dict[str, str], values: dict[str, Any]
    ) -> None:
        if self._database.postgres:
            from sqlalchemy.dialects.postgresql import insert
        else:
            from sqlalchemy.dialects.sqlite import insert  # type: ignore[assignment]
        new = insert(table).values(**key, **values)
        connection.execute(new.on_conflict_do_update(index_elements=list(key), set_=values))
