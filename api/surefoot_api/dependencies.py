"""What routes are handed: the engine, and a request's body within the limits."""

from typing import Annotated, Any

from fastapi import Depends, HTTPException, Query, Request
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from surefoot_engine.engine import Engine
from surefoot_engine.limits import MAX_DOCUMENT_BYTES, MAX_PAGE
from surefoot_engine.simulators.remote.exchange import Exchange
from surefoot_engine.spec.files.document import parse_document


async def _engine(request: Request) -> Engine:
    engine: Engine = request.app.state.engine
    return engine


async def _exchange(request: Request) -> Exchange:
    exchange: Exchange = request.app.state.exchange
    return exchange


async def read_body(request: Request, limit: int) -> bytes:
    """Read after the token is checked, and never beyond the limit."""
    too_large = HTTPException(413, f"the body is over the limit of {limit:,} bytes; send less")
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared[:20]) > limit:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short; send it again") from None
    return bytes(body)


async def _bytes(request: Request) -> bytes:
    return await read_body(request, MAX_DOCUMENT_BYTES)


TheEngine = Annotated[Engine, Depends(_engine)]
TheExchange = Annotated[Exchange, Depends(_exchange)]
DATA_SOURCES = (_engine, _exchange)
"""What gives a route the projects' data."""
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
RawBody = Annotated[bytes, Depends(_bytes)]


async def _document(body: RawBody) -> Any:
    return (await run_in_threadpool(parse_document, body)).data


Body = Annotated[Any, Depends(_document)]
"""JSON or YAML, read as a job file is."""

BODY_MODELS: set[type[BaseModel]] = set()


def takes(model: type[BaseModel]) -> dict[str, Any]:
    """For `openapi_extra`: says what a route that reads its own body expects in it."""
    BODY_MODELS.add(model)
    schema = {"schema": {"$ref": f"#/components/schemas/{model.__name__}"}}
    return {"requestBody": {"required": True, "content": {"application/json": schema}}}
