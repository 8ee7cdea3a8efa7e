"""Experimental designs in coded units: a row a point, with the region's corners at -1 and +1."""

from functools import lru_cache
from itertools import count
from typing import Literal, TypeAlias

import numpy as np

from surefoot_methods.arrays import Floats

Resolution: TypeAlias = Literal[3, 4, 5]


def two_level(dimension: int, resolution: Resolution | None = None) -> Floats:
    """The full factorial, or a regular fraction of it. The array is shared, so it is read-only.

    Resolution 3 separates the main effects from one another, 4 from two-factor interactions too, and 5
    separates those interactions as well, as a quadratic fit needs.
    """
    return _from_words(_words(dimension, resolution))


def two_level_size(dimension: int, resolution: Resolution | None = None) -> int:
    """The number of rows of `two_level`, without building it."""
    return 1 << max(_words(dimension, resolution), default=0).bit_length()


def axial(dimension: int, distance: float) -> Floats:
    """Two points on each axis, at `distance` from the centre."""
    return distance * np.vstack([np.eye(dimension), -np.eye(dimension)])


def rotatable_distance(corners: int) -> float:
    """The axial distance at which a prediction's variance depends only on how far it is from the centre."""
    return float(corners**0.25)


@lru_cache(maxsize=64)
def _words(dimension: int, resolution: Resolution | None) -> tuple[int, ...]:
    """Each factor's column, as a bit set of the base factors whose product it is.

    A design has resolution r when no r - 1 or fewer columns multiply to the identity. Taking the least
    word that keeps this true gives the smallest regular fraction at resolutions 3 and 4, and at
    resolution 5 for up to 17 factors.
    """
    if resolution is None:
        return tuple(1 << i for i in range(dimension))
    words: list[int] = []
    products = [{0} for _ in range(resolution - 1)]  # products[j]: those of at most j words
    candidates = count(1)
    while len(words) < dimension:
        word = next(candidate for candidate in candidates if candidate not in products[-1])
        words.append(word)
        for j in reversed(range(1, len(products))):
            products[j] |= {word ^ product for product in products[j - 1]}
    return tuple(words)


@lru_cache(maxsize=16)
def _from_words(words: tuple[int, ...]) -> Floats:
    runs = np.arange(1 << max(words, default=0).bit_length())
    low = np.bitwise_count(~runs[:, None] & np.array(words, dtype=np.int64)) % 2
    design: Floats = 1.0 - 2.0 * low
    design.flags.writeable = False
    return design
