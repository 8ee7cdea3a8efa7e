"""The problems of Nicolai and Dekker and of Neddermeijer and others, against the printed values."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from surefoot_methods.problems import get_problem, neddermeijer, nicolai
from surefoot_methods.search.rsm.designs import axial, two_level
from surefoot_methods.stats.regression import fit

# Table 2's size and optimum. It prints no value at the start; those here are worked by hand.
NEDDERMEIJER = {
    "helical-valley": (3, 0, 50**2),
    "biggs": (6, 0, None),
    "gaussian": (3, 1.12793e-8, None),
    "powell-badly-scaled": (2, 0, 1 + (np.exp(-1) - 0.0001) ** 2),
    "box": (3, 0, None),
    "variably-dimensioned": (4, 0, 1.875 + 7.5**2 + 7.5**4),
    "watson": (9, 1.39976e-6, 30),
    "penalty-1": (8, 5.42152e-5, 140e-5 + 203.75**2),
    "penalty-2": (8, 1.23335e-4, 0.3**2 + 8**2),
    "brown-badly-scaled": (2, 0, 999_999**2 + 2),
    "brown-dennis": (4, 85822.2, None),
    "gulf": (3, 0, None),
    "trigonometric": (8, 0, None),
    "rosenbrock": (4, 0, 48.4),
    "powell": (8, 0, 430),
    "beale": (2, 0, 1.5**2 + 2.25**2 + 2.625**2),
    "wood": (4, 0, 19192),
    "chebyquad": (8, 3.51687e-3, None),
}
# Section 4.2's optimizer and optimum, and the value at our start by the formula as printed there.
NICOLAI = {
    "rosenbrock": ([1, 1], 0, 24.2),
    "powell": ([0] * 4, 0, 49 + 5 + 1 + 160),
    "gaussian": ([100, 100], -10, -10 * np.exp(-1.08)),
    "parabolic": ([0] * 5, 0, 500),
    "asymmetric": ([4.529] * 8, 23.311, 8 * 60),
    "beale": ([3, 0.5], 0, 14.203125),
    "wood": ([1] * 4, 0, 10_000 + 16 + 9_000 + 16 + 10.1 * 8 + 19.8 * 4),
}


def test_the_problems_are_in_the_order_of_the_tables():
    assert [p.name for p in neddermeijer.PROBLEMS] == [f"neddermeijer-{name}" for name in NEDDERMEIJER]
    assert [p.name for p in nicolai.PROBLEMS] == [f"nicolai-{name}" for name in NICOLAI]


@pytest.mark.parametrize("name", NEDDERMEIJER)
def test_a_neddermeijer_problem_attains_its_printed_optimum(name):
    problem, (dimension, optimum, at_start) = get_problem(f"neddermeijer-{name}"), NEDDERMEIJER[name]
    start = problem.space.start
    found = [problem.true(np.array(x, dtype=float)) for x in problem.optimizers]
    lowest = found[0] if found else minimize(problem.true, start, jac="3-point", tol=1e-14).fun
    assert len(start) == dimension
    assert [lowest, problem.optimum] == pytest.approx([optimum] * 2, rel=1e-4, abs=1e-12)
    assert at_start is None or problem.true(start) == pytest.approx(at_start, rel=1e-5)


@pytest.mark.parametrize("name", NICOLAI)
def test_a_nicolai_problem_attains_its_printed_optimum(name):
    problem, (optimizer, optimum, at_start) = get_problem(f"nicolai-{name}"), NICOLAI[name]
    assert problem.optimizers[0] == pytest.approx(optimizer, abs=5e-4)
    assert problem.optimum == pytest.approx(optimum, abs=5e-4)
    assert minimize(problem.true, np.array(optimizer) + 0.05).fun >= problem.optimum - 1e-12
    assert problem.true(problem.space.start) == pytest.approx(at_start)


@pytest.mark.parametrize("problem", nicolai.PROBLEMS, ids=lambda problem: problem.name)
def test_one_rule_gives_every_first_region_of_nicolai(problem):
    start = problem.space.start
    design = np.vstack([two_level(len(start)), axial(len(start), len(start) ** 0.5), 0 * start])
    width = 2.0 ** np.floor(np.log2(np.abs(start - problem.optimizers[0]).max() / 5))
    while fit(design, [problem.true(x) for x in start + width * design], 2).residual.mean > 1:
        width /= 2
    assert (problem.space.scale == width).all()


@pytest.mark.parametrize(
    ("name", "law", "limit"),
    [("nicolai-beale", stats.norm, np.inf), ("neddermeijer-beale", stats.truncnorm(-3, 3), 3)],
)
def test_the_noise_has_the_papers_distribution(name, law, limit):
    noise = get_problem(name).draw(np.array([3, 0.5]), np.random.default_rng(1), 20_000)
    assert stats.kstest(noise, law.cdf).pvalue > 0.01
    assert 2.9 < np.abs(noise).max() < limit
