"""What a poll says about slope and curvature, and the points that it suggests for the next search step.

This is not in the paper, whose search step may be any finite rule. A poll moves one variable an
iteration; these points move them all, and follow the limits in `require`, which no axis does.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.search.pattern.poll import movable
from surefoot_methods.selection.procedures.contest import Merit
from surefoot_methods.selection.procedures.standings import Standings
from surefoot_methods.space import Space
from surefoot_methods.space.region import Region
from surefoot_methods.stats.regression import LeastSquares

RADII = (1.0, 2.0, 5.0)
"""How far the suggested points may lie from the poll's centre, in steps."""
EXCHANGES_WEIGHED = 400
EXCHANGES_SUGGESTED = 3


class Slopes(Checkpoint):
    """A quadratic without cross terms for each response (a column), in steps from `centre`."""

    centre: PackedFloats
    lengths: PackedFloats
    level: PackedFloats
    gradient: PackedFloats
    curvature: PackedFloats

    @classmethod
    def fit(cls, space: Space, poll: Standings, lengths: Floats) -> Self | None:
        """Fit a poll, whose first point is its centre. None if it moved no number."""
        centre = poll.points[0]
        poll = poll.rows((poll.points == centre)[:, space.categorical].all(axis=1))
        if len(poll) < 2:
            return None
        steps = (poll.points - centre) / lengths
        # Least squares takes the smallest coefficients that fit. Shrinking the squares makes it read a
        # one-sided difference, at a bound, as slope.
        terms = np.column_stack([np.ones(len(poll)), steps, 0.01 * steps**2 / 2])
        found = LeastSquares(terms, poll.means - poll.means[0], poll.counts, cutoff=1e-6).coefficients
        gradient, curvature = np.split(found[1:], 2)
        level = poll.means[0] + found[0]
        return cls(centre=centre, lengths=lengths, level=level, gradient=gradient, curvature=0.01 * curvature)

    def predict(self, points: Floats) -> Floats:
        steps = (points - self.centre) / self.lengths
        return self.level + steps @ self.gradient + steps**2 @ self.curvature / 2

    def suggestions(self, space: Space, merit: Merit, rng: np.random.Generator) -> list[Floats]:
        """Points that the model expects to beat its centre."""
        found = [self.lowest(space, merit, radius) for radius in RADII]
        points = [x for x in found if x is not None]
        if space.discrete.sum() > 1 and (merit.penalties.size or len(space.b)):
            points += self._exchanges(space, merit, rng)
        return points

    def lowest(
        self, space: Space, merit: Merit, radius: float, margins: Floats | float = 0.0
    ) -> Floats | None:
        """The model's best point within `radius` steps, with each requirement met by its margin.

        With a diagonal Hessian, that is the Newton point projected in the Hessian's own metric.
        """
        reach = radius * self.lengths * movable(space, self.centre)
        lower, upper = (
            np.maximum(space.lower, self.centre - reach),
            np.minimum(space.upper, self.centre + reach),
        )
        slope, limits = self.gradient[:, 0], self.gradient[:, 1:].T
        blocked = np.where(slope > 0, lower, upper) == self.centre
        binding = self.level[1:] + radius * np.abs(limits).sum(axis=1) > 0
        # A penalty is about twice its multiplier, so this is the curvature of the Lagrangian.
        curvature = self.curvature @ np.concatenate([[1], merit.penalties * binding / 2])
        least = np.abs(slope[~blocked]).max(initial=0) / radius or np.abs(slope).max() or 1.0
        curvature = np.clip(curvature / least, 1, 1e8)
        newton = self.centre - self.lengths * slope / least / curvature
        step = space.region.step
        region = replace(
            space.region,
            lower=np.where(step > 0, space.snap(lower), lower),
            upper=np.where(step > 0, space.snap(upper), upper),
            scale=self.lengths / np.sqrt(curvature),
            a=np.vstack([space.a, limits / self.lengths]),
        )
        # Far from a requirement, ask only for the part of the way that the radius allows.
        room = np.maximum(-self.level[1:] - margins, -radius * np.linalg.norm(limits, axis=1))
        room += limits @ (self.centre / self.lengths)
        x = _nearest(space, replace(region, b=np.concatenate([space.b, room])), newton)
        if x is not None and binding.any():  # once more, allowing for how the limits bend over that step
            bend = ((x - self.centre) / self.lengths) ** 2 @ np.maximum(self.curvature[:, 1:], 0) / 2
            corrected = _nearest(space, replace(region, b=np.concatenate([space.b, room - bend])), newton)
            x = x if corrected is None else corrected
        return None if x is None else space.repair(x)

    def _exchanges(self, space: Space, merit: Merit, rng: np.random.Generator) -> list[Floats]:
        """The most promising moves of one grid step in two or three variables, which rounding misses."""
        grid = space.resolution(self.centre) * movable(space, self.centre)
        if not grid.any():
            return []
        moves = np.zeros((EXCHANGES_WEIGHED, len(grid)))
        for signs in ([1], [-1], [-1, 0, 1]):
            chosen = rng.choice(np.flatnonzero(grid), EXCHANGES_WEIGHED)
            moves[np.arange(EXCHANGES_WEIGHED), chosen] += rng.choice(signs, EXCHANGES_WEIGHED)
        moves = np.unique(moves[np.count_nonzero(moves, axis=1) > 1], axis=0)
        points = space.snap(self.centre + moves * grid)
        points = points[space.admits(points)]
        return list(points[np.argsort(merit(self.predict(points)), kind="stable")[:EXCHANGES_SUGGESTED]])


def _nearest(space: Space, region: Region, x: Floats) -> Floats | None:
    """The region is often empty, which is much quicker to see without its grid."""
    relaxed = region.project(x, np.ones(len(x), dtype=bool))
    if region.violation(relaxed):
        return None
    if space.region.ties:  # the space has their lattice already, and repairs what rounding cannot
        return relaxed if region.violation(rounded := region.rounded(relaxed)) else rounded
    return region.nearest(relaxed)
