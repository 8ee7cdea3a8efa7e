"""Counts over the whole store, for monitoring."""

from sqlalchemy import Connection, func, insert, select, update

from surefoot_db.database import Database
from surefoot_db.records import JobRow
from surefoot_db.tables import IS_ACTIVE, IS_PUBLISHED, TASK_COUNT, jobs, tasks, totals

COUNTED = ("replications", "failed", "expiries", "step", "step_seconds")
"""Columns of `jobs` that only grow."""

_LEASED = select(func.count()).where(
    tasks.c.job_id == jobs.c.id, tasks.c.lease_until.is_not(None), ~IS_PUBLISHED
)
_BACKLOG = select(jobs.c.route, TASK_COUNT, _LEASED.scalar_subquery()).where(IS_ACTIVE, TASK_COUNT > 0)
_BY_SIMULATOR = (
    select(jobs.c.route, func.sum(TASK_COUNT), func.max(jobs.c.concurrency))
    .where(IS_ACTIVE)
    .group_by(jobs.c.route, jobs.c.simulator)
)
_TOTALS = select(*(func.sum(jobs.c[name]) for name in COUNTED)).union_all(
    select(*(func.sum(totals.c[name]) for name in COUNTED))
)


class Counts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def backlog(self) -> dict[str, tuple[int, int]]:
        """For each route with work, how many tasks of active jobs are waiting and how many are leased."""
        routes: dict[str, tuple[int, int]] = {}
        with self._database.reading() as connection:
            for route, pending, leased in connection.execute(_BACKLOG):
                waiting, held = routes.get(route, (0, 0))
                routes[route] = (waiting + pending - leased, held + leased)
        return routes

    def wanted_slots(self) -> dict[str, int]:
        """For each route with an active job, how many tasks could run at once, given slots enough."""
        routes: dict[str, int] = {}
        with self._database.reading() as connection:
            for route, count, concurrency in connection.execute(_BY_SIMULATOR):
                routes[route] = routes.get(route, 0) + min(count, concurrency or count)
        return routes

    def statuses(self) -> dict[str, int]:
        query = select(jobs.c.status, func.count()).group_by(jobs.c.status)
        with self._database.reading() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def totals(self) -> dict[str, float]:
        """`COUNTED`, summed over every job that there has been."""
        with self._database.reading() as connection:
            sums = connection.execute(_TOTALS).all()
        return {name: sum(float(row[at] or 0) for row in sums) for at, name in enumerate(COUNTED)}


def remember(connection: Connection, deleted: JobRow) -> None:
    """A counter that fell when a job was deleted would look to Prometheus like a restart."""
    counts = {name: getattr(deleted, name) for name in COUNTED}
    first = select(func.min(totals.c.id)).correlate(None).scalar_subquery()
    more = {name: totals.c[name] + count for name, count in counts.items()}
    if not connection.execute(update(totals).where(totals.c.id == first).values(more)).rowcount:
        connection.execute(insert(totals).values(counts))
