"""Rare outcomes among single replications, which have no repeats to show them by.

A small search runs most points once. It meets a breakdown here and there, and then its few finalists miss it. A run
is taken for such a leap if ordinary runs surround it. That tells it from a wall or a penalty, which lie to one side.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.stats.precedent import Precedent

MOST_RUNS, MOST_COORDINATES, MOST_OUTPUTS = 200, 2_000, 4
"""What `FirstRuns` remembers. A longer job has repeats enough, and in many variables no run is surrounded."""
NEIGHBOURS, NEIGHBOURS_A_VARIABLE = 5, 3
"""A run is set against so many of its nearest."""
ORDINARY, LEAP = 2 / 3, 5
"""That share of them must be ordinary, and it must lie this many times their range away from them."""
LARGEST = 1e100


class FirstRuns(Checkpoint):
    """A search's first replications, a row each. They are the ones that cover its space."""

    names: list[str] = []
    points: PackedFloats = np.empty((0, 0))
    values: PackedFloats = np.empty((0, 0))

    def add(
        self, points: Floats, counts: Ints, names: list[str], outputs: Floats, chief: Sequence[str]
    ) -> Self:
        """Take in a stage, as far as there is room: a row of `outputs` a replication, of which the `chief` are kept."""
        room = min(MOST_RUNS, MOST_COORDINATES // max(points.shape[1], 1)) - len(self.points)
        kept = self.names or [name for name in dict.fromkeys(chief) if name in names][:MOST_OUTPUTS]
        if room <= 0 or not kept or not set(kept) <= set(names):
            return self
        points = np.repeat(points[:room], np.minimum(counts[:room], room), axis=0)[:room]
        values = outputs[: len(points), [names.index(name) for name in kept]]
        if self.names:
            points, values = np.vstack([self.points, points]), np.vstack([self.values, values])
        return type(self)(names=kept, points=points, values=values)

    def lent(self, own: Precedent, x: Floats, name: str, numeric: Mask) -> Precedent:
        """The precedent of the repeats around `x`, with any greater leaps among the runs that share its choices."""
        if own.spiky or name not in self.names:
            return own
        values = self.values[:, self.names.index(name)]
        alike = (np.abs(values) < LARGEST) & (self.points == x)[:, ~numeric].all(axis=1)
        found = _leaps(self.points[alike][:, numeric], values[alike])
        if not len(found) or abs(jump := found[np.abs(found).argmax()]) <= LEAP * own.reach:
            return own
        variance = float((found @ found + jump**2) / (alike.sum() + own.freedom))  # and one not met yet
        return own.but(jump=float(jump), variance=own.variance + variance, freedom=max(own.freedom, 1))


def _leaps(points: Floats, values: Floats) -> Floats:
    """The signed size of each."""
    count = NEIGHBOURS + NEIGHBOURS_A_VARIABLE * points.shape[1]
    if len(values) <= count or not points.shape[1]:
        return np.empty(0)
    points = points / np.where((spread := points.std(axis=0)) > 0, spread, 1)
    distances = cdist(points, points) + np.diag(np.full(len(points), np.inf))
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :count]
    around = values[nearest]
    usual = np.median(around, axis=1)
    sizes = values - usual
    ordinary = np.abs(around - usual[:, None]) < np.abs(sizes[:, None]) / 2
    ranges = np.ptp(np.where(ordinary, around, usual[:, None]), axis=1)
    apart = (ordinary.mean(axis=1) >= ORDINARY) & (np.abs(sizes) > LEAP * ranges + 1e-9 * np.abs(usual))
    apart &= np.abs(values - np.median(values)) > np.abs(usual - np.median(values))  # not a gap among leaps
    leaps = [i for i in np.flatnonzero(apart) if _surround(points[nearest[i][ordinary[i]]], points[i])]
    return np.asarray(sizes[leaps])


def _surround(others: Floats, x: Floats) -> bool:
    """Whether `x` is a weighted mean of the rows."""
    offsets = (others - x).T / (np.abs(others - x).max() or 1.0)
    system, wanted = np.vstack([offsets, np.ones(len(others))]), np.append(np.zeros(len(x)), 1)
    weights = nnls(system, wanted, maxiter=100 * len(others))[
        0
    ]  # its own residual can be wrong in scipy 1.15
    return bool(np.linalg.norm(system @ weights - wanted) < 1e-9)
