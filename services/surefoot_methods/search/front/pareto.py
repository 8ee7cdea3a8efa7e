"""Dominance, the extent of a front, and its knee. A row is a point, a column an objective, and lower is better."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats
from surefoot_methods.checkpoint import Checkpoint

LEAST_RETURN = 0.01
"""A gain in one objective must be worth this share of what it costs in the others, all in the front's spans.

Without such a bound (Geoffrion's proper efficiency), a fitted gain far below the fit's error would buy a place
on the front for a point that is much worse in everything else.
"""
WALL = 5.0
"""How many times as far from an objective's best value as its usual one is, for a value to be on a wall."""
DIVISIONS = {2: 47, 3: 10, 4: 6}
"""Of the simplex of weights, by the number of objectives. They give 48, 66 and 84 directions."""


def dominated(values: Floats, by: Floats) -> Mask:
    """For each row of `values`, whether a row of `by` is no worse in every objective and better in one."""
    no_worse, better = (
        np.ones((len(values), len(by)), dtype=bool),
        np.zeros((len(values), len(by)), dtype=bool),
    )
    for ours, theirs in zip(values.T, by.T, strict=True):
        no_worse &= theirs <= ours[:, None]
        better |= theirs < ours[:, None]
    return np.asarray((no_worse & better).any(axis=1))


class Easing(Checkpoint):
    """A scale for each objective that is even across its usual values, and logarithmic up a wall.

    An overloaded queue is cheap, and so on the front, with a wait a thousand times the usual. On an even scale
    all members would lie on that wall. The order of values stays as it is, and so does dominance.
    """

    least: PackedFloats
    reach: PackedFloats

    @classmethod
    def of(cls, values: Floats) -> "Easing":
        """From values all over the space."""
        least, spread = values.min(axis=0), np.ptp(values, axis=0)
        usual = [
            np.median(above) if len(above := column[column > 0]) else 1.0 for column in (values - least).T
        ]
        return cls(least=least, reach=np.maximum(WALL * np.array(usual), 1e-9 * spread))

    def __call__(self, values: Floats) -> Floats:
        even = (values - self.least) / self.reach
        return np.asarray(np.minimum(even, np.arcsinh(even)))


@dataclass(frozen=True)
class Extent:
    """The box of a front: its best value in each objective, and how far it reaches from there."""

    ideal: Floats
    span: Floats

    @classmethod
    def around(cls, values: Floats) -> "Extent":
        """Of all the rows. An objective that does not vary gets a span that makes its rounding negligible."""
        ideal, span = values.min(axis=0), np.ptp(values, axis=0)
        return cls(ideal, np.where(span > 1e-12 * np.abs(ideal), span, np.maximum(np.abs(ideal), 1.0)))

    @classmethod
    def of_front(cls, values: Floats) -> "Extent":
        """Of the rows that lead in some direction, on eased scales.

        The directions depend on the box, so it is found in rounds. It always holds each objective's best row as
        the eased scales weigh them. Otherwise a box that had shrunk onto one end would shut out the rest for good.
        """
        extent = whole = cls.around(values)
        ends = (values + LEAST_RETURN * values.sum(axis=1, keepdims=True)).argmin(axis=0)
        for _ in range(3):
            span = np.ptp(values[np.append(leaders(extent.scaled(values)), ends)], axis=0)
            extent = cls(whole.ideal, np.where(span > 1e-12 * whole.span, span, extent.span))
        return extent

    def scaled(self, values: Floats) -> Floats:
        return (values - self.ideal) / self.span


def leaders(scaled: Floats) -> Ints:
    """The rows that are best in one of many directions from the ideal, by the augmented Chebyshev distance.

    They are spread over the whole front, also where it is concave or broken (Steuer and Choo 1983).
    """
    weights = _weights(scaled.shape[1])
    distance = np.full((len(weights), len(scaled)), -np.inf)
    for weight, column in zip(weights.T, scaled.T, strict=True):
        np.maximum(distance, weight[:, None] * column, out=distance)
    return np.unique((distance + LEAST_RETURN * scaled.sum(axis=1)).argmin(axis=1))


@cache
def _weights(objectives: int) -> Floats:
    """The lattice of Das and Dennis (1998), with the greatest weight of each row scaled to one."""
    slots = DIVISIONS[objectives] + objectives - 1
    bars = np.array([(-1, *inner, slots) for inner in combinations(range(slots), objectives - 1)])
    parts = np.diff(bars) - 1.0
    return np.asarray(parts / parts.max(axis=1, keepdims=True))


def knee(values: Floats) -> int:
    """The row nearest to the ideal, with each objective scaled to the range that the rows span.

    On a front that bulges towards the ideal, that is where it bends. On a straight or hollow one, which has no
    bend, the fourth power still picks a compromise, where a plain distance could pick an end.
    """
    return int((Extent.around(values).scaled(values) ** 4).sum(axis=1).argmin())
