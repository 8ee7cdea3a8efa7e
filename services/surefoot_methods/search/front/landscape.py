"""The fitted means of all that decides a point's place on the front: objectives, requirements and failures."""

from dataclasses import dataclass

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.search.front.moves import Moves
from surefoot_methods.search.front.observed import Observed, failure_limit
from surefoot_methods.search.front.surface import Column, FittedMean, Habit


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
        self, context: Context, observed: Observed, objectives: int, habits: dict[int, Habit]
    ) -> None:
        self.moves, self.habits = Moves(context.space), dict(habits)
        self._tolerances, worked = context.tolerances, observed.counts > 0
        x, categorical = self.moves.features(observed.points), self.moves.categorical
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
            self._failures = surface, failure_limit(np.maximum(surface.at(x[worked]), 0))

    def _fit(self, index: int, column: Column) -> FittedMean:
        surface, self.habits[index] = FittedMean.fit(column, self.habits.get(index))
        return surface

    def values(self, points: Floats, stance: Stance) -> Floats:
        x = self.moves.features(points)
        return np.column_stack([one.at(x, stance.objectives, stance.noises) for one in self._objectives])

    def misses(self, points: Floats, stance: Stance) -> Floats:
        """By how much each point misses the limits, in the outputs' spreads. Zero if it is allowed.

        The fitted mean must keep to a limit, and the cautious one may use its tolerance.
        """
        total = np.zeros(len(points))
        if not (self._excesses or self._failures):
            return total
        x = self.moves.features(points)
        for surface, tolerance, spread in zip(self._excesses, self._tolerances, self._spreads, strict=True):
            excess = surface.at(x, stance.limits, stance.noises)
            if stance.limits > 0 and tolerance:
                excess = np.maximum(excess - tolerance, surface.at(x))
            total += np.maximum(excess, 0) / spread
        if self._failures:
            surface, limit = self._failures
            total += np.maximum(surface.at(x, stance.limits / 2) - limit, 0)
        return total
