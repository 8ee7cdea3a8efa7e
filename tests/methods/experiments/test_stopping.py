import math

import numpy as np
import pytest

from benchmarks.experiments import OUTPUTS, covers, stopped
from surefoot_methods.experiments.precision import HalfWidth, first_look, needed, rationed


def test_half_the_width_takes_four_times_the_replications_and_less_if_the_interval_leans():
    assert (
        needed(100, 50, 48, 52, HalfWidth(1))
        == needed(100, 50, 48, 52, HalfWidth(0.02, relative=True))
        == 400
    )
    assert needed(100, 0, -1, 3, HalfWidth(1)) == pytest.approx(400)  # 1 / 2 + 2 / 4
    assert needed(100, 0, -1, 1, HalfWidth(1)) == 0
    assert needed(100, 0, -1, 1, HalfWidth(0.1, relative=True)) == math.inf


@pytest.mark.parametrize(
    ("available", "given"), [(200, [5, 0, 40, 90]), (100, [5, 0, 40, 55]), (46, [5, 0, 20, 20]), (2, [0] * 4)]
)
def test_a_short_budget_meets_the_small_requests_first(available, given):
    assert list(rationed(np.array([5, 0, 40, 90]), available)) == given


@pytest.mark.parametrize("output", ["Normal", "Lognormal, sigma 1"])
def test_intervals_cover_in_spite_of_the_stopping_rule(output):
    """The samples are the same on every machine. Twice the error rate would miss 30 times."""
    draw, mean, deviation = OUTPUTS[output]
    results = [
        stopped(draw, 0.2 * deviation, seed, 300 if output == "Normal" else 10**6) for seed in range(300)
    ]
    assert sum(not covers(result, mean) for result in results) <= 20
    assert {result.stop_reason for result in results} == {"precision"}
    assert np.mean([result.replications for result in results]) < (130 if output == "Normal" else 400)


def test_the_least_sample_grows_with_the_budget_and_the_confidence():
    assert [first_look(0.95, budget) for budget in (100, 750, 10**6)] == [60, 150, 200]
    assert [first_look(confidence, 100) for confidence in (0.5, 0.99)] == [60, 92]  # 60 ln(100) / ln(20)


def test_a_rare_large_cost_is_met_before_the_job_stops():
    """Three samples of 60 in ten have none."""
    draw, mean, _ = OUTPUTS["Normal, and a cost of 50 once in 50"]
    assert sum(not covers(stopped(draw, 3, seed), mean) for seed in range(150)) <= 12


def test_a_share_of_a_mean_near_zero_is_never_reached_by_luck():
    results = [stopped(lambda rng, n: rng.normal(0.01, 1, n), "50%", seed, 300) for seed in range(150)]
    assert sum(not covers(result, 0.01) for result in results) <= 11
    assert {result.stop_reason for result in results} == {"budget"}


def test_the_replications_that_are_advised_usually_suffice_and_are_not_twice_too_many():
    draw, enough, excess = OUTPUTS["Exponential"][0], [], []
    for seed in range(40):
        advised = 200 + stopped(draw, 0.07, seed, 200).table[0].more_replications
        enough.append(stopped(draw, 0.07, seed, advised).table[0].precise)
        excess.append(advised / stopped(draw, 0.07, seed).replications)
    assert sum(enough) >= 32
    assert np.median(excess) < 1.6
