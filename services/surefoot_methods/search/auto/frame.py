"""The ellipsoid on which a search samples, and the coordinates in which it is a ball."""

from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import null_space

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.search.auto import tuning
from surefoot_methods.space import Space
from surefoot_methods.space.region import Region


class Frame(Checkpoint):
    """A normal distribution over the numeric variables, within the plane that the equalities leave."""

    centre: PackedFloats
    basis: PackedFloats
    """A column for each direction that keeps the equalities; the rows of categoricals are zero."""
    dual: PackedFloats
    """The left inverse of `basis`."""
    root: PackedFloats
    """A square root of the covariance along `basis`."""

    @classmethod
    def around(cls, space: Space, centre: Floats) -> Self:
        directions = np.eye(space.dimension)[:, space.numeric]
        if len(space.b_eq):
            rows = space.a_eq * space.scale @ directions
            lengths = np.linalg.norm(rows, axis=1, keepdims=True)
            directions = directions @ null_space(rows / np.where(lengths > 0, lengths, 1))
        root = np.eye(directions.shape[1])
        basis, dual = space.scale[:, None] * directions, directions.T / space.scale
        return cls(centre=centre, basis=basis, dual=dual, root=root).stretched(space, np.eye(len(root)))

    @property
    def size(self) -> int:
        return len(self.root)

    @cached_property
    def axes(self) -> Floats:
        """Takes standard coordinates to offsets from the centre."""
        return self.basis @ self.root

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.solve(self.root, self.dual))

    @property
    def widths(self) -> Floats:
        """The standard deviation of each variable."""
        return np.asarray(np.linalg.norm(self.axes, axis=1))

    def standard(self, x: Floats) -> Floats:
        return (x - self.centre) @ self.inverse.T

    def radius(self, x: Floats) -> Floats:
        """Distance from the centre, where a typical sample lies at 1."""
        return np.asarray(np.linalg.norm(self.standard(x), axis=-1) / np.sqrt(max(self.size, 1)))

    def walls(self, space: Space, reach: float, *, tangents: bool = True) -> tuple[Floats, Floats]:
        """The bounds and inequalities within `reach`, as `rows @ z <= room` in standard coordinates."""
        a, b = space.walls(self.centre) if tangents else (space.a, space.b)
        a = np.vstack([a, np.eye(space.dimension), -np.eye(space.dimension)])
        room = np.concatenate([b, space.upper, -space.lower]) - a @ self.centre
        rows = a @ self.axes
        lengths = np.linalg.norm(rows, axis=1)
        near = (room < reach * lengths) & (lengths > 1e-12 * (np.abs(a) @ self.widths))
        return rows[near] / lengths[near, None], np.maximum(room[near], 0) / lengths[near]

    def place(self, space: Space, z: Floats, *, tangents: bool = True) -> Floats:
        """Points of the space for rows of standard coordinates.

        Those outside move to the nearest point as the ellipsoid measures distance: clipping them would
        push them out of a narrow valley.
        """
        rows, room = self.walls(space, float(np.linalg.norm(z, axis=1).max()), tangents=tangents)
        ones, free = np.ones(self.size), np.ones(self.size, dtype=bool)
        region = Region(
            -np.inf * ones, np.inf * ones, ones, 0 * ones, 0 * ones, rows, room, rows[:0], room[:0]
        )
        z = z.copy()
        for i in np.flatnonzero((z @ rows.T > room).any(axis=1)):
            z[i] = region.project(z[i], free)
        x = self.centre + z @ self.axes.T
        for bound in (space.lower, space.upper):  # 2e-17 should read as 0
            x = np.where(np.abs(x - bound) < tuning.NARROWEST * space.scale, bound, x)
        return space.repair(x)

    def stretched(self, space: Space, stretch: Floats, *, edges: bool = False) -> Self:
        """The frame after a linear map of its standard coordinates, kept between the grid and the box.

        With `edges` it also narrows near a bound, which in a real model is often a wall: an empty stock, or
        a queue that only just keeps up.
        """
        if not self.size:
            return self
        span = space.upper - space.lower
        travelled = np.abs(self.centre - space.start)
        widest = np.where(
            np.isfinite(span),
            tuning.WIDEST * span,
            np.maximum(tuning.WIDEST_UNBOUNDED * space.scale, travelled),
        )
        if edges:
            room = np.minimum(self.centre - space.lower, space.upper - self.centre)
            wanted = np.maximum(tuning.EDGE_ROOM * room, tuning.EDGE_LEAST * widest)
            widest = np.minimum(widest, np.maximum(wanted, tuning.EDGE_SHRINKAGE * self.widths))
        crowding = min(1, (tuning.FEW_GRIDS / max(space.discrete.sum(), 1)) ** tuning.GRID_POWER)
        grid = tuning.GRID * space.resolution(self.centre) * crowding
        finest = np.maximum(grid, tuning.NARROWEST * space.scale + 1e-13 * np.abs(self.centre))
        root = self.root @ stretch
        root = root @ shortening(self.basis @ root / widest[:, None])
        root = root @ np.linalg.inv(shortening((np.linalg.solve(root, self.dual) * finest).T))
        return self.but(root=_aligned(root))

    def but(self, **changes: object) -> Self:
        """As for any checkpoint, but without the cached properties."""
        return type(self)(**{name: getattr(self, name) for name in type(self).model_fields} | changes)


def shortening(matrix: Floats) -> Floats:
    """The symmetric map after which `matrix` lengthens no vector."""
    _, lengths, turn = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(turn.T / np.maximum(lengths, 1) @ turn)


def _aligned(root: Floats) -> Floats:
    """The root of the same covariance whose coordinates stay closest to the user's variables.

    This is ZCA-cor whitening (Kessy, Lewin and Strimmer 2018). An idle variable, or a pair that does not
    interact, then shows as a coefficient of zero.
    """
    widths = np.linalg.norm(root, axis=1, keepdims=True)
    turn, lengths, _ = np.linalg.svd(root / widths)
    return np.asarray(widths * (turn * np.maximum(lengths, 1e-7) @ turn.T))


def directions(size: int, count: int, rng: np.random.Generator) -> Floats:
    """At least `count` random rows of radius 1 in standard coordinates, in whole orthogonal sets."""
    turns, triangles = np.linalg.qr(rng.standard_normal((-(-count // size), size, size)))
    turns *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None, :]
    return np.asarray(np.sqrt(size) * turns.transpose(0, 2, 1).reshape(-1, size))
