"""The notices of jobs' ends. The transaction that ends a job makes its notice due, so none is lost in a crash."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, and_, select, update

from surefoot_db import rows
from surefoot_db.database import Database
from surefoot_db.tables import IS_UNFINISHED, NOW, jobs, notices


@dataclass(frozen=True)
class NoticeRow:
    job_id: str
    url: str
    ending: int
    """How often the job has ended. One that is extended ends again."""
    attempts: int
    """Those that were begun, this one included."""


def _same(notice: NoticeRow) -> ColumnElement[bool]:
    return and_(
        notices.c.job_id == notice.job_id,
        notices.c.ending == notice.ending,
        notices.c.attempts == notice.attempts,
    )


class NoticeTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def claim(self, seconds: float, job_id: str | None = None) -> NoticeRow | None:
        """The notice that has been due the longest, which nobody else then gets for `seconds`."""
        due = (
            select(*notices.c["job_id", "url", "ending", "attempts"])
            .join_from(notices, jobs)
            .where(notices.c.due_at <= NOW, ~IS_UNFINISHED, *([jobs.c.id == job_id] if job_id else []))
            .order_by(notices.c.due_at)
            .limit(1)
        )
        while True:
            with self._database.reading() as connection:
                if (row := connection.execute(due).first()) is None:
                    return None
            change = update(notices).where(_same(NoticeRow(*row)), notices.c.due_at <= NOW)
            change = change.values(attempts=row.attempts + 1, due_at=NOW + seconds)
            with self._database.statement(durable=False) as connection:
                if connection.execute(change).rowcount:
                    return NoticeRow(row.job_id, row.url, row.ending, row.attempts + 1)

    def settle(self, notice: NoticeRow, again_in: float | None, event: str | None = None) -> None:
        """End an attempt. Without `again_in` it was the last."""
        due = None if again_in is None else NOW + again_in
        with self._database.writing() as connection:
            if rows.lock_job(connection, notice.job_id) is None:
                return
            if connection.execute(update(notices).where(_same(notice)).values(due_at=due)).rowcount and event:
                rows.add_event(connection, notice.job_id, event)
