"""The few hundred points that are worth a closer look, by local search on models drawn from the belief."""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.discrete.belief import Belief, Sampled
from surefoot_methods.search.discrete.tried import distinct
from surefoot_methods.space import Space

HEATS = np.repeat([0, 0.25, 0.5, 1, 2, 8], [1, 2, 3, 5, 2, 5])
TRIES, POLISH_TRIES = 40, 256
FEWEST_STEPS, MOST_STEPS, IDLE_STEPS = 5, 24, 2
FAR_POINTS = 40
LEADERS, CENTRES = 30, 4
NEIGHBOURS_SEEN, NEIGHBOURS_KEPT, MOST_REPAIRED = 3, 100, 40


def candidates(belief: Belief, wanted: int, rng: np.random.Generator) -> Floats:
    """Distinct points of the space, the best that was tried first; about `wanted` of them at least."""
    space, leaders = belief.space, belief.leaders[:LEADERS]
    models = belief.sampled(HEATS, rng)
    steps = int(np.clip(space.dimension // 2, FEWEST_STEPS, MOST_STEPS))
    origins = leaders[np.arange(len(HEATS)) % min(CENTRES, len(leaders))]
    mean = _climb(belief, models.only([0]), origins[:1], 3 * steps, POLISH_TRIES, rng)
    origins[::2] = mean[-1]
    paths = _climb(belief, models, origins, steps, TRIES, rng)
    kept = max(NEIGHBOURS_KEPT, wanted)
    centres = np.vstack([mean[-1], leaders[:1], mean[-1], leaders[:CENTRES]])
    near = _moved(space, centres[rng.integers(len(centres), size=NEIGHBOURS_SEEN * kept)], rng)
    outside = space.violation(near) > 0
    repaired = (
        space.repair(near[outside][:MOST_REPAIRED]) if space.curves or outside.mean() > 0.9 else near[:0]
    )
    near = np.vstack([near[~outside], repaired, centres])
    near = near[distinct(near)[0]]
    merits = belief.merit(models.together(np.vstack([leaders[0], near])))
    hope = np.quantile((merits[:, 1:] - merits[:, :1])[HEATS <= 1], 0.1, axis=0)
    some = [paths[index] for index in sorted({0, len(paths) // 2, len(paths) - 1})]
    some.append(_far(space, leaders[0], rng))
    found = np.vstack(
        [leaders, mean[:: max(len(mean) // 4, 1), 0], mean[-1], *some, near[np.argsort(hope)[:kept]]]
    )
    return np.asarray(found[distinct(space.settled(found))[0]])


def _climb(
    belief: Belief, models: Sampled, points: Floats, steps: int, tries: int, rng: np.random.Generator
) -> Floats:
    """By step and model: where each stands after taking the best of some random moves, while that helps."""
    space, each, idle = belief.space, np.arange(len(points)), 0
    path: list[Floats] = []
    while len(path) < steps and idle < IDLE_STEPS:
        options = _moved(space, np.repeat(points, tries, axis=0), rng)
        options[::tries] = points
        outside = space.violation(options).reshape(len(points), tries) > 0
        options = options.reshape(len(points), tries, -1)
        best = np.where(outside, np.inf, belief.merit(models(options))).argmin(axis=1)
        idle = 0 if (options[each, best] != points).any() else idle + 1
        path.append(points := options[each, best])
    return np.array(path)


def _far(space: Space, leader: Floats, rng: np.random.Generator) -> Floats:
    """Points from anywhere, and points on the way to them. While noise is large, they teach the most."""
    anywhere = space.scattered(rng, 2 * FAR_POINTS, leader)
    halfway = np.where(
        rng.random((FAR_POINTS, space.dimension)) < rng.uniform(0.2, 0.6, (FAR_POINTS, 1)),
        anywhere[:FAR_POINTS],
        leader,
    )
    points = np.vstack([halfway, anywhere[FAR_POINTS:]])
    outside = space.violation(snapped := space.snap(points)) > 0
    return np.vstack([snapped[~outside], space.repair(points[outside][:: FAR_POINTS // 4])])


def _moved(space: Space, points: Floats, rng: np.random.Generator) -> Floats:
    """By one move, and a fifth of them by two."""
    moved = space.varied(points, rng)
    moved[1::5] = space.varied(moved[1::5], rng)
    return moved
