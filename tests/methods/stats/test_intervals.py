import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from surefoot_methods.stats.intervals import difference_interval, interval_caveat, mean_interval, widened
from surefoot_methods.stats.precedent import Precedent

OUTPUTS = {
    "normal": (lambda rng, shape: rng.normal(3, 2, shape), 3),
    "exponential": (lambda rng, shape: 10 - rng.exponential(size=shape), 9),
    "lognormal": (lambda rng, shape: rng.lognormal(size=shape) - 5, np.exp(0.5) - 5),
}
SYMMETRIC = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "lognormal": lambda rng, shape: rng.lognormal(size=shape) - rng.lognormal(size=shape),
    "rare": lambda rng, shape: 1.0 * (rng.random(shape) < 0.03) - (rng.random(shape) < 0.03),
    "even": lambda rng, shape: 1.0 * (rng.random(shape) < 0.5) - (rng.random(shape) < 0.5),
}


def covered(samples, truth, interval=mean_interval):
    low, high = np.array([interval(values, 0.95) for values in samples]).T
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.parametrize("n", [5, 10, 30, 500])
@pytest.mark.parametrize("output", OUTPUTS)
def test_interval_covers_normal_and_skewed_means(output, n):
    draw, truth = OUTPUTS[output]
    assert covered(draw(np.random.default_rng(n), (3000, n)), truth) >= 0.93


@pytest.mark.parametrize("n", [5, 10, 25, 100])
def test_a_higher_confidence_holds_for_a_lognormal_too(n):
    draw, truth = OUTPUTS["lognormal"]
    samples = draw(np.random.default_rng(n), (4000, n))
    assert covered(samples, truth, lambda values, _: mean_interval(values, 0.99)) >= 0.987


def test_a_sample_that_missed_a_known_rare_cost_gets_room_for_it():
    """A cost of 100 with chance 0.02 has a variance of 196, so the upper end is 1.96 * 14 / 5 above."""
    values, known = np.full(25, 3.0), Precedent(variance=196, jump=96, freedom=400)
    unseen = known.unseen(-1, values), known.unseen(1, values)
    assert widened(mean_interval(values, 0.95), values, 0.95, unseen) == pytest.approx((3, 8.488), abs=1e-3)


@pytest.mark.parametrize("n", [2, 5, 20, 100, 500])
def test_interval_covers_every_probability(n):
    events = np.arange(n + 1)
    low, high = np.array([mean_interval(1.0 * (np.arange(n) < x), 0.95) for x in events]).T
    p = np.linspace(0.0005, 0.9995, 400)[:, None]
    assert (stats.binom.pmf(events, n, p) * ((low <= p) & (p <= high))).sum(axis=1).min() >= 0.95
    assert (low[0], high[-1]) == (0, 1)


def test_proportion_matches_the_exact_binomial_interval():
    exact = stats.binomtest(12, 40).proportion_ci(0.95)
    assert mean_interval(1.0 * (np.arange(40) < 12), 0.95) == pytest.approx(exact)


@pytest.mark.parametrize(("n", "most"), [(10, 1.4), (30, 1.06), (100, 1.01)])
def test_interval_is_little_wider_than_students_on_normal_data(n, most):
    samples = np.random.default_rng(0).normal(size=(500, n))
    widths = [np.ptp(mean_interval(values, 0.95)) for values in samples]
    ratios = widths / (2 * stats.t.ppf(0.975, n - 1) * stats.sem(samples, axis=1))
    assert ratios.min() > 1 - 1e-9
    assert ratios.mean() < most


@pytest.mark.parametrize("interval", [mean_interval, difference_interval])
@pytest.mark.parametrize("n", [6, 100])
@pytest.mark.parametrize("output", SYMMETRIC)
def test_symmetric_differences_seldom_exclude_zero(output, n, interval):
    assert covered(SYMMETRIC[output](np.random.default_rng(1), (1500, n)), 0, interval) >= 0.94


def test_differences_of_rare_events_cover_a_true_difference():
    rng = np.random.default_rng(2)
    samples = 1.0 * (rng.random((1500, 30)) < 0.01) - (rng.random((1500, 30)) < 0.05)
    assert covered(samples, -0.04, lambda d, level: difference_interval(d, level, binary=True)) >= 0.95


@pytest.mark.parametrize("value", [0.1, -3.0, 1e-18, 1e12])
def test_constant_sample_has_no_width(value):
    assert mean_interval(np.full(7, value), 0.95) == (value, value)
    assert difference_interval(np.full(7, value), 0.95) == (value, value)


def test_identical_runs_differ_by_exactly_nothing():
    assert difference_interval(np.zeros(7), 0.95) == (0, 0)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-3, 9), min_size=2, max_size=30).filter(lambda values: len(set(values)) > 1),
    st.sampled_from([1e-150, 1e-18, -1.0, 7.0, 1e12, 1e150]),
    st.sampled_from([mean_interval, difference_interval]),
)
def test_interval_holds_the_mean_and_scales_with_the_output(values, scale, interval):
    values = np.array(values, dtype=float)
    low, high = interval(values, 0.9)
    assert low <= values.mean() <= high
    assert sorted(np.array(interval(values * scale, 0.9)) / scale) == pytest.approx([low, high], abs=1e-9)


def test_caveat_names_tiny_wild_and_unvarying_samples_only():
    calm = np.random.default_rng(0).normal(size=40)
    assert "only 3 replications" in interval_caveat(calm[:3])
    assert "extreme runs" in interval_caveat(np.append(calm, 50))
    assert "did not vary with the seed in 9 replications" in interval_caveat(np.full(9, 2.0))
    assert interval_caveat(np.full(9, 2.0), Precedent(freedom=100)) is None
    for values in (calm, np.full(100, 2.0), 1.0 * (np.arange(40) == 0)):
        assert interval_caveat(values) is None
