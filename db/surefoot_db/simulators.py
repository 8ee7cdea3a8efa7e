"""Simulators: those registered over HTTP, how each is doing, and the tasks that are out with them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Executable,
    Table,
    and_,
    case,
    delete,
    func,
    or_,
    select,
    tuple_,
    update,
)

from surefoot_db import audit, projects
from surefoot_db.counts import within
from surefoot_db.database import Database
from surefoot_db.records import ACTIVE, EVERY_PROJECT, UNFINISHED, SimulatorKey, TaskRow
from surefoot_db.tables import IS_PUBLISHED, NOW, PUBLISHED, contacts, jobs, simulators, tasks

AWAY = "@away"
"""The holder of a task that a webhook or a pull worker has taken, and that occupies none of our workers."""
SEEN_RESOLUTION_SECONDS = 5.0
_CONTACT = select(NOW - contacts.c.seen_at, NOW - contacts.c.failing_since, contacts.c.problem)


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


def _of(key: SimulatorKey, table: Table) -> ColumnElement[bool]:
    name = table.c.name if table is simulators else table.c.simulator
    return and_(name == key.name, table.c.project == key.project)


class Simulators:
    def __init__(self, database: Database) -> None:
        self._database = database

    def put(
        self, key: SimulatorKey, definition: str, concurrency: int | None, *, by: str | None = None
    ) -> None:
        """Add or replace a definition. Its cap holds at once for the jobs under way."""
        theirs = update(jobs).where(_of(key, jobs), jobs.c.status.in_(UNFINISHED))
        with self._database.writing() as connection:
            projects.lock(connection, key.project)
            self._upsert(connection, simulators, key, {"definition": definition})
            connection.execute(theirs.values(concurrency=concurrency))
            audit.record(connection, by, key.project, "simulator.register", key.name)

    def get(self, key: SimulatorKey) -> str | None:
        with self._database.reading() as connection:
            found: str | None = connection.scalar(select(simulators.c.definition).where(_of(key, simulators)))
            return found

    def all(self, project: str | None = None) -> dict[SimulatorKey, str]:
        with self._database.reading() as connection:
            found = connection.execute(select(simulators).where(*within(project, simulators)))
            return {SimulatorKey(row.project, row.name): row.definition for row in found}

    def delete(self, key: SimulatorKey, *, by: str | None = None) -> None:
        with self._database.writing() as connection:
            if connection.execute(delete(simulators).where(_of(key, simulators))).rowcount:
                audit.record(connection, by, key.project, "simulator.delete", key.name)
            connection.execute(delete(contacts).where(_of(key, contacts)))

    def has_jobs(self, project: str, route: str) -> bool:
        query = select(jobs.c.id).where(jobs.c.route == route, jobs.c.project == project)
        with self._database.reading() as connection:
            return connection.scalar(query.limit(1)) is not None

    def has_tasks_out(self, job_id: str) -> bool:
        out = select(tasks.c.position).where(tasks.c.job_id == job_id, tasks.c.holder == AWAY).limit(1)
        with self._database.reading() as connection:
            return connection.scalar(out) is not None

    def usage(self, project: str | None = None, pooled: Collection[str] = ()) -> dict[SimulatorKey, Usage]:
        """Of the jobs of one project, or of all. Those of a `pooled` simulator are summed under `EVERY_PROJECT`."""
        whose = case((jobs.c.simulator.in_(pooled), EVERY_PROJECT), else_=jobs.c.project)
        key = (whose.label("whose"), jobs.c.simulator)
        totals = select(
            *key,
            func.max(jobs.c.kind),
            func.count(case((jobs.c.status.in_(ACTIVE), 1))),
            func.count(case((jobs.c.status.in_(UNFINISHED), 1))),
            func.sum(jobs.c.replications),
            func.sum(jobs.c.failed),
            func.avg(jobs.c.pace),
        )
        leased = func.count(case((~IS_PUBLISHED, 1)))
        queue = (
            select(*key, func.count() - leased, leased)
            .join_from(tasks, jobs)
            .where(or_(jobs.c.status.in_(ACTIVE), tasks.c.holder.is_not(None)))
        )
        with self._database.reading() as connection:
            sums, queued = (
                {
                    SimulatorKey(*row[:2]): row[2:]
                    for row in connection.execute(
                        query.where(*within(project)).group_by("whose", "simulator")
                    )
                }
                for query in (totals, queue)
            )
        return {
            one: Usage(kind, active, unfinished, int(spent), int(failed), pace, *queued.get(one, ()))
            for one, (kind, active, unfinished, spent, failed, pace) in sums.items()
        }

    def contact(self, key: SimulatorKey) -> Contact:
        """A pull worker that serves every project counts for each. Of `EVERY_PROJECT`, trouble comes first."""
        whose = [] if key.project == EVERY_PROJECT else [contacts.c.project.in_([key.project, EVERY_PROJECT])]
        latest = (contacts.c.problem.is_(None), contacts.c.seen_at.desc().nulls_last())
        return self._contact(_CONTACT.where(contacts.c.simulator == key.name, *whose).order_by(*latest))

    def _contact(self, query: Executable) -> Contact:
        with self._database.reading() as connection:
            return Contact(*connection.execute(query).first() or ())

    def seen(self, key: SimulatorKey) -> None:
        """Note that the simulator answered. This is called at every task, so it seldom writes."""
        last = self._contact(_CONTACT.where(_of(key, contacts)))
        if last.seen is None or last.seen > SEEN_RESOLUTION_SECONDS or last.problem:
            values = {"seen_at": NOW, "failing_since": None, "problem": None}
            with self._database.writing() as connection:
                self._upsert(connection, contacts, key, values)

    def hold_off(self, key: SimulatorKey, problem: str, seconds: float) -> None:
        """Note that the simulator is failing, and keep the project's waiting tasks for it back for this long.

        Each project finds that out for itself, since `problem` may quote what one of them sent.
        """
        waiting = (
            select(tasks.c.job_id, tasks.c.position)
            .join_from(tasks, jobs)
            .where(_of(key, jobs), jobs.c.status.in_(ACTIVE))
            .where(tasks.c.holder.is_(None), tasks.c.not_before < NOW + seconds)
            .with_for_update(skip_locked=True, of=tasks)
            .correlate(None)
        )
        later = update(tasks).where(tuple_(tasks.c.job_id, tasks.c.position).in_(waiting))
        begins = update(contacts).where(_of(key, contacts), contacts.c.failing_since.is_(None))
        with self._database.writing() as connection:
            self._upsert(connection, contacts, key, {"problem": problem})
            connection.execute(begins.values(failing_since=NOW))
            connection.execute(later.values(not_before=NOW + seconds))

    def leave_with(self, task: TaskRow, seconds: float) -> bool:
        """Let the simulator's side hold the task for this long. False if the task has moved on."""
        free = or_(tasks.c.holder.is_(None), tasks.c.holder.in_([AWAY, PUBLISHED, task.holder or AWAY]))
        change = update(tasks).where(tasks.c.job_id == task.job_id, tasks.c.position == task.position, free)
        with self._database.writing() as connection:
            return bool(connection.execute(change.values(holder=AWAY, lease_until=NOW + seconds)).rowcount)

    def _upsert(
        self, connection: Connection, table: Table, key: SimulatorKey, values: dict[str, Any]
    ) -> None:
        if self._database.postgres:
            from sqlalchemy.dialects.postgresql import insert
        else:
            from sqlalchemy.dialects.sqlite import insert  # type: ignore[assignment]
        columns = [column.name for column in table.primary_key]
        new = insert(table).values(**dict(zip(columns, (key.name, key.project), strict=True)), **values)
        connection.execute(new.on_conflict_do_update(index_elements=columns, set_=values))
