"""How far each contrast can be trusted: its noise, plus what the polynomial cannot follow there."""

from dataclasses import dataclass

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.frame import Frame
from surefoot_methods.search.auto.pool import BEND, LEVEL, SLOPE, Pool

TINY = 1e-300
"""Keeps a divisor or a logarithm finite, in any units."""


@dataclass(frozen=True)
class Noise:
    """What replicates say about one output near the centre."""

    deviation: float
    """The standard deviation of one replication."""
    surprise: float
    """A deviation that noise would hardly explain."""
    pooled: Floats
    """The variance of each contrast, if the noise were the same everywhere."""


class Rows:
    """A pool's contrasts as seen from one frame."""

    def __init__(self, pool: Pool, frame: Frame, changes: Floats, *, common: bool) -> None:
        self.pool, self.common = pool, common
        self.matrix, self.kinds = pool.contrasts()
        self._shares = self.matrix * self.matrix
        self.point_radius = np.minimum(frame.radius(pool.points), 1e6)
        self.near = self.point_radius <= max(
            tuning.NEAR, np.sort(self.point_radius)[: tuning.FEWEST_NEAR][-1]
        )
        self.radius = self.mean(self.point_radius**4) ** 0.25
        self.changes = self.mean(changes)
        """How many categorical variables differ from the centre's."""
        self.nearness = 1 / (1 + (self.radius / tuning.HORIZON) ** tuning.FADING)
        self.within_sight = int((self.radius < tuning.SIGHT * tuning.HORIZON).sum())

    def mean(self, at_points: Floats) -> Floats:
        """The mean over the points of each contrast."""
        return np.asarray(self._shares @ at_points)

    def noise(self, output: int) -> Noise:
        """From the replicates that are not high up a wall, where noise is often far greater.

        The largest scatter counts too, so that a rare costly outcome is taken for noise and stays in the mean.
        """
        pool, scatter = self.pool, self.pool.scatter[:, output]
        level = self.mean(pool.smoothed[:, output])
        lowest = level - np.sqrt(scatter / pool.counts)
        deviation, surprise, pooled = 0.0, 0.0, np.zeros(len(level))
        groups = [self.kinds == kind for kind in (SLOPE, BEND, LEVEL)] if self.common else [self.kinds >= 0]
        for group in groups:
            used = group & (pool.counts > 1)
            if not used.any():
                continue
            if not output:
                low = np.quantile(level[self.near], tuning.NOISE_QUANTILE)
                used &= lowest <= max(low, np.sort(lowest[used])[: tuning.FEWEST_LOW_REPLICATES][-1])
            enough = np.sort(self.radius[used])[: tuning.FEWEST_NEAR_REPLICATES][-1]
            used &= self.radius <= max(tuning.NOISE_HORIZONS * tuning.HORIZON, enough)
            freedom = pool.counts[used] - 1
            squares = scatter[used] * freedom
            deviation = float(np.sqrt(squares.sum() / freedom.sum()))
            surprise = max(tuning.SURPRISE * deviation, tuning.SURPRISE_OF_LARGEST * np.sqrt(squares.max()))
            surprise *= 1 + tuning.SURPRISE_FREEDOM / freedom.sum()
            pooled[group] = deviation**2 / pool.counts[group]
        return Noise(deviation, surprise, pooled)

    def variances(
        self, output: int, height: Floats, misses: Floats, freedom: Floats, floor: Floats
    ) -> Floats:
        """The variance of each contrast, as a sum of components fitted to residuals and replicates.

        `height` is how far each point's value lies above the centre's. Both noise and misfit tend to grow
        with it, and misfit grows with distance too.
        """
        counts, slope = self.pool.counts, self.kinds == SLOPE
        height = np.minimum(height / (np.average(height, weights=self.nearness) + TINY), 1e30)
        high, higher = (self.mean(height**power) for power in tuning.HEIGHT_POWERS)
        r = self.radius
        far = [r**power for power in tuning.DISTANCE_POWERS]
        noise = [np.ones(len(r)), high, higher]
        if self.common:
            noise = [part * (self.kinds == kind) for part in [*noise, r**2] for kind in (LEVEL, SLOPE, BEND)]
        misfit = [part * side for part in (*far, higher, self.changes) for side in (slope, ~slope)]
        parts = np.array([part / counts for part in noise] + misfit).T

        repeated = counts > 1
        pure = parts[repeated] * (np.arange(parts.shape[1]) < len(noise))
        sizes = _components(
            np.vstack([parts, pure]),
            np.concatenate([misses + floor, (self.pool.scatter[:, output] / counts + floor)[repeated]]),
            np.concatenate([freedom * self.nearness, ((counts - 1) * self.nearness)[repeated]]),
        )
        return np.asarray(np.maximum(parts @ sizes, floor) / self.nearness)


def _components(parts: Floats, squares: Floats, freedom: Floats) -> Floats:
    """Non-negative sizes with which `parts @ sizes` is the likeliest mean of chi-square `squares`.

    The multiplicative update of Fevotte, Bertin and Durrieu (2009). It starts from equal shares and is
    stopped early, so a component about which the data say little keeps a modest size.
    """
    typical = np.exp(np.average(np.log(squares), weights=freedom))
    squares = np.exp(np.minimum(np.log(squares) - np.log(typical), 60))
    usual = freedom @ parts / (freedom @ (parts > 0) + TINY)
    sizes = np.where(usual > 0, 1 / np.maximum(usual, 1e-3), 0)
    for _ in range(tuning.ROUNDS):
        expected = parts @ sizes + 1e-12
        weights = freedom / expected
        sizes *= ((weights * squares / expected) @ parts + TINY) / (weights @ parts + TINY)
    return np.asarray(typical * sizes)
