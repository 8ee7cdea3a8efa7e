"""Whole jobs over orders, subsets and switches, and under curved constraints."""

import itertools
import math

import numpy as np
import pytest
from support.in_memory import results, solve
from support.models import Recorder, noise

from benchmarks.discrete.problems import PROBLEMS
from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.discrete.belief import NOISE, SEED, Belief
from surefoot_methods.search.discrete.features import families
from surefoot_methods.search.discrete.tried import ALONE, Visits
from surefoot_methods.space import Space

ORDER = {"order": {"type": "permutation", "items": list(range(8))}}
WANTED = [5, 2, 7, 0, 3, 6, 1, 4]
WORTH = np.array([3, 9, 1, 7, 5, 8, 2, 6, 4, 10, 0, 11])


def inversions(x):
    return sum(x["order"].index(a) > x["order"].index(b) for a, b in itertools.combinations(WANTED, 2))


def ordering(x, seed):
    return inversions(x) + 0.5 * noise(x, seed)


def believed(space, values, blocks=None):
    points = space.sample(np.random.default_rng(0), 200)
    samples = [Samples.of(x, [y]) for x, y in zip(points, values(points), strict=True)]
    return Belief(space, Visits.of(samples, np.full(200, ALONE) if blocks is None else blocks), None, 25)


def test_the_evidence_tells_a_schedule_from_a_tour():
    space, rng = Space(ORDER), np.random.default_rng(1)
    apart = np.triu(rng.random((8, 8)), 1)

    def tour(points):
        stops = np.argsort(points, axis=1)
        return (apart + apart.T)[stops, np.roll(stops, 1, axis=1)].sum(axis=1)

    def schedule(points):
        return ((points[:, :, None] < points[:, None]) * np.triu(apart - 0.5, 1)).sum(axis=(1, 2))

    leading = [families(space)[believed(space, f).shares[0].argmax()].name for f in (tour, schedule)]
    assert leading == ["next to, in a ring", "before"]


def test_the_luck_of_shared_seeds_is_told_from_noise():
    space, rng, blocks = Space(ORDER), np.random.default_rng(2), np.arange(200) // 5
    belief = believed(
        space, lambda x: x[:, 0] + rng.normal(0, 3, 40)[blocks] + rng.normal(0, 0.3, 200), blocks
    )
    assert np.sqrt(belief.variances[0, [SEED, NOISE]]) == pytest.approx([3, 0.3], rel=0.4)


@pytest.mark.parametrize("count", [6, 50])
def test_a_familys_quick_values_are_those_of_its_table(count):
    items = {"items": list(range(count))}
    variables = {"order": items | {"type": "permutation"}, "some": items | {"type": "subset"}}
    space = Space(
        variables | {"x": {"low": 0, "high": 1, "size": 2}, "c": {"choices": list("pqr"), "size": 2}}
    )
    rng = np.random.default_rng(3)
    points = space.sample(rng, 6)
    assert len(families(space)) >= 17
    for family in families(space):
        table = family.table(points)
        weights = rng.normal(size=(2, table.shape[1], 1))
        wanted = [table[:3] @ weights[0], table[3:] @ weights[1]]
        assert np.allclose(family.values(points.reshape(2, 3, -1), weights), wanted), family.name


@pytest.mark.parametrize("keys", [{}, {"common_random_numbers": True, "parallelism": 8}])
def test_the_best_order_is_found_through_noise(keys):
    result = solve(ordering, variables=ORDER, budget=400, seed=1, **keys)
    assert inversions(result.best) <= 1
    assert (result.stop_reason, result.improvement.low > 0) == ("budget", True)


def test_a_model_without_noise_is_solved_exactly():
    assert solve(lambda x, seed: inversions(x), variables=ORDER, budget=150, seed=1).best["order"] == WANTED


@pytest.mark.parametrize("switch", [{"type": "int", "low": 0, "high": 1}, {"choices": [False, True]}])
def test_switches_are_chosen_within_their_budget(switch):
    price = [4, 9, 2, 3, 6, 8, 1, 7, 5, 6, 1, 12]
    model = Recorder(lambda x, seed: -WORTH @ x["on"] + noise(x, seed))
    job = {"constants": {"price": price}, "constraints": "sum(price * on) <= 20", "budget": 300, "seed": 1}
    result = solve(model, variables={"on": switch | {"size": 12}}, **job)
    every = np.array(list(itertools.product([0, 1], repeat=12)))
    assert WORTH @ result.best["on"] >= (every[every @ price <= 20] @ WORTH).max() - 1
    assert max(np.dot(price, x["on"]) for x, _ in model.calls) <= 20


def test_a_subset_meets_a_requirement_at_the_least_cost():
    def model(x, seed):
        return {
            "cost": len(x["pick"]) + 0.1 * noise(x, seed),
            "worth": WORTH[x["pick"]].sum() + noise(x, -seed),
        }

    variables = {"pick": {"type": "subset", "items": list(range(12))}}
    require = {"output": "worth", "at_least": 26, "tolerance": 0.5}
    result = solve(model, variables=variables, minimize="cost", require=require, budget=500, seed=1)
    assert (len(result.best["pick"]), WORTH[result.best["pick"]].sum() >= 26) == (3, True)


def test_numbers_choices_and_conditions_go_beside_an_order():
    def model(x, seed):
        boost = (x["boost"] - 0.7) ** 2 * 20 if x["mode"] == "fast" else 3
        return inversions(x) + math.log(x["rate"] / 0.02) ** 2 + boost + 0.3 * noise(x, seed)

    others = {
        "rate": {"low": 1e-4, "high": 1, "log": True},
        "mode": {"choices": ["slow", "even", "fast"]},
        "boost": {"low": 0, "high": 1, "when": {"mode": ["fast"]}},
    }
    best = solve(model, variables=ORDER | others, budget=500, seed=1).best
    assert (inversions(best) <= 1, best["mode"]) == (True, "fast")
    assert (best["rate"], best["boost"]) == (pytest.approx(0.02, rel=0.7), pytest.approx(0.7, abs=0.15))


def test_precedences_hold_in_every_run_and_failing_orders_are_left():
    def model(x, seed):
        return math.nan if x["order"][0] == 5 else ordering(x, seed)

    recorder = Recorder(model)
    result = solve(
        recorder, variables=ORDER, minimize="value", constraints="order.4 < order.1", budget=400, seed=1
    )
    assert all(x["order"].index(4) < x["order"].index(1) for x, _ in recorder.calls)
    assert (result.best["order"][0] != 5, inversions(result.best) <= 4) == (True, True)


@pytest.mark.parametrize("key", ["starts", "earlier_runs"])
def test_what_the_user_knows_finds_a_needle(key):
    def needle(x, seed):
        return -10.0 * (x["order"] == WANTED) + 0.1 * noise(x, seed)

    rows = [{"order": WANTED} | ({"value": -10} if key == "earlier_runs" else {})]
    assert solve(needle, variables=ORDER, budget=100, seed=1, **{key: rows}).best["order"] == WANTED


def test_a_tiny_budget_gives_an_answer_and_a_larger_one_goes_on_from_it():
    found = list(results(ordering, 7, 300, variables=ORDER, budget=3, seed=1))
    assert [result.stop_reason for result in found] == ["budget"] * 3
    assert inversions(found[-1].best) <= 1


def test_the_benchmark_is_solved_better_than_it_began():
    problem = PROBLEMS["paced-queue"]
    assert problem.gap(solve(problem.simulate, variables=problem.variables, budget=300, seed=1).best) < 0.3


@pytest.mark.parametrize("relation", ["<=", "=="])
def test_numbers_follow_a_curved_wall_to_its_best_point(relation):
    model = Recorder(lambda x, seed: -3 * x["a"] - 4 * x["b"] + 0.3 * noise(x, seed))
    variables = {name: {"low": -5, "high": 5, "start": -3} for name in "ab"}
    result = solve(
        model, variables=variables, constraints=f"a ** 2 + b ** 2 {relation} 4", budget=300, seed=1
    )
    assert 3 * result.best["a"] + 4 * result.best["b"] > 9.8
    assert max(x["a"] ** 2 + x["b"] ** 2 for x, _ in model.calls) <= 4 + 1e-9
    assert "was moved" in result.warnings[0]


def test_a_choice_of_numbers_is_searched_under_a_constraint():
    model = Recorder(lambda x, seed: -(x["pipe"] ** 1.3) * x["length"] + noise(x, seed))
    variables = {"pipe": {"choices": [2, 5, 12, 200]}, "length": {"low": 1, "high": 20}}
    best = solve(model, variables=variables, constraints="pipe * length <= 60", budget=300, seed=1).best
    assert best == {"pipe": 12, "length": pytest.approx(5, rel=0.02)}
    assert max(x["pipe"] * x["length"] for x, _ in model.calls) <= 60 + 1e-8


def test_a_log_variable_keeps_its_scale_under_a_constraint():
    def model(x, seed):
        return math.log10(x["a"] / 1e-5) ** 2 + math.log10(x["b"] / 3) ** 2 + 0.2 * noise(x, seed)

    variables = {name: {"low": 1e-7, "high": 1, "log": True} for name in "ab"}
    best = solve(model, variables=variables, constraints="a + b <= 0.5", budget=300, seed=1).best
    assert (abs(math.log10(best["a"]) + 5) < 0.3, best["b"] > 0.4) == (True, True)
