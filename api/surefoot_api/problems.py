"""Errors as RFC 9457 problem details."""

import json
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from surefoot_db import NoSuchProject, OverQuota, StoreError
from surefoot_engine.errors import Conflict, Forbidden, NotFound
from surefoot_methods.errors import Fault, InvalidJob, shown

log = logging.getLogger("surefoot.api")
MEDIA_TYPE = "application/problem+json"
STATUSES: dict[type[Exception], int] = {Forbidden: 403, NotFound: 404, NoSuchProject: 404, Conflict: 409}


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] = []


RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {
        "description": text,
        "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}},
    }
    for status, text in (("4XX", "The request was refused."), (503, "The store is away. Try again."))
}


def problem(
    status: int, detail: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = ProblemDetails(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(faults))
    return Response(json.dumps(body.model_dump()), status, headers, MEDIA_TYPE)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> Response:
        return problem(error.status_code, error.detail, headers=error.headers)

    @app.exception_handler(InvalidJob)
    async def invalid(_: Request, error: InvalidJob) -> Response:
        return problem(422, str(error), error.faults)

    @app.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> Response:
        faults = [
            Fault(str(e["loc"][-1]), f"is {shown(e.get('input'))}; {e['msg']}") for e in error.errors()[:20]
        ]
        return await invalid(request, InvalidJob(*faults))

    async def plain(_: Request, error: Exception) -> Response:
        return problem(
            next(status for kind, status in STATUSES.items() if isinstance(error, kind)), str(error)
        )

    for kind in STATUSES:
        app.add_exception_handler(kind, plain)

    @app.exception_handler(OverQuota)
    async def over_quota(_: Request, error: OverQuota) -> Response:
        return problem(403, str(error), [Fault("budget", str(error))])

    @app.exception_handler(StoreError)
    async def away(_: Request, error: StoreError) -> Response:
        log.error("%s", error)  # it names the store's address, which is not the client's business
        detail = "the store cannot be reached or written just now; try again, or see the server's log"
        return problem(503, f"{detail}. Nothing already stored is lost.", headers={"Retry-After": "2"})
