"""Projects, their quotas, and the audit log."""

from typing import Annotated

from fastapi import APIRouter, Query

from surefoot_api.access import InProject, TheCaller, requires
from surefoot_api.dependencies import Body, Limit, TheEngine, takes
from surefoot_engine.limits import MAX_NAME
from surefoot_engine.service.projects import (
    AuditEntry,
    ProjectRequest,
    ProjectService,
    ProjectView,
    Quotas,
    SigningSecret,
)
from surefoot_engine.service.views import Page
from surefoot_engine.spec.validation import validated

router = APIRouter(prefix="/v1", tags=["projects"])
READ, ADMIN, OPERATOR = [requires("read")], [requires("admin")], [requires("operator")]


@router.post("/projects", status_code=201, dependencies=OPERATOR, openapi_extra=takes(ProjectRequest))
def create_project(engine: TheEngine, caller: TheCaller, body: Body) -> ProjectView:
    """Make a project. Only the operator may."""
    return ProjectService(engine.store, caller).create(validated(ProjectRequest, body))


@router.get("/projects", dependencies=READ)
def list_projects(engine: TheEngine, caller: TheCaller) -> Page[ProjectView]:
    """The projects that the token sees, each with its quotas and how much of them is used."""
    return Page(items=ProjectService(engine.store, caller).all(), next=None)


@router.get("/projects/{name}", dependencies=READ)
def get_project(engine: TheEngine, caller: TheCaller, name: str) -> ProjectView:
    """A project."""
    return ProjectService(engine.store, caller).get(name)


@router.patch("/projects/{name}", dependencies=OPERATOR, openapi_extra=takes(Quotas))
def change_project(engine: TheEngine, caller: TheCaller, name: str, body: Body) -> ProjectView:
    """Change the quotas that the body names; null lifts one. Only the operator may."""
    return ProjectService(engine.store, caller).change(name, validated(Quotas, body))


@router.delete("/projects/{name}", status_code=204, dependencies=OPERATOR)
def delete_project(engine: TheEngine, caller: TheCaller, name: str) -> None:
    """Delete a project that has no jobs, with its simulators and tokens. Only the operator may."""
    ProjectService(engine.store, caller).delete(name)


@router.get("/projects/{name}/secret", dependencies=ADMIN)
def get_signing_secret(engine: TheEngine, caller: TheCaller, name: str) -> SigningSecret:
    """The secret that signs what the project's jobs send to their `notify`."""
    return ProjectService(engine.store, caller).secret(name)


@router.post("/projects/{name}/secret", dependencies=ADMIN)
def replace_signing_secret(engine: TheEngine, caller: TheCaller, name: str) -> SigningSecret:
    """Replace that secret, from the next request on."""
    return ProjectService(engine.store, caller).replace_secret(name)


@router.get("/audit", dependencies=ADMIN)
def list_audit_entries(
    engine: TheEngine,
    caller: TheCaller,
    project: InProject = None,
    subject: Annotated[str | None, Query(max_length=MAX_NAME, description="A job's id, or a name.")] = None,
    after: str | None = None,
    limit: Limit = 100,
) -> Page[AuditEntry]:
    """Who changed what, newest first."""
    return ProjectService(engine.store, caller).audit(project, subject, after, limit)
