"""The strategic choices: what to do with what an iteration found (Nicolai and Dekker 2005, 2.2)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.rsm.experiment import Metamodel
from surefoot_methods.search.rsm.recipes import Recipe
from surefoot_methods.search.rsm.region import RegionOfInterest, width_limits
from surefoot_methods.search.rsm.state import Reading, RsmRun
from surefoot_methods.stats.polynomial import Polynomial
from surefoot_methods.stats.regression import Order


@dataclass(frozen=True)
class Move:
    """The last model of an iteration, and the point that it led to."""

    region: RegionOfInterest
    model: Metamodel
    step: Literal["line_search", "minimum", "ridge", "none"]
    centre: Reading
    trial: Reading


@dataclass(frozen=True)
class Decision:
    """How the next iteration differs from this one. `resize` and `replicate` are factors."""

    reason: str
    order: Order = 2
    resize: float | Floats = 1.0
    replicate: float = 1.0
    move: bool = True
    minima: int = 0
    stop: str | None = None


@dataclass(frozen=True)
class Strategy(ABC):
    recipe: Recipe

    def replications(self, run: RsmRun, affordable: int) -> int:
        """How many make an evaluation, given the most with which the iteration fits in the budget."""
        return min(round(run.precision), affordable)

    def trusted(self, model: Metamodel) -> Polynomial:
        """The quadratic to step by."""
        return model.surface

    @abstractmethod
    def decide(self, run: RsmRun, found: Move) -> Decision: ...


class Published(Strategy):
    """The papers' choices. They always move to the point that an adequate model gives."""

    def decide(self, run: RsmRun, found: Move) -> Decision:
        recipe = self.recipe
        if found.step == "line_search":
            return Decision("The plane was adequate: follow its steepest descent.", order=1)
        if found.step == "none":
            # Without noise there is none to reduce, so only a smaller region can help.
            if recipe.remedy == "reduce_noise" and found.model.noise.total:
                more = 1 / recipe.noise_factor
                return Decision("The quadratic lacks fit: stay, and reduce the noise.", replicate=more)
            return Decision("The quadratic lacks fit: stay, and shrink the region.", resize=0.5)
        stop = "first_quadratic" if recipe.stop_at_quadratic else None
        if found.step == "ridge":
            reason = "The region holds no minimum: move to the ridge point."
            return Decision(reason, order=recipe.order_after_ridge, stop=stop)
        if run.minima + 1 < recipe.minima_to_shrink:
            return Decision("The region holds a minimum: move to it.", minima=run.minima + 1)
        return Decision(
            "The region holds a minimum: move to it, and shrink.", resize=recipe.shrink, stop=stop
        )


class Adaptive(Strategy):
    """Our own choices, for jobs whose scale and noise nobody knows beforehand.

    The papers shrink the region at each minimum, until the noise swamps the design, and never widen it.
    Here it shrinks only on evidence that the quadratic is wrong and widens when it shows nothing, while
    replications grow as long as noise is what limits the step. A move that proves worse is not made.
    """

    def replications(self, run: RsmRun, affordable: int) -> int:
        wanted = round(run.precision)
        return affordable if affordable < 2 * wanted else wanted

    def trusted(self, model: Metamodel) -> Polynomial:
        """Raise curvatures that are lost in the noise to its level, or they would send the step anywhere."""
        surface = model.surface
        values, vectors = np.linalg.eigh(surface.quadratic)
        floor = _noise_floor(model) * (1 if model.significant else 2)
        values = np.where(values < -4 * floor, values, np.maximum(values, floor))
        return Polynomial(surface.constant, surface.linear, (vectors * values) @ vectors.T)

    def decide(self, run: RsmRun, found: Move) -> Decision:
        model, trial = found.model, found.trial
        p_worse = trial.p_higher(found.centre, model.noise + trial.scatter)
        # A model that fits rests on many more replications than the trial, and is slow to be overruled.
        worse, better = p_worse < (0.02 if model.fits else 0.2), p_worse > 0.9
        if found.step != "line_search":
            return self._after_quadratic(found, worse=worse, better=better)
        if not better:
            return Decision("Steepest descent gained nothing clear: fit a quadratic.", move=not worse)
        reach = float(np.abs(found.region.coded(trial.x)).max())
        return Decision("Steepest descent gained: fit a plane again.", order=1, resize=max(1.0, reach / 4))

    def _after_quadratic(self, found: Move, *, worse: bool, better: bool) -> Decision:
        model, region = found.model, found.region
        balance, noisy = _balance(model), model.noise.total > 0
        if better and found.step == "ridge":
            promised = model.surface.constant - float(model.surface(region.coded(found.trial.x)))
            if found.centre.mean - found.trial.mean > 0.75 * promised:
                return Decision("The ridge point gained as promised: widen.", resize=1.5 * balance)
            return Decision("The ridge point gained less than promised: keep the size.", resize=balance)
        if model.fits and not model.significant:
            reason = "The design shows only noise: widen, and replicate more."
            return Decision(reason, resize=1.5, replicate=1.5, move=not worse)
        if model.fits and noisy and not worse:
            reason = "The quadratic fits, so noise limits the step: replicate more."
            return Decision(reason, resize=balance, replicate=1.6)
        if (region.widths > width_limits(region.space, region.centre)[0]).any():
            cause = "The step proved worse" if worse else "The quadratic has told all it can at this size"
            return Decision(f"{cause}: shrink.", resize=_shrinkage(model) * balance, move=not worse)
        stop = None if noisy or better else "region_size"
        return Decision("The region cannot shrink further.", replicate=1.6, move=not worse, stop=stop)


def _noise_floor(model: Metamodel) -> float:
    """About the standard error of a curvature in coded units."""
    return math.sqrt(model.noise.mean / model.replications) / 2


def _shrinkage(model: Metamodel) -> float:
    """The factor that brings the misfit down to the noise, if it is cubic and so goes as the width cubed."""
    if not model.misfit.mean:
        return 0.5
    return min(max(math.pow(model.noise.mean / model.misfit.mean, 1 / 6), 0.5), 0.8)


def _balance(model: Metamodel) -> Floats:
    """Factors that narrow the stiff variables and widen the slack ones, and leave the volume alone."""
    curvature = np.abs(np.diag(model.surface.quadratic)) + np.abs(model.surface.linear) / 4
    curvature = np.maximum(curvature, max(_noise_floor(model), 1e-6 * curvature.max()))
    if not curvature.all():
        return np.asarray(np.ones_like(curvature))
    logarithms = np.log(curvature)
    return np.asarray(np.exp((logarithms.mean() - logarithms) / 4).clip(2 / 3, 3 / 2))


STRATEGIES: dict[str, type[Strategy]] = {"published": Published, "adaptive": Adaptive}
