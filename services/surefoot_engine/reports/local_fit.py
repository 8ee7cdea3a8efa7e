"""A weighted least-squares fit whose errors allow for how a search samples."""

import numpy as np
from scipy.special import stdtrit

from surefoot_engine.reports.nearby import Tried
from surefoot_methods.arrays import Floats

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
        table *= np.sqrt(counts)[:, None]
        target, matrix = table[:, 0], table[:, 1:]
        left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
        kept = sizes > 1e-8 * max(sizes[0], 1)
        left, self._basis = left[:, kept], right[kept]
        self._inverse = (self._basis.T / sizes[kept]) @ left.T
        self._coefficients = self._inverse @ target
        self._residuals = target - matrix @ self._coefficients
        self._leverage = np.minimum((left**2).sum(axis=1) + shares, 0.99)
        self._clusters = np.unique(tried.iterations, return_inverse=True)[1]
        self._floor = ROUNDING * float(np.abs(means).max())
        self.freedom = len(means) - len(self._basis) - int(blocks.max() + 1)
        unexplained, total = float(self._residuals @ self._residuals), float(target @ target)
        self.variance = unexplained / max(self.freedom, 1)
        self.explained = max(1 - unexplained / total, 0.0) if total > self._floor**2 * counts.sum() else 0.0

    def determines(self, contrasts: Floats) -> bool:
        """Whether the points fix these contrasts, a row each. Variables that moved only together do not."""
        return bool(np.abs(contrasts - contrasts @ self._basis.T @ self._basis).max() < 1e-6)

    def estimate(self, contrasts: Floats) -> Floats:
        return np.asarray(contrasts @ self._coefficients)

    def half_width(self, contrasts: Floats, confidence: float) -> Floats:
        weights = contrasts @ self._inverse
        scores = weights * self._residuals / (1 - self._leverage)
        variance = np.maximum(self.variance * (weights**2).sum(axis=1), (scores**2).sum(axis=1))
        widths: Floats = stdtrit(self.freedom, (1 + confidence) / 2) * np.sqrt(variance)
        if (clusters := int(self._clusters.max()) + 1) >= LEAST_CLUSTERS:
            sums = np.array([np.bincount(self._clusters, row) for row in scores])
            clustered = stdtrit(clusters - 1, (1 + confidence) / 2) * np.sqrt((sums**2).sum(axis=1))
            widths = np.maximum(widths, clustered)
        return np.where(contrasts.any(axis=1), np.maximum(widths, self._floor), 0.0)
