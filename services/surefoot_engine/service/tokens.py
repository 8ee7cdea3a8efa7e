"""Named tokens, each with a role and a project."""

import hashlib
import secrets
from datetime import UTC, datetime
from typing import Annotated, cast

from pydantic import Field

from surefoot_db import Store
from surefoot_db.records import EVERY_PROJECT
from surefoot_db.tokens import TokenRow
from surefoot_engine.errors import Conflict, NotFound, Unidentified
from surefoot_engine.kinds.result import Record
from surefoot_engine.limits import MAX_SECONDS
from surefoot_engine.service.callers import GRANTS, STORE_OWNER, Caller, Role
from surefoot_engine.simulators.catalog import check_name
from surefoot_engine.spec.simulator import Name
from surefoot_methods.errors import invalid, shown
from surefoot_methods.space.variable import JobSection, Number

PREFIX = "sft_"
"""Lets a scanner recognize a token that has leaked."""


class TokenRequest(JobSection):
    name: Name
    """Who or what will use it. Each project has names of its own."""
    role: Role
    """What it may do."""
    project: Name | None = None
    """By default that of the token that asks, or `default`. `*` is every project, for any role but `admin`."""
    expires_in: Annotated[Number, Field(gt=0, le=MAX_SECONDS)] | None = None
    """Seconds until it stops working. It never outlasts the token that made it."""


class TokenView(Record):
    name: str
    role: Role
    project: str
    created_at: datetime
    expires_at: datetime | None
    expired: bool


class NewToken(TokenView):
    token: str
    """Shown this once. The store keeps only its digest."""


class Identity(Record):
    """Whose token a request carries."""

    name: str
    """The token's name, or `@operator`."""
    role: Role
    may: list[Role]
    """The roles whose routes it may use."""
    project: str | None
    """Null if it sees every project."""
    operator: bool
    """Whether it may make and change projects."""
    expires_at: datetime | None


def identity(caller: Caller) -> Identity:
    return Identity(
        name=caller.name,
        role=caller.role,
        may=list(GRANTS[caller.role]),
        project=caller.project,
        operator=caller.is_operator,
        expires_at=_moment(caller.expires_at),
    )


class TokenService:
    def __init__(self, store: Store, caller: Caller = STORE_OWNER) -> None:
        self._store, self._tokens, self._caller = store, store.tokens, caller

    def create(self, request: TokenRequest, project: str | None = None) -> NewToken:
        check_name(request.name)
        caller, token = self._caller, PREFIX + secrets.token_urlsafe(32)
        project = caller.place(request.project or project)
        if project == EVERY_PROJECT and request.role == "admin":
            raise invalid("project", "is *, but only the operator administers every project; name one")
        ends = (caller.expires_at, request.expires_in and self._store.now() + request.expires_in)
        expires_at = min(filter(None, ends), default=None)
        row = self._tokens.create(
            project, request.name, request.role, _digest(token), expires_at, by=caller.name
        )
        if row is None:
            raise Conflict(f"there is already a token named {request.name}; revoke it, or use another name")
        return NewToken(**dict(_view(row)), token=token)

    def identify(self, token: str) -> Caller:
        """Raises `Unidentified`, with the reason. Only who holds a token learns what became of it."""
        if not token:
            raise Unidentified(
                "the token is missing; send `Authorization: Bearer TOKEN` (clients read SUREFOOT_TOKEN)"
            )
        if (row := self._tokens.find(_digest(token)) if token.startswith(PREFIX) else None) is None:
            raise Unidentified("the token is wrong: this server knows no such one; copy it again, whole")
        ends = {"expired": row.expires_at if row.expired else None, "was revoked": row.revoked_at}
        if ended := sorted((at, how) for how, at in ends.items() if at):
            at, how = ended[0]
            raise Unidentified(
                f"the token {row.name} {how} at {_moment(at):%Y-%m-%d %H:%M} UTC; ask an admin for a new one"
            )
        project = None if row.project == EVERY_PROJECT else row.project
        return Caller(row.name, cast(Role, row.role), project, row.expires_at)

    def all(self, project: str | None = None) -> list[TokenView]:
        return [_view(row) for row in self._tokens.all(self._caller.view(project))]

    def revoke(self, name: str, project: str | None = None) -> None:
        holders = [token.project for token in self.all() if token.name == name]
        if not self._tokens.revoke(self._caller.meant(project, name, holders), name, by=self._caller.name):
            raise NotFound(f"there is no token named {shown(name)}; list the tokens to see their names")


def _digest(token: str) -> str:
    """A token has 256 random bits, so a fast hash without salt is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def _view(row: TokenRow) -> TokenView:
    return TokenView(
        name=row.name,
        role=cast(Role, row.role),
        project=row.project,
        created_at=datetime.fromtimestamp(row.created_at, UTC),
        expires_at=_moment(row.expires_at),
        expired=row.expired,
    )
