"""Handing out work: what the jobs ask for, what is out, and the way of a task from free to published to leased.

A published task is held by `PUBLISHED`, so it counts against its job's share and its caps
from the moment it is chosen. None of this is waited for on disk: if a crash of the database forgets some,
that work is merely done twice.
"""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import (
    Integer,
    Text,
    and_,
    any_,
    bindparam,
    case,
    exists,
    func,
    literal_column,
    not_,
    or_,
    select,
    tuple_,
    union_all,
    update,
)

from surefoot_db.database import Database
from surefoot_db.records import EVERY_PROJECT, TaskRow
from surefoot_db.steps import READY
from surefoot_db.tables import IS_ACTIVE, IS_PUBLISHED, NOW, PUBLISHED, TASK_COUNT, jobs, tasks

QUICK_SECONDS = 0.5


class Demand(NamedTuple):
    """What one active job could use now."""

    job: str
    status: str
    route: str
    simulator: str
    project: str
    shared: bool
    priority: float
    simulator_room: int | None
    """How many more tasks its simulator's concurrency allows, across all jobs; below, its project's quota."""
    project_room: int | None
    tasks: int
    out: int
    """Those of its tasks that are published or leased."""
    has_task: bool
    has_step: bool
    project_out: int = 0
    """The tasks and steps that its project has out on its route. Not counted while no other project waits."""

    @property
    def rooms(self) -> dict[str, int]:
        """The room under each cap that it has, by a name that all jobs under that cap share."""
        simulator = f"simulator {EVERY_PROJECT if self.shared else self.project} {self.simulator}"
        rooms = {f"project {self.project}": self.project_room, simulator: self.simulator_room}
        return {cap: room for cap, room in rooms.items() if room is not None}


class Held(NamedTuple):
    """How many of a route's tasks and steps are with one holder."""

    holder: str
    route: str
    number: int
    ending: int
    """Of those, the tasks that should end within moments."""


_busy, _their = tasks.alias("busy"), jobs.alias("their")
_OUT = select(func.count()).select_from(_busy).where(_busy.c.lease_until.is_not(None))
_IN_JOB = _OUT.where(_busy.c.job_id == jobs.c.id).scalar_subquery().label("out_in_job")
_THEIRS = _OUT.join(_their, _busy.c.job_id == _their.c.id)
_IN_PROJECT = _THEIRS.where(_their.c.project == jobs.c.project)
_IN_SIMULATOR = _THEIRS.where(
    _their.c.simulator == jobs.c.simulator,
    or_(_their.c.project == jobs.c.project, and_(_their.c.shared, jobs.c.shared)),
)
_CAPS = ((jobs.c.concurrency, _IN_SIMULATOR), (jobs.c.slots, _IN_PROJECT))
_ROOMS = [case((cap.is_not(None), cap - out.scalar_subquery())) for cap, out in _CAPS]
_FREE = and_(tasks.c.holder.is_(None), tasks.c.not_before <= NOW)
# As a scalar, because Postgres would answer EXISTS by reading every task of every job.
_FIRST_FREE = select(tasks.c.position).where(tasks.c.job_id == jobs.c.id, _FREE).order_by(tasks.c.position)
_HAS_TASK = and_(
    _FIRST_FREE.limit(1).scalar_subquery().is_not(None), *(func.coalesce(room, 1) > 0 for room in _ROOMS)
)
_STEP_IS_PUBLISHED = and_(
    jobs.c.published_step == jobs.c.step, jobs.c.published_at > NOW - bindparam("patience")
)
_HAS_STEP = and_(READY, not_(_STEP_IS_PUBLISHED))
_ON_ROUTES = jobs.c.route.in_(bindparam("routes", expanding=True))
_DEMANDS = (
    select(*jobs.c["id", "status", "route", "simulator", "project", "shared", "priority"], *_ROOMS)
    .add_columns(TASK_COUNT, _IN_JOB, _HAS_TASK, _HAS_STEP)
    .where(IS_ACTIVE, _ON_ROUTES, or_(_HAS_STEP, _HAS_TASK))
    .order_by(_IN_JOB, jobs.c.updated_at)
)
_STEP_IS_OUT = or_(
    and_(jobs.c.holder.is_not(None), jobs.c.lease_until > NOW), and_(READY, _STEP_IS_PUBLISHED)
)
_PROJECTS_OUT = (
    select(jobs.c.project, jobs.c.route, func.sum(_IN_JOB + case((_STEP_IS_OUT, 1), else_=0)))
    .where(IS_ACTIVE, _ON_ROUTES)
    .group_by(jobs.c.project, jobs.c.route)
)
_one, _none = literal_column("1", Integer), literal_column("0", Integer)
_ENDING = and_(jobs.c.pace * tasks.c.size < QUICK_SECONDS, tasks.c.leased_at > NOW - 2 * QUICK_SECONDS)
_HELD = union_all(
    select(tasks.c.holder, jobs.c.route, func.count(), func.count(case((_ENDING, 1))))
    .join_from(tasks, jobs)
    .where(tasks.c.lease_until.is_not(None), tasks.c.lease_until > NOW, or_(IS_ACTIVE, not_(IS_PUBLISHED)))
    .group_by(tasks.c.holder, jobs.c.route),
    select(jobs.c.holder, jobs.c.route, _one, _none).where(
        IS_ACTIVE, jobs.c.holder.is_not(None), jobs.c.lease_until > NOW
    ),
    select(literal_column(f"'{PUBLISHED}'", Text), jobs.c.route, _one, _none).where(
        IS_ACTIVE, READY, _STEP_IS_PUBLISHED
    ),
)

_THE_JOB, _ITS_TASK = jobs.c.id == bindparam("job"), tasks.c.job_id == bindparam("job")
_most = bindparam("most", type_=Integer)
_short = bindparam("target", type_=Integer) - _OUT.where(_busy.c.job_id == bindparam("job")).scalar_subquery()
_chosen = (
    select(tasks.c.position)
    .where(_ITS_TASK, _FREE, exists().where(_THE_JOB, IS_ACTIVE))
    .order_by(tasks.c.position)
    .limit(case((_short >= _most, _most), (_short > 0, _short), else_=0))
    .with_for_update(skip_locked=True, of=tasks)
    .correlate(None)
)
_HOLD = update(tasks).values(holder=bindparam("taker"), lease_until=NOW + bindparam("seconds"), leased_at=NOW)
_SQLITE_HOLD = _HOLD.where(_ITS_TASK, tasks.c.position.in_(_chosen)).returning(tasks.c.position)
# By the rows' addresses. Given keys, Postgres may read all of the job's tasks to find a few of them.
_address = literal_column("ctid", Text)
_addresses = func.array(_chosen.with_only_columns(_address).scalar_subquery())
_POSTGRES_HOLD = _HOLD.where(_address == any_(_addresses)).returning(tasks.c.position)
_START = update(jobs).where(_THE_JOB, jobs.c.status == "queued").values(status="running")
_PUBLISH_STEP = (
    update(jobs).where(_THE_JOB, IS_ACTIVE, _HAS_STEP).values(published_step=jobs.c.step, published_at=NOW)
)

_THE_MESSAGE = and_(_ITS_TASK, tasks.c.position == bindparam("at"), IS_PUBLISHED)
_CLAIM = _HOLD.where(_THE_MESSAGE, exists().where(_THE_JOB, IS_ACTIVE)).returning(tasks)
_LET_GO = update(tasks).values(holder=None, lease_until=None)
_key = tuple_(tasks.c.job_id, tasks.c.position)
_UNCLAIMED = (
    select(*_key.clauses)
    .where(tasks.c.lease_until.is_not(None), IS_PUBLISHED, tasks.c.leased_at < NOW - bindparam("patience"))
    .join_from(tasks, jobs)
    .where(_ON_ROUTES)
    .correlate(None)
)
_WITHDRAW = _LET_GO.where(_key.in_(_UNCLAIMED.with_for_update(skip_locked=True, of=tasks)))


class Leases:
    """`patience` is how many seconds a message may go unclaimed before it is taken to be lost."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def demands(self, routes: Collection[str], patience: float) -> list[Demand]:
        """The job with the fewest tasks out comes first, and of equals the one that has waited longest."""
        values = {"routes": list(routes), "patience": patience}
        with self._database.reading() as connection:
            found = [Demand(*row) for row in connection.execute(_DEMANDS, values)]
            if len({demand.project for demand in found}) < 2:
                return found
            out = {
                (project, route): int(n) for project, route, n in connection.execute(_PROJECTS_OUT, values)
            }
        return [one._replace(project_out=out.get((one.project, one.route), 0)) for one in found]

    def held(self, patience: float) -> list[Held]:
        with self._database.reading() as connection:
            return [Held._make(row) for row in connection.execute(_HELD, {"patience": patience})]

    def publish_step(self, job_id: str, patience: float) -> bool:
        with self._database.statement(durable=False) as connection:
            return bool(connection.execute(_PUBLISH_STEP, {"job": job_id, "patience": patience}).rowcount)

    def hold(self, demand: Demand, holder: str, seconds: float, most: int) -> list[int]:
        """Give `holder` up to `most` free tasks, within the job's caps. Returns their positions.

        Publishing leaves out as many as others have published since `demand` was read, for the same slots.
        """
        if demand.status == "queued":  # apart, so that a job's row is never locked after a task's
            with self._database.statement(durable=False) as connection:
                connection.execute(_START, {"job": demand.job})
        change = self._database.writing if demand.rooms else self._database.statement
        with change(durable=False) as connection:
            for cap in demand.rooms if self._database.postgres else ():
                # Two at once would each count without the other.
                connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(cap))))
            if demand.rooms:
                rooms = connection.execute(select(*_ROOMS).where(_THE_JOB), {"job": demand.job}).first() or ()
                most = max(min([most, *(room for room in rooms if room is not None)]), 0)
            target = most + (demand.out if holder == PUBLISHED else demand.tasks)
            values = {"job": demand.job, "taker": holder, "seconds": seconds, "most": most, "target": target}
            return sorted(
                connection.scalars(_POSTGRES_HOLD if self._database.postgres else _SQLITE_HOLD, values)
            )

    def claim(self, holder: str, seconds: float, job_id: str, position: int) -> TaskRow | None:
        """Lease a published task. None if its message came twice or too late, or its job is no longer active."""
        values = {"job": job_id, "at": position, "taker": holder, "seconds": seconds}
        with self._database.statement(durable=False) as connection:
            row = connection.execute(_CLAIM, values).mappings().first()
            return TaskRow(**row) if row else None

    def decline(self, job_id: str, position: int) -> None:
        """Free a published task, to be published again."""
        with self._database.statement(durable=False) as connection:
            connection.execute(_LET_GO.where(_THE_MESSAGE), {"job": job_id, "at": position})

    def withdraw(self, routes: Collection[str], patience: float) -> bool:
        """Free the published tasks whose messages are lost. True if there were any."""
        values = {"routes": list(routes), "patience": patience}
        with self._database.reading() as connection:
            if connection.execute(_UNCLAIMED.limit(1), values).first() is None:
                return False
        with self._database.statement(durable=False) as connection:
            return bool(connection.execute(_WITHDRAW, values).rowcount)
