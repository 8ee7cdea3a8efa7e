"""Claims on simulations that share seeds and hide their cost in rare events. benchmarks/claims.py has long runs.

Rates are counted against a limit of 7%, over 320 jobs or until 10%, twice the stated rate, is ruled out. That rate
fails 19 times in 20. Today's rates are under 3%, and would fail by chance once in 10,000 sets of seeds.
"""

import random

import numpy as np
import pytest
from support.in_memory import results, solve
from support.rates import until_clear

from benchmarks.claims import judged, summed_up
from benchmarks.simulations import SIMULATIONS, newsvendor

LIMIT = 0.07
MISTAKES = ("guarantee false", "estimate misses", "improvement misses")


def rows(simulation, seeds, **job):
    return [judged(simulation, solve(simulation.run, seed=seed, **job)) for seed in seeds]


@pytest.mark.parametrize("simulation", SIMULATIONS.values(), ids=SIMULATIONS)
def test_the_stated_means_and_optima_are_true(simulation):
    for x in (simulation.scenarios[0], simulation.optimum):
        runs = np.array([simulation.run(x, seed) for seed in range(4000)])
        assert abs(runs.mean() - simulation.mean(x)) < 3.5 * runs.std() / np.sqrt(len(runs))
    assert simulation.mean(simulation.optimum) <= min(map(simulation.mean, simulation.scenarios))


def mistakes(row):
    return [row[name] for name in MISTAKES]


def test_claims_hold_after_a_search():
    def jobs(seed):
        return [rows(each, [seed], variables=each.variables, budget=200)[0] for each in SIMULATIONS.values()]

    figures = summed_up(
        until_clear(map(jobs, range(80)), lambda row: [*mistakes(row), not row["guaranteed"]])
    )
    assert figures["guaranteed"] > 0.9
    assert [name for name in MISTAKES if figures[name] > LIMIT] == []


def test_claims_hold_among_scenarios():
    def jobs(seed):
        return [
            rows(
                each, [seed + 40 * bool(zone)], scenarios=each.scenarios, indifference_zone=zone, budget=400
            )[0]
            for each in SIMULATIONS.values()
            for zone in (None, 1)
        ]

    found = until_clear(map(jobs, range(40)), mistakes)
    assert summed_up(found[::2])["guaranteed"] > 0.9
    assert summed_up(found[1::2])["guaranteed"] > 0.2
    assert [name for name in MISTAKES if summed_up(found)[name] > LIMIT] == []


def test_sharing_seeds_neither_stalls_the_search_nor_overrules_it():
    """The optimum costs 41.3, and a search that reads no variance as certainty ends near 60."""
    simulation = newsvendor()
    assert summed_up(rows(simulation, range(20), variables=simulation.variables, budget=500))["loss"] < 2.5


def test_exact_differences_do_not_lure_the_search_to_where_breakdowns_are_common():
    """Less maintenance is cheaper on every ordinary day. With none at all, a job loses 22.6."""
    simulation = SIMULATIONS["breakdown"]
    found = rows(simulation, range(20), variables=simulation.variables, budget=300)
    assert sum(row["loss"] > 15 for row in found) <= 1


@pytest.mark.parametrize("sign", [1, -1], ids=["rare cost", "rare gain"])
@pytest.mark.parametrize("noise", [0, 10])
def test_a_gap_that_has_never_varied_is_watched_until_the_rare_event_comes(sign, noise):
    def model(x, seed):
        rng = random.Random(seed)
        return 100 + rng.gauss(0, noise) + sign * (3 if x["steady"] else 300 * (rng.random() < 0.02))

    job = {"scenarios": [{"steady": True}, {"steady": False}], "indifference_zone": 1, "budget": 700}
    ended = [solve(model, seed=seed, **job) for seed in range(40)]
    assert sum(each.selection.guaranteed and each.best["steady"] != (sign > 0) for each in ended) <= 2


def test_a_model_without_noise_gets_its_guarantee_and_says_what_it_assumes():
    job = {"scenarios": [{"n": n} for n in (3, 2, 4)], "seed": 1}
    ample, short = (solve(lambda x, seed: x["n"], budget=budget, **job) for budget in (20_000, 24))
    assert (ample.selection.guaranteed, ample.estimate.low, ample.estimate.high) == (True, 2, 2)
    assert ample.replications < 6000
    assert any("was the same on all" in remark for remark in ample.selection.remarks)
    assert not short.selection.guaranteed
    assert any("without noise from one with a rare cost" in warning for warning in short.warnings)


@pytest.mark.parametrize(("budget", "validation"), [(11, 10), (100, None)])
def test_a_payoff_that_seldom_fails_is_covered(budget, validation):
    def model(x, seed):
        return 100.0 * (random.Random(seed).random() < 0.9)

    job = {"scenarios": [{"n": 1}], "budget": budget, "validation": validation}
    estimates = [solve(model, seed=seed, **job).estimate for seed in range(300)]
    assert np.mean([not each.low <= 90 <= each.high for each in estimates]) <= LIMIT


@pytest.mark.parametrize("variables", [{"a": {"low": 1, "high": 1}}, {"a": {"low": 0, "high": 1}}])
def test_a_budget_of_four_gives_an_estimate(variables):
    result = solve(lambda x, seed: random.Random(seed).gauss(0, 1), variables=variables, budget=4, seed=1)
    assert result.estimate.low < result.estimate.mean < result.estimate.high
    assert any("rests on only" in warning for warning in result.warnings)


def barely_late(x, seed):
    return {"cost": x["n"], "late": random.Random(seed).gauss(1.001, 1)}


LATE = {"scenarios": [{"n": 1}], "minimize": "cost", "require": [{"output": "late", "at_most": 1}]}


def test_extending_until_a_limit_reads_as_met_does_not_make_it_so():
    looks = (
        results(barely_late, *range(40, 201, 20), budget=20, validation=18, seed=seed, **LATE)
        for seed in range(100)
    )
    fooled = [any(result.requirements[0].verdict == "meets" for result in each) for each in looks]
    assert np.mean(fooled) <= 0.05


def test_a_requirement_has_one_verdict_whichever_phase_settled_it():
    def model(x, seed):
        return {"cost": x["n"], "late": random.Random(seed).gauss(0.7, 1)}

    ended = [solve(model, budget=130, validation=100, seed=seed, **LATE) for seed in range(20)]
    verdicts = [result.requirements[0].verdict for result in ended]
    assert {"meets", "undecided"} == set(verdicts)
    for result, verdict in zip(ended, verdicts, strict=True):
        assert result.selection.ranking[0].verdicts == [verdict]
        assert result.selection.guaranteed == (verdict == "meets")
        assert any("not shown to be feasible" in warning for warning in result.warnings) == (
            verdict != "meets"
        )


@pytest.mark.parametrize(
    ("first", "change", "reason"),
    [
        (1, lambda seed: 5, "the start was better by at least"),
        (0, lambda seed: 5, "the winner did clearly worse than"),
        (0, lambda seed: 3000 * (seed % 40 == 0), "rarer and larger outcomes"),
    ],
)
def test_a_guarantee_that_the_estimate_refutes_is_withdrawn(first, change, reason):
    def model(x, seed):
        calls.append(seed)
        late = len(calls) > before_estimate and x["n"] == 0
        return x["n"] + random.Random(2 * seed + x["n"]).gauss(0, 0.1) + late * change(seed)

    job = {"scenarios": [{"n": first}, {"n": 1 - first}], "indifference_zone": 0.5, "budget": 2000, "seed": 1}
    calls, before_estimate = [], 2000
    sound = solve(model, **job)
    calls, before_estimate = [], sound.replications - sound.phases["estimate"]
    refuted = solve(model, **job)
    assert (sound.selection.guaranteed, refuted.selection.guaranteed, refuted.best) == (True, False, {"n": 0})
    assert any(reason in warning for warning in refuted.warnings)


def test_a_small_job_remembers_the_breakdowns_that_its_search_met():
    """Its three finalists miss them. Taken at their word, a quarter of the guarantees were false."""
    simulation = SIMULATIONS["breakdown"]
    figures = summed_up(rows(simulation, range(30), variables=simulation.variables, budget=100))
    assert figures["guarantee false"] <= 3 / 30
    assert figures["headroom exceeded"] <= 3 / 30
