import numpy as np
import pytest
from selection_rig import select

from surefoot_methods.stats.precedent import Precedent


def roster(limit):
    return lambda i, shared, rng: (np.full(len(shared), i + 1.0), limit - (0.54 + 0.04 * i + 0.05 * shared))


def failing(means, rates, deviation=0.0):
    def model(i, shared, rng):
        return np.where(rng.random(len(shared)) < rates[i], np.nan, means[i] + deviation * shared)

    return model


@pytest.mark.parametrize(("tolerance", "common"), [(0.01, False), (0.01, True), (0.0, False)])
def test_the_cheapest_feasible_roster_wins(tolerance, common):
    runs = [select(roster(0.8), 20, 800, seed, tolerances=(tolerance,), common=common) for seed in range(60)]
    assert np.mean([run.winner == 7 and run.choice.guaranteed for run in runs]) >= 0.95


def test_replications_go_to_the_candidates_beside_the_limit():
    runs = select(roster(0.8), 20, 2000, tolerances=(0.01,)).state.tally.runs
    assert set(np.argsort(runs)[-2:]) == {6, 7}
    assert runs[10:].max() < runs[6:8].min() / 3


def test_a_small_budget_errs_on_the_feasible_side():
    winners = [select(roster(0.8), 20, 120, seed, tolerances=(0.01,)).winner for seed in range(100)]
    assert np.mean(np.array(winners) < 7) <= 0.03


def test_the_nearest_miss_is_first_when_nothing_is_feasible():
    for seed in range(20):
        choice = select(roster(1.5), 20, 800, seed, tolerances=(0.01,), limits=(1.5,)).choice
        assert (choice.ranking[0].candidate, choice.ranking[0].verdicts) == (19, ["fails"])
        assert not choice.guaranteed
        assert {standing.status for standing in choice.ranking[1:]} == {"infeasible"}


@pytest.mark.parametrize(("excess", "wrong"), [(0.0, "fails"), (0.101, "meets")])
def test_verdicts_at_the_edge_err_no_more_than_stated(excess, wrong):
    def model(i, shared, rng):
        return shared, excess + shared

    runs = [select(model, 1, 300, seed, tolerances=(0.1,), confidence=0.8) for seed in range(120)]
    assert np.mean([run.choice.ranking[0].verdicts == [wrong] for run in runs]) <= 0.2


def test_every_limit_must_hold():
    def model(i, shared, rng):
        return i + shared, (1, -1, -1, -1)[i] + shared, (-1, 1, -1, -1)[i] - shared

    ranking = select(model, 4, 2000, tolerances=(0.1, 0.1)).choice.ranking
    assert (ranking[0].candidate, ranking[0].verdicts) == (2, ["meets", "meets"])
    assert {standing.candidate for standing in ranking if standing.status == "infeasible"} == {0, 1}


def test_a_run_of_good_days_is_not_taken_for_a_noise_free_output():
    def model(i, shared, rng):
        return shared, 0.99 - (rng.random(len(shared)) < 0.97)

    runs = [select(model, 1, 200, seed, tolerances=(0.0,), limits=(0.99,)) for seed in range(40)]
    assert all(run.choice.ranking[0].verdicts != ["meets"] for run in runs)


def test_a_noise_free_output_on_its_limit_meets_it():
    def model(i, shared, rng):
        return shared, np.full(len(shared), 0.1 + 0.2 - 0.3)

    assert select(model, 1, 200, tolerances=(0.0,), limits=(0.3,)).choice.ranking[0].verdicts == ["meets"]


@pytest.mark.parametrize("favour_first", [False, True])
@pytest.mark.parametrize(("mean", "rate"), [(5.0, 0.9), (-1000.0, 0.5), (0.0, 1.0)])
def test_a_candidate_that_often_fails_loses_to_a_reliable_one(mean, rate, favour_first):
    for seed in range(20):
        choice = select(failing([mean, 5.1], [rate, 0]), 2, 200, seed, favour_first=favour_first).choice
        assert [(s.candidate, s.status) for s in choice.ranking] == [(1, "winner"), (0, "failing")]
        assert not choice.guaranteed
        assert "replications failed" in choice.notes[0]


@pytest.mark.parametrize(("rate", "least"), [(0.02, 0.9), (0.3, 0.75)])
def test_failures_everywhere_leave_the_ranking_standing(rate, least):
    model = failing(np.arange(10)[::-1] * 0.3, np.full(10, rate), 1.0)
    assert np.mean([select(model, 10, 400, seed).winner == 9 for seed in range(60)]) >= least


def finalists(*excesses):
    """The first is the cheapest. Each excess has a deviation of 1."""
    return lambda i, shared, rng: (np.full(len(shared), i + 1.0), excesses[i] + rng.normal(size=len(shared)))


def after_a_search(first, budget, seeds, **job):
    model = finalists(first, -2, -3, -4, -5)
    return [
        select(model, 5, budget, seed, favour_first=True, tolerances=(0.2,), **job) for seed in range(seeds)
    ]


def test_a_few_replications_seldom_overrule_a_model_that_vouches():
    assert sum(run.winner != 0 for run in after_a_search(0, 30, 100, vouched=True)) <= 5
    assert sum(run.winner != 0 for run in after_a_search(2, 30, 20, vouched=True)) == 20


def test_a_cheaper_point_beyond_a_limit_does_not_displace_a_vouched_one_by_luck():
    def model(i, shared, rng):
        return np.full(len(shared), [2.0, 1.0][i]), [-0.3, 0.25][i] + rng.normal(size=len(shared))

    job = {"favour_first": True, "tolerances": (0.2,), "vouched": True, "confirming": False}
    assert sum(select(model, 2, 30, seed, **job).winner for seed in range(100)) <= 2


def test_when_the_model_is_overruled_the_pick_falls_to_the_cheapest_that_it_has_far_inside():
    """Its few replications cannot show that it is feasible, and the dear start's can."""
    model = finalists(3, -0.5, -20)
    job = {"favour_first": True, "tolerances": (0.2,), "vouched": True}
    plain, safe = (
        sum(select(model, 3, 20, seed, safe=places, **job).winner == 1 for seed in range(30))
        for places in ((), (1,))
    )
    assert safe >= max(27, plain + 8), (plain, safe)


def test_a_vouched_candidate_gets_the_replications_that_show_it_feasible():
    plain, vouched = (
        sum(run.winner == 0 and run.choice.guaranteed for run in after_a_search(-0.4, 60, 40, vouched=flag))
        for flag in (False, True)
    )
    assert vouched >= max(26, plain + 6), (plain, vouched)


def test_vouching_does_not_make_a_false_verdict_likelier_than_stated():
    """The limits have 2.5% of the risk. Twice that would give 12 of 250."""
    runs = after_a_search(0.201, 30, 250, vouched=True)
    assert sum(run.winner == 0 and run.choice.ranking[0].verdicts == ["meets"] for run in runs) <= 9


def test_a_far_quieter_and_better_rival_is_not_charged_with_the_tail_of_the_recommendation():
    def model(i, shared, rng):
        return [1, 0.02][i] * np.exp(rng.normal(size=len(shared)))

    seen = (Precedent(variance=100, jump=50, freedom=100),)
    runs = [select(model, 2, 40, seed, favour_first=True, precedents=seen) for seed in range(20)]
    assert sum(run.winner for run in runs) >= 18
