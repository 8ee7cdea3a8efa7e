"""What a job has already seen of an output's noise, so that a small fresh sample is not taken at its word.

A sample that has missed a rare cost has a low mean and a low variance, and nothing in it says so. The job's
earlier replications do. They only ever widen a bound: every claim still rests on fresh seeds.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats
from surefoot_methods.checkpoint import Checkpoint

UNSEEN_EVENTS = 4
"""A sample with no event is consistent with 3.7 of them at 95% confidence, and z * sqrt(4) is about that."""
SPIKY = 2.0
"""A skewness beyond an exponential's: rare outcomes then carry most of the variance."""
MOST_POINTS, MOST_COORDINATES, MOST_OUTPUTS = 400, 8_000, 16
"""What `Replicates` remembers, so that a checkpoint stays small however long the job."""
LEAST_FREEDOM = 20


def unseen_variance(jump: Floats | float, room: Floats | float, count: Floats | float) -> Floats:
    """The variance that `count` replications may have missed: a few events of size `jump`, within `room`."""
    events = UNSEEN_EVENTS * np.maximum(jump, 0) ** 2 / np.maximum(count, 1)
    return np.asarray(np.minimum(events, np.maximum(room, 0)))


def unseen_between(gap: Floats | float, jump: Floats | float, count: Floats | float) -> Floats:
    """The variance that a constant difference between two points may hide.

    A sure gap is often the price of a rare event that only one of them avoids. So we allow for events of
    size `jump` that come often enough to cancel it; and for a few of them, if the two have been identical.
    """
    return unseen_variance(jump, np.where(gap == 0, np.inf, np.abs(gap) * np.maximum(jump, 0)), count)


def mostly_tied(rows: Floats, rounding: float) -> bool:
    """Whether most of some row is one value, as differences are that wait for a rare event."""
    ties = np.abs(rows - np.median(rows, axis=-1, keepdims=True)) <= rounding
    return bool((ties.mean(axis=-1) > 0.5).any())


def moments(rows: Floats, counts: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """Of each run of `counts` rows, by column and without its NaNs: the count, mean, squares and lean.

    `squares` is the sum of squared deviations. `lean` is the sum of cubes over that, which cannot overflow.
    """
    offsets, known = np.cumsum(counts) - counts, ~np.isnan(rows)
    count = np.add.reduceat(known, offsets, dtype=float)
    mean = np.add.reduceat(np.where(known, rows, 0), offsets) / np.maximum(count, 1)
    # Clipping undoes rounding, so that a constant output has its exact mean and no variance.
    mean = np.nan_to_num(np.clip(mean, np.fmin.reduceat(rows, offsets), np.fmax.reduceat(rows, offsets)))
    deviations = np.where(known, rows - np.repeat(mean, counts, axis=0), 0)
    squares = np.add.reduceat(deviations**2, offsets)
    shares = deviations**2 / np.repeat(np.where(squares > 0, squares, 1), counts, axis=0)
    return count, mean, squares, np.add.reduceat(shares * deviations, offsets)


def jump_of(lean: Floats, count: Floats) -> Floats:
    """The third cumulant over the second, by Fisher's k-statistics; zero for under three values."""
    return np.asarray(np.where(count > 2, lean * count / np.maximum(count - 2, 1), 0.0))


def lent_tail(
    side: int, level: float, count: Floats, mean: Floats, variance: Floats, jump: Floats
) -> tuple[float, float]:
    """The usual jump and variance of the samples that have met a rare outcome and may yet have the mean `level`.

    What befell one close rival may await the rest. One that is clearly worse, such as an overloaded queue,
    says little about their tails.
    """
    some, deviation = np.maximum(count, 1), np.sqrt(variance)
    spiky = side * jump > np.maximum(SPIKY, 4 * np.sqrt(6 / some)) * deviation  # four standard errors
    lenders = spiky & (np.abs(mean - level) <= 3 * deviation / np.sqrt(some))
    if not lenders.any():
        return 0.0, 0.0
    return float(np.median(side * jump[lenders])), float(np.median(variance[lenders]))


class Precedent(Checkpoint):
    """One output's noise near one point."""

    variance: float = 0.0
    jump: float = 0.0
    """The third cumulant over the second: the signed size of a rare event, and zero for symmetric noise."""
    freedom: int = 0
    """How many repeated replications it rests on."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        count, _, squares, lean = (part[0] for part in moments(values[:, None], np.array([len(values)])))
        freedom = len(values) - 1
        return cls(variance=squares[0] / max(freedom, 1), jump=jump_of(lean, count)[0], freedom=freedom)

    @property
    def spiky(self) -> bool:
        return bool(abs(self.jump) > SPIKY * self.variance**0.5)

    @property
    def skewness(self) -> float:
        return float(self.jump / self.variance**0.5) if self.variance else 0.0

    @property
    def reach(self) -> float:
        """The size of a notable outcome, on either side."""
        return max(abs(self.jump), float(self.variance**0.5))

    def times(self, sign: float) -> Self:
        return self.but(jump=sign * self.jump)

    def unseen(self, side: float, values: Floats) -> float:
        """The variance that a fresh sample may have missed, above its mean or, for a side of -1, below."""
        variance = float(values.var(ddof=1)) if np.ptp(values) else 0.0
        # A constant sample of an output that has varied has missed something, on one side or the other.
        jump = side * self.jump if variance else max(side * self.jump, self.variance**0.5 * (not self.spiky))
        return float(unseen_variance(jump, self.variance - variance, len(values)))


class Replicates(Checkpoint):
    """The latest points that ran on several seeds. Their scatter is noise alone, whatever the function's shape."""

    names: list[str] = []
    points: PackedFloats = np.empty((0, 0))
    table: PackedFloats = np.empty((4, 0, 0))
    """The four `moments`, of each point and each of `names`."""

    def add(
        self, points: Floats, counts: Ints, names: list[str], outputs: Floats, chief: Sequence[str]
    ) -> Self:
        """Take in a stage: a row of `outputs` a replication. Of many names, the `chief` are kept first."""
        repeated = counts > 1
        if not repeated.any() or not names:
            return self
        kept = list(dict.fromkeys([*self.names, *chief, *names]))[:MOST_OUTPUTS]
        rows = np.column_stack([outputs, np.full(len(outputs), np.nan)])[np.repeat(repeated, counts)]
        rows = rows[:, [names.index(name) if name in names else -1 for name in kept]]
        points, table = points[repeated], np.array(moments(rows, counts[repeated]))
        if self.names:
            earlier = np.zeros((4, len(self.points), len(kept)))
            earlier[:, :, : len(self.names)] = self.table
            points, table = np.vstack([self.points, points]), np.concatenate([earlier, table], axis=1)
        most = min(MOST_POINTS, MOST_COORDINATES // max(points.shape[1], 1))
        return type(self)(names=kept, points=points[-most:], table=table[:, -most:])

    def near(self, x: Floats, name: str, numeric: Mask) -> Precedent:
        """From the replicates around `x` with its other coordinates, such as choices, and from close rivals."""
        if name not in self.names:
            return Precedent()
        table, offsets = self.table[:, :, self.names.index(name)], np.abs(self.points - x)
        alike = (table[0] > 1) & ~offsets[:, ~numeric].any(axis=1)
        if not alike.any():
            return Precedent()
        nearer = table[:, alike][:, _nearer(offsets[alike], table[0, alike] - 1)]
        if not (own := _pooled(nearer)).variance:
            own = _pooled(table[:, alike])
        count, mean, squares, lean = table
        samples = count, mean, squares / np.maximum(count - 1, 1), jump_of(lean, count)
        for side in (-1, 1):
            jump, variance = lent_tail(side, float(np.median(nearer[1])), *samples)
            if jump > abs(own.jump):
                own = own.but(jump=side * jump, variance=max(variance, own.variance))
        return own


def _nearer(offsets: Floats, freedom: Floats) -> Mask:
    """The nearer half of the replicates, with each variable measured by how far they lie along it."""
    usual = np.median(offsets, axis=0) + 0.1 * offsets.mean(axis=0)
    distances = (offsets / np.where(usual > 0, usual, 1)).sum(axis=1)
    order = np.argsort(distances)
    enough = np.searchsorted(np.cumsum(freedom[order]), max(freedom.sum() / 2, LEAST_FREEDOM))
    return np.asarray(distances <= distances[order[min(enough, len(order) - 1)]])


def _pooled(table: Floats) -> Precedent:
    """Points whose values all lie off the usual level are left out: up a wall, noise is often far greater."""
    level = np.median(table[1])
    off = np.abs(table[1] - level)
    count, mean, squares, lean = table[:, off - np.sqrt(table[2]) <= np.quantile(off, 0.75)]
    freedom = int((count - 1).sum())
    if not squares.any():
        return Precedent(freedom=freedom)
    # Two values cannot show which was the rare one, but the usual level can.
    jumps = np.where(count == 2, np.sign(mean - level) * np.sqrt(2 * squares), jump_of(lean, count))
    weights = squares / squares.max()
    return Precedent(
        variance=(squares / freedom).sum(), jump=weights @ jumps / weights.sum(), freedom=freedom
    )
