import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from selection_rig import Run, normal, select

from surefoot_methods.selection import SelectionState
from surefoot_methods.selection.bounds import Estimates, tail_within
from surefoot_methods.selection.kn import Screening, squared_constant

STEPS = np.arange(10)[::-1] * 0.2
SLIPPAGE = np.append(np.full(4, 0.5), 0.0)


def lognormal(means):
    return lambda i, shared, rng: means[i] + np.exp(shared)


def events(chances):
    return lambda i, shared, rng: 1.0 * (rng.random(len(shared)) < chances[i])


def statuses(run):
    return {standing.candidate: standing.status for standing in run.choice.ranking}


def test_kn_constant_matches_a_hand_calculation():
    # eta = ((0.1 / 9) ** (-2 / 9) - 1) / 2 = 0.85908
    assert squared_constant(10, 10, 0.95) == pytest.approx(2 * 0.85908 * 9, abs=1e-3)


def test_an_anytime_bound_survives_a_look_after_every_replication():
    values, n = np.random.default_rng(0).normal(size=(2000, 1000)), np.arange(1.0, 1001)
    means = values.cumsum(axis=1) / n
    errors = np.sqrt(np.abs((values**2).cumsum(axis=1) / n - means**2) / np.maximum(n - 1, 1))
    unit = Estimates(0 * n, np.ones(len(n)), n, n - 1, 0 * n, 0 * n, 0 * n, n < 0, n < 0)

    def ever_wrong(tail=0.05, first=1, **options):
        return (means > errors * unit.margin(tail, "below", **options))[:, first:].any(axis=1).mean()

    with np.errstate(invalid="ignore"):
        assert 0.01 < ever_wrong(anytime=True) < 0.05
        assert ever_wrong() > 0.3
        assert 0.03 < ever_wrong(tail_within(0.05, 10), first=99) < 0.055


def test_kn_decides_the_same_in_blocks_as_stage_by_stage():
    for seed in range(10):
        values = STEPS[:, None] + np.random.default_rng(seed).normal(size=(10, 400))
        single = start = Screening.start(values[:, :10], 0.3, 0.95)
        while not single.finished:
            single = single.screen(values[single.survivors, single.stages, None])
        assert start.screen(values[start.survivors, 10:]).survivors.tolist() == single.survivors.tolist()


@pytest.mark.parametrize(
    ("model", "zone", "common"),
    [
        (normal(SLIPPAGE, [1, 2, 1, 0.5, 2]), 0.499, False),
        (normal(SLIPPAGE, correlation=0.7), 0.499, True),
        (lognormal(SLIPPAGE), 0.499, False),
        (events(0.02 + SLIPPAGE / 10), 0.0499, False),
    ],
    ids=["unequal variances", "common seeds", "lognormal", "rare events"],
)
def test_the_best_is_found_when_it_leads_by_just_the_zone(model, zone, common):
    runs = [select(model, 5, 10**5, seed, indifference_zone=zone, common=common) for seed in range(120)]
    assert all(run.choice.guaranteed for run in runs)
    assert np.mean([run.winner == 4 for run in runs]) >= 0.94


def test_common_seeds_shorten_kn():
    model = normal(STEPS, correlation=0.9)
    shared, apart = (select(model, 10, 10**5, indifference_zone=0.1, common=c) for c in (True, False))
    assert shared.choice.procedure == apart.choice.procedure == "kn"
    assert 2 * shared.spent < apart.spent


@pytest.mark.parametrize(
    ("means", "budget", "options"),
    [
        ([0.3, 0.0], 16, {}),
        ([0.15, 0.0], 200, {}),
        (SLIPPAGE / 2, 300, {"common": True}),
        (SLIPPAGE, 30, {"favour_first": True}),
        (SLIPPAGE / 2, 200, {"favour_first": True}),
    ],
)
def test_the_zone_that_a_budget_buys_holds(means, budget, options):
    runs = [select(normal(means), len(means), budget, seed, **options) for seed in range(80)]
    zones = np.array([run.choice.indifference_zone for run in runs])
    assert np.mean([means[run.winner] for run in runs] <= zones) >= 0.93
    assert np.median(zones) < 10 * (len(means) / budget) ** 0.5


def test_ocba_beats_equal_shares():
    rng = np.random.default_rng(0)
    equal = ((STEPS + rng.normal(size=(5000, 10)) / 30**0.5).argmin(axis=1) == 9).mean()
    assert np.mean([select(normal(STEPS), 10, 300, seed).winner == 9 for seed in range(100)]) > equal + 0.08


def test_shared_seeds_that_oppose_two_candidates_do_not_narrow_the_zone():
    def model(i, shared, rng):
        return (0.3, 0)[i] + (1, -1)[i] * shared

    runs = [select(model, 2, 16, seed, common=True) for seed in range(500)]
    assert np.mean([run.winner == 1 or run.choice.indifference_zone >= 0.3 for run in runs]) >= 0.93


@pytest.mark.parametrize("zone", [None, 0.1])
@pytest.mark.parametrize("common", [False, True])
@pytest.mark.parametrize("scale", [1e-18, 1e12, 1e149])
def test_the_scale_of_the_output_changes_no_decision(scale, common, zone):
    plain = select(normal(STEPS), 10, 600, indifference_zone=zone, common=common)
    scaled = select(
        normal(STEPS * scale, scale), 10, 600, indifference_zone=zone and zone * scale, common=common
    )
    assert (scaled.winner, scaled.spent) == (plain.winner, plain.spent)
    assert scaled.choice.indifference_zone / scale == pytest.approx(plain.choice.indifference_zone)


@pytest.mark.parametrize("zone", [None, 1e-9])
@pytest.mark.parametrize("model", [normal([5.3, 2.1, 2.1], 0), normal([5.3, 2.1, 2.1], correlation=1)])
def test_exact_ties_end_after_a_watch_and_are_named(model, zone):
    run = select(model, 3, 10**6, indifference_zone=zone, common=True)
    assert 2000 < run.spent < 8000
    assert run.choice.guaranteed
    assert statuses(run) == {1: "winner", 2: "near_tie", 0: "worse"}
    assert "Nearly tied with candidate 2: candidate 3." in run.choice.remarks


def test_one_candidate_costs_nothing():
    run = select(normal([1.0]), 1, 100)
    assert (run.spent, run.choice.guaranteed, run.choice.indifference_zone) == (0, True, 0)


@pytest.mark.parametrize("budget", [0, 4, 10, 15])
def test_too_small_a_budget_claims_nothing(budget):
    run = select(normal(STEPS), 10, budget)
    assert (run.state.stop, run.choice.guaranteed, run.choice.indifference_zone) == ("budget", False, None)
    assert list(statuses(run).values()).count("not_run") == (max(10 - budget, 0) if budget else 9)
    assert "too few" in run.choice.notes[0]


def test_an_interrupted_selection_ranks_but_does_not_guarantee():
    run = Run(normal(STEPS * 5), 10, 10**4, indifference_zone=0.01)
    run.step()
    assert run.state.stop is None
    assert (run.choice.ranking[0].candidate, run.choice.guaranteed) == (9, False)
    assert "stopped before its end" in run.choice.notes[0]


def test_a_short_budget_names_the_contenders_and_forecasts_the_rest():
    ratios = []
    for seed in range(20):
        run = select(normal(STEPS), 10, 400, seed, indifference_zone=0.1)
        cut, spent = run.choice, run.spent
        assert not cut.guaranteed
        assert "in_contention" in statuses(run).values()
        assert "Still in contention" in cut.notes[0]
        assert run.extend(10**6).choice.guaranteed
        ratios.append((run.spent - spent) / cut.more_replications)
    assert 0.3 < np.median(ratios) < 1


def test_a_plainly_worse_survivor_of_kn_is_not_called_a_contender():
    run = select(normal([0, 0.01, 3]), 3, 150, indifference_zone=0.001)
    assert len(run.state.screening.survivors) == 3
    assert statuses(run)[2] == "worse"


def test_more_budget_narrows_the_zone():
    run = select(normal(np.zeros(4)), 4, 20)
    zones = [run.choice.indifference_zone] + [run.extend(b).choice.indifference_zone for b in (400, 40_000)]
    assert zones[0] > zones[1] > 4 * zones[2] > 0


def test_a_lucky_run_is_explained():
    run = select(normal([0.0, 2.0], [0.1, 5]), 2, 2000)
    assert run.choice.ranking[1].luckiest < run.choice.ranking[0].luckiest
    assert "best single run came from candidate 2, but that was luck" in run.choice.remarks[-1]


def test_a_search_is_overruled_by_evidence_and_not_by_noise():
    def kept(means, **options):
        return np.mean([select(normal(means), 5, 30, seed, **options).winner == 0 for seed in range(150)])

    assert kept([0, 0.1, 0.1, 0.2, 3], favour_first=True) > 0.88
    assert kept([0, 0.1, 0.1, 0.2, 3]) < 0.5
    assert kept([3, 0.1, 0.1, 0.2, 3], favour_first=True) < 0.03


@pytest.mark.parametrize("zone", [None, 0.1])
def test_every_round_but_the_last_fills_the_workers(zone):
    run, sizes = Run(normal([0, 0.05]), 2, 3000, parallelism=64, indifference_zone=zone), []
    while run.state.stop is None:
        sizes.append(run.step())
    assert min(sizes[:-1]) >= 64


def test_state_does_not_grow_with_the_replications():
    small, large = (select(normal(np.zeros(5)), 5, budget, common=True) for budget in (10**3, 10**6))
    assert large.spent == 10**6
    assert len(large.state.model_dump_json()) < 5 * len(small.state.model_dump_json())


def awkward(kind, limits):
    def model(i, shared, rng):
        values = {
            "normal": i / 3 + shared,
            "constant": np.full(len(shared), float(i % 2)),
            "counts": np.floor(np.abs(shared) * (i % 3)),
            "failing": np.where(rng.random(len(shared)) < i % 3 / 2, np.nan, shared),
            "broken": shared * np.nan,
        }[kind]
        return values, *[0.5 - i / 4 + shared * limit for limit in range(limits)]

    return model


@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    kind=st.sampled_from(["normal", "constant", "counts", "failing", "broken"]),
    candidates=st.integers(1, 12),
    budgets=st.lists(st.integers(0, 250), min_size=1, max_size=2).map(sorted),
    limits=st.integers(0, 2),
    options=st.fixed_dictionaries(
        {
            "common": st.booleans(),
            "favour_first": st.booleans(),
            "indifference_zone": st.sampled_from([None, 0.2]),
            "parallelism": st.sampled_from([1, 16]),
            "confidence": st.sampled_from([0.5, 0.95, 0.9999]),
        }
    ),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_job_keeps_its_budget_and_resumes_from_json(kind, candidates, budgets, limits, options):
    straight, restored = (
        Run(awkward(kind, limits), candidates, budgets[0], tolerances=(0.0,) * limits, **options)
        for _ in range(2)
    )
    while restored.state.stop is None:
        assert restored.choice.ranking[0].candidate == restored.winner
        restored.step()
        restored.state = SelectionState.model_validate_json(restored.state.model_dump_json())
    choice = restored.extend(budgets[-1]).choice
    assert choice == straight.finish().extend(budgets[-1]).choice
    assert sorted(standing.candidate for standing in choice.ranking) == list(range(candidates))
    assert sum(standing.replications for standing in choice.ranking) == restored.spent
    assert choice.guaranteed != bool(choice.notes)
    assert "NaN" not in choice.model_dump_json()
    assert "Infinity" not in choice.model_dump_json()
