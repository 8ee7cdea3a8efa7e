import numpy as np
import pytest
from scipy import stats

from surefoot_methods.stats.misfit import Misfit, fit_test, noise_of


def test_the_noise_is_taken_out_of_the_square():
    misfit = Misfit.of(np.array([[1.0], [2.0], [6.0]]))
    t = stats.t.ppf(0.975, 2)
    assert misfit.estimate == pytest.approx(9 - 7 / 3)
    assert misfit.ends[1] == pytest.approx((3 + t * np.sqrt(7 / 3)) ** 2)


def test_without_noise_the_test_is_the_chi_square_of_what_the_parameters_cannot_move():
    residuals, quiet = np.array([3.0, 4.0, 1.0]), np.zeros((2, 3))
    assert fit_test(residuals, quiet, np.empty((0, 3)), 3) == pytest.approx(stats.chi2.sf(26, 3))
    assert fit_test(residuals, quiet, np.array([[0, 1e9, 0]]), 2) == pytest.approx(stats.chi2.sf(10, 2))
    assert fit_test(residuals, quiet, np.array([[0, 1e9, 0]]), 2, 6) == pytest.approx(stats.chi2.sf(20, 2))
    assert fit_test(residuals, quiet, np.eye(3), 0) is None


@pytest.mark.parametrize(("own", "shared"), [(7, 0), (2, 6), (0.3, 0)])
def test_the_interval_and_the_test_keep_their_levels_with_few_runs_of_many_outputs(own, shared):
    rng, missed, rejected = np.random.default_rng(0), 0, 0
    for _ in range(600):
        true = rng.standard_normal(24)
        runs = true + own * rng.standard_normal((30, 24)) + shared * rng.standard_normal((30, 1))
        low, high = Misfit.of(runs).ends
        missed += not low <= true @ true <= high
        rejected += fit_test(runs.mean(axis=0), noise_of(runs), np.empty((0, 24)), 24) < 0.05
    assert missed <= 42
    assert 6 <= rejected <= 45
