"""Whole jobs with several objectives."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from support.in_memory import results, solve
from support.models import Recorder, noise

import surefoot
from surefoot_engine.execution.machine import Machine
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.validation import parse_job
from surefoot_methods.search.front import method

UNIT = {"low": 0, "high": 1}
GOALS = {"minimize": "cost", "maximize": "quality", "seed": 1}
JOB = GOALS | {"variables": {"a": UNIT, "b": UNIT | {"start": 0.9}}, "budget": 120}
LISTED = [{"a": a / 4, "b": b} for b in (0.8, 0.3, 0.5) for a in range(5)]


def truth(x):
    """The front is where b is 0.3."""
    waste = 4 * (x["b"] - 0.3) ** 2
    return {"cost": x["a"] + waste, "quality": 1 - (1 - x["a"]) ** 2 - waste, "heat": x["a"]}


def plant(x, seed):
    return {name: mean + 0.05 * noise(x, f"{name}{seed}") for name, mean in truth(x).items()}


def settings(result, name):
    return [member.x[name] for member in result.front]


def test_a_front_is_found_and_then_estimated_on_unused_seeds():
    result = surefoot.optimize(plant, **JOB | {"budget": 400, "front_size": 8})
    front = result.front
    assert (len(front), settings(result, "b")) == (8, pytest.approx([0.3] * 8, abs=0.06))
    assert settings(result, "a") == sorted(settings(result, "a"))
    assert front[0].x["a"] < 0.15 < 0.7 < front[-1].x["a"]
    assert all(
        member.fitted["quality"] == pytest.approx(truth(member.x)["quality"], abs=0.08) for member in front
    )

    (knee,) = (member for member in front if member.knee)
    assert 0.25 < knee.x["a"] < 0.55
    assert (result.best, result.outputs, result.confirmed) == (knee.x, knee.outputs, True)
    assert result.estimate.mean == knee.outputs["cost"].mean
    gain = truth(result.start)["cost"] - truth(result.best)["cost"]
    assert result.improvement.mean == pytest.approx(gain, abs=0.1)
    assert [(one.output, one.goal) for one in result.objectives] == [
        ("cost", "minimize"),
        ("quality", "maximize"),
    ]
    assert "The front has 8 members" in str(result)

    table = result.table_frame()
    assert list(table.columns[:7]) == ["member", "a", "b", "cost", "cost_low", "cost_high", "quality"]
    assert table.quality_low.tolist() == [member.outputs["quality"].low for member in front]
    axes = result.plot(Figure().subplots())
    assert axes.lines[0].get_ydata().tolist() == table.quality.tolist()
    assert axes.get_ylabel() == "quality (higher is better)"

    runs = result.to_frame()
    final = runs[runs.phase == "estimate"]
    assert set(final.seed).isdisjoint(runs[runs.phase != "estimate"].seed)
    for member in front:
        assert member.outputs["heat"].mean == pytest.approx(final[final.a == member.x["a"]].heat.mean())


def test_four_objectives_over_integers_choices_and_constraints():
    corners = {"sw": (0, 0), "nw": (0, 9), "se": (9, 0), "ne": (9, 9)}

    def distances(x, seed):
        toll = 3 * (x["road"] != "new")
        return {
            k: math.dist(at, (x["i"], x["j"])) + toll + 0.2 * noise(x, f"{k}{seed}")
            for k, at in corners.items()
        }

    grid, model = {"type": "int", "low": -5, "high": 14}, Recorder(distances)
    variables = {"i": grid, "j": grid, "road": {"choices": ["old", "dirt", "new"]}}
    job = {"constraints": "i + j <= 12", "minimize": list(corners), "front_size": 6, "validation": 0}
    result = solve(model, variables=variables, budget=100, seed=1, **job)
    assert settings(result, "road") == ["new"] * 6
    assert all(-1 <= value <= 10 for value in settings(result, "i") + settings(result, "j"))
    assert (
        max(x["i"] + x["j"] for x, _ in model.calls) <= 12 >= max(m.x["i"] + m.x["j"] for m in result.front)
    )


def test_a_front_of_subsets_takes_the_bargains_first():
    worth = [9, 1, 8, 1, 1, 7, 1, 1]

    def basket(x, seed):
        return {"cost": len(x["take"]), "quality": sum(worth[i] for i in x["take"]) + 0.3 * noise(x, seed)}

    variables = {"take": {"type": "subset", "items": list(range(8)), "size": [1, 4]}}
    result = solve(basket, variables=variables, budget=120, validation=0, **GOALS)
    assert settings(result, "take")[:3] == [[0], [0, 2], [0, 2, 5]]


def test_every_member_keeps_to_a_requirement():
    limit = {"output": "heat", "at_most": 0.5, "tolerance": 0.08}
    result = solve(plant, **JOB | {"budget": 300, "front_size": 4, "require": limit})
    assert 0.35 < max(settings(result, "a")) < 0.58
    assert [member.verdicts for member in result.front[:3]] == [["meets"]] * 3
    assert result.requirements[0].verdict == "meets"


@pytest.mark.parametrize("where", [{}, {"variables": {}, "scenarios": LISTED}], ids=["searched", "listed"])
def test_a_requirement_that_nothing_meets_gives_the_nearest_miss(where):
    result = solve(plant, **JOB | where | {"require": {"output": "heat", "at_least": 2}})
    assert (result.best["a"] > 0.85, len(result.front), result.requirements[0].verdict) == (True, 1, "fails")
    assert "is no solution" in result.warnings[0]


def test_the_front_stops_short_of_where_the_model_crashes_but_not_for_stray_failures():
    def crashing(x, seed):
        return plant(x, seed) if x["a"] < 0.55 else 1 / 0

    def flaky(x, seed):
        return plant(x, seed) if noise(x, seed) < 1.2 else 1 / 0

    job = JOB | {"budget": 300, "front_size": 5}
    short, whole = (surefoot.optimize(model, **job) for model in (crashing, flaky))
    assert 0.35 < max(settings(short, "a")) < 0.55 < max(settings(whole, "a"))
    assert any(member.failure_rate for member in whole.front)
    assert "may flatter them" in " ".join(whole.warnings)


def test_an_objective_that_is_only_noise_buys_no_member_a_place():
    def model(x, seed):
        return {"cost": noise(x, -seed), "quality": plant(x, seed)["quality"]}

    result = solve(model, **JOB | {"validation": 0})
    assert len(result.front) == 1
    assert truth(result.best)["quality"] > 0.9


def test_the_front_of_a_queue_is_not_all_on_the_wall_of_its_overload():
    def queue(x, seed):
        load = 5 / x["speed"]
        wait = 1 / (1 - load) if load < 0.99 else 100 + 1e4 * (load - 0.99)
        return {"speed": x["speed"], "wait": wait * math.exp(0.2 * noise(x, seed))}

    job = {"variables": {"speed": {"low": 1, "high": 20}}, "minimize": ["speed", "wait"], "front_size": 10}
    result = solve(queue, budget=150, validation=0, seed=1, **job)
    assert sum(speed > 5 for speed in settings(result, "speed")) >= 3
    assert result.best["speed"] > 4.5


def test_a_front_goes_on_past_a_stretch_that_gains_nothing():
    def model(x, seed):
        means = {
            "cost": x["a"],
            "quality": max(x["a"] - 0.7, 0) - 3 * ((x["b"] - 0.3) ** 2 + (x["c"] - 0.6) ** 2),
        }
        return {name: mean + 0.02 * noise(x, f"{name}{seed}") for name, mean in means.items()}

    result = solve(
        model, variables=dict.fromkeys("abc", UNIT), budget=100, validation=0, front_size=5, **GOALS
    )
    assert min(settings(result, "a")) < 0.1 < 0.9 < max(settings(result, "a"))


def test_a_tail_can_be_traded_against_a_mean():
    def fund(x, seed):
        gain = x["risky"] * (1 + 3 * np.random.default_rng(seed).standard_normal())
        return {"gain": gain - 2 * abs(x["churn"] - 0.4)}

    job = {"measures": {"bad_year": "quantile(gain, 0.1)"}, "maximize": ["gain", "bad_year"], "front_size": 4}
    result = solve(fund, variables={"risky": UNIT, "churn": UNIT}, budget=4000, seed=1, **job)
    assert np.ptp(settings(result, "risky")) > 0.4
    assert np.median(settings(result, "churn")) == pytest.approx(0.4, abs=0.1)
    for member in result.front:
        exact = member.x["risky"] * (1 - 3 * 1.2816) - 2 * abs(member.x["churn"] - 0.4)
        assert member.outputs["bad_year"].mean == pytest.approx(exact, abs=1.5 * member.x["risky"] + 1e-9)


def test_earlier_runs_let_a_small_budget_find_the_front():
    def fussy(x, seed):
        return plant({"a": x["a"], "b": 0.3 + math.dist([x[k] for k in "bcd"], [0.2, 0.8, 0.3])}, seed)

    points = [
        dict(zip("abcd", row.tolist(), strict=True)) for row in np.random.default_rng(0).random((200, 4))
    ]
    job = GOALS | {"variables": dict.fromkeys("abcd", UNIT), "budget": 10, "validation": 0, "front_size": 3}
    result = solve(fussy, earlier_runs=[x | fussy(x, 0) for x in points], **job)
    found = [[member.x[k] for k in "bcd"] for member in result.front]
    assert found == [pytest.approx([0.2, 0.8, 0.3], abs=0.08)] * 3


def test_without_validation_a_front_has_only_the_values_of_the_search():
    result = solve(plant, **JOB | {"validation": 0, "budget": 40})
    assert (result.confirmed, result.estimate, result.replications) == (False, None, 40)
    assert all(not member.outputs and set(member.fitted) == {"cost", "quality"} for member in result.front)


def test_among_scenarios_the_front_is_the_undominated_ones_and_twins_are_marked():
    scenarios = [*LISTED, {"a": 0.5, "b": 0.3, "twin": True}]
    found = [solve(plant, scenarios=scenarios, budget=1000, **GOALS | {"seed": seed}) for seed in range(10)]
    assert all(set(settings(result, "b")) == {0.3} for result in found)
    assert all(sorted(set(settings(result, "a"))) == [0, 0.25, 0.5, 0.75, 1] for result in found)
    ties = [[member.tied_with for member in result.front] for result in found]
    assert ties.count([[], [], [3], [2], [], []]) >= 7


def test_of_many_scenarios_a_spread_of_the_best_is_kept():
    scenarios = [{"a": a, "b": b} for a, b in np.random.default_rng(0).random((1500, 2)).tolist()]
    result = solve(plant, scenarios=scenarios, budget=5000, front_size=6, **GOALS)
    assert settings(result, "b") == pytest.approx([0.3] * 6, abs=0.12)
    assert np.ptp(settings(result, "a")) > 0.5


def test_a_member_that_the_unused_seeds_refute_is_left_out():
    """The model changes when the estimate begins, as if the race had been fooled."""

    def model(x, seed):
        late = len(recorder.calls) > before.replications - before.phases["estimate"]
        return plant(x | {"b": 0.9} if late and x["a"] == 0.5 else x, seed)

    job = GOALS | {"scenarios": [{"a": a, "b": 0.3} for a in (0.0, 0.5, 1.0)], "budget": 300}
    before, recorder = solve(plant, **job), Recorder(model)
    result = solve(recorder, **job)
    assert settings(before, "a") == [0, 0.5, 1]
    assert settings(result, "a") == [0, 1]
    assert "1 proved to be dominated" in result.warnings[0]


def test_the_intervals_cover_on_a_real_simulation():
    """A stock against skewed demand. Members share seeds, so one of them is scored in each job."""

    def shop(x, seed):
        demand = np.random.default_rng(seed).exponential()
        return {"left": max(x["stock"] - demand, 0), "sold": min(x["stock"], demand)}

    job = {"scenarios": [{"stock": s} for s in (0.5, 1, 2, 3)], "minimize": "left", "maximize": "sold"}
    misses = []
    for seed in range(200):
        result = solve(shop, budget=56, validation=48, seed=seed, **job)
        member = result.front[seed % len(result.front)]
        sold = 1 - math.exp(-member.x["stock"])
        exact = {"sold": sold, "left": member.x["stock"] - sold}
        name = "sold" if seed % 8 < 4 else "left"
        misses.append(not member.outputs[name].low <= exact[name] <= member.outputs[name].high)
    assert sum(misses) <= 14


@pytest.mark.parametrize("where", [{}, {"variables": {}, "scenarios": LISTED}], ids=["searched", "listed"])
def test_a_job_restored_at_every_stage_ends_as_one_that_ran_through(where):
    job = JOB | where | {"budget": 60}
    plan = Plan(parse_job({"simulator": "model", **job}))
    stored, journal, interim = None, [], []
    while True:
        machine = Machine(plan, kind_of(plan).restore(stored)[0])
        machine.catch_up([done for done in journal if done.work.position >= machine.spent])
        ended = {"job_id": "", "replications": machine.spent, "failed": 0}
        if (work := machine.work) is None:
            break
        interim.append(conclude(plan, machine.progress, interruption="cancelled", **ended))
        outputs = [plant(x, seed) for x, seeds in work.calls(plan.space) for seed in seeds]
        journal.append(Done.collect(work, outputs, (), None, 0))
        machine.feed(journal[-1:])
        stored = machine.progress.dump()
    assert conclude(plan, machine.progress, **ended) == solve(plant, **job)
    assert all(
        result.front and not result.confirmed and kind_of(plan).summarize(result) for result in interim
    )


@pytest.mark.parametrize("where", [{}, {"variables": {}, "scenarios": LISTED}], ids=["searched", "listed"])
def test_a_larger_budget_searches_on_and_estimates_anew(where):
    first, later = results(plant, 300, **JOB | where | {"budget": 60})
    assert first.replications <= 60 < 280 < later.replications <= 300
    assert later.phases["search"] > first.phases["search"]
    assert (later.confirmed, len(later.front) > len(first.front)) == (True, True)
    assert settings(later, "b") == pytest.approx([0.3] * len(later.front), abs=0.1)


def test_a_round_too_large_for_one_stage_is_run_in_several(monkeypatch):
    monkeypatch.setattr(method, "POINTS", 50)
    monkeypatch.setattr(method, "LARGEST_STAGE", 20)
    result = surefoot.optimize(plant, **JOB | {"budget": 400, "validation": 0, "front_size": 3})
    stages = result.to_frame().groupby("iteration").size()
    assert (stages.max() <= 30, stages.sum()) == (True, 400)
    assert settings(result, "b") == pytest.approx([0.3] * 3, abs=0.06)


def test_numerical_trouble_does_not_lose_the_front_so_far(monkeypatch, caplog):
    rethought = method.FrontSearch._rethought

    def once(search, context, state, rng, *, last):
        if state.members is not None:
            raise np.linalg.LinAlgError("singular")
        return rethought(search, context, state, rng, last=last)

    monkeypatch.setattr(method.FrontSearch, "_rethought", once)
    result = solve(plant, **JOB)
    assert (result.stop_reason, result.confirmed) == ("method_error", True)
    caplog.clear()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "rsm"}, "method: 'rsm' cannot find a front of several objectives"),
        ({"budget": 8}, "budget: 8 leaves 8 replications to find a front"),
        ({"front_size": 1}, "front_size"),
        ({"front_size": 101}, "front_size"),
        ({"front_size": 50}, "front_size: 60 replications are too few to estimate a front of 50"),
        ({"validation": 4}, "validation: 4 replications are too few"),
        ({"indifference_zone": 1}, "indifference_zone: has no meaning in a job that is to find a front"),
        ({"maximize": None, "front_size": 5}, "front_size: has no meaning in a job that is to optimize"),
    ],
)
def test_a_job_that_cannot_find_a_front_is_refused_before_it_runs(change, message):
    model = Recorder(plant)
    with pytest.raises(surefoot.InvalidJob, match=message):
        surefoot.optimize(model, **JOB | change)
    assert not model.calls
