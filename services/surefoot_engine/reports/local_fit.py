"""A weighted least-squares fit whose errors allow for how a search samples."""

import numpy as np
from scipy.special import stdtrit

from surefoot_engine.reports.nearby import Tried
from surefoot_methods.arrays import Floats
from surefoot_methods.stats.regression import LeastSquares

LEAST_CLUSTERS = 8
ROUNDING = 1e-10


class LocalFit:
    """Fits one output's means to the columns of `terms`, with a constant of its own for each block.

    Noise may differ between points, and errors may be shared within an iteration. So a contrast's error
    is the largest of three: the classical one, the jackknife's (HC3), and one clustered by iteration.
    """

    def __init__(self, terms: Floats, tried: Tried, output: int) -> None:
        means, counts = tried.means[:, output], tried.counts
        blocks = np.unique(tried.blocks, return_inverse=True)[1]
        shares = counts / np.bincount(blocks, counts)[blocks]
        table = np.column_stack([means, terms])
        table -= np.column_stack([np.bincount(blocks, shares * column) for column in table.T])[blocks]
        self._fit = fit = LeastSquares(table[:, 1:], table[:, 0], counts, cutoff=1e-8, unit=1.0)
        self._leverage = np.minimum(fit.leverage + shares, 0.99)
        self._clusters = np.unique(tried.iterations, return_inverse=True)[1]
        self._floor = ROUNDING * float(np.abs(means).max())
        self.freedom = len(means) - fit.rank - int(blocks.max() + 1)
        unexplained, total = float(fit.residuals @ fit.residuals), float(fit.target @ fit.target)
        self.variance = unexplained / max(self.freedom, 1)
        self.explained = max(1 - unexplained / total, 0.0) if total > self._floor**2 * counts.sum() else 0.0

    def determines(self, contrasts: Floats) -> bool:
        """Whether the points fix these contrasts, a row each. Variables that moved only together do not."""
        return self._fit.determines(contrasts)

    def estimate(self, contrasts: Floats) -> Floats:
        return np.asarray(contrasts @ self._fit.coefficients)

    def half_width(self, contrasts: Floats, confidence: float) -> Floats:
        weights = contrasts @ self._fit.inverse
        scores = weights * self._fit.residuals / (1 - self._leverage)
        variance = np.maximum(self.variance * (weights**2).sum(axis=1), (scores**2).sum(axis=1))
        widths: Floats = stdtrit(self.freedom, (1 + confidence) / 2) * np.sqrt(variance)
        if (clusters := int(self._clusters.max()) + 1) >= LEAST_CLUSTERS:
            sums = np.array([np.bincount(self._clusters, row) for row in scores])
            clustered = stdtrit(clusters - 1, (1 + confidence) / 2) * np.sqrt((sums**2).sum(axis=1))
            widths = np.maximum(widths, clustered)
        return np.where(contrasts.any(axis=1), np.maximum(widths, self._floor), 0.0)
