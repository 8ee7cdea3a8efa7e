"""What a result says where the kinds of job meet choices, open bounds, requirements and small budgets."""

import random

import pytest

import surefoot
from surefoot_engine.kinds.records.experiments import VariableShare
from surefoot_engine.kinds.screen.words import span
from surefoot_engine.service.check.checkup import _forecast
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.validation import parse_job
from surefoot_engine.wording import some_of
from tests.support.in_memory import results, solve

PLANE = {"a": {"low": 0, "high": 4}, "b": {"low": 0, "high": 4}}
TARGETS = [{"output": "cost", "value": 2, "error": 0.3}, {"output": "wait", "value": 3.3, "error": 0.2}]
FIT = {"variables": PLANE, "targets": TARGETS, "budget": 80, "seed": 1}


def model(x, seed):
    rng = random.Random(seed)
    cost = (x["a"] - 1) ** 2 + (x["b"] - 2) ** 2 + rng.gauss(0, 0.3)
    return {"cost": cost, "wait": 5 - x["a"] + 0.3 * x["b"] + rng.gauss(0, 0.2)}


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [(0.5, 0.6, "50% to 60%"), (0.558, 0.563, "55.8% to 56.3%"), (0.56, 0.5601, "56.0%"), (0, 0, "0%")],
)
def test_the_ends_of_a_share_never_read_alike(low, high, text):
    assert span(VariableShare(variable="a", share=low, low=low, high=high, matters=True)) == text


def test_a_part_of_a_whole_reads_as_english():
    parts = [some_of(*pair) for pair in [(2, 2), (0, 2), (3, 3), (0, 3), (1, 3)]]
    assert parts == ["both", "neither of the 2", "all 3", "none of the 3", "1 of the 3"]


def test_a_printed_table_gives_each_rows_verdict():
    limit = {"output": "wait", "at_most": 4}
    result = surefoot.evaluate(model, PLANE, sweep={"a": [1, 3]}, require=[limit], budget=40, seed=1)
    first, second = str(result).splitlines()[-2:]
    assert "NOT met" in first
    assert "  met" in second


def test_a_sweep_of_a_variable_that_is_always_absent_is_refused():
    variables = PLANE | {"c": {"choices": ["p", "q"]}, "w": {"low": 0, "high": 1, "when": {"c": ["q"]}}}
    job = {"kind": "evaluate", "variables": variables, "budget": 12, "seed": 1}
    with pytest.raises(surefoot.InvalidJob, match=r"sweep.w: is absent .* sweep c too"):
        solve(model, sweep={"w": [0, 1]}, **job)
    assert len(solve(model, sweep={"w": [0, 1], "c": ["p", "q"]}, **job).table) == 3


@pytest.mark.parametrize("key", ["starts", "earlier_runs"])
def test_evaluate_names_the_key_that_it_cannot_use(key):
    with pytest.raises(surefoot.InvalidJob, match=f"^{key}: has no meaning"):
        surefoot.evaluate(model, PLANE, budget=10, **{key: [{"a": 1, "b": 1}]})


@pytest.mark.parametrize("job", [{"kind": "evaluate"}, {"minimize": ["cost", "wait"]}])
@pytest.mark.parametrize("fixed", [True, False])
def test_a_model_with_a_seed_of_its_own_is_pointed_out(job, fixed):
    def flagged(x, seed):
        return model(x, 7 if fixed else seed) | {"open": 1}

    result = solve(flagged, scenarios=[{"a": 1, "b": 2}, {"a": 3, "b": 2}], budget=60, seed=1, **job)
    assert any("No output varied" in warning for warning in result.warnings) == fixed


def test_a_front_without_bounds_stays_where_the_search_has_been():
    seen = []

    def watched(x, seed):
        seen.append(x["a"])
        return model(x, seed)

    variables = {"a": {"start": 1, "scale": 1}, "b": {"low": 0, "start": 1, "scale": 1}}
    result = solve(watched, variables=variables, minimize=["cost", "wait"], budget=40, validation=0, seed=1)
    assert len(result.front) > 2
    assert max(member.x["a"] for member in result.front) <= max(seen)


def test_a_fit_prints_its_intervals_and_exports_its_targets(tmp_path):
    result = surefoot.optimize(model, **FIT)
    assert "Parameter  95% interval" in str(result)
    header, *rows = result.table_csv(tmp_path / "fit.csv").read_text("utf-8-sig").splitlines()
    assert header == "output,value,error,mean,low,high,z"
    assert [row.split(",")[0] for row in rows] == ["cost", "wait"]


def test_a_fit_over_choices_alone_compares_them_all():
    variables = {name: {"choices": [0, 1, 2, 3, 4, 5]} for name in "ab"}
    assert solve(model, **FIT | {"variables": variables, "budget": 300}).best == {"a": 2, "b": 1}


@pytest.mark.parametrize(("budget", "warned"), [(40, True), (400, False)])
def test_a_fit_says_when_a_choice_had_no_turn(budget, warned):
    result = solve(model, **FIT | {"variables": PLANE | {"c": {"choices": ["p", "q"]}}, "budget": budget})
    assert any("Not every choice of c" in warning for warning in result.warnings) == warned


def test_a_fit_that_misses_blames_neither_the_targets_nor_the_budget():
    result = solve(model, **FIT | {"targets": [{"output": "cost", "value": -3, "error": 0.1}]})
    (warning,) = result.warnings
    assert warning.startswith("The model does not reach the targets")


def test_the_advice_of_a_tiny_job_is_modest_and_comes_true():
    job = {"variables": PLANE, "minimize": "cost", "budget": 14, "seed": 1}
    more = solve(model, **job).selection.more_replications
    assert more < 1000
    assert list(results(model, 14 + more, **job))[-1].selection.guaranteed


def test_too_small_an_extension_is_told_one_that_is_enough(tmp_path):
    job = FIT | {"store": tmp_path / "study.db"}
    surefoot.optimize(model, **job)
    with pytest.raises(surefoot.InvalidJob, match="raise it to 90 or more"):
        surefoot.optimize(model, **job | {"budget": 81})
    assert surefoot.optimize(model, **job | {"budget": 90}).confirmed


def test_rows_whose_mean_may_be_zero_do_not_eat_the_budget_that_was_advised_for_another():
    def level(x, seed):
        return x["mean"] + random.Random(f"{x} {seed}").gauss(0, 1)

    rows = [{"mean": 2}, *({"mean": k * 1e-6} for k in range(4))]
    job = {"kind": "evaluate", "scenarios": rows, "precision": {"value": "5%"}, "budget": 300, "seed": 1}
    more = solve(level, **job).table[0].more_replications
    assert list(results(level, 300 + more, **job))[-1].table[0].precise


def test_a_check_forecasts_no_precision_for_a_misfit_and_less_for_a_front():
    def half_width(**keys):
        job = {"simulator": "model", "variables": PLANE, "budget": 400, "validation": 100, **keys}
        return _forecast(Plan(parse_job(job)), None, 1.0, 1).half_width

    assert half_width(targets=TARGETS) is None
    assert half_width(minimize="cost") == pytest.approx(1.96 / 50**0.5, rel=1e-3)
    assert half_width(minimize=["cost", "wait"], front_size=9) == pytest.approx(1.96 / 10**0.5, rel=1e-3)


def test_an_error_in_percent_is_a_share_of_the_value_in_a_row_too():
    row = {"output": "cost", "error": "5%", "value": -40}
    job = parse_job({"simulator": "model", **FIT, "targets": [row]})
    assert job.targets[0].error == 2


def test_listed_settings_without_a_validation_get_advice_that_can_be_followed():
    rows = [{"a": 1, "b": 2}, {"a": 2, "b": 1}]
    result = solve(model, scenarios=rows, targets=TARGETS, budget=40, validation=0, seed=1)
    assert result.warnings == [
        "Only unused seeds can judge the fit of listed settings. Leave `validation: 0` out."
    ]


def test_a_screening_that_mostly_fails_does_not_say_that_nothing_matters():
    def narrow(x, seed):
        return model(x, seed)["cost"] if x["a"] < 0.8 else float("nan")

    result = surefoot.screen(narrow, PLANE, budget=40, seed=1)
    assert str(result).startswith("Nothing is known yet")
    assert "narrow the ranges" in result.warnings[-1]


def bakery(x, seed):
    sold = min(max(random.Random(seed).gauss(200 - 30 * x["price"], 20), 0), x["loaves"])
    return {"profit": x["price"] * sold - 1.2 * x["loaves"], "sold": sold, "waste": x["loaves"] - sold}


BAKERY = {"loaves": {"type": "int", "low": 0, "high": 300}, "price": {"low": 1, "high": 6}}


@pytest.mark.parametrize("seed", [4, 5])
def test_skewed_noise_does_not_shrink_a_fit_until_it_knows_nothing(seed):
    targets = [{"output": "sold", "value": 92, "error": 2}, {"output": "waste", "value": 9, "error": 1}]
    loaves = solve(bakery, variables=BAKERY, targets=targets, budget=1000, seed=seed).fit.parameters["loaves"]
    assert 80 < loaves.low < 101 < loaves.high < 120


def test_heavy_noise_does_not_trim_a_front_to_a_stub():
    front = solve(bakery, variables=BAKERY, maximize="profit", minimize="waste", budget=400, seed=4).front
    assert front[-1].fitted["profit"] - front[0].fitted["profit"] > 10
