"""Least-squares polynomials, and the F tests that judge them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.search.rsm.polynomial import Polynomial

Order: TypeAlias = Literal[1, 2]

ROUNDING = 1e-13
"""Differences below this share of the values themselves are rounding error."""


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
    share, root = weights / weights.sum(), np.sqrt(weights)
    terms = _terms(points, order)
    middle, level = share @ terms, float(share @ y)
    # Centring keeps a large constant from swamping the other coefficients.
    matrix, target = (terms - middle) * root[:, None], (y - level) * root
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, target, rcond=1e-9)
    fitted = matrix @ coefficients
    rounding = ROUNDING**2 * float(weights @ y**2)
    explained, residual = (float(part @ part) for part in (fitted, target - fitted))
    if explained <= rounding:
        explained, coefficients = 0.0, np.zeros_like(coefficients)
    return Fit(
        _surface(level - float(middle @ coefficients), coefficients, points.shape[1]),
        determined=bool(rank == terms.shape[1]),
        explained=Squares(explained, int(rank)),
        residual=Squares(residual if residual > rounding else 0.0, max(len(y) - 1 - int(rank), 0)),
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
