"""Named tokens, each with a role."""

import hashlib
import secrets
from datetime import UTC, datetime
from typing import Literal, TypeAlias, cast

from surefoot_db import Store
from surefoot_db.tokens import TokenRow
from surefoot_engine.errors import Conflict, NotFound
from surefoot_engine.kinds.result import Record
from surefoot_engine.simulators.catalog import check_name
from surefoot_engine.spec.simulator import Name
from surefoot_methods.errors import shown
from surefoot_methods.space.variable import JobSection

Role: TypeAlias = Literal["read", "submit", "simulator", "admin"]
GRANTS: dict[Role, tuple[Role, ...]] = {
    "read": ("read",),
    "submit": ("read", "submit"),
    "simulator": ("simulator",),
    "admin": ("read", "submit", "simulator", "admin"),
}
PREFIX = "sft_"
"""Lets a scanner recognize a token that has leaked."""


class TokenRequest(JobSection):
    name: Name
    """Who or what will use it."""
    role: Role


class TokenView(Record):
    name: str
    role: Role
    created_at: datetime


class NewToken(TokenView):
    token: str
    """Shown this once. The store keeps only its digest."""


class TokenService:
    def __init__(self, store: Store) -> None:
        self._tokens = store.tokens

    def create(self, request: TokenRequest) -> NewToken:
        check_name(request.name)
        token = PREFIX + secrets.token_urlsafe(32)
        if (row := self._tokens.create(request.name, request.role, _digest(token))) is None:
            raise Conflict(f"there is already a token named {request.name}; revoke it, or use another name")
        return NewToken(**dict(_view(row)), token=token)

    def identify(self, token: str) -> TokenView | None:
        row = self._tokens.find(_digest(token)) if token.startswith(PREFIX) else None
        return _view(row) if row else None

    def all(self) -> list[TokenView]:
        return [_view(row) for row in self._tokens.all()]

    def revoke(self, name: str) -> None:
        if not self._tokens.delete(name):
            raise NotFound(f"there is no token named {shown(name)}; list the tokens to see their names")


def _digest(token: str) -> str:
    """A token has 256 random bits, so a fast hash without salt is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _view(row: TokenRow) -> TokenView:
    return TokenView(
        name=row.name, role=cast(Role, row.role), created_at=datetime.fromtimestamp(row.created_at, UTC)
    )
