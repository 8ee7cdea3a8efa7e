"""When `auto` searches globally, and how its local search takes over from that."""

import math

import numpy as np

from surefoot_methods.core.method import Context
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.design import least_stage
from surefoot_methods.search.auto.frame import Frame
from surefoot_methods.search.auto.pool import Pool
from surefoot_methods.search.auto.race import Race
from surefoot_methods.search.auto.search import Search
from surefoot_methods.search.bayes.campaign import Campaign
from surefoot_methods.search.bayes.history import History
from surefoot_methods.space import Space
from surefoot_methods.stats.failures import worst_success


def opens_globally(context: Context) -> bool:
    most = tuning.MOST_GLOBAL // (1 if context.budget <= tuning.SMALL_BUDGET else 2)
    return context.space.dimension <= min(most, tuning.MOST_TOGETHER)


def _can_be_covered(space: Space) -> bool:
    """With an open side there is no box to cover, and the local search is the better at travelling."""
    return space.dimension <= tuning.FEW_VARIABLES and bool(np.isfinite(space.upper - space.lower).all())


def stays_global(context: Context) -> bool:
    alone = tuning.GLOBAL_ALONE if _can_be_covered(context.space) else tuning.GLOBAL_ALONE_IN_MANY
    return opens_globally(context) and context.budget <= alone


def opening_end(context: Context, campaign: Campaign) -> int:
    """What will have been spent when the global search ends."""
    if not opens_globally(context):  # it was begun only to find the scale
        return context.spent + (not campaign.probed)
    if campaign.sharp:
        stage = least_stage(context, Frame.around(context.space, campaign.best))
        if context.remaining >= tuning.LOCAL_STAGES * stage:
            return context.spent
    if stays_global(context):
        return context.budget
    wanted = tuning.OPENING + tuning.OPENING_PER_VARIABLE * context.space.dimension
    if _can_be_covered(context.space):
        wanted = max(
            wanted, tuning.FULL_OPENING, min(context.budget // tuning.OPENING_DIVISOR, tuning.GLOBAL_ALONE)
        )
    waves = max(math.ceil(wanted / context.parallelism), tuning.OPENING_WAVES)
    return min(waves * context.parallelism, context.budget // 3)


def handed_over(context: Context, campaign: Campaign) -> Race:
    """A local search from the global one's answer, with its samples, in a frame as wide as its last stages."""
    space, best, history = context.space, campaign.best, campaign.history
    search, widths = (
        Search.at(space, best),
        np.minimum(tuning.FIRST_WIDTH * campaign.window.span, space.scale),
    )
    if history and (pool := _pool(history)):
        search = search.but(pool=pool)
    frame = search.frame
    if frame.size:
        wanted = np.where(space.numeric, widths, 1)
        root = np.linalg.cholesky(
            np.linalg.inv((frame.basis / wanted[:, None]).T @ (frame.basis / wanted[:, None]))
        )
        frame = frame.but(root=root).stretched(space, np.eye(frame.size))
    starts = np.array(context.starts)
    waiting = starts[(len(starts) > 1) & (np.abs(starts - best) > space.scale).any(axis=1)]
    return Race(leader=search.but(frame=frame), waiting=waiting[: tuning.MOST_TRIED], tried=starts[:0])


def _pool(history: History) -> Pool | None:
    """Each point by itself, with a failure valued as the worst of the successes."""
    if not (good := history.counts > 0).any():
        return None
    worst = worst_success(history.means[good], 1)
    if worst is None:
        history, worst = history.only(good), history.means[good][0]
    share = (history.failures / history.runs)[:, None]
    means, levels = ((1 - share) * column + share * worst for column in (history.means, history.levels))
    return Pool(
        points=history.points,
        blocks=np.ones(len(means), dtype=np.int64),
        counts=np.maximum(history.counts, 1),
        failures=np.ceil(share[:, 0] * np.maximum(history.counts, 1)).astype(np.int64),
        means=means,
        scatter=history.scatter,
        smoothed=levels,
        misses=np.full_like(means, np.nan),
    )
