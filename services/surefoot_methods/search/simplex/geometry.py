"""Keeping a simplex inside the region without flattening it. A flat simplex never regains a dimension."""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.space import Space

FLAT = 1e-9
"""A region with less room than this share of an edge has no room in that direction."""
LEAST_HEIGHT = 0.2
"""The share of the simplex's volume that a point must keep after it is moved into the region."""


def span(space: Space, x: Floats, edges: Floats) -> Floats:
    """The vertices of a simplex at `x`: `x` itself, then `x + edges[i]` along each axis where that fits.

    Each vertex is sought at right angles to the earlier edges, on whichever side leaves it further out
    once it is moved into the region. So the simplex points inward from a bound, a corner or a constraint,
    and has one vertex fewer for each equality.
    """
    vertices, unused = [x], np.eye(len(x))  # `unused` projects onto the directions not yet spanned
    for _ in range(len(x)):
        direction = _unit(unused[np.argmax(unused.diagonal() > unused.diagonal().max() - FLAT)])
        sides = space.repair(x + np.outer([1, -1], direction * edges))
        offsets = (sides - x) / edges
        forward, backward = np.abs(offsets @ direction)
        if max(forward, backward) > FLAT:
            side = 0 if forward >= 0.99 * backward else 1
            vertices.append(sides[side])
            direction = _unit(unused @ offsets[side])
        unused = unused - np.outer(direction, direction)
    return np.array(vertices)


def replacement(space: Space, vertices: Floats, wanted: Floats) -> Floats | None:
    """`wanted`, moved into the region, to replace the last vertex; None if that would flatten the simplex."""
    x = space.repair(wanted)
    if (x == wanted).all():
        return x
    edges = (vertices[1:] - vertices[0]) / space.scale
    height = np.linalg.lstsq(edges.T, (x - vertices[0]) / space.scale)[0][-1]
    return x if abs(height) >= LEAST_HEIGHT else None


def extent(space: Space, vertices: Floats) -> float:
    """The most that a vertex differs from the first in any coordinate, in first steps, beyond rounding."""
    gaps = np.abs(vertices - vertices[0]).max(axis=0) - 16 * np.spacing(np.abs(vertices[0]))
    return max(float((gaps / space.scale).max()), 0.0)


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)
