import math
import pickle
import time
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.models import BOWL_VARIABLES, Recorder, bowl, noise, true_bowl
from support.processes import without_id

import surefoot

LINE = {"a": {"low": -5, "high": 5, "start": 4}}


def samples_of(result):
    return list(result._history.samples())


def test_it_finds_the_optimum_and_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = surefoot.optimize(bowl, BOWL_VARIABLES, budget=1000, seed=1)
    assert true_bowl(result.best) < 0.5
    assert 0 < result.improvement.low < result.improvement.mean < result.improvement.high
    assert result.outputs["value"].mean == result.estimate.mean
    assert (result.status, result.confirmed) == ("succeeded", True)
    assert list(tmp_path.iterdir()) == []
    assert pickle.loads(pickle.dumps(result)) == result


def test_every_call_is_kept_and_phases_share_no_seed():
    model = Recorder()
    result = surefoot.optimize(model, BOWL_VARIABLES, budget=600, seed=2)
    samples, seeds = samples_of(result), defaultdict(set)
    assert [(sample.x, sample.seed) for sample in samples] == model.calls
    assert all(sample.outputs == {"value": bowl(sample.x, sample.seed)} for sample in samples)
    for sample in samples:
        seeds[sample.phase].add(sample.seed)
    assert list(seeds) == ["pilot", "search", "selection", "estimate"]
    assert sum(map(len, seeds.values())) == len(set.union(*seeds.values()))
    final = [s.outputs["value"] for s in samples if s.phase == "estimate" and s.x == result.best]
    assert result.estimate.mean == pytest.approx(np.mean(final))


@settings(max_examples=25)
@given(st.integers(1, 150), st.sampled_from(["auto", "random-search", "mgps-rs"]))
def test_any_budget_is_kept_to_or_refused_up_front(budget, method):
    model = Recorder()
    try:
        spent = surefoot.optimize(
            model, BOWL_VARIABLES, budget=budget, seed=budget, method=method
        ).replications
    except surefoot.InvalidJob:
        spent = 0
    assert len(model.calls) == spent <= budget
    assert spent or budget < 50 or method != "auto"


def test_maximizing_mirrors_minimizing():
    down = surefoot.optimize(bowl, BOWL_VARIABLES, budget=300, seed=3)
    up = surefoot.optimize(
        lambda x, s: {"gain": -bowl(x, s)}, BOWL_VARIABLES, maximize="gain", budget=300, seed=3
    )
    assert (up.best, up.improvement) == (down.best, down.improvement)
    assert up.estimate.high == pytest.approx(-down.estimate.low)


def test_the_order_of_the_variables_does_not_change_the_answer():
    def model(x, seed):
        return bowl(dict(sorted(x.items())), seed)

    orders = (BOWL_VARIABLES, dict(reversed(BOWL_VARIABLES.items())))
    forward, backward = (surefoot.optimize(model, variables, budget=200, seed=1) for variables in orders)
    assert (forward.best, forward.estimate) == (backward.best, backward.estimate)
    assert list(backward.best) == ["c", "n", "a"]


def test_without_validation_nothing_is_estimated():
    result = surefoot.optimize(bowl, BOWL_VARIABLES, budget=200, validation=0, seed=1)
    assert (result.estimate, result.improvement, result.confirmed) == (None, None, False)


def test_a_drawn_seed_is_recorded_and_repeats_the_job():
    first = surefoot.optimize(bowl, BOWL_VARIABLES, budget=100)
    assert without_id(surefoot.optimize(bowl, BOWL_VARIABLES, budget=100, seed=first.seed)) == without_id(
        first
    )


@pytest.mark.parametrize("wrap", [np.array, lambda values: {"value": values}])
def test_a_batch_simulator_gives_the_same_result(wrap):
    many = surefoot.batch(lambda x, seeds: wrap([bowl(x, seed) for seed in seeds]))
    results = [surefoot.optimize(model, BOWL_VARIABLES, budget=300, seed=1) for model in (many, bowl)]
    assert without_id(results[0]) == without_id(results[1])


def test_a_batch_of_the_wrong_length_is_named():
    with pytest.raises(surefoot.JobFailed, match=r"3 values for \d seeds"):
        surefoot.optimize(surefoot.batch(lambda x, seeds: [1, 2, 3]), LINE, budget=100)


def test_a_closure_runs_in_worker_processes_with_the_same_result():
    centre = 2

    def model(x, seed):
        return (x["a"] - centre) ** 2 + noise(x, seed)

    results = [surefoot.optimize(model, LINE, budget=200, seed=1, workers=workers) for workers in (None, 2)]
    assert without_id(results[0]) == without_id(results[1])


def test_a_simulator_that_always_raises_fails_early_with_its_first_error():
    model = Recorder(lambda x, seed: 1 / 0)
    with pytest.raises(
        surefoot.JobFailed, match=r"ZeroDivisionError: division by zero \(\w+\.py, line \d+\)"
    ):
        surefoot.optimize(model, LINE, budget=10_000)
    assert len(model.calls) < 30


def test_several_outputs_need_an_objective():
    with pytest.raises(surefoot.JobFailed, match=r"\['cost', 'wait'\]; name one under minimize"):
        surefoot.optimize(lambda x, seed: {"cost": 1, "wait": 2}, LINE, budget=100)


def test_a_start_outside_the_constraints_is_moved_with_a_notice():
    model = Recorder()
    result = surefoot.optimize(model, BOWL_VARIABLES, constraints=["a + n <= 2"], budget=300, seed=1)
    assert "was moved to" in result.warnings[0]
    assert max(x["a"] + x["n"] for x, _ in model.calls) <= 2 + 1e-9


def test_ten_shares_always_sum_to_one():
    names, target = [f"s{i}" for i in range(10)], np.arange(1, 11) / 55
    model = Recorder(
        lambda x, seed: 100 * ((np.array(list(x.values())) - target) ** 2).sum() + 0.1 * noise(x, seed)
    )
    variables = {name: {"low": 0, "high": 1} for name in names}
    result = surefoot.optimize(model, variables, constraints=" + ".join(names) + " == 1", budget=1000, seed=1)
    assert all(
        math.isclose(sum(x.values()), 1, abs_tol=1e-9) and min(x.values()) >= 0 for x, _ in model.calls
    )
    assert list(result.best.values()) == pytest.approx(target, abs=0.03)
    assert result.warnings == []


def test_integers_always_meet_their_equality():
    model = Recorder(lambda x, seed: (x["a"] - 7) ** 2 + (x["b"] - 4) ** 2 + 0.5 * noise(x, seed))
    variables = {name: {"type": "int", "low": 0, "high": 12} for name in "abc"}
    result = surefoot.optimize(model, variables, constraints=["a + b + c == 12"], budget=600, seed=1)
    assert {repr(sum(x.values())) for x, _ in model.calls} == {"12"}
    assert result.best == {"a": 7, "b": 4, "c": 1}


def test_a_few_points_go_straight_to_selection():
    variables = {"a": {"low": 0, "high": 1, "step": 0.3}, "k": {"low": 2, "high": 2}}
    result = surefoot.optimize(
        lambda x, seed: abs(x["a"] - 0.9) + 0.1 * noise(x, seed), variables, budget=200, seed=1
    )
    assert (result.best, result.selection.candidates) == ({"a": 0.9, "k": 2}, 4)
    assert "search" not in result.phases


def test_a_single_point_is_just_estimated():
    result = surefoot.optimize(noise, {"a": {"low": 1, "high": 1}}, budget=100, seed=1, method="mgps-rs")
    assert (result.best, result.improvement.mean, result.estimate.replications) == ({"a": 1}, 0, 98)


def test_a_larger_budget_keeps_every_sample_and_ends_on_new_seeds(tmp_path):
    model, keys = Recorder(), {"seed": 1, "store": tmp_path / "store.db"}
    first = surefoot.optimize(model, BOWL_VARIABLES, budget=300, **keys)
    before = samples_of(first)
    second = surefoot.optimize(model, BOWL_VARIABLES, budget=900, **keys)
    kept, new = samples_of(second)[: len(before)], samples_of(second)[len(before) :]
    assert (second.job, kept) == (first.job, before)
    assert 700 < second.replications == len(model.calls) <= 900
    assert list(dict.fromkeys(sample.phase for sample in new)) == ["search", "selection", "estimate"]
    assert not {sample.seed for sample in new} & {sample.seed for sample in before}


def test_an_interrupted_call_resumes_to_the_same_result(tmp_path):
    def impatient(x, seed):
        if len(model.calls) == 150:
            raise KeyboardInterrupt
        return bowl(x, seed)

    model, keys = Recorder(impatient), {"budget": 300, "seed": 1}
    with pytest.raises(KeyboardInterrupt):
        surefoot.optimize(model, BOWL_VARIABLES, store=tmp_path / "store.db", **keys)
    resumed = surefoot.optimize(model, BOWL_VARIABLES, store=tmp_path / "store.db", **keys)
    assert without_id(resumed) == without_id(surefoot.optimize(bowl, BOWL_VARIABLES, **keys))


def test_a_job_out_of_time_gives_its_best_so_far_unconfirmed():
    def slow(x, seed):
        time.sleep(0.002)
        return bowl(x, seed)

    result = surefoot.optimize(slow, BOWL_VARIABLES, budget=1_000_000, time_limit=1, seed=1)
    assert (result.stop_reason, result.confirmed, result.selection.guaranteed) == ("time_limit", False, False)
    assert "unconfirmed" in result.warnings[0]
    assert sum(result.phases.values()) == result.replications == len(samples_of(result))


def well(x):
    """A narrow well at 8, far from a wide shallow one at 1."""
    return -math.exp(-((x["a"] - 1) ** 2) / 4) - 3 * math.exp(-((x["a"] - 8) ** 2) / 0.02)


@pytest.mark.parametrize("method", ["auto", "mgps-rs"])
@pytest.mark.parametrize("key", ["starts", "earlier_runs"])
def test_what_is_known_guides_the_search_and_stays_out_of_the_estimate(key, method):
    rows = [{"a": 5}, {"a": 8.03}]
    if key == "earlier_runs":  # they flatter the well by a hundred
        rows = [{"a": a, "value": well({"a": a}) - 100 * (a > 8)} for a in (0.5, 1, 3, 5, 8.03)] + [
            {"a": 99, "value": 0}
        ]
    variables = {"a": {"low": 0, "high": 10, "start": 0.5}}
    result = surefoot.optimize(
        lambda x, seed: well(x) + 0.1 * noise(x, seed),
        variables,
        budget=600,
        seed=1,
        method=method,
        **{key: rows},
    )
    assert result.best["a"] == pytest.approx(8, abs=0.1)
    assert result.estimate.mean == pytest.approx(well(result.best), abs=0.1)
    assert result.start == {"a": 0.5}
    assert any("1 of 6 earlier runs" in warning for warning in result.warnings) == (key == "earlier_runs")
