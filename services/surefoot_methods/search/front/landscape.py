"""The fitted means of all that decides a point's place on the front: objectives, requirements and failures."""

from dataclasses import dataclass

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.core.method import Context
from surefoot_methods.search.front.breeder import Breeder
from surefoot_methods.search.front.observed import Observed, failure_limit
from surefoot_methods.search.front.pareto import Easing
from surefoot_methods.search.front.surface import Column, FittedMean, Habit

TELLING = 3.0
"""In standard errors. The ends of a front are chosen for lying apart, so two would be too few."""


@dataclass(frozen=True)
class Stance:
    """How the fit's errors are read. Positive is with caution, and negative with hope."""

    objectives: float = 0
    """In standard errors of the fit, as is the next."""
    limits: float = 0
    noises: float = 0
    """In standard errors of one sampled point."""


class Landscape:
    def __init__(
        self, context: Context, observed: Observed, easing: Easing, habits: dict[int, Habit]
    ) -> None:
        space = context.space
        self.breeder, self.habits = Breeder(space), dict(habits)
        self.known = (
            np.where(np.isfinite(space.lower), -np.inf, observed.points.min(axis=0)),
            np.where(np.isfinite(space.upper), np.inf, observed.points.max(axis=0)),
        )
        """How far the samples reach on each side that has no bound. Beyond them a fit would lead on without end."""
        self._easing, objectives = easing, len(easing.least)
        self._tolerances, worked = context.tolerances, observed.counts > 0
        x, categorical = self.breeder.features(observed.points), self.breeder.categorical
        columns = [
            Column(x[worked], categorical, observed.counts[worked], means[worked], squares[worked])
            for means, squares in zip(observed.means.T, observed.squares.T, strict=True)
        ]
        self._spreads = [float(column.means.std()) or 1.0 for column in columns[objectives:]]
        surfaces = [self._fit(index, column) for index, column in enumerate(columns)]
        self._objectives, self._excesses = surfaces[:objectives], surfaces[objectives:]
        self._failures: tuple[FittedMean, float] | None = None
        if observed.failures.any():
            rates, runs = observed.failure_rates, observed.runs.astype(float)
            surface = self._fit(-1, Column(x, categorical, runs, rates, runs * rates * (1 - rates)))
            limit = failure_limit(surface.at(x[worked]))
            if (surface.at(x, -2) > limit).any():  # or else no place is shown to be worse than the rest
                self._failures = surface, limit

    def _fit(self, index: int, column: Column) -> FittedMean:
        surface, self.habits[index] = FittedMean.fit(column, self.habits.get(index))
        return surface

    def prune(self) -> None:
        for surface in (*self._objectives, *self._excesses):
            surface.prune()

    def fitted(self, points: Floats) -> Floats:
        x = self.breeder.features(points)
        return np.column_stack([one.at(x) for one in self._objectives])

    def values(self, points: Floats, stance: Stance) -> Floats:
        """The objectives on their eased scales."""
        x = self.breeder.features(points)
        return self._easing(
            np.column_stack([one.at(x, stance.objectives, stance.noises) for one in self._objectives])
        )

    def telling(self, points: Floats, values: Floats) -> Mask:
        """The objectives in which the best and the worst of these points differ by more than the fit's error."""
        x = self.breeder.features(points)
        ends = zip(self._objectives, values.argmin(axis=0), values.argmax(axis=0), strict=True)
        return np.array([one.rises(x[[best, worst]]) > TELLING for one, best, worst in ends])

    def misses(self, points: Floats, stance: Stance) -> Floats:
        """By how much each point misses the limits, in the outputs' spreads. Zero if it is allowed.

        The fitted mean must keep to a limit, and the cautious one may use its tolerance.
        """
        total = np.zeros(len(points))
        if not (self._excesses or self._failures):
            return total
        x = self.breeder.features(points)
        for surface, tolerance, spread in zip(self._excesses, self._tolerances, self._spreads, strict=True):
            excess = surface.at(x, stance.limits, stance.noises)
            if stance.limits > 0 and tolerance:
                excess = np.maximum(excess - tolerance, surface.at(x))
            total += np.maximum(excess, 0) / spread
        if self._failures:
            surface, limit = self._failures
            total += np.maximum(surface.at(x, stance.limits / 2) - limit, 0)
        return total
