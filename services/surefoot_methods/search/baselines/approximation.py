"""Stochastic approximation with Spall's (2003) gains, as in section 5.2 of Sriver (2004)."""

import math
from abc import abstractmethod

import numpy as np
from pydantic import Field

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.errors import invalid


class ApproximationState(State):
    iteration: int = 0
    gain: float | None = None
    """The constant `a` of (5.1); None until a slope has been seen."""
    stability: float = 0.0
    """The constant `A` of (5.1)."""


class StochasticApproximation(Method[ApproximationState]):
    """Steps down an estimated gradient, in units of each variable's `scale`.

    The paper simulates outside the constraints and only nudges its iterates back. Here both the
    iterates and the points around them are projected, so a difference at a boundary is one-sided.
    """

    state_type = ApproximationState
    handles = Handles.CONSTRAINTS

    step_size: float = Field(0.3, gt=0, le=1e6)
    """The length wanted of the first step, in units of each variable's `scale`. It sets the gain."""
    perturbation: float = Field(0.5, gt=0, le=1e6)
    """How far from the iterate the first differences are taken, in the same units."""
    replications: int = Field(1, ge=1)
    """At each point of a difference."""
    calibration: int | None = Field(None, ge=1)
    """Replications spent at the start to set the gain. By default a twentieth of the budget, up to 200."""
    step_decay: float = Field(0.602, gt=0, le=1)
    """The power of the iteration number by which the gain falls."""
    perturbation_decay: float = Field(0.101, ge=0, le=0.5)
    """The power of the iteration number by which the perturbation falls."""
    max_step: float | None = Field(1.0, gt=0)
    """The longest move of a variable in one step, in units of its `scale`. The paper has no limit."""

    @abstractmethod
    def _pairs(self, dimension: int) -> int:
        """How many differences make one estimate of the gradient."""

    @abstractmethod
    def _directions(self, dimension: int, rng: np.random.Generator) -> Floats:
        """The direction of each of those differences."""

    @abstractmethod
    def _magnitude(self, gradients: Floats) -> float:
        """The size of gradient that should give a step of `step_size`, from several estimates."""

    def _cost(self, context: Context) -> int:
        return 2 * self._pairs(context.space.dimension) * self.replications

    def _calibrations(self, context: Context) -> int:
        return max((self.calibration or min(context.budget // 20, 200)) // self._cost(context), 1)

    def check(self, context: Context) -> None:
        if (needed := (self._calibrations(context) + 1) * self._cost(context)) > context.budget:
            raise invalid(
                "budget",
                f"it leaves {context.budget} for the search, but setting the gain and one step need "
                f"{needed}; raise budget, or lower replications or calibration",
            )

    def begin(self, context: Context) -> ApproximationState:
        return ApproximationState(
            best=context.starts[0], stability=0.1 * context.budget / self._cost(context)
        )

    def iterate(
        self, context: Context, state: ApproximationState, rng: np.random.Generator
    ) -> Steps[ApproximationState]:
        if state.gain is None:
            return (yield from self._calibrate(context, state, rng))
        space, count = context.space, state.iteration + 1
        gain = state.gain / (count + state.stability) ** self.step_decay  # (5.1)
        width = self.perturbation / count**self.perturbation_decay  # (5.2)
        gradients, value = yield from self._gradients(context, state.best, width, 1, rng)
        # Even without a limit, a search that diverges must stay among finite numbers.
        step, limit = gain * gradients[0], self.max_step or 1e12
        if (longest := float(np.abs(step).max())) > limit:
            step *= limit / longest
        return ApproximationState(
            best=space.repair(state.best - step * space.scale),
            value=value,
            iteration=count,
            gain=state.gain,
            stability=state.stability,
            log={"step": min(longest, limit), "perturbation": width},
        )

    def _calibrate(
        self, context: Context, state: ApproximationState, rng: np.random.Generator
    ) -> Steps[ApproximationState]:
        """Choose the gain that makes the first step as long as was asked for."""
        estimates = self._calibrations(context)
        gradients, value = yield from self._gradients(context, state.best, self.perturbation, estimates, rng)
        magnitude = self._magnitude(gradients)
        gain = (
            self.step_size * (state.stability + 1) ** self.step_decay / magnitude if magnitude else math.inf
        )
        if not math.isfinite(gain):
            return state.but(value=value, stop="flat")
        return state.but(value=value, gain=gain, log={"gradient": magnitude})

    def _gradients(
        self, context: Context, x: Floats, width: float, estimates: int, rng: np.random.Generator
    ) -> Steps[tuple[Floats, float]]:
        """Independent estimates of the gradient, a row each, and the mean response around `x`."""
        space = context.space
        directions = np.concatenate([self._directions(len(x), rng) for _ in range(estimates)])
        offsets, pairs = width * directions * space.scale, len(directions)
        points = space.repair(np.concatenate([x + offsets, x - offsets]))
        groups = np.arange(2 * pairs) % pairs if context.common else None
        samples = yield from simulate(points, self.replications, groups=groups)
        means = np.array([one.mean for one in samples])
        # The distance along each direction that the projection left: twice the width in the interior.
        spans = ((points[:pairs] - points[pairs:]) / space.scale * directions).sum(axis=1)
        spans = np.maximum(spans / (directions**2).sum(axis=1), width / 2)
        slopes = directions * ((means[:pairs] - means[pairs:]) / spans)[:, None]
        return slopes.reshape(estimates, -1, len(x)).sum(axis=1), float(means.sum() / len(means))


class Spsa(StochasticApproximation):
    """Simultaneous perturbation (Spall 1992): a gradient from two points, however many variables.

    For smooth problems with many continuous variables. Sensitive to `step_size`.
    """

    name = "spsa"
    uses_common = True

    def _pairs(self, dimension: int) -> int:
        return 1

    def _directions(self, dimension: int, rng: np.random.Generator) -> Floats:
        return np.where(rng.random((1, dimension)) < 0.5, -1.0, 1.0)

    def _magnitude(self, gradients: Floats) -> float:
        return float(np.abs(gradients).mean())


class Fdsa(StochasticApproximation):
    """Finite differences (Kiefer and Wolfowitz 1952): a gradient from two points for each variable.

    For smooth problems with few continuous variables. Sensitive to `step_size`.
    """

    name = "fdsa"
    uses_common = True

    def _pairs(self, dimension: int) -> int:
        return dimension

    def _directions(self, dimension: int, rng: np.random.Generator) -> Floats:
        return np.eye(dimension)

    def _magnitude(self, gradients: Floats) -> float:
        return float(np.abs(gradients.mean(axis=0)).max())
