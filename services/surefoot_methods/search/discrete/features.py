"""What an output may depend on, in families: who precedes whom, who is next to whom, which pairs are held.

An output is modelled as a weighted sum of all features. The weights of one family share a prior variance, which
the evidence sets, so a tour comes to be read by its edges and a schedule by its precedences.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.space import Space

MOST_PAIRED = 64
"""With more items than this, their pairs are more than any record could tell apart."""
MOST_CROSSED = 2_000
MOST_DENSE = 1_500
WAVES = 8
REFERENCE_POINTS = 64


@dataclass(frozen=True)
class Family:
    of: str
    """What it reads. The families of one variable, or of one sort of variable, are expected to matter alike."""
    name: str
    read: Callable[[Floats], Any]
    """For rows of points: the features; or with a `width`, the columns of those that are 1 while the rest are 0."""
    width: int | None = None
    likely: bool = False
    """Whether it is expected to explain a good part of whatever its sort does."""
    unit: float = 1.0
    """The total variance of the features over the space."""

    def table(self, points: Floats) -> Any:
        """A row a point. It is sparse if it is wide and mostly zero."""
        found = self.read(points)
        if self.width is None:
            return np.asarray(found, dtype=float)
        if self.width > MOST_DENSE:
            ends = np.arange(len(found) + 1) * found.shape[1]
            return sparse.csr_array((np.ones(found.size), found.ravel(), ends), (len(found), self.width))
        table = np.zeros((len(found), self.width))
        np.put_along_axis(table, found, 1.0, axis=1)
        return table

    def products(self, first: Any, second: Any) -> Floats:
        """Of the rows of two tables, in units of the family's variance."""
        found = first @ second.T
        found = found.toarray() if sparse.issparse(found) else found
        found *= 1 / self.unit
        return np.asarray(found)

    def squares(self, table: Any) -> Floats:
        return np.asarray((table * table).sum(axis=1) / self.unit)

    def values(self, points: Floats, weights: Floats) -> Floats:
        """By group, point and model: of `points` by group, under `weights` by group, feature and model."""
        groups, count, size = points.shape
        found = self.read(points.reshape(-1, size)).reshape(groups, count, -1)
        if self.width is None:
            return np.asarray(found.astype(weights.dtype, copy=False) @ weights)
        rows = found + self.width * np.arange(groups)[:, None, None]
        return np.asarray(np.einsum("gpsm->gpm", weights.reshape(-1, weights.shape[2]).take(rows, axis=0)))


@lru_cache(maxsize=8)
def families(space: Space) -> list[Family]:
    """Those that vary in this space. They read points that are `settled`."""
    reference = space.snap(space.scattered(np.random.default_rng(0), REFERENCE_POINTS, space.start))
    found = [family for axes in space.orders for family in _of_order(space.axes[axes[0]].owner, axes)]
    measured = []
    for family in [*found, *_Others(space, reference)]:
        table = family.table(reference)
        mean = np.asarray(table.mean(axis=0))
        if (unit := float(family.squares(table).mean() - mean @ mean)) > 1e-9:
            measured.append(replace(family, unit=unit))
    return measured


def _of_order(name: str, axes: Ints) -> Iterator[Family]:
    count = len(axes)
    first, second = np.triu_indices(count, 1)
    ends = count + 1
    """As an item, `count` stands for what comes before the first and after the last."""

    def places(points: Floats) -> Any:
        return points[:, axes].astype(np.int16)

    def centred(points: Floats) -> Floats:
        return points[:, axes] / (count - 1) - 0.5

    def gaps(points: Floats) -> Any:
        at = places(points).T.copy()
        return (at[first] - at[second]).T

    def path(points: Floats) -> Ints:
        items = np.full((len(points), count + 2), count)
        np.put_along_axis(items, places(points) + 1, np.arange(count), axis=1)
        return items

    def edges(one: Ints, other: Ints) -> Ints:
        high = np.maximum(one, other)
        return np.asarray(high * (high - 1) // 2 + np.minimum(one, other))

    def along(points: Floats) -> Ints:
        items = path(points)
        return edges(items[:, :-1], items[:, 1:])

    def around(points: Floats) -> Ints:
        items = path(points)[:, 1:-1]
        return edges(items, np.roll(items, 1, axis=1))

    def following(points: Floats) -> Ints:
        items = path(points)
        return items[:, :-1] * ends + items[:, 1:]

    yield Family(name, "how early", centred, likely=True)
    yield Family(name, "how central", lambda points: centred(points) ** 2)
    yield Family(name, "which place", lambda points: places(points) + count * np.arange(count), count**2)
    yield Family(name, "next to", along, ends * count // 2)
    yield Family(name, "just after", following, ends**2)
    if count > 3:
        yield Family(name, "next to, in a ring", around, len(first))
    if count <= MOST_PAIRED:
        yield Family(name, "before", lambda points: np.sign(gaps(points)), likely=True)
        yield Family(name, "how far apart", lambda points: np.abs(gaps(points)) - np.int16(ends // 3))


class _Others:
    """The families of subsets, switches, choices and numbers."""

    def __init__(self, space: Space, reference: Floats) -> None:
        self._space, self._reference = space, reference
        self._low = np.where(np.isfinite(space.lower), space.lower, space.start - 5 * space.scale)
        self._span = (
            np.where(np.isfinite(space.upper), space.upper, space.start + 5 * space.scale) - self._low
        )
        self._groups = {space.axes[one.axes[0]].owner: one.axes for one in space.subsets}
        self._groups |= {"the switches": np.flatnonzero(space.switches)} if space.switches.any() else {}
        self._middle = np.full(space.dimension, 0.5)
        for axes in self._groups.values():
            self._middle[axes] = ((reference - self._low) / self._span)[:, axes].mean()
        self._flags = np.concatenate([np.empty(0, dtype=np.int64), *self._groups.values()])
        self._numbers = np.flatnonzero(space.numeric & ~space.switches & ~space.arranged)
        self._chosen = np.flatnonzero(space.categorical & ~space.switches)
        self._counts = (space.upper[self._chosen] + 1).astype(np.int64)

    def __iter__(self) -> Iterator[Family]:
        numbers, chosen, centred = self._numbers, self._chosen, self._centred
        for name, axes in self._groups.items():
            yield Family("items", f"which of {name}", centred(axes), likely=True)
            yield Family(
                "items", f"how many of {name}", _totals(self._space, axes, self._span, self._reference)
            )
        for name, axes in (("items", self._flags), ("numbers", numbers)):
            if 1 < len(axes) <= MOST_PAIRED:
                yield Family(name, "pairs", _pairs(centred(axes), len(axes)), likely=True)
        if len(chosen):
            yield Family("choices", "which", self._picks, int(self._counts.sum()))
        if 1 < len(chosen) <= MOST_PAIRED:
            first, second = (chosen[ends] for ends in np.triu_indices(len(chosen), 1))
            yield Family("choices", "which are alike", lambda points: points[:, first] == points[:, second])
        if len(numbers):
            yield Family("numbers", "slopes", centred(numbers), likely=True)
            yield Family("numbers", "bends", lambda points: centred(numbers)(points) ** 2, likely=True)
            yield Family("numbers", "waves", self._waves)
        placed = np.concatenate([self._flags, *self._space.orders])
        if 0 < len(numbers) * len(placed) <= MOST_CROSSED:
            yield Family("numbers", "with items", _crossed(centred(numbers), centred(placed)))
        if 0 < self._counts.sum() * (len(numbers) + len(placed)) <= MOST_CROSSED:
            yield Family(
                "choices", "with others", _crossed(self._picked, centred(np.append(numbers, placed)))
            )

    def _centred(self, axes: Ints) -> Callable[[Floats], Floats]:
        rates, shifts = 1 / self._span[axes], (self._low + self._middle * self._span)[axes]
        return lambda points: (points[:, axes] - shifts) * rates

    def _picks(self, points: Floats) -> Ints:
        return np.asarray(points[:, self._chosen].astype(np.int64) + np.cumsum(self._counts) - self._counts)

    def _picked(self, points: Floats) -> Floats:
        every = np.concatenate([np.arange(count) for count in self._counts])
        return np.asarray(points[:, np.repeat(self._chosen, self._counts)] == every, dtype=float)

    def _waves(self, points: Floats) -> Floats:
        turns = np.arange(1, WAVES + 1)
        angles = np.pi * (self._centred(self._numbers)(points) + 0.5)[:, :, None] * turns
        return np.asarray(np.cos(angles.astype(np.float32)) / turns**2).reshape(len(points), -1)


def _totals(space: Space, axes: Ints, span: Floats, reference: Floats) -> Callable[[Floats], Floats]:
    """How many are on and how much of each budget they use, with the squares: returns often diminish in these."""
    rows = np.vstack([1 / span[axes], space.a[:, axes]])
    rows = rows[(rows != 0).sum(axis=1) > len(axes) / 2][:WAVES]
    totals = reference[:, axes] @ rows.T
    middle, spread = totals.mean(axis=0), totals.std(axis=0)
    rates = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9 * np.abs(rows).max(axis=1))

    def read(points: Floats) -> Floats:
        z = (points[:, axes] @ rows.T - middle) * rates
        return np.hstack([z, z**2 / 4])

    return read


def _pairs(read: Callable[[Floats], Floats], count: int) -> Callable[[Floats], Floats]:
    first, second = np.triu_indices(count, 1)

    def products(points: Floats) -> Floats:
        z = read(points).T.astype(np.float32, order="C")
        return np.asarray(z[first] * z[second]).T

    return products


def _crossed(
    one: Callable[[Floats], Floats], other: Callable[[Floats], Floats]
) -> Callable[[Floats], Floats]:
    return lambda points: (one(points)[:, :, None] * other(points)[:, None]).reshape(len(points), -1)
