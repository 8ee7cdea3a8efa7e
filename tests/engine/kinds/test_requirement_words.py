"""What a result says when its limits conflict, or when its start misses them."""

import random

import pytest
from support.in_memory import solve

from surefoot_engine.reports.summary import summarize

SEARCH = {"variables": {"staff": {"low": 0, "high": 20, "start": 3}, "other": {"low": 0, "high": 1}}}
LISTED = {"scenarios": [{"staff": staff} for staff in (3, 6, 9, 12, 15)]}


def shop(x, seed):
    rng = random.Random(seed)
    means = {"cost": 10 * x["staff"], "wait": 20 - x["staff"], "idle": x["staff"]}
    return {name: rng.gauss(mean, 0.2) for name, mean in means.items()}


def limited(points, **limits):
    require = [{"output": name, "at_most": limit, "tolerance": 0.2} for name, limit in limits.items()]
    return solve(shop, **points, minimize="cost", require=require, budget=400, seed=1)


@pytest.mark.parametrize("points", [SEARCH, LISTED])
def test_limits_that_can_each_be_met_but_not_together_are_said_to_conflict(points):
    assert any(
        "requirements on wait and idle conflict" in text for text in limited(points, wait=9, idle=7).warnings
    )


@pytest.mark.parametrize("points", [SEARCH, LISTED])
def test_a_limit_that_nothing_meets_is_no_conflict(points):
    warnings = " ".join(limited(points, wait=-3, idle=30).warnings)
    assert "the trouble is with wait." in warnings
    assert "conflict" not in warnings


@pytest.mark.parametrize("points", [SEARCH, LISTED])
def test_an_answer_that_costs_more_than_the_start_says_that_the_start_misses_the_limit(points):
    result = limited(points, wait=9, idle=30)
    assert [one.at_start for one in result.requirements] == ["fails", "meets"]
    assert "is worse than the start's" in summarize(result)[1]
    assert "But the start does not meet the requirement on wait." in summarize(result)[1]
