"""Functions of one coordinate each, whose products can add up to any function of a point."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.polynomial.legendre import legvander

from surefoot_methods.arrays import Floats, Ints, Mask

Product: TypeAlias = tuple[int, ...]
"""Features of different coordinates, in rising order. The empty product is the constant."""

HIGHEST_DEGREE = 12
TALLEST = 8.0
"""A polynomial that reaches more of its standard deviations than this rests on too few points."""


class Basis:
    """Each feature has a mean of 0 and a variance of 1 over its coordinate's distribution.

    A number's features are its orthogonal polynomials, and a categorical's tell one choice from the rest.
    """

    def __init__(self, marginals: Floats, categorical: Mask, owners: Ints) -> None:
        """A column of `marginals` is a sample of one coordinate. `owners` numbers each coordinate's variable."""
        self._makers = [
            _indicators(column) if choices else _polynomials(column)
            for column, choices in zip(marginals.T, categorical, strict=True)
        ]
        self._grams = [
            (values := make(column)).T @ values / len(column)
            for make, column in zip(self._makers, marginals.T, strict=True)
        ]
        sizes = np.array([len(gram) for gram in self._grams], dtype=np.int64)
        self.coordinate = np.repeat(np.arange(len(sizes)), sizes)
        self._place = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        self.variable, self.variables = owners[self.coordinate], int(owners.max()) + 1
        self.degree = np.where(categorical[self.coordinate], 1, self._place + 1)
        plausible = 1 / (self.degree * (self.degree + 1))
        self.weight = plausible / np.bincount(self.variable, plausible, self.variables)[self.variable]
        """How likely each is to be how its variable acts. A variable's weights sum to 1."""

    def features(self, x: Floats) -> Floats:
        return np.hstack([make(column) for make, column in zip(self._makers, x.T, strict=True)])

    def products(self, x: Floats, terms: Sequence[Product]) -> Floats:
        """A column for each term."""
        needed = {int(self.coordinate[feature]) for term in terms for feature in term}
        values = {i: self._makers[i](x[:, i]).T for i in needed}
        table = np.ones((len(terms), len(x)))
        for row, term in zip(table, terms, strict=True):
            for feature in term:
                row *= values[self.coordinate[feature]][self._place[feature]]
        return table.T

    def covariance(self, terms: Sequence[Product]) -> Floats:
        """Of the terms, if the coordinates are independent. Only those of the same coordinates covary."""
        alike: dict[tuple[int, ...], list[int]] = {}
        for index, term in enumerate(terms):
            alike.setdefault(tuple(self.coordinate[list(term)].tolist()), []).append(index)
        matrix = np.zeros((len(terms), len(terms)))
        for coordinates, members in alike.items():
            places = np.array([self._place[list(terms[index])] for index in members]).T
            grams = [self._grams[i][np.ix_(at, at)] for i, at in zip(coordinates, places, strict=True)]
            matrix[np.ix_(members, members)] = np.prod(grams, axis=0) if grams else 0.0
        return matrix

    def variables_of(self, term: Product) -> set[int]:
        return {int(self.variable[feature]) for feature in term}


def _indicators(marginal: Floats) -> Callable[[Floats], Floats]:
    choices, counts = np.unique(marginal, return_counts=True)
    if len(choices) <= 2:  # the first says nothing that the second does not
        choices, counts = choices[1:], counts[1:]
    shares = counts / len(marginal)
    return lambda x: ((x[:, None] == choices) - shares) / np.sqrt(shares * (1 - shares))


def _polynomials(marginal: Floats) -> Callable[[Floats], Floats]:
    """Where values thin out towards one end, powers of them spike there. Powers of their ranks are then taken."""
    levels, counts = np.unique(marginal, return_counts=True)
    degree, ranks = min(len(levels) - 1, HIGHEST_DEGREE), (2 * np.cumsum(counts) - counts) / len(marginal) - 1

    def plain(x: Floats) -> Floats:
        return np.asarray(legvander(np.clip(2 * (x - levels[0]) / (np.ptp(levels) or 1) - 1, -1, 1), degree))

    def ranked(x: Floats) -> Floats:
        return np.column_stack([plain(x)[:, :2], legvander(np.interp(x, levels, ranks), degree - 1)[:, 1:]])

    orthogonal, triangle = np.linalg.qr(plain(marginal) / np.sqrt(len(marginal)))
    if spiky := degree > 2 and np.abs(orthogonal).max() * np.sqrt(len(marginal)) > TALLEST:
        triangle = np.linalg.qr(ranked(marginal) / np.sqrt(len(marginal))).R
    kept = int(np.minimum.accumulate(np.abs(np.diag(triangle)) > 1e-6).sum())
    mixing = np.linalg.inv(triangle[:kept, :kept])[:, 1:]
    return lambda x: (ranked if spiky else plain)(x)[:, :kept] @ mixing
