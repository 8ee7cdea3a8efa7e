"""Claims about measures, on simulations that share seeds. benchmarks/measures has long runs.

Nothing here is seeded from a point's bits, so every machine runs the same jobs. Each limit would be passed by a
rate of 10%, twice the stated one, less than one time in ten.
"""

import random

import numpy as np
import pytest
from support.in_memory import results, solve

from benchmarks.claims import summed_up
from benchmarks.measures import studies
from benchmarks.measures.problems import PROBLEMS
from surefoot_methods.measures import Measure
from surefoot_methods.measures.resampling import Resampled, measure_difference, measure_interval


def test_intervals_cover_with_no_more_replications_than_they_ask_for():
    misses = []
    for problem in PROBLEMS.values():
        measure, points = Measure(problem.measure), problem.rivals[:2]
        first, second = map(problem.truth, points)
        for seed in range(1, 41):
            drawn = [problem.sample(x, seed, max(measure.trusted, 50)) for x in points]
            pair = [
                Resampled(measure, measure.table(list(y), np.column_stack([*y.values()]), {})) for y in drawn
            ]
            (low, high), (least, most) = measure_interval(pair[1], 0.95), measure_difference(*pair, 0.95)
            misses.append([not low <= second <= high, not least <= first - second <= most])
    assert np.mean(misses, axis=0).max() <= 0.07


def test_claims_hold_among_scenarios():
    figures = summed_up(
        [studies.scenarios(solve, one, 500, seed) for one in PROBLEMS.values() for seed in range(9)]
    )
    assert figures["guaranteed"] > 0.6
    mistakes = "guarantee false", "estimate misses", "improvement misses"
    assert [name for name in mistakes if figures[name] > 0.04] == []


def test_verdicts_hold_where_the_best_misses_its_limit_by_a_hair():
    problems = [PROBLEMS[name] for name in ("shelves", "spring", "fleet")]
    figures = summed_up([studies.verdicts(solve, one, 300, seed) for one in problems for seed in range(13)])
    assert figures["some verdict given"] > 0.2
    assert figures["some verdict false"] <= 0.03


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
