"""Some of a job's variables as a space of their own, with the others held still."""

import math
from collections import deque

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.search.auto import tuning
from surefoot_methods.space import Space
from surefoot_methods.space.region import Region


class Section(Space):
    """The points of `whole` that differ from `through` only in the coordinates `free`.

    It has a space's geometry. To name or decode one of its points, take it `outward` first.
    """

    def __init__(self, whole: Space, through: Floats, free: Ints) -> None:
        self.whole, self.through, self.free = whole, through, free
        self.axes, self.names = [whole.axes[i] for i in free], [whole.names[i] for i in free]
        self.dimension, self.start = len(free), through[free]
        self.lower, self.upper, self.scale = whole.lower[free], whole.upper[free], whole.scale[free]
        self.numeric, self.categorical = whole.numeric[free], whole.categorical[free]
        self.discrete = whole.discrete[free]
        self.declared_start = self.flat_start = self.start
        self.curves = whole.curves.held(through, free) if whole.curves else None
        self._uneven = np.flatnonzero(np.isin(free, whole._uneven)).tolist()

        # `through` may miss a constraint by a rounding error that is too large for the section's smaller sums.
        rows = whole.a[:, free].any(axis=1)
        self.a = whole.a[np.ix_(rows, free)]
        self.b = self.a @ self.start + np.maximum(whole.b - whole.a @ through, 0)[rows]
        self.a_eq = _equalities(whole, free)
        self.b_eq = self.a_eq @ self.start
        origin, step = whole.region.origin[free], whole.region.step[free]
        self.region = Region(
            self.lower, self.upper, self.scale, origin, step, self.a, self.b, self.a_eq, self.b_eq
        )

    def active(self, x: Floats) -> Mask:
        return self.whole.active(self.outward(x))[self.free]

    def outward(self, x: Floats) -> Floats:
        """The same point in the whole space. Takes rows too."""
        points = np.tile(self.through, (*x.shape[:-1], 1))
        points[..., self.free] = x
        return points

    def inward(self, x: Floats) -> Floats:
        return x[self.free]


def next_free(space: Space, due: Ints, size: int, rng: np.random.Generator) -> Ints:
    """The first `size` of the variables that are due, and as many others as equalities need to let them move."""
    free = due[:size]
    equalities = space.a_eq != 0
    while (lacking := math.ceil(tuning.LEAST_FREEDOM * size) - _freedom(space, free)) > 0:
        partners = equalities[equalities[:, free].any(axis=1)].any(axis=0)
        partners[free] = False
        if not partners.any():
            break
        free = np.append(free, rng.permutation(np.flatnonzero(partners))[:lacking])
    return np.sort(free)


def shuffled(space: Space, rng: np.random.Generator) -> Ints:
    """All variables in a random order, in which those that a short constraint ties follow each other."""
    ties = np.vstack([space.a != 0, space.a_eq != 0])
    ties = ties[rng.permutation(np.flatnonzero(ties.sum(axis=1) <= tuning.SHORT_CONSTRAINT))]
    unused, seen, order = np.ones(len(ties), dtype=bool), np.zeros(space.dimension, dtype=bool), []
    for first in rng.permutation(space.dimension):
        queue = deque([first])
        while queue:
            if seen[i := queue.popleft()]:
                continue
            seen[i], rows = True, unused & ties[:, i]
            order.append(i)
            queue.extend(np.nonzero(ties[rows])[1])
            unused &= ~rows
    return np.array(order)


def _equalities(space: Space, free: Ints) -> Floats:
    rows = space.a_eq[:, free]
    return np.asarray(rows[rows.any(axis=1)])


def _freedom(space: Space, free: Ints) -> int:
    """In how many directions those variables can move by themselves."""
    rows = _equalities(space, free) * space.scale[free]
    if not len(rows):
        return len(free)
    return len(free) - int(np.linalg.matrix_rank(rows / np.linalg.norm(rows, axis=1, keepdims=True)))
