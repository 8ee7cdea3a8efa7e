"""Random steps in a space of any kind, and its points as a Gaussian process sees them."""

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.space import Space

OPEN_WIDTH = 10
"""In first steps: what stands for the range of a variable that lacks a bound."""
BLENDED, CROSSED, MOVED = 0.25, 0.15, 0.15
"""The shares of children that lie between two parents, mix their coordinates, or get one of the space's own moves."""
MOST_REARRANGED = 8


class Breeder:
    def __init__(self, space: Space) -> None:
        self.space, self.categorical = space, space.categorical
        ranges = np.where(
            np.isfinite(space.upper - space.lower), space.upper - space.lower, OPEN_WIDTH * space.scale
        )
        self._widths = np.where(self.categorical, 1, ranges)
        self._origin = np.where(np.isfinite(space.lower), space.lower, space.start - self._widths / 2)

    def features(self, points: Floats) -> Floats:
        """In the unit cube, and alike for points that differ only where it has no effect."""
        return np.asarray((self.space.settled(points) - self._origin) / self._widths)

    def stepped(self, points: Floats, sizes: Floats, rng: np.random.Generator) -> Floats:
        """Normal steps of these shares of each range. A choice or an item changes with a chance that grows with it."""
        space, sizes = self.space, np.broadcast_to(sizes, points.shape)
        deviations = sizes * self._widths * ~space.arranged
        # A step far below a grid's spacing would always round back, so it is made seldom and whole instead.
        least = 0.6 * space.resolution(space.snap(points))
        whole = rng.random(points.shape) * least < deviations
        moved = points + np.maximum(deviations, least) * whole * rng.standard_normal(points.shape)
        if self.categorical.any():
            choices = np.floor(rng.random(points.shape) * np.where(self.categorical, space.upper + 1, 0))
            changed = np.where(rng.random(points.shape) < 2 * sizes, choices, points)
            moved = np.where(self.categorical, changed, moved)
        if space.arranged.any():
            moved, times = space.snap(moved), rng.poisson(sizes[:, space.arranged].sum(axis=1))
            for turn in range(min(times.max(), MOST_REARRANGED)):
                moved[times > turn] = space.varied(moved[times > turn], rng, space.arranged)
        return np.asarray(moved)

    def leapt(self, points: Floats, rng: np.random.Generator) -> Floats:
        """With one coordinate of each drawn anew from all its range."""
        drawn = self.space.scattered(rng, len(points), points.mean(axis=0))
        return np.where(
            np.arange(points.shape[1]) == rng.integers(points.shape[1], size=(len(points), 1)), drawn, points
        )

    def bred(self, parents: Floats, count: int, largest: float, rng: np.random.Generator) -> Floats:
        """Children by steps of all sizes in some of the variables, some of them from a mix of two parents."""
        first, second = parents[rng.integers(len(parents), size=(2, count))]
        way, shape = rng.random((count, 1)), first.shape
        share = np.where(way < BLENDED, rng.uniform(-0.3, 0.7, (count, 1)), 0.0) * ~self.categorical
        share = np.where(way > 1 - CROSSED, rng.random(shape) < 0.5, share)
        sizes, draws = largest * 0.02 ** rng.random((count, 1)), rng.random(shape)
        changed = draws <= np.maximum(rng.random((count, 1)) ** 2, draws.min(axis=1, keepdims=True))
        sizes = np.where(self.categorical | self.space.arranged, np.sqrt(sizes) / 2, sizes) * changed
        children = self.stepped(first + share * (second - first), sizes, rng)
        # Those moves keep a sum as it is, which a free step hardly ever does.
        moved = int(MOVED * count)
        children[-moved:] = self.space.varied(first[-moved:], rng)
        return children

    def mended(self, points: Floats, repairs: int) -> tuple[Floats, Mask]:
        """The points on the grid and within the bounds, and which of them are in the space.

        A repair takes far longer than a prediction, so only the first few that break a constraint get one.
        """
        points = self.space.snap(points)
        inside = self.space.violation(points) == 0
        if len(rows := np.flatnonzero(~inside)[:repairs]):
            points[rows], inside[rows] = self.space.repair(points[rows]), True
        return points, inside
