"""Whole jobs under independent noise. These samples catch a broken claim; benchmarks/selection.py has the rates."""

import numpy as np
import pytest
from scipy import stats

import surefoot
from benchmarks import selection as studies


def at_least(rate, jobs):
    """The share that a true `rate` falls below in one of 10,000 sets of seeds."""
    return stats.binom.ppf(0.0001, jobs, rate) / jobs


@pytest.mark.parametrize(
    "job",
    [{"variables": studies.SQUARE}, {"scenarios": [{"number": number} for number in range(20)]}],
    ids=["search", "scenarios"],
)
def test_pure_noise_gives_no_bias_and_no_improvement(job):
    figures = studies.pure_noise(range(30), budget=100, **job)
    assert abs(figures["bias in standard errors"]) < 4.5
    assert 1 - figures["improvement claimed"] >= at_least(0.975, 30)


def test_a_rare_event_that_never_came_up_is_not_ruled_out():
    result = surefoot.optimize(lambda x, seed: float(x["on"]), scenarios=[{"on": 1}, {"on": 0}], budget=100)
    assert result.estimate.low == 0 < result.estimate.high
    assert 0 < result.improvement.low < 1


def test_far_fewer_replications_than_rinott_give_the_same_guarantee():
    figures = studies.against_rinott(range(2), spacing=1)
    assert figures["zone holds"] == figures["guaranteed"] == 1
    assert figures["ratio"] >= 3


def test_the_best_of_ten_thousand_scenarios_is_found_with_a_guarantee():
    means = np.random.default_rng(0).normal(size=10_000)

    @surefoot.batch
    def simulate(x, seeds):
        return means[x["number"]] + studies.generator(x, seeds[0]).normal(0, 0.3, len(seeds))

    listed = [{"number": number} for number in range(len(means))]
    result = surefoot.optimize(simulate, scenarios=listed, indifference_zone=0.1, budget=300_000, seed=1)
    assert result.selection.guaranteed
    assert means[result.best["number"]] <= means.min() + 0.1
    assert len(result.selection.ranking) == 10_000
    assert result.replications < 150_000


def test_the_roster_is_eight_and_not_a_lucky_seven():
    figures = studies.rosters(range(20), budget=1000)
    assert figures["picks 8"] >= 0.95
    assert figures["says meets"] >= 0.95


def test_an_impossible_limit_gives_the_nearest_miss():
    result = studies.roster(seed=1, budget=1000, limit=1.5)
    assert (result.best, result.requirements[0].verdict) == ({"n": 20}, "fails")
    assert not result.selection.guaranteed
    assert any("nearest miss" in warning for warning in result.warnings)


def test_a_continuous_search_ends_on_its_limit():
    figures = studies.continuous_limit(range(4), budget=2000)
    assert figures["within tolerance"] == 1
    assert figures["cost"] < 2.1


def test_a_scenario_that_mostly_fails_loses_and_shows_its_failure_rate():
    def simulate(x, seed):
        return 5.1 if x["kind"] == "steady" else 5.0 if seed % 10 == 0 else float("nan")

    result = surefoot.optimize(
        simulate, scenarios=[{"kind": "flaky"}, {"kind": "steady"}], budget=300, seed=1
    )
    assert result.best == {"kind": "steady"}
    assert result.selection.ranking[1].failure_rate > 0.5
    assert not result.selection.guaranteed


def test_extending_a_short_selection_settles_it(tmp_path):
    listed = [{"number": number} for number in range(5)]
    job = {"scenarios": listed, "indifference_zone": 0.02, "store": tmp_path / "jobs.db"}
    short, long = (
        studies.solve(lambda x: -0.03 * x["number"], "normal", 1, budget=budget, **job)
        for budget in (300, 50_000)
    )
    assert not short.selection.guaranteed
    assert short.selection.more_replications > 300
    assert any("Still in contention" in warning for warning in short.warnings)
    assert (long.job, long.best, long.selection.guaranteed) == (short.job, {"number": 4}, True)
