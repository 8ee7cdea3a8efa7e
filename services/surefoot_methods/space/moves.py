"""Small random changes that suit each kind of variable, for many points at once."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from surefoot_methods.arrays import Floats, Ints, Mask

if TYPE_CHECKING:
    from surefoot_methods.space.space import Space

NUMBER, CHOICE, SWITCH, PLACE = range(4)
STEP_DECADES = (-2.0, 0.3)
"""The range of a number's move, as powers of ten of a first step."""
EXCHANGE, THIRD, ALONG_LATTICE = 0.65, 0.2, 0.3
"""The chance that a second value makes up for the first, a third switch flips, and tied integers move as one."""


class RandomMoves:
    """Each move begins at a coordinate drawn evenly, and keeps the bounds and the grid but not the constraints."""

    def __init__(self, space: "Space") -> None:
        self._space = space
        self._kinds = np.select([space.switches, space.categorical], [SWITCH, CHOICE], NUMBER)
        self._groups = np.full(space.dimension, -1)
        """Which order or subset a coordinate is in."""
        for index, axes in enumerate([*space.orders, *(subset.axes for subset in space.subsets)]):
            self._groups[axes] = index
            self._kinds[axes] = PLACE if index < len(space.orders) else SWITCH
        self._exact = np.zeros(space.dimension, dtype=bool)
        for subset in space.subsets:
            self._exact[subset.axes] = subset.least == subset.most
        self._rows = np.vstack([space.a, space.a_eq])

    def __call__(self, points: Floats, rng: np.random.Generator, among: Mask | None = None) -> Floats:
        space, moved = self._space, points.copy()
        first = rng.choice(
            np.arange(space.dimension) if among is None else np.flatnonzero(among), len(points)
        )
        for kind, move in enumerate((self._step, self._choose, self._flip, self._reorder)):
            if len(rows := np.flatnonzero(self._kinds[first] == kind)):
                moved[rows] = move(moved[rows], first[rows], rng)
        if (space.discrete & ~space.arranged)[first].any() and self._ties is not None:
            rows = np.flatnonzero(rng.random(len(points)) < ALONG_LATTICE)
            moved[rows] = space.snap(points[rows] + rng.choice(self._ties, len(rows)))
        return moved

    @property
    def _ties(self) -> Floats | None:
        """RandomMoves that keep equalities with unequal coefficients, which no exchange of one for one does."""
        space = self._space
        sizes = np.abs(space.a_eq * space.region.step)
        even = ((sizes == 0) | (sizes == sizes.max(axis=1, keepdims=True, initial=0))).all()
        ties = None if even else space.region.ties
        return ties.exchanges if ties and len(ties.exchanges) else None

    def _step(self, points: Floats, first: Ints, rng: np.random.Generator) -> Floats:
        """Of any size. Under a linear constraint, another number may keep the sum as it was."""
        space, rows = self._space, np.arange(len(points))
        before = points[rows, first]
        sizes = space.scale[first] * 10 ** rng.uniform(*STEP_DECADES, len(rows))
        least = space.resolution(points)[rows, first]
        points[rows, first] += np.maximum(sizes, least) * rng.choice([-1, 1], len(rows))
        points = space.snap(points)
        if len(self._rows):
            limits = self._rows[_any_of(self._rows.T[first] != 0, rng)]
            able = (limits != 0) & (self._kinds == NUMBER) & (np.arange(space.dimension) != first[:, None])
            second = _any_of(able, rng)
            wanted = (rng.random(len(rows)) < EXCHANGE) | space.a_eq[:, first].any(axis=0)
            share = limits[rows, first] / np.where(able, limits, np.inf)[rows, second]
            points[rows, second] -= wanted * share * (points[rows, first] - before)
            points = space.snap(points)
        return points

    def _choose(self, points: Floats, first: Ints, rng: np.random.Generator) -> Floats:
        rows, counts = np.arange(len(points)), self._space.upper[first] + 1
        before = points[rows, first]
        points[rows, first] = (before + rng.integers(1, counts.astype(np.int64))) % counts
        for i in np.unique(first):
            for here, others in self._space.axes[i].adjacent.items():
                chosen = (first == i) & (before == here)
                points[chosen, i] = rng.choice(others or [here], chosen.sum())
        return points

    def _flip(self, points: Floats, first: Ints, rng: np.random.Generator) -> Floats:
        """One switch, or one for another, or one for two, within a subset or among the loose switches."""
        space, rows = self._space, np.arange(len(points))
        on = points > space.lower
        able = (self._kinds == SWITCH) & (self._groups == self._groups[first, None])
        able &= on != on[rows, first][:, None]
        flips, luck = np.zeros_like(on), rng.random(len(rows))
        for chance in np.where(self._exact[first], [[1], [0]], [[EXCHANGE], [THIRD]]):
            other = _any_of(able, rng)
            flips[rows, other] |= able[rows, other] & (luck < chance)
        flips[rows, first] = True
        return np.where(flips, np.where(on, space.lower, space.upper), points)

    def _reorder(self, points: Floats, first: Ints, rng: np.random.Generator) -> Floats:
        for index, axes in enumerate(self._space.orders):
            rows = np.flatnonzero(self._groups[first] == index)
            block = np.ix_(rows, axes)
            places = points[block].astype(np.int16)
            points[block] = _reordered(places, points[rows, first[rows]].astype(np.int16), rng)
        return points


def _reordered(places: NDArray[np.int16], here: NDArray[np.int16], rng: np.random.Generator) -> Ints:
    """Between `here` and another place: move one item or a run of them, reverse the stretch, or swap its ends."""
    count, size = places.shape
    far = (here + rng.integers(1, size, count)) % size
    near = (here + rng.choice([-1, 1], count) * np.minimum(rng.geometric(0.5, count), size - 1)) % size
    there = np.where(rng.random(count) < 0.3, near, far)
    low, high = (end.astype(np.int16)[:, None] for end in (np.minimum(here, there), np.maximum(here, there)))
    length, luck = high - low + 1, rng.random((count, 1))
    turn = np.where(luck < 0.35, np.where(here < there, -1, 1)[:, None], rng.integers(1, length))
    rotated = low + (places - low + turn.astype(np.int16)) % length
    inside = np.where(luck < 0.75, (low <= places) & (places <= high), (places == low) | (places == high))
    return np.where(inside, np.where(luck < 0.5, rotated, low + high - places), places)


def _any_of(able: Mask, rng: np.random.Generator) -> Ints:
    """For each row, one of its true columns at random; any, if it has none."""
    counts = able.cumsum(axis=1, dtype=np.int32)
    return np.asarray((counts > (rng.random(len(able)) * counts[:, -1])[:, None]).argmax(axis=1))
