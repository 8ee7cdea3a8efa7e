"""Where the search for a front samples, and which samples it keeps."""

import numpy as np
from scipy.spatial.distance import cdist

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.search.front.breeder import Breeder
from surefoot_methods.search.front.evolution import Population
from surefoot_methods.search.front.hypervolume import greedy
from surefoot_methods.search.front.landscape import Landscape, Stance
from surefoot_methods.search.front.observed import Observed
from surefoot_methods.search.front.pareto import Easing, Extent, dominated, leaders

STEPS = np.array([0.3, 0.2, 0.13, 0.08, 0.05, 0.03, 0.015, 0.005])
"""Tried from each point of the front, as shares of each range."""
IN_REACH = Stance(objectives=-1, limits=-1, noises=-1.0)
LEAPS = 3
"""One point in so many first tries a leap along one variable, which may find a part of the front that the fit hides."""
CHOICE = 3
"""The opening's points are the most scattered of so many times their number."""


def opening(context: Context, count: int, rng: np.random.Generator) -> Floats:
    """The starts, and points that lie far from them and from each other."""
    starts = np.array(context.starts[: max(count // 2, 1)])
    pool = np.concatenate([starts, context.space.sample(rng, CHOICE * count)])
    x = Breeder(context.space).features(pool)
    chosen, gaps = list(range(len(starts))), cdist(x, x[: len(starts)]).min(axis=1)
    while len(chosen) < count and gaps.max() > 0:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(x - x[chosen[-1]], axis=1))
    return pool[chosen]


def around(landscape: Landscape, front: Population, count: int, rng: np.random.Generator) -> Floats:
    """From points spread along a front, the longest random step that may still be within noise of it.

    Samples on the front would say how good it is, but not which way it should move. Those far behind it would
    say little about it at all.
    """
    breeder = landscape.breeder
    spread = greedy(Extent.around(front.values).scaled(front.values), 2 * count)
    chosen = front.points[np.resize(rng.permutation(spread), count)]
    level, waiting = landscape.values(front.points, Stance()), np.arange(count)
    for step in STEPS:
        tried = breeder.stepped(chosen[waiting], np.array(step), rng)
        if step == STEPS[0]:
            tried[::LEAPS] = breeder.leapt(chosen[::LEAPS], rng)
        tried, _ = breeder.mended(tried, len(waiting))
        near = landscape.misses(tried, IN_REACH) <= front.misses.max()
        if front.feasible:
            near &= ~dominated(landscape.values(tried, IN_REACH), level)
        chosen[waiting[near]] = tried[near]
        if not len(waiting := waiting[~near]):
            break
    return chosen


def kept(observed: Observed, objectives: int, most: int) -> Observed:
    """At most so many points: the leaders, some from all times, and those that were run most or last."""
    if (count := len(observed.points)) <= most:
        return observed
    worth = observed.runs + np.arange(count) / count
    worth[np.linspace(0, count - 1, most // 3).astype(int)] = np.inf
    if len(worked := np.flatnonzero(observed.counts)):
        values = observed.means[worked, :objectives]
        values = Easing.of(values)(values)
        worth[worked[leaders(Extent.of_front(values).scaled(values))]] = np.inf
    return observed.rows(np.sort(np.argsort(-worth, kind="stable")[:most]))
