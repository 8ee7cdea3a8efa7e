"""Choosing the few points that stand best for a front: those that together dominate the most volume.

Values are scaled so that the front spans zero to one in each objective.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from surefoot_methods.arrays import Floats

EDGE = 1.1
"""The volume is counted up to here, a little past the front, so that its ends have some of their own."""


@dataclass(frozen=True)
class Uncovered:
    """What some points leave undominated below the edge, as boxes that do not overlap."""

    lows: Floats
    highs: Floats

    @classmethod
    def by(cls, points: Floats) -> "Uncovered":
        objectives = points.shape[1]
        return cls(np.full((1, objectives), -np.inf), np.full((1, objectives), EDGE)).less(points)

    def less(self, points: Iterable[Floats]) -> "Uncovered":
        """Each box that a point cuts into falls apart, into at most one piece for each objective."""
        lows, highs = self.lows, self.highs
        for point in points:
            cut = (point < highs).all(axis=1)
            low, high = lows[cut], highs[cut]
            new_lows, new_highs = [lows[~cut]], [highs[~cut]]
            for k, level in enumerate(point):
                below = low[:, k] < level
                new_lows.append(low[below])
                new_highs.append(high[below])
                new_highs[-1][:, k] = low[below, k] = level
            lows, highs = np.concatenate(new_lows), np.concatenate(new_highs)
        return Uncovered(lows, highs)

    def gains(self, points: Floats) -> Floats:
        """The volume that each point would add."""
        volumes = np.ones((len(points), len(self.lows)))
        for column, low, high in zip(points.T, self.lows.T, self.highs.T, strict=True):
            volumes *= np.maximum(high - np.maximum(low, column[:, None]), 0)
        return np.asarray(volumes.sum(axis=1))


def greedy(scaled: Floats, size: int, first: Sequence[int] = ()) -> list[int]:
    """Up to `size` rows, each the one that adds most to those before. None dominates another.

    The volume is submodular, so this is within 1 - 1/e of the best choice, and in practice far closer.
    """
    chosen = list(first)
    uncovered = Uncovered.by(scaled[chosen])
    while len(chosen) < size and (gains := uncovered.gains(scaled)).max() > 0:
        chosen.append(int(gains.argmax()))
        uncovered = uncovered.less(scaled[chosen[-1:]])
    return chosen


def exchanged(scaled: Floats, chosen: list[int]) -> list[int]:
    """Each chosen row in turn gives way to the row that would add most in its place."""

    def settle(members: list[int], uncovered: Uncovered) -> list[int]:
        # Halving lets the members share the work of cutting out the others: n log n cuts, not n squared.
        if len(members) == 1:
            gains = uncovered.gains(scaled)
            return [int(gains.argmax())] if gains.max() > 0 else []
        first, second = members[: len(members) // 2], members[len(members) // 2 :]
        first = settle(first, uncovered.less(scaled[second]))
        return first + settle(second, uncovered.less(scaled[first]))

    return settle(chosen, Uncovered.by(scaled[:0])) if chosen else []
