"""What the global search finds on a small budget, through `auto` and by name."""

import random

import numpy as np
import pytest
from support.in_memory import results, solve
from support.models import BOWL_VARIABLES, Recorder, bowl, noise, true_bowl

import surefoot
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.bayes.acquisition import Rivalry
from surefoot_methods.search.bayes.atlas import Atlas
from surefoot_methods.search.bayes.candidates import candidates
from surefoot_methods.search.bayes.check import upset
from surefoot_methods.search.bayes.history import History
from surefoot_methods.search.bayes.response import Link, Response
from surefoot_methods.search.bayes.window import Window
from surefoot_methods.space import Space
from surefoot_methods.stats.gaussian import Observations

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def wells(x):
    """The start lies at the bottom of the shallower."""
    return -max(
        depth * np.exp(-((x["a"] - at) ** 2 + (x["b"] - at) ** 2) / 4) for depth, at in [(1, -3), (2, 3)]
    )


def test_sixty_replications_find_the_deeper_basin():
    variables = {name: {"low": -5, "high": 5, "start": -3} for name in "ab"}
    result = solve(lambda x, seed: wells(x) + 0.05 * noise(x, seed), variables=variables, budget=60, seed=1)
    assert wells(result.best) < -1.8


def test_by_name_it_takes_integers_choices_conditions_and_constraints():
    variables = BOWL_VARIABLES | {"t": {"low": 0, "high": 4, "when": {"c": ["y"]}}}
    model = Recorder(lambda x, seed: bowl(x, seed) + (x.get("t", 3) - 3) ** 2)
    result = solve(
        model, variables=variables, constraints=["a * a + n >= 9"], method="bayes", budget=120, seed=1
    )
    assert result.method == "bayes"
    assert all(x["a"] ** 2 + x["n"] >= 9 - 1e-9 for x, _ in model.calls)
    assert true_bowl(result.best) + (result.best["t"] - 3) ** 2 < 4.5  # the least is 2.1


def test_no_point_is_run_twice_on_one_seed():
    model = Recorder()
    solve(model, variables=BOWL_VARIABLES, budget=80, validation=0, seed=1)
    calls = [(str(x), seed) for x, seed in model.calls[1:]]  # the pilot repeats the first on purpose
    assert len(set(calls)) > len(calls) - 3
    assert len({seed for _, seed in calls}) < len(calls) / 2


@pytest.mark.parametrize(
    "cost",
    [lambda a, b: a * a + b * b, lambda a, b: -30 * np.exp(-(a * a + b * b) / 30)],
    ids=["steep", "flat far away"],
)
def test_careless_bounds_do_not_hide_an_optimum_near_the_start(cost):
    def model(x, seed):
        return cost(x["a"] - 4, x["b"] + 2) + noise(x, seed)

    variables = {name: {"low": -1e6, "high": 1e6, "start": 1} for name in "ab"}
    best = solve(model, variables=variables, budget=150, seed=1).best
    assert cost(best["a"] - 4, best["b"] + 2) - cost(0, 0) < 1


def test_wide_bounds_that_are_meant_are_searched_whole():
    def model(x, seed):
        return ((x["a"] - 700_000) / 1e5) ** 2 + 10 * (x["b"] - 0.3) ** 2 + 0.1 * noise(x, seed)

    variables = {"a": {"low": 0, "high": 1e6, "start": 1}, "b": {"low": 0, "high": 1}}
    best = solve(model, variables=variables, budget=80, seed=1).best
    assert best == pytest.approx({"a": 700_000, "b": 0.3}, rel=0.15)


def test_without_noise_it_closes_in():
    variables = {name: {"low": -50, "high": 50, "start": 30} for name in "ab"}
    best = solve(
        lambda x, seed: abs(x["a"] - 1) ** 1.5 + x["b"] ** 2,
        variables=variables,
        method="bayes",
        budget=160,
        seed=1,
    ).best
    assert best == pytest.approx({"a": 1, "b": 0}, abs=0.02)


def test_an_extended_job_hands_over_to_the_local_search_and_improves():
    def gap(x):
        return abs(x["a"] - 1) ** 3 + (x["a"] - 1) ** 2

    def model(x, seed):
        return gap(x) + 3 * noise(x, seed)

    job = {"variables": {"a": {"low": -5, "high": 9}}, "budget": 30}
    small, large = zip(*(results(model, 1500, seed=seed, **job) for seed in range(3)), strict=True)
    assert max(gap(result.best) for result in large) < 0.1
    before, after = (np.median([result.headroom.at_most for result in each]) for each in (small, large))
    assert after < before


@pytest.mark.parametrize("budget", [12, 20, 30])
def test_a_tiny_budget_is_spent_whole_and_mostly_on_the_search(budget):
    phases = solve(bowl, variables=BOWL_VARIABLES, budget=budget, seed=1).phases
    assert sum(phases.values()) == budget
    assert phases["search"] >= budget / 2


def test_too_many_variables_are_refused_before_any_run():
    with pytest.raises(surefoot.InvalidJob, match="are 101, and bayes takes at most 100"):
        surefoot.optimize(bowl, {"x": {"low": 0, "high": 1, "size": 101}}, method="bayes", budget=100)


@pytest.mark.parametrize("bend", [3, -3])
def test_a_link_is_steeper_at_one_end_by_its_bend(bend):
    link, means = Link(2, 10, bend), np.array([-5.0, 2, 6, 10, 20])
    assert link.inverse(link(means)) == pytest.approx(means)
    assert link.slope(means)[1] / link.slope(means)[3] == pytest.approx(np.exp(bend))
    assert (link(means + 1e-7) - link(means)) / 1e-7 == pytest.approx(link.slope(means), rel=1e-4)
    assert link.tame_inverse(link(means[1:4])) == pytest.approx(means[1:4])
    assert np.diff(link.tame_inverse(np.sign(bend) * np.array([4, 5, 6])), 2) == pytest.approx(0)


def test_a_surface_behind_a_link_is_of_the_mean_and_not_of_the_usual_run():
    """Exponential noise: a fit to logarithms would be 44% low."""
    rng, x = random.Random(0), np.linspace(0, 1, 200)[:, None]
    mean = np.exp(5 * x[:, 0])
    data = Observations(x, mean * [rng.expovariate(1) for _ in x])
    response = Response.fit(data, data.y, None)
    for _ in range(3):
        response = Response.fit(data, response.levels(), response.lesson())
    assert response.link.bend > 2
    assert np.mean(response.levels() / mean) == pytest.approx(1, abs=0.2)


def test_a_full_history_keeps_the_best_rows_and_those_with_most_replications():
    values, counts = np.arange(10.0)[:, None], np.array([1] * 8 + [9, 9])
    history = History(
        points=values,
        seeds=np.arange(10),
        counts=counts,
        failures=0 * counts,
        means=values,
        scatter=values,
        levels=values,
    )
    assert history.trimmed(4).points.ravel().tolist() == [0, 1, 8, 9]


def visits(means, levels):
    """Twelve ordinary points that cost 10, and one with four runs. The columns are the cost and an excess."""
    usual = np.column_stack([10 + np.arange(12) / 100, np.full(12, -1.0)])
    counts = np.array([1] * 12 + [4])
    return History(
        points=np.arange(13.0)[:, None],
        seeds=np.arange(13),
        counts=counts,
        failures=0 * counts,
        means=np.vstack([usual, means]),
        scatter=np.zeros((13, 2)),
        levels=np.vstack([usual + 0.01, levels]),
    )


def test_a_sample_upsets_the_model_only_if_the_model_cannot_explain_it():
    assert upset(visits(means=[5, -1], levels=[10, -1]), value=10).confirmed
    assert upset(visits(means=[5, -0.1], levels=[5, 0.3]), value=10) is None  # within the limit by luck
    assert upset(visits(means=[5, -0.1], levels=[5, -0.01]), value=10) is None  # too near it to recommend


def test_noise_does_not_follow_each_value_down():
    """A flat mean with a long tail. By their own levels, the lowest values would be quiet and so be believed."""
    lowest = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        data = Observations(rng.random((60, 6)), np.exp(rng.standard_normal(60) - 0.5))
        response = Response.fit(data, data.y, None)
        for _ in range(3):
            response = Response.fit(data, response.levels(), response.lesson())
        lowest.append(response.levels().min())
    assert np.mean(lowest) > 0.5  # it is 0.37 by their own levels


def test_the_recommendation_itself_is_run_in_every_stage():
    """Though more is learnt about a bowl's floor from its sides."""
    space, rng = Space({name: {"low": -1, "high": 1} for name in "ab"}), np.random.default_rng(0)
    points = rng.uniform(-1, 1, (30, 2))
    values = (points**2).sum(axis=1) + rng.normal(0, 0.2, 30)
    samples = [
        Samples(x, y[None], np.empty((1, 0)), np.array([False])) for x, y in zip(points, values, strict=True)
    ]
    context, window = Context(space, 100, (space.start,)), Window.around(space, space.start[None])
    atlas = Atlas(context, window, History.of(samples, np.arange(30)), (), learn=True)
    best = atlas.optimum(points, rng)
    stage = Rivalry(atlas, candidates(atlas, best, rng), rng).choose(np.arange(16), 1, np.empty(0, dtype=int))
    assert (stage == best).all(axis=1).sum() == 2


def test_equal_replications_are_not_taken_for_an_output_without_noise():
    runs = [[1, 1, 1, 0], [1, 0, 1, 0], [1, 1, 1, 1]]
    samples = [Samples.of(np.zeros(1), np.array(values, dtype=float)) for values in runs]
    assert History.of(samples, np.arange(3)).untied_scatter(0) == pytest.approx([1 / 4, 1 / 3, 1 / 16])


def test_a_hundred_replications_find_the_three_of_thirty_variables_that_matter():
    def gap(x):
        return sum((x["x"][i] - 2) ** 2 for i in (4, 13, 27)) / 75

    job = {"variables": {"x": {"low": -5, "high": 5, "size": 30, "start": -3}}, "budget": 100}
    found = [
        solve(lambda x, seed: gap(x) * (1 + 0.2 * noise(x, seed)), seed=seed, **job) for seed in range(3)
    ]
    assert np.median([gap(result.best) for result in found]) < 0.03
