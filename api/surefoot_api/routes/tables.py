"""Reading a spreadsheet's table into the rows that a job takes. Nothing is stored."""

from typing import Any

from fastapi import APIRouter

from surefoot_api.access import requires
from surefoot_api.dependencies import Body, takes
from surefoot_engine.kinds.result import Record
from surefoot_engine.spec.files.upload import TableUpload
from surefoot_engine.spec.validation import validated

router = APIRouter(prefix="/v1/tables", tags=["jobs"], dependencies=[requires("submit")])


class TableRows(Record):
    columns: list[str]
    rows: list[dict[str, Any]]
    """Ready to stand under the job's key. A row lacks the columns in which it is empty."""


@router.post("", openapi_extra=takes(TableUpload))
def read_table(body: Body) -> TableRows:
    """Read a CSV file, a workbook or pasted cells, as `surefoot run` reads the files that a job names."""
    rows = validated(TableUpload, body).rows()
    return TableRows(columns=list(dict.fromkeys(name for row in rows for name in row)), rows=rows)
