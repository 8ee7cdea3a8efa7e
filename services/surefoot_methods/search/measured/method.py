"""`auto` on small batches of replications, whose scores come from all near points together."""

import math
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.gauges import Gauges
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Samples, Steps
from surefoot_methods.search.auto import Auto
from surefoot_methods.search.auto.method import AutoState
from surefoot_methods.search.measured.memory import MOST_POINTS, TAIL_RUNS, Recent
from surefoot_methods.search.prospects import Forecaster, Prospects

USUAL_BATCH = 10
"""Its mean score is regular enough for `auto`, which takes a lone spike for misfit."""
BATCHES_A_VARIABLE = 30
"""A smaller budget makes the batches smaller, so that the search still has this many for each variable."""
MOST_FINALISTS = 3
"""Each takes a tail's worth of replications to judge."""

RIVALS_RUNS, MOST_RESERVED = 40, 0.4
"""A guarantee takes a full tail of the winner and a look at its rivals. It is worth this share of the budget."""

_AUTO = Auto()


class MeasuredState(State):
    inner: AutoState
    batch: int
    """The replications that `auto` takes for one."""
    recent: Recent

    def showing(self, inner: AutoState) -> Self:
        return self.but(inner=inner, **{name: getattr(inner, name) for name in State.model_fields})


class MeasuredAuto(Method[MeasuredState], Forecaster):
    """What `auto` becomes in a job that judges by a quantile, a tail's mean, a spread or a ratio."""

    name: ClassVar[str] = Auto.name
    state_type: ClassVar[type[State]] = MeasuredState
    handles: ClassVar[Handles] = Auto.handles
    version: ClassVar[int] = Auto.version
    uses_common: ClassVar[bool] = True

    @classmethod
    def upgrade(cls, stored: dict[str, Any], version: int) -> dict[str, Any]:
        return stored | {"inner": Auto.upgrade(stored["inner"], version)}

    def check(self, context: Context) -> None:
        _AUTO.check(_in_batches(context, _batch(context)))

    def reserve(self, context: Context) -> int:
        trusted, batch = _gauges(context).trusted, _batch(context)
        own = batch * _AUTO.reserve(_in_batches(context, batch))
        wanted = min((MOST_FINALISTS + 1) * trusted, context.budget // 4)
        if (least := trusted + RIVALS_RUNS) <= MOST_RESERVED * context.budget:
            wanted = max(wanted, least)
        if context.confirming or context.tolerances:
            return max(own, wanted)
        return 0 if _has_tail(context) else own  # a few replications cannot judge a tail

    def begin(self, context: Context) -> MeasuredState:
        batch, recent = _batch(context), Recent.empty(context.space, _gauges(context))
        known = sorted((one for one in context.known if one.count), key=lambda one: -one.count)[:MOST_POINTS]
        recent, known = _batched(context, recent, known, batch)
        inner = _AUTO.begin(replace(_in_batches(context, batch), known=tuple(known)))
        return MeasuredState(best=inner.best, inner=inner, batch=batch, recent=recent)

    def iterate(
        self, context: Context, state: MeasuredState, rng: np.random.Generator
    ) -> Steps[MeasuredState]:
        if context.remaining < state.batch and not context.in_flight:
            return state.but(stop="budget")
        inner = state.inner.but(stop=state.stop)  # an extension clears it
        steps, recent = _AUTO.iterate(_in_batches(context, state.batch), inner, rng), state.recent
        try:
            stage = next(steps)
            while True:
                samples = yield replace(stage, counts=stage.counts * state.batch)
                recent, batches = _batched(context, recent, samples or [], state.batch)
                stage = steps.send(batches)
        except StopIteration as end:
            return state.but(recent=recent).showing(end.value)

    def finalists(self, context: Context, state: MeasuredState) -> list[Floats]:
        found = _AUTO.finalists(_in_batches(context, state.batch), state.inner)
        return found[:MOST_FINALISTS] if _has_tail(context) and not context.tolerances else found

    def prospects(self, context: Context, state: MeasuredState, finalists: Floats) -> Prospects:
        found = _AUTO.prospects(_in_batches(context, state.batch), state.inner, finalists)
        gauge = _gauges(context).columns[0]
        if gauge and any(state.recent.seen < tail.runs_for(TAIL_RUNS) for tail in gauge.measure.tails):
            found = found.but(doubt="wider_tail")
        return found.but(noise=tuple(noise * math.sqrt(state.batch) for noise in found.noise))


def _gauges(context: Context) -> Gauges:
    assert context.gauges is not None
    return context.gauges


def _has_tail(context: Context) -> bool:
    return any(measure.tails for measure in _gauges(context).measures)


def _batch(context: Context) -> int:
    affordable = context.budget // (BATCHES_A_VARIABLE * (context.space.dimension + 2))
    least = min(max(context.budget // BATCHES_A_VARIABLE, 1), 2)
    return max(min(affordable, max(USUAL_BATCH, _gauges(context).fewest // 4)), least)


def _in_batches(context: Context, batch: int) -> Context:
    spent = context.spent // batch
    return replace(
        context,
        budget=spent + context.remaining // batch,
        spent=spent,
        parallelism=math.ceil(context.parallelism / batch),
        known=(),
        gauges=None,
    )


def _batched(
    context: Context, recent: Recent, samples: list[Samples], batch: int
) -> tuple[Recent, list[Samples]]:
    """Each batch as one replication. It has failed if half of it has; a lone failure only worsens its score."""
    if not any(sample.count for sample in samples):
        return recent, samples
    recent, scores = recent.score(context.space, _gauges(context), samples)
    found = []
    for sample, rows in zip(samples, scores, strict=True):
        firsts = np.arange(0, sample.count, batch)[: max(sample.count // batch, 1)]
        sizes = np.diff(firsts, append=sample.count)[: len(firsts)]
        means = np.add.reduceat(np.column_stack([sample.failed, rows]), firsts) / sizes[:, None]
        seeds = sample.seeds[firsts] if len(sample.seeds) else sample.seeds
        found.append(Samples(sample.x, means[:, 1], means[:, 2:], means[:, 0] >= 0.5, seeds=seeds))
    return recent, found
