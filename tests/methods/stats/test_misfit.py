import numpy as np
import pytest
from scipy import stats

from surefoot_methods.stats.intervals import mean_interval
from surefoot_methods.stats.misfit import Misfit, doubts, fit_test, noise_of


def test_the_noise_is_taken_out_of_the_square():
    values = np.array([1.0, 2.0, 6.0])
    misfit = Misfit.of(values[:, None])
    assert misfit.estimate == pytest.approx(9 - 7 / 3)
    assert misfit.ends[1] == pytest.approx(mean_interval(values, 0.95)[1] ** 2)


def test_without_noise_the_test_is_the_chi_square_of_what_the_parameters_cannot_move():
    residuals, quiet = np.array([3.0, 4.0, 1.0]), np.zeros((2, 3))
    assert fit_test(residuals, quiet, np.empty((0, 3)), 3) == pytest.approx(stats.chi2.sf(26, 3))
    assert fit_test(residuals, quiet, np.array([[0, 1e9, 0]]), 2) == pytest.approx(stats.chi2.sf(10, 2))
    assert fit_test(residuals, quiet, np.array([[0, 1e9, 0]]), 2, 6) == pytest.approx(stats.chi2.sf(20, 2))
    assert fit_test(residuals, quiet, np.eye(3), 0) is None


def p_value(runs):
    outputs = runs.shape[1]
    return fit_test(runs.mean(axis=0), noise_of(runs) * doubts(runs, 0.99), np.empty((0, outputs)), outputs)


def test_skewed_noise_neither_escapes_the_interval_nor_rejects_a_right_model():
    """Student's t misses 15% of the time here, and the plain test rejects as often."""
    samples = np.random.default_rng(0).lognormal(-0.5, 1, (600, 20, 1))
    ends = np.array([Misfit.of(10 * (runs - 0.5)).ends for runs in samples])
    assert ((ends[:, 0] > 25) | (ends[:, 1] < 25)).sum() <= 42
    assert sum(p_value(50 * (runs - 1)) < 0.05 for runs in samples) <= 42


@pytest.mark.parametrize(("own", "shared"), [(7, 0), (2, 6), (0.3, 0)])
def test_the_interval_and_the_test_keep_their_levels_with_few_runs_of_many_outputs(own, shared):
    rng, missed, rejected = np.random.default_rng(0), 0, 0
    for _ in range(600):
        true = rng.standard_normal(24)
        runs = true + own * rng.standard_normal((30, 24)) + shared * rng.standard_normal((30, 1))
        low, high = Misfit.of(runs).ends
        missed += not low <= true @ true <= high
        rejected += p_value(runs) < 0.05
    assert missed <= 42
    assert 6 <= rejected <= 45
