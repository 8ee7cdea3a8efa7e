"""What the dashboard draws. Each reply has a bounded size, however large the job."""

from fastapi import APIRouter

from surefoot_api.access import requires
from surefoot_api.dependencies import TheEngine
from surefoot_engine.reports.overview import Overview, overview
from surefoot_engine.service.views import Page, Views, WorkerView

router = APIRouter(prefix="/v1", dependencies=[requires("read")])


@router.get("/jobs/{id}/overview", tags=["jobs"])
def get_overview(engine: TheEngine, id: str, after: str | None = None) -> Overview:
    """The answer in words, at most 400 iterations, the variables' effects, the failures and the events."""
    return overview(engine, id, after)


@router.get("/workers", tags=["workers"])
def list_workers(engine: TheEngine) -> Page[WorkerView]:
    """The workers that are alive."""
    return Page(items=Views(engine).workers(), next=None)
