import math
import random

import numpy as np
import pytest
from scipy import stats
from support.in_memory import results, solve

import surefoot
from benchmarks.calibration import FITTINGS, judged, loss
from surefoot.commands.output import print_result
from surefoot_engine.execution.machine import Machine
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.validation import parse_job
from surefoot_methods.search.calibrate.descent import LocalCalibration
from surefoot_methods.search.calibrate.method import CalibrationState

TIMES = range(1, 9)
LINE = {"a": {"low": -10, "high": 10, "start": -5}, "b": {"low": -10, "high": 10, "start": 7}}


def noisy(means, sd=0.1):
    def model(x, seed):
        rng = random.Random(seed)
        return {"y": [means(x, t) + rng.gauss(0, sd) for t in TIMES]}

    return model


def aims(means, error=0.1):
    return [{"output": f"y[{i}]", "value": means(t), "error": error} for i, t in enumerate(TIMES)]


line = noisy(lambda x, t: x["a"] + x["b"] * t)
JOB = {"variables": LINE, "targets": aims(lambda t: 2 + 0.5 * t), "budget": 300, "seed": 1}


def test_a_line_gets_the_intervals_of_linear_regression():
    result = solve(line, **JOB)
    fit = result.fit
    assert result.best == pytest.approx({"a": 2, "b": 0.5}, abs=0.03)
    assert (fit.degrees_of_freedom, fit.converged, fit.unidentified, result.warnings) == (6, True, [], [])
    assert 0.97 < (fit.parameters["b"].high - fit.parameters["b"].low) / (2 * 1.96 * 0.1 / 42**0.5) < 1.4
    assert (result.objective.output, result.estimate.mean) == ("misfit", pytest.approx(fit.misfit))
    assert result.improvement.low > 1e5
    assert fit.reaches_targets is True
    assert [one.z for one in fit.targets] == pytest.approx(
        [(one.mean - one.value) / 0.1 for one in fit.targets]
    )


def test_the_claims_hold_on_real_simulations():
    rows = []
    for fitting in FITTINGS.values():
        for seed in range(25):
            job = {
                "variables": fitting.variables,
                "targets": fitting.targets(seed),
                "budget": 300,
                "seed": seed,
            }
            result = solve(fitting.run, **job)
            rows.append(judged(fitting, seed, result) | {"loss": loss(fitting, seed, result.best)})
    share = {key: np.mean([row[key] for row in rows]) for key in rows[0]}
    assert share["parameters covered"] >= 0.92
    assert share["misfit covered"] >= 0.88
    assert share["p below 0.05"] <= 0.15
    assert share["converged"] >= 0.9
    assert share["loss"] < 8


def test_the_fit_is_not_pulled_towards_quiet_settings():
    """The mean of the squares is least at 1: (2 - a)^2 + a^2."""

    def model(x, seed):
        return {"y": random.Random(seed).gauss(x["a"], x["a"])}

    job = {"variables": {"a": {"low": 0, "high": 5}}, "targets": {"output": "y", "value": 2, "error": 0.5}}
    result = solve(model, **job, budget=2000, seed=1)
    assert result.best["a"] == pytest.approx(2, abs=0.25)
    assert result.fit.p_value is None


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("combined", [lambda a, b: a + b, lambda a, b: a * b, lambda a, b: 4 * a / b])
def test_parameters_that_act_only_together_or_not_at_all_are_named(combined, log):
    variables = {
        name: {"low": 0.5, "high": 8, "start": 1.5, "log": log} for name in ("a", "b", "idle", "level")
    }
    model = noisy(lambda x, t: x["level"] * math.exp(-combined(x["a"], x["b"]) * t / 20), sd=0.02)
    result = solve(
        model, variables=variables, targets=aims(lambda t: 3 * math.exp(-t / 4), 0.02), budget=600, seed=1
    )
    assert result.fit.unidentified == ["a", "b", "idle"]
    assert (result.fit.parameters["a"].low, result.fit.parameters["a"].high) == (0.5, 8)
    assert 2.8 < result.fit.parameters["level"].low < 3 < result.fit.parameters["level"].high < 3.2
    assert result.fit.degrees_of_freedom == 6
    assert "do not determine a, b and idle" in result.warnings[0]


def test_a_rate_that_may_be_zero_widens_the_intervals_of_those_that_could_make_up_for_it():
    """At the best fit it is next to nothing, and flat in logarithms."""
    variables = {"a": {"low": 0, "high": 5}, "rate": {"low": 1e-5, "high": 1, "log": True}}
    model = noisy(lambda x, t: x["a"] + x["rate"] * (t + 20), sd=0.05)
    fit = solve(model, variables=variables, targets=aims(lambda t: 2 - 0.002 * t), budget=600, seed=1).fit
    assert 0.02 < fit.parameters["rate"].high < 0.05
    assert 0.8 < fit.parameters["a"].low < 1.5


def test_targets_out_of_reach_are_named():
    result = solve(line, **JOB | {"targets": aims(lambda t: 2 + 0.5 * t + 2 * (t == 4))})
    assert result.fit.p_value < 1e-6
    assert "does not reach the targets; furthest off: y[3] (z = -1" in result.warnings[0]


def test_a_terminal_shows_each_target_beside_the_models_mean(capsys):
    print_result(solve(lambda x, seed: line(x, seed) | {"other": 7}, **JOB))
    lines = {row.split()[0]: row for row in capsys.readouterr().out.splitlines() if row.strip()}
    assert "2.5 +/- 0.1" in lines["y[0]"]
    assert lines["other"].split() == ["other", "7"]


def test_a_fit_that_is_cut_short_gives_no_intervals_until_it_is_extended():
    variables = {name: given | {"scale": 0.3} for name, given in LINE.items()}
    short, longer = results(line, 500, **JOB | {"variables": variables, "budget": 30})
    assert not short.fit.converged
    assert "has not converged" in short.warnings[0]
    assert (short.fit.parameters["a"].low, short.fit.parameters["a"].high) == (-10, 10)
    assert longer.fit.converged
    assert longer.best == pytest.approx({"a": 2, "b": 0.5}, abs=0.05)


def test_a_poor_local_fit_is_left_for_a_better_one():
    model = noisy(lambda x, t: math.sin(x["w"] * t))
    job = {"variables": {"w": {"low": 0, "high": 3, "start": 0.5, "scale": 0.1}}, "budget": 600}
    for seed in range(3):
        result = solve(model, **job, targets=aims(lambda t: math.sin(2.3 * t)), seed=seed)
        assert result.best["w"] == pytest.approx(2.3, abs=0.02)


def test_a_second_fit_that_is_far_ahead_is_promising_before_it_settles():
    space = Plan(parse_job({"simulator": "model", **JOB})).space
    begun = LocalCalibration.at(space, space.start)
    kept = begun.but(misfit=800, error=10, calm=3)
    state = CalibrationState(best=space.start, descent=begun, kept=kept, waiting=[], tried=[])
    rivals = [begun, begun.but(misfit=500, error=200), begun.but(misfit=100, error=80)]
    assert [state.but(descent=rival).promising for rival in rivals] == [False, False, True]


def test_bounds_that_are_far_too_wide_do_no_harm():
    wide = {name: {"low": -1e6, "high": 1e6, "start": 1} for name in "ab"}
    assert solve(line, **JOB | {"variables": wide}).best == pytest.approx({"a": 2, "b": 0.5}, abs=0.05)


@pytest.mark.parametrize(
    ("constraint", "b"),
    [("a + b <= 2", 0.6), ("a + b == 2", 0.6), ("a * b >= 1.2", 0.509), ("b >= 0.6", 0.6)],
)
def test_the_fit_keeps_to_a_constraint(constraint, b):
    variables = {"a": {"low": 0.01, "high": 10, "log": True}, "b": {"low": 0.01, "high": 10, "log": True}}
    job = JOB | {"variables": variables, "constraints": constraint, "budget": 600}
    space, tried = Plan(parse_job({"simulator": "model", **job})).space, []
    assert space.lower == pytest.approx([math.log(0.01)] * 2)
    result = solve(lambda x, seed: tried.append(x) or line(x, seed), **job)
    assert space.violation(np.array([space.encode(x) for x in tried])).max() < 1e-8
    assert result.best["b"] == pytest.approx(b, abs=0.02)


def test_integers_categories_and_lists_are_fitted():
    variables = {
        "n": {"type": "int", "low": 1, "high": 20},
        "shape": {"choices": ["flat", "straight", "bent"]},
        "c": {"low": -5, "high": 5, "size": 2},
    }
    power = {"flat": 0, "straight": 1, "bent": 2}
    model = noisy(lambda x, t: x["n"] * (t / 4) ** power[x["shape"]] + x["c"][t % 2])
    targets = aims(lambda t: 3 * (t / 4) ** 2 + (1, -1)[t % 2])
    result = solve(model, variables=variables, targets=targets, budget=1000, seed=1)
    assert result.best == {"n": 3, "shape": "bent", "c": pytest.approx([1, -1], abs=0.05)}
    assert set(result.fit.parameters) == {"n", "c[0]", "c[1]"}


def test_a_requirement_holds_the_fit_back():
    result = solve(line, **JOB, require={"output": "y[7]", "at_most": 5.5, "tolerance": 0.1})
    assert result.requirements[0].verdict == "meets"
    assert 5.4 < result.best["a"] + 8 * result.best["b"] < 5.52


@pytest.mark.parametrize(
    "change",
    [
        {"require": {"output": "y[7]", "at_most": 5.7, "tolerance": 0.1}},
        {"require": {"output": "y[7]", "at_most": 4, "tolerance": 0.1}},
        {"variables": {name: {"type": "int", "low": -10, "high": 10} for name in "ab"}},
    ],
)
def test_a_fit_that_is_held_back_is_judged_where_it_stands(change):
    """The slopes alone promise a perfect fit."""
    result = solve(line, **JOB | change)
    assert result.fit.p_value < stats.chi2.sf(0.8 * result.fit.misfit, 6) + 1e-12
    assert result.fit.reaches_targets is False
    assert ("or a requirement may be too tight" in result.warnings[0]) == ("require" in change)


def test_the_nearest_miss_of_a_requirement_says_nothing_of_the_model_or_its_parameters():
    def model(x, seed):
        return line(x, seed) | {"bowl": (x["a"] - 1) ** 2 + (x["b"] - 1) ** 2}

    result = solve(model, **JOB, require={"output": "bowl", "at_most": -1})
    assert (result.fit.p_value < 1e-9, result.fit.reaches_targets) == (True, None)
    assert dict(result.fit.parameters["a"]) == {"low": -10, "high": 10}
    assert ["nearest miss" in warning for warning in result.warnings] == [True]


def test_a_search_that_is_still_moving_has_not_converged():
    """Points from along the way make the last quadratic promise that it has arrived."""
    model = noisy(lambda x, t: math.exp(x["a"]) * t, sd=1)
    job = {"variables": {"a": {"low": 0, "high": 9, "start": 8}}, "targets": aims(lambda t: 2 * t, 0.5)}
    for budget in range(40, 140, 13):
        result = solve(model, **job, budget=budget, validation=0, seed=1)
        assert not result.fit.converged or abs(result.best["a"] - math.log(2)) < 0.1


def test_the_fit_goes_round_a_region_that_fails():
    def model(x, seed):
        if x["b"] < 0.3 or seed % 20 == 0:
            raise ValueError("unstable")
        return line(x, seed)

    result = surefoot.optimize(model, **JOB | {"budget": 500})
    assert result.best == pytest.approx({"a": 2, "b": 0.5}, abs=0.05)
    assert result.failed_replications


def test_a_model_without_noise_is_fitted_exactly_and_stops():
    model = noisy(lambda x, t: x["a"] * math.exp(x["b"] * t / 40), sd=0)
    result = solve(model, **JOB | {"targets": aims(lambda t: 2 * math.exp(-t / 10)), "budget": 5000})
    assert result.best == pytest.approx({"a": 2, "b": -4}, abs=0.01)
    assert (result.stop_reason, result.replications < 5000) == ("converged", True)


def test_the_best_of_listed_scenarios_is_found():
    scenarios = [{"a": a, "b": b / 10} for a in range(4) for b in range(3, 8)]
    result = solve(line, scenarios=scenarios, targets=JOB["targets"], budget=300, seed=1)
    assert (result.best, result.fit.parameters, result.fit.degrees_of_freedom) == ({"a": 2, "b": 0.5}, {}, 8)


def test_a_spread_can_be_a_target():
    variables = {"centre": {"low": 0, "high": 10}, "width": {"low": 0.1, "high": 10, "log": True}}
    targets = [{"output": "y", "value": 3, "error": 0.2}, {"output": "spread", "value": 2, "error": 0.2}]
    job = {
        "variables": variables,
        "measures": {"spread": "sd(y)"},
        "targets": targets,
        "budget": 4000,
        "seed": 1,
    }
    result = solve(lambda x, seed: {"y": random.Random(seed).gauss(x["centre"], x["width"])}, **job)
    assert result.best == pytest.approx({"centre": 3, "width": 2}, abs=0.2)
    assert not result.warnings


def test_earlier_runs_show_the_way():
    near = {"a": 2.2, "b": 0.4}
    rows = [near | {f"y[{i}]": y for i, y in enumerate(line(near, 0)["y"])}]
    variables = {name: given | {"scale": 0.3} for name, given in LINE.items()}
    result = solve(line, **JOB | {"variables": variables, "budget": 80}, earlier_runs=rows)
    assert result.best == pytest.approx({"a": 2, "b": 0.5}, abs=0.1)


def test_a_job_that_is_restored_at_every_stage_ends_the_same():
    plan = Plan(parse_job({"simulator": "model", **JOB}))
    text, journal = None, []
    while True:
        machine = Machine(plan, kind_of(plan).restore(text)[0])
        machine.catch_up([done for done in journal if done.work.position >= machine.spent])
        if not (work := machine.work):
            break
        outcomes = [line(x, seed) for x, seeds in work.calls(plan.space) for seed in seeds]
        journal.append(Done.collect(work, outcomes, (), None, 0))
        text = machine.progress.dump()
    assert machine.progress.outcome.fit == solve(line, **JOB).fit
    assert not machine.progress.warnings


def test_targets_come_from_a_german_spreadsheet_and_the_report_draws_them(tmp_path):
    rows = "".join(f"y[{i}];{2 + 0.5 * t:.2f};0,1\r\n".replace(".", ",") for i, t in enumerate(TIMES))
    (path := tmp_path / "targets.csv").write_text("Output;Value;Error\r\n" + rows, encoding="utf-8-sig")
    result = surefoot.optimize(line, **JOB | {"targets": path})
    assert result.fit == solve(line, **JOB).fit
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Fit 8 targets" in page
    assert page.count("<title>y[") == 8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"minimize": "y[0]"}, "minimize: has no meaning in a job that is to fit targets"),
        ({"minimize": ["y[0]", "y[1]"]}, "has no meaning in a job that is to"),
        ({"method": "rsm"}, "method: 'rsm' cannot fit targets; leave method out"),
        ({"budget": 8}, "budget: 8 leaves 4 replications for the fit, and its first step takes 7"),
        (
            {"targets": [{"output": "y[0]", "value": 1, "error": 0}]},
            "targets.0.error: is 0; make it more than 0",
        ),
        ({"targets": [{"output": "y[0]", "value": 1}]}, "targets.0.error: is missing"),
        ({"variables": {"a": {"low": 0, "high": 1, "size": 101}}}, "at most 100 can be fitted"),
        (
            {"variables": {"o": {"type": "permutation", "items": list("abcdef")}}},
            "cannot be fitted over a permutation",
        ),
    ],
)
def test_a_bad_calibration_is_refused(change, message):
    with pytest.raises(surefoot.InvalidJob) as refusal:
        surefoot.optimize(line, **JOB | change)
    assert message in str(refusal.value)
