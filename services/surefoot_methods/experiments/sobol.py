"""Total Sobol indices of an output's mean, read off an expansion (Sudret 2008).

A variable's index is the share of the mean's variance that would be left if all other variables were known.
The noise is in neither part of that ratio. What the expansion fails to explain is in both, and may be any
variable's doing, so it widens every interval.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.experiments.basis import Basis
from surefoot_methods.experiments.expansion import Expansion
from surefoot_methods.experiments.fit import BlockFit, Responses

DRAWS, BATCHES = 1_000, 10
OVERLOOKED, OVERLOOKED_PER_TERM = 16.0, 2.0
"""A term of up to this many times its coefficient's variance, which is four standard errors, can be missed.

And an expansion that has needed many terms has more small ones beyond them.
"""
SLIGHT, SLIGHT_IN_ALL = 0.01, 0.1
"""A variable does not matter if its index is below the first, and so small that all such sum to the second."""


class Dependence(NamedTuple):
    """For variables that are not independent, as under constraints (Kucherenko, Tarantola and Annoni 2012)."""

    points: Floats
    redrawn: Callable[[int], Floats]
    """Those points with one variable drawn anew, given the others."""


@dataclass(frozen=True)
class Indices:
    """An entry for each variable."""

    shares: Floats
    lows: Floats
    highs: Floats
    matters: list[bool]
    variance: float
    """Of the mean across the space."""
    noise: float
    """The variance of one replication."""
    unexplained: float
    """The share of `variance` that the expansion is known to miss."""


Forms: TypeAlias = Callable[[Floats, int | None], Floats]
"""Rows of coefficients to the variance of each one's function: all of it, or one variable's part.

It has a column for each batch of points that it was estimated from, or just one if it is exact.
"""


def total_indices(
    basis: Basis, data: Responses, risk: float, rng: np.random.Generator, dependence: Dependence | None = None
) -> Indices:
    """If no variable moves the mean, the chance that any `matters` is at most `risk`.

    The tests run half of that, since they rest on normal tails, and skewed noise has longer ones.
    """
    count = basis.variables
    if not (unit := float(np.abs(data.y - data.y[0]).max())):
        return Indices(np.zeros(count), np.zeros(count), np.zeros(count), [False] * count, 0.0, 0.0, 0.0)
    data = replace(data, y=(data.y - np.median(data.y)) / unit, halves=data.halves / unit)
    expansion = Expansion(basis, data)
    fit, forms = expansion.fit, _exact(expansion) if dependence is None else _sampled(expansion, dependence)
    errors = rng.standard_normal((DRAWS, fit.rank)) @ _root(fit.pulls())
    whole, wholes = _variance(
        forms, None, fit.coefficients, errors, batches := rng.normal(size=(DRAWS, BATCHES))
    )
    missed, most_missed = _lack_of_fit(fit)
    most_missed += (OVERLOOKED + OVERLOOKED_PER_TERM * (fit.rank - 1)) * fit.variance / fit.whiten.gain.sum()

    shares, lows, highs = np.zeros((3, count))
    highs[:] = most_missed / max(whole + most_missed, 1e-300)
    matters, tail = [False] * count, _tail(expansion, missed)
    for variable in sorted({v for term in expansion.terms for v in basis.variables_of(term)}):
        part, parts = _variance(forms, variable, fit.coefficients, errors, batches)
        share = shares[variable] = min((part + tail[variable]) / max(whole + missed, 1e-300), 1)
        shown = expansion.chance(variable) <= risk / 2 / count
        low = np.quantile(parts / (wholes + most_missed + 1e-300), risk / 2) if shown else 0
        high = np.quantile((parts + most_missed) / (wholes + most_missed + 1e-300), 1 - risk / 2)
        lows[variable], highs[variable] = np.clip(low, 0, share), np.clip(high, share, 1)
        matters[variable] = bool(shown and share >= min(SLIGHT, SLIGHT_IN_ALL / count))
    paired = ~np.isnan(data.halves)
    noise = float((data.halves**2 * data.counts)[paired].mean()) if paired.any() else 0.0
    variance = whole + missed
    return Indices(
        shares, lows, highs, matters, variance * unit**2, noise * unit**2, missed / (variance or 1)
    )


def _root(pulls: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(pulls.T @ pulls)
    return np.asarray(directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T)


def _variance(
    forms: Forms, variable: int | None, coefficients: Floats, errors: Floats, batches: Floats
) -> tuple[float, Floats]:
    """An estimate, and draws of what the truth may be. The coefficients' errors add variance, which is taken off."""
    fitted = forms(coefficients[None], variable)[0]
    added = float(forms(errors, variable).mean())
    estimate = max(float(fitted.mean()) - added, 0.0)
    draws = forms(coefficients + errors, variable).mean(axis=1) - 2 * added
    return estimate, np.maximum(draws + batches[:, : len(fitted)] @ (fitted - fitted.mean()) / len(fitted), 0)


def _having(expansion: Expansion, variable: int | None) -> list[int]:
    of = expansion.basis.variables_of
    return [
        i for i, term in enumerate(expansion.terms) if term and (variable is None or variable in of(term))
    ]


def _exact(expansion: Expansion) -> Forms:
    covariance = expansion.basis.covariance(expansion.terms)

    def forms(rows: Floats, variable: int | None) -> Floats:
        own = _having(expansion, variable)
        return np.asarray(
            (rows[:, own] @ covariance[np.ix_(own, own)] * rows[:, own]).sum(axis=1, keepdims=True)
        )

    return forms


def _sampled(expansion: Expansion, dependence: Dependence) -> Forms:
    """A variable's part is half the mean square of the change when it is drawn anew (Jansen 1999)."""
    values = expansion.basis.products(dependence.points, expansion.terms)
    matrices: dict[int | None, Floats] = {}

    def forms(rows: Floats, variable: int | None) -> Floats:
        own = _having(expansion, variable)
        if variable not in matrices:
            if variable is None:
                changes = (values - values.mean(axis=0))[:, own]
            else:
                moved = expansion.basis.products(
                    dependence.redrawn(variable), [expansion.terms[i] for i in own]
                )
                changes = (values[:, own] - moved) / np.sqrt(2)
            matrices[variable] = np.array([c.T @ c / len(c) for c in np.array_split(changes, BATCHES)])
        each = matrices[variable] if len(rows) == 1 else matrices[variable].mean(axis=0, keepdims=True)
        return np.asarray((rows[:, own] @ each * rows[:, own]).sum(axis=2).T)

    return forms


def _lack_of_fit(fit: BlockFit) -> tuple[float, float]:
    """The variance of the mean that the fit misses, and the most that it may be.

    It is by how much the residuals exceed the pure noise, which the two halves of a point show. That is
    measured both on the points with two halves alone and on all, and the sharper figure is taken. One within
    its own standard error counts as none.
    """
    data, gain = fit.data, fit.whiten.gain
    squares = fit.residuals**2 * len(gain) / max(len(gain) - fit.rank, 1)
    paired = ~np.isnan(data.halves)
    if paired.sum() < 2:
        return 0.0, float(squares.sum() / gain.sum())
    noise = fit.whiten(np.nan_to_num(data.halves))[paired] ** 2
    excess = squares[paired] - noise
    error, estimate = min(
        (excess.std() / np.sqrt(len(excess)) / gain[paired].mean(), excess.mean() / gain[paired].mean()),
        (
            np.sqrt(squares.var() / len(squares) + noise.var() / len(noise)) / gain.mean(),
            (squares.mean() - noise.mean()) / gain.mean(),
        ),
    )
    if estimate <= error:
        return 0.0, 0.0
    return max(estimate - 4 * error**2 / estimate, 0.0), min(2 * (estimate - error), estimate + 2 * error)


def _tail(expansion: Expansion, missed: float) -> Floats:
    """A guess at each variable's part in what was missed: more of the same as the weaker half of the terms."""
    sizes = expansion.fit.coefficients[1:] ** 2
    weaker = np.argsort(sizes)[: len(sizes) // 2]
    parts = np.zeros(expansion.basis.variables)
    for index in weaker:
        parts[list(expansion.basis.variables_of(expansion.terms[index + 1]))] += 1 / len(weaker)
    return parts * min(missed, 3 * float(sizes[weaker].sum()))
