"""A job as files to keep."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse, Response, StreamingResponse

from surefoot_api.access import requires
from surefoot_api.dependencies import TheEngine
from surefoot_engine.reports.export import next_job_file, samples_csv, table_csv
from surefoot_engine.reports.page import POLICY, report_html
from surefoot_engine.service.views import Views

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], dependencies=[requires("read")])


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


class YamlResponse(Response):
    media_type = "text/yaml"  # generated clients drop a reply of the type application/yaml


@router.get("/{id}/samples.csv", response_class=CsvResponse)
def export_samples(engine: TheEngine, id: str) -> CsvResponse:
    """A row a replication: its `phase`, `iteration` and `seed`, the variables, the outputs, and three more columns.

    They are `failure`, `version`, and `estimate_of`, which tells the winner from the start in the estimate.
    """
    rows = samples_csv(engine, id)  # so the id below is one that the server made
    return CsvResponse(rows, headers={"Content-Disposition": f'attachment; filename="samples-{id[:8]}.csv"'})


@router.get("/{id}/table.csv", response_class=CsvResponse)
def export_table(engine: TheEngine, id: str) -> CsvResponse:
    """The result's `table`, `effects`, `front` or fitted targets, with a column for each figure. 409 if it has none."""
    rows = table_csv(Views(engine).job(id).result)
    return CsvResponse(rows, headers={"Content-Disposition": f'attachment; filename="table-{id[:8]}.csv"'})


@router.get("/{id}/next-job.yaml", response_class=YamlResponse)
def export_next_job(engine: TheEngine, id: str) -> YamlResponse:
    """After a screening, the job file that searches only what matters. 409 if there is none."""
    return YamlResponse(next_job_file(engine, id))


@router.get("/{id}/report", response_class=HTMLResponse)
def get_report(engine: TheEngine, id: str) -> HTMLResponse:
    """One self-contained page: the answer, the evidence, its limits, and the means to repeat the job."""
    headers = {"Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'"}
    return HTMLResponse(report_html(engine, id), headers=headers)
