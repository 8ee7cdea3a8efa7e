"""Who changed what. An entry is written in the transaction of its change, so neither exists without the other."""

from dataclasses import dataclass

from sqlalchemy import Connection, insert, select

from surefoot_db.database import Database
from surefoot_db.tables import NOW, audit, projects


@dataclass(frozen=True)
class AuditRow:
    id: int
    at: float
    token: str
    project: str
    action: str
    subject: str
    detail: str | None


def record(
    connection: Connection, by: str | None, project: str, action: str, subject: str, detail: str | None = None
) -> None:
    """`by` names the token. With None, nobody asked through the service, and nothing is written."""
    if by is not None:
        entry = {"token": by, "project": project, "action": action, "subject": subject, "detail": detail}
        connection.execute(insert(audit).values(at=NOW, **entry))


class AuditTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def entries(
        self, *, project: str | None, subject: str | None, before: int | None, limit: int, since_made: bool
    ) -> list[AuditRow]:
        """Newest first. `since_made` leaves out those of an earlier project of the same name."""
        query = select(audit).order_by(audit.c.id.desc()).limit(limit)
        if project is not None:
            query = query.where(audit.c.project == project)
        if since_made:
            born = select(projects.c.created_at).where(projects.c.name == project).scalar_subquery()
            query = query.where(audit.c.at >= born)
        if subject is not None:
            query = query.where(audit.c.subject == subject)
        if before is not None:
            query = query.where(audit.c.id < before)
        with self._database.reading() as connection:
            return [AuditRow(**row) for row in connection.execute(query).mappings()]
