"""Failed replications count against their point, and the result says what happened."""

import math
import random

import pytest
from support import models

import surefoot

METHODS = ["auto", "mgps-rs"]


def noise(x, seed):
    return 0.01 * models.noise(x, seed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("order", [["flaky", "steady"], ["steady", "flaky"]], ids="-".join)
@pytest.mark.parametrize("method", ["select-best", *METHODS])
def test_a_point_that_mostly_fails_loses_to_a_slightly_worse_one(method, order, seed):
    def simulate(x, seed):
        return 5.1 if x["design"] == "steady" else 5.0 if seed % 10 == 0 else math.nan

    variables = {"design": {"choices": order}}
    if method != "select-best":  # so that the method searches
        variables["idle"] = {"low": 0, "high": 1}
    result = surefoot.optimize(simulate, variables, method=method, budget=400, seed=seed)
    assert (result.best["design"], result.estimate.mean, result.estimate.failure_rate) == ("steady", 5.1, 0)
    assert f"{result.failed_replications} replications failed" in " ".join(result.warnings)
    assert "output 'value' is nan" in " ".join(result.warnings)
    if method == "select-best":
        flaky = result.selection.ranking[1]
        assert (flaky.status, flaky.failure_rate > 0.6) == ("failing", True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("start", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("method", METHODS)
def test_the_search_leaves_a_failing_region(method, start, seed):
    def simulate(x, seed):
        return math.nan if x["x"] > 0.5 else (x["x"] - 0.4) ** 2 + noise(x, seed)

    variables = {"x": {"low": 0, "high": 1, "start": start}}
    result = surefoot.optimize(simulate, variables, method=method, budget=1000, seed=seed)
    assert result.best["x"] == pytest.approx(0.4, abs=0.07)
    assert result.estimate.failure_rate == 0
    assert result.replications <= 1000
    assert ("failed at the start" in " ".join(result.warnings)) == (start > 0.5)


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_a_failure_is_bad_whichever_way_the_objective_runs(goal):
    def simulate(x, seed):
        if x["a"] == 2:
            raise ZeroDivisionError("no servers")
        return -1e6 if goal == "maximize" else 1e6

    result = surefoot.optimize(
        simulate, scenarios=[{"a": 2}, {"a": 1}], budget=100, seed=1, **{goal: "value"}
    )
    assert result.best == {"a": 1}
    assert result.improvement is None
    assert "ZeroDivisionError: no servers (test_honest_failures.py, line" in " ".join(result.warnings)


def test_a_winner_that_sometimes_fails_shows_its_failure_rate():
    def simulate(x, seed):
        return math.nan if seed % 4 == 0 else x["a"] + noise(x, seed)

    result = surefoot.optimize(simulate, scenarios=[{"a": 1}, {"a": 2}], budget=2000, validation=1000, seed=1)
    assert result.best == {"a": 1}
    assert result.estimate.failure_rate == pytest.approx(0.25, abs=0.06)
    assert "may flatter it" in " ".join(result.warnings)
    assert not result.selection.guaranteed


def test_a_missing_output_is_named_and_stops_the_job_early():
    calls = []
    with pytest.raises(surefoot.JobFailed, match=r"output 'cost' is missing; the simulator gave \['costs'\]"):
        surefoot.optimize(
            lambda x, seed: calls.append(seed) or {"costs": 1},
            {"x": {"low": 0, "high": 1}},
            minimize="cost",
            budget=5000,
        )
    assert len(set(calls)) == 1


def test_an_objective_that_goes_missing_is_a_failure_even_if_the_job_did_not_name_it():
    def simulate(x, seed):
        return {"cost": 2.0} if x["a"] == 1 else {"error_code": 0.0}

    result = surefoot.optimize(simulate, scenarios=[{"a": 1}, {"a": 2}], budget=100, seed=1)
    assert result.best == {"a": 1}
    assert "output 'cost' is missing" in " ".join(result.warnings)


@pytest.mark.parametrize("start", [0.2, 0.9])
@pytest.mark.parametrize("obeys", [True, False])
def test_a_model_that_ignores_its_seed_works_and_the_result_says_so(obeys, start):
    chance = random.Random(0)

    def simulate(x, seed):
        error = noise(x, seed if obeys else chance.random())
        return math.nan if x["x"] > 0.8 else (x["x"] - 0.4) ** 2 + error

    result = surefoot.optimize(simulate, {"x": {"low": 0, "high": 1, "start": start}}, budget=400, seed=1)
    assert result.best["x"] == pytest.approx(0.4, abs=0.1)
    assert ("cannot be replayed" in " ".join(result.warnings)) != obeys


def test_a_seed_that_always_kills_the_models_process_fails_alone():
    script = "test $(($1 % 5)) = 0 && kill -KILL $$; echo $2"
    definition = {"command": ["sh", "-c", script, "-", "{seed}", "{a}"]}
    result = surefoot.optimize(definition, scenarios=[{"a": 1}, {"a": 2}], budget=40, seed=2, workers=2)
    assert 0 < result.failed_replications < result.replications
    assert "given up after 5 attempts" in " ".join(result.warnings)
    samples = result.to_frame()
    assert (samples["failure"].notna() == (samples["seed"] % 5 == 0)).all()


def test_a_new_version_starts_a_new_job_and_says_so(tmp_path, caplog):
    def run(version):
        simulator = {"command": ["echo", "{a}"], "version": version}
        return surefoot.optimize(
            simulator, scenarios=[{"a": 1}, {"a": 2}], budget=8, seed=1, store=tmp_path / "s.db"
        )

    first, again, changed = run("1.0"), run("1.0"), run("1.1")
    assert first.job == again.job != changed.job
    assert "shares no samples" in caplog.text
    assert set(changed.to_frame()["version"]) == {"1.1"}
