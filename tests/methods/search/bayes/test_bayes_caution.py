"""How far the global search trusts its model when it gives its answer."""

import numpy as np
import pytest
from scipy.stats import spearmanr

from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.bayes import closing
from surefoot_methods.search.bayes.atlas import Atlas
from surefoot_methods.search.bayes.campaign import Campaign
from surefoot_methods.search.bayes.history import History
from surefoot_methods.search.bayes.window import Window
from surefoot_methods.search.prospects import Prospect, Prospects
from surefoot_methods.space import Space


def history_of(points, values, excess):
    samples = [
        Samples(x, y[None], over[None], np.array([False]))
        for x, y, over in zip(points, values, excess, strict=True)
    ]
    return History.of(samples, np.arange(len(points)))


def fitted(draw, seed):
    """The model of 60 runs in a cube around the start, their values, and its optimum."""
    space, rng = Space({"x": {"low": -1, "high": 1, "size": 4}}), np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (60, 4))
    history = history_of(points, values := draw(points, rng), np.empty((60, 0)))
    window = Window.around(space, space.start[None])
    atlas = Atlas(Context(space, 100, (space.start,)), window, history, (), learn=True)
    return atlas, values, atlas.optimum(points, rng)


def test_rare_huge_values_that_pass_for_a_signal_move_the_answer_little():
    shares = []
    for seed in range(9):
        atlas, _, best = fitted(lambda x, rng: rng.lognormal(0, 2, len(x)), seed)
        shares.append(np.linalg.norm(atlas.hedged(np.zeros(4), best)) / np.linalg.norm(best))
    assert np.median(shares) < 0.25


def test_a_model_that_ranks_its_samples_is_followed_all_the_way_even_for_a_slight_lead():
    atlas, _, best = fitted(lambda x, rng: (x**2).sum(axis=1) + rng.normal(0, 0.3, len(x)), 0)
    assert (atlas.hedged(best + 0.01, best) == best).all()


def test_foresight_is_spearmans_correlation_with_ties():
    atlas, values, _ = fitted(lambda x, rng: np.round(x[:, 0] + rng.normal(0, 0.5, len(x))), 0)
    expected = spearmanr(atlas.objective.process.foreseen(), values).statistic * np.sqrt(59)
    assert atlas.objective.foresight() == pytest.approx(expected)


@pytest.mark.parametrize(("start", "errors"), [(1, 3), (1000, 4)])
def test_an_answer_that_nothing_will_check_keeps_further_inside_only_if_that_costs_little(start, errors):
    """The cost is a, and the limit a >= 0. The other variable makes the gain over the start small or large."""
    space = Space({"a": {"low": -1, "high": 1, "start": 1}, "b": {"low": 0, "high": 1, "start": 1}})
    rng = np.random.default_rng(0)
    points = np.vstack([rng.uniform([-1, 0], [1, 1], (40, 2)), rng.uniform([-0.3, 0], [0.3, 0], (20, 2))])
    history = history_of(points, points @ [1, start / 10], -points[:, :1] + rng.normal(0, 0.2, (60, 1)))
    context = Context(space, 100, (space.start,), tolerances=(0.0,), confirming=False)
    campaign = Campaign(window=Window.around(space, space.start[None]), best=space.start, history=history)
    atlas = campaign.atlas(context)
    best = atlas.optimum(atlas.optimum(points, rng)[None], rng)
    means, deviations = atlas.predict(closing.finalists(context, campaign.but(best=best))[0][None])
    assert (atlas.far_edges[0] - means[1, 0]) / deviations[1, 0] == pytest.approx(errors, abs=0.35)


def test_a_finalist_is_safe_by_three_errors_and_half_a_replications_deviation():
    def finalist(excess):
        return Prospect(likely=0, at_most=0, means=np.array([1.0, excess]), errors=np.array([0, 0.1]))

    prospects = Prospects(finalists=(finalist(-9), finalist(-0.59), None, finalist(-0.61)), noise=(0, 1))
    assert prospects.safe([0.2]) == (3,)
