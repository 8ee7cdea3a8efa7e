"""Handing out work: tasks to run, and jobs whose next step is due.

The job with the fewest leased tasks goes first, and of equals the one that has waited longest. So busy
jobs hold equal numbers of slots, and a small job gets the next slot that comes free.

No lease is waited for on disk: if a crash of the database forgets one, its work is merely done twice.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeAlias

from sqlalchemy import Text, and_, any_, bindparam, exists, func, literal_column, or_, select, update

from surefoot_db.database import Database
from surefoot_db.records import JobRow, TaskRow
from surefoot_db.steps import READY, Steps
from surefoot_db.tables import IS_ACTIVE, NOW, TASK_COUNT, jobs, tasks

Lease: TypeAlias = TaskRow | JobRow
"""A task to run, or the claim to a job's next step."""

_busy, _their = tasks.alias("busy"), jobs.alias("their")
_LEASED = select(func.count()).select_from(_busy).where(_busy.c.lease_until.is_not(None))
_IN_JOB = _LEASED.where(_busy.c.job_id == jobs.c.id).scalar_subquery().label("leased")
_ROOM = (
    jobs.c.concurrency
    - _LEASED.join(_their, _busy.c.job_id == _their.c.id)
    .where(_their.c.simulator == jobs.c.simulator)
    .scalar_subquery()
)
_FREE = and_(tasks.c.holder.is_(None), tasks.c.not_before <= NOW)
# As a scalar, because Postgres would answer EXISTS by reading every task of every job.
_FIRST_FREE = select(tasks.c.position).where(tasks.c.job_id == jobs.c.id, _FREE).order_by(tasks.c.position)
_HAS_TASK = and_(
    _FIRST_FREE.limit(1).scalar_subquery().is_not(None), or_(jobs.c.concurrency.is_(None), _ROOM > 0)
)
_OFFERS = (
    select(jobs.c.id, jobs.c.status, jobs.c.simulator, jobs.c.concurrency, TASK_COUNT, _IN_JOB, READY)
    .where(IS_ACTIVE, jobs.c.route.in_(bindparam("routes", expanding=True)))
    .order_by(_IN_JOB, jobs.c.updated_at)
    .limit(bindparam("most"))
)
_TASK_OFFERS, _ALL_OFFERS = _OFFERS.where(_HAS_TASK), _OFFERS.where(or_(READY, _HAS_TASK))

_THE_JOB = jobs.c.id == bindparam("job")
_chosen = (
    select(tasks.c.position)
    .where(tasks.c.job_id == bindparam("job"), _FREE, exists().where(_THE_JOB, IS_ACTIVE))
    .order_by(tasks.c.position)
    .limit(bindparam("most"))
    .with_for_update(skip_locked=True, of=tasks)
    .correlate(None)
)
_LEASE = (
    update(tasks)
    .values(holder=bindparam("taker"), lease_until=NOW + bindparam("seconds"), leased_at=NOW)
    .returning(tasks)
)
_SQLITE_LEASE = _LEASE.where(tasks.c.job_id == bindparam("job"), tasks.c.position.in_(_chosen))
# By the rows' addresses. Given keys, Postgres may read all of the job's tasks to find a few of them.
_address = literal_column("ctid", Text)
_addresses = func.array(_chosen.with_only_columns(_address).scalar_subquery())
_POSTGRES_LEASE = _LEASE.where(_address == any_(_addresses))
_START = update(jobs).where(_THE_JOB, jobs.c.status == "queued").values(status="running")
TRIES = 3


class _Offer(NamedTuple):
    id: str
    status: str
    simulator: str
    concurrency: int | None
    tasks: int
    leased: int
    ready: bool


class Leases:
    def __init__(self, database: Database) -> None:
        self._database, self._steps = database, Steps(database)

    def take(
        self, holder: str, routes: Collection[str], seconds: float, most: int, *, steps: bool = True
    ) -> list[Lease]:
        """Up to `most` leases on these routes, within each simulator's concurrency."""
        taken: list[Lease] = []
        for _ in range(TRIES):  # again only if another worker was quicker
            wanted = most - len(taken)
            with self._database.reading() as connection:
                query = _ALL_OFFERS if steps else _TASK_OFFERS
                found = connection.execute(query, {"routes": list(routes), "most": wanted})
                offers = [_Offer(*row) for row in found]
            shares, before = _share(offers, wanted), len(taken)
            for offer, share in shares.items():
                claimed = (
                    self._steps.claim(holder, seconds, job_id=offer.id) if steps and offer.ready else None
                )
                taken += [claimed] if claimed else []
                if offer.tasks and share > bool(claimed):
                    taken += self._lease(offer, holder, seconds, share - bool(claimed))
            if len(taken) - before == shares.total():
                break
        return taken

    def _lease(self, job: _Offer, holder: str, seconds: float, most: int) -> list[TaskRow]:
        if job.status == "queued":  # apart, so that a job's row is never locked after a task's
            with self._database.statement(durable=False) as connection:
                connection.execute(_START, {"job": job.id})
        change = self._database.statement if job.concurrency is None else self._database.writing
        with change(durable=False) as connection:
            if job.concurrency is not None:
                if self._database.postgres:  # two leases at once would each count without the other
                    connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(job.simulator))))
                room = connection.scalar(select(_ROOM).where(_THE_JOB), {"job": job.id})
                most = max(min(most, room or 0), 0)
            values = {"job": job.id, "taker": holder, "seconds": seconds, "most": most}
            lease = _POSTGRES_LEASE if self._database.postgres else _SQLITE_LEASE
            leased = [TaskRow(**row) for row in connection.execute(lease, values).mappings()]
        return sorted(leased, key=lambda task: task.position)


def _share(offers: Sequence[_Offer], slots: int) -> Counter[_Offer]:
    """Deal out the slots one at a time, each to the job that would then hold the fewest."""
    turns = sorted(
        (held, rank)
        for rank, job in enumerate(offers)
        for held in range(job.leased, min(max(job.tasks + job.ready, job.leased + 1), job.leased + slots))
    )
    return Counter(offers[rank] for _, rank in turns[:slots])
