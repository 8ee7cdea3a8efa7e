"""The squared distance between true means and their targets, from noisy replications.

Residuals are in units of the targets' errors. `noise` has rows whose products are the covariance of their means.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, stdtrit

from surefoot_methods.arrays import Floats
from surefoot_methods.stats.intervals import stretches


def noise_of(residuals: Floats) -> Floats:
    """From two or more replications, a row each."""
    return np.asarray((residuals - residuals.mean(axis=0)) / math.sqrt(len(residuals) * (len(residuals) - 1)))


def doubts(residuals: Floats, confidence: float) -> Floats:
    """For each output, how many times its apparent noise may lie between its mean and its target.

    A sample that has missed a long tail looks both off its target and sure of it.
    """
    return np.array([stretches(y, confidence)[int(y.mean() < 0)] for y in residuals.T])


@dataclass(frozen=True)
class Misfit:
    estimate: float
    """The square of a sample mean is too large by that mean's variance, which is taken off."""
    below: float = 0.0
    above: float = 0.0
    """The distances to the ends of its interval."""

    @classmethod
    def of(cls, residuals: Floats, confidence: float = 0.95) -> "Misfit":
        """The delta method, and room above for a mean that is near its target by chance.

        With one output, the upper end is then the square of the far end of its mean's interval, skew and all.
        """
        mean, noise = residuals.mean(axis=0), noise_of(residuals)
        t = float(stdtrit(len(residuals) - 1, (1 + confidence) / 2))
        half = 2 * t * float(np.linalg.norm(noise @ mean))
        below, above = stretches(residuals @ mean, confidence)
        room = ((t * above) ** 2 + 1) * float(np.linalg.norm(noise, 2)) ** 2
        return cls(float(mean @ mean - (noise**2).sum()), half * below, half * above + room)

    def __sub__(self, other: "Misfit") -> "Misfit":
        """For independent samples."""
        below, above = math.hypot(self.below, other.above), math.hypot(self.above, other.below)
        return Misfit(self.estimate - other.estimate, below, above)

    @property
    def ends(self) -> tuple[float, float]:
        return self.estimate - self.below, self.estimate + self.above


def fit_test(
    residuals: Floats, noise: Floats, refit: Floats, freedom: int, gain: float = math.inf
) -> float | None:
    """The p-value of the misfit that is left when the parameters may still move the residuals by `refit`'s rows.

    They lower it by at most `gain`: a requirement or a grid may hold them back, of which slopes know nothing.
    """
    if freedom < 1:
        return None
    # Directions are dealt with by SVD, since a well-determined parameter's row is too long to be squared.
    values, vectors = np.linalg.eigh(_shrunk_covariance(noise))
    whitening = vectors / np.sqrt(1 + np.maximum(values, 0))
    white = residuals @ whitening
    _, sizes, directions = np.linalg.svd(refit @ whitening, full_matrices=False)
    along = directions @ white
    across = white - along @ directions
    left = across @ across + (along**2 / (1 + sizes**2)).sum()
    return float(chdtrc(freedom, max(left, white @ white - gain)))


def _shrunk_covariance(noise: Floats) -> Floats:
    """Few replications of many outputs show directions without noise that are not there.

    So correlations are shrunk by as much as chance explains of them (Schäfer and Strimmer 2005), and the whole
    is scaled as a t variable's variance is.
    """
    covariance, freedom = noise.T @ noise, max(len(noise) - 1, 3)
    sizes = np.sqrt(covariance.diagonal())
    noisy = sizes > 0
    correlations = (covariance[noisy][:, noisy] / np.outer(sizes[noisy], sizes[noisy]))[
        np.triu_indices(noisy.sum(), 1)
    ]
    chance = min(((1 - correlations**2) ** 2).sum() / freedom / max((correlations**2).sum(), 1e-300), 1)
    return np.asarray(((1 - chance) * covariance + chance * np.diag(sizes**2)) * freedom / (freedom - 2))
