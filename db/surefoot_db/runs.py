"""What single replications leave in the store: folders that are kept, and runs that an API has accepted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, Table, and_, delete, func, insert, select

from surefoot_db import rows
from surefoot_db.database import Database
from surefoot_db.tables import NOW, kept_runs, remote_runs


@dataclass(frozen=True)
class KeptRow:
    position: int
    failed: bool
    listing: str
    """JSON: what the archive holds."""


def _at(table: Table, job_id: str, position: int) -> ColumnElement[bool]:
    return and_(table.c.job_id == job_id, table.c.position == position)


class RunTables:
    def __init__(self, database: Database) -> None:
        self._database = database

    @contextmanager
    def _job(self, job_id: str, *, durable: bool) -> Iterator[Connection | None]:
        """A transaction that holds the job's row. None if the job has been deleted."""
        with self._database.writing(durable=durable) as connection:
            yield connection if rows.lock_job(connection, job_id) else None

    def keep(self, job_id: str, row: KeptRow, archive: bytes, *, most_bytes: int, most_runs: int) -> bool:
        """In place of an earlier attempt's. False if the job's kept runs would then pass a limit."""
        with self._job(job_id, durable=False) as connection:
            if connection is None:
                return True
            connection.execute(delete(kept_runs).where(_at(kept_runs, job_id, row.position)))
            ours = select(func.count(), func.sum(kept_runs.c.size)).where(kept_runs.c.job_id == job_id)
            count, size = connection.execute(ours).one()
            if count >= most_runs or (size or 0) + len(archive) > most_bytes:
                return False
            values = {"job_id": job_id, "size": len(archive), "archive": archive, **vars(row)}
            connection.execute(insert(kept_runs).values(values))
            return True

    def kept(self, job_id: str, start: int = 0, limit: int | None = None) -> list[KeptRow]:
        query = select(kept_runs.c.position, kept_runs.c.failed, kept_runs.c.listing)
        query = query.where(kept_runs.c.job_id == job_id, kept_runs.c.position >= start)
        with self._database.reading() as connection:
            return [
                KeptRow(*row) for row in connection.execute(query.order_by(kept_runs.c.position).limit(limit))
            ]

    def archive(self, job_id: str, position: int) -> bytes | None:
        with self._database.reading() as connection:
            found: bytes | None = connection.scalar(
                select(kept_runs.c.archive).where(_at(kept_runs, job_id, position))
            )
            return found

    def accept(self, job_id: str, position: int, handle: str) -> None:
        with self._job(job_id, durable=True) as connection:
            if connection is not None:
                connection.execute(delete(remote_runs).where(_at(remote_runs, job_id, position)))
                values = {"job_id": job_id, "position": position, "handle": handle, "started_at": NOW}
                connection.execute(insert(remote_runs).values(values))

    def accepted(self, job_id: str, position: int) -> tuple[str, float] | None:
        """The run's handle, and the seconds since it was accepted."""
        query = select(remote_runs.c.handle, NOW - remote_runs.c.started_at)
        with self._database.reading() as connection:
            found = connection.execute(query.where(_at(remote_runs, job_id, position))).first()
            return (found[0], found[1]) if found else None

    def model(self, job_id: str, record: str) -> None:
        """Store what tells the job's Python model from another of the same name."""
        with self._job(job_id, durable=True) as connection:
            if connection is not None:
                rows.put_document(connection, job_id, "model", record)
