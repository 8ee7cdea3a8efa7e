import math

import numpy as np
import pytest

from surefoot_methods.search.pattern.surrogate import (
    Surrogate,
    cross_validated_bandwidth,
    design,
    kernel_estimate,
    latin_hypercube,
)
from surefoot_methods.selection.procedures.contest import Merit
from surefoot_methods.space import Space

RESPONSES = np.array([180.0, 189, 170, 188, 207, 212, 196, 257])  # figure 4.4, at 1 to 8


def estimate(x, bandwidth):
    return kernel_estimate((x - np.arange(1.0, 9))[None] ** 2, RESPONSES, bandwidth)[0]


def test_the_estimate_is_the_mean_weighted_by_a_gaussian_kernel():
    weight = math.exp(-4 / 2)
    found = kernel_estimate(np.array([[0.0, 4.0]]), np.array([10.0, 20.0]), 1.0)
    assert found == pytest.approx([(10 + 20 * weight) / (1 + weight)])


def test_a_narrow_kernel_gives_the_nearest_site_and_a_wide_one_the_mean():
    assert estimate(3.2, 0.01) == pytest.approx(170)
    assert estimate(1e4, 0.1) == pytest.approx(257)
    assert estimate(3.2, 1e4) == pytest.approx(RESPONSES.mean())


def test_cross_validation_smooths_noise_more_than_signal():
    sites = np.linspace(-2, 2, 60)[:, None]
    assert cross_validated_bandwidth(sites, np.sin(4 * sites[:, 0])) == pytest.approx(0.1)
    assert cross_validated_bandwidth(sites, (-1.0) ** np.arange(60)) > 1


def test_each_level_appears_as_often_as_the_strength():
    columns = latin_hypercube(5, 2, 3, np.random.default_rng(0)).T
    assert (np.sort(columns) == np.repeat([0, 0.25, 0.5, 0.75, 1], 2)).all()
    assert not (columns[0] == columns[1]).all()


def test_every_choice_gets_its_own_design_inside_the_constraints():
    variables = {"a": {"low": 0, "high": 4}, "b": {"start": 1, "scale": 2}, "k": {"choices": [1, 2, 3]}}
    space = Space(variables, ["a + b <= 6"])
    sites = design(space, space.start, (10, 2), 3, 1000, np.random.default_rng(0))
    assert np.bincount(sites[:, 2].astype(int)).tolist() == [20, 20, 20]
    assert space.admits(sites).all()
    assert sites[:, 1].min() == -5


def nominee(sites, values, exploration):
    space = Space({"a": {"low": 0, "high": 10, "scale": 1}, "k": {"choices": ["p", "q"]}})
    surrogate = Surrogate(sites=sites, means=values[:, None], designed=len(sites), exploration=exploration)
    return surrogate.nominee(
        space, space.start, space.start, np.full(2, 0.5), Merit(), np.random.default_rng(0)
    )


def test_the_nominee_is_the_lowest_mesh_point_of_any_choice():
    sites = np.array([[a, k] for a in range(11) for k in (0, 1)], dtype=float)
    values = np.where(sites[:, 1], (sites[:, 0] - 8) ** 2, 5 + (sites[:, 0] - 3) ** 2)
    assert nominee(sites, values, exploration=0).tolist() == [8, 1]


def test_exploration_draws_the_nominee_into_the_widest_gap():
    sites = np.array([[a, k] for a in (0, 1, 2, 3, 4, 10) for k in (0, 1)], dtype=float)
    assert nominee(sites, sites[:, 0], exploration=0)[0] == 0
    assert nominee(sites, sites[:, 0], exploration=100)[0] == 7
