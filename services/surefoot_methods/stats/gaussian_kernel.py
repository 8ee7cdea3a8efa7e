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
SMALL = 10_000
"""Up to this many gaps are worked on at once."""


class MaternShape:
    """Matern 5/2, whose functions have two derivatives. It takes five times the squared distance, in lengths."""

    def __call__(self, squares: Floats) -> Floats:
        r = np.sqrt(squares)
        return np.asarray((1 + r + squares / 3) * np.exp(-r))

    def with_rate(self, squares: Floats) -> tuple[Floats, Floats]:
        """The correlation, and its derivative by minus half the argument."""
        r = np.sqrt(squares)
        decay = np.exp(-r) / 3
        rate = (1 + r) * decay
        return 3 * rate + squares * decay, rate

    def spectrum(self) -> tuple[Floats, Floats]:
        """It is a mix of normal spectra. These are their variances, on a grid in logarithms, and their weights."""
        chi = np.geomspace(0.01, 25, FEATURES)
        return 1 / chi, chi**2.5 * np.exp(-chi / 2)


class RationalShape:
    """The rational quadratic of power 2, whose functions are smooth and yet vary on several scales."""

    def __call__(self, squares: Floats) -> Floats:
        return np.asarray((20 / (20 + squares)) ** 2)

    def with_rate(self, squares: Floats) -> tuple[Floats, Floats]:
        share = 20 / (20 + squares)
        value = share * share
        return value, 0.2 * value * share

    def spectrum(self) -> tuple[Floats, Floats]:
        gamma = np.geomspace(0.03, 20, FEATURES)
        return gamma / 10, gamma**2 * np.exp(-gamma)


MATERN, RATIONAL = MaternShape(), RationalShape()


def gaps(a: Floats, b: Floats, categorical: Mask) -> Floats:
    """Differences along the last axis. Any two choices of a categorical are 1 apart."""
    difference = a - b
    if categorical.any():
        difference[..., categorical] = difference[..., categorical] != 0
    return difference


@dataclass(frozen=True)
class Kernel:
    """A function of all variables together, plus one of each variable alone, plus a constant.

    The second part (Duvenaud, Nickisch and Rasmussen 2011) lets a sample speak for every point that shares one
    of its coordinates. Costs that add up over stations, products or shifts are learnt far sooner with it.
    """

    lengths: Floats
    joint: float
    """The variance of the first part, and next of the second."""
    additive: float
    categorical: Mask
    shape: MaternShape | RationalShape = MATERN

    @property
    def variance(self) -> float:
        return LEVEL + self.joint + self.additive

    def __call__(self, a: Floats, b: Floats) -> Floats:
        """The covariance of each row of `a` with each row of `b`."""
        rates = np.sqrt(5) / self.lengths
        if not (self.additive or self.categorical.any()):
            return LEVEL + self.joint * self.shape(cdist(a * rates, b * rates, "sqeuclidean"))
        if len(a) * b.size <= SMALL:
            each = (gaps(a[:, None], b, self.categorical) * rates) ** 2
            ones = np.ones(len(rates))
            return self._sum(each @ ones, self.shape(each) @ ones)
        squares, alone = np.zeros((2, len(a), len(b)))
        for i, rate in enumerate(rates):  # one variable at a time stays in the cache
            own = (
                rate * (a[:, i, None] != b[:, i])
                if self.categorical[i]
                else rate * a[:, i, None] - rate * b[:, i]
            )
            own *= own
            squares += own
            if self.additive:
                alone += self.shape(own)
        return self._sum(squares, alone)

    def _sum(self, squares: Floats, alone: Floats) -> Floats:
        return LEVEL + self.joint * self.shape(squares) + self.additive / len(self.lengths) * alone

    def with_slopes(self, x: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The covariance of one point with each row of `b`, and a row of its derivatives for each."""
        rates = np.sqrt(5) / self.lengths
        r = gaps(x, b, self.categorical) * rates
        joint, joint_rate = self.shape.with_rate((r * r).sum(axis=1))
        alone, alone_rate = self.shape.with_rate(r * r)
        each = self.additive / len(rates)
        slopes = -(self.joint * joint_rate[:, None] + each * alone_rate) * r * (rates * ~self.categorical)
        return LEVEL + self.joint * joint + each * alone.sum(axis=1), slopes

    def draws(self, rng: np.random.Generator, count: int) -> Callable[[Floats], Floats]:
        """Functions from the prior, a column each, as sums of random cosines (Rahimi and Recht 2007).

        What data leave unknown lies in the far tail of the spectrum, which plain draws would miss. So the
        frequencies are spread over its whole range, with weights.
        """
        size, parts = len(self.lengths), 2 if self.additive else 1
        variances, weights = np.tile(self.shape.spectrum(), parts)
        weights *= parts / weights.sum() * np.repeat([self.joint, self.additive][:parts], FEATURES)
        rates = np.sqrt(5 * variances) / self.lengths[:, None]
        rates[:, FEATURES:] *= np.arange(FEATURES * (parts - 1)) % size == np.arange(size)[:, None]
        frequencies = rates * rng.standard_normal(rates.shape) * ~self.categorical[:, None]
        phases, entropy = rng.uniform(0, 2 * np.pi, len(weights)), int(rng.integers(2**63))
        amplitudes = np.sqrt(2 * weights)[:, None] * rng.standard_normal((len(weights), count))
        levels = np.sqrt(LEVEL) * rng.standard_normal(count)

        def at(x: Floats) -> Floats:
            angles = x @ frequencies + phases
            for i in np.flatnonzero(self.categorical):  # each choice is a corner of a simplex
                for choice in np.unique(x[:, i]):
                    corner = np.random.default_rng([entropy, i, int(choice)]).standard_normal(len(weights))
                    angles[x[:, i] == choice] += rates[i] * corner / np.sqrt(2)
            return np.asarray(np.cos(angles) @ amplitudes + levels)

        return at
