"""One iteration's replications: the designs that it runs, and the models that it fits to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.search.rsm.designs import Resolution, axial, two_level, two_level_size
from surefoot_methods.search.rsm.recipes import Recipe
from surefoot_methods.search.rsm.region import RegionOfInterest
from surefoot_methods.search.rsm.state import Reading
from surefoot_methods.stats.polynomial import Polynomial
from surefoot_methods.stats.regression import ROUNDING, Order, Squares, fit

LARGEST_VALUE = 1e140
"""Values are clipped to this, so that their squares can be summed."""
ITERATIONS_WANTED = 6
LARGEST_FRACTION = 512
LOGGED_DIMENSIONS = 10


def resolution(recipe: Recipe, dimension: int, budget: int) -> Resolution | None:
    """The richest fraction that leaves room for several iterations, or None for the full factorial."""
    if recipe.design == "full":
        return None
    richer: tuple[Resolution, ...] = (5, 4)
    for choice in richer:
        corners = two_level_size(dimension, choice)
        if corners <= LARGEST_FRACTION and ITERATIONS_WANTED * (corners + 2 * dimension) <= budget:
            return choice
    return 3


def first_iteration_size(recipe: Recipe, dimension: int, budget: int) -> int:
    """The most that a run's first iteration needs: a composite design, and two centres to compare."""
    corners = two_level_size(dimension, resolution(recipe, dimension, budget))
    return corners + 2 * dimension + 1 + 2 * recipe.centre_runs


@dataclass(frozen=True)
class Metamodel:
    """A surface in coded units, with the p-values of its two tests."""

    order: Order
    surface: Polynomial
    noise: Squares
    """The pure error of one replication."""
    misfit: Squares
    replications: int
    """At each point of the design."""
    lack_of_fit: float
    significance: float
    level: float

    @property
    def fits(self) -> bool:
        return self.lack_of_fit >= self.level

    @property
    def significant(self) -> bool:
        return self.significance < self.level

    def log(self) -> dict[str, Any]:
        surface = self.surface
        shown = self.order == 2 and len(surface.linear) <= LOGGED_DIMENSIONS
        return {
            "constant": surface.constant,
            "linear": surface.linear.tolist(),
            **({"quadratic": surface.quadratic.tolist()} if shown else {}),
            "noise": self.noise.mean**0.5,
            "lack_of_fit_p": self.lack_of_fit,
            "significance_p": self.significance,
        }


class Experiment:
    """Runs the stages of one iteration, within an allowance of replications.

    The papers' "evaluation" is the mean of `replications` replications: raising that number is how noise
    is reduced. The quadratic's design adds axial points to the plane's, whose results it reuses.
    """

    def __init__(self, recipe: Recipe, region: RegionOfInterest, budget: int, allowance: int) -> None:
        self.recipe, self.region, self.allowance = recipe, region, allowance
        dimension = region.space.dimension
        corners = two_level(dimension, resolution(recipe, dimension, budget))
        # A design that has moved has lost its centre point, which the tests for curvature need.
        middle = np.zeros((int(region.shift.any()), dimension))
        star = axial(dimension, recipe.axial_distance(dimension, len(corners)))
        self._design = np.vstack([corners, middle, star])
        self._sizes = {1: len(corners) + len(middle), 2: len(self._design)}
        self.replications = 1
        self.spent = 0
        self.points: Floats = np.empty((0, dimension))
        self._means: Floats = np.empty(0)
        self._scatter = Squares()

    @property
    def design_size(self) -> int:
        return len(self._design)

    @property
    def spare(self) -> int:
        """The evaluations left once the next centre is paid for."""
        return (self.allowance - self.spent) // self.replications - self.recipe.centre_runs

    def read(self, points: Floats | list[Floats], evaluations: int) -> Steps[list[Reading]]:
        count = evaluations * self.replications
        means, squares = yield from self._sample(points, count)
        return [
            Reading(x=x, count=count, mean=mean, squares=total)
            for x, mean, total in zip(points, means.tolist(), squares.tolist(), strict=True)
        ]

    def read_centre(self, x: Floats) -> Steps[Reading]:
        (reading,) = yield from self.read([x], self.recipe.centre_runs)
        return reading

    def model(self, centre: Reading, order: Order) -> Steps[Metamodel]:
        """Run what is missing of the design for this order, then fit and test (Nicolai, 2.1.2 to 2.1.6)."""
        points = self.region.lay_out(self._design[len(self.points) : self._sizes[order]])
        means, squares = yield from self._sample(points, self.replications)
        self.points, self._means = np.vstack([self.points, points]), np.append(self._means, means)
        self._scatter += Squares(float(squares.sum()), len(points) * (self.replications - 1))

        counts = np.append(np.full(len(self.points), self.replications), centre.count)
        distinct, means, counts, between = _merge(
            np.vstack([self.points, centre.x]), np.append(self._means, centre.mean), counts
        )
        noise = self._scatter + centre.scatter + between
        fitted = fit(self.region.coded(distinct), means, order, counts)
        tests = fitted.lack_of_fit(noise), fitted.significance(noise)
        level = self.recipe.significance
        return Metamodel(order, fitted.surface, noise, fitted.residual, self.replications, *tests, level)

    def _sample(self, points: Floats | list[Floats], count: int) -> Steps[tuple[Floats, Floats]]:
        samples = yield from simulate(points, count)
        self.spent += len(samples) * count
        values = np.array([sample.values for sample in samples]).clip(-LARGEST_VALUE, LARGEST_VALUE)
        # Measured from the first replication, equal values have a scatter of exactly zero.
        offsets = values - values[:, :1]
        drift = offsets.mean(axis=1)
        return values[:, 0] + drift, ((offsets - drift[:, None]) ** 2).sum(axis=1)


def _merge(points: Floats, means: Floats, counts: Ints) -> tuple[Floats, Floats, Ints, Squares]:
    """Pool the points that a bound or a grid has made equal. Their differences are pure error."""
    labels: dict[bytes, int] = {}
    group = np.array([labels.setdefault(x.tobytes(), len(labels)) for x in points + 0.0])
    if len(labels) == len(points):
        return points, means, counts, Squares()
    totals = np.bincount(group, counts)
    pooled = np.bincount(group, counts * means) / totals
    gaps = means - pooled[group]
    gaps[np.abs(gaps) <= ROUNDING * np.abs(means)] = 0
    between = Squares(float(counts @ gaps**2), len(points) - len(labels))
    return points[np.unique(group, return_index=True)[1]], pooled, totals.astype(np.int64), between
