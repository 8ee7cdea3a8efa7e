"""A box, linear constraints and a grid, as geometry: how far outside a point is, and the way back in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import Bounds, minimize, nnls

from surefoot_methods.arrays import Floats, Ints, Mask

TOLERANCE = 1e-11
MOST_DENSE = 200
"""With more variables than this, square matrices are avoided, so that memory grows in proportion."""


@dataclass(frozen=True)
class Polytope:
    """`lower <= x <= upper`, `a @ x <= b` and `a_eq @ x == b_eq`, with distances in units of `scale`.

    Where `step` is positive, a coordinate is `origin` plus a multiple of it.
    """

    lower: Floats
    upper: Floats
    scale: Floats
    origin: Floats
    step: Floats
    a: Floats
    b: Floats
    a_eq: Floats
    b_eq: Floats

    @cached_property
    def _rows(self) -> tuple[Floats, Floats, Floats]:
        """Every constraint as an inequality, and the size of each over a first step."""
        a, b = np.vstack([self.a, self.a_eq, -self.a_eq]), np.concatenate([self.b, self.b_eq, -self.b_eq])
        return a, b, np.maximum(np.abs(a) @ self.scale, np.finfo(float).tiny)

    def violation(self, x: Floats) -> Floats:
        """How far each point is outside the constraints, beyond rounding error: zero if it is inside."""
        a = self._rows[0]
        return self._violation(x @ a.T, np.abs(x) @ np.abs(a).T)

    def violation_after(self, x: Floats, axes: Ints, values: Floats) -> Floats:
        """That of each point which differs from `x` by taking one of the values on its axis."""
        if len(x) <= MOST_DENSE:
            return self.violation(np.where(axes[:, None] == np.arange(len(x)), values[:, None], x))
        a, before = self._rows[0], x[axes]
        sums = a @ x + (values - before)[:, None] * a.T[axes]
        sizes = np.abs(a) @ np.abs(x) + (np.abs(values) - np.abs(before))[:, None] * np.abs(a.T[axes])
        return self._violation(sums, sizes)

    def _violation(self, sums: Floats, magnitudes: Floats) -> Floats:
        _, b, size = self._rows
        rounding = TOLERANCE * (magnitudes + np.abs(b)) + 1e-14 * size
        total: Floats = (np.maximum(sums - b - rounding, 0) / size).sum(axis=-1)
        return total

    def snap(self, x: Floats) -> Floats:
        """The nearest point of the box that is on the grid."""
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        if not self.step.any():
            return np.asarray(x)
        unit = np.where(self.step > 0, self.step, 1.0)
        on_grid = np.clip(self.origin + np.round((x - self.origin) / unit) * unit, self.lower, self.upper)
        return np.where(self.step > 0, on_grid, x)

    def project(self, x: Floats, free: Mask) -> Floats:
        """The nearest feasible point that moves only the `free` coordinates, ignoring the grid.

        Least-distance programming through non-negative least squares (Lawson and Hanson 1974, chapter 23),
        in the null space of the equalities. If there is no such point, the result is infeasible.
        """
        if free.sum() > max(MOST_DENSE, 4 * (len(self.b) + len(self.b_eq))) and len(self._rows[1]):
            y = self._project_by_multipliers(x, free)
            if not self.violation(y):
                return y
        moves = np.zeros((len(x), free.sum()), order="F")
        moves[free, np.arange(free.sum())] = self.scale[free]
        if len(self.b_eq) and free.any():
            rows, gap = normalised(self.a_eq @ moves, self.b_eq - self.a_eq @ x)
            x = x + moves @ np.linalg.lstsq(rows, gap)[0]
            moves = moves @ null_space(rows)
        room = np.concatenate([self.b - self.a @ x, self.upper - x, x - self.lower])
        rows = np.vstack([self.a @ moves, moves, -moves])
        reach = np.concatenate([np.abs(self.a) @ self.scale, self.scale, self.scale])
        usable = np.isfinite(room) & (np.linalg.norm(rows, axis=1) > 1e-12 * reach)
        rows, room = normalised(rows[usable], room[usable])
        if not (room < 0).any():
            return x
        distance = -room.min()
        system, target = -np.vstack([rows.T, room / distance]), np.eye(moves.shape[1] + 1)[-1]
        residual = system @ nnls(system, target, maxiter=50 * len(room))[0] - target
        if residual[-1] > -1e-12:
            return x
        x = x - distance * (moves @ residual[:-1]) / residual[-1]
        for bound in (self.lower, self.upper):  # a share of 1e-16 should read as 0
            x = np.where(np.abs(x - bound) < 1e-14 * self.scale, bound, x)
        return x

    def _project_by_multipliers(self, x: Floats, free: Mask) -> Floats:
        """The same through the dual, which has one unknown a constraint: the box only clips."""
        a, b = np.vstack([self.a_eq, self.a]), np.concatenate([self.b_eq, self.b])
        rows, room = normalised(a * self.scale * free, b - a @ x)
        low, high = (np.where(free, (bound - x) / self.scale, 0.0) for bound in (self.lower, self.upper))
        equality = np.arange(len(b)) < len(self.b_eq)

        def dual(multipliers: Floats) -> tuple[float, Floats]:
            move = np.clip(-multipliers @ rows, low, high)
            slack = room - rows @ move
            return float(multipliers @ slack - move @ move / 2), slack

        signs, options = (
            Bounds(np.where(equality, -np.inf, 0), np.inf),
            {"ftol": 0, "gtol": 1e-12, "maxiter": 500},
        )
        multipliers = minimize(dual, 0 * room, jac=True, method="L-BFGS-B", bounds=signs, options=options).x
        move = np.clip(-multipliers @ rows, low, high)
        for _ in range(
            3
        ):  # the solver stops near eight digits; these steps meet the tight constraints exactly
            slack, inside = room - rows @ move, (low < move) & (move < high)
            tight = equality | (multipliers > 0) | (slack < 0)
            move = np.clip(move + np.linalg.lstsq(rows[tight] * inside, slack[tight])[0], low, high)
        moved = np.select([move <= low, move >= high], [self.lower, self.upper], x + move * self.scale)
        return np.where(free, moved, x)


def normalised(rows: Floats, right: Floats) -> tuple[Floats, Floats]:
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    return rows / lengths[:, None], right / lengths
