"""The folders and logs of single replications."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from surefoot_api.access import requires
from surefoot_api.dependencies import Limit, TheEngine
from surefoot_engine.service.kept import KeptRun, kept_archive, kept_file, kept_runs
from surefoot_engine.service.views import Page

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], dependencies=[requires("read")])


class ZipResponse(Response):
    media_type = "application/octet-stream"  # generated clients drop a reply of the type application/zip


@router.get("/{id}/kept")
def list_kept(engine: TheEngine, id: str, after: str | None = None, limit: Limit = 100) -> Page[KeptRun]:
    """The replications whose folders and logs are kept: by default those of a command that failed."""
    return kept_runs(engine, id, after, limit)


@router.get("/{id}/kept/{replication}", response_class=ZipResponse)
def get_kept_folder(engine: TheEngine, id: str, replication: int) -> ZipResponse:
    """One replication's folder and logs, as a zip archive."""
    archive = kept_archive(engine, id, replication)  # so the id below is one that the server made
    saved_as = f'attachment; filename="replication-{replication}-of-{id[:8]}.zip"'
    return ZipResponse(archive, headers={"Content-Disposition": saved_as})


@router.get("/{id}/kept/{replication}/{name:path}", response_class=PlainTextResponse)
def get_kept_file(engine: TheEngine, id: str, replication: int, name: str) -> PlainTextResponse:
    """One of those files. Whatever it holds, it is served as plain text."""
    return PlainTextResponse(kept_file(engine, id, replication, name))
