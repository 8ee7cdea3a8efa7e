"""The benchmark's exact answers are exact."""

import numpy as np
import pytest

from benchmarks.search.problems import PROBLEMS

each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


@each_problem
def test_the_simulation_averages_to_the_stated_mean(problem):
    for x in (problem.optimizer, problem.values(problem.space.decode(problem.space.start))):
        runs = np.array([problem.run(x, np.random.default_rng(seed)) for seed in range(800)])
        assert abs(runs.mean() - problem.mean(x)) < 4 * runs.std() / np.sqrt(len(runs))


@each_problem
def test_no_point_near_or_far_beats_the_stated_optimum(problem):
    space, rng = problem.space, np.random.default_rng(0)
    best = space.encode(dict(zip(problem.variables, problem.optimizer.tolist(), strict=True)))
    assert space.contains(best)
    sizes = np.geomspace(0.003, 3, 150)[:, None] * space.scale
    points = space.repair(best + sizes * rng.standard_normal(sizes.shape))
    assert (
        min(problem.mean(problem.values(space.decode(x))) for x in points)
        > problem.mean(problem.optimizer) - 1e-6
    )
