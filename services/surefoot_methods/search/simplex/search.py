"""What the simplex methods share: their state, their first simplex, one iteration and the stopping rules."""

from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import Field

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Handles, State
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.simplex.geometry import extent, span
from surefoot_methods.search.simplex.moves import Mover, Points
from surefoot_methods.search.simplex.planned import Planned
from surefoot_methods.space.variable import Number

Positive = Annotated[Number, Field(gt=0)]

DIVERGED = 1e15
"""A simplex this many first steps wide is chasing an objective that has no minimum."""
DISTINCT = 0.01
"""Finalists closer than this many first steps are not worth telling apart."""


class SimplexState(State):
    replications: int
    simplex: Points | None = None
    """The vertices, the best first; None until they have been simulated."""


T = TypeVar("T", bound=SimplexState)


class SimplexSearch(Planned[T]):
    """Sizes are measured in first steps (each variable's `scale`), so units and origins do not matter."""

    handles: ClassVar[Handles] = Handles.CONSTRAINTS | Handles.EQUALITIES
    most_variables: ClassVar[int] = 500

    tolerance: Positive = 1e-4
    """Stop when every vertex is within this many first steps of the best."""
    relative_tolerance: Positive | None = None
    """Also stop when they are within this share of the best vertex's norm: Humphrey and Wilson's eta."""
    relative_step: Positive | None = None
    """Make every first edge this multiple of the start's largest coordinate: Humphrey and Wilson's tau."""

    def fewest_points(self, dimension: int) -> int:
        return 2 * dimension + 4  # the first simplex, and the dearest move

    def check(self, context: Context) -> None:
        self.limit_dimension(context, self.most_variables)
        super().check(context)

    def first_edges(self, context: Context) -> Floats:
        """The paper's `tau * max(x)` would be negative or zero for such a start, so both are guarded."""
        scale, largest = context.space.scale, float(np.abs(context.starts[0]).max())
        edge = (self.relative_step or 0.0) * largest
        return np.full(len(scale), edge) if edge > 10 * self.tolerance * scale.min() else scale

    def build(self, mover: Mover, state: T, x: Floats, edges: Floats) -> Steps[T]:
        """Simulate a new simplex at `x`."""
        simplex = Points.of((yield from mover.measure(span(mover.space, x, edges)))).ranked()
        # Replications that agree are wasted, unless all vertices agree too, as on a plateau of rare events.
        noiseless = np.ptp(simplex.means) > 0 and not any(np.ptp(sample.values) for sample in mover.tried)
        each = 1 if noiseless and self.replications is None else state.replications
        return self._arrive(mover, state, simplex, "build", replications=each)

    def advance(self, mover: Mover, state: T, simplex: Points) -> Steps[T]:
        """Make one move."""
        return self._arrive(mover, state, *(yield from mover.move(simplex)))

    def _arrive(self, mover: Mover, state: T, simplex: Points, move: str, **changes: Any) -> T:
        size = extent(mover.space, simplex.x)
        return state.but(
            simplex=simplex,
            shape=simplex.x,
            stop="diverged" if size > DIVERGED else "simplex_size" if self._small(simplex, size) else None,
            log={"move": move, "size": size, "replications": mover.replications},
            **leader(simplex, mover.replications),
            **changes,
        )

    def _small(self, simplex: Points, size: float) -> bool:
        """Test (7) of Humphrey and Wilson can never pass at the origin, so `tolerance` always applies too."""
        if self.relative_tolerance is None or size <= self.tolerance:
            return size <= self.tolerance
        longest = np.linalg.norm(simplex.x - simplex.x[0], axis=1).max()
        return bool(longest <= self.relative_tolerance * np.linalg.norm(simplex.x[0]))

    def finalists(self, context: Context, state: T) -> list[Floats]:
        return distinct(context, [state.best, *(state.simplex.x[:3] if state.simplex else [])])


def leader(ranked: Points, replications: int) -> dict[str, Any]:
    """The fields of a state that recommends the first of these points."""
    error = float(ranked.errors[0]) if replications > 1 else None
    return {"best": ranked.x[0], "value": float(ranked.means[0]), "error": error}


def distinct(context: Context, points: list[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for x in points:
        if all((np.abs(x - other) > DISTINCT * context.space.scale).any() for other in kept):
            kept.append(x)
    return kept


def with_defaults(given: Any, presets: dict[str, dict[str, Any]]) -> Any:
    """A method's options, with its preset's values for those that were left out."""
    if isinstance(given, dict) and isinstance(preset := given.get("preset"), str):
        return presets.get(preset, {}) | given
    return given
