"""The part of the space that a calibration's design covers, and the coordinates in which it is an ellipsoid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.space import Space

OPEN_RANGE = 10
"""An unbounded variable's range is taken as so many first steps."""


@dataclass(frozen=True)
class Patch:
    """The points whose working coordinates are `axes @ u` from the centre's, with |u| <= 1.

    A working coordinate is the space's own, unless it has a power. A rate that the targets cannot tell from zero
    is flat in logarithms, and what it would do if it were larger cannot be seen there. With the power 1 it is
    worked on as it is, and with -1, for a duration that may be endless, as its reciprocal.
    """

    space: Space
    centre: Floats
    free: Ints
    axes: Floats
    powers: Floats

    def working(self, x: Floats) -> Floats:
        w, bent = x[..., self.free], self.powers != 0
        w[..., bent] = np.exp(self.powers[bent] * w[..., bent]) / self.powers[bent]
        return w

    def plain(self, w: Floats) -> Floats:
        """The space's free coordinates."""
        x, bent = w.copy(), self.powers != 0
        x[..., bent] = np.log(np.clip(w, *self.bounds)[..., bent] * self.powers[bent]) / self.powers[bent]
        return x

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.working(self.space.lower), self.working(self.space.upper)

    @cached_property
    def ranges(self) -> Floats:
        low, high = self.bounds
        return np.where(np.isfinite(high - low), high - low, OPEN_RANGE * self.space.scale[self.free])

    @cached_property
    def scale(self) -> Floats:
        """Of a first step."""
        return np.where(self.powers != 0, self.ranges / 5, self.space.scale[self.free])

    @cached_property
    def stretch(self) -> Floats:
        """Working units for each of the space's, at the centre."""
        return np.exp(self.powers * self.centre[self.free])

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.axes))

    def inward(self, x: Floats) -> Floats:
        return np.asarray((self.working(x) - self.working(self.centre)) @ self.inverse.T)

    def outward(self, u: Floats) -> Floats:
        x = np.tile(self.centre, (*u.shape[:-1], 1))
        x[..., self.free] = self.plain(self.working(self.centre) + u @ self.axes.T)
        return x

    @cached_property
    def walls(self) -> tuple[Floats, Floats]:
        """The normals of the bounds and inequalities, and the room that the centre has behind each."""
        (a, b), (low, high), here = self.space.walls(self.centre), self.bounds, self.working(self.centre)
        unit = np.eye(len(self.free))
        room = np.concatenate([high - here, here - low, b - a @ self.centre])
        return np.vstack([unit, -unit, a[:, self.free] / self.stretch]), np.maximum(room, 0)

    @cached_property
    def ties(self) -> Floats:
        """The normals of the equalities."""
        return np.asarray(self.space.a_eq[:, self.free] / self.stretch)
