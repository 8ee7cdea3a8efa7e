"""The part of the space that the model covers, as a unit cube. It is all of it, unless that is far too wide."""

from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Mask, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.search.bayes import tuning
from surefoot_methods.space import Space
from surefoot_methods.space.variable import MAX_MAGNITUDE


class Window(Checkpoint):
    low: PackedFloats
    high: PackedFloats

    @classmethod
    def around(cls, space: Space, starts: Floats) -> Self:
        """The box. Where a side is open or the job gives a `scale`, it ends a few first steps from the starts."""
        scaled = np.array([axis.variable.scale is not None for axis in space.axes], dtype=bool)
        reach = np.where(
            scaled | np.isinf(space.upper - space.lower), tuning.OPEN_SCALES * space.scale, np.inf
        )
        return cls.within(space, starts.min(axis=0) - reach, starts.max(axis=0) + reach)

    @classmethod
    def within(cls, space: Space, low: Floats, high: Floats) -> Self:
        low, high = np.where(space.categorical, -np.inf, low), np.where(space.categorical, np.inf, high)
        return cls(low=np.maximum(low, space.lower), high=np.minimum(high, space.upper))

    @property
    def span(self) -> Floats:
        return self.high - self.low

    def holds(self, x: Floats) -> Mask:
        """For each row. A point may have been rounded to the grid, or repaired, a little way out."""
        return np.asarray((np.abs(x - (self.low + self.high) / 2) <= 0.75 * self.span).all(axis=-1))

    def unit(self, space: Space, x: Floats) -> Floats:
        """Rows as the model sees them. A variable whose `when` does not hold has the start's value."""
        x = space.settled(x)
        return np.where(space.categorical, x, (x - self.low) / self.span)

    def spread(self, space: Space, u: Floats) -> Floats:
        """Rows of the unit cube as points all over the window, each value of a grid as often as any other."""
        half = space.region.step / 2
        return np.asarray(self.low - half + u * (self.span + 2 * half))

    def grown(self, space: Space, best: Floats) -> Self | None:
        """A wider one, if the best point presses against an edge that is no bound."""
        below = (best - self.low < tuning.EDGE * self.span) & (self.low > space.lower)
        above = (self.high - best < tuning.EDGE * self.span) & (self.high < space.upper)
        if not (below | above).any() or self.span.max() > MAX_MAGNITUDE:
            return None
        more = tuning.GROWTH * self.span
        return self.within(space, self.low - below * more, self.high + above * more)

    def widened(self, space: Space) -> Self | None:
        """For when it shows only noise: a wider one, if the space has room."""
        wider = self.within(
            space, self.low - tuning.GROWTH * self.span, self.high + tuning.GROWTH * self.span
        )
        return wider if (wider.span > self.span).any() and self.span.max() <= MAX_MAGNITUDE else None

    def zoomed(self, space: Space, best: Floats, optima: Floats) -> Self | None:
        """A narrower one, if the plausible `optima` lie so close that the model cannot place them any better."""
        off = np.quantile(
            np.abs(self.unit(space, optima) - self.unit(space, best[None])), tuning.SHARP_SHARE, axis=0
        )
        reach = tuning.ZOOM * self.span
        fine = 2 * reach > np.maximum(
            tuning.FINEST_GRID * space.resolution(best), 1e-9 * (np.abs(best) + space.scale)
        )
        fine &= space.numeric & space.active(best)
        if not fine.any() or (off[fine] > tuning.SHARP).any():
            return None
        return self.but(
            low=np.where(fine, np.maximum(best - reach, space.lower), self.low),
            high=np.where(fine, np.minimum(best + reach, space.upper), self.high),
        )
