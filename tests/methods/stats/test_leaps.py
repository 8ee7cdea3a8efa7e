import numpy as np
import pytest

from surefoot_methods.stats.leaps import MOST_RUNS, FirstRuns
from surefoot_methods.stats.precedent import Precedent


def lent(function, size=2, seed=0, own=None, count=100):
    rng = np.random.default_rng(seed)
    points = rng.random((count, size))
    values = np.array([function(x, rng) for x in points], dtype=float)
    runs = FirstRuns().add(points, np.ones(count, dtype=int), ["y"], values[:, None], ["y"])
    return runs.lent(own or Precedent(), points[0], "y", np.ones(size, dtype=bool))


def test_one_leap_gives_its_size_and_the_variance_of_two():
    points, values = np.arange(50.0)[:, None], np.where(np.arange(50) == 20, 100.0, 0)[:, None]
    runs = FirstRuns().add(points, np.ones(50, dtype=int), ["y"], values, ["y"])
    found = runs.lent(Precedent(), points[0], "y", np.array([True]))
    assert (found.jump, found.variance) == (100, 2 * 100**2 / 50)
    assert runs.lent(Precedent(), points[0], "y", np.array([False])) == Precedent()


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("event", [100, -100])
def test_a_rare_outcome_on_a_slope_is_found(size, event):
    def model(x, rng):
        return 10 * x.sum() + rng.normal() + event * (rng.random() < 0.08)

    found = [lent(model, size, seed).jump for seed in range(10)]
    assert sum(jump == pytest.approx(event, rel=0.1) for jump in found) >= 8


SMOOTH = {
    "a pole": lambda x, rng: 1 / x[0] ** 2 + rng.normal(),
    "a slanting penalty": lambda x, rng: 1e6 if x.sum() > 1.5 else x[0],
    "a curved penalty": lambda x, rng: 1e6 if x.prod() > 0.5 else x[0],
    "a valley": lambda x, rng: 100 * (4 * x[1] - 2 - (4 * x[0] - 2) ** 2) ** 2,
    "normal noise": lambda x, rng: rng.normal(),
    "a constant": lambda x, rng: 0.1,
    "failures": lambda x, rng: np.nan if rng.random() < 0.1 else x[0],
}


@pytest.mark.parametrize("name", SMOOTH)
def test_a_wall_or_plain_noise_is_no_leap(name):
    assert [lent(SMOOTH[name], seed=seed).jump for seed in range(10)] == [0] * 10


def test_repeats_that_show_a_tail_of_their_own_are_believed():
    own = Precedent(variance=1, jump=5, freedom=40)
    assert lent(lambda x, rng: 100 * (rng.random() < 0.1), own=own) == own


def test_only_the_first_runs_are_kept_however_large_a_stage():
    runs = FirstRuns().add(np.eye(2), np.array([150, 10**6]), ["a", "b"], np.ones((10**6 + 150, 2)), ["b"])
    assert (runs.points.sum(axis=0).tolist(), runs.values.shape) == ([150, MOST_RUNS - 150], (MOST_RUNS, 1))
