"""The prior of a Gaussian process: how alike it takes a function to be at two points of the unit cube."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from surefoot_methods.arrays import Floats, Mask

LEVEL = 1.0
"""The prior variance of the function's overall level, in units of that of the data."""
FEATURES = 512
"""The cosines in each part of a sample path."""


def matern(r: Floats) -> Floats:
    """The Matern 5/2 correlation, at distances that are already multiplied by the root of 5."""
    return np.asarray((1 + r * (1 + r / 3)) * np.exp(-r))


def matern_with_rate(r: Floats) -> tuple[Floats, Floats]:
    """The correlation, and its derivative by minus half the square of `r`."""
    decay = np.exp(-r)
    rate = (1 + r) * decay / 3
    return 3 * rate + r * r * decay / 3, rate


def gaps(a: Floats, b: Floats, categorical: Mask) -> Floats:
    """Differences along the last axis. Any two choices of a categorical are 1 apart."""
    difference = a - b
    if categorical.any():
        difference[..., categorical] = difference[..., categorical] != 0
    return difference


@dataclass(frozen=True)
class Kernel:
    """A Matern 5/2 function of all variables together, plus one of each variable alone, plus a constant.

    The second part (Duvenaud, Nickisch and Rasmussen 2011) lets a sample speak for every point that shares one
    of its coordinates. Costs that add up over stations, products or shifts are learnt far sooner with it.
    """

    lengths: Floats
    joint: float
    """The variance of the first part, and next of the second."""
    additive: float
    categorical: Mask

    @property
    def variance(self) -> float:
        return LEVEL + self.joint + self.additive

    def __call__(self, a: Floats, b: Floats) -> Floats:
        """The covariance of each row of `a` with each row of `b`."""
        rates = np.sqrt(5) / self.lengths
        if not (self.additive or self.categorical.any()):
            return LEVEL + self.joint * matern(cdist(a * rates, b * rates))
        squares, alone = np.zeros((2, len(a), len(b)))
        for i, rate in enumerate(rates):  # one variable at a time stays in the cache
            r = rate * (a[:, i, None] != b[:, i] if self.categorical[i] else np.abs(a[:, i, None] - b[:, i]))
            squares += r * r
            if self.additive:
                alone += matern(r)
        return LEVEL + self.joint * matern(np.sqrt(squares)) + self.additive / len(rates) * alone

    def with_slopes(self, x: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The covariance of one point with each row of `b`, and a row of its derivatives for each."""
        rates = np.sqrt(5) / self.lengths
        r = gaps(x, b, self.categorical) * rates
        joint, joint_rate = matern_with_rate(np.sqrt((r * r).sum(axis=1)))
        alone, alone_rate = matern_with_rate(np.abs(r))
        each = self.additive / len(rates)
        slopes = -(self.joint * joint_rate[:, None] + each * alone_rate) * r * (rates * ~self.categorical)
        return LEVEL + self.joint * joint + each * alone.sum(axis=1), slopes

    def draws(self, rng: np.random.Generator, count: int) -> Callable[[Floats], Floats]:
        """Functions from the prior, a column each, as sums of random cosines (Rahimi and Recht 2007).

        The spectrum is a normal over the root of a chi-square. What data leave unknown lies in its far tail,
        which plain draws would miss, so the chi-square runs over a grid in logarithms, with weights.
        """
        size, parts = len(self.lengths), 2 if self.additive else 1
        chi = np.tile(np.geomspace(0.01, 25, FEATURES), parts)
        weights = chi**2.5 * np.exp(-chi / 2)
        weights *= parts / weights.sum() * np.repeat([self.joint, self.additive][:parts], FEATURES)
        rates = np.sqrt(5 / chi) / self.lengths[:, None]
        rates[:, FEATURES:] *= np.arange(FEATURES * (parts - 1)) % size == np.arange(size)[:, None]
        frequencies = rates * rng.standard_normal(rates.shape) * ~self.categorical[:, None]
        phases, entropy = rng.uniform(0, 2 * np.pi, len(chi)), int(rng.integers(2**63))
        amplitudes = np.sqrt(2 * weights)[:, None] * rng.standard_normal((len(chi), count))
        levels = np.sqrt(LEVEL) * rng.standard_normal(count)

        def at(x: Floats) -> Floats:
            angles = x @ frequencies + phases
            for i in np.flatnonzero(self.categorical):  # each choice is a corner of a simplex
                for choice in np.unique(x[:, i]):
                    corner = np.random.default_rng([entropy, i, int(choice)]).standard_normal(len(chi))
                    angles[x[:, i] == choice] += rates[i] * corner / np.sqrt(2)
            return np.asarray(np.cos(angles) @ amplitudes + levels)

        return at
