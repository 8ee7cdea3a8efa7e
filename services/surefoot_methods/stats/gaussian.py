"""A Gaussian process: a smooth surface through noisy values, and how far it may be from the truth.

The equations are those of Rasmussen and Williams (2006), Gaussian Processes for Machine Learning.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from surefoot_methods.arrays import Floats
from surefoot_methods.stats.gaussian_likelihood import Hyperparameters, Likelihood, Observations, Priors

__all__ = ["GaussianProcess", "Hyperparameters", "Observations", "Priors"]

USUAL_PRIORS = Priors()


class GaussianProcess:
    """The posterior of the function without its noise, in the values' own units. Points are rows."""

    def __init__(self, data: Likelihood, logs: Floats, evidence: float) -> None:
        self.hyperparameters, self.kernel = Hyperparameters(logs=logs), data.kernel(logs)
        self.evidence = evidence
        """The log of the density of the values and hyperparameters, to compare fits to the same samples."""
        self.noise_sizes: Floats = data.noise_sizes(logs) * data.unit**2
        """The variance of one replication is these times the `shapes`; without any, it is the only entry."""
        self._data, self._noise = data, data.noise(logs)
        self._root = cholesky(self.kernel(data.x, data.x) + self._noise, lower=True)
        self._weights = cho_solve((self._root, True), data.y)

    @classmethod
    def fit(
        cls,
        data: Observations,
        start: Hyperparameters | None = None,
        *,
        steps: int = 40,
        priors: Priors = USUAL_PRIORS,
    ) -> Self:
        """With the likeliest hyperparameters. From those of a like fit, five steps do; zero keeps them."""
        likelihood = Likelihood(data, priors)
        return cls(likelihood, *likelihood.best(start, steps))

    def mean(self, x: Floats) -> Floats:
        return self._data.centre + self._data.unit * (self.kernel(x, self._data.x) @ self._weights)

    def fitted(self) -> Floats:
        """The mean at the observed points."""
        return self._data.centre + self._data.unit * (self._data.y - self._noise @ self._weights)

    def mean_with_slope(self, x: Floats) -> tuple[float, Floats]:
        """At one point. The slope along a categorical is zero."""
        covariance, slopes = self.kernel.with_slopes(x, self._data.x)
        unit = self._data.unit
        return float(self._data.centre + unit * covariance @ self._weights), unit * self._weights @ slopes

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance (algorithm 2.1)."""
        mean, explained = self._conditioned(x)
        return mean, self._variance(explained)

    def covariance(self, a: Floats, b: Floats | None = None) -> Floats:
        """Of each row of `a` with each row of `b`, or of `a` itself."""
        first = self._conditioned(a)[1]
        b, second = (a, first) if b is None else (b, self._conditioned(b)[1])
        return np.asarray(self._data.unit**2 * (self.kernel(a, b) - first.T @ second))

    def joint(self, x: Floats, first: int | None = None) -> tuple[Floats, Floats, Floats]:
        """The mean, the variance, and the covariance of the `first` rows (by default all) with every row."""
        mean, explained = self._conditioned(x)
        covariance = self.kernel(x[:first], x) - explained[:, :first].T @ explained
        return mean, self._variance(explained), self._data.unit**2 * covariance

    def left_out(self) -> tuple[Floats, Floats]:
        """By how much each value misses what the others predict, and the variance of that (equation 5.12)."""
        precision = np.diag(cho_solve((self._root, True), np.eye(len(self._root))))
        return self._data.unit * self._weights / precision, self._data.unit**2 / precision

    def paths(self, rng: np.random.Generator, count: int) -> Callable[[Floats], Floats]:
        """Functions drawn from the posterior, a column each, which cost time in proportion to the points asked.

        Each is a draw from the prior, corrected by the data (Wilson, Borovitskiy, Terenin and others 2020).
        """
        data, prior = self._data, self.kernel.draws(rng, count)
        noise = cholesky(self._noise, lower=True) @ rng.standard_normal((len(data.y), count))
        weights = cho_solve((self._root, True), data.y[:, None] - prior(data.x) - noise)
        return lambda x: data.centre + data.unit * (prior(x) + self.kernel(x, data.x) @ weights)

    def _conditioned(self, x: Floats) -> tuple[Floats, Floats]:
        covariance = self.kernel(x, self._data.x)
        mean = self._data.centre + self._data.unit * (covariance @ self._weights)
        return mean, solve_triangular(self._root, covariance.T, lower=True, check_finite=False)

    def _variance(self, explained: Floats) -> Floats:
        left = self.kernel.variance - np.einsum("ij,ij->j", explained, explained)
        return np.asarray(self._data.unit**2 * np.maximum(left, 1e-14 * self.kernel.variance))
