"""What a result says is left to gain, and of a cheaper neighbour."""

import random

import numpy as np
import pytest
from support.in_memory import solve
from support.models import noise

import surefoot
from surefoot_engine.kinds.optimize.words import summarize
from surefoot_methods.search.prospects import WORLDS, Worlds
from surefoot_methods.space import Space

VARIABLES = {name: {"low": -5, "high": 5, "start": 4} for name in "ab"}


def gap(x):
    return (x["a"] - 1) ** 2 + 3 * x["b"] ** 2


def bowl(x, seed):
    return gap(x) + 5 * noise(x, seed)


@pytest.mark.parametrize("size", [1, 12])
def test_worlds_with_an_unknown_slope_give_a_chi_square(size):
    """The least of x'x + g'x, for a standard normal g, is a quarter of a chi-square below its value at zero."""
    space, rng = Space({"x": {"low": -99, "high": 99, "size": size}}), np.random.default_rng(0)
    slopes = rng.standard_normal((size, WORLDS))
    worlds = Worlds(
        space,
        space.start,
        9 * np.eye(size),
        lambda x: ((x**2).sum(axis=1)[:, None] + x @ slopes)[None],
        np.ones(1),
        (1, 1),
    )
    here, far = worlds.prospects(np.array([space.start, space.upper]), 0.95, rng).finalists
    assert here.likely == pytest.approx((slopes**2).sum(axis=0).mean() / 4, rel=0.05)
    assert here.at_most == pytest.approx({1: 3.84, 12: 21.03}[size] / 4, rel=0.25)
    assert far is None


def test_the_bound_holds_and_is_of_use():
    """benchmarks/claims.py measures the rate. At 5%, six or more of 24 would exceed it once in a thousand runs."""
    found = [solve(bowl, variables=VARIABLES, budget=40, validation=0, seed=seed) for seed in range(24)]
    losses, likely, bounds = np.array(
        [(gap(r.best), r.headroom.likely, r.headroom.at_most) for r in found if r.headroom]
    ).T
    assert len(losses) >= 20
    assert (losses > bounds).sum() < 6
    assert losses.mean() / 3 < np.median(likely) < 6 * losses.mean()


def test_it_is_positive_when_maximizing_and_shows_in_words_and_in_the_report(tmp_path):
    result = surefoot.optimize(
        lambda x, seed: {"profit": -bowl(x, seed)}, VARIABLES, maximize="profit", budget=80, seed=1
    )
    assert 0 < result.headroom.doubled < result.headroom.likely < result.headroom.at_most < 20
    assert "Twice the budget would gain about" in summarize(result)[-1]
    result.report(tmp_path / "report.html")
    assert "Left to gain" in (tmp_path / "report.html").read_text()


def test_equal_neighbours_on_a_grid_leave_nothing_to_gain():
    def roster(x, seed):
        return {"cost": 245.5 * sum(x["staff"]), "service": x["staff"][0] / 3 + 0.02 * noise(x, seed)}

    variables = {"staff": {"type": "int", "low": 1, "high": 12, "size": 8}}
    limit = {"output": "service", "at_least": 1, "tolerance": 0.05}
    result = solve(roster, variables=variables, minimize="cost", require=limit, budget=200, seed=1)
    assert result.best == {"staff": [3, 1, 1, 1, 1, 1, 1, 1]}
    assert result.headroom.at_most == 0


def test_a_search_that_learned_nothing_says_so_and_keeps_the_start():
    """Now and then noise does look like a slope, or wins the selection."""
    found = [solve(noise, variables=VARIABLES, budget=30, seed=seed) for seed in range(12)]
    told = [r for r in found if any("learned nothing" in text and "`scale`" in text for text in r.warnings)]
    assert all(result.headroom is None for result in told)
    assert sum(result.best == result.start for result in told) >= 5


def test_a_budget_too_small_to_learn_from_is_not_blamed_on_the_model():
    warnings = " ".join(solve(bowl, variables=VARIABLES, budget=4, seed=1).warnings)
    assert "too few replications to learn anything" in warnings


def test_a_search_that_is_still_on_its_way_gives_no_bound():
    result = solve(
        lambda x, seed: -x["a"] + noise(x, seed), variables={"a": {"start": 0, "scale": 1}}, budget=50, seed=1
    )
    assert result.headroom is None
    assert any("still improving" in warning for warning in result.warnings)


def test_a_method_without_a_model_has_no_headroom_and_no_warning_about_it():
    result = solve(bowl, variables=VARIABLES, method="random-search", budget=100, seed=1)
    assert result.headroom is None
    assert not any("headroom" in warning for warning in result.warnings)


def staffing(at_ten):
    """Each agent halves the wait, whose limit is 1."""

    def model(x, seed):
        wait = at_ten * 2.0 ** (10 - x["agents"])
        return {"cost": 100 * x["agents"], "wait": wait * random.Random(f"{x}{seed}").gammavariate(9, 1 / 9)}

    variables = {"agents": {"type": "int", "low": 1, "high": 40, "start": 30}}
    require = [{"output": "wait", "at_most": 1, "tolerance": 0.01}]
    return solve(model, variables=variables, minimize="cost", require=require, budget=120, seed=1)


def test_a_cheaper_neighbour_on_the_limit_is_named_with_what_would_decide_it():
    result = staffing(at_ten=0.97)
    assert (result.best, result.contender.x) == ({"agents": 11}, {"agents": 10})
    assert result.contender.gain == pytest.approx(100, rel=0.05)
    assert result.contender.replications > 50
    assert any("still in contention: (agents = 10)" in warning for warning in result.warnings)
    assert result.headroom.at_most > 95


def test_a_neighbour_that_plainly_misses_is_not_named():
    result = staffing(at_ten=1.4)
    assert (result.best, result.contender) == ({"agents": 11}, None)
    assert result.headroom.likely < 10


def test_an_open_verdict_gets_most_of_the_final_replications():
    def model(x, seed):
        return {"cost": x["a"], "load": 1 - x["a"] + 0.3 * noise(x, seed)}

    require = [{"output": "load", "at_most": 0}]
    job = {"variables": {"a": {"low": 0, "high": 1.01}}, "minimize": "cost", "require": require, "seed": 1}
    result = solve(model, budget=200, **job)
    assert (result.estimate.replications, result.start_estimate.replications) == (14, 6)


def test_a_small_selection_gives_each_finalist_three_replications():
    ranking = solve(bowl, variables=VARIABLES, budget=100, seed=1).selection.ranking
    assert [candidate.replications for candidate in ranking] == [3, 3, 3]
