"""Constants, lists, orders and subsets on their way from a job to the model, the store and the reports."""

import json
import sys

import pytest
import yaml
from support.in_memory import solve
from support.models import Recorder, noise

import surefoot
from surefoot import InvalidJob
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.reports.export import samples_csv
from surefoot_engine.reports.overview import overview
from surefoot_engine.spec.files.job import job_from_request

JOB = yaml.safe_load("""
constants: {need: [4, 2, 6], cap: 11, site: {name: Leeds}}
variables:
  staff:  {type: int, low: 0, high: 9, size: 3}
  order:  {type: permutation, items: [cut, weld, paint, pack]}
  depots: {type: subset, items: [a, b, c, d, e], size: 2}
constraints: ["sum(staff) <= cap", "staff[0] * staff[1] >= 6"]
seed: 1
""")


def plant(x, seed):
    luck = noise(x, seed)
    cost = sum((have - x["need"].pop(0)) ** 2 for have in x["staff"])
    return cost + 2 * (x["order"].pop() != "weld") + 2 * ("e" not in x["depots"]) + 0.2 * luck


def test_a_stored_job_resumes_extends_and_is_reported(tmp_path):
    calls, store = [], tmp_path / "jobs.db"

    def model(x, seed):
        calls.append(json.dumps(x))
        if len(calls) == 60:
            raise KeyboardInterrupt
        return plant(x, seed)

    with pytest.raises(KeyboardInterrupt):
        surefoot.optimize(model, **JOB, budget=120, store=store)
    resumed = surefoot.optimize(model, **JOB, budget=120, store=store)
    straight = surefoot.optimize(plant, **JOB, budget=120)
    assert (resumed.best, resumed.estimate, resumed.warnings) == (
        straight.best,
        straight.estimate,
        straight.warnings,
    )

    result = surefoot.optimize(model, **JOB, budget=300, store=store)
    assert (result.job, result.failed_replications) == (resumed.job, 0)
    assert list(result.best) == ["staff", "order", "depots"]
    assert (result.best["order"][-1], result.best["depots"][-1], sum(result.best["staff"])) == (
        "weld",
        "e",
        11,
    )
    for x in map(json.loads, calls):
        assert (sum(x["staff"]) <= 11, x["staff"][0] * x["staff"][1] >= 6) == (True, True)
        assert (x["need"], x["site"]) == ([4, 2, 6], {"name": "Leeds"})

    result.report(tmp_path / "report.html")
    assert ", ".join(result.best["order"]) in (tmp_path / "report.html").read_text()
    with Store(store) as opened:
        shown = overview(Engine(opened), result.job)
        (tmp_path / "runs.csv").write_bytes(b"".join(samples_csv(Engine(opened), result.job)))
    assert {effect.variable for effect in shown.effects[0].variables} == {"staff[0]", "staff[1]", "staff[2]"}
    again = surefoot.optimize(plant, **JOB, budget=40, earlier_runs=tmp_path / "runs.csv")
    assert (again.best["order"][-1], again.best["depots"][-1]) == ("weld", "e")
    assert not any("earlier runs" in warning for warning in again.warnings)


def test_other_constants_are_another_job(tmp_path):
    job = {"variables": {"a": {"choices": [1, 2]}}, "budget": 20, "seed": 1, "store": tmp_path / "jobs.db"}

    def model(x, seed):
        return x["a"] * x["sign"]

    first, second = (surefoot.optimize(model, constants={"sign": sign}, **job) for sign in (1, -1))
    assert (first.best, second.best) == ({"a": 1}, {"a": 2})


def test_a_command_gets_lists_and_constants_in_its_arguments():
    code = "import json, sys; print(json.loads(sys.argv[1]).index(sys.argv[2]) + int(sys.argv[3]))"
    result = surefoot.optimize(
        {"command": [sys.executable, "-S", "-c", code, "{order}", "{first}", "{extra[1]}"]},
        {"order": {"type": "permutation", "items": ["a", "b"]}},
        constants={"first": "b", "extra": [0, 5]},
        budget=20,
        validation=2,
    )
    assert (result.best, result.estimate.mean) == ({"order": ["b", "a"]}, 5)


def test_a_request_holds_the_job_as_a_file_does():
    with job_from_request(json.dumps(JOB | {"simulator": "plant", "budget": 10}).encode()) as job:
        assert type(job).model_validate_json(job.model_dump_json()) == job
        assert job.constants == JOB["constants"]


def test_scenarios_may_be_lists_and_may_change_a_constant():
    model = Recorder(lambda x, seed: x["order"].index("b") + x["toll"])
    rows = [
        {"order": ["a", "b"]},
        {"order": ["b", "a"]},
        {"order": ["b", "a"]},
        {"order": ["a", "b"], "toll": 1.5},
    ]
    result = solve(model, scenarios=rows, constants={"toll": 2}, budget=60, seed=1)
    assert (result.best, {x["toll"] for x, _ in model.calls}) == ({"order": ["b", "a"]}, {2, 1.5})
    assert "1 of the scenarios repeated" in result.warnings[0]


def test_earlier_runs_with_other_constants_are_left_out():
    rows = [{"a": 0.5, "rate": rate, "cost": 1} for rate in (120, 90)]
    job = {"variables": {"a": {"low": 0, "high": 1}}, "constants": {"rate": 120}, "budget": 20, "seed": 1}
    assert (
        "1 of 2 earlier runs" in solve(lambda x, seed: {"cost": x["a"]}, **job, earlier_runs=rows).warnings[0]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"method": "mgps-rs"},
            "cannot take a permutation or a subset or constraints that are nonlinear.*auto$",
        ),
        ({"scenarios": [{"staff": [1, 1, 1]}]}, "scenarios.0: .* breaks a constraint"),
        ({"scenarios": [{"cap": 20}]}, "sets the constant cap, which a constraint reads"),
        ({"starts": [{"order": ["cut"]}]}, "starts.0: order: .* lacks 'weld'"),
        ({"constants": {"cap": {1: 2}}}, "constants.cap: the key 1 is not text"),
        ({"constants": {"cap": float("nan")}}, "constants.cap: nan cannot be a value"),
        ({"constants": {"cop": 11}}, "'cap' is not a numeric variable or constant.*did you mean 'cop'"),
        ({"variables": {"staff": {"low": [0, "x"], "high": 1, "size": 2}}}, "variables.staff.low.1: is 'x'"),
    ],
)
def test_a_job_that_cannot_run_is_refused_by_name(keys, message):
    with pytest.raises(InvalidJob, match=message):
        surefoot.optimize(plant, **JOB | keys, budget=100)


def test_the_older_methods_take_lists_and_constants():
    job = {"variables": {"v": {"low": -5, "high": 5, "size": 2}}, "constants": {"aim": [1, 2]}, "seed": 1}
    result = solve(
        lambda x, seed: sum((v - aim) ** 2 for v, aim in zip(x["v"], x["aim"], strict=True)),
        **job,
        constraints="sum(v) <= 4",
        method="nelder-mead",
        budget=600,
    )
    assert result.best["v"] == pytest.approx([1, 2], abs=0.1)
