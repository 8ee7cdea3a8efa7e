"""The poll set (3.9): the points one step from a centre, along directions that conform to the boundary."""

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.search.pattern.cone import generators
from surefoot_methods.space import Space

EDGES_PER_VARIABLE = 4
MULTIPLES = np.arange(1, 25)


def movable(space: Space, x: Floats) -> Mask:
    """The numbers that reach the simulator at `x`, or that a constraint ties to others."""
    tied = space.a.any(axis=0) | space.a_eq.any(axis=0)
    return np.asarray(space.numeric & (space.active(x) | tied))


def step_lengths(space: Space, x: Floats, mesh: Floats) -> Floats:
    """One step of each variable from `x`: the mesh size, but no less than the grid's spacing."""
    return np.asarray(np.maximum(mesh * space.scale, space.resolution(x)))


def poll_points(space: Space, x: Floats, mesh: Floats, rng: np.random.Generator, *, project: bool) -> Floats:
    """The feasible poll points, perhaps with repeats. `project` moves the others to the boundary."""
    free = movable(space, x)
    lengths = step_lengths(space, x, mesh)
    directions = _directions(space, x, lengths, free, rng)
    moves = np.zeros((len(directions), len(x)))
    moves[:, free] = directions * lengths[free]
    wanted = x + _whole_steps(moves, np.where(space.numeric, space.region.step, 0))
    if project:
        return space.repair(wanted)
    if space.discrete.any():
        wanted = np.where(space.discrete, space.snap(wanted), wanted)
    return space.snap(wanted[space.admits(wanted)])  # the barrier of section 3.3


def _directions(space: Space, x: Floats, lengths: Floats, free: Mask, rng: np.random.Generator) -> Floats:
    """The axes, or exchanges that keep the equalities, then the edges of the tangent cone nearby."""
    size = int(free.sum())
    if not len(space.b) and not len(space.b_eq):  # the axes conform to any box
        return np.vstack([np.eye(size), -np.eye(size)])
    equalities, walls = (space.a_eq * lengths)[:, free], _walls(space, x, lengths, free)
    # A continuous variable can make up for any move. Among equals, vary which one does.
    preference = np.where(space.discrete[free], 1e-6, 1.0) * 10 ** rng.random(size)
    limit = EDGES_PER_VARIABLE * size
    directions = generators(equalities, walls[:0], preference, limit)
    if len(walls) and (len(equalities) or (np.count_nonzero(walls, axis=1) > 1).any()):
        return np.vstack([directions, generators(equalities, walls, preference, limit)])
    return directions


def _walls(space: Space, x: Floats, lengths: Floats, free: Mask) -> Floats:
    """Outward normals of the bounds and constraints that one step could cross, the nearest first."""
    axes = np.eye(len(x))
    normals = (np.vstack([space.a, axes, -axes]) * lengths)[:, free]
    room = np.concatenate([space.b - space.a @ x, space.upper - x, x - space.lower])
    reach = np.linalg.norm(normals, axis=1)
    near = np.flatnonzero((reach > 0) & (room < reach * (1 - 1e-9)))
    distances = np.round(room[near] / reach[near], 9)
    walls: Floats = normals[near[np.argsort(distances, kind="stable")]]
    return walls


def _whole_steps(moves: Floats, grid: Floats) -> Floats:
    """Rescale each move so that its stepped variables land on their grids, as (3, -2) does for 2a + 3b."""
    for move in moves if grid.any() else ():
        steps = np.abs(move[grid > 0]) / grid[grid > 0]
        if not len(steps := steps[steps > 0]):
            continue
        scaled = np.outer(MULTIPLES, steps / steps.min())
        whole = (np.abs(scaled - np.round(scaled)) < 1e-6).all(axis=1)
        period = MULTIPLES[whole.argmax()]  # 1 if there is none; rounding and repair then do the rest
        move *= period * max(round(steps.min() / period), 1) / steps.min()
    return moves


def identities(space: Space, points: Floats) -> list[bytes]:
    """Equal for points that the simulator cannot tell apart, or that differ by rounding error alone."""
    coded = np.round((points - space.start) / space.scale, 11) + 0.0
    if any(variable.when for variable in space.variables.values()):
        coded = np.array(
            [np.where(space.active(x), row, np.inf) for x, row in zip(points, coded, strict=True)]
        )
    return [row.tobytes() for row in coded]


def distinct(space: Space, points: Floats) -> Floats:
    """The points in order, without repeats."""
    first: dict[bytes, int] = {}
    for index, identity in enumerate(identities(space, points)):
        first.setdefault(identity, index)
    return points[list(first.values())]
