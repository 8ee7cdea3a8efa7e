"""Least squares on noisy values, where the points of a block ran on the same seeds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.linalg import solve_triangular

from surefoot_methods.arrays import Floats, Ints

ROUNDING = 1e-7
"""Of the values' spread. Residuals below this are the arithmetic's."""
MOST_SHARED = 0.999


@dataclass(frozen=True)
class Responses:
    """One output at each of a design's points."""

    x: Floats
    y: Floats
    halves: Floats
    """Half the difference between two independent halves of a point's replications; NaN if it had no two."""
    counts: Floats
    blocks: Ints
    """In rising order. Blocks are independent of each other."""

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.blocks, prepend=self.blocks[0] - 1))

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.starts, append=len(self.y))

    def by_block(self, rows: Floats) -> Floats:
        return np.add.reduceat(rows, self.starts)

    def shared(self, residuals: Floats) -> float:
        """The correlation of the residuals within a block."""
        scaled = residuals * np.sqrt(self.counts)
        squares = self.by_block(scaled**2)
        if not (scale := float((self.sizes - 1) @ squares)):
            return 0.0
        return float(np.clip((self.by_block(scaled) ** 2 - squares).sum() / scale, 0, MOST_SHARED))


class Whitening:
    """Takes from each value the part of its block's mean that the seeds explain (Fuller and Battese 1973)."""

    def __init__(self, data: Responses, shared: float) -> None:
        self._data, self._roots = data, np.sqrt(data.counts)[:, None]
        taken = 1 - np.sqrt((1 - shared) / (1 - shared + data.sizes * shared))
        self._taken = (taken / data.sizes)[:, None]
        self.gain = data.counts * np.repeat(1 - taken * (2 - taken) / data.sizes, data.sizes)
        """What becomes of a unit of variance that each point has on its own."""

    def __call__(self, columns: Floats) -> Floats:
        return self._centred(self._roots * columns.reshape(len(columns), -1)).reshape(columns.shape)

    def back(self, residuals: Floats) -> Floats:
        """The transpose, so that `column @ back(r)` is `self(column) @ r`."""
        return np.asarray(self._roots * self._centred(residuals[:, None]))[:, 0]

    def _centred(self, rows: Floats) -> Floats:
        if not self._taken.any():
            return rows
        return np.asarray(rows - np.repeat(self._taken * self._data.by_block(rows), self._data.sizes, axis=0))


class BlockFit:
    """The fit of some columns. Its tests and errors allow each block noise of its own size and pattern."""

    def __init__(self, data: Responses, columns: Floats, whiten: Whitening) -> None:
        self.data, self.whiten = data, whiten
        self._span, self._triangle = np.linalg.qr(whiten(columns))
        self.rank, y = columns.shape[1], whiten(data.y)
        self.coefficients: Floats = solve_triangular(self._triangle, self._span.T @ y)
        self.residuals: Floats = self.beyond(y)
        self.variance = float(self.residuals @ self.residuals) / max(len(y) - self.rank, 1)

    def beyond(self, whitened: Floats) -> Floats:
        """What the fitted columns leave of others."""
        return np.asarray(whitened - self._span @ (self._span.T @ whitened))

    def chances(self, fresh: Floats, residuals: Floats, rank: int) -> Floats:
        """The p-value of each column that is `beyond` the fit, by a score test on the blocks' own scatter."""
        sums = self.data.by_block(fresh * residuals[:, None])
        blocks, floor = len(sums), (ROUNDING * self.data.y.std()) ** 2 * (fresh**2).sum(axis=0)
        squared = sums.sum(axis=0) ** 2 / ((sums**2).sum(axis=0) + floor + 1e-300) * (1 - rank / len(fresh))
        return np.asarray(special.betainc(max(blocks - 1, 1) / 2, 0.5, np.clip(1 - squared / blocks, 0, 1)))

    def joint_chance(self, fresh: Floats) -> float:
        """The p-value of many columns together, from the products of the scores of different blocks.

        Those have a mean of zero whatever the noise, and their sum is about a shifted chi-square.
        """
        sums, count = self.data.by_block(fresh * self.residuals[:, None]), fresh.shape[1]
        own, products = (sums**2).sum(axis=1), sums.T @ sums
        variance = 2 * float((products**2).sum() - (own**2).sum())
        if variance <= 0 or self.variance < ROUNDING**2 * self.data.y.var():
            return 1.0
        excess = float((sums.sum(axis=0) ** 2).sum() - own.sum()) / np.sqrt(variance)
        freedom = min(count, max(float(np.trace(products) ** 2 / (products**2).sum()), 1))
        return float(special.chdtrc(freedom, max(freedom + excess * np.sqrt(2 * freedom), 0)))

    def inverse(self) -> Floats:
        """Of the triangle: times its transpose, the coefficients' covariance for a unit of noise."""
        return np.asarray(solve_triangular(self._triangle, np.eye(self.rank)))

    def pulls(self) -> Floats:
        """How far each block moves the coefficients, a row each. Their squares sum to the covariance.

        Each residual is scaled by its leverage, to about its size had its point been left out.
        """
        left_out = self.residuals / np.maximum(1 - (self._span**2).sum(axis=1), 0.1)
        return self.data.by_block(self._span * left_out[:, None]) @ self.inverse().T
