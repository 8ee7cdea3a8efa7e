"""Random steps in a space of any kind, and its points as a Gaussian process sees them."""

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.space import Space

OPEN_WIDTH = 10
"""In first steps: what stands for the range of a variable that lacks a bound."""


class Moves:
    def __init__(self, space: Space) -> None:
        self.space, self.categorical = space, space.categorical
        ranges = space.upper - space.lower
        self.widths = np.where(
            self.categorical, 1, np.where(np.isfinite(ranges), ranges, OPEN_WIDTH * space.scale)
        )
        self._origin = np.where(np.isfinite(space.lower), space.lower, space.start - self.widths / 2)
        self._conditional = any(variable.when for variable in space.variables.values())

    def features(self, points: Floats) -> Floats:
        return np.asarray((points - self._origin) / self.widths)

    def stepped(self, points: Floats, sizes: Floats, rng: np.random.Generator) -> Floats:
        """Normal steps of these shares of each range. A choice changes with a chance of twice that share."""
        space = self.space
        deviations = sizes * self.widths
        # A step far below a grid's spacing would always round back, so it is made seldom and whole instead.
        least = 0.6 * space.resolution(points.mean(axis=0))
        whole = rng.random(points.shape) * least < deviations
        moved = points + np.maximum(deviations, least) * whole * rng.standard_normal(points.shape)
        if self.categorical.any():
            choices = np.floor(rng.random(points.shape) * np.where(self.categorical, space.upper + 1, 0))
            changed = np.where(rng.random(points.shape) < 2 * sizes, choices, points)
            moved = np.where(self.categorical, changed, moved)
        return np.asarray(moved)

    def bred(self, parents: Floats, count: int, largest: float, rng: np.random.Generator) -> Floats:
        """Children by steps of all sizes in some of the variables, and by blending or crossing two parents."""
        first, second = parents[rng.integers(len(parents), size=(2, count))]
        way, shape = rng.random((count, 1)), first.shape
        share = np.where(way < 0.25, rng.uniform(-0.3, 0.7, (count, 1)), 0.0) * ~self.categorical
        share = np.where(way > 0.85, rng.random(shape) < 0.5, share)
        sizes = largest * 0.02 ** rng.random((count, 1))
        draws = rng.random(shape)
        changed = draws <= np.maximum(rng.random((count, 1)) ** 2, draws.min(axis=1, keepdims=True))
        sizes = np.where(self.categorical, np.sqrt(sizes) / 2, sizes) * changed
        return self.stepped(first + share * (second - first), sizes, rng)

    def settled(self, points: Floats, repairs: int) -> tuple[Floats, Mask]:
        """The points on the grid and within the bounds, and which of them are in the space.

        A repair takes far longer than a prediction, so only the first few that break a constraint get one.
        """
        space = self.space
        points = space.snap(points)
        inside = space.admits(points)
        if len(mended := np.flatnonzero(~inside)[:repairs]):
            points[mended], inside[mended] = space.repair(points[mended]), True
        return points, inside
