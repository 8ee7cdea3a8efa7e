"""Nelder-Mead in place of steepest descent, then a quadratic fit (Wongoutong and others 2017)."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, State
from surefoot_methods.core.sampling import Steps
from surefoot_methods.errors import invalid
from surefoot_methods.search.simplex.moves import Mover, MoveRules, Points
from surefoot_methods.search.simplex.search import Positive, SimplexSearch, SimplexState, with_defaults
from surefoot_methods.space import Space
from surefoot_methods.space.variable import Whole
from surefoot_methods.stats.regression import coefficient_count, fit

CORNERS = {"nm1": (-1, -1), "nm2": (1, -1), "nm3": (-1, 1), "nm4": (1, 1)}
"""The factorial's corner at the simplex's right angle. The paper's figure is lost; this is Yates's order."""
REACH = 2.0
"""How far the fit is trusted, as a multiple of the distance to its furthest point."""


class QuadraticState(SimplexState):
    trail: Points | None = None
    """The last points simulated, the oldest first."""


class SimplexQuadratic(SimplexSearch[QuadraticState]):
    """Nelder-Mead until the vertices agree, then the minimum of a quadratic fitted to its last points.

    It suits a smooth objective and a very small budget (Wongoutong and others 2017, section 3). The paper
    takes the stationary point whatever it is. We keep the best vertex instead if the points do not fix the
    quadratic, or if its stationary point is no minimum or is far from them.
    """

    name: ClassVar[str] = "nm-quadratic"
    state_type: ClassVar[type[State]] = QuadraticState
    most_variables: ClassVar[int] = 30

    preset: Literal["nm1", "nm2", "nm3", "nm4"] | None = None
    """The paper's NM(1) to NM(4), which begin on corners of the factorial `start +- scale`, and default to
    one replication a point, a `spread` of 0.1 and one spare point. Without it, the start is a vertex."""
    spread: Positive | None = None
    """Fit once the vertices' means are this close, in the output's units: by default one standard error."""
    spare_points: Annotated[Whole, Field(ge=0, le=1000)] | None = None
    """How many more points the fit uses than it has coefficients: by default twice their number."""

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        paper = {"replications": 1, "spread": 0.1, "spare_points": 1}
        return with_defaults(given, dict.fromkeys(CORNERS, paper))

    def _fit_points(self, dimension: int) -> int:
        needed = coefficient_count(dimension, 2)
        return needed + (2 * needed if self.spare_points is None else self.spare_points)

    def typical_points(self, dimension: int) -> int:
        return self._fit_points(dimension) + 5 * (dimension + 1) * (dimension + 2)

    def check(self, context: Context) -> None:
        if self.preset and self.relative_step:
            raise invalid("method.relative_step", f"{self.preset} takes its edges from `scale`; remove one")
        super().check(context)

    def begin(self, context: Context) -> QuadraticState:
        return QuadraticState(best=context.starts[0], replications=self.planned_replications(context))

    def iterate(
        self, context: Context, state: QuadraticState, rng: np.random.Generator
    ) -> Steps[QuadraticState]:
        space = context.space
        mover = Mover(space, MoveRules(greedy=True), state.replications)
        if state.simplex is None:
            state = yield from self.build(mover, state, *self._first_simplex(context))
        else:
            state = yield from self.advance(mover, state, state.simplex)
        wanted, tried = self._fit_points(space.dimension), Points.of(mover.tried)
        trail = (state.trail + tried if state.trail else tried)[-wanted:]

        stop = state.stop or ("spread" if len(trail) == wanted and self._level(state) else None)
        left = context.remaining - len(tried) * mover.replications
        if stop is None and left < (space.dimension + 2) * state.replications:
            stop = "budget"  # the next move might not fit, and the fit would then never be made
        state = state.but(trail=trail, stop=stop)
        return state if stop is None else _conclude(space, state, trail)

    def _first_simplex(self, context: Context) -> tuple[Floats, Floats]:
        """Beyond two variables, the corner's signs repeat."""
        if self.preset is None:
            return context.starts[0], self.first_edges(context)
        offset = np.resize(CORNERS[self.preset], context.space.dimension) * context.space.scale
        return context.space.repair(context.starts[0] + offset), -2 * offset

    def _level(self, state: QuadraticState) -> bool:
        """The stopping test of step 1."""
        assert state.simplex is not None
        return bool(np.ptp(state.simplex.means) < (self.spread or np.median(state.simplex.errors)))


def _conclude(space: Space, state: QuadraticState, trail: Points) -> QuadraticState:
    """Equations (9) and (10), in the points' principal axes, since a simplex leaves a long thin trail."""
    middle = trail.x.mean(axis=0)
    coded, lengths, axes = np.linalg.svd((trail.x - middle) / space.scale, full_matrices=False)
    wide = lengths > 1e-7 * lengths[0]
    coded, to_space = coded[:, wide], lengths[wide, None] * axes[wide] * space.scale

    def declined(reason: str) -> QuadraticState:
        return state.but(log={**state.log, "fit": reason})

    if not wide.any() or not (fitted := fit(coded, trail.means, order=2)).determined:
        return declined("undetermined")
    canonical = fitted.surface.canonical()
    if canonical.kind != "minimum" or canonical.stationary is None:
        return declined(canonical.kind)
    if np.linalg.norm(canonical.stationary) > REACH * np.linalg.norm(coded, axis=1).max():
        return declined("too far")
    best = space.repair(middle + canonical.stationary @ to_space)
    value, at_vertex = fitted.surface((np.array([best, state.best]) - middle) @ np.linalg.pinv(to_space))
    if value > at_vertex:
        return declined("outside the region")
    return state.but(best=best, value=float(value), error=None, log={**state.log, "fit": "minimum"})
