"""Making and revoking tokens."""

from fastapi import APIRouter

from surefoot_api.access import InProject, TheCaller, requires
from surefoot_api.dependencies import Body, TheEngine, takes
from surefoot_engine.service.tokens import Identity, NewToken, TokenRequest, TokenService, TokenView, identity
from surefoot_engine.service.views import Page
from surefoot_engine.spec.validation import validated

router = APIRouter(prefix="/v1", tags=["tokens"])
ADMIN = [requires("admin")]


@router.get("/me", dependencies=[requires("any role")])
async def get_identity(caller: TheCaller) -> Identity:
    """The name, role and project of the token that asks."""
    return identity(caller)


@router.post("/tokens", status_code=201, dependencies=ADMIN, openapi_extra=takes(TokenRequest))
def create_token(engine: TheEngine, caller: TheCaller, body: Body, project: InProject = None) -> NewToken:
    """Make a named token. This reply is the only place where it is ever shown."""
    return TokenService(engine.store, caller).create(validated(TokenRequest, body), project)


@router.get("/tokens", dependencies=ADMIN)
def list_tokens(engine: TheEngine, caller: TheCaller, project: InProject = None) -> Page[TokenView]:
    """The named tokens. The operator's own, `SUREFOOT_TOKEN`, is not among them."""
    return Page(items=TokenService(engine.store, caller).all(project), next=None)


@router.delete("/tokens/{name}", status_code=204, dependencies=ADMIN)
def revoke_token(engine: TheEngine, caller: TheCaller, name: str, project: InProject = None) -> None:
    """Revoke a token, from the next request on."""
    TokenService(engine.store, caller).revoke(name, project)
