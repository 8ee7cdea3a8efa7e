"""Listing and registering simulators, and leasing the tasks of those that pull."""

from fastapi import APIRouter, Request, Response

from surefoot_api.access import InProject, TheCaller, requires
from surefoot_api.dependencies import Body, TheEngine, TheExchange, takes
from surefoot_api.routes.callbacks import Seconds
from surefoot_db.records import SimulatorKey
from surefoot_engine.service.views import Page
from surefoot_engine.simulators.health import SimulatorView, simulator_views
from surefoot_engine.simulators.remote.tickets import LEASE_HEADER, TIMEOUT_HEADER, Order
from surefoot_engine.spec.simulator import Name, Simulator
from surefoot_engine.spec.validation import validated

router = APIRouter(prefix="/v1/simulators", tags=["simulators"])


class Registration(Simulator):
    """A name and a definition: a `url` on an allowed host, `pull` or a built-in `problem`."""

    name: Name
    """What jobs will call it."""
    project: Name | None = None
    """By default that of the token, or `default`."""


@router.get("", dependencies=[requires("read")])
def list_simulators(engine: TheEngine, caller: TheCaller, project: InProject = None) -> Page[SimulatorView]:
    """The registered simulators and those that unfinished jobs define, each with its health."""
    return Page(items=simulator_views(engine, caller.view(project)), next=None)


@router.post(
    "",
    status_code=201,
    dependencies=[requires("admin")],
    openapi_extra=takes(Registration),
    responses={200: {"model": SimulatorView, "description": "An earlier definition was replaced."}},
)
def register_simulator(
    engine: TheEngine, caller: TheCaller, body: Body, response: Response, project: InProject = None
) -> SimulatorView:
    """Register a simulator, or replace one. Code, commands and secrets belong in the operator's file."""
    given = validated(Registration, body)
    home = caller.place(given.project or project)
    simulator = validated(Simulator, given.model_dump(exclude={"name", "project"}))
    if not engine.catalog.register(given.name, simulator, home, by=caller.name):
        response.status_code = 200
    return simulator_views(engine, home, only=given.name)[0]


@router.delete("/{name}", status_code=204, dependencies=[requires("admin")])
def delete_simulator(engine: TheEngine, caller: TheCaller, name: str, project: InProject = None) -> None:
    """Forget a simulator that no unfinished job uses."""
    holders = [key.project for key in engine.catalog.registered(caller.project) if key.name == name]
    engine.catalog.remove(SimulatorKey(caller.meant(project, name, holders), name), by=caller.name)


@router.post(
    "/{name:path}/lease",
    dependencies=[requires("simulator")],
    response_model=Order,
    responses={204: {"description": "No task is waiting. Ask again in a moment."}},
)
def lease_task(
    request: Request,
    exchange: TheExchange,
    caller: TheCaller,
    name: str,
    seconds: Seconds = None,
    project: InProject = None,
) -> Response:
    """Take the next task of a pull simulator, and answer at its `callback_url`.

    `name` is the simulator's, or for a job with `{"pull": true}` the job's name or id.
    """
    home = caller.place(project) if project else caller.project
    lease = exchange.lease(name, home, request.app.state.settings.url or str(request.base_url), seconds)
    if lease is None:
        return Response(status_code=204)
    headers = {LEASE_HEADER: repr(lease.seconds)}
    if lease.simulator.timeout:
        headers[TIMEOUT_HEADER] = repr(float(lease.simulator.timeout))
    return Response(lease.order.model_dump_json(), headers=headers, media_type="application/json")
