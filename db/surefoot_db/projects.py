"""Projects and their quotas.

Whatever adds to a project locks its row first, and a job's row only after that. So two requests cannot both take
the last of a quota, and nothing is added to a project that is being deleted.
"""

import base64
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlalchemy import Connection, case, delete, exc, func, insert, select, update

from surefoot_db import audit
from surefoot_db.database import Database
from surefoot_db.errors import NoSuchProject, OverQuota
from surefoot_db.tables import IS_UNFINISHED, NOW, contacts, jobs, projects, simulators, tasks, tokens, totals

GONE = ""
"""The project of what a deleted one had counted."""


@dataclass(frozen=True)
class ProjectRow:
    name: str
    slots: int | None
    replications: int | None
    secret: str = field(repr=False)
    """Signs the notices of its jobs' ends."""
    created_at: float


@dataclass(frozen=True)
class Spending:
    replications: int
    """Stored by its jobs, deleted ones included."""
    reserved: int
    """What its unfinished jobs have left of their budgets."""


def new_secret() -> str:
    """In the form that Standard Webhooks gives to a secret."""
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def add(
    connection: Connection, name: str, slots: int | None = None, replications: int | None = None
) -> ProjectRow:
    new = insert(projects).values(
        name=name, slots=slots, replications=replications, secret=new_secret(), created_at=NOW
    )
    return ProjectRow(**connection.execute(new.returning(projects)).mappings().one())


def lock(connection: Connection, name: str) -> ProjectRow:
    row = connection.execute(select(projects).where(projects.c.name == name).with_for_update()).first()
    if row is None:
        raise NoSuchProject(name)
    return ProjectRow(*row)


def reserve(connection: Connection, project: ProjectRow, wanted: int) -> None:
    """Raise unless a locked project has room for this many more replications."""
    if project.replications is None:
        return
    used = _spending(connection, project.name)
    if wanted > (left := max(project.replications - used.replications - used.reserved, 0)):
        raise OverQuota(
            f"this needs {wanted:,} replications, but the project {project.name} has {left:,} left of its quota "
            f"of {project.replications:,}: {used.replications:,} are spent, and unfinished jobs hold "
            f"{used.reserved:,}; lower the budget, cancel a job, or have the operator raise the quota"
        )


def _spending(connection: Connection, name: str) -> Spending:
    """In one statement, so that a job which is deleted meanwhile counts once."""
    deleted = select(func.sum(totals.c.replications)).where(totals.c.project == name).scalar_subquery()
    left = case((IS_UNFINISHED, jobs.c.budget - jobs.c.replications))
    query = select(func.sum(jobs.c.replications), deleted, func.sum(left)).where(jobs.c.project == name)
    kept, gone, reserved = (int(total or 0) for total in connection.execute(query).one())
    return Spending(kept + gone, reserved)


def _in_words(quotas: Mapping[str, int | None]) -> str:
    return ", ".join(f"{name}: {'no limit' if most is None else most}" for name, most in quotas.items())


class ProjectTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self, name: str, slots: int | None = None, replications: int | None = None, *, by: str | None = None
    ) -> ProjectRow | None:
        """None if the name is taken."""
        quotas = _in_words({"slots": slots, "replications": replications})
        try:
            with self._database.writing() as connection:
                made = add(connection, name, slots, replications)
                audit.record(connection, by, name, "project.create", name, quotas)
                return made
        except exc.IntegrityError:
            return None

    def get(self, name: str) -> ProjectRow:
        with self._database.reading() as connection:
            if (row := connection.execute(select(projects).where(projects.c.name == name)).first()) is None:
                raise NoSuchProject(name)
            return ProjectRow(*row)

    def all(self) -> list[ProjectRow]:
        with self._database.reading() as connection:
            return sorted((ProjectRow(*row) for row in connection.execute(select(projects))), key=_name)

    def spending(self, name: str) -> Spending:
        with self._database.reading() as connection:
            return _spending(connection, name)

    def tasks_out(self, name: str) -> dict[str, int]:
        """By job, the tasks that count against the project's slots."""
        query = (
            select(jobs.c.id, func.count())
            .join_from(tasks, jobs)
            .where(tasks.c.lease_until.is_not(None), jobs.c.project == name)
            .group_by(jobs.c.id)
        )
        with self._database.reading() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def change(self, name: str, quotas: Mapping[str, int | None], *, by: str | None = None) -> None:
        """A quota of slots holds at once for the jobs under way. One of replications takes back no budget."""
        with self._database.writing() as connection:
            old = lock(connection, name)
            if not (new := {quota: most for quota, most in quotas.items() if getattr(old, quota) != most}):
                return
            connection.execute(update(projects).where(projects.c.name == name).values(new))
            if "slots" in new:
                theirs = update(jobs).where(jobs.c.project == name, IS_UNFINISHED)
                connection.execute(theirs.values(slots=new["slots"]))
            audit.record(connection, by, name, "project.change", name, _in_words(new))

    def replace_secret(self, name: str, *, by: str | None = None) -> str:
        secret = new_secret()
        with self._database.writing() as connection:
            lock(connection, name)
            connection.execute(update(projects).where(projects.c.name == name).values(secret=secret))
            audit.record(connection, by, name, "project.secret", name)
        return secret

    def delete(self, name: str, *, by: str | None = None) -> bool:
        """With its simulators, and revoking its tokens. False if it has jobs."""
        with self._database.writing() as connection:
            lock(connection, name)
            if connection.scalar(select(jobs.c.id).where(jobs.c.project == name).limit(1)):
                return False
            for table in (simulators, contacts):
                connection.execute(delete(table).where(table.c.project == name))
            live = update(tokens).where(tokens.c.project == name, tokens.c.revoked_at.is_(None))
            connection.execute(live.values(revoked_at=NOW))
            connection.execute(update(totals).where(totals.c.project == name).values(project=GONE))
            connection.execute(delete(projects).where(projects.c.name == name))
            audit.record(connection, by, name, "project.delete", name)
            return True


def _name(project: ProjectRow) -> str:
    """Sorted here, since each database has an order of its own."""
    return project.name
