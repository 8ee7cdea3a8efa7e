"""A leading search, and one rival at a time that starts elsewhere and may take its place."""

from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.design import filled, least_stage
from surefoot_methods.search.auto.model import penalised
from surefoot_methods.search.auto.search import Search, advance


class Race(Checkpoint):
    leader: Search
    rival: Search | None = None
    course: tuple[float, ...] = ()
    """The rival's merit after each of its recent iterations."""
    share: float = 0.0
    """How much of the budget rivals may have used before this one has to wait."""
    spent: int = 0
    """By searches while they were rivals."""
    waiting: PackedFloats
    """The user's other starts."""
    tried: PackedFloats
    """Where earlier rivals began."""
    runner_up: PackedFloats | None = None
    """Where a rival ended that could not be told from the leader."""

    def step(self, context: Context, rng: np.random.Generator) -> Steps[Self]:
        race = self if self.rival else self._entered(context, rng)
        if race.rival is None or race.spent > race.share * context.budget:
            leader, late = yield from advance(context, race.leader, rng)
            return race.but(leader=leader, rival=race.rival and race.rival.caught_up(late))
        rival, late = yield from advance(context, race.rival, rng)
        spent = race.spent + rival.spent - race.rival.spent
        return race.but(leader=race.leader.caught_up(late), spent=spent)._judged(context, rival)

    def challengers(self) -> list[Floats]:
        """Where other searches stand that may be as good as the leader."""
        found = [] if self.runner_up is None else [self.runner_up]
        if self.rival and self.rival.outlook:
            ours, theirs, doubt = _compared(self.leader, self.rival)
            found += [self.rival.anchor] if theirs < ours + doubt else []
        return found

    def _entered(self, context: Context, rng: np.random.Generator) -> Self:
        """With a new rival, if there is a reason and the budget for one."""
        space, leader = context.space, self.leader
        stage = filled(context, least_stage(context, leader.frame))
        untimely = leader.spent < tuning.HEAD_START * stage or context.remaining < tuning.RIVAL_ROOM * stage
        if leader.outlook is None or untimely:
            return self
        if self.spent < tuning.ASKED_SHARE * context.spent:
            if len(self.waiting):
                return self.but(waiting=self.waiting[1:])._against(
                    context, self.waiting[0], tuning.ASKED_SHARE
                )
            for x in leader.outlook.unlike:
                if not (self.tried == x)[:, space.categorical].all(axis=1).any():
                    return self._against(context, x, tuning.ASKED_SHARE)
        share = _restart_share(context, leader, stage)
        if self.spent >= share * context.spent:
            return self
        points, known = space.sample(rng, tuning.RESTART_DRAWS), np.vstack([leader.anchor, self.tried])
        distances = np.linalg.norm((points[:, None] - known) / space.scale, axis=2).min(axis=1)
        return self._against(
            context, points[distances.argmax()], tuning.RESTART_OVERRUN * share, pinned=False
        )

    def _against(self, context: Context, x: Floats, share: float, *, pinned: bool = True) -> Self:
        tried = np.vstack([self.tried, self.leader.anchor, x])[-tuning.MOST_TRIED :]
        return self.but(rival=Search.at(context.space, x, pinned=pinned), course=(), share=share, tried=tried)

    def _judged(self, context: Context, rival: Search) -> Self:
        """Promote the rival if it is clearly ahead, and drop it if it is unlikely ever to be."""
        space, leader = context.space, self.leader
        ours, theirs, doubt = _compared(leader, rival)
        course = (*self.course, theirs)[-tuning.RECENT :]
        if theirs < ours - doubt - 1e-12 * abs(ours) and len(course) > 1:
            return self.but(leader=rival.but(pinned=False), rival=None, runner_up=leader.anchor)
        offset = (rival.anchor - leader.anchor) / space.scale
        if not offset[space.categorical].any() and np.abs(offset).max() < tuning.SAME_BASIN:
            return self.but(rival=None)
        earlier, lately = np.median(course[: tuning.RECENT // 2]), min(course[-tuning.RECENT // 2 :])
        if (
            len(course) == tuning.RECENT
            and lately - ours > tuning.PATIENCE * max(earlier - lately, 0) + doubt
        ):
            return self.but(rival=None)
        enough = max(tuning.TIE_SHARE * leader.spent, tuning.TIE_STAGES * least_stage(context, leader.frame))
        if rival.spent > enough and theirs < ours + doubt:
            return self.but(rival=None, runner_up=rival.anchor)
        return self.but(rival=rival, course=course)


def _compared(leader: Search, rival: Search) -> tuple[float, float, float]:
    """The merit of each, and the difference that their errors could explain."""
    first, second = leader.outlook, rival.outlook
    assert first is not None
    assert second is not None
    ours, theirs = penalised(
        np.array([first.outputs, second.outputs]), np.maximum(first.spreads, second.spreads)
    )
    return float(ours), float(theirs), tuning.RIVAL_DOUBT * float(np.hypot(first.error, second.error))


def _restart_share(context: Context, leader: Search, stage: int) -> float:
    """The share of the budget that is better spent on starts from random points."""
    outlook = leader.outlook
    assert outlook is not None
    if not leader.frame.size:
        return 0.0
    exact = outlook.error + outlook.gain <= tuning.CONVERGED_GAIN * abs(outlook.outputs[0])
    collapsed = (leader.frame.widths <= tuning.CONVERGED_WIDTH * context.space.scale).all()
    if (exact and not outlook.noisy) or collapsed:
        return tuning.CONVERGED_SHARE
    if (outlook.outputs[1:] > tuning.INFEASIBLE_SPREADS * outlook.spreads[1:]).any():
        return tuning.INFEASIBLE_SHARE
    settled = (
        leader.spent >= (tuning.SETTLED_STAGES + tuning.SETTLED_PER_DIRECTION * leader.frame.size) * stage
    )
    return tuning.SPARE_SHARE if settled and outlook.evidence > tuning.CLEAR else 0.0
