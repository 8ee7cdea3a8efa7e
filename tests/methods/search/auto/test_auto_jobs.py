"""`auto` in whole jobs: limits, failures, what is known, and more budget."""

import numpy as np
import pytest
from auto_support import bowl, box, context_for, normal, own_stream, states

import surefoot
from surefoot_methods.core.sampling import Samples
from surefoot_methods.core.trial import iterations
from surefoot_methods.search.auto import Auto

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def vector(point):
    return np.array([point[name] for name in sorted(point)], dtype=float)


def cheapest(service, variables, budget, seed=0, tolerance=0.01):
    """The least sum of the variables at which each output of `service` is at least 0.8."""

    def simulate(point, seed):
        rng, x = own_stream(point, seed), vector(point)
        return {"cost": x.sum()} | {name: level + rng.normal(0, 0.05) for name, level in service(x).items()}

    require = [
        {"output": name, "at_least": 0.8, "tolerance": tolerance} for name in service(np.ones(len(variables)))
    ]
    return surefoot.optimize(simulate, variables, minimize="cost", require=require, budget=budget, seed=seed)


def test_a_continuous_optimum_lies_on_the_limit_and_is_confirmed():
    result = cheapest(lambda x: {"service": 0.8 * x.prod()}, box(2, 0.1, 5, 0.3), 1200)
    assert result.requirements[0].verdict == "meets"
    assert 1.98 < vector(result.best).sum() < 2.06


def test_six_integer_shifts_meet_two_limits_from_an_infeasible_start():
    demand = np.array([4, 8, 12, 10, 7, 3])

    def service(x):
        served = demand * -np.expm1(-2 * x / demand)
        return {"day": served[:3].sum() / 24, "night": served[3:].sum() / 20}

    result = cheapest(service, box(6, 0, 30, 2, "int"), 1500)
    assert min(service(vector(result.best)).values()) >= 0.79
    assert vector(result.best).sum() <= 39  # at least 0.805 x 44 = 35.4 are needed


def test_a_limit_that_nothing_meets_gives_the_nearest_miss():
    result = cheapest(lambda x: {"service": x.sum() / 4}, box(2, 0, 1, 0.3), 300)
    assert result.requirements[0].verdict == "fails"
    assert vector(result.best).sum() > 1.9


def test_finalists_are_bolder_and_safer_than_the_answer():
    rng, context = np.random.default_rng(0), context_for(box(2, 0, 3, 0.2), 500, tolerances=(0.01,))

    def respond(stage):
        return [
            Samples.of(x, np.full(n, x.sum()), 1 - x.prod() + rng.normal(0, 0.1, (n, 1)))
            for x, n in zip(stage.points, stage.counts, strict=True)
        ]

    *_, (state, _) = iterations(Auto(), context, respond, 0)
    slacks = [x.prod() - 1 for x in Auto().finalists(context, state)]
    assert 0 < slacks[0] < 0.1
    assert min(slacks) < 0.005 < slacks[0]
    assert max(slacks) > 0.1


def test_finalists_are_distinct_points_of_the_space_with_the_best_first():
    context = context_for({**box(2, -5, 5, -3, "int"), "y": {"low": 0, "high": 3}}, 200)
    state = states(normal(bowl), context)[-1]
    found = Auto().finalists(context, state)
    assert (found[0] == state.best).all()
    assert 3 <= len({context.space.key(x) for x in found}) == len(found)
    assert context.space.admits(np.array(found)).all()


@pytest.mark.parametrize(
    ("fails", "least"),
    [(lambda x, rng: x[0] + x[1] > 1, 0.5), (lambda x, rng: rng.random() < 0.1, 0)],
    ids=["in a region", "at random"],
)
def test_failures_neither_attract_nor_blind_the_search(fails, least):
    def simulate(point, seed):
        rng, x = own_stream(point, seed), vector(point)
        if fails(x, rng):
            raise RuntimeError("unstable")
        return bowl(x) + rng.normal(0, 0.1)

    best = vector(surefoot.optimize(simulate, box(3, -4, 4, -2), budget=700, seed=1).best)
    assert least <= bowl(best) < least + 0.25


def narrow_well(x):
    return min(bowl(x) / 10, 50 * ((x + 4) ** 2).sum() - 5)


def test_the_best_of_several_starts_leads():
    starts = (np.array([2.0, 2]), np.array([0.0, 4]), np.array([-4.1, -3.9]))
    context = context_for(box(2, -5, 5, 2), 300, starts=starts)
    assert narrow_well(states(normal(narrow_well, 0.1), context)[-1].best) < -4.8


def test_earlier_runs_guide_the_search():
    points = [*np.random.default_rng(0).uniform(-5, 5, (3000, 2)), np.array([-4.1, -3.9])]
    known = tuple(Samples.of(x, [narrow_well(x)]) for x in points)
    context = context_for(box(2, -5, 5, 2), 200, known=known)
    assert narrow_well(states(normal(narrow_well, 0.1), context)[-1].best) < -4.8


def test_more_budget_sharpens_the_answer():
    study, gaps = surefoot.Study(box(5, -5, 5, -3), budget=60, seed=2), []
    for budget in (60, 900):
        if gaps:
            study.extend(budget)
        while trials := study.ask():
            for trial in trials:
                study.tell(trial, bowl(vector(trial.x)) + own_stream(trial.x, trial.seed).normal(0, 3))
        gaps.append(bowl(vector(study.result().best)))
    assert gaps[1] < min(gaps[0], 0.15)


def test_too_many_choices_are_refused_before_any_run():
    variables = {name: {"choices": list(range(700))} for name in "abc"}
    with pytest.raises(surefoot.InvalidJob, match=r"2,100 choices.*mgps-rs"):
        surefoot.optimize(lambda x, seed: 0, variables, budget=100)
