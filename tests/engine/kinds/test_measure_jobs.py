"""Jobs with measures, as users run them."""

import random
from pathlib import Path

import numpy as np
import pytest
from support.in_memory import solve

import surefoot
from examples.risk import model as lab
from surefoot_engine.spec.files.job import job_from_request
from surefoot_methods.selection import kept

STOCKS = [{"stock": stock} for stock in (105, 90, 75, 60)]
RANGE = {"stock": {"low": 20, "high": 200, "start": 150}}
BAD_DAY = {"measures": {"bad_day": "quantile(profit, 0.1)"}, "maximize": "bad_day", "seed": 1}
"""It is best at a stock of 74.4, where it is 223."""


def shop(x, seed):
    demand = random.Random(seed).gauss(100, 20)
    sold = min(x["stock"], demand)
    return {"profit": 5 * sold - 2 * x["stock"], "sold": sold, "short": float(demand > x["stock"])}


def test_the_best_scenario_for_a_bad_day_is_not_the_best_on_average():
    result = surefoot.optimize(shop, scenarios=STOCKS, budget=1500, **BAD_DAY)
    assert (result.best, result.selection.guaranteed) == ({"stock": 75}, True)
    assert result.estimate.low <= 221.8 <= result.estimate.high
    assert result.improvement.low <= 60 <= result.improvement.high
    assert result.outputs["bad_day"].mean == result.estimate.mean
    assert [one.luckiest for one in result.selection.ranking] == [None] * 4
    assert "expect bad_day, which is quantile(profit, 0.1), to be" in str(result)


def test_the_example_meets_its_limit_for_less():
    folder = Path(lab.__file__).parent
    with job_from_request((folder / "job.yaml").read_bytes()) as job:
        result = solve(lab.simulate, **job.model_dump(exclude_defaults=True, exclude={"simulator"}))
    days = [lab.simulate(result.best, seed) for seed in range(1000)]
    assert result.requirements[0].verdict == "meets"
    assert np.quantile([day["overtime"] for day in days], 0.9) < 135
    assert result.estimate.mean < 0.65 * result.start_estimate.mean
    assert set(result.outputs) == {*days[0], *result.measures}


@pytest.mark.parametrize(
    "job", [{"scenarios": STOCKS}, {"variables": RANGE, "parallelism": 8}], ids=["list", "search"]
)
def test_a_job_survives_a_crash_and_is_extended_and_reported(job, tmp_path):
    calls = iter(range(10**6))

    def crashing(x, seed):
        if next(calls) in (150, 330):
            raise KeyboardInterrupt
        return shop(x, seed)

    job = {**job, **BAD_DAY, "budget": 500}
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            surefoot.optimize(crashing, store=tmp_path / "jobs.db", **job)
    resumed, straight = surefoot.optimize(crashing, store=tmp_path / "jobs.db", **job), solve(shop, **job)
    assert (resumed.best, resumed.estimate, resumed.selection) == (
        straight.best,
        straight.estimate,
        straight.selection,
    )
    extended = surefoot.optimize(crashing, store=tmp_path / "jobs.db", **job | {"budget": 1200})
    assert extended.job == resumed.job
    assert 60 < extended.best["stock"] < 90
    extended.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "quantile(profit, 0.1)" in page
    assert "Mean bad_day" not in page


def test_a_tail_that_is_too_thin_gives_no_guarantee_and_no_verdict_on_its_side():
    measures = {"disaster": "quantile(-profit, 0.999)"}
    chosen = solve(shop, scenarios=STOCKS, measures=measures, minimize="disaster", budget=600, seed=1)
    assert not chosen.selection.guaranteed
    assert sum("too thin" in warning and "5,000" in warning for warning in chosen.warnings) == 2
    for limit, verdict in ((10_000, "undecided"), (-10_000, "fails")):
        job = {"maximize": "profit", "require": {"output": "disaster", "at_most": limit}, "budget": 300}
        result = solve(shop, scenarios=STOCKS[:2], measures=measures, seed=1, **job)
        assert result.requirements[0].verdict == verdict


def test_a_short_search_keeps_enough_for_its_winners_tail():
    assert solve(shop, variables=RANGE, budget=400, **BAD_DAY).selection.guaranteed


def test_a_method_takes_a_plain_mean_and_refuses_any_other_measure_by_name():
    job = {"variables": RANGE, "method": "nelder-mead", "budget": 300, "seed": 1, "constants": {"fine": 400}}
    measures = {"net": "mean(profit) - fine * share(short > 0) - stock / 10"}
    assert 110 < solve(shop, measures=measures, maximize="net", **job).best["stock"] < 150
    with pytest.raises(surefoot.InvalidJob, match="'nelder-mead' cannot take the measure 'bad_day'"):
        solve(shop, **job | BAD_DAY)


@pytest.mark.parametrize(
    ("measures", "cause"),
    [
        ({"m": "quantile(profit 0.1)"}, r"measures.m: in .*'0.1' is out of place at character 17"),
        ({"m": "mean(profit)", "n": "mean(m)"}, "measures.n: .*'m' is the name of a measure"),
        ({"profit": "sd(profit)"}, "give the measure another name"),
        ({"m": "mean(profit * mode)"}, "'mode' can be 'slow', which is no number"),
        ({"m": "mean(profit) - extra"}, "'extra' does not have a value at every point"),
        ({f"m{i}": "mean(profit)" for i in range(51)}, "limit of 50"),
    ],
    ids=lambda part: str(part)[:25],
)
def test_a_bad_measure_is_refused_before_anything_runs(measures, cause):
    variables = RANGE | {
        "mode": {"choices": ["slow", 2]},
        "extra": {"low": 0, "high": 1, "when": {"mode": [2]}},
    }
    with pytest.raises(surefoot.InvalidJob, match=cause):
        solve(None, variables=variables, measures=measures, minimize="profit", budget=100)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("sd(profti)", "'profti' is missing"), ("sd(max(profti, 0))", "did you mean 'profit'")],
)
def test_a_misspelt_output_stops_the_job_at_once(text, cause):
    with pytest.raises(surefoot.JobFailed, match=cause):
        surefoot.optimize(shop, RANGE, measures={"m": text}, minimize="m", budget=10_000)


def test_a_ratio_outlives_replications_with_a_denominator_of_zero():
    job = {"variables": RANGE, "minimize": "m", "budget": 400, "seed": 1}
    result = solve(shop, measures={"m": "stock / mean(short)", "each": "mean(sold / short)"}, **job)
    others = [solve(shop, measures={"m": "stock / mean(short)"}, **job | {"seed": s}) for s in (2, 3, 6)]
    assert max(one.best["stock"] for one in [result, *others]) < 60
    assert not any("undefined" in warning for warning in result.warnings)
    job = {"scenarios": STOCKS, "minimize": "each", "budget": 200, "seed": 1}
    warnings = solve(shop, measures={"each": "mean(sold / short)"}, **job).warnings
    assert any("A measure was undefined in" in text and "'short': 0.0" in text for text in warnings)


def test_a_candidate_without_a_value_loses_and_is_named():
    job = {"measures": {"m": "stock / mean(short)"}, "minimize": "m", "budget": 300, "seed": 1}
    result = solve(shop, scenarios=[{"stock": 900}, {"stock": 80}], **job)
    assert (result.best, result.selection.guaranteed, result.improvement) == ({"stock": 80}, False, None)
    assert any("no value for (stock = 900)" in warning for warning in result.warnings)


def test_a_search_keeps_to_constraints_and_away_from_failures_and_learns_from_earlier_runs():
    def model(x, seed):
        assert x["stock"] + x["spare"] <= 160 + 1e-9
        if x["stock"] < 85 or seed % 50 == 0:
            raise RuntimeError("the shelf is bare")
        return {"profit": shop(x, seed)["profit"] - 30 * (x["mode"] == "slow")}

    variables = RANGE | {"spare": {"type": "int", "low": 0, "high": 9}, "mode": {"choices": ["slow", "fast"]}}
    earlier = [{"stock": 100 + i, "spare": 0, "mode": "fast", "profit": 300 - i} for i in range(5)]
    job = {"constraints": "stock + spare <= 160", "earlier_runs": earlier, "budget": 1200}
    best = surefoot.optimize(model, variables, **job, **BAD_DAY).best
    assert 85 <= best["stock"] < 125
    assert best["mode"] == "fast"


def test_a_selection_ends_when_it_can_hold_no_more(monkeypatch):
    monkeypatch.setattr(kept, "MOST_KEPT", 300)
    job = {"measures": {"m": "sd(profit)"}, "minimize": "m", "indifference_zone": 1e-3, "seed": 1}
    result = solve(shop, scenarios=[{"stock": 100}, {"stock": 100.0001}], budget=10**6, validation=20, **job)
    assert 300 <= result.phases["selection"] < 330
    assert (result.stop_reason, result.selection.more_replications) == ("memory", None)
    assert any("can hold" in warning for warning in result.warnings)
