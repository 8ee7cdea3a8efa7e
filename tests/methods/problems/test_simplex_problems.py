"""Humphrey's and Wongoutong's problems, against the figures that the papers print."""

import numpy as np
import pytest
from scipy.optimize import differential_evolution

from surefoot_methods.problems import get_problem, humphrey


@pytest.mark.parametrize(
    ("number", "point", "value", "deviation"),
    [
        (1, (3.2, 2.1), -6.51, 0.01),
        (2, (-0.27, -0.92), -181.6, 1),
        (3, (-0.092, 0.713), -1.032, 0.01),
        (4, (2.77, 2.46), -5.41, 0.01),
        (5, (86.9, 176.67), -83.22, 1),
    ],
)
def test_wongoutongs_minima_are_those_of_table_2(number, point, value, deviation):
    problem = get_problem(f"wongoutong-{number}")
    bounds = list(zip(problem.space.lower, problem.space.upper, strict=True))
    found = differential_evolution(problem.true, bounds, seed=1, tol=1e-9)
    assert problem.true(np.array(point)) == pytest.approx(value, rel=1e-3)
    assert problem.optimum == pytest.approx(found.fun, abs=1e-7)
    assert problem.optimizers[0] == pytest.approx(found.x, abs=1e-3)
    assert problem.optimizers[0] == pytest.approx(point, abs=0.005)
    assert problem.draw(found.x, np.random.default_rng(1), 4000).std() == pytest.approx(deviation, rel=0.05)


@pytest.mark.parametrize("dimension", [2, 10, 18])
def test_the_trigonometric_function_is_1_on_the_papers_lattice(dimension):
    problem = get_problem(f"humphrey-trigonometric-{dimension}")
    assert problem.space.start == pytest.approx([1 / dimension] * dimension)
    assert problem.true(1 + 2 * np.pi * np.arange(dimension)) == pytest.approx(1)
    assert problem.true(np.array(problem.optimizers[0])) == problem.optimum == 1


def test_humphreys_functions_match_hand_calculation():
    # The terms are 2 - 1 + 1 - 1 and 2 - 1 + 0 - 0.
    assert humphrey.trigonometric(2).true(np.array([1 + np.pi / 2, 1])) == pytest.approx(3)
    # Powell's function is 215 for each block of (3, -1, 0, 1).
    assert humphrey.powell(8).true(np.array([4.0, 0, 1, 2] * 2)) == 431
    assert humphrey.powell(8).true(np.ones(8)) == 1


def test_humphreys_noise_has_the_level_asked_for():
    values = humphrey.trigonometric(2, 0.75).draw(np.ones(2), np.random.default_rng(1), 4000)
    assert (values.mean(), values.std()) == pytest.approx((1, 0.75), abs=0.04)
