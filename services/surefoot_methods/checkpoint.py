"""The base of all that is stored between iterations."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict


class Checkpoint(BaseModel):
    """Anything that is stored between iterations. Treat its arrays as read-only."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="constants")

    def but(self, **changes: Any) -> Self:
        """A copy with some fields replaced, and checked as a restored one would be."""
        return type(self)(**{**self.__dict__, **changes})
