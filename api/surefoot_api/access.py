"""Who may do what, and how often."""

import hmac
from typing import Annotated, Any, NoReturn

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from surefoot_api.rate import RateLimit
from surefoot_engine.limits import MAX_REFUSED_CREDENTIALS_PER_SECOND, MAX_REQUESTS_PER_SECOND
from surefoot_engine.service.tokens import GRANTS, Role, TokenService

_bearer = HTTPBearer(auto_error=False)


class Gate:
    """Wrong credentials are counted apart, by address, so that they never lock out a right one."""

    def __init__(self, per_second: int = MAX_REQUESTS_PER_SECOND) -> None:
        self.admit = RateLimit(per_second, "requests").count
        self._refused = RateLimit(min(per_second, MAX_REFUSED_CREDENTIALS_PER_SECOND), "wrong credentials")

    def refuse(self, request: Request, refusal: HTTPException) -> NoReturn:
        self._refused.count(request.client.host if request.client else "")
        raise refusal


def requires(role: Role) -> Any:
    """A dependency that admits only tokens with this role. The store is asked each time, so revoking is instant."""

    async def check(
        request: Request, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
    ) -> None:
        state, token = request.app.state, given.credentials if given else ""
        gate: Gate = state.gate
        if token and hmac.compare_digest(token.encode(), state.token.encode()):
            gate.admit("operator")
            return
        if (known := await run_in_threadpool(TokenService(state.engine.store).identify, token)) is None:
            detail = (
                "the token is missing, wrong or revoked; send `Authorization: Bearer TOKEN` "
                "(clients read SUREFOOT_TOKEN)"
            )
            gate.refuse(request, HTTPException(401, detail, {"WWW-Authenticate": "Bearer"}))
        gate.admit(f"token {known.name}")
        if role not in GRANTS[known.role]:
            raise HTTPException(
                403,
                f"the token {known.name} has the role {known.role}; use one with the role {role} for this",
            )

    return Depends(check)
