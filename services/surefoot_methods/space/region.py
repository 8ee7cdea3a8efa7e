"""The feasible region: the points of a polytope that lie on its grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from surefoot_methods.arrays import Floats
from surefoot_methods.space.polytope import Polytope, normalised
from surefoot_methods.space.ties import Ties

NODE_LIMIT = 2_000
SMALLEST_COEFFICIENT = 1e-9
"""HiGHS drops a smaller one, and would then prove something about another problem."""


@dataclass(frozen=True)
class Feasibility:
    """How a search for a feasible point ended. With no `point`, and not `empty`, it was left undecided."""

    point: Floats | None = None
    empty: bool = False
    """Whether it was proved that there is none."""


class Region(Polytope):
    """Every search here is limited by counts and never by the clock, so that a replay finds the same."""

    @cached_property
    def ties(self) -> Ties | None:
        return Ties.of(self)

    def nearest(self, x: Floats, known: Floats | None = None) -> Floats | None:
        """A feasible grid point near `x`, the nearest if there is no grid; None if none was found."""
        return self.search(x, known).point

    def search(self, x: Floats, known: Floats | None = None) -> Feasibility:
        """Look near `x`. A `known` feasible point spares tied integers the slow means of a last resort."""
        snapped = self.snap(x)
        if not self.violation(snapped):
            return Feasibility(snapped)
        relaxed = self.project(x, np.ones(len(x), dtype=bool))
        y = self.rounded(relaxed)
        if not self.violation(y):
            return Feasibility(y)
        if self.ties:
            if known is None and self.ties.unsolvable(y):
                return Feasibility(empty=True)
            if (found := self.ties.near(relaxed, y, known)) is not None:
                return Feasibility(found)
        return self._branch_and_bound(relaxed)

    def rounded(self, relaxed: Floats) -> Floats:
        """A grid point near one that is feasible but for the grid. It is quick, and often feasible too."""
        y = self._walk(self.snap(relaxed))
        return self.snap(self.project(y, self.step == 0)) if self.violation(y) else y

    def _walk(self, x: Floats) -> Floats:
        """Undo what rounding broke, by the single grid steps that help most."""
        axes = np.tile(np.flatnonzero(self.step), 2)
        for _ in range(len(axes)):
            if not (now := self.violation(x)):
                break
            options = np.concatenate([self.snap(x + sign * self.step)[self.step > 0] for sign in (1, -1)])
            after = self.violation_after(x, axes, options)
            best = after.argmin()
            if after[best] >= now or options[best] == x[axes[best]]:
                break
            x = x.copy()
            x[axes[best]] = options[best]
        return x

    def _branch_and_bound(self, x: Floats) -> Feasibility:
        """The feasible grid point with the least absolute distance from `x`, as an integer program."""
        size, whole = len(x), self.step > 0
        unit, base = np.where(whole, self.step, self.scale), self.snap(x)
        a, b, _ = self._rows
        rows, room = normalised(a * unit, b - a @ base)
        eye, wanted = sparse.eye_array(size), (x - base) / unit
        low, high = ((bound - base) / unit for bound in (self.lower, self.upper))
        low, high = np.where(whole, np.round(low), low), np.where(whole, np.round(high), high)
        solution = milp(
            np.concatenate([np.zeros(size), unit / self.scale]),
            constraints=LinearConstraint(
                sparse.block_array([[sparse.csr_array(rows), None], [eye, -eye], [-eye, -eye]]),
                ub=np.concatenate([room, wanted, -wanted]),
            ),
            integrality=np.concatenate([whole, np.zeros(size)]),
            bounds=Bounds(
                np.concatenate([low, np.zeros(size)]), np.concatenate([high, np.full(size, np.inf)])
            ),
            options={"node_limit": NODE_LIMIT, "mip_rel_gap": 0.1},
        )
        if solution.x is None:
            # SciPy gives a model that HiGHS cannot read the same status as an infeasible one.
            infeasible = solution.status == 2 and "infeasible" in solution.message
            return Feasibility(
                empty=infeasible and bool((np.abs(rows[rows != 0]) > SMALLEST_COEFFICIENT).all())
            )
        y = self.snap(self.project(self.snap(base + unit * solution.x[:size]), ~whole))
        return Feasibility(None if self.violation(y) else y)
