"""Listing the points of a space: all of them, or those next to one."""

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.space.items import Subset

if TYPE_CHECKING:
    from surefoot_methods.space.space import Space

MAX_LISTED_GRID = 20_000


def neighbours(space: "Space", x: Floats) -> list[Floats]:
    found, active = [], space.active(x)
    for i in np.flatnonzero(space.categorical & active):
        here = round(x[i])
        others = space.axes[i].adjacent.get(here, range(int(space.upper[i]) + 1))
        found += [np.where(np.arange(len(x)) == i, other, x) for other in others if other != here]
    lines = [*(axes[np.argsort(x[axes])] for axes in space.orders), *(one.axes for one in space.subsets)]
    for i, j in (pair for line in lines if active[line[0]] for pair in itertools.pairwise(line)):
        if x[i] != x[j]:
            found.append(x.copy())
            found[-1][[i, j]] = x[[j, i]]
    if not found or not (space.curves or space.subsets):
        return found
    moved = np.array(found)
    repaired = space.repair(moved)
    return list(repaired[((repaired == moved) | (moved == x)).all(axis=1)])


def all_points(space: "Space", limit: int) -> list[Floats] | None:
    singles = np.flatnonzero(~space.arranged)
    counts = [float(space.axes[i].size) for i in singles]
    counts += [math.factorial(min(len(axes), 20)) for axes in space.orders]
    counts += [
        min(sum(math.comb(len(axes), size) for size in range(least, most + 1)), MAX_LISTED_GRID + 1)
        for axes, least, most in space.subsets
    ]
    if math.prod(counts) > MAX_LISTED_GRID:
        return None
    tables: list[Any] = [space.axes[i].grid() for i in singles]
    tables += [list(itertools.permutations(range(len(axes)))) for axes in space.orders]
    tables += map(_memberships, space.subsets)
    grid = np.empty((int(math.prod(counts)), space.dimension))
    places = [*singles, *space.orders, *(subset.axes for subset in space.subsets)]
    for at, table, rows in zip(places, tables, np.indices(list(map(len, tables))), strict=True):
        grid[:, at] = np.array(table)[rows.ravel()]
    grid = space.snap(grid)
    distinct = {space.key(space.start): space.start}
    for x in grid[space.violation(grid) == 0]:
        distinct.setdefault(space.key(x), x)
        if len(distinct) > limit:
            return None
    return list(distinct.values())


def _memberships(subset: Subset) -> list[Mask]:
    items, sizes = np.arange(len(subset.axes)), range(subset.least, subset.most + 1)
    return [
        np.bincount(np.array(held, dtype=int), minlength=len(items)) > 0
        for size in sizes
        for held in itertools.combinations(items, size)
    ]
