"""Constraints that are nonlinear, or that name a choice, a place in an order or a logarithm."""

import math

import numpy as np
import pytest

from surefoot import InvalidJob
from surefoot_methods.space import Space

PLANE = {name: {"low": -5, "high": 5} for name in "ab"}
WHOLE = {"type": "int", "low": 0, "high": 1_000}
RATES = {name: {"low": 1e-6, "high": 1, "log": True} for name in "ab"}
CASES = {
    "a disc": (PLANE, "(a - 3) ** 2 + b ** 2 <= 1", lambda a, b: (a - 3) ** 2 + b**2 <= 1),
    "a hole at the start": (PLANE, "a ** 2 + b ** 2 >= 16", lambda a, b: a**2 + b**2 >= 16),
    "two pieces": (PLANE, "a * b >= 12", lambda a, b: a * b >= 12),
    "a circle": (PLANE, "a ** 2 + b ** 2 == 4", lambda a, b: math.isclose(a**2 + b**2, 4, rel_tol=1e-10)),
    "a speck": (PLANE, "abs(a - 4) + abs(b + 2) <= 1e-4", lambda a, b: abs(a - 4) + abs(b + 2) <= 1e-4),
    "undefined in part": (PLANE, "log(a) + sqrt(b) >= 1", lambda a, b: math.log(a) + math.sqrt(b) >= 1),
    "steep": (PLANE, "exp(20 * a) + exp(20 * b) <= 1", lambda a, b: math.exp(20 * a) + math.exp(20 * b) <= 1),
    "either": (PLANE, "max(a >= 4, b <= -4) == 1", lambda a, b: a >= 4 or b <= -4),
    "open": ({n: {"start": 0, "scale": 1} for n in "ab"}, "a * b >= 400", lambda a, b: a * b >= 400),
    "integers": ({"a": WHOLE, "b": WHOLE}, "900 <= a * b <= 1000", lambda a, b: 900 <= a * b <= 1000),
    "a choice": (
        {"a": {"choices": [50, 80, 2]}, "b": {"low": 1, "high": 9}},
        "a * b <= 100",
        lambda a, b: a * b <= 100,
    ),
    "switches": (
        {"a": {"choices": [True, False], "size": 30}, "b": PLANE["b"]},
        "sum(a) + b <= 3",
        lambda a, b: sum(a) + b <= 3 + 1e-9,
    ),
    "a sum and its squares": (
        {"a": {"type": "int", "low": 0, "high": 30, "size": 12}},
        ["sum(a) == 60", "sum(a ** 2) <= 330"],
        lambda a: sum(a) == 60 and sum(n * n for n in a) <= 330,
    ),
    "a chain of items": (
        {"a": {"type": "permutation", "items": list("pqrstuvwxyz")}},
        ["a.z < a.y < a.x < a.w < a.v < a.p", "abs(a.q - a.t) == 1"],
        lambda a: [i for i in a if i in "zyxwvp"] == list("zyxwvp") and abs(a.index("q") - a.index("t")) == 1,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_start_and_every_repaired_point_pass_the_users_own_check(case):
    variables, constraints, holds = CASES[case]
    space = Space(variables, [constraints] if isinstance(constraints, str) else constraints)
    points = space.sample(np.random.default_rng(1), 60)
    assert all(holds(**space.decode(x)) for x in [space.start, *points])
    assert len({space.key(x) for x in points}) >= 30
    assert np.array_equal(space.repair(points), points)


def test_a_point_outside_moves_to_the_nearest_one_inside():
    space = Space(PLANE, ["a ** 2 + b ** 2 <= 4"])
    assert space.repair(np.array([[3.0, 4.0], [0.5, 1.0]])) == pytest.approx(np.array([[1.2, 1.6], [0.5, 1]]))
    a, b = space.walls(np.array([1.2, 1.6]))
    assert (a, b) == (pytest.approx(np.array([[2.4, 3.2]]), 1e-5), pytest.approx([8], 1e-5))


def test_a_point_on_the_edge_is_inside():
    space = Space({name: {"low": 0, "high": 1, "step": 0.1} for name in "ab"}, ["a * b <= 0.02"])
    assert space.contains(space.encode({"a": 0.1, "b": 0.2}))  # in doubles, 0.1 * 0.2 is more than 0.02


def test_the_one_grid_point_that_fits_is_found():
    space = Space({name: WHOLE | {"high": 100} for name in "ab"}, ["a * b == 391", "a <= b"])
    assert space.decode(space.start) == {"a": 17, "b": 23}


@pytest.mark.parametrize(
    ("variables", "constraints", "proved"),
    [
        (PLANE, ["a ** 2 + b ** 2 <= -1"], False),
        (PLANE, ["a * b >= 26"], False),
        ({"a": PLANE["a"] | {"size": 100}}, ["sum(a ** 2) <= 1", "sum(a) >= 20"], False),
        ({"a": {"type": "permutation", "items": list("pqrstuvw")}}, ["a.p < a.q < a.p"], False),
        (PLANE, ["a * b >= 1", "a + b >= 11"], True),
        ({name: WHOLE | {"high": 100} for name in "ab"}, ["a * b == 101"], True),
        ({"a": {"low": 2, "high": 2}}, ["a ** 2 <= 3"], True),
    ],
)
def test_a_region_is_called_empty_only_where_that_is_proved(variables, constraints, proved):
    with pytest.raises(InvalidJob, match="no point within" if proved else "neither found a point"):
        Space(variables, constraints)


def test_a_start_that_fits_spares_the_search_for_one():
    variables = {"a": WHOLE | {"high": 10**6, "start": 999_983}, "b": WHOLE | {"high": 10**6, "start": 2}}
    space = Space(variables, ["(a * b == 1999966) == 1"])
    assert space.admits(space.sample(np.random.default_rng(0), 5)).all()


@pytest.mark.parametrize("keep_logs", [False, True])
def test_a_log_variable_is_drawn_over_its_decades_under_a_constraint(keep_logs):
    space = Space(RATES, ["a + b <= 0.5"], keep_logs=keep_logs)
    points = list(map(space.decode, space.sample(np.random.default_rng(0), 600)))
    assert all(point["a"] + point["b"] <= 0.5 + 1e-11 for point in points)
    assert 0.4 < np.mean([point["a"] < 1e-3 for point in points]) < 0.6


def test_the_stored_coordinates_of_a_constrained_log_variable_are_plain_as_ever():
    space = Space(RATES, ["a + b <= 0.5"])
    assert (space.curves, space.decode(np.array([0.1, 0.2]))) == (None, {"a": 0.1, "b": 0.2})
    assert space.in_logarithms(()).decode(np.log([0.1, 0.2])) == {"a": 0.1, "b": 0.2}
