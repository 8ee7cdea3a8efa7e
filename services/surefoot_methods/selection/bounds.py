"""Estimated means, and bounds on them that stay valid when the data decide how many samples to take."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy import optimize, special

from surefoot_methods.arrays import Floats, Mask

Side: TypeAlias = Literal["below", "above"]

SMALL = 20
"""The largest sample size that gets a share of the error rate to itself."""
PRIOR = 4
"""The mixture's prior sample size. Its bound is tightest at ten to twenty times as many replications."""
UNSEEN = 0.6
"""Outcomes too rare to have been seen can move a mean by z^2 / 2n jumps; this rounds the half up."""


@lru_cache(maxsize=256)
def tail_within(tail: float, span: float) -> float:
    """The tail of a bound that must hold at every sample size from some n to `span` times n.

    It is the chance that Brownian motion crosses a square-root boundary, by Siegmund (1985, theorem 4.21).
    """

    def excess(z: float) -> float:
        density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return float(density * ((z - 1 / z) * np.log(span) / 2 + 2 / z) - min(tail, 0.4))

    return float(special.ndtr(-optimize.brentq(excess, 1, 40)))


@dataclass(frozen=True)
class Estimates:
    """Arrays of one shape. Without a degree of freedom, an estimate's bounds are infinite."""

    mean: Floats
    error: Floats
    count: Floats
    freedom: Floats
    grain: Floats
    """How far the mean would move if one replication took a value that has not been seen yet."""
    below: Floats
    """The standard error that rare low outcomes would add, of which the sample may hold too few."""
    above: Floats
    blind_below: Mask
    """Whether a tail on that side is too thin to give any bound."""
    blind_above: Mask

    def margin(self, tail: float, side: Side, *, anytime: bool = False) -> Floats:
        """How far the true mean may lie on that side, but for a chance of `tail`.

        With `anytime`, that chance covers all sample sizes at once. Half of it is split evenly over the
        small sizes, where Student's t is exact. The other half goes to the one-sided normal mixture of
        Robbins (1970), as Howard and others (2021) bound it. That is exact for a known variance; ours is
        estimated, so the boundary becomes the quantile of t that has the same tail.
        """
        z = np.full(self.mean.shape, -special.ndtri(tail))
        if anytime:
            growth = 1 + np.maximum(self.count, SMALL) / PRIOR
            mixture = np.sqrt(2 * growth / (growth - 1) * np.log1p(np.sqrt(growth) / tail))
            z = np.where(self.count <= SMALL, -special.ndtri(tail / 2 / SMALL), mixture)
        t = -special.stdtrit(np.maximum(self.freedom, 1), special.ndtr(-z))
        unseen = np.hypot(z * getattr(self, side), UNSEEN * z**2 * self.grain)
        bounded = (self.freedom >= 1) & ~(self.blind_below if side == "below" else self.blind_above)
        return np.where(bounded, np.hypot(t * self.error, unseen), np.inf)

    @property
    def at_face_value(self) -> Self:
        """With thin tails taken as they seem, for steering."""
        never = np.zeros(self.mean.shape, dtype=bool)
        return replace(self, blind_below=never, blind_above=never)

    @property
    def doubt(self) -> Floats:
        """The standard error with all that may be unseen, which is what more replications would reduce."""
        return np.asarray(np.hypot(np.hypot(self.error, self.grain), np.maximum(self.below, self.above)))

    def column(self, index: int | slice) -> Self:
        return type(self)(*(table[:, index] for table in vars(self).values()))

    def where(self, condition: Mask, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.where(condition, ours, theirs) for ours, theirs in pairs))

    def minus(self, reference: int) -> Self:
        """Differences from one entry, as if independent, with the degrees of freedom of Welch (1947)."""
        error = np.hypot(self.error, self.error[reference])
        share = np.divide(self.error, error, out=np.full(len(error), 0.5), where=error > 0) ** 2
        own = np.maximum(self.freedom, 1)
        freedom = 1 / (share**2 / own + (1 - share) ** 2 / own[reference])
        known = (self.freedom >= 1) & (self.freedom[reference] >= 1)
        return type(self)(
            self.mean - self.mean[reference],
            error,
            np.minimum(self.count, self.count[reference]),
            np.where(known, np.maximum(freedom, 1), 0.0),
            np.hypot(self.grain, self.grain[reference]),
            np.hypot(self.below, self.above[reference]),
            np.hypot(self.above, self.below[reference]),
            self.blind_below | self.blind_above[reference],
            self.blind_above | self.blind_below[reference],
        )
