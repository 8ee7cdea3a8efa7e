"""A task's own address, at which a webhook or a pull worker answers. The address is the credential."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from pydantic import BaseModel

from surefoot_api.access import Gate
from surefoot_api.dependencies import TheEngine, TheExchange, read_body, takes
from surefoot_engine.limits import MAX_REPLY_BYTES, MAX_SECONDS
from surefoot_engine.simulators.remote.folders import MAX_FOLDER_BYTES, SentFolder
from surefoot_engine.simulators.remote.tickets import CALLBACKS, Brief, Ticket, redeem
from surefoot_engine.spec.files.document import parse_document
from surefoot_engine.spec.validation import validated

router = APIRouter(prefix=CALLBACKS + "/{task}/{key}", tags=["simulators"])


_CLOSED = "the task has its results, or its job has ended; stop working on it"


class ModelWarning(BaseModel):
    text: str
    """It joins the result's warnings."""
    voids_claims: bool
    """True if the results may not be what the model gives. The job then guarantees nothing."""


class Results(BaseModel):
    results: list[float | dict[str, float | str]]
    """One entry a seed: a number, a mapping of names to numbers, or `{"failure": "why"}`."""
    version: str | None = None
    """The model's version, if it is not the one in the simulator's definition."""
    warnings: list[ModelWarning] = []
    """What the simulator's side noticed while it ran them."""


class Receipt(BaseModel):
    counted: bool
    """False if the task already had results, or its job has ended. Either way, do not send them again."""


class Keeping(BaseModel):
    kept: bool
    """False if the job has no room left for folders."""


class Renewal(BaseModel):
    lease_seconds: float


def _ticket(request: Request, engine: TheEngine, task: str, key: str) -> Ticket:
    gate: Gate = request.app.state.gate
    if (ticket := redeem(engine, task, key)) is None:
        detail = (
            "this is not the address of a task, or its job was deleted; use `callback_url` exactly as given"
        )
        gate.refuse(request, HTTPException(404, detail))
    gate.admit(f"job {ticket.job.id}")
    return ticket


TheTicket = Annotated[Ticket, Depends(_ticket)]
Seconds = Annotated[
    float | None,
    Query(gt=0, le=MAX_SECONDS, description="How long the lease should last, in place of the default."),
]


async def _results(request: Request, _: TheTicket) -> bytes:
    """Read only once the key is known to be right."""
    return await read_body(request, MAX_REPLY_BYTES)


async def _folder(request: Request, _: TheTicket) -> bytes:
    return await read_body(request, MAX_FOLDER_BYTES)


@router.get("")
def get_brief(engine: TheEngine, ticket: TheTicket) -> Brief:
    """The outputs that the task's job needs, and the names of all its variables."""
    return ticket.brief(engine)


@router.post("", openapi_extra=takes(Results))
def report_results(
    exchange: TheExchange, ticket: TheTicket, body: Annotated[bytes, Depends(_results)]
) -> Receipt:
    """Report a task's results. The first good report counts, however early or late it comes."""
    return Receipt(counted=exchange.report(ticket, body))


@router.put("/kept/{index}", openapi_extra=takes(SentFolder))
def keep_folder(
    exchange: TheExchange, ticket: TheTicket, index: int, body: Annotated[bytes, Depends(_folder)]
) -> Keeping:
    """Have the logs and files of one of the task's seeds kept, before its results are reported. The first is 0."""
    if (kept := exchange.keep(ticket, index, validated(SentFolder, parse_document(body).data))) is None:
        raise HTTPException(410, _CLOSED)
    return Keeping(kept=kept)


@router.post("/renew")
def renew_lease(exchange: TheExchange, ticket: TheTicket, seconds: Seconds = None) -> Renewal:
    """Ask for more time. A 410 says that the results are no longer wanted."""
    if (granted := exchange.renew(ticket, seconds)) is None:
        raise HTTPException(410, _CLOSED)
    return Renewal(lease_seconds=granted)


@router.post("/release", status_code=204)
def release_task(exchange: TheExchange, ticket: TheTicket) -> None:
    """Hand a task back untried, so that another worker gets it at once."""
    exchange.release(ticket)
