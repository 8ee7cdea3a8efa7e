"""Reading what a job has done: samples, iterations and events."""

from collections.abc import Collection
from dataclasses import fields
from typing import Any

from sqlalchemy import BigInteger, Select, bindparam, func, select

from surefoot_db.database import Database
from surefoot_db.records import IterationRow, SampleRow
from surefoot_db.tables import events, iterations, samples

_SAMPLE_FIELDS = [field.name for field in fields(SampleRow)]
_SAMPLE = select(*(samples.c[name] for name in _SAMPLE_FIELDS))
_ITERATION = select(*(iterations.c[field.name] for field in fields(IterationRow)))

_ENDLESS = 2**62
_ours, _start = samples.c.job_id == bindparam("job"), bindparam("start", type_=BigInteger)
_holding_start = select(func.max(samples.c.position)).where(_ours, samples.c.position <= _start)
_SPAN = (
    _SAMPLE.where(
        _ours,
        samples.c.position >= func.coalesce(_holding_start.correlate(None).scalar_subquery(), 0),
        samples.c.position + samples.c.size > _start,
        samples.c.position < bindparam("stop"),
    )
    .order_by(samples.c.position)
    .limit(bindparam("most", type_=BigInteger))
)


class HistoryTables:
    def __init__(self, database: Database) -> None:
        self._database = database

    def samples(
        self, job_id: str, start: int = 0, stop: int | None = None, limit: int | None = None
    ) -> list[SampleRow]:
        """In order, the rows that hold replications from `start` up to but not including `stop`."""
        span = {"job": job_id, "start": start, "stop": _ENDLESS if stop is None else stop}
        with self._database.reading() as connection:
            found = connection.execute(_SPAN, {**span, "most": _ENDLESS if limit is None else limit})
            return [SampleRow(**dict(zip(_SAMPLE_FIELDS, row, strict=True))) for row in found.all()]

    def failed_samples(self, job_id: str, start: int, limit: int) -> list[SampleRow]:
        """In order, the first rows from position `start` on that hold a failure."""
        query = _SAMPLE.where(
            samples.c.job_id == job_id, samples.c.position >= start, samples.c.failures.is_not(None)
        )
        with self._database.reading() as connection:
            found = connection.execute(query.order_by(samples.c.position).limit(limit))
            return [SampleRow(**row) for row in found.mappings()]

    def output_names(self, job_id: str) -> list[str]:
        """The distinct values of `names`, in the order in which they first came."""
        query = select(samples.c.names).where(samples.c.job_id == job_id).group_by(samples.c.names)
        with self._database.reading() as connection:
            return list(connection.scalars(query.order_by(func.min(samples.c.position))))

    def iterations(self, job_id: str, start: int = 0, limit: int | None = None) -> list[IterationRow]:
        query = _ITERATION.where(iterations.c.job_id == job_id, iterations.c.number >= start)
        return self._iterations(query.order_by(iterations.c.number).limit(limit))

    def numbered_iterations(self, job_id: str, numbers: Collection[int]) -> list[IterationRow]:
        return self._iterations(
            _ITERATION.where(iterations.c.job_id == job_id, iterations.c.number.in_(numbers))
        )

    def best_iterations(self, job_id: str, limit: int, *, maximize: bool) -> list[IterationRow]:
        query = _ITERATION.where(iterations.c.job_id == job_id, iterations.c.value.is_not(None))
        order = iterations.c.value.desc() if maximize else iterations.c.value.asc()
        return self._iterations(query.order_by(order).limit(limit))

    def last_iteration(self, job_id: str) -> IterationRow | None:
        query = _ITERATION.where(iterations.c.job_id == job_id).order_by(iterations.c.number.desc())
        return next(iter(self._iterations(query.limit(1))), None)

    def _iterations(self, query: Select[Any]) -> list[IterationRow]:
        with self._database.reading() as connection:
            return [IterationRow(**row) for row in connection.execute(query).mappings()]

    def events(self, job_id: str, limit: int = 100) -> list[tuple[float, str]]:
        """The latest events with their times, oldest first."""
        query = select(events.c.at, events.c.message).where(events.c.job_id == job_id)
        with self._database.reading() as connection:
            latest = connection.execute(query.order_by(events.c.id.desc()).limit(limit))
            return [(at, message) for at, message in latest][::-1]
