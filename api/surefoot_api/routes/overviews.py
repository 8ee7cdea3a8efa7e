"""What the dashboard draws. Each reply has a bounded size, however large the job."""

from typing import Annotated

from fastapi import APIRouter, Header, Response

from surefoot_api.access import requires
from surefoot_api.dependencies import TheEngine
from surefoot_engine.reports.overview import Overview, ended_version, overview
from surefoot_engine.service.views import Page, Views, WorkerView

router = APIRouter(prefix="/v1", dependencies=[requires("read")])


@router.get(
    "/jobs/{id}/overview",
    tags=["jobs"],
    response_model=Overview,
    responses={304: {"description": "The job has ended, and is as it was when it had the given `ETag`."}},
)
def get_overview(
    engine: TheEngine,
    id: str,
    response: Response,
    after: str | None = None,
    if_none_match: Annotated[str | None, Header()] = None,
) -> Overview | Response:
    """The answer in words, at most 400 iterations, the variables' effects, the failures and the events."""
    if version := ended_version(engine, id):
        response.headers["ETag"] = tag = f'W/"{version}"'
        if if_none_match == tag:
            return Response(status_code=304, headers={"ETag": tag})
    return overview(engine, id, after)


@router.get("/workers", tags=["workers"])
def list_workers(engine: TheEngine) -> Page[WorkerView]:
    """The workers that are alive."""
    return Page(items=Views(engine).workers(), next=None)
