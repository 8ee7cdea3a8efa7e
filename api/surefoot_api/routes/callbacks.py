"""A task's own address, at which a webhook or a pull worker answers. The address is the credential."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from pydantic import BaseModel

from surefoot_api.access import Gate
from surefoot_api.dependencies import TheEngine, TheExchange, read_body, takes
from surefoot_engine.limits import MAX_REPLY_BYTES, MAX_SECONDS
from surefoot_engine.simulators.remote.tickets import CALLBACKS, Ticket, redeem

router = APIRouter(prefix=CALLBACKS + "/{task}/{key}", tags=["simulators"])


class Results(BaseModel):
    results: list[float | dict[str, float | str]]
    """One entry a seed: a number, a mapping of names to numbers, or `{"failure": "why"}`."""
    version: str | None = None
    """The model's version, if it is not the one in the simulator's definition."""


class Receipt(BaseModel):
    counted: bool
    """False if the task already had results, or its job has ended. Either way, do not send them again."""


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


@router.post("", openapi_extra=takes(Results))
def report_results(
    exchange: TheExchange, ticket: TheTicket, body: Annotated[bytes, Depends(_results)]
) -> Receipt:
    """Report a task's results. The first good report counts, however early or late it comes."""
    return Receipt(counted=exchange.report(ticket, body))


@router.post("/renew")
def renew_lease(exchange: TheExchange, ticket: TheTicket, seconds: Seconds = None) -> Renewal:
    """Ask for more time. A 410 says that the results are no longer wanted."""
    if (granted := exchange.renew(ticket, seconds)) is None:
        raise HTTPException(410, "the task has its results, or its job has ended; stop working on it")
    return Renewal(lease_seconds=granted)


@router.post("/release", status_code=204)
def release_task(exchange: TheExchange, ticket: TheTicket) -> None:
    """Hand a task back untried, so that another worker gets it at once."""
    exchange.release(ticket)
