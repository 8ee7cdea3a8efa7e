"""Named tokens. Only their digests are stored."""

from dataclasses import dataclass

from sqlalchemy import delete, exc, insert, select

from surefoot_db.database import Database
from surefoot_db.tables import NOW, tokens

_PUBLIC = (tokens.c.name, tokens.c.role, tokens.c.created_at)


@dataclass(frozen=True)
class TokenRow:
    name: str
    role: str
    created_at: float


class TokenTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, name: str, role: str, digest: str) -> TokenRow | None:
        """None if the name is taken."""
        new = insert(tokens).values(name=name, role=role, digest=digest, created_at=NOW)
        try:
            with self._database.writing() as connection:
                return TokenRow(*connection.execute(new.returning(*_PUBLIC)).one())
        except exc.IntegrityError:
            return None

    def find(self, digest: str) -> TokenRow | None:
        with self._database.reading() as connection:
            row = connection.execute(select(*_PUBLIC).where(tokens.c.digest == digest)).first()
            return TokenRow(*row) if row else None

    def all(self) -> list[TokenRow]:
        with self._database.reading() as connection:
            return [TokenRow(*row) for row in connection.execute(select(*_PUBLIC).order_by(tokens.c.name))]

    def delete(self, name: str) -> bool:
        with self._database.writing() as connection:
            return bool(connection.execute(delete(tokens).where(tokens.c.name == name)).rowcount)
