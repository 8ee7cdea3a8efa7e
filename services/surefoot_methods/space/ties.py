"""Grid points of a polytope whose equalities tie its stepped variables together."""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import null_space, qr

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.space.lattice import Lattice
from surefoot_methods.space.polytope import TOLERANCE, Polytope, normalised

MOST_TIED = 80
"""Reducing a basis takes cubic time or more. Of more variables, this many make up for the others' rounding."""
MOST_EXCHANGES = 60
"""In one descent."""
BEAM = 24
ATTEMPTS = ((0.0, BEAM), (0.15, BEAM), (0.3, BEAM), (0.5, 256), (1.0, 256))
"""How far toward the middle of the box each attempt aims, where there is more room, and its beam's width."""
WIDEST_BEAM = 20_000
"""For a first point, without which there is no job."""


class Ties:
    """The equations that no continuous variable can make up for, and the moves that keep them."""

    def __init__(self, region: Polytope, rows: Floats, sums: Floats) -> None:
        """The equations are `rows @ x == sums`, and independent."""
        self._region, self._rows, self._sums = region, rows, sums
        self._axes = _chosen(region, rows)
        self._step = region.step[self._axes]

    @classmethod
    def of(cls, region: Polytope) -> Self | None:
        """None if there are no such equations."""
        whole = region.step > 0
        rows, sums = _equalities(region)
        if not (whole.any() and len(sums)):
            return None
        unit = np.where(whole, region.step, region.scale)
        rows, sums = normalised(rows * unit, sums)
        if rows[:, ~whole].any():
            loose = rows[:, ~whole][:, rows[:, ~whole].any(axis=0)]
            loose = loose / np.linalg.norm(loose, axis=0)
            mixes = null_space(np.linalg.qr(loose.T, mode="r")).T
            rows, sums = mixes @ rows * whole, mixes @ sums
        if not len(kept := _independent(rows.T)) or len(kept) >= MOST_TIED:
            return None
        rows, sums = normalised(rows[kept], sums[kept])
        return cls(region, rows / unit, sums)

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self._rows[:, self._axes] * self._step, self._step / self._region.scale[self._axes])

    @cached_property
    def _following(self) -> Floats:
        """How the continuous variables move to make up for a gap in each of the region's equalities."""
        region = self._region
        loose = region.scale * (region.step == 0)
        rows, shares = normalised(region.a_eq * loose, np.ones(len(region.b_eq)))
        return np.asarray((loose[:, None] * np.linalg.pinv(rows, rcond=1e-12) * shares).T)

    def _offsets(self, steps: Floats) -> Floats:
        offsets = np.zeros((len(steps), len(self._region.step)))
        offsets[:, self._axes] = steps * self._step
        return offsets - offsets @ self._region.a_eq.T @ self._following

    @cached_property
    def exchanges(self) -> Floats:
        """Short moves that keep the grid and the equalities, a row each."""
        return self._offsets(self._lattice.short_vectors)

    def unsolvable(self, x: Floats) -> bool:
        """Whether the equations are sure to have no solution on the grid, as `2a + 4b == 7`. `x` is on it."""
        if np.delete(self._rows, self._axes, axis=1).any():
            return False
        doubt = 10 * TOLERANCE * (np.abs(self._rows) @ np.abs(x) + np.abs(self._sums))
        return self._lattice.misses(self._sums - self._rows @ x, doubt)

    def near(self, wanted: Floats, rounded: Floats, known: Floats | None) -> Floats | None:
        """A feasible point near `wanted`, which is feasible but for the grid. `rounded` is on the grid.

        With a `known` feasible point there is always an answer, since it can be moved toward `wanted`.
        """
        region = self._region
        for x in self._guesses(wanted, rounded, thorough=known is None):
            y = region.snap(self._descend(x, wanted))
            if region.violation(y) and not region.step.all():
                y = region.snap(region.project(y, region.step == 0))
            if not region.violation(y):
                return y
        if known is None:
            return None
        y = region.snap(self._descend(known, wanted))
        return known if region.violation(y) else y

    def _guesses(self, wanted: Floats, rounded: Floats, *, thorough: bool) -> Iterator[Floats]:
        """Points that meet the equalities, if not the rest."""
        region, axes = self._region, self._axes
        base = rounded + (region.b_eq - region.a_eq @ rounded) @ self._following
        low = np.where(np.isfinite(region.lower), region.lower, wanted - 5 * region.scale)
        high = np.where(np.isfinite(region.upper), region.upper, wanted + 5 * region.scale)
        for share, width in [*ATTEMPTS, *[(1.0, WIDEST_BEAM)] * thorough]:
            aim = wanted + share * ((low + high) / 2 - wanted)
            steps = self._lattice.near((aim - base)[axes] / self._step, self._sums - self._rows @ base, width)
            moved = base[axes] + steps * self._step
            outside = np.abs(moved - moved.clip(low[axes], high[axes])) @ (1 / region.scale[axes])
            points = base + self._offsets(steps[np.argsort(outside.round(9), kind="stable")[:256]])
            yield points[self._best(points, wanted)]

    def _descend(self, x: Floats, wanted: Floats) -> Floats:
        """Make the best exchange until none helps."""
        for _ in range(MOST_EXCHANGES):
            points = np.vstack([x, x + self.exchanges])
            if not (best := self._best(points, wanted)):
                break
            x = points[best]
        return x

    def _best(self, points: Floats, wanted: Floats) -> int:
        """Of those least outside the bounds and inequalities, the nearest; of equals, the first."""
        region = self._region
        outside = np.abs(points - points.clip(region.lower, region.upper)) @ (1 / region.scale)
        if len(region.b):
            sizes = np.maximum(np.linalg.norm(region.a * region.scale, axis=1), np.finfo(float).tiny)
            outside += (np.maximum(points @ region.a.T - region.b, 0) / sizes).sum(axis=1)
        least = np.flatnonzero(outside <= outside.min() + 1e-9)
        distances = (((points[least] - wanted) / region.scale) ** 2).sum(axis=1)
        return int(least[np.argmax(distances <= distances.min() + 1e-9)])


def _equalities(region: Polytope) -> tuple[Floats, Floats]:
    """The region's, and those written as two opposite inequalities."""
    rows, limits = normalised(region.a * region.scale, region.b)
    table = np.column_stack([rows, limits]).round(12)
    seen = {(row + 0.0).tobytes(): i for i, row in enumerate(table)}
    paired = [i for i, row in enumerate(table) if seen.get((0.0 - row).tobytes(), -1) > i]
    return np.vstack([region.a_eq, region.a[paired]]), np.concatenate([region.b_eq, region.b[paired]])


def _independent(columns: Floats) -> Ints:
    """The indices of as many independent columns as there are. None of them is much longer than 1."""
    if not columns.size:
        return np.zeros(0, dtype=np.int64)
    triangle, order = qr(columns, mode="r", pivoting=True)
    return np.sort(order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1e-11)])


def _chosen(region: Polytope, rows: Floats) -> Ints:
    """The stepped variables in any constraint or, of too many, an even spread that reaches every equation."""
    tied = rows.any(axis=0)
    constrained = np.flatnonzero((region.step > 0) & (tied | region.a.any(axis=0) | region.a_eq.any(axis=0)))
    if len(constrained) <= MOST_TIED:
        return constrained
    among = np.flatnonzero(tied)
    spread = among[np.linspace(0, len(among) - 1, MOST_TIED - len(rows)).astype(int)]
    return np.union1d(_independent(rows * region.step), spread)
