import numpy as np
import pytest

from surefoot_methods.stats.regression import LeastSquares

LINE = np.array([[1.0, 0], [1, 1], [1, 2]])


def test_a_mean_weighs_as_much_as_its_replications():
    """The normal equations are 4a + 4b = 9 and 4a + 6b = 14."""
    fit = LeastSquares(LINE, np.array([0.0, 2, 5]), np.array([1, 2, 1]), cutoff=1e-9)
    assert fit.coefficients == pytest.approx([-0.25, 2.5])
    assert fit.residuals == pytest.approx([0.25, -0.25 * 2**0.5, 0.25])
    assert fit.leverage == pytest.approx([0.75, 0.5, 0.75])
    assert fit.inverse @ fit.target == pytest.approx(fit.coefficients)


def test_several_responses_are_fitted_at_once():
    coefficients = np.array([[1.0, -2], [3, 0.5]])
    fit = LeastSquares(LINE, LINE @ coefficients, np.array([1, 4, 9]), cutoff=1e-9)
    assert fit.coefficients == pytest.approx(coefficients)


def test_terms_that_moved_together_share_their_effect_and_only_its_sum_is_determined():
    fit = LeastSquares(LINE[:, [1, 1]], np.array([0.0, 4, 8]), np.ones(3), cutoff=1e-9)
    assert (fit.rank, fit.coefficients) == (1, pytest.approx([2, 2]))
    assert fit.determines(np.array([[1.0, 1]]))
    assert not fit.determines(np.array([[1.0, 0]]))


def test_terms_that_are_rounding_error_beside_the_unit_explain_nothing():
    fit = LeastSquares(1e-17 * LINE, np.array([0.0, 2, 5]), np.ones(3), cutoff=1e-8, unit=1.0)
    assert (fit.rank, fit.coefficients.tolist()) == (0, [0, 0])
