"""Who may do what, in which project, and how often. Every route is checked here, or the app does not start."""

import hmac
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NoReturn

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from surefoot_api.dependencies import DATA_SOURCES
from surefoot_api.rate import RateLimit
from surefoot_engine.errors import Forbidden, Unidentified
from surefoot_engine.limits import MAX_NAME, MAX_REFUSED_CREDENTIALS_PER_SECOND, MAX_REQUESTS_PER_SECOND
from surefoot_engine.service.callers import GRANTS, OPERATOR, Caller, Role
from surefoot_engine.service.tokens import TokenService
from surefoot_engine.simulators.remote.tickets import CALLBACKS

OF_A_JOB = "/v1/jobs/{id}"
"""Routes at or below this path are never run for a job of another project."""
TOKENLESS = ("/", "/docs", "/static/{name:path}", "/healthz", "/readyz")
"""They hold nobody's data. Callbacks need no token either, since their address is the credential."""
THE_SAME_FOR_ALL = ("/v1/workers",)

_bearer = HTTPBearer(auto_error=False)


class Gate:
    """Wrong credentials are counted apart, by address, so that they never lock out a right one."""

    def __init__(self, per_second: int = MAX_REQUESTS_PER_SECOND) -> None:
        self.admit = RateLimit(per_second, "requests").count
        self._refused = RateLimit(min(per_second, MAX_REFUSED_CREDENTIALS_PER_SECOND), "wrong credentials")

    def refuse(self, request: Request, refusal: HTTPException) -> NoReturn:
        self._refused.count(request.client.host if request.client else "")
        raise refusal


@dataclass(frozen=True)
class _Guard:
    needed: Role | Literal["any role", "operator"]

    async def __call__(
        self, request: Request, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
    ) -> None:
        token, state = given.credentials if given else "", request.app.state
        if token and hmac.compare_digest(token.encode(), state.token.encode()):
            state.gate.admit(OPERATOR.name)
            request.state.caller = OPERATOR
        else:
            request.state.caller = await run_in_threadpool(self._admit, request, token)

    def _admit(self, request: Request, token: str) -> Caller:
        """The store is asked each time, so revoking is instant."""
        engine, gate = request.app.state.engine, request.app.state.gate
        try:
            caller = TokenService(engine.store).identify(token)
        except Unidentified as reason:
            challenge = 'Bearer error="invalid_token"' if token else "Bearer"
            gate.refuse(request, HTTPException(401, str(reason), {"WWW-Authenticate": challenge}))
        gate.admit(f"token {caller.project} {caller.name}")
        if self.needed == "operator":
            raise Forbidden(
                f"the token {caller.name} is not the operator's; use SUREFOOT_TOKEN of the server"
            )
        if self.needed not in ("any role", *GRANTS[caller.role]):
            raise Forbidden(
                f"the token {caller.name} has the role {caller.role}; use one with the role {self.needed} for this"
            )
        if "id" in request.path_params:
            engine.job(request.path_params["id"], caller.project)
        return caller


def requires(role: Role | Literal["any role", "operator"]) -> Any:
    """A dependency that admits only tokens with this role, and only to the jobs of their project."""
    return Depends(_Guard(role))


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


TheCaller = Annotated[Caller, Depends(_caller)]
InProject = Annotated[
    str | None,
    Query(max_length=MAX_NAME, description="Which project. A project's own token needs to name none."),
]


def dependants(of: Dependant) -> Iterator[Dependant]:
    yield of
    for dependant in of.dependencies:
        yield from dependants(dependant)


def check_routes(routers: Iterable[APIRouter]) -> None:
    """Raise for a route through which one project could reach another's data."""
    for route in (route for router in routers for route in router.routes):
        assert isinstance(route, APIRoute)
        if route.path in TOKENLESS or route.path.startswith(f"{CALLBACKS}/"):
            continue
        calls = [dependant.call for dependant in dependants(route.dependant)]
        if not any(isinstance(call, _Guard) for call in calls):
            raise TypeError(f"{route.path} admits anyone; give it `requires(role)`")
        has_data = any(call in DATA_SOURCES for call in calls) and route.path not in THE_SAME_FOR_ALL
        if has_data and not (route.path.startswith(OF_A_JOB) or _caller in calls):
            raise TypeError(
                f"{route.path} could show any project; put it under {OF_A_JOB}, or take `TheCaller`"
            )
