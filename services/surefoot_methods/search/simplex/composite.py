"""The textbook response surface study, as Wongoutong and others (2017) give it in section 2."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.core.method import Context, State
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.search.rsm.designs import axial, rotatable_distance, two_level, two_level_size
from surefoot_methods.search.simplex.planned import Planned
from surefoot_methods.search.simplex.search import distinct
from surefoot_methods.space import Space
from surefoot_methods.space.variable import Whole
from surefoot_methods.stats.regression import Fit, Order, Squares, fit

MOST_VARIABLES = 17


class CompositeState(State):
    replications: int
    centre: PackedFloats
    """Where the next design is wanted. Near a bound it is moved inward."""
    observed: PackedFloats | None = None
    """The point of the last design with the lowest mean."""


class CentralComposite(Planned[CompositeState]):
    """Steepest descent until the surface curves, then one central composite design and its minimum.

    The whole answer rests on one quadratic, so it is good where the objective is nearly quadratic and can
    be poor elsewhere; `rsm` goes on refining. From five variables on, the factorial is a fraction of
    resolution 5. The paper takes the stationary point whatever it is. We take it only if it is a minimum,
    and look no further than the design unless the curvature was significant.
    """

    name: ClassVar[str] = "ccd"
    state_type: ClassVar[type[State]] = CompositeState

    centre_points: Annotated[Whole, Field(ge=2, le=1000)] = 5
    """How many times the design holds its centre."""
    significance: Annotated[float, Field(gt=0, lt=1)] = 0.05
    """The level of the test for curvature."""

    def fewest_points(self, dimension: int) -> int:
        return two_level_size(dimension, 5) + self.centre_points + 2 * dimension

    def typical_points(self, dimension: int) -> int:
        return 3 * self.fewest_points(dimension)

    def check(self, context: Context) -> None:
        self.limit_dimension(context, MOST_VARIABLES)
        super().check(context)

    def begin(self, context: Context) -> CompositeState:
        start = context.starts[0]
        return CompositeState(best=start, centre=start, replications=self.planned_replications(context))

    def iterate(
        self, context: Context, state: CompositeState, rng: np.random.Generator
    ) -> Steps[CompositeState]:
        space, each = context.space, state.replications
        frame, corners = _Frame(space, state.centre), two_level(space.dimension, 5)
        design = frame.points(np.vstack([np.zeros(space.dimension), corners]))
        samples = yield from simulate(design, [self.centre_points * each] + [each] * len(corners))
        plane = frame.fit(samples, order=1)
        pure_error = sum((Squares(s.variance * (s.count - 1), s.count - 1) for s in samples), Squares())
        p_value = plane.lack_of_fit(pure_error)
        curved = p_value < self.significance
        state = state.but(shape=design, log={"curvature_p": p_value, "replications": each})

        # Keep enough for the last design, whatever the descent takes.
        left = context.remaining // each - len(corners) - self.centre_points
        steps = left - self.fewest_points(space.dimension)
        if not curved and (lower := (yield from _descend(frame, plane, samples[0], each, steps))):
            log = {**state.log, "move": "descend"}
            return state.but(best=lower.x, centre=lower.x, value=lower.mean, log=log)

        star = frame.points(axial(space.dimension, rotatable_distance(len(corners))))
        samples = samples + (yield from simulate(star, each))
        stop = "fitted" if curved or steps > 0 else "budget"
        return _conclude(frame, state.but(stop=stop), samples, extrapolate=curved)

    def finalists(self, context: Context, state: CompositeState) -> list[Floats]:
        """The fit's minimum was never simulated, so the best point that was stands beside it."""
        return distinct(context, [state.best] if state.observed is None else [state.best, state.observed])


class _Frame:
    """Coded units for a factorial as near `wanted` as the bounds allow."""

    def __init__(self, space: Space, wanted: Floats) -> None:
        self.space = space
        self.half_width = np.minimum(space.scale, (space.upper - space.lower) / 2)
        self.centre = np.clip(wanted, space.lower + self.half_width, space.upper - self.half_width)

    def points(self, coded: Floats) -> Floats:
        return self.space.repair(self.centre + coded * self.half_width)

    def coded(self, points: Floats) -> Floats:
        return np.asarray((points - self.centre) / self.half_width)

    def fit(self, samples: Sequence[Samples], order: Order) -> Fit:
        coded = self.coded(np.array([sample.x for sample in samples]))
        return fit(coded, [sample.mean for sample in samples], order, [sample.count for sample in samples])


def _descend(frame: _Frame, plane: Fit, centre: Samples, each: int, steps: int) -> Steps[Samples | None]:
    """Equation (7), until the response rises. None if that leaves the next design where this one is."""
    slope, lowest = plane.surface.linear, centre
    if not slope.any():
        return None
    for step in range(1, steps + 1):
        x = frame.points(-step * slope / np.abs(slope).max())
        if (x == lowest.x).all():
            break
        (sample,) = yield from simulate([x], each)
        if sample.mean >= lowest.mean:
            break
        lowest = sample
    return lowest if np.abs(frame.coded(_Frame(frame.space, lowest.x).centre)).max() > 0.1 else None


def _conclude(
    frame: _Frame, state: CompositeState, samples: list[Samples], extrapolate: bool
) -> CompositeState:
    """Equations (9) and (10). A bound may cut off the minimum, so the design's own points compete too."""
    surface = frame.fit(samples, order=2).surface
    canonical, design = surface.canonical(), np.array([sample.x for sample in samples])
    options = [*design, frame.points(surface.lowest_within(math.sqrt(frame.space.dimension)))]
    if extrapolate and canonical.kind == "minimum" and canonical.stationary is not None:
        options.append(frame.points(canonical.stationary))
    predicted = surface(frame.coded(np.array(options)))
    return state.but(
        best=options[predicted.argmin()],
        value=float(predicted.min()),
        observed=min(samples, key=lambda sample: sample.mean).x,
        shape=design,
        log={**state.log, "move": "fit", "fit": canonical.kind},
    )
