"""Submitting jobs, following them and acting on them."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Response

from surefoot_api.access import InProject, TheCaller, requires
from surefoot_api.dependencies import Body, Limit, RawBody, TheEngine, takes
from surefoot_db.records import Status
from surefoot_engine.limits import MAX_NAME, MAX_TAGS
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.views import Iteration, JobView, Page, Sample, TagCount, Views
from surefoot_engine.spec.files.job import job_from_request
from surefoot_engine.spec.schema import Job
from surefoot_engine.spec.validation import validated
from surefoot_methods.space.variable import JobSection, Whole

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])
tag_router = APIRouter(prefix="/v1/tags", tags=["jobs"])
READ, SUBMIT = [requires("read")], [requires("submit")]


def _text(description: str) -> Any:
    return Query(max_length=MAX_NAME, description=description)


async def _service(engine: TheEngine, caller: TheCaller) -> JobService:
    return JobService(engine, by=caller.name)


Jobs = Annotated[JobService, Depends(_service)]


class Extension(JobSection):
    budget: Whole
    """The new total."""


@router.post("", status_code=201, dependencies=SUBMIT, openapi_extra=takes(Job))
def submit_job(
    engine: TheEngine,
    caller: TheCaller,
    jobs: Jobs,
    body: RawBody,
    response: Response,
    project: InProject = None,
    idempotency_key: Annotated[str | None, Header(max_length=MAX_NAME)] = None,
) -> JobView:
    """Submit a job as JSON or YAML. Sent again with the same `Idempotency-Key`, it gives the same job."""
    with job_from_request(body) as job:
        stored = jobs.submit(job, project=caller.place(project), idempotency_key=idempotency_key or None)
    response.headers["Location"] = f"{router.prefix}/{stored.id}"
    return Views(engine).job(stored.id)


@router.get("", dependencies=READ)
def list_jobs(
    engine: TheEngine,
    caller: TheCaller,
    tag: Annotated[
        list[str], Query(default_factory=list, max_length=MAX_TAGS, description="A job must have each.")
    ],
    status: Status | None = None,
    simulator: Annotated[str | None, Query(description="As a job's `simulator` gives it.")] = None,
    project: InProject = None,
    q: Annotated[str | None, _text("Text in the name, in any case.")] = None,
    search: Annotated[str | None, _text("As `q`, or the start of an id.")] = None,
    after: str | None = None,
    limit: Limit = 100,
) -> Page[JobView]:
    """The jobs, newest first. Their results come without `selection.ranking`."""
    return Views(engine).jobs(
        status=status,
        project=caller.view(project),
        simulator=simulator,
        tags=tag,
        name=q,
        text=search,
        after=after,
        limit=limit,
    )


@tag_router.get("", dependencies=READ)
def list_tags(
    engine: TheEngine, caller: TheCaller, project: InProject = None, limit: Limit = 1000
) -> Page[TagCount]:
    """The commonest tags, each with its number of jobs."""
    return Page(items=Views(engine).tags(caller.view(project), limit), next=None)


@router.get("/{id}", dependencies=READ)
def get_job(engine: TheEngine, id: str) -> JobView:
    """A job. `result` is null until there is one."""
    return Views(engine).job(id)


@router.get("/{id}/definition", dependencies=READ)
def get_definition(engine: TheEngine, id: str) -> dict[str, Any]:
    """The job as it was submitted, with its seed."""
    return Views(engine).definition(id)


@router.get("/{id}/iterations", dependencies=READ)
def list_iterations(
    engine: TheEngine, id: str, after: str | None = None, limit: Limit = 1000
) -> Page[Iteration]:
    """The iterations of the search and the selection, in order."""
    return Views(engine).iterations(id, after, limit)


@router.get("/{id}/samples", dependencies=READ)
def list_samples(engine: TheEngine, id: str, after: str | None = None, limit: Limit = 1000) -> Page[Sample]:
    """The replications, in order."""
    return Views(engine).samples(id, after, limit)


@router.post("/{id}/pause", dependencies=SUBMIT)
def pause_job(engine: TheEngine, jobs: Jobs, id: str) -> JobView:
    """Start no more replications. Those under way finish and are kept."""
    jobs.pause(id)
    return Views(engine).job(id)


@router.post("/{id}/resume", dependencies=SUBMIT)
def resume_job(engine: TheEngine, jobs: Jobs, id: str) -> JobView:
    """Go on with a paused job, or a failed one that is `resumable`."""
    jobs.resume(id)
    return Views(engine).job(id)


@router.post("/{id}/cancel", dependencies=SUBMIT)
def cancel_job(engine: TheEngine, jobs: Jobs, id: str) -> JobView:
    """End a job now. Its result is the best so far, unconfirmed."""
    jobs.cancel(id)
    return Views(engine).job(id)


@router.post("/{id}/extend", dependencies=SUBMIT, openapi_extra=takes(Extension))
def extend_job(engine: TheEngine, jobs: Jobs, id: str, body: Body) -> JobView:
    """Raise the budget. The job keeps its samples, searches on, and selects and estimates anew."""
    jobs.extend(id, validated(Extension, body).budget)
    return Views(engine).job(id)


@router.delete("/{id}", status_code=204, dependencies=SUBMIT)
def delete_job(jobs: Jobs, id: str) -> None:
    """Delete a job with all of its samples."""
    jobs.delete(id)
