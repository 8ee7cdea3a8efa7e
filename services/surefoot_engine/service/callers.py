"""Who asks, what they may do, and which projects they see."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, TypeAlias

from surefoot_db.records import DEFAULT_PROJECT
from surefoot_engine.errors import Conflict, Forbidden
from surefoot_methods.errors import shown

Role: TypeAlias = Literal["read", "submit", "simulator", "admin"]
GRANTS: dict[Role, tuple[Role, ...]] = {
    "read": ("read",),
    "submit": ("read", "submit"),
    "simulator": ("simulator",),
    "admin": ("read", "submit", "simulator", "admin"),
}
NO_PROJECT = "@none"
"""No project can have this name, so nothing is found in it."""


@dataclass(frozen=True)
class Caller:
    name: str
    """As the audit log gives it. No token's name starts with @."""
    role: Role
    project: str | None
    """None if it sees every project."""
    expires_at: float | None = None

    @property
    def is_operator(self) -> bool:
        return self.role == "admin" and self.project is None

    def sees(self, project: str) -> bool:
        return self.project in (None, project)

    def view(self, asked: str | None = None) -> str | None:
        """The project to which a list is kept, or None for all. Another's is as empty as one that does not exist."""
        if not asked:
            return self.project
        return asked if self.sees(asked) else NO_PROJECT

    def place(self, asked: str | None = None) -> str:
        """The project in which it makes something."""
        if asked and not self.sees(asked):
            raise Forbidden(
                f"project is {shown(asked)}, but the token {self.name} acts only in {self.project}; "
                "leave project out, or use a token of that project"
            )
        return asked or self.project or DEFAULT_PROJECT

    def meant(self, asked: str | None, name: str, holders: Collection[str]) -> str:
        """The project in which it means `name`, which `holders` have. The operator may leave out the only one."""
        if asked or self.project or not holders or DEFAULT_PROJECT in holders:
            return self.place(asked)
        if len(holders) > 1:
            raise Conflict(
                f"{name} is a name in {', '.join(sorted(holders)[:10])}; say which project is meant"
            )
        return next(iter(holders))


OPERATOR = Caller("@operator", "admin", None)
STORE_OWNER = Caller("@store", "admin", None)
"""A command that is given the store itself, and so needs no token."""
