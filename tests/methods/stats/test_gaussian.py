import numpy as np
import pytest
from scipy.optimize import approx_fprime

from surefoot_methods.stats.gaussian import GaussianProcess, Hyperparameters, Observations, Priors
from surefoot_methods.stats.gaussian_kernel import Kernel
from surefoot_methods.stats.gaussian_likelihood import Likelihood

MIXED = np.array([False, False, True])


def mixed(rng, count):
    return np.column_stack([rng.random((count, 2)), rng.integers(3, size=count)])


def wave(x):
    return np.sin(5 * x[:, 0]) + x[:, 0] * x[:, 1] + (x[:, 2] == 1)


@pytest.fixture(scope="session", params=[False, True])
def process(request):
    rng = np.random.default_rng(0)
    x = mixed(rng, 40)
    data = Observations(x, 100 + 7 * wave(x) + rng.normal(0, 0.7, 40), MIXED)
    return GaussianProcess.fit(data, priors=Priors(smooth=request.param))


def test_kernel_matches_a_worked_number():
    """One length apart, Matern 5/2 is (1 + sqrt(5) + 5/3) exp(-sqrt(5)) = 0.52399."""
    kernel = Kernel(np.array([0.5, 1.0]), 2.0, 4.0, np.array([False, True]))
    found = kernel(np.array([[0.1, 0]]), np.array([[0.6, 0], [0.1, 7]]))
    assert found == pytest.approx(1 + 2 * 0.52399 + 4 * (0.52399 + 1) / 2, abs=1e-4)


@pytest.mark.parametrize("priors", [Priors(), Priors(additive=None), Priors(kinship=1, smooth=True)])
def test_gradient_of_the_evidence_is_that_of_its_value(priors):
    rng = np.random.default_rng(1)
    x, seeds = mixed(rng, 18), np.arange(18) // 3
    scatter, known, shapes = rng.random(18), rng.random(18) / 9, rng.random((2, 18))
    evidence = Likelihood(
        Observations(x, wave(x), MIXED, 1 + seeds % 3, scatter, known, shapes, seeds), priors
    )
    logs = evidence.usual + rng.normal(0.5, 0.5, len(evidence.usual))
    by_differences = approx_fprime(logs, lambda at: evidence.cost(at)[0], 1e-6)
    assert evidence.cost(logs)[1] == pytest.approx(by_differences, abs=1e-3, rel=1e-4)


def test_slope_is_that_of_the_mean(process):
    x = np.array([0.3, 0.6, 1])
    value, slope = process.mean_with_slope(x)
    assert value == pytest.approx(process.mean(x[None])[0])
    assert slope[:2] == pytest.approx(approx_fprime(x, lambda at: process.mean(at[None])[0])[:2], abs=1e-2)
    assert slope[2] == 0


def test_paths_and_draws_have_the_posterior_mean_and_covariance(process):
    rng = np.random.default_rng(2)
    x = mixed(rng, 6)
    mean, variance, covariance = process.joint(x)
    assert covariance == pytest.approx(process.covariance(x))
    assert variance == pytest.approx(np.diag(covariance))
    paths = np.hstack([process.paths(rng, 200)(x) for _ in range(20)])
    for drawn in (paths, process.at(x).draws(np.arange(6), rng, 4000)):
        assert (np.abs(drawn.mean(axis=1) - mean) < 0.1 * np.sqrt(variance)).all()
        assert (np.abs(np.cov(drawn) - covariance) < 0.2 * np.sqrt(np.outer(variance, variance))).all()


def test_intervals_cover_the_truth_and_noise_is_found():
    rng, covered, deviations = np.random.default_rng(3), [], []
    for _ in range(12):
        x, new = mixed(rng, 50), mixed(rng, 50)
        fitted = GaussianProcess.fit(Observations(x, wave(x) + rng.normal(0, 0.2, 50), MIXED))
        mean, variance = fitted.predict(new)
        covered.append(np.abs(mean - wave(new)) < 1.96 * np.sqrt(variance))
        deviations.append(np.sqrt(fitted.noise_sizes[0]))
    assert 0.9 < np.mean(covered) < 0.995
    assert np.mean(deviations) == pytest.approx(0.2, rel=0.15)


def test_idle_variable_gets_a_long_length():
    rng = np.random.default_rng(4)
    x = rng.random((50, 3))
    fitted = GaussianProcess.fit(Observations(x, np.sin(6 * x[:, 0] * x[:, 2]) + rng.normal(0, 0.05, 50)))
    assert fitted.kernel.lengths[1] > 4 * fitted.kernel.lengths[[0, 2]].max()


def test_noise_that_a_seed_shares_is_taken_out():
    rng = np.random.default_rng(5)
    x, seeds = rng.random((60, 1)), np.arange(60) // 4
    y, grid = np.sin(4 * x[:, 0]) + rng.normal(0, 2, 15)[seeds], np.linspace(0, 1, 20)[:, None]
    told, untold = (
        np.std(GaussianProcess.fit(Observations(x, y, seeds=labels)).mean(grid) - np.sin(4 * grid[:, 0]))
        for labels in (seeds, None)
    )
    assert told < untold / 3


def test_stored_hyperparameters_give_the_same_fit():
    x = np.random.default_rng(6).random((20, 2))
    data = Observations(x, x[:, 0] ** 2)
    first = GaussianProcess.fit(data)
    stored = Hyperparameters.model_validate_json(first.hyperparameters.model_dump_json())
    assert (GaussianProcess.fit(data, stored, steps=0).mean(x) == first.mean(x)).all()
    assert first.fitted() == pytest.approx(first.mean(x), abs=1e-6)


@pytest.mark.parametrize("y", [[5.0], [0.0, 0.0, 0.0], [1e90, 1e90, 1e90]])
def test_repeated_point_without_noise_is_fitted(y):
    fitted = GaussianProcess.fit(Observations(np.zeros((len(y), 2)), np.array(y)))
    assert fitted.mean(np.zeros((1, 2))) == pytest.approx(y[0])


def test_each_point_is_foreseen_as_by_a_fit_without_its_value():
    rng = np.random.default_rng(3)
    x = mixed(rng, 12)
    y = wave(x) + rng.normal(0, 0.3, 12)
    process = GaussianProcess.fit(Observations(x, y, MIXED))
    prior, noise = process.kernel(x, x), process.noise_sizes[0] / y.var() * np.eye(11)
    for i, found in enumerate(process.foreseen()):
        rest = np.arange(12) != i
        weights = np.linalg.solve(prior[np.ix_(rest, rest)] + noise, y[rest] - y.mean())
        assert found == pytest.approx(y.mean() + prior[i, rest] @ weights, abs=1e-5)
