"""Runs `select-best` in memory on candidates whose true means are known."""

from collections import deque
from dataclasses import replace

import numpy as np

from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples
from surefoot_methods.core.trial import drive
from surefoot_methods.selection import SelectBest
from surefoot_methods.space import Space

SPACE = Space({"index": {"type": "int", "low": 0, "high": 10_000}})


def normal(means, deviations=1.0, correlation=0.0):
    """A model takes a candidate's index, the shared normal draws of its seeds, and a generator."""
    deviations = np.broadcast_to(deviations, len(means))

    def model(i, shared, rng):
        noise = correlation**0.5 * shared + (1 - correlation) ** 0.5 * rng.normal(size=len(shared))
        return means[i] + deviations[i] * noise

    return model


def responder(model, rng):
    """A model gives values, or a tuple of values and excesses. NaN fails, with a penalty that drifts."""

    def respond(stage):
        shared, samples = {}, []
        for x, n, group in zip(stage.points, stage.counts, stage.groups, strict=True):
            if group not in shared:
                shared[group] = rng.normal(size=stage.counts.max())
            result = model(int(x[0]), shared[group][:n], rng)
            values, *excess = result if isinstance(result, tuple) else (result,)
            failed = np.isnan(values)
            table = np.column_stack([values, *excess]).astype(float)
            table[failed] = rng.uniform(100, 1000)
            samples.append(Samples(x, table[:, 0], table[:, 1:], failed))
        return samples

    return respond


class Run:
    def __init__(self, model, candidates, budget, seed=0, favour_first=False, **job):
        self.method, self.rng = SelectBest(favour_first=favour_first), np.random.default_rng(seed)
        self.respond = responder(model, self.rng)
        self.context = Context(SPACE, budget, tuple(np.arange(candidates, dtype=float)[:, None]), **job)
        self.state, self.flight = self.method.begin(self.context), deque()

    def step(self):
        """One round. `drive` raises if it asks for more than what is left."""
        collected = self.context.in_flight
        steps = self.method.iterate(self.context, self.state, self.rng)
        self.state, spent = drive(steps, self.respond, self.context.remaining, self.flight)
        self.context = replace(self.context, spent=self.spent + spent, in_flight=len(self.flight))
        assert spent or self.state.stop or collected
        return spent

    def finish(self):
        while self.state.stop is None:
            self.step()
        return self

    def extend(self, budget):
        self.context, self.state = replace(self.context, budget=budget), self.state.but(stop=None)
        return self.finish()

    @property
    def choice(self):
        return self.method.choice(self.context, self.state)

    @property
    def winner(self):
        return int(self.state.best[0])

    @property
    def spent(self):
        return self.context.spent


def select(*args, **kwargs):
    return Run(*args, **kwargs).finish()
