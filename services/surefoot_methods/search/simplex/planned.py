"""What these methods share: a fixed number of replications a point, planned from the budget."""

from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from surefoot_methods.core.method import Context, Method, S
from surefoot_methods.errors import invalid
from surefoot_methods.space.variable import Whole


class Planned(Method[S]):
    """A method that does not adapt its replications to the noise, and so must choose them at the start."""

    replications: Annotated[Whole, Field(ge=1)] | None = None
    """How many are averaged at each point. By default, as many as let the budget last a typical search."""

    @abstractmethod
    def typical_points(self, dimension: int) -> int:
        """How many points a typical search simulates."""

    @abstractmethod
    def fewest_points(self, dimension: int) -> int:
        """How many points the method needs to get anywhere."""

    def planned_replications(self, context: Context) -> int:
        return self.replications or max(1, context.remaining // self.typical_points(context.space.dimension))

    def check(self, context: Context) -> None:
        points, each = self.fewest_points(context.space.dimension), self.replications or 1
        if context.remaining < points * each:
            raise invalid(
                "budget",
                f"it leaves {context.remaining} replications for the search, but {self.name} needs at least "
                f"{points * each} ({points} points x {each}); raise budget"
                + (" or lower replications" if each > 1 else ""),
            )

    def limit_dimension(self, context: Context, most: int) -> None:
        if context.space.dimension > most:
            raise invalid(
                "method",
                f"{self.name!r} takes at most {most} variables, and there are {context.space.dimension}; "
                "fix some of them, or use auto",
            )
