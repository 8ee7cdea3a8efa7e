"""From points outside curved constraints to near ones inside, for many points at once.

Every search here is limited by counts and draws from a fixed stream, so that a replay finds the same.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.space.curves import MOST_CELLS, Curves
from surefoot_methods.space.region import Feasibility

if TYPE_CHECKING:
    from surefoot_methods.space.space import Space

NEWTON_STEPS, LONGEST_STEP = 40, 2.5
MARGIN = 1e-9
"""Of a constraint's magnitude. Aiming this far inside makes a repaired point pass the user's own check."""
TRIES, WALK_STEPS, PATIENCE = 48, 300, 6
RETREATS = (0.0, 0.3, 0.8)
"""How far toward a point that is known to be inside each attempt begins."""
HALVINGS = 12
MOST_LISTED = 100_000
MOST_STARTS, FEWEST_STARTS = 256, 4


class WayIn:
    def __init__(self, space: "Space", curves: Curves) -> None:
        self._space, self._curves = space, curves
        linear = np.vstack([space.a, space.a_eq]).any(axis=0)
        self._named = curves.reads | linear
        for axes in space.orders:
            self._named[axes] = self._named[axes].any()
        self._gridded = self._named & (space.discrete | space.categorical)

    def first(self, wanted: Floats) -> Feasibility:
        """A point near `wanted`, or failing that from anywhere in the box."""
        space = self._space
        if not space.violation(snapped := space.snap(wanted)):
            return Feasibility(snapped)
        if self._listed is not None:
            found = len(self._listed) > 0
            return Feasibility(self._nearest_listed(wanted[None])[0]) if found else Feasibility(empty=True)
        cells = (len(self._curves.equality) + TRIES) * self._named.sum() ** 2
        count = int(np.clip(10 * MOST_CELLS // max(cells, 1), FEWEST_STARTS, MOST_STARTS))
        others = np.where(self._named, space.scattered(np.random.default_rng(0), count, wanted), wanted)
        for starts in (wanted[None], others):
            points = self._attempt(starts)
            if len(points := points[space.violation(points) == 0]):
                return Feasibility(points[self._distances(points, wanted).argmin()])
        return Feasibility()

    def near(self, wanted: Floats, known: Floats) -> Floats:
        """A point inside for each row. At worst it is on the line to `known`, which is inside."""
        if self._listed is not None:
            return self._nearest_listed(wanted)
        space, found, left = self._space, np.empty_like(wanted), np.arange(len(wanted))
        known = np.where(self._named, known, wanted)
        for share in RETREATS:
            aim = wanted[left] + share * (known - wanted)[left] * space.numeric
            found[left] = self._attempt(aim)
            if not len(left := left[space.violation(found[left]) > 0]):
                return found
        found[left], outside, inside = space.snap(known[left]), wanted[left], known[left]
        for _ in range(HALVINGS):
            points = space.snap(middle := (outside + inside) / 2)
            fits = space.violation(points) == 0
            found[left[fits]], inside[fits], outside[~fits] = points[fits], middle[fits], middle[~fits]
        return found

    def _distances(self, points: Floats, wanted: Floats) -> Floats:
        return np.asarray((((points - wanted) / self._space.scale) ** 2).sum(axis=-1).round(9))

    @cached_property
    def _listed(self) -> Floats | None:
        """Every feasible combination of the constrained coordinates, if there are few enough to try them all."""
        space, axes = self._space, np.flatnonzero(self._named)
        size = math.prod(float(space.axes[i].size) for i in axes)
        width = space.dimension + len(self._curves.equality)
        if size > MOST_LISTED or size * width > 2 * MOST_CELLS:
            return None
        points = np.tile(space.snap(space.declared_start), (int(size), 1))
        for i, column in zip(axes, np.meshgrid(*(space.axes[i].grid() for i in axes)), strict=True):
            points[:, i] = column.ravel()
        return np.asarray(points[space.admits(points)][:, axes])

    def _nearest_listed(self, wanted: Floats) -> Floats:
        assert self._listed is not None
        scale, points = self._space.scale[self._named], self._space.snap(wanted)
        listed = (self._listed - self._listed[0]) / scale
        aims, lengths = (wanted[:, self._named] - self._listed[0]) / scale, (listed**2).sum(axis=1)
        for first in range(0, len(aims), most := max(MOST_CELLS // len(listed), 1)):
            nearest = (lengths - 2 * aims[first : first + most] @ listed.T).round(9).argmin(axis=1)
            points[first : first + most, self._named] = self._listed[nearest]
        return points

    def _attempt(self, wanted: Floats) -> Floats:
        """Ignore the grid, round to it, and then mend what that broke. Some rows may end outside."""
        space = self._space
        points = space.snap(
            self._newton(np.where(space.categorical, space.snap(wanted), wanted), space.numeric)
        )
        if not self._gridded.any():
            return points
        continuous = self._named & ~self._gridded
        for mend in (self._round_again, self._walk):
            if (outside := space.violation(points) > 0).any():
                points[outside] = mend(points[outside])
            if continuous.any() and (outside := space.violation(points) > 0).any():
                points[outside] = space.snap(self._newton(points[outside], continuous))
        return points

    def _round_again(self, points: Floats) -> Floats:
        """Integers that equalities tie are beyond a walk, so they go to the lattice first."""
        space = self._space
        if len(space.b_eq):
            for i in np.flatnonzero(space.region.violation(points)):
                if (nearest := space.region.nearest(points[i], space.flat_start)) is not None:
                    points[i] = space.snap(nearest)
        return points

    def _newton(self, points: Floats, free: Mask) -> Floats:
        space = self._space
        cells = (len(self._curves.equality) + len(space.b) + len(space.b_eq)) * max(space.dimension, 1)
        parts = np.array_split(points, min(math.ceil(len(points) * cells / MOST_CELLS), len(points)))
        return np.vstack([self._newton_part(part, free & self._named) for part in parts])

    def _newton_part(self, points: Floats, free: Mask) -> Floats:
        """Gauss-Newton: the shortest step that closes the gaps which are open, and keeps closed those that were."""
        space, curves = self._space, self._curves
        a, b = np.vstack([space.a, space.a_eq]), np.concatenate([space.b, space.b_eq])
        equality = np.concatenate([curves.equality, np.arange(len(b)) >= len(space.b)])
        points, left = points.clip(space.lower, space.upper), np.arange(len(points))
        tight = np.tile(equality, (len(points), 1))
        for _ in range(NEWTON_STEPS):
            gaps, sizes = curves.gaps(points[left])
            outside = (space.violation(points[left]) > 0) | ((gaps > 0) & ~curves.equality).any(axis=1)
            if not len(left := left[outside]):
                break
            x, gaps, sizes = points[left], gaps[outside], sizes[outside]
            with np.errstate(invalid="ignore"):
                gaps = np.hstack([gaps + MARGIN * sizes * ~curves.equality, x @ a.T - b])
            active = (tight[left] | (gaps > 0)) & np.isfinite(gaps)
            used = active.any(axis=0)
            slopes = np.concatenate([curves.slopes(x), np.broadcast_to(a, (len(x), *a.shape))], axis=1)
            rows = (slopes * active[:, :, None])[:, used] * (space.scale * free)
            step, pulls = _shortest(
                rows, np.where(active, gaps, 0)[:, used], x <= space.lower, x >= space.upper
            )
            tight[np.ix_(left, used)] = equality[used] | (pulls > 0)
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP, 1)
            points[left] = (x + step * space.scale).clip(space.lower, space.upper)
            if not len(left := left[(points[left] != x).any(axis=1)]):
                break
        return points

    def _walk(self, points: Floats) -> Floats:
        """Take the best of some random moves until a point is inside, or has long come no nearer to it."""
        space, rng, wanted = self._space, np.random.default_rng(0), points.copy()
        now, idle = space.violation(points), np.zeros(len(points))
        most = max(MOST_CELLS // (TRIES * space.dimension), 1)
        for _ in range(WALK_STEPS * math.ceil(len(points) / most)):
            if not len(left := np.flatnonzero((now > 0) & (idle < PATIENCE))[:most]):
                break
            options = space.varied(np.repeat(points[left], TRIES, axis=0), rng, self._gridded)
            after = space.violation(options).reshape(len(left), TRIES)
            options = options.reshape(len(left), TRIES, -1)
            best = np.lexsort((self._distances(options, wanted[left, None]), after))[:, 0]
            after, options = after[np.arange(len(left)), best], options[np.arange(len(left)), best]
            idle[left] = np.where(after < now[left], 0, idle[left] + 1)
            taken = after <= now[left]
            points[left[taken]], now[left[taken]] = options[taken], after[taken]
        return points


def _shortest(rows: Floats, gaps: Floats, lowest: Mask, highest: Mask) -> tuple[Floats, Floats]:
    """For each point, the least step with `rows @ step == -gaps` that leaves no bound, and its multipliers."""
    for _ in range(3):
        largest = np.abs(rows).max(axis=2, initial=0)
        rates = np.divide(1, largest, out=np.zeros_like(largest), where=largest > 1e-150)
        units = rows * rates[:, :, None]
        square = units @ units.transpose(0, 2, 1) + 1e-10 * np.eye(rows.shape[1])
        with np.errstate(over="ignore"):
            pulls = np.linalg.solve(square, (gaps * rates).clip(-1e6, 1e6)[:, :, None])
        step = -(pulls * units).sum(axis=1)
        if not (blocked := (lowest & (step < 0)) | (highest & (step > 0))).any():
            break
        rows = rows * ~blocked[:, None]
    return step, pulls[:, :, 0]
