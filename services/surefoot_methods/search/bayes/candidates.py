"""Points of the space to weigh: all over the window, around good ones, and along the limits."""

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import pdist

from surefoot_methods.arrays import Floats
from surefoot_methods.search.bayes import tuning
from surefoot_methods.search.bayes.atlas import Atlas
from surefoot_methods.search.bayes.window import Window
from surefoot_methods.search.moves import adjacent, admitted
from surefoot_methods.space import Space


def first_design(space: Space, window: Window, count: int, rng: np.random.Generator) -> Floats:
    """Of a few Latin hypercubes, the one whose closest points are farthest apart (Morris and Mitchell 1995)."""
    size = (8, count, space.dimension)
    cubes = (rng.random(size).argsort(axis=1) + rng.random(size)) / count
    return space.repair(window.spread(space, min(cubes, key=lambda cube: (pdist(cube) ** -8.0).sum())))


def candidates(atlas: Atlas, best: Floats, rng: np.random.Generator) -> Floats:
    """Distinct points, `best` first."""
    space, window = atlas.space, atlas.window
    history = atlas.history.only(window.holds(atlas.history.points))
    count = min(tuning.POOL_PER_VARIABLE * space.dimension, tuning.POOL)
    shares = (tuning.ANYWHERE, tuning.ACROSS, tuning.ELSEWHERE)
    anywhere, across, others = (int(share * count) for share in shares)
    odds = 1 / (3 + history.standing())
    centres = np.tile(best, (count - anywhere - across, 1))
    centres[:others] = history.points[rng.choice(len(odds), others, p=odds / odds.sum())]
    near = _shaken(atlas, centres, rng)
    if atlas.limits:
        near[others::2] = _onto_limits(atlas, best, near[others::2])
    far = window.spread(space, rng.random((across + anywhere, space.dimension)))
    turns = rng.random((across, space.dimension)).argsort(axis=1)
    far[:across] = np.where(turns < rng.choice([1, 1, 2], (across, 1)), far[:across], best)
    x = np.vstack([near, far])
    moves = rng.permutation(adjacent(space, best, rng))[: count // 4]
    x = np.vstack([best, moves, admitted(space, x, rng, tuning.MOST_REPAIRS)])
    return np.asarray(x[np.sort(np.unique(atlas.unit(x), axis=0, return_index=True)[1])])


def _shaken(atlas: Atlas, centres: Floats, rng: np.random.Generator) -> Floats:
    """Each by a distance of its own, in all variables or in a few, and within the equalities."""
    space, window, (count, size) = atlas.space, atlas.window, centres.shape
    lengths = np.min([response.process.kernel.lengths for response in atlas.responses], axis=0)
    radii = np.exp(rng.uniform(np.log(tuning.NEAREST), np.log(tuning.FARTHEST), (count, 1)))
    moved = rng.random((count, size)) < rng.choice([min(2 / size, 1), 1], (count, 1))
    steps = radii * rng.standard_normal((count, size)) * np.sqrt(np.minimum(lengths / lengths.min(), 4))
    steps *= moved * space.numeric
    if len(space.b_eq):
        plane = null_space(space.a_eq * window.span)
        steps = steps @ plane @ plane.T
    other = rng.random((count, size)) < 0.6 / max(space.categorical.sum(), 1.5)
    x = np.clip(centres + steps * window.span, window.low, window.high)
    return np.where(space.categorical & other, window.spread(space, rng.random((count, size))), x)


def _onto_limits(atlas: Atlas, best: Floats, x: Floats) -> Floats:
    """Newton steps, with the slopes at `best`, to where each limit that binds there is just met."""
    space, window, u = atlas.space, atlas.window, atlas.unit(best[None])[0]
    means, deviations = atlas.predict(best[None])
    binding = np.flatnonzero(means[1:, 0] > atlas.edges - 4 * deviations[1:, 0])
    if not len(binding):
        return x
    processes = [atlas.limits[i].process for i in binding]
    slopes = np.array([process.mean_with_slope(u)[1] for process in processes]) * ((u > 0) & (u < 1))
    back = np.linalg.pinv(np.vstack([slopes, space.a_eq * window.span]), rcond=1e-6)[:, : len(binding)]
    for _ in range(2):
        at = atlas.unit(np.where(space.categorical, space.snap(x), x))
        misses = np.array([process.mean(at) for process in processes]).T - atlas.edges[binding]
        x = np.clip(x - misses @ back.T * window.span, window.low, window.high)
    return x
