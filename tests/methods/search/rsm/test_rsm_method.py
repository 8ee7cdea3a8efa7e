"""Automated RSM: its steps, its stopping rules, the papers' presets and the default."""

import json
from dataclasses import replace
from itertools import islice, pairwise
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from surefoot_methods.core.method import Context
from surefoot_methods.core.trial import drive, independent, iterations
from surefoot_methods.errors import InvalidJob
from surefoot_methods.problems import get_problem
from surefoot_methods.search.rsm.experiment import Experiment
from surefoot_methods.search.rsm.line_search import line_search, steepest_path
from surefoot_methods.search.rsm.method import Rsm
from surefoot_methods.search.rsm.recipes import RECIPES, Preset
from surefoot_methods.search.rsm.region import RegionOfInterest
from surefoot_methods.search.rsm.state import Reading
from surefoot_methods.space import Space


def box(dimension, constraints=(), **changes):
    return Space(
        {f"x{i}": {"low": -4, "high": 7, "start": 5} | changes for i in range(dimension)}, constraints
    )


def plain(*start):
    return Space({f"x{i}": {"start": value, "scale": 1} for i, value in enumerate(start)})


def noisy(function, noise, seed, space=None):
    rng = np.random.default_rng(seed)

    def draw(x, count):
        assert space is None or space.contains(x)
        return function(x) + noise * rng.standard_normal(count)

    return independent(draw)


def search(method, space, function, noise=1.0, budget=2000, seed=0):
    """Each state, with the replications spent."""
    context = Context(space, budget, (space.start,))
    method.check(context)
    return iterations(method, context, noisy(function, noise, seed, space), seed)


def states(*arguments, **keywords):
    return [state for state, _ in search(*arguments, **keywords)]


def after(count, *arguments, **keywords):
    return next(islice(search(*arguments, **keywords), count, None))


def bowl(x):
    return float(x @ x)


def quartic(x):
    return 100 * float(x[0] + x[1]) ** 4 + bowl(x)


def test_every_preset_has_a_recipe():
    assert list(get_args(Preset)) == list(RECIPES)


@pytest.mark.parametrize("order", [1, 2])
def test_both_tests_reject_a_true_hypothesis_one_time_in_twenty(order):
    space = box(2, start=7)  # in a corner, where the design moves and some of its points coincide
    respond, rejected = noisy(lambda _: 0.0, 1, seed=order), []
    for _ in range(1000):
        experiment = Experiment(
            RECIPES["nicolai-1"], RegionOfInterest(space, space.start, space.scale), 99, 99
        )
        centre, _ = drive(experiment.read_centre(space.start), respond)
        model, _ = drive(experiment.model(centre, order), respond)
        rejected.append([not model.fits, model.significant])
    assert np.mean(rejected, axis=0) == pytest.approx([0.05, 0.05], abs=0.02)


def descend(rule, heights, parallelism=1, allowance=1000):
    """A line search from 0, where the mean is 10, along steps whose means are `heights`."""
    space = plain(0)
    recipe = replace(RECIPES["nicolai-1"], line_search=rule)
    experiment = Experiment(recipe, RegionOfInterest(space, space.start, space.scale), allowance, allowance)
    centre = Reading(x=space.start, count=5, mean=10, squares=10)
    scatter = np.array([0.0, -2, -1, 1, 2])
    respond = independent(lambda x, count: [*heights, *[99] * 50][round(x[0]) - 1] + scatter[:count])
    return drive(line_search(experiment, centre, np.array([-1.0]), parallelism), respond)


@pytest.mark.parametrize("parallelism", [1, 16])
@pytest.mark.parametrize(
    ("rule", "lowest", "steps"),
    [("1-in-a-row", 2, 3), ("2-in-a-row", 4, 6), ("myers-khuri", 7, 9), ("3-in-a-row", 7, 10)],
)
def test_each_rule_ends_the_line_search_where_it_should(rule, lowest, steps, parallelism):
    descent, spent = descend(rule, [9, 8, 8.5, 7, 7.5, 8, 6, 7, 8, 9], parallelism)
    assert (descent.x[0], descent.steps, descent.ended_by) == (lowest, steps, rule)
    assert parallelism > 1 or spent == steps * (5 if rule == "myers-khuri" else 1)


def test_a_line_search_leaves_room_for_the_next_centre():
    descent, spent = descend("3-in-a-row", range(9, -40, -1), allowance=12)
    assert (descent.x[0], descent.ended_by, spent) == (7, "budget", 7)


def test_the_path_follows_a_bound_to_the_corner():
    space = Space({"a": {"low": 0, "high": 10, "start": 0.6}, "b": {"low": 0, "high": 10, "start": 2.4}})
    path = steepest_path(RegionOfInterest(space, space.start, np.ones(2)), np.array([3.0, 4.0]), 1.0)
    assert np.array(list(path)) == pytest.approx(np.array([[0, 1.6], [0, 0.8], [0, 0]]))


@pytest.mark.parametrize(
    ("preset", "widths"),
    [
        ("neddermeijer-1", [1, 0.5, 0.25]),
        ("neddermeijer-2", [1, 0.9, 0.81]),
        ("neddermeijer-4", [1, 1, 0.5]),
        ("nicolai-1", [1, 0.5, 0.25]),
        ("nicolai-7", [1, 0.9, 0.81]),
    ],
)
def test_a_minimum_inside_the_region_shrinks_it(preset, widths):
    found = states(Rsm(preset=preset, tolerance=1e-300), plain(0.5, -0.25), bowl, noise=0, budget=60)
    assert [state.run.widths[0] for state in found[:3]] == pytest.approx(widths)
    assert found[1].run.x == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("preset", "radius", "order"), [("nicolai-1", 3**0.5, 1), ("neddermeijer-1", 2**0.5, 2)]
)
def test_a_minimum_outside_the_region_leads_to_the_ridge_point(preset, radius, order):
    state, _ = after(1, Rsm(preset=preset), plain(9, 0, 0), bowl, noise=0)
    assert state.run.x == pytest.approx([9 - radius, 0, 0], abs=1e-9)
    assert (state.run.order, state.log["step"]) == (order, "ridge")


@pytest.mark.parametrize(
    ("preset", "noise", "width", "precision"),
    [("nicolai-1", 1, 1, 1 / 0.95), ("nicolai-2", 1, 0.5, 1), ("nicolai-1", 0, 0.5, 1)],
)
def test_lack_of_fit_reduces_the_noise_or_shrinks_the_region(preset, noise, width, precision):
    state, _ = after(1, Rsm(preset=preset), plain(1, 1), quartic, noise)
    assert [*state.run.x, state.run.widths[0], state.run.precision] == pytest.approx([1, 1, width, precision])


def test_the_log_holds_the_fit_the_tests_and_the_reason():
    state, spent = after(1, Rsm(preset="nicolai-1"), plain(0.5, -0.25), bowl, noise=0)
    log = json.loads(json.dumps(state.log, allow_nan=False))
    assert log["first_order"]["lack_of_fit_p"] < 0.05 < log["second_order"]["lack_of_fit_p"]
    assert log["second_order"]["linear"] == pytest.approx([1, -0.5])
    assert log["canonical"] == {"kind": "minimum", "eigenvalues": pytest.approx([1, 1])}
    assert "shrink" in log["reason"]
    assert (state.shape.shape, spent) == ((8, 2), 5 + 4 + 4 + 5)


@pytest.mark.parametrize(("name", "printed"), [("box", 216), ("penalty-1", 1932), ("brown-dennis", 448)])
def test_rsm1_closes_the_gap_in_the_evaluations_that_table_7_prints(name, printed):
    problem = get_problem(f"neddermeijer-{name}")
    found = states(Rsm(preset="neddermeijer-1"), problem.space, problem.true, budget=2500)
    gaps = np.array([problem.true(state.best) - problem.optimum for state in found])
    dimension = problem.space.dimension
    assert (np.argmax(gaps < 0.05 * gaps[0]) + 1) * (2**dimension + 2 * dimension + 4) == printed


def test_a_version_after_fu_ends_at_its_first_adequate_quadratic():
    _, last = states(Rsm(preset="fu-1"), plain(9, 0), bowl, noise=0)
    assert last.stop == "first_quadratic"


def test_improve_ends_a_run_after_so_many_iterations_without_change():
    found = states(Rsm(preset="nicolai-1", patience=4), plain(0, 0), lambda _: 3.0, noise=0)
    assert (len(found) - 1, found[-1].stop) == (4, "no_improvement")


def test_improve_waits_while_the_centre_keeps_falling():
    found = states(Rsm(preset="neddermeijer-1", patience=1), plain(99, 0), bowl, noise=0.01, budget=300)
    assert found[-1].stop == "budget"


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_converge_ends_a_run_at_its_first_short_move_in_any_unit(unit):
    space = Space({name: {"start": 3 * unit, "scale": unit} for name in "ab"})
    found = states(Rsm(preset="neddermeijer-1", tolerance=0.01), space, lambda x: bowl(x / unit), noise=1e-3)
    moves = [np.linalg.norm(new.run.x - old.run.x) / unit / 2**0.5 for old, new in pairwise(found)]
    assert found[-1].stop == "converged"
    assert moves[-1] < 0.01 < min(moves[:-1])


def test_maxeval_ends_each_run():
    *_, (last, spent) = search(Rsm(run_budget=100, restart=2), box(2), bowl)
    assert last.stop == "run_budget"
    assert [80 < run["replications"] <= 100 for run in last.log["runs"]] == [True] * 3
    assert sum(run["replications"] for run in last.log["runs"]) == spent


@pytest.mark.parametrize("origin", ["best", "start", "random"])
def test_a_restart_has_the_first_size_and_begins_where_it_is_told(origin):
    space = box(2)
    found = states(Rsm(preset="nicolai-2", restart=True, restart_from=origin), space, bowl, budget=9000)
    fresh = next(state for state in found if state.earlier)
    assert (fresh.run.widths == space.scale).all()
    assert (fresh.run.x == fresh.best).all() == (origin == "best")
    assert (fresh.run.x == space.start).all() == (origin == "start")
    assert found[-1].value <= fresh.value


def two_wells(x):
    return float(min(bowl(x - 5), bowl(x + 1) - 5))


def test_random_restarts_find_a_deeper_well_and_every_run_is_a_finalist():
    space, method = box(2, scale=0.5), Rsm(restart=5, restart_from="random")
    last = states(method, space, two_wells, noise=0.3, budget=1200)[-1]
    heights = [two_wells(x) for x in method.finalists(Context(space, 1200, (space.start,)), last)]
    assert len(heights) == 6
    assert heights[0] < -4.8
    assert max(heights) == pytest.approx(0, abs=0.2)


def test_a_search_that_ran_out_goes_on_when_the_budget_grows():
    space = box(2)
    *_, (last, spent) = search(Rsm(), space, bowl, budget=100)
    context = Context(space, 400, (space.start,), spent=spent)
    steps = Rsm().iterate(context, last.but(stop=None), np.random.default_rng(0))
    resumed, more = drive(steps, noisy(bowl, 1, 1))
    assert (last.stop, resumed.stop) == ("budget", None)
    assert more > 0


MIXED = Space(
    {
        "a": {"type": "int", "low": 0, "high": 4},
        "b": {"low": 0, "high": 1},
        "c": {"type": "int", "low": 0, "high": 1},
    }
)
SLAB = box(3, ["2.999 <= x0 + x1 + x2 <= 3.001"], start=None)
# The space, a function whose least value is 0, the noise, the budget, and the mean error to beat.
JOBS = {
    "one variable": (box(1), bowl, 1, 100, 0.05),
    "loud": (box(2), bowl, 20, 1000, 0.5),
    "twenty variables": (box(20), bowl, 5, 1000, 1),
    "unequal": (box(3), lambda x: x**2 @ [1, 30, 1000] + x[0] ** 4, 1, 1000, 0.1),
    "lopsided": (box(3), lambda x: (np.exp(x) - x - 1).sum(), 0.5, 1000, 0.1),
    "kinked": (box(3), lambda x: np.abs(x).sum(), 0.5, 1000, 0.2),
    "corner": (box(4, start=7), lambda x: (x + 4).sum(), 1, 300, 0.05),
    "constraint": (box(3, ["x0 + x1 + x2 >= 6"]), lambda x: x**2 @ [1, 2, 2] - 18, 1, 500, 0.05),
    "thin slab": (SLAB, lambda x: bowl(x - [3, 0, 0]), 1, 500, 0.1),
    "kinked grid": (MIXED, lambda x: 30 * abs(x[0] - 1) + 20 * (x[1] - 0.3) ** 2 + 1 - x[2], 1, 1000, 0.1),
    "far": (plain(1000, -2000), bowl, 1, 500, 0.05),
    "cliff": (box(2), lambda x: bowl(x) if x[0] < 6 else 1e4, 1, 600, 0.1),
}


@pytest.mark.parametrize("name", JOBS)
def test_the_default_ends_well_within_the_noise_of_the_optimum(name):
    space, function, noise, budget, limit = JOBS[name]
    errors = [function(states(Rsm(), space, function, noise, budget, seed)[-1].best) for seed in range(8)]
    assert np.mean(errors) < limit


@pytest.mark.parametrize(("unit", "worth"), [(2.0**-40, 2.0**100), (2.0**60, 2.0**-100)])
def test_the_default_does_not_depend_on_the_units(unit, worth):
    space = box(3, low=-4 * unit, high=7 * unit, start=5 * unit)
    scaled = states(Rsm(), space, lambda x: worth * bowl(x / unit), worth, 400)[-1]
    assert scaled.best / unit == pytest.approx(states(Rsm(), box(3), bowl, 1, 400)[-1].best, abs=1e-6)


def test_without_noise_the_default_converges_and_stops_early():
    problem = get_problem("rosenbrock")
    *_, (last, spent) = search(Rsm(), problem.space, problem.true, noise=0, budget=20_000)
    assert (last.stop, last.best) == ("region_size", pytest.approx([1, 1], abs=1e-4))
    assert spent < 5000


@pytest.mark.parametrize(
    ("method", "dimension", "budget", "message"),
    [
        (Rsm(), 2, 14, "budget: the search gets 14, .* needs 15 replications"),
        (Rsm(restart=3), 2, 50, "in each of 4 runs"),
        (Rsm(preset="nicolai-1"), 10, 1000, "needs 1055 replications; .* design: fractional"),
        (Rsm(preset="nicolai-1"), 13, 10**9, "method.design: there are 13 variables.* design: fractional"),
        (Rsm(), 61, 10**9, "at most 60; use method: auto"),
        (Rsm(run_budget=5), 2, 1000, "method.run_budget: it is 5"),
    ],
)
def test_a_job_that_cannot_run_is_refused_with_the_remedy(method, dimension, budget, message):
    with pytest.raises(InvalidJob, match=message):
        search(method, box(dimension), bowl, budget=budget)


def test_a_fraction_lets_a_preset_take_more_variables():
    last = states(Rsm(preset="nicolai-4", design="fractional"), box(13), bowl, budget=1000)[-1]
    assert bowl(last.best) < 5


@pytest.mark.parametrize(
    "option", [{"preset": "nicolai-9"}, {"restart": -1}, {"patience": True}, {"tolerance": 0}]
)
def test_a_bad_option_is_refused(option):
    with pytest.raises(ValidationError, match=next(iter(option))):
        Rsm(**option)


VARIABLES = [
    {"low": -4, "high": 7, "start": 7},
    {"low": 0, "high": 1e-9},
    {"low": 1e12, "high": 1e12 + 1},
    {"low": 1e-3, "high": 1e3, "log": True},
    {"low": 0, "high": 1, "step": 0.3, "start": 0},
    {"low": 0, "high": 1, "scale": 50},
    {"start": 0, "scale": 1e-3, "low": 0},
    {"type": "int", "low": 0, "high": 1},
    {"type": "int", "low": 1, "high": 500, "log": True, "start": 2},
]
SHAPES = [bowl, np.sum, lambda z: -bowl(z), lambda z: float(z.sum() > 1), lambda z: 1e200 * float(z[0] > 0)]


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=4),
    st.sampled_from(SHAPES),
    st.sampled_from([0, 1]),
    st.sampled_from(["adaptive", "nicolai-5", "neddermeijer-1"]),
    st.sampled_from([0, 1]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_search_keeps_to_the_space_and_writes_a_finite_log(variables, shape, noise, preset, constraints):
    space = Space(
        {"y": VARIABLES[0]} | {f"x{i}": v for i, v in enumerate(variables)}, ["y <= x0 + 3"][:constraints]
    )
    found = states(Rsm(preset=preset), space, lambda x: shape((x - space.start) / space.scale), noise, 250)
    assert len(found) > 1
    assert all(space.contains(state.best) for state in found)
    assert all(json.loads(json.dumps(state.log, allow_nan=False))["reason"] for state in found[1:])
