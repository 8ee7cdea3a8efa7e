import itertools
import math
import random
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support.in_memory import results, solve
from support.models import Recorder, noise

import surefoot
from surefoot_engine.kinds.evaluate import kind

VARIABLES = {
    "agents": {"type": "int", "low": 10, "high": 40, "start": 20},
    "routing": {"choices": ["fifo", "skills"]},
    "patience": {"low": 0, "high": 4, "start": 1},
}
SWEEP = {"agents": [20, 25, 30], "routing": ["fifo", "skills"]}


def centre(x, seed):
    demand = random.Random(seed).gauss(0, 20)
    return {"cost": 10 * x["agents"] + demand + noise(x, seed), "wait": 100 / x["agents"] + noise(x, -seed)}


def evaluated(model=centre, **job):
    return solve(model, **{"kind": "evaluate", "budget": 600, "seed": 1} | job)


def test_a_sweep_runs_every_combination_with_the_others_at_their_start():
    recorder = Recorder(centre)
    result = surefoot.evaluate(recorder, VARIABLES, sweep=SWEEP, budget=605, seed=1)
    assert [row.x for row in result.table] == [
        {"agents": n, "routing": way, "patience": 1} for n in (20, 25, 30) for way in ("fifo", "skills")
    ]
    assert (result.best, result.estimate, result.improvement, result.selection) == (None,) * 4
    assert (result.replications, result.phases, result.swept) == (600, {"sampling": 600}, list(SWEEP))

    first, last = (
        [centre(x, s)["cost"] for x, s in recorder.calls if x == result.table[i].x] for i in (0, -1)
    )
    for found, values in (
        (result.table[-1].outputs, last),
        (result.table[-1].differences, np.subtract(last, first)),
    ):
        low, high = stats.ttest_1samp(values, 0).confidence_interval()
        assert found["cost"].mean == pytest.approx(np.mean(values))
        assert high - low - 1e-9 <= found["cost"].high - found["cost"].low <= 1.15 * (high - low)
    assert dict(result.table[0].differences["cost"]) == {"mean": 0, "low": 0, "high": 0}


def test_without_shared_seeds_a_difference_uses_all_of_both_rows():
    recorder = Recorder(centre)
    result = evaluated(recorder, sweep={"agents": [20, 30]}, common_random_numbers=False)
    one, other = (row.outputs["cost"] for row in result.table)
    gap = result.table[1].differences["cost"]
    assert len({seed for _, seed in recorder.calls}) == 600
    assert gap.mean == pytest.approx(other.mean - one.mean)
    assert gap.high - gap.mean == pytest.approx(math.hypot(other.high - other.mean, one.mean - one.low))


def test_the_start_alone_is_one_row_with_measures_and_verdicts():
    limits = [
        {"output": "wait", "at_most": 9},
        {"output": "wait", "at_least": 6},
        {"output": "p90", "at_most": 250},
    ]
    (row,) = evaluated(variables=VARIABLES, measures={"p90": "quantile(cost, 0.9)"}, require=limits).table
    assert (row.replications, row.verdicts) == (600, {"wait": "fails", "p90": "meets"})
    assert row.outputs["p90"].low < 200 + 1.2816 * math.hypot(20, 1) < row.outputs["p90"].high


def test_a_sweep_may_name_constants_and_entries_and_leaves_out_what_breaks_a_constraint():
    result = evaluated(
        lambda x, seed: x["wage"] * sum(x["staff"]),
        variables={"staff": {"type": "int", "low": 0, "high": 9, "start": 2, "size": 2}},
        constants={"wage": 1},
        constraints=["sum(staff) <= 8"],
        sweep={"staff[1]": range(3, 10, 3), "wage": np.array([10, 20])},
        measures={"hours": "mean(value) / wage"},
    )
    assert [[one.mean for one in row.outputs.values()] for row in result.table] == [
        [5, 50],
        [5, 100],
        [8, 80],
        [8, 160],
    ]
    assert result.warnings[0] == "2 of the 6 combinations break a constraint and were left out."
    assert "No output varied with the seed" in result.warnings[-1]


def test_each_row_is_sampled_until_it_has_every_half_width():
    def model(x, seed):
        return {"cost": 100 + x["spread"] * noise(x, seed), "y": [5 + noise(x, -seed) / 10, 7]}

    result = surefoot.evaluate(
        model, sweep={"spread": [1, 20]}, precision={"cost": "2 %", "y": 1}, budget=9000, seed=1
    )
    quiet, loud = result.table
    assert (result.stop_reason, quiet.precise, loud.precise) == ("precision", True, True)
    assert quiet.replications == 200
    assert "An outcome rarer than 1 in 66 may not have come" in " ".join(str(result).split())
    assert 350 < loud.replications < 600
    cost = loud.outputs["cost"]
    assert 1.7 < max(cost.high - cost.mean, cost.mean - cost.low) <= 0.02 * cost.mean


def test_a_rare_outcome_in_one_row_keeps_the_others_running_until_they_would_have_met_it():
    costs = itertools.cycle([50] + [0] * 29)

    def model(x, seed):
        return noise(x, seed) + (next(costs) if x["risk"] > 0 else 0)

    job = {"precision": {"value": 10}, "budget": 600}
    assert [row.replications for row in evaluated(model, sweep={"risk": [0, -1]}, **job).table] == [60, 60]
    calm, risky = evaluated(model, sweep={"risk": [0, 1]}, **job).table
    assert 120 < calm.replications <= risky.replications < 180
    assert calm.precise


def test_a_short_budget_says_how_far_to_extend_and_an_extension_keeps_every_replication():
    job = {
        "kind": "evaluate",
        "sweep": {"agents": [20, 30]},
        "precision": {"cost": 1.5},
        "budget": 300,
        "seed": 1,
    }
    short = solve(centre, **job)
    more = sum(row.more_replications for row in short.table)
    assert (
        f"about {more:,} more replications; extend the job to a budget of {300 + more:,}" in short.warnings[0]
    )
    _, longer = results(centre, 300 + more, **job)
    assert (longer.stop_reason, longer.warnings) == ("precision", [])
    assert sum(row.replications for row in longer.table) == longer.replications <= 300 + more


def test_a_verdict_takes_more_evidence_each_time_that_the_job_is_extended():
    """The mean ends 2.2 standard errors inside the limit."""

    def verdict(first, *larger):
        values, limit = itertools.cycle([-1, 1]), {"output": "value", "at_most": 0.11}
        *_, last = results(
            lambda x, seed: next(values), *larger, kind="evaluate", budget=first, require=limit
        )
        return last.table[0].verdicts["value"]

    assert (verdict(400), verdict(100, 200, 400)) == ("meets", "undecided")


def test_a_share_of_a_mean_that_may_be_zero_is_questioned_and_starves_no_other_row():
    result = evaluated(
        lambda x, seed: x["level"] + noise(x, seed), sweep={"level": [0, 2]}, precision={"value": "10%"}
    )
    assert [(row.precise, row.more_replications) for row in result.table] == [(False, None), (True, None)]
    assert re.search(
        "in row 1, where the mean of value may be zero.*at least [0-9,]+ more", result.warnings[0]
    )


def test_failures_are_counted_and_left_out_and_a_row_that_always_fails_is_given_up():
    def model(x, seed):
        if x["a"] == 2 or (x["a"] == 1 and seed % 4 == 0):
            raise ValueError("no")
        return {"cost": x["a"] + noise(x, seed), "wait": math.nan if seed % 2 else 1.5}

    result = surefoot.evaluate(model, sweep={"a": [0, 1, 2]}, budget=600, seed=1)
    sound, ailing, dead = result.table
    assert (sound.failed_replications, dead.outputs, dead.differences) == (0, {}, {})
    assert dead.replications < 50 < ailing.failed_replications
    assert ailing.differences["cost"].low < 1 < ailing.differences["cost"].high
    assert "and were left out of the figures. The first error: ValueError: no" in result.warnings[0]
    assert "The simulator failed in row 3, so there are no figures there." in result.warnings


def test_a_simulator_that_does_not_work_costs_a_few_replications():
    with pytest.raises(surefoot.JobFailed, match="each of the first 20 replications failed"):
        surefoot.evaluate(recorder := Recorder(lambda x, seed: 1 / 0), VARIABLES, budget=5000)
    assert len(recorder.calls) == 20


def test_a_job_ends_where_it_would_keep_too_much(monkeypatch):
    monkeypatch.setattr(kind, "MAX_EVALUATED_VALUES", 500)
    result = evaluated(variables=VARIABLES)
    assert (result.stop_reason, result.replications) == ("size_limit", 250)
    monkeypatch.setattr(kind, "MAX_RESAMPLED_VALUES", 100)
    result = evaluated(variables=VARIABLES, measures={"ratio": "mean(cost) / mean(wait)"})
    assert (result.stop_reason, result.replications) == ("size_limit", 50)
    assert "limit of 100 values in all (replications times statistics" in result.warnings[-1]


REFUSED = {
    "sweep.agent: is not a variable or a constant; did you mean 'agents'": {"sweep": {"agent": [1]}},
    "sweep.agents: 50 is outside 10 to 40": {"sweep": {"agents": [50]}},
    "sweep.agents: 20.5 is between the variable's steps": {"sweep": {"agents": [20.5]}},
    "sweep.agents: is {'low': 1}; list the values": {"sweep": {"agents": {"low": 1}}},
    "sweep: has 1,000,000 combinations": {"sweep": dict.fromkeys("abc", range(100))},
    "sweep: every combination breaks": {"sweep": {"agents": [30]}, "constraints": "agents <= 25"},
    "sweep: stands in place of scenarios": {"sweep": SWEEP, "scenarios": [{"agents": 20}]},
    "precision.cost: is 0; write a number above 0": {"precision": {"cost": 0}},
    "precision.cost: is '200%'": {"precision": {"cost": "200%"}},
    "precision.cost: is True": {"precision": {"cost": True}},
    "budget: is 11 for 6 scenarios": {"sweep": SWEEP, "budget": 11},
    "measures: have 3 statistics in quantiles, tails, spreads and ratios, for each of 7,000 scenarios": {
        "sweep": {"patience": np.linspace(0, 4, 7000)},
        "measures": {"a": "sd(cost) / mean(cost)", "b": "quantile(cost, 0.9)", "c": "share(cost > 1)"},
    },
    "validation: has no meaning in a job that is to evaluate": {"validation": 10},
    "kind: is 'screen', but the function is evaluate": {"kind": "screen"},
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_job_is_refused_with_its_remedy(message):
    with pytest.raises(surefoot.InvalidJob, match=re.escape(message)):
        surefoot.evaluate(centre, VARIABLES, **{"budget": 100} | REFUSED[message])


def test_a_sweep_in_a_job_of_another_kind_names_the_kind():
    with pytest.raises(
        surefoot.InvalidJob, match=r"sweep: belongs to a job that evaluates.*write kind: evaluate"
    ):
        surefoot.optimize(centre, sweep=SWEEP, budget=100)


def test_the_table_goes_to_csv_and_pandas_with_text_as_text(tmp_path):
    scenarios = [{"agents": 20, "cost": "=café"}, {"agents": 30, "cost": "b"}]
    result = surefoot.evaluate(centre, scenarios=scenarios, budget=60, seed=1)
    frame, saved = result.table_frame(), pd.read_csv(result.table_csv(tmp_path / "t.csv"))
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbfagents,cost,replications,")
    assert (frame["cost"][0], saved["cost"][0]) == ("=café", "'=café")
    pd.testing.assert_frame_equal(frame.drop(columns="cost"), saved.drop(columns="cost"))
    assert list(frame["output.cost"]) == [row.outputs["cost"].mean for row in result.table]
    assert frame["wait_difference_low"][1] == result.table[1].differences["wait"].low


@pytest.mark.parametrize(
    ("sweep", "shape", "count"),
    [
        ({"agents": [30, 20, 25]}, '<polygon class="band"', 2),
        ({"agents": [20], "<b>": ["<i>", None, True]}, '<path class="mark"', 6),
        ({"agents": [20, 25, 30], "<b>": ["<i>", "$a$"]}, "<rect", 12),
    ],
)
def test_one_swept_variable_is_a_curve_and_two_are_a_heat_map(tmp_path, sweep, shape, count):
    result = surefoot.evaluate(centre, sweep=sweep, budget=60, seed=1)
    page = result.report(tmp_path / "r.html").read_text()
    assert (page.count(shape), "<i>" in page) == (count, False)
    axes, waits = (
        result.plot(Figure().subplots(), output="wait"),
        [row.outputs["wait"].mean for row in result.table],
    )
    drawn = axes.images[0].get_array() if axes.images else axes.lines[0].get_xydata()
    assert set(waits) <= set(np.ravel(drawn))
