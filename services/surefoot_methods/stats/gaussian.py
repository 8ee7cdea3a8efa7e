"""A Gaussian process: a smooth surface through noisy values, and how far it may be from the truth.

The equations are those of Rasmussen and Williams (2006), Gaussian Processes for Machine Learning.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.stats.gaussian_kernel import Kernel, gaps
from surefoot_methods.stats.gaussian_likelihood import (
    Hyperparameters,
    Likelihood,
    Observations,
    Priors,
    alike,
)

__all__ = ["GaussianProcess", "Hyperparameters", "Observations", "Priors"]

USUAL_PRIORS = Priors()


@dataclass(frozen=True)
class Posterior:
    """A process at a fixed list of points, whose covariances are worked out only when asked for."""

    x: Floats
    mean: Floats
    variance: Floats
    _kernel: Kernel
    _explained: Floats
    _unit: float

    def covariance(self, rows: Sequence[int] | Ints, columns: Ints | slice = slice(None)) -> Floats:
        explained = self._explained[:, rows].T @ self._explained[:, columns]
        return np.asarray(self._unit**2 * (self._kernel(self.x[rows], self.x[columns]) - explained))

    def draws(self, rows: Ints, rng: np.random.Generator, count: int) -> Floats:
        """Exact joint draws at those points, a column each."""
        jitter = 1e-13 * len(rows) * self._unit**2 * self._kernel.variance * np.eye(len(rows))
        root, order, rank, _ = lapack.dpstrf(self.covariance(rows, rows) + jitter, lower=True)
        steps = np.tril(root)[np.argsort(order), :rank] @ rng.standard_normal((len(rows), count))[:rank]
        return np.asarray(self.mean[rows, None] + steps)


class GaussianProcess:
    """The posterior of the function without its noise, in the values' own units. Points are rows."""

    def __init__(self, data: Likelihood, logs: Floats) -> None:
        self.hyperparameters, self.kernel = Hyperparameters(logs=logs), data.kernel(logs)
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
        return cls(likelihood, likelihood.best(start, steps))

    @property
    def evidence(self) -> float:
        """The log of the density of the values and hyperparameters, to compare fits to the same samples."""
        data = self._data
        cost = data.y @ self._weights / 2 + np.log(np.diag(self._root)).sum()
        return float(-cost - data.penalty(self.hyperparameters.logs) - data.log_units)

    def sharing(self, x: Floats, other: Floats) -> Floats:
        """The correlation of the noise at each row with that at one `other` point, on the same seed."""
        return alike(self.hyperparameters.logs, (gaps(x, other, self._data.categorical) ** 2).mean(axis=1))

    def mean(self, x: Floats) -> Floats:
        return np.asarray(
            self._data.centre + self._data.unit * (self.kernel(x, self._data.x) @ self._weights)
        )

    def fitted(self) -> Floats:
        """The mean at the observed points."""
        return np.asarray(self._data.centre + self._data.unit * (self._data.y - self._noise @ self._weights))

    def mean_with_slope(self, x: Floats) -> tuple[float, Floats]:
        """At one point. The slope along a categorical is zero."""
        covariance, slopes = self.kernel.with_slopes(x, self._data.x)
        unit = self._data.unit
        return float(self._data.centre + unit * covariance @ self._weights), unit * self._weights @ slopes

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance (algorithm 2.1)."""
        mean, explained = self._conditioned(x)
        return mean, self._variance(explained)

    def at(self, x: Floats) -> Posterior:
        mean, explained = self._conditioned(x)
        return Posterior(x, mean, self._variance(explained), self.kernel, explained, self._data.unit)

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

    def foreseen(self) -> Floats:
        """The mean at each observed point, as the other values alone give it."""
        precision = lapack.dpotri(self._root, lower=True)[0]
        precision += np.tril(precision, -1).T
        own = 1 - (self._noise * precision).sum(axis=1)  # each value's weight in its own fitted mean
        return np.asarray(self.fitted() - own * self._data.unit * self._weights / np.diag(precision))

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
