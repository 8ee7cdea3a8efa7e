"""The step of a calibration: to the least expected misfit that the quadratics can vouch for."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import minimize

from surefoot_methods.arrays import Floats
from surefoot_methods.search.calibrate.patch import Patch
from surefoot_methods.search.calibrate.surface import Quadratics, term_slopes, terms

Rule: TypeAlias = dict[str, Any]
"""A constraint as scipy takes it."""

LIMIT_MARGIN = 2.0
"""How many standard errors inside a limit the fitted mean must be."""
HALVINGS = 4
CAUTION = 0.3
"""The weight of a fitted mean's variance beside its squared residual. At 1, a flat valley is followed too slowly."""


class Promise:
    """What the quadratics promise: the misfit to expect at a point, and whether it keeps to the limits."""

    def __init__(self, patch: Patch, surface: Quadratics, targets: int, caution: float = CAUTION) -> None:
        self.patch, self.surface = patch, surface
        fitted = np.arange(len(surface.scatter)) < targets
        residuals, self._limits = surface.coefficients[:, fitted], surface.coefficients[:, ~fitted]
        # Doubt about a mean adds to its expected square, which holds a step back where the data are thin.
        self._form = residuals @ residuals.T + surface.covariance(np.full(targets, caution))
        zero = np.zeros(len(patch.free))
        self._margins = LIMIT_MARGIN * np.sqrt(surface.variances(zero)[~fitted])
        self._units = np.linalg.norm(self._limits, axis=0) + 1e-100

    def misfit(self, u: Floats) -> float:
        row = terms(u)
        return float(row @ self._form @ row)

    def excess(self, u: Floats) -> Floats:
        return np.asarray((terms(u) @ self._limits + self._margins) / self._units)

    def rank(self, x: Floats) -> tuple[float, float]:
        u = self.patch.inward(x)
        return round(float(np.maximum(self.excess(u), 0).sum()), 5), self.misfit(u)

    def best_within(self, radius: float) -> Floats:
        """A point of the space. It is the centre if nothing better is found."""
        patch, space = self.patch, self.patch.space
        u = self._solve(np.zeros(len(patch.free)), radius)
        options = [patch.centre, *space.repair(patch.outward(u * 0.5 ** np.arange(HALVINGS)[:, None]))]
        if space.discrete[patch.free].any():
            options += self._on_grid(options[1], radius)
        return min(options, key=self.rank)

    def extent(self, rise: float, radius: float) -> tuple[Floats, Floats]:
        """How far down and up each working coordinate can go before the misfit has risen by so much: its profile."""
        zero, axes = np.zeros(len(self.patch.free)), self.patch.axes
        ceiling = self.misfit(zero) + rise
        below = _rule(
            "ineq", lambda v: (ceiling - self.misfit(v)) / rise, lambda v: -2 * self._pull(v) / rise
        )

        def farthest(direction: Floats) -> Floats:
            u = self._minimized(
                lambda v: (-float(direction @ v), -direction), 0.01 * direction, radius, [below]
            )
            return u if self.misfit(u) <= ceiling + 0.05 * rise else zero

        units = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        down, up = (
            np.array([row @ farthest(side * unit) for row, unit in zip(axes, units, strict=True)])
            for side in (-1, 1)
        )
        return down, up

    def _pull(self, u: Floats) -> Floats:
        """Half of the misfit's gradient."""
        return np.asarray(self._form @ terms(u) @ term_slopes(u))

    def _on_grid(self, rounded: Floats, radius: float) -> list[Floats]:
        """Whole numbers near the best, with the continuous variables fitted to them anew."""
        patch, space = self.patch, self.patch.space
        whole = patch.free[space.discrete[patch.free]]
        moves = np.diag(space.resolution(rounded))[whole]
        near = [rounded, *space.repair(np.vstack([rounded + moves, rounded - moves]))]
        near = [x for x in near if np.linalg.norm(patch.inward(x)) <= 2 * radius]
        if len(whole) == len(patch.free):
            return near
        held = patch.axes[space.discrete[patch.free]]
        refitted = [
            self._solve(patch.inward(x), 2 * radius, held)
            for x in [rounded, *sorted(near, key=self.rank)[:3]]
        ]
        return [*near, *space.repair(patch.outward(np.array(refitted)))]

    def _solve(self, u: Floats, radius: float, held: Floats | None = None) -> Floats:
        unit = max(self.misfit(u), 1e-12)
        rules = [] if held is None else [_linear("eq", held, held @ u)]
        if self._limits.size:
            # Where a limit is out of reach, go as near to it as the step can.
            allowed = np.maximum(
                self.excess(u) - 0.5 * radius * np.linalg.norm(self._excess_slopes(u), axis=1), 0
            )
            rules.append(_rule("ineq", lambda v: allowed - self.excess(v), lambda v: -self._excess_slopes(v)))
        return self._minimized(lambda v: (self.misfit(v) / unit, 2 * self._pull(v) / unit), u, radius, rules)

    def _minimized(
        self, cost: Callable[[Floats], tuple[float, Floats]], u: Floats, radius: float, rules: list[Rule]
    ) -> Floats:
        rules = [_rule("ineq", lambda v: radius**2 - v @ v, lambda v: -2 * v), *self._walls(radius), *rules]
        options = {"maxiter": 60, "ftol": 1e-8}
        found: Floats = minimize(cost, u, jac=True, method="SLSQP", constraints=rules, options=options).x
        return (
            found * min(1, radius / max(float(np.linalg.norm(found)), 1e-100))
            if np.isfinite(found).all()
            else u
        )

    def _excess_slopes(self, u: Floats) -> Floats:
        return np.asarray((self._limits / self._units).T @ term_slopes(u))

    def _walls(self, radius: float) -> list[Rule]:
        """The bounds and constraints that a step of this length can reach."""
        normals, room = self.patch.walls
        rows, ties = normals @ self.patch.axes, self.patch.ties @ self.patch.axes
        near = room < radius * np.linalg.norm(rows, axis=1)
        sides = [("ineq", rows[near], room[near]), ("eq", ties, np.zeros(len(ties)))]
        return [
            _linear(kind, rows[rows.any(axis=1)], ends[rows.any(axis=1)])
            for kind, rows, ends in sides
            if rows.any()
        ]


def _rule(kind: str, value: Callable[[Floats], Any], slopes: Callable[[Floats], Floats]) -> Rule:
    return {"type": kind, "fun": value, "jac": slopes}


def _linear(kind: str, rows: Floats, ends: Floats) -> Rule:
    """`rows @ v` is at most `ends`, or equal to them."""
    lengths = np.linalg.norm(rows, axis=1)
    rows, ends = rows / lengths[:, None], ends / lengths
    return _rule(kind, lambda v: ends - rows @ v, lambda v: -rows)
