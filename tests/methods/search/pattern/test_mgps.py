from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import surefoot
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples
from surefoot_methods.core.trial import iterations
from surefoot_methods.problems import get_problem
from surefoot_methods.search.pattern.mgps import MgpsRs
from surefoot_methods.space import Space

FIXED = {"initial_zone": 1, "boundary": "barrier", "model_step": False, "coarsening": 1}


def box(size, low=-5, high=5, **more):
    return {f"x{i}": {"low": low, "high": high, **more} for i in range(size)}


def context_of(space, budget, limits=0):
    return Context(space, budget, (space.start,), tolerances=(0.01,) * limits)


def search(context, function, noise, seed=0, excess=None, **options):
    rng = np.random.default_rng(seed)

    def run(x, count):
        misses = None if excess is None else rng.normal(excess(x), 0.05, (count, len(context.tolerances)))
        return Samples.of(x, function(x) + noise * rng.standard_normal(count), misses)

    def respond(stage):
        assert context.space.admits(stage.points).all()
        return list(map(run, stage.points, stage.counts))

    return [state for state, _ in iterations(MgpsRs(**options), context, respond, seed)]


def bowl(x):
    return float(((x - 1.3) ** 2).sum())


def test_the_fixed_schedule_decays_with_each_selection_and_updates_the_mesh_by_outcome():
    options = FIXED | {"coarsening": 9 / 8, "refinement": 64 / 81, "selection": "rinott"}
    states = search(context_of(Space(box(2, start=-4)), 3000), bowl, 0.2, **options)[:15]
    assert {state.log["success"] for state in states[1:]} == {"poll", None}
    for count, (before, after) in enumerate(pairwise(states), 1):
        assert after.log["indifference_zone"] == pytest.approx(0.95**count)
        assert after.log["significance"] == pytest.approx(0.4 * 0.95**count)
        assert after.mesh == pytest.approx(before.mesh * (9 / 8 if after.log["success"] else 64 / 81))
        assert (after.best == before.best).all() == (after.log["success"] is None)


@pytest.mark.parametrize(
    ("last", "selections"),
    [({"final_mesh_size": 2**-9}, 9), ({"final_significance": 0.2}, 14), ({"final_noise_ratio": 0.3}, 21)],
    ids=["mesh", "significance", "noise"],
)
def test_the_search_ends_when_the_last_of_the_three_conditions_holds(last, selections):
    space = Space(box(1, start=0))
    loose = {"final_mesh_size": 1, "final_significance": 0.9, "final_noise_ratio": 0, "first_stage": 2}

    def respond(stage):  # the start is always best, and every first stage has a deviation of 0.106
        pairs = zip(stage.points, stage.counts, strict=True)
        return [Samples.of(x, 5 * bool(x[0]) + np.resize([0.075, -0.075], n)) for x, n in pairs]

    *_, (state, _) = iterations(MgpsRs(**FIXED, **loose | last), context_of(space, 10_000), respond, 0)
    assert (state.stop, state.selections) == ("converged", selections)


@pytest.mark.parametrize(("trigger", "optimum"), [(0.75, [2.25, 2.25, 0]), (0.1, [1.5, 1.5, 1])])
def test_the_extended_poll_crosses_to_the_better_bowl_only_within_its_trigger(trigger, optimum):
    problem = get_problem("sriver-example")
    context = replace(context_of(problem.space, 3000), starts=(np.array([1.5, 1.5, 1]),))
    states = search(context, problem.true, 0, **FIXED, mesh_size=0.125, trigger=trigger)
    assert states[-1].best == pytest.approx(optimum)
    assert any(state.log.get("success") == "extended_poll" for state in states) == (trigger == 0.75)


def test_by_default_a_choice_is_found_whose_optimum_lies_far_away():
    def function(x):
        return ((x[:2] - [3, -3, 0][int(x[2])]) ** 2).sum() + [4, 0, 6][int(x[2])]

    context = context_of(Space(box(2, start=3) | {"k": {"choices": ["p", "q", "r"]}}), 1000)
    assert max(function(search(context, function, 0.5, seed)[-1].best) for seed in range(4)) < 1


@pytest.mark.parametrize("options", [FIXED, {}], ids=["fixed", "paced"])
def test_the_search_leaves_a_degenerate_corner_that_no_axis_improves(options):
    variables = {name: {"low": -4, "high": 4, "start": 0, "scale": 1} for name in "xyz"}
    space = Space(variables, ["x <= z", "-x <= z", "y <= z", "-y <= z"])
    end = search(context_of(space, 3000), lambda x: 1.5 * x[2] - x[0] - x[1], 0, **options)[-1]
    assert end.best == pytest.approx([4, 4, 4])
    assert end.stop == "converged"


def test_integers_that_sum_to_a_total_reach_their_optimum():
    space = Space(box(4, 0, 12, type="int"), ["x0 + x1 + x2 + x3 == 12"])
    end = search(context_of(space, 600), lambda x: np.abs(x - [7, 0, 4, 1]).sum(), 0.3)[-1]
    assert end.best.tolist() == [7, 0, 4, 1]


def test_switches_are_none_for_rinott_few_for_screening_and_many_for_sequential_selection():
    context = context_of(Space(box(2)), 5000)
    counts = [
        search(context, bowl, 1, **FIXED, selection=name)[-1].switches for name in ("rinott", "sas", "ssm")
    ]
    assert 0 == counts[0] < 10 * counts[1] < counts[2]


def test_the_surrogate_finds_a_basin_that_polling_misses():
    def two_basins(x):
        return min(((x + 3) ** 2).sum() + 8, ((x - 2) ** 2).sum() / 2)

    context = context_of(Space(box(2, start=-3, scale=0.5)), 1500)
    ends = [search(context, two_basins, 0.1, **FIXED, surrogate=flag)[-1].best for flag in (False, True)]
    assert two_basins(ends[1]) < 1 < two_basins(ends[0])


@pytest.mark.parametrize("options", [{}, {"selection": "sas", "surrogate": True}])
def test_the_defaults_search_alike_in_any_units(options):
    def end(width, height):
        context = context_of(Space(box(3, -5 * width, 5 * width, start=4 * width)), 500)
        return search(context, lambda x: height * bowl(x / width), height, **options)[-1].best / width

    assert end(2.0**20, 2.0**-30) == pytest.approx(end(1, 1))
    assert end(2.0**-20, 2.0**40) == pytest.approx(end(1, 1))


def test_a_few_hundred_replications_go_a_long_way_in_twenty_variables():
    context = context_of(Space(box(20, start=-3)), 400)
    assert bowl(search(context, bowl, 2)[-1].best) < 0.05 * bowl(context.space.start)


def test_a_thousand_choices_do_not_swallow_a_small_budget():
    space = Space(box(1, start=-4) | {"k": {"choices": list(range(1000))}})
    assert bowl(search(context_of(space, 300), lambda x: bowl(x[:1]), 0.1)[-1].best[:1]) < 0.5


def test_an_objective_without_a_floor_stays_finite():
    states = search(context_of(Space({"x": {"start": 0, "scale": 1}}), 3000), lambda x: -x[0], 0)
    assert 1e9 < states[-1].best[0] < 1e100


def test_other_starts_and_earlier_runs_are_tried_first():
    context, good = context_of(Space(box(2, start=-5, scale=0.01)), 30), np.array([1.3, 1.3])
    for informed in (
        replace(context, starts=(*context.starts, good)),
        replace(context, known=(Samples.of(good, [0.0]),)),
    ):
        assert bowl(search(informed, bowl, 0.1)[1].best) < 0.01


def test_common_random_numbers_are_used_and_cancel_shared_noise():
    rng, space = np.random.default_rng(0), Space(box(3, start=-4))

    def respond(stage):
        noise = rng.normal(0, 100, (stage.groups.max() + 1, stage.counts.max()))
        asked = zip(stage.points, stage.groups, stage.counts, strict=True)
        return [Samples.of(x, bowl(x) + noise[group, :count]) for x, group, count in asked]

    *_, (state, _) = iterations(MgpsRs(), replace(context_of(space, 400), common=True), respond, 0)
    assert bowl(state.best) < 1e-3


@pytest.mark.parametrize("start", [1, 20])
def test_the_finalists_lie_on_both_sides_of_a_limit(start):
    context = context_of(Space(box(1, 1, 20, type="int", start=start)), 400, limits=1)
    for seed in range(3):
        end = search(context, lambda x: x[0], 0, seed, excess=lambda x: 0.3 - 0.04 * x[0])[-1]
        sizes = {int(x[0]) for x in MgpsRs().finalists(context, end)}
        assert {7, 8} <= sizes


def test_the_cheapest_roster_that_meets_the_service_level_is_the_answer():
    def roster(x, seed):
        noise = np.random.default_rng([seed, x["n"]]).normal(0, 0.05)
        return {"cost": x["n"], "service": 0.5 + 0.04 * x["n"] + noise}

    job = {"minimize": "cost", "require": [{"output": "service", "at_least": 0.8, "tolerance": 0.01}]}
    variables = {"n": {"type": "int", "low": 1, "high": 20}}
    results = [
        surefoot.optimize(roster, variables, method="mgps-rs", budget=1000, seed=s, **job) for s in range(6)
    ]
    assert [result.best["n"] for result in results] == [8] * 6


@pytest.mark.parametrize("kind", ["int", "float"])
def test_six_shifts_follow_two_limits_from_an_infeasible_start(kind):
    wages, loads = np.array([1, 1, 1.2, 1.2, 1.5, 2]), np.array([3, 4, 5, 4, 3, 2])

    def excess(x):
        return np.exp(-x / loads).reshape(2, 3).mean(axis=1) - [0.15, 0.2]

    context = context_of(Space(box(6, 1, 20, type=kind, start=3)), 2500, limits=2)
    cheapest, safest = [], []
    for seed in range(15):  # about one search in eight stalls, and which one depends on the processor
        finalists = MgpsRs().finalists(context, search(context, lambda x: wages @ x, 0, seed, excess)[-1])
        cheapest.append(min((wages @ x for x in finalists if excess(x).max() <= 0.005), default=np.inf))
        safest.append(min(excess(x).max() for x in finalists))
    assert np.median(cheapest) < 1.15 * 46.3  # by enumeration
    assert np.median(safest) < -0.003


def test_a_limit_is_found_from_a_plateau_where_nothing_points_to_it():
    context = context_of(Space(box(2, 0, 100, start=5)), 1000, limits=1)
    end = search(context, np.sum, 0, excess=lambda x: min(0.8, (140 - x.sum()) / 20))[-1]
    assert end.best.sum() == pytest.approx(140, abs=2)


KINDS = {
    "float": {"low": -1, "high": 9},
    "open": {"start": 1e6, "scale": 1e-3},
    "int": {"type": "int", "low": 0, "high": 1},
    "log": {"type": "int", "low": 1, "high": 10**6, "log": True},
    "step": {"low": 0, "high": 7, "step": 0.3},
    "choice": {"choices": ["p", "q", "r"], "neighbours": {"p": ["q"], "q": []}},
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    kinds=st.lists(st.sampled_from(sorted(KINDS)), min_size=1, max_size=4),
    relation=st.sampled_from([None, "<=", "=="]),
    budget=st.integers(10, 120),
    limits=st.integers(0, 2),
    noise=st.sampled_from([0, 1, 1e100]),
    selection=st.sampled_from(["rinott", "sas", "ssm"]),
    surrogate=st.booleans(),
    schedule=st.sampled_from([{}, FIXED]),
)
def test_any_mix_of_variables_and_options_stays_in_the_space(
    kinds, relation, budget, limits, noise, selection, surrogate, schedule
):
    variables = {f"x{i}": KINDS[kind] for i, kind in enumerate(kinds)}
    if kinds[0] == "choice" and len(kinds) > 1:
        variables["x1"] = variables["x1"] | {"when": {"x0": ["q"]}}
    start = Space(variables).start
    tied = [i for i, kind in enumerate(kinds) if kind in ("float", "int", "step")]
    total = f"{' + '.join(f'x{i}' for i in tied)} {relation} {start[tied].sum():.1f}"
    context = context_of(Space(variables, [total] if relation and tied else []), budget, limits)
    options = {"selection": selection, "surrogate": surrogate, **schedule}
    end = search(context, bowl, noise, excess=(lambda x: 1 - x[-1]) if limits else None, **options)[-1]
    assert context.space.admits(np.array(MgpsRs().finalists(context, end))).all()
