"""One local search: sample around the centre, fit, step, and reshape the frame."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples, Steps, collect, submit
from surefoot_methods.search.auto import categories, tuning
from surefoot_methods.search.auto.adapt import Diagnosis
from surefoot_methods.search.auto.design import Design, block_size, capacity, filled, least_stage
from surefoot_methods.search.auto.frame import Frame
from surefoot_methods.search.auto.model import Model
from surefoot_methods.search.auto.pool import Pool
from surefoot_methods.search.auto.step import propose
from surefoot_methods.space import Space


class Outlook(Checkpoint):
    """What the last fit said."""

    outputs: PackedFloats
    """At the anchor."""
    error: float
    spreads: PackedFloats
    evidence: float
    gain: float
    """How much better the centre should be than the anchor."""
    checkable: bool
    """Whether a single replication could show that gain."""
    noise_share: float
    noisy: bool
    cancelling: bool = False
    """Whether shared seeds make the noise in a difference fall with its distance."""
    overruled: bool
    """Whether the samples put the anchor elsewhere than the model had."""
    unlike: PackedFloats
    """Points with other choices, under which the function has a different shape."""


class Search(Checkpoint):
    """A search's memory."""

    frame: Frame
    anchor: PackedFloats
    """The best point that has been simulated. The frame's centre is a step from it, yet to be tried."""
    promise: PackedFloats
    """For each choice of each categorical, the chance that it beats the centre's."""
    pinned: bool = False
    """Whether the search keeps its choices."""
    pool: Pool | None = None
    priors: PackedFloats | None = None
    outlook: Outlook | None = None
    spent: int = 0
    trailing: PackedInts | None = None
    """The blocks of its last stage that are still in flight. They count as spent."""
    reach: float = tuning.FIRST_REACH
    """The share of the trust region in use. It falls whenever the samples overrule the model."""

    @classmethod
    def at(cls, space: Space, x: Floats, *, pinned: bool = False) -> Self:
        promise = categories.first_promise(space, x) * (not pinned)
        return cls(
            frame=Frame.around(space, x), anchor=x, promise=promise, pinned=pinned, reach=tuning.FIRST_REACH
        )

    @property
    def noise_share(self) -> float:
        return self.outlook.noise_share if self.outlook else 0.0

    @property
    def best(self) -> Floats:
        """The point to recommend: the centre, unless the next stage could show that step to be wrong."""
        return self.anchor if self.outlook and self.outlook.checkable else self.frame.centre

    def model(self, context: Context) -> Model:
        assert self.pool is not None
        return Model(context.space, self.frame, self.pool, self.priors, common=context.common)

    def having(self, fresh: Pool) -> Self:
        return self.but(
            pool=self.pool + fresh if self.pool else fresh, spent=self.spent + int(fresh.counts.sum())
        )

    def caught_up(self, late: Sequence[Samples]) -> Self:
        """With the samples of its trailing blocks; or without them, if the engine has dropped those."""
        if self.trailing is None:
            return self
        return (
            self.having(Pool.of(late, self.trailing)).but(trailing=None, spent=self.spent)
            if late
            else self.but(trailing=None)
        )

    def moved(self, x: Floats) -> Self:
        return self.but(frame=self.frame.but(centre=x))


def advance(
    context: Context, search: Search, rng: np.random.Generator
) -> Steps[tuple[Search, list[Samples]]]:
    """One iteration. With many slots it learns from the head of its stage, while the tail keeps them busy.

    The tail that was in flight before is returned too, in case it is another search's.
    """
    total, outlook = _stage_size(context, search), search.outlook
    probes = np.array([search.frame.centre, search.anchor][: 2 if outlook and outlook.overruled else 1])
    block = block_size(context, search.frame, rng, cancelling=bool(outlook and outlook.cancelling))
    design = Design.plan(
        context, search.frame, search.promise, probes, block, total, search.spent, search.noise_share, rng
    )
    last = total == context.remaining
    head, tail = design.split(0 if last or not context.cushion else max(context.cushion, total // 2))
    if len(tail.blocks) or context.in_flight:
        for part in (head, tail)[: 1 + bool(len(tail.blocks))]:
            yield from submit(part.stage(common=context.common))
        samples = yield from collect(context.in_flight + 1)
    else:
        samples = yield head.stage(common=context.common)
    late, fresh = samples[: -len(head.points)], samples[-len(head.points) :]
    search = _learn(context, search.caught_up(late).having(Pool.of(fresh, head.blocks)), rng)
    if len(tail.blocks):
        search = search.but(trailing=tail.blocks, spent=search.spent + int(tail.counts.sum()))
    return search, late


def _stage_size(context: Context, search: Search) -> int:
    """Small while the search is on the move. It grows with the job, so iterations stay few on any budget."""
    own = max(search.noise_share, tuning.LEAST_HISTORY) * search.spent
    history = max(own, context.spent / tuning.JOB_HISTORY_DIVISOR)
    total = filled(
        context, max(least_stage(context, search.frame), tuning.STAGE_GROWTH * history, context.cushion + 1)
    )
    return total if context.remaining >= total + filled(context, total / 2) else context.remaining


def _learn(context: Context, search: Search, rng: np.random.Generator) -> Search:
    space, model = context.space, search.model(context)
    better = model.clearly_better()
    if better is not None:
        model = search.moved(better).but(pool=model.pool).model(context)
        reach = max(tuning.REACH_LOSS * search.reach, tuning.LEAST_REACH)
    else:
        reach = min(tuning.REACH_GAIN * search.reach, 1)
    x = propose(model, rng, reach=reach, pinned=search.pinned)
    diagnosis = Diagnosis(model, x)
    growth = diagnosis.growth()
    if better is not None and (better == search.anchor).all():
        growth = min(growth, tuning.SETBACK)
    frame = model.frame.but(centre=x).stretched(space, diagnosis.stretch(growth, rng), edges=model.has_signal)
    outlook = Outlook(
        outputs=model.at_centre(),
        error=float(model.objective.error(model.origin)),
        spreads=model.spreads,
        evidence=model.evidence,
        gain=diagnosis.gain,
        checkable=diagnosis.gain > model.objective.noise.surprise
        and model.frame.radius(x) > tuning.CHECKABLE_STRIDE,
        noise_share=(search.noise_share + diagnosis.noise_share) / 2,
        noisy=any(surface.noise.surprise > 0 for surface in model.surfaces),
        cancelling=diagnosis.noise_cancels,
        overruled=better is not None,
        unlike=categories.unlike(model),
    )
    return search.but(
        frame=frame,
        anchor=model.frame.centre,
        promise=search.promise if search.pinned else categories.promise(model, x),
        pool=model.pool.trimmed(
            model.worth(), min(capacity(space), model.rows.within_sight + tuning.POINTS_OUT_OF_SIGHT)
        ),
        priors=model.priors_for(frame),
        outlook=outlook,
        reach=reach,
    )
