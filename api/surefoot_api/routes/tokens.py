"""Making and revoking tokens."""

from fastapi import APIRouter

from surefoot_api.access import requires
from surefoot_api.dependencies import Body, TheEngine, takes
from surefoot_engine.service.tokens import NewToken, TokenRequest, TokenService, TokenView
from surefoot_engine.service.views import Page
from surefoot_engine.spec.validation import validated

router = APIRouter(prefix="/v1/tokens", tags=["tokens"], dependencies=[requires("admin")])


@router.post("", status_code=201, openapi_extra=takes(TokenRequest))
def create_token(engine: TheEngine, body: Body) -> NewToken:
    """Make a named token. This reply is the only place where it is ever shown."""
    return TokenService(engine.store).create(validated(TokenRequest, body))


@router.get("")
def list_tokens(engine: TheEngine) -> Page[TokenView]:
    """The named tokens. The operator's own, `SUREFOOT_TOKEN`, is not among them."""
    return Page(items=TokenService(engine.store).all(), next=None)


@router.delete("/{name}", status_code=204)
def revoke_token(engine: TheEngine, name: str) -> None:
    """Revoke a token, from the next request on."""
    TokenService(engine.store).revoke(name)
