"""Named tokens. Only their digests are stored. A revoked one stays, so that its holder can be told why."""

from dataclasses import dataclass

from sqlalchemy import exc, func, insert, select, update

from surefoot_db import audit, projects
from surefoot_db.database import Database
from surefoot_db.records import EVERY_PROJECT
from surefoot_db.tables import NOW, tokens

_EXPIRED = func.coalesce(tokens.c.expires_at <= NOW, False)
_PUBLIC = (*tokens.c["name", "role", "project", "created_at", "expires_at", "revoked_at"], _EXPIRED)
_LISTED = tokens.c.revoked_at.is_(None)


@dataclass(frozen=True)
class TokenRow:
    name: str
    role: str
    project: str
    created_at: float
    expires_at: float | None
    revoked_at: float | None
    expired: bool


class TokenTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self, project: str, name: str, role: str, digest: str, expires_at: float | None, *, by: str | None
    ) -> TokenRow | None:
        """None if the name is taken. One that has expired gives its name up."""
        namesake = update(tokens).where(tokens.c.project == project, tokens.c.name == name, _LISTED)
        new = insert(tokens).values(
            project=project, name=name, role=role, digest=digest, created_at=NOW, expires_at=expires_at
        )
        try:
            with self._database.writing() as connection:
                if project != EVERY_PROJECT:
                    projects.lock(connection, project)
                connection.execute(namesake.where(_EXPIRED).values(revoked_at=NOW))
                made = TokenRow(*connection.execute(new.returning(*_PUBLIC)).one())
                audit.record(connection, by, project, "token.create", name, f"role: {role}")
                return made
        except exc.IntegrityError:
            return None

    def find(self, digest: str) -> TokenRow | None:
        with self._database.reading() as connection:
            row = connection.execute(select(*_PUBLIC).where(tokens.c.digest == digest)).first()
            return TokenRow(*row) if row else None

    def all(self, project: str | None = None) -> list[TokenRow]:
        """Those that were not revoked."""
        query = select(*_PUBLIC).where(_LISTED, *([] if project is None else [tokens.c.project == project]))
        with self._database.reading() as connection:
            return [
                TokenRow(*row) for row in connection.execute(query.order_by(*tokens.c["name", "project"]))
            ]

    def revoke(self, project: str, name: str, *, by: str | None) -> bool:
        change = update(tokens).where(tokens.c.project == project, tokens.c.name == name, _LISTED)
        with self._database.writing() as connection:
            if revoked := bool(connection.execute(change.values(revoked_at=NOW)).rowcount):
                audit.record(connection, by, project, "token.revoke", name)
            return revoked
