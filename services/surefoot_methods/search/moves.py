"""Ways to get points of a space cheaply, for a model to weigh."""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.space import Space

MOST_SWAPS = 200
"""To bound the time: how many moves of two variables are weighed."""


def adjacent(space: Space, x: Floats, rng: np.random.Generator, *, pinned: bool = False) -> Floats:
    """Points one move from `x`: a grid step in one variable or two, or another choice."""
    if not (space.discrete | space.categorical).any():
        return np.empty((0, len(x)))
    steps = np.diag(space.resolution(x))[space.discrete]
    steps = np.vstack([steps, -steps])
    first, second = np.triu_indices(len(steps), 1)
    some = rng.permutation(len(first))[:MOST_SWAPS]
    moves = space.snap(x + np.vstack([steps, steps[first[some]] + steps[second[some]]]))
    moves = np.unique(moves[space.admits(moves) & (moves != x).any(axis=1)], axis=0)
    return moves if pinned else np.vstack([moves, *space.neighbours(x)])


def admitted(space: Space, x: Floats, rng: np.random.Generator, repairs: int) -> Floats:
    """The rows that keep to the constraints once on the grid, and some of the rest repaired, which is slow."""
    x = space.snap(x)
    inside = space.admits(x)
    outside = rng.permutation(x[~inside])[:repairs]
    return np.vstack([x[inside], space.repair(outside)]) if len(outside) else x
