"""The terms of the local model: products of a few simple factors, in families that share a prior."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.frame import Frame
from surefoot_methods.space import Space

Slopes = Callable[[Floats], Floats]
"""The gradient of the polynomial that has the given coefficients."""


class Terms:
    """A polynomial around a frame's centre, as rich as the number of variables allows.

    The factors are 1, the squared radius, the standard coordinates, each numeric variable by itself, and a
    flag for each choice other than the centre's.
    """

    def __init__(self, space: Space, frame: Frame) -> None:
        self.frame = frame
        widths = frame.widths[space.numeric, None]
        self._own = frame.axes[space.numeric] / np.where(widths > 0, widths, 1)
        self._variable, self._choice = choices(space)
        self.factors, self.family, self.degree = _layout(frame.size, len(widths), tuple(self._variable))
        first, second = self.factors[:2]
        self.mean_bend = ((self.degree == 2) & ((first == second) | (first == 1))) / max(frame.size, 1)
        """Takes coefficients to the mean coefficient of a squared coordinate."""

    def flags(self, x: Floats) -> Floats:
        other = self._choice != self.frame.centre[self._variable]
        return np.asarray((x[..., self._variable] == self._choice) & other, dtype=float)

    def at(self, x: Floats) -> Floats:
        """Every term at each row of `x`."""
        z = self.frame.standard(x).T
        square = (z**2).sum(axis=0) / max(len(z), 1)
        values = np.vstack([np.ones(len(x)), square, z, self._own @ z, self.flags(x).T])
        terms = values[self.factors[0]]
        terms *= values[self.factors[1]]
        for factor in self.factors[2:]:
            used = np.flatnonzero(factor)
            terms[used] *= values[factor[used]]
        return np.asarray(terms.T)

    def with_slopes(self, z: Floats) -> tuple[Floats, Slopes]:
        """Every term at the standard coordinates `z` and the centre's choices, and their derivatives."""
        values = np.concatenate([[1, z @ z / len(z)], z, self._own @ z, np.zeros(len(self._choice))])
        parts = values[self.factors]
        others = np.ones_like(parts)
        others[1:] = np.cumprod(parts[:-1], axis=0)
        terms = others[-1] * parts[-1]
        others[:-1] *= np.cumprod(parts[:0:-1], axis=0)[::-1]

        def slopes(coefficients: Floats) -> Floats:
            by_factor = np.bincount(self.factors.ravel(), (others * coefficients).ravel(), len(values))
            own = by_factor[2 + len(z) : 2 + len(z) + len(self._own)]
            return np.asarray(2 * by_factor[1] * z / len(z) + by_factor[2 : 2 + len(z)] + own @ self._own)

        return terms, slopes


def choices(space: Space) -> tuple[Ints, Ints]:
    """The coordinate and the index of every choice of every categorical variable."""
    pairs = [(i, c) for i in np.flatnonzero(space.categorical) for c in range(int(space.upper[i]) + 1)]
    variable, choice = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return variable, choice


@lru_cache(maxsize=16)
def _layout(size: int, numeric: int, owners: tuple[int, ...]) -> tuple[Ints, Ints, Ints]:
    """For each term: its factors (a column, padded with the factor 1), its family and its degree."""
    families = [
        (degree, family)
        for degree, family in _families(size, numeric, owners)
        if family and degree <= tuning.HIGHEST_DEGREE
    ]
    terms = [term for _, family in families for term in family]
    factors = np.array(list(itertools.zip_longest(*terms, fillvalue=0)))
    sizes = [len(family) for _, family in families]
    layout = factors, np.repeat(np.arange(len(sizes)), sizes), np.repeat([d for d, _ in families], sizes)
    for array in layout:
        array.setflags(write=False)  # every job in the process shares them
    return layout


def _families(
    size: int, numeric: int, owners: tuple[int, ...]
) -> Iterator[tuple[int, list[tuple[int, ...]]]]:
    one, square = 0, 1
    z = range(2, 2 + size)
    own = range(z.stop, z.stop + numeric)
    flags = range(own.stop, own.stop + len(owners))
    yield 0, [(one, one)]
    yield 0, [(flag,) for flag in flags]
    if len(flags) <= tuning.MOST_PAIRED_CHOICES:
        pairs = itertools.combinations(zip(flags, owners, strict=True), 2)
        yield 0, [(a, b) for (a, first), (b, second) in pairs if first != second]
    if not size:
        return
    yield 1, [(i,) for i in z]
    if len(flags) * size <= tuning.MOST_IN_FAMILY:
        yield 1, list(itertools.product(flags, z))
    yield 2, [(square,)]
    yield 2, [(i, i) for i in z]
    if math.comb(size, 2) <= tuning.MOST_CROSS_TERMS:
        yield 2, list(itertools.combinations(z, 2))
    yield 3, [(square, i) for i in z]
    yield 3, [(i, i, i) for i in own]
    yield 4, [(square, square)]
    yield 4, [(i, i, i, i) for i in own]
    for degree in range(3, tuning.HIGHEST_DEGREE + 1):
        if math.comb(size + degree - 1, degree) <= tuning.MOST_IN_FAMILY / max(degree - 3, 1) ** 2:
            yield degree, list(itertools.combinations_with_replacement(z, degree))
