"""How wide to sample next, and in which directions.

A wide frame sees a slope through noise, and a narrow one follows the function. Three rules settle it:
the size by the classical test for lack of fit, the shape by the curvature, and a limit in each direction
by the terms beyond the quadratic.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.frame import directions, shortening
from surefoot_methods.search.auto.model import Model
from surefoot_methods.search.auto.pool import SLOPE
from surefoot_methods.search.auto.variance import TINY


class Diagnosis:
    """What a fit and its step to `x` say about the frame, with every output in units of the objective."""

    def __init__(self, model: Model, x: Floats) -> None:
        self.model, self.size = model, max(model.frame.size, 1)
        before, after = model.merit(np.array([model.frame.centre, x]))
        self.gain = float(
            np.clip(before - after, 0, tuning.MOST_GAIN * model.spreads[0] * np.sqrt(self.size))
        )
        self._stride = float(model.frame.radius(x))
        self._harmless = (tuning.PROGRESS * self.gain) ** 2 / self.size
        matters = model.coefficients @ model.origin > -tuning.SLACK_SPREADS * model.spreads
        matters[0] = True
        self._rates = matters * model.spreads[0] / model.spreads
        parts = np.array([self._residuals(output) for output in range(len(matters))])
        self._residual, self._noise, self._single = self._rates**2 @ parts + TINY

    def _residuals(self, output: int) -> tuple[float, float, float]:
        """The residual variance of a pair's difference, the noise in it, and the same of one replication."""
        rows, pool, surface = self.model.rows, self.model.pool, self.model.surfaces[output]
        inner, outer = tuning.RING
        ring = (rows.radius > inner) & (rows.radius < outer) & (rows.changes == 0) & (rows.kinds == SLOPE)
        if not ring.any():
            return 0.0, 0.0, 0.0
        counts, weights = pool.counts[ring], surface.variances[ring].min() / surface.variances[ring]
        misses, pure = surface.misses[ring] * weights, pool.scatter[ring, output] / counts * weights
        one = tuning.MADE_UP_WEIGHT * misses.mean() + TINY
        share = (pure.sum() + tuning.MADE_UP_NOISE * one) / (misses[counts > 1].sum() + one)
        residual = misses.sum() / weights.sum()
        noise = max(
            residual * min(share, tuning.MOST_NOISE_RATIO),
            surface.noise.pooled[ring] @ weights / weights.sum(),
        )
        return residual, noise, misses.sum() / (weights / counts).sum()

    @property
    def noise_share(self) -> float:
        return float(min(self._noise / self._residual, 1))

    def growth(self) -> float:
        """The factor on the frame's size."""
        if self.noise_cancels:
            most = np.clip(
                np.sqrt(tuning.SHARED_WIDTH * self._blur()), tuning.SHARED_SHRINKAGE, tuning.MOST_GROWTH
            )
        elif self.model.has_signal:
            most = tuning.MOST_GROWTH
        else:
            return tuning.MOST_GROWTH
        allowed = (1 + tuning.TOLERATED) * self._noise + self._harmless
        return float(np.clip(np.sqrt(allowed) / np.sqrt(self._residual), tuning.MOST_SHRINKAGE, most))

    def _blur(self) -> float:
        """How far off the optimum may be, as a share of the frame: the slope's error over the curvature.

        A long step counts too. Until a curvature shows, as before the first rare cost, it could be anywhere.
        """
        terms, surface = self.model.terms, self.model.objective
        slopes = np.flatnonzero(terms.degree == 1)[: self.size]
        error = np.sqrt((surface.root[:, slopes] ** 2).sum() / self.size)
        bend = terms.mean_bend @ surface.coefficients
        return float(np.hypot(error / (2 * bend), tuning.STRIDE_DOUBT * self._stride)) if bend > 0 else np.inf

    @cached_property
    def noise_cancels(self) -> bool:
        """Whether shared seeds make the noise in a pair's difference fall with the pair's distance.

        A narrower frame then sees the slope just as well, and with less bias.
        """
        rows, pool = self.model.rows, self.model.pool
        used = (
            (rows.kinds == SLOPE) & (rows.changes == 0) & (rows.radius > 0) & (rows.radius < tuning.HORIZON)
        )
        if (
            not rows.common
            or self.noise_share < tuning.CANCELLING_NOISE_SHARE
            or used.sum() < tuning.CANCELLING_PAIRS
        ):
            return False
        misses = self.model.objective.misses[used] * pool.counts[used]
        x, y = np.log(rows.radius[used]), np.log(misses + 1e-12 * misses.mean() + TINY)
        x -= x.mean()
        power, error = x @ y / (x @ x + TINY), y.std() / np.sqrt(x @ x + TINY)
        return bool(power - error > tuning.CANCELLING_POWER)

    def stretch(self, growth: float, rng: np.random.Generator) -> Floats:
        """The map from the present frame to the next."""
        model, size = self.model, self.model.frame.size
        if not size:
            return np.eye(0)
        turns = directions(size, tuning.SHAPE_PAIRS, rng)
        z = tuning.SHAPE_RADIUS * np.vstack([turns, -turns])
        slopes = [model.terms.with_slopes(point)[1] for point in z]

        def gradients(coefficients: Floats) -> Floats:
            return np.array([at(coefficients) for at in slopes])

        def curvature(coefficients: Floats) -> Floats:
            """The Hessian averaged over the frame, which sees a quartic wall too, with its signs dropped."""
            hessian = z.T @ gradients(coefficients) / (z**2).sum() * size
            return _mapped((hessian + hessian.T) / 2, np.abs)

        # Curvature counts for little where a long step, or the doubt about it, is larger. Doubt draws the
        # frame back to the shape that it began with, so that noise cannot walk it into a sliver.
        axes = model.frame.axes / model.space.scale[:, None]
        plain = _mapped(axes.T @ axes, lambda w: np.sqrt(np.abs(w)) / np.sqrt(np.abs(w)).sum())
        metric = np.eye(size) * (tuning.GAIN_CURVATURE * self.gain / size + TINY)
        rough = np.zeros((size, size))
        for surface, rate in zip(model.surfaces, self._rates, strict=True):
            doubt = rng.standard_normal(len(surface.root)) @ surface.root
            metric += rate * (curvature(surface.coefficients) + np.trace(curvature(doubt)) * plain)
            higher = rate * gradients(surface.coefficients * (model.terms.degree > 2))
            rough += higher.T @ higher / len(z)
        shape = _mapped(
            metric,
            lambda h: np.clip(np.maximum(h / h.mean(), 1e-12) ** -tuning.SHAPE_RATE, *tuning.SHAPE_CHANGE),
        )
        samples = model.pool.counts @ (model.rows.nearness * np.minimum(model.rows.radius, 1) ** 2) + 1
        allowed = (tuning.ROUGHNESS * self._single / samples + self._harmless / size) ** tuning.ROUGHNESS_RATE
        most = 1 / (tuning.MOST_SHRINKAGE * min(growth, 1))
        limit = _mapped(
            rough, lambda r: np.minimum(np.maximum(r, 0) ** tuning.ROUGHNESS_RATE / allowed, most)
        )
        return np.asarray(growth * shape @ shortening(growth * limit @ shape))


def _mapped(matrix: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """A function of a symmetric matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * function(values) @ vectors.T)
