"""How orders and subsets lie in a point's coordinates."""

from typing import NamedTuple

import numpy as np

from surefoot_methods.arrays import Floats, Ints


class Subset(NamedTuple):
    """The coordinates of a subset's items, and how many of them are 1."""

    axes: Ints
    least: int
    most: int


def ranks(x: Floats) -> Ints:
    """Within each row, from 0. Of equals, the first comes first."""
    return np.argsort(np.argsort(x, axis=-1, kind="stable"), axis=-1)
