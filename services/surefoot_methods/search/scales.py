"""The coordinates in which `auto` and `bayes` search: logarithms, for a range that stops just short of zero.

People bound a rate, a capacity or an interval at 0.1 and not at 0 because the model divides by it. A cost
like a / x + b * x is far from a parabola, and a fit over any useful width puts its minimum too high. In
logarithms it is symmetric. The job's own coordinates, in which samples are stored, do not change.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples, Steps
from surefoot_methods.space import Space

T = TypeVar("T")

LEAST_RATIO, MOST_RATIO = 20, 1_000
"""Of the high bound to the low. A narrower range is nearly linear, and a lower bound only means 'positive'."""


class Scales:
    """Takes points, contexts and stages between the job's coordinates and the search's."""

    def __init__(self, space: Space, *, plain: bool) -> None:
        self.outer = space
        self.inner, self.logs = _logarithmic(space) if not plain else (space, [])

    def inward(self, x: Floats) -> Floats:
        y = np.array(x)
        y[..., self.logs] = np.log(y[..., self.logs])
        return y

    def outward(self, y: Floats) -> Floats:
        x, logs = np.array(y), self.logs
        x[..., logs] = np.exp(y[..., logs])
        for exact in (self.outer.start, self.outer.lower, self.outer.upper):  # exp(log(0.1)) is not 0.1
            x[..., logs] = np.where(np.abs(x[..., logs] / exact[logs] - 1) < 1e-14, exact[logs], x[..., logs])
        return x

    def context(self, context: Context) -> Context:
        if not self.logs:
            return context
        starts, known = tuple(map(self.inward, context.starts)), tuple(map(self._samples, context.known))
        return replace(context, space=self.inner, starts=starts, known=known)

    def steps(self, steps: Steps[T]) -> Steps[T]:
        return translated(steps, self.outward, self.inward) if self.logs else steps

    def _samples(self, samples: Samples) -> Samples:
        return replace(samples, x=self.inward(samples.x))


def translated(
    steps: Steps[T], outward: Callable[[Floats], Floats], inward: Callable[[Floats], Floats]
) -> Steps[T]:
    """Steps whose points go out through one map, and come back with their samples through the other."""
    try:
        stage = next(steps)
        while True:
            samples = yield stage if stage.collects else replace(stage, points=outward(stage.points))
            stage = steps.send([replace(each, x=inward(each.x)) for each in samples])
    except StopIteration as end:
        result: T = end.value
        return result


@lru_cache(maxsize=8)
def _logarithmic(space: Space) -> tuple[Space, list[int]]:
    """Unless the job asks for logarithms, a grid is not made uneven by them, nor a linear constraint curved."""
    free = ~space.discrete & space.numeric & ~np.vstack([space.a, space.a_eq]).any(axis=0)
    wide = (LEAST_RATIO * space.lower <= space.upper) & (space.upper <= MOST_RATIO * space.lower)
    axes = [i for i in np.flatnonzero(free & wide).tolist() if not space.axes[i].variable.log]
    if not (axes := sorted([*axes, *space.flattened])):
        return space, []
    inner = space.in_logarithms({space.names[i] for i in axes})
    return inner, [i for i in axes if inner.axes[i].log]
