"""Small problems, and a quick way to run `auto`'s search on them without the engine."""

import zlib
from dataclasses import replace

import numpy as np

from surefoot_methods.core.method import Context
from surefoot_methods.core.trial import independent, iterations
from surefoot_methods.search.auto import Auto
from surefoot_methods.space import Space


def box(size, low, high, start, kind="float"):
    starts = np.broadcast_to(start, size).tolist()
    return {f"x{i:02}": {"type": kind, "low": low, "high": high, "start": starts[i]} for i in range(size)}


def bowl(x):
    return ((x - 1) ** 2).sum()


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def normal(mean, noise=1.0):
    return lambda x, rng, count: mean(x) + noise * rng.standard_normal(count)


def own_stream(point, seed):
    """Noise that a shared seed does not cancel, and that the last bits of a point do not change."""
    rounded = {name: round(value, 6) if isinstance(value, float) else value for name, value in point.items()}
    return np.random.default_rng([seed, zlib.crc32(repr(sorted(rounded.items())).encode())])


def context_for(variables, budget, constraints=(), **changes):
    space = Space(variables, constraints)
    return replace(Context(space, budget, (space.start,)), **changes)


def states(draw, context, seed=0):
    rng = np.random.default_rng([seed, 1])
    respond = independent(lambda x, count: draw(x, rng, count))
    return [state for state, _ in iterations(Auto(), context, respond, seed)]


def answer(draw, variables, budget, constraints=(), seed=0):
    context = context_for(variables, budget, constraints)
    best = states(draw, context, seed)[-1].best
    assert context.space.contains(best)
    return best
