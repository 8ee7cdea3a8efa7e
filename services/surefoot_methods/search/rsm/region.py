"""The region of interest: where it lies in the space, and where its surface is lowest."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from surefoot_methods.arrays import Floats
from surefoot_methods.space import Space
from surefoot_methods.stats.polynomial import Polynomial

NARROWEST = 1e-8
WIDEST = 1e8
"""Limits on a half-width, in first steps."""


def width_limits(space: Space, x: Floats) -> tuple[Floats, Floats]:
    """The least half-widths that still give distinct points, and the greatest that fit in the bounds."""
    most = np.minimum((space.upper - space.lower) / 2, WIDEST * space.scale)
    least = np.maximum(np.maximum(space.resolution(x), NARROWEST * space.scale), 1e-13 * np.abs(x))
    return np.minimum(least, most), most


@dataclass(frozen=True)
class RegionOfInterest:
    """A box of half-widths `widths`. Coded units count half-widths from the search's `centre`."""

    space: Space
    centre: Floats
    widths: Floats

    def coded(self, x: Floats) -> Floats:
        return (x - self.centre) / self.widths

    def point(self, coded: Floats) -> Floats:
        """The point of the space nearest to a coded one. Takes rows too."""
        return self.space.repair(self.centre + coded * self.widths)

    @property
    def shift(self) -> Floats:
        """How far a design must move for its corners to be within the bounds (Neddermeijer, 2.2)."""
        return np.asarray(
            np.minimum(np.maximum(0, self.coded(self.space.lower) + 1), self.coded(self.space.upper) - 1)
        )

    def lay_out(self, design: Floats) -> Floats:
        """A design's points, moved inside the bounds; any still outside the space go to its edge.

        A variable that is down to one grid step takes three values only. A quadratic passes through any
        three, so a kink that no shrinking could remove does not spoil the fit of the other variables.
        """
        at_grid = self.widths < 1.5 * self.space.resolution(self.centre)
        return self.point(np.where(at_grid, design.clip(-1, 1), design) + self.shift)

    def lowest(self, surface: Polynomial, radius: float) -> tuple[Floats, bool]:
        """The minimum and True if it is inside the region; otherwise the ridge point at `radius`."""
        canonical = surface.canonical()
        step = canonical.stationary
        if canonical.kind == "minimum" and step is not None and np.abs(step).max() <= 1:
            inside = True
        else:
            step, inside = surface.ridge(radius), False
        if not self._feasible(step):
            step = self._lowest_feasible(surface, step, radius)
            inside = bool(np.linalg.norm(step) < 0.99 * radius and np.abs(step).max() <= 1)
        return self.point(step), inside

    def polish(self, surface: Polynomial, x: Floats) -> Floats:
        """Take each single grid step within the design that lowers the surface. Rounding can miss them."""
        shift = self.shift
        for i in np.flatnonzero(self.space.discrete):
            move = np.eye(len(x))[i] * self.space.resolution(x)
            steps = self.space.snap(np.array([x - move, x + move]))
            within = np.abs(self.coded(steps)[:, i] - shift[i]) <= 1.01
            options = np.vstack([x, steps[within & self.space.admits(steps)]])
            x = options[surface(self.coded(options)).argmin()]
        return x

    def _feasible(self, step: Floats) -> bool:
        x, space = self.centre + step * self.widths, self.space
        return bool((space.lower <= x).all() and (x <= space.upper).all() and (space.a @ x <= space.b).all())

    def _lowest_feasible(self, surface: Polynomial, wanted: Floats, radius: float) -> Floats:
        """Minimize within the radius, bounds and constraints. Projecting `wanted` would stall on a face."""
        space, size = self.space, surface.size or 1.0
        unit = Polynomial(0.0, surface.linear / size, surface.quadratic / size)
        rows = space.a * self.widths
        lengths = np.maximum(np.linalg.norm(rows, axis=1), np.finfo(float).tiny)
        rows, room = rows / lengths[:, None], np.minimum((space.b - space.a @ self.centre) / lengths, radius)
        limits = {
            "type": "ineq",
            "fun": lambda step: np.append(room - rows @ step, radius**2 - step @ step),
            "jac": lambda step: np.vstack([-rows, -2 * step]),
        }
        projected = self.coded(self.point(wanted))
        solved = minimize(
            unit,
            projected / 2,
            jac=lambda step: unit.linear + 2 * unit.quadratic @ step,
            method="SLSQP",
            bounds=list(zip(self.coded(space.lower), self.coded(space.upper), strict=True)),
            constraints=limits,
            options={"ftol": 1e-12},
        ).x
        usable = np.linalg.norm(solved) <= 1.01 * radius
        options = [np.zeros_like(wanted), projected, *([self.coded(self.point(solved))] if usable else [])]
        return min(options, key=lambda step: float(unit(step)))
