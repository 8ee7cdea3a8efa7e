"""The best point that the model can vouch for, within reach of its centre."""

import numpy as np
from scipy.linalg import orth
from scipy.optimize import minimize

from surefoot_methods.arrays import Floats
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.model import Model
from surefoot_methods.search.moves import adjacent


def propose(
    model: Model,
    rng: np.random.Generator,
    margins: Floats | float = 0,
    *,
    caution: float | None = None,
    reach: float = 1,
    pinned: bool = False,
) -> Floats:
    """Minimize the model's merit: over real numbers, then on the grid and among the choices.

    Each requirement's excess is held below zero by its margin. `reach` is a share of the trust region.
    """
    space, frame = model.space, model.frame
    x, caution = frame.centre, tuning.CAUTION if caution is None else caution
    if frame.size:
        relaxed = _Relaxed(model, caution, margins, reach)
        x = relaxed.solve(x, frame.axes[:0])
    if space.discrete.any() or space.categorical.any():
        x = _walk(model, x, caution, margins, rng, pinned=pinned)
        if frame.size and space.discrete.any() and (space.numeric & ~space.discrete).any():
            polished = relaxed.solve(x, frame.axes[space.discrete])
            options = np.array([x, np.where(space.categorical, x, polished)])
            options = space.repair(options) if space.curves else options
            x = options[model.merit(options, caution, margins).argmin()]
    options = np.array([frame.centre, x])
    return np.asarray(options[model.merit(options, caution, margins).argmin()])


def _walk(
    model: Model,
    x: Floats,
    caution: float,
    margins: Floats | float,
    rng: np.random.Generator,
    *,
    pinned: bool,
) -> Floats:
    """Take the best single move on the model until none helps."""
    for _ in range(tuning.MOST_MOVES):
        moves = adjacent(model.space, x, rng, pinned=pinned)
        options = np.vstack([x, moves[model.frame.radius(moves) <= tuning.GRID_REACH * tuning.REACH]])
        best = model.merit(options, caution, margins).argmin()
        if not best:
            break
        x = options[best]
    return x


class _Relaxed:
    """The step without the grid, as a smooth program in standard coordinates and a slack for each limit."""

    def __init__(self, model: Model, caution: float, margins: Floats | float, reach: float) -> None:
        self.model, self.caution, self.size = model, caution, model.frame.size
        # A step that follows noise goes astray in every variable at once, so doubt weighs more with many.
        trusted = tuning.STEP_PER_TRUST * model.trust + tuning.STEP_WITHOUT_TRUST
        trusted *= self.size ** ((model.trust - 1) / 2)
        self.reach = tuning.REACH * np.sqrt(self.size) * np.clip(trusted, tuning.SHORTEST_STEP, reach)
        self.rows, self.room = model.frame.walls(model.space, self.reach, tangents=False)
        self.objective, *_ = scaled = model.coefficients / model.spreads[:, None]
        self.limits, self.margins = scaled[1:], margins / model.spreads[1:]
        self.root = model.objective.root / model.spreads[0]

    def solve(self, start: Floats, held: Floats) -> Floats:
        """The best point from `start` among those that leave `held @ z` as it is."""
        frame, first = self.model.frame, self.model.frame.standard(start)
        constraints = [{"type": "ineq", "fun": self._clearance, "jac": self._clearance_slopes}]
        if curves := self.model.space.curves:
            constraints += curves.for_solver(start - frame.axes @ first, frame.axes, first)
        v = np.concatenate([first, np.maximum(self._excess(first), 0)])
        if len(held):
            fixed = np.pad(orth(held.T).T, ((0, 0), (0, len(self.limits))))
            constraints.append({"type": "eq", "fun": lambda u: fixed @ (u - v), "jac": lambda _: fixed})
        options = {"maxiter": tuning.SOLVER_ITERATIONS, "ftol": tuning.SOLVER_TOLERANCE}
        z = self._z(
            minimize(self._merit, v, jac=True, method="SLSQP", constraints=constraints, options=options).x
        )
        return np.asarray(frame.place(self.model.space, z[None], tangents=False)[0])

    def _z(self, v: Floats) -> Floats:
        """The solver may try points far outside the trust region, where the polynomial overflows."""
        z = np.clip(np.nan_to_num(v[: self.size]), -1e6, 1e6)
        return np.asarray(z / np.maximum(1, np.sqrt(z @ z / self.size) / (3 * tuning.REACH)))

    def _excess(self, z: Floats) -> Floats:
        return self.limits @ self.model.terms.with_slopes(z)[0] + self.margins if len(self.limits) else z[:0]

    def _merit(self, v: Floats) -> tuple[float, Floats]:
        terms, slopes = self.model.terms.with_slopes(self._z(v))
        change = terms - self.model.origin
        deviations = self.root @ change
        error = np.sqrt(deviations @ deviations + 1e-6)
        gradient = slopes(self.objective + self.caution / error * (deviations @ self.root))
        value = change @ self.objective + self.caution * error + tuning.PENALTY * v[self.size :].sum()
        return float(value), np.concatenate([gradient, np.full(len(self.limits), tuning.PENALTY)])

    def _clearance(self, v: Floats) -> Floats:
        z, slack = v[: self.size], v[self.size :]
        inside = (self.reach**2 - z @ z) / self.reach
        excess = self._excess(self._z(v)) if len(slack) else slack
        return np.concatenate([[inside], self.room - self.rows @ z, slack, slack - excess])

    def _clearance_slopes(self, v: Floats) -> Floats:
        count = len(self.limits)
        excess = map(self.model.terms.with_slopes(self._z(v))[1], -self.limits) if count else ()
        by_z = np.vstack(
            [-2 * v[: self.size] / self.reach, -self.rows, np.zeros((count, self.size)), *excess]
        )
        return np.hstack(
            [by_z, np.vstack([np.zeros((1 + len(self.rows), count)), np.eye(count), np.eye(count)])]
        )
