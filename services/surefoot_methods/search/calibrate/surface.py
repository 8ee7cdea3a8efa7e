"""A quadratic for each output, around one point.

A squared distance from the targets has the noise's variance in its mean, and so favours quiet settings. A fit
to each output has no such bias, and its slopes show the way even when the sum of squares is far from a bowl.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.search.calibrate.readings import Residuals

MOST_CROSSED = 14
"""In more variables there are squares, but no products."""
HORIZON = 5.0
"""In radii of the design. A farther point is left out."""
REACHES = (0.9, 1.4, 2.2, 4.0)
"""How far out the terms that a quadratic lacks may grow as large as a point's noise."""
RIDGES = np.logspace(-7, 1, 17)
"""A point's noise over a curvature's prior variance."""
SLOPE_RIDGE = 1e-8
"""Keeps a direction that no point explores, as across an equality, at a slope of zero."""


@cache
def _pairs(dimension: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(dimension) if dimension <= MOST_CROSSED else np.diag_indices(dimension)
    return first, second


def term_count(dimension: int) -> int:
    return 1 + dimension + len(_pairs(dimension)[0])


def terms(u: Floats) -> Floats:
    """One, the coordinates and their products, for each row. The products' prior is the same in any rotation."""
    first, second = _pairs(u.shape[-1])
    products = u[..., first] * u[..., second] * np.where(first == second, 1.0, np.sqrt(2))
    return np.concatenate([np.ones((*u.shape[:-1], 1)), u, products], axis=-1)


def term_slopes(u: Floats) -> Floats:
    """Of each term at one point, a row a term."""
    first, second = _pairs(len(u))
    unit = np.eye(len(u))
    products = unit[first] * u[second, None] + unit[second] * u[first, None]
    return np.vstack([np.zeros(len(u)), unit, products * np.where(first == second, 1.0, np.sqrt(2))[:, None]])


@dataclass(frozen=True)
class Quadratics:
    """In the coordinates `u` of a design, whose points lie within a radius of 1."""

    coefficients: Floats
    """A row a term, and a column an output."""
    scatter: Floats
    """Each output's variance about its quadratic, for one replication: noise, and lack of fit."""
    covariances: Floats
    """Of the coefficients for a scatter of 1, one matrix for each model that some output chose."""
    choices: Ints
    """Which of them each output chose."""

    def means(self, u: Floats) -> Floats:
        return terms(u) @ self.coefficients

    def slopes(self, u: Floats) -> Floats:
        """A row an output."""
        return self.coefficients.T @ term_slopes(u)

    def variances(self, u: Floats) -> Floats:
        """Of each fitted mean at one point."""
        row = terms(u)
        return np.asarray(self.scatter * (self.covariances @ row @ row)[self.choices])

    def covariance(self, weights: Floats) -> Floats:
        """The weighted sum of their coefficients' covariances, over as many outputs as there are weights."""
        count = len(weights)
        each = np.bincount(self.choices[:count], weights * self.scatter[:count], len(self.covariances))
        return np.asarray(np.tensordot(each, self.covariances, 1), dtype=float)


def fit_quadratics(u: Floats, readings: Residuals) -> Quadratics | None:
    """Each output takes the reach and the ridge with the most evidence. None if the points are too few."""
    distance, dimension = np.linalg.norm(u, axis=1), u.shape[1]
    used = (readings.counts > 0) & (distance <= HORIZON)
    if used.sum() < dimension + 3:
        return None
    rows, y, counts = terms(u[used]), readings.means[used], readings.counts[used]
    typical = float(np.median(counts))
    fits = [
        _Ridges(rows, y, dimension, typical / counts + (distance[used] / reach) ** 6) for reach in REACHES
    ]
    best = np.vstack([fit.evidence for fit in fits]).argmax(axis=0)
    models, choices = np.unique(best, return_inverse=True)
    coefficients, scatter = np.empty((rows.shape[1], y.shape[1])), np.empty(y.shape[1])
    covariances = []
    for model in models.tolist():
        fit, ridge, columns = fits[model // len(RIDGES)], model % len(RIDGES), best == model
        covariances.append(covariance := fit.covariance(ridge))
        coefficients[:, columns] = covariance @ fit.moments[:, columns]
        scatter[columns] = fit.scatter[ridge, columns]
    return Quadratics(coefficients, scatter * typical, np.array(covariances) / typical, choices)


class _Ridges:
    """Weighted regressions of every output under every ridge, from one eigendecomposition."""

    def __init__(self, rows: Floats, y: Floats, dimension: int, variances: Floats) -> None:
        free, root = 1 + dimension, np.sqrt(variances)[:, None]
        rows, y = rows / root, y / root
        plain, curved = rows[:, :free], rows[:, free:]
        self._inverse = np.linalg.inv(normal := plain.T @ plain + SLOPE_RIDGE * np.eye(free))
        self._overlap = self._inverse @ (plain.T @ curved)
        self.moments = rows.T @ y
        curved, y = curved - plain @ self._overlap, y - plain @ (self._inverse @ self.moments[:free])
        values, self._vectors = np.linalg.eigh(curved.T @ curved)
        self._values = np.maximum(values, 0) + RIDGES[:, None]
        total, freedom = (y**2).sum(axis=0), len(rows) - free
        left = total - (1 / self._values) @ (self._vectors.T @ (curved.T @ y)) ** 2
        self.scatter = (np.maximum(left, 1e-14 * total) + 1e-200) / freedom
        volume = np.log(self._values / RIDGES[:, None]).sum(axis=1)
        volume += np.log(variances).sum() + np.linalg.slogdet(normal)[1]
        self.evidence = -freedom * np.log(self.scatter) - volume[:, None]

    def covariance(self, ridge: int) -> Floats:
        curved = (self._vectors / self._values[ridge]) @ self._vectors.T
        mixed = -self._overlap @ curved
        return np.block([[self._inverse - mixed @ self._overlap.T, mixed], [mixed.T, curved]])
