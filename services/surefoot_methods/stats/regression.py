"""Weighted least squares, polynomials fitted by it, and the F tests that judge them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.stats.polynomial import Polynomial

Order: TypeAlias = Literal[1, 2]

ROUNDING = 1e-13
"""Differences below this share of the values themselves are rounding error."""


class LeastSquares:
    """The fit of `means` to the columns of `terms`, each row weighted by its count of replications.

    `means` may have a column for each of several responses. A direction whose singular value is below
    `cutoff` times the largest, or times `unit` if that is more, is taken to be undetermined, and the
    coefficients are then the smallest that fit best. Rows of `target`, `fitted` and `residuals` are
    weighted, so that each has the variance of one replication.
    """

    def __init__(
        self, terms: Floats, means: Floats, counts: Floats | Ints, *, cutoff: float, unit: float = 0.0
    ) -> None:
        root = np.sqrt(counts)
        self._matrix, self.target = terms * root[:, None], (means.T * root).T
        found, _, rank, sizes = np.linalg.lstsq(self._matrix, self.target, rcond=cutoff)
        self.rank = min(int(rank), int(np.count_nonzero(sizes > cutoff * unit)))
        self.coefficients: Floats = np.asarray(found if self.rank == rank else self.inverse @ self.target)
        self.fitted: Floats = self._matrix @ self.coefficients
        self.residuals: Floats = self.target - self.fitted

    @cached_property
    def _factors(self) -> tuple[Floats, Floats, Floats]:
        left, sizes, right = np.linalg.svd(self._matrix, full_matrices=False)
        return left[:, : self.rank], sizes[: self.rank], right[: self.rank]

    @cached_property
    def inverse(self) -> Floats:
        """What turns `target` into the coefficients."""
        left, sizes, right = self._factors
        return (right.T / sizes) @ left.T

    @property
    def leverage(self) -> Floats:
        """For each row, the share of its fitted value that comes from itself."""
        return np.asarray((self._factors[0] ** 2).sum(axis=1))

    def determines(self, contrasts: Floats) -> bool:
        """Whether the rows fix these combinations of coefficients, a row each."""
        basis = self._factors[2]
        return bool(np.abs(contrasts - contrasts @ basis.T @ basis).max() < 1e-6)


@dataclass(frozen=True)
class Squares:
    """A sum of squares and its degrees of freedom."""

    total: float = 0.0
    freedom: int = 0

    @property
    def mean(self) -> float:
        return self.total / self.freedom if self.freedom else 0.0

    def __add__(self, other: "Squares") -> "Squares":
        return Squares(self.total + other.total, self.freedom + other.freedom)

    def p_value(self, error: "Squares") -> float:
        """Of the F test that these squares are no more than `error`. It is 1 if nothing can be tested."""
        if not (self.mean and error.freedom):
            return 1.0
        return float(fdtrc(self.freedom, error.freedom, self.mean / error.mean)) if error.mean else 0.0


@dataclass(frozen=True)
class Fit:
    """A fitted surface and its analysis of variance."""

    surface: Polynomial
    determined: bool
    """False if the points do not fix every coefficient; `surface` is then the flattest that fits best."""
    explained: Squares
    residual: Squares
    """Of the values given. If those are the means of distinct points, this is the lack of fit."""

    def lack_of_fit(self, pure_error: Squares) -> float:
        """The p-value for "the polynomial is the true mean", given the scatter within replicated points."""
        return self.residual.p_value(pure_error)

    def significance(self, pure_error: Squares) -> float:
        """The p-value for "every coefficient but the constant is zero"."""
        return self.explained.p_value(self.residual + pure_error)


def coefficient_count(dimension: int, order: Order) -> int:
    """How many distinct points a fit needs, at the least."""
    return dimension + 1 if order == 1 else (dimension + 1) * (dimension + 2) // 2


def fit(points: Floats, values: ArrayLike, order: Order, counts: ArrayLike | None = None) -> Fit:
    """Fit a plane (order 1) or a full quadratic (order 2) to `values`, each the mean of `counts`.

    Give the points in coded units, near the origin and of size about 1, or the fit is ill-conditioned.
    """
    y = np.asarray(values, dtype=float)
    weights = np.ones(len(y)) if counts is None else np.asarray(counts, dtype=float)
    share = weights / weights.sum()
    terms = _terms(points, order)
    middle, level = share @ terms, float(share @ y)
    # Centring keeps a large constant from swamping the other coefficients.
    solved = LeastSquares(terms - middle, y - level, weights, cutoff=1e-9)
    coefficients, rank = solved.coefficients, solved.rank
    rounding = ROUNDING**2 * float(weights @ y**2)
    explained, residual = (float(part @ part) for part in (solved.fitted, solved.residuals))
    if explained <= rounding:
        explained, coefficients = 0.0, np.zeros_like(coefficients)
    return Fit(
        _surface(level - float(middle @ coefficients), coefficients, points.shape[1]),
        determined=rank == terms.shape[1],
        explained=Squares(explained, rank),
        residual=Squares(residual if residual > rounding else 0.0, max(len(y) - 1 - rank, 0)),
    )


@lru_cache(maxsize=16)
def _pairs(dimension: int) -> tuple[Ints, Ints]:
    rows, columns = np.triu_indices(dimension)
    return rows, columns


def _terms(points: Floats, order: Order) -> Floats:
    if order == 1:
        return points
    rows, columns = _pairs(points.shape[1])
    return np.hstack([points, points[:, rows] * points[:, columns]])


def _surface(constant: float, coefficients: Floats, dimension: int) -> Polynomial:
    upper = np.zeros((dimension, dimension))
    if len(coefficients) > dimension:
        upper[_pairs(dimension)] = coefficients[dimension:]
    return Polynomial(constant, coefficients[:dimension], (upper + upper.T) / 2)
