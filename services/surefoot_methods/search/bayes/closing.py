"""What a global search hands on: its finalists, and what its model says of them."""

import numpy as np
from scipy.linalg import null_space
from scipy.special import ndtr

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.search.bayes import tuning
from surefoot_methods.search.bayes.acquisition import Rivalry
from surefoot_methods.search.bayes.atlas import Atlas
from surefoot_methods.search.bayes.campaign import Campaign
from surefoot_methods.search.bayes.candidates import candidates
from surefoot_methods.search.prospects import WORLDS, Prospects, Worlds


def finalists(context: Context, campaign: Campaign) -> list[Floats]:
    """The model's optimum, then points that would win if the model were wrong."""
    if (atlas := campaign.atlas(context)) is None:
        return [campaign.best]
    rng, history = np.random.default_rng(0), atlas.history
    rivalry = Rivalry(atlas, candidates(atlas, campaign.best, rng), rng)
    sampled = history.points[history.standing().argmin()]
    if context.tolerances:
        return [*_around_limits(context, atlas, rivalry, rng), sampled]
    rivals, wins = np.unique(rivalry.winners[rivalry.winners > 0], return_counts=True)
    stakes = wins * rivalry.doubt[rivals]
    return [campaign.best, sampled, *rivalry.candidates[rivals[np.argsort(-stakes)[:2]]]]


def _around_limits(
    context: Context, atlas: Atlas, rivalry: Rivalry, rng: np.random.Generator
) -> list[Floats]:
    """The answer, the cheaper point that is most worth deciding, and safer ones.

    If the job wants claims, the answer is far enough inside the limits for fresh replications to confirm it.
    If not, nothing will check it, so it keeps one more standard error inside where that costs little.
    """
    best, count = rivalry.candidates[0], len(context.tolerances)
    starts = np.vstack([best, atlas.history.points[atlas.window.holds(atlas.history.points)]])
    noise = np.array(
        [np.sqrt(one.noise(edge[None])[0]) for one, edge in zip(atlas.limits, atlas.edges, strict=True)]
    )
    noise[count:] = 0  # the share of failures is no requirement
    aims = atlas.aims(rivalry.deviations[:, :1])[:, 0]
    found = [best]
    if context.confirming:
        width = tuning.CONFIRMING_ERRORS * noise / np.sqrt(max(context.budget / tuning.CONFIRMING_DIVISOR, 1))
        needed = tuning.NEARLY * width if context.space.discrete.any() else width + rivalry.deviations[1:, 0]
        if (rivalry.means[1:, 0] > atlas.far_edges - needed).any():
            found.insert(
                0, atlas.optimum(starts, rng, np.minimum(aims, atlas.far_edges - np.maximum(width, needed)))
            )
    else:
        aim = atlas.far_edges - (tuning.SURE + 1) * rivalry.deviations[1:, 0]
        if (rivalry.means[1:, 0] > aim).any():
            surer = atlas.optimum(starts, rng, aim)
            found[0] = surer if _costs_little(atlas, context.starts[0], best, surer) else best
    means = atlas.predict(found[0][None])[0]
    chance = ndtr((atlas.edges[:, None] - rivalry.means[1:]) / rivalry.deviations[1:]).prod(axis=0)
    stakes = np.maximum(means[0] - rivalry.means[0], 0) * chance * (rivalry.candidates != best).any(axis=1)
    safer = [atlas.optimum(starts, rng, aims - margin * noise) for margin in tuning.SAFER]
    return [*found, safer[0], *rivalry.candidates[[stakes.argmax()] if stakes.any() else []], *safer[1:]]


def _costs_little(atlas: Atlas, start: Floats, best: Floats, other: Floats) -> bool:
    before, least, dearer = atlas.objective.link.inverse(atlas.predict(np.array([start, best, other]))[0][0])
    return bool(dearer - least < tuning.INSURANCE * (before - least))


def prospects(context: Context, campaign: Campaign, points: Floats) -> Prospects:
    if (atlas := campaign.atlas(context)) is None or campaign.signal <= 0:
        return Prospects(doubt="too_few" if context.spent < tuning.FIRST_POINTS else "nothing_learnt")
    space, window, rng = context.space, campaign.window, np.random.default_rng(0)
    outputs = atlas.responses[: 1 + len(context.tolerances)]
    paths = [one.process.paths(rng, WORLDS) for one in atlas.responses]

    def draws(x: Floats) -> Floats:
        u = atlas.unit(x)
        values = np.array([one.link.tame_inverse(path(u)) for one, path in zip(outputs, paths, strict=False)])
        if len(atlas.responses) > len(outputs):  # where the simulator fails there is nothing to gain
            failing = atlas.limits[-1].process.mean(u) - atlas.edges[-1]
            values[0] += (
                np.maximum(failing, 0)[:, None] * tuning.PENALTY * np.ptp(values[0]) / atlas.spreads[-1]
            )
        return values

    free = space.numeric & space.active(campaign.best)
    axes = np.diag(tuning.AROUND * window.span)[:, free]
    if len(space.b_eq) and free.any():
        axes = axes @ null_space(space.a_eq @ axes)
    means = atlas.predict(campaign.best[None])[0]
    noise = [
        np.sqrt(one.noise(at)) / one.link.slope(one.link.inverse(at))
        for one, at in zip(outputs, means, strict=False)
    ]
    worlds = Worlds(space, campaign.best, axes, draws, np.concatenate(noise), tuning.HEADROOM_MARGINS)
    found = worlds.prospects(points, context.confidence, rng)
    pressing = window.grown(space, campaign.best) is not None
    return found.but(doubt="on_the_move") if pressing else found
