"""The shares against closed forms, and the claims by Monte Carlo. `benchmarks/experiments.py` has the long runs."""

import numpy as np
import pytest

from benchmarks.experiments import FOUR_TOTALS, ISHIGAMI_TOTALS, four_of_thirty, ishigami, noisy, screened
from surefoot_methods.experiments.design import EvenDesign
from surefoot_methods.space import Space


def test_without_noise_the_shares_are_ishigamis_published_ones():
    shares, lows, highs, matters = screened(ishigami, 4, 400, seed=1)
    assert shares == pytest.approx([*ISHIGAMI_TOTALS, 0], abs=0.002)
    assert (list(matters), max(highs - lows) < 0.005) == ([1, 1, 1, 0], True)


def test_four_of_thirty_are_found_through_noise_and_their_intervals_hold():
    found = np.array([screened(noisy(four_of_thirty, 1.0, seed), 30, 1500, seed) for seed in range(15)])
    _, lows, highs, matters = found.transpose(1, 0, 2)
    assert (matters[:, :4].all(axis=1) & (matters[:, 4:].sum(axis=1) <= 1)).all()
    assert ((lows[:, :4] <= FOUR_TOTALS) & (highs[:, :4] >= FOUR_TOTALS)).mean() > 0.85
    assert found[:, 0, :4].mean(axis=0) == pytest.approx(FOUR_TOTALS, abs=0.025)


def test_on_skewed_and_uneven_noise_nothing_matters():
    """The first variable changes the size of the noise, and not the mean."""

    def flagged(seed):
        return screened(noisy(lambda x: 0 * x[:, 0], lambda x: np.exp(x[:, 0]), seed), 3, 60, seed)[3].any()

    assert sum(map(flagged, range(300))) <= 18


def test_a_product_of_three_is_found_though_no_two_of_them_show_it():
    matters = screened(noisy(lambda x: 3 * x[:, 0] * x[:, 4] * x[:, 7], 0.3, 1), 10, 600, seed=1)[3]
    assert list(np.flatnonzero(matters)) == [0, 4, 7]


def test_many_small_slopes_are_found_together():
    shares, _, _, matters = screened(noisy(lambda x: x.sum(axis=1), 0.3, 1), 30, 200, seed=1)
    assert matters.all()
    assert shares == pytest.approx(1 / 30, abs=0.012)


def test_what_the_expansion_cannot_follow_stays_within_the_intervals():
    """A fast ripple in the second variable has 60% of the variance."""
    _, lows, highs, _ = screened(noisy(lambda x: x[:, 0] + np.sin(200 * x[:, 1]), 0.1, 1), 3, 500, seed=1)
    assert lows[0] <= 0.4 <= highs[0]
    assert lows[1] <= 0.6 <= highs[1]


@pytest.mark.parametrize("constraint", ["sum(a) <= 1", "sum(a) == 1"], ids=["inside", "on the face"])
def test_points_are_even_in_a_region_that_draws_from_the_box_miss(constraint):
    """Each of n parts of a whole is Beta(1, n - 1), and the slack of an inequality is one more part."""
    space = Space({"a": {"low": 0, "high": 1, "size": 8}}, [constraint])
    points, parts = EvenDesign(space).draw(np.random.default_rng(1), 300), 8 + ("<=" in constraint)
    assert space.admits(points).all()
    for share in (0.1, 0.5, 0.9):
        assert (points <= 1 - (1 - share) ** (1 / (parts - 1))).mean() == pytest.approx(share, abs=0.04)
