"""Submitting jobs, following them and acting on them."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Response

from surefoot_api.access import requires
from surefoot_api.dependencies import Body, RawBody, TheEngine, takes
from surefoot_db.records import Status
from surefoot_engine.limits import MAX_NAME, MAX_PAGE
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.views import Iteration, JobView, Page, Sample, Views
from surefoot_engine.spec.files.job import job_from_request
from surefoot_engine.spec.schema import Job
from surefoot_engine.spec.validation import validated
from surefoot_methods.space.variable import JobSection, Whole

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])
READ, SUBMIT = [requires("read")], [requires("submit")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]


class Extension(JobSection):
    budget: Whole
    """The new total."""


@router.post("", status_code=201, dependencies=SUBMIT, openapi_extra=takes(Job))
def submit_job(
    engine: TheEngine,
    body: RawBody,
    response: Response,
    idempotency_key: Annotated[str | None, Header(max_length=MAX_NAME)] = None,
) -> JobView:
    """Submit a job as JSON or YAML. Sent again with the same `Idempotency-Key`, it gives the same job."""
    with job_from_request(body) as job:
        stored = JobService(engine).submit(job, idempotency_key=idempotency_key or None)
    response.headers["Location"] = f"{router.prefix}/{stored.id}"
    return Views(engine).job(stored.id)


@router.get("", dependencies=READ)
def list_jobs(
    engine: TheEngine,
    status: Status | None = None,
    search: Annotated[str | None, Query(max_length=MAX_NAME)] = None,
    after: str | None = None,
    limit: Limit = 100,
) -> Page[JobView]:
    """The jobs, newest first. Their results come without `selection.ranking`."""
    return Views(engine).jobs(status=status, text=search, after=after, limit=limit)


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
def pause_job(engine: TheEngine, id: str) -> JobView:
    """Start no more replications. Those under way finish and are kept."""
    JobService(engine).pause(id)
    return Views(engine).job(id)


@router.post("/{id}/resume", dependencies=SUBMIT)
def resume_job(engine: TheEngine, id: str) -> JobView:
    """Go on with a paused job, or a failed one that is `resumable`."""
    JobService(engine).resume(id)
    return Views(engine).job(id)


@router.post("/{id}/cancel", dependencies=SUBMIT)
def cancel_job(engine: TheEngine, id: str) -> JobView:
    """End a job now. Its result is the best so far, unconfirmed."""
    JobService(engine).cancel(id)
    return Views(engine).job(id)


@router.post("/{id}/extend", dependencies=SUBMIT, openapi_extra=takes(Extension))
def extend_job(engine: TheEngine, id: str, body: Body) -> JobView:
    """Raise the budget. The job keeps its samples, searches on, and selects and estimates anew."""
    JobService(engine).extend(id, validated(Extension, body).budget)
    return Views(engine).job(id)


@router.delete("/{id}", status_code=204, dependencies=SUBMIT)
def delete_job(engine: TheEngine, id: str) -> None:
    """Delete a job with all of its samples."""
    JobService(engine).delete(id)
