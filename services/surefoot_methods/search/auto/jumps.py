"""Rare events that, on a shared seed, befall one point and not its neighbour.

Their chance grows with the distance, so short differences seldom meet one and look exact. Taken at their word,
they give the slope of an ordinary day, and the frame narrows until it could never see an event again.
"""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.pool import LEVEL
from surefoot_methods.search.auto.variance import Rows


class Jumps:
    """The variance that such events add to each contrast of one output. Without shared seeds it is zero."""

    def __init__(self, rows: Rows, output: int) -> None:
        self._rows, self._counts = rows, rows.pool.counts
        self._scatter = rows.pool.scatter[:, output] * (self._counts - 1)
        level, repeated = rows.kinds == LEVEL, self._counts > 1
        self._paired = ~level & (rows.radius > 0) & (rows.radius < tuning.HORIZON) & rows.common
        self._between_seeds = self._scatter[level & repeated & (rows.radius < tuning.SIGHT * tuning.HORIZON)]
        self._largest = self._between_seeds.max(initial=0)
        self._likely = self._are_likely()

    def _are_likely(self) -> bool:
        """Whether differences have mostly been exact, or seeds differ by rare leaps.

        Without either sign, a large miss is a long tail or a wall, which a narrower frame does get rid of.
        """
        repeats = self._scatter[self._paired & (self._counts > 1)]
        if not self._largest or not len(repeats):
            return False
        exact = np.median(repeats) < 1e-20 * self._largest
        return bool(exact or self._largest > tuning.LEAP_RATIO**2 * np.median(self._between_seeds))

    def seen(self, misses: Floats) -> Floats:
        """From the events in sight, and one more: misses far beyond the usual, and as large as those between seeds."""
        if not self._likely or self._paired.sum() < tuning.JUMP_PAIRS:
            return self._spread(0)
        squares = np.maximum(misses * self._counts, self._scatter)[self._paired]
        distance = self._rows.radius[self._paired]
        usual = np.median(squares / distance**2) * np.maximum(distance, 1) ** 2
        rare = (squares > tuning.JUMP_RATIO**2 * usual) & (squares > tuning.JUMP_SHARE**2 * self._largest)
        events = np.minimum(squares[rare], self._largest)
        return self._spread(events.sum() + events.max(initial=0))

    def suspected(self) -> Floats:
        """From one event that has not been seen yet."""
        return self._spread(self._largest * self._likely)

    def _spread(self, squares: float) -> Floats:
        """Over all differences, in proportion to their distance."""
        if not squares:
            return np.zeros(len(self._counts))
        radius = self._rows.radius
        rate = squares / (radius * self._counts)[self._paired].sum()
        return np.where(
            self._rows.kinds == LEVEL, 0, rate * np.minimum(radius, tuning.HORIZON) / self._counts
        )
