import itertools
import math
import random
import re

import pytest
from matplotlib.figure import Figure
from support.in_memory import results, solve
from support.models import Recorder, noise
from support.processes import cli

import surefoot
from surefoot.cli import main
from surefoot_engine.spec.files.job import job_from_file
from surefoot_engine.spec.plan import Plan

UNIT = {"low": 0, "high": 1}


def screened(model, variables, **job):
    return solve(model, variables=variables, **{"kind": "screen", "budget": 400, "seed": 1} | job)


def shares(result):
    return {effect.variable: effect.share for effect in result.effects if effect.matters}


def test_choices_integers_logarithms_and_conditions_get_their_exact_shares():
    """The variances of the three terms are 2, 2 and 3."""
    variables = {
        "mode": {"choices": ["a", "b", "c"]},
        "n": {"type": "int", "low": 1, "high": 5},
        "rate": {"low": 0.001, "high": 1000, "log": True},
        "idle": UNIT | {"when": {"mode": ["a"]}},
        "fixed": {"low": 2, "high": 2},
    }
    result = screened(lambda x, seed: 3 * (x["mode"] == "b") + x["n"] + math.log10(x["rate"]), variables)
    assert shares(result) == pytest.approx({"rate": 3 / 7, "mode": 2 / 7, "n": 2 / 7}, abs=0.002)
    assert [effect.variable for effect in result.effects[3:]] == ["idle", "fixed"]
    assert (result.variation.deviation, result.variation.noise) == pytest.approx((7**0.5, 0), abs=0.01)
    assert (result.best, result.estimate, result.improvement, result.selection) == (None,) * 4


def test_shared_seeds_cancel_the_noise_that_they_bring_to_every_point():
    def model(x, seed):
        return x["a"] + 30 * random.Random(seed).gauss(0, 1)

    shared, apart = (
        screened(model, {"a": UNIT, "b": UNIT}, common_random_numbers=on) for on in ("auto", False)
    )
    assert (list(shares(shared)), shares(apart), apart.next_job) == (["a"], {}, None)
    assert shared.variation.noise == pytest.approx(30, rel=0.3)


def test_no_point_breaks_a_constraint_and_the_next_job_keeps_what_shares_one():
    variables = {"staff": {"type": "int", "low": 0, "high": 9, "size": 3}, "a": UNIT, "b": UNIT, "c": UNIT}
    recorder = Recorder(lambda x, seed: x["staff"][1] + 9 * x["a"] + noise(x, seed))
    result = screened(recorder, variables, constraints=["a * a + b * b <= 1"], goal="maximize")
    assert all(x["a"] ** 2 + x["b"] ** 2 <= 1 for x, _ in recorder.calls)
    assert set(shares(result)) == {"staff[1]", "a"}
    assert result.next_job == {
        "variables": {
            "staff": variables["staff"] | {"low": [4, 0, 4], "high": [4, 9, 4], "start": [4, 4, 4]},
            "a": UNIT,
            "b": UNIT,
        },
        "constants": {"c": 0.5},
        "constraints": ["a * a + b * b <= 1"],
        "budget": 400,
        "maximize": "value",
    }
    assert solve(recorder, **result.next_job, seed=1).best["staff"] == [4, 9, 4]


def test_an_order_and_a_subset_are_one_variable_each():
    variables = {
        "order": {"type": "permutation", "items": list("abcd")},
        "idle": {"type": "permutation", "items": list("abc")},
        "depots": {"type": "subset", "items": list("abcd"), "size": 2},
    }
    result = screened(lambda x, seed: x["order"].index("c") + 2 * ("a" in x["depots"]), variables)
    assert shares(result) == pytest.approx({"order": 1.25 / 2.25, "depots": 1 / 2.25}, abs=0.04)
    assert result.next_job["constants"] == {"idle": list("abc")}


def test_a_tour_and_a_variable_with_many_choices_are_explained_though_no_one_part_says_much():
    def model(x, seed):
        legs = sum(math.sin(7 * a * b) for a, b in itertools.pairwise(x["tour"]))
        return legs + 2 * math.sin(7 * x["site"]) + noise(x, seed)

    sites = {"choices": list(range(40))}
    result = screened(
        model, {"tour": {"type": "permutation", "items": list(range(1, 8))}, "site": sites, "idle": sites}
    )
    assert (set(shares(result)), result.warnings) == ({"tour", "site"}, [])
    assert sum(shares(result).values()) == pytest.approx(1, abs=0.1)


def test_an_equality_drops_the_claim():
    result = screened(
        lambda x, seed: x["part"][4], {"part": UNIT | {"size": 5}}, constraints=["sum(part) == 1"], budget=60
    )
    assert list(shares(result)) == ["part[4]"]
    assert "the job's confidence does not cover them" in result.warnings[-1]


def test_what_moves_a_requirement_or_the_failures_is_searched_too():
    def model(x, seed):
        if x["c"] > 0.8:
            raise ValueError("too hot")
        return {"cost": x["a"] + noise(x, seed) / 10, "wait": x["b"]}

    job = {"minimize": "cost", "require": {"output": "wait", "at_most": 0.3}, "budget": 400, "seed": 1}
    result = surefoot.screen(model, dict.fromkeys("abcd", UNIT), **job)
    assert {e.variable: e.also_moves for e in result.effects} == {
        "a": [],
        "b": ["wait"],
        "c": ["failures"],
        "d": [],
    }
    assert (list(shares(result)), list(result.next_job["variables"])) == (["a"], list("abc"))


def test_a_measure_is_screened_on_batches():
    def model(x, seed):
        return {"wait": x["level"] + (1 + 3 * x["spread"]) * noise(x, seed)}

    variables = dict.fromkeys(["level", "spread"], UNIT)
    result = screened(model, variables, measures={"sway": "sd(wait)"}, minimize="sway", budget=1500)
    assert list(shares(result)) == ["spread"]


def test_a_larger_budget_adds_to_the_points_and_narrows_the_intervals():
    job = {"kind": "screen", "variables": dict.fromkeys("ab", UNIT), "budget": 100, "seed": 1}
    first, second = results(lambda x, seed: 2 * x["a"] + x["b"] + noise(x, seed) / 3, 12_000, **job)
    assert 11_990 <= second.replications <= 12_000
    assert second.effects[0].low < 0.8 < second.effects[0].high
    assert second.effects[0].high - second.effects[0].low < (first.effects[0].high - first.effects[0].low) / 4


def test_a_shape_that_is_not_understood_and_a_constant_are_said_to_be_so():
    rough = screened(lambda x, seed: x["a"] + (x["b"] * 1e4) % 1, dict.fromkeys("ab", UNIT))
    assert re.match("About [45].% of the mean's variance could not be traced", rough.warnings[0])
    flat = surefoot.screen(lambda x, seed: 1.1, {"a": UNIT}, budget=30)
    assert "Every replication gave the same value." in str(flat)


def test_the_report_the_plot_and_the_frame_show_the_shares(tmp_path):
    result = surefoot.screen(lambda x, seed: x["<i>"], {"<i>": UNIT, "b": UNIT}, budget=60, seed=1)
    page = result.report(tmp_path / "r.html").read_text()
    assert "<h2>1 of 2 variables matters</h2>" in page
    assert ("<i>" in page, "constants: {b: 0.5}" in page) == (False, True)
    assert list(result.plot(Figure().subplots()).lines[0].get_xdata()) == pytest.approx([1, 0])
    assert result.table_frame()[["variable", "matters"]].to_numpy().tolist() == [["<i>", True], ["b", False]]


REFUSED = {
    "budget: is 29, but screening takes at least 30": {"budget": 29},
    "as a measure takes 40 at each point": {"measures": {"q": "quantile(value, 0.95)"}, "minimize": "q"},
    "variables: are all fixed": {"variables": {"a": {"low": 1, "high": 1}}},
    "screen at most 500": {"variables": {"a": UNIT | {"size": 501}}},
    "method: 'spsa' cannot screen": {"method": "spsa"},
    "scenarios: has no meaning in a job that is to screen": {"scenarios": [{"a": 1}]},
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_job_is_refused_with_its_remedy(message):
    with pytest.raises(surefoot.InvalidJob, match=re.escape(message)):
        surefoot.screen(noise, **{"variables": {"a": UNIT}, "budget": 100} | REFUSED[message])


def test_a_simulator_that_does_not_work_costs_few_replications():
    with pytest.raises(surefoot.JobFailed, match="each of the first 20 replications failed"):
        surefoot.screen(lambda x, seed: 1 / 0, {"a": UNIT}, budget=5000)


def test_the_command_line_writes_the_shares_and_a_next_job_that_is_valid(tmp_path, capsys):
    store, fixed = str(tmp_path / "s.db"), {"x3": {"low": 0, "high": 0.001}}
    result = surefoot.screen({"problem": "sphere"}, fixed, budget=100, seed=1, store=store)
    assert main(["export", result.job, "--store", store, "--table"]) == 0
    assert capsys.readouterr().out.startswith("variable,share,low,high,matters,")
    assert (
        main(["export", result.job, "--store", store, "--next-job", "-o", str(tmp_path / "next.yaml")]) == 0
    )
    with job_from_file(tmp_path / "next.yaml") as job:
        assert (job.kind, Plan(job).space.names) == ("optimize", ["x1", "x2"])


def test_run_says_how_to_save_the_next_job(tmp_path):
    (tmp_path / "model.py").write_text("def simulate(x, seed):\n    return x['a']\n")
    (tmp_path / "job.yaml").write_text(
        "{kind: screen, simulator: {python: 'model.py:simulate'}, variables: {a: {low: 0, high: 1}}, budget: 40}"
    )
    said = cli("run", "job.yaml", "--workers", 1, cwd=tmp_path).stderr
    cli(*re.search("`surefoot (export .*)`", said)[1].split(), cwd=tmp_path)
    assert "variables:" in (tmp_path / "search.yaml").read_text()
