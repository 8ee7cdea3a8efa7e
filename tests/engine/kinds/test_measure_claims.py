"""Claims about measures, on simulations that share seeds. benchmarks/measures has long runs.

Nothing here is seeded from a point, so every machine runs the same jobs. Over 150 jobs, a rate of 10% would pass
the limit one time in twelve.
"""

import random

import numpy as np
import pytest
from support.in_memory import results, solve

from benchmarks.claims import summed_up
from benchmarks.measures import studies
from benchmarks.measures.problems import PROBLEMS

LIMIT = 0.067


def test_claims_hold_among_scenarios():
    figures = summed_up(
        [studies.scenarios(solve, problem, 700, seed) for problem in PROBLEMS.values() for seed in range(25)]
    )
    assert figures["guaranteed"] > 0.7
    mistakes = "guarantee false", "estimate misses", "improvement misses"
    assert [name for name in mistakes if figures[name] > LIMIT] == []


def test_verdicts_hold_where_the_best_misses_its_limit_by_a_hair():
    problems = [PROBLEMS[name] for name in ("shelves", "upkeep", "fleet")]
    figures = summed_up([studies.verdicts(solve, one, 500, seed) for one in problems for seed in range(25)])
    assert figures["some verdict given"] > 0.1
    assert figures["some verdict false"] <= 0.04


@pytest.mark.parametrize("name", ["line", "spring", "fleet"])
def test_a_search_leaves_little_of_the_gain(name):
    problem = PROBLEMS[name]
    job = {"variables": problem.variables, "measures": {"risk": problem.measure}, "minimize": "risk"}
    assert problem.loss(solve(problem.run, **job, budget=1500, seed=0).best) < 0.2


def test_the_forecast_of_more_replications_usually_comes_true():
    def model(x, seed):
        noise = random.Random(f"{x['a']}{seed}").gauss
        return {"cost": (x["a"] - 1) ** 2 + noise(0, 1), "level": x["a"] + noise(0, 1)}

    limit = {"output": "level", "at_most": 0.8, "tolerance": 0.2}
    settled, used = [], []
    for keys in ({"indifference_zone": 0.25}, {"require": limit}):
        job = {"scenarios": [{"a": a / 2} for a in range(4)], "minimize": "cost", "budget": 100, **keys}
        for seed in range(20):
            if not (first := solve(model, seed=seed, **job)).selection.guaranteed:
                more = first.selection.more_replications
                *_, last = results(model, 100 + more, seed=seed, **job)
                settled.append(last.selection.guaranteed)
                used.append((last.replications - first.replications) / more)
    assert len(settled) > 20
    assert np.mean(settled) > 0.7
    assert np.median(used) > 0.25
