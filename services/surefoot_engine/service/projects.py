"""Projects, their quotas, and the audit log."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import Field

from surefoot_db import NoSuchProject, Store
from surefoot_db.projects import ProjectRow
from surefoot_db.records import DEFAULT_PROJECT
from surefoot_engine.errors import Conflict
from surefoot_engine.kinds.result import Record
from surefoot_engine.limits import MAX_PROJECTS, MAX_QUOTA
from surefoot_engine.service.callers import STORE_OWNER, Caller
from surefoot_engine.service.views import Page, position
from surefoot_engine.simulators.catalog import check_name
from surefoot_engine.spec.simulator import Name
from surefoot_methods.space.variable import JobSection, Whole


class Quotas(JobSection):
    slots: Annotated[Whole, Field(ge=1, le=MAX_QUOTA["slots"])] | None = None
    """How many tasks its jobs may have under way at once. Null is no limit."""
    replications: Annotated[Whole, Field(ge=0, le=MAX_QUOTA["replications"])] | None = None
    """How many its jobs may spend in all, deleted ones included. Null is no limit."""


class ProjectRequest(Quotas):
    name: Name
    """Letters, digits and `_ . -`."""


class QuotaUse(Record):
    slots: int
    """Tasks under way."""
    replications: int
    """Spent, by deleted jobs too."""
    reserved: int
    """What unfinished jobs have left of their budgets. It counts against the quota until they end."""


class ProjectView(Record):
    name: str
    slots: int | None
    replications: int | None
    used: QuotaUse
    created_at: datetime


class SigningSecret(Record):
    secret: str
    """Verifies the POST that a job's `notify` gets, by Standard Webhooks."""


class AuditEntry(Record):
    time: datetime
    token: str
    """The token's name; or `@operator`, `@store` for a command with `--store`, or `@retention`."""
    project: str
    action: str
    """Such as `job.submit`, `token.revoke` or `project.change`."""
    subject: str
    """A job's id, or the name of a token, a simulator or a project."""
    detail: str | None
    """The job's name, the token's role, or the new quotas."""


class ProjectService:
    """It keeps the caller to the projects that it sees. Which role may call what is for the routes to say."""

    def __init__(self, store: Store, caller: Caller = STORE_OWNER) -> None:
        self._store, self._projects, self._caller = store, store.projects, caller

    def create(self, request: ProjectRequest) -> ProjectView:
        check_name(request.name)
        if len(self._projects.all()) >= MAX_PROJECTS:
            raise Conflict(f"there are {MAX_PROJECTS:,} projects, which is the limit; delete one")
        row = self._projects.create(request.name, request.slots, request.replications, by=self._caller.name)
        if row is None:
            raise Conflict(f"there is already a project named {request.name}; change it, or use another name")
        return self._view(row)

    def all(self) -> list[ProjectView]:
        return [self._view(row) for row in self._projects.all() if self._caller.sees(row.name)]

    def get(self, name: str) -> ProjectView:
        return self._view(self._row(name))

    def change(self, name: str, quotas: Quotas) -> ProjectView:
        """A quota that is left out stays as it is."""
        self._projects.change(
            self._row(name).name, quotas.model_dump(exclude_unset=True), by=self._caller.name
        )
        return self.get(name)

    def delete(self, name: str) -> None:
        if self._row(name).name == DEFAULT_PROJECT:
            raise Conflict(f"the project {name} holds whatever names no other, so it cannot be deleted")
        if not self._projects.delete(name, by=self._caller.name):
            raise Conflict(f"the project {name} has jobs; delete them first")

    def secret(self, name: str) -> SigningSecret:
        return SigningSecret(secret=self._row(name).secret)

    def replace_secret(self, name: str) -> SigningSecret:
        return SigningSecret(secret=self._projects.replace_secret(self._row(name).name, by=self._caller.name))

    def audit(
        self,
        project: str | None = None,
        subject: str | None = None,
        after: str | None = None,
        limit: int = 100,
    ) -> Page[AuditEntry]:
        """Newest first."""
        rows = self._store.audit.entries(
            project=self._caller.view(project),
            subject=subject or None,
            before=position(after) if after else None,
            limit=limit + 1,
            since_made=self._caller.project is not None,
        )
        items = [AuditEntry(time=datetime.fromtimestamp(row.at, UTC), **vars(row)) for row in rows[:limit]]
        return Page(items=items, next=str(rows[limit - 1].id) if len(rows) > limit else None)

    def _row(self, name: str) -> ProjectRow:
        if not self._caller.sees(name):
            raise NoSuchProject(name)
        return self._projects.get(name)

    def _view(self, row: ProjectRow) -> ProjectView:
        slots = sum(self._projects.tasks_out(row.name).values())
        return ProjectView(
            name=row.name,
            slots=row.slots,
            replications=row.replications,
            used=QuotaUse(slots=slots, **vars(self._projects.spending(row.name))),
            created_at=datetime.fromtimestamp(row.created_at, UTC),
        )
