"""Counts over one project or the whole store, for monitoring."""

from collections import Counter

from sqlalchemy import ColumnElement, Connection, Table, func, insert, select, update

from surefoot_db.database import Database
from surefoot_db.records import JobRow
from surefoot_db.tables import IS_ACTIVE, IS_PUBLISHED, TASK_COUNT, jobs, tasks, totals

COUNTED = ("replications", "failed", "expiries", "step", "step_seconds")
"""Columns of `jobs` that only grow."""

_LEASED = select(func.count()).where(
    tasks.c.job_id == jobs.c.id, tasks.c.lease_until.is_not(None), ~IS_PUBLISHED
)
_BACKLOG = select(jobs.c.route, TASK_COUNT, _LEASED.scalar_subquery()).where(IS_ACTIVE, TASK_COUNT > 0)
_WANTED = select(
    *jobs.c["route", "simulator", "shared", "project", "concurrency", "slots"], TASK_COUNT.label("tasks")
).where(IS_ACTIVE)


def within(project: str | None, table: Table = jobs) -> list[ColumnElement[bool]]:
    """The conditions for a project's rows. None stands for every project."""
    return [] if project is None else [table.c.project == project]


class Counts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def backlog(self, project: str | None = None) -> dict[str, tuple[int, int]]:
        """For each route with work, how many tasks of active jobs are waiting and how many are leased."""
        routes: dict[str, tuple[int, int]] = {}
        with self._database.reading() as connection:
            for route, pending, leased in connection.execute(_BACKLOG.where(*within(project))):
                waiting, held = routes.get(route, (0, 0))
                routes[route] = (waiting + pending - leased, held + leased)
        return routes

    def wanted_slots(self, project: str | None = None) -> dict[str, int]:
        """For each route with an active job, how many tasks could run at once, given slots enough."""
        routes: dict[str, int] = {}
        out: Counter[object] = Counter()
        with self._database.reading() as connection:
            for job in connection.execute(_WANTED.where(*within(project))):
                simulator = (job.simulator, None if job.shared else job.project)
                caps = {simulator: job.concurrency, job.project: job.slots}
                wanted = max(min([job.tasks, *(cap - out[key] for key, cap in caps.items() if cap)]), 0)
                out.update(dict.fromkeys(caps, wanted))
                routes[job.route] = routes.get(job.route, 0) + wanted
        return routes

    def statuses(self, project: str | None = None) -> dict[str, int]:
        query = select(jobs.c.status, func.count()).where(*within(project)).group_by(jobs.c.status)
        with self._database.reading() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def totals(self, project: str | None = None) -> dict[str, float]:
        """`COUNTED`, summed over every job that there has been."""
        kept, deleted = (
            select(*(func.sum(table.c[name]) for name in COUNTED)).where(*within(project, table))
            for table in (jobs, totals)
        )
        with self._database.reading() as connection:
            sums = connection.execute(kept.union_all(deleted)).all()
        return {name: sum(float(row[at] or 0) for row in sums) for at, name in enumerate(COUNTED)}


def remember(connection: Connection, deleted: JobRow) -> None:
    """A counter that fell when a job was deleted would look to Prometheus like a restart, and free a quota."""
    counts = {name: getattr(deleted, name) for name in COUNTED}
    first = (
        select(func.min(totals.c.id))
        .where(*within(deleted.project, totals))
        .correlate(None)
        .scalar_subquery()
    )
    more = {name: totals.c[name] + count for name, count in counts.items()}
    if not connection.execute(update(totals).where(totals.c.id == first).values(more)).rowcount:
        connection.execute(insert(totals).values(project=deleted.project, **counts))
