"""A quick smoother of noisy means at scattered points: kernel ridge regression, with the ridge set by the evidence."""

import numpy as np
from scipy.spatial.distance import cdist

from surefoot_methods.arrays import Floats, Ints, Mask

LENGTH = 2.0
"""In usual distances between two of the points. Over that range the fit is close to a quadratic."""
ROUGH = 0.003
"""The weight of a second, rough kernel. It lets the fit follow walls and kinks where the noise is small."""
SIGNALS = np.append(0, np.logspace(-2, 10, 37))
"""The sizes of the signal that are tried, in units of one replication's variance."""


class PointSmoother:
    """`counts` are each point's replications. Distances are measured by the scatter of the `fresh` points."""

    def __init__(self, points: Floats, counts: Ints, categorical: Mask, fresh: Mask) -> None:
        numbers, choices = points[:, ~categorical], points[:, categorical]
        scale = numbers[fresh].std(axis=0) + 0.1 * numbers.std(axis=0)
        varied = scale > 1e-12 * np.abs(numbers).max(axis=0, initial=0)
        z = (numbers - numbers.mean(axis=0))[:, varied] / scale[varied]
        squares = cdist(z, z, "sqeuclidean") / (2 * max(z.shape[1], 1)) if z.size else np.zeros((len(z),) * 2)
        if choices.size:
            squares = squares + cdist(choices, choices, "hamming") * np.sqrt(choices.shape[1])
        kernel = np.exp(-squares / (2 * LENGTH**2)) + ROUGH * np.exp(-2 * np.sqrt(squares))
        self._counts, self._root = counts, np.sqrt(counts)
        sizes, self._modes = np.linalg.eigh(kernel * np.outer(self._root, self._root))
        self._sizes = np.maximum(sizes, 0)

    def fit(self, means: Floats, noise: float) -> tuple[Floats, Floats]:
        """The fitted values, and each point's weight in its own. `noise` is one replication's variance."""
        level = float(np.average(means, weights=self._counts))
        if noise <= 1e-20 * np.ptp(means) ** 2:
            return means, np.ones(len(means))
        loads = self._modes.T @ (self._root * (means - level))
        variances = 1 + SIGNALS[:, None] * self._sizes
        best = (np.log(variances) + loads**2 / noise / variances).sum(axis=1).argmin()
        kept = 1 - 1 / variances[best]
        return level + self._modes @ (kept * loads) / self._root, self._modes**2 @ kept
