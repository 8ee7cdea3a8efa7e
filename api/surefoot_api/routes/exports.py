"""A job as files to keep."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse, StreamingResponse

from surefoot_api.access import requires
from surefoot_api.dependencies import TheEngine
from surefoot_engine.reports.export import samples_csv
from surefoot_engine.reports.page import POLICY, report_html

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], dependencies=[requires("read")])


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


@router.get("/{id}/samples.csv", response_class=CsvResponse)
def export_samples(engine: TheEngine, id: str) -> CsvResponse:
    """A row a replication: its `phase`, `iteration` and `seed`, the variables, the outputs, and three more columns.

    They are `failure`, `version`, and `estimate_of`, which tells the winner from the start in the estimate.
    """
    rows = samples_csv(engine, id)  # so the id below is one that the server made
    return CsvResponse(rows, headers={"Content-Disposition": f'attachment; filename="samples-{id[:8]}.csv"'})


@router.get("/{id}/report", response_class=HTMLResponse)
def get_report(engine: TheEngine, id: str) -> HTMLResponse:
    """One self-contained page: the answer, the evidence, its limits, and the means to repeat the job."""
    headers = {"Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'"}
    return HTMLResponse(report_html(engine, id), headers=headers)
