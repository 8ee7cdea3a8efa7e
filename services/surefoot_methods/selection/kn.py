"""The fully sequential procedure of Kim and Nelson (2001), which allows common random numbers."""

from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.stats.precedent import mostly_tied

CELLS = 200_000
"""How many comparisons to make in one array operation."""


def squared_constant(candidates: int, first_stage: int, confidence: float) -> float:
    """The paper's h squared, with its recommended c = 1."""
    freedom = first_stage - 1
    eta = ((2 * (1 - confidence) / (candidates - 1)) ** (-2 / freedom) - 1) / 2
    return float(2 * eta * freedom)


def looks_normal(first: Floats) -> bool:
    """Whether the first stage is free of clear skewness and of ties, in the values and in their differences.

    KN fixes its variances after the first stage. A skewed sample often understates them, and on lognormal
    noise KN then errs twice as often as it promises. Shared seeds can make all rows alike, so the values
    themselves are worth only one row of evidence.
    """
    rounding = 1e-12 * np.abs(first).max()
    if mostly_tied(np.diff(first[np.argsort(first.mean(axis=1))], axis=0), rounding):
        return False
    return not (_skewed(first, 1, rounding) or _skewed(first - first.mean(axis=0), len(first) - 1, rounding))


def still_normal(count: Floats, variance: Floats, jump: Floats) -> bool:
    """Whether later stages, too, are free of a skewness that is both large and beyond chance."""
    least = np.maximum(1, 5 * np.sqrt(6 / np.maximum(count, 1)))
    return not (np.abs(jump) > least * np.sqrt(variance)).any()


def _skewed(rows: Floats, independent: int, rounding: float) -> bool:
    """Whether the rows' mean squared skewness is five standard errors above that of normal samples."""
    n, noisy = rows.shape[1], rows[rows.std(axis=1) > rounding]
    if len(noisy) == 0:
        return False
    standardized = (noisy - noisy.mean(axis=1, keepdims=True)) / noisy.std(axis=1, keepdims=True)
    expected = 6 * (n - 2) / ((n + 1) * (n + 3))
    return bool(((standardized**3).mean(axis=1) ** 2).mean() > expected * (1 + 5 * np.sqrt(2 / independent)))


class Screening(Checkpoint):
    """The survivors of KN, each with one more replication at every stage."""

    survivors: PackedInts
    first: PackedFloats
    """The survivors' first stage, a row each, from which the variance of every difference comes."""
    sums: PackedFloats
    stages: int
    zone: float
    constant: float
    floor: float
    """Added to every variance. Whole-numbered outputs can agree on ten seeds by chance."""

    @classmethod
    def start(cls, first: Floats, zone: float, confidence: float, floor: float = 0.0) -> Self:
        candidates, stages = first.shape
        first = first - first[0]
        before_last = cls(
            survivors=np.arange(candidates),
            first=first,
            sums=first[:, :-1].sum(axis=1),
            stages=stages - 1,
            zone=zone,
            constant=squared_constant(candidates, stages, confidence),
            floor=floor,
        )
        return before_last.screen(first[:, -1:])

    @property
    def finished(self) -> bool:
        return len(self.survivors) == 1

    @property
    def leader(self) -> int:
        return int(self.survivors[self.sums.argmin()])

    def heights(self) -> Floats:
        """For each pair, where its triangular continuation region begins: h^2 S^2 / (2 delta)."""
        variance = np.array([(self.first - row).var(axis=1, ddof=1) for row in self.first]) + self.floor
        return np.asarray(self.constant * variance / (2 * self.zone))

    def screen(self, block: Floats) -> Self:
        """Take a row of new values for each survivor, and eliminate as if they came a stage at a time."""
        paths = self.sums[:, None] + np.cumsum(block - block[0], axis=1)
        heights, alive, done = self.heights(), np.arange(len(block)), 0
        while done < block.shape[1] and len(alive) > 1:
            sums = paths[alive, done : done + max(1, CELLS // len(alive) ** 2)]
            stages = self.stages + done + 1 + np.arange(sums.shape[1])
            slack = np.maximum(0, heights[np.ix_(alive, alive)][:, :, None] - self.zone * stages / 2)
            lead = sums[:, None] - sums[None]
            # An exact tie at the tip of the region goes to the earlier candidate, or it would never end.
            later = (alive[:, None] > alive[None])[:, :, None]
            beaten = ((lead > slack) | ((lead == slack) & later)).any(axis=1)
            stage = int(beaten.any(axis=0).argmax()) if beaten.any() else sums.shape[1] - 1
            alive, done = alive[~beaten[:, stage]], done + stage + 1
        return self.but(
            survivors=self.survivors[alive],
            first=self.first[alive],
            sums=paths[alive, -1],
            stages=self.stages + block.shape[1],
        )

    def stages_left(self) -> Ints:
        """For each survivor, about how many more stages it will run if the true gaps are half of today's."""
        best = self.sums.argmin()
        gaps = (self.sums - self.sums[best]) / self.stages
        left = np.maximum(self.heights()[best] / (gaps / 2 + self.zone / 2) - self.stages, 1)
        left[best] = left.max()
        stages: Ints = np.ceil(np.minimum(left, 1e15)).astype(np.int64)
        return stages
